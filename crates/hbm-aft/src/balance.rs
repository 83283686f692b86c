//! The condensed equations and their Jacobian.
//!
//! The unknowns are the joints' motion v per unit level, then some of the [`Scalar`]s, of which the last is the one
//! that a continuation varies. The equations are v = BᵀZ⁻¹(F − B g(v)). A nonlinear mode adds its own mode's balance,
//! which fixes ω and ξ, and a first harmonic of unit mass norm.

use numerics::newton::Failure;
use numerics::{Complex64, Matrix, norm};

use crate::aft::Forces;
use crate::dynamic::{Dynamic, entry, set_entry, weighted};
use crate::periodic::Loads;
use crate::series::{Series, Term};
use crate::system::System;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    /// ω.
    Frequency,
    /// ξ: the mass-proportional negative damping that keeps a nonlinear mode going.
    Excitation,
    /// The first harmonic of that mode's own coordinate, which is real.
    Share,
    /// The logarithm of the load factor, or of the modal amplitude.
    Level,
}

/// What keeps the motion going.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Drive<'a> {
    Force(&'a Loads),
    Mode(usize),
}

/// A correction below this share is the last. It is applied, so the error left is about its square.
const TOLERANCE: f64 = 1e-5;
/// A sliding joint leaves its mean position open; this share of its stuck stiffness keeps the Jacobian regular.
const MEAN_GRIP: f64 = 1e-7;
/// A mean position can shift almost at once where slip begins or ends, so a path gives it this much less weight.
const MEAN_SCALE: f64 = 100.0;

pub(crate) struct Balance<'a> {
    pub(crate) system: &'a System<'a>,
    pub(crate) series: Series,
    drive: Drive<'a>,
    pub(crate) free: &'static [Scalar],
    /// Each scalar's value, whether it is free or not.
    pub(crate) scalars: [f64; 4],
    /// The change in ω that counts as much as doubling the motion, unless ω itself is less.
    pub(crate) frequency_scale: f64,
    pub(crate) forces: Forces,
    pub(crate) dynamics: Vec<Dynamic>,
    /// Each term's motion of the shapes.
    pub(crate) motion: Vec<Vec<f64>>,
    pub(crate) evaluations: usize,
    /// Each coefficient's shape at each stage of the time steps that were asked for last.
    pub(crate) stage_shapes: Vec<f64>,
}

impl<'a> Balance<'a> {
    pub(crate) fn driven(system: &'a System<'a>, series: Series, drive: Drive<'a>) -> Self {
        use Scalar::*;
        let (pinned, free): (_, &[Scalar]) = match drive {
            Drive::Force(_) => (None, &[Frequency]),
            Drive::Mode(mode) => (Some(mode), &[Frequency, Excitation, Share, Level]),
        };
        let dynamic = |term: Term| Dynamic::new(system, term.order, pinned.filter(|_| term.order == 1));
        Self {
            system,
            series,
            drive,
            free,
            scalars: [1.0, 0.0, 1.0, 0.0],
            frequency_scale: f64::INFINITY,
            forces: Forces::new(system, series),
            dynamics: series.terms().map(dynamic).collect(),
            motion: series.terms().map(|_| vec![0.0; 2 * system.shapes()]).collect(),
            evaluations: 0,
            stage_shapes: Vec::new(),
        }
    }

    /// The unknowns before the scalars.
    pub(crate) fn joint_unknowns(&self) -> usize {
        self.forces.total.len()
    }

    pub(crate) fn scalar(&self, scalar: Scalar) -> f64 {
        self.scalars[scalar as usize]
    }

    fn take_scalars(&mut self, x: &[f64]) {
        let values = &x[self.joint_unknowns()..];
        self.free.iter().zip(values).for_each(|(&scalar, &value)| self.scalars[scalar as usize] = value);
    }

    /// Subtracts B g of one term from a force on the shapes.
    fn subtract_joints(&self, term: Term, joint_force: &[f64], force: &mut [f64]) {
        let (re, im) = force.split_at_mut(self.system.shapes());
        for (axis, coefficients) in joint_force.chunks(self.series.width()).enumerate() {
            let value = term.get(coefficients);
            for ((re, im), along) in re.iter_mut().zip(im.iter_mut()).zip(self.system.map.column(axis)) {
                (*re, *im) = (*re - along * value.re, *im - along * value.im);
            }
        }
    }

    /// Finds the shapes' motion under the present joint forces.
    fn respond(&mut self) -> Result<(), Failure> {
        let [omega, xi, share, _] = self.scalars;
        if omega <= 0.0 {
            return Err(Failure::NotFinite);
        }
        for (place, term) in self.series.terms().enumerate() {
            self.dynamics[place].prepare(self.system, omega, xi)?;
            let mut motion = std::mem::take(&mut self.motion[place]);
            motion.fill(0.0);
            if let Drive::Force(loads) = self.drive {
                loads.at(term.order).iter().for_each(|force| motion.copy_from_slice(force));
            }
            self.subtract_joints(term, &self.forces.total, &mut motion);
            self.dynamics[place].solve(&mut motion, share);
            self.motion[place] = motion;
        }
        Ok(())
    }

    /// Subtracts Bᵀx of one term from the joints' rows.
    fn subtract_motion(&self, term: Term, motion: &[f64], rows: &mut [f64]) {
        for (axis, rows) in rows[..self.joint_unknowns()].chunks_mut(self.series.width()).enumerate() {
            term.add(rows, -weighted(self.system.map.column(axis), motion));
        }
    }

    /// The unknowns that the present scalars give if no joint adds any force.
    pub(crate) fn stuck_guess(&mut self) -> Result<Vec<f64>, Failure> {
        self.forces.total.fill(0.0);
        self.respond()?;
        let mut x = vec![0.0; self.joint_unknowns()];
        self.series
            .terms()
            .zip(&self.motion)
            .for_each(|(term, motion)| self.subtract_motion(term, motion, &mut x));
        Ok(x.iter().map(|value| -value).chain(self.free.iter().map(|&scalar| self.scalar(scalar))).collect())
    }

    /// Σ m conj(x) y, with x the first harmonic.
    fn mass_product(&self, other: &[f64]) -> Complex64 {
        let motion = &self.motion[self.series.first().0];
        (0..self.system.modes.count()).map(|mode| entry(motion, mode).conj() * entry(other, mode)).sum()
    }

    /// The force on a mode from the joints' first harmonic.
    fn on_mode(&self, mode: usize, joint_force: &[f64]) -> Complex64 {
        let axes = joint_force.chunks(self.series.width()).enumerate();
        axes.map(|(axis, force)| self.system.map[(mode, axis)] * self.series.first().1.get(force)).sum()
    }

    /// Adds to a nonlinear mode's three rows.
    fn add_mode_rows(&self, mode: usize, imbalance: Complex64, excess_norm: f64, rows: &mut [f64]) {
        let (imbalance, rows) =
            (imbalance / self.system.modes.stiffness()[mode], &mut rows[self.joint_unknowns()..]);
        (rows[0], rows[1], rows[2]) = (rows[0] + imbalance.re, rows[1] + imbalance.im, rows[2] + excess_norm);
    }

    /// Evaluates the equations at `x`. `rows` is as long as `x`, and its last entry is left at 0.
    pub(crate) fn residual(&mut self, x: &[f64], rows: &mut [f64]) -> Result<(), Failure> {
        self.take_scalars(x);
        self.evaluations += 1;
        let (size, [omega, .., level]) = (self.joint_unknowns(), self.scalars);
        self.forces.evaluate(self.system, &x[..size], omega, level.exp()).ok_or(Failure::NoConvergence)?;
        self.respond()?;
        rows.fill(0.0);
        rows[..size].copy_from_slice(&x[..size]);
        self.series
            .terms()
            .zip(&self.motion)
            .for_each(|(term, motion)| self.subtract_motion(term, motion, rows));
        if let (Drive::Mode(mode), (first, _)) = (self.drive, self.series.first()) {
            let own = self.dynamics[first].row_times(self.system, mode, &self.motion[first]);
            let excess_norm = 0.5 * (self.mass_product(&self.motion[first]).re - 1.0);
            self.add_mode_rows(mode, own + self.on_mode(mode, &self.forces.total), excess_norm, rows);
        }
        Ok(())
    }

    /// The derivatives at the point `x` that was last evaluated. The last row is left at 0.
    pub(crate) fn jacobian(&self, x: &[f64]) -> Matrix {
        let (system, width, axes) = (self.system, self.series.width(), self.system.axes());
        let (mut jacobian, (first, first_term)) = (Matrix::zeros(x.len(), x.len()), self.series.first());
        for (followed, slope) in system.joints.iter().zip(&self.forces.slopes) {
            for (axis, own) in followed.axes.clone().zip(0..) {
                let response = self.dynamics[first].responses.column(axis);
                let on_mode = match self.drive {
                    Drive::Mode(mode) => {
                        let imbalance =
                            system.map[(mode, axis)] - self.dynamics[first].row_times(system, mode, response);
                        Some((mode, imbalance, -self.mass_product(response)))
                    }
                    Drive::Force(_) => None,
                };
                for k in 0..slope.columns() {
                    let force = &slope.column(k)[own * width..];
                    let column = jacobian.column_mut(followed.axes.start * width + k);
                    for (term, dynamic) in self.series.terms().zip(&self.dynamics) {
                        let value = term.get(force) * if term.order == 0 { 1.0 - MEAN_GRIP } else { 1.0 };
                        for (rows, receptance) in
                            column.chunks_mut(width).zip(&dynamic.receptance[axis * axes..][..axes])
                        {
                            term.add(rows, receptance * value);
                        }
                    }
                    if let Some((mode, imbalance, excess_norm)) = on_mode {
                        let value = first_term.get(force);
                        self.add_mode_rows(mode, imbalance * value, (excess_norm * value).re, column);
                    }
                }
            }
        }
        (0..self.joint_unknowns()).for_each(|i| jacobian[(i, i)] += 1.0);
        for (column, &scalar) in (self.joint_unknowns()..).zip(self.free) {
            self.by_scalar(scalar, x, jacobian.column_mut(column));
        }
        jacobian
    }

    /// The derivative of the joints' force by a scalar, if it has one.
    fn force_by(&self, scalar: Scalar, x: &[f64]) -> Vec<f64> {
        match scalar {
            Scalar::Frequency => self.forces.by_frequency.clone(),
            Scalar::Level => {
                self.forces.change_for(x).iter().zip(&self.forces.total).map(|(a, b)| a - b).collect()
            }
            _ => Vec::new(),
        }
    }

    fn by_scalar(&self, scalar: Scalar, x: &[f64], rows: &mut [f64]) {
        let (system, joint_force, mut change) =
            (self.system, self.force_by(scalar, x), vec![0.0; 2 * self.system.shapes()]);
        for ((term, dynamic), motion) in self.series.terms().zip(&self.dynamics).zip(&self.motion) {
            let direct = |shape: usize| match scalar {
                Scalar::Frequency => dynamic.by_frequency(system, shape, motion),
                Scalar::Excitation => dynamic.by_excitation(system, shape, motion),
                _ => Complex64::ZERO,
            };
            (0..system.shapes()).for_each(|shape| set_entry(&mut change, shape, -direct(shape)));
            self.subtract_joints(term, &joint_force, &mut change);
            dynamic.solve(&mut change, f64::from(scalar == Scalar::Share));
            self.subtract_motion(term, &change, rows);
            if let (Drive::Mode(mode), 1) = (self.drive, term.order) {
                let imbalance = dynamic.row_times(system, mode, &change)
                    + direct(mode)
                    + self.on_mode(mode, &joint_force);
                self.add_mode_rows(mode, imbalance, self.mass_product(&change).re, rows);
            }
        }
    }

    /// The size of a large change in each unknown, near the point that was last evaluated.
    pub(crate) fn unknown_scales(&self, x: &[f64]) -> Vec<f64> {
        // At an antiresonance the joints' motion is a small difference of larger terms.
        let motion = &self.motion[self.series.first().0];
        let terms: f64 = self
            .system
            .strain
            .iter()
            .enumerate()
            .map(|(s, strain)| strain * entry(motion, s).l1_norm())
            .sum();
        let (width, has_mean) = (self.series.width(), !self.series.odd_only);
        let axes = || x[..self.joint_unknowns()].chunks(width);
        let swing = axes().map(|axis| norm(&axis[usize::from(has_mean)..]).powi(2)).sum::<f64>().sqrt();
        let of_swing = (swing + 1e-2 * terms).max(1e-150);
        let of_axis = |axis: &[f64]| {
            let of_first = if has_mean { MEAN_SCALE * (of_swing + axis[0].abs()) } else { of_swing };
            std::iter::once(of_first).chain(std::iter::repeat_n(of_swing, width - 1))
        };
        let of_scalar = |scalar: &Scalar| match scalar {
            Scalar::Frequency | Scalar::Excitation => {
                self.frequency_scale.min(self.scalar(Scalar::Frequency))
            }
            Scalar::Share => 1.0,
            Scalar::Level => 10.0,
        };
        axes().flat_map(of_axis).chain(self.free.iter().map(of_scalar)).collect()
    }

    /// Among those `scales`, that of the joints' vibration.
    pub(crate) fn swing(&self, scales: &[f64]) -> f64 {
        scales[usize::from(!self.series.odd_only)]
    }

    /// Whether a correction is small enough to be the last.
    pub(crate) fn is_small(&self, x: &[f64], step: &[f64], scales: &[f64]) -> bool {
        let (size, width) = (self.joint_unknowns(), self.series.width());
        let mut axes = step[..size].chunks(width).zip(x.chunks(width));
        let size_of = |scalar: &Scalar| match scalar {
            Scalar::Frequency | Scalar::Excitation => 1e-2 * self.scalar(Scalar::Frequency),
            _ => 1.0,
        };
        axes.all(|(step, x)| norm(step) <= TOLERANCE * (norm(x) + 1e-3 * self.swing(scales)))
            && self
                .free
                .iter()
                .zip(&step[size..])
                .all(|(scalar, step)| step.abs() <= TOLERANCE * size_of(scalar))
    }

    /// Carries the forces and the motion along with the last `step`, which ended at `x`, without asking the laws.
    pub(crate) fn settle(&mut self, x: &[f64], step: &[f64]) -> Result<(), Failure> {
        let (mut change, before) =
            (self.forces.change_for(step), x.iter().zip(step).map(|(x, step)| x - step).collect::<Vec<_>>());
        for (&scalar, step) in self.free.iter().zip(&step[self.joint_unknowns()..]) {
            change
                .iter_mut()
                .zip(self.force_by(scalar, &before))
                .for_each(|(change, slope)| *change += slope * step);
        }
        self.forces.total.iter_mut().zip(change).for_each(|(force, change)| *force += change);
        self.take_scalars(x);
        self.forces.separate_laws(self.system, x, self.scalars[Scalar::Frequency as usize]);
        self.respond()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use joint_models::{Contact, Cubic, Elastomer, Iwan4};
    use structure::{Damping, DofVector, Joint, Model};

    use super::*;

    #[test]
    fn the_jacobian_matches_central_differences() {
        let rubber = Elastomer::new(vec![0.0, 9.0], vec![2.0, 1.0], vec![0.1, 0.4]).unwrap();
        let contact = Box::new(Contact::new(1, 2.0, 3.0, 0.3, -0.5).unwrap());
        let joints = [
            Joint::new("iwan", DofVector::at(0), Iwan4::new(2.0, 3.0, -0.4, 0.1).unwrap()),
            Joint::new("cubic", DofVector::between(1, 0), Cubic::new(0.3).unwrap()),
            Joint::new("rubber", DofVector::between(2, 1), rubber),
            Joint::with_axes("contact", vec![DofVector::at(2), DofVector::at(1)], contact),
        ];
        let stiffness = [[4.0, -2.0, 0.0], [-2.0, 5.0, -3.0], [0.0, -3.0, 3.0]];
        let model = Model::new([[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 1.5]], stiffness).unwrap();
        let dashpot = Damping::Matrix(Arc::new([[0.3, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 0.1]].into()));
        let mut force = Loads::default();
        force.at_mut(1, 3).copy_from_slice(&[0.3, -0.2, 0.5, 0.0, 0.1, 0.0]);
        force.at_mut(2, 3)[1] = 0.4;
        for damping in [Damping::Rayleigh { mass: 0.02, stiffness: 0.01 }, dashpot, Damping::LossFactor(0.1)]
        {
            let model = model.clone().with_damping(damping).unwrap().with_joints(joints.clone()).unwrap();
            let system = System::new(&model, &[]).unwrap();
            let mut series = Series::new(3, None, 5).unwrap();
            series.odd_only = false;
            for drive in [Drive::Force(&force), Drive::Mode(1)] {
                let mut balance = Balance::driven(&system, series, drive);
                let mut x: Vec<f64> = (0..35).map(|k| 0.2 * (1.7 * f64::from(k * k)).cos()).collect();
                x.extend(&[1.3, 0.05, 0.9, 0.2][..balance.free.len()]);
                let mut rows = [vec![0.0; x.len()], vec![0.0; x.len()]];
                balance.residual(&x, &mut rows[0]).unwrap();
                let jacobian = balance.jacobian(&x);
                for j in 0..x.len() {
                    for (rows, nudge) in rows.iter_mut().zip([1e-7, -1e-7]) {
                        let mut nudged = x.clone();
                        nudged[j] += nudge;
                        balance.residual(&nudged, rows).unwrap();
                    }
                    for i in 0..x.len() {
                        let expected = (rows[0][i] - rows[1][i]) / 2e-7;
                        assert!(
                            (jacobian[(i, j)] - expected).abs() < 1e-5 * (1.0 + expected.abs()),
                            "{drive:?} {i} {j}"
                        );
                    }
                }
            }
        }
    }
}
