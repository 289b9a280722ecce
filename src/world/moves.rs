//! The short way from an update to the kept index, for objects that only move: no submit has to look at them.
//!
//! A move that has no room here, or is too far from the origin, goes as a change of its slot. Those are applied last.

use crate::tick::{MAX_COORDINATE, MoveList};

#[derive(Default)]
pub struct Moves {
    list: MoveList,
    len: usize,
    /// The last tick's. A tick with another origin passes on every object instead.
    origin: [f64; 3],
    /// With those that had no room.
    offered: usize,
}

impl Moves {
    /// Takes all of them, or returns false.
    #[inline(always)]
    pub(super) fn take<const D: usize>(&mut self, slots: &[u32], axes: [&[f64]; D]) -> bool {
        self.offered += slots.len();
        let Some(room) = self.list.slots[self.len..].get_mut(..slots.len()) else { return false };
        room.copy_from_slice(slots);
        let mut is_in_range = true;
        for ((to, from), origin) in self.list.axes.iter_mut().zip(axes).zip(self.origin) {
            for (to, from) in to[self.len..].iter_mut().zip(&from[..slots.len()]) {
                *to = (from - origin) as f32;
                is_in_range &= to.abs() <= MAX_COORDINATE;
            }
        }
        self.len += if is_in_range { slots.len() } else { 0 };
        is_in_range
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn offered(&self) -> usize {
        self.offered
    }

    /// Begins the next batch in `list`, and returns this one's.
    pub fn exchange(&mut self, list: MoveList, origin: [f64; 3]) -> MoveList {
        let Self { mut list, len, .. } = std::mem::replace(self, Self { list, origin, len: 0, offered: 0 });
        list.slots.truncate(len);
        list
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = u32> {
        self.list.slots[..self.len].iter().copied()
    }
}
