//! Finds the enter and leave lists by comparing each row with its asker's visible set.

use super::TickSets;
use super::lists::{ListScratch, Piece, write_lists};
use super::sets::OpenSets;
use super::step::{Row, advance};
use crate::error::Result;
use crate::simd::{Simd, vectorized};
use crate::threads::{PerWorker, ThreadPool};
use crate::tick::{ChangeRule, Input, Rows};

/// Writes the tick's lists from its rows, and moves the sets on.
pub fn compare<S: Simd>(
    simd: S,
    pool: &ThreadPool,
    scratch: &[PerWorker<ListScratch>],
    sets: &TickSets,
    input: &Input,
    Rows { counts, ids, distances_squared, lists, .. }: &mut Rows,
) -> Result<()> {
    let Some(rule) = input.shape.changes else { return Ok(()) };
    let answers = Answers { input, rule, counts, ids, distances_squared };
    write_lists(simd, pool, scratch, (&mut sets.open(), sets.tick), input, lists, |_, sets, piece| {
        vectorized!(simd, answers.list(simd, sets, piece));
    })
}

struct Answers<'a> {
    input: &'a Input,
    rule: ChangeRule,
    counts: &'a [u32],
    ids: &'a [u32],
    distances_squared: &'a [f32],
}

impl Answers<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> Row<'_> {
        let (first, count) = (row * self.input.shape.k, self.counts[row] as usize);
        let mut near = count.min(self.rule.enter_k);
        if self.rule.has_enter_distance() {
            let distances = &self.distances_squared[first..][..near];
            near = distances.iter().filter(|&&d2| d2 <= self.rule.enter_distance_squared).count();
        }
        Row { ids: &self.ids[first..], count, near, may_repeat: self.input.shape.has_ids }
    }

    #[inline(always)]
    fn list<S: Simd>(&self, simd: S, sets: &OpenSets, piece: &mut Piece) {
        for row in piece.rows.clone() {
            sets.prefetch_after(row);
            // SAFETY: each row is in one piece.
            let Some(mut set) = (unsafe { sets.of_row(row) }) else {
                piece.end_row(row, false);
                continue;
            };
            let (new, len) = (self.row(row), set.len());
            set.make_room(new.count);
            let len = advance(simd, &mut piece.table, &new, (set.room, len), [&mut piece.entered, &mut piece.left]);
            set.set_len(len);
            piece.end_row(row, set.restarted);
        }
    }
}
