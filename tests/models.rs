//! Small models, and a plain integrator to hold the solvers against.

use joint_models::{Iwan4, JointElement};
use structure::{Damping, Diagnostic, DiagnosticKind, DofVector, Joint, Model};

pub(crate) const MASSES: [f64; 3] = [1.0, 2.0, 1.5];
pub(crate) const STIFFNESS: [[f64; 3]; 3] = [[10.0, -5.0, 0.0], [-5.0, 9.0, -4.0], [0.0, -4.0, 4.0]];

/// Three masses in a chain from the ground, with a joint across the first spring and one across the last.
pub(crate) fn chain(damping: Damping, laws: [Box<dyn JointElement>; 2]) -> Model {
    let mass =
        std::array::from_fn::<_, 3, _>(|i| std::array::from_fn::<_, 3, _>(|j| MASSES[i] * f64::from(i == j)));
    let axes = [("root", DofVector::at(0)), ("tip", DofVector::between(2, 1))];
    let joints =
        axes.into_iter().zip(laws).map(|((name, axis), law)| Joint::with_axes(name, vec![axis], law));
    Model::new(mass, STIFFNESS).unwrap().with_damping(damping).unwrap().with_joints(joints).unwrap()
}

pub(crate) fn iwans() -> [Box<dyn JointElement>; 2] {
    [Box::new(Iwan4::new(1.0, 6.0, -0.5, 0.1).unwrap()), Box::new(Iwan4::new(0.3, 3.0, -0.2, 0.5).unwrap())]
}

/// A unit mass on a spring and a joint.
pub(crate) fn oscillator(stiffness: f64, viscous: f64, law: impl JointElement + 'static) -> Model {
    let model = Model::new([[1.0]], [[stiffness]]).unwrap();
    let model = model.with_damping(Damping::Rayleigh { mass: viscous, stiffness: 0.0 }).unwrap();
    model.with_joints([Joint::new("joint", DofVector::at(0), law)]).unwrap()
}

/// The chain's tip at `duration` after a force sin(2t) on it, by the semi-implicit Euler method in tiny steps.
pub(crate) fn plain_tip(viscous: [[f64; 3]; 3], mut laws: [Box<dyn JointElement>; 2], duration: f64) -> f64 {
    let (steps, mut x, mut v) = (1_000_000, [0.0; 3], [0.0; 3]);
    let dt = duration / f64::from(steps);
    for step in 0..steps {
        let mut joint = [[0.0], [0.0]];
        for ((law, u), force) in laws.iter_mut().zip([x[0], x[2] - x[1]]).zip(&mut joint) {
            law.trial(&[u], force, &mut [0.0]);
            law.commit(&[u]);
        }
        let applied = [-joint[0][0], joint[1][0], (2.0 * dt * f64::from(step)).sin() - joint[1][0]];
        let linear = |i: usize| (0..3).map(|j| STIFFNESS[i][j] * x[j] + viscous[i][j] * v[j]).sum::<f64>();
        v = std::array::from_fn(|i| v[i] + dt * (applied[i] - linear(i)) / MASSES[i]);
        x = std::array::from_fn(|i| x[i] + dt * v[i]);
    }
    x[2]
}

/// A spring and slider of a user's own, with nothing but the two required methods.
#[derive(Debug, Clone, Default)]
pub(crate) struct OwnSlider {
    slip: f64,
}

impl JointElement for OwnSlider {
    fn trial(&self, displacement: &[f64], force: &mut [f64], tangent: &mut [f64]) {
        let stuck = 4.0 * (displacement[0] - self.slip);
        (force[0], tangent[0]) = if stuck.abs() <= 1.0 { (stuck, 4.0) } else { (stuck.signum(), 0.0) };
    }

    fn commit(&mut self, displacement: &[f64]) {
        self.slip = self.slip.clamp(displacement[0] - 0.25, displacement[0] + 0.25);
    }
}

/// The kinds of the warnings.
pub(crate) fn kinds(diagnostics: &[Diagnostic]) -> Vec<DiagnosticKind> {
    diagnostics.iter().filter(|one| one.is_warning()).map(|one| one.kind).collect()
}
