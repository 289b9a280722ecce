//! The kernel itself refuses, under a limit on the address space.

use crate::common::*;
use knn::ffi::*;
use knn::{Changes, ErrorKind, Tick, Updates};

const MEGABYTE: u64 = 1 << 20;

/// Runs `body` with room for only `spare_bytes` more of address space.
fn with_room_for<T>(spare_bytes: u64, body: impl FnOnce() -> T) -> T {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:")).unwrap();
    let used = 1024 * size.trim_end_matches("kB").trim().parse::<u64>().unwrap();
    let mut original = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer comes from a reference.
    assert_eq!(unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut original) }, 0);
    // SAFETY: as above.
    let set = |limit| assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &limit) }, 0);
    set(libc::rlimit { rlim_cur: used + spare_bytes, ..original });
    let result = body();
    set(original);
    result
}

pub fn the_handle_goes_on_working() {
    const NO_MEMORY: knn_status = KNN_ERROR_OUT_OF_MEMORY;
    let unlimited = knn_config { memory_limit_bytes: u64::MAX, threads: 2, ..config() };
    // First, while the C library has no stack of a finished thread to reuse.
    assert_refused(with_room_for(MEGABYTE, || Handle::create(&unlimited)), NO_MEMORY, "refused a thread");
    // One thread starts, and has to be stopped again.
    let many_threads = knn_config { threads: 8, ..unlimited };
    assert_refused(with_room_for(3 * MEGABYTE, || Handle::create(&many_threads)), NO_MEMORY, "refused a thread");
    let reserving = knn_config { reserve_objects: 1_000_000, reserve_k: 100, ..unlimited };
    assert_refused(with_room_for(100 * MEGABYTE, || Handle::create(&reserving)), NO_MEMORY, "refused 400");

    let handle = Handle::create(&unlimited).unwrap();
    let [fetched, in_flight] = [1, 2].map(|seed| Case::uniform(300, 5, seed));
    let large = Encoded::new(&Case::uniform(2_000_000, 16, 3));
    // With each step, a later one of the tick's buffers is the one that is refused.
    for spare in [4, 14, 24, 100, 200] {
        handle.submit(&fetched).unwrap();
        let rows = handle.fetch().unwrap();
        handle.submit(&in_flight).unwrap();
        let submitted = with_room_for(spare * MEGABYTE, || handle.submit_encoded(&large));
        assert_refused(submitted, NO_MEMORY, "the system refused");
        assert!(handle.stats().memory_bytes < 8 * MEGABYTE, "the refused tick's buffers are given back");
        rows.assert_answers(&fetched);
        handle.fetch().unwrap().assert_answers(&in_flight);
    }
}

pub fn the_world_and_its_sets_are_kept() {
    let (engine, positions) = (cpu_engine(u64::MAX), grid(1_000_000));
    let ids: Vec<u32> = (0..positions.len() as u32).collect();
    let first = |count: usize| knn::Points::interleaved(&positions[..count]);
    let entered = || {
        engine.submit(&Tick::stored(1).changes(Changes::default())).unwrap();
        engine.fetch(None).unwrap().lists().unwrap().entered.to_vec()
    };
    engine.update(&Updates::new(&ids[..3], first(3))).unwrap();
    assert_eq!(entered(), [1, 0, 1]);
    let (all, large) =
        (Updates::new(&ids, first(ids.len())), Tick::new(1, first(ids.len())).changes(Changes::default()));
    for spare in [2, 10, 20] {
        let refusals = with_room_for(spare * MEGABYTE, || {
            [engine.update(&all).map(drop), engine.issue(&knn::Queries::new(&ids)), engine.submit(&large).map(drop)]
        });
        assert_eq!(refusals.map(|refusal| refusal.unwrap_err().kind()), [ErrorKind::OutOfMemory; 3]);
        assert_eq!((entered(), engine.stats().remembered_askers), (vec![], 3));
    }
    with_room_for(0, || engine.remove(&ids[1..])).unwrap();
    assert_eq!((entered(), engine.stats().stored_objects), (vec![], 1));
}
