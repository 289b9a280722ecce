//! The same on the test device, which is interpreted, so scripts are fewer.

use super::*;
use gpu_sim_control::{Failure, Settings, TestDevice};
use knn_model::{Library, compare};

const BRIEF: Sizes = Sizes { calls: 30, ids: 70, k: 40, flood: 100 };

pub fn cuda() -> knn_config {
    knn_config { backend: KNN_BACKEND_CUDA, threads: 1, ..knn_config::default() }
}

fn create(config: knn_config, script: &Script) -> Library {
    Library::create(&knn_config { dimensions: script.dimensions, ..config }).unwrap()
}

/// Returns the statistics at the end.
fn run(library: Library, script: &Script, tally: &mut Tally) -> knn_stats {
    compare(&library, &script.calls, tally).unwrap_or_else(|fault| panic!("{fault}"));
    library.stats()
}

#[test]
fn with_room_to_spare() {
    let _device = TestDevice::new();
    let iterative = knn_config { cuda_search: KNN_CUDA_SEARCH_ITERATIVE, ..cuda() };
    let configs = [
        cuda(),
        knn_config { th_quad: 8, ..cuda() },
        knn_config { th_quad: 8, write_strategy: KNN_WRITE_STRATEGY_CACHED, ..iterative },
        knn_config { th_quad: 20, write_strategy: KNN_WRITE_STRATEGY_COALESCED, ..iterative },
    ];
    check_all(&configs, scripts(5_000..5_012, Sizes { calls: 120, ..TINY }).chain(scripts(5_100..5_124, BRIEF)));
}

#[test]
fn immediate_queries_follow_a_world_that_the_device_searches() {
    let _device = TestDevice::new();
    let mut tally = Tally::default();
    for script in histories(5_500..5_504, Sizes { calls: 80, ids: 200, ..BRIEF }) {
        assert_eq!(run(create(cuda(), &script), &script, &mut tally).backend, KNN_BACKEND_CUDA);
    }
    assert!(tally.immediate_queries > 0);
}

/// With less than a script would take, its rows come in batches; with too little, it moves to the CPU.
#[test]
fn with_little_device_memory() {
    let _device = TestDevice::new();
    let (mut tally, mut stayed) = (Tally::default(), 0);
    for script in scripts(6_000..6_008, Sizes { ids: 150, k: 200, ..BRIEF }) {
        let roomy = run(create(cuda(), &script), &script, &mut tally).device_memory_bytes;
        for device_memory_limit_bytes in [roomy * 3 / 4, roomy / 2] {
            let config = knn_config { backend: KNN_BACKEND_AUTO, device_memory_limit_bytes, ..cuda() };
            let stats = run(create(config, &script), &script, &mut tally);
            println!("limit {device_memory_limit_bytes}: back end {}", stats.backend);
            stayed += usize::from(stats.backend == KNN_BACKEND_CUDA);
        }
    }
    assert_busy(&tally);
    assert!(stayed > 0, "no script ran on the device to its end");
}

#[test]
fn when_the_device_dies_at_any_point() {
    const ILLEGAL_ADDRESS: u32 = 700;
    let device = TestDevice::new();
    let (mut tally, mut fell_back) = (Tally::default(), 0);
    for (script, call) in scripts(7_000..7_024, Sizes { calls: 60, ids: 20, ..BRIEF }).zip((0..).step_by(29)) {
        device.reset(Settings { seed: call, ..Settings::default() });
        let library = create(knn_config { backend: KNN_BACKEND_AUTO, threading: call as u32 % 2, ..cuda() }, &script);
        device.fail(Failure::nth_call(call, ILLEGAL_ADDRESS).sticky());
        fell_back += usize::from(run(library, &script, &mut tally).backend == KNN_BACKEND_CPU);
    }
    assert_busy(&tally);
    assert!(fell_back >= 12, "only {fell_back} scripts lasted until the failure");
}
