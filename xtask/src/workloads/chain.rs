//! Time stepping against OpenSees, and QSMA inside the process.

use anyhow::{Context, Result};
use qsma::Qsma;
use structure::Silent;
use study::{Document, Study};

use super::bench::{Bench, Target, output_of, seconds};

/// Unit masses on springs of 1e6, with a weaker spring and an Iwan joint after each third of the chain.
pub(super) fn study(masses: usize, duration: f64, every: usize) -> String {
    let joints = [masses.div_ceil(3), 2 * masses.div_ceil(3)];
    let spring = |to: usize| match to {
        _ if to > masses => 0.0,
        _ if joints.contains(&to) => 2e5,
        _ => 1e6,
    };
    let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
        (1..=masses).map(|i| (1..=masses).map(|j| entry(i, j)).collect()).collect()
    };
    let mass = matrix(&|i, j| f64::from(i == j));
    let stiffness = matrix(&|i, j| match i.abs_diff(j) {
        0 => spring(i) + spring(i + 1),
        1 => -spring(i.max(j)),
        _ => 0.0,
    });
    let joint = |to: usize| {
        format!(
            "{{ name = 'j{to}', law = 'iwan4', dofs = [{to}, {}], fs = 400, kt = 8e5, chi = -0.65, beta = 0.004 }}",
            to - 1
        )
    };
    format!(
        "joint = [{}, {}]
        [model]
        mass = {mass:?}
        stiffness = {stiffness:?}
        damping = {{ rayleigh = {{ mass = 0.1, stiffness = 1e-6 }} }}
        [[analysis]]
        name = 'ringdown'
        kind = 'transient'
        dt = 5e-5
        duration = {duration}
        every = {every}
        loads = [{{ dof = {masses}, shape = 'half-sine', amplitude = 500.0, duration = 0.05 }}]
        outputs = [{{ name = 'tip', dof = {masses} }}]",
        joint(joints[0]),
        joint(joints[1])
    )
}

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let mut ours = bench.study("chain", &study(50, 10.0, 400))?;
    let time = seconds(21, || output_of(&mut ours))?;
    bench.record("50 masses, 200,000 steps, whole process", 1e3 * time, "ms", Target::None);
    bench.record_memory("its memory", &ours, Target::AtMost(50.0))?;
    if let Some(mut peer) = bench.peer("opensees_chain.py", "openseespy.opensees") {
        bench.compare(("OpenSees", 200.0), &mut peer, ("chain.out/ringdown.csv", "tip"), time)?;
    }
    for (what, name, text) in
        [("steps", "long", study(50, 100.0, 400)), ("masses", "wide", study(500, 10.0, 400))]
    {
        let mut larger = bench.study(name, &text)?;
        let growth = seconds(3, || output_of(&mut larger))? / time;
        bench.record(&format!("ten times the {what} take"), growth, "times as long", Target::None);
        bench.record_memory("and", &larger, Target::None)?;
    }
    Ok(())
}

pub(super) fn quasi_static(bench: &mut Bench) -> Result<()> {
    let text = format!("analysis = [{{ name = 'modes', kind = 'modes' }}]\n{}", bench.stack()?);
    let study = Study::new(&Document::parse(&text, "stack.toml")?, &Silent)?;
    let model = study.model().context("the study has no model")?;
    let qsma = Qsma::new(0, (0..200).map(|k| 1e-9 * 1e6f64.powf(f64::from(k) / 199.0)).collect());
    let time = seconds(1001, || Ok(qsma.backbone(model, &Silent)?))?;
    bench.record("200 amplitudes on the stack", 1e3 * time, "ms", Target::AtMost(1.0));
    let anew = || Ok(qsma.backbone(&model.clone().with_joints(model.joints().to_vec())?, &Silent)?);
    bench.record("with its eigenproblem", 1e3 * seconds(1001, anew)?, "ms", Target::AtMost(1.0));
    Ok(())
}
