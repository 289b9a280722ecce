//! The boxes of the leaves around a query group, side by side. Most children of the nodes there are too
//! far away, so a packet tests far fewer boxes here than in the tree.

use super::leaf_finder::children_from;
use super::packet::Packet;
use super::region::Region;
use crate::cpu::index::{FAN_OUT, LEAF};
use crate::simd::{MAX_LANES, Simd, prefetch};

/// With more leaves than this, each packet does better on its own.
const CAPACITY: usize = 384;
const COLUMN: usize = CAPACITY + MAX_LANES;
/// The words of storage that a shortlist needs.
pub const ROOM: usize = 7 * COLUMN;

pub struct Shortlist<'a, const D: usize> {
    /// The low and the high sides on each axis.
    sides: &'a mut [[[u32; COLUMN]; 2]; D],
    leaves: &'a mut [u32; COLUMN],
    len: usize,
}

impl<'a, const D: usize> Shortlist<'a, D> {
    pub fn new(storage: &'a mut [u32]) -> Self {
        let (leaves, sides) = storage.as_chunks_mut().0.split_first_mut().expect("room for the leaves");
        Self { sides: sides.as_chunks_mut().0.first_chunk_mut().expect("room for the sides"), leaves, len: 0 }
    }

    /// Takes the leaves of `nodes` that reach into `region`. Returns false if there are too many.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, packet: &Packet<S, D>, nodes: &[u32], region: &Region<S, D>) -> bool {
        let (simd, tree, mut len) = (packet.simd, packet.tree, 0);
        for &number in nodes {
            let node = &tree.levels[0][number as usize];
            let within = region.children_within(simd, node) & packet.filter.children(tree, 0, number);
            for first in (0..FAN_OUT).step_by(S::LANES) {
                let chosen = within >> first & ((1 << S::LANES) - 1);
                for (axis, [low, high]) in self.sides.iter_mut().enumerate() {
                    simd.store_chosen(&mut low[len..], chosen, simd.load(&node.low[axis][first..]));
                    simd.store_chosen(&mut high[len..], chosen, simd.load(&node.high[axis][first..]));
                }
                simd.store_chosen(&mut self.leaves[len..], chosen, children_from(simd, number, first));
                len += chosen.count_ones() as usize;
                if len > CAPACITY {
                    return false;
                }
            }
        }
        // In one burst, these misses overlap.
        for first in self.leaves[..len].iter().map(|&leaf| leaf as usize * LEAF) {
            tree.objects.axes.iter().for_each(|axis| prefetch(axis.as_ptr().wrapping_add(first)));
            prefetch(tree.objects.ids.as_ptr().wrapping_add(first));
        }
        self.len = len;
        true
    }

    /// Lists the leaves that reach into `region` and counts them, unless there are too many.
    #[inline(always)]
    pub fn choose<S: Simd>(&self, simd: S, region: &Region<S, D>, leaves: &mut [u32]) -> Option<usize> {
        let mut len = 0;
        for first in (0..self.len.min(CAPACITY)).step_by(S::LANES) {
            let mut boxes = [[simd.splat(0.0); 2]; D];
            for (sides, [low, high]) in boxes.iter_mut().zip(&*self.sides) {
                *sides = [simd.load(&low[first..]), simd.load(&high[first..])];
            }
            let chosen = region.meets(simd, boxes) & ((1 << S::LANES.min(self.len - first)) - 1);
            simd.store_chosen(leaves.get_mut(len..len + S::LANES)?, chosen, simd.load(&self.leaves[first..]));
            len += chosen.count_ones() as usize;
        }
        Some(len)
    }
}
