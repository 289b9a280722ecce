//! What a part of the tree may hold. Bounds may be loose, and never are too tight.

use super::probe::{Probe, key};
use crate::memory::plain_data;
use crate::tick::Object;

plain_data! {
    #[derive(PartialEq)]
    pub struct Bounds {
        pub min: [f32; 3],
        pub max: [f32; 3],
        /// The layer bits that some object has, and those that all have.
        pub any_layers: u32,
        pub common_layers: u32,
        /// The lowest and the highest.
        pub spaces: [u32; 2],
        /// Lets a search pass over a pile, where every distance is the same.
        pub lowest_id: u32,
    }
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: [f32::INFINITY; 3],
        max: [f32::NEG_INFINITY; 3],
        any_layers: 0,
        common_layers: u32::MAX,
        spaces: [u32::MAX, 0],
        lowest_id: u32::MAX,
    };

    #[inline(always)]
    pub fn of(&Object { position, id, layers, space }: &Object) -> Self {
        let (any_layers, common_layers) = (layers, layers);
        Self { min: position, max: position, any_layers, common_layers, spaces: [space; 2], lowest_id: id }
    }

    #[inline(always)]
    pub fn union(&self, other: &Self) -> Self {
        Self {
            min: [0, 1, 2].map(|axis| lower(self.min[axis], other.min[axis])),
            max: [0, 1, 2].map(|axis| higher(self.max[axis], other.max[axis])),
            any_layers: self.any_layers | other.any_layers,
            common_layers: self.common_layers & other.common_layers,
            spaces: [self.spaces[0].min(other.spaces[0]), self.spaces[1].max(other.spaces[1])],
            lowest_id: self.lowest_id.min(other.lowest_id),
        }
    }

    #[inline(always)]
    pub fn encloses(&self, position: &[f32; 3]) -> bool {
        (0..3).all(|axis| self.min[axis] <= position[axis] && position[axis] <= self.max[axis])
    }

    /// Whether the probe's mask and space leave nothing out.
    #[inline(always)]
    pub fn all_match<const D: usize>(&self, probe: &Probe<D>) -> bool {
        self.common_layers & probe.mask != 0 && self.spaces == [probe.space; 2]
    }

    /// At most the key of any object here that the probe may see.
    #[inline(always)]
    pub fn lowest_key<const D: usize>(&self, probe: &Probe<D>) -> u64 {
        let gap =
            |axis: usize| higher(higher(self.min[axis] - probe.point[axis], probe.point[axis] - self.max[axis]), 0.0);
        let may_match = (self.any_layers & probe.mask != 0) & (self.spaces[0]..=self.spaces[1]).contains(&probe.space);
        if may_match { key(Probe::<D>::squared(gap), self.lowest_id) } else { u64::MAX }
    }
}

/// Nothing here is NaN, for which `f32::min` spends two more instructions.
#[inline(always)]
pub fn lower(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn higher(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
