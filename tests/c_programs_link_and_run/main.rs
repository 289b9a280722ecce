//! The C tests and the examples compile without a warning, and run against both forms of the library.
#![cfg(unix)]

#[cfg(target_os = "linux")]
mod drivers;
mod guide;
mod program;
mod readme;
mod samples;

use program::build_and_run;
use std::env::consts::DLL_SUFFIX;

/// Player 0 is at x = 10, 23, 36, 49 and 62, one unit below the players at x = 10 * id.
const EXAMPLE_OUTPUT: &str = "\
tick 1: player 0 targets player 1 at squared distance 1
tick 2: player 0 targets player 2 at squared distance 10
tick 3: player 0 targets player 4 at squared distance 17
tick 4: player 0 targets player 5 at squared distance 2
tick 5: player 0 targets player 6 at squared distance 5
";

#[test]
fn the_example_with_the_shared_library() {
    assert_eq!(build_and_run("examples/overlapped_loop.c", DLL_SUFFIX), EXAMPLE_OUTPUT);
}

#[test]
fn the_example_with_the_static_library() {
    assert_eq!(build_and_run("examples/overlapped_loop.c", ".a"), EXAMPLE_OUTPUT);
}

#[test]
fn every_function_in_the_header_and_none_prints() {
    assert_eq!(build_and_run("tests/c/header.c", DLL_SUFFIX), "");
}

#[test]
fn no_call_reads_outside_its_arrays_on_any_instruction_set() {
    let passed = build_and_run("tests/c/guard_pages.c", DLL_SUFFIX);
    assert_eq!(passed.lines().count(), knn::InstructionSet::available().count(), "{passed}");
}

#[test]
#[cfg(target_os = "linux")]
fn every_struct_that_states_its_size_may_be_shorter_or_longer() {
    let record = include_str!("../abi_is_stable/record.txt");
    let structs = record.lines().filter_map(|line| Some(line.strip_prefix("knn_")?.split_once(".struct_size:")?.0));
    let passed = program::build_and_run_with("tests/c/struct_sizes.c", DLL_SUFFIX, program::on_the_test_device);
    assert_eq!(Vec::from_iter(passed.lines()), Vec::from_iter(structs));
}
