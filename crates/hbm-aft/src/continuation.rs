//! Pseudo-arc-length continuation in the last unknown: of a frequency, a load ramp or a modal amplitude alike.

use numerics::newton::Failure;
use numerics::{dot, norm};

use crate::series::Series;

/// Step lengths, and how far a point may lie from its prediction, in the unknowns' own scales.
const LONGEST: f64 = 0.06;
const AT_CORNERS: f64 = 2e-3;
const SHORTEST: f64 = 1e-8;
const DRIFT: f64 = 2e-3;
/// A path that has had this many steps refused without getting [`STRIDE`] further is caught in a corner.
const MOST_REFUSALS: usize = 60;
const STRIDE: f64 = 0.01;
/// A path that has doubled back on itself this often is going to and fro.
const MOST_REVERSALS: usize = 30;

/// A solution.
#[derive(Debug, Clone)]
pub(crate) struct Point {
    pub(crate) x: Vec<f64>,
    /// Turned so that the Jacobian bordered with it has a positive determinant. Its last entry then has the sign of
    /// the determinant at a fixed parameter, which changes at each fold.
    pub(crate) tangent: Vec<f64>,
    pub(crate) scales: Vec<f64>,
}

/// Why a path ended early.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Halt {
    /// It must be traced again with this series.
    Refine(Series),
    /// At this value of the parameter.
    Stalled(f64, Failure),
    Cancelled,
}

fn last(values: &[f64]) -> f64 {
    values[values.len() - 1]
}

/// `a + factor · b`.
fn plus(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

impl Point {
    pub(crate) fn parameter(&self) -> f64 {
        last(&self.x)
    }

    pub(crate) fn rises(&self) -> bool {
        last(&self.tangent) > 0.0
    }

    /// The scaled unit normal of the plane that lies `across` a direction, or else at a fixed parameter.
    pub(crate) fn normal(scales: &[f64], across: Option<&[f64]>) -> Vec<f64> {
        let size = scales.len();
        let entry = |i: usize| across.map_or(f64::from(i + 1 == size), |along| along[i] / scales[i]);
        let normal: Vec<f64> = (0..size).map(entry).collect();
        let length = norm(&normal);
        normal.iter().map(|value| value / length).collect()
    }

    fn scaled(&self, direction: &[f64]) -> Vec<f64> {
        direction.iter().zip(&self.scales).map(|(value, scale)| value / scale).collect()
    }

    fn length(&self, direction: &[f64]) -> f64 {
        norm(&self.scaled(direction))
    }

    pub(crate) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        self.length(&plus(a, -1.0, b))
    }

    /// The solution across the chord to `other`, at this share of its length.
    pub(crate) fn towards(
        &self,
        other: &Self,
        share: f64,
        problem: &mut impl Problem,
    ) -> Result<Self, Failure> {
        let chord = plus(&other.x, -1.0, &self.x);
        problem.correct(plus(&self.x, share, &chord), &self.scales, Some(&chord))
    }
}

/// Equations in unknowns of which the last is a parameter.
pub(crate) trait Problem {
    /// The solution in the plane through `guess` that lies `across` a direction, or else at the guess's own parameter.
    /// The problem is left at that solution.
    fn correct(&mut self, guess: Vec<f64>, scales: &[f64], across: Option<&[f64]>) -> Result<Point, Failure>;

    /// The tangent at `x`, which need be no solution.
    fn tangent_at(&mut self, near: &Point, x: &[f64]) -> Option<Vec<f64>>;

    /// Another guess, for when `x` itself leads nowhere.
    fn relaxed(&mut self, x: &[f64]) -> Vec<f64>;

    /// How often the equations have been evaluated.
    fn evaluations(&self) -> usize;
}

/// Where a path may go.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Route {
    /// It ends where the parameter first reaches either of these.
    pub(crate) bounds: [f64; 2],
    /// 1 if the parameter rises at first, and −1 if it falls.
    pub(crate) side: f64,
    /// How far the parameter may move in the first step.
    pub(crate) limit: f64,
    /// The evaluations after which it is given up.
    pub(crate) budget: usize,
}

impl Route {
    /// From `start` to `target`, however far it first turns away.
    pub(crate) fn to(start: &Point, target: f64, limit: f64, budget: usize) -> Self {
        let side = (target - start.parameter()).signum();
        let bounds = if side > 0.0 { [f64::NEG_INFINITY, target] } else { [target, f64::INFINITY] };
        Self { bounds, side, limit, budget }
    }
}

/// Hears of each point on the way, with the problem left there, and says how far the parameter may move next.
pub(crate) type Visit<'a, P> = dyn FnMut(&mut P, &Point) -> Result<f64, Halt> + 'a;

struct Walker {
    point: Point,
    /// Whether the path follows the tangents or runs against them.
    sense: f64,
    step: f64,
    /// The last two points that lay a [`STRIDE`] apart, the older first, and the steps refused since.
    marks: [Vec<f64>; 2],
    refusals: usize,
    reversals: usize,
}

impl Walker {
    fn new(start: &Point, side: f64) -> Self {
        let (sense, marks) = (if start.rises() { side } else { -side }, [start.x.clone(), start.x.clone()]);
        Self { point: start.clone(), sense, step: LONGEST, marks, refusals: 0, reversals: 0 }
    }

    fn move_to(&mut self, point: Point) {
        if point.distance(&point.x, &self.marks[1]) >= STRIDE {
            let [before, after] = [[&self.marks[1], &self.marks[0]], [&point.x, &self.marks[1]]]
                .map(|[to, from]| point.scaled(&plus(to, -1.0, from)));
            self.reversals += usize::from(dot(&before, &after) < 0.0);
            self.marks = [std::mem::take(&mut self.marks[1]), point.x.clone()];
            self.refusals = 0;
        }
        self.point = point;
    }

    /// A point just beyond a corner or a small jump in the forces that the path cannot get past. It tries the parameter
    /// a little further towards `side`, also with the joints' mean positions back at rest, and then straight on.
    fn hop(&mut self, problem: &mut impl Problem, side: f64) -> Option<Point> {
        let here = &self.point;
        let (straight, mut onward) = (plus(&here.x, -1.0, &self.marks[0]), vec![0.0; here.x.len()]);
        *onward.last_mut()? = side;
        let centred = problem.relaxed(&here.x);
        let ways = [(&here.x, &onward), (&centred, &onward), (&here.x, &straight)];
        let mut tries = [0.4, 1.5, 5.0].into_iter().flat_map(|far| ways.map(|way| (far * STRIDE, way)));
        let (point, along) = tries.find_map(|(length, (from, along))| {
            let guess = plus(from, length / here.length(along), along);
            let point = problem.correct(guess, &here.scales, Some(along)).ok()?;
            (here.distance(&point.x, &here.x) <= 10.0 * STRIDE).then_some((point, along))
        })?;
        self.sense = dot(&here.scaled(along), &here.scaled(&point.tangent)).signum();
        (self.step, self.refusals) = (AT_CORNERS, 0);
        Some(point)
    }

    /// The next point, with the parameter predicted at most `limit` away.
    fn next(&mut self, problem: &mut impl Problem, limit: f64) -> Result<Point, Failure> {
        let here = &self.point;
        let unit =
            |tangent: &[f64]| plus(&vec![0.0; tangent.len()], self.sense / here.length(tangent), tangent);
        let (ahead, mut failure) = (unit(&here.tangent), Failure::NoConvergence);
        let mut step = self.step.min(limit / last(&ahead).abs());
        while step >= SHORTEST && self.refusals < MOST_REFUSALS {
            let guess = plus(&here.x, step, &ahead);
            let found = problem.correct(guess.clone(), &here.scales, Some(&ahead));
            let found = found.or_else(|error| match step <= AT_CORNERS {
                true => {
                    // Beyond a corner sharper than a right angle, the plane across the old tangent misses the path.
                    let beyond = problem.tangent_at(here, &guess).ok_or(error)?;
                    problem.correct(plus(&guess, step, &unit(&beyond)), &here.scales, Some(&beyond))
                }
                false => Err(error),
            });
            match found {
                Ok(point) => {
                    let drift = here.distance(&point.x, &guess);
                    let cosine = dot(&here.scaled(&ahead), &here.scaled(&unit(&point.tangent)));
                    let moved = (point.parameter() - here.parameter()).abs();
                    if drift <= DRIFT && moved <= 2.0 * limit && (cosine > 0.7 || step <= AT_CORNERS) {
                        // Where another branch crosses, the determinant changes sign though the path goes straight on.
                        self.sense = if cosine < -0.95 { -self.sense } else { self.sense };
                        self.step = (step * (0.4 * DRIFT / drift).sqrt().min(2.0)).min(LONGEST);
                        return Ok(point);
                    }
                }
                Err(error) => failure = error,
            }
            step *= 0.4;
            self.refusals += 1;
        }
        Err(failure)
    }
}

/// Follows the path from `start`, through any folds, to the end of its route.
pub(crate) fn walk<P: Problem>(
    problem: &mut P,
    start: &Point,
    route: Route,
    visit: &mut Visit<'_, P>,
) -> Result<Point, Halt> {
    let Route { bounds: [low, high], side, mut limit, budget } = route;
    let last_evaluation = problem.evaluations().saturating_add(budget);
    let mut walker = Walker::new(start, side);
    while problem.evaluations() < last_evaluation && walker.reversals <= MOST_REVERSALS {
        let at = walker.point.parameter();
        let next = walker
            .next(problem, limit)
            .or_else(|failure| walker.hop(problem, side).ok_or(Halt::Stalled(at, failure)))?;
        if low < next.parameter() && next.parameter() < high {
            limit = visit(problem, &next)?;
            walker.move_to(next);
            continue;
        }
        let target = next.parameter().clamp(low, high);
        let share = (target - at) / (next.parameter() - at);
        let mut guess = plus(&walker.point.x, share, &plus(&next.x, -1.0, &walker.point.x));
        guess[next.x.len() - 1] = target;
        match problem.correct(guess, &next.scales, None) {
            Ok(end) => return Ok(end),
            Err(_) => limit = 0.5 * (target - at).abs(),
        }
    }
    Err(Halt::Stalled(walker.point.parameter(), Failure::NoConvergence))
}

/// A solution at `target` that is like `here`, by this many short jumps. One that fails is passed over.
pub(crate) fn jump(problem: &mut impl Problem, here: &Point, target: f64, jumps: usize) -> Option<Point> {
    let (mut last, mut found) = (here.clone(), None);
    for left in (0..jumps).rev() {
        let mut guess = last.x.clone();
        *guess.last_mut()? = target - (target - here.parameter()) * left as f64 / jumps as f64;
        found = problem.correct(guess.clone(), &last.scales, None).ok().or_else(|| {
            let relaxed = Some(problem.relaxed(&guess)).filter(|relaxed| *relaxed != guess)?;
            problem.correct(relaxed, &last.scales, None).ok()
        });
        last = found.clone().unwrap_or(last);
    }
    found
}

/// The solution at `target` that follows from `here`: in one leap if the path is plain, and otherwise by walking.
/// `before` is the point before `here`, if there is one.
pub(crate) fn reach<P: Problem>(
    problem: &mut P,
    (before, here): (Option<&Point>, &Point),
    (target, limit, budget): (f64, f64, usize),
    visit: &mut Visit<'_, P>,
) -> Result<Point, Halt> {
    let span = target - here.parameter();
    let slope = |point: &Point, i: usize| point.tangent[i] / last(&point.tangent);
    let mut guess = plus(&here.x, span / last(&here.tangent), &here.tangent);
    if let Some((before, back)) = before.map(|before| (before, here.parameter() - before.parameter())) {
        let ratio = span / back;
        for i in (0..guess.len()).filter(|_| ratio > 0.0 && ratio < 1.5) {
            // Hermite's cubic through both points.
            let secant = (here.x[i] - before.x[i]) / back;
            let (bend, twist) = (slope(here, i) - secant, slope(here, i) + slope(before, i) - 2.0 * secant);
            guess[i] += span * ratio * (bend + twist * (1.0 + ratio));
        }
    }
    guess[here.x.len() - 1] = target;
    if span.abs() <= 10.0 * limit
        && here.distance(&guess, &here.x) < 1.0
        && let Ok(point) = problem.correct(guess.clone(), &here.scales, None)
        && point.rises() == here.rises()
        && here.distance(&point.x, &guess) < 0.1
    {
        return Ok(point);
    }
    walk(problem, here, Route::to(here, target, limit, budget), visit)
}
