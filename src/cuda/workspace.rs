//! The device memory that ticks compute in, one tick at a time, and the size of batch that fits it.

use super::changes::{self, Changes};
use super::device::{DeviceArray, DeviceMemory};
use super::pipeline::{Counters, Pipeline, Tuning};
use super::transfer::{RowBuffer, Slot};
use crate::error::Result;
use crate::tick::{Input, Shape, TICKS_IN_FLIGHT};

/// A warp's worth of queries.
const SMALLEST_BATCH: usize = 32;

pub struct Workspace {
    pub pipeline: Pipeline,
    pub counters: DeviceArray<Counters>,
    /// Kernels fill one while the other is downloaded.
    pub rows: [RowBuffer; 2],
    pub changes: Changes,
}

impl Workspace {
    pub fn new(tuning: Tuning) -> Self {
        Self {
            pipeline: Pipeline::new(tuning),
            counters: DeviceArray::default(),
            rows: Default::default(),
            changes: Changes::default(),
        }
    }

    pub fn fit(&mut self, shape: &Shape, batch: usize, memory: &mut DeviceMemory) -> Result<()> {
        self.pipeline.fit(shape, batch, memory)?;
        memory.fit(&mut self.counters, 1)?;
        if let Some(rule) = &shape.changes {
            self.changes.fit(rule, batch, memory)?;
        }
        self.rows.iter_mut().try_for_each(|rows| rows.fit(shape, batch, memory))
    }
}

/// How a tick is cut up.
pub struct Batching {
    /// Queries in a batch.
    pub batch: usize,
    /// The device memory that overlapped ticks like this one need.
    pub bytes: u64,
}

impl Batching {
    /// Halves the batch until it fits `limit` with room to grow. The smallest may still not fit.
    pub fn new(tuning: Tuning, input: &mut Input, limit: u64) -> Result<Self> {
        let (shape, mut workspace) = (input.shape, Workspace::new(tuning));
        let for_lists = shape.changes.as_ref().map_or(usize::MAX, changes::largest_batch);
        let mut batch = workspace.pipeline.largest_batch(&shape).min(for_lists).min(shape.queries).max(1);
        loop {
            let memory = &mut DeviceMemory::measuring();
            (0..TICKS_IN_FLIGHT).try_for_each(|_| Slot::default().fit(input, memory))?;
            workspace.fit(&shape, batch, memory)?;
            if batch <= SMALLEST_BATCH || memory.bytes.saturating_add(memory.bytes / 8) <= limit {
                return Ok(Self { batch, bytes: memory.bytes });
            }
            batch = batch.div_ceil(2);
        }
    }
}
