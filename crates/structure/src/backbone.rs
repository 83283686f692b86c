//! Frequency and damping against amplitude: the one type that joins measurement, simulation and calibration.

use std::f64::consts::TAU;

use crate::{Diagnostic, Table};

/// A kind of motion.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Quantity {
    /// Displacement.
    #[default]
    Displacement,
    /// Velocity.
    Velocity,
    /// Acceleration.
    Acceleration,
}

impl Quantity {
    /// The number of time derivatives of displacement.
    pub fn order(self) -> i32 {
        self as i32
    }

    /// Its name in studies and results.
    pub fn name(self) -> &'static str {
        ["displacement", "velocity", "acceleration"][self as usize]
    }
}

/// Where an amplitude is taken.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Place {
    /// On the coordinate of a mass-normalised mode.
    Modal,
    /// At a point, with the mass-normalised mode shape there if it is known.
    Point(Option<f64>),
}

/// What a backbone's amplitude measures, zero to peak.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The kind of motion.
    pub quantity: Quantity,
    /// Where.
    pub place: Place,
}

impl Measure {
    /// The displacement of a mass-normalised mode.
    pub const MODAL_DISPLACEMENT: Self = Self::new(Quantity::Displacement, Place::Modal);

    /// This kind of motion at this place.
    pub const fn new(quantity: Quantity, place: Place) -> Self {
        Self { quantity, place }
    }

    /// Words for an axis or a summary.
    pub fn label(&self) -> String {
        format!("{}{}", if self.place == Place::Modal { "modal " } else { "" }, self.quantity.name())
    }
}

/// One point of a backbone.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct BackbonePoint {
    /// In the backbone's measure.
    pub amplitude: f64,
    /// The natural frequency.
    pub frequency_hz: f64,
    /// The damping ratio, viscous part included.
    pub damping_ratio: f64,
    /// The joints' part of the damping ratio, where a model tells them apart.
    pub joint_damping_ratio: Option<f64>,
    /// When a ring-down passed this point.
    pub time: Option<f64>,
    /// The half-width of the 95 % band on the frequency.
    pub frequency_band_hz: Option<f64>,
    /// The half-width of the 95 % band on the damping ratio.
    pub damping_band: Option<f64>,
}

impl BackbonePoint {
    /// A point with nothing optional.
    pub fn new(amplitude: f64, frequency_hz: f64, damping_ratio: f64) -> Self {
        Self { amplitude, frequency_hz, damping_ratio, ..Self::default() }
    }
}

/// One mode's frequency and damping against amplitude.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Backbone {
    /// What the amplitude measures.
    pub measure: Measure,
    /// The points, in the order in which they were found.
    pub points: Vec<BackbonePoint>,
    /// What to know before trusting it. Every conversion keeps them.
    pub diagnostics: Vec<Diagnostic>,
}

impl Backbone {
    /// A backbone of these points.
    pub fn new(measure: Measure, points: Vec<BackbonePoint>) -> Self {
        Self { measure, points, diagnostics: Vec::new() }
    }

    /// The same curve against another kind of motion, each point taken as harmonic at its own frequency.
    pub fn in_quantity(&self, quantity: Quantity) -> Self {
        let power = quantity.order() - self.measure.quantity.order();
        self.rescaled(Measure { quantity, ..self.measure }, |point| (TAU * point.frequency_hz).powi(power))
    }

    /// The same curve against modal displacement, if the mode shape at its place is known and not zero.
    pub fn in_modal_displacement(&self) -> Option<Self> {
        let shape = match self.measure.place {
            Place::Modal => 1.0,
            Place::Point(shape) => shape.filter(|shape| shape.is_normal())?,
        };
        Some(
            self.in_quantity(Quantity::Displacement)
                .rescaled(Measure::MODAL_DISPLACEMENT, |_| shape.abs().recip()),
        )
    }

    /// The same curve at a point where the mass-normalised mode shape is `shape`, if its modal amplitude is known.
    pub fn at_point(&self, shape: f64, quantity: Quantity) -> Option<Self> {
        let there = Measure::new(Quantity::Displacement, Place::Point(Some(shape)));
        Some(self.in_modal_displacement()?.rescaled(there, |_| shape.abs()).in_quantity(quantity))
    }

    fn rescaled(&self, measure: Measure, factor: impl Fn(&BackbonePoint) -> f64) -> Self {
        let scale =
            |point: &BackbonePoint| BackbonePoint { amplitude: point.amplitude * factor(point), ..*point };
        Self {
            measure,
            points: self.points.iter().map(scale).collect(),
            diagnostics: self.diagnostics.clone(),
        }
    }

    /// Frequency and damping ratio where the curve first passes `amplitude`, linear in its logarithm.
    pub fn at(&self, amplitude: f64) -> Option<(f64, f64)> {
        let spans = |pair: &&[BackbonePoint]| {
            (pair[0].amplitude - amplitude) * (pair[1].amplitude - amplitude) <= 0.0
        };
        let &[a, b] = self.points.windows(2).find(spans)? else { return None };
        let share = if a.amplitude == b.amplitude {
            0.0
        } else {
            (amplitude / a.amplitude).ln() / (b.amplitude / a.amplitude).ln()
        };
        let mix = |a: f64, b: f64| a + share * (b - a);
        Some((mix(a.frequency_hz, b.frequency_hz), mix(a.damping_ratio, b.damping_ratio)))
    }

    /// The point of the smallest amplitude.
    pub fn lowest(&self) -> Option<&BackbonePoint> {
        self.points.iter().min_by(|a, b| a.amplitude.total_cmp(&b.amplitude))
    }

    /// The point of the largest amplitude.
    pub fn highest(&self) -> Option<&BackbonePoint> {
        self.points.iter().max_by(|a, b| a.amplitude.total_cmp(&b.amplitude))
    }

    /// The points as a table. An optional column is there if every point has it.
    pub fn to_table(&self, name: &str) -> Table {
        type Read = fn(&BackbonePoint) -> Option<f64>;
        let columns: [(&str, Read); 7] = [
            ("time", |point| point.time),
            ("amplitude", |point| Some(point.amplitude)),
            ("frequency_hz", |point| Some(point.frequency_hz)),
            ("joint_damping_ratio", |point| point.joint_damping_ratio),
            ("damping_ratio", |point| Some(point.damping_ratio)),
            ("frequency_band_hz", |point| point.frequency_band_hz),
            ("damping_band", |point| point.damping_band),
        ];
        let sample = self.points.first().copied().unwrap_or_default();
        columns.into_iter().filter(|(_, read)| read(&sample).is_some()).fold(
            Table::new(name),
            |table, (name, read)| match self.points.iter().map(read).collect::<Option<Vec<f64>>>() {
                Some(values) => table.with(name, values),
                None => table,
            },
        )
    }
}
