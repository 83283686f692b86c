//! Harmonic balance against TMDSimPy, and with many joints.

use std::fmt::Write;

use anyhow::Result;

use super::bench::{Bench, Target, output_of, seconds};

const RESPONSE: &str = "[[analysis]]
    name = 'frf'
    kind = 'hbm'
    harmonics = 5
    from_hz = 1800.0
    to_hz = 2600.0
    points = 201
    loads = [{ dof = 5, amplitude = 100.0 }]
    outputs = [{ name = 'x', dof = 5 }]";

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let mut ours = bench.study("stack", &format!("{}{RESPONSE}", bench.stack()?))?;
    let time = seconds(21, || output_of(&mut ours))?;
    bench.record("the stack, 5 harmonics, 201 points, whole process", 1e3 * time, "ms", Target::None);
    let Some(checkout) = bench.arguments.tmdsimpy.clone() else {
        println!("  skipped the comparison: give your checkout of TMDSimPy with --tmdsimpy");
        return Ok(());
    };
    if let Some(mut peer) = bench.peer("tmdsimpy_stack.py", "scipy") {
        peer.arg(checkout).arg(bench.stack_folder()?);
        bench.compare(("TMDSimPy", 300.0), &mut peer, ("stack.out/frf.csv", "x_amplitude"), time)?;
    }
    Ok(())
}

/// A bar of unit mass and stiffness in `masses` pieces, with an Iwan joint beside every fiftieth of its length.
fn bar(bench: &Bench, masses: usize) -> Result<String> {
    let (size, header) = (masses as f64, "%%MatrixMarket matrix coordinate real symmetric");
    let (mut mass, mut stiffness) = (String::new(), String::new());
    for i in 1..=masses {
        writeln!(mass, "{i} {i} {}", 1.0 / size)?;
        writeln!(stiffness, "{i} {i} {}", if i < masses { 2.0 * size } else { size })?;
        if i > 1 {
            writeln!(stiffness, "{i} {} {}", i - 1, -size)?;
        }
    }
    for (name, entries) in [("M", mass), ("K", stiffness)] {
        let text = format!("{header}\n{masses} {masses} {}\n{entries}", entries.lines().count());
        std::fs::write(bench.scratch.join(format!("{name}{masses}.mtx")), text)?;
    }
    let mut study = format!(
        "[model]\nmass = 'M{masses}.mtx'\nstiffness = 'K{masses}.mtx'\ndamping = {{ modal = 0.005 }}\n"
    );
    for k in 1..=50 {
        let (to, from) = (k * masses / 50, (k - 1) * masses / 50);
        let dofs = if from == 0 { vec![to] } else { vec![to, from] };
        writeln!(study, "[[joint]]\nname = 'j{k}'\nlaw = 'iwan4'\ndofs = {dofs:?}")?;
        writeln!(study, "fs = 1.0\nkt = 25.0\nchi = -0.5\nbeta = 0.1")?;
    }
    Ok(format!(
        "{study}[[analysis]]
        name = 'frf'
        kind = 'hbm'
        harmonics = 7
        from_hz = 0.24
        to_hz = 0.34
        points = 101
        loads = [{{ dof = {masses}, amplitude = 0.1 }}]
        outputs = [{{ name = 'tip', dof = {masses} }}]"
    ))
}

pub(super) fn large(bench: &mut Bench) -> Result<()> {
    let mut times = Vec::new();
    for masses in [100, 1000] {
        let mut ours = bench.study(&format!("bar{masses}"), &bar(bench, masses)?)?;
        times.push(seconds(3, || output_of(&mut ours))?);
        let what = format!("50 joints, 7 harmonics, 101 points, {masses} DOFs");
        bench.record(&what, times[times.len() - 1], "s", Target::None);
        bench.record_memory("its memory", &ours, Target::AtMost(500.0))?;
    }
    bench.record("ten times the DOFs take", times[1] / times[0], "times as long", Target::None);
    Ok(())
}
