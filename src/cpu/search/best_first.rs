//! Finds a packet's neighbours without a guess: a best-first search (Hjaltason and Samet) that opens
//! a node if any lane needs it. It serves piles, small spaces and queries off the map.

use super::packet::Packet;
use super::region::Region;
use crate::cpu::index::{Child, FAN_OUT, LEAF, MAX_LEVELS};
use crate::simd::{Simd, vectorized};

/// Past this many waiting children the best-first search goes depth first, which needs no more memory.
const HEAP: usize = 2048;
const HINTS: usize = 1280;

/// A lower bound, then a level and a number.
type Waiting = [u64; 2];

pub struct BestFirst<'a> {
    heap: &'a mut [Waiting],
    heap_len: usize,
    overflow: &'a mut [Waiting],
    overflow_len: usize,
    /// The leaves that served the last search. Scanning them first tightens the limits at once.
    hints: &'a mut [u32],
    hints_len: usize,
}

impl<'a> BestFirst<'a> {
    /// The entries of the heap and of its overflow, and the hints. Fewer serve a small tree.
    fn lens(objects: usize) -> [usize; 3] {
        let children = 2 * objects.div_ceil(LEAF) + FAN_OUT;
        [HEAP.min(children), MAX_LEVELS * FAN_OUT, HINTS.min(children)]
    }

    /// The words of storage that a best-first search needs.
    pub fn room(objects: usize) -> usize {
        let [heap, overflow, hints] = Self::lens(objects);
        4 * (heap + overflow) + hints
    }

    pub fn new(objects: usize, storage: &'a mut [u32]) -> Self {
        let [heap, overflow, _] = Self::lens(objects);
        let (waiting, hints) = storage.split_at_mut(4 * (heap + overflow));
        let (heap, overflow) = bytemuck::cast_slice_mut(waiting).split_at_mut(heap);
        Self { heap, heap_len: 0, overflow, overflow_len: 0, hints, hints_len: 0 }
    }

    /// Says that the next packet will not have the last one's neighbours.
    pub fn forget(&mut self) {
        self.hints_len = 0;
    }

    /// Scans every leaf that the packet wants.
    #[inline(never)]
    pub fn finish<S: Simd, const D: usize>(&mut self, packet: &mut Packet<S, D>) {
        vectorized!(packet.simd, {
            packet.reset();
            let hinted = self.hints_len;
            for &number in &self.hints[..hinted] {
                if packet.wants(Child::leaf(number)) {
                    packet.scan(number);
                }
            }
            if hinted > 0 {
                packet.flush();
            }

            self.open(packet, Child { level: packet.tree.height as u32, number: 0 }, hinted);
            while let Some(child) = self.pop() {
                // The lanes that set its bound may have been served since.
                let Some(lower_bound) = packet.lower_bound(child) else { continue };
                if self.overflow_len == 0 && self.heap_len > 0 && lower_bound > self.heap[0][0] {
                    self.push(lower_bound, child);
                } else if child.level > 0 {
                    self.open(packet, child, hinted);
                } else {
                    packet.scan(child.number);
                    self.hint(child.number);
                }
            }
            packet.flush();

            for at in 0..std::mem::take(&mut self.hints_len) {
                if packet.may_have_used(Child::leaf(self.hints[at])) {
                    self.hint(self.hints[at]);
                }
            }
        });
    }

    #[inline(always)]
    fn hint(&mut self, leaf: u32) {
        if let Some(hint) = self.hints.get_mut(self.hints_len) {
            *hint = leaf;
            self.hints_len += 1;
        }
    }

    #[inline(always)]
    fn open<S: Simd, const D: usize>(&mut self, packet: &Packet<S, D>, parent: Child, hinted: usize) {
        let level = parent.level - 1;
        let node = &packet.tree.levels[level as usize][parent.number as usize];
        let mut slots = Region::around(packet.simd, &packet.extent, packet.radius_squared())
            .children_within(packet.simd, node)
            & packet.filter.children(packet.tree, level as usize, parent.number);
        if (parent.level as usize) < packet.tree.height {
            slots &= node.children_with_an_id_below(packet.id_limit(parent));
        }
        if level == 0 {
            let is_here = |leaf: u32| u32::from(leaf / FAN_OUT as u32 == parent.number);
            slots &=
                !self.hints[..hinted].iter().fold(0, |slots, &leaf| slots | is_here(leaf) << (leaf % FAN_OUT as u32));
        }
        while slots != 0 {
            let child = Child { level, number: parent.number * FAN_OUT as u32 + slots.trailing_zeros() };
            slots &= slots - 1;
            if let Some(lower_bound) = packet.lower_bound(child) {
                self.push(lower_bound, child);
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, lower_bound: u64, child: Child) {
        let entry = [lower_bound, u64::from(child.level) << 32 | u64::from(child.number)];
        if self.heap_len == self.heap.len() {
            self.overflow[self.overflow_len] = entry;
            self.overflow_len += 1;
        } else {
            self.heap_len += 1;
            self.lift(self.heap_len - 1, entry);
        }
    }

    #[inline(always)]
    fn lift(&mut self, mut hole: usize, entry: Waiting) {
        while hole > 0 && entry[0] < self.heap[(hole - 1) / 2][0] {
            self.heap[hole] = self.heap[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        self.heap[hole] = entry;
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<Child> {
        let [_, child] = if self.overflow_len > 0 {
            self.overflow_len -= 1;
            self.overflow[self.overflow_len]
        } else {
            self.heap_len = self.heap_len.checked_sub(1)?;
            let (top, last, mut hole) = (self.heap[0], self.heap[self.heap_len], 0);
            while 2 * hole + 2 <= self.heap_len {
                let left = 2 * hole + 1;
                let lower = left + usize::from(self.heap[left + 1][0] < self.heap[left][0]);
                if lower == self.heap_len {
                    break;
                }
                self.heap[hole] = self.heap[lower];
                hole = lower;
            }
            self.lift(hole, last);
            top
        };
        Some(Child { level: (child >> 32) as u32, number: child as u32 })
    }
}
