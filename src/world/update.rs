//! Checks a call's updates, and writes them to the stored objects.

use super::objects::{Newcomers, Objects};
use crate::error::{Result, ensure, error};
use crate::memory::{Allocator, Strided};
use crate::tick::checks::{AXIS_NAMES, check_could_fit, check_lengths, check_limit, count_of};
use crate::tick::{MAX_OBJECTS, NO_ID, Updates};
use std::ops::Range;

/// Entries read at a time. Their records are fetched together, so that the cache misses overlap.
pub const CHUNK: usize = 64;

pub fn chunks(count: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(CHUNK).map(move |first| first..count.min(first + CHUNK))
}

/// Updates that are known to be sound.
pub struct CheckedUpdates<'a> {
    updates: &'a Updates<'a>,
    count: usize,
    highest_id: u32,
    /// Entries whose position is not finite.
    pub skipped: usize,
}

pub fn check_updates<'a>(updates: &'a Updates<'a>, dimensions: usize) -> Result<CheckedUpdates<'a>> {
    let count = count_of("positions", &updates.positions, ("ids", Some(updates.ids)), dimensions)?;
    check_lengths("positions", count, [("layers", updates.layers), ("spaces", updates.spaces)])?;
    let mut checked = CheckedUpdates { updates, count, highest_id: 0, skipped: 0 };
    let (axes, mut unused) = (&updates.positions.axes[..dimensions], [(); 8 * CHUNK]);
    for first in (0..count).step_by(unused.len()) {
        let (unused, mut is_faulty) = (&mut unused[..(count - first).min(8 * CHUNK)], false);
        updates.ids.read(first, unused, |id: u32| checked.highest_id = checked.highest_id.max(id));
        for axis in axes {
            match axis.width() {
                4 => axis.read(first, unused, |value: f32| is_faulty |= !value.is_finite()),
                _ => axis.read(first, unused, |value: f64| is_faulty |= !value.is_finite()),
            }
        }
        if is_faulty || checked.highest_id == NO_ID {
            for at in first..first + unused.len() {
                checked.skipped += usize::from(is_skipped(updates, at, dimensions)?);
            }
        }
    }
    Ok(checked)
}

fn is_skipped(updates: &Updates, at: usize, dimensions: usize) -> Result<bool> {
    let id: u32 = updates.ids.get(at);
    ensure!(id != NO_ID, InvalidArgument, "ids[{at}] is {NO_ID} (KNN_NO_ID), which no object may have");
    let mut values = (0..dimensions).map(|axis| (AXIS_NAMES[axis], updates.positions.coordinate(axis, at)));
    match values.find(|(_, value)| !value.is_finite()) {
        Some((axis, value)) if !updates.skip_invalid_positions => Err(error!(
            InvalidArgument,
            "positions.{axis}[{at}] is {value}, for id {id}; a coordinate must be finite \
             (KNN_UPDATE_SKIP_INVALID_POSITIONS ignores such entries)"
        )),
        fault => Ok(fault.is_some()),
    }
}

impl Objects {
    /// `None` if the updates need no more memory.
    pub fn newcomers(&self, checked: &CheckedUpdates, limit: u64) -> Result<Option<Newcomers>> {
        if self.surely_takes(checked.count, checked.highest_id) {
            return Ok(None);
        }
        let (mut new, mut ids, mut slots) = (Newcomers::default(), [0; CHUNK], [0; CHUNK]);
        for chunk in chunks(checked.count) {
            let ids = &mut ids[..chunk.len()];
            checked.updates.ids.read(chunk.start, ids, |id: u32| id);
            self.guess_slots(ids, &mut slots);
            for (&id, _) in ids.iter().zip(slots).filter(|&(&id, slot)| !self.holds(slot, id)) {
                (new.count, new.highest_id) = (new.count + 1, new.highest_id.max(id));
                new.is_any_displaced |= self.is_taken(id);
            }
        }
        if new.count == 0 {
            return Ok(None);
        }
        check_limit("the number of stored ids", self.len(), MAX_OBJECTS)?;
        check_could_fit(new.count, self.record_bytes(), limit)?;
        Ok(Some(new))
    }

    /// Looks again at which ids are new, because a shortage may have moved the objects since the first look.
    pub fn make_room_for(&mut self, checked: &CheckedUpdates, memory: &mut Allocator) -> Result<()> {
        self.newcomers(checked, u64::MAX)?.map_or(Ok(()), |new| self.make_room(&new, memory))
    }

    /// There is room.
    pub fn update(&mut self, checked: &CheckedUpdates) {
        match self.dimensions {
            2 => self.update_in::<2>(checked),
            _ => self.update_in::<3>(checked),
        }
    }

    fn update_in<const D: usize>(&mut self, &CheckedUpdates { updates, count, skipped, .. }: &CheckedUpdates) {
        let (mut ids, mut slots, mut axes) = ([0; CHUNK], [0; CHUNK], [[0.0; CHUNK]; D]);
        for chunk in chunks(count) {
            let ids = &mut ids[..chunk.len()];
            updates.ids.read(chunk.start, ids, |id: u32| id);
            self.guess_slots(ids, &mut slots);
            for (to, from) in axes.iter_mut().zip(&updates.positions.axes) {
                match from.width() {
                    4 => from.read(chunk.start, &mut to[..ids.len()], |value: f32| value.into()),
                    _ => from.read(chunk.start, &mut to[..ids.len()], |value: f64| value),
                }
            }
            let (from, mut at) = (|at: usize| axes.each_ref().map(|axis| &axis[at..]), 0);
            let only_moves = skipped == 0 && updates.layers.is_none() && updates.spaces.is_none();
            while at < ids.len() {
                let moved = if only_moves { self.count_held::<D>(&slots[at..], &ids[at..]) } else { 0 };
                self.write_positions(&slots[at..][..moved], from(at));
                if moved > 0 && !self.moves.take(&slots[at..][..moved], from(at)) {
                    slots[at..][..moved].iter().for_each(|&slot| self.changed.insert(slot));
                }
                at += moved;
                if let Some(&id) = ids.get(at).filter(|_| axes.iter().all(|axis| axis[at].is_finite())) {
                    let slot = if self.holds(slots[at], id) { slots[at] } else { self.find_or_add(id) };
                    let word = |array: Option<Strided>| array.map(|array| array.get(chunk.start + at));
                    self.write_positions(&[slot], from(at));
                    self.write_filters(slot, word(updates.layers), word(updates.spaces));
                    self.changed.insert(slot);
                }
                at += 1;
            }
        }
    }
}
