//! Loads, starts and peaks between the steps, and the judging and choosing of a step.

use std::f64::consts::{PI, TAU};

use integrators::{Initial, Load, Run, Scheme, Transient, Waveform};
use joint_models::{BoucWen, Dohner, Iwan4, Jenkins, JointElement, Spring};
use qsma::Preload;
use structure::{
    Damping, DiagnosticKind, DofVector, Excitation, Joint, JointQuantity, Model, Output, Probe, Quantity,
    Silent, Solver,
};

use crate::models::{OwnSlider, kinds, oscillator};
use crate::support::{OSCILLATOR, Scratch, assert_near};

fn loaded(
    dt: f64,
    duration: f64,
    (dof, start): (usize, f64),
    waveform: Waveform,
    quantity: Quantity,
) -> Transient {
    let mut transient = Transient::new(dt, duration);
    transient.loads.push(Load::new(Excitation::Force(DofVector::at(dof)), 1.0, waveform));
    transient.loads[0].start = start;
    transient.outputs.push(Output::at("y", dof, quantity));
    transient
}

fn run(transient: &Transient, model: &Model) -> (Vec<f64>, Run) {
    let (mut history, run) = transient.run(model, &Silent).unwrap();
    (history.columns.remove(1).values, run)
}

fn sine(omega: f64) -> Waveform {
    Waveform::Sine { frequency_hz: omega / TAU, phase: 0.0, duration: f64::INFINITY }
}

#[test]
fn steps_and_tables_keep_their_impulse_at_any_step() {
    let free = Model::new([[1.0]], [[0.0]]).unwrap();
    let loads = [
        (Waveform::Step { duration: 0.003 }, 0.003),
        (Waveform::Step { duration: 0.25 }, 0.25),
        (Waveform::Table { time: vec![0.01, 0.011, 0.014], value: vec![0.0, 5.0, 0.0] }, 0.01),
        (Waveform::Table { time: vec![0.1, 0.2, 0.4], value: vec![2.0, 1.0, 3.0] }, 0.55),
    ];
    for (waveform, impulse) in loads {
        for (dt, start) in [(0.1, 0.0), (0.1, 0.2), (0.05, 0.123), (0.007, 0.0), (0.3, 0.31)] {
            let mut transient = loaded(dt, 30.0, (0, start), waveform.clone(), Quantity::Velocity);
            for scheme in [Scheme::AVERAGE_ACCELERATION, Scheme::generalised_alpha(0.0).unwrap()] {
                transient.scheme = scheme;
                assert_near(*run(&transient, &free).0.last().unwrap(), impulse, 1e-9);
            }
        }
    }
}

/// Two masses that do not feel each other, at 1 and 100 rad/s.
fn slow_and_fast() -> Model {
    let model = Model::new([[1.0, 0.0], [0.0, 1.0]], [[1.0, 0.0], [0.0, 1e4]]).unwrap();
    model.with_damping(Damping::Modal(vec![0.01])).unwrap()
}

#[test]
fn the_step_is_judged_by_the_mode_that_responds() {
    let doubts = |dof, omega| {
        run(&loaded(0.01, 40.0, (dof, 0.0), sine(omega), Quantity::Displacement), &slow_and_fast())
            .1
            .diagnostics
    };
    assert_eq!(kinds(&doubts(1, 100.0)), [DiagnosticKind::TimeStep]);
    assert_eq!(doubts(0, 1.0), []);
    // Far below its resonance the fast mode only follows the load.
    assert_eq!(doubts(1, 1.0), []);
}

#[test]
fn a_tables_content_beyond_the_step_is_told_where_a_mode_feels_it() {
    let time: Vec<f64> = (0..4000).map(|k| 0.002 * f64::from(k)).collect();
    let value = time.iter().map(|t| (0.5 * t).sin() + 0.1 * (100.0 * t).sin()).collect();
    let table = Waveform::Table { time, value };
    // Twice and half this step average the fast part out just as well.
    let doubts = |dof| {
        run(&loaded(0.02 * TAU, 7.0, (dof, 0.0), table.clone(), Quantity::Displacement), &slow_and_fast())
            .1
            .warnings
    };
    assert!(doubts(1)[0].contains("mode 2 at 15.91"), "{:?}", doubts(1));
    assert_eq!(doubts(0), [""; 0]);
    let felt =
        run(&loaded(0.02 * TAU, 7.0, (0, 0.0), table, Quantity::Acceleration), &slow_and_fast()).1.warnings;
    assert!(felt[0].contains("detail between the steps"), "{felt:?}");
}

#[test]
fn the_estimate_is_near_the_true_error() {
    let mut transient = loaded(0.002, 8.0, (1, 0.0), sine(99.0), Quantity::Displacement);
    let coarse = run(&transient, &slow_and_fast()).1;
    transient.dt /= 50.0;
    let error = coarse.peaks[0] / run(&transient, &slow_and_fast()).1.peaks[0] - 1.0;
    assert!((0.7..2.0).contains(&(coarse.step_error.unwrap() / error.abs())), "{coarse:?} {error}");
}

#[test]
fn a_step_that_is_chosen_meets_its_tolerance_on_the_closed_form() {
    let model = oscillator(400.0, 0.0, Spring::new(0.0).unwrap());
    let mut steps = Vec::new();
    for tolerance in [1e-2, 1e-4] {
        let mut transient =
            loaded(1.0, 10.0, (0, 0.0), Waveform::HalfSine { duration: 0.05 }, Quantity::Displacement);
        transient.tolerance = Some(tolerance);
        let (history, run) = run(&transient, &model);
        let ratio = PI / 0.05 / 20.0;
        let size = 2.0 * ratio * 0.5f64.cos() / (ratio * ratio - 1.0) / 400.0;
        assert!(
            (history[history.len() - 1] - size * (20.0 * (10.0 - 0.025f64)).sin()).abs()
                < 3.0 * tolerance * size
        );
        assert_eq!(run.diagnostics, []);
        steps.push(run.steps);
    }
    assert!((6..=16).contains(&(steps[1] / steps[0])));
}

#[test]
fn a_study_chooses_its_step_and_its_peak_is_over_all_steps() {
    let hit = "[[analysis]]\nname = 'hit'\nkind = 'transient'\nduration = 3\nevery = 1000
        loads = [{ dof = 1, shape = 'haversine', duration = 0.01, amplitude = 7, start = 0.2 }]
        outputs = [{ name = 'a', dof = 1, quantity = 'acceleration' }]\n";
    let scratch = Scratch::new();
    assert!(!scratch.run(&format!("{OSCILLATOR}{hit}dt = 'auto'")).expect(0, &[]).stderr.contains("warning"));
    assert_near(scratch.summary()["analyses"]["hit"]["peak"]["a"].as_f64().unwrap(), 7.0, 2e-3);
    scratch.run(&format!("{OSCILLATOR}{hit}dt = 'small'")).expect(2, &["analysis.hit.dt", "\"auto\""]);
    scratch
        .run(&format!("{OSCILLATOR}{hit}dt = 1e-4\ntolerance = 0.1"))
        .expect(2, &["analysis.hit.tolerance"]);
    scratch
        .run(&format!("{OSCILLATOR}{hit}dt = 1e-4").replace("0.2 }", "20 }"))
        .expect(0, &["has no effect"]);
    assert_eq!(scratch.summary()["analyses"]["hit"]["diagnostics"][0]["kind"], "idle-load");
}

/// A mass, a spring of 50, and a node without mass on a slider.
fn with_massless_node() -> Model {
    let model = Model::new([[1.0, 0.0], [0.0, 0.0]], [[80.0, -50.0], [-50.0, 50.0]]).unwrap();
    model.with_joints([Joint::new("slider", DofVector::at(1), Jenkins::new(2.0, 900.0).unwrap())]).unwrap()
}

#[test]
fn a_massless_node_starts_in_equilibrium_and_a_start_of_its_own_is_refused() {
    let mut release = Transient::new(1e-3, 1.0);
    release.outputs.push(Output::at("node", 1, Quantity::Displacement));
    let with_node = |at: f64| vec![Initial::Displacement([(0, 0.5), (1, at)].into_iter().collect())];
    for initial in [with_node(0.0), with_node(0.46)] {
        release.initial = initial;
        let (node, run) = run(&release, &with_massless_node());
        assert_near(node[0], 0.5 - 2.0 / 50.0, 1e-9);
        assert!(run.energy.error() < 1e-4);
    }
    for initial in [with_node(0.1), vec![Initial::Velocity(DofVector::at(1))]] {
        release.initial = initial;
        assert!(release.check(&with_massless_node()).unwrap_err().to_string().contains("DOF 2"));
    }
}

#[test]
fn a_sudden_load_on_a_massless_node_creeps_through_its_dashpot() {
    let mut joint = Joint::new("mount", DofVector::at(1), Spring::new(4.0).unwrap());
    for (dashpot, expected) in [(0.0, [0.25, 0.25]), (2.0, [0.0, 0.25 * (1.0 - (-2f64).exp())])] {
        joint.dashpot = dashpot;
        let model = Model::new([[1.0, 0.0], [0.0, 0.0]], [[1.0, 0.0], [0.0, 0.0]])
            .unwrap()
            .with_joints([joint.clone()])
            .unwrap();
        let node = run(
            &loaded(1e-3, 1.0, (1, 0.0), Waveform::Step { duration: 9.0 }, Quantity::Displacement),
            &model,
        )
        .0;
        assert!((node[0] - expected[0]).abs() < 1e-5 && (node[1000] - expected[1]).abs() < 1e-5, "{dashpot}");
    }
}

#[test]
fn dissipation_under_a_preload_is_the_work_less_what_the_joint_holds() {
    let laws: [(Box<dyn JointElement>, f64); 4] = [
        (Box::new(BoucWen::new(1.0, 4.0, 1.5, 0.7).unwrap()), 4.0),
        (Box::new(Dohner::new(1.0, 0.5, 4.0, 0.5).unwrap()), 4.0),
        (Box::new(Jenkins::new(1.0, 4.0).unwrap()), 4.0),
        (Box::new(OwnSlider::default()), 4.0),
    ];
    for (law, stiffness) in laws {
        let model = Model::new([[1.0]], [[1.0]])
            .unwrap()
            .with_joints([Joint::with_axes("j", vec![DofVector::at(0)], law)])
            .unwrap();
        let model = Preload::new(vec![(Excitation::Force(DofVector::at(0)), 0.9)])
            .apply(&model, &Silent)
            .unwrap()
            .model;
        let mut ring = Transient::new(2e-3, 20.0);
        ring.initial.push(Initial::Mode(0, 0.0, 0.8));
        let read = |quantity| Output::new(format!("{quantity:?}"), Probe::Joints(vec![0], 0, quantity));
        ring.outputs = [JointQuantity::Deflection, JointQuantity::Force, JointQuantity::DissipatedEnergy]
            .map(read)
            .into();
        let history = ring.run(&model, &Silent).unwrap().0;
        let [u, force, lost] = [1, 2, 3].map(|column| &history.columns[column].values);
        let work: f64 = (1..u.len()).map(|k| 0.5 * (force[k] + force[k - 1]) * (u[k] - u[k - 1])).sum();
        let last = u.len() - 1;
        assert_near(lost[last], work - (force[last].powi(2) - force[0].powi(2)) / (2.0 * stiffness), 1e-4);
    }
}

#[test]
fn the_energy_balance_shows_a_coarse_step_whatever_the_law() {
    let laws: [Box<dyn JointElement>; 3] = [
        Box::new(BoucWen::new(1.0, 4.0, 1.0, 0.5).unwrap()),
        Box::new(Iwan4::new(1.0, 4.0, -0.5, 0.1).unwrap()),
        Box::new(OwnSlider::default()),
    ];
    for law in laws {
        let model = Model::new([[1.0]], [[1.0]])
            .unwrap()
            .with_joints([Joint::with_axes("j", vec![DofVector::at(0)], law)])
            .unwrap();
        let [coarse, fine] = [0.5, 0.01].map(|dt| {
            let mut ring = Transient::new(dt, 20.0);
            ring.initial.push(Initial::Mode(0, 0.0, 3.0));
            ring.run(&model, &Silent).unwrap().1.energy.error()
        });
        assert!(coarse > 5e-3 && fine < 1e-3, "{coarse} {fine}");
    }
}
