//! `microslip run`.

use anyhow::bail;
use study::Batch;

use super::shared::{OutputArguments, StudyArguments};
use crate::failure::Failure;
use crate::terminal::Terminal;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    #[command(flatten)]
    output: OutputArguments,
    /// Of a study with `vary`, run only share I of N, with I from 1 to N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(i, n)| Some((i.trim().parse().ok()?, n.trim().parse().ok()?)));
    numbers.filter(|(i, n)| (1..=*n).contains(i)).ok_or("give I/N with I from 1 to N, as in 2/8")
}

impl Arguments {
    pub(crate) fn run(self, terminal: &Terminal) -> anyhow::Result<()> {
        let (document, destination) = (self.study.document()?, self.output.destination(&self.study.study));
        let Some(mut batch) = Batch::new(&document)? else {
            if self.shard.is_some() {
                bail!(Failure::Input("`--shard` needs a study with `[[vary]]`".to_owned()));
            }
            return terminal.run_study(&document, &destination);
        };
        if let Some((share, shares)) = self.shard {
            batch = batch.shard(share - 1, shares);
        }
        let (tally, interrupted) = terminal.with_progress(|observer| batch.run(&destination, observer));
        let tally = tally?;
        terminal.note(&format!(
            "Ran {} points and skipped {} that had finished before. {} of all {} are gathered in {}",
            tally.ran,
            tally.skipped,
            tally.gathered,
            batch.points(),
            destination.folder.display()
        ));
        if tally.warned > 0 {
            let count = tally.warned;
            terminal.note(&format!(
                "warning: {count} points have warnings; see that column, and their summaries"
            ));
        }
        match &tally.failures[..] {
            _ if interrupted => bail!(Failure::Interrupted),
            [] => Ok(()),
            failures => bail!(failures.join("\nerror: ")),
        }
    }
}
