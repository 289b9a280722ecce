//! Keeps the lowest keys of each lane in order: k of them, and a few more where that suits a network.

use super::networks::{BLOCK, Order, settle_blocks, settled, sort_blocks, sorted};
use crate::simd::{Simd, vectorized};

/// The keys of storage that [`Lowest`] needs.
pub fn room(k: usize) -> usize {
    k.next_multiple_of(BLOCK)
}

pub struct Lowest<'a, O: Order> {
    order: O,
    /// Ascending in each lane, unless `is_empty`.
    best: &'a mut [O::Key],
    kept: usize,
    is_empty: bool,
    /// The lowest key that was not kept, if keys are rough.
    runner_up: O::Key,
    /// Keys are taken in multiples of this power of two, which is at most a block.
    pub batch: usize,
    absorb: Absorb<'a, O>,
}

type Absorb<'a, O> = fn(&mut Lowest<'a, O>, &mut [<O as Order>::Key]);

impl<'a, O: Order> Lowest<'a, O> {
    #[inline(always)]
    pub fn new(order: O, k: usize, best: &'a mut [O::Key]) -> Self {
        let (kept, batch, absorb) = match k {
            1 => Self::short::<1, 1>(),
            2 => Self::short::<2, 2>(),
            3..=4 => Self::short::<4, 4>(),
            5..=8 => Self::short::<8, 8>(),
            9..=12 => Self::short::<12, 8>(),
            13..=16 => Self::short::<16, 16>(),
            17..=20 => Self::short::<20, 16>(),
            21..=24 => Self::short::<24, 16>(),
            25..=32 => Self::short::<32, 16>(),
            _ => (room(k), BLOCK, Self::absorb_long as _),
        };
        Self { order, best, kept, is_empty: true, runner_up: order.absent(), batch, absorb }
    }

    fn short<const KEPT: usize, const BATCH: usize>() -> (usize, usize, Absorb<'a, O>) {
        (KEPT, BATCH, Self::absorb_short::<KEPT, BATCH>)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        (self.is_empty, self.runner_up) = (true, self.order.absent());
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    #[inline(always)]
    pub fn whole_batches(&self, len: usize) -> usize {
        (len + self.batch - 1) & !(self.batch - 1)
    }

    /// The k lowest, and then arbitrary ones up to a whole block.
    #[inline(always)]
    pub fn keys(&self) -> &[O::Key] {
        self.best
    }

    /// The rough key that comes after the first `k`.
    #[inline(always)]
    pub fn next_after(&self, k: usize) -> O::Key {
        if k < self.kept { self.best[k] } else { self.runner_up }
    }

    /// Takes at least one whole batch, and may reorder it.
    #[inline(always)]
    pub fn absorb(&mut self, keys: &mut [O::Key]) {
        (self.absorb)(self, keys);
    }

    fn absorb_short<const KEPT: usize, const BATCH: usize>(&mut self, keys: &mut [O::Key]) {
        let order = self.order;
        vectorized!(order.simd(), {
            let best: &mut [O::Key; KEPT] = self.best.first_chunk_mut().expect("sized for these networks");
            let mut runner_up = self.runner_up;
            for batch in keys.as_chunks::<BATCH>().0 {
                let batch = sorted(order, *batch);
                if std::mem::take(&mut self.is_empty) {
                    best[..BATCH].copy_from_slice(&batch);
                    best[BATCH..].fill(order.absent());
                } else {
                    let mut merged = *best;
                    keep_lowest(order, &mut merged, &batch, &mut runner_up);
                    *best = settled(order, merged);
                }
            }
            self.runner_up = runner_up;
        });
    }

    fn absorb_long(&mut self, keys: &mut [O::Key]) {
        let (order, best) = (self.order, &mut self.best[..self.kept]);
        for run in keys.chunks_mut(best.len()) {
            sort_blocks(order, run);
            if std::mem::take(&mut self.is_empty) {
                let (filled, unfilled) = best.split_at_mut(run.len());
                filled.copy_from_slice(run);
                vectorized!(order.simd(), unfilled.fill(order.absent()));
            } else {
                vectorized!(order.simd(), keep_lowest(order, best, run, &mut self.runner_up));
                settle_blocks(order, best);
            }
        }
    }
}

/// Leaves in `best` the lowest keys of both sorted runs, rising and then falling.
#[inline(always)]
fn keep_lowest<O: Order>(order: O, best: &mut [O::Key], others: &[O::Key], runner_up: &mut O::Key) {
    let mut lowest_dropped = order.absent();
    for (best, &other) in best.iter_mut().rev().zip(others) {
        let dropped;
        (*best, dropped) = order.order(*best, other);
        lowest_dropped = order.order(lowest_dropped, dropped).0;
    }
    if O::IS_ROUGH {
        *runner_up = order.order(*runner_up, lowest_dropped).0;
    }
}
