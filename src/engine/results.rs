//! What a fetch returns.

use super::queue::TickQueue;
use crate::tick::{self, Backend, Rows, Shape, Stats};
use std::sync::Arc;
use std::{fmt, mem};

/// All the enter and leave lists of a tick, end to end.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Lists<'a> {
    /// One more than the rows: row `q` has `entered[entered_offsets[q]..entered_offsets[q + 1]]`.
    pub entered_offsets: &'a [u64],
    /// The ids that entered.
    pub entered: &'a [u32],
    /// The same for `left`.
    pub left_offsets: &'a [u64],
    /// The ids that left.
    pub left: &'a [u32],
    /// For each row, 1 if the asker's visible set started from nothing, else 0.
    pub restarted: &'a [u8],
}

pub struct FinishedTick {
    pub rows: Rows,
    pub shape: Shape,
    pub skipped_objects: usize,
    pub skipped_queries: usize,
    pub stats: Stats,
}

/// One tick's rows, in the engine's own buffer. Dropping it hands the buffer back.
///
/// Row `q` answers query `q`. It holds the `counts()[q]` nearest objects whose id is not the
/// asker's, ascending by `(d2, id)`, then [`NO_ID`](crate::NO_ID) and infinity up to k.
pub struct Results {
    pub(super) tick: FinishedTick,
    pub(super) queue: Arc<TickQueue>,
}

impl Results {
    /// 1, 2, 3... in the order submitted.
    pub fn tick(&self) -> u64 {
        self.tick.stats.tick
    }

    /// The back end that computed this tick.
    pub fn backend(&self) -> Backend {
        self.tick.stats.backend
    }

    /// The width of a row.
    pub fn k(&self) -> u32 {
        self.tick.shape.k as u32
    }

    /// The number of rows.
    pub fn query_count(&self) -> u32 {
        self.tick.shape.queries as u32
    }

    /// How many neighbours each row holds. Empty in a changes-only tick.
    pub fn counts(&self) -> &[u32] {
        if self.has_rows() { &self.tick.rows.counts } else { &[] }
    }

    /// All rows' ids, k to a row. Empty in a changes-only tick.
    pub fn ids(&self) -> &[u32] {
        if self.has_rows() { &self.tick.rows.ids } else { &[] }
    }

    /// All rows' squared distances, k to a row; `None` in an ids-only or changes-only tick.
    pub fn distances_squared(&self) -> Option<&[f32]> {
        let Shape { ids_only, changes, .. } = self.tick.shape;
        let hidden = changes.map_or(ids_only, |rule| rule.ids_only || rule.only);
        (!hidden).then_some(&self.tick.rows.distances_squared)
    }

    pub(crate) fn has_rows(&self) -> bool {
        self.tick.shape.changes.is_none_or(|rule| !rule.only)
    }

    /// Each row's asker, in a stored-world or changes tick.
    pub fn askers(&self) -> Option<&[u32]> {
        self.tick.shape.has_askers.then_some(&self.tick.rows.askers)
    }

    /// All rows' enter and leave lists, in a changes tick.
    pub fn lists(&self) -> Option<Lists<'_>> {
        let tick::Lists { entered, left, restarted } = &self.tick.rows.lists;
        self.tick.shape.changes.map(|_| Lists {
            entered_offsets: &entered.offsets,
            entered: entered.all(),
            left_offsets: &left.offsets,
            left: left.all(),
            restarted,
        })
    }

    /// The ids that entered the visible set of this row's asker, in row order. Empty unless this is a changes tick
    /// that has such a row.
    pub fn entered(&self, row: usize) -> &[u32] {
        self.lists_with(row).map_or(&[], |lists| lists.entered.of_row(row))
    }

    /// The same for the ids that left, in the order in which they once entered.
    pub fn left(&self, row: usize) -> &[u32] {
        self.lists_with(row).map_or(&[], |lists| lists.left.of_row(row))
    }

    /// Whether that set started from nothing, because the asker is new or was forgotten.
    pub fn restarted(&self, row: usize) -> bool {
        self.lists_with(row).is_some_and(|lists| lists.restarted[row] != 0)
    }

    fn lists_with(&self, row: usize) -> Option<&tick::Lists> {
        Some(&self.tick.rows.lists).filter(|lists| row < lists.restarted.len())
    }

    /// Objects left out for an invalid position.
    pub fn skipped_objects(&self) -> u32 {
        self.tick.skipped_objects as u32
    }

    /// Queries whose row is empty because their position is invalid, or they have none.
    pub fn skipped_queries(&self) -> u32 {
        self.tick.skipped_queries as u32
    }
}

impl fmt::Debug for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Results");
        fields.field("tick", &self.tick()).field("query_count", &self.query_count()).field("k", &self.k());
        fields.finish_non_exhaustive()
    }
}

impl Drop for Results {
    fn drop(&mut self) {
        self.queue.recycle_fetched(mem::take(&mut self.tick.rows), self.tick.stats.tick);
    }
}
