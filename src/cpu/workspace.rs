//! All the memory that a packed index is built and searched in. Ticks run one at a time, so they share it.

use super::index::{Extras, Node, SortedBuffers, Sorter, Source, Tree};
use super::search::SearchBuffers;
use crate::error::Result;
use crate::interest::ListScratch;
use crate::memory::{Allocator, Buffer, Growth};
use crate::threads::PerWorker;
use crate::tick::Shape;

/// The largest tick that a workspace serves.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Capacity {
    dimensions: usize,
    objects: usize,
    /// Queries that are sorted apart from the objects.
    queries: usize,
    k: usize,
    /// The room in one visible set, and in the lists of one piece of work. Both are 0 until a changes tick.
    set_width: usize,
    set_ids: usize,
    extras: Extras,
    workers: usize,
}

impl Capacity {
    pub fn grown(self, shape: &Shape, growth: Growth) -> Self {
        let queries = if Source::objects_are_the_queries(shape) { 0 } else { shape.queries };
        let width = shape.changes.map_or(0, |rule| rule.width);
        Self {
            workers: self.workers.max(useful_workers(shape)),
            set_width: self.set_width.max(width),
            set_ids: growth.capacity(self.set_ids, ListScratch::piece_ids(shape.queries, width)),
            dimensions: shape.dimensions,
            objects: growth.capacity(self.objects, shape.objects),
            queries: growth.capacity(self.queries, queries),
            k: self.k.max(shape.k.next_multiple_of(32)).max(32),
            extras: Extras {
                spaces: self.extras.spaces || shape.has_spaces || shape.has_query_spaces,
                masks: self.extras.masks || shape.has_query_masks,
            },
        }
    }
}

pub struct Workspace {
    pub(super) objects: SortedBuffers,
    pub(super) queries: SortedBuffers,
    pub(super) sorter: Sorter,
    pub(super) nodes: Buffer<Node>,
    pub(super) searchers: Vec<PerWorker<SearchBuffers>>,
    pub(super) listers: Vec<PerWorker<ListScratch>>,
    /// Of the last tick whose rows could be narrowed.
    pub(super) longest_row: usize,
}

impl Workspace {
    pub fn new(capacity: Capacity, threads: usize, memory: &mut Allocator) -> Result<Self> {
        let Capacity { dimensions, objects, queries, k, set_width, set_ids, extras, workers } = capacity;
        let threads = threads.min(workers);
        Ok(Self {
            objects: SortedBuffers::new(objects, dimensions, extras, memory)?,
            queries: SortedBuffers::new(queries, dimensions, extras, memory)?,
            sorter: Sorter::new(objects.max(queries), dimensions, threads, extras.spaces || extras.masks, memory)?,
            nodes: memory.buffer(Tree::<2>::node_count(objects))?,
            searchers: for_each_worker(threads, memory, |memory| SearchBuffers::new(k, objects, memory))?,
            listers: for_each_worker(threads, memory, |memory| ListScratch::new(set_ids, set_width, memory))?,
            longest_row: 0,
        })
    }
}

/// Each worker has buffers of its own, which a small tick should not pay for. It doubles, to change seldom.
pub(super) fn useful_workers(shape: &Shape) -> usize {
    /// About 50 microseconds of work at a modest k.
    const QUERIES_EACH: usize = 384;
    let objects = if shape.is_kept { 0 } else { shape.objects / 4 };
    (objects.max(shape.queries.saturating_mul(shape.k.div_ceil(128))) / QUERIES_EACH + 1).next_power_of_two()
}

pub(super) fn for_each_worker<T>(
    threads: usize,
    memory: &mut Allocator,
    make: impl Fn(&mut Allocator) -> Result<T>,
) -> Result<Vec<PerWorker<T>>> {
    let mut all = Vec::new();
    for _ in 0..threads {
        let one = make(memory)?;
        if memory.growth != Growth::Measure {
            let room = all.try_reserve_exact(threads - all.len());
            room.map_err(|_| crate::error::error!(OutOfMemory, "the system refused memory for {threads} workers"))?;
            all.push(PerWorker::new(one));
        }
    }
    Ok(all)
}
