//! One row's effect on one visible set. Short rows compare all pairs in vectors, and long ones use a hash table.

use super::sets::Set;
use crate::memory::ones;
use crate::simd::{MAX_LANES, Simd, lanes};
use crate::tick::{MAX_K, NO_ID};

/// Above this many vectors in a row, the table is faster.
const MOST_VECTORS: usize = 8;
/// At least three quarters of the table are empty.
const TABLE_SPREAD: usize = 4;

/// Room for a bit for each id of a set.
pub type Staying = [u16; MAX_K as usize / MAX_LANES];

pub struct Row<'a> {
    /// The row, and whatever follows it.
    pub ids: &'a [u32],
    pub count: usize,
    /// How many of the first may enter.
    pub near: usize,
    pub may_repeat: bool,
}

/// A list that is being written, with a vector's room past its end.
pub struct Tail<'a> {
    pub ids: &'a mut [u32],
    pub len: usize,
}

impl Tail<'_> {
    #[inline(always)]
    pub fn push(&mut self, id: u32) {
        self.ids[self.len] = id;
        self.len += 1;
    }

    #[inline(always)]
    fn push_lanes<S: Simd>(&mut self, simd: S, chosen: u32, ids: S::Vector) {
        simd.store_chosen(&mut self.ids[self.len..], chosen, ids);
        self.len += chosen.count_ones() as usize;
    }
}

/// Moves `set[..len]` on, adds to the lists, and returns the set's new length. `set` is whole vectors long.
#[inline(always)]
pub fn advance<S: Simd>(
    simd: S,
    table: &mut Table,
    row: &Row,
    (set, len): (&mut [u32], usize),
    [entered, left]: [&mut Tail; 2],
) -> usize {
    let (mut stayed, first_entered) = (Tail { ids: set, len: 0 }, entered.len);
    if row.count <= MOST_VECTORS * S::LANES {
        by_all_pairs(simd, row, len, &mut stayed, entered, left);
    } else {
        table.sort_out(row, len, &mut stayed, entered, left);
    }
    let len = stayed.len + entered.len - first_entered;
    for (to, from) in stayed.ids[stayed.len..len].chunks_mut(S::LANES).zip((first_entered..).step_by(S::LANES)) {
        simd.store_first(to, simd.load(&entered.ids[from..]));
    }
    len
}

impl Set<'_, '_> {
    /// Takes out these ids, which it holds, and puts them in its own order.
    #[inline(always)]
    pub fn remove<S: Simd>(&mut self, simd: S, ids: &mut [u32], staying: &mut Staying) {
        let (len, mut first_changed) = (self.len(), usize::MAX);
        let blocks = self.room[..len.next_multiple_of(MAX_LANES)].as_chunks::<MAX_LANES>().0;
        // Marking first lets the ids before the first leaver stay where they are.
        for (at, (block, staying)) in blocks.iter().zip(&mut *staying).enumerate() {
            let vector = |number: usize| simd.load(&block[number * S::LANES % MAX_LANES..]);
            let mut absent = [simd.same_bits(vector(0), vector(0)); MAX_LANES / 4];
            for &id in &*ids {
                for (number, absent) in absent.iter_mut().enumerate().take(MAX_LANES / S::LANES) {
                    *absent = simd.unless_same(*absent, vector(number), simd.splat_bits(id));
                }
            }
            *staying = (0..MAX_LANES / S::LANES).map(|at| (simd.bits(absent[at]) << (at * S::LANES)) as u16).sum();
            first_changed = first_changed.min(if *staying == u16::MAX { usize::MAX } else { at * MAX_LANES });
        }
        let (mut stayed, mut left) = (Tail { ids: self.room, len: first_changed }, ids.iter_mut());
        for first in (first_changed..len).step_by(S::LANES) {
            let (old, used) = (simd.load(&stayed.ids[first..]), first_lanes::<S>(len - first));
            let stays = u32::from(staying[first / MAX_LANES]) >> (first % MAX_LANES);
            ones(used & !stays).zip(&mut left).for_each(|(lane, id)| *id = stayed.ids[first + lane]);
            stayed.push_lanes(simd, used & stays, old);
        }
        let len = stayed.len;
        self.set_len(len);
    }

    /// Moves to `left` the ids that `find` does not mark.
    #[inline(always)]
    pub fn keep_marked(&mut self, table: &mut Table, left: &mut Tail, find: impl FnOnce(&mut Marks)) {
        let (len, mut marks) = (self.len(), table.holding(self.ids()));
        find(&mut marks);
        let mut stayed = Tail { ids: self.room, len: 0 };
        for at in 0..len {
            let id = stayed.ids[at];
            if marks.is_marked[place_of(marks.ids, id)] != 0 { stayed.push(id) } else { left.push(id) }
        }
        let len = stayed.len;
        self.set_len(len);
    }
}

/// `stayed` starts out holding the `len` old ids, and is compacted in place.
#[inline(always)]
fn by_all_pairs<S: Simd>(simd: S, row: &Row, len: usize, stayed: &mut Tail, entered: &mut Tail, left: &mut Tail) {
    for first in (0..len).step_by(S::LANES) {
        let (old, used) = (simd.load(&stayed.ids[first..]), first_lanes::<S>(len - first));
        let gone = absent_from(simd, old, &row.ids[..row.count]);
        stayed.push_lanes(simd, used & !gone, old);
        left.push_lanes(simd, used & gone, old);
    }
    if stayed.len == row.count {
        return;
    }
    let first_entered = entered.len;
    for first in (0..row.near).step_by(S::LANES) {
        let ids = load_padded(simd, &row.ids[first..]);
        let mut new = first_lanes::<S>(row.near - first) & absent_from(simd, ids, &stayed.ids[..stayed.len]);
        if row.may_repeat && new != 0 {
            new &= absent_from(simd, ids, &entered.ids[first_entered..entered.len]) & !repeated_lanes(simd, ids);
        }
        entered.push_lanes(simd, new, ids);
    }
}

#[inline(always)]
fn first_lanes<S: Simd>(count: usize) -> u32 {
    (1 << count.min(S::LANES)) - 1
}

#[inline(always)]
fn load_padded<S: Simd>(simd: S, ids: &[u32]) -> S::Vector {
    if ids.len() >= S::LANES {
        return simd.load(ids);
    }
    let mut vector = simd.splat_bits(NO_ID);
    bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector))[..ids.len()].copy_from_slice(ids);
    vector
}

/// The lanes of `ids` that `list` does not hold.
#[inline(always)]
fn absent_from<S: Simd>(simd: S, ids: S::Vector, list: &[u32]) -> u32 {
    // Four masks, so that a step does not wait for the one before.
    let mut absent = [simd.same_bits(ids, ids); 4];
    let (groups, rest) = list.as_chunks::<4>();
    for group in groups {
        for (absent, &id) in absent.iter_mut().zip(group) {
            *absent = simd.unless_same(*absent, ids, simd.splat_bits(id));
        }
    }
    for &id in rest {
        absent[0] = simd.unless_same(absent[0], ids, simd.splat_bits(id));
    }
    simd.bits(absent[0]) & simd.bits(absent[1]) & simd.bits(absent[2]) & simd.bits(absent[3])
}

/// The lanes that equal an earlier one.
#[inline(always)]
fn repeated_lanes<S: Simd>(simd: S, ids: S::Vector) -> u32 {
    let mut repeated = 0;
    for (lane, &id) in lanes::<S>(&ids).iter().enumerate() {
        repeated |= simd.bits(simd.same_bits(ids, simd.splat_bits(id))) & (!1 << lane);
    }
    repeated
}

/// The ids of one row, with linear probing.
pub struct Table<'a> {
    ids: &'a mut [u32],
    is_marked: &'a mut [u8],
}

/// The part of a table that is in use.
pub struct Marks<'a> {
    ids: &'a [u32],
    is_marked: &'a mut [u8],
}

impl Marks<'_> {
    /// Returns whether the table holds `id`.
    #[inline(always)]
    pub fn mark(&mut self, id: u32) -> bool {
        let place = place_of(self.ids, id);
        self.is_marked[place] = 1;
        self.ids[place] == id
    }
}

impl<'a> Table<'a> {
    /// The words of storage for rows up to this long.
    pub fn room(longest_row: usize) -> usize {
        (TABLE_SPREAD * longest_row).next_power_of_two() / 4 * 5
    }

    pub fn new(storage: &'a mut [u32]) -> Self {
        let (ids, is_marked) = storage.split_at_mut(storage.len() / 5 * 4);
        Self { ids, is_marked: bytemuck::cast_slice_mut(is_marked) }
    }

    #[inline(always)]
    fn holding(&mut self, held: &[u32]) -> Marks<'_> {
        let size = (TABLE_SPREAD * held.len().max(1)).next_power_of_two();
        let (ids, is_marked) = (&mut self.ids[..size], &mut self.is_marked[..size]);
        ids.fill(NO_ID);
        is_marked.fill(0);
        for &id in held {
            ids[place_of(ids, id)] = id;
        }
        Marks { ids, is_marked }
    }

    /// As [`by_all_pairs`].
    fn sort_out(&mut self, row: &Row, len: usize, stayed: &mut Tail, entered: &mut Tail, left: &mut Tail) {
        let mut marks = self.holding(&row.ids[..row.count]);
        for at in 0..len {
            let id = stayed.ids[at];
            if marks.mark(id) { stayed.push(id) } else { left.push(id) }
        }
        for &id in &row.ids[..row.near] {
            if std::mem::replace(&mut marks.is_marked[place_of(marks.ids, id)], 1) == 0 {
                entered.push(id);
            }
        }
    }
}

/// Where `id` is, or would go.
#[inline(always)]
fn place_of(table: &[u32], id: u32) -> usize {
    let mut place = (id.wrapping_mul(0x9E37_79B1) >> (u32::BITS - table.len().ilog2())) as usize;
    while table[place] != id && table[place] != NO_ID {
        place = (place + 1) & (table.len() - 1);
    }
    place
}
