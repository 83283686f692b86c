//! QSMA where Masing's rules or a single mode do not hold: the right answer, or a word of doubt.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use hbm_aft::Epmc;
use joint_models::{Contact, Cubic, Iwan4, Jenkins, JointElement, Polynomial};
use qsma::{Preload, Qsma};
use structure::{Backbone, Damping, DiagnosticKind, DofVector, Excitation, Joint, Model, Silent, Solver};

use crate::models::{chain, iwans, kinds, oscillator};
use crate::support::{Scratch, assert_near};

fn qsma(model: &Model, mode: usize, amplitudes: &[f64]) -> Backbone {
    Qsma::new(mode, amplitudes.to_vec()).backbone(model, &Silent).unwrap()
}

fn stop(name: &str, axis: DofVector, kn: f64, gap: f64) -> Joint {
    Joint::new(name, axis, Contact::new(0, kn, kn, 0.0, gap).unwrap())
}

#[test]
fn a_stop_on_either_side_gives_the_period_of_the_piecewise_motion() {
    for (sign, kn) in [(1.0, 30.0), (-1.0, 30.0), (1.0, 1e6)] {
        let joint = stop("stop", DofVector::at(0).scaled(sign).collect(), kn, 0.5);
        let model = Model::new([[1.0]], [[1.0]]).unwrap().with_joints([joint]).unwrap();
        // The free side reaches 3. In contact the mass swings about the place where both springs balance.
        let (reach, rate): (f64, f64) = (3.0, (1.0 + kn).sqrt());
        let from_centre = 0.5 / (1.0 + kn);
        let swing = from_centre.hypot((reach * reach - 0.25).sqrt() / rate);
        let period = PI + 2.0 * (0.5 / reach).asin() + 2.0 * (from_centre / swing).acos() / rate;
        let found = qsma(&model, 0, &[0.2, 0.5 * (reach + 0.5 - from_centre + swing)]);
        assert_near(found.points[0].frequency_hz, 1.0 / TAU, 1e-9);
        assert_near(found.points[1].frequency_hz, period.recip(), 0.01);
        assert_eq!(found.diagnostics, []);
    }
}

#[test]
fn open_pairs_of_a_preloaded_model_close_one_at_a_time() {
    let stiffness = [[5.0, -2.0, -2.0], [-2.0, 2.0, 0.0], [-2.0, 0.0, 2.0]];
    let model = Model::new([[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]], stiffness).unwrap();
    let stops = [
        stop("below", DofVector::at(1), 1e7, 1e-6),
        stop("above", DofVector::at(2).scaled(-1.0).collect(), 1e7, 1e-6),
    ];
    let preload = Preload::new(vec![(Excitation::Force(DofVector::at(0)), 1e-9)]);
    let loaded = preload.apply(&model.with_joints(stops).unwrap(), &Silent).unwrap().model;
    assert_near(qsma(&loaded, 0, &[1.0]).points[0].frequency_hz, 3f64.sqrt() / TAU, 1e-4);
}

#[test]
fn a_quadratic_spring_softens_by_its_perturbation_formula() {
    let model = oscillator(1.0, 0.0, Polynomial::new(vec![0.0, 0.5]).unwrap());
    let shift = TAU * qsma(&model, 0, &[0.1]).points[0].frequency_hz - 1.0;
    assert_near(shift, -5.0 / 12.0 * 0.25 * 0.01, 0.02);
}

#[test]
fn friction_that_lifts_off_agrees_with_the_nonlinear_mode() {
    let contact = Box::new(Contact::new(1, 3.0, 1.0, 0.2, 0.0).unwrap());
    let model = Model::new([[0.02, 0.0], [0.0, 1.0]], [[8.0, 1.5], [1.5, 6.0]]).unwrap();
    let model = model
        .with_joints([Joint::with_axes("foot", vec![DofVector::at(0), DofVector::at(1)], contact)])
        .unwrap();
    let loaded =
        Preload::new(vec![(Excitation::Force(DofVector::at(0)), -1.0)]).apply(&model, &Silent).unwrap().model;
    let ours = Qsma::new(0, vec![1.5]).solve(&loaded, &Silent).unwrap();
    let theirs = Epmc::new(0, 9, vec![1.5]).backbone(&loaded, &Silent).unwrap().points[0];
    assert_eq!(ours.scalars["full_cycle"], true);
    assert_near(ours.backbones[0].points[0].frequency_hz, theirs.frequency_hz, 0.01);
    assert_near(ours.backbones[0].points[0].damping_ratio, theirs.damping_ratio, 0.05);
}

#[test]
fn a_joint_that_another_unloads_is_followed_through_whole_cycles() {
    // While the first slider sticks it drags the massless node along. Once it slips, a lever pulls the node back.
    let model = Model::new([[1.0, 0.0], [0.0, 0.0]], [[3.0, 1.0], [1.0, 1.0]]).unwrap();
    let joints = [
        Joint::new("drag", DofVector::between(0, 1), Jenkins::new(2.0, 20.0).unwrap()),
        Joint::new("brake", DofVector::at(1), Jenkins::new(0.2, 10.0).unwrap()),
    ];
    let model = model.with_joints(joints).unwrap();
    let mut cycled = Qsma::new(0, vec![1.9]);
    let ours = cycled.solve(&model, &Silent).unwrap();
    let by_masing = cycled.solve_unjudged(&model, &Silent).unwrap();
    cycled.full_cycle = Some(qsma::FullCycle::default());
    let ratio = |solution: &structure::Solution| solution.column("damping_ratio").unwrap()[0];
    let right = ratio(&cycled.solve(&model, &Silent).unwrap());
    assert_near(ratio(&ours), right, 1e-9);
    assert!((ratio(&by_masing) / right - 1.0).abs() > 0.03);
}

#[test]
fn the_viscous_part_follows_the_slipping_motion() {
    let law = || Jenkins::new(1.0, 24.0).unwrap();
    let viscous = |model: &Model| {
        let point = qsma(model, 0, &[1e3]).points[0];
        point.damping_ratio - point.joint_damping_ratio.unwrap()
    };
    assert_near(viscous(&oscillator(1.0, 0.1, law())), 0.05, 1e-3);
    for damping in [Damping::LossFactor(0.1), Damping::Parts(vec![0.05])] {
        assert_near(viscous(&oscillator(1.0, 0.0, law()).with_damping(damping).unwrap()), 0.05, 2e-3);
    }
    let dashpot = Damping::Matrix(Arc::new([[0.02, -0.02, 0.0], [-0.02, 0.02, 0.0], [0.0; 3]].into()));
    let model = chain(dashpot, iwans());
    let theirs = Epmc::new(0, 3, vec![300.0]).backbone(&model, &Silent).unwrap().points[0];
    assert_near(qsma(&model, 0, &[300.0]).points[0].damping_ratio, theirs.damping_ratio, 0.1);
}

#[test]
fn repeated_and_close_modes_are_named() {
    let with_split = |split: f64| {
        let model = Model::new([[1.0, 0.0], [0.0, 1.0]], [[96.4 + split, -4.8], [-4.8, 93.6]]).unwrap();
        let law: Box<dyn JointElement> = Box::new(Iwan4::new(1.0, 10.0, -0.5, 0.1).unwrap());
        model
            .with_joints([Joint::with_axes("j", vec![[(0, 0.6), (1, 0.8)].into_iter().collect()], law)])
            .unwrap()
    };
    for split in [0.0, 2.0] {
        assert_eq!(kinds(&qsma(&with_split(split), 0, &[0.2]).diagnostics), [DiagnosticKind::CloseModes]);
    }
    assert_eq!(qsma(&with_split(400.0), 0, &[0.2]).diagnostics, []);
    let converted = qsma(&with_split(0.0), 0, &[0.2]).in_quantity(structure::Quantity::Velocity);
    assert_eq!(kinds(&converted.diagnostics), [DiagnosticKind::CloseModes]);
    let nonlinear = Epmc::new(0, 3, vec![0.01]).solve(&with_split(0.0), &Silent).unwrap();
    assert_eq!(kinds(&nonlinear.diagnostics()), [DiagnosticKind::CloseModes]);
}

#[test]
fn the_secant_of_a_cubic_spring_is_doubted_by_its_true_error() {
    let model = oscillator(1.0, 0.0, Cubic::new(1.0).unwrap());
    assert_eq!(qsma(&model, 0, &[0.1]).diagnostics, []);
    let found = qsma(&model, 0, &[1.0]);
    assert_eq!(kinds(&found.diagnostics), [DiagnosticKind::QuasiStatic]);
    // The elliptic integral gives ω = 1.31778, and the secant √2.
    assert_near(found.diagnostics[0].estimate.unwrap(), 1.0 - 1.31778 / 2f64.sqrt(), 0.03);
}

const FIT: &str = "[[analysis]]\nname = 'fit'\nkind = 'calibrate'\ngenerations = 5\npopulation = 12
    targets = [{ mode = 1, file = 'target.csv' }]\n";

fn with_target(model: &Model, amplitudes: Vec<f64>) -> Scratch {
    let points = Epmc::new(0, 9, amplitudes).backbone(model, &Silent).unwrap().points;
    let rows = points
        .iter()
        .map(|point| format!("{},{},{}\n", point.amplitude, point.frequency_hz, point.damping_ratio));
    let scratch = Scratch::new();
    scratch
        .write("target.csv", format!("amplitude,frequency_hz,damping_ratio\n{}", rows.collect::<String>()));
    scratch
}

#[test]
fn a_calibration_picks_a_forward_model_that_suits_the_law() {
    let scratch =
        with_target(&oscillator(1.0, 0.002, Cubic::new(0.7).unwrap()), vec![0.1, 0.2, 0.4, 0.6, 0.8]);
    let study = format!(
        "model = {{ mass = [[1]], stiffness = [[1]], damping = {{ matrix = [[0.002]] }} }}
        joint = [{{ name = 'c', law = 'polynomial', dofs = [1], coefficients = [0, 0, 5] }}]
        {FIT}parameters = [{{ joint = 'c', name = 'coefficients.3', min = 0.01, max = 100 }}]"
    );
    assert!(!scratch.run(&study).expect(0, &[]).stderr.contains("warning"));
    let fit = &scratch.summary()["analyses"]["fit"];
    assert_near(fit["parameters"]["c.coefficients.3"].as_f64().unwrap(), 0.7, 1e-3);
    assert_eq!(fit["forward"][0]["method"], "epmc");
}

#[test]
fn a_calibration_by_qsma_reports_its_gap_to_epmc() {
    let scratch =
        with_target(&oscillator(1.0, 0.002, Jenkins::new(1.0, 3.0).unwrap()), vec![0.2, 0.5, 1.0, 2.0, 4.0]);
    let study = format!(
        "model = {{ mass = [[1]], stiffness = [[1]], damping = {{ matrix = [[0.002]] }} }}
        joint = [{{ name = 'j', law = 'jenkins', dofs = [1], fs = 3, kt = 3 }}]
        {FIT}parameters = [{{ joint = 'j', name = 'fs', min = 0.1, max = 10 }}]"
    );
    scratch.run(&study).expect(0, &["warning", "EPMC differs from QSMA"]);
    assert!(
        scratch.summary()["analyses"]["fit"]["forward"][0]["epmc_frequency_gap"].as_f64().unwrap() > 0.05
    );
}
