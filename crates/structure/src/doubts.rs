//! What a model casts doubt on, whichever method solves it.

use diagnostics::{Diagnostic, DiagnosticKind};

use crate::{Damping, Model, ModelError};

/// Below this share of a stuck mode's frequency, its dashpot damps a motion three times as much as its ratio says.
const SLOW_MOTION: f64 = 1.0 / 3.0;
/// The share of all the loss from which that excess matters.
const MAX_EXCESS_LOSS: f64 = 0.2;
/// Stuck frequencies this close are one, as far as a model's numbers can tell.
const REPEATED: f64 = 1e-5;

impl Model {
    /// What every result of this model should say: modes lost in round-off, and damping that feeds a mode.
    pub fn diagnostics(&self) -> Result<Vec<Diagnostic>, ModelError> {
        let modes = self.modes()?;
        let mut found = modes.diagnostics().to_vec();
        if !matches!(
            self.damping(),
            Damping::None | Damping::Modal(_) | Damping::Parts(_) | Damping::LossFactor(_)
        ) {
            let negative = self.modal_damping()?.negative_modes(modes);
            found.extend(negative.map(|text| Diagnostic::warning(DiagnosticKind::NegativeDamping, text)));
        }
        Ok(found)
    }

    /// A warning if `what`, such as "the range reaches", goes past the frequency that a reduction holds to.
    pub fn doubt_of_frequency(&self, what: &str, hz: f64) -> Option<Diagnostic> {
        let limit = self.valid_up_to_hz().filter(|&limit| hz > limit)?;
        let message = format!(
            "{what} {hz:.5} Hz, but the modes that the reduction kept hold only up to about {limit:.5} Hz; keep more modes"
        );
        Some(Diagnostic::warning(DiagnosticKind::Reduction, message))
    }

    /// A warning if another stuck mode has the frequency of this one, and a nonlinear joint can tell them apart.
    pub fn doubt_of_repeated_mode(&self, mode: usize) -> Result<Option<Diagnostic>, ModelError> {
        let modes = self.modes()?;
        let omega = modes.angular_frequency(mode);
        let is_strained = |mode: usize| {
            let shape = modes.shapes().column(mode);
            let mut axes =
                self.joints().iter().filter(|joint| !joint.is_linear()).flat_map(|joint| &joint.axes);
            axes.any(|axis| axis.dot(shape).abs() > 1e-9 * numerics::norm(shape))
        };
        let is_twin = |&other: &usize| {
            other != mode
                && (modes.angular_frequency(other) - omega).abs() <= REPEATED * omega
                && (is_strained(mode) || is_strained(other))
        };
        Ok((0..modes.count()).find(is_twin).map(|other| {
            let message = format!(
                "stuck modes {} and {} have the same frequency, so any mix of their shapes is a mode, and this backbone \
                 is that of an arbitrary one. Break the symmetry in the model, or use `hbm` with the real load",
                mode + 1,
                other + 1
            );
            Diagnostic::warning(DiagnosticKind::CloseModes, message)
        }))
    }

    /// For modal damping on the stuck modes: how much of a mode's dashpot is more than its ratio stands for, while
    /// slipping joints let that shape move at the angular frequency `omega`.
    pub fn excess_dashpot(&self, mode: usize, omega: f64) -> f64 {
        let (Damping::Modal(ratios), Ok(modes)) = (self.damping(), self.modes()) else { return 0.0 };
        if mode >= modes.count() || omega >= SLOW_MOTION * modes.angular_frequency(mode) {
            return 0.0;
        }
        2.0 * ratios[mode.min(ratios.len() - 1)] * (modes.angular_frequency(mode) - omega)
    }

    /// A warning if those [excess dashpots](Self::excess_dashpot) take too large a `share` of all that is lost.
    pub fn doubt_of_excess_dashpots(&self, share: f64) -> Option<Diagnostic> {
        let message = format!(
            "`modal` damping is set on the stuck modes, which puts a dashpot across a stiff joint. While the joint gives \
             way, that takes {:.0} % of the energy lost. To damp the parts alone, use `damping = {{ parts = … }}`",
            100.0 * share.min(1.0)
        );
        (share > MAX_EXCESS_LOSS)
            .then(|| Diagnostic::warning(DiagnosticKind::DampingModel, message).with_estimate(share))
    }

    /// A note that a method in the time domain had to stand dashpots in for a loss factor.
    pub fn doubt_of_loss_factor(&self) -> Option<Diagnostic> {
        let message = "a loss factor is defined only in harmonic motion, so each stuck mode has the dashpot that \
                       takes as much at its own frequency";
        matches!(self.damping(), Damping::LossFactor(_))
            .then(|| Diagnostic::note(DiagnosticKind::DampingModel, message))
    }
}
