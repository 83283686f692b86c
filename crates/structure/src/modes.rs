//! The stuck modes of a model small enough to treat densely.

use numerics::{Cholesky, FactorError, Matrix, SparseMatrix, SymmetricEigen, dot};

use crate::{Diagnostic, DiagnosticKind, DofVector, Model, ModelError, SolveError};

/// The most free DOFs whose modes are computed densely.
pub const MOST_DENSE_DOFS: usize = 6000;

/// A complete basis in which the stuck mass and stiffness are diagonal.
///
/// The modes come first, ascending and mass-normalised, with rigid-body modes at exactly zero frequency. If the mass
/// is singular, shapes without mass follow, scaled to unit stiffness.
#[derive(Debug, Clone)]
pub struct Modes {
    shapes: Matrix,
    stiffness: Vec<f64>,
    count: usize,
    /// The share of an energy's terms that the matrices' own noise can reach.
    noise: f64,
    diagnostics: Vec<Diagnostic>,
}

/// An energy below this share of the sum of its terms' sizes is round-off.
const ROUND_OFF: f64 = 2e-14;
/// Matrices exported in single precision can leave a negative energy of this share.
const EXPORT_NOISE: f64 = 1e-6;

impl Modes {
    pub(crate) fn of(model: &Model) -> Result<Self, ModelError> {
        let free: Vec<usize> = model.free_dofs().collect();
        if free.len() > MOST_DENSE_DOFS {
            return Err(ModelError::TooLarge { size: free.len(), most: MOST_DENSE_DOFS });
        }
        let stuck = model.stuck_stiffness();
        let mut modes = Self::solve(model.mass(), &stuck, &free)?;
        modes.check_replaced_stiffness(model)?;
        modes.diagnostics.extend(modes.lost_mode(model, &stuck));
        Ok(modes)
    }

    /// Solves the inverse problem L⁻¹ M L⁻ᵀ with L Lᵀ = K + σM, which suits a singular K or M and is most accurate
    /// for the lowest modes.
    pub(crate) fn solve(
        mass: &SparseMatrix,
        stiffness: &SparseMatrix,
        free: &[usize],
    ) -> Result<Self, ModelError> {
        let (size, m, k) = (free.len(), restricted(mass, free), restricted(stiffness, free));
        let name = |shape: &[f64]| largest_entries(shape).into_iter().map(|i| free[i]).collect::<Vec<_>>();
        let shift = shift_for(&m, &k);
        let shifted = Matrix::from_fn(size, size, |i, j| k[(i, j)] + shift * m[(i, j)]);
        let factor =
            Cholesky::new(&shifted).ok().filter(|l| (0..size).all(|i| l.pivot(i) > 1e-14 * shifted[(i, i)]));
        let Some(factor) = factor else { return Err(diagnose(&m, &k, &shifted, name)) };
        let mut reduced = m.clone();
        factor.solve_lower(&mut reduced);
        reduced = reduced.transposed();
        factor.solve_lower(&mut reduced);
        let SymmetricEigen { values, mut vectors, .. } = SymmetricEigen::new(&reduced)?;
        factor.solve_upper(&mut vectors);

        // Rayleigh quotients on the matrices as given are more accurate than the shifted eigenvalues.
        let (kinetic, strain) = (energies(&m, &vectors), energies(&k, &vectors));
        for (matrix, energies) in [("mass", &kinetic), ("stiffness", &strain)] {
            let noise = if matrix == "mass" { 1e-13 * values[size - 1] } else { 0.0 };
            if let Some(j) = (0..size).find(|&j| energies[j].0 < -EXPORT_NOISE * energies[j].1 - noise) {
                return Err(ModelError::Negative { matrix, dofs: name(vectors.column(j)) });
            }
        }
        let has_mass =
            |j: usize| kinetic[j].0 > (1e-15 * values[size - 1]).max(50.0 * ROUND_OFF * kinetic[j].1);
        // A negative energy shows how noisy the matrices are, and so which small positive ones are zero too.
        let noise = strain.iter().map(|(energy, terms)| -10.0 * energy / terms).fold(0.0, f64::max);
        let is_rigid = |j: usize| strain[j].0 <= noise.max(ROUND_OFF) * strain[j].1 + 1e-20;
        let eigenvalue = |j: usize| match has_mass(j) {
            true if is_rigid(j) => 0.0,
            true => strain[j].0 / kinetic[j].0,
            false => f64::INFINITY,
        };
        let mut order: Vec<(f64, usize)> = (0..size).rev().map(|j| (eigenvalue(j), j)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut shapes = Matrix::zeros(mass.rows(), size);
        for (mode, &(eigenvalue, j)) in order.iter().enumerate() {
            let (vector, energy) =
                (vectors.column(j), if eigenvalue.is_finite() { kinetic[j].0 } else { strain[j].0 });
            let largest = vector
                .iter()
                .fold(0.0, |most: f64, &x| if x.abs() > 1.000001 * most.abs() { x } else { most });
            let scale = largest.signum() / energy.sqrt();
            free.iter().zip(vector).for_each(|(&dof, x)| shapes[(dof, mode)] = x * scale);
        }
        let count = order.partition_point(|entry| entry.0.is_finite());
        let stiffness = order.iter().map(|entry| if entry.0.is_finite() { entry.0 } else { 1.0 }).collect();
        Ok(Self { shapes, stiffness, count, noise, diagnostics: Vec::new() })
    }

    /// Looks for strain in the modes that passed for rigid. A very stiff joint hides it in the stuck matrix, but not in
    /// K as given.
    fn lost_mode(&self, model: &Model, stuck: &SparseMatrix) -> Option<Diagnostic> {
        let strain_beyond = |matrix: &SparseMatrix, x: &[f64], share: f64| {
            let terms: f64 = x.iter().enumerate().map(|(i, x)| matrix.get(i, i).abs() * x * x).sum();
            Some(dot(x, &matrix.times_vector(x))).filter(|&energy| energy > share * terms + 1e-20)
        };
        let (mode, eigenvalue) = (0..self.rigid_count()).find_map(|mode| {
            let x = self.shapes.column(mode);
            let in_parts = strain_beyond(model.stiffness(), x, (10.0 * self.noise).max(1e-11));
            let is_pure = model.joints().iter().all(|joint| joint.replaces == 0.0);
            let in_all = || strain_beyond(stuck, x, self.noise.max(4.0 * f64::EPSILON));
            Some((mode, in_parts.filter(|_| is_pure).or_else(in_all)?))
        })?;
        let message = format!(
            "mode {} counts as a rigid-body mode, but may be an elastic one near {:.3e} Hz that is lost in the round-off \
             of a far greater stiffness. Soften the stiffest joint or spring, or make it a constraint",
            mode + 1,
            eigenvalue.sqrt() / std::f64::consts::TAU
        );
        Some(Diagnostic::warning(DiagnosticKind::RoundOff, message))
    }

    pub(crate) fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Taking out more stiffness than K holds leaves a structure that is unstable once the joint slips.
    fn check_replaced_stiffness(&self, model: &Model) -> Result<(), ModelError> {
        for joint in model.joints().iter().filter(|joint| joint.replaces > 0.0) {
            let along = self.project(&joint.axes[0]);
            let flexibility: f64 =
                self.elastic().map(|mode| along[mode].powi(2) / self.stiffness[mode]).sum();
            if joint.stuck_stiffness()[0] * flexibility > 1.0 + EXPORT_NOISE {
                return Err(joint.error(format!(
                    "`replaces` {:e}, more than the stiffness matrix holds there",
                    joint.replaces
                )));
            }
        }
        Ok(())
    }

    /// The number of modes.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of rigid-body modes.
    pub fn rigid_count(&self) -> usize {
        self.stiffness[..self.count].partition_point(|&eigenvalue| eigenvalue == 0.0)
    }

    /// The shapes that have stiffness: the elastic modes, then those without mass.
    pub fn elastic(&self) -> std::ops::Range<usize> {
        self.rigid_count()..self.stiffness.len()
    }

    /// Every shape, one a column, over all the model's DOFs.
    pub fn shapes(&self) -> &Matrix {
        &self.shapes
    }

    /// The stiffness of each shape: ω² for a mode.
    #[inline]
    pub fn stiffness(&self) -> &[f64] {
        &self.stiffness
    }

    /// The mass of a shape: 1 for a mode, otherwise 0.
    #[inline]
    pub fn mass(&self, shape: usize) -> f64 {
        if shape < self.count { 1.0 } else { 0.0 }
    }

    /// A mode's undamped frequency in radians a second.
    pub fn angular_frequency(&self, mode: usize) -> f64 {
        self.stiffness[..self.count][mode].sqrt()
    }

    /// A mode's undamped frequency in hertz.
    pub fn frequency_hz(&self, mode: usize) -> f64 {
        self.angular_frequency(mode) / std::f64::consts::TAU
    }

    /// Φᵀv: the value of a weighted sum of DOFs in every shape.
    pub fn project(&self, vector: &DofVector) -> Vec<f64> {
        (0..self.shapes.columns()).map(|shape| vector.dot(self.shapes.column(shape))).collect()
    }

    /// The projections of several vectors, one a column.
    pub fn project_all<'a>(&self, vectors: impl IntoIterator<Item = &'a DofVector>) -> Matrix {
        let vectors: Vec<&DofVector> = vectors.into_iter().collect();
        Matrix::from_fn(self.shapes.columns(), vectors.len(), |shape, j| {
            vectors[j].dot(self.shapes.column(shape))
        })
    }

    /// Requires a static load, given by its force on each shape, to leave the rigid-body modes alone.
    pub fn require_balanced(&self, force: &[f64]) -> Result<(), ModelError> {
        let on_rigid = &force[..self.rigid_count()];
        if dot(on_rigid, on_rigid) <= 1e-12 * dot(force, force) {
            return Ok(());
        }
        let mut weights = on_rigid.to_vec();
        weights.resize(force.len(), 0.0);
        Err(ModelError::Floating { dofs: largest_entries(&self.shapes.times_vector(&weights)) })
    }

    /// Requires the `mode` setting to name an elastic mode.
    pub fn require_elastic(&self, mode: usize) -> Result<(), SolveError> {
        let (first, last) = (self.rigid_count(), self.count);
        let problem = match mode {
            _ if first == last => "cannot be served: the model has only rigid-body modes".to_owned(),
            _ if mode < first => {
                format!("is {}, a rigid-body mode; the elastic ones are {} to {last}", mode + 1, first + 1)
            }
            _ if mode >= last => format!("is {}, but the model has {last} modes", mode + 1),
            _ => return Ok(()),
        };
        Err(SolveError::setting("mode", problem))
    }
}

impl From<FactorError> for ModelError {
    fn from(_: FactorError) -> Self {
        Self::Eigenvalues
    }
}

/// The symmetric part of a matrix on the free DOFs.
fn restricted(matrix: &SparseMatrix, free: &[usize]) -> Matrix {
    let mut place = vec![None; matrix.rows()];
    free.iter().enumerate().for_each(|(i, &dof)| place[dof] = Some(i));
    let mut dense = Matrix::zeros(free.len(), free.len());
    matrix.entries().for_each(|(row, column, value)| {
        if let (Some(i), Some(j)) = (place[row], place[column]) {
            dense[(i, j)] += 0.5 * value;
            dense[(j, i)] += 0.5 * value;
        }
    });
    dense
}

/// A shift well below the typical k/m of one DOF, yet far above the round-off in the stiffest.
fn shift_for(m: &Matrix, k: &Matrix) -> f64 {
    let mut ratios: Vec<f64> =
        (0..m.rows()).map(|i| k[(i, i)] / m[(i, i)]).filter(|r| r.is_finite() && *r > 0.0).collect();
    ratios.sort_by(f64::total_cmp);
    let traces = (0..m.rows()).fold((0.0, 0.0), |sum, i| (sum.0 + k[(i, i)].abs(), sum.1 + m[(i, i)]));
    let shift = (1e-3 * ratios.get(ratios.len() / 2).unwrap_or(&0.0)).max(1e-9 * traces.0 / traces.1);
    if shift > 0.0 { shift } else { 1.0 }
}

/// For each column x: xᵀAx, and the size Σ |A_ii| x_i² of the terms that it is summed from.
fn energies(matrix: &Matrix, vectors: &Matrix) -> Vec<(f64, f64)> {
    let product = matrix.times(vectors);
    let terms = |x: &[f64]| x.iter().enumerate().map(|(i, x)| matrix[(i, i)].abs() * x * x).sum::<f64>();
    (0..vectors.columns())
        .map(|j| (dot(vectors.column(j), product.column(j)), terms(vectors.column(j))))
        .collect()
}

fn largest_entries(shape: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..shape.len()).collect();
    order.sort_by(|&a, &b| shape[b].abs().total_cmp(&shape[a].abs()));
    let mut largest: Vec<usize> =
        order.iter().copied().take(6).filter(|&i| shape[i].abs() >= 0.3 * shape[order[0]].abs()).collect();
    largest.sort_unstable();
    largest
}

/// Says which matrix kept K + σM from being positive definite.
fn diagnose(m: &Matrix, k: &Matrix, shifted: &Matrix, name: impl Fn(&[f64]) -> Vec<usize>) -> ModelError {
    let lowest = |matrix: &Matrix| {
        let scale: Vec<f64> = (0..matrix.rows())
            .map(|i| matrix[(i, i)].abs().sqrt())
            .map(|s| if s > 0.0 { s } else { 1.0 })
            .collect();
        let scaled = Matrix::from_fn(scale.len(), scale.len(), |i, j| matrix[(i, j)] / (scale[i] * scale[j]));
        SymmetricEigen::new(&scaled).map(|eigen| (eigen.values[0], name(eigen.vectors.column(0))))
    };
    match (lowest(m), lowest(k), lowest(shifted)) {
        (Ok((value, dofs)), ..) if value < -EXPORT_NOISE => ModelError::Negative { matrix: "mass", dofs },
        (_, Ok((value, dofs)), _) if value < -1e-12 => ModelError::Negative { matrix: "stiffness", dofs },
        (.., Ok((_, dofs))) => ModelError::Unheld { dofs },
        _ => ModelError::Eigenvalues,
    }
}
