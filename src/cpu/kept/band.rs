//! A guess at a query's k-th distance, from the last. Only the objects in a thin band around it need to be ranked.

use super::bounds::{higher, lower};
use crate::memory::plain_data;

/// The band's half width, as a share of the d2, follows this many times the last change at once, and falls slowly.
const HEADROOM: f32 = 3.0;
const DECAY: f32 = 0.9;
const NARROWEST: f32 = 0.002;
const FIRST_WIDTH: f32 = 0.05;

plain_data! {
    pub struct Band {
        /// Infinity where k did not bind.
        d2: f32,
        width: f32,
    }
}

impl Band {
    pub const UNBOUND: Self = Self { d2: f32::INFINITY, width: FIRST_WIDTH };

    /// The d2 up to which fewer than k objects should lie, and that up to which k should. Neither is above `cap`.
    #[inline(always)]
    pub fn limits(&self, cap: f32) -> [f32; 2] {
        if self.d2 == f32::INFINITY {
            return [cap; 2];
        }
        let d2 = lower(self.d2, cap);
        [d2 * (1.0 - self.width) - f32::MIN_POSITIVE, lower(d2 * (1.0 + self.width), cap)]
    }

    /// After a miss.
    pub fn widen(&mut self, cap: f32) {
        *self = Self { d2: lower(self.d2, cap), width: lower(4.0 * self.width, 1.0) };
    }

    #[inline(always)]
    pub fn learn(&mut self, d2: f32) {
        let change = if self.d2 == f32::INFINITY { 0.0 } else { (d2 - self.d2).abs() / higher(d2, f32::MIN_POSITIVE) };
        *self = Self { d2, width: lower(higher(higher(HEADROOM * change, DECAY * self.width), NARROWEST), 1.0) };
    }
}
