//! Which slot holds each asker's visible set. Only submits change this, so forgetting never waits for a tick.

use crate::error::Result;
use crate::memory::{Allocator, Buffer, Growth, IdMap, plain_data};
use crate::tick::checks::check_limit;
use crate::tick::{MAX_OBJECTS, NO_ID, NO_SLOT, SetSlots};

const FIRST_CAPACITY: usize = 4096;
const MOST_ASKERS: u32 = 4 * MAX_OBJECTS;

plain_data! {
struct Slot {
    /// `NO_ID` in a free slot.
    asker: u32,
    generation: u32,
    /// The changes tick in which it last asked; 0 until one is accepted.
    last_tick: u64,
    /// Its row in that tick.
    last_row: u32,
    /// In a free slot: the next, plus one.
    next_free: u32,
}

}

#[derive(Default)]
pub struct Askers {
    map: IdMap,
    slots: Buffer<Slot>,
    /// How many slots have ever been used.
    used: usize,
    /// `used` and the capacity, as the last accepted tick left them.
    accepted: (usize, usize),
    /// A free slot among those, plus one; 0 if there is none.
    first_free: u32,
    remembered: usize,
    /// The slots of the last tick's rows. Askers mostly come in the same order again, which spares the map's cache
    /// misses.
    last_rows: Buffer<u32>,
    /// Changes ticks accepted.
    ticks: u64,
    /// No asker's last tick is earlier.
    oldest: u64,
}

impl Askers {
    pub fn remembered(&self) -> usize {
        self.remembered
    }

    /// Above every slot.
    pub fn slots_used(&self) -> usize {
        self.used
    }

    /// Each asker's slot, in ascending order, and its generation.
    pub(super) fn generations(&self) -> impl Iterator<Item = (usize, u32)> {
        let slots = self.slots[..self.used].iter().enumerate();
        slots.filter(|(_, slot)| slot.asker != NO_ID).map(|(place, slot)| (place, slot.generation))
    }

    /// The same askers in the same order, with no free slots between them.
    pub(super) fn compacted(&self, memory: &mut Allocator) -> Result<Self> {
        let Self { remembered, ticks, oldest, .. } = *self;
        let (used, accepted) = (remembered, (remembered, remembered));
        let mut compact = Self { used, accepted, remembered, ticks, oldest, ..Self::default() };
        (compact.slots, compact.map) = (memory.buffer(used)?, compact.map.resized(used, memory)?);
        for (place, (old, _)) in self.generations().enumerate() {
            compact.slots[place] = self.slots[old];
            compact.map.insert(self.slots[old].asker, place as u32);
        }
        Ok(compact)
    }

    /// Finds each row's slot, and gives new askers one. Whatever comes of it, `accept` or `withdraw` follows.
    pub fn claim(&mut self, askers: &[u32], claimed: &mut [u32], memory: &mut Allocator) -> Result<()> {
        if self.last_rows.len() < askers.len() {
            let capacity = memory.growth.capacity(self.last_rows.len(), askers.len());
            self.last_rows = memory.copy_of(&self.last_rows, capacity)?;
        }
        let (mut row, mut last_row) = (0, 0);
        loop {
            let (slots, guesses) = (&self.slots[..self.used], self.last_rows.get(last_row..).unwrap_or_default());
            for ((&asker, claim), &guess) in askers[row..].iter().zip(&mut claimed[row..]).zip(guesses) {
                if asker == NO_ID || slots.get(guess as usize).is_none_or(|slot| slot.asker != asker) {
                    break;
                }
                *claim = guess;
                (row, last_row) = (row + 1, last_row + 1);
            }
            let Some(&asker) = askers.get(row) else { return Ok(()) };
            claimed[row] = match self.map.get(asker) {
                Some(slot) => {
                    last_row = slots[slot as usize].last_row as usize + 1;
                    slot
                }
                None if asker == NO_ID => NO_SLOT,
                None => self.add(asker, askers.len() - row, memory)?,
            };
            row += 1;
        }
    }

    fn add(&mut self, asker: u32, rows_left: usize, memory: &mut Allocator) -> Result<u32> {
        let place = match self.first_free.checked_sub(1) {
            Some(free) => {
                self.first_free = self.slots[free as usize].next_free;
                free
            }
            None => {
                if self.used == self.slots.len() {
                    self.grow(rows_left, memory)?;
                }
                self.used += 1;
                self.used as u32 - 1
            }
        };
        let slot = &mut self.slots[place as usize];
        let generation = slot.generation.checked_add(1).unwrap_or(1);
        *slot = Slot { asker, generation, last_tick: 0, last_row: 0, next_free: 0 };
        self.map.insert(asker, place);
        self.remembered += 1;
        Ok(place)
    }

    /// By steps, because the rows that are left may share their askers.
    fn grow(&mut self, rows_left: usize, memory: &mut Allocator) -> Result<()> {
        check_limit("the number of remembered askers", self.used + 1, MOST_ASKERS)?;
        let slack = if memory.growth == Growth::Roomy { self.used / 8 } else { 0 };
        let step = rows_left.min(self.used.max(FIRST_CAPACITY)) + slack;
        self.resize((self.used + step).min(MOST_ASKERS as usize), memory)
    }

    fn resize(&mut self, capacity: usize, memory: &mut Allocator) -> Result<()> {
        let slots = memory.copy_of(&self.slots[..self.used], capacity)?;
        (self.slots, self.map) = (slots, self.map.resized(capacity, memory)?);
        Ok(())
    }

    /// Takes back what a refused tick has claimed. Otherwise every later tick would need sets for its askers too.
    pub fn withdraw(&mut self, memory: &mut Allocator) {
        let (used, capacity) = self.accepted;
        for slot in &self.slots[used..self.used] {
            self.map.remove(slot.asker);
        }
        self.remembered -= self.used - used;
        (self.used, self.last_rows) = (used, Buffer::default());
        self.forget_up_to(0);
        if self.slots.len() > capacity {
            let _optional = self.resize(capacity, memory);
        }
    }

    /// Completes the slots, and forgets those who have now missed more than `longest_absence` ticks.
    pub fn accept(&mut self, set_slots: &mut SetSlots, longest_absence: u64) {
        self.ticks += 1;
        self.accepted = (self.used, self.slots.len());
        self.last_rows[..set_slots.slots.len()].copy_from_slice(&set_slots.slots);
        let (slots, mut asking) = (&mut *self.slots, 0);
        // Backwards, because an asker's last row has its lists.
        for (row, (claim, generation)) in set_slots.slots.iter_mut().zip(&mut *set_slots.generations).enumerate().rev()
        {
            match slots.get_mut(*claim as usize).filter(|slot| slot.last_tick != self.ticks) {
                Some(slot) => {
                    (slot.last_tick, slot.last_row, *generation) = (self.ticks, row as u32, slot.generation);
                    asking += 1;
                }
                None => (*claim, *generation) = (NO_SLOT, 1),
            }
        }
        if asking == self.remembered {
            self.oldest = self.ticks;
        } else if self.ticks - self.oldest > longest_absence {
            self.forget_up_to(self.ticks - longest_absence - 1);
        }
    }

    fn forget_up_to(&mut self, tick: u64) {
        self.oldest = self.ticks;
        // Backwards, so that the slots are given out again in ascending order.
        for place in (0..self.used).rev() {
            match self.slots[place] {
                Slot { asker: NO_ID, .. } => {}
                Slot { asker, last_tick, .. } if last_tick <= tick => self.forget(asker),
                Slot { last_tick, .. } => self.oldest = self.oldest.min(last_tick),
            }
        }
    }

    pub fn forget(&mut self, asker: u32) {
        if let Some(place) = self.map.remove(asker) {
            let slot = &mut self.slots[place as usize];
            (slot.asker, slot.next_free) = (NO_ID, self.first_free);
            self.first_free = place + 1;
            self.remembered -= 1;
        }
    }
}
