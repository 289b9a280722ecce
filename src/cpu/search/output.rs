//! Turns a packet's columns of keys into rows, at their queries' places in the result buffers.

use super::neighbours::Neighbours;
use super::packet::Packet;
use crate::error::Result;
use crate::memory::DisjointSlice;
use crate::simd::{MAX_LANES, Simd, lanes, prefetch};
use crate::threads::ThreadPool;
use crate::tick::{Input, NO_ID, Rows};

const WORDS_PER_LINE: usize = 16;
/// Fewer entries than this are still in the cache when the caller reads them.
const STREAMED_ENTRIES: usize = 1 << 20;
/// Rows up to this long are written an entry at a time.
const LONGEST_UNTURNED: usize = 2;
const PIECE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct Output<'a> {
    counts: DisjointSlice<'a, u32>,
    /// The ids, and the distances if they are wanted.
    tables: [DisjointSlice<'a, u32>; 2],
    k: usize,
    /// Rows of whole cache lines are written without being read first.
    streams: bool,
    /// How many cache lines of a row are fetched ahead.
    fetched_lines: usize,
}

impl<'a> Output<'a> {
    /// Counts every row as full, which spares most a scattered write, and empties the skipped ones.
    pub fn prepare(pool: &ThreadPool, input: &Input, rows: &'a mut Rows) -> Result<Self> {
        let k = input.shape.k;
        pool.share(rows.counts.chunks_mut(PIECE), |_, counts| counts.fill(k as u32))?;
        let suspects = if input.skipped_queries > 0 { input.shape.queries } else { 0 };
        for query in (0..suspects).filter(|&query| input.is_query_skipped(query)) {
            rows.counts[query] = 0;
            rows.ids[query * k..][..k].fill(NO_ID);
            rows.distances_squared.iter_mut().skip(query * k).take(k).for_each(|d2| *d2 = f32::INFINITY);
        }
        let streams = k.is_multiple_of(WORDS_PER_LINE) && rows.counts.len() * k >= STREAMED_ENTRIES;
        let lines = if WORDS_PER_LINE.is_multiple_of(k) { 1 } else { (k - 1).div_ceil(WORDS_PER_LINE).min(3) + 1 };
        Ok(Self {
            streams,
            fetched_lines: if streams { 0 } else { lines },
            counts: DisjointSlice::new(&mut rows.counts),
            tables: [&mut rows.ids, bytemuck::cast_slice_mut(&mut rows.distances_squared)].map(DisjointSlice::new),
            k,
        })
    }

    /// The ids alone, or with the distances.
    #[inline(always)]
    fn tables(&self) -> &[DisjointSlice<'a, u32>] {
        &self.tables[..if self.tables[1].is_empty() { 1 } else { 2 }]
    }

    /// Starts to fetch rows that will be written once their search is done. Their page walks
    /// overlap only if they come in one burst.
    #[inline(always)]
    pub fn expect<S: Simd, const D: usize>(&self, packet: &Packet<S, D>) {
        for table in self.tables() {
            for line in 0..self.fetched_lines {
                let entry = (line * WORDS_PER_LINE).min(self.k - 1);
                lanes::<S>(&packet.rows).iter().for_each(|&row| prefetch(table.address(row as usize * self.k + entry)));
            }
        }
    }

    /// Lanes that repeat a query write the same row again.
    ///
    /// # Safety
    /// Nothing else writes these rows, and this thread calls [`Simd::finish_streaming`] before they are read.
    #[inline(always)]
    pub unsafe fn write<S: Simd, const D: usize>(&self, packet: &Packet<S, D>, found: &mut Neighbours<S>) {
        let (simd, k, rows) = (packet.simd, self.k, packet.rows);
        let rows = lanes::<S>(&rows);
        if !packet.has_full_rows(found) {
            for (&row, &count) in rows.iter().zip(lanes::<S>(&cut_short(packet, found))) {
                // SAFETY: the row is the caller's alone.
                unsafe { self.counts.part(row as usize, 1)[0] = count };
            }
        }
        for (&table, ranks) in self.tables().iter().zip([&mut *found.ids, &mut *found.d2]) {
            // SAFETY: the row is the caller's alone, and each part is written before the next is taken.
            let part =
                |lane: usize, first: usize, len: usize| unsafe { table.part(rows[lane] as usize * k + first, len) };
            if k <= LONGEST_UNTURNED {
                for (rank, values) in ranks[..k].iter().enumerate() {
                    (0..S::LANES).for_each(|lane| part(lane, rank, 1)[0] = lanes::<S>(values)[lane]);
                }
            } else if self.streams {
                for (line, ranks) in ranks[..k].as_chunks::<WORDS_PER_LINE>().0.iter().enumerate() {
                    let mut squares = *ranks;
                    for square in squares.chunks_exact_mut(S::LANES) {
                        simd.transpose(square);
                    }
                    for lane in 0..S::LANES {
                        let to = bytemuck::cast_slice_mut(part(lane, line * WORDS_PER_LINE, WORDS_PER_LINE));
                        for (square, to) in to.iter_mut().enumerate() {
                            // SAFETY: the caller owes the fence.
                            unsafe { simd.stream(to, squares[square * S::LANES + lane]) };
                        }
                    }
                }
            } else {
                for first in (0..k).step_by(S::LANES) {
                    let mut square = [ranks[0]; MAX_LANES];
                    square[..S::LANES].copy_from_slice(&ranks[first..][..S::LANES]);
                    simd.transpose(&mut square[..S::LANES]);
                    for (lane, &values) in square[..S::LANES].iter().enumerate() {
                        simd.store_first(part(lane, first, S::LANES.min(k - first)), values);
                    }
                }
            }
        }
    }
}

/// Blanks what does not belong in each row, and returns the counts.
#[inline(always)]
fn cut_short<S: Simd, const D: usize>(packet: &Packet<S, D>, found: &mut Neighbours<S>) -> S::Vector {
    let (simd, mut counts) = (packet.simd, packet.simd.splat_bits(0));
    for (rank, (d2, id)) in found.d2[..found.k].iter_mut().zip(&mut *found.ids).enumerate() {
        let is_neighbour = packet.belongs(*d2, rank);
        *d2 = simd.select(is_neighbour, *d2, simd.splat(f32::INFINITY));
        *id = simd.select(is_neighbour, *id, simd.splat_bits(NO_ID));
        counts = simd.select(is_neighbour, simd.splat_bits(rank as u32 + 1), counts);
    }
    counts
}
