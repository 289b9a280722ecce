//! A k-d tree whose leaves stay where they are while their objects move.
//!
//! The planes cut space into one **cell** for each leaf. An object on a plane may be on either side of it.

use super::bounds::{Bounds, higher, lower};
use super::leaf::Leaf;
use super::slots::{Entry, Place};
use crate::error::Result;
use crate::memory::{Allocator, Buffer, ones, plain_data};
use crate::simd::prefetch;
use crate::tick::{Object, SlotChange};

/// No leaf lies deeper, so a search's stack has a fixed size.
pub const MAX_DEPTH: usize = 96;
/// A build gives a leaf no fewer objects, unless there are none to give.
pub const LEAST_BUILT: usize = 12;
pub const NONE: u32 = u32::MAX;
/// In place of an axis: the plane lies between two spaces.
pub const SPACE: u16 = 3;

/// A box is wider than its objects by this share of its size on each side, as far as its cell allows. Most boxes then
/// fill their cells, and a move changes no bounds.
const PADDING: f32 = 0.25;

plain_data! {
    /// A leaf's number with the top bit set, or a node's.
    #[derive(PartialEq)]
    pub struct Child {
        bits: u32,
    }
}

impl Child {
    pub fn of_leaf(leaf: u32) -> Self {
        Self { bits: leaf | 1 << 31 }
    }

    pub fn of_node(node: u32) -> Self {
        Self { bits: node }
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.bits >> 31 != 0
    }

    #[inline(always)]
    pub fn number(self) -> usize {
        (self.bits & !(1 << 31)) as usize
    }
}

plain_data! {
    /// What a descent reads of a node.
    pub struct Split {
        /// A coordinate; or the bits of the first space of the second child.
        pub value: f32,
        pub axis: u16,
        /// 1 if objects on the plane were on both sides when it was made.
        pub is_tied: u16,
        pub children: [Child; 2],
    }
}

plain_data! {
    /// The rest of a node.
    pub struct Node {
        pub bounds: Bounds,
        pub parent: u32,
        pub leaves: u32,
        /// An object on the plane goes to the second child from this id on, which sorts a pile by id.
        pub first_id: u32,
        pub unused: [u32; 2],
    }
}

plain_data! {
    /// What only changes to the tree need of a leaf.
    pub struct LeafLinks {
        /// Of a leaf that is not in the tree: the next such.
        pub parent: u32,
        pub last_vacated_at: u32,
    }
}

/// The numbers that are in use, or were.
#[derive(Clone, Copy)]
pub struct Spares {
    pub leaves_used: u32,
    pub nodes_used: u32,
    /// The first and the last leaf that is out of the tree. They wait in line, to keep their ids for long.
    pub retired: [u32; 2],
    pub free_node: u32,
}

impl Default for Spares {
    fn default() -> Self {
        Self { leaves_used: 0, nodes_used: 0, retired: [NONE; 2], free_node: NONE }
    }
}

pub struct Tree {
    pub entries: Buffer<Entry>,
    /// All are [`Place::NONE`] unless the tree is current.
    pub places: Buffer<Place>,
    pub root: Child,
    pub splits: Buffer<Split>,
    pub nodes: Buffer<Node>,
    pub leaves: Buffer<Leaf>,
    pub links: Buffer<LeafLinks>,
    pub spares: Spares,
    /// Counts the updates. Never 0.
    pub epoch: u32,
}

impl Tree {
    /// A place must fit in a word.
    pub const MOST_SLOTS: usize = 1 << 30;

    pub fn reserve(slots: usize, memory: &mut Allocator) -> Result<Self> {
        // A fifth more than a build can need.
        let leaves = slots / (LEAST_BUILT - 2) + 4;
        Ok(Self {
            entries: memory.buffer(slots)?,
            places: memory.buffer(slots)?,
            root: Child::of_leaf(0),
            splits: memory.buffer(leaves)?,
            nodes: memory.buffer(leaves)?,
            leaves: memory.buffer(leaves)?,
            links: memory.buffer(leaves)?,
            spares: Spares::default(),
            epoch: 1,
        })
    }

    pub fn copy_from(&mut self, old: &Self, slots_used: usize) {
        let (leaves, nodes) = (old.spares.leaves_used as usize, old.spares.nodes_used as usize);
        self.note_slots_used(slots_used);
        self.note_used(leaves);
        self.places[..slots_used].copy_from_slice(&old.places[..slots_used]);
        self.entries[..slots_used].copy_from_slice(&old.entries[..slots_used]);
        self.splits[..nodes].copy_from_slice(&old.splits[..nodes]);
        self.nodes[..nodes].copy_from_slice(&old.nodes[..nodes]);
        self.leaves[..leaves].copy_from_slice(&old.leaves[..leaves]);
        self.links[..leaves].copy_from_slice(&old.links[..leaves]);
        (self.root, self.spares, self.epoch) = (old.root, old.spares, old.epoch);
    }

    pub fn note_slots_used(&mut self, slots: usize) {
        self.entries.note_used(slots);
        self.places.note_used(slots);
    }

    /// The object in a slot, wherever its position is kept.
    pub fn object_in(&self, slot: u32) -> Object {
        let object = self.entries[slot as usize].object();
        let place = self.places[slot as usize].get();
        Object { position: place.map_or(object.position, |(leaf, lane)| self.leaves[leaf].position(lane)), ..object }
    }

    /// Makes the slot's entry hold its position again.
    pub fn unplace(&mut self, slot: u32) {
        if let Some((leaf, lane)) = std::mem::replace(&mut self.places[slot as usize], Place::NONE).get() {
            self.entries[slot as usize].move_to(self.leaves[leaf].position(lane));
        }
    }

    pub fn note_used(&mut self, leaves: usize) {
        self.splits.note_used(leaves);
        self.nodes.note_used(leaves);
        self.leaves.note_used(leaves);
        self.links.note_used(leaves);
    }

    #[inline(always)]
    pub fn bounds(&self, child: Child) -> &Bounds {
        if child.is_leaf() { &self.leaves[child.number()].bounds } else { &self.nodes[child.number()].bounds }
    }

    /// Also fetches the next few, because a build puts a branch's nodes side by side.
    #[inline(always)]
    pub fn split_on_the_way(&self, node: Child) -> &Split {
        let split = &self.splits[node.number()];
        (1..4).for_each(|line| prefetch(std::ptr::from_ref(split).wrapping_byte_add(64 * line)));
        split
    }

    pub fn parent(&self, child: Child) -> u32 {
        if child.is_leaf() { self.links[child.number()].parent } else { self.nodes[child.number()].parent }
    }

    /// Its parent, and its side of that.
    #[inline]
    pub fn position_of(&self, child: Child) -> (u32, usize) {
        let parent = self.parent(child);
        (parent, self.splits.get(parent as usize).map_or(0, |split| usize::from(split.children[1] == child)))
    }

    pub fn leaf_count(&self, child: Child) -> usize {
        if child.is_leaf() { 1 } else { self.nodes[child.number()].leaves as usize }
    }

    /// The leaf whose cell holds the object.
    #[inline]
    pub fn leaf_for(&self, object: &Object) -> usize {
        let mut child = self.root;
        while !child.is_leaf() {
            let split = &self.splits[child.number()];
            let is_second = match object.position.get(split.axis as usize) {
                Some(&coordinate) if coordinate == split.value => object.id >= self.nodes[child.number()].first_id,
                Some(&coordinate) => coordinate > split.value,
                None => object.space >= split.value.to_bits(),
            };
            child = split.children[usize::from(is_second)];
        }
        child.number()
    }

    /// The cell of a leaf, or of all those under a node.
    pub fn cell(&self, mut child: Child) -> Cell {
        let mut cell = Cell::EVERYWHERE;
        while self.parent(child) != NONE {
            let (parent, side) = self.position_of(child);
            cell = cell.side(&self.splits[parent as usize], side);
            child = Child::of_node(parent);
        }
        cell
    }

    pub fn objects_of(&self, leaf: usize) -> impl Iterator<Item = SlotChange> {
        let leaf = &self.leaves[leaf];
        ones(leaf.occupied).map(|lane| leaf.get(lane))
    }

    /// Makes a leaf's bounds those of its objects, with room to move.
    pub fn fit_leaf(&mut self, leaf: usize, cell: &Cell) {
        let mut bounds = self.objects_of(leaf).fold(Bounds::EMPTY, |all, one| all.union(&Bounds::of(&one.object)));
        for axis in (0..3).filter(|_| self.leaves[leaf].occupied != 0) {
            let padding = PADDING * (bounds.max[axis] - bounds.min[axis]);
            bounds.min[axis] = higher(bounds.min[axis] - padding, cell.min[axis]);
            bounds.max[axis] = lower(bounds.max[axis] + padding, cell.max[axis]);
        }
        self.leaves[leaf].bounds = bounds;
    }

    /// Makes a node's summary that of its children. Returns whether it changed.
    pub fn fit_node(&mut self, node: u32) -> bool {
        let [first, second] = self.splits[node as usize].children;
        let bounds = self.bounds(first).union(self.bounds(second));
        let leaves = (self.leaf_count(first) + self.leaf_count(second)) as u32;
        let node = &mut self.nodes[node as usize];
        (std::mem::replace(&mut node.bounds, bounds), std::mem::replace(&mut node.leaves, leaves)) != (bounds, leaves)
    }

    pub fn fit_ancestors(&mut self, child: Child) {
        let mut node = self.parent(child);
        while node != NONE && self.fit_node(node) {
            node = self.nodes[node as usize].parent;
        }
    }
}

#[derive(Clone, Copy)]
pub struct Cell {
    min: [f32; 3],
    max: [f32; 3],
}

impl Cell {
    pub const EVERYWHERE: Self = Self { min: [f32::NEG_INFINITY; 3], max: [f32::INFINITY; 3] };

    pub fn side(mut self, split: &Split, side: usize) -> Self {
        match (split.axis, side) {
            (SPACE, _) => {}
            (axis, 0) => self.max[axis as usize] = lower(self.max[axis as usize], split.value),
            (axis, _) => self.min[axis as usize] = higher(self.min[axis as usize], split.value),
        }
        self
    }
}
