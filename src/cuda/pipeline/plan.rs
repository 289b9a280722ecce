//! The quadtree's parameters, and when to build it again.

use super::Tuning;
use super::layout::Counters;
use crate::tick::Shape;

const DEFAULT_REBUILD_FACTOR: f32 = 1.5;
/// The z_map has at most 2^22 entries.
const Z_MAP_BITS: u32 = 22;
/// How much denser than the mean a place may be before its cells cannot be split.
const DENSITY_RANGE: usize = 256;
/// Up to here, three digits of Morton code leave few points with the same code.
const SHORT_CODE_OBJECTS: usize = 2_000_000;

/// What is fixed while a quadtree is kept.
#[derive(Clone, Copy, PartialEq)]
pub struct Plan {
    pub dimensions: usize,
    /// In the tick that it was built for.
    pub objects: usize,
    pub th_quad: usize,
    pub l_max: u32,
    pub levels: u32,
}

impl Plan {
    pub fn new(tuning: &Tuning, shape: &Shape) -> Self {
        let &Shape { dimensions, objects, k, .. } = shape;
        let th_quad = if tuning.th_quad == 0 { tuning.method.default_th_quad(k) } else { tuning.th_quad as usize };
        let quadrant_bits = (objects.div_ceil(th_quad).saturating_mul(DENSITY_RANGE)).max(1).ilog2().min(Z_MAP_BITS);
        let code_bits = if objects <= SHORT_CODE_OBJECTS { 24 } else { 30 };
        let [l_max, levels] = [quadrant_bits, code_bits].map(|bits| bits / dimensions as u32);
        Self { dimensions, objects, th_quad, l_max, levels }
    }

    /// Whether a quadtree built on this plan serves a tick that would get `fresh`.
    pub fn serves(&self, fresh: &Self) -> bool {
        self.th_quad == fresh.th_quad && (self.objects / 2..=self.objects * 2).contains(&fresh.objects)
    }

    pub fn quadrants_at(&self, level: u32) -> usize {
        1 << (self.dimensions as u32 * level)
    }

    /// The most quadrants that can be split at a level: each holds more than th_quad objects.
    pub fn most_splits(&self, level: u32) -> usize {
        (self.objects / (self.th_quad + 1)).min(self.quadrants_at(level))
    }

    pub fn most_cells(&self) -> usize {
        1 + (self.quadrants_at(1) - 1) * (0..self.l_max).map(|level| self.most_splits(level)).sum::<usize>()
    }

    /// Each cell has at most one leaf that is not full.
    pub fn most_leaves(&self, objects: usize) -> usize {
        (self.most_cells() + objects / self.th_quad).min(objects)
    }
}

/// Compares each tick's work with the least since the quadtree was built, so that a slow drift is noticed too.
#[derive(Default)]
pub struct RebuildTrigger {
    /// For each query, and the k and query count that it holds for.
    least: Option<(f64, usize, usize)>,
}

impl RebuildTrigger {
    pub fn is_due(&mut self, tuning: &Tuning, shape: &Shape, counters: &Counters) -> bool {
        let factor = if tuning.rebuild_factor == 0.0 { DEFAULT_REBUILD_FACTOR } else { tuning.rebuild_factor };
        let work = (counters.distances + counters.crowd_steps) as f64 / shape.queries as f64;
        let comparable = |&(_, k, queries): &_| k == shape.k && (queries / 2..=queries * 2).contains(&shape.queries);
        let (least, k, queries) = self.least.filter(comparable).unwrap_or((work, shape.k, shape.queries));
        self.least = Some((least.min(work), k, queries));
        work > least * f64::from(factor)
    }
}
