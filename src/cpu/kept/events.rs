//! Enter and leave lists without rows: the events are the lanes in which an asker's sight differs from its view.

use super::band::Band;
use super::cover::Ball;
use super::index::Index;
use super::leaf::{LANES, Leaf};
use super::probe::{Probe, in_order};
use super::sight::{LEAVES_AHEAD, Own, Sight, SightBuffers, most_leaves};
use super::slots::Place;
use super::views::{OpenViews, Seen, View};
use crate::error::Result;
use crate::interest::{OpenSets, Piece, Set, Staying};
use crate::memory::{Allocator, Buffer, ones};
use crate::simd::{Simd, prefetch};
use crate::tick::{ChangeRule, Input, NO_SLOT};
use std::ops::Range;

/// With more lanes gone than this, a hash table of the set is faster than comparing each with each.
const MOST_GONE: usize = 160;

/// One worker's memory.
pub struct EventBuffers {
    pub sight: SightBuffers,
    words: Buffer<u32>,
}

impl EventBuffers {
    pub fn new(k: usize, memory: &mut Allocator) -> Result<Self> {
        Ok(Self { sight: SightBuffers::new(k, memory)?, words: memory.buffer(2 * most_leaves(k))? })
    }
}

/// How much a piece of work read and found.
#[derive(Default)]
pub struct Tally {
    pub leaves_read: u64,
    pub neighbours: u64,
    /// The nodes and leaves that searches of the tree came to.
    pub steps: u64,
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
        let EventBuffers { sight, words } = buffers;
        let (sight, mut tally) = (&mut Sight::<S, D>::new(simd, &self.index.tree, sight), Tally::default());
        let (realigned, changed) = words.split_at_mut(sight.leaves.len());
        let (mut unfinished, staying) = (None, &mut [0; _]);
        let gone = &mut Gone { ids: [0; _], len: 0, moved_out: 0 };
        for row in piece.rows.clone() {
            self.prefetch_after::<D>(row, piece);
            sets.prefetch_after(row);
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
            tally.neighbours += sight.row_len as u64;
            // A first look always searches, and says nothing of the next.
            tally.steps += std::mem::take(&mut sight.steps) * u64::from(view.epoch != 0);

            (gone.len, gone.moved_out) = (0, 0);
            let mut has_lanes = view.epoch != 0 && (sight.ids_kept_since <= view.epoch || has_ids(sight, &seen, view));
            let visible = match sight.has_same_leaves {
                true => seen.lanes,
                false => {
                    has_lanes &= realign(sight, &seen, &mut realigned[..sight.len], gone);
                    &mut realigned[..sight.len]
                }
            };
            let mut changes = changed_leaves(sight, visible, changed);
            if has_lanes && sight.has_same_leaves && changes.is_empty() {
                view.epoch = self.index.tree.epoch;
                piece.end_row(row, false);
                continue;
            }
            let firsts = [piece.left.len, piece.entered.len];
            has_lanes = has_lanes && find_leavers(sight, changes, visible, gone);
            if has_lanes {
                gone.ids[..gone.len].iter().for_each(|&id| piece.left.push(id));
            } else {
                remove_leavers_by_ids(sight, &mut set, visible, piece);
                changes = changed_leaves(sight, visible, changed);
            }
            find_newcomers(sight, probe, has_hysteresis, changes, visible, piece);

            view.epoch = self.index.tree.epoch;
            if !sight.has_same_leaves {
                // SAFETY: `seen` is not used again.
                unsafe { self.views.replace(view, &sight.leaves[..sight.len], visible) };
            }
            piece.end_row(row, set.restarted);
            let left = if has_lanes { firsts[0]..piece.left.len } else { 0..0 };
            if !left.is_empty() || firsts[1] < piece.entered.len {
                set.prefetch(!left.is_empty());
                let change = SetChange { set, left, entered: firsts[1]..piece.entered.len };
                if let Some(earlier) = unfinished.replace(change) {
                    earlier.finish(simd, piece, staying);
                }
            }
        }
        if let Some(last) = unfinished {
            last.finish(simd, piece, staying);
        }
        Tally { leaves_read: sight.leaves_read, ..tally }
    }

    #[inline(always)]
    fn own(&self, row: usize) -> Own {
        let place = self.index.tree.places.get(self.input.query_indices[row] as usize);
        let (leaf, lane) = place.unwrap_or(&Place::NONE).leaf_and_lane();
        Own { leaf: leaf as u32, lane: lane as u32 }
    }

    /// A view leads to its list, and that to its leaves, so each is fetched a few rows before the next.
    #[inline(always)]
    fn prefetch_after<const D: usize>(&self, row: usize, piece: &Piece) {
        let slots = &self.input.set_slots.slots[..piece.rows.end];
        let slot = |ahead: usize| slots.get(row + ahead).copied().filter(|&slot| slot != NO_SLOT);
        if let Some(slot) = slot(6) {
            prefetch(self.views.address(slot));
            prefetch(self.index.tree.places.as_ptr().wrapping_add(self.input.query_indices[row + 6] as usize));
        }
        // SAFETY: the row is of this piece, and is not being worked on.
        let view = |slot| unsafe { &*self.views.view(slot) };
        if let Some(view) = slot(3).map(view) {
            (0..3).for_each(|line| prefetch(self.views.address_of_leaves(view).wrapping_add(16 * line)));
        }
        if let Some(view) = slot(1).map(view) {
            // SAFETY: as above.
            for &leaf in unsafe { self.views.seen(view) }.leaves.iter().take(LEAVES_AHEAD) {
                self.index.tree.leaves[leaf as usize].prefetch::<D>();
            }
        }
    }
}

/// A row's events, as places in its piece's lists. The set takes them a row later, once it is in the cache.
struct SetChange<'a, 'b> {
    set: Set<'a, 'b>,
    left: Range<usize>,
    entered: Range<usize>,
}

impl SetChange<'_, '_> {
    #[inline(always)]
    fn finish<S: Simd>(mut self, simd: S, piece: &mut Piece, staying: &mut Staying) {
        if !self.left.is_empty() {
            self.set.remove(simd, &mut piece.left.ids[self.left], staying);
        }
        self.set.append(&piece.entered.ids[self.entered]);
    }
}

/// The ids in the lanes that an asker no longer sees.
struct Gone {
    ids: [u32; MOST_GONE + LANES],
    len: usize,
    /// So many of the first have left their leaves, and may be seen in others.
    moved_out: usize,
}

impl Gone {
    /// Returns false if they are too many.
    #[inline(always)]
    fn add(&mut self, leaf: &Leaf, lanes: u32) -> bool {
        let (mut len, first) = (self.len, self.len);
        for lane in ones(lanes) {
            self.ids[len] = leaf.ids[lane % LANES];
            len += 1;
        }
        for lane in ones(lanes & !leaf.occupied) {
            self.ids.swap(self.moved_out, first + (lanes & ((1 << lane) - 1)).count_ones() as usize);
            self.moved_out += 1;
        }
        self.len = len;
        len <= MOST_GONE
    }
}

/// Whether the lanes that the view saw still have their ids.
#[inline(always)]
fn has_ids<S, const D: usize>(sight: &Sight<S, D>, seen: &Seen, view: &View) -> bool {
    let is_kept = |leaf: u32| sight.tree.leaves[leaf as usize].ids_kept_since <= view.epoch;
    seen.leaves.iter().zip(&*seen.lanes).all(|(&leaf, &lanes)| lanes == 0 || is_kept(leaf))
}

/// Writes the lanes that were seen in each of the sight's leaves. Those of other leaves are gone.
#[inline(always)]
fn realign<S, const D: usize>(sight: &Sight<S, D>, seen: &Seen, visible: &mut [u32], gone: &mut Gone) -> bool {
    let (leaves, mut at) = (&sight.leaves[..sight.len], 0);
    visible.fill(0);
    for (&number, &lanes) in seen.leaves.iter().zip(&*seen.lanes).filter(|&(_, &lanes)| lanes != 0) {
        while at < leaves.len() && leaves[at] < number {
            at += 1;
        }
        if leaves.get(at) == Some(&number) {
            visible[at] = lanes;
        } else if !gone.add(&sight.tree.leaves[number as usize], lanes) {
            return false;
        }
    }
    true
}

/// The places of the leaves in which the row is not what is visible.
#[inline(always)]
fn changed_leaves<'a, S, const D: usize>(sight: &Sight<S, D>, visible: &[u32], places: &'a mut [u32]) -> &'a [u32] {
    let mut len = 0;
    for (at, (row, seen)) in (0..).zip(sight.row.iter().zip(visible)) {
        places[len] = at;
        len += usize::from(row != seen);
    }
    places[..len].iter().for_each(|&at| sight.tree.leaves[sight.leaves[at as usize] as usize].prefetch_ids());
    &places[..len]
}

/// Leaves only the lanes that stay visible. Returns false if too many go.
#[inline(always)]
fn find_leavers<S: Simd, const D: usize>(
    sight: &Sight<S, D>,
    changes: &[u32],
    visible: &mut [u32],
    gone: &mut Gone,
) -> bool {
    let leaf = |at: usize| &sight.tree.leaves[sight.leaves[at] as usize];
    for at in changes.iter().map(|&at| at as usize) {
        if !gone.add(leaf(at), visible[at] & !sight.row[at]) {
            return false;
        }
        visible[at] &= sight.row[at];
    }
    // An object that only changed lanes is no event.
    for place in (0..gone.moved_out).rev() {
        let id = gone.ids[place];
        for at in changes.iter().map(|&at| at as usize) {
            let lane = leaf(at).lanes_with_id(sight.simd, id) & sight.row[at];
            if lane != 0 {
                (visible[at], gone.len) = (visible[at] | lane, gone.len - 1);
                gone.ids[place] = gone.ids[gone.len];
                break;
            }
        }
    }
    true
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
fn find_newcomers<S: Simd, const D: usize>(
    sight: &mut Sight<S, D>,
    probe: &Probe<D>,
    has_hysteresis: bool,
    changes: &[u32],
    visible: &mut [u32],
    piece: &mut Piece,
) {
    let (near, mut len) = (if has_hysteresis { &*sight.near } else { &*sight.row }, 0);
    for at in changes.iter().map(|&at| at as usize) {
        let leaf = &sight.tree.leaves[sight.leaves[at] as usize];
        for lane in ones(near[at] & !visible[at]) {
            sight.keys[len] = leaf.key(lane, &probe.point);
            len += 1;
        }
        visible[at] |= near[at];
    }
    let ids = &mut piece.entered.ids[piece.entered.len..][..len];
    in_order(&mut sight.keys[..len], |rank, key| ids[rank] = key as u32);
    piece.entered.len += len;
}
