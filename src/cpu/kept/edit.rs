//! Moves, adds and removes one object at a time. A leaf that fills is split, one that empties is dissolved, and a
//! branch that grows too deep is built again, as in Galperin and Rivest's scapegoat tree.

use super::bounds::Bounds;
use super::leaf::{LANES, Leaf};
use super::slots::Place;
use super::tree::{Child, MAX_DEPTH, NONE, Tree};
use crate::memory::Buffer;
use crate::simd::prefetch;
use crate::tick::{MoveList, NO_ID, Object, SlotChange};

/// Entries are fetched so many changes early, and their leaves a third as many.
pub const AHEAD: usize = 24;
/// A leaf with fewer objects is dissolved: half of what a split leaves it, so that the two do not alternate.
const FEWEST: usize = 8;
/// To spread the upkeep, no branch is built again that has more than this share of the leaves, until it must be.
const LARGEST_SHARE_REBUILT: usize = 32;

/// The spare leaves have run out. The tree is unusable until it is built again.
pub struct OutOfLeaves;

pub struct Editor<'a> {
    pub tree: &'a mut Tree,
    /// Has room for every object.
    pub scratch: &'a mut Buffer<SlotChange>,
}

impl Tree {
    #[inline(always)]
    pub fn prefetch_slot(&self, slot: u32) {
        prefetch(self.entries.as_ptr().wrapping_add(slot as usize));
        prefetch(self.places.as_ptr().wrapping_add(slot as usize));
    }

    #[inline(always)]
    pub fn prefetch_lane<const D: usize>(&self, slot: u32) {
        let (leaf, lane) = self.places[slot as usize].leaf_and_lane();
        Leaf::prefetch_lane::<D>(self.leaves.as_ptr().wrapping_add(leaf), lane);
    }

    /// One of the moves, as a change of its slot.
    #[inline(always)]
    pub fn change_for(&self, moves: &MoveList, at: usize) -> SlotChange {
        let slot = moves.slots[at];
        SlotChange { slot, object: Object { position: moves.position(at), ..self.entries[slot as usize].object() } }
    }

    /// Of the number of objects.
    #[inline(always)]
    pub fn growth_by(&self, change: &SlotChange) -> isize {
        isize::from(change.object.id != NO_ID) - isize::from(self.entries[change.slot as usize].is_present())
    }

    /// Makes moves for as long as they stay in their leaves' boxes, and returns how many.
    #[inline(always)]
    fn move_in_place<const D: usize>(&mut self, slots: &[u32], axes: [&[f32]; D]) -> usize {
        let (places, leaves, axes) = (&*self.places, &mut *self.leaves, axes.map(|axis| &axis[..slots.len()]));
        for at in 0..slots.len() {
            // One at a time, because the processor drops the prefetches of a burst.
            if let Some(&later) = slots.get(at + AHEAD) {
                prefetch(places.as_ptr().wrapping_add(later as usize));
                let (leaf, lane) = places[slots[at + AHEAD / 3] as usize].leaf_and_lane();
                Leaf::prefetch_lane::<D>(leaves.as_ptr().wrapping_add(leaf), lane);
            }
            let ((leaf, lane), position) = (places[slots[at] as usize].leaf_and_lane(), &axes.map(|axis| axis[at]));
            let Some(leaf) = leaves.get_mut(leaf).filter(|leaf| leaf.keeps::<D>(lane, position)) else { return at };
            leaf.move_to::<D>(lane, position);
        }
        slots.len()
    }
}

impl Editor<'_> {
    pub fn make_moves<const D: usize>(&mut self, moves: &MoveList) -> Result<(), OutOfLeaves> {
        let mut at = 0;
        while at < moves.slots.len() {
            at += self.tree.move_in_place::<D>(&moves.slots[at..], std::array::from_fn(|axis| &moves.axes[axis][at..]));
            if at < moves.slots.len() {
                self.relocate(&self.tree.change_for(moves, at))?;
            }
            at += 1;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn apply<const D: usize>(
        &mut self,
        change @ SlotChange { slot, object }: &SlotChange,
    ) -> Result<(), OutOfLeaves> {
        let is_move = self.tree.entries[*slot as usize].is_moved_to(object);
        let axes = std::array::from_fn(|axis| &object.position[axis..]);
        if is_move && self.tree.move_in_place::<D>(&[*slot], axes) == 1 { Ok(()) } else { self.relocate(change) }
    }

    #[inline(never)]
    fn relocate(&mut self, change: &SlotChange) -> Result<(), OutOfLeaves> {
        let (entry, place) =
            (&mut self.tree.entries[change.slot as usize], &mut self.tree.places[change.slot as usize]);
        let (from, is_same) = (place.get(), entry.is_moved_to(&change.object));
        entry.set(&change.object);
        let mut to = (change.object.id != NO_ID).then(|| self.tree.leaf_for(&change.object));
        if let Some((leaf, lane)) = from {
            if is_same && to == Some(leaf) {
                self.tree.leaves[leaf].move_to::<3>(lane, &change.object.position);
                if !self.tree.leaves[leaf].bounds.encloses(&change.object.position) {
                    self.refit(leaf);
                }
                return Ok(());
            }
            self.tree.places[change.slot as usize] = Place::NONE;
            self.vacate(leaf, lane);
            if (self.tree.leaves[leaf].occupied.count_ones() as usize) < FEWEST && !self.tree.root.is_leaf() {
                self.dissolve(leaf)?;
                to = to.map(|_| self.tree.leaf_for(&change.object));
            }
        }
        to.map_or(Ok(()), |leaf| self.insert(leaf, change))
    }

    fn vacate(&mut self, number: usize, lane: usize) {
        let (leaf, links) = (&mut self.tree.leaves[number], &mut self.tree.links[number]);
        if std::mem::replace(&mut links.last_vacated_at, self.tree.epoch) != self.tree.epoch {
            leaf.last_vacated = 0;
        }
        leaf.occupied &= !(1 << lane);
        leaf.vacated |= 1 << lane;
        leaf.last_vacated |= 1 << lane;
    }

    fn insert(&mut self, number: usize, change: &SlotChange) -> Result<(), OutOfLeaves> {
        let (leaf, epoch) = (&mut self.tree.leaves[number], self.tree.epoch);
        if leaf.occupied | leaf.vacated == u32::MAX {
            let last_vacated_at = self.tree.links[number].last_vacated_at;
            leaf.vacated = if last_vacated_at == epoch { leaf.last_vacated } else { 0 };
            leaf.ids_kept_since = leaf.ids_kept_since.max(last_vacated_at.min(epoch - 1));
        }
        let lane = (leaf.occupied | leaf.vacated).trailing_ones() as usize;
        if lane == LANES {
            let branch = self.rebuild(Child::of_leaf(number as u32), Some(change))?;
            return self.rebalance(branch);
        }
        leaf.fill(lane, change);
        self.tree.places[change.slot as usize] = Place::new(number, lane);
        let bounds = leaf.bounds.union(&Bounds::of(&change.object));
        if !leaf.bounds.encloses(&change.object.position) {
            self.refit(number);
        } else if std::mem::replace(&mut leaf.bounds, bounds) != bounds {
            self.tree.fit_ancestors(Child::of_leaf(number as u32));
        }
        Ok(())
    }

    fn refit(&mut self, leaf: usize) {
        let child = Child::of_leaf(leaf as u32);
        self.tree.fit_leaf(leaf, &self.tree.cell(child));
        self.tree.fit_ancestors(child);
    }

    /// The leaf's neighbours take over its cell, and its objects.
    fn dissolve(&mut self, leaf: usize) -> Result<(), OutOfLeaves> {
        let mut orphans = [None; FEWEST];
        orphans.iter_mut().zip(self.tree.objects_of(leaf)).for_each(|(to, object)| *to = Some(object));
        orphans.iter().flatten().for_each(|orphan| self.tree.unplace(orphan.slot));
        let (parent, side) = self.tree.position_of(Child::of_leaf(leaf as u32));
        let sibling = self.tree.splits[parent as usize].children[1 - side];
        self.attach(sibling, self.tree.position_of(Child::of_node(parent)));
        self.tree.free_node(parent);
        self.tree.retire_leaf(leaf);
        orphans.iter().flatten().try_for_each(|orphan| self.insert(self.tree.leaf_for(&orphan.object), orphan))
    }

    fn attach(&mut self, child: Child, (parent, side): (u32, usize)) {
        match child.is_leaf() {
            true => self.tree.links[child.number()].parent = parent,
            false => self.tree.nodes[child.number()].parent = parent,
        }
        match parent {
            NONE => self.tree.root = child,
            _ => self.tree.splits[parent as usize].children[side] = child,
        }
        self.tree.fit_ancestors(child);
    }

    /// Returns the new branch.
    fn rebuild(&mut self, branch: Child, newcomer: Option<&SlotChange>) -> Result<Child, OutOfLeaves> {
        let (position, cell) = (self.tree.position_of(branch), self.tree.cell(branch));
        let other_leaves = self.tree.leaf_count(self.tree.root) - self.tree.leaf_count(branch);
        let mut len = self.take_apart(branch, 0);
        if let Some(newcomer) = newcomer {
            self.scratch[len] = *newcomer;
            len += 1;
        }
        self.scratch.note_used(len);
        if other_leaves + Tree::leaves_for(len) > self.tree.leaves.len() {
            return Err(OutOfLeaves);
        }
        let branch = self.tree.build(&mut self.scratch[..len], cell, position.0);
        self.attach(branch, position);
        Ok(branch)
    }

    /// Adds the branch's objects to the first `len` of the scratch, and returns the new length.
    fn take_apart(&mut self, branch: Child, mut len: usize) -> usize {
        if branch.is_leaf() {
            for object in self.tree.objects_of(branch.number()) {
                self.scratch[len] = object;
                len += 1;
            }
            self.tree.retire_leaf(branch.number());
            return len;
        }
        self.tree.free_node(branch.number() as u32);
        self.tree.splits[branch.number()].children.into_iter().fold(len, |len, child| self.take_apart(child, len))
    }

    /// If a leaf that was just split lies too deep, builds the smallest branch again that is too high for its size.
    fn rebalance(&mut self, split_leaf: Child) -> Result<(), OutOfLeaves> {
        // No build is as high as this, even one that splits many spaces.
        let too_high = |leaves: usize| 2 * leaves.ilog2() as usize + 4;
        let (mut branch, mut height, mut scapegoat) = (split_leaf, 1, None);
        while self.tree.parent(branch) != NONE {
            (branch, height) = (Child::of_node(self.tree.parent(branch)), height + 1);
            scapegoat = scapegoat.or((height >= too_high(self.tree.leaf_count(branch))).then_some(branch));
        }
        let all_leaves = self.tree.leaf_count(branch);
        let largest = (all_leaves / LARGEST_SHARE_REBUILT).max(LANES);
        match scapegoat.filter(|_| height >= too_high(all_leaves)) {
            Some(branch) if self.tree.leaf_count(branch) <= largest || height + 4 >= MAX_DEPTH => {
                self.rebuild(branch, None).map(drop)
            }
            _ => Ok(()),
        }
    }
}
