//! A packet's answer: for each rank, every lane's neighbour.

use crate::simd::{MAX_LANES, Simd};

/// Exchanges that restoring a packet's order may take for each rank, before the best-first search is the faster way.
const EXCHANGES_PER_RANK: usize = 12;

/// Both slices hold k ranks, and then arbitrary ones up to a whole square.
pub struct Neighbours<'a, S: Simd> {
    pub d2: &'a mut [S::Vector],
    pub ids: &'a mut [S::Vector],
    pub k: usize,
    exchanges: usize,
}

/// The words of storage that [`Neighbours`] needs.
pub fn room(k: usize) -> usize {
    2 * MAX_LANES * k.next_multiple_of(MAX_LANES)
}

impl<'a, S: Simd> Neighbours<'a, S> {
    pub fn new(k: usize, storage: &'a mut [u32]) -> Self {
        let len = k.next_multiple_of(MAX_LANES);
        let (d2, ids) = bytemuck::cast_slice_mut(storage)[..2 * len].split_at_mut(len);
        Self { d2, ids, k, exchanges: 0 }
    }

    /// Puts ranks that are nearly in order into the exact one. Returns false if they were far from it.
    #[inline(always)]
    pub fn restore_order(&mut self, simd: S) -> bool {
        self.exchanges = 0;
        for rank in 1..self.k {
            if simd.bits(simd.at_most(self.d2[rank], self.d2[rank - 1])) != 0 && !self.sink(simd, rank) {
                return false;
            }
        }
        true
    }

    /// Lets one more object into each row that it belongs in. Returns as [`Self::restore_order`] does.
    #[inline(always)]
    pub fn insert(&mut self, simd: S, d2: S::Vector, id: S::Vector) -> bool {
        let (last, new) = (self.k - 1, simd.zip(d2, id));
        let held = simd.zip(self.d2[last], self.ids[last]);
        (self.d2[last], self.ids[last]) =
            simd.unzip([simd.lower_keys(held[0], new[0]), simd.lower_keys(held[1], new[1])]);
        self.sink(simd, last)
    }

    /// One step of an insertion sort, in every lane at once.
    #[inline(always)]
    fn sink(&mut self, simd: S, mut rank: usize) -> bool {
        let mut sinking = simd.zip(self.d2[rank], self.ids[rank]);
        while rank > 0 {
            let before = simd.zip(self.d2[rank - 1], self.ids[rank - 1]);
            if !(simd.any_key_below(sinking[0], before[0]) | simd.any_key_below(sinking[1], before[1])) {
                break;
            }
            let higher = [simd.higher_keys(before[0], sinking[0]), simd.higher_keys(before[1], sinking[1])];
            sinking = [simd.lower_keys(before[0], sinking[0]), simd.lower_keys(before[1], sinking[1])];
            (self.d2[rank], self.ids[rank]) = simd.unzip(higher);
            (rank, self.exchanges) = (rank - 1, self.exchanges + 1);
        }
        (self.d2[rank], self.ids[rank]) = simd.unzip(sinking);
        self.exchanges <= EXCHANGES_PER_RANK * (self.k + 4)
    }
}
