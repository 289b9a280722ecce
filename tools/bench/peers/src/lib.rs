//! kiddo, nanoflann and FLANN, each doing the work of one tick: build an index, let every object
//! ask in the order of the tree's leaves, and write the rows that knn-tick writes. Also a server's own grid, and
//! kiddo's single queries.

mod cpp_tree;
mod grid;
mod job;
mod kiddo_tree;
mod rows;
mod workers;

use cpp_tree::CppTree;
use grid::Interest;
use job::{GridPlan, GridTick, Job, SingleQueries, Slice};
use kiddo_tree::Asker;
use rows::Rows;
use workers::Workers;

/// # Safety
/// The job's fields are as [`Job`] describes, and nothing else uses its rows meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kiddo_tick(job: &Job) {
    // SAFETY: the caller's promise.
    let (points, rows) = unsafe { (points(job), Rows::new(job)) };
    let tick = if job.dimensions == 2 { kiddo_tree::tick::<2> } else { kiddo_tree::tick::<3> };
    let (leaf_size, workers) = (job.leaf_size, Workers::new(job.threads));
    workers.install(|| tick(points, leaf_size, &rows, workers));
}

/// # Safety
/// As for [`kiddo_tick`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nanoflann_tick(job: &Job) {
    // SAFETY: the caller's promise.
    let (points, rows) = unsafe { (points(job), Rows::new(job)) };
    CppTree::nanoflann_tick(points, job, &rows, Workers::new(job.threads));
}

/// Runs on the calling thread alone.
///
/// # Safety
/// As for [`kiddo_tick`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flann_tick(job: &Job) {
    // SAFETY: the caller's promise.
    let (points, rows) = unsafe { (points(job), Rows::new(job)) };
    CppTree::flann_tick(points, job, &rows);
}

#[unsafe(no_mangle)]
pub extern "C" fn grid_new(plan: &GridPlan) -> Box<Box<dyn Interest>> {
    Box::new(grid::new(plan))
}

#[unsafe(no_mangle)]
pub extern "C" fn grid_tick(grid: &mut Box<dyn Interest>, tick: &GridTick) {
    grid.tick(tick);
}

/// List 0 is who entered, and 1 who left.
#[unsafe(no_mangle)]
pub extern "C" fn grid_list(grid: &mut Box<dyn Interest>, player: usize, list: usize) -> Slice<'_, u32> {
    Slice::new(grid.lists(player)[list])
}

#[unsafe(no_mangle)]
pub extern "C" fn grid_free(_: Box<Box<dyn Interest>>) {}

#[unsafe(no_mangle)]
pub extern "C" fn kiddo_new(points: Slice<f32>, leaf_size: usize) -> Box<Asker> {
    Box::new(kiddo_tree::asker(points.get(), leaf_size))
}

#[unsafe(no_mangle)]
pub extern "C" fn kiddo_ask(asker: &Asker, queries: &SingleQueries) -> u64 {
    asker(queries)
}

#[unsafe(no_mangle)]
pub extern "C" fn kiddo_free(_: Box<Asker>) {}

/// # Safety
/// As for [`kiddo_tick`].
unsafe fn points(job: &Job) -> &[f32] {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(job.points, job.count * job.dimensions) }
}
