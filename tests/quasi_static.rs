//! Statics and QSMA against closed forms and against each other, and a law from outside in every solver.

use std::f64::consts::{PI, TAU};

use hbm_aft::Epmc;
use integrators::{Initial, Transient};
use joint_models::{Cubic, Iwan4, Jenkins};
use qsma::{FullCycle, Preload, Qsma, Statics};
use structure::{
    Backbone, Damping, DofVector, Excitation, Joint, Model, Output, Probe, Quantity, Silent, Solver,
};

use crate::models::{MASSES, OwnSlider, chain, iwans, oscillator};
use crate::support::assert_near;

fn backbone(model: &Model, mode: usize, amplitudes: &[f64]) -> Backbone {
    Qsma::new(mode, amplitudes.to_vec()).backbone(model, &Silent).unwrap()
}

#[track_caller]
fn assert_same(a: &Backbone, b: &Backbone, frequency: f64, damping: f64) {
    assert_eq!(a.points.len(), b.points.len());
    for (a, b) in a.points.iter().zip(&b.points) {
        assert_near(a.frequency_hz, b.frequency_hz, frequency);
        assert_near(a.damping_ratio, b.damping_ratio, damping);
    }
}

#[test]
fn a_jenkins_oscillator_has_its_closed_form_backbone() {
    let point = backbone(&oscillator(2.0, 0.0, Jenkins::new(1.0, 4.0).unwrap()), 0, &[0.75]).points[0];
    let secant = 2.0 + 1.0 / 0.75;
    assert_near(point.frequency_hz, f64::sqrt(secant) / TAU, 1e-12);
    assert_near(point.damping_ratio, 4.0 * 0.5 / (TAU * secant * 0.75 * 0.75), 1e-12);
}

/// Equations 30 to 33 as printed: load by force, then integrate the first-loading curve.
#[test]
fn summing_the_joints_equals_the_papers_integral() {
    let model = chain(Damping::None, iwans());
    let modes = model.modes().unwrap();
    let inertia = (0..3).map(|dof| (dof, MASSES[dof] * modes.shapes()[(dof, 0)])).collect();
    let mut ramp = Statics::new(vec![(Excitation::Force(inertia), 1.5)], vec![1.0]);
    (ramp.steps, ramp.outputs) = (4000, vec![Output::new("q", Probe::Mode(0, Quantity::Displacement))]);
    let solution = ramp.solve(&model, &Silent).unwrap();
    let (q, factor) = (solution.column("q").unwrap(), solution.column("load_factor").unwrap());
    let work: f64 = (1..q.len()).map(|k| 0.75 * (factor[k] + factor[k - 1]) * (q[k] - q[k - 1])).sum();
    let (amplitude, point) = (q[4000], backbone(&model, 0, &[q[4000]]).points[0]);
    assert_near(point.frequency_hz, (1.5 / amplitude).sqrt() / TAU, 1e-7);
    assert_near(point.damping_ratio, 8.0 * (work - 0.75 * amplitude) / (TAU * 1.5 * amplitude), 1e-5);
}

#[test]
fn whole_cycles_confirm_masings_rules() {
    let (model, mut cycled) = (chain(Damping::None, iwans()), Qsma::new(0, vec![0.01, 0.3, 5.0]));
    cycled.full_cycle = Some(FullCycle::default());
    assert_same(
        &cycled.backbone(&model, &Silent).unwrap(),
        &backbone(&model, 0, &cycled.amplitudes),
        1e-7,
        1e-6,
    );
}

#[test]
fn a_free_pair_of_masses_is_an_oscillator_of_their_reduced_mass() {
    let law = || Iwan4::new(1.0, 6.0, -0.5, 0.1).unwrap();
    let pair = Model::new([[3.0, 0.0], [0.0, 1.5]], [[2.0, -2.0], [-2.0, 2.0]]).unwrap();
    let pair = pair.with_joints([Joint::new("bolt", DofVector::between(0, 1), law())]).unwrap();
    let amplitudes = [1e-6, 0.1, 10.0];
    assert_same(
        &backbone(&pair, 1, &amplitudes),
        &backbone(&oscillator(2.0, 0.0, law()), 0, &amplitudes),
        1e-9,
        1e-8,
    );
}

/// Once both its joints slip, nothing holds the link, and the tangent is singular but for round-off.
#[test]
fn a_link_that_slips_at_both_ends_stays_in_place() {
    let law = || Iwan4::new(1.0, 6.0, -0.5, 0.1).unwrap();
    let amplitudes: Vec<f64> = (0..40).map(|k| 1e-2 * 1.3f64.powi(k)).collect();
    let one_end =
        backbone(&oscillator(2.0, 0.0, Iwan4::new(2f64.sqrt(), 6.0, -0.5, 0.1).unwrap()), 0, &amplitudes);
    for link in (1..=20).map(|k| 0.013 * f64::from(k)) {
        let mass = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, link]];
        let model = Model::new(mass, [[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0; 3]]).unwrap();
        let joints = [0, 1].map(|end| Joint::new(format!("end{end}"), DofVector::between(end, 2), law()));
        assert_same(&backbone(&model.with_joints(joints).unwrap(), 1, &amplitudes), &one_end, 1e-6, 1e-6);
    }
}

#[test]
fn a_link_that_is_nearly_in_balance_slips_at_one_end() {
    let amplitudes: Vec<f64> = (0..30).map(|k| 1e-2 * 1.3f64.powi(k)).collect();
    let with_excess = |excess: f64| {
        let mass = [[1.0, 0.0, 0.0], [0.0, 1.0 + excess, 0.0], [0.0, 0.0, 0.01]];
        let model = Model::new(mass, [[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0; 3]]).unwrap();
        let law = || Iwan4::new(1.0, 6.0, -0.5, 0.1).unwrap();
        let joints = [0, 1].map(|end| Joint::new(format!("end{end}"), DofVector::between(end, 2), law()));
        backbone(&model.with_joints(joints).unwrap(), 1, &amplitudes)
    };
    for excess in (10..48).map(|power| 0.5f64.powi(power)) {
        assert_same(&with_excess(excess), &with_excess(0.0), 2e-2, 2e-2);
    }
}

#[test]
fn modes_are_taken_about_the_preloaded_state() {
    let preload = Preload::new(vec![(Excitation::Force(DofVector::at(0)), 10.0)]);
    let loaded = preload.apply(&oscillator(1.0, 0.0, Cubic::new(1.0).unwrap()), &Silent).unwrap();
    assert_near(loaded.displacement[0], 2.0, 1e-9);
    assert_near(backbone(&loaded.model, 0, &[1e-5]).points[0].frequency_hz, 13f64.sqrt() / TAU, 1e-8);
}

#[test]
fn a_law_from_outside_the_crates_runs_in_every_solver() {
    let models =
        [oscillator(2.0, 0.01, OwnSlider::default()), oscillator(2.0, 0.01, Jenkins::new(1.0, 4.0).unwrap())];
    let [own, ours] = models.each_ref().map(|model| backbone(model, 0, &[0.1, 0.5, 3.0]));
    assert_same(&own, &ours, 1e-10, 1e-4);
    let [own, ours] =
        models.each_ref().map(|model| Epmc::new(0, 3, vec![0.5, 3.0]).backbone(model, &Silent).unwrap());
    assert_same(&own, &ours, 1e-7, 1e-6);
    let mut kick = Transient::new(1e-3, 3.0 * PI);
    (kick.initial, kick.outputs) =
        (vec![Initial::Mode(0, 0.0, 4.0)], vec![Output::at("x", 0, Quantity::Displacement)]);
    let [own, ours] = models.each_ref().map(|model| kick.run(model, &Silent).unwrap());
    assert_near(own.0.column("x").unwrap()[9000], ours.0.column("x").unwrap()[9000], 1e-7);
    assert_near(own.1.energy.friction, ours.1.energy.friction, 1e-4);
}
