//! The stored world as one tick saw it, and the tree over it, for as long as something searches that.

use super::build::FILL;
use super::edit::{AHEAD, Editor, OutOfLeaves};
use super::leaf::LANES;
use super::tree::{Cell, NONE, Spares, Tree};
use crate::error::Error;
use crate::memory::{Allocator, Buffer};
use crate::tick::{MoveList, NO_ID, SlotChange};

/// Above this share of the objects changing leaves, a build is faster than their moves.
const MOST_RELOCATING: f32 = 0.5;
/// So many changes tell what share of them change leaves.
const SAMPLES: usize = 32;

/// What a tick changes.
#[derive(Default)]
pub struct ChangeLists {
    /// These come first.
    pub moves: MoveList,
    /// In ascending slot.
    pub changes: Buffer<SlotChange>,
}

pub struct Index {
    pub(super) tree: Tree,
    scratch: Buffer<SlotChange>,
    pub(super) origin: [f64; 3],
    /// The objects that are in range.
    pub(super) len: usize,
    slots_used: usize,
    /// Otherwise the tree's planes are those of some earlier time, and only the entries are right.
    pub(super) is_current: bool,
    has_places: bool,
    /// Counts the builds of the whole tree. Each gives the leaves new numbers.
    pub(super) builds: u64,
}

impl Index {
    pub const MOST_SLOTS: usize = Tree::MOST_SLOTS;

    /// An empty index. It takes memory only as it is used.
    pub fn reserve(slots: usize, memory: &mut Allocator) -> Result<Self, Error> {
        memory.reserving(true, |memory| {
            let (tree, scratch) = (Tree::reserve(slots, memory)?, memory.buffer(slots)?);
            Ok(Self {
                tree,
                scratch,
                origin: [0.0; 3],
                len: 0,
                slots_used: 0,
                is_current: false,
                has_places: false,
                builds: 0,
            })
        })
    }

    /// Takes the place of `old`, whose contents it keeps unless it `starts_empty`.
    pub(super) fn succeed(&mut self, old: &Self, starts_empty: bool) {
        self.builds = old.builds;
        if !starts_empty {
            self.tree.copy_from(&old.tree, old.slots_used);
            self.has_places = old.has_places;
            (self.len, self.slots_used, self.is_current) = (old.len, old.slots_used, old.is_current);
        }
    }

    pub(super) fn compacted(&self, memory: &mut Allocator) -> Result<Self, Error> {
        let (len, origin, builds) = (self.len, self.origin, self.builds);
        let mut compact = Self { len, slots_used: len, origin, builds, ..Self::reserve(len, memory)? };
        compact.tree.note_slots_used(len);
        let objects = (0..self.slots_used as u32).map(|slot| self.tree.object_in(slot)).filter(|one| one.id != NO_ID);
        compact.tree.entries.iter_mut().zip(objects).for_each(|(entry, object)| entry.set(&object));
        Ok(compact)
    }

    /// About how many of `count` changes take their objects to other leaves. It is 0 if there never was a tree.
    fn relocating(&self, count: usize, change: impl Fn(usize) -> SlotChange) -> f32 {
        // Changes that are too few to matter are not worth the cache misses.
        let samples = SAMPLES.min(count * 8 * SAMPLES / self.len.max(1)).min(count / SAMPLES + 1).min(count);
        let relocates = |sample: &usize| {
            let SlotChange { slot, object: new } = &change(sample * count / samples);
            let (old, place) = (self.tree.object_in(*slot), self.tree.places[*slot as usize].get());
            let stays = place.is_some_and(|(leaf, lane)| self.tree.leaves[leaf].keeps::<3>(lane, &new.position));
            old.id != new.id || !stays && self.tree.leaf_for(&old) != self.tree.leaf_for(new)
        };
        let found = if self.tree.spares.leaves_used == 0 { 0 } else { (0..samples).filter(relocates).count() };
        (found * count) as f32 / samples.max(1) as f32
    }

    /// Returns about what share of them changed leaves. Applying them twice does no harm.
    pub(super) fn apply(&mut self, lists: &ChangeLists, keeps_tree: bool, dimensions: usize) -> f32 {
        let (moves, changes) = (&lists.moves, &*lists.changes);
        self.slots_used = self.slots_used.max(changes.last().map_or(0, |last| last.slot as usize + 1));
        self.tree.note_slots_used(self.slots_used);
        let relocating = self.relocating(changes.len(), |at| changes[at])
            + self.relocating(moves.slots.len(), |at| self.tree.change_for(moves, at));
        // A panic leaves it false.
        let was_current = std::mem::take(&mut self.is_current);
        let is_worth_it = relocating <= MOST_RELOCATING * self.len.max(LANES) as f32;
        if was_current && keeps_tree && is_worth_it && self.tree.epoch < u32::MAX {
            self.tree.epoch += 1;
            self.is_current = if dimensions == 2 { self.edit::<2>(lists) } else { self.edit::<3>(lists) }.is_ok();
            self.tree.note_used(self.tree.spares.leaves_used as usize);
        }
        if !self.is_current {
            self.unplace_all();
            self.write_entries(lists);
        }
        relocating / (moves.slots.len() + changes.len()).max(1) as f32
    }

    fn edit<const D: usize>(&mut self, ChangeLists { moves, changes }: &ChangeLists) -> Result<(), OutOfLeaves> {
        let mut editor = Editor { tree: &mut self.tree, scratch: &mut self.scratch };
        editor.make_moves::<D>(moves)?;
        for (at, change) in changes.iter().enumerate() {
            changes.get(at + AHEAD).inspect(|soon| editor.tree.prefetch_slot(soon.slot));
            changes.get(at + AHEAD / 3).inspect(|soon| editor.tree.prefetch_lane::<D>(soon.slot));
            self.len = self.len.wrapping_add_signed(editor.tree.growth_by(change));
            editor.apply::<D>(change)?;
        }
        Ok(())
    }

    fn unplace_all(&mut self) {
        if self.has_places {
            (0..self.slots_used as u32).for_each(|slot| self.tree.unplace(slot));
            self.has_places = false;
        }
    }

    fn write_entries(&mut self, ChangeLists { moves, changes }: &ChangeLists) {
        for (at, &slot) in moves.slots.iter().enumerate() {
            moves.slots.get(at + AHEAD).inspect(|&&soon| self.tree.prefetch_slot(soon));
            self.tree.entries[slot as usize].move_to(moves.position(at));
        }
        for (at, change) in changes.iter().enumerate() {
            changes.get(at + AHEAD).inspect(|soon| self.tree.prefetch_slot(soon.slot));
            self.len = self.len.wrapping_add_signed(self.tree.growth_by(change));
            self.tree.entries[change.slot as usize].set(&change.object);
        }
    }

    pub(super) fn build(&mut self) {
        self.unplace_all();
        self.has_places = true;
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
