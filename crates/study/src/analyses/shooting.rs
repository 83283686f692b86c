//! `kind = "shooting"`.

use hbm_aft::Method;
use schemars::JsonSchema;
use serde::Deserialize;

use super::forced::{HarmonicKeys, Response};
use super::{Job, Setup};
use crate::input::fault::Fault;
use crate::input::reader::Entry;
use crate::input::values::{CountOrAuto, Range};
use crate::loads::LoadKeys;
use crate::probes::OutputKeys;

/// The error that the time steps may leave, unless the study says otherwise.
const TOLERANCE: f64 = 0.01;

#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub(crate) struct Keys {
    /// The time steps of a period, or "auto", which it is if left out.
    steps: Option<CountOrAuto>,
    /// With "auto": the error allowed in the outputs' first harmonics; 0.01 if left out.
    tolerance: Option<f64>,
    /// The highest harmonic that `all_harmonics` lists; 9 if left out.
    harmonics: Option<usize>,
    /// Whether to compute Floquet multipliers; if left out, for up to 16 joint axes.
    stability: Option<bool>,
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
        let auto = CountOrAuto::Text("auto".to_owned());
        forced.method = Method::Shooting;
        forced.harmonics = self.harmonics.unwrap_or(forced.harmonics.max(9));
        (forced.samples, forced.tolerance) =
            self.steps.as_ref().unwrap_or(&auto).with_tolerance("steps", self.tolerance, TOLERANCE)?;
        forced.stability = self.stability;
        forced.all_harmonics = self.all_harmonics;
        Response::job(forced, setup)
    }
}
