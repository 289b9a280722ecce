//! Brings together the objects of each space, and the queries of each space and mask. The curve then orders each
//! group by itself, and a search never mixes two.

use super::columns::{Columns, Record, take_front};
use super::sort::{BIN_BITS, BINS, BucketSort, MAX_BUCKET, USUAL_BUCKET};
use super::source::Column;
use super::{LEAF, Sorter, Source};
use crate::error::Result;
use crate::memory::DisjointSlice;
use crate::simd::{Simd, vectorized};
use crate::threads::ThreadPool;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Each sorted point's space and mask, ascending in that order. A slice is empty where all points are alike.
#[derive(Clone, Copy)]
pub struct Groups<'a> {
    pub spaces: &'a [u32],
    pub masks: &'a [u32],
}

impl Groups<'_> {
    /// Where the group of point `at` ends, or `limit` if that comes first.
    pub fn end_of(&self, at: usize, limit: usize) -> usize {
        [self.spaces, self.masks].into_iter().filter(|column| !column.is_empty()).fold(limit, |limit, column| {
            // Galloping keeps a short group cheap.
            let mut reach = 1;
            while at + reach < limit && column[at + reach] == column[at] {
                reach *= 2;
            }
            at + column[at..limit.min(at + reach)].partition_point(|&value| value == column[at])
        })
    }

    /// The groups that make up `range`.
    pub fn within(self, Range { mut start, end }: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        std::iter::from_fn(move || {
            let group = (start < end).then(|| start..self.end_of(start, end))?;
            start = group.end;
            Some(group)
        })
    }
}

impl Sorter {
    /// A stable radix sort of `indices` by `column`, on the digits that differ. `keys` is scratch.
    pub(super) fn group_by<S: Simd>(
        &mut self,
        simd: S,
        pool: &ThreadPool,
        column: Column,
        indices: &mut [u32],
        keys: &mut [u32],
    ) -> Result<()> {
        let len = indices.len();
        if column.is_empty() || len == 0 {
            return Ok(());
        }
        let share = self.share_of(len);
        let (ever_set, ever_clear) = (AtomicU32::new(0), AtomicU32::new(0));
        pool.share(indices.chunks(share).zip(keys.chunks_mut(share)), |_, (indices, keys)| {
            let (set, clear) = vectorized!(simd, {
                column.gather(indices, keys);
                keys.iter().fold((0, 0), |(set, clear), key| (set | key, clear | !key))
            });
            ever_set.fetch_or(set, Relaxed);
            ever_clear.fetch_or(clear, Relaxed);
        })?;

        let tallies = &mut self.tallies[..len.div_ceil(share)];
        let (spare_keys, spare_indices) = self.records[..2 * len].split_at_mut(len);
        let (mut from, mut to, mut is_in_spare) = ((keys, indices), (spare_keys, spare_indices), false);
        let mut differing = ever_set.into_inner() & ever_clear.into_inner();
        while differing != 0 {
            let shift = differing.trailing_zeros();
            differing &= !((BINS as u32 - 1) << shift);
            let digit = move |key: u32| (key >> shift) as usize % (1 << BIN_BITS);
            pool.share(from.0.chunks(share).zip(&mut *tallies), |_, (keys, tally)| {
                tally.fill(0);
                keys.iter().for_each(|&key| tally[digit(key)] += 1);
            })?;
            let mut place = 0;
            for bin in 0..BINS {
                tallies.iter_mut().for_each(|tally| place += std::mem::replace(&mut tally[bin], place));
            }
            let (to_keys, to_indices, keys_are_done) =
                (DisjointSlice::new(to.0), DisjointSlice::new(to.1), differing == 0);
            let shares = from.0.chunks(share).zip(from.1.chunks(share)).zip(&mut *tallies);
            pool.share(shares, |_, ((keys, indices), places)| {
                for (&key, &index) in keys.iter().zip(indices) {
                    let place = places[digit(key)] as usize;
                    places[digit(key)] += 1;
                    // SAFETY: the sums gave this share its own places, one for each point that it counted.
                    unsafe {
                        to_indices.part(place, 1)[0] = index;
                        if !keys_are_done {
                            to_keys.part(place, 1)[0] = key;
                        }
                    }
                }
            })?;
            (from, to, is_in_spare) = (to, from, !is_in_spare);
        }
        if is_in_spare {
            pool.share(from.1.chunks(share).zip(to.1.chunks_mut(share)), |_, (from, to)| to.copy_from_slice(from))?;
        }
        Ok(())
    }

    /// Short groups are sorted side by side, and long ones in turn by all workers.
    pub(super) fn sort_groups<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        pool: &ThreadPool,
        mut points: Columns<D>,
        groups: Groups,
        source: &Source,
    ) -> Result<()> {
        let len = points.len();
        let batches = || {
            let after = |batch: &Range<usize>| {
                let last = (batch.end + USUAL_BUCKET).min(len).checked_sub(1).filter(|_| batch.end < len)?;
                Some(batch.end..groups.end_of(last, len))
            };
            std::iter::successors(after(&(0..0)), after)
        };
        let mut records: &mut [Record<D>] = bytemuck::cast_slice_mut(&mut self.records[..len * (D + 2)]);
        let mut rest = points.whole();
        let pieces =
            batches().map(|batch| (rest.take_front(batch.len()), take_front(&mut records, batch.len()), batch));
        pool.share(pieces, |worker, (mut points, records, batch)| {
            let mut sort = BucketSort { simd, source, words: &mut self.words[worker].lock() };
            for group in groups.within(batch) {
                let group = points.take_front(group.len());
                if (LEAF + 1..=MAX_BUCKET).contains(&group.len()) {
                    let records = &mut records[..group.len()];
                    sort.key_and_sort(group, records);
                }
            }
        })?;
        let long_batches = batches().filter(|batch| batch.len() > MAX_BUCKET);
        for group in long_batches.flat_map(|batch| groups.within(batch)).filter(|group| group.len() > MAX_BUCKET) {
            self.sort(simd, pool, points.part(group), source)?;
        }
        Ok(())
    }
}
