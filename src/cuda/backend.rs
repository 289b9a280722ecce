//! Takes two ticks through the device at once, each on a thread of its own.
//!
//! A tick's work decides whether the next rebuilds the index, so ticks take turns at the compute stream. A tick uploads
//! before its turn and downloads after it, while the other computes.
//!
//! A changes tick starts its kernels only once the changes tick before it has been delivered or has failed, because
//! only then are the visible sets known.

use super::changes::list_arrays;
use super::device::{DeviceBudget, DeviceMemory, Event, Gpu, Pins};
use super::discovery::{Unavailable, choose};
use super::pipeline::Tuning;
use super::searcher::Searcher;
use super::transfer::{Slot, input_arrays, input_sizes, row_arrays};
use super::workspace::Batching;
use crate::backend::{Job, Search};
use crate::error::{Error, Result, error};
use crate::host::contain_panic;
use crate::interest;
use crate::threads::{Mutex, ThreadPool, Turns};
use crate::tick::{Config, Input, Rows, Shape, TICKS_IN_FLIGHT};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

/// So small that a tick of few objects has several leaves, and needs the later iterations.
const SELF_CHECK_TH_QUAD: u32 = 24;

/// What the even ticks use, or the odd ones.
struct Lane {
    /// Locked after the searcher.
    slot: Mutex<Slot>,
    uploaded: Event,
    downloaded: Event,
}

pub struct CudaBackend {
    lanes: [Lane; TICKS_IN_FLIGHT],
    turns: Turns,
    searcher: Mutex<Searcher>,
    pins: Pins,
    budget: Arc<DeviceBudget>,
    configured_limit: u64,
    /// Last, so that the context outlives all that is in it.
    gpu: Arc<Gpu>,
}

impl CudaBackend {
    /// Its ticks are those of the self-check until [`Self::end_self_check`]. Setting `closed` cancels its ticks.
    pub fn open(
        config: &Config,
        budget: Arc<DeviceBudget>,
        closed: Arc<AtomicBool>,
    ) -> std::result::Result<Self, Unavailable> {
        let gpu = Gpu::open(choose(config.device)?)?;
        let lane =
            || Ok::<_, Error>(Lane { slot: Mutex::default(), uploaded: Event::new()?, downloaded: Event::new()? });
        let configured_limit =
            if config.device_memory_limit_bytes == 0 { u64::MAX } else { config.device_memory_limit_bytes };
        let searcher = Searcher::new(&gpu, Tuning { th_quad: SELF_CHECK_TH_QUAD, ..Tuning::of(config) }, closed)?;
        budget.set_limit(configured_limit.min(gpu.memory_to_spare()?));
        Ok(Self {
            lanes: [lane()?, lane()?],
            turns: Turns::default(),
            searcher: Mutex::new(searcher),
            pins: Pins::new(&gpu)?,
            budget,
            configured_limit,
            gpu: gpu.clone(),
        })
    }

    /// A k for each way in which the search can go, rising.
    pub fn self_check_ks(&self) -> Vec<u32> {
        self.searcher.lock().tuning.method.self_check_ks()
    }

    /// Forgets the self-check. Then pins the buffers that are reserved, and finds device memory for ticks that fill
    /// them.
    pub fn end_self_check(&mut self, config: &Config, inputs: &mut [Input], rows: &mut [Rows]) -> Result<()> {
        self.turns = Turns::default();
        let searcher = &mut *self.searcher.lock();
        searcher.start_over(Tuning::of(config));
        self.lanes.iter().for_each(|lane| *lane.slot.lock() = Slot::default());
        self.pins.pin_for_download(rows.iter_mut().flat_map(row_arrays))?;
        for (lane, input) in inputs.iter_mut().enumerate() {
            self.pins.pin_for_upload(input_arrays(input))?;
            // With no reserve_k, rows are left to grow.
            input.shape.k = input.shape.k.max(1);
            self.provide("the reserved capacity", searcher, lane, input)?;
        }
        Ok(())
    }

    fn memory(&self) -> DeviceMemory {
        DeviceMemory::new(&self.gpu, &self.budget)
    }

    /// Fits the lane and the workspace to the tick, and returns the size of its batches. Idle memory is given up
    /// before a tick is refused.
    fn provide(&self, what: &str, searcher: &mut Searcher, lane: usize, input: &mut Input) -> Result<usize> {
        let fit = |searcher: &mut Searcher, slot: &mut Slot, input: &mut Input, batch| {
            let memory = &mut self.memory();
            slot.fit(input, memory).and_then(|()| searcher.workspace.fit(&input.shape, batch, memory)).map(|()| batch)
        };
        let batching = Batching::new(searcher.tuning, input, self.budget.limit())?;
        if batching.bytes <= self.budget.limit() {
            match fit(searcher, &mut self.lanes[lane].slot.lock(), input, batching.batch) {
                Err(error) if error.is_shortage() => {}
                outcome => return outcome,
            }
        }

        // The next tick may lose its upload here. It then uploads again in its turn.
        let mut slots = self.lanes.each_ref().map(|lane| lane.slot.lock());
        self.gpu.finish()?;
        let mut limit = self.configured_limit;
        loop {
            searcher.clear();
            slots.iter_mut().for_each(|slot| **slot = Slot::default());
            limit = limit.min(self.gpu.memory_to_spare()?);
            self.budget.set_limit(limit);
            let batching = Batching::new(searcher.tuning, input, limit)?;
            if batching.bytes > limit {
                return Err(self.refusal(what, &input.shape, batching.bytes, limit));
            }
            match fit(searcher, &mut slots[lane], input, batching.batch) {
                // Memory that is free may still be in pieces, or be taken meanwhile.
                Err(error) if error.is_shortage() => limit -= limit.div_ceil(4),
                outcome => return outcome,
            }
        }
    }

    fn refusal(&self, what: &str, shape: &Shape, need: u64, limit: u64) -> Error {
        let Shape { objects, queries, k, .. } = shape;
        let tick = format!("{what} ({objects} objects, {queries} queries, k = {k}) needs {need} bytes on the device");
        match self.configured_limit {
            configured if need > configured => error!(Limit, "{tick}, but device_memory_limit_bytes is {configured}"),
            _ => error!(OutOfMemory, "{tick}, which has only {limit} to spare"),
        }
    }

    /// Before the tick's turn. If memory is short, the upload is left for then.
    ///
    /// # Safety
    /// The job's buffers stay alive and untouched until the streams have run what this queues.
    unsafe fn upload_early(&self, job: &mut Job) -> Result<()> {
        self.pins.pin_for_upload(input_arrays(&mut job.input))?;
        self.pins.pin_for_download(list_arrays(&mut job.rows.lists))?;
        if !job.input.shape.changes.is_some_and(|rule| rule.only) {
            self.pins.pin_for_download(row_arrays(&mut job.rows))?;
        }
        let lane = &self.lanes[lane_of(job)];
        let mut slot = lane.slot.lock();
        match slot.fit(&mut job.input, &mut self.memory()) {
            // SAFETY: the input is pinned, and the caller's promise is the same.
            Ok(()) => unsafe { slot.upload(&self.gpu, job.stats.tick, &mut job.input, &lane.uploaded) },
            Err(error) if error.is_shortage() => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// In the tick's turn.
    ///
    /// # Safety
    /// As for `upload_early`, which has succeeded.
    unsafe fn compute(&self, searcher: &mut Searcher, job: &mut Job, deliveries: &Turns) -> Result<()> {
        let (gpu, lane) = (&*self.gpu, lane_of(job));
        let Job { input, rows, sets, stats } = job;
        let batch = self.provide("the tick", searcher, lane, input)?;
        let Lane { slot, uploaded, downloaded } = &self.lanes[lane];
        let mut slot = slot.lock();
        if let (Some(sets), Some(rule)) = (sets, &input.shape.changes) {
            deliveries.wait_until_passed(sets.previous_tick);
            let copy = &mut searcher.workspace.changes.sets;
            // SAFETY: the job keeps the host's sets alive, and no other tick opens them before this one is delivered.
            stats.bytes_uploaded = unsafe { copy.catch_up(gpu, &self.pins, &mut sets.open(), rule, sets.tick) }?;
        }
        // SAFETY: the buffers are pinned, and the caller's promise is the same.
        unsafe {
            slot.upload(gpu, stats.tick, input, uploaded)?;
            gpu.compute.follow(uploaded)?;
            searcher.search(gpu, &slot.describe(input), batch, rows, stats)?;
        }
        stats.bytes_uploaded += input_sizes(input).iter().sum::<usize>() as u64;
        gpu.download.record(downloaded)
    }
}

fn lane_of(job: &Job) -> usize {
    job.stats.tick as usize % TICKS_IN_FLIGHT
}

/// Every tick must come here, as later ones wait for its turn to pass.
impl Search for CudaBackend {
    fn start(&self, job: &mut Job, deliveries: &Turns) -> Result<()> {
        let tick = job.stats.tick;
        let entered = self.gpu.enter();
        if entered.is_err() || job.input.shape.queries == 0 {
            let _turn = self.turns.take(tick);
            job.stats.rebuilds = self.searcher.lock().rebuilds();
            return entered;
        }
        // SAFETY: each way out of this function waits for the streams, and nothing unwinds past it.
        let uploaded = contain_panic(|| unsafe { self.upload_early(job) });
        {
            let _turn = self.turns.take(tick);
            let searcher = &mut *self.searcher.lock();
            // SAFETY: as above.
            let compute = || unsafe { self.compute(searcher, job, deliveries) };
            if let Err(error) = uploaded.and_then(|()| contain_panic(compute)) {
                self.gpu.settle();
                searcher.clear();
                return Err(error);
            }
            job.stats.rebuilds = searcher.rebuilds();
        }
        self.lanes[lane_of(job)].downloaded.wait().inspect_err(|_| self.gpu.settle())
    }

    fn finish(&self, job: &mut Job, pool: &ThreadPool) -> Result<()> {
        let Some(sets) = job.sets.as_ref().filter(|_| job.input.shape.queries > 0) else { return Ok(()) };
        interest::follow(pool, sets, &job.input.set_slots, &job.rows.lists)
    }
}

impl Drop for CudaBackend {
    fn drop(&mut self) {
        self.gpu.enter_to_release();
    }
}
