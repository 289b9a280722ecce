//! Ticks on the host's threads, in turns with the library's own. The host is the benchmark's thread and one of rayon's.

use std::time::Duration;

use anyhow::Result;
use knn::{Backend, Config, Engine, Points, Results, Threading, Tick};
use knn_workloads::moving::World;
use knn_workloads::shapes::Scene;
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde_json::json;

use crate::check::{self, Rows};
use crate::options::{Options, Size};
use crate::report::{Line, Report, Target};
use crate::samples::{Samples, time};
use crate::timed::{WARM_UP_TICKS, submit_and_fetch};
use crate::workload::{SEED, Workload};

const LARGE: Size = Size { objects: 1_000_000, k: 32 };
const SMALL: Size = Size { objects: 1_000, k: 8 };
const ROOMS: Size = Size { objects: 300_000, k: 8 };
const ROOM_OBJECTS: usize = 300;

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    let pool = &ThreadPoolBuilder::new().num_threads(1).build()?;
    if options.selects("two-jobs", 2) {
        report.print(one_handle("two-jobs", LARGE, Some(pool), options)?)?;
    }
    if options.selects("synchronous", 2) {
        report.print(one_handle("synchronous", SMALL, None, options)?)?;
    }
    if options.selects("rooms", 2) {
        rooms(pool, options)?.into_iter().try_for_each(|line| report.print(line))?;
    }
    Ok(())
}

fn config(threading: Threading, options: &Options) -> Config {
    let mut config = options.config(2);
    (config.backend, config.threads, config.threading) = (Backend::Cpu, 2, threading);
    config
}

fn on_two_jobs(pool: &ThreadPool, job: impl Fn(usize) -> Result<()> + Sync) -> Result<()> {
    let mut other = Ok(());
    pool.in_place_scope(|scope| {
        scope.spawn(|_| other = job(1));
        job(0)
    })
    .and(other)
}

fn compared(case: &str, size: Size, [hosted, own]: [Samples; 2], unit: &str, target: Option<f64>) -> Line {
    Line {
        value: hosted.ratio_to(&own),
        unit: unit.into(),
        target: target.map(Target::AtMost),
        details: vec![format!("{}; own threads {}", hosted.text(), own.text())],
        details_json: json!({ "host": hosted.json(), "own": own.json() }),
        ..Line::blank("host", case.into(), size, 2)
    }
}

/// Without a pool, the fetch does the work.
fn one_handle(case: &str, usual: Size, pool: Option<&ThreadPool>, options: &Options) -> Result<Line> {
    let (size, mut ms) = (options.size_or(usual), <[Samples; 2]>::default());
    let (hosted, own) =
        (Engine::new(&config(Threading::Host, options))?, Engine::new(&config(Threading::Own, options))?);
    let mut next_tick = Workload::Uniform.ticks(size.objects, 2, None)?;
    for run in 0..WARM_UP_TICKS + options.runs_or(if pool.is_some() { 31 } else { 1_000 }) {
        let scene = next_tick();
        let (rows, hosted_ms) = time(|| -> Result<Results> {
            hosted.submit(&Tick::new(size.k as u32, Points::columns(&scene.objects.columns())))?;
            pool.iter().try_for_each(|pool| on_two_jobs(pool, |_| Ok(hosted.work()?)))?;
            Ok(hosted.fetch(pool.map(|_| Duration::ZERO))?)
        });
        check::against_brute_force(&scene, Rows::of(&rows?), run)?;
        let (own_rows, own_ms) = time(|| submit_and_fetch(&own, size.k as u32, &scene));
        check::against_brute_force(&scene, Rows::of(&own_rows?), run)?;
        ms.iter_mut().zip([hosted_ms, own_ms]).filter(|_| run >= WARM_UP_TICKS).for_each(|(all, one)| all.push(one));
    }
    let target = (size == usual).then_some(if pool.is_some() { 1.05 } else { 1.0 });
    Ok(compared(case, size, ms, "x a tick on two own threads", target))
}

fn rooms(pool: &ThreadPool, options: &Options) -> Result<[Line; 3]> {
    let (size, mut ms, mut making) = (options.size_or(ROOMS), <[Samples; 2]>::default(), Samples::default());
    let (k, mut world) = (size.k as u32, World::uniform(size.objects, 2, SEED));
    let spaces = Vec::from_iter((0..size.objects).map(|object| (object / ROOM_OBJECTS) as u32));
    let (own, mut rooms) = (Engine::new(&config(Threading::Own, options))?, Vec::new());
    for _ in 0..size.objects.div_ceil(ROOM_OBJECTS) {
        let (room, ms) = time(|| Engine::new(&config(Threading::Host, options)));
        rooms.push(room?);
        making.push(1e3 * ms);
    }
    for run in 0..WARM_UP_TICKS + options.runs_or(31) {
        world.advance();
        let (all, checked) = (world.positions(), run % rooms.len());
        let columns_of = |room: usize| {
            [0, 1].map(|axis| &all.axes[axis][room * ROOM_OBJECTS..all.len().min((room + 1) * ROOM_OBJECTS)])
        };
        let (rows, hosted_ms) = time(|| -> Result<Vec<Results>> {
            let next = std::sync::atomic::AtomicUsize::new(0);
            on_two_jobs(pool, |_| {
                loop {
                    let room = next.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
                    let Some(engine) = rooms.get(room) else { return Ok(()) };
                    engine.submit(&Tick::new(k, Points::columns(&columns_of(room))))?;
                    engine.work()?;
                }
            })?;
            rooms.iter().map(|engine| Ok(engine.fetch(Some(Duration::ZERO))?)).collect()
        });
        let objects = knn_workloads::Positions { axes: columns_of(checked).map(Vec::from).into() };
        check::against_brute_force(&Scene { objects, query_points: None }, Rows::of(&rows?[checked]), run)?;
        let (own_rows, own_ms) = time(|| {
            own.submit(&Tick::new(k, Points::columns(&all.columns())).spaces(&spaces))?;
            own.fetch(None)
        });
        own_rows?;
        ms.iter_mut().zip([hosted_ms, own_ms]).filter(|_| run >= WARM_UP_TICKS).for_each(|(all, one)| all.push(one));
    }
    let most = |bound| (size == ROOMS).then_some(bound);
    let figure = |case: &str, value, unit: &str, bound| Line {
        value,
        unit: unit.into(),
        target: most(bound).map(Target::AtMost),
        ..Line::blank("host", case.into(), Size { objects: ROOM_OBJECTS, ..size }, 2)
    };
    Ok([
        compared("rooms", size, ms, "x the same objects as spaces of one tick", most(1.3)),
        figure("rooms-memory", rooms[0].stats().memory_bytes as f64 / 1024.0, " KB a handle", 256.0),
        figure("rooms-making", making.median(), " microseconds a handle", 50.0),
    ])
}
