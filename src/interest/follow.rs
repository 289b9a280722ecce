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
            sets.prefetch_after(row);
            // SAFETY: each row is in one piece.
            let Some(mut set) = (unsafe { sets.of_row(row) }) else { continue };
            let len = set.len();
            let stayed = remove(&mut set.room[..len], lists.left.of_row(row));
            set.set_len(stayed);
            set.append(lists.entered.of_row(row));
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
