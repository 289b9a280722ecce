//! A handle does what the naive model does. `KNN_TEST_SEED` picks other scripts.

#[cfg(target_os = "linux")]
mod device;
mod replay;
mod threads;

use knn::InstructionSet;
use knn::ffi::*;
use knn_model::{Bytes, Call, Script, Seeded, Sizes, Tally, Tick, check};
use std::ops::Range;

const TINY: Sizes = Sizes { calls: 60, ids: 6, k: 4, flood: 20 };
const SMALL: Sizes = Sizes { calls: 60, ids: 120, k: 70, flood: 500 };

fn cpu() -> knn_config {
    knn_config { backend: KNN_BACKEND_CPU, threads: 2, ..knn_config::default() }
}

fn scripts(seeds: Range<u64>, sizes: Sizes) -> impl Iterator<Item = Script> {
    drawn(seeds, move |source| Script::draw(source, sizes))
}

fn histories(seeds: Range<u64>, sizes: Sizes) -> impl Iterator<Item = Script> {
    drawn(seeds, move |source| Script::history(source, sizes))
}

fn drawn(seeds: Range<u64>, draw: impl Fn(&mut Seeded) -> Script) -> impl Iterator<Item = Script> {
    let set: u64 = std::env::var("KNN_TEST_SEED").map_or(0, |text| text.parse().expect("KNN_TEST_SEED is a number"));
    seeds.map(move |seed| {
        println!("seed {seed}");
        draw(&mut Seeded::new(seed + set * 1_000_000))
    })
}

/// The scripts take the configs in turn.
fn check_all(configs: &[knn_config], scripts: impl Iterator<Item = Script>) -> Tally {
    let mut tally = Tally::default();
    configs.iter().cycle().zip(scripts).for_each(|(config, script)| check(config, &script, &mut tally));
    assert_busy(&tally);
    tally
}

#[track_caller]
fn assert_busy(tally: &Tally) {
    println!("{tally:?}");
    assert!([tally.overlapped_ticks, tally.entered, tally.left, tally.invalid_calls].iter().all(|&count| count > 0));
}

fn every_cpu() -> Vec<knn_config> {
    let on_threads = |set| {
        let threads = [(KNN_THREADING_OWN, 1), (KNN_THREADING_OWN, 3), (KNN_THREADING_HOST, 2)];
        threads.map(|(threading, threads)| knn_config { instruction_set: set as u32, threading, threads, ..cpu() })
    };
    InstructionSet::available().flat_map(on_threads).collect()
}

#[test]
fn with_a_few_ids() {
    check_all(&every_cpu(), scripts(0..1_000, TINY));
}

#[test]
fn with_a_hundred_ids() {
    check_all(&every_cpu(), scripts(1_000..1_400, SMALL));
}

#[test]
fn with_a_thousand_ids_and_floods_of_updates() {
    check_all(&every_cpu(), scripts(2_000..2_018, Sizes { calls: 50, ids: 1_500, k: 200, flood: 150_000 }));
}

#[test]
fn over_a_long_life() {
    check_all(&[cpu()], scripts(3_000..3_010, Sizes { calls: 3_000, ids: 40, k: 12, flood: 3_000 }));
}

#[test]
fn over_long_histories_of_a_kept_index() {
    let tally = check_all(&every_cpu(), histories(8_000..8_120, Sizes { calls: 800, ids: 3_000, k: 200, flood: 100 }));
    assert!(tally.kept_ticks > tally.ticks / 2 && tally.immediate_queries > 0);
}

#[test]
fn when_a_kept_index_meets_the_memory_limit() {
    let limited = [500_000, 1_000_000, 2_000_000].map(|memory_limit_bytes| knn_config { memory_limit_bytes, ..cpu() });
    let tally = check_all(&limited, histories(9_000..9_060, Sizes { calls: 400, ids: 3_000, k: 300, flood: 100 }));
    assert!(tally.kept_ticks > 0 && tally.calls_past_the_limit > 0);
}

#[test]
fn when_calls_are_refused_at_the_memory_limit() {
    let limited = [100_000, 200_000, 400_000, 800_000].map(|memory_limit_bytes| knn_config {
        memory_limit_bytes,
        threads: 1,
        ..cpu()
    });
    let tally = check_all(&limited, scripts(4_000..4_120, Sizes { ids: 300, k: 200, flood: 20_000, ..SMALL }));
    assert!(tally.calls_past_the_limit > 0);
}

#[test]
fn with_scripts_made_from_any_bytes() {
    let script = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let bytes: Vec<u8> = (0..seed * 40).map(|_| random.u8(..)).collect();
        Script::draw(&mut Bytes::new(&bytes), Sizes { ids: 20, ..TINY })
    };
    check_all(&[cpu()], (0..100).map(script));
}

#[test]
fn an_asker_is_forgotten_after_256_ticks_by_default() {
    let flags = KNN_TICK_CHANGES;
    let objects = knn_model::Points { values: vec![[0.0; 3]; 2], doubles: false };
    let tick = |asker| {
        let queries = knn_model::Queries::Subset(vec![asker]);
        [
            Call::Submit(Box::new(Tick { k: 1, flags, objects: objects.clone(), queries, ..Tick::default() })),
            Call::Fetch,
        ]
    };
    for (missed, entries) in [(256, 2), (257, 3)] {
        let askers = [vec![0], vec![1; missed], vec![0]].concat();
        let mut tally = Tally::default();
        check(&cpu(), &Script { dimensions: 2, calls: askers.into_iter().flat_map(tick).collect() }, &mut tally);
        assert_eq!(tally.entered, entries);
    }
}
