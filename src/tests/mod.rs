//! Tests of the C API that must be built into the library, to control its scheduling or to make it panic.

mod panics;
mod schedules;

use crate::ffi::*;
use std::{ptr, slice};

fn create(threads: u32) -> knn_handle {
    create_on(KNN_THREADING_OWN, threads)
}

fn create_on(threading: u32, threads: u32) -> knn_handle {
    let struct_size = size_of::<knn_config>() as u32;
    let config = knn_config {
        struct_size,
        backend: KNN_BACKEND_CPU,
        threading,
        threads,
        memory_limit_bytes: 1 << 30,
        ..Default::default()
    };
    let mut handle = 0;
    // SAFETY: both pointers come from references.
    assert_eq!(unsafe { knn_create(&config, &mut handle) }, KNN_OK);
    handle
}

fn outcome<T>(status: knn_status, value: T) -> Result<T, knn_status> {
    if status == KNN_OK { Ok(value) } else { Err(status) }
}

fn points(positions: &[[f32; 2]]) -> knn_points {
    let x = positions.as_ptr().cast::<f32>();
    let (count, stride) = (positions.len() as u32, size_of::<[f32; 2]>() as u32);
    knn_points { x: x.cast(), y: x.wrapping_add(1).cast(), count, stride, ..Default::default() }
}

/// Every object asks for its nearest.
fn submit(handle: knn_handle, positions: &[[f32; 2]], flags: u32) -> Result<u64, knn_status> {
    let objects = if positions.is_empty() { Default::default() } else { points(positions) };
    let tick = knn_tick { struct_size: size_of::<knn_tick>() as u32, k: 1, objects, flags, ..Default::default() };
    let mut number = 0;
    // SAFETY: the pointers come from references.
    outcome(unsafe { knn_submit_tick(handle, &tick, &mut number) }, number)
}

fn fetch(handle: knn_handle, timeout_ms: u32) -> Result<knn_results, knn_status> {
    let mut results = knn_results { struct_size: size_of::<knn_results>() as u32, ..Default::default() };
    // SAFETY: the pointer comes from a reference.
    outcome(unsafe { knn_fetch_results(handle, timeout_ms, &mut results) }, results)
}

/// Brute force.
fn nearest(positions: &[[f32; 2]]) -> Vec<u32> {
    let of = |asker: usize| {
        let key = |other: usize| {
            let [x, y] = [0, 1].map(|axis| positions[asker][axis] - positions[other][axis]);
            ((x * x + y * y).to_bits(), other as u32)
        };
        (0..positions.len()).filter(|&other| other != asker).map(key).min().map_or(KNN_NO_ID, |(_, id)| id)
    };
    (0..positions.len()).map(of).collect()
}

/// # Safety
/// The rows are still valid.
unsafe fn ids(results: &knn_results) -> &[u32] {
    // SAFETY: each row has one id.
    unsafe { slice::from_raw_parts(results.ids, results.query_count as usize) }
}

/// What a user builds from the enter and leave lists.
#[derive(Default)]
struct Views(Vec<Vec<u32>>);

impl Views {
    /// Applies a tick's lists, which must leave each asker seeing just its row.
    ///
    /// # Safety
    /// The rows are still valid.
    unsafe fn follow(&mut self, results: &knn_results) {
        self.0.resize(results.query_count as usize, Vec::new());
        for (row, view) in self.0.iter_mut().enumerate() {
            // SAFETY: these are the lengths that the header gives.
            let (restarted, [entered, left], id) = unsafe {
                let list = |ids: *const u32, offsets: *const u64| {
                    let [start, end] = [row, row + 1].map(|at| *offsets.add(at) as usize);
                    slice::from_raw_parts(ids.add(start), end - start)
                };
                let lists = [list(results.entered, results.entered_offsets), list(results.left, results.left_offsets)];
                (*results.restarted.add(row) != 0, lists, ids(results)[row])
            };
            assert!(left.iter().all(|id| view.contains(id)), "row {row}: {left:?} left {view:?}");
            view.retain(|id| !restarted && !left.contains(id));
            view.extend(entered);
            assert_eq!(*view, [id], "row {row}");
        }
    }
}
