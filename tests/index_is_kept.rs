//! A stored world's tick pays for what moved and what is seen, and an immediate query answers from the same index.
//! `tools/model` compares long histories of both with brute force.

mod common;

use common::*;
use knn::{Changes, Engine, ErrorKind, Points, Queries, Query, Stats, Tick, Updates};
use knn_workloads::shapes::Shape;
use knn_workloads::{Positions, oracle};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

fn put(engine: &Engine, objects: &Positions, ids: &[u32]) {
    let moved = Positions::from_points(objects.dimensions(), ids.iter().map(|&id| objects.point(id as usize)));
    engine.update(&Updates::new(ids, Points::columns(&moved.columns()))).unwrap();
}

fn with_world(engine: Engine, objects: &Positions) -> Engine {
    put(&engine, objects, &Vec::from_iter(0..objects.len() as u32));
    engine
}

fn uniform(count: usize, seed: u64) -> Positions {
    Shape::Uniform.scene(count, 2, seed).objects
}

/// The first `askers` objects ask.
fn events(engine: &Engine, askers: u32, tick: Tick) -> Stats {
    engine.issue(&Queries::new(&Vec::from_iter(0..askers))).unwrap();
    engine.submit(&tick.issued_only().changes(Changes { only: true, ..Changes::default() })).unwrap();
    engine.fetch(None).unwrap();
    engine.stats()
}

fn now(engine: &Engine, point: [f32; 3], k: usize) -> Vec<(f32, u32)> {
    let (mut ids, mut distances) = (vec![0; k], vec![0.0; k]);
    let found = engine.query_now(&Query::new(point.map(f64::from)), &mut ids, Some(&mut distances)).unwrap();
    distances.into_iter().zip(ids).take(found.count).collect()
}

#[test]
fn the_statistics_say_whether_it_was() {
    let engine = with_world(cpu_engine(0), &uniform(20_000, 1));
    assert!(!events(&engine, 50, Tick::stored(8)).index_kept, "the first tick builds it");
    put(&engine, &uniform(20_000, 2), &[7, 300, 19_999]);
    assert!(events(&engine, 50, Tick::stored(8)).index_kept);
    let engine = with_world(engine, &uniform(20_000, 3));
    assert!(!events(&engine, 50, Tick::stored(8)).index_kept, "everything has jumped");
    engine.submit(&Tick::new(1, Points::interleaved(&grid(10)))).unwrap();
    engine.fetch(None).unwrap();
    assert!(!engine.stats().index_kept, "a plain tick has none to keep");
}

#[test]
fn neither_work_nor_memory_follows_a_generous_k() {
    let [modest, generous] = [64, 1024].map(|k| {
        let engine = with_world(cpu_engine(0), &uniform(100_000, 1));
        [(); 3].map(|()| events(&engine, 5_000, Tick::stored(k).max_distance(150.0)))[2].clone()
    });
    assert!(generous.index_kept && generous.distances_computed == modest.distances_computed);
    assert!(generous.memory_bytes < modest.memory_bytes + modest.memory_bytes / 20, "{generous:?}, {modest:?}");
}

/// The distances of a tick in which 100 objects ask, once all have moved to their places, a few at a time.
fn distances_after_moving_into(shape: Shape) -> u64 {
    let (engine, goal) = (with_world(cpu_engine(0), &uniform(30_000, 1)), shape.scene(30_000, 2, 2).objects);
    for first in 0..30 {
        put(&engine, &goal, &Vec::from_iter((first..30_000).step_by(30)));
        events(&engine, 100, Tick::stored(16));
    }
    for point in [0, 1, 29_999].map(|index| goal.point(index)) {
        assert_eq!(now(&engine, point, 40), oracle::row(&goal, None, point, None, 40, 0.0), "{shape:?}");
    }
    let stats = events(&engine, 100, Tick::stored(16));
    assert!(stats.index_kept, "{shape:?}");
    stats.distances_computed
}

#[test]
fn a_world_that_moves_into_a_hard_shape_stays_exact_and_cheap() {
    let uniform = distances_after_moving_into(Shape::Uniform);
    for shape in Shape::ALL {
        let distances = distances_after_moving_into(shape);
        assert!(distances <= 4 * uniform, "{shape:?} takes {distances} distances, and a uniform world {uniform}");
    }
}

#[test]
fn a_cancelled_query_leaves_no_filter_behind() {
    let engine = with_world(cpu_engine(0), &uniform(3, 1));
    engine.issue(&Queries::new(&[2]).ks(&[0]).masks(&[0]).spaces(&[9])).unwrap();
    engine.remove(&[2]).unwrap();
    engine.submit(&Tick::stored(1)).unwrap();
    assert_eq!(engine.fetch(None).unwrap().ids(), [1, 0]);
}

#[test]
fn a_bad_immediate_query_names_its_cause() {
    let engine = with_world(cpu_engine(0), &uniform(100, 1));
    let refusal = |query: Query, distances: usize| {
        engine.query_now(&query, &mut [0; 2], Some(&mut vec![0.0; distances])).unwrap_err()
    };
    assert_eq!(refusal(Query::new([0.0; 3]), 2).kind(), ErrorKind::NoTick);
    events(&engine, 0, Tick::stored(1));
    for (refusal, cause) in [
        (refusal(Query::new([0.0, f64::NAN, 0.0]), 2), "position[1] is NaN"),
        (refusal(Query::new([2e18, 0.0, 0.0]), 2), "position[0] is 2e18"),
        (refusal(Query::new([0.0; 3]).max_distance(-1.0), 2), "max_distance is -1"),
        (refusal(Query::new([0.0; 3]), 1), "1 values for 2 ids"),
    ] {
        assert!(refusal.kind() == ErrorKind::InvalidArgument && refusal.to_string().contains(cause), "{refusal}");
    }
    assert_eq!(now(&engine, [0.0, 0.0, f32::NAN], 2_000).len(), 100);
}

#[test]
fn immediate_queries_on_many_threads_each_see_one_whole_tick() {
    const POINT: [f32; 3] = [9_000.0, 9_000.0, 0.0];
    let (mut objects, mut movers) = (uniform(5_000, 1), Vec::from_iter(0..200));
    let (engine, submitted) = (with_world(cpu_engine(0), &objects), AtomicUsize::new(0));
    let worlds = Vec::from_iter((0..300).map(|tick| {
        let elsewhere = uniform(5_000, 2 + tick);
        for (axis, other) in objects.axes.iter_mut().zip(&elsewhere.axes) {
            axis[..movers.len()].copy_from_slice(&other[..movers.len()]);
        }
        (objects.clone(), oracle::row(&objects, None, POINT, None, 300, 0.0))
    }));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                while let before @ ..300 = submitted.load(SeqCst) {
                    if let Some(first) = before.checked_sub(1) {
                        let row = now(&engine, POINT, 300);
                        let possible = &worlds[first..worlds.len().min(submitted.load(SeqCst) + 1)];
                        assert!(possible.iter().any(|(_, right)| row == *right), "after tick {before}");
                    }
                    std::thread::yield_now();
                }
            });
        }
        for (tick, (objects, _)) in worlds.iter().enumerate() {
            movers.rotate_left(1);
            put(&engine, objects, &movers);
            engine.issue(&Queries::new(&movers[..if tick % 3 == 0 { 200 } else { 5 }])).unwrap();
            engine.submit(&Tick::stored(20).issued_only()).unwrap();
            submitted.fetch_add(1, SeqCst);
            (tick > 0).then(|| engine.fetch(None).unwrap());
        }
    });
}
