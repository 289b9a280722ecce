//! The stored objects. Each keeps one slot for its life: the one that its id names if that is free, so that dense ids
//! need no hash table.

use super::moves::Moves;
use crate::error::Result;
use crate::memory::{Allocator, BitSet, Buffer, Growth, IdMap};
use crate::simd::prefetch;
use crate::tick::NO_SLOT;

/// A record's words. The key is the id plus one, so that zeros are a free slot.
const KEY: usize = 0;
const LAYERS: usize = 1;
const SPACE: usize = 2;
const POSITION: usize = 3;

const fn record_words(dimensions: usize) -> usize {
    POSITION + 2 * dimensions
}

#[derive(Clone, Copy)]
pub struct Record<'a>(&'a [u32]);

impl Record<'_> {
    /// `NO_ID` in a free slot.
    #[inline(always)]
    pub fn id(self) -> u32 {
        self.0[KEY].wrapping_sub(1)
    }

    #[inline(always)]
    pub fn layers(self) -> u32 {
        self.0[LAYERS]
    }

    #[inline(always)]
    pub fn space(self) -> u32 {
        self.0[SPACE]
    }

    /// In 2D, z is 0.
    #[inline(always)]
    pub fn position(self) -> [f64; 3] {
        let axis = |axis: usize| self.0[POSITION..].as_chunks::<2>().0.get(axis).map_or(0.0, |&v| bytemuck::cast(v));
        [axis(0), axis(1), axis(2)]
    }
}

#[derive(Default)]
pub struct Objects {
    pub(super) dimensions: usize,
    capacity: usize,
    len: usize,
    records: Buffer<u32>,
    pub(super) occupied: BitSet,
    /// The slots that were written since the last stored-world tick.
    pub(super) changed: BitSet,
    /// Or these, where they could be.
    pub moves: Moves,
    /// The slots of the objects that are not in their id's.
    displaced: IdMap,
    displaced_len: usize,
    /// Where the search for a free slot goes on.
    cursor: usize,
    /// Whether any object has been given these since the world was last empty.
    pub(super) uses_layers: bool,
    pub(super) uses_spaces: bool,
    /// Counts the times that all objects got new slots.
    layout: u64,
}

/// The ids that a call adds. One that comes twice counts twice.
#[derive(Default)]
pub struct Newcomers {
    pub count: usize,
    pub highest_id: u32,
    /// Some id's own slot holds another object.
    pub is_any_displaced: bool,
}

impl Objects {
    pub fn new(dimensions: usize) -> Self {
        Self { dimensions, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Above every slot.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn layout(&self) -> u64 {
        self.layout
    }

    pub(super) fn record_bytes(&self) -> usize {
        record_words(self.dimensions) * size_of::<u32>()
    }

    #[inline(always)]
    pub(super) fn record(&self, slot: u32) -> Record<'_> {
        let words = record_words(self.dimensions);
        Record(&self.records[slot as usize * words..][..words])
    }

    /// The same, where the compiler should know the size.
    #[inline(always)]
    pub(super) fn record_in<const D: usize>(&self, slot: u32) -> Record<'_> {
        Record(&self.records[slot as usize * record_words(D)..][..record_words(D)])
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, slot: u32) {
        let words = record_words(self.dimensions);
        let start = self.records.as_ptr().wrapping_add((slot as usize).wrapping_mul(words));
        prefetch(start);
        prefetch(start.wrapping_add(words - 1));
    }

    /// Writes the slot that each id has, if it has any, and starts to fetch those records.
    #[inline(always)]
    pub(super) fn guess_slots(&self, ids: &[u32], slots: &mut [u32]) {
        if self.displaced_len == 0 {
            slots[..ids.len()].copy_from_slice(ids);
            return ids.iter().for_each(|&slot| self.prefetch(slot));
        }
        ids.iter().for_each(|&id| prefetch(self.displaced.address_of(id)));
        for (slot, &id) in slots.iter_mut().zip(ids) {
            *slot = self.guess_slot(id);
            self.prefetch(*slot);
        }
    }

    #[inline(always)]
    fn guess_slot(&self, id: u32) -> u32 {
        if self.displaced_len > 0 { self.displaced.get(id).unwrap_or(id) } else { id }
    }

    #[inline(always)]
    pub(super) fn holds(&self, slot: u32, id: u32) -> bool {
        (slot as usize) < self.capacity && self.records[slot as usize * record_words(self.dimensions)] == id + 1
    }

    /// `NO_SLOT` if there is no such object.
    #[inline]
    pub(super) fn slot_of(&self, id: u32) -> u32 {
        Some(self.guess_slot(id)).filter(|&slot| id != crate::tick::NO_ID && self.holds(slot, id)).unwrap_or(NO_SLOT)
    }

    pub(super) fn is_taken(&self, slot: u32) -> bool {
        (slot as usize) < self.capacity && self.occupied.contains(slot)
    }

    /// Whether there is room for so many ids, even if all are new.
    pub(super) fn surely_takes(&self, count: usize, highest_id: u32) -> bool {
        self.displaced_len == 0 && (highest_id as usize) < self.capacity
            || count <= (self.capacity - self.len).min(self.displaced.capacity() - self.displaced_len)
    }

    pub(super) fn make_room(&mut self, new: &Newcomers, memory: &mut Allocator) -> Result<()> {
        let (needed, past_ids) = (self.len + new.count, new.highest_id as usize + 1);
        let wanted = match memory.growth {
            // Ids with a few gaps between them still get their own slots.
            Growth::Roomy if past_ids <= 2 * needed => needed.max(past_ids),
            // Spare slots save later calls a search for which of their ids are new.
            Growth::Roomy if self.capacity == 0 => needed + needed / 8,
            _ => needed,
        };
        let capacity = memory.growth.capacity(self.capacity, wanted);
        if new.is_any_displaced || past_ids > capacity {
            self.make_room_to_displace(self.displaced_len + new.count, memory)?;
        }
        self.grow(capacity, memory)
    }

    /// Doubles where it may, as each growth hashes every id again.
    fn make_room_to_displace(&mut self, needed: usize, memory: &mut Allocator) -> Result<()> {
        let old = self.displaced.capacity();
        if needed > old {
            let capacity = if memory.growth == Growth::Roomy { (needed + needed / 8).max(2 * old) } else { needed };
            self.displaced = self.displaced.resized(capacity, memory)?;
        }
        Ok(())
    }

    fn grow(&mut self, capacity: usize, memory: &mut Allocator) -> Result<()> {
        if capacity > self.capacity {
            let records = memory.copy_of(&self.records, capacity.saturating_mul(record_words(self.dimensions)))?;
            (self.occupied, self.changed) =
                (self.occupied.grown(capacity, memory)?, self.changed.grown(capacity, memory)?);
            (self.records, self.capacity) = (records, capacity);
        }
        Ok(())
    }

    /// The slot of `id`, which is added if it is new. There is room.
    pub(super) fn find_or_add(&mut self, id: u32) -> u32 {
        let mut slot = self.slot_of(id);
        if slot != NO_SLOT {
            return slot;
        }
        slot = id;
        if id as usize >= self.capacity || self.is_taken(id) {
            let free = [self.cursor, 0].into_iter().map(|from| self.occupied.first_absent(from));
            self.cursor = { free }.find(|&slot| slot < self.capacity).expect("room was made");
            slot = self.cursor as u32;
            self.displaced.insert(id, slot);
            self.displaced_len += 1;
        }
        self.occupied.insert(slot);
        self.len += 1;
        let record = &mut self.records[slot as usize * record_words(self.dimensions)..];
        (record[KEY], record[LAYERS], record[SPACE]) = (id + 1, 1, 0);
        slot
    }

    /// How many of the first slots hold their ids.
    #[inline(always)]
    pub(super) fn count_held<const D: usize>(&self, slots: &[u32], ids: &[u32]) -> usize {
        let key = |slot: u32| self.records.get((slot as usize).saturating_mul(record_words(D)));
        slots.iter().zip(ids).position(|(&slot, &id)| key(slot) != Some(&(id + 1))).unwrap_or(ids.len())
    }

    #[inline(always)]
    pub(super) fn write_positions<const D: usize>(&mut self, slots: &[u32], axes: [&[f64]; D]) {
        let (records, axes) = (&mut *self.records, axes.map(|axis| &axis[..slots.len()]));
        for at in 0..slots.len() {
            let first = slots[at] as usize * record_words(D) + POSITION;
            records[first..first + 2 * D].copy_from_slice(bytemuck::cast_slice(&axes.map(|axis| axis[at])));
        }
    }

    pub(super) fn write_filters(&mut self, slot: u32, layers: Option<u32>, space: Option<u32>) {
        let record = &mut self.records[slot as usize * record_words(self.dimensions)..];
        if let Some(layers) = layers {
            (record[LAYERS], self.uses_layers) = (layers, true);
        }
        if let Some(space) = space {
            (record[SPACE], self.uses_spaces) = (space, true);
        }
    }

    /// Returns the slot that the object had.
    pub(super) fn remove(&mut self, id: u32) -> Option<u32> {
        let slot = Some(self.slot_of(id)).filter(|&slot| slot != NO_SLOT)?;
        self.displaced_len -= usize::from(self.displaced.remove(id).is_some());
        self.records[slot as usize * record_words(self.dimensions)] = 0;
        self.occupied.remove(slot);
        self.changed.insert(slot);
        self.len -= 1;
        if self.len == 0 {
            (self.uses_layers, self.uses_spaces) = (false, false);
        }
        Some(slot)
    }

    /// Moves the objects to as few slots as they need, if that saves memory and there is enough for the copy.
    pub(super) fn trim(&mut self, memory: &mut Allocator) {
        let is_at_home = |slot: &u32| (self.record(*slot).id() as usize) < self.len;
        let displaced = self.occupied.iter().filter(|slot| !is_at_home(slot)).count();
        let bytes = |slots: usize, displaced: usize| slots * self.record_bytes() + displaced * 4 * size_of::<u32>();
        if bytes(self.len, displaced) >= bytes(self.capacity, self.displaced.capacity()) {
            return;
        }
        let Self { dimensions, uses_layers, uses_spaces, .. } = *self;
        let mut packed = Self { dimensions, uses_layers, uses_spaces, layout: self.layout + 1, ..Self::default() };
        if packed.grow(self.len, memory).and_then(|()| packed.make_room_to_displace(displaced, memory)).is_err() {
            return;
        }
        let words = record_words(dimensions);
        for slot in self.occupied.iter().filter(is_at_home).chain(self.occupied.iter().filter(|at| !is_at_home(at))) {
            let record = self.record(slot);
            let new_slot = packed.find_or_add(record.id());
            packed.records[new_slot as usize * words..][..words].copy_from_slice(record.0);
        }
        *self = packed;
    }
}
