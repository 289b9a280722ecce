//! The CPU back end: sorts objects and queries along a Hilbert curve, packs the objects into a tree,
//! and answers a vector's width of neighbouring queries at a time.

mod index;
mod search;
mod workspace;

pub use workspace::{Capacity, SharedWorkspace, Workspace};

use crate::backend::{Job, Search};
use crate::error::Result;
use crate::interest;
use crate::simd::{Simd, Vectors, with_simd};
use crate::threads::{ThreadPool, Turns};
use crate::tick::nanoseconds_since;
use index::Source;
use std::time::Instant;

/// Each tick gets its own, with a workspace that is large enough for it.
pub struct CpuBackend {
    pub vectors: Vectors,
    pub workspace: SharedWorkspace,
}

impl Search for CpuBackend {
    /// One tick keeps every thread busy, so none of it overlaps another.
    fn start(&self, _: &mut Job, _: &Turns) -> Result<()> {
        Ok(())
    }

    fn finish(&self, job: &mut Job, pool: &ThreadPool) -> Result<()> {
        let workspace = &mut *self.workspace.lock();
        with_simd!(self.vectors, simd => match job.input.shape.dimensions {
            2 => compute::<_, 2>(simd, pool, workspace, job),
            _ => compute::<_, 3>(simd, pool, workspace, job),
        })
    }
}

fn compute<S: Simd, const D: usize>(
    simd: S,
    pool: &ThreadPool,
    workspace: &mut Workspace,
    job: &mut Job,
) -> Result<()> {
    let Job { input, rows, sets, stats } = job;
    if input.shape.queries == 0 {
        return Ok(());
    }
    let Workspace { objects, queries, sorter, nodes, searchers, comparers } = workspace;

    let (started, shared_before) = (Instant::now(), pool.shared_ns());
    let objects = objects.fill::<S, D>(simd, pool, sorter, Source::objects(input))?;
    let queries = match Source::objects_are_the_queries(&input.shape) {
        true => objects,
        false => queries.fill(simd, pool, sorter, Source::queries(input))?,
    };
    let tree = index::Tree::build(simd, pool, objects, nodes)?;
    stats.index_ns = nanoseconds_since(started);

    let started = Instant::now();
    stats.distances_computed = search::answer(simd, pool, searchers, &tree, queries, input, rows)?;
    if let Some(sets) = sets {
        interest::compare(simd, pool, comparers, sets, input, rows)?;
    }
    stats.search_ns = nanoseconds_since(started);
    stats.serial_ns = (stats.index_ns + stats.search_ns).saturating_sub(pool.shared_ns() - shared_before);
    Ok(())
}
