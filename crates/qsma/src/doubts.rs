//! Puts a quasi-static backbone's estimated errors into words.

use structure::{BackbonePoint, Diagnostic, DiagnosticKind, Modes};

use crate::inertia::Gap;

/// The errors that are worth telling of.
const MAX_FREQUENCY_ERROR: f64 = 0.02;
const MAX_DAMPING_ERROR: f64 = 0.1;
/// The inertia's estimate errs on the high side, so it earns a warning only from this many times those.
const WARNING_FACTOR: f64 = 1.5;
/// Two modes within this share of each other's frequency are called close.
const CLOSE: f64 = 0.25;

/// A point of the backbone, and how far a free vibration would be from it.
pub(crate) type Checked = (BackbonePoint, Gap);

/// The amplitudes at which `size` is above 1, and the worst of them.
fn worst(checked: &[Checked], size: impl Fn(&Checked) -> f64) -> Option<(String, &Checked)> {
    let doubtful = || checked.iter().filter(|one| size(one) > 1.0);
    let worst = doubtful().max_by(|a, b| size(a).total_cmp(&size(b)))?;
    let low = doubtful().map(|one| one.0.amplitude).fold(f64::INFINITY, f64::min);
    let high = doubtful().map(|one| one.0.amplitude).fold(0.0, f64::max);
    let place = match low < high {
        true => format!("at amplitudes from about {low:.3e} to {high:.3e}"),
        false => format!("at amplitude {low:.3e}"),
    };
    Some((place, worst))
}

/// Within the resonance's own width a secant is as good a frequency as any, so there its gap is only noted.
pub(crate) fn of_secant(checked: &[Checked]) -> Option<Diagnostic> {
    let beyond =
        |limit: fn(&BackbonePoint) -> f64| worst(checked, move |(point, gap)| gap.of_secant / limit(point));
    let (place, (_, gap)) = beyond(|_| MAX_FREQUENCY_ERROR)?;
    let message = format!(
        "{place}, the secant stiffness puts the frequency up to {:.0} % from that of a free vibration, and the damping \
         ratio up to twice that; `epmc` gives those of a vibration",
        100.0 * gap.of_secant
    );
    let make = match beyond(|point| point.joint_damping_ratio.unwrap_or(0.0).max(MAX_FREQUENCY_ERROR)) {
        Some(_) => Diagnostic::warning,
        None => Diagnostic::note,
    };
    Some(make(DiagnosticKind::QuasiStatic, message).with_estimate(gap.of_secant))
}

pub(crate) fn of_inertia(checked: &[Checked], modes: &Modes) -> Option<Diagnostic> {
    let size =
        |gap: &Gap, damping: f64| (gap.frequency / MAX_FREQUENCY_ERROR).max(damping / MAX_DAMPING_ERROR);
    let certain = worst(checked, |(_, gap)| size(gap, gap.damping) / WARNING_FACTOR);
    let make = if certain.is_some() { Diagnostic::warning } else { Diagnostic::note };
    let (place, (point, gap)) =
        certain.or_else(|| worst(checked, |(_, gap)| size(gap, gap.damping + gap.uncertain_damping)))?;
    let damping = gap.damping + gap.uncertain_damping;
    let partner_hz = (gap.partner < modes.count()).then(|| modes.frequency_hz(gap.partner));
    let (kind, cause) = match partner_hz {
        Some(hz) if (hz / point.frequency_hz - 1.0).abs() < CLOSE => (
            DiagnosticKind::CloseModes,
            format!("mode {} at {hz:.5} Hz is close, and joins in", gap.partner + 1),
        ),
        Some(_) => (
            DiagnosticKind::QuasiStatic,
            format!("the joints bring in mode {}, whose inertia is left out", gap.partner + 1),
        ),
        None => {
            (DiagnosticKind::QuasiStatic, "dashpots hold the joints back from their static shape".to_owned())
        }
    };
    let percent =
        |share: f64| if share < 1.0 { format!("{:.1} %", 100.0 * share) } else { "over 100 %".to_owned() };
    let message = format!(
        "{place}, {cause}. That can move the frequency by {} and the damping by {}; compare with `epmc`",
        percent(gap.frequency),
        percent(damping)
    );
    Some(make(kind, message).with_estimate(gap.frequency.max(damping)))
}

pub(crate) fn of_negative_loss<'a>(
    mut points: impl Iterator<Item = &'a BackbonePoint>,
) -> Option<Diagnostic> {
    let point = points.find(|point| point.joint_damping_ratio.is_some_and(|ratio| ratio < -1e-5))?;
    let message = format!(
        "at amplitude {:.3e} the joints give out more energy than they take; check their laws' parameters",
        point.amplitude
    );
    Some(Diagnostic::warning(DiagnosticKind::NegativeDamping, message))
}
