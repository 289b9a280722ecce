//! The stored objects in ascending id, for the ticks that read them all. It is brought up to date only for those.

use super::objects::Objects;
use crate::error::Result;
use crate::memory::{Allocator, BitSet, Buffer};

#[derive(Default)]
pub struct IdOrder {
    /// An id above its slot.
    keys: Buffer<u64>,
    len: usize,
    /// By slot: its place among the keys.
    places: Buffer<u32>,
    /// The slots whose key is still right.
    listed: BitSet,
    listed_len: usize,
    capacity: usize,
    /// Holds the new keys during a merge.
    newcomers: Buffer<u64>,
}

impl IdOrder {
    pub fn remove(&mut self, slot: u32) {
        if (slot as usize) < self.capacity && self.listed.contains(slot) {
            self.listed.remove(slot);
            self.listed_len -= 1;
        }
    }

    /// Each id, and its slot.
    #[inline(always)]
    pub fn get(&self, place: usize) -> Option<(u32, u32)> {
        self.keys[..self.len].get(place).map(|&key| ((key >> 32) as u32, key as u32))
    }

    #[inline(always)]
    pub fn places(&self) -> &[u32] {
        &self.places
    }

    pub fn write_ids(&self, ids: &mut [u32]) {
        ids.iter_mut().zip(&*self.keys).for_each(|(id, &key)| *id = (key >> 32) as u32);
    }

    pub fn refresh(&mut self, objects: &Objects, memory: &mut Allocator) -> Result<()> {
        let (kept, new) = (self.listed_len, objects.len() - self.listed_len);
        if (kept, new) == (self.len, 0) {
            return Ok(());
        }
        if objects.capacity() > self.capacity {
            let keys = memory.copy_of(&self.keys[..self.len], objects.capacity())?;
            let places = memory.copy_of(&self.places, objects.capacity())?;
            self.listed = self.listed.grown(objects.capacity(), memory)?;
            (self.keys, self.places, self.capacity) = (keys, places, objects.capacity());
        }
        // With nothing to merge them with, the new keys are sorted in their place.
        memory.fit(&mut self.newcomers, if kept == 0 { 0 } else { new.next_power_of_two() })?;

        let mut len = 0;
        for place in 0..self.len {
            self.keys[len] = self.keys[place];
            len += usize::from(self.listed.contains(self.keys[len] as u32));
        }
        let newcomers = if kept == 0 { &mut self.keys[..new] } else { &mut self.newcomers[..new] };
        for (key, slot) in newcomers.iter_mut().zip(objects.occupied.iter().filter(|&at| !self.listed.contains(at))) {
            *key = u64::from(objects.record(slot).id()) << 32 | u64::from(slot);
        }
        newcomers.iter().for_each(|&key| self.listed.insert(key as u32));
        newcomers.sort_unstable();
        if kept > 0 {
            merge(&mut self.keys[..kept + new], &self.newcomers[..new]);
        }
        (self.len, self.listed_len) = (objects.len(), objects.len());
        let places = &mut *self.places;
        self.keys[..self.len].iter().zip(0..).for_each(|(&key, place)| places[key as u32 as usize] = place);
        Ok(())
    }
}

/// `keys` is sorted, and has room for `new` at its end.
fn merge(keys: &mut [u64], new: &[u64]) {
    let mut end = keys.len() - new.len();
    for (before, &key) in new.iter().enumerate().rev() {
        let place = keys[..end].partition_point(|&other| other < key);
        keys.copy_within(place..end, place + before + 1);
        (keys[place + before], end) = (key, place);
    }
}
