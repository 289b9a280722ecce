//! Launches the kernels of kernels/: the index of Lettich, Orlando and Silvestri, then their search or the fused one.
//!
//! A tick is `fit`, `index`, `search` for each batch of queries in order, then `account`. After an error, start
//! again with a new pipeline.

mod fused;
mod iterations;
mod launch;
#[allow(dead_code, reason = "the kernels read what the host does not")]
mod layout;
mod node;
mod ordering;
mod plan;
mod quadtree;
mod radix_sort;
mod tick;
mod tuning;

pub use layout::{Count, Counters, WARP};
pub use tick::{DeviceFilters, DevicePoints, DeviceRows, DeviceTick};
pub use tuning::Tuning;

use super::device::{Compute, DeviceMemory, Ptr};
use crate::error::Result;
use crate::tick::{NO_ID, QueryMode, Shape, WriteStrategy};
use iterations::Iterations;
use layout::{Index, Queries};
use ordering::{SortedPoints, Sorters};
use plan::{Plan, RebuildTrigger};
use quadtree::{Arrival, Quadtree};
use std::ops::Range;
use tuning::{COALESCED_K, Method};

pub const PTX: &str = concat!(include_str!("../../../kernels/knn.ptx"), "\0");

/// Together these keep a launch far from a display driver's watchdog.
const MOST_BATCH_QUERIES: usize = 1 << 21;
const MOST_BATCH_DISTANCES: usize = 1 << 30;

// SAFETY: these are integers without padding.
unsafe impl bytemuck::Zeroable for Counters {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Counters {}
// SAFETY: as above.
unsafe impl bytemuck::Zeroable for layout::Progress {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for layout::Progress {}

/// One batch of queries, in Morton order.
struct Batch<'a> {
    tick: &'a DeviceTick,
    index: Index,
    queries: Queries,
    count: usize,
    rows: DeviceRows,
    counters: Ptr<Counters>,
}

pub struct Report {
    /// Since the pipeline was made.
    pub rebuilds: u64,
    pub iterations: u64,
    pub distances_computed: u64,
}

pub struct Pipeline {
    tuning: Tuning,
    /// That of the quadtree on the device, while it is worth keeping.
    kept: Option<Plan>,
    rebuild_trigger: RebuildTrigger,
    rebuilds: u64,
    /// The present tick, with its index unless it has no objects.
    shape: Shape,
    index: Option<Index>,
    iteration_count: u64,

    quadtree: Quadtree,
    sorters: Sorters,
    queries: SortedPoints,
    iterations: Iterations,
}

impl Pipeline {
    pub fn new(tuning: Tuning) -> Self {
        Self {
            tuning,
            kept: None,
            rebuild_trigger: RebuildTrigger::default(),
            rebuilds: 0,
            shape: Shape::default(),
            index: None,
            iteration_count: 0,
            quadtree: Quadtree::default(),
            sorters: Sorters::default(),
            queries: SortedPoints::default(),
            iterations: Iterations::default(),
        }
    }

    pub fn largest_batch(&self, shape: &Shape) -> usize {
        (MOST_BATCH_DISTANCES / Plan::new(&self.tuning, shape).th_quad.max(shape.k)).min(MOST_BATCH_QUERIES)
    }

    pub fn fit(&mut self, shape: &Shape, batch: usize, memory: &mut DeviceMemory) -> Result<()> {
        let plan = self.plan_for(shape);
        // The fused search keeps nothing between launches.
        let iterated = if self.tuning.method == Method::Fused { 0 } else { batch };
        let tasks = iterations::most_tasks(iterated, plan.most_leaves(shape.objects));
        self.quadtree.fit(&plan, shape, memory)?;
        self.sorters.fit(shape.objects.max(batch), plan.most_cells().max(tasks), memory)?;
        self.queries.fit(if objects_are_the_queries(shape, batch) { 0 } else { batch }, shape, false, memory)?;
        self.iterations.fit(iterated, shape.k, memory)
    }

    /// Gives up the kept quadtree if it does not serve.
    fn plan_for(&mut self, shape: &Shape) -> Plan {
        let fresh = Plan::new(&self.tuning, shape);
        self.kept.take_if(|kept| !kept.serves(&fresh));
        self.kept.unwrap_or(fresh)
    }

    pub fn index(&mut self, compute: &mut Compute, tick: &DeviceTick, counters: u64) -> Result<()> {
        compute.fill(counters, 0, size_of::<Counters>() / size_of::<u32>())?;
        (self.shape, self.index, self.iteration_count) = (tick.shape, None, 0);
        let valid = tick.shape.objects - tick.objects.skipped;
        if valid == 0 {
            return Ok(());
        }
        let plan = self.plan_for(&tick.shape);
        let rebuild = self.kept.replace(plan).is_none();
        if rebuild {
            self.rebuilds += 1;
            self.rebuild_trigger = RebuildTrigger::default();
        }
        let (source, filtered) = (tick.object_source(), tick.is_filtered().then_some(tick.filters.space_range));
        let arrival = Arrival { plan, source, valid, counters: Ptr::new(counters), rebuild, filtered };
        self.index = Some(self.quadtree.fill(compute, &self.sorters, &arrival)?);
        Ok(())
    }

    pub fn search(
        &mut self,
        compute: &mut Compute,
        tick: &DeviceTick,
        items: Range<usize>,
        rows: DeviceRows,
        counters: u64,
    ) -> Result<()> {
        let (shape, count, counters) = (&tick.shape, items.len(), Ptr::new(counters));
        let Some(index) = self.index else { return write_empty_rows(compute, &rows, count, shape.k) };
        let mut sorted = index.objects;
        if !objects_are_the_queries(shape, count) {
            let source = tick.query_source(items.clone());
            sorted = self.queries.describe(&source);
            self.sorters.order(compute, shape.dimensions, self.sorters.ordering(index, source, sorted, counters))?;
        }
        let queries = tick.queries(items.start, sorted);
        let batch = Batch { tick, index, queries, count, rows, counters };
        let coalesced = match self.tuning.method {
            Method::Fused => return fused::run(compute, &batch),
            Method::Iterative(WriteStrategy::Auto) => shape.k >= COALESCED_K,
            Method::Iterative(forced) => forced == WriteStrategy::Coalesced,
        };
        self.iteration_count += self.iterations.run(compute, &self.sorters, &batch, coalesced)?;
        Ok(())
    }

    /// Decides whether the next tick rebuilds the quadtree.
    pub fn account(&mut self, counters: &Counters) -> Report {
        if self.index.is_some() && self.rebuild_trigger.is_due(&self.tuning, &self.shape, counters) {
            self.kept = None;
        }
        Report { rebuilds: self.rebuilds, iterations: self.iteration_count, distances_computed: counters.distances }
    }
}

/// Then they are sorted already.
fn objects_are_the_queries(shape: &Shape, batch: usize) -> bool {
    shape.mode == QueryMode::All && !shape.has_query_spaces && batch >= shape.objects
}

fn write_empty_rows(compute: &mut Compute, rows: &DeviceRows, count: usize, k: usize) -> Result<()> {
    compute.fill(rows.counts, 0, count)?;
    compute.fill(rows.ids, NO_ID, count * k)?;
    compute.fill(
        rows.distances_squared,
        f32::INFINITY.to_bits(),
        if rows.distances_squared == 0 { 0 } else { count * k },
    )
}
