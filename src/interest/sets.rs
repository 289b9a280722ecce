//! The visible sets, by slot. Submit finds a larger storage, and the first tick to use it moves the sets there.

use super::Askers;
use crate::error::Result;
use crate::memory::{Allocator, Arena, Buffer, DisjointSlice, Growth, OpenArena, Span};
use crate::simd::prefetch;
use crate::threads::{Mutex, MutexGuard};
use crate::tick::{ChangeRule, MODEST_K, NO_SLOT, SetSlots};
use std::sync::Arc;

/// A set fills whole cache lines, and so whole vectors.
const WIDTH_UNIT: usize = 16;
/// Slots may come in any order, so the start of a set is fetched early.
const ROWS_AHEAD: usize = 8;
const LINES_AHEAD: usize = 4;

/// No device's copy has this version, and no view.
const NO_VERSION: u64 = u64::MAX;

/// A set's generation and length.
pub type Head = [u32; 2];

/// Each set holds its ids in the order in which they entered.
#[derive(Default)]
pub struct Storage {
    pub heads: Buffer<Head>,
    /// Without `spans`, `width` for each slot, as a device has them.
    pub ids: Buffer<u32>,
    pub width: usize,
    /// With these, each set has only the room that it needs.
    spans: Buffer<Span>,
    arena: Arena,
    /// The last tick that changed the sets.
    pub version: u64,
    /// A change began and did not end.
    is_torn: bool,
}

impl Storage {
    pub(super) fn change(
        &mut self,
        tick: u64,
        set_slots: &SetSlots,
        body: impl FnOnce(&OpenSets) -> Result<()>,
    ) -> Result<()> {
        (self.version, self.is_torn) = (tick, true);
        body(&self.open(&set_slots.slots, &set_slots.generations))?;
        self.ids.note_used(self.arena.words_used());
        self.is_torn = false;
        Ok(())
    }

    fn open<'a>(&'a mut self, slots: &'a [u32], generations: &'a [u32]) -> OpenSets<'a> {
        OpenSets {
            heads: DisjointSlice::new(&mut self.heads),
            spans: DisjointSlice::new(&mut self.spans),
            arena: self.arena.open(&mut self.ids),
            width: self.width,
            slots,
            generations,
        }
    }

    /// Some sets have moved on by lists that nobody got, so every asker starts again.
    fn restart_if_torn(&mut self) {
        if std::mem::take(&mut self.is_torn) {
            // No asker has generation 0.
            self.heads.fill([0, 0]);
            self.version = NO_VERSION;
        }
    }

    fn copy_from(&mut self, old: &mut Self) {
        (self.version, self.is_torn) = (old.version, old.is_torn);
        let count = old.heads.len();
        let (from, to) = (old.open(&[], &[]), self.open(&[], &[]));
        for slot in 0..count {
            // SAFETY: each slot is taken once.
            unsafe { to.of_slot(slot).copy_from(&from.of_slot(slot)) };
        }
    }
}

/// The sets, as the threads of one tick share them.
pub struct OpenSets<'a> {
    heads: DisjointSlice<'a, Head>,
    spans: DisjointSlice<'a, Span>,
    arena: OpenArena<'a>,
    width: usize,
    slots: &'a [u32],
    generations: &'a [u32],
}

pub struct Set<'a, 'b> {
    /// The ids, and more up to a whole vector.
    pub(super) room: &'a mut [u32],
    head: &'a mut Head,
    span: Option<(&'a mut Span, &'a OpenArena<'b>)>,
    pub restarted: bool,
}

impl Set<'_, '_> {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.head[1] as usize
    }

    #[inline(always)]
    pub(super) fn set_len(&mut self, len: usize) {
        self.head[1] = len as u32;
    }

    #[inline(always)]
    pub fn ids(&self) -> &[u32] {
        &self.room[..self.len()]
    }

    /// For the ids that it has, and for `len`.
    #[inline(always)]
    pub(super) fn make_room(&mut self, len: usize) {
        let kept = self.len();
        if let Some((span, arena)) = &mut self.span {
            self.room = &mut [];
            // SAFETY: the span is this set's alone, and its words are not borrowed while they move.
            unsafe {
                assert!(arena.fit(span, kept, len.max(kept)), "the sets' arena is sized for the worst case");
                self.room = arena.words.part(span.start(), span.room());
            }
        }
    }

    fn copy_from(&mut self, other: &Set) {
        self.make_room(other.len());
        self.room[..other.len()].copy_from_slice(other.ids());
        *self.head = *other.head;
    }

    /// Starts to fetch its last id, and with `is_whole` the first ones, after which the processor follows by itself.
    #[inline(always)]
    pub fn prefetch(&self, is_whole: bool) {
        prefetch(self.room.as_ptr().wrapping_add(self.len()));
        let wanted = if is_whole { self.len().min(4 * LINES_AHEAD * WIDTH_UNIT) } else { 0 };
        self.room[..wanted].iter().step_by(WIDTH_UNIT).for_each(|id| prefetch(id));
    }

    #[inline(always)]
    pub fn append(&mut self, ids: &[u32]) {
        let len = self.len();
        self.make_room(len + ids.len());
        self.room[len..][..ids.len()].copy_from_slice(ids);
        self.set_len(len + ids.len());
    }
}

impl<'b> OpenSets<'b> {
    /// Empties a set that is of another generation.
    ///
    /// # Safety
    /// Nothing else uses the row's set meanwhile.
    #[inline(always)]
    pub unsafe fn of_row(&self, row: usize) -> Option<Set<'_, 'b>> {
        let slot = Some(self.slots[row]).filter(|&slot| slot != NO_SLOT)?;
        // SAFETY: no other row has this slot.
        let mut set = unsafe { self.of_slot(slot as usize) };
        set.restarted = set.head[0] != self.generations[row];
        if set.restarted {
            *set.head = [self.generations[row], 0];
        }
        Some(set)
    }

    /// # Safety
    /// Nothing else uses the slot.
    #[inline(always)]
    unsafe fn of_slot(&self, slot: usize) -> Set<'_, 'b> {
        // SAFETY: each of these parts belongs to the slot.
        unsafe {
            let span = (!self.spans.is_empty()).then(|| &mut self.spans.part(slot, 1)[0]);
            let (start, room) = span.as_ref().map_or((slot * self.width, self.width), |at| (at.start(), at.room()));
            let (room, head) = (self.arena.words.part(start, room), &mut self.heads.part(slot, 1)[0]);
            Set { room, head, span: span.map(|span| (span, &self.arena)), restarted: false }
        }
    }

    #[inline(always)]
    pub fn prefetch_after(&self, row: usize) {
        let Some(&soon) = self.slots.get(row + ROWS_AHEAD).filter(|&&slot| slot != NO_SLOT) else { return };
        prefetch(self.heads.address(soon as usize));
        if !self.spans.is_empty() {
            return prefetch(self.spans.address(soon as usize));
        }
        for line in (0..self.width.min(LINES_AHEAD * WIDTH_UNIT)).step_by(WIDTH_UNIT) {
            prefetch(self.arena.words.address(soon as usize * self.width + line));
        }
    }
}

/// The sets as one tick has them: a storage that is large enough for it.
#[derive(Clone, Default)]
pub struct TickSets {
    pub tick: u64,
    /// The changes tick before this one, or 0.
    pub previous_tick: u64,
    storage: Arc<Mutex<Storage>>,
    slots: usize,
    width: usize,
    /// The storage that holds the sets now. Every tick shares this.
    current: Arc<Mutex<Arc<Mutex<Storage>>>>,
}

impl TickSets {
    /// Only once `previous_tick` has been delivered or has failed.
    pub fn open(&self) -> MutexGuard<'_, Storage> {
        let (mut current, mut storage) = (self.current.lock(), self.storage.lock());
        if !Arc::ptr_eq(&current, &self.storage) {
            storage.copy_from(&mut current.lock());
            *current = self.storage.clone();
        }
        storage.restart_if_torn();
        storage
    }
}

/// The submitter's end, which never waits for a tick.
#[derive(Default)]
pub struct Sets {
    latest: TickSets,
}

impl Sets {
    /// No set is longer than this, before or after a tick with this `k`.
    pub fn width_for(&self, k: usize) -> usize {
        self.latest.width.max(k.next_multiple_of(WIDTH_UNIT))
    }

    /// Changes nothing until the result is passed to [`Self::accept`].
    pub fn provide(&self, rule: &ChangeRule, for_device: bool, memory: &mut Allocator) -> Result<TickSets> {
        let (slots, width) = (memory.growth.capacity(self.latest.slots, rule.slots), rule.width);
        if (slots, width) == (self.latest.slots, self.latest.width) && memory.growth != Growth::Measure {
            return Ok(self.latest.clone());
        }
        let mut storage = Storage { width, ..Storage::default() };
        // As input, because a device that has lost its copy is sent these.
        memory.fit_input(&mut storage.heads, slots)?;
        // An arena reserves twice the room, which a tight limit needs for other things.
        let arena_words = Arena::words_for(slots, width);
        let is_affordable = arena_words as u64 <= (memory.budget().available() / 16).min(Arena::MOST_WORDS);
        if width > MODEST_K && !for_device && memory.growth == Growth::Roomy && is_affordable {
            memory.fit(&mut storage.spans, slots)?;
            memory.reserving(true, |memory| memory.fit(&mut storage.ids, arena_words))?;
        } else {
            memory.fit_input(&mut storage.ids, slots.saturating_mul(width))?;
        }
        Ok(TickSets { storage: Arc::new(storage.into()), slots, width, ..self.latest.clone() })
    }

    /// Moves the sets to as few slots as `askers` has, as wide as the longest needs. No tick is in flight.
    pub fn trim(&mut self, askers: &mut Askers, memory: &mut Allocator) -> Result<()> {
        let mut old = self.latest.open();
        let from = old.open(&[], &[]);
        // SAFETY: each set is dropped before the next is taken.
        let set_in = |slot| unsafe { from.of_slot(slot) };
        let len_of =
            |(slot, generation)| Some(*set_in(slot).head).filter(|head| head[0] == generation).map(|head| head[1]);
        let (slots, longest) = (askers.remembered(), askers.generations().filter_map(len_of).max().unwrap_or(0));
        let rule =
            ChangeRule { slots, width: (longest as usize).next_multiple_of(WIDTH_UNIT), ..ChangeRule::default() };
        let (compact, trimmed) = (askers.compacted(memory)?, Self::default().provide(&rule, false, memory)?);
        {
            let mut storage = trimmed.open();
            storage.version = NO_VERSION;
            let to = storage.open(&[], &[]);
            for (place, asker) in askers.generations().enumerate().filter(|&(_, asker)| len_of(asker).is_some()) {
                // SAFETY: each place is taken once.
                unsafe { to.of_slot(place) }.copy_from(&set_in(asker.0));
            }
        }
        drop(old);
        (*askers, self.latest) = (compact, TickSets { tick: self.latest.tick, ..trimmed });
        Ok(())
    }

    pub fn accept(&mut self, sets: &mut TickSets, tick: u64) {
        (sets.previous_tick, sets.tick) = (self.latest.tick, tick);
        self.latest = sets.clone();
    }
}
