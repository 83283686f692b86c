//! From records to the tables, scalars and lines of an identification.

use rayon::prelude::*;
use serde_json::{Value, json};
use signal_id::{Identified, RingDown, Signal, SignalError, dissipation, merge};
use structure::{Backbone, DiagnosticKind, Modes, Place, Quantity, Solution, Table};

use super::{Amplitude, Keys, Record, figures};
use crate::input::fault::Fault;
use crate::results::{Outcome, short, warnings};

/// A stuck mode is matched to a backbone whose low end lies within this share of its frequency.
const SAME_MODE: f64 = 0.2;

impl Keys {
    pub(super) fn outcome(
        &self,
        settings: &RingDown,
        records: &[Record],
        modes: Option<&Modes>,
    ) -> Result<Outcome, Fault> {
        let mut outcome = match records {
            [record] => self.one_hit(settings, record, modes)?,
            _ => self.several_hits(settings, records, modes)?,
        };
        let mut notes: Vec<String> = records.iter().flat_map(|record| record.notes.clone()).collect();
        notes.dedup();
        outcome.solution.report(warnings(DiagnosticKind::Record, notes));
        if let Some(mode) = records[0].mode {
            outcome.solution.set("mode", mode + 1);
        }
        Ok(outcome)
    }

    fn signal<'a>(&self, record: &'a Record) -> Result<Signal<'a>, SignalError> {
        match self.span.as_deref() {
            Some(&[from, to]) => record.signal()?.between(from, to),
            _ => record.signal(),
        }
    }

    /// The strongest mode that gives a curve comes first, and every other peak is listed.
    fn one_hit(&self, settings: &RingDown, record: &Record, modes: Option<&Modes>) -> Result<Outcome, Fault> {
        let (signal, settings) = (self.signal(record)?, settings_for(settings, record, modes));
        let mut peaks = settings.identify_all(&signal)?;
        for mode in peaks.iter_mut().filter_map(|(_, found)| found.as_mut().ok()) {
            place_in_model(&mut mode.backbone, record, modes);
        }
        // A shape that the study gives belongs to one mode.
        if self.shape.is_some() || self.shapes.is_some() {
            let steady =
                peaks.iter().take_while(|(_, found)| matches!(found, Err(SignalError::NoDecay { .. })));
            peaks.truncate(steady.count() + 1);
        }
        let found: Vec<&Identified> = peaks.iter().filter_map(|(_, found)| found.as_ref().ok()).collect();
        let Some(&main) = found.first() else {
            return Err(peaks.swap_remove(0).1.err().map(Fault::from).unwrap_or_default());
        };

        let mut solution = solution_of(self.converted(&main.backbone)?);
        solution.set("frequency_hz", main.peak.frequency_hz);
        solution.set("band_hz", json!([main.band.low_hz, main.band.high_hz]));
        solution.set("hit_time", main.hit_time);
        solution.set("end_time", main.end_time);
        solution.set("noise", main.noise);
        solution.set("unit", record.unit.clone().filter(|_| self.amplitude.is_none()));
        solution.report(warnings(DiagnosticKind::Record, main.warnings.iter().map(ToString::to_string)));
        if let (peak, Err(why)) = &peaks[0] {
            solution.report(warnings(
                DiagnosticKind::Record,
                [format!("the highest peak, at {} Hz, gives no curve: {why}", short(peak.frequency_hz))],
            ));
        }

        let (mut listed, mut headlines) = (Vec::new(), Vec::new());
        for (peak, mode) in &peaks {
            let mut entry = json!({ "frequency_hz": peak.frequency_hz, "height": peak.height });
            match mode
                .as_ref()
                .map_err(Fault::new)
                .and_then(|mode| Ok((mode, self.converted(&mode.backbone)?)))
            {
                Err(why) => {
                    headlines.push(format!("a peak at {} Hz gives no curve", short(peak.frequency_hz)));
                    entry["refused"] = why.message.into();
                }
                Ok((mode, backbone)) => {
                    entry["band_hz"] = json!([mode.band.low_hz, mode.band.high_hz]);
                    entry["damping_ratio"] = backbone.lowest().map(|point| point.damping_ratio).into();
                    entry["warnings"] = mode.warnings.iter().map(ToString::to_string).collect::<Value>();
                    let flags: String =
                        mode.warnings.iter().map(|warning| format!("; {}", warning.label())).collect();
                    headlines.extend(describe(&backbone).map(|line| line + &flags));
                    if mode != main {
                        let name = format!("mode{}", solution.backbones.len() + 1);
                        solution.tables.push(backbone.to_table(&name));
                        solution.backbones.push(backbone);
                        entry["table"] = name.into();
                    }
                }
            }
            listed.push(entry);
        }
        solution.set("modes", listed);
        let mut outcome = Outcome { headlines, ..Outcome::new(solution) };
        outcome.figures = figures::of_record(record, &signal, &found, settings.method);
        outcome.figures.push(figures::of_dissipation(&[("", &main.backbone)]));
        Ok(outcome)
    }

    fn several_hits(
        &self,
        settings: &RingDown,
        records: &[Record],
        modes: Option<&Modes>,
    ) -> Result<Outcome, Fault> {
        let identify = |(index, record): (usize, &Record), near_hz: Option<f64>| {
            let mut settings = settings_for(settings, record, modes);
            settings.near_hz = settings.near_hz.or(near_hz);
            let named =
                |error: SignalError| Fault::new(format!("hit {} (`{}`): {error}", index + 1, record.name));
            self.signal(record).and_then(|signal| settings.identify(&signal)).map_err(named)
        };
        // Hits of different strength may favour different modes, so the first decides.
        let mut hits = vec![identify((0, &records[0]), None)?];
        let near_hz = Some(hits[0].peak.frequency_hz);
        let others: Vec<_> =
            records.par_iter().enumerate().skip(1).map(|hit| identify(hit, near_hz)).collect();
        hits.extend(others.into_iter().collect::<Result<Vec<_>, _>>()?);
        for (hit, record) in hits.iter_mut().zip(records) {
            place_in_model(&mut hit.backbone, record, modes);
        }
        let curves: Vec<Backbone> =
            hits.iter().map(|hit| self.converted(&hit.backbone)).collect::<Result<_, _>>()?;
        let (merged, disagreement) = merge(&curves).map_err(Fault::new)?;

        let mut solution = solution_of(merged);
        solution.set("hits", hits.len());
        solution.set("frequency_hz", near_hz);
        let names: Vec<String> = (1..=hits.len()).map(|number| format!("hit{number}")).collect();
        for ((name, hit), curve) in names.iter().zip(&hits).zip(&curves) {
            solution.tables.push(curve.to_table(name));
            solution.report(warnings(
                DiagnosticKind::Record,
                hit.warnings.iter().map(|warning| format!("{name}: {warning}")),
            ));
        }
        solution.report(warnings(DiagnosticKind::Record, disagreement.map(|warning| warning.to_string())));
        let named: Vec<(&str, &Backbone)> = names.iter().map(String::as_str).zip(&curves).collect();
        let mut outcome = Outcome::new(solution);
        outcome.figures = report::backbone_figures(named.iter().copied());
        outcome.figures.push(figures::of_dissipation(&named));
        Ok(outcome)
    }

    fn converted(&self, backbone: &Backbone) -> Result<Backbone, Fault> {
        let unknown =
            || Fault::new("a modal amplitude needs the mode's `shape`, or a model's `mode`").at("amplitude");
        Ok(match self.amplitude {
            None => backbone.clone(),
            Some(Amplitude::Displacement) => backbone.in_quantity(Quantity::Displacement),
            Some(Amplitude::Velocity) => backbone.in_quantity(Quantity::Velocity),
            Some(Amplitude::Acceleration) => backbone.in_quantity(Quantity::Acceleration),
            Some(Amplitude::Modal) => backbone.in_modal_displacement().ok_or_else(unknown)?,
        })
    }
}

fn settings_for(settings: &RingDown, record: &Record, modes: Option<&Modes>) -> RingDown {
    let mut settings = settings.clone();
    settings.measure = record.measure;
    settings.near_hz = record.mode.zip(modes).map(|(mode, modes)| modes.frequency_hz(mode));
    settings
}

/// Gives a simulated point's backbone the shape of its stuck mode, so that it can be compared in modal terms.
fn place_in_model(backbone: &mut Backbone, record: &Record, modes: Option<&Modes>) {
    let (Some(point), Some(modes), Some(low)) = (&record.point, modes, backbone.lowest()) else { return };
    let shapes = modes.project(point);
    let distance = |mode: usize| (modes.frequency_hz(mode) / low.frequency_hz - 1.0).abs();
    let near = modes.elastic().filter(|&mode| distance(mode) < SAME_MODE);
    // Among close modes, the one that shows most at this point.
    let likelihood = |mode: usize| shapes[mode].abs() / (distance(mode) + 0.01);
    let mode = record.mode.or_else(|| near.max_by(|&a, &b| likelihood(a).total_cmp(&likelihood(b))));
    backbone.measure.place = Place::Point(mode.map(|mode| shapes[mode]));
}

fn solution_of(backbone: Backbone) -> Solution {
    let lost: Table = dissipation(&backbone);
    let mut solution = Solution::of_backbone(backbone);
    solution.tables.push(lost);
    solution
}

fn describe(backbone: &Backbone) -> Option<String> {
    Outcome::new(Solution::of_backbone(backbone.clone())).headlines.pop()
}
