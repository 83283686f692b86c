//! What a workload measures with.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::Arguments;
use crate::ministack::{BETA, CHI, FS, KT, VISCOUS};
pub(super) use crate::output_of;
use crate::{root, short, target_folder};

/// What a figure should meet. A miss is shown, and fails nothing: timings depend on the machine.
#[derive(Debug, Clone, Copy)]
pub(super) enum Target {
    None,
    AtLeast(f64),
    AtMost(f64),
}

pub(super) struct Bench {
    name: &'static str,
    binary: PathBuf,
    pub(super) arguments: Arguments,
    /// This workload's folder under target/, for the files that it makes.
    pub(super) scratch: PathBuf,
    pub(super) rows: Vec<Value>,
}

impl Bench {
    pub(super) fn new(name: &'static str, arguments: &Arguments, binary: &Path) -> Result<Self> {
        let scratch = target_folder(&format!("bench/{name}"))?;
        Ok(Self { name, binary: binary.to_owned(), arguments: arguments.clone(), scratch, rows: Vec::new() })
    }

    pub(super) fn record(&mut self, quantity: &str, value: f64, unit: &str, target: Target) {
        let (goal, met) = match target {
            Target::None => (String::new(), true),
            Target::AtLeast(least) => (format!("  (at least {})", short(least)), value >= least),
            Target::AtMost(most) => (format!("  (at most {})", short(most)), value <= most),
        };
        println!("  {quantity}: {} {unit}{goal}{}", short(value), if met { "" } else { "  MISSED" });
        self.rows.push(
            json!({ "workload": self.name, "quantity": quantity, "value": value, "unit": unit, "met": met }),
        );
    }

    /// Records the peak memory of one more run, which takes GNU time.
    pub(super) fn record_memory(&mut self, quantity: &str, command: &Command, target: Target) -> Result<()> {
        match self.megabytes(command)? {
            Some(megabytes) => self.record(quantity, megabytes, "MB", target),
            None => println!("  {quantity}: skipped, for want of GNU time"),
        }
        Ok(())
    }

    pub(super) fn megabytes(&self, command: &Command) -> Result<Option<f64>> {
        let (mut timed, log) = (Command::new("/usr/bin/time"), self.scratch.join("memory.txt"));
        if !Command::new(timed.get_program())
            .arg("--version")
            .output()
            .is_ok_and(|found| found.status.success())
        {
            return Ok(None);
        }
        output_of(
            timed.args(["-f", "%M", "-o"]).arg(&log).arg(command.get_program()).args(command.get_args()),
        )?;
        Ok(Some(std::fs::read_to_string(log)?.trim().parse::<f64>()? * 1024.0 / 1e6))
    }

    /// The median time of a long command and its peak memory, from the same runs.
    pub(super) fn seconds_and_megabytes(
        &self,
        runs: usize,
        command: &mut Command,
    ) -> Result<(f64, Option<f64>)> {
        let mut megabytes = None;
        let time = seconds(runs, || {
            megabytes = self.megabytes(command)?;
            if megabytes.is_none() { output_of(command).map(drop) } else { Ok(()) }
        })?;
        Ok((time, megabytes))
    }

    /// The release binary, with no arguments yet.
    pub(super) fn microslip(&self) -> Command {
        Command::new(&self.binary)
    }

    /// Writes a study into the scratch folder. The command runs it into `<name>.out` there.
    pub(super) fn study(&self, name: &str, text: &str) -> Result<Command> {
        let (study, mut command) = (self.scratch.join(format!("{name}.toml")), self.microslip());
        std::fs::write(&study, text)?;
        command.arg("run").arg(&study).arg("--out").arg(study.with_extension("out"));
        Ok(command)
    }

    /// The `[model]` and the two joints of the stack, with the Ministack paper's parameters.
    pub(super) fn stack(&self) -> Result<String> {
        let folder = self.stack_folder()?;
        let (mass, stiffness) = (folder.join("M.mtx"), folder.join("K.mtx"));
        let joint = |name: &str, dofs: [usize; 2]| {
            format!(
                "[[joint]]\nname = {name:?}\nlaw = \"iwan4\"\ndofs = {dofs:?}\n\
                 fs = {FS:?}\nkt = {KT:?}\nchi = {CHI}\nbeta = {BETA}\n"
            )
        };
        Ok(format!(
            "[model]\nmass = {mass:?}\nstiffness = {stiffness:?}\nfixed = [6]\ndamping = {{ modal = {VISCOUS} }}\n{}{}",
            joint("slug-foam", [1, 2]),
            joint("foam-can", [3, 4])
        ))
    }

    pub(super) fn stack_folder(&self) -> Result<PathBuf> {
        let folder = root().join(&self.arguments.stack);
        folder.canonicalize().with_context(|| format!("there is no stack model at {}", folder.display()))
    }

    /// Python on a script in xtask/peers, or nothing, with a message, if it cannot import `modules`.
    pub(super) fn peer(&self, script: &str, modules: &str) -> Option<Command> {
        let python = || Command::new(&self.arguments.python);
        if output_of(python().args(["-c", &format!("import {modules}")])).is_err() {
            println!("  skipped the comparison: {} cannot import {modules}", self.arguments.python.display());
            return None;
        }
        let mut command = python();
        command.arg(root().join("xtask/peers").join(script));
        Some(command)
    }

    /// Times a `peer` that prints one number a line, and holds those against a column that took us `time`.
    pub(super) fn compare(
        &mut self,
        (name, least_ratio): (&str, f64),
        peer: &mut Command,
        (file, column): (&str, &str),
        time: f64,
    ) -> Result<()> {
        let mut printed = String::new();
        let their_time = seconds(1, || output_of(peer).map(|text| printed = text))?;
        let table = formats::read_table(self.scratch.join(file), &Default::default())?;
        let (ours, theirs): (_, Vec<f64>) =
            (table.column(column)?, printed.lines().filter_map(|line| line.parse().ok()).collect());
        ensure!(theirs.len() == ours.len(), "{name} printed {} rows, not {}", theirs.len(), ours.len());
        let difference = ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let peak = ours.iter().map(|x| x.abs()).fold(0.0, f64::max);
        self.record(&format!("{name}, 100 sliders a joint"), their_time, "s", Target::None);
        self.record("the results differ by", 100.0 * difference / peak, "% of the peak", Target::AtMost(2.0));
        self.record(
            &format!("speed against {name}"),
            their_time / time,
            "times",
            Target::AtLeast(least_ratio),
        );
        Ok(())
    }
}

/// The median time of `runs` calls, in seconds.
pub(super) fn seconds<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let once = |_| {
        let start = Instant::now();
        std::hint::black_box(work()?);
        Ok(start.elapsed().as_secs_f64())
    };
    let mut times = (0..runs.max(1)).map(once).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[times.len() / 2])
}
