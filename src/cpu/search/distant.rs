//! Seen from far enough away, every object is at the same d2, and a row is the lowest ids. So one
//! such packet's ids serve the next.

use super::neighbours::Neighbours;
use super::packet::Packet;
use super::region::{gap, sum_of_squares};
use crate::cpu::index::Extent;
use crate::simd::Simd;
use crate::tick::NO_ID;

pub struct DistantQueries<const D: usize> {
    objects: Extent<D>,
    /// Whether the neighbours at hand are whole rows of the lowest ids.
    is_known: bool,
}

impl<const D: usize> DistantQueries<D> {
    pub fn new(objects: Extent<D>) -> Self {
        Self { objects, is_known: false }
    }

    /// Says that the next packet searches other objects.
    pub fn forget(&mut self) {
        self.is_known = false;
    }

    /// Turns the last packet's neighbours into this one's, or returns false.
    #[inline(always)]
    pub fn repeat<S: Simd>(&mut self, packet: &Packet<S, D>, found: &mut Neighbours<S>) -> bool {
        if !std::mem::take(&mut self.is_known) {
            return false;
        }
        let Some(d2) = self.common_d2(packet) else { return false };
        found.d2[..found.k].fill(d2);
        self.is_known = packet.has_full_rows(found);
        true
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, packet: &Packet<S, D>, found: &Neighbours<S>) {
        self.is_known = self.common_d2(packet).is_some() && packet.has_full_rows(found);
    }

    /// Each lane's d2 to any object, if that is one value and no lane leaves an id out.
    #[inline(always)]
    fn common_d2<S: Simd>(&self, packet: &Packet<S, D>) -> Option<S::Vector> {
        let (simd, mut nearest, mut farthest) = (packet.simd, packet.asking.positions, packet.asking.positions);
        for (axis, &at) in packet.asking.positions.iter().enumerate() {
            let (low, high) = (simd.splat(self.objects.low[axis]), simd.splat(self.objects.high[axis]));
            nearest[axis] = gap(simd, [at; 2], [low, high]);
            farthest[axis] = simd.max(simd.sub(at, low), simd.sub(high, at));
        }
        let d2 = sum_of_squares(simd, nearest);
        let is_anonymous = simd.same_bits(packet.asking.ids, simd.splat_bits(NO_ID));
        (simd.all(simd.same_bits(d2, sum_of_squares(simd, farthest))) && simd.all(is_anonymous)).then_some(d2)
    }
}
