//! The stuck modes as an analysis.

use crate::{Model, Observer, Solution, SolveError, Solver, Table};

/// A frequency holds somewhat further past a reduction's limit than a response does.
const LEEWAY: f64 = 1.2;

/// Frequencies and viscous damping ratios of the lowest stuck modes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ModalAnalysis {
    /// How many modes, rigid-body modes included.
    pub count: usize,
}

impl ModalAnalysis {
    /// The lowest `count` modes.
    pub fn new(count: usize) -> Self {
        Self { count }
    }
}

impl Solver for ModalAnalysis {
    fn check(&self, model: &Model) -> Result<(), SolveError> {
        let most = model.modes()?.count();
        match (1..=most).contains(&self.count) {
            true => Ok(()),
            false => {
                Err(SolveError::setting("count", format!("is {}, but must be from 1 to {most}", self.count)))
            }
        }
    }

    fn solve(&self, model: &Model, _: &dyn Observer) -> Result<Solution, SolveError> {
        self.check(model)?;
        let (modes, damping) = (model.modes()?, model.modal_damping()?);
        let frequencies: Vec<f64> = (0..self.count).map(|mode| modes.frequency_hz(mode)).collect();
        let ratios: Vec<f64> = (0..self.count).map(|mode| damping.ratio(modes, mode)).collect();
        let table = Table::new("").with("mode", (1..=self.count).map(|mode| mode as f64));
        let mut solution = Solution::of_table(
            table.with("frequency_hz", frequencies.clone()).with("damping_ratio", ratios.clone()),
        );
        solution.set("rigid_body_modes", modes.rigid_count());
        solution.set("frequency_hz", frequencies);
        solution.set("damping_ratio", ratios);
        solution.report(model.diagnostics()?);
        let is_beyond =
            |&mode: &usize| model.valid_up_to_hz().is_some_and(|hz| modes.frequency_hz(mode) > LEEWAY * hz);
        if let Some(mode) = (0..self.count).find(is_beyond) {
            let doubt =
                model.doubt_of_frequency(&format!("mode {} lies at", mode + 1), modes.frequency_hz(mode));
            solution.report(doubt);
        }
        Ok(solution)
    }
}
