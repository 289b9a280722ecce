//! Buffers that grow and are kept, under one limit for each engine. A refusal is an error, never an abort.

mod arena;
mod bit_set;
mod budget;
mod disjoint;
mod id_map;
mod pinning;
mod region;
mod strided;

pub use arena::{Arena, OpenArena, Span};
pub use bit_set::{BitSet, ones};
pub use budget::Budget;
pub use disjoint::DisjointSlice;
pub use id_map::IdMap;
pub use pinning::{HostArray, Pinner};
pub use strided::Strided;

use crate::error::{Result, error};
use budget::Charge;
use bytemuck::Pod;
use region::Region;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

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

/// Input and results that may be pinned have whole pages to themselves.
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
    only_reserves: bool,
}

impl<'a> Allocator<'a> {
    pub fn new(budget: &'a Arc<Budget>, growth: Growth) -> Self {
        Self { budget, growth, bytes: 0, only_reserves: false }
    }

    pub fn budget(&self) -> &'a Arc<Budget> {
        self.budget
    }

    /// If `only_reserves`, the buffers that `body` sizes are room for a worst case. They count against the limit, but
    /// take address space alone until they are written, and their users report that with [`Buffer::note_used`].
    pub fn reserving<T>(&mut self, only_reserves: bool, body: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.only_reserves;
        self.only_reserves |= only_reserves;
        let outcome = body(self);
        self.only_reserves = outer;
        outcome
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
        let old = buffer.block().map_or(0, |block| block.region.len());
        if bytes > old {
            *buffer = Buffer::default();
            let mut capacity = self.growth.capacity(old, bytes);
            if self.growth == Growth::Roomy {
                capacity = Region::preferred_len(capacity);
            }
            let charge = Charge::new(self.budget, capacity as u64, purpose == Purpose::Results)?;
            let whole_pages = purpose != Purpose::Work && self.budget.may_pin();
            let refusal = || error!(OutOfMemory, "the system refused {capacity} bytes");
            let mut region = Region::zeroed(capacity, whole_pages, self.only_reserves).ok_or_else(refusal)?;
            if self.growth == Growth::Resident {
                region.touch();
            }
            let start = region.start().cast();
            buffer.memory = Some(try_box(Block { region, pinner: None, charge }).ok_or_else(refusal)?);
            buffer.start = start;
        }
        buffer.len = len;
        if let Some(block) = buffer.block() {
            block.region.guard_past(bytes);
            block.note_used(if self.only_reserves { 0 } else { bytes });
        }
        Ok(())
    }
}

/// `Box::new` would abort.
fn try_box<T>(value: T) -> Option<Box<[T; 1]>> {
    let mut values = Vec::new();
    values.try_reserve_exact(1).ok()?;
    values.push(value);
    values.try_into().ok()
}

struct Block {
    region: Region,
    pinner: Option<Arc<dyn Pinner>>,
    charge: Charge,
}

impl Block {
    fn note_used(&mut self, bytes: usize) {
        if self.charge.held() < bytes.max(self.region.resident_len(0)) {
            self.charge.hold_up_to(self.region.resident_len(bytes));
            self.region.expect_use(bytes);
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Some(pinner) = &self.pinner {
            pinner.unpin(self.region.start().addr().get());
        }
    }
}

/// A slice of plain values that starts on a cache line.
pub struct Buffer<T> {
    /// In `memory`, or dangling if there is none.
    start: NonNull<T>,
    len: usize,
    /// Boxed, because a tick moves dozens of buffers from hand to hand.
    memory: Option<Box<[Block; 1]>>,
}

// SAFETY: a buffer owns its values, as a `Box<[T]>` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T> Buffer<T> {
    fn block(&mut self) -> Option<&mut Block> {
        self.memory.as_deref_mut().map(|[block]| block)
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Says that the first `len` values of a reserved buffer are written, or are about to be.
    pub fn note_used(&mut self, len: usize) {
        let bytes = len.min(self.len) * size_of::<T>();
        if let Some(block) = self.block() {
            block.note_used(bytes);
        }
    }
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { start: NonNull::dangling(), len: 0, memory: None }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `fit_as` keeps `len` within the region, which is initialised and aligned. Any bytes are a `T`.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

/// Declares a struct that a [`Buffer`] can hold.
macro_rules! plain_data {
    ($(#[$meta:meta])* $visibility:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy)]
        #[repr(C)]
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type,)+
        }

        const _: () = assert!(size_of::<$name>() == 0 $(+ size_of::<$type>())+, "the struct has padding");
        // SAFETY: so is each field.
        unsafe impl bytemuck::Zeroable for $name where $($type: bytemuck::Zeroable,)+ {}
        // SAFETY: so is each field, and there is no padding.
        unsafe impl bytemuck::Pod for $name where $($type: bytemuck::Pod,)+ {}
    };
}

pub(crate) use plain_data;
