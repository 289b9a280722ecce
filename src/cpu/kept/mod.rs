//! The stored world's kept index: a tick pays for what moved and for what its askers see, not for the world's size.

mod band;
mod bounds;
mod build;
mod cover;
mod edit;
mod events;
mod index;
mod leaf;
mod nearest;
mod now;
mod probe;
mod rows;
mod shared;
mod sight;
mod slots;
mod tree;
mod views;

pub use index::Index;
pub use now::{Answer, ImmediateQueries};
pub use shared::{Forecast, Searched, SharedIndex, Update};

use super::workspace::{for_each_worker, useful_workers};
use crate::backend::Job;
use crate::error::{Result, error};
use crate::interest::{self, ListScratch};
use crate::memory::{Allocator, Growth};
use crate::simd::{Simd, vectorized};
use crate::threads::{PerWorker, ThreadPool};
use crate::tick::{MODEST_K, Shape};
use events::{EventBuffers, Lister, Tally};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use views::Views;

/// The largest tick that a workspace serves.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Capacity {
    k: usize,
    views: usize,
    set_width: usize,
    set_ids: usize,
    workers: usize,
}

impl Capacity {
    /// It doubles, because a new workspace has no views, which makes a slow tick.
    pub fn grown(self, shape: &Shape, growth: Growth) -> Self {
        let (rule, is_roomy) = (shape.changes.unwrap_or_default(), growth == Growth::Roomy);
        let ample = |needed: usize| if is_roomy && needed > 0 { needed.next_power_of_two() } else { needed };
        Self {
            k: self.k.max(shape.k.next_multiple_of(MODEST_K)),
            views: self.views.max(if rule.only { ample(rule.slots) } else { 0 }),
            workers: self.workers.max(useful_workers(shape)),
            set_width: self.set_width.max(rule.width),
            set_ids: self.set_ids.max(ListScratch::piece_ids(ample(shape.queries), rule.width)),
        }
    }
}

/// What the ticks that search the index work in.
pub struct Workspace {
    views: Views,
    searchers: Vec<PerWorker<EventBuffers>>,
    listers: Vec<PerWorker<ListScratch>>,
}

impl Workspace {
    pub fn new(capacity: Capacity, threads: usize, memory: &mut Allocator) -> Result<Self> {
        let Capacity { k, views, set_width, set_ids, workers } = capacity;
        let threads = threads.min(workers);
        Ok(Self {
            views: Views::reserve(views, k, memory)?,
            searchers: for_each_worker(threads, memory, |memory| EventBuffers::new(k, memory))?,
            listers: for_each_worker(threads, memory, |memory| ListScratch::new(set_ids, set_width, memory))?,
        })
    }
}

/// The index has caught up with the job's tick.
pub fn search<S: Simd, const D: usize>(
    simd: S,
    pool: &ThreadPool,
    shared: &SharedIndex,
    Workspace { views, searchers, listers }: &mut Workspace,
    Job { input, rows, sets, stats }: &mut Job,
) -> Result<Searched> {
    pool.limit_workers(searchers.len());
    let (index, is_kept) = shared.read_for(stats.tick);
    let index = index.as_ref().ok_or_else(|| error!(Internal, "a bug in knn-tick: a tick has lost its index"))?;
    (stats.index_kept, input.objects.skipped) = (is_kept, stats.stored_objects as usize - index.len);
    if input.shape.queries == 0 {
        return Ok(Searched::default());
    }
    let [leaves_read, neighbours, steps] = [0; 3].map(AtomicU64::new);
    let report = |tally: Tally| {
        leaves_read.fetch_add(tally.leaves_read, Relaxed);
        neighbours.fetch_add(tally.neighbours, Relaxed);
        steps.fetch_add(tally.steps, Relaxed);
    };
    if let (Some(sets), Some(rule)) = (&sets, input.shape.changes.filter(|rule| rule.only)) {
        let storage = &mut *sets.open();
        views.change(rule.slots, (index.builds, storage.version), sets.tick, |views| {
            let (lister, lists) = (Lister { index, input, rule, views }, &mut rows.lists);
            interest::write_lists(simd, pool, listers, (storage, sets.tick), input, lists, |worker, sets, piece| {
                report(vectorized!(simd, lister.list::<S, D>(simd, &mut searchers[worker].lock(), sets, piece)));
            })
        })?;
    } else {
        rows::write_rows::<S, D>(simd, pool, searchers, &index.tree, input, rows, report)?;
        sets.iter().try_for_each(|sets| interest::compare(simd, pool, listers, sets, input, rows))?;
    }
    stats.distances_computed = leaves_read.into_inner() * leaf::LANES as u64;
    Ok(Searched { neighbours: neighbours.into_inner(), steps: Some(steps.into_inner()) })
}
