//! The leaves whose cells touch a ball around an asker. Until one of them leaves the tree, whatever comes into the ball
//! is in one of them, so the asker needs no search while its range stays inside.

use super::probe::Probe;
use super::tree::{Child, MAX_DEPTH, SPACE, Tree};
use crate::memory::plain_data;

/// The ball is larger than the range by this share. More makes each tick scan more leaves, and less walks the tree more
/// often. It was chosen on the benchmark's server scenes, where little changes from half to twice this.
const MARGIN: f32 = 0.08;
/// Far more than any rounding of a d2, and than any distance whose square underflows.
const RELATIVE_ERROR: f32 = 1e-4;
const ABSOLUTE_ERROR: f32 = 1e-15;

plain_data! {
    /// Zeros enclose nothing.
    pub struct Ball {
        centre: [f32; 3],
        radius: f32,
        space: u32,
    }
}

/// Past every point whose rounded d2 is at most this.
#[inline(always)]
fn radius_of(d2: f32) -> f32 {
    d2.sqrt() * (1.0 + RELATIVE_ERROR) + ABSOLUTE_ERROR
}

impl Ball {
    pub const NONE: Self = Self { centre: [0.0; 3], radius: 0.0, space: 0 };

    pub fn around<const D: usize>(probe: &Probe<D>, d2: f32) -> Self {
        let centre = [0, 1, 2].map(|axis| probe.point.get(axis).copied().unwrap_or(0.0));
        Self { centre, radius: radius_of(d2) * (1.0 + MARGIN), space: probe.space }
    }

    /// Whether it holds all that is within `d2` of the probe, and not far more.
    #[inline(always)]
    pub fn serves<const D: usize>(&self, probe: &Probe<D>, d2: f32) -> bool {
        let radius = radius_of(d2);
        let slack = self.radius - radius;
        let moved = Probe::<D>::squared(|axis| probe.point[axis] - self.centre[axis]);
        (slack > 0.0) & (slack < 0.5 * radius) & (moved < slack * slack) & (self.space == probe.space)
    }

    /// Writes the leaves in ascending number and returns how many, unless they do not fit.
    pub fn find_leaves<const D: usize>(&self, tree: &Tree, leaves: &mut [u32]) -> Option<usize> {
        let limit = self.radius * self.radius * (1.0 + RELATIVE_ERROR);
        // Each branch, with the gap to its cell along each axis.
        let mut stack = [(Child::of_leaf(0), [0.0; D]); MAX_DEPTH + 1];
        let (mut depth, mut len, mut branch, mut gaps) = (0, 0, tree.root, [0.0; D]);
        loop {
            while !branch.is_leaf() {
                let split = &tree.splits[branch.number()];
                if split.axis == SPACE {
                    branch = split.children[usize::from(self.space >= split.value.to_bits())];
                    continue;
                }
                let axis = (split.axis as usize).min(D - 1);
                let gap = self.centre[axis] - split.value;
                let far_gaps: [f32; D] = std::array::from_fn(|other| if other == axis { gap } else { gaps[other] });
                let near = usize::from(gap > 0.0);
                stack[depth] = (split.children[1 - near], far_gaps);
                depth += usize::from(Probe::<D>::squared(|axis| far_gaps[axis]) <= limit);
                branch = split.children[near];
            }
            *leaves.get_mut(len)? = branch.number() as u32;
            tree.leaves[branch.number()].prefetch::<D>();
            len += 1;
            let Some(top) = depth.checked_sub(1) else { break };
            ((branch, gaps), depth) = (stack[top], top);
        }
        leaves[..len].sort_unstable();
        Some(len)
    }
}
