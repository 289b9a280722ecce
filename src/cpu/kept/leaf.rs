//! Up to 32 objects, each in a lane of its own. A set of lanes is a `u32`.

use super::bounds::Bounds;
use super::probe::{Probe, key};
use crate::memory::plain_data;
use crate::simd::{Simd, prefetch};
use crate::tick::{Object, SlotChange};
use std::mem::offset_of;

pub const LANES: usize = 32;

plain_data! {
    /// An odd number of cache lines, so that the leaves spread over the cache's sets.
    ///
    /// A lane keeps its id after its object has gone, and is not filled again in the same update. So whoever saw it in
    /// the update before can still say who left.
    pub struct Leaf {
        pub ids: [u32; LANES],
        /// The box lies in the leaf's cell, so an object that moves within it stays here.
        pub bounds: Bounds,
        pub occupied: u32,
        /// The lanes that were occupied after this update, or a later one, still have their ids.
        pub ids_kept_since: u32,
        /// The last update in which the leaf was put into the tree, or taken out.
        pub reshaped_at: u32,
        /// The lanes that were vacated since `ids_kept_since`, and of those the ones in the last update to vacate any.
        pub vacated: u32,
        pub last_vacated: u32,
        pub axes: [[f32; LANES]; 3],
        pub layers: [u32; LANES],
        pub spaces: [u32; LANES],
        pub slots: [u32; LANES],
    }
}

impl Leaf {
    #[inline(always)]
    pub fn position(&self, lane: usize) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.axes[axis][lane])
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> SlotChange {
        let position = self.position(lane);
        let object = Object { position, id: self.ids[lane], layers: self.layers[lane], space: self.spaces[lane] };
        SlotChange { slot: self.slots[lane], object }
    }

    #[inline(always)]
    pub fn fill(&mut self, lane: usize, &SlotChange { slot, object }: &SlotChange) {
        (0..3).for_each(|axis| self.axes[axis][lane] = object.position[axis]);
        (self.ids[lane], self.layers[lane], self.spaces[lane]) = (object.id, object.layers, object.space);
        self.slots[lane] = slot;
        self.occupied |= 1 << lane;
    }

    /// Whether a lane's object may move here and stay. One that steps onto the box's edge may not: it could be joining
    /// a pile, whose objects lie in the leaves by their ids.
    #[inline(always)]
    pub fn keeps<const D: usize>(&self, lane: usize, position: &[f32]) -> bool {
        let is_inside = |axis: usize| self.bounds.min[axis] < position[axis] && position[axis] < self.bounds.max[axis];
        (0..D).all(|axis| is_inside(axis) || position[axis] == self.axes[axis][lane])
    }

    #[inline(always)]
    pub fn move_to<const D: usize>(&mut self, lane: usize, position: &[f32]) {
        (0..D).for_each(|axis| self.axes[axis][lane] = position[axis]);
    }

    /// All that a move touches.
    #[inline(always)]
    pub fn prefetch_lane<const D: usize>(leaf: *const Self, lane: usize) {
        prefetch(leaf.wrapping_byte_add(offset_of!(Self, bounds)));
        let x = leaf.wrapping_byte_add(offset_of!(Self, axes)).cast::<f32>().wrapping_add(lane);
        (0..D).for_each(|axis| prefetch(x.wrapping_add(axis * LANES)));
    }

    /// All that a scan reads.
    #[inline(always)]
    pub fn prefetch<const D: usize>(&self) {
        prefetch(&self.bounds);
        for axis in &self.axes[..D] {
            prefetch(&axis[0]);
            prefetch(&axis[LANES / 2]);
        }
    }

    #[inline(always)]
    pub fn prefetch_with_ids<const D: usize>(&self) {
        self.prefetch::<D>();
        self.prefetch_ids();
    }

    #[inline(always)]
    pub fn prefetch_ids(&self) {
        prefetch(&self.ids[0]);
        prefetch(&self.ids[LANES / 2]);
    }

    #[inline(always)]
    pub fn key<const D: usize>(&self, lane: usize, point: &[f32; D]) -> u64 {
        key(self.distance(lane, point), self.ids[lane % LANES])
    }

    #[inline(always)]
    pub fn distance<const D: usize>(&self, lane: usize, point: &[f32; D]) -> f32 {
        Probe::<D>::squared(|axis| self.axes[axis][lane % LANES] - point[axis])
    }

    /// The d2 of a vector's lanes, from `first` on.
    #[inline(always)]
    pub fn distances<S: Simd, const D: usize>(&self, simd: S, first: usize, point: &[f32; D]) -> S::Vector {
        let offset = simd.sub(simd.splat(point[0]), simd.load(&self.axes[0][first..]));
        let mut sum = simd.mul(offset, offset);
        for (axis, &coordinate) in self.axes.iter().zip(point).skip(1) {
            let offset = simd.sub(simd.splat(coordinate), simd.load(&axis[first..]));
            sum = simd.add(sum, simd.mul(offset, offset));
        }
        sum
    }

    /// For each limit, the lanes whose d2 is at most that, occupied or not.
    #[inline(always)]
    pub fn within<S: Simd, const D: usize, const N: usize>(
        &self,
        simd: S,
        point: &[f32; D],
        limits: [f32; N],
    ) -> [u32; N] {
        let mut lanes = [0; N];
        for vector in 0..LANES / S::LANES {
            let d2 = self.distances(simd, vector * S::LANES, point);
            for (lanes, limit) in lanes.iter_mut().zip(limits) {
                *lanes |= simd.bits(simd.at_most(d2, simd.splat(limit))) << (vector * S::LANES);
            }
        }
        lanes
    }

    /// The occupied lanes of the probe's space that share a layer with its mask.
    #[inline(always)]
    pub fn matching<S: Simd, const D: usize>(&self, simd: S, probe: &Probe<D>) -> u32 {
        let mut lanes = self.occupied;
        if self.bounds.common_layers & probe.mask == 0 {
            lanes &= !lanes_equal(simd, &self.layers, probe.mask, 0);
        }
        if self.bounds.spaces != [probe.space; 2] {
            lanes &= lanes_equal(simd, &self.spaces, u32::MAX, probe.space);
        }
        lanes
    }

    #[inline(always)]
    pub fn lanes_with_id<S: Simd>(&self, simd: S, id: u32) -> u32 {
        lanes_equal(simd, &self.ids, u32::MAX, id)
    }
}

/// The lanes in which `word & bits == value`.
#[inline(always)]
fn lanes_equal<S: Simd>(simd: S, words: &[u32; LANES], bits: u32, value: u32) -> u32 {
    let mut lanes = 0;
    for vector in 0..LANES / S::LANES {
        let masked = simd.and(simd.load(&words[vector * S::LANES..]), simd.splat_bits(bits));
        lanes |= simd.bits(simd.same_bits(masked, simd.splat_bits(value))) << (vector * S::LANES);
    }
    lanes
}
