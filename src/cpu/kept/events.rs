//! Enter and leave lists without rows: the events are the lanes in which an asker's sight differs from its view.

use super::band::Band;
use super::cover::Ball;
use super::index::Index;
use super::leaf::LANES;
use super::probe::Probe;
use super::sight::{Own, Sight, SightBuffers, most_leaves};
use super::views::{OpenViews, Seen};
use crate::error::Result;
use crate::interest::{OpenSets, Piece, Set};
use crate::memory::{Allocator, Buffer, ones};
use crate::simd::{Simd, prefetch};
use crate::tick::{ChangeRule, Input, NO_SLOT};

/// With more lanes gone than this, a hash table of the set is faster than comparing each with each.
const MOST_GONE: usize = 160;

/// One worker's memory.
pub struct EventBuffers {
    pub sight: SightBuffers,
    visible: Buffer<u32>,
}

impl EventBuffers {
    pub fn new(k: usize, memory: &mut Allocator) -> Result<Self> {
        Ok(Self { sight: SightBuffers::new(k, memory)?, visible: memory.buffer(most_leaves(k))? })
    }
}

/// How much a piece of work read and found.
#[derive(Default)]
pub struct Tally {
    pub leaves_read: u64,
    pub neighbours: u64,
}

pub struct Lister<'a, 'b> {
    pub index: &'a Index,
    pub input: &'a Input,
    pub rule: ChangeRule,
    pub views: &'a OpenViews<'b>,
}

impl Lister<'_, '_> {
    #[inline(always)]
    pub fn list<S: Simd, const D: usize>(
        &self,
        simd: S,
        buffers: &mut EventBuffers,
        sets: &OpenSets,
        piece: &mut Piece,
    ) -> Tally {
        let (sight, mut neighbours) = (&mut Sight::<S, D>::new(simd, &self.index.tree, &mut buffers.sight), 0);
        let gone = &mut [0; MOST_GONE + LANES];
        for row in piece.rows.clone() {
            self.prefetch_after::<D>(row, piece);
            // SAFETY: each row is in one piece.
            let Some(mut set) = (unsafe { sets.of_row(row) }) else {
                piece.end_row(row, false);
                continue;
            };
            // SAFETY: no other row has this slot.
            let view = unsafe { self.views.view(self.input.set_slots.slots[row]) };
            if set.restarted || view.epoch == 0 {
                (view.epoch, view.ball, view.bands, view.pause) = (0, Ball::NONE, [Band::UNBOUND; 2], 0);
            }
            // SAFETY: as above.
            let (seen, probe) = (unsafe { self.views.seen(view) }, &Probe::of_row(self.input, row));
            sight.mark_row(probe, self.own(row), view, seen.leaves);
            let has_hysteresis = sight.row_len > self.rule.enter_k || self.rule.enter_distance_squared < probe.cap;
            if has_hysteresis {
                sight.mark_near(probe, self.rule.enter_k, self.rule.enter_distance_squared, &mut view.bands[1]);
            }

            let visible = &mut buffers.visible[..sight.len];
            let by_lanes = (view.epoch != 0).then(|| leavers_by_lanes(sight, &seen, view.epoch, visible, gone));
            match by_lanes.flatten() {
                Some(0) => {}
                Some(leavers) => set.remove(simd, &gone[..leavers], &mut piece.left),
                None => remove_leavers_by_ids(sight, &mut set, visible, piece),
            }
            add_newcomers(sight, probe, has_hysteresis, visible, &mut set, piece);

            view.epoch = self.index.tree.epoch;
            if sight.has_same_leaves {
                seen.lanes.copy_from_slice(visible);
            } else {
                // SAFETY: `seen` is not used again.
                unsafe { self.views.replace(view, &sight.leaves[..sight.len], visible) };
            }
            neighbours += sight.row_len as u64;
            piece.end_row(row, set.restarted);
        }
        Tally { leaves_read: sight.leaves_read, neighbours }
    }

    #[inline(always)]
    fn own(&self, row: usize) -> Own {
        let entry = self.index.tree.entries.get(self.input.query_indices[row] as usize).filter(|at| at.is_present());
        let (leaf, lane) = entry.map_or((usize::MAX, 0), |entry| entry.leaf_and_lane());
        Own { leaf: leaf as u32, lane: lane as u32 }
    }

    /// A view leads to its list, and that to its leaves, so each is fetched a few rows before the next.
    #[inline(always)]
    fn prefetch_after<const D: usize>(&self, row: usize, piece: &Piece) {
        let slots = &self.input.set_slots.slots[..piece.rows.end];
        let slot = |ahead: usize| slots.get(row + ahead).copied().filter(|&slot| slot != NO_SLOT);
        if let Some(slot) = slot(6) {
            prefetch(self.views.address(slot));
            prefetch(self.index.tree.entries.as_ptr().wrapping_add(self.input.query_indices[row + 6] as usize));
        }
        // SAFETY: the row is of this piece, and is not being worked on.
        let view = |slot| unsafe { &*self.views.view(slot) };
        if let Some(view) = slot(3).map(view) {
            (0..3).for_each(|line| prefetch(self.views.address_of_leaves(view).wrapping_add(16 * line)));
        }
        if let Some(view) = slot(1).filter(|_| self.index.is_large()).map(view) {
            // SAFETY: as above.
            for &leaf in unsafe { self.views.seen(view) }.leaves {
                self.index.tree.leaves[leaf as usize].prefetch::<D>();
            }
        }
    }
}

/// Writes the lanes of the row that stay visible, and the ids that leave, and returns how many those are. `None` if the
/// lanes of the view, which is of that `epoch`, cannot tell.
#[inline(always)]
fn leavers_by_lanes<S: Simd, const D: usize>(
    sight: &Sight<S, D>,
    seen: &Seen,
    epoch: u32,
    visible: &mut [u32],
    gone: &mut [u32; MOST_GONE + LANES],
) -> Option<usize> {
    let (all, leaves, row) = (&*sight.tree.leaves, &sight.leaves[..sight.len], &sight.row[..sight.len]);
    let (mut len, mut at, mut has_any_moved_out) = (0, 0, false);
    if !sight.has_same_leaves {
        visible.fill(0);
    }
    for (&number, &lanes) in seen.leaves.iter().zip(&*seen.lanes) {
        while at < leaves.len() && leaves[at] < number {
            at += 1;
        }
        let (leaf, mut stay) = (&all[number as usize], 0);
        if leaves.get(at) == Some(&number) {
            stay = lanes & row[at];
            visible[at] = stay;
            at += 1;
        }
        if leaf.ids_kept_since > epoch && lanes != 0 {
            return None;
        }
        if lanes != stay {
            has_any_moved_out |= lanes & !leaf.occupied != 0;
            for lane in ones(lanes & !stay) {
                gone[len] = leaf.ids[lane % LANES];
                len += 1;
            }
            if len > MOST_GONE {
                return None;
            }
        }
    }
    if !has_any_moved_out {
        return Some(len);
    }
    // An object that only changed lanes is no event.
    for ((&number, &row), visible) in leaves.iter().zip(row).zip(visible).filter(|&((_, &row), ref at)| row != **at) {
        let (leaf, mut at) = (&all[number as usize], 0);
        while at < len {
            let lane = leaf.lanes_with_id(sight.simd, gone[at]) & row;
            if lane == 0 {
                at += 1;
            } else {
                (*visible, len) = (*visible | lane, len - 1);
                gone[at] = gone[len];
            }
        }
    }
    Some(len)
}

#[inline(never)]
fn remove_leavers_by_ids<S, const D: usize>(
    sight: &Sight<S, D>,
    set: &mut Set,
    visible: &mut [u32],
    piece: &mut Piece,
) {
    if set.ids().is_empty() {
        return visible.fill(0);
    }
    set.keep_marked(&mut piece.table, &mut piece.left, |marks| {
        for ((&number, &row), visible) in sight.leaves.iter().zip(&*sight.row).zip(visible) {
            let ids = &sight.tree.leaves[number as usize].ids;
            *visible = ones(row).fold(0, |lanes, lane| lanes | u32::from(marks.mark(ids[lane % LANES])) << lane);
        }
    });
}

#[inline(always)]
fn add_newcomers<S: Simd, const D: usize>(
    sight: &mut Sight<S, D>,
    probe: &Probe<D>,
    has_hysteresis: bool,
    visible: &mut [u32],
    set: &mut Set,
    piece: &mut Piece,
) {
    let (near, mut len) = (if has_hysteresis { &*sight.near } else { &*sight.row }, 0);
    for ((&number, &near), visible) in sight.leaves.iter().zip(near).zip(visible) {
        for lane in ones(near & !*visible) {
            sight.keys[len] = sight.tree.leaves[number as usize].key(lane, &probe.point);
            len += 1;
        }
        *visible |= near;
    }
    if len > 0 {
        let (keys, first) = (&mut sight.keys[..len], piece.entered.len);
        keys.sort_unstable();
        keys.iter().for_each(|&key| piece.entered.push(key as u32));
        set.append(&piece.entered.ids[first..][..len]);
    }
}
