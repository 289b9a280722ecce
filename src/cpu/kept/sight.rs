//! Marks an asker's row as lanes of leaves, without ranking more of it than a band.

use super::band::Band;
use super::cover::Ball;
use super::leaf::{LANES, Leaf};
use super::nearest::{self, Nearest, Walk};
use super::probe::{Probe, d2_of, key};
use super::tree::Tree;
use super::views::View;
use crate::error::Result;
use crate::memory::{Allocator, Buffer, ones};
use crate::simd::{Simd, vectorized};
use crate::tick::NO_ID;

/// A band that has missed so often gives way to a search of the tree.
const ATTEMPTS: usize = 3;
/// The ticks for which an asker goes without a cover, after one was too large.
const PAUSE: u32 = 8;
/// Up to this many keys are ranked by counting, which has no branches.
const MOST_COUNTED: usize = 24;

/// The most leaves of a cover. A search of the tree is faster than a scan of more.
fn largest_cover(k: usize) -> usize {
    48 + k / 2
}

/// The most leaves of a view.
pub fn most_leaves(k: usize) -> usize {
    largest_cover(k).max(k)
}

/// One worker's memory.
pub struct SightBuffers {
    words: Buffer<u32>,
    pub keys: Buffer<u64>,
}

impl SightBuffers {
    pub fn new(k: usize, memory: &mut Allocator) -> Result<Self> {
        Ok(Self { words: memory.buffer(4 * most_leaves(k))?, keys: memory.buffer(nearest::room(k))? })
    }
}

/// The first `len` of each list describe a leaf each.
pub struct Sight<'a, S, const D: usize> {
    pub simd: S,
    pub tree: &'a Tree,
    pub len: usize,
    /// In ascending number.
    pub leaves: &'a mut [u32],
    /// They are the view's.
    pub has_same_leaves: bool,
    pub row: &'a mut [u32],
    /// The lanes of the row that may enter the visible set, after [`Self::mark_near`].
    pub near: &'a mut [u32],
    band: &'a mut [u32],
    pub keys: &'a mut [u64],
    pub row_len: usize,
    pub leaves_read: u64,
}

/// The asker's own object, which its row leaves out.
#[derive(Clone, Copy)]
pub struct Own {
    pub leaf: u32,
    pub lane: u32,
}

impl<'a, S: Simd, const D: usize> Sight<'a, S, D> {
    pub fn new(simd: S, tree: &'a Tree, SightBuffers { words, keys }: &'a mut SightBuffers) -> Self {
        let len = words.len() / 4;
        let mut lists = words.chunks_exact_mut(len);
        let [leaves, row, near, band] = std::array::from_fn(|_| lists.next().unwrap_or_default());
        Self { simd, tree, len: 0, leaves, has_same_leaves: false, row, near, band, keys, row_len: 0, leaves_read: 0 }
    }

    /// Finds the leaves and the row. `seen` are the view's leaves.
    #[inline(always)]
    pub fn mark_row(&mut self, probe: &Probe<D>, own: Own, view: &mut View, seen: &[u32]) {
        (self.len, self.has_same_leaves) = (seen.len(), true);
        let (leaves, mut reshaped_at) = (&*self.tree.leaves, 0);
        for (to, &leaf) in self.leaves.iter_mut().zip(seen) {
            (*to, reshaped_at) = (leaf, reshaped_at.max(leaves[leaf as usize].reshaped_at));
        }
        if reshaped_at > view.epoch || probe.k == 0 {
            view.ball = Ball::NONE;
        }
        if probe.k == 0 {
            (self.len, self.has_same_leaves, self.row_len) = (0, false, 0);
            return;
        }
        for _ in 0..ATTEMPTS {
            let limits = view.bands[0].limits(probe.cap);
            if !view.ball.serves(probe, limits[1]) && !self.cover(probe, limits[1], view) {
                break;
            }
            if self.mark_in_band(probe, own, limits, &mut view.bands[0]) {
                return;
            }
            view.bands[0].widen(probe.cap);
        }
        self.mark_by_search(probe, own, view);
    }

    #[inline(never)]
    fn cover(&mut self, probe: &Probe<D>, d2: f32, view: &mut View) -> bool {
        if view.pause > 0 {
            view.pause -= 1;
            return false;
        }
        (view.ball, self.has_same_leaves) = (Ball::around(probe, d2), false);
        let len = view.ball.find_leaves::<D>(self.tree, &mut self.leaves[..largest_cover(probe.k)]);
        (self.len, view.pause) = (len.unwrap_or(0), if len.is_none() { PAUSE } else { 0 });
        len.is_some()
    }

    /// Returns false if the k-th distance is not between the limits.
    #[inline(always)]
    fn mark_in_band(&mut self, probe: &Probe<D>, own: Own, [low, high]: [f32; 2], band: &mut Band) -> bool {
        let (simd, all, len) = (self.simd, &*self.tree.leaves, self.len);
        let (leaves, row, in_band) = (&self.leaves[..len], &mut self.row[..len], &mut self.band[..len]);
        let (mut sure, mut possible) = (0, 0);
        self.leaves_read += len as u64;
        if low == high {
            for (&number, row) in leaves.iter().zip(row) {
                let leaf = &all[number as usize];
                *row = leaf.within(simd, &probe.point, [high])[0] & eligible(simd, leaf, number, probe, own);
                sure += row.count_ones() as usize;
            }
            self.row_len = sure;
            return sure <= probe.k;
        }
        for ((&number, row), in_band) in leaves.iter().zip(&mut *row).zip(&mut *in_band) {
            let leaf = &all[number as usize];
            let ([inner, outer], lanes) =
                (leaf.within(simd, &probe.point, [low, high]), eligible(simd, leaf, number, probe, own));
            (*row, *in_band) = (inner & lanes, outer & !inner & lanes);
            (sure, possible) = (sure + row.count_ones() as usize, possible + (outer & lanes).count_ones() as usize);
        }
        if high == probe.cap && possible < probe.k {
            row.iter_mut().zip(in_band).for_each(|(row, in_band)| *row |= *in_band);
            self.row_len = possible;
            // A row that is nearly full may soon be again.
            if possible < probe.k - probe.k / 8 {
                *band = Band::UNBOUND;
            }
            return true;
        }
        let is_hit = sure < probe.k && probe.k <= possible && possible - sure <= self.keys.len();
        if is_hit {
            band.learn(d2_of(add_nearest(all, leaves, in_band, &probe.point, probe.k - sure, self.keys, row)));
            self.row_len = probe.k;
        }
        is_hit
    }

    #[inline(never)]
    fn mark_by_search(&mut self, probe: &Probe<D>, own: Own, view: &mut View) {
        vectorized!(self.simd, {
            let (simd, tree) = (self.simd, self.tree);
            let nearest = Nearest::search(simd, tree, probe, self.keys);
            self.leaves_read += nearest.leaves_read;
            // Without a guess the ball was that of the cap, and the next will be smaller.
            if nearest.kth().is_some() && view.bands[0].limits(probe.cap)[1] == probe.cap {
                view.pause = 0;
            }
            match nearest.kth() {
                Some(kth) => view.bands[0].learn(d2_of(kth)),
                None => view.bands[0] = Band::UNBOUND,
            }
            let (last, mut walk) = (nearest.kth().unwrap_or(key(probe.cap, NO_ID)), Walk::new(tree));
            (view.ball, self.len, self.has_same_leaves, self.row_len) = (Ball::NONE, 0, false, 0);
            while let Some(number) = walk.next_leaf(probe, last) {
                let (leaf, d2) = (&tree.leaves[number], d2_of(last));
                let [below, up_to] = leaf.within(simd, &probe.point, [d2.next_down(), d2]);
                let tied = ones(up_to & !below).filter(|&lane| leaf.ids[lane % LANES] <= last as u32);
                let lanes = tied.fold(below, |lanes, lane| lanes | 1 << lane);
                let lanes = lanes & eligible(simd, leaf, number as u32, probe, own);
                self.keys[self.len] = (number as u64) << 32 | u64::from(lanes);
                self.len += usize::from(lanes != 0);
                self.row_len += lanes.count_ones() as usize;
            }
            self.keys[..self.len].sort_unstable();
            for (at, &pair) in self.keys[..self.len].iter().enumerate() {
                (self.leaves[at], self.row[at]) = ((pair >> 32) as u32, pair as u32);
            }
        })
    }

    /// Marks the first `enter_k` of the row that are within `enter_d2`.
    #[inline(always)]
    pub fn mark_near(&mut self, probe: &Probe<D>, enter_k: usize, enter_d2: f32, band: &mut Band) {
        let (simd, all, len) = (self.simd, &*self.tree.leaves, self.len);
        let (leaves, row) = (&self.leaves[..len], &self.row[..len]);
        let (near, in_band) = (&mut self.near[..len], &mut self.band[..len]);
        near.copy_from_slice(row);
        if self.row_len > enter_k {
            let (limits, mut sure, mut possible) = (band.limits(probe.cap), 0, 0);
            for ((&number, near), in_band) in leaves.iter().zip(&mut *near).zip(&mut *in_band) {
                let [inner, outer] = all[number as usize].within(simd, &probe.point, limits);
                (*near, *in_band) = (inner & *near, outer & !inner & *near);
                (sure, possible) = (sure + near.count_ones(), possible + (*near | *in_band).count_ones());
            }
            if !(sure as usize + 1..=possible as usize).contains(&enter_k) {
                near.fill(0);
                in_band.copy_from_slice(row);
                sure = 0;
            }
            let wanted = enter_k - sure as usize;
            band.learn(d2_of(add_nearest(all, leaves, in_band, &probe.point, wanted, self.keys, near)));
        }
        if enter_d2 < probe.cap {
            for (&number, near) in leaves.iter().zip(near) {
                *near &= all[number as usize].within(simd, &probe.point, [enter_d2])[0];
            }
        }
    }
}

#[inline(always)]
fn eligible<S: Simd, const D: usize>(simd: S, leaf: &Leaf, number: u32, probe: &Probe<D>, own: Own) -> u32 {
    leaf.matching(simd, probe) & !(u32::from(number == own.leaf) << own.lane)
}

/// Adds the `wanted` nearest of the lanes in `band` to `chosen`, and returns the last one's key.
#[inline(always)]
fn add_nearest<const D: usize>(
    all: &[Leaf],
    leaves: &[u32],
    band: &[u32],
    point: &[f32; D],
    wanted: usize,
    keys: &mut [u64],
    chosen: &mut [u32],
) -> u64 {
    let (mut places, mut len) = ([0u32; MOST_COUNTED], 0);
    for (at, (&number, &lanes)) in leaves.iter().zip(band).enumerate() {
        for lane in ones(lanes) {
            keys[len] = all[number as usize].key(lane, point);
            places[len.min(MOST_COUNTED - 1)] = (at * LANES + lane) as u32;
            len += 1;
        }
    }
    if len <= MOST_COUNTED {
        let mut last = 0;
        for (&key, &place) in keys[..len].iter().zip(&places) {
            // No key has its top bit set, and vectors compare signed numbers.
            let is_chosen = keys[..len].iter().filter(|&&other| (other as i64) < key as i64).count() < wanted;
            chosen[place as usize / LANES] |= u32::from(is_chosen) << (place as usize % LANES);
            last = last.max(if is_chosen { key } else { 0 });
        }
        return last;
    }
    let last = *keys[..len].select_nth_unstable(wanted - 1).1;
    for ((&number, &lanes), chosen) in leaves.iter().zip(band).zip(chosen) {
        ones(lanes).for_each(|lane| *chosen |= u32::from(all[number as usize].key(lane, point) <= last) << lane);
    }
    last
}
