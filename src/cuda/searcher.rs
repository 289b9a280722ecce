//! Runs the pipeline on one tick at a time, and downloads each batch of rows while the next is searched.

use super::changes::{self, Batch, DeviceSetSlots, Spans};
use super::device::{Compute, Event, Gpu};
use super::pipeline::{Counters, DeviceTick, PTX, Tuning};
use super::workspace::Workspace;
use crate::error::Result;
use crate::tick::{Rows, Stats};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub struct Searcher {
    pub tuning: Tuning,
    pub workspace: Workspace,
    compute: Compute,
    /// The same stream, with the kernels that make enter and leave lists.
    lister: Compute,
    started: Event,
    indexed: Event,
    /// Follows the latest batch's kernels.
    searched: Event,
    /// For each row buffer, follows its latest download.
    emptied: [Event; 2],
    /// Carries on from tick to tick, so that a tick's kernels do not wait for the last rows of the tick before.
    next_rows: usize,
    /// By the present pipeline, and by those before it.
    rebuilds: u64,
    earlier_rebuilds: u64,
}

impl Searcher {
    pub fn new(gpu: &Arc<Gpu>, tuning: Tuning, closed: Arc<AtomicBool>) -> Result<Self> {
        Ok(Self {
            tuning,
            workspace: Workspace::new(tuning),
            compute: Compute::new(gpu, PTX, closed.clone())?,
            lister: Compute::new(gpu, changes::PTX, closed)?,
            started: Event::timed()?,
            indexed: Event::timed()?,
            searched: Event::timed()?,
            emptied: [Event::new()?, Event::new()?],
            next_rows: 0,
            rebuilds: 0,
            earlier_rebuilds: 0,
        })
    }

    /// Frees the workspace, and with it the index. No queued work may use it.
    pub fn clear(&mut self) {
        self.workspace = Workspace::new(self.tuning);
        self.earlier_rebuilds += std::mem::take(&mut self.rebuilds);
    }

    /// As `clear`, and forgets the ticks so far.
    pub fn start_over(&mut self, tuning: Tuning) {
        self.tuning = tuning;
        self.clear();
        self.earlier_rebuilds = 0;
    }

    /// Returns when the kernels have run and the last download is queued. The workspace has been fitted to `batch`.
    ///
    /// # Safety
    /// `rows` is pinned, and stays alive and unused until the downloads have run.
    pub unsafe fn search(
        &mut self,
        gpu: &Gpu,
        (tick, set_slots): &(DeviceTick, DeviceSetSlots),
        batch: usize,
        rows: &mut Rows,
        stats: &mut Stats,
    ) -> Result<()> {
        let (shape, counters) = (&tick.shape, self.workspace.counters.address());
        gpu.compute.record(&self.started)?;
        self.workspace.pipeline.index(&mut self.compute, tick, counters)?;
        gpu.compute.record(&self.indexed)?;

        let mut spans = Spans::default();
        for first in (0..shape.queries).step_by(batch) {
            let queries = first..shape.queries.min(first + batch);
            let side = self.next_rows;
            self.next_rows = 1 - side;

            gpu.compute.follow(&self.emptied[side])?;
            let on_device = self.workspace.rows[side].describe(shape);
            self.workspace.pipeline.search(&mut self.compute, tick, queries.clone(), on_device, counters)?;
            let listed = shape.changes.map(|rule| Batch {
                rule,
                k: shape.k,
                set_slots: *set_slots,
                queries: queries.clone(),
                side,
            });
            if let Some(batch) = &listed {
                spans = self.workspace.changes.list(&mut self.lister, batch, &on_device, &spans)?;
            }
            gpu.compute.record(&self.searched)?;
            // The counters go before the rows, or they would queue behind them and hold up the next tick.
            let is_last = queries.end == shape.queries;
            gpu.download.follow(if is_last { self.compute.request::<Counters>(counters)? } else { &self.searched })?;
            // SAFETY: the caller's promise is the same.
            stats.bytes_downloaded += unsafe { self.workspace.rows[side].download(gpu, shape, queries, rows) }?;
            if let Some(batch) = &listed {
                // SAFETY: as above.
                stats.bytes_downloaded +=
                    unsafe { self.workspace.changes.download(gpu, batch, &spans, &mut rows.lists) }?;
            }
            gpu.download.record(&self.emptied[side])?;
        }
        self.account(stats)
    }

    fn account(&mut self, stats: &mut Stats) -> Result<()> {
        let counters: Counters = self.compute.collect()?;
        let report = self.workspace.pipeline.account(&counters);
        self.rebuilds = report.rebuilds;
        stats.iterations = report.iterations;
        stats.distances_computed = report.distances_computed;
        stats.index_ns = self.indexed.nanoseconds_since(&self.started)?;
        stats.search_ns = self.searched.nanoseconds_since(&self.indexed)?;
        Ok(())
    }

    pub fn rebuilds(&self) -> u64 {
        self.earlier_rebuilds + self.rebuilds
    }
}
