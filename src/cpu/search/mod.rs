//! Answers the queries a packet at a time: a vector's width of neighbouring queries, one in each lane. The radius
//! search serves most packets. The best-first search takes those for which no radius can be guessed.

mod best_first;
mod candidates;
mod distant;
mod filter;
mod leaf_finder;
mod lowest;
mod neighbours;
mod networks;
mod output;
mod packet;
mod radius_search;
mod ranking;
mod records;
mod region;
mod selection;
mod shortlist;

use super::index::{Extent, Sorted, Tree};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{MAX_LANES, Simd, per_axis, vectorized};
use crate::threads::{PerWorker, ThreadPool};
use crate::tick::{Input, Rows};
use best_first::BestFirst;
use distant::DistantQueries;
use filter::Filter;
use neighbours::Neighbours;
use output::Output;
use packet::Packet;
use radius_search::RadiusSearch;
use selection::Selection;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// So many queries in a row share one descent of the tree. At k = 32 their leaves fit a shortlist several times over.
const QUERY_GROUP: usize = 256;

/// One worker's memory.
pub struct SearchBuffers {
    keys: Buffer<u64>,
    radius_search: Buffer<u32>,
    best_first: Buffer<u32>,
    neighbours: Buffer<u32>,
}

impl SearchBuffers {
    pub fn new(k: usize, objects: usize, memory: &mut Allocator) -> Result<Self> {
        Ok(Self {
            keys: memory.buffer(selection::room(k) * MAX_LANES)?,
            radius_search: memory.buffer(radius_search::room(k, objects))?,
            best_first: memory.buffer(BestFirst::room(objects))?,
            neighbours: memory.buffer(neighbours::room(k))?,
        })
    }
}

/// Writes every row, and returns how many distances that took.
pub fn answer<S: Simd, const D: usize>(
    simd: S,
    pool: &ThreadPool,
    workers: &[PerWorker<SearchBuffers>],
    tree: &Tree<D>,
    queries: Sorted<D>,
    input: &Input,
    rows: &mut Rows,
) -> Result<u64> {
    let output = Output::prepare(pool, input, rows)?;
    let piece = (queries.len / (16 * workers.len())).clamp(256, 4096).next_multiple_of(MAX_LANES);
    let distances = AtomicU64::new(0);
    pool.share((0..queries.len).step_by(piece), |worker, first| {
        let (buffers, range) = (&mut *workers[worker].lock(), first..queries.len.min(first + piece));
        let computed = vectorized!(simd, answer_piece(simd, buffers, tree, &queries, range, input, output));
        distances.fetch_add(computed, Relaxed);
    })?;
    Ok(distances.into_inner())
}

#[inline(always)]
fn answer_piece<S: Simd, const D: usize>(
    simd: S,
    buffers: &mut SearchBuffers,
    tree: &Tree<D>,
    queries: &Sorted<D>,
    range: Range<usize>,
    input: &Input,
    output: Output,
) -> u64 {
    let k = input.shape.k;
    let (lower, upper) = bytemuck::cast_slice_mut(&mut buffers.keys).split_at_mut(selection::room(k));
    let halves = [Selection::new(simd, k, lower), Selection::new(simd, k, upper)];
    let packet = &mut Packet::new(simd, tree, input, halves);
    let radius_search = &mut RadiusSearch::new(simd, k, tree.objects.len, &mut buffers.radius_search);
    let best_first = &mut BestFirst::new(tree.objects.len, &mut buffers.best_first);
    let found = &mut Neighbours::new(k, &mut buffers.neighbours);

    let (mut backoff, mut distant) = (Backoff::default(), DistantQueries::new(tree.extent()));
    for group in queries.groups.within(range) {
        packet.filter = Filter::of(group.start, queries, &tree.objects, input);
        radius_search.forget();
        distant.forget();
        best_first.forget();
        let has_more_than_k = packet.filter.object_count() > k;
        for first in group.clone().step_by(S::LANES) {
            let members = first..group.end.min(first + S::LANES);
            if (first - group.start).is_multiple_of(QUERY_GROUP) {
                let near_queries = first..group.end.min(first + QUERY_GROUP);
                radius_search.leaf_finder.enter(Extent::of(per_axis(|axis| &queries.axes[axis][near_queries.clone()])));
            }
            packet.load(queries, members, input);
            output.expect(packet);
            if radius_search.has_moved_on(packet) {
                best_first.forget();
            }
            let is_found = distant.repeat(packet, found)
                || has_more_than_k && backoff.is_due() && backoff.note(radius_search.search(packet, found));
            if !is_found {
                best_first.finish(packet);
                packet.unzip_into(found);
                radius_search.learn(simd.min(found.d2[k - 1], packet.caps));
                distant.learn(packet, found);
            }
            // SAFETY: each query is in one packet of one piece, and the fence follows the loop.
            unsafe { output.write(packet, found) };
        }
    }
    simd.finish_streaming();
    packet.distances
}

/// Tries a shortcut less and less often while it keeps failing.
#[derive(Default)]
struct Backoff {
    failures: u32,
    pause: u32,
}

impl Backoff {
    const LONGEST_PAUSE: u32 = 15;

    fn is_due(&mut self) -> bool {
        let is_due = self.pause == 0;
        self.pause -= u32::from(!is_due);
        is_due
    }

    /// Passes `worked` on.
    fn note(&mut self, worked: bool) -> bool {
        if worked {
            self.failures = 0;
        } else {
            self.pause = (self.failures * self.failures).min(Self::LONGEST_PAUSE);
            self.failures += 1;
        }
        worked
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_room_for_one_k_serves_every_smaller_one() {
        for room in [selection::room, |k| radius_search::room(k, 1 << 20), neighbours::room] {
            assert!((1..=crate::tick::MAX_K as usize).map(room).is_sorted());
        }
    }
}
