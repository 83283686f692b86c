//! What report.html shows.

use report::{Page, Section, backbone_figures};
use serde_json::Value;
use structure::Diagnostic;

use super::summary::leaves;
use crate::results::short;
use crate::{Outcome, Results};

/// The most scalars listed for one analysis; summary.json has them all.
const MOST_FACTS: usize = 60;

/// The backbones of all the analyses, overlaid, and then a section for each.
pub(crate) fn page(title: &str, results: &Results) -> Page {
    let named = |outcome: &'_ Outcome| outcome.solution.backbones.len();
    let names = results
        .outcomes
        .iter()
        .flat_map(|outcome| std::iter::repeat_n(outcome.name.as_str(), named(outcome)));
    let mut overlay = Section::new("Backbones");
    overlay.figures =
        backbone_figures(names.zip(results.outcomes.iter().flat_map(|outcome| &outcome.solution.backbones)));
    let overlay = (!overlay.figures.is_empty()).then_some(overlay);
    Page::new(title, overlay.into_iter().chain(results.outcomes.iter().map(section)).collect())
}

fn section(outcome: &Outcome) -> Section {
    let mut section = Section::new(format!("{} ({})", outcome.name, outcome.kind));
    section.failure = outcome.failure().map(str::to_owned);
    let (warnings, notes): (Vec<_>, Vec<_>) =
        outcome.solution.diagnostics().into_iter().partition(Diagnostic::is_warning);
    section.warnings = warnings.into_iter().map(|warning| warning.message).collect();
    section.notes = notes.into_iter().map(|note| note.message).collect();
    section.figures = outcome.figures.clone();
    let text = |value: &Value| match value {
        Value::String(text) => text.clone(),
        _ => value.as_f64().filter(|_| value.is_f64()).map_or_else(|| value.to_string(), short),
    };
    let facts = outcome.solution.scalars.iter().flat_map(|(name, value)| leaves(name, value));
    section.facts = facts.take(MOST_FACTS).map(|(name, value)| (name, text(value))).collect();
    section
}
