//! The stored world as one tick saw it, and the tree over it, for as long as something searches that.

use super::build::FILL;
use super::edit::Editor;
use super::leaf::LANES;
use super::tree::{Cell, NONE, Spares, Tree};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::prefetch;
use crate::tick::{NO_ID, SlotChange};

/// Above this share of the objects changing leaves, a build is faster than their moves.
const MOST_RELOCATING: f32 = 0.5;
/// So many changes tell what share of them change leaves.
const SAMPLES: usize = 32;
/// Entries are fetched so many changes early, and their leaves half as many.
const AHEAD: usize = 24;
/// Up to this many leaves stay in the cache, and fetching them early only costs time.
const CACHED_LEAVES: u32 = 1024;

pub struct Index {
    pub(super) tree: Tree,
    scratch: Buffer<SlotChange>,
    pub(super) origin: [f64; 3],
    /// The objects that are in range.
    pub(super) len: usize,
    slots_used: usize,
    /// Otherwise the tree's planes are those of some earlier time, and only the entries are right.
    pub(super) is_current: bool,
    /// Counts the builds of the whole tree. Each gives the leaves new numbers.
    pub(super) builds: u64,
}

impl Index {
    pub const MOST_SLOTS: usize = Tree::MOST_SLOTS;

    /// An empty index. It takes memory only as it is used.
    pub fn reserve(slots: usize, memory: &mut Allocator) -> Result<Self> {
        memory.reserving(true, |memory| {
            let (tree, scratch) = (Tree::reserve(slots, memory)?, memory.buffer(slots)?);
            Ok(Self { tree, scratch, origin: [0.0; 3], len: 0, slots_used: 0, is_current: false, builds: 0 })
        })
    }

    /// Takes the place of `old`, whose contents it keeps unless it `starts_empty`.
    pub(super) fn succeed(&mut self, old: &Self, starts_empty: bool) {
        self.builds = old.builds;
        if !starts_empty {
            self.tree.copy_from(&old.tree, old.slots_used);
            (self.len, self.slots_used, self.is_current) = (old.len, old.slots_used, old.is_current);
        }
    }

    pub(super) fn is_large(&self) -> bool {
        self.tree.spares.leaves_used > CACHED_LEAVES
    }

    /// The share of these changes that would change leaves. It is 0 if there never was a tree.
    pub(super) fn share_relocating(&self, changes: &[SlotChange]) -> f32 {
        if changes.is_empty() || self.tree.spares.leaves_used == 0 {
            return 0.0;
        }
        // Changes that are too few to matter are not worth the cache misses.
        let samples = SAMPLES.min(changes.len() * 8 * SAMPLES / self.len.max(1));
        let relocates = |sample: &usize| {
            let change = &changes[sample * changes.len() / samples];
            let old = self.tree.entries[change.slot as usize].object();
            old.id != change.object.id || self.tree.leaf_for(&old) != self.tree.leaf_for(&change.object)
        };
        (0..samples).filter(relocates).count() as f32 / samples.max(1) as f32
    }

    /// `changes` are in ascending slot, and about `relocating` of them change leaves. Applying them twice does no harm.
    pub(super) fn apply(&mut self, changes: &[SlotChange], relocating: f32, keeps_tree: bool, dimensions: usize) {
        self.slots_used = self.slots_used.max(changes.last().map_or(0, |last| last.slot as usize + 1));
        self.tree.entries.note_used(self.slots_used);
        // A panic leaves it false.
        let was_current = std::mem::take(&mut self.is_current);
        let is_worth_it = relocating <= MOST_RELOCATING * self.len.max(LANES) as f32;
        let mut applied = 0;
        if was_current && keeps_tree && is_worth_it && self.tree.epoch < u32::MAX {
            self.tree.epoch += 1;
            applied = if dimensions == 2 { self.edit::<2>(changes) } else { self.edit::<3>(changes) };
            self.tree.note_used(self.tree.spares.leaves_used as usize);
            self.is_current = applied == changes.len();
        }
        for (at, change) in changes.iter().enumerate().skip(applied) {
            self.prefetch_entry(changes.get(at + AHEAD));
            self.count(change);
            self.tree.entries[change.slot as usize].set(&change.object);
        }
    }

    /// Returns how many changes went into the tree.
    fn edit<const D: usize>(&mut self, changes: &[SlotChange]) -> usize {
        let is_large = self.is_large();
        if is_large {
            changes.iter().take(AHEAD).for_each(|change| self.prefetch_entry(Some(change)));
        }
        for (at, change) in changes.iter().enumerate() {
            if is_large {
                self.prefetch_entry(changes.get(at + AHEAD));
                self.prefetch_lane::<D>(changes.get(at + AHEAD / 2));
            }
            self.count(change);
            if (Editor { tree: &mut self.tree, scratch: &mut self.scratch }).apply::<D>(change).is_err() {
                return at;
            }
        }
        changes.len()
    }

    #[inline(always)]
    fn count(&mut self, change: &SlotChange) {
        let was_present = self.tree.entries[change.slot as usize].is_present();
        self.len = self.len + usize::from(change.object.id != NO_ID) - usize::from(was_present);
    }

    #[inline(always)]
    fn prefetch_entry(&self, change: Option<&SlotChange>) {
        if let Some(change) = change {
            let entry = &self.tree.entries[change.slot as usize];
            prefetch(entry);
            prefetch(&entry.place);
        }
    }

    #[inline(always)]
    fn prefetch_lane<const D: usize>(&self, change: Option<&SlotChange>) {
        if let Some((leaf, lane)) = change.map(|change| self.tree.entries[change.slot as usize].leaf_and_lane()) {
            let leaf = &self.tree.leaves[leaf];
            prefetch(leaf);
            (0..D).for_each(|axis| prefetch(&leaf.axes[axis][lane]));
        }
    }

    pub(super) fn build(&mut self) {
        self.scratch.note_used(self.len);
        self.tree.note_used(self.len / FILL);
        let mut len = 0;
        for (entry, slot) in self.tree.entries[..self.slots_used].iter().zip(0..).filter(|(at, _)| at.is_present()) {
            self.scratch[len] = SlotChange { slot, object: entry.object() };
            len += 1;
        }
        (self.tree.spares, self.tree.epoch) = (Spares::default(), 1);
        self.tree.root = self.tree.build(&mut self.scratch[..len], Cell::EVERYWHERE, NONE);
        self.tree.note_used(self.tree.spares.leaves_used as usize);
        (self.len, self.is_current, self.builds) = (len, true, self.builds + 1);
    }
}
