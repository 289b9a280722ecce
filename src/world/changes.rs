//! What a submit tells the kept index: the slots that changed, with their positions from the tick's origin.

use super::objects::{Objects, Record};
use crate::error::{Error, Result, error};
use crate::memory::BitSet;
use crate::tick::checks::AXIS_NAMES;
use crate::tick::{MAX_COORDINATE, NO_ID, Object, SlotChange};

/// Records are fetched so many changes early.
const AHEAD: usize = 24;

/// `None` if the position is too far from the origin.
#[inline(always)]
pub fn from_origin<const D: usize>(position: [f64; D], origin: [f64; D]) -> Option<[f32; 3]> {
    let point = [0, 1, 2].map(|axis| if axis < D { (position[axis] - origin[axis]) as f32 } else { 0.0 });
    point.iter().all(|value| value.abs() <= MAX_COORDINATE).then_some(point)
}

pub fn out_of_range(what: &str, id: u32, position: [f64; 3], origin: [f64; 3]) -> Error {
    let is_far = |&axis: &usize| ((position[axis] - origin[axis]) as f32).abs() > MAX_COORDINATE;
    let axis = (0..3).find(is_far).unwrap_or(0);
    error!(
        InvalidArgument,
        "{what} {id} has {} = {:?}; a coordinate must be within {MAX_COORDINATE:e} of the origin \
         (KNN_TICK_SKIP_INVALID_POSITIONS leaves such points out)",
        AXIS_NAMES[axis],
        position[axis]
    )
}

impl Objects {
    /// Makes the next tick pass on every object, and not only those that changed.
    pub fn change_all(&mut self) {
        self.occupied.iter().for_each(|slot| self.changed.insert(slot));
    }

    /// Turns the moves so far, and those until the next tick, into changes.
    pub fn free_moves(&mut self) {
        std::mem::take(&mut self.moves).slots().for_each(|slot| self.changed.insert(slot));
    }

    pub fn changed_len(&self) -> usize {
        self.changed.len()
    }

    /// Once a tick has taken them.
    pub fn forget_changes(&mut self) {
        self.changed.clear();
    }

    /// Fills `changes`, in ascending slot. Returns whether any of these objects is too far from the origin.
    pub fn write_changes(&self, origin: [f64; 3], changes: &mut [SlotChange]) -> bool {
        write_slots(&self.changed, changes);
        match self.dimensions {
            2 => self.write_objects::<2>(origin, changes),
            _ => self.write_objects::<3>(origin, changes),
        }
    }

    fn write_objects<const D: usize>(&self, origin: [f64; 3], changes: &mut [SlotChange]) -> bool {
        let (origin, mut is_any_out_of_range) = ([origin[0], origin[1], if D == 2 { 0.0 } else { origin[2] }], false);
        for at in 0..changes.len() {
            if let Some(soon) = changes.get(at + AHEAD) {
                self.prefetch(soon.slot);
            }
            let record = self.record_in::<D>(changes[at].slot);
            changes[at].object = match from_origin(record.position(), origin) {
                Some(position) => Object { position, id: record.id(), layers: record.layers(), space: record.space() },
                None => {
                    is_any_out_of_range |= record.id() != NO_ID;
                    Object::NONE
                }
            };
        }
        is_any_out_of_range
    }

    /// Reads every object, and names the lowest id that is too far from the origin.
    pub fn check_range(&self, origin: [f64; 3]) -> Result<()> {
        let records = self.occupied.iter().map(|slot| self.record(slot));
        let fault = records.filter(|record| from_origin(record.position(), origin).is_none()).min_by_key(|at| at.id());
        fault
            .map_or(Ok(()), |record: Record| Err(out_of_range("stored object", record.id(), record.position(), origin)))
    }
}

fn write_slots(slots: &BitSet, changes: &mut [SlotChange]) {
    let mut len = 0;
    // `for_each` compiles to plain nested loops, where `zip` would not.
    slots.iter().for_each(|slot| {
        changes[len].slot = slot;
        len += 1;
    });
}
