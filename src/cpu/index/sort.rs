//! Sorts points along the curve. One parallel pass deals them into buckets that fit the cache, and
//! one worker finishes each. Whatever stays crowded is keyed again within its own box, so an outlier
//! or a dense cluster costs another pass over the crowd, never a bad order.

use super::columns::{Columns, Record, take_front};
use super::curve::{Extent, KEY_BITS, is_pile, word_range, write_keys};
use super::{LEAF, Source};
use crate::cpu::workspace::for_each_worker;
use crate::error::Result;
use crate::memory::{Allocator, Buffer, DisjointSlice, plain_data};
use crate::simd::{Simd, prefetch, vectorized};
use crate::threads::{Mutex, PerWorker, ThreadPool};

pub(super) const BIN_BITS: u32 = 12;
pub(super) const BINS: usize = 1 << BIN_BITS;
/// Neighbouring bins share a bucket up to this size.
pub(super) const USUAL_BUCKET: usize = 4096;
/// A bucket is sorted as words: two digits of the key above the point's slot.
const SLOT_BITS: u32 = 14;
const MAX_DIGIT_BITS: u32 = (u32::BITS - SLOT_BITS) / 2;
pub(super) const MAX_BUCKET: usize = 1 << SLOT_BITS;
const SHARES_PER_THREAD: usize = 4;
/// About a cache line. The processor's own prefetcher cannot follow so many buckets.
const RECORDS_AHEAD: usize = 4;

pub struct Sorter {
    /// A `Record` for each point.
    pub(super) records: Buffer<u32>,
    /// For each share of a run: its count for each bin, then its next place in each bucket.
    pub(super) tallies: Buffer<[u32; BINS]>,
    /// The starts and ends of the runs that are too long for one worker.
    long_runs: Buffer<[u32; 2]>,
    /// One, if there can be such a run. It is too large for a job's stack.
    buckets: Buffer<Buckets>,
    pub(super) words: Vec<PerWorker<Buffer<u32>>>,
}

impl Sorter {
    pub fn new(
        points: usize,
        dimensions: usize,
        threads: usize,
        has_groups: bool,
        memory: &mut Allocator,
    ) -> Result<Self> {
        let tallies = (SHARES_PER_THREAD * threads).min(points / USUAL_BUCKET).max(1);
        Ok(Self {
            records: memory.buffer(points * (dimensions + 2))?,
            tallies: memory.buffer(if has_groups || points > MAX_BUCKET { tallies } else { 0 })?,
            long_runs: memory.buffer(points / MAX_BUCKET)?,
            buckets: memory.buffer(usize::from(points > MAX_BUCKET))?,
            words: for_each_worker(threads, memory, |memory| memory.buffer(2 * points.min(MAX_BUCKET)))?,
        })
    }

    /// How many of `len` points each tally counts.
    pub(super) fn share_of(&self, len: usize) -> usize {
        len.div_ceil(self.tallies.len().min(len / USUAL_BUCKET).max(1))
    }

    pub(super) fn sort<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        pool: &ThreadPool,
        mut points: Columns<D>,
        source: &Source,
    ) -> Result<()> {
        if points.len() <= MAX_BUCKET {
            let records = bytemuck::cast_slice_mut(&mut self.records[..points.len() * (D + 2)]);
            BucketSort { simd, source, words: self.words[0].get_mut() }.key_and_sort(points, records);
            return Ok(());
        }
        self.long_runs[0] = [0, points.len() as u32];
        let mut waiting = 1;
        while waiting > 0 {
            waiting -= 1;
            let [first, end] = self.long_runs[waiting];
            self.sort_long(simd, pool, points.part(first as usize..end as usize), source)?;
            for bounds in self.buckets[0].bounds().filter(|[start, end]| (end - start) as usize > MAX_BUCKET) {
                self.long_runs[waiting] = bounds.map(|bound| first + bound);
                waiting += 1;
            }
        }
        Ok(())
    }

    /// Sorts all but the buckets that are longer than `MAX_BUCKET`.
    fn sort_long<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        pool: &ThreadPool,
        mut points: Columns<D>,
        source: &Source,
    ) -> Result<()> {
        let len = points.len();
        let share = self.share_of(len);
        let (tallies, buckets) = (&mut self.tallies[..len.div_ceil(share)], &mut self.buckets[0]);
        buckets.count = 0;

        let extent = Mutex::new(Extent::EMPTY);
        pool.share(points.whole().chunks(share), |_, part| {
            let found = vectorized!(simd, Extent::of(part.axes.each_ref().map(|axis| &**axis)));
            extent.lock().include(&found);
        })?;
        let extent = *extent.lock();
        let mut bins = Digits::spanning((0, (1 << KEY_BITS) - 1), BIN_BITS);
        if is_pile(&extent) {
            source.identify(points.indices, points.keys);
            let (low, high) = word_range(points.keys);
            if low == high {
                return Ok(());
            }
            bins = Digits::spanning((low, high), BIN_BITS);
        }

        buckets.totals.fill(0);
        let totals = Mutex::new(&mut buckets.totals);
        pool.share(points.whole().chunks(share).zip(tallies.iter_mut()), |_, (mut part, tally)| {
            vectorized!(simd, write_keys(&mut part, &extent, source));
            tally.fill(0);
            part.keys.iter().for_each(|&key| tally[bins.of(key) as usize % BINS] += 1);
            totals.lock().iter_mut().zip(tally).for_each(|(total, count)| *total += *count);
        })?;
        buckets.plan();
        buckets.hand_out_places(pool, tallies)?;
        let buckets = &*buckets;

        let mut records: &mut [Record<D>] = bytemuck::cast_slice_mut(&mut self.records[..len * (D + 2)]);
        let dealt = DisjointSlice::new(records);
        pool.share(points.whole().chunks(share).zip(tallies), |_, (part, places)| {
            let (dealt, bins) = (dealt, bins);
            part.for_each_record(|_, record| {
                let place = &mut places[buckets.of_bin[bins.of(record.key) as usize % BINS] as usize % BINS];
                // SAFETY: the plan gave this share its own places, one for each point that it counted.
                unsafe { dealt.part(*place as usize, 1)[0] = record };
                prefetch(dealt.address(*place as usize + RECORDS_AHEAD));
                *place += 1;
            });
        })?;

        let pieces = buckets.bounds().map(|[start, end]| (end - start) as usize);
        let pieces = pieces.map(|len| (points.take_front(len), take_front(&mut records, len)));
        pool.share(pieces, |worker, (mut bucket, records)| {
            if bucket.len() > MAX_BUCKET {
                bucket.fill_with(|at| records[at]);
            } else {
                BucketSort { simd, source, words: &mut self.words[worker].lock() }.sort(bucket, records);
            }
        })
    }
}

/// Maps a range of keys onto so many bits, keeping their order.
#[derive(Clone, Copy)]
struct Digits {
    low: u32,
    shift: u32,
}

impl Digits {
    fn spanning((low, high): (u32, u32), bits: u32) -> Self {
        Self { low, shift: (u32::BITS - (high - low).leading_zeros()).saturating_sub(bits) }
    }

    #[inline(always)]
    fn of(self, key: u32) -> u32 {
        (key - self.low) >> self.shift
    }
}

plain_data! {
    struct Buckets {
        /// The points in each bin; then the next place in each bucket.
        totals: [u32; BINS],
        of_bin: [u16; BINS],
        starts: [u32; BINS + 1],
        count: u32,
    }
}

impl Buckets {
    /// Groups the bins by their totals.
    fn plan(&mut self) {
        let (mut bucket, mut end) = (0, 0);
        for (bin, &total) in self.totals.iter().enumerate() {
            let held = end - self.starts[bucket];
            if held > 0 && total > 0 && (held + total) as usize > USUAL_BUCKET {
                bucket += 1;
                self.starts[bucket] = end;
            }
            self.of_bin[bin] = bucket as u16;
            end += total;
        }
        (self.count, self.starts[bucket + 1]) = (bucket as u32 + 1, end);
    }

    /// Turns each share's tally into its first place in each bucket.
    fn hand_out_places(&mut self, pool: &ThreadPool, tallies: &mut [[u32; BINS]]) -> Result<()> {
        pool.share(tallies.chunks_mut(SHARES_PER_THREAD), |_, tallies| {
            for tally in tallies {
                // No bin's bucket has a higher number than the bin.
                for (bin, &bucket) in self.of_bin.iter().enumerate() {
                    tally[bucket as usize % BINS] += std::mem::take(&mut tally[bin]);
                }
            }
        })?;
        let places = &mut self.totals[..self.count as usize];
        places.copy_from_slice(&self.starts[..places.len()]);
        for tally in tallies {
            for (place, count) in places.iter_mut().zip(tally) {
                *place += std::mem::replace(count, *place);
            }
        }
        Ok(())
    }

    fn bounds(&self) -> impl Iterator<Item = [u32; 2]> {
        (0..self.count as usize).map(|bucket| [self.starts[bucket], self.starts[bucket + 1]])
    }
}

/// One worker's sort of at most `MAX_BUCKET` points.
pub(super) struct BucketSort<'a, S> {
    pub(super) simd: S,
    pub(super) source: &'a Source<'a>,
    pub(super) words: &'a mut [u32],
}

impl<S: Simd> BucketSort<'_, S> {
    pub(super) fn key_and_sort<const D: usize>(&mut self, mut points: Columns<D>, records: &mut [Record<D>]) {
        let (low, high) = vectorized!(self.simd, {
            let extent = Extent::of(points.axes.each_ref().map(|axis| &**axis));
            write_keys(&mut points, &extent, self.source);
            word_range(points.keys)
        });
        if low < high {
            points.for_each_record(|at, record| records[at] = record);
            self.sort(points, records);
        }
    }

    /// Leaves in each point the digits that it was sorted by. Its counts take stack, so it stays out of the recursion.
    #[inline(never)]
    fn sort_by_digits<const D: usize>(&mut self, points: &mut Columns<D>, records: &[Record<D>]) {
        let len = records.len();
        let (words, spare) = self.words[..2 * len].split_at_mut(len);
        let digit_bits = (len.ilog2() / 2 + 4).min(MAX_DIGIT_BITS);
        vectorized!(self.simd, {
            words.iter_mut().zip(records).for_each(|(word, record)| *word = record.key);
            let digits = Digits::spanning(word_range(words), 2 * digit_bits);
            words.iter_mut().zip(0..).for_each(|(word, slot)| *word = digits.of(*word) << SLOT_BITS | slot);
            sort_words(words, spare, digit_bits);
            points.fill_with(|at| Record { key: words[at] >> SLOT_BITS, ..records[words[at] as usize % MAX_BUCKET] });
        });
    }

    /// Moves `records` to `points`, in order.
    fn sort<const D: usize>(&mut self, mut points: Columns<D>, records: &mut [Record<D>]) {
        let len = records.len();
        self.sort_by_digits(&mut points, records);

        // A run of equal keys that is longer than a leaf holds two of these probes.
        let mut probe = 0;
        while probe + LEAF / 2 < len {
            let key = points.keys[probe];
            if key != points.keys[probe + LEAF / 2] {
                probe += LEAF / 2;
                continue;
            }
            let earlier = points.keys[probe.saturating_sub(LEAF / 2)..probe].iter().rev();
            let start = probe - earlier.take_while(|&&other| other == key).count();
            probe += points.keys[probe..].iter().take_while(|&&other| other == key).count();
            if probe - start > LEAF {
                self.key_and_sort(points.part(start..probe), &mut records[start..probe]);
                // Its own keys must not pass for the next run's.
                points.keys[probe - 1] = key;
            }
        }
    }
}

/// A radix sort on the two digits above the slot.
#[inline(always)]
fn sort_words(words: &mut [u32], spare: &mut [u32], digit_bits: u32) {
    const VALUES: usize = 1 << MAX_DIGIT_BITS;
    let digit =
        |word: u32, which: u32| (word >> (SLOT_BITS + which * digit_bits) & ((1 << digit_bits) - 1)) as usize % VALUES;
    let (mut low, mut high) = ([0u32; VALUES], [0u32; VALUES]);
    for &word in &*words {
        low[digit(word, 0)] += 1;
        high[digit(word, 1)] += 1;
    }
    let mut sums = (0, 0);
    for (low, high) in low.iter_mut().zip(&mut high).take(1 << digit_bits) {
        (*low, *high, sums) = (sums.0, sums.1, (sums.0 + *low, sums.1 + *high));
    }
    let deal = |from: &[u32], to: &mut [u32], places: &mut [u32; VALUES], which| {
        for &word in from {
            let place = &mut places[digit(word, which)];
            to[*place as usize] = word;
            *place += 1;
        }
    };
    deal(words, spare, &mut low, 0);
    deal(spare, words, &mut high, 1);
}
