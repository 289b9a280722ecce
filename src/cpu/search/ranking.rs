//! Ranks the candidates for every lane at once, by rough keys. Dropping a d2's lowest bits keeps
//! its order, so only neighbours that round alike need a second look.

use super::candidates::{self, Candidates};
use super::lowest::{self, Lowest};
use super::neighbours::Neighbours;
use super::networks::{BLOCK, Order, Rough};
use super::packet::Packet;
use super::records::{Record, Records};
use crate::simd::{LOOKUPS, MAX_LANES, Simd, in_chunks, per_axis};
use std::ops::Range;

/// Keys that are made between two tests of the loop's end.
const STRIDE: usize = 4;

/// The most keys that are made before they are sorted.
fn run_len(k: usize) -> usize {
    if k <= 2 * BLOCK { 256 } else { lowest::room(k) }
}

/// The words of storage that a ranking needs, for this k or a smaller one.
pub fn room(k: usize, capacity: usize) -> usize {
    candidates::room(capacity) + MAX_LANES * (lowest::room(k) + run_len(k).max(run_len(1)) + BLOCK)
}

pub struct Ranking<'a, S: Simd> {
    k: usize,
    lowest: Lowest<'a, Rough<S>>,
    keys: &'a mut [S::Vector],
    records: &'a mut [Record],
    /// The bits of a key that hold the slot.
    slot_bits: u32,
}

impl<'a, S: Simd> Ranking<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, k: usize, capacity: usize, storage: &'a mut [u32]) -> Self {
        let (records, vectors) = storage.split_at_mut(candidates::room(capacity));
        let (best, keys) = bytemuck::cast_slice_mut(vectors).split_at_mut(lowest::room(k));
        let (lowest, records) = (Lowest::new(Rough(simd), k, best), records.as_chunks_mut().0);
        Self { k, lowest, keys: &mut keys[..run_len(k) + BLOCK], records, slot_bits: 0 }
    }

    /// Starts on a packet that will have at most so many slots. Fewer make for fewer ties.
    #[inline(always)]
    pub fn begin(&mut self, slots: usize) {
        self.lowest.clear();
        self.slot_bits = slots.next_power_of_two() as u32 - 1;
    }

    /// Takes in these objects, or returns false if the keys cannot hold their slots.
    #[inline(always)]
    pub fn take<const D: usize>(
        &mut self,
        packet: &mut Packet<S, D>,
        candidates: &Candidates<D>,
        slots: Range<usize>,
    ) -> bool {
        if slots.end > self.slot_bits as usize + 1 {
            return false;
        }
        packet.distances += (slots.len() * packet.len) as u64;
        let (simd, longest) = (packet.simd, self.keys.len() - BLOCK);
        let (asking, absent) = (packet.asking, Rough(simd).absent());
        let (d2_bits, one) = (simd.splat_bits(!self.slot_bits), simd.splat_bits(1));
        let mut first = slots.start;
        while first < slots.end || self.lowest.is_empty() {
            let len = longest.min(slots.end - first);
            let padded = len.next_multiple_of(STRIDE);
            let (axes, ids) = candidates.tables(first..first + padded);
            let ids = ids.as_chunks::<STRIDE>().0;
            let axes = in_chunks::<_, D, STRIDE>(axes, ids.len());
            let mut slot = simd.splat_bits(first as u32);
            for (at, keys) in self.keys.as_chunks_mut::<STRIDE>().0[..ids.len()].iter_mut().enumerate() {
                for (offset, key) in keys.iter_mut().enumerate() {
                    let d2 = asking.d2_to(simd, per_axis(|axis| axes[axis][at][offset]));
                    let is_asker = simd.same_bits(simd.splat_bits(ids[at][offset]), asking.ids);
                    *key = simd.select(is_asker, absent, simd.or(simd.and(d2, d2_bits), slot));
                    slot = simd.add_words(slot, one);
                }
            }
            self.keys[len..][..BLOCK].fill(absent);
            let whole = self.lowest.whole_batches(len.max(1));
            self.lowest.absorb(&mut self.keys[..whole]);
            first += len;
        }
        true
    }

    /// For each lane, a d2 that no neighbour exceeds.
    #[inline(always)]
    pub fn bounds<const D: usize>(&self, packet: &Packet<S, D>) -> S::Vector {
        let simd = packet.simd;
        simd.lower_words(simd.or(self.lowest.keys()[self.k - 1], simd.splat_bits(self.slot_bits)), packet.caps)
    }

    /// Writes the id and the exact d2 of the object that each key stands for.
    #[inline(always)]
    fn look_up<const D: usize>(
        &mut self,
        packet: &Packet<S, D>,
        candidates: &Candidates<D>,
        found: &mut Neighbours<S>,
    ) {
        let (simd, asking, tables) = (packet.simd, packet.asking, candidates.whole_tables());
        let (keys, slot_bits) = (self.lowest.keys(), simd.splat_bits(self.slot_bits));
        let ranks = found.d2.as_chunks_mut::<LOOKUPS>().0.iter_mut().zip(found.ids.as_chunks_mut::<LOOKUPS>().0);
        'permuted: {
            for (keys, (d2, ids)) in keys[..self.k.next_multiple_of(LOOKUPS)].as_chunks().0.iter().zip(ranks) {
                let mut slots: [_; LOOKUPS] = *keys;
                for slot in &mut slots {
                    *slot = simd.and(*slot, slot_bits);
                }
                let Some(entries) = simd.look_up(tables, slots) else { break 'permuted };
                for (at, (position, id)) in entries.into_iter().enumerate() {
                    (d2[at], ids[at]) = (asking.d2_to_each(simd, position), id);
                }
            }
            return;
        }
        let records = Records::of(simd, tables, self.records);
        for (&key, (d2, id)) in keys[..self.k].iter().zip(found.d2.iter_mut().zip(&mut *found.ids)) {
            let entry = records.look_up(simd, simd.and(key, slot_bits));
            (*d2, *id) = (asking.d2_to_each(simd, entry.0), entry.1);
        }
    }

    /// Turns the keys into exact neighbours, or returns false if there are too many ties for that.
    #[inline(always)]
    pub fn finish<const D: usize>(
        &mut self,
        packet: &Packet<S, D>,
        candidates: &Candidates<D>,
        found: &mut Neighbours<S>,
    ) -> bool {
        let (simd, asking, d2_bits) = (packet.simd, packet.asking, packet.simd.splat_bits(!self.slot_bits));
        self.look_up(packet, candidates, found);
        if !found.restore_order(simd) {
            return false;
        }

        let last = self.lowest.keys()[self.k - 1];
        let rounded = simd.and(last, d2_bits);
        let is_tied = simd.same_bits(rounded, simd.and(self.lowest.next_after(self.k), d2_bits));
        if simd.bits(is_tied) & simd.bits(simd.at_most(rounded, packet.caps)) == 0 {
            return true;
        }
        // Objects that round as the last one does were cut off by their slots, which mean nothing.
        let (bounds, (axes, ids)) = (self.bounds(packet), candidates.tables(0..candidates.len));
        for (slot, &id) in ids.iter().enumerate().skip(Candidates::<D>::FIRST) {
            let (d2, id) = (asking.d2_to(simd, per_axis(|axis| axes[axis][slot])), simd.splat_bits(id));
            let is_kept = simd.words_at_most(simd.or(simd.and(d2, d2_bits), simd.splat_bits(slot as u32)), last);
            let was_cut = simd.unless_same(simd.unless(simd.at_most(d2, bounds), is_kept), id, asking.ids);
            if simd.bits(was_cut) != 0 && !found.insert(simd, simd.select(was_cut, d2, Rough(simd).absent()), id) {
                return false;
            }
        }
        true
    }
}
