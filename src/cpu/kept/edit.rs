//! Moves, adds and removes one object at a time. A leaf that fills is split, one that empties is dissolved, and a branch
//! that grows too deep is built again, as in Galperin and Rivest's scapegoat tree.

use super::bounds::Bounds;
use super::leaf::LANES;
use super::tree::{Child, MAX_DEPTH, NONE, Tree};
use crate::memory::Buffer;
use crate::tick::{NO_ID, SlotChange};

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

impl Editor<'_> {
    #[inline(always)]
    pub fn apply<const D: usize>(&mut self, change: &SlotChange) -> Result<(), OutOfLeaves> {
        let (entry, new) = (&mut self.tree.entries[change.slot as usize], &change.object);
        let (old, (leaf, lane)) = (entry.object(), entry.leaf_and_lane());
        entry.set(new);
        let is_same = (old.id == new.id) & (old.layers == new.layers) & (old.space == new.space) & (new.id != NO_ID);
        if is_same && self.tree.leaves[leaf].bounds.encloses::<D>(&new.position) {
            let axes = &mut self.tree.leaves[leaf].axes;
            (0..D).for_each(|axis| axes[axis][lane] = new.position[axis]);
            return Ok(());
        }
        self.relocate(change, (old.id != NO_ID).then_some((leaf, lane)), is_same)
    }

    #[inline(never)]
    fn relocate(
        &mut self,
        change: &SlotChange,
        from: Option<(usize, usize)>,
        is_same: bool,
    ) -> Result<(), OutOfLeaves> {
        let mut to = (change.object.id != NO_ID).then(|| self.tree.leaf_for(&change.object));
        if let Some((leaf, lane)) = from {
            if is_same && to == Some(leaf) {
                self.tree.leaves[leaf].fill(lane, change);
                self.refit(leaf);
                return Ok(());
            }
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
        self.tree.entries[change.slot as usize].place = (number * LANES + lane) as u32;
        let bounds = leaf.bounds.union(&Bounds::of(&change.object));
        if !leaf.bounds.encloses::<3>(&change.object.position) {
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
        let parent = self.tree.links[leaf].parent;
        let [first, second] = self.tree.splits[parent as usize].children;
        let sibling = if first == Child::of_leaf(leaf as u32) { second } else { first };
        self.attach(sibling, self.position_of(Child::of_node(parent)));
        self.tree.free_node(parent);
        self.tree.retire_leaf(leaf);
        orphans.iter().flatten().try_for_each(|orphan| self.insert(self.tree.leaf_for(&orphan.object), orphan))
    }

    /// Its parent, and its side of that.
    fn position_of(&self, child: Child) -> (u32, usize) {
        let parent = self.tree.parent(child);
        (parent, self.tree.splits.get(parent as usize).map_or(0, |split| usize::from(split.children[1] == child)))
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
        let (position, cell) = (self.position_of(branch), self.tree.cell(branch));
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
