//! Sweeps on the model: the levels run in parallel, and none keeps its history.

use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering};

use integrators::{Load, Sweep, Transient, Waveform};
use rayon::prelude::*;
use signal_id::{Band, SweepRecorder};
use structure::{
    Diagnostic, DiagnosticKind, Excitation, Measure, Model, Observer, Place, Probe, SolveError, Solver, Stop,
};

use super::Keys;
use super::outcome::{Level, Series};
use crate::Outcome;
use crate::analyses::{Job, Setup};
use crate::input::fault::{At, Fault};
use crate::input::values::from_one;
use crate::loads::LoadKeys;

const MOST_LEVELS: usize = 10_000;
/// Average acceleration lengthens a period by (ω dt)²/12, which is 0.08 % at this many steps.
const STEPS_A_CYCLE: f64 = 64.0;
/// The output is read at least this often, so that only harmonics above the 14th can fold into the band.
const ROWS_A_CYCLE: f64 = 16.0;

struct Simulation {
    /// The sweep at level 1.
    transient: Transient,
    sweep: Sweep,
    band: Band,
    levels: Vec<f64>,
    points: usize,
    mode: Option<usize>,
}

pub(super) fn prepare(keys: &Keys, load: &LoadKeys, points: usize, setup: &Setup<'_>) -> Result<Job, Fault> {
    let model = setup.model()?;
    let missing = |key: &str| Fault::new(format!("a simulated sweep needs `{key}`"));
    let positive = |key: &'static str, value: Option<f64>| -> Result<f64, Fault> {
        let value = value.ok_or_else(|| missing(key))?;
        Ok(SolveError::require_positive(key, value).map(|()| value)?)
    };
    let (from_hz, to_hz) = (positive("from_hz", keys.from_hz)?, positive("to_hz", keys.to_hz)?);
    let mut sweep = Sweep::new(from_hz, to_hz, positive("duration", keys.duration)?);
    sweep.logarithmic = keys.logarithmic.unwrap_or(false);
    if (to_hz - from_hz).abs() * sweep.duration < 16.0 {
        return Err(Fault::new(
            "the range in Hz times the `duration` must be at least 16, to resolve a resonance",
        )
        .at("duration"));
    }
    let band = Band::new(from_hz.min(to_hz), from_hz.max(to_hz))?;
    let dt = positive("dt", keys.dt.or(Some((STEPS_A_CYCLE * band.high_hz).recip())))?;
    if 8.0 * dt * band.high_hz > 1.0 {
        return Err(Fault::new(format!(
            "this must be at most {:.3e}: 8 steps a cycle",
            0.125 / band.high_hz
        ))
        .at("dt"));
    }
    let levels = keys.levels.as_ref().map_or(Ok(vec![1.0]), |levels| levels.values()).at("levels")?;
    SolveError::require_all_positive("levels", &levels)?;
    if levels.len() > MOST_LEVELS {
        return Err(Fault::new(format!(
            "there are {} levels, and at most {MOST_LEVELS} are allowed",
            levels.len()
        ))
        .at("levels"));
    }
    SolveError::require_positive("amplitude", load.amplitude.abs()).at("load")?;
    let output =
        keys.output.as_ref().ok_or_else(|| missing("output"))?.output(setup.structure).at("output")?;
    if matches!(output.probe, Probe::Joints(..)) {
        return Err(Fault::new("a sweep reads the motion of a DOF or a mode, not a joint").at("output"));
    }
    let mode = keys.mode.map(from_one).transpose().at("mode")?;
    mode.map_or(Ok(()), |mode| model.modes()?.require_elastic(mode))?;

    let mut transient = Transient::new(dt, sweep.duration);
    transient.scheme = keys.method.unwrap_or_default().scheme(None, None, keys.spectral_radius)?;
    transient.every = ((ROWS_A_CYCLE * band.high_hz * dt).recip() * (1.0 + 1e-9)).max(1.0) as usize;
    let excitation = load.excitation(&setup.structure.dofs).at("load")?;
    transient.loads.push(Load::new(excitation, load.amplitude, Waveform::Sweep(sweep)));
    transient.outputs.push(output);
    transient.check(model)?;
    let simulation = Simulation { transient, sweep, band, levels, points, mode };
    Ok(Job::new(move |context| simulation.run(context.model()?, context.observer)).with_backbone())
}

/// Passes on a request to stop, and a level's progress only where it is the only level.
struct OneLevel<'a>(&'a dyn Observer, bool);

impl Observer for OneLevel<'_> {
    fn progress(&self, share: f64) {
        if self.1 {
            self.0.progress(share);
        }
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

impl Simulation {
    fn run(&self, model: &Model, observer: &dyn Observer) -> Result<Outcome, Fault> {
        let (modes, load, probe) =
            (model.modes()?, &self.transient.loads[0], &self.transient.outputs[0].probe);
        let (shapes, quantity) = probe.in_shapes(modes).unwrap_or_default();
        let mut series = Series::new(
            Measure::new(quantity, Place::Modal),
            !matches!(load.excitation, Excitation::Force(_)),
        );
        let (derivatives, done) = (series.derivatives(), AtomicUsize::new(0));
        let one = |&factor: &f64| {
            let level = self.level(model, factor, derivatives, &OneLevel(observer, self.levels.len() == 1));
            observer.progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / self.levels.len() as f64);
            level.map_err(|why| format!("at a level of {:e}: {why}", factor * load.amplitude))
        };
        let mut failure = None;
        for result in self.levels.par_iter().with_max_len(1).map(one).collect::<Vec<_>>() {
            match result {
                Ok((level, warnings)) => {
                    series.levels.push(level);
                    warnings.into_iter().for_each(|warning| series.warn_once(warning));
                }
                Err(why) => failure = failure.or(Some(why)),
            }
        }
        if let Some(why) = failure.as_ref().filter(|_| series.levels.is_empty()) {
            return Err(Fault::new(why));
        }

        let forces = model.modal_load(&load.excitation)?.force;
        let highest = series.found()?.iter().fold(0.0, |most: f64, found| most.max(found.frequency_hz));
        let likelihood = |mode: usize| {
            (shapes[mode] * forces[mode]).abs() / ((modes.frequency_hz(mode) / highest).ln().abs() + 0.01)
        };
        let likeliest = modes.elastic().max_by(|&a, &b| likelihood(a).total_cmp(&likelihood(b)));
        let mode = self.mode.or(likeliest).ok_or_else(|| Fault::new("the model has no elastic mode"))?;
        if matches!(probe, Probe::Motion(..)) {
            series.measure.place = Place::Point(Some(shapes[mode]));
        }
        let lengthening = (TAU * highest * self.transient.dt).powi(2) / 12.0;
        if lengthening > 1e-3 {
            let message = format!(
                "the time step lowers the frequency by about {:.2} %; use a smaller `dt`",
                100.0 * lengthening
            );
            series
                .warn_once(Diagnostic::warning(DiagnosticKind::TimeStep, message).with_estimate(lengthening));
        }
        let mut outcome =
            series.outcome(|hz| shapes[mode] * forces[mode] * (TAU * hz).powi(quantity.order() - 2))?;
        outcome.solution.set("mode", mode + 1);
        outcome.solution.set("dt", self.transient.dt);
        outcome.solution.set("steps", self.transient.steps() * self.levels.len() as u64);
        outcome.solution.stop = match failure {
            None => Stop::Finished,
            Some(_) if observer.cancelled() => Stop::Cancelled,
            Some(why) => Stop::Failed(why),
        };
        Ok(outcome)
    }

    fn level(
        &self,
        model: &Model,
        factor: f64,
        derivatives: i32,
        observer: &dyn Observer,
    ) -> Result<(Level, Vec<Diagnostic>), Fault> {
        let interrupted = || Fault::new("it was interrupted");
        if observer.cancelled() {
            return Err(interrupted());
        }
        let mut transient = self.transient.clone();
        transient.loads[0].amplitude *= factor;
        let amplitude = transient.loads[0].amplitude;
        let mut recorder = SweepRecorder::new(self.band, transient.dt * transient.every as f64)?;
        let run = transient.stream(model, observer, &mut |time, row| {
            recorder.push(amplitude * self.sweep.phase(time).sin(), row[0]);
        })?;
        match run.stop {
            Stop::Finished => {
                let transfer = recorder.finish()?;
                let (curve, resonance) = (transfer.curve(self.points), transfer.resonance(derivatives));
                Ok((Level { input: amplitude.abs(), curve, resonance }, run.diagnostics))
            }
            Stop::Failed(why) => Err(Fault::new(why)),
            _ => Err(interrupted()),
        }
    }
}
