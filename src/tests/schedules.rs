//! Model checking: the real engine runs tiny ticks while shuttle chooses who takes each lock and wakes from each wait.
//! `KNN_TEST_SCALE` multiplies the number of schedules.

use super::*;
use crate::threads::checked::check;
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::thread::{spawn, yield_now};

const SCHEDULES: f64 = 500.0;
/// How many badly timed switches a fault may need.
const DEPTH: usize = 4;

fn explore(scenario: fn()) {
    let scale = std::env::var("KNN_TEST_SCALE").map_or(1.0, |scale| scale.parse().unwrap());
    let schedules = (SCHEDULES * scale).ceil() as usize;
    check(RandomScheduler::new_from_seed(1, schedules), scenario);
    check(PctScheduler::new_from_seed(1, DEPTH, schedules), scenario);
}

/// Each of four ticks in a row has rows of its own.
fn scene(tick: u64) -> [[f32; 2]; 4] {
    let mut scene = [0.0, 1.0, 3.0, 7.0].map(|x| [x, 0.0]);
    scene.rotate_left(tick as usize % 4);
    scene
}

fn retry<T>(while_it_says: knn_status, call: impl Fn() -> Result<T, knn_status>) -> Result<T, knn_status> {
    loop {
        match call() {
            Err(status) if status == while_it_says => yield_now(),
            outcome => return outcome,
        }
    }
}

fn result_bytes(handle: knn_handle) -> u64 {
    let mut stats = knn_stats { struct_size: size_of::<knn_stats>() as u32, ..Default::default() };
    // SAFETY: the pointer comes from a reference.
    assert_eq!(unsafe { knn_get_stats(handle, &mut stats) }, KNN_OK);
    stats.result_bytes
}

#[test]
fn fetched_rows_stay_whole_while_three_buffers_serve_every_tick() {
    explore(|| {
        let handle = create(1);
        submit(handle, &scene(1), KNN_TICK_CHANGES).unwrap();
        let one_buffer = result_bytes(handle);
        let submitter = spawn(move || {
            for tick in 2..=6 {
                assert_eq!(retry(KNN_BUSY, || submit(handle, &scene(tick), KNN_TICK_CHANGES)), Ok(tick));
            }
        });
        let mut views = Views::default();
        for tick in 1..=6 {
            let results = retry(KNN_NO_TICK, || fetch(handle, KNN_WAIT_FOREVER)).unwrap();
            // Each of these calls lets the other threads run on.
            (0..8).for_each(|_| assert!(result_bytes(handle) <= 3 * one_buffer));
            // SAFETY: only this thread fetches.
            unsafe {
                assert_eq!((results.tick, ids(&results)), (tick, &*nearest(&scene(tick))));
                views.follow(&results);
            }
        }
        submitter.join().unwrap();
        assert_eq!(knn_destroy(handle), KNN_OK);
    });
}

#[test]
fn racing_fetches_get_a_tick_each_and_the_later_rows_stay() {
    explore(|| {
        let handle = create(1);
        (1..=2).for_each(|tick| assert_eq!(submit(handle, &scene(tick), 0), Ok(tick)));
        let racers = [(); 3].map(|()| {
            spawn(move || {
                fetch(handle, KNN_WAIT_FOREVER).map(|results| (results.tick, results.ids.expose_provenance()))
            })
        });
        let mut fetched = racers.map(|racer| racer.join().unwrap());
        fetched.sort();
        let [Ok((1, _)), Ok((2, address)), Err(KNN_NO_TICK)] = fetched else { panic!("{fetched:?}") };
        (3..=4).for_each(|tick| assert_eq!(submit(handle, &scene(tick), 0), Ok(tick)));
        (0..8).for_each(|_| _ = result_bytes(handle));
        // SAFETY: nothing has been fetched since.
        assert_eq!(unsafe { *ptr::with_exposed_provenance::<[u32; 4]>(address) }, *nearest(&scene(2)));
        assert_eq!(knn_destroy(handle), KNN_OK);
    });
}

#[test]
fn of_three_racing_submits_two_are_taken_and_keep_their_numbers() {
    explore(|| {
        let handle = create(2);
        let racers = [0, 1, 2].map(|racer| spawn(move || (submit(handle, &scene(racer), 0), racer)));
        let mut submitted = racers.map(|racer| racer.join().unwrap());
        submitted.sort();
        assert_eq!(submitted.map(|(outcome, _)| outcome), [Ok(1), Ok(2), Err(KNN_BUSY)]);
        for (_, racer) in &submitted[..2] {
            let results = fetch(handle, KNN_WAIT_FOREVER).unwrap();
            // SAFETY: the rows were just fetched.
            assert_eq!(unsafe { ids(&results) }, nearest(&scene(*racer)));
        }
        assert_eq!(knn_destroy(handle), KNN_OK);
    });
}

fn store(handle: knn_handle, positions: &[[f32; 2]; 4]) -> Result<(), knn_status> {
    let (struct_size, ids) = (size_of::<knn_updates>() as u32, [0, 1, 2, 3]);
    let updates = knn_updates { struct_size, positions: points(positions), ids: ids.as_ptr(), ..Default::default() };
    // SAFETY: the pointers come from references.
    outcome(unsafe { knn_update_objects(handle, &updates, ptr::null_mut()) }, ())
}

/// In the scenes of ticks 1 to 4, that is 4 less the tick.
fn id_at_the_origin(handle: knn_handle) -> Result<u64, knn_status> {
    let (query, mut id) = (knn_query { struct_size: size_of::<knn_query>() as u32, k: 1, ..Default::default() }, 0);
    // SAFETY: the pointers come from references.
    outcome(unsafe { knn_query_now(handle, &query, &mut id, ptr::null_mut(), &mut 0) }, id.into())
}

#[test]
fn immediate_queries_follow_the_submits_and_disturb_no_tick() {
    explore(|| {
        let handle = create(1);
        let asker = spawn(move || [(); 3].map(|()| id_at_the_origin(handle).map_or(0, |id| 4 - id)));
        let mut views = Views::default();
        for tick in 1..=4 {
            store(handle, &scene(tick)).unwrap();
            submit(handle, &[], KNN_TICK_STORED_WORLD | KNN_TICK_CHANGES).unwrap();
            assert_eq!(id_at_the_origin(handle), Ok(4 - tick));
            if tick > 1 {
                let results = fetch(handle, KNN_WAIT_FOREVER).unwrap();
                // SAFETY: only this thread fetches.
                unsafe {
                    assert_eq!(ids(&results), nearest(&scene(tick - 1)));
                    views.follow(&results);
                }
            }
        }
        assert!(asker.join().unwrap().is_sorted());
        assert_eq!(knn_destroy(handle), KNN_OK);
    });
}

#[test]
fn a_destroy_at_any_moment_leaves_no_call_waiting() {
    explore(|| {
        let handle = create(2);
        submit(handle, &scene(1), KNN_TICK_CHANGES).unwrap();
        let calls: [fn(knn_handle) -> Result<(), knn_status>; 6] = [
            |handle| submit(handle, &[], KNN_TICK_STORED_WORLD | KNN_TICK_CHANGES).map(drop),
            |handle| fetch(handle, KNN_WAIT_FOREVER).map(drop),
            |handle| store(handle, &scene(2)),
            |handle| {
                id_at_the_origin(handle).map(drop).or_else(|status| (status == KNN_NO_TICK).then_some(()).ok_or(status))
            },
            // SAFETY: there is one id.
            |handle| outcome(unsafe { knn_remove_objects(handle, &2, 1) }, ()),
            |handle| outcome(knn_release_results(handle), ()),
        ];
        let callers = calls.map(|call| spawn(move || call(handle)));
        let destroyer = spawn(move || knn_destroy(handle));
        let mut destroys = [knn_destroy(handle), destroyer.join().unwrap()];
        destroys.sort();
        assert_eq!(destroys, [KNN_ERROR_INVALID_HANDLE, KNN_OK]);
        for caller in callers {
            assert!(matches!(caller.join().unwrap(), Ok(()) | Err(KNN_ERROR_INVALID_HANDLE)));
        }
    });
}

#[test]
fn a_destroy_wakes_every_fetch_of_a_tick_in_many_pieces() {
    explore(|| {
        let handle = create(3);
        submit(handle, &Vec::from_iter((0..1100).map(|x| [x as f32, 0.0])), KNN_TICK_CHANGES).unwrap();
        let fetchers = [(); 2].map(|()| spawn(move || fetch(handle, KNN_WAIT_FOREVER).map(|results| results.tick)));
        (0..8).for_each(|_| _ = result_bytes(handle));
        assert_eq!(knn_destroy(handle), KNN_OK);
        for fetcher in fetchers {
            assert!(matches!(fetcher.join().unwrap(), Ok(1) | Err(KNN_NO_TICK | KNN_ERROR_INVALID_HANDLE)));
        }
    });
}

/// Its search is several pieces.
fn line() -> Vec<[f32; 2]> {
    (0..800).map(|x| [x as f32, 0.0]).collect()
}

#[test]
fn jobs_in_any_order_finish_both_ticks_beside_a_fetch() {
    fn with_room_for<const THREADS: u32>() {
        let handle = create_on(KNN_THREADING_HOST, THREADS);
        submit(handle, &line(), KNN_TICK_CHANGES).unwrap();
        let early = [(); 2].map(|()| spawn(move || knn_work(handle)));
        let fetcher = spawn(move || fetch(handle, KNN_WAIT_FOREVER).map(|results| results.tick));
        submit(handle, &scene(2), 0).unwrap();
        assert_eq!(knn_work(handle), KNN_OK);
        assert_eq!((early.map(|job| job.join().unwrap()), fetcher.join().unwrap()), ([KNN_OK; 2], Ok(1)));
        // A poll does no work, so a job must have stayed for the second tick.
        let results = fetch(handle, 0).unwrap();
        // SAFETY: the rows were just fetched.
        assert_eq!(unsafe { ids(&results) }, nearest(&scene(2)));
        assert_eq!(knn_destroy(handle), KNN_OK);
    }
    explore(with_room_for::<1>);
    explore(with_room_for::<2>);
}

#[test]
fn with_no_jobs_racing_fetches_and_queries_do_the_work() {
    explore(|| {
        let handle = create_on(KNN_THREADING_HOST, 1);
        for tick in 1..=2 {
            store(handle, &scene(tick)).unwrap();
            submit(handle, &[], KNN_TICK_STORED_WORLD).unwrap();
        }
        let fetchers = [(); 2].map(|()| spawn(move || fetch(handle, KNN_WAIT_FOREVER).map(|results| results.tick)));
        assert_eq!(id_at_the_origin(handle), Ok(2));
        let mut ticks = fetchers.map(|fetcher| fetcher.join().unwrap());
        ticks.sort();
        assert_eq!((ticks, knn_destroy(handle)), ([Ok(1), Ok(2)], KNN_OK));
    });
}

#[test]
fn a_destroy_sends_every_job_home() {
    explore(|| {
        let handle = create_on(KNN_THREADING_HOST, 3);
        submit(handle, &line(), KNN_TICK_CHANGES).unwrap();
        let jobs = [(); 3].map(|()| spawn(move || knn_work(handle)));
        (0..8).for_each(|_| _ = result_bytes(handle));
        assert_eq!(knn_destroy(handle), KNN_OK);
        assert!(jobs.into_iter().all(|job| matches!(job.join().unwrap(), KNN_OK | KNN_ERROR_INVALID_HANDLE)));
    });
}
