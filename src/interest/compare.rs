//! The CPU's pass over the rows. Each piece builds its lists in the cache, and then takes its place in the output.

use super::TickSets;
use super::sets::OpenSets;
use super::step::{Row, Table, Tail, advance};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{MAX_LANES, Simd, vectorized};
use crate::threads::{Mutex, PerWorker, ThreadPool, Turns};
use crate::tick::{ChangeRule, Input, Lists, Rows};

/// The most ids in each of a piece's lists.
const PIECE_IDS: usize = 1 << 14;
/// Lists with less room than this are still in the cache when the caller reads them.
const STREAMED_IDS: usize = 1 << 20;

/// One worker's memory.
pub struct CompareScratch {
    lists: [Buffer<u32>; 2],
    table: Buffer<u32>,
}

impl CompareScratch {
    /// The most ids in each of a piece's lists, in such a tick.
    pub fn piece_ids(rows: usize, width: usize) -> usize {
        rows.saturating_mul(width).min(PIECE_IDS)
    }

    pub fn new(ids: usize, width: usize, memory: &mut Allocator) -> Result<Self> {
        let len = if ids == 0 { 0 } else { ids + MAX_LANES };
        Ok(Self { lists: [memory.buffer(len)?, memory.buffer(len)?], table: memory.buffer(Table::room(width))? })
    }
}

/// The part of an output list that no piece has taken.
struct Rest<'a> {
    offset: u64,
    room: &'a mut [u32],
}

impl<'a> Rest<'a> {
    fn take(&mut self, len: usize) -> Self {
        let (taken, rest) = std::mem::take(&mut self.room).split_at_mut(len);
        let offset = self.offset;
        *self = Self { offset: offset + len as u64, room: rest };
        Self { offset, room: taken }
    }
}

/// Writes the tick's lists from its rows, and moves the sets on.
pub fn compare<S: Simd>(
    simd: S,
    pool: &ThreadPool,
    scratch: &[PerWorker<CompareScratch>],
    sets: &TickSets,
    input: &Input,
    rows: &mut Rows,
) -> Result<()> {
    let Some(rule) = input.shape.changes else { return Ok(()) };
    sets.open().change(sets.tick, &input.set_slots, |sets| write_lists(simd, pool, scratch, sets, rule, input, rows))
}

fn write_lists<S: Simd>(
    simd: S,
    pool: &ThreadPool,
    scratch: &[PerWorker<CompareScratch>],
    sets: &OpenSets,
    rule: ChangeRule,
    input: &Input,
    rows: &mut Rows,
) -> Result<()> {
    let Rows { counts, ids, distances_squared, lists: Lists { entered, left, restarted }, .. } = rows;
    let answers = Answers { input, rule, counts, ids, distances_squared };

    let (piece_rows, streams) = (PIECE_IDS / rule.width, left.room.len() >= STREAMED_IDS);
    let ends = entered.offsets[1..].chunks_mut(piece_rows).zip(left.offsets[1..].chunks_mut(piece_rows));
    let pieces = ends.zip(restarted.chunks_mut(piece_rows)).enumerate();
    let rests = Mutex::new([&mut entered.room, &mut left.room].map(|room| Rest { offset: 0, room }));
    let turns = Turns::default();
    pool.share(pieces, |worker, (piece, ((entered_ends, left_ends), restarted))| {
        let scratch = &mut *scratch[worker].lock();
        let mut ends = [entered_ends, left_ends];
        let turn = turns.line_up(piece as u64 + 1);
        let lens = vectorized!(simd, answers.list(simd, sets, piece * piece_rows, scratch, &mut ends, restarted));
        let turn = turn.wait();
        let places: [Rest; 2] = std::array::from_fn(|list| rests.lock()[list].take(lens[list]));
        drop(turn);
        for ((place, ends), list) in places.into_iter().zip(ends).zip(&scratch.lists) {
            ends.iter_mut().for_each(|end| *end += place.offset);
            vectorized!(simd, copy(simd, &list[..place.room.len()], place.room, streams));
        }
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

    /// Lists the piece that starts at row `first` in `scratch`, and returns the lengths of its lists.
    #[inline(always)]
    fn list<S: Simd>(
        &self,
        simd: S,
        sets: &OpenSets,
        first: usize,
        scratch: &mut CompareScratch,
        ends: &mut [&mut [u64]; 2],
        restarted: &mut [u8],
    ) -> [usize; 2] {
        let [mut entered, mut left] = scratch.lists.each_mut().map(|ids| Tail { ids, len: 0 });
        let table = &mut Table::new(&mut scratch.table);
        for (at, restarted) in restarted.iter_mut().enumerate() {
            *restarted = 0;
            // SAFETY: each row is in one piece.
            if let Some(set) = unsafe { sets.of_row(first + at) } {
                *restarted = set.restarted.into();
                let (row, old) = (self.row(first + at), (set.ids, *set.len as usize));
                *set.len = advance(simd, table, &row, old, [&mut entered, &mut left]) as u32;
            }
            (ends[0][at], ends[1][at]) = (entered.len as u64, left.len as u64);
        }
        [entered.len, left.len]
    }
}

#[inline(always)]
fn copy<S: Simd>(simd: S, from: &[u32], to: &mut [u32], streams: bool) {
    if !streams {
        return to.copy_from_slice(from);
    }
    let (before, vectors, after) = bytemuck::pod_align_to_mut::<u32, S::Vector>(to);
    let (start, rest) = from.split_at(before.len());
    let (middle, end) = rest.split_at(rest.len() - after.len());
    before.copy_from_slice(start);
    for (to, from) in vectors.iter_mut().zip(middle.chunks_exact(S::LANES)) {
        // SAFETY: the fence follows.
        unsafe { simd.stream(to, simd.load(from)) };
    }
    simd.finish_streaming();
    after.copy_from_slice(end);
}
