//! What the kept index costs in a larger world, over a long life, and in a world that moves into a hard shape.

use anyhow::{Context, Result};
use knn::{Changes, Engine, Points, Queries, Tick, Updates};
use knn_workloads::server::Scene;
use knn_workloads::shapes::Shape;
use knn_workloads::visible::{Entry, VisibleSet};
use knn_workloads::{Positions, oracle, shapes};
use serde_json::json;

use crate::options::{Options, Size};
use crate::report::{Line, Report, Target};
use crate::samples::{Samples, time};
use crate::served::Served;
use crate::workload::SEED;

const LONG_LIFE: usize = 10_000;
/// A tick is like those up to so many before and after it.
const LIKE_TICKS: usize = 25;
const SHAPE_SIZE: Size = Size { objects: 200_000, k: 32 };
/// In each tick, one in so many objects moves. One in so many asks.
const MOVERS_APART: usize = 20;
const ASKERS_APART: usize = 100;

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    if options.selects("tenfold", 2) {
        report.print(tenfold(options)?)?;
    }
    if options.selects("long-life", 2) {
        long_life(options)?.into_iter().try_for_each(|line| report.print(line))?;
    }
    for dimensions in [2, 3] {
        for shape in Shape::ALL.into_iter().filter(|&shape| shape != Shape::Uniform) {
            let case = format!("into-{}-{dimensions}d", shape.name());
            if options.selects(&case, dimensions) {
                report.print(into_shape(case.clone(), shape, dimensions, options).context(case)?)?;
            }
        }
    }
    Ok(())
}

fn line(case: &str, scene: &Scene, value: f64, unit: &str, most: Option<f64>) -> Line {
    let blank = Line::blank("upkeep", case.into(), Size { objects: scene.objects, k: scene.k as usize }, 2);
    Line { value, unit: unit.into(), target: most.map(Target::AtMost), ..blank }
}

/// The realm, and one of ten times the objects at the same density, with as many movers and players.
fn tenfold(options: &Options) -> Result<Line> {
    let small = options.scene_or(Scene::REALM);
    let large = Scene { players: small.players, moving: small.moving / 10.0, ..small.resized(10 * small.objects) };
    let start = |scene| Served::new(&options.config(2), scene).map(|served| (served, Samples::default()));
    let mut pair = [start(small)?, start(large)?];
    for tick in 0..10 + options.runs_or(100) {
        for (served, samples) in &mut pair {
            let done = served.tick()?;
            (tick >= 10).then(|| samples.push(done.ms));
            served.check(&done.results)?;
        }
    }
    let [(_, small_ms), (_, large_ms)] = pair;
    let most = (small == Scene::REALM).then_some(1.5);
    Ok(Line {
        details: vec![format!("{}; the smaller {}", large_ms.text(), small_ms.text())],
        details_json: json!({ "larger": large_ms.json(), "smaller": small_ms.json() }),
        ..line("tenfold", &large, large_ms.ratio_to(&small_ms), "x a world of a tenth the size", most)
    })
}

/// Crowds gather and disperse, again and again. The first round grows the buffers, so the last is set beside the
/// second.
fn long_life(options: &Options) -> Result<[Line; 3]> {
    let ticks = options.runs_or(LONG_LIFE).max(100);
    let scene = Scene { gathering_ticks: ticks / 10, ..options.scene_or(Scene::FESTIVAL) };
    let (mut served, round) = (Served::new(&options.config(2), scene)?, 2 * scene.gathering_ticks);
    let (mut ms, mut bytes) = (Vec::new(), Vec::new());
    for _ in 0..ticks {
        let done = served.tick()?;
        served.check(&done.results)?;
        ms.push(done.ms);
        bytes.push(served.engine.stats().memory_bytes as f64);
    }
    let samples = |ms: &[f64]| Samples::from_iter(ms.iter().copied());
    let like = |tick: usize| samples(&ms[tick.saturating_sub(LIKE_TICKS)..ticks.min(tick + LIKE_TICKS + 1)]).median();
    let stalls = Samples::from_iter((0..ticks).map(|tick| ms[tick] / like(tick)));
    let (second, last) = (samples(&ms[round..][..round]), samples(&ms[4 * round..][..round]));
    let (then, now) = (bytes[2 * round - 1], bytes[ticks - 1]);
    let most = |bound| (scene == Scene::FESTIVAL).then_some(bound);
    Ok([
        Line {
            details: vec![format!("{}; {} kept the index", samples(&ms).text(), served.kept_ticks)],
            ..line("long-life-p99", &scene, stalls.p99(), "x the median of like ticks", most(2.0))
        },
        Line {
            details: vec![format!("{}; the second {}", last.text(), second.text())],
            ..line("long-life-time", &scene, last.ratio_to(&second), "x the second round", most(1.1))
        },
        Line {
            details: vec![format!("{now} bytes; after the second {then}")],
            ..line("long-life-memory", &scene, now / then, "x the second round", most(1.1))
        },
    ])
}

/// A uniform world whose objects jump to their places in a shape, a share in each tick, and then shuffle about there.
struct Migration {
    engine: Engine,
    k: usize,
    positions: Positions,
    goal: shapes::Scene,
    seen: VisibleSet,
}

impl Migration {
    fn new(shape: Shape, size: Size, dimensions: usize, options: &Options) -> Result<Self> {
        let (engine, positions) =
            (Engine::new(&options.config(dimensions))?, Shape::Uniform.scene(size.objects, dimensions, SEED).objects);
        let goal = shape.scene(size.objects, dimensions, SEED + 1);
        let mut migration = Self { engine, k: size.k, positions, goal, seen: VisibleSet::default() };
        migration.serve(&Vec::from_iter(0..size.objects as u32))?;
        migration.serve(&[])?;
        Ok(migration)
    }

    /// After the arrival, a share takes a small step towards other objects, and in the next tick takes it back.
    fn tick(&mut self, tick: usize) -> Result<f64> {
        let (count, is_away) = (self.positions.len(), tick >= MOVERS_APART && tick.is_multiple_of(2));
        let first = if tick < MOVERS_APART { tick } else { tick / 2 % MOVERS_APART };
        let movers = Vec::from_iter((first as u32..count as u32).step_by(MOVERS_APART));
        for (axis, goal) in self.positions.axes.iter_mut().zip(&self.goal.objects.axes) {
            for at in movers.iter().map(|&mover| mover as usize) {
                axis[at] = goal[at] + if is_away { 1e-4 * (goal[(at + 1) % count] - goal[at]) } else { 0.0 };
            }
        }
        self.serve(&movers)
    }

    /// Returns the milliseconds.
    fn serve(&mut self, movers: &[u32]) -> Result<f64> {
        let askers = Vec::from_iter((0..self.positions.len() as u32).step_by(ASKERS_APART));
        let of = |all: &Positions, some: &[u32]| {
            Positions::from_points(all.dimensions(), some.iter().map(|&index| all.point(index as usize)))
        };
        let moved = of(&self.positions, movers);
        let from = of(self.goal.query_points.as_ref().unwrap_or(&self.positions), &askers);
        let tick = Tick::stored(self.k as u32).issued_only().changes(Changes { only: true, ..Changes::default() });
        let (results, ms) = time(|| {
            self.engine.update(&Updates::new(movers, Points::columns(&moved.columns())))?;
            self.engine.issue(&Queries::new(&askers).positions(Points::columns(&from.columns())))?;
            self.engine.submit(&tick)?;
            self.engine.fetch(None)
        });
        let (results, last) = (results?, askers.len() - 1);
        let row = oracle::row(&self.positions, None, from.point(last), Some(askers[last]), self.k, 0.0);
        let expected = self.seen.advance(&row, Entry::default());
        expected.compare(results.entered(last), results.left(last)).map_err(anyhow::Error::msg)?;
        Ok(ms)
    }
}

/// The worse of two ratios to a world that moves into another uniform one: of the whole way there, and of life after
/// it.
fn into_shape(case: String, shape: Shape, dimensions: usize, options: &Options) -> Result<Line> {
    let size = options.size_or(SHAPE_SIZE);
    let start = |shape| Migration::new(shape, size, dimensions, options).map(|it| (it, 0.0, Samples::default()));
    let mut pair = [start(Shape::Uniform)?, start(shape)?];
    for tick in 0..MOVERS_APART + options.runs_or(40) {
        for (migration, on_the_way, there) in &mut pair {
            match migration.tick(tick)? {
                ms if tick < MOVERS_APART => *on_the_way += ms,
                ms => there.push(ms),
            }
        }
    }
    let [(_, uniform_way, uniform), (_, way, there)] = pair;
    let (way, after) = (way / uniform_way, there.ratio_to(&uniform));
    Ok(Line {
        value: way.max(after),
        unit: "x a uniform world".into(),
        target: (size == SHAPE_SIZE).then_some(Target::AtMost(4.0)),
        details: vec![format!("on the way {way:.2}x; there {after:.2}x: {}; uniform {}", there.text(), uniform.text())],
        details_json: json!({ "on_the_way": way, "there": there.json(), "uniform": uniform.json() }),
        ..Line::blank("upkeep", case, size, dimensions)
    })
}
