//! A calibration's tables, scalars and plots.

use calibrate::{Calibrated, Calibration, Candidate, Comparison, Estimate, SelfOrganisingMap};
use report::{Axis, Figure};
use serde_json::{Value, json};
use structure::{DiagnosticKind, Solution, Table};

use super::parameters::Unknowns;
use super::targets::Data;
use crate::results::{Outcome, short, warnings};

const OBJECTIVES: [&str; 2] = ["frequency_objective", "damping_objective"];
const MAP_SIDE: usize = 14;

/// The model's values beside the target's, in one of its two kinds.
type Pairs = fn(&Comparison) -> &[(f64, f64)];
const FREQUENCY: Pairs = |found| &found.frequency;
const DAMPING: Pairs = |found| &found.damping;

pub(super) fn outcome(
    calibration: &Calibration<'_>,
    found: &Calibrated,
    unknowns: &Unknowns,
    data: &[Data],
) -> Outcome {
    let Calibrated { front, recommended, uncertainty, population, .. } = found;
    let names: Vec<&str> = calibration.parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    let rows = front.iter().map(|one| [&one.values[..], &one.objectives].concat());
    let mut solution =
        Solution::of_table(table("", &[&names[..], &OBJECTIVES].concat(), &rows.collect::<Vec<_>>()));
    let by_name = |value: &dyn Fn(usize) -> Value| -> Value {
        unknowns
            .labels()
            .map(|(label, k)| (label.to_owned(), value(k)))
            .collect::<serde_json::Map<_, _>>()
            .into()
    };
    let estimates = &uncertainty.estimates;
    let listed = |pick: fn(&Estimate) -> bool| -> Vec<&str> {
        unknowns.labels().filter(|(_, k)| pick(&estimates[*k])).map(|(label, _)| label).collect()
    };
    let points = [("recommended", recommended)]
        .into_iter()
        .chain(front.first().map(|best| ("best for frequency", best)))
        .chain(front.last().map(|best| ("best for damping", best)));
    let compared =
        |(name, point): (&'static str, &Candidate)| Some((name, calibration.compare(&point.values)?));
    let curves: Vec<(&str, Vec<Comparison>)> = points.clone().filter_map(compared).collect();

    solution.set("parameters", by_name(&|k| recommended.values[k].into()));
    solution.set("standard_errors", by_name(&|k| estimates[k].standard_error.into()));
    solution.set("undetermined", listed(|estimate| !estimate.determined));
    solution.set("at_bounds", listed(|estimate| estimate.at_bound));
    let mut headlines: Vec<String> = estimates.iter().map(headline).collect();
    for (kind, pairs) in [("frequency", FREQUENCY), ("damping", DAMPING)] {
        let errors = curves.iter().take(1).flat_map(|curve| &curve.1).flat_map(pairs);
        let largest = errors.map(|(ours, theirs)| (ours / theirs - 1.0).abs()).reduce(f64::max);
        solution.set(&format!("largest_{kind}_error"), largest);
        headlines.extend(largest.map(|error| format!("largest {kind} error {} %", short(100.0 * error))));
    }
    solution.set("seed", calibration.search.seed);
    solution.set("evaluations", population.evaluations);
    solution.set("failed_evaluations", population.failures);
    solution.set("polish_evaluations", found.polish_evaluations);
    OBJECTIVES.iter().zip(recommended.objectives).for_each(|(name, value)| solution.set(name, value));
    solution.set("intervals", by_name(&|k| json!(estimates[k].interval)));
    for (name, point) in points.clone().skip(1) {
        let mut entry = json!({ "parameters": by_name(&|k| point.values[k].into()) });
        OBJECTIVES.iter().zip(point.objectives).for_each(|(name, value)| entry[name] = value.into());
        solution.set(&name.replace(' ', "_"), entry);
    }
    solution.report(warnings(DiagnosticKind::Fit, &uncertainty.findings));
    if population.failures > 0 {
        let (failed, all) = (population.failures, population.evaluations);
        solution.report(warnings(
            DiagnosticKind::Fit,
            [format!("{failed} of {all} candidates could not be solved, and were ranked last")],
        ));
    }
    solution.tables.push(table("correlations", &names, &uncertainty.correlations));

    let mut outcome = Outcome { headlines, ..Outcome::new(solution) };
    for (index, data) in data.iter().enumerate() {
        add_target(&mut outcome, index, data, &curves);
    }
    outcome.figures.extend(pareto(front, points));
    let numbers: Vec<f64> = (1..=names.len()).map(|number| number as f64).collect();
    let axis = || Axis::linear("parameter, in the study's order");
    let correlation = |i: usize, j: usize| uncertainty.correlations[i][j];
    outcome.figures.push(Figure::new("Correlations", axis(), axis()).heat_map(
        "correlation",
        &numbers,
        &numbers,
        correlation,
    ));
    add_map(&mut outcome, calibration, found);
    outcome
}

fn table(name: &str, columns: &[impl AsRef<str>], rows: &[Vec<f64>]) -> Table {
    let add = |table: Table, (k, column): (usize, &_)| {
        table.with(AsRef::<str>::as_ref(column), rows.iter().map(|row| row[k]))
    };
    columns.iter().enumerate().fold(Table::new(name), add)
}

fn headline(estimate: &Estimate) -> String {
    let ([low, high], doubt) =
        (estimate.interval.map(short), if estimate.determined { "" } else { ", undetermined" });
    format!("{} = {} (95 %: {low} to {high}{doubt})", estimate.name, short(estimate.value))
}

/// The target's table, and a plot of it with each of the `curves`.
fn add_target(outcome: &mut Outcome, index: usize, data: &Data, curves: &[(&str, Vec<Comparison>)]) {
    let Some((_, recommended)) = curves.first() else { return };
    let frequency = ("frequency_hz", "frequency (Hz)", FREQUENCY);
    let (across, axis, x, kinds): (_, _, Vec<f64>, _) = match data {
        Data::Backbone(backbone) => (
            "amplitude",
            Axis::log(format!("{} amplitude", backbone.measure.label())),
            backbone.points.iter().map(|point| point.amplitude).collect(),
            vec![frequency, ("damping_ratio", "damping ratio", DAMPING)],
        ),
        Data::Modes => {
            let paired = recommended[index].modes.iter().map(|mode| *mode as f64 + 1.0);
            ("mode", Axis::linear("stuck mode"), paired.collect(), vec![frequency])
        }
        Data::Response(hz) => (
            "frequency_hz",
            Axis::linear("frequency (Hz)"),
            hz.clone(),
            vec![("amplitude", "amplitude", DAMPING)],
        ),
    };
    let mut table = Table::new(format!("target{}", index + 1)).with(across, x.clone());
    for (column, label, pairs) in kinds {
        let (ours, theirs): (Vec<f64>, Vec<f64>) = pairs(&recommended[index]).iter().copied().unzip();
        let figure = Figure::new(format!("Target {}: {label}", index + 1), axis.clone(), Axis::linear(label));
        let figure = curves.iter().enumerate().fold(
            figure.markers("target", &x, &theirs),
            |figure, (k, (name, found))| {
                let y: Vec<f64> = pairs(&found[index]).iter().map(|pair| pair.0).collect();
                if k == 0 { figure.line(name, &x, &y) } else { figure.dashed(name, &x, &y) }
            },
        );
        outcome.figures.push(figure);
        table = table.with(column, ours).with(format!("target_{column}"), theirs);
    }
    outcome.solution.tables.push(table);
}

/// With one kind of data there is one objective, and no front.
fn pareto<'a>(front: &[Candidate], points: impl Iterator<Item = (&'a str, &'a Candidate)>) -> Option<Figure> {
    let [x, y] = [0, 1].map(|k| front.iter().map(|one| one.objectives[k]).collect::<Vec<f64>>());
    let figure =
        Figure::new("Pareto front", Axis::log("frequency objective"), Axis::log("damping objective"));
    let mark = |figure: Figure, (name, point): (&str, &Candidate)| {
        figure.markers(name, &point.objectives[..1], &point.objectives[1..])
    };
    let has_both = [&x, &y].iter().all(|values| values.iter().any(|value| *value > 0.0));
    has_both.then(|| points.fold(figure.markers("front", &x, &y), mark))
}

/// The self-organising map of the candidates tried (Kuether and Najera 2017, Figures 24 and 28).
fn add_map(outcome: &mut Outcome, calibration: &Calibration<'_>, found: &Calibrated) {
    let parameters = &calibration.parameters;
    let sample = found.population.sample.iter().filter_map(|member| {
        let objectives = member.objectives?.map(|objective| objective.max(1e-30).log10());
        Some([&member.genes[..], &objectives].concat())
    });
    let mut map = SelfOrganisingMap::new(&sample.collect::<Vec<_>>(), MAP_SIDE);
    if map.cells.is_empty() {
        return;
    }
    for (k, cell) in map.cells.iter_mut().enumerate() {
        cell.iter_mut().zip(parameters).for_each(|(share, parameter)| *share = parameter.value(*share));
        cell.extend([k % MAP_SIDE, k / MAP_SIDE].map(|place| place as f64 + 1.0));
    }
    let names = parameters.iter().map(|parameter| parameter.name.clone());
    let mut names: Vec<String> = names.chain(OBJECTIVES.map(|name| format!("log10_{name}"))).collect();
    let side: Vec<f64> = (1..=MAP_SIDE).map(|place| place as f64).collect();
    for (k, name) in names.iter().enumerate() {
        let figure =
            Figure::new(format!("Self-organising map: {name}"), Axis::linear("column"), Axis::linear("row"));
        let is_scale = parameters.get(k).is_some_and(|parameter| parameter.logarithmic);
        let shown = |value: f64| if is_scale { value.log10() } else { value };
        let label = if is_scale { format!("log10 {name}") } else { name.clone() };
        outcome
            .figures
            .push(figure.heat_map(&label, &side, &side, |i, j| shown(map.cells[j * MAP_SIDE + i][k])));
    }
    names.extend(["column", "row"].map(str::to_owned));
    outcome.solution.tables.push(table("map", &names, &map.cells));
}
