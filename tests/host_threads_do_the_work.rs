//! Under `KNN_THREADING_HOST`, ticks run in the host's jobs and fetches, and a handle is cheap.

mod common;

use common::*;
use knn::ffi::*;
use knn::{Backend, Changes, Config, Engine, ErrorKind, Points, Queries, Query, Threading, Tick, Updates};
use rayon::prelude::*;
use std::time::Duration;

fn hosted(threads: u32) -> Handle {
    Handle::create(&knn_config { threading: KNN_THREADING_HOST, threads, ..config() }).unwrap()
}

fn hosted_engine() -> Engine {
    let mut config = Config::default();
    (config.backend, config.threading, config.threads) = (Backend::Cpu, Threading::Host, 64);
    Engine::new(&config).unwrap()
}

fn poll(handle: &Handle) -> Result<Rows<'_>, Refusal> {
    let mut results = empty_results();
    // SAFETY: the pointer comes from a reference, and each test reads its rows before it fetches again.
    unsafe { outcome(knn_fetch_results(handle.0, 0, &mut results)).map(|()| Rows::new(results)) }
}

#[test]
fn nothing_runs_until_a_job_or_a_waiting_fetch_comes() {
    let (handle, cases) = (hosted(2), [1, 2].map(|seed| Case::uniform(3_000, 8, seed)));
    assert_eq!((handle.stats().own_threads, knn_work(handle.0)), (0, KNN_OK));
    cases.iter().for_each(|case| _ = handle.submit(case).unwrap());
    std::thread::sleep(Duration::from_millis(50));
    assert_refused(poll(&handle), KNN_NOT_READY, "");
    handle.fetch().unwrap().assert_answers(&cases[0]);
    assert_refused(poll(&handle), KNN_NOT_READY, "");
    assert_eq!(knn_work(handle.0), KNN_OK);
    poll(&handle).unwrap().assert_answers(&cases[1]);
}

#[test]
fn any_number_of_rayon_jobs_finish_both_ticks() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let cases = [Case::uniform(20_000, 5, 1), Case::uniform(900, 40, 2)];
    let expected = cases.each_ref().map(Expected::new);
    for (threads, jobs) in [(1, 1), (1, 9), (3, 2), (3, 50), (16, 4)] {
        let handle = hosted(threads);
        cases.iter().for_each(|case| _ = handle.submit(case).unwrap());
        pool.scope(|scope| (0..jobs).for_each(|_| scope.spawn(|_| assert_eq!(knn_work(handle.0), KNN_OK))));
        expected.iter().for_each(|expected| expected.check(&poll(&handle).unwrap()).unwrap());
    }
}

#[test]
fn a_thousand_small_rooms_run_on_rayon_in_little_memory() {
    let rooms = Vec::from_iter((0..1_000).map(|room| (hosted(64), Case::uniform(300, 16, room))));
    for _ in 0..3 {
        rooms.iter().for_each(|(handle, case)| _ = handle.submit(case).unwrap());
        rooms.par_iter().for_each(|(handle, _)| assert_eq!(knn_work(handle.0), KNN_OK));
        rooms.par_iter().for_each(|(handle, case)| poll(handle).unwrap().assert_answers(case));
    }
    assert!(rooms[0].0.stats().memory_bytes < 256 << 10, "{:?}", rooms[0].0.stats());
}

#[test]
fn a_handle_may_be_destroyed_with_jobs_inside() {
    let case = Case::uniform(100_000, 16, 1);
    for delay in 0..12 {
        let handle = hosted(3);
        handle.submit(&case).unwrap();
        std::thread::scope(|scope| {
            let jobs = [(); 4].map(|()| scope.spawn(|| knn_work(handle.0)));
            std::thread::sleep(Duration::from_millis(delay));
            assert_eq!(knn_destroy(handle.0), KNN_OK);
            assert!(
                jobs.map(|job| job.join().unwrap()).iter().all(|it| [KNN_OK, KNN_ERROR_INVALID_HANDLE].contains(it))
            );
        });
    }
}

fn put(engine: &Engine, positions: &[[f32; 2]]) {
    engine.update(&Updates::new(&Vec::from_iter(0..positions.len() as u32), Points::interleaved(positions))).unwrap();
}

fn events(k: u32) -> Tick<'static> {
    Tick::stored(k).issued_only().changes(Changes { only: true, ..Changes::default() })
}

#[test]
fn an_immediate_query_runs_the_tick_in_its_way_and_not_its_own() {
    let engine = hosted_engine();
    for (x, nearest) in [(1.0, 1), (9.0, 0)] {
        put(&engine, &[[5.0, 0.0], [x, 0.0]]);
        engine.issue(&Queries::new(&[0])).unwrap();
        engine.submit(&events(1)).unwrap();
        let mut found = [9];
        engine.query_now(&Query::new([0.0; 3]), &mut found, None).unwrap();
        assert_eq!(found, [nearest]);
    }
    assert_eq!(engine.fetch(Some(Duration::ZERO)).unwrap().entered(0), [1]);
    assert_eq!(engine.fetch(Some(Duration::ZERO)).unwrap_err().kind(), ErrorKind::NotReady);
}

#[test]
fn the_memory_of_a_spike_is_given_back_and_no_set_is_lost() {
    let (engine, crowd) = (hosted_engine(), Vec::from_iter(0..50_000));
    let ask = |askers: &[u32], k| {
        engine.issue(&Queries::new(askers)).unwrap();
        engine.submit(&events(k)).unwrap();
        assert_eq!(engine.trim_memory().unwrap_err().kind(), ErrorKind::Busy);
        engine.fetch(None).unwrap()
    };
    put(&engine, &grid(crowd.len()));
    ask(&crowd, 100);
    engine.remove(&crowd[300..]).unwrap();
    ask(&crowd[268..300], 20);
    engine.forget(&crowd[..268]).unwrap();
    let held = ask(&crowd[268..300], 20);
    assert!(engine.stats().memory_bytes > 20 << 20);
    engine.trim_memory().unwrap();
    assert_eq!(held.askers(), Some(&crowd[268..300]));
    drop(held);
    assert!(engine.stats().memory_bytes < 256 << 10, "{:?}", engine.stats());

    assert_eq!(engine.query_now(&Query::new([0.0; 3]), &mut [0; 400], None).unwrap().count, 300);
    let results = ask(&crowd[268..300], 19);
    assert!(
        (0..32).all(|row| !results.restarted(row) && results.entered(row).is_empty() && results.left(row).len() == 1)
    );
    assert!(engine.stats().memory_bytes < 256 << 10, "{:?}", engine.stats());
}

#[cfg(target_os = "linux")]
#[test]
fn on_cuda_the_handle_keeps_two_threads_and_takes_no_cpu_workspace() {
    let _device = gpu_sim_control::TestDevice::new();
    let on = |backend| knn_config { backend, threading: KNN_THREADING_HOST, threads: 8, ..config() };
    let (handle, case) = (Handle::create(&on(KNN_BACKEND_AUTO)).unwrap(), Case::uniform(200, 4, 1));
    handle.submit(&case).unwrap();
    assert_eq!(knn_work(handle.0), KNN_OK);
    handle.fetch().unwrap().assert_answers(&case);
    assert_eq!((handle.stats().backend, handle.stats().own_threads), (KNN_BACKEND_CUDA, 2));

    let without = Handle::create(&knn_config { device: 9, ..on(KNN_BACKEND_AUTO) }).unwrap();
    without.check(&case);
    assert_eq!((without.stats().backend, without.stats().own_threads), (KNN_BACKEND_CPU, 0));

    let [cpu, cuda] = [KNN_BACKEND_CPU, KNN_BACKEND_CUDA]
        .map(|backend| Handle::create(&knn_config { reserve_objects: 200_000, ..on(backend) }).unwrap().stats());
    assert!(cuda.memory_bytes < cpu.memory_bytes / 2, "{cuda:?}, {cpu:?}");
}
