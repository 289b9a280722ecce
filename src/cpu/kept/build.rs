//! Builds the tree, or a part of it, by splitting at medians: of the spaces first, and then of the widest axis.

use super::bounds::Bounds;
use super::slots::Place;
use super::tree::{Cell, Child, LEAST_BUILT, LeafLinks, NONE, SPACE, Split, Tree};
use crate::tick::SlotChange;

/// What a leaf starts with. Fuller leaves scan faster, and split sooner.
pub const FILL: usize = 24;
/// Up to this many objects are not split.
const MOST_BUILT: usize = 2 * LEAST_BUILT + 2;
/// So many objects choose the axis. Missing a stray one only helps.
const SAMPLES: usize = 48;
/// A leaf that left the tree is used again this many updates later, if others can be had until then.
const RETIREMENT: u32 = 8;

impl Tree {
    /// The most leaves that a build takes.
    pub fn leaves_for(objects: usize) -> usize {
        (objects / LEAST_BUILT).max(1)
    }

    /// There are enough spare leaves.
    pub fn build(&mut self, objects: &mut [SlotChange], cell: Cell, parent: u32) -> Child {
        if objects.len() <= MOST_BUILT {
            return self.build_leaf(objects, &cell, parent);
        }
        let sample = objects.iter().step_by(objects.len().div_ceil(SAMPLES));
        let bounds = sample.fold(Bounds::EMPTY, |all, one| all.union(&Bounds::of(&one.object)));
        let by_space = (bounds.spaces[0] != bounds.spaces[1]).then(|| split_by_space(objects)).flatten();
        let (middle, mut split) = by_space.unwrap_or_else(|| split_by_axis(objects, &bounds));

        let node = self.take_node();
        (self.nodes[node as usize].parent, self.nodes[node as usize].first_id) = (parent, objects[middle].object.id);
        let (first, second) = objects.split_at_mut(middle);
        split.children =
            [self.build(first, cell.side(&split, 0), node), self.build(second, cell.side(&split, 1), node)];
        self.splits[node as usize] = split;
        self.fit_node(node);
        Child::of_node(node)
    }

    fn build_leaf(&mut self, objects: &[SlotChange], cell: &Cell, parent: u32) -> Child {
        let (number, ids_kept_since) = self.take_leaf();
        let leaf = &mut self.leaves[number];
        (leaf.occupied, leaf.vacated, leaf.last_vacated) = (0, 0, 0);
        (leaf.ids_kept_since, leaf.reshaped_at) = (ids_kept_since, self.epoch);
        for (lane, object) in objects.iter().enumerate() {
            leaf.fill(lane, object);
            self.places[object.slot as usize] = Place::new(number, lane);
        }
        self.links[number] = LeafLinks { parent, last_vacated_at: 0 };
        self.fit_leaf(number, cell);
        Child::of_leaf(number as u32)
    }

    /// Also returns the update after which the leaf was empty.
    fn take_leaf(&mut self) -> (usize, u32) {
        let [first, last] = self.spares.retired;
        let is_last_resort = self.spares.leaves_used as usize == self.leaves.len();
        match self.leaves.get(first as usize).map(|leaf| leaf.reshaped_at) {
            Some(retired_at) if is_last_resort || self.epoch - retired_at >= RETIREMENT => {
                self.spares.retired = if first == last { [NONE; 2] } else { [self.links[first as usize].parent, last] };
                (first as usize, retired_at)
            }
            _ => {
                self.spares.leaves_used += 1;
                (self.spares.leaves_used as usize - 1, 0)
            }
        }
    }

    pub fn retire_leaf(&mut self, number: usize) {
        (self.leaves[number].occupied, self.leaves[number].reshaped_at) = (0, self.epoch);
        match self.spares.retired {
            [NONE, _] => self.spares.retired[0] = number as u32,
            [_, last] => self.links[last as usize].parent = number as u32,
        }
        self.spares.retired[1] = number as u32;
    }

    fn take_node(&mut self) -> u32 {
        let node = self.spares.free_node;
        if node == NONE {
            self.spares.nodes_used += 1;
            return self.spares.nodes_used - 1;
        }
        self.spares.free_node = self.nodes[node as usize].parent;
        node
    }

    pub fn free_node(&mut self, node: u32) {
        self.nodes[node as usize].parent = std::mem::replace(&mut self.spares.free_node, node);
    }
}

fn plane(axis: u16, value: f32, is_tied: bool) -> Split {
    Split { value, axis, is_tied: is_tied.into(), children: [Child::of_leaf(0); 2] }
}

/// At the border between two spaces that is nearest to the middle, unless that leaves too few on one side.
fn split_by_space(objects: &mut [SlotChange]) -> Option<(usize, Split)> {
    let len = objects.len();
    let median = objects.select_nth_unstable_by_key(len / 2, |one| one.object.space).1.object.space;
    let count = |test: fn(&u32, &u32) -> bool| objects.iter().filter(|one| test(&one.object.space, &median)).count();
    let (below, above) = (count(u32::lt), count(u32::gt));
    if below.max(above) < LEAST_BUILT {
        return None;
    }
    let (middle, first_space) = if below >= above { (below, median) } else { (len - above, median + 1) };
    objects.select_nth_unstable_by_key(middle, |one| one.object.space);
    Some((middle, plane(SPACE, f32::from_bits(first_space), false)))
}

fn split_by_axis(objects: &mut [SlotChange], bounds: &Bounds) -> (usize, Split) {
    let width = |axis: usize| bounds.max[axis] - bounds.min[axis];
    let axis = [1, 2].into_iter().fold(0, |widest, axis| if width(axis) > width(widest) { axis } else { widest });
    let leaves = objects.len().div_ceil(FILL);
    let middle = (objects.len() as u64 * (leaves / 2) as u64 / leaves as u64) as usize;
    let order = |one: &SlotChange| {
        // Adding 0 makes -0 into 0, and the bits then order as the numbers do.
        let bits = (one.object.position[axis] + 0.0).to_bits();
        u64::from(bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)) << 32 | u64::from(one.object.id)
    };
    let (first, median, _) = objects.select_nth_unstable_by_key(middle, order);
    let value = median.object.position[axis];
    let is_tied = first.iter().any(|one| one.object.position[axis] == value);
    (middle, plane(axis as u16, value, is_tied))
}
