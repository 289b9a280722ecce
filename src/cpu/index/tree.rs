//! A packed R-tree (Kamel and Faloutsos): each sixteen objects in curve order are a leaf, and each
//! sixteen boxes of a level share a node. Boxes are the true minima and maxima, so bounds need no margin.

use super::Sorted;
use super::curve::{Extent, float_range, word_range};
use crate::error::Result;
use crate::simd::{MAX_LANES, Simd, vectorized};
use crate::threads::ThreadPool;
use bytemuck::{Pod, Zeroable};

pub const LEAF: usize = 16;
pub const FAN_OUT: usize = 16;
/// Enough for 2^32 objects.
pub const MAX_LEVELS: usize = 7;
const NODES_PER_PIECE: usize = 64;

/// The boxes and id ranges of sixteen children. An absent child is infinitely far from everything.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Node {
    pub low: [[f32; FAN_OUT]; 3],
    pub high: [[f32; FAN_OUT]; 3],
    pub lowest_id: [u32; FAN_OUT],
    pub highest_id: [u32; FAN_OUT],
    /// All that occur under each child, if the objects have any.
    pub layers: [u32; FAN_OUT],
}

// SAFETY: the fields are whole cache lines of numbers, so there is no padding and any bytes are valid.
unsafe impl Zeroable for Node {}
// SAFETY: as above.
unsafe impl Pod for Node {}

impl Node {
    const CHILDLESS: Self = Self {
        low: [[f32::INFINITY; FAN_OUT]; 3],
        high: [[f32::NEG_INFINITY; FAN_OUT]; 3],
        lowest_id: [u32::MAX; FAN_OUT],
        highest_id: [0; FAN_OUT],
        layers: [0; FAN_OUT],
    };

    #[inline(always)]
    pub fn children_with_an_id_below(&self, id: u32) -> u32 {
        (0..FAN_OUT).fold(0, |slots, slot| slots | u32::from(self.lowest_id[slot] < id) << slot)
    }
}

/// A leaf (level 0), or the subtree under node `number` of the level below.
#[derive(Clone, Copy)]
pub struct Child {
    pub level: u32,
    pub number: u32,
}

impl Child {
    pub fn leaf(number: u32) -> Self {
        Self { level: 0, number }
    }
}

pub struct Tree<'a, const D: usize> {
    pub objects: Sorted<'a, D>,
    /// Level 0 holds the leaves' boxes, and level `height - 1` is the root alone.
    pub levels: [&'a [Node]; MAX_LEVELS],
    pub height: usize,
}

impl<'a, const D: usize> Tree<'a, D> {
    fn level_sizes(objects: usize) -> impl Iterator<Item = usize> {
        let lowest = objects.div_ceil(LEAF * FAN_OUT).max(1);
        std::iter::successors(Some(lowest), |&nodes| (nodes > 1).then(|| nodes.div_ceil(FAN_OUT)))
    }

    pub fn node_count(objects: usize) -> usize {
        Self::level_sizes(objects).sum()
    }

    pub fn build<S: Simd>(
        simd: S,
        pool: &ThreadPool,
        objects: Sorted<'a, D>,
        mut nodes: &'a mut [Node],
    ) -> Result<Self> {
        let mut tree = Self { objects, levels: [&[]; MAX_LEVELS], height: 0 };
        for size in Self::level_sizes(objects.len) {
            let level = super::columns::take_front(&mut nodes, size);
            pool.share(level.chunks_mut(NODES_PER_PIECE).enumerate(), |_, (piece, nodes)| {
                vectorized!(simd, {
                    for (node, number) in nodes.iter_mut().zip(piece * NODES_PER_PIECE..) {
                        tree.describe_children(simd, node, number * FAN_OUT);
                    }
                });
            })?;
            tree.levels[tree.height] = level;
            tree.height += 1;
        }
        Ok(tree)
    }

    /// Fills a node of the level that is being built.
    #[inline(always)]
    fn describe_children<S: Simd>(&self, simd: S, node: &mut Node, first: usize) {
        *node = Node::CHILDLESS;
        if self.height == 0 {
            let leaves = first * LEAF..self.objects.ids.len().min((first + FAN_OUT) * LEAF);
            for axis in 0..D {
                let values = &self.objects.axes[axis][leaves.clone()];
                leaf_ranges(simd, values, [&mut node.low[axis], &mut node.high[axis]], float_range);
            }
            leaf_ranges(simd, &self.objects.ids[leaves], [&mut node.lowest_id, &mut node.highest_id], word_range);
            for (union, layers) in node.layers.iter_mut().zip(self.objects.layers.as_chunks().0.iter().skip(first)) {
                *union = union_of(layers);
            }
            return;
        }
        for (slot, child) in self.levels[self.height - 1][first..].iter().take(FAN_OUT).enumerate() {
            for axis in 0..D {
                node.low[axis][slot] = float_range(&child.low[axis]).0;
                node.high[axis][slot] = float_range(&child.high[axis]).1;
            }
            node.lowest_id[slot] = word_range(&child.lowest_id).0;
            node.highest_id[slot] = word_range(&child.highest_id).1;
            node.layers[slot] = union_of(&child.layers);
        }
    }

    /// Holds every object.
    pub fn extent(&self) -> Extent<D> {
        let (root, mut extent) = (&self.levels[self.height - 1][0], Extent::EMPTY);
        for axis in 0..D {
            (extent.low[axis], extent.high[axis]) = (float_range(&root.low[axis]).0, float_range(&root.high[axis]).1);
        }
        extent
    }

    /// The node that describes `child`, and its slot there.
    #[inline(always)]
    pub fn entry(&self, child: Child) -> (&'a Node, usize) {
        (&self.levels[child.level as usize][child.number as usize / FAN_OUT], child.number as usize % FAN_OUT)
    }
}

#[inline(always)]
fn union_of(layers: &[u32; FAN_OUT]) -> u32 {
    layers.iter().fold(0, |union, layers| union | layers)
}

/// Writes the least and the greatest value of each leaf. A full node's leaves are turned into lanes first.
#[inline(always)]
fn leaf_ranges<S: Simd, T: Pod + PartialOrd>(
    simd: S,
    values: &[T],
    [lows, highs]: [&mut [T; FAN_OUT]; 2],
    range_of: impl Fn(&[T]) -> (T, T),
) {
    let leaves = values.as_chunks::<LEAF>().0;
    let Some(leaves) = leaves.first_chunk::<FAN_OUT>() else {
        return leaves.iter().enumerate().for_each(|(slot, leaf)| (lows[slot], highs[slot]) = range_of(leaf));
    };
    let mut turned = [[values[0]; FAN_OUT]; LEAF];
    for first in (0..FAN_OUT).step_by(S::LANES) {
        for offset in (0..LEAF).step_by(S::LANES) {
            let mut square = [simd.splat(0.0); MAX_LANES];
            for lane in 0..S::LANES {
                square[lane] = simd.load(&leaves[first + lane][offset..]);
            }
            simd.transpose(&mut square[..S::LANES]);
            for lane in 0..S::LANES {
                simd.store(&mut turned[offset + lane][first..], square[lane]);
            }
        }
    }
    let (mut low, mut high) = (turned[0], turned[0]);
    for values in &turned[1..] {
        for slot in 0..FAN_OUT {
            low[slot] = if values[slot] < low[slot] { values[slot] } else { low[slot] };
            high[slot] = if values[slot] > high[slot] { values[slot] } else { high[slot] };
        }
    }
    (*lows, *highs) = (low, high);
}
