//! Writes a tick's enter and leave lists on the CPU. Each piece builds its own in the cache, and then takes its place
//! in the output.

use super::sets::{OpenSets, Storage};
use super::step::{Table, Tail};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{MAX_LANES, Simd, vectorized};
use crate::threads::{Mutex, PerWorker, ThreadPool, Turns};
use crate::tick::{Input, Lists};
use std::ops::Range;

/// A piece's lists fit the cache up to this many ids each.
const PIECE_IDS: usize = 1 << 14;
/// Pieces wait for their turns, which costs too much if they are shorter.
const FEWEST_PIECE_ROWS: usize = 64;
/// Lists with less room than this are still in the cache when the caller reads them.
const STREAMED_IDS: usize = 1 << 20;

fn piece_rows(width: usize) -> usize {
    (PIECE_IDS / width.max(1)).max(FEWEST_PIECE_ROWS)
}

/// One worker's memory.
pub struct ListScratch {
    lists: [Buffer<u32>; 2],
    table: Buffer<u32>,
}

impl ListScratch {
    /// The most ids in each of a piece's lists, in such a tick.
    pub fn piece_ids(rows: usize, width: usize) -> usize {
        rows.min(piece_rows(width)) * width
    }

    pub fn new(ids: usize, width: usize, memory: &mut Allocator) -> Result<Self> {
        let len = if ids == 0 { 0 } else { ids + MAX_LANES };
        let mut list = || memory.reserving(width > crate::tick::MODEST_K, |memory| memory.buffer(len));
        Ok(Self { lists: [list()?, list()?], table: memory.buffer(Table::room(width))? })
    }
}

/// Some rows in a row, and their lists so far.
pub struct Piece<'a> {
    pub rows: Range<usize>,
    pub entered: Tail<'a>,
    pub left: Tail<'a>,
    pub table: Table<'a>,
    ends: [&'a mut [u64]; 2],
    restarted: &'a mut [u8],
}

impl Piece<'_> {
    #[inline(always)]
    pub fn end_row(&mut self, row: usize, restarted: bool) {
        let at = row - self.rows.start;
        (self.ends[0][at], self.ends[1][at]) = (self.entered.len as u64, self.left.len as u64);
        self.restarted[at] = restarted.into();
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

/// `list(worker, sets, piece)` moves the sets of a piece's rows on, and ends each row.
pub fn write_lists<S: Simd>(
    simd: S,
    pool: &ThreadPool,
    scratch: &[PerWorker<ListScratch>],
    (storage, tick): (&mut Storage, u64),
    input: &Input,
    Lists { entered, left, restarted }: &mut Lists,
    list: impl Fn(usize, &OpenSets, &mut Piece) + Sync,
) -> Result<()> {
    let piece_rows = piece_rows(input.shape.changes.unwrap_or_default().width);
    let streams = left.room.len() >= STREAMED_IDS;
    let ends = entered.offsets[1..].chunks_mut(piece_rows).zip(left.offsets[1..].chunks_mut(piece_rows));
    let pieces = ends.zip(restarted.chunks_mut(piece_rows)).enumerate();
    let rests = Mutex::new([&mut entered.room, &mut left.room].map(|room| Rest { offset: 0, room }));
    let turns = Turns::default();
    storage.change(tick, &input.set_slots, |sets| {
        pool.share(pieces, |worker, (number, ((entered_ends, left_ends), restarted))| {
            let turn = turns.line_up(number as u64 + 1);
            let ListScratch { lists, table } = &mut *scratch[worker].lock();
            let [entered, left] = lists.each_mut().map(|ids| Tail { ids, len: 0 });
            let (first, ends) = (number * piece_rows, [&mut *entered_ends, &mut *left_ends]);
            let rows = first..first + restarted.len();
            let mut piece = Piece { rows, entered, left, table: Table::new(table), ends, restarted };
            list(worker, sets, &mut piece);
            let lens = [piece.entered.len, piece.left.len];

            let turn = turn.wait();
            let places: [Rest; 2] = std::array::from_fn(|list| rests.lock()[list].take(lens[list]));
            drop(turn);
            for ((place, ends), list) in places.into_iter().zip([entered_ends, left_ends]).zip(lists) {
                ends.iter_mut().for_each(|end| *end += place.offset);
                list.note_used(place.room.len());
                vectorized!(simd, copy(simd, &list[..place.room.len()], place.room, streams));
            }
        })
    })?;
    for events in [entered, left] {
        events.room.note_used(events.all().len());
    }
    Ok(())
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
