//! Many short arrays of words that grow and shrink, in one buffer. Each has room for a power of two, and room that is
//! given up serves the next array of that size.

use super::{DisjointSlice, plain_data};
use std::sync::{Mutex, PoisonError};

/// The least room, in words: one cache line.
const UNIT: usize = 16;
const SIZES: usize = 12;

plain_data! {
    /// An array's place. Zeros mean that it has none.
    pub struct Span {
        first_unit: u32,
        room: u32,
    }
}

impl Span {
    pub fn start(self) -> usize {
        self.first_unit as usize * UNIT
    }

    pub fn room(self) -> usize {
        self.room as usize
    }
}

/// Which parts of a buffer are taken.
#[derive(Default)]
pub struct Arena {
    /// For each size, the first unit of a free span, plus one. The span's first word names the next in the same way.
    free: [u32; SIZES],
    units: u32,
}

impl Arena {
    /// The most words of a buffer that an arena can use.
    pub const MOST_WORDS: u64 = (u32::MAX as u64 - 1) * UNIT as u64;

    /// The words with which so many arrays never run out, whatever their history: each may have had every size.
    pub fn words_for(arrays: usize, longest: usize) -> usize {
        arrays.saturating_mul(2 * room_for(longest) - UNIT)
    }

    pub fn words_used(&self) -> usize {
        self.units as usize * UNIT
    }

    pub fn open<'a>(&'a mut self, words: &'a mut [u32]) -> OpenArena<'a> {
        let units = ((words.len() as u64).min(Self::MOST_WORDS) / UNIT as u64) as u32;
        OpenArena { arena: Mutex::new(self), words: DisjointSlice::new(words), units }
    }
}

fn room_for(len: usize) -> usize {
    len.next_power_of_two().max(UNIT)
}

/// An arena and its buffer, as threads share them.
pub struct OpenArena<'a> {
    arena: Mutex<&'a mut Arena>,
    pub words: DisjointSlice<'a, u32>,
    units: u32,
}

impl OpenArena<'_> {
    /// Gives `span` room for `len` words and not far more, and keeps its first `kept`. Returns false, with nothing
    /// changed, if the buffer is full.
    ///
    /// # Safety
    /// `span` is of this arena, and nothing borrows its words.
    #[inline(always)]
    pub unsafe fn fit(&self, span: &mut Span, kept: usize, len: usize) -> bool {
        // SAFETY: the caller's promise is the same.
        (len..=UNIT.max(4 * len)).contains(&span.room()) || unsafe { self.relocate(span, kept, len) }
    }

    #[cold]
    unsafe fn relocate(&self, span: &mut Span, kept: usize, len: usize) -> bool {
        let (old, room) = (*span, room_for(len));
        let size_of = |room: usize| (room / UNIT).ilog2() as usize;
        let arena = &mut **self.arena.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: a free span is touched only under the lock, and the caller has the old one to itself.
        unsafe {
            let first_unit = match arena.free[size_of(room)].checked_sub(1) {
                Some(unit) => {
                    arena.free[size_of(room)] = self.words.part(unit as usize * UNIT, 1)[0];
                    unit
                }
                None if room / UNIT > (self.units - arena.units) as usize => return len <= old.room(),
                None => {
                    let unit = arena.units;
                    arena.units += (room / UNIT) as u32;
                    unit
                }
            };
            *span = Span { first_unit, room: room as u32 };
            if old.room > 0 {
                self.words.part(span.start(), kept).copy_from_slice(self.words.part(old.start(), kept));
                let next = std::mem::replace(&mut arena.free[size_of(old.room())], old.first_unit + 1);
                self.words.part(old.start(), 1)[0] = next;
            }
        }
        true
    }
}
