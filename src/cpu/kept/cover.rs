//! The leaves whose cells touch a ball around an asker. Until one of them leaves the tree, whatever comes into the ball
//! is in one of them, so the asker needs no search while its range stays inside.

use super::leaf::Leaf;
use super::probe::Probe;
use super::tree::{Child, MAX_DEPTH, SPACE, Tree};
use crate::memory::plain_data;
use std::mem::MaybeUninit;

/// The ball is larger than the range by a share between these. More makes each tick scan more leaves, and less walks
/// the tree more often; the sum is least near the square root of the share of its range that the asker goes in a tick.
const MARGINS: [f32; 2] = [0.05, 0.35];
/// Far more than any rounding of a d2, and than any distance whose square underflows.
const RELATIVE_ERROR: f32 = 1e-4;
const ABSOLUTE_ERROR: f32 = 1e-15;

plain_data! {
    /// Zeros enclose nothing.
    pub struct Ball {
        centre: [f32; 3],
        radius: f32,
        space: u32,
        /// That of the tree when it was made; 0 if it never was.
        epoch: u32,
    }
}

/// Past every point whose rounded d2 is at most this.
#[inline(always)]
fn radius_of(d2: f32) -> f32 {
    d2.sqrt() * (1.0 + RELATIVE_ERROR) + ABSOLUTE_ERROR
}

impl Ball {
    pub const NONE: Self = Self { centre: [0.0; 3], radius: 0.0, space: 0, epoch: 0 };

    pub fn around<const D: usize>(probe: &Probe<D>, d2: f32) -> Self {
        let centre = [0, 1, 2].map(|axis| probe.point.get(axis).copied().unwrap_or(0.0));
        Self { centre, radius: radius_of(d2), space: probe.space, epoch: 0 }
    }

    /// The asker's next ball, with room to move.
    pub fn moved_to<const D: usize>(&self, probe: &Probe<D>, d2: f32, epoch: u32) -> Self {
        let (tight, moved) = (Self::around(probe, d2), self.distance_squared(probe).sqrt());
        let speed = if self.epoch == 0 { 0.0 } else { moved / (epoch - self.epoch).max(1) as f32 };
        let margin = (speed / tight.radius).sqrt().clamp(MARGINS[0], MARGINS[1]);
        Self { radius: tight.radius * (1.0 + margin), epoch, ..tight }
    }

    pub fn empty(&mut self) {
        self.radius = 0.0;
    }

    #[inline(always)]
    fn distance_squared<const D: usize>(&self, probe: &Probe<D>) -> f32 {
        Probe::<D>::squared(|axis| probe.point[axis] - self.centre[axis])
    }

    /// Whether it holds all that is within `d2` of the probe, and not far more.
    #[inline(always)]
    pub fn serves<const D: usize>(&self, probe: &Probe<D>, d2: f32) -> bool {
        let radius = radius_of(d2);
        let slack = self.radius - radius;
        let moved = self.distance_squared(probe);
        (slack > 0.0) & (slack < 0.5 * radius) & (moved < slack * slack) & (self.space == probe.space)
    }

    /// Writes the leaves and returns how many, unless they do not fit. It calls `fetch` as each is found.
    pub fn find_leaves<const D: usize>(&self, tree: &Tree, leaves: &mut [u32], fetch: impl Fn(&Leaf)) -> Option<usize> {
        let limit = self.radius * self.radius * (1.0 + RELATIVE_ERROR);
        // Each branch, with the gap to its cell along each axis.
        let mut stack = [MaybeUninit::<(Child, [f32; D])>::uninit(); MAX_DEPTH + 1];
        let (mut depth, mut len, mut branch, mut gaps) = (0, 0, tree.root, [0.0; D]);
        loop {
            while !branch.is_leaf() {
                let split = tree.split_on_the_way(branch);
                if split.axis == SPACE {
                    branch = split.children[usize::from(self.space >= split.value.to_bits())];
                    continue;
                }
                let axis = (split.axis as usize).min(D - 1);
                let gap = self.centre[axis] - split.value;
                let far_gaps: [f32; D] = std::array::from_fn(|other| if other == axis { gap } else { gaps[other] });
                let near = usize::from(gap > 0.0);
                stack[depth].write((split.children[1 - near], far_gaps));
                depth += usize::from(Probe::<D>::squared(|axis| far_gaps[axis]) <= limit);
                branch = split.children[near];
            }
            *leaves.get_mut(len)? = branch.number() as u32;
            fetch(&tree.leaves[branch.number()]);
            len += 1;
            let Some(top) = depth.checked_sub(1) else { break };
            // SAFETY: the first `depth` are written.
            ((branch, gaps), depth) = (unsafe { stack[top].assume_init() }, top);
        }
        Some(len)
    }
}
