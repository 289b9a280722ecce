//! The visible sets, by slot. Submit finds a larger storage, and the first tick to use it moves the sets there.

use crate::error::Result;
use crate::memory::{Allocator, Buffer, DisjointSlice, Growth};
use crate::simd::prefetch;
use crate::threads::{Mutex, MutexGuard};
use crate::tick::{ChangeRule, NO_SLOT, SetSlots};
use std::sync::Arc;

/// A set fills whole cache lines, and so whole vectors.
const WIDTH_UNIT: usize = 16;
/// Slots may come in any order, so the start of a set is fetched early.
const ROWS_AHEAD: usize = 8;
const LINES_AHEAD: usize = 4;

/// A set's generation and length.
pub type Head = [u32; 2];

#[derive(Default)]
pub struct Storage {
    pub heads: Buffer<Head>,
    /// `width` for each slot, in the order in which they entered.
    pub ids: Buffer<u32>,
    pub width: usize,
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
        body(&OpenSets {
            heads: DisjointSlice::new(&mut self.heads),
            ids: DisjointSlice::new(&mut self.ids),
            width: self.width,
            slots: &set_slots.slots,
            generations: &set_slots.generations,
        })?;
        self.is_torn = false;
        Ok(())
    }

    /// Some sets have moved on by lists that nobody got, so every asker starts again.
    fn restart_if_torn(&mut self) {
        if std::mem::take(&mut self.is_torn) {
            // No asker has generation 0, and no device's copy has this version.
            self.heads.fill([0, 0]);
            self.version = u64::MAX;
        }
    }

    fn copy_from(&mut self, old: &Self) {
        (self.version, self.is_torn) = (old.version, old.is_torn);
        self.heads[..old.heads.len()].copy_from_slice(&old.heads);
        for (slot, &[_, len]) in old.heads.iter().enumerate() {
            let set = &old.ids[slot * old.width..][..len as usize];
            self.ids[slot * self.width..][..set.len()].copy_from_slice(set);
        }
    }
}

/// The sets, as the threads of one tick share them.
pub(super) struct OpenSets<'a> {
    heads: DisjointSlice<'a, Head>,
    ids: DisjointSlice<'a, u32>,
    width: usize,
    slots: &'a [u32],
    generations: &'a [u32],
}

pub(super) struct Set<'a> {
    pub ids: &'a mut [u32],
    pub len: &'a mut u32,
    pub restarted: bool,
}

impl OpenSets<'_> {
    /// Empties a set that is of another generation.
    ///
    /// # Safety
    /// Each row is asked for once.
    #[inline(always)]
    pub unsafe fn of_row(&self, row: usize) -> Option<Set<'_>> {
        if let Some(&soon) = self.slots.get(row + ROWS_AHEAD).filter(|&&slot| slot != NO_SLOT) {
            prefetch(self.heads.address(soon as usize));
            for line in (0..self.width.min(LINES_AHEAD * WIDTH_UNIT)).step_by(WIDTH_UNIT) {
                prefetch(self.ids.address(soon as usize * self.width + line));
            }
        }
        let slot = Some(self.slots[row]).filter(|&slot| slot != NO_SLOT)? as usize;
        // SAFETY: no other row has this slot.
        let (head, ids) = unsafe { (&mut self.heads.part(slot, 1)[0], self.ids.part(slot * self.width, self.width)) };
        let restarted = head[0] != self.generations[row];
        if restarted {
            *head = [self.generations[row], 0];
        }
        Some(Set { ids, len: &mut head[1], restarted })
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
            storage.copy_from(&current.lock());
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
    pub fn provide(&self, rule: &ChangeRule, memory: &mut Allocator) -> Result<TickSets> {
        let (slots, width) = (memory.growth.capacity(self.latest.slots, rule.slots), rule.width);
        if (slots, width) == (self.latest.slots, self.latest.width) && memory.growth != Growth::Measure {
            return Ok(self.latest.clone());
        }
        let mut storage = Storage { width, ..Storage::default() };
        // As input, because a device that has lost its copy is sent these.
        memory.fit_input(&mut storage.heads, slots)?;
        memory.fit_input(&mut storage.ids, slots.saturating_mul(width))?;
        Ok(TickSets { storage: Arc::new(storage.into()), slots, width, ..self.latest.clone() })
    }

    pub fn accept(&mut self, sets: &mut TickSets, tick: u64) {
        (sets.previous_tick, sets.tick) = (self.latest.tick, tick);
        self.latest = sets.clone();
    }
}
