//! The objects that a group of queries may see: those of its space whose layers its mask matches.

use crate::cpu::index::{FAN_OUT, LEAF, Sorted, Tree};
use crate::tick::Input;

#[derive(Clone, Copy, Default)]
pub struct Filter {
    /// The space's place among the sorted objects.
    first: usize,
    end: usize,
    /// `None` where every object there matches.
    mask: Option<u32>,
    is_everything: bool,
}

impl Filter {
    /// That of the sorted query `at`.
    pub fn of<const D: usize>(at: usize, queries: &Sorted<D>, objects: &Sorted<D>, input: &Input) -> Self {
        let space = queries.groups.spaces.get(at).copied().unwrap_or(0);
        let mask = queries.groups.masks.get(at).copied().unwrap_or(input.mask);
        let (first, end) = match objects.groups.spaces {
            _ if !input.shape.has_layers && mask & 1 == 0 => (0, 0),
            [] => (0, if space == 0 { objects.len } else { 0 }),
            spaces => (spaces.partition_point(|&other| other < space), spaces.partition_point(|&other| other <= space)),
        };
        let mask = (!objects.layers.is_empty()).then_some(mask);
        Self { first, end, mask, is_everything: mask.is_none() && end - first == objects.len }
    }

    /// An upper bound.
    pub fn object_count(&self) -> usize {
        self.end - self.first
    }

    /// Bit `i` says whether child `i` of a node may hold such an object. It may be set for an absent child.
    #[inline(always)]
    pub fn children<const D: usize>(&self, tree: &Tree<D>, level: usize, number: u32) -> u32 {
        if self.is_everything {
            return u32::MAX;
        }
        let shift = LEAF.ilog2() + FAN_OUT.ilog2() * level as u32;
        let end = if self.first == self.end { 0 } else { ((self.end - 1) >> shift) + 1 };
        slots_between(self.first >> shift, end, number) & self.matching(|| &tree.levels[level][number as usize].layers)
    }

    /// Bit `i` says whether object `i` of a leaf is one.
    #[inline(always)]
    pub fn objects<const D: usize>(&self, tree: &Tree<D>, leaf: u32) -> u32 {
        let start = leaf as usize * LEAF;
        if self.is_everything {
            return (1 << LEAF.min(self.end - start)) - 1;
        }
        slots_between(self.first, self.end, leaf) & self.matching(|| &tree.objects.layers.as_chunks().0[leaf as usize])
    }

    #[inline(always)]
    fn matching<'a>(&self, layers: impl FnOnce() -> &'a [u32; FAN_OUT]) -> u32 {
        let Some(mask) = self.mask else { return u32::MAX };
        let layers = layers();
        (0..FAN_OUT).fold(0, |slots, slot| slots | u32::from(layers[slot] & mask != 0) << slot)
    }
}

/// Which of the sixteen places from `16 * number` on lie in `first..end`.
#[inline(always)]
fn slots_between(first: usize, end: usize, number: u32) -> u32 {
    let below = |bound: usize| (1 << bound.saturating_sub(number as usize * FAN_OUT).min(FAN_OUT)) - 1;
    below(end) & !below(first)
}
