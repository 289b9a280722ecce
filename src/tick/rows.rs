//! Where a back end writes a tick's rows, and its enter and leave lists.

use super::{ChangeRule, MODEST_K, Shape};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};

#[derive(Default)]
pub struct Rows {
    pub counts: Buffer<u32>,
    pub ids: Buffer<u32>,
    /// Empty in an ids-only tick.
    pub distances_squared: Buffer<f32>,
    pub lists: Lists,
    /// Written by submit, in a tick that has them.
    pub askers: Buffer<u32>,
}

impl Rows {
    pub fn fit(&mut self, shape: &Shape, memory: &mut Allocator) -> Result<()> {
        let rows = if shape.is_kept && shape.hides_rows() { 0 } else { shape.queries };
        let entries = rows.saturating_mul(shape.k);
        memory.fit_results(&mut self.counts, rows)?;
        memory.reserving(shape.hides_rows() && shape.k > MODEST_K, |memory| {
            memory.fit_results(&mut self.ids, entries)?;
            memory.fit_results(&mut self.distances_squared, if shape.ids_only { 0 } else { entries })
        })?;
        self.lists.fit(shape.changes, shape.queries, memory)?;
        memory.fit_results(&mut self.askers, if shape.has_askers { shape.queries } else { 0 })
    }
}

/// A list for each row, end to end.
#[derive(Default)]
pub struct Events {
    /// One more than the rows. Nothing writes the first, so it stays 0.
    pub offsets: Buffer<u64>,
    /// As long as the lists can get.
    pub room: Buffer<u32>,
}

impl Events {
    fn fit(&mut self, rows: Option<usize>, width: usize, memory: &mut Allocator) -> Result<()> {
        memory.fit_results(&mut self.offsets, rows.map_or(0, |rows| rows + 1))?;
        let room = rows.unwrap_or(0).saturating_mul(width);
        memory.reserving(width > MODEST_K, |memory| memory.fit_results(&mut self.room, room))
    }

    pub fn all(&self) -> &[u32] {
        &self.room[..self.offsets.last().map_or(0, |&end| end as usize)]
    }

    pub fn of_row(&self, row: usize) -> &[u32] {
        &self.room[self.offsets[row] as usize..self.offsets[row + 1] as usize]
    }
}

/// All empty in a plain tick.
#[derive(Default)]
pub struct Lists {
    pub entered: Events,
    pub left: Events,
    pub restarted: Buffer<u8>,
}

impl Lists {
    pub fn fit(&mut self, rule: Option<ChangeRule>, queries: usize, memory: &mut Allocator) -> Result<()> {
        let (rows, ChangeRule { enter_k, width, .. }) = (rule.map(|_| queries), rule.unwrap_or_default());
        self.entered.fit(rows, enter_k, memory)?;
        self.left.fit(rows, width, memory)?;
        memory.fit_results(&mut self.restarted, rows.unwrap_or(0))
    }
}
