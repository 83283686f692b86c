//! Equilibrium condensed onto the joints, for time steps and statics alike.
//!
//! The stuck system is linear, so the joints' displacements obey u = u_free − G g(u). Here u_free is what they would
//! be if all stayed stuck, G is the stuck flexibility, and g is each force's excess over its stuck value.

mod problem;

use std::sync::Arc;

use joint_models::{JointElement, MOST_AXES};
use numerics::Matrix;
use numerics::newton::{self, Failure};

use crate::{Joint, Model, Modes};
use problem::{Axis, FEW, Problem, State, subtract_product};

/// The stuck flexibility G between joint axes.
#[derive(Debug, Clone)]
pub struct Flexibility {
    matrix: Matrix,
    /// √G_ii, which bounds how round-off in one force reaches the other joints.
    reach: Arc<[f64]>,
}

impl Flexibility {
    /// From the displacement of each axis (row) under a unit force on each (column).
    pub fn new(matrix: Matrix) -> Self {
        Self { reach: (0..matrix.rows()).map(|i| matrix[(i, i)].abs().sqrt()).collect(), matrix }
    }

    /// Bᵀ diag(compliance) B, for the joint axes `map` in the shapes.
    pub fn of_shapes(map: &Matrix, compliance: &[f64]) -> Self {
        Self::new(
            map.transpose_times(&Matrix::from_fn(map.rows(), map.columns(), |s, j| {
                compliance[s] * map[(s, j)]
            })),
        )
    }

    /// G.
    #[inline]
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }
}

/// Which of a law's curves an equilibrium follows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loading {
    /// On from the committed history.
    History,
    /// The first-loading curve.
    First,
}

/// Working copies of some of a model's joints, with their axes numbered in a row.
#[derive(Debug, Clone)]
pub struct JointSet {
    places: Vec<usize>,
    displacement: Vec<f64>,
    step: Vec<f64>,
    has_contact: bool,
    state: State,
}

impl JointSet {
    /// The joints that `keep` picks, at rest.
    pub fn new(model: &Model, keep: impl Fn(usize, &Joint) -> bool) -> Self {
        let places: Vec<usize> = (0..model.joints().len()).filter(|&j| keep(j, &model.joints()[j])).collect();
        let mut axes: Vec<Axis> = Vec::new();
        for joint in places.iter().map(|&place| &model.joints()[place]) {
            let (first, count) = (axes.len(), joint.axes.len());
            for (i, row) in joint.stuck_stiffness().chunks(count).enumerate() {
                let stiffness = row[i].abs();
                let offset = joint.preload_force[i].abs() + stiffness * joint.preload_displacement[i].abs();
                let mut axis = Axis {
                    first,
                    count,
                    stiffness,
                    compliance: stiffness.recip(),
                    offset,
                    ..Axis::default()
                };
                axis.stuck[..count].copy_from_slice(row);
                axes.push(axis);
            }
        }
        let (size, laws) =
            (axes.len(), places.iter().map(|&place| model.joints()[place].law.clone()).collect());
        let zeros = || vec![0.0; size];
        let (force, excess, residual, excess_change) = (zeros(), zeros(), zeros(), zeros());
        let (active, jacobian) = (Vec::with_capacity(size), vec![0.0; size.min(FEW).pow(2)]);
        let state =
            State { laws, axes, force, excess, residual, active, excess_change, jacobian, factored: None };
        let has_contact = state.laws.iter().any(|law| law.penetration().is_some());
        Self { places, displacement: zeros(), step: zeros(), has_contact, state }
    }

    /// The joints' places in the model.
    pub fn places(&self) -> &[usize] {
        &self.places
    }

    /// The number of axes in all.
    pub fn size(&self) -> usize {
        self.displacement.len()
    }

    /// Each joint's law with its history, and the range of its axes.
    pub fn laws(&self) -> impl Iterator<Item = (&dyn JointElement, std::ops::Range<usize>)> {
        self.state.laws.iter().scan(0, |next, law| {
            let first = std::mem::replace(next, *next + law.axes());
            Some((law.as_ref(), first..*next))
        })
    }

    pub(crate) fn law(&self, joint: usize) -> &dyn JointElement {
        self.state.laws[joint].as_ref()
    }

    /// Each axis (column) in each shape (row).
    pub fn map(&self, model: &Model, modes: &Modes) -> Matrix {
        modes.project_all(self.places.iter().flat_map(|&place| &model.joints()[place].axes))
    }

    /// The displacement of each axis at the last solution.
    #[inline]
    pub fn displacement(&self) -> &[f64] {
        &self.displacement
    }

    /// The force on each axis at the last solution.
    #[inline]
    pub fn force(&self) -> &[f64] {
        &self.state.force
    }

    /// That force less the stuck stiffness times the displacement.
    #[inline]
    pub fn excess(&self) -> &[f64] {
        &self.state.excess
    }

    /// The stuck stiffness of one axis.
    pub(crate) fn stuck_stiffness(&self, axis: usize) -> f64 {
        self.state.axes[axis].stiffness
    }

    /// Solves u = `free` − G g(u) from a guess at g, and returns the evaluations of the laws that it took.
    ///
    /// `Q` is 0, or promises that many joints of one axis each, which lets the compiler unroll every loop.
    #[inline(always)]
    pub fn solve<const Q: usize>(
        &mut self,
        flexibility: &Flexibility,
        free: &[f64],
        guess: &[f64],
        loading: Loading,
    ) -> Result<usize, Failure> {
        let size = if Q == 0 { self.size() } else { Q };
        self.start(flexibility, &free[..size], &guess[..size]);
        let restrained = Q == 0 && self.has_contact && loading == Loading::History;
        let mut problem = Problem::<Q> {
            state: &mut self.state,
            flexibility,
            free,
            loading,
            trust: 1.0,
            restrained,
            discount: 1.0,
        };
        newton::solve(&mut problem, &mut self.displacement[..size], &mut self.step[..size], 30)
            .or_else(|_| self.solve_cautiously(flexibility, free, guess, loading))
    }

    #[inline(always)]
    fn start(&mut self, flexibility: &Flexibility, free: &[f64], guess: &[f64]) {
        let u = &mut self.displacement[..free.len()];
        u.copy_from_slice(free);
        subtract_product(flexibility.matrix.as_slice(), guess, u);
    }

    /// Several slipping joints can make the tangent singular, or send Newton's method round a cycle. Blending in the
    /// stuck stiffness is slow but sure, and brings the iteration near enough for the true tangent to finish.
    #[cold]
    #[inline(never)]
    fn solve_cautiously(
        &mut self,
        flexibility: &Flexibility,
        free: &[f64],
        guess: &[f64],
        loading: Loading,
    ) -> Result<usize, Failure> {
        const EACH: usize = 40;
        self.start(flexibility, &free[..self.size()], &guess[..self.size()]);
        let mut outcome = Err(Failure::NoConvergence);
        for (round, trust) in [0.7, 0.97, 0.997, 1.0 - 1e-5, 1.0 - 1e-8, 1.0].into_iter().enumerate() {
            let mut problem = Problem::<0> {
                state: &mut self.state,
                flexibility,
                free,
                loading,
                trust,
                restrained: false,
                discount: 1.0,
            };
            outcome = newton::solve(&mut problem, &mut self.displacement, &mut self.step, EACH)
                .map(|count| count + EACH * (round + 1));
            if outcome != Err(Failure::NoConvergence) {
                break;
            }
        }
        outcome
    }

    /// The places in the model of the joints furthest from balance after a failed solve, worst first.
    fn at_fault(&self) -> Vec<usize> {
        let imbalance =
            |range: std::ops::Range<usize>| range.map(|i| self.state.residual[i].abs()).sum::<f64>();
        let mut joints: Vec<(f64, usize)> =
            self.laws().zip(&self.places).map(|((_, range), &place)| (imbalance(range), place)).collect();
        joints.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
        let worst = joints.first().map_or(0.0, |joint| joint.0);
        joints
            .iter()
            .take(5)
            .filter(|joint| joint.0.is_nan() || joint.0 >= 0.1 * worst)
            .map(|joint| joint.1)
            .collect()
    }

    /// Those joints' names, for a message.
    pub fn names_at_fault(&self, model: &Model) -> String {
        self.at_fault()
            .iter()
            .map(|&place| format!("`{}`", model.joints()[place].name))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Makes the last solution part of every law's history. `Q` is as in [`solve`](Self::solve).
    #[inline(always)]
    pub fn commit<const Q: usize>(&mut self) {
        let (State { laws, axes, force, .. }, mut first) = (&mut self.state, 0);
        let joints = if Q == 0 { laws.len() } else { Q };
        for law in &mut laws[..joints] {
            let count = if Q == 0 { axes[first].count } else { 1 };
            law.commit(&self.displacement[first..first + count]);
            for i in first..first + count {
                (axes[i].committed, axes[i].committed_force) = (self.displacement[i], force[i]);
            }
            first += count;
        }
    }

    /// Takes these laws, one for each joint, in place of its own, and moves them to `displacement`.
    pub fn restart(&mut self, laws: Vec<Box<dyn JointElement>>, displacement: &[f64]) {
        assert!(laws.iter().map(|law| law.axes()).eq(self.state.laws.iter().map(|law| law.axes())));
        self.state.laws = laws;
        self.displacement.copy_from_slice(displacement);
        let State { laws, axes, force, excess, .. } = &mut self.state;
        let mut first = 0;
        for law in laws.iter() {
            let own = first..first + law.axes();
            let tangent = &mut [0.0; MOST_AXES * MOST_AXES][..own.len() * own.len()];
            law.trial(&displacement[own.clone()], &mut force[own.clone()], tangent);
            for i in own.clone() {
                excess[i] = force[i] - numerics::dot(&axes[i].stuck[..own.len()], &displacement[own.clone()]);
            }
            first = own.end;
        }
        self.commit::<0>();
    }

    /// Whether any law is a penalty contact.
    #[inline]
    pub fn has_contact(&self) -> bool {
        self.has_contact
    }

    /// How far the trapezoid rule misses the contacts' normal work on the way to the last solution, beyond the share
    /// `slack` of that work. Only pairs that open or close add to it, and they are then the joints at fault.
    pub fn impact_error(&mut self, slack: f64) -> f64 {
        let (State { laws, axes, force, residual, .. }, mut first, mut total) = (&mut self.state, 0, 0.0);
        residual.fill(0.0);
        for law in laws.iter() {
            let (count, from, to) = (axes[first].count, axes[first].committed, self.displacement[first]);
            if law.penetration().is_some() {
                let (halfway, mut middle) = ([0.5 * (from + to), 0.0, 0.0], [0.0; MOST_AXES]);
                law.trial(
                    &halfway[..count],
                    &mut middle[..count],
                    &mut [0.0; MOST_AXES * MOST_AXES][..count * count],
                );
                // The forces that acted: a very stiff contact's opening is too coarse to give them again.
                let (start, end) = (axes[first].committed_force, force[first]);
                residual[first] = ((0.5 * (start + end) - middle[0]) * (to - from)).abs();
                total += residual[first] - slack * (end * (to - from)).abs();
            }
            first += count;
        }
        total
    }

    /// Gives every penalty contact its committed force as a Lagrange multiplier.
    pub fn augment(&mut self) {
        self.state.laws.iter_mut().for_each(|law| law.augment());
    }
}
