//! Buffers that grow and are kept, under one limit for each engine. A refusal is an error, never an abort.

mod disjoint;
mod id_map;
mod pinning;
mod region;
mod strided;

pub use disjoint::DisjointSlice;
pub use id_map::IdMap;
pub use pinning::{HostArray, Pinner};
pub use strided::Strided;

use crate::error::{Result, error};
use bytemuck::Pod;
use region::Region;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What an engine holds, and may hold.
pub struct Budget {
    limit: u64,
    held: AtomicU64,
    held_for_results: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64) -> Arc<Self> {
        Arc::new(Self { limit, held: AtomicU64::new(0), held_for_results: AtomicU64::new(0) })
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn held(&self) -> u64 {
        self.held.load(Relaxed)
    }

    pub fn held_for_results(&self) -> u64 {
        self.held_for_results.load(Relaxed)
    }
}

/// Bytes counted against a budget until dropped.
struct Charge {
    budget: Arc<Budget>,
    bytes: u64,
    result_bytes: u64,
}

impl Charge {
    fn new(budget: &Arc<Budget>, bytes: u64, for_results: bool) -> Result<Self> {
        let limit = budget.limit;
        let within_limit = |held: u64| held.checked_add(bytes).filter(|&sum| sum <= limit);
        budget.held.fetch_update(Relaxed, Relaxed, within_limit).map_err(|held| {
            error!(
                Limit,
                "{bytes} more bytes beside the {held} in use would pass memory_limit_bytes, which is \
                 {limit}; fetch or release earlier ticks first"
            )
        })?;
        let result_bytes = if for_results { bytes } else { 0 };
        budget.held_for_results.fetch_add(result_bytes, Relaxed);
        Ok(Self { budget: budget.clone(), bytes, result_bytes })
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.held.fetch_sub(self.bytes, Relaxed);
        self.budget.held_for_results.fetch_sub(self.result_bytes, Relaxed);
    }
}

/// How [`Allocator::fit`] treats a buffer that is too small.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Growth {
    /// Only adds up the bytes, so that one piece of code both sizes and allocates.
    Measure,
    /// Takes no more than is asked for.
    Exact,
    /// Leaves room in a buffer that has been outgrown before.
    Roomy,
    /// As `Exact`, and touches each page too, so that no tick pays for the faults.
    Resident,
}

impl Growth {
    pub fn capacity(self, old: usize, needed: usize) -> usize {
        match self {
            _ if needed <= old => old,
            Self::Roomy if old > 0 => needed.saturating_add(needed / 8),
            _ => needed,
        }
    }
}

/// Input and results may be pinned, so each has whole pages to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Work,
    Input,
    Results,
}

/// One round of sizing buffers.
pub struct Allocator<'a> {
    budget: &'a Arc<Budget>,
    pub growth: Growth,
    /// The sum of all that was asked for.
    pub bytes: u64,
}

impl<'a> Allocator<'a> {
    pub fn new(budget: &'a Arc<Budget>, growth: Growth) -> Self {
        Self { budget, growth, bytes: 0 }
    }

    /// Makes `buffer` `len` long. Its contents are arbitrary.
    pub fn fit<T: Pod>(&mut self, buffer: &mut Buffer<T>, len: usize) -> Result<()> {
        self.fit_as(buffer, len, Purpose::Work)
    }

    /// A new buffer, with arbitrary contents.
    pub fn buffer<T: Pod>(&mut self, len: usize) -> Result<Buffer<T>> {
        let mut buffer = Buffer::default();
        self.fit(&mut buffer, len)?;
        Ok(buffer)
    }

    /// As `fit`, for a buffer that a tick's input is copied to.
    pub fn fit_input<T: Pod>(&mut self, buffer: &mut Buffer<T>, len: usize) -> Result<()> {
        self.fit_as(buffer, len, Purpose::Input)
    }

    /// The same, for a buffer that the caller reads results from.
    pub fn fit_results<T: Pod>(&mut self, buffer: &mut Buffer<T>, len: usize) -> Result<()> {
        self.fit_as(buffer, len, Purpose::Results)
    }

    /// A new buffer of exactly `len`, whatever the growth: `values`, and then zeros.
    pub fn copy_of<T: Pod>(&mut self, values: &[T], len: usize) -> Result<Buffer<T>> {
        let mut buffer = Buffer::default();
        Allocator::new(self.budget, Growth::Exact).fit(&mut buffer, len)?;
        buffer[..values.len()].copy_from_slice(values);
        Ok(buffer)
    }

    fn fit_as<T: Pod>(&mut self, buffer: &mut Buffer<T>, len: usize, purpose: Purpose) -> Result<()> {
        let bytes = len.saturating_mul(size_of::<T>());
        self.bytes = self.bytes.saturating_add(bytes as u64);
        if self.growth == Growth::Measure {
            return Ok(());
        }
        let old = buffer.memory.as_ref().map_or(0, |block| block.region.len());
        if bytes > old {
            *buffer = Buffer::default();
            let mut capacity = self.growth.capacity(old, bytes);
            if self.growth == Growth::Roomy {
                capacity = Region::preferred_len(capacity);
            }
            let charge = Charge::new(self.budget, capacity as u64, purpose == Purpose::Results)?;
            let mut region = Region::zeroed(capacity, purpose != Purpose::Work)
                .ok_or_else(|| error!(OutOfMemory, "the system refused {capacity} bytes"))?;
            if self.growth == Growth::Resident {
                region.touch();
            }
            buffer.memory = Some(Block { region, pinner: None, _charge: charge });
        }
        buffer.len = len;
        if let Some(block) = &buffer.memory {
            block.region.guard_past(bytes);
        }
        Ok(())
    }
}

struct Block {
    region: Region,
    pinner: Option<Arc<dyn Pinner>>,
    _charge: Charge,
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Some(pinner) = &self.pinner {
            pinner.unpin(self.region.as_ptr().addr());
        }
    }
}

/// A slice of plain values that starts on a cache line.
pub struct Buffer<T> {
    memory: Option<Block>,
    len: usize,
    element: PhantomData<T>,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { memory: None, len: 0, element: PhantomData }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match &self.memory {
            Some(block) => bytemuck::cast_slice(&block.region[..self.len * size_of::<T>()]),
            None => &[],
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.memory {
            Some(block) => bytemuck::cast_slice_mut(&mut block.region[..self.len * size_of::<T>()]),
            None => &mut [],
        }
    }
}
