//! Floquet multipliers, shooting, and whole curves, against closed forms and time stepping.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use hbm_aft::{Curve, CurvePoint, Epmc, ForcedResponse, Frequencies, HarmonicLoad, Instability, Method};
use integrators::{Initial, Load, Transient, Waveform};
use joint_models::{BoucWen, Contact, Cubic, Dohner, Elastomer, Iwan4, Jenkins, JointElement, Spring};
use numerics::Complex64;
use qsma::Preload;
use structure::{
    Damping, DiagnosticKind, DofVector, Excitation, Joint, JointQuantity, Model, Output, Probe, Quantity,
    Silent, Solver,
};

use crate::harmonic::{by_stepping, curve, forced};
use crate::models::{OwnSlider, chain, iwans, kinds, oscillator};
use crate::support::{OSCILLATOR, Scratch, assert_near};

fn at(hz: f64) -> Frequencies {
    Frequencies::At(vec![hz])
}

fn by_shooting(mut forced: ForcedResponse) -> ForcedResponse {
    forced.method = Method::Shooting;
    forced.tolerance = Some(2e-3);
    forced
}

fn amplitudes(curve: &Curve) -> impl Iterator<Item = f64> {
    curve.points.iter().map(|point| point.outputs[0][1].norm())
}

/// The factor by which a time history closes in on its orbit in each period, between two of them.
fn settling(model: &Model, forced: &ForcedResponse, hz: f64, [from, to]: [usize; 2]) -> f64 {
    let mut transient = Transient::new(1.0 / (4000.0 * hz), 4.0 * to as f64 / hz);
    let cosine = Waveform::Sine { frequency_hz: hz, phase: FRAC_PI_2, duration: f64::INFINITY };
    transient.loads.push(Load::new(forced.loads[0].excitation.clone(), forced.loads[0].amplitude, cosine));
    transient.outputs = forced.outputs.clone();
    transient.check_step = false;
    let x = transient.run(model, &Silent).unwrap().0.columns.remove(1).values;
    // The change from one period to the next, summed over a few, so that a complex pair's beat evens out.
    let change = |period: usize| {
        (4000 * period..4000 * (period + 8)).map(|k| (x[k + 4000] - x[k]).powi(2)).sum::<f64>()
    };
    (change(to) / change(from)).powf(0.5 / (to - from) as f64)
}

#[test]
fn multipliers_give_the_rate_at_which_time_stepping_settles_for_every_law() {
    let laws: [Box<dyn JointElement>; 6] = [
        Box::new(Iwan4::new(1.0, 1.0, -0.5, 0.1).unwrap()),
        Box::new(Jenkins::new(0.05, 0.5).unwrap()),
        Box::new(BoucWen::new(0.1, 0.3, 1.0, 0.5).unwrap()),
        Box::new(Dohner::new(0.1, 0.4, 0.5, 0.1).unwrap()),
        Box::new(Cubic::new(0.1).unwrap()),
        Box::new(Contact::new(0, 0.5, 1.0, 0.0, 0.2).unwrap()),
    ];
    for law in laws {
        let model = oscillator(1.0, 0.03, Spring::new(0.0).unwrap());
        let model = model.with_joints([Joint::with_axes("j", vec![DofVector::at(0)], law)]).unwrap();
        let balance = forced(15, at(0.27), 0, 1.0);
        let expected = settling(&model, &balance, 0.27, [25, 60]);
        for forced in [by_shooting(balance.clone()), balance] {
            let point = curve(&forced, &model).points.remove(0);
            assert_near(point.multiplier.unwrap().norm().ln(), expected.ln(), 0.06);
        }
    }
}

#[test]
fn a_large_models_multipliers_on_a_few_modes_are_those_of_time_stepping() {
    let size = 30;
    let entry = |i: usize, j: usize| {
        [if i + 1 == size { 900.0 } else { 1800.0 }, -900.0].get(i.abs_diff(j)).copied().unwrap_or(0.0)
    };
    let model =
        Model::new(&numerics::Matrix::identity(size), &numerics::Matrix::from_fn(size, size, entry)).unwrap();
    // Stuck, this slider has a mode far above the load's harmonics, and slipping it has none.
    let model = model
        .with_joints([Joint::new("tip", DofVector::at(size - 1), Jenkins::new(0.3, 1e5).unwrap())])
        .unwrap();
    let model = model.with_damping(Damping::Rayleigh { mass: 0.02, stiffness: 0.002 }).unwrap();
    let forced = forced(15, at(0.33), size - 1, 20.0);
    let multiplier = curve(&forced, &model).points[0].multiplier.unwrap().norm();
    assert_near(multiplier.ln(), settling(&model, &forced, 0.33, [40, 100]).ln(), 0.1);
}

#[test]
fn a_period_doubling_is_found_under_a_dashpot_that_couples_the_modes() {
    let model = Model::new([[0.5, 0.0], [0.0, 0.5]], [[1.4, -0.4], [-0.4, 0.4]]).unwrap();
    let model = model.with_damping(Damping::Matrix(Arc::new([[4.02, -4.0], [-4.0, 4.02]].into()))).unwrap();
    let model = model
        .with_joints([Joint::new("stop", DofVector::at(0), Contact::new(0, 3.0, 1.0, 0.0, 0.04).unwrap())])
        .unwrap();
    for (hz, instability) in [(0.3, None), (0.42, Some(Instability::PeriodDoubling))] {
        let forced = forced(15, at(hz), 0, 1.0);
        let point = curve(&forced, &model).points.remove(0);
        assert_eq!(point.instability, instability);
        let [odd, even] = [301.0, 302.0].map(|periods| by_stepping(&model, &forced, hz, periods, vec![])[0]);
        assert_eq!((odd - even).norm() > 0.05 * odd.norm(), instability.is_some());
    }
}

#[test]
fn rubber_is_unstable_only_between_its_folds_and_an_outside_law_says_what_was_assumed() {
    let rubber = Elastomer::new(vec![0.0, 2.0], vec![1.0, 0.5], vec![0.02, 0.03]).unwrap();
    let range = Frequencies::Continuation { from_hz: 0.08, to_hz: 0.2 };
    let points = curve(&forced(1, range, 0, 0.04), &oscillator(0.0, 0.0, rubber)).points;
    assert_eq!(points.iter().filter(|point| point.fold).count(), 2);
    let grows = |point: &CurvePoint| point.multiplier.unwrap().norm() > 1.0;
    assert_eq!(points.chunk_by(|a, b| grows(a) == grows(b)).count(), 3);

    let [own, ours] =
        [oscillator(1.0, 0.02, OwnSlider::default()), oscillator(1.0, 0.02, Jenkins::new(1.0, 4.0).unwrap())]
            .map(|model| curve(&forced(15, at(0.3), 0, 2.0), &model));
    assert_near(own.points[0].multiplier.unwrap().norm(), ours.points[0].multiplier.unwrap().norm(), 1e-6);
    assert!(own.diagnostics[0].message.contains("nothing but its force") && ours.diagnostics.is_empty());
}

#[test]
fn friction_that_lands_in_every_period_has_no_false_folds() {
    let contact = Box::new(Contact::new(1, 2.2, 1.0, 0.35, 0.0).unwrap());
    let model = Model::new([[1.0, 0.0], [0.0, 1.0]], [[2.0, 0.2], [0.2, 1.0]]).unwrap();
    let model = model.with_damping(Damping::Rayleigh { mass: 0.03, stiffness: 0.0 }).unwrap();
    let model = model
        .with_joints([Joint::with_axes("pad", vec![DofVector::at(0), DofVector::at(1)], contact)])
        .unwrap();
    let model = Preload::new(vec![(Excitation::Force(DofVector::at(0)), -0.15)])
        .apply(&model, &Silent)
        .unwrap()
        .model;
    let mut forced = forced(7, Frequencies::Continuation { from_hz: 0.262, to_hz: 0.272 }, 0, 0.25);
    forced.samples = Some(128);
    let points = curve(&forced, &model).points;
    assert!(
        points.windows(2).any(|pair| pair[1].frequency_hz < pair[0].frequency_hz),
        "the curve has no saw-tooth"
    );
    assert!(points.iter().all(|point| point.stable && !point.fold));
}

#[test]
fn a_range_inside_an_overhang_holds_all_three_roots_of_the_cubic() {
    for (k3, load, from_hz, to_hz) in [(1.0, 0.2, 0.24, 0.26), (1.0, 0.2, 0.28, 0.5), (-0.1, 0.1, 0.1, 0.13)]
    {
        let model = oscillator(1.0, 0.05, Cubic::new(k3).unwrap());
        let traced = curve(&forced(1, Frequencies::Continuation { from_hz, to_hz }, 0, load), &model);
        let omega = TAU * from_hz;
        let balance = |a: f64| a * (1.0 - omega * omega + 0.75 * k3 * a * a).hypot(0.05 * omega) - load;
        let roots =
            (0..50_000).map(|k| 1e-4 * f64::from(k)).filter(|a| balance(*a) * balance(a + 1e-4) < 0.0);
        let at_start = amplitudes(&traced).zip(&traced.points).filter(|pair| pair.1.frequency_hz == from_hz);
        let mut found: Vec<f64> = at_start.map(|pair| pair.0).collect();
        found.sort_by(f64::total_cmp);
        assert_eq!((found.len(), roots.clone().count()), (3, 3), "{k3}: {found:?}");
        found.iter().zip(roots).for_each(|(found, root)| assert!((found - root).abs() < 2e-4));
    }
}

#[test]
fn a_stop_that_only_the_upper_branch_touches_is_found_from_inside_its_overhang() {
    let model = oscillator(1.0, 0.02, Contact::new(0, 3.0, 1.0, 0.0, 1.0).unwrap());
    let balance = forced(9, Frequencies::Continuation { from_hz: 0.185, to_hz: 0.19 }, 0, 0.15);
    let [ours, shot] = [balance.clone(), by_shooting(balance)]
        .map(|forced| amplitudes(&curve(&forced, &model)).fold(0.0, f64::max));
    assert!(ours > 1.5);
    assert_near(ours, shot, 5e-3);
}

#[test]
fn shooting_solves_a_stiff_slider_and_harmonic_balance_knows_that_it_cannot() {
    let model = oscillator(1.0, 0.02, Jenkins::new(0.85, 8e3).unwrap());
    let mut balance = forced(15, at(0.21), 0, 1.0);
    let stepped = by_stepping(&model, &balance, 0.21, 30.0, vec![])[0].norm();
    let shot = curve(&by_shooting(balance.clone()), &model);
    assert_near(amplitudes(&shot).sum(), stepped, 0.01);
    assert_eq!(shot.diagnostics, []);
    let few = curve(&balance, &model);
    assert!((amplitudes(&few).sum::<f64>() / stepped - 1.0).abs() > 0.05);
    assert!(kinds(&few.diagnostics) == [DiagnosticKind::Truncation] && few.warnings[0].contains("`joint`"));
    balance.tolerance = Some(0.02);
    assert_near(amplitudes(&curve(&balance, &model)).sum(), stepped, 0.02);
}

#[test]
fn shooting_follows_a_stiff_stop_as_a_slow_sweep_does() {
    let model = oscillator(1.0, 0.02, Contact::new(0, 800.0, 1.0, 0.0, 1.0).unwrap());
    let forced = by_shooting(forced(9, Frequencies::even(0.165, 0.2, 4).unwrap(), 0, 0.2));
    let last = curve(&forced, &model).points.pop().unwrap();
    let terms = || last.outputs[0].iter().zip(0..);
    let state = Initial::Mode(
        0,
        terms().map(|(x, _)| x.re).sum(),
        terms().map(|(x, h)| -x.im * f64::from(h) * TAU * 0.2).sum(),
    );
    assert!(last.stable && last.outputs[0][1].norm() > 1.0);
    assert_near(
        last.outputs[0][1].norm(),
        by_stepping(&model, &forced, 0.2, 200.0, vec![state])[0].norm(),
        0.01,
    );
}

#[test]
fn both_methods_agree_with_loads_at_several_harmonics_in_every_output() {
    let mut balance = forced(21, at(0.13), 2, 0.3);
    let mut second = HarmonicLoad::new(Excitation::Ground((0..3).map(|dof| (dof, 1.0)).collect()), 0.2);
    (second.harmonic, second.phase) = (2, 0.7);
    balance.loads.push(second);
    balance.outputs.push(Output::at("a", 0, Quantity::Acceleration));
    balance.outputs.push(Output::new("f", Probe::Joints(vec![1], 0, JointQuantity::Force)));
    let model = chain(Damping::Parts(vec![0.05]), iwans());
    let [ours, shot] =
        [balance.clone(), by_shooting(balance)].map(|forced| curve(&forced, &model).points.remove(0));
    for output in 0..3 {
        (1..=3).for_each(|h| {
            assert!((ours.outputs[output][h] - shot.outputs[output][h]).norm() < 5e-3 * shot.peaks[output])
        });
        assert_near(ours.peaks[output], shot.peaks[output], 0.02);
        assert_near(ours.rms[output], shot.rms[output], 5e-3);
    }
}

#[test]
fn two_harmonics_on_a_linear_mass_with_a_loss_factor_have_their_closed_form() {
    let model =
        oscillator(3.0, 0.0, Spring::new(1.0).unwrap()).with_damping(Damping::LossFactor(0.1)).unwrap();
    let mut forced = forced(3, at(0.2), 0, 1.0);
    forced.loads.push(forced.loads[0].clone());
    forced.loads[1].harmonic = 3;
    let point = curve(&forced, &model).points.remove(0);
    let [first, third] = [1.0, 3.0].map(|h: f64| Complex64::new(4.0 - (h * TAU * 0.2).powi(2), 0.3).inv());
    assert!((point.outputs[0][1] - first).norm() + (point.outputs[0][3] - third).norm() < 1e-9);
    let value = |k: i32| {
        (first * Complex64::cis(1e-3 * f64::from(k)) + third * Complex64::cis(3e-3 * f64::from(k))).re
    };
    assert_near(point.peaks[0], (0..6284).map(value).fold(0.0, f64::max), 1e-4);
    assert_near(point.rms[0], (0.5 * (first.norm_sqr() + third.norm_sqr())).sqrt(), 1e-9);
    assert_near(
        Epmc::new(0, 1, vec![1.0]).backbone(&model, &Silent).unwrap().points[0].damping_ratio,
        0.3 / 8.0,
        1e-9,
    );
}

#[test]
fn a_nonlinear_mode_chooses_its_harmonics() {
    let model = oscillator(1.0, 0.0, Contact::new(0, 24.0, 1.0, 0.0, 1e-3).unwrap());
    let mut epmc = Epmc::new(0, 1, vec![100.0]);
    assert_eq!(kinds(&epmc.solve(&model, &Silent).unwrap().diagnostics()), [DiagnosticKind::Truncation]);
    epmc.tolerance = Some(1e-3);
    let found = epmc.backbone(&model, &Silent).unwrap();
    assert_near(TAU * found.points[0].frequency_hz, 2.0 / (1.0 + 0.2), 1e-3);
    assert_eq!(found.diagnostics, []);
}

#[test]
fn a_study_shoots_chooses_harmonics_and_can_switch_multipliers_off() {
    let keys = "from_hz = 1.3\nto_hz = 1.7\nloads = [{ dof = 1, amplitude = 0.5 }]\noutputs = [{ name = 'x', dof = 1 }]";
    let analysis = |name: &str, own: &str| format!("[[analysis]]\nname = '{name}'\n{own}\n{keys}\n");
    let all = [
        analysis("shot", "kind = 'shooting'"),
        analysis("auto", "kind = 'hbm'\nharmonics = 'auto'"),
        analysis("plain", "kind = 'hbm'\nharmonics = 3\nstability = false"),
    ];
    let scratch = Scratch::new();
    assert!(!scratch.run(&format!("{OSCILLATOR}{}", all.concat())).expect(0, &[]).stderr.contains("warning"));
    let peak = |name: &str| scratch.column(&format!("out/{name}.peaks.csv"), "x_peak")[0];
    assert_near(peak("shot"), peak("auto"), 5e-3);
    assert!(scratch.column("out/auto.csv", "multiplier").iter().all(|&multiplier| multiplier < 1.0));
    let test = |name: &str| scratch.summary()["analyses"][name]["stability_test"].clone();
    assert!(test("shot") == "floquet" && test("plain") == "folds");
}
