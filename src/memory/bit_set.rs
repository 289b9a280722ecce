//! A set of small numbers. Listing or clearing it takes time by its members, and hardly by its capacity.

use super::{Allocator, Buffer};
use crate::error::Result;

#[derive(Default)]
pub struct BitSet {
    words: Buffer<u64>,
    /// A bit for each word that may have a member.
    summary: Buffer<u64>,
}

impl BitSet {
    /// A copy with room for the numbers below `capacity`, which is no less than before.
    pub fn grown(&self, capacity: usize, memory: &mut Allocator) -> Result<Self> {
        Ok(Self {
            words: memory.copy_of(&self.words, capacity.div_ceil(64))?,
            summary: memory.copy_of(&self.summary, capacity.div_ceil(64 * 64))?,
        })
    }

    #[inline(always)]
    pub fn contains(&self, number: u32) -> bool {
        self.words[number as usize / 64] >> (number % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn insert(&mut self, number: u32) {
        let word = number as usize / 64;
        self.summary[word / 64] |= 1 << (word % 64);
        self.words[word] |= 1 << (number % 64);
    }

    pub fn remove(&mut self, number: u32) {
        self.words[number as usize / 64] &= !(1 << (number % 64));
    }

    pub fn len(&self) -> usize {
        used_words(&self.summary).map(|word| self.words[word].count_ones() as usize).sum()
    }

    /// In ascending order.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = u32> {
        used_words(&self.summary).flat_map(|word| ones(self.words[word]).map(move |bit| (word * 64 + bit) as u32))
    }

    /// The lowest number from `from` on that is no member. It may be past the capacity.
    pub fn first_absent(&self, from: usize) -> usize {
        let (mut word, mut skipped) = (from / 64, (1 << (from % 64)) - 1);
        while self.words.get(word).is_some_and(|bits| bits | skipped == u64::MAX) {
            (word, skipped) = (word + 1, 0);
        }
        word * 64 + (self.words.get(word).unwrap_or(&0) | skipped).trailing_ones() as usize
    }

    pub fn clear(&mut self) {
        used_words(&self.summary).for_each(|word| self.words[word] = 0);
        self.summary.fill(0);
    }
}

#[inline(always)]
fn used_words(summary: &[u64]) -> impl Iterator<Item = usize> {
    summary.iter().enumerate().flat_map(|(at, &bits)| ones(bits).map(move |bit| at * 64 + bit))
}

/// The places of the bits that are set, lowest first.
#[inline(always)]
pub fn ones(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let place = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}
