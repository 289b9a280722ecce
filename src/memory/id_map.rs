//! A hash table from ids to slots, with linear probing, in memory that counts against the limit.

use crate::error::Result;
use crate::memory::{Allocator, Buffer};

/// An id plus one, and its slot. The largest id is never a key, so zeros are free to mean "empty".
type Entry = [u32; 2];

#[derive(Default)]
pub struct IdMap {
    /// At least half are empty.
    entries: Buffer<Entry>,
}

impl IdMap {
    /// A copy with room for `capacity` ids.
    pub fn resized(&self, capacity: usize, memory: &mut Allocator) -> Result<Self> {
        let mut resized = Self { entries: memory.copy_of(&[], capacity.saturating_mul(2))? };
        self.entries.iter().filter(|[key, _]| *key != 0).for_each(|&[key, slot]| resized.insert(key - 1, slot));
        Ok(resized)
    }

    pub fn capacity(&self) -> usize {
        self.entries.len() / 2
    }

    /// Where a search for `id` starts, to prefetch.
    #[inline(always)]
    pub fn address_of(&self, id: u32) -> *const Entry {
        self.entries.as_ptr().wrapping_add(home(id.wrapping_add(1), self.entries.len()))
    }

    #[inline]
    pub fn get(&self, id: u32) -> Option<u32> {
        self.find(id).map(|place| self.entries[place][1])
    }

    pub fn insert(&mut self, id: u32, slot: u32) {
        let place = probe(&self.entries, id + 1);
        self.entries[place] = [id + 1, slot];
    }

    /// Closes the gap with the entries behind it, so that churn never slows a search.
    pub fn remove(&mut self, id: u32) -> Option<u32> {
        let mut gap = self.find(id)?;
        let entries = &mut *self.entries;
        let (slot, len, mut place) = (entries[gap][1], entries.len(), gap);
        let steps = |from: usize, to: usize| if from <= to { to - from } else { to + len - from };
        loop {
            place = next(place, len);
            let [key, _] = entries[place];
            if key == 0 {
                entries[gap] = [0; 2];
                return Some(slot);
            }
            if steps(home(key, len), place) >= steps(gap, place) {
                entries[gap] = entries[place];
                gap = place;
            }
        }
    }

    #[inline]
    fn find(&self, id: u32) -> Option<usize> {
        let (entries, key) = (&*self.entries, id.checked_add(1)?);
        (!entries.is_empty()).then(|| probe(entries, key)).filter(|&place| entries[place][0] == key)
    }
}

/// Where `key` is, or would go.
fn probe(entries: &[Entry], key: u32) -> usize {
    let mut place = home(key, entries.len());
    while entries[place][0] != key && entries[place][0] != 0 {
        place = next(place, entries.len());
    }
    place
}

/// Two rounds, because one multiplication piles up ids that are some fixed step apart.
fn home(key: u32, len: usize) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = u64::from(key).wrapping_mul(GOLDEN_RATIO);
    ((u128::from((mixed ^ mixed >> 32).wrapping_mul(GOLDEN_RATIO)) * len as u128) >> 64) as usize
}

fn next(place: usize, len: usize) -> usize {
    if place + 1 == len { 0 } else { place + 1 }
}
