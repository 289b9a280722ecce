//! Changes to a table, in the order made, until they are merged into it.

use super::record::Record;
use super::table::{Table, pair};
use crate::error::Result;
use crate::memory::{Allocator, Buffer, Growth, Strided};
use crate::tick::MAX_OBJECTS;
use crate::tick::checks::check_limit;

/// A log may grow this long, however small its table.
const SHORT: usize = 4096;

#[derive(Default)]
pub struct Log {
    changes: Buffer<Record>,
    keys: Buffer<u64>,
    len: usize,
    /// As they were when the table last changed, so that a call need not wait for whoever has the table.
    table_len: usize,
    table_room: usize,
}

impl Log {
    pub const BYTES_PER_CHANGE: usize = size_of::<Record>() + size_of::<u64>();

    /// Any of the changes may add an id, and the merge must not fail.
    pub fn takes(&self, count: usize) -> bool {
        self.len + count <= self.keys.len().min(self.table_room)
    }

    pub fn takes_removals(&self, count: usize) -> bool {
        self.has_nothing_to_remove() || self.len + count <= self.keys.len()
    }

    fn has_nothing_to_remove(&self) -> bool {
        self.len == 0 && self.table_len == 0
    }

    /// Appends all the changes, or none if one is an error. Returns how many.
    pub fn append(&mut self, changes: impl Iterator<Item = Result<Record>>) -> Result<usize> {
        let (records, keys, first) = (&mut *self.changes, &mut *self.keys, self.len);
        let mut len = first;
        for change in changes {
            records[len] = change?;
            keys[len] = pair(records[len].id, len as u32);
            len += 1;
        }
        self.len = len;
        Ok(len - first)
    }

    pub fn append_removals(&mut self, ids: impl Iterator<Item = u32>) {
        if !self.has_nothing_to_remove() {
            let _cannot_fail = self.append(ids.map(|id| Ok(Record::removal(id))));
        }
    }

    /// Empties the log into its table.
    pub fn settle<const WORDS: usize>(&mut self, table: &mut Table<WORDS>) {
        let len = std::mem::take(&mut self.len);
        self.keys[..len].sort_unstable();
        table.merge(&mut self.keys[..len], &mut self.changes[..len]);
        self.observe(table);
    }

    pub fn observe<const WORDS: usize>(&mut self, table: &Table<WORDS>) {
        (self.table_len, self.table_room) = (table.len(), table.room());
    }

    /// Settles, and grows until it takes `count` changes.
    pub fn make_room<const WORDS: usize>(
        &mut self,
        table: &mut Table<WORDS>,
        count: usize,
        memory: &mut Allocator,
    ) -> Result<()> {
        let batch = self.len + count;
        self.settle(table);
        check_limit("the number of stored ids", table.len(), MAX_OBJECTS)?;
        let is_roomy = memory.growth == Growth::Roomy;
        let (least, ample) = if is_roomy { roomy(batch, table.largest_len().max(count)) } else { (count, count) };
        if table.room() < least {
            let slack = if is_roomy { table.len() / 8 } else { 0 };
            table.set_room(ample + slack, memory)?;
            self.observe(table);
        }
        if self.keys.len() < least {
            self.allocate(ample, memory)?;
        }
        Ok(())
    }

    /// Settles and removes. It needs no memory, but takes some if it can, for the next batch.
    pub fn remove_now<const WORDS: usize>(&mut self, table: &mut Table<WORDS>, ids: Strided, memory: &mut Allocator) {
        let (batch, needs_more) = (self.len + ids.len(), !self.takes_removals(ids.len()));
        self.settle(table);
        let (least, ample) = roomy(batch, table.largest_len());
        if needs_more && self.keys.len() < least {
            let _optional = self.allocate(ample, memory);
        }
        table.remove(ids.words());
        self.observe(table);
    }

    /// Settles, and gives up the memory that holds nothing.
    pub fn trim<const WORDS: usize>(&mut self, table: &mut Table<WORDS>, memory: &mut Allocator) {
        self.settle(table);
        self.free();
        // The table stays as it is if there is no memory for the smaller copy.
        if table.room() > 0 && table.set_room(0, memory).is_ok() {
            self.observe(table);
        }
    }

    fn allocate(&mut self, capacity: usize, memory: &mut Allocator) -> Result<()> {
        self.free();
        (self.changes, self.keys) = (memory.copy_of(&[], capacity)?, memory.copy_of(&[], capacity)?);
        Ok(())
    }

    fn free(&mut self) {
        (self.changes, self.keys) = Default::default();
    }
}

/// The least room to have, and what to take when growing. It aims at a whole batch, but stops at the table's size: that
/// bounds the memory, and still gives each merge as many changes as it moves records.
fn roomy(batch: usize, table_len: usize) -> (usize, usize) {
    let longest = table_len.max(SHORT);
    (batch.min(longest), (2 * batch).min(longest + longest / 8))
}
