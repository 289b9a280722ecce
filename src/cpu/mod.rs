//! The CPU back end. It either packs an index from nothing, or searches the one that it keeps of the stored world.

mod index;
pub mod kept;
mod packed;
mod search;
mod workspace;

pub use workspace::{Capacity, Workspace};

use crate::backend::{Job, Search};
use crate::error::Result;
use crate::simd::{Simd, Vectors, with_simd};
use crate::threads::{Mutex, ThreadPool, Turns};
use crate::tick::nanoseconds_since;
use kept::{Searched, SharedIndex};
use std::sync::Arc;
use std::time::Instant;

/// How a tick is searched, with a workspace that is large enough for it.
pub enum Method {
    Packed(Arc<Mutex<Workspace>>),
    Kept(Arc<Mutex<kept::Workspace>>),
}

/// Each tick gets its own.
pub struct CpuBackend {
    pub vectors: Vectors,
    pub method: Method,
    /// In a stored-world tick, which has queued an update there.
    pub index: Option<Arc<SharedIndex>>,
}

impl Search for CpuBackend {
    /// One tick keeps every thread busy, so none of it overlaps another.
    fn start(&self, _: &mut Job, _: &Turns) -> Result<()> {
        Ok(())
    }

    fn finish(&self, job: &mut Job, pool: &ThreadPool) -> Result<()> {
        let (started, shared_before) = (Instant::now(), pool.shared_ns());
        self.index.iter().try_for_each(|index| index.catch_up(job.stats.tick))?;
        job.stats.index_ns = nanoseconds_since(started);
        with_simd!(self.vectors, simd => match job.input.shape.dimensions {
            2 => self.search::<_, 2>(simd, pool, job),
            _ => self.search::<_, 3>(simd, pool, job),
        })?;
        let (stats, whole) = (&mut job.stats, nanoseconds_since(started));
        stats.search_ns = whole.saturating_sub(stats.index_ns);
        stats.serial_ns = whole.saturating_sub(pool.shared_ns() - shared_before);
        Ok(())
    }
}

impl CpuBackend {
    fn search<S: Simd, const D: usize>(&self, simd: S, pool: &ThreadPool, job: &mut Job) -> Result<()> {
        let searched = match (&self.method, &self.index) {
            (Method::Kept(workspace), Some(index)) => {
                kept::search::<S, D>(simd, pool, index, &mut workspace.lock(), job)?
            }
            (Method::Kept(_), None) => unreachable!("only a stored-world tick searches the kept index"),
            (Method::Packed(workspace), index) => {
                packed::search::<S, D>(simd, pool, &mut workspace.lock(), job)?;
                let counts = if index.is_some() { &*job.rows.counts } else { &[] };
                Searched { neighbours: counts.iter().map(|&count| u64::from(count)).sum(), steps: None }
            }
        };
        if let Some(index) = self.index.as_ref().filter(|_| job.input.shape.queries > 0) {
            index.note(searched, job.input.shape.queries);
        }
        Ok(())
    }
}
