//! What the index has for each slot of the stored world.

use super::leaf::LANES;
use crate::memory::plain_data;
use crate::tick::Object;

plain_data! {
    /// While the object has a [`Place`], its position is that in its lane: a move writes only there.
    pub struct Entry {
        /// With its id inverted, so that zeros are an empty slot.
        object: Object,
    }
}

impl Entry {
    #[inline(always)]
    pub fn object(&self) -> Object {
        Object { id: !self.object.id, ..self.object }
    }

    #[inline(always)]
    pub fn is_present(&self) -> bool {
        self.object.id != 0
    }

    #[inline(always)]
    pub fn set(&mut self, object: &Object) {
        self.object = Object { id: !object.id, ..*object };
    }

    #[inline(always)]
    pub fn move_to(&mut self, position: [f32; 3]) {
        self.object.position = position;
    }

    /// Whether `new` differs only in its position.
    #[inline(always)]
    pub fn is_moved_to(&self, new: &Object) -> bool {
        let old = &self.object;
        (old.id == !new.id) & (old.layers == new.layers) & (old.space == new.space) & self.is_present()
    }
}

plain_data! {
    /// A lane of a leaf. These are apart from the entries, so that a move touches few cache lines.
    pub struct Place {
        /// Inverted, so that zeros are a leaf that no tree has.
        bits: u32,
    }
}

impl Place {
    pub const NONE: Self = Self { bits: 0 };

    #[inline(always)]
    pub fn new(leaf: usize, lane: usize) -> Self {
        Self { bits: !((leaf * LANES + lane) as u32) }
    }

    #[inline(always)]
    pub fn leaf_and_lane(self) -> (usize, usize) {
        (!self.bits as usize / LANES, !self.bits as usize % LANES)
    }

    #[inline(always)]
    pub fn get(self) -> Option<(usize, usize)> {
        (self.bits != 0).then(|| self.leaf_and_lane())
    }
}
