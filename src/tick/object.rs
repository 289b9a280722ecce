//! A stored object, as a search sees it.

use super::NO_ID;
use crate::memory::plain_data;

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
