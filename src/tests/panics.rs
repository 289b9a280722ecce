//! A panic in any piece of a tick's work fails that tick alone, and prints nothing.

use super::*;
use crate::host::trap;
use std::ffi::CStr;
use std::process::Command;

/// The trap and the output belong to the whole process.
#[test]
fn a_panic_on_a_worker_is_an_internal_error_and_prints_nothing() {
    let mut alone = Command::new(std::env::current_exe().unwrap());
    alone.args(["in_each_piece_in_turn", "--ignored", "--nocapture"]).env("RUST_BACKTRACE", "1");
    let output = alone.output().unwrap();
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(stdout.contains("ok. 1 passed") && !stdout.contains("planted") && stderr.is_empty(), "{stdout}{stderr}");
}

#[test]
#[ignore = "the test above runs it in a process of its own"]
fn in_each_piece_in_turn() {
    let mut random = fastrand::Rng::with_seed(1);
    let scenes = [(); 3].map(|()| Vec::from_iter((0..5000).map(|_| [random.f32(), random.f32()])));
    let mut scenes = scenes.each_ref().map(|scene| (scene, nearest(scene))).into_iter().cycle();
    for threads in [1, 3] {
        let (handle, mut views) = (create(threads), Views::default());
        let mut run = |trap_at| {
            let (scene, expected) = scenes.next().unwrap();
            trap::set(trap_at);
            submit(handle, scene, KNN_TICK_CHANGES).unwrap();
            let fetched = fetch(handle, KNN_WAIT_FOREVER);
            assert_eq!(fetched.is_err(), trap::set(0) && trap_at > 0);
            // SAFETY: the rows were just fetched.
            fetched.map(|results| unsafe {
                assert!(ids(&results) == expected);
                views.follow(&results);
            })
        };
        let mut trap_at = 1;
        while let Err(status) = run(trap_at) {
            // SAFETY: the text is a C string.
            let message = unsafe { CStr::from_ptr(knn_last_error()) };
            assert_eq!((status, message), (KNN_ERROR_INTERNAL, c"a bug in knn-tick: planted"));
            run(0).unwrap();
            trap_at += 1;
        }
        assert!(trap_at > 10, "a tick has several steps, each of several pieces");
        assert_eq!(knn_destroy(handle), KNN_OK);
    }
}
