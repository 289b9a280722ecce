//! The exact candidates of half of a packet, which wait until they are worth a merge.

use super::lowest::{self, Lowest};
use super::networks::{BLOCK, Exact, Order};
use crate::cpu::index::LEAF;
use crate::simd::Simd;

/// The keys of storage that a selection needs.
pub fn room(k: usize) -> usize {
    2 * lowest::room(k) + LEAF
}

pub struct Selection<'a, S: Simd> {
    simd: S,
    k: usize,
    lowest: Lowest<'a, Exact<S>>,
    /// Candidates that at least one lane wants. The other lanes sort theirs away with the rest.
    pending: &'a mut [S::Keys],
    pending_len: usize,
    /// How many candidates are worth a merge: at first, and after that.
    worth: [usize; 2],
    /// The lowest key past each lane's distance cap.
    ceiling: S::Keys,
    /// No key at or above this belongs in a row.
    pub limit: S::Keys,
}

impl<'a, S: Simd> Selection<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, k: usize, storage: &'a mut [S::Keys]) -> Self {
        let (best, pending) = storage.split_at_mut(lowest::room(k));
        let kept = best.len();
        let lowest = Lowest::new(Exact(simd), k, best);
        let worth = if kept > 2 * BLOCK { [kept, (kept / 4).next_power_of_two()] } else { [lowest.batch; 2] };
        let ceiling = simd.splat_key(0.0, 0);
        Self { simd, k, lowest, pending, pending_len: 0, worth, ceiling, limit: ceiling }
    }

    #[inline(always)]
    pub fn reset(&mut self, ceiling: S::Keys) {
        self.lowest.clear();
        (self.pending_len, self.ceiling, self.limit) = (0, ceiling, ceiling);
    }

    /// Where the next leaf's candidates go.
    #[inline(always)]
    pub fn inbox(&mut self) -> &mut [S::Keys; LEAF] {
        self.pending[self.pending_len..].first_chunk_mut().expect("less than a batch is pending")
    }

    /// Takes the first `count` keys of the inbox.
    #[inline(always)]
    pub fn accept(&mut self, count: usize) {
        self.pending_len += count;
        if self.pending_len >= self.worth[usize::from(!self.lowest.is_empty())] {
            self.merge();
        }
    }

    /// Merges all that is pending, so that `limit` and `best` are exact.
    #[inline(always)]
    pub fn flush(&mut self) {
        if self.pending_len > 0 || self.lowest.is_empty() {
            let whole = self.lowest.whole_batches(self.pending_len.max(1));
            self.pending[self.pending_len..whole].fill(Exact(self.simd).absent());
            self.pending_len = whole;
            self.merge();
        }
    }

    /// After a flush, the k lowest keys.
    #[inline(always)]
    pub fn best(&self) -> &[S::Keys] {
        &self.lowest.keys()[..self.k]
    }

    /// Batches come off the end of the pending keys, so that the rest need not move.
    #[inline(always)]
    fn merge(&mut self) {
        let rest = self.pending_len & (self.lowest.batch - 1);
        self.lowest.absorb(&mut self.pending[rest..self.pending_len]);
        self.pending_len = rest;
        self.limit = self.simd.lower_keys(self.lowest.keys()[self.k - 1], self.ceiling);
    }
}
