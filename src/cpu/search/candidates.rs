//! Copies the objects in a region side by side, where they stay in the first cache.

use super::packet::Packet;
use super::region::Region;
use crate::cpu::index::LEAF;
use crate::simd::{Simd, TABLE_BLOCK, Tables, in_chunks, per_axis};
use crate::tick::NO_ID;
use std::ops::Range;

pub struct Candidates<'a, const D: usize> {
    /// A table for each axis and then the ids, each `stride` long.
    words: &'a mut [u32],
    stride: usize,
    /// The slots in use.
    pub len: usize,
}

/// More objects than this mean a bad guess, or a packet whose queries are far apart.
pub fn capacity(k: usize, objects: usize) -> usize {
    (1024 + 5 * k).min(objects + 2 * LEAF).next_multiple_of(256)
}

/// The words of storage that [`Candidates`] needs.
pub fn room(capacity: usize) -> usize {
    4 * (capacity + TABLE_BLOCK)
}

impl<'a, const D: usize> Candidates<'a, D> {
    /// The slot before this one holds no object, and is infinitely far from everything.
    pub const FIRST: usize = 1;

    pub fn new(capacity: usize, storage: &'a mut [u32]) -> Self {
        let stride = capacity + TABLE_BLOCK;
        let words = &mut storage[..(D + 1) * stride];
        (words[0], words[D * stride]) = (f32::INFINITY.to_bits(), NO_ID);
        Self { words, stride, len: Self::FIRST }
    }

    #[inline(always)]
    pub fn tables(&self, slots: Range<usize>) -> Tables<'_, D> {
        let mut axes: [&[u32]; D] = [&[]; D];
        for (axis, values) in axes.iter_mut().enumerate() {
            *values = &self.words[axis * self.stride..][slots.clone()];
        }
        (axes, &self.words[D * self.stride..][slots])
    }

    #[inline(always)]
    pub fn whole_tables(&self) -> Tables<'_, D> {
        self.tables(0..self.len.next_multiple_of(TABLE_BLOCK))
    }

    /// Adds the objects of `leaves` that are in `region` but not in `done`. Returns false if there are too many.
    #[inline(always)]
    pub fn gather<S: Simd>(
        &mut self,
        packet: &Packet<S, D>,
        leaves: &[u32],
        region: &Region<S, D>,
        done: Option<&Region<S, D>>,
    ) -> bool {
        let (simd, tree, filter, stride, mut len) = (packet.simd, packet.tree, packet.filter, self.stride, self.len);
        let (words, ids) = (&mut *self.words, tree.objects.ids.as_chunks::<LEAF>().0);
        let axes = in_chunks::<_, D, LEAF>(tree.objects.axes, ids.len());
        for &leaf in leaves {
            if len + LEAF + TABLE_BLOCK > stride {
                return false;
            }
            let (real, leaf) = (filter.objects(tree, leaf), leaf as usize);
            for offset in (0..LEAF).step_by(S::LANES) {
                let mut positions = [simd.splat(0.0); D];
                for axis in 0..D {
                    positions[axis] = simd.load(&axes[axis][leaf][offset..]);
                }
                let mut chosen = region.holds(simd, positions) & real >> offset;
                if let Some(done) = done {
                    chosen &= !done.holds(simd, positions);
                }
                let mut values = [simd.load(&ids[leaf][offset..]); 4];
                values[..D].copy_from_slice(&positions);
                for (table, &values) in values[..=D].iter().enumerate() {
                    let first = table * stride + len;
                    // SAFETY: there are `D + 1` tables, and each had room for this whole leaf.
                    simd.store_chosen(unsafe { words.get_unchecked_mut(first..first + S::LANES) }, chosen, values);
                }
                len += chosen.count_ones() as usize;
            }
        }
        self.len = len;
        true
    }

    /// Drops the objects from slot `first` on that are beyond every lane's bound.
    #[inline(always)]
    pub fn narrow<S: Simd>(&mut self, packet: &mut Packet<S, D>, first: usize, bounds: S::Vector) {
        let (simd, asking, stride, mut kept) = (packet.simd, packet.asking, self.stride, first);
        for slot in first..self.len {
            let d2 = asking.d2_to(simd, per_axis(|axis| self.words[axis * stride + slot]));
            for table in 0..D + 1 {
                self.words[table * stride + kept] = self.words[table * stride + slot];
            }
            kept += usize::from(simd.bits(simd.at_most(d2, bounds)) != 0);
        }
        packet.distances += ((self.len - first) * packet.len) as u64;
        self.len = kept;
    }
}
