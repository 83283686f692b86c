//! Periodic motions by shooting: Newton's method on the state after one period of time steps.
//!
//! The unknowns, per unit level, are the shapes' displacement and velocity y at the period's start, the path u that the
//! joints with memory took in the period before, and the parameter. The path gives each law its state, so no law has to
//! lay that state open. The equations are y(T) = y and u(t) = u(t − T). A change in the path reaches the next period
//! only through a few slots z = L δu of each law's memory, so Newton's method solves for y and z, and δu follows.

use std::f64::consts::TAU;
use std::ops::Range;

use joint_models::{Behaviour, JointElement, Linearisation, MOST_AXES};
use numerics::newton::{self, Correction, Equations, Failure, Residual};
use numerics::{Complex64, Lu, Matrix, dot, norm};
use structure::{Flexibility, JointSet, Loading};

use crate::balance::Scalar;
use crate::continuation::{Point, Problem};
use crate::dynamic::{entry, set_entry};
use crate::periodic::{Loads, Periodic, Setting, resonance_limit};
use crate::reader::{Reader, Reading, Waveforms};
use crate::series::Series;
use crate::stepping::{Changes, Linearised, Shapes, Stages, add_scaled, leave_point, stage_angles};
use crate::system::{Followed, System};

pub(crate) const MAX_STEPS: usize = 1 << 15;
/// A correction below this share of the motion is the last.
const TOLERANCE: f64 = 1e-5;
/// The state must come back larger by this share. That holds a part whose mean position nothing decides.
const GRIP: f64 = 1e-7;
/// The periods of plain time stepping that make a guess.
const SETTLING_PERIODS: usize = 30;

pub(crate) struct Shooting<'a> {
    system: &'a System<'a>,
    series: Series,
    loads: &'a Loads,
    shapes: Shapes,
    setting: Setting,
    /// For each joint with memory: its place in the system, and its unknowns.
    paths: Vec<(usize, Range<usize>)>,
    /// exp(iθ) at each stage.
    turns: Vec<Complex64>,
    last: Period,
    evaluations: usize,
}

/// One period, per unit level unless said otherwise.
#[derive(Default)]
struct Period {
    /// The unknowns as the period ends, without the parameter.
    end: Vec<f64>,
    /// The laws at its start, and the true path of all the axes.
    laws: Vec<Box<dyn JointElement>>,
    path: Vec<f64>,
    first_harmonic: Vec<f64>,
    /// The largest norm of the modes' displacement.
    swing: f64,
}

impl Shooting<'_> {
    fn states(&self) -> usize {
        2 * self.shapes.count()
    }

    fn unknowns(&self) -> usize {
        self.paths.last().map_or(self.states(), |path| path.1.end)
    }

    fn starting_laws(&self, x: &[f64], level: f64) -> Option<Vec<Box<dyn JointElement>>> {
        let mut laws: Vec<_> = self.system.joints.iter().map(|followed| followed.joint.law.clone()).collect();
        for (joint, unknowns) in &self.paths {
            laws[*joint] = laws[*joint].settled(&scaled(&x[unknowns.clone()], level))?;
        }
        Some(laws)
    }

    fn period(&mut self, x: &[f64], waveforms: Option<&mut Waveforms<'_>>) -> Result<Period, Failure> {
        let setting = self.setting.with_parameter(x[x.len() - 1]);
        let laws = self.starting_laws(x, setting.level.exp()).ok_or(Failure::NoConvergence)?;
        Ok(self.step_through(x, setting, laws, waveforms)?.0)
    }

    /// Also gives the joints as the period leaves them.
    fn step_through(
        &self,
        x: &[f64],
        setting: Setting,
        laws: Vec<Box<dyn JointElement>>,
        mut waveforms: Option<&mut Waveforms<'_>>,
    ) -> Result<(Period, JointSet), Failure> {
        let (size, axes, steps, level) =
            (self.shapes.count(), self.system.axes(), self.series.samples, setting.level.exp());
        let stages = Stages::new(&self.shapes, setting.omega, steps)
            .filter(|_| setting.omega > 0.0)
            .ok_or(Failure::Singular)?;
        // With dashpots D on the joints, their whole force is p = W (g + D u̇_stuck), where W = (I + D H)⁻¹.
        let mut feedback = self.shapes.dashpots.times(&stages.mobility);
        (0..axes).for_each(|i| feedback[(i, i)] += 1.0);
        let filter = Lu::new(feedback).map_err(|_| Failure::Singular)?.solve_matrix(&Matrix::identity(axes));
        let (response, mobility) = (stages.response.times(&filter), stages.mobility.times(&filter));
        let flexibility = Flexibility::new(Matrix::from_fn(axes, axes, |i, j| stages.tau * mobility[(i, j)]));

        let mut displacement = scaled(&x[..size], level);
        let mut velocity = scaled(&x[size..2 * size], level);
        let mut joints = self.system.set.clone();
        joints.restart(laws.clone(), &self.shapes.map.transpose_times_vector(&displacement));
        let mut period = Period { laws, first_harmonic: vec![0.0; 2 * size], ..Period::default() };
        period.path.reserve(2 * steps * axes);
        let [mut ended, mut spare] = [(); 2].map(|()| vec![0.0; size]);
        let [mut rate, mut free, mut force, mut guess] = [(); 4].map(|()| vec![0.0; axes]);
        guess.copy_from_slice(joints.excess());
        for (stage, turn) in self.turns.iter().enumerate() {
            ended.fill(0.0);
            for (order, load) in self.loads.iter() {
                let phasor = level * turn.powu(order as u32);
                (0..size).for_each(|s| ended[s] += (entry(load, s) * phasor).re);
            }
            stages.stuck_velocity(1, &displacement, &velocity, &mut ended, &mut spare);
            for axis in 0..axes {
                rate[axis] = dot(self.shapes.map.column(axis), &ended);
                free[axis] = dot(self.shapes.map.column(axis), &displacement) + stages.tau * rate[axis];
            }
            force.fill(0.0);
            self.shapes.dashpots.add_times_vector(1.0, &rate, &mut force);
            flexibility.matrix().add_times_vector(-1.0, &force, &mut free);
            joints.solve::<0>(&flexibility, &free, &guess, Loading::History)?;
            joints.commit::<0>();
            guess.copy_from_slice(joints.excess());
            add_scaled(&mut force, 1.0, &guess);
            response.add_times_vector(-1.0, &force, &mut ended);
            period.path.extend_from_slice(joints.displacement());
            spare.iter_mut().zip(&ended).zip(&velocity).for_each(|((a, end), v)| *a = (end - v) / stages.tau);
            stages.advance(stage, &ended, &mut displacement, &mut velocity);
            if stage % 2 == 1 {
                let weight = turn.conj() * (2.0 / steps as f64 / level);
                let (re, im) = period.first_harmonic.split_at_mut(size);
                add_scaled(re, weight.re, &displacement);
                add_scaled(im, weight.im, &displacement);
                period.swing = period.swing.max(norm(&displacement[..self.system.modes.count()]) / level);
                waveforms
                    .iter_mut()
                    .for_each(|all| all.add(*turn, level, [&displacement, &velocity, &spare], &guess));
            }
        }
        period.end = displacement.into_iter().chain(velocity).collect();
        for (joint, _) in &self.paths {
            period.end.extend(self.system.joints[*joint].own_path(&period.path, axes));
        }
        period.end.iter_mut().for_each(|value| *value /= level);
        norm(&period.end).is_finite().then_some((period, joints)).ok_or(Failure::NotFinite)
    }

    /// What a period adds to each unknown.
    fn mismatch(&self, x: &[f64], period: &Period) -> Vec<f64> {
        let grip = |index: usize| if index < self.states() { 1.0 + GRIP } else { 1.0 };
        period.end.iter().zip(x).enumerate().map(|(index, (end, start))| end - grip(index) * start).collect()
    }

    /// The size of a change in the unknowns, with each path as an RMS over the motion that its joint could have.
    fn size_of(&self, change: &[f64], scales: &[f64]) -> f64 {
        let of_states: f64 =
            change[..self.states()].iter().zip(scales).map(|(change, scale)| (change / scale).powi(2)).sum();
        let of_path = |(joint, unknowns): &(usize, Range<usize>)| {
            let axes = self.system.joints[*joint].axes.clone();
            let reach: f64 = axes
                .flat_map(|axis| self.shapes.map.column(axis).iter().zip(scales))
                .map(|(b, s)| (b * s).abs())
                .sum();
            norm(&change[unknowns.clone()]).powi(2)
                / unknowns.len() as f64
                / (reach * reach).max(f64::MIN_POSITIVE)
        };
        (of_states + self.paths.iter().map(of_path).sum::<f64>()).sqrt()
    }

    /// Newton's step and the tangent at `x`, which was evaluated last. The step stays at right angles to `normal`.
    fn solve_linearised(&mut self, x: &[f64], scales: &[f64], normal: &[f64]) -> Option<[Vec<f64>; 2]> {
        let (system, states, last) = (self.system, self.states(), x.len() - 1);
        let mismatch = self.mismatch(x, &self.last);
        let mut nudged = x.to_vec();
        let nudge = 1e-7 * if self.setting.varied == Scalar::Level { 1.0 } else { x[last] };
        nudged[last] += nudge;
        let other = self.period(&nudged, None).ok()?;
        let by_parameter: Vec<f64> =
            other.end.iter().zip(&self.last.end).map(|(a, b)| (a - b) / nudge).collect();

        let level = self.setting.with_parameter(x[last]).level.exp();
        let (laws, before) = self.linearised(x, level);
        let slots: Vec<(usize, Vec<usize>)> =
            laws.iter().zip(&before).map(|(now, before)| carried_slots(now, before.as_ref())).collect();
        let mut changes = Changes::units(self.shapes.count(), self.shapes.count(), &slots);
        let columns = changes.columns;
        let mut moved =
            Vec::with_capacity(if self.paths.is_empty() { 0 } else { self.last.path.len() * columns });
        let omega = self.setting.with_parameter(x[last]).omega;
        Stages::new(&self.shapes, omega, self.series.samples)?.carry(
            system,
            &laws,
            &mut changes,
            &mut |deflection| {
                moved.extend_from_slice(if self.paths.is_empty() { &[] } else { deflection });
            },
        )?;

        // Each row says how one unknown ends the period: by y and z, by the parameter, and as it stands.
        let width = columns + 2;
        let mut rows = Vec::with_capacity(last * width);
        let of_paths = self.paths.iter().flat_map(|(joint, _)| {
            let own = system.joints[*joint].axes.clone();
            let stages = moved.chunks_exact(system.axes() * columns);
            stages.flat_map(move |stage| stage[own.start * columns..own.end * columns].chunks_exact(columns))
        });
        let ends = changes
            .displacement
            .chunks_exact(columns)
            .chain(changes.velocity.chunks_exact(columns))
            .chain(of_paths);
        for (index, row) in ends.enumerate() {
            rows.extend(row.iter().chain([&by_parameter[index], &mismatch[index]]));
        }
        let mut closing = rows[..states * width].to_vec();
        for (joint, unknowns) in &self.paths {
            let path = &rows[unknowns.start * width..unknowns.end * width];
            closing.extend(steady_memory(before[*joint].as_ref()?, &slots[*joint], path, width)?);
        }

        // A slot has the scale that the states can give it.
        let mut units = scales[..states].to_vec();
        for row in closing.chunks_exact(width).skip(states) {
            let reach: f64 =
                row.iter().zip(&scales[..states]).map(|(entry, scale)| (entry * scale).abs()).sum();
            units.push(if reach > 0.0 { reach } else { 1.0 });
        }
        units.push(scales[last]);
        let bordered = Matrix::from_fn(columns + 1, columns + 1, |i, j| match (i < columns, j) {
            (true, _) => f64::from(i == j) * (1.0 + GRIP) - closing[i * width + j] * units[j] / units[i],
            (false, j) if j < states => normal[j],
            (false, j) => f64::from(j == columns) * normal[last],
        });
        let factors = Lu::new(bordered).ok()?;
        let mut step: Vec<f64> =
            (0..columns).map(|i| closing[i * width + columns + 1] / units[i]).chain([0.0]).collect();
        let mut tangent: Vec<f64> =
            (0..=columns).map(|i| f64::from(i == columns) * factors.determinant_sign()).collect();
        Some([(&mut step, 1.0), (&mut tangent, 0.0)].map(|(small, of_mismatch)| {
            factors.solve(small);
            small.iter_mut().zip(&units).for_each(|(value, unit)| *value *= unit);
            small.push(of_mismatch);
            let of_paths = rows[states * width..].chunks_exact(width).map(|row| dot(row, small));
            small[..states].iter().copied().chain(of_paths).chain([small[columns]]).collect()
        }))
    }

    /// Each law along the last period, and each with memory along the period before.
    fn linearised(&self, x: &[f64], level: f64) -> (Vec<Linearised>, Vec<Option<Linearisation>>) {
        let mut before: Vec<Option<Linearisation>> = vec![None; self.system.joints.len()];
        let mut from = self.shapes.map.transpose_times_vector(&scaled(&x[..self.shapes.count()], level));
        for (joint, unknowns) in &self.paths {
            let (path, own) = (scaled(&x[unknowns.clone()], level), self.system.joints[*joint].axes.clone());
            from[own.clone()].copy_from_slice(&path[path.len() - own.len()..]);
            before[*joint] = Some(self.last.laws[*joint].linearise(&from[own], &path));
        }
        let now = |(followed, law): (&Followed<'_>, &dyn JointElement)| match law.behaviour() {
            Behaviour::Linear => Linearised::Stuck,
            _ => {
                let path = followed.own_path(&self.last.path, self.system.axes());
                Linearised::Law(law.linearise(&from[followed.axes.clone()], &path))
            }
        };
        let laws = self.last.laws.iter().map(|law| &**law);
        (self.system.joints.iter().zip(laws).map(now).collect(), before)
    }

    /// Where plain time stepping leads from `x`, with the joints in these states.
    fn settle(&mut self, mut x: Vec<f64>, mut laws: Vec<Box<dyn JointElement>>) -> Result<Vec<f64>, Failure> {
        let setting = self.setting.with_parameter(x[x.len() - 1]);
        for _ in 0..SETTLING_PERIODS {
            let (period, joints) = self.step_through(&x, setting, laws, None)?;
            x[..period.end.len()].copy_from_slice(&period.end);
            laws = joints.laws().map(|(law, _)| law.boxed()).collect();
            self.last = period;
        }
        self.evaluations += SETTLING_PERIODS;
        Ok(x)
    }
}

/// Steps that resolve each joint's own vibration at the lowest frequency, as far as that stays affordable.
///
/// A stop needs more. Its time in contact is a whole number of stages, which gives the period's map a ripple whose slope
/// is its stiffness times the step.
pub(crate) fn usual_steps(system: &System<'_>, lowest_hz: f64) -> usize {
    let needed = |followed: &Followed<'_>, axis: usize| {
        let (law, count) = (&followed.joint.law, followed.axes.len());
        let along = &system.map.column(followed.axes.start + axis)[..system.modes.count()];
        let stuck = (followed.stuck[axis * (count + 1)].abs() * dot(along, along)).sqrt() / lowest_hz;
        if axis > 0 || law.penetration().is_none() {
            return stuck;
        }
        let mut closed = [0.0; MOST_AXES * MOST_AXES];
        law.trial(&[-1e100, 0.0, 0.0][..count], &mut [0.0; MOST_AXES][..count], &mut closed[..count * count]);
        stuck.max(closed[0] * dot(along, along) / (TAU * lowest_hz * lowest_hz))
    };
    let nonlinear = system.joints.iter().filter(|followed| !followed.joint.is_linear());
    let all = nonlinear.flat_map(|followed| (0..followed.axes.len()).map(move |axis| needed(followed, axis)));
    let most = if system.shapes() <= 10 { 4096.0 } else { 256.0 };
    (all.fold(0.0, f64::max).clamp(256.0, most) as usize).next_power_of_two()
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// How many slots a joint has over both periods, and which of them one hands to the next.
fn carried_slots(now: &Linearised, before: Option<&Linearisation>) -> (usize, Vec<usize>) {
    let Linearised::Law(now) = now else { return (0, Vec::new()) };
    let mut carried: Vec<usize> = before.into_iter().chain([now]).flat_map(Linearisation::carried).collect();
    carried.sort_unstable();
    carried.dedup();
    (before.map_or(0, Linearisation::slots).max(now.slots()), carried)
}

/// z = L δu: the carried slots once each column of `path` has repeated for ever. One pass gives z ← A z + B δu.
fn steady_memory(
    law: &Linearisation,
    (slots, carried): &(usize, Vec<usize>),
    path: &[f64],
    width: usize,
) -> Option<Vec<f64>> {
    let (axes, count) = (law.tangent(0).len().isqrt(), carried.len());
    let columns = width + count;
    let mut memory = vec![0.0; slots * columns];
    carried.iter().enumerate().for_each(|(k, slot)| memory[slot * columns + width + k] = 1.0);
    let [mut deflection, mut force] = [(); 2].map(|()| vec![0.0; axes * columns]);
    for (point, rows) in path.chunks_exact(axes * width).enumerate() {
        deflection
            .chunks_exact_mut(columns)
            .zip(rows.chunks_exact(width))
            .for_each(|(to, row)| to[..width].copy_from_slice(row));
        law.recall(point, &mut memory, &mut force);
        leave_point(law, (point, columns), &deflection, &mut force, &mut memory);
    }
    let at = |i: usize, j: usize| memory[carried[i] * columns + j];
    let fading = Matrix::from_fn(count, count, |i, j| f64::from(i == j) * (1.0 + GRIP) - at(i, width + j));
    let steady = Lu::new(fading).ok()?.solve_matrix(&Matrix::from_fn(count, width, at));
    Some(steady.transposed().as_slice().to_vec())
}

struct Corrector<'a, 'b> {
    shooting: &'a mut Shooting<'b>,
    scales: &'a [f64],
    normal: Vec<f64>,
    tangent: Option<Vec<f64>>,
}

impl Equations for Corrector<'_, '_> {
    fn residual(&mut self, x: &[f64]) -> Residual {
        self.shooting.evaluations += 1;
        let Ok(period) = self.shooting.period(x, None) else { return Residual::Size(f64::INFINITY) };
        let size = self.shooting.size_of(&self.shooting.mismatch(x, &period), self.scales);
        self.shooting.last = period;
        Residual::Size(size)
    }

    fn correction(&mut self, x: &[f64], step: &mut [f64]) -> Correction {
        let Some([found, tangent]) = self.shooting.solve_linearised(x, self.scales, &self.normal) else {
            return Correction::Singular;
        };
        step.copy_from_slice(&found);
        self.tangent = Some(tangent);
        let size =
            self.shooting.size_of(step, self.scales).hypot(step[x.len() - 1] / self.scales[x.len() - 1]);
        if size <= TOLERANCE { Correction::Last } else { Correction::Step }
    }
}

impl Problem for Shooting<'_> {
    fn correct(
        &mut self,
        mut guess: Vec<f64>,
        scales: &[f64],
        across: Option<&[f64]>,
    ) -> Result<Point, Failure> {
        let (last, parameter) = (guess.len() - 1, guess[guess.len() - 1]);
        let mut corrector =
            Corrector { shooting: self, scales, normal: Point::normal(scales, across), tangent: None };
        newton::solve(&mut corrector, &mut guess, &mut vec![0.0; last + 1], 16)?;
        let tangent =
            corrector.tangent.filter(|tangent| norm(tangent).is_finite()).ok_or(Failure::Singular)?;
        if across.is_none() {
            guess[last] = parameter;
        }
        self.setting = self.setting.with_parameter(guess[last]);
        Ok(Point { scales: self.scales(&guess), x: guess, tangent })
    }

    fn tangent_at(&mut self, near: &Point, x: &[f64]) -> Option<Vec<f64>> {
        self.last = self.period(x, None).ok()?;
        let [_, tangent] =
            self.solve_linearised(x, &near.scales, &Point::normal(&near.scales, Some(&near.tangent)))?;
        Some(tangent)
    }

    fn relaxed(&mut self, x: &[f64]) -> Vec<f64> {
        let level = self.setting.with_parameter(x[x.len() - 1]).level.exp();
        let settled = self.starting_laws(x, level).and_then(|laws| self.settle(x.to_vec(), laws).ok());
        settled.unwrap_or_else(|| x.to_vec())
    }

    fn evaluations(&self) -> usize {
        self.evaluations
    }
}

impl<'a> Periodic<'a> for Shooting<'a> {
    const RESOLUTION: &'static str = "steps";

    fn new(system: &'a System<'a>, series: Series, loads: &'a Loads, setting: Setting) -> Self {
        let (mut paths, mut next) = (Vec::new(), 2 * system.shapes());
        for (joint, followed) in system.joints.iter().enumerate() {
            if !matches!(followed.joint.law.behaviour(), Behaviour::Linear | Behaviour::Elastic) {
                let end = next + 2 * series.samples * followed.axes.len();
                paths.push((joint, std::mem::replace(&mut next, end)..end));
            }
        }
        Self {
            system,
            series,
            loads,
            shapes: Shapes::all(system, setting.omega),
            setting,
            paths,
            turns: stage_angles(series.samples).map(Complex64::cis).collect(),
            last: Period::default(),
            evaluations: 0,
        }
    }

    fn resolution(series: Series) -> usize {
        series.samples
    }

    fn doubled(series: Series, _: &System<'_>) -> Option<Series> {
        (2 * series.samples <= MAX_STEPS).then(|| Series::of_steps(series.harmonics, 2 * series.samples))
    }

    fn reach(series: Series) -> usize {
        series.samples / 8
    }

    fn first_guess(&mut self) -> Result<Vec<f64>, Failure> {
        let mut rest = vec![0.0; self.unknowns()];
        rest.push(self.setting.parameter());
        self.settle(rest, self.system.joints.iter().map(|followed| followed.joint.law.clone()).collect())
    }

    fn scales(&self, x: &[f64]) -> Vec<f64> {
        let (modes, setting) = (self.system.modes, self.setting.with_parameter(x[x.len() - 1]));
        // A shape without mass is scaled to unit stiffness, and a mode to unit mass.
        let size =
            |s: usize| self.last.swing.max(1e-150) * if s < modes.count() { 1.0 } else { setting.omega };
        let rate = |s: usize| {
            if s < modes.count() {
                modes.angular_frequency(s).max(setting.omega)
            } else {
                1e3 * setting.omega
            }
        };
        let shapes = || 0..self.shapes.count();
        let of_paths = std::iter::repeat_n(f64::INFINITY, self.unknowns() - self.states());
        shapes()
            .map(size)
            .chain(shapes().map(|s| size(s) * rate(s)))
            .chain(of_paths)
            .chain([setting.scale()])
            .collect()
    }

    fn converted(&self, from: Series, x: &[f64]) -> Vec<f64> {
        let angles: Vec<f64> = stage_angles(from.samples).collect();
        let (mut converted, mut start) = (x[..self.states()].to_vec(), self.states());
        for (joint, _) in &self.paths {
            let axes = self.system.joints[*joint].axes.len();
            let path = &x[start..start + angles.len() * axes];
            start += path.len();
            for angle in stage_angles(self.series.samples) {
                let after = angles.partition_point(|&known| known < angle).min(angles.len() - 1);
                let (before, earlier) =
                    after.checked_sub(1).map_or((angles.len() - 1, 0.0), |k| (k, angles[k]));
                let share = (angle - earlier) / (angles[after] - earlier);
                converted.extend(
                    (0..axes)
                        .map(|i| (1.0 - share) * path[before * axes + i] + share * path[after * axes + i]),
                );
            }
        }
        converted.push(x[x.len() - 1]);
        converted
    }

    fn converted_scales(&self, _from: Series, scales: &[f64]) -> Vec<f64> {
        let of_paths = std::iter::repeat_n(f64::INFINITY, self.unknowns() - self.states());
        scales[..self.states()].iter().copied().chain(of_paths).chain(scales.last().copied()).collect()
    }

    fn read(&mut self, readers: &[Reader], x: &[f64]) -> Vec<Reading> {
        let mut waveforms = Waveforms::new(readers, self.series.harmonics);
        if let Ok(period) = self.period(x, Some(&mut waveforms)) {
            self.last = period;
        }
        waveforms.readings()
    }

    fn first_harmonic(&self) -> &[f64] {
        &self.last.first_harmonic
    }

    fn step_limit(&self) -> f64 {
        // A mode that the loads drive at a higher harmonic is taken to move as much as the largest.
        let mut driven = self.last.first_harmonic.clone();
        (0..self.shapes.count()).for_each(|s| set_entry(&mut driven, s, self.last.swing.into()));
        let higher = self.loads.iter().filter(|load| load.0 > 1).map(|load| (load.0, &driven[..]));
        resonance_limit(self.system, self.setting.omega, self.first_harmonic(), higher)
    }

    fn joint_path(&mut self, x: &[f64], _steps: usize) -> Option<Vec<f64>> {
        Some(self.period(x, None).ok()?.path)
    }
}
