//! `kind = "hbm"`.

use hbm_aft::{ForcedResponse, Frequencies, HarmonicLoad};
use report::{Axis, Figure};
use schemars::JsonSchema;
use serde::Deserialize;
use structure::{Backbone, Model, Output, Solution, Table};

use super::{Context, Job, Setup};
use crate::input::fault::{At, Fault, each};
use crate::input::reader::Entry;
use crate::input::values::{CountOrAuto, Range};
use crate::loads::LoadKeys;
use crate::model::Dofs;
use crate::probes::{OutputKeys, label, outputs};
use crate::results::{Outcome, short};

/// With `harmonics = "auto"`: those to start from, and the error that they may leave unless the study says otherwise.
pub(super) const FIRST_HARMONICS: usize = 3;
pub(super) const TOLERANCE: f64 = 0.005;

#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub(crate) struct Keys {
    /// The highest harmonic kept, or "auto".
    harmonics: CountOrAuto,
    /// With "auto": the error allowed in the outputs' first harmonics; 0.005 if left out.
    tolerance: Option<f64>,
    /// Whether to compute Floquet multipliers; if left out, for up to 16 joint axes.
    stability: Option<bool>,
    /// The samples of a period. If left out: at least 128, and 1024 where a force has sharp corners.
    samples: Option<usize>,
    /// The lowest frequency.
    from_hz: Option<f64>,
    /// The highest frequency.
    to_hz: Option<f64>,
    /// This many evenly spaced frequencies, instead of arc-length continuation.
    points: Option<usize>,
    /// In place of those three: frequencies that all rise or all fall.
    frequencies_hz: Option<Range>,
    /// The loads, each a cosine.
    loads: Vec<Entry<LoadKeys, HarmonicKeys>>,
    /// Factors on the loads, each of which gives a curve.
    levels: Option<Range>,
    /// What to recover.
    outputs: Vec<OutputKeys>,
    /// Also give the constant and each higher harmonic.
    #[serde(default)]
    all_harmonics: bool,
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub(super) struct HarmonicKeys {
    /// The load's lead over cos hωt.
    #[serde(default)]
    phase_deg: f64,
    /// h: the load acts at this multiple of the frequency; 1 if left out.
    harmonic: Option<usize>,
}

pub(super) fn harmonic_loads(
    loads: &[Entry<LoadKeys, HarmonicKeys>],
    dofs: &Dofs,
) -> Result<Vec<HarmonicLoad>, Fault> {
    each("loads", loads, |Entry(keys, phase)| {
        let mut load = HarmonicLoad::new(keys.excitation(dofs)?, keys.amplitude);
        load.phase = phase.phase_deg.to_radians();
        load.harmonic = phase.harmonic.unwrap_or(1);
        Ok(load)
    })
}

impl Keys {
    pub(crate) fn prepare(&self, setup: &Setup<'_>) -> Result<Job, Fault> {
        let response = Response {
            range: (self.from_hz, self.to_hz, self.points),
            frequencies_hz: self.frequencies_hz.as_ref(),
            loads: &self.loads,
            levels: self.levels.as_ref(),
            outputs: &self.outputs,
        };
        let mut forced = response.settings(setup)?;
        let (harmonics, tolerance) = self.harmonics.with_tolerance("harmonics", self.tolerance, TOLERANCE)?;
        forced.harmonics = harmonics.unwrap_or(forced.harmonics);
        forced.tolerance = tolerance;
        forced.samples = self.samples;
        forced.stability = self.stability;
        forced.all_harmonics = self.all_harmonics;
        Response::job(forced, setup)
    }
}

/// The keys that `hbm` and `shooting` share.
pub(super) struct Response<'a> {
    /// `from_hz`, `to_hz` and `points`.
    pub(super) range: (Option<f64>, Option<f64>, Option<usize>),
    pub(super) frequencies_hz: Option<&'a Range>,
    pub(super) loads: &'a [Entry<LoadKeys, HarmonicKeys>],
    pub(super) levels: Option<&'a Range>,
    pub(super) outputs: &'a [OutputKeys],
}

impl Response<'_> {
    /// With the fewest harmonics that hold the loads.
    pub(super) fn settings(&self, setup: &Setup<'_>) -> Result<ForcedResponse, Fault> {
        setup.model()?;
        let frequencies = match (self.range, self.frequencies_hz) {
            ((Some(from_hz), Some(to_hz), None), None) => Frequencies::Continuation { from_hz, to_hz },
            ((Some(from_hz), Some(to_hz), Some(points)), None) => Frequencies::even(from_hz, to_hz, points)?,
            ((None, None, None), Some(range)) => Frequencies::At(range.values().at("frequencies_hz")?),
            _ => {
                return Err(Fault::new(
                    "give `from_hz` and `to_hz`, with or without `points`; or `frequencies_hz` alone",
                ));
            }
        };
        let loads = harmonic_loads(self.loads, &setup.structure.dofs)?;
        let harmonics = loads.iter().map(|load| load.harmonic).fold(FIRST_HARMONICS, usize::max);
        let mut forced = ForcedResponse::new(harmonics, frequencies);
        forced.linear_frf = true;
        forced.loads = loads;
        forced.levels = self.levels.map_or(Ok(vec![1.0]), Range::values).at("levels")?;
        forced.outputs = outputs(self.outputs, setup.structure)?;
        Ok(forced)
    }

    pub(super) fn job(forced: ForcedResponse, setup: &Setup<'_>) -> Result<Job, Fault> {
        let outputs = forced.outputs.clone();
        Job::of_solver(Box::new(forced), setup, move |outcome, context| {
            outputs.iter().for_each(|output| present(outcome, output, context));
        })
    }
}

fn present(outcome: &mut Outcome, output: &Output, context: &Context<'_>) {
    let (solution, name, what) = (&outcome.solution, &output.name, label(output));
    let plots = [
        ("amplitude", "amplitude", Axis::linear(format!("{what} amplitude"))),
        ("frf", "response over input", Axis::log(format!("{what} / input"))),
        ("phase_deg", "phase", Axis::linear("phase (degrees)")),
    ];
    for (suffix, title, axis) in plots {
        let (column, mut figure) = (
            format!("{name}_{suffix}"),
            Figure::new(format!("{name}: {title}"), Axis::linear("frequency (Hz)"), axis),
        );
        figure = with_levels(figure, &solution.tables[0], &column);
        if let Some(linear) = solution.table("linear").filter(|_| suffix != "amplitude") {
            let values = |name: &str| linear.column(name).unwrap_or_default();
            figure = figure.line("stuck", values("frequency_hz"), values(&column));
        } else if let Ok(model) = context.model() {
            for earlier in context.earlier {
                let Some(backbone) = at_output(&earlier.solution, output, model) else { continue };
                figure = with_backbone(figure, &earlier.name, &backbone, solution, &column);
            }
        }
        outcome.figures.push(figure);
    }
    let peaks = solution.scalars["peaks"][name].as_array().into_iter().flatten();
    let number = |peak: &serde_json::Value, key: &str| peak[key].as_f64().unwrap_or(f64::NAN);
    if let Some(peak) = peaks.max_by(|a, b| number(a, "amplitude").total_cmp(&number(b, "amplitude"))) {
        let (amplitude, hz) = (short(number(peak, "amplitude")), short(number(peak, "frequency_hz")));
        outcome.headlines.push(format!("{name} peaks at {amplitude}, at {hz} Hz"));
    }
}

/// A line for each branch of each level, dashed where it is unstable, with a marker on each fold.
fn with_levels(mut figure: Figure, table: &Table, column: &str) -> Figure {
    let [level, branch, hz, value, stable, fold] =
        ["level", "branch", "frequency_hz", column, "stable", "fold"]
            .map(|name| table.column(name).unwrap_or_default());
    let curves: Vec<(&f64, &f64)> = level.iter().zip(branch).collect();
    let mut start = 0;
    for run in curves.chunk_by(|a, b| a == b) {
        let (rows, name) = (start..start + run.len(), format!("level {}", short(*run[0].0)));
        start = rows.end;
        let only = |keep: &dyn Fn(usize) -> bool| -> Vec<f64> {
            rows.clone().map(|k| if keep(k) { value[k] } else { f64::NAN }).collect()
        };
        let is_near_unstable =
            |k: usize| stable[k.max(rows.start + 1) - 1..rows.end.min(k + 2)].contains(&0.0);
        figure = figure.line(&name, &hz[rows.clone()], &only(&|k| stable[k] == 1.0));
        if stable[rows.clone()].contains(&0.0) {
            figure = figure.dashed(&name, &hz[rows.clone()], &only(&is_near_unstable));
            figure = figure.markers(&name, &hz[rows.clone()], &only(&|k| fold[k] == 1.0));
        }
    }
    figure
}

/// A computed backbone as this output would see it, by the stuck mode's shape.
fn at_output(solution: &Solution, output: &Output, model: &Model) -> Option<Backbone> {
    let mode = solution.scalars.get("mode")?.as_u64()? as usize;
    let (shapes, quantity) = output.probe.in_shapes(model.modes().ok()?)?;
    solution.backbones.first()?.at_point(*shapes.get(mode.checked_sub(1)?)?, quantity)
}

/// The part of a backbone that lies inside the plot.
fn with_backbone(figure: Figure, name: &str, backbone: &Backbone, forced: &Solution, column: &str) -> Figure {
    let span = |name: &str| {
        forced
            .column(name)
            .unwrap_or_default()
            .iter()
            .fold((f64::INFINITY, 0f64), |(l, h), &x| (l.min(x), h.max(x)))
    };
    let ((low, high), (_, top)) = (span("frequency_hz"), span(column));
    let inside =
        backbone.points.iter().filter(|p| (low..=high).contains(&p.frequency_hz) && p.amplitude <= 1.3 * top);
    let (hz, amplitude): (Vec<f64>, Vec<f64>) =
        inside.map(|point| (point.frequency_hz, point.amplitude)).unzip();
    if hz.is_empty() { figure } else { figure.line(name, &hz, &amplitude) }
}
