//! What the linear damping takes from a deflected shape, at the frequency that the joints leave it.

use numerics::{Matrix, dot};
use structure::{Damping, ModalDamping, Model, ModelError};

/// xᵀCx, with x in the stuck shapes.
struct Form {
    damping: ModalDamping,
    /// The two projected axes and the coefficient of each dashpot on a joint.
    dashpots: Vec<(Vec<f64>, Vec<f64>, f64)>,
}

impl Form {
    fn new(model: &Model, damping: ModalDamping) -> Result<Self, ModelError> {
        let modes = model.modes()?;
        let mut dashpots = Vec::new();
        for (joint, block) in model.joints().iter().zip(&damping.on_joints) {
            let axis = |index: usize| modes.project(&joint.axes[index]);
            let entries = block.iter().enumerate().filter(|entry| *entry.1 != 0.0);
            dashpots.extend(
                entries.map(|(k, &value)| (axis(k / joint.axes.len()), axis(k % joint.axes.len()), value)),
            );
        }
        Ok(Self { damping, dashpots })
    }

    fn of(&self, x: &[f64]) -> f64 {
        let on_modes: f64 = self.damping.diagonal.iter().zip(x).map(|(c, x)| c * x * x).sum();
        let on_joints: f64 = self.dashpots.iter().map(|(a, b, c)| c * dot(a, x) * dot(b, x)).sum();
        let coupled = |matrix: &Matrix| dot(x, &matrix.transpose_times_vector(x));
        on_modes + on_joints + self.damping.coupled.as_ref().map_or(0.0, coupled)
    }
}

pub(crate) struct Viscous {
    dashpots: Form,
    loss: Option<Form>,
    is_zero: bool,
}

impl Viscous {
    pub(crate) fn new(model: &Model) -> Result<Self, ModelError> {
        let loss = model.modal_loss()?.map(|loss| Form::new(model, loss)).transpose()?;
        let mut damping = model.modal_damping()?;
        if loss.is_some() {
            damping.diagonal.fill(0.0);
        }
        let dashpots = Form::new(model, damping)?;
        let is_zero = *model.damping() == Damping::None && dashpots.dashpots.is_empty();
        Ok(Self { dashpots, loss, is_zero })
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.is_zero
    }

    /// The damping ratio xᵀCx/2ω of a motion `x` whose own modal displacement is 1.
    pub(crate) fn ratio(&self, x: &[f64], omega: f64) -> f64 {
        let loss = self.loss.as_ref().map_or(0.0, |loss| loss.of(x));
        (self.dashpots.of(x) + loss / omega) / (2.0 * omega)
    }

    /// The force on each shape of a unit velocity of one, from the dashpots that couple them.
    pub(crate) fn coupling(&self, shape: usize) -> Vec<f64> {
        let Form { damping, dashpots } = &self.dashpots;
        let mut force = damping
            .coupled
            .as_ref()
            .map_or(vec![0.0; damping.diagonal.len()], |all| all.column(shape).to_vec());
        for (left, right, dashpot) in dashpots {
            force.iter_mut().zip(left).for_each(|(force, left)| *force += dashpot * left * right[shape]);
        }
        force
    }

    /// φᵀCφ of one shape.
    pub(crate) fn coefficient(&self, shape: usize) -> f64 {
        self.dashpots.damping.coefficient(shape)
    }
}
