//! Distances to boxes. They take the same steps as d2 does, so a bound never exceeds the d2 it stands for.

use crate::cpu::index::{Extent, FAN_OUT, Node};
use crate::simd::Simd;

/// Everything within `radius_squared`, a d2, of a box.
pub struct Region<S: Simd, const D: usize> {
    /// The low and the high side of the box, on each axis.
    sides: [[S::Vector; 2]; D],
    pub radius_squared: f32,
}

impl<S: Simd, const D: usize> Region<S, D> {
    #[inline(always)]
    pub fn around(simd: S, extent: &Extent<D>, radius_squared: f32) -> Self {
        let mut sides = [[simd.splat(0.0); 2]; D];
        for (axis, sides) in sides.iter_mut().enumerate() {
            *sides = [simd.splat(extent.low[axis]), simd.splat(extent.high[axis])];
        }
        Self { sides, radius_squared }
    }

    /// Bit `i` says whether child `i` reaches into the region.
    #[inline(always)]
    pub fn children_within(&self, simd: S, node: &Node) -> u32 {
        let mut within = 0;
        for first in (0..FAN_OUT).step_by(S::LANES) {
            let mut boxes = self.sides;
            for (axis, sides) in boxes.iter_mut().enumerate() {
                *sides = [simd.load(&node.low[axis][first..]), simd.load(&node.high[axis][first..])];
            }
            within |= self.meets(simd, boxes) << first;
        }
        within
    }

    /// Bit `i` says whether the box in lane `i` reaches into the region.
    #[inline(always)]
    pub fn meets(&self, simd: S, boxes: [[S::Vector; 2]; D]) -> u32 {
        let mut gaps = [simd.splat(0.0); D];
        for axis in 0..D {
            gaps[axis] = gap(simd, self.sides[axis], boxes[axis]);
        }
        simd.bits(simd.at_most(sum_of_squares(simd, gaps), simd.splat(self.radius_squared)))
    }

    /// Bit `i` says whether the point in lane `i` is inside.
    #[inline(always)]
    pub fn holds(&self, simd: S, mut points: [S::Vector; D]) -> u32 {
        for (point, [low, high]) in points.iter_mut().zip(self.sides) {
            *point = simd.sub(*point, simd.min(simd.max(*point, low), high));
        }
        simd.bits(simd.at_most(sum_of_squares(simd, points), simd.splat(self.radius_squared)))
    }

    /// For each point in the box, a d2 within which everything is inside: the way out leads through
    /// the box's side. The radius must be a normal float.
    #[inline(always)]
    pub fn covered(&self, simd: S, points: [S::Vector; D]) -> S::Vector {
        let mut depth = simd.splat(f32::MAX);
        for (point, [low, high]) in points.into_iter().zip(self.sides) {
            depth = simd.min(depth, simd.min(simd.sub(point, low), simd.sub(high, point)));
        }
        // The factor outweighs every rounding, here and in the distances.
        let radius = simd.mul(simd.add(depth, simd.splat(self.radius_squared.sqrt())), simd.splat(0.9999));
        simd.max(simd.mul(radius, radius), simd.splat(self.radius_squared))
    }
}

/// The distance between two intervals. Rounding keeps order, so it never exceeds the rounded
/// difference of two values inside them.
#[inline(always)]
pub fn gap<S: Simd>(simd: S, [low, high]: [S::Vector; 2], [other_low, other_high]: [S::Vector; 2]) -> S::Vector {
    simd.max(simd.max(simd.sub(other_low, high), simd.sub(low, other_high)), simd.splat(0.0))
}

/// `(x*x + y*y) + z*z`: the steps that define d2.
#[inline(always)]
pub fn sum_of_squares<S: Simd, const D: usize>(simd: S, parts: [S::Vector; D]) -> S::Vector {
    let mut sum = simd.mul(parts[0], parts[0]);
    for &part in &parts[1..] {
        sum = simd.add(sum, simd.mul(part, part));
    }
    sum
}
