//! Finding a few dashpots in a damping matrix that is otherwise proportional.
//!
//! C = a M + b K + Σ c v vᵀ couples all the modes, which costs a dense solve wherever the frequency changes. With each
//! c v vᵀ as a joint's dashpot, the modes stay uncoupled and the solvers gain one unknown a dashpot.

use std::borrow::Cow;

use joint_models::Spring;
use numerics::{Matrix, SparseMatrix, SymmetricEigen};

use crate::{Damping, Joint, Model};

/// What is left of an entry counts as the noise of a printed matrix below this share of its row's and column's diagonal.
const PRINT_NOISE: f64 = 1e-7;
/// Each dashpot must be paid for by at least this many free DOFs.
const DOFS_A_DASHPOT: usize = 6;
const MAX_DASHPOT_DOFS: usize = 200;

impl Model {
    /// The same model with the local dashpots of its damping matrix as joints after its own, where that is cheaper.
    pub fn with_dashpots_as_joints(&self) -> Cow<'_, Self> {
        self.split_dashpots().map_or(Cow::Borrowed(self), Cow::Owned)
    }

    fn split_dashpots(&self) -> Option<Self> {
        let Damping::Matrix(damping) = self.damping() else { return None };
        let free: Vec<usize> = self.free_dofs().collect();
        let max_dashpots = free.len() / DOFS_A_DASHPOT;
        (max_dashpots > 0).then_some(())?;
        let [mass, stiffness] = self.typical_factors(damping, &free);
        let rest = self.remainder(damping, mass, stiffness);
        let dofs: Vec<usize> = free.into_iter().filter(|&dof| !rest.column(dof).0.is_empty()).collect();
        (dofs.len() <= MAX_DASHPOT_DOFS).then_some(())?;

        // Scaled to a unit diagonal, a weak dashpot is not lost beside a strong one.
        let scale: Vec<f64> = dofs.iter().map(|&dof| rest.get(dof, dof).sqrt()).collect();
        let block = Matrix::from_fn(dofs.len(), dofs.len(), |i, j| {
            rest.get(dofs[i], dofs[j]) / (scale[i] * scale[j])
        });
        let SymmetricEigen { values, vectors, .. } = SymmetricEigen::new(&block).ok()?;
        let mut dashpots = Vec::new();
        for (k, &value) in values.iter().enumerate().filter(|(_, value)| value.abs() > 1e-9) {
            (value > 0.0 && dashpots.len() < max_dashpots).then_some(())?;
            let direction: Vec<f64> =
                vectors.column(k).iter().zip(&scale).map(|(x, scale)| x * scale).collect();
            let length = numerics::norm(&direction);
            let axis = dofs.iter().zip(&direction).map(|(&dof, x)| (dof, x / length)).collect();
            let mut joint = Joint::new("damping matrix", axis, Spring::new(0.0).ok()?);
            joint.dashpot = value * length * length;
            dashpots.push(joint);
        }
        let proportional = self.clone().with_damping(Damping::Rayleigh { mass, stiffness }).ok()?;
        Some(proportional.with_stiffless_joints(dashpots))
    }

    /// The a and b that most columns agree on. Each column gives them from its diagonal and its stiffest coupling.
    fn typical_factors(&self, damping: &SparseMatrix, free: &[usize]) -> [f64; 2] {
        let of_column = |&j: &usize| {
            let (rows, values) = self.stiffness().column(j);
            let others = rows.iter().zip(values).filter(|(row, _)| **row as usize != j);
            let i = *others.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?.0 as usize;
            let [m, k, c] =
                [self.mass(), self.stiffness(), damping].map(|all| [all.get(j, j), all.get(i, j)]);
            let determinant = m[0] * k[1] - m[1] * k[0];
            let factors =
                [(c[0] * k[1] - c[1] * k[0]) / determinant, (m[0] * c[1] - m[1] * c[0]) / determinant];
            (factors[0] + factors[1]).is_finite().then_some(factors)
        };
        let found: Vec<[f64; 2]> = free.iter().filter_map(of_column).collect();
        [0, 1].map(|which| {
            let mut values: Vec<f64> = found.iter().map(|factors| factors[which]).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied().unwrap_or(0.0)
        })
    }

    /// C − a M − b K, without its noise.
    fn remainder(&self, damping: &SparseMatrix, a: f64, b: f64) -> SparseMatrix {
        let size = self.size();
        let scaled = |factor: f64| move |(i, j, value): (usize, usize, f64)| (i, j, factor * value);
        let proportional =
            self.mass().entries().map(scaled(-a)).chain(self.stiffness().entries().map(scaled(-b)));
        let rest = SparseMatrix::from_entries(size, size, damping.entries().chain(proportional));
        let scale: Vec<f64> = (0..size)
            .map(|dof| {
                ((a * self.mass().get(dof, dof)).abs() + (b * self.stiffness().get(dof, dof)).abs()).sqrt()
            })
            .collect();
        let is_real = |&(i, j, value): &(usize, usize, f64)| value.abs() > PRINT_NOISE * scale[i] * scale[j];
        SparseMatrix::from_entries(size, size, rest.entries().filter(is_real))
    }
}
