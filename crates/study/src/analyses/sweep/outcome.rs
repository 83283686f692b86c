//! From the levels of a swept-sine series to its backbone, tables and plots.

use numerics::Complex64;
use report::{Axis, Figure};
use signal_id::{Resonance, SignalError};
use structure::{Backbone, BackbonePoint, Diagnostic, DiagnosticKind, Measure, Quantity, Solution, Table};

use crate::input::fault::Fault;
use crate::results::{Outcome, short, warnings};

/// The most transfer functions drawn; the table has them all.
const MOST_DRAWN: usize = 7;

/// What is kept of one sweep.
pub(super) struct Level {
    /// The input's amplitude.
    pub(super) input: f64,
    pub(super) curve: Vec<(f64, Complex64)>,
    pub(super) resonance: Result<Resonance, SignalError>,
}

pub(super) struct Series {
    pub(super) measure: Measure,
    /// Whether the transfer function is an absolute acceleration over a base's.
    is_transmissibility: bool,
    pub(super) levels: Vec<Level>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

impl Series {
    pub(super) fn new(measure: Measure, base_moves: bool) -> Self {
        let is_transmissibility = base_moves && measure.quantity == Quantity::Acceleration;
        Self { measure, is_transmissibility, levels: Vec::new(), diagnostics: Vec::new() }
    }

    /// A transmissibility has the form of a displacement over a force.
    pub(super) fn derivatives(&self) -> i32 {
        if self.is_transmissibility { 0 } else { self.measure.quantity.order() }
    }

    /// Keeps one of each kind of warning, whatever its numbers.
    pub(super) fn warn_once(&mut self, doubt: Diagnostic) {
        let words = |doubt: &Diagnostic| doubt.message.replace(|c: char| c.is_ascii_digit(), "");
        if self.diagnostics.iter().all(|known| words(known) != words(&doubt)) {
            self.diagnostics.push(doubt);
        }
    }

    /// The resonances, of which there must be one.
    pub(super) fn found(&self) -> Result<Vec<&Resonance>, Fault> {
        let found: Vec<&Resonance> =
            self.levels.iter().filter_map(|level| level.resonance.as_ref().ok()).collect();
        match self.levels.first().map(|level| &level.resonance) {
            None => Err(Fault::new("the list needs a sweep")),
            Some(Err(why)) if found.is_empty() => Err(Fault::new(why)),
            _ => Ok(found),
        }
    }

    /// `static_gain` gives 2ζ times the gain of a resonance at a frequency.
    pub(super) fn outcome(&self, static_gain: impl Fn(f64) -> f64) -> Result<Outcome, Fault> {
        let found = self.found()?;
        let inputs: Vec<f64> =
            self.levels.iter().filter(|level| level.resonance.is_ok()).map(|level| level.input).collect();
        let point = |(found, input): (&&Resonance, &f64)| {
            BackbonePoint::new(
                found.gain * input,
                found.frequency_hz,
                found.damping(static_gain(found.frequency_hz)),
            )
        };
        let mut solution = Solution::of_backbone(Backbone::new(
            self.measure,
            found.iter().zip(&inputs).map(point).collect(),
        ));
        let mut main = solution
            .tables
            .remove(0)
            .with("level", inputs)
            .with("gain", found.iter().map(|found| found.gain));
        main = main.with(
            "half_power_damping_ratio",
            found.iter().map(|found| found.half_power_damping.unwrap_or(f64::NAN)),
        );
        if self.is_transmissibility {
            main = main.with("transmissibility_damping_ratio", found.iter().map(|found| found.damping(1.0)));
        }
        let rows = || {
            (1..)
                .zip(&self.levels)
                .flat_map(|(number, level)| level.curve.iter().map(move |row| (number, level, row)))
        };
        let transfer = Table::new("transfer")
            .with("sweep", rows().map(|row| f64::from(row.0)))
            .with("level", rows().map(|row| row.1.input))
            .with("frequency_hz", rows().map(|row| row.2.0))
            .with("gain", rows().map(|row| row.2.1.norm()))
            .with("phase_deg", rows().map(|row| row.2.1.arg().to_degrees()));
        solution.tables = vec![main, transfer];
        solution.set("levels", self.levels.len());
        solution.set("resonances", found.len());
        solution.set("static_gain", static_gain(found[0].frequency_hz).abs());

        solution.report(self.diagnostics.clone());
        let missed = || {
            (1..)
                .zip(&self.levels)
                .filter_map(|(number, level)| Some((number, level.resonance.as_ref().err()?)))
        };
        if let Some((number, why)) = missed().next() {
            let (count, all) = (missed().count(), self.levels.len());
            solution.report(warnings(
                DiagnosticKind::Record,
                [format!("{count} of {all} sweeps give no point; of sweep {number}: {why}")],
            ));
        }
        solution.report(warnings(
            DiagnosticKind::Record,
            found.iter().flat_map(|found| &found.warnings).next().map(ToString::to_string),
        ));
        Ok(Outcome { figures: self.figures(), ..Outcome::new(solution) })
    }

    fn figures(&self) -> Vec<Figure> {
        let (count, frequency) = (self.levels.len(), || Axis::linear("frequency (Hz)"));
        let mut gains = Figure::new("Transfer function", frequency(), Axis::log("gain"));
        let mut phases = Figure::new("Its phase", frequency(), Axis::linear("phase (degrees)"));
        let drawn = count.min(MOST_DRAWN);
        for level in (0..drawn).map(|k| &self.levels[k * (count - 1) / (drawn - 1).max(1)]) {
            let name = format!("level {}", short(level.input));
            let column =
                |read: fn(&(f64, Complex64)) -> f64| level.curve.iter().map(read).collect::<Vec<f64>>();
            gains = gains.line(&name, &column(|row| row.0), &column(|row| row.1.norm()));
            phases = phases.line(&name, &column(|row| row.0), &column(|row| row.1.arg().to_degrees()));
            if let Ok(found) = &level.resonance {
                gains = gains.markers(&name, &[found.frequency_hz], &[found.gain]);
            }
        }
        vec![gains, phases]
    }
}
