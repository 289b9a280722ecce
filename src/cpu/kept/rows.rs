//! Whole rows from the kept index, a query at a time.

use super::events::{EventBuffers, Tally};
use super::nearest::Nearest;
use super::probe::{Probe, d2_of};
use super::tree::Tree;
use crate::error::Result;
use crate::simd::{Simd, vectorized};
use crate::threads::{PerWorker, ThreadPool};
use crate::tick::{Input, NO_ID, Rows};

const PIECE_ROWS: usize = 64;

pub fn write_rows<S: Simd, const D: usize>(
    simd: S,
    pool: &ThreadPool,
    workers: &[PerWorker<EventBuffers>],
    tree: &Tree,
    input: &Input,
    rows: &mut Rows,
    report: impl Fn(Tally) + Sync,
) -> Result<()> {
    let k = input.shape.k;
    let mut distances = rows.distances_squared.chunks_mut(PIECE_ROWS * k);
    let pieces = rows.counts.chunks_mut(PIECE_ROWS).zip(rows.ids.chunks_mut(PIECE_ROWS * k));
    let pieces = pieces.map(move |piece| (piece, distances.next().unwrap_or_default())).enumerate();
    pool.share(pieces, |worker, (piece, ((counts, ids), distances))| {
        let (keys, mut tally) = (&mut workers[worker].lock().sight.keys, Tally::default());
        let mut distances = distances.chunks_mut(k);
        for ((row, count), ids) in (piece * PIECE_ROWS..).zip(counts).zip(ids.chunks_mut(k)) {
            let distances = distances.next().unwrap_or_default();
            let len = vectorized!(simd, {
                let nearest = Nearest::search(simd, tree, &Probe::<D>::of_row(input, row), keys, &mut []);
                (tally.leaves_read, tally.steps) =
                    (tally.leaves_read + nearest.leaves_read, tally.steps + nearest.steps);
                nearest.in_order(|rank, key| {
                    ids[rank] = key as u32;
                    distances.get_mut(rank).into_iter().for_each(|d2| *d2 = d2_of(key));
                })
            });
            ids[len..].fill(NO_ID);
            distances.get_mut(len..).unwrap_or_default().fill(f32::INFINITY);
            (*count, tally.neighbours) = (len as u32, tally.neighbours + len as u64);
        }
        report(tally);
    })
}
