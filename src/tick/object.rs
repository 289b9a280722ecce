//! A stored object, as a search sees it.

use super::NO_ID;
use crate::error::Result;
use crate::memory::{Allocator, Buffer, plain_data};

plain_data! {
    pub struct Object {
        /// From the tick's origin. In 2D, z is 0.
        pub position: [f32; 3],
        /// `NO_ID`: there is no object, or it is too far from the origin.
        pub id: u32,
        pub layers: u32,
        pub space: u32,
    }
}

impl Object {
    pub const NONE: Self = Self { position: [0.0; 3], id: NO_ID, layers: 0, space: 0 };
}

plain_data! {
    /// What a slot of the stored world holds now.
    pub struct SlotChange {
        pub slot: u32,
        pub object: Object,
    }
}

/// Where the objects in some slots have gone, in the order told. One object may have several moves.
#[derive(Default)]
pub struct MoveList {
    pub slots: Buffer<u32>,
    /// From the tick's origin. In 2D, z is empty.
    pub axes: [Buffer<f32>; 3],
}

impl MoveList {
    pub fn fit(&mut self, len: usize, dimensions: usize, memory: &mut Allocator) -> Result<()> {
        memory.fit(&mut self.slots, len)?;
        self.axes[..dimensions].iter_mut().try_for_each(|axis| memory.fit(axis, len))
    }

    #[inline(always)]
    pub fn position(&self, at: usize) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.axes[axis].get(at).copied().unwrap_or(0.0))
    }
}
