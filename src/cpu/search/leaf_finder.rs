//! Lists the leaves that reach into a region, a level of the tree at a time. Packets that follow each
//! other share one descent, and choose from its shortlist.

use super::packet::Packet;
use super::region::Region;
use super::shortlist::{self, Shortlist};
use crate::cpu::index::{Extent, FAN_OUT};
use crate::simd::{MAX_LANES, Simd};

const COUNTING: [u32; MAX_LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// The shortlist serves up to this many times the radius that it was first wanted for.
const RADIUS_SLACK: f32 = 1.5;

/// The words of storage that a descent needs to find so many objects.
pub fn room(objects: usize) -> usize {
    shortlist::ROOM + objects / 2
}

pub struct LeafFinder<'a, const D: usize> {
    lists: [&'a mut [u32]; 2],
    /// Holds the queries of the next packets.
    group: Extent<D>,
    /// The leaves within `shared_radius_squared` of the query group, if that is finite.
    shortlist: Shortlist<'a, D>,
    shared_radius_squared: f32,
}

impl<'a, const D: usize> LeafFinder<'a, D> {
    pub fn new(storage: &'a mut [u32]) -> Self {
        let (shortlist, lists) = storage.split_at_mut(shortlist::ROOM);
        let lists = lists.split_at_mut(lists.len() / 2).into();
        Self { lists, group: Extent::EMPTY, shortlist: Shortlist::new(shortlist), shared_radius_squared: f32::INFINITY }
    }

    /// Promises that the next regions' boxes lie in `group`, and that the filter stays the same.
    pub fn enter(&mut self, group: Extent<D>) {
        (self.group, self.shared_radius_squared) = (group, -1.0);
    }

    /// `None` if there are too many.
    #[inline(always)]
    pub fn leaves<S: Simd>(&mut self, packet: &Packet<S, D>, region: &Region<S, D>) -> Option<&[u32]> {
        if region.radius_squared > self.shared_radius_squared {
            let around = Region::around(packet.simd, &self.group, (region.radius_squared * RADIUS_SLACK).min(f32::MAX));
            let fits = match self.list_nodes(packet, &around) {
                Some(len) => self.shortlist.fill(packet, &self.lists[0][..len], &around),
                None => false,
            };
            self.shared_radius_squared = if fits { around.radius_squared } else { f32::INFINITY };
        }
        let len = if self.shared_radius_squared.is_finite() {
            self.shortlist.choose(packet.simd, region, self.lists[1])?
        } else {
            let len = self.list_nodes(packet, region)?;
            let [nodes, leaves] = &mut self.lists;
            open(packet, 0, &nodes[..len], region, leaves)?
        };
        Some(&self.lists[1][..len])
    }

    /// Leaves the nodes of level 0 in the first list.
    #[inline(always)]
    fn list_nodes<S: Simd>(&mut self, packet: &Packet<S, D>, region: &Region<S, D>) -> Option<usize> {
        let ([nodes, children], mut len) = (&mut self.lists, 1);
        nodes[0] = 0;
        for level in (1..packet.tree.height).rev() {
            len = open(packet, level, &nodes[..len], region, children)?;
            std::mem::swap(nodes, children);
        }
        Some(len)
    }
}

/// The numbers of a vector's width of a node's children.
#[inline(always)]
pub fn children_from<S: Simd>(simd: S, node: u32, first: usize) -> S::Vector {
    simd.or(simd.splat_bits(node * FAN_OUT as u32), simd.load(&COUNTING[first..]))
}

/// Lists the children of `nodes` that reach into `region`, and counts them.
#[inline(always)]
fn open<S: Simd, const D: usize>(
    packet: &Packet<S, D>,
    level: usize,
    nodes: &[u32],
    region: &Region<S, D>,
    children: &mut [u32],
) -> Option<usize> {
    let (simd, tree, filter, mut len) = (packet.simd, packet.tree, packet.filter, 0);
    let all_nodes = tree.levels[level];
    for &number in nodes {
        let within = region.children_within(simd, &all_nodes[number as usize]) & filter.children(tree, level, number);
        for first in (0..FAN_OUT).step_by(S::LANES) {
            let chosen = within >> first & ((1 << S::LANES) - 1);
            simd.store_chosen(children.get_mut(len..len + S::LANES)?, chosen, children_from(simd, number, first));
            len += chosen.count_ones() as usize;
        }
    }
    Some(len)
}
