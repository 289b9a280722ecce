//! Keeps the host's sets equal to a device's, from the lists alone.

use super::TickSets;
use super::sets::OpenSets;
use crate::error::Result;
use crate::threads::ThreadPool;
use crate::tick::{Lists, SetSlots};

const PIECE_ROWS: usize = 1 << 10;

pub fn follow(pool: &ThreadPool, sets: &TickSets, set_slots: &SetSlots, lists: &Lists) -> Result<()> {
    sets.open().change(sets.tick, set_slots, |sets| apply(pool, sets, set_slots.slots.len(), lists))
}

fn apply(pool: &ThreadPool, sets: &OpenSets, rows: usize, lists: &Lists) -> Result<()> {
    pool.share((0..rows).step_by(PIECE_ROWS), |_, first| {
        for row in first..rows.min(first + PIECE_ROWS) {
            // SAFETY: each row is in one piece.
            let Some(set) = (unsafe { sets.of_row(row) }) else { continue };
            let (stayed, entered) =
                (remove(&mut set.ids[..*set.len as usize], lists.left.of_row(row)), lists.entered.of_row(row));
            set.ids[stayed..][..entered.len()].copy_from_slice(entered);
            *set.len = (stayed + entered.len()) as u32;
        }
    })
}

/// `left` is in the set's order. Returns how many stay.
fn remove(set: &mut [u32], left: &[u32]) -> usize {
    if left.is_empty() || left.len() == set.len() {
        return set.len() - left.len();
    }
    let mut gone = 0;
    for at in 0..set.len() {
        let id = set[at];
        set[at - gone] = id;
        gone += usize::from(left.get(gone) == Some(&id));
    }
    set.len() - gone
}
