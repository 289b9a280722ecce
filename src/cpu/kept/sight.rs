//! Marks an asker's row as lanes of leaves, without ranking more of it than a band.

use super::band::Band;
use super::bounds::Bounds;
use super::cover::Ball;
use super::leaf::{LANES, Leaf};
use super::nearest::{self, Nearest, Walk};
use super::probe::{MOST_COUNTED, Probe, d2_of, key};
use super::tree::Tree;
use super::views::View;
use crate::error::Error;
use crate::memory::{Allocator, Buffer, ones};
use crate::simd::{Simd, vectorized};
use crate::tick::NO_ID;

/// A band that has missed so often gives way to a search of the tree.
const ATTEMPTS: usize = 3;
/// The processor drops the prefetches of a longer burst.
pub const LEAVES_AHEAD: usize = 5;
/// The ticks for which an asker goes without a cover, after one was too large.
const PAUSE: u32 = 24;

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
    pub fn new(k: usize, memory: &mut Allocator) -> Result<Self, Error> {
        Ok(Self { words: memory.buffer(4 * most_leaves(k))?, keys: memory.buffer(nearest::room(k))? })
    }
}

/// The first `len` of each list describe a leaf each.
pub struct Sight<'a, S, const D: usize> {
    pub simd: S,
    pub tree: &'a Tree,
    everything: Bounds,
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
    /// The latest among the view's leaves.
    pub ids_kept_since: u32,
    pub leaves_read: u64,
    pub steps: u64,
}

/// Why a band did not give the row.
enum Miss {
    /// The k-th distance is not in it.
    Outside,
    /// It holds too many to rank, as on a pile.
    Crowded,
}

/// The asker's own object, which its row leaves out.
#[derive(Clone, Copy)]
pub struct Own {
    pub leaf: u32,
    pub lane: u32,
}

impl Own {
    #[inline(always)]
    fn left_out_of(self, leaf: u32, lanes: u32) -> u32 {
        lanes & if leaf == self.leaf { !(1 << self.lane) } else { u32::MAX }
    }
}

impl<'a, S: Simd, const D: usize> Sight<'a, S, D> {
    pub fn new(simd: S, tree: &'a Tree, SightBuffers { words, keys }: &'a mut SightBuffers) -> Self {
        let len = words.len() / 4;
        let mut lists = words.chunks_exact_mut(len);
        let [leaves, row, near, band] = std::array::from_fn(|_| lists.next().unwrap_or_default());
        let (len, has_same_leaves, row_len, ids_kept_since, leaves_read, steps) = Default::default();
        let everything = *tree.bounds(tree.root);
        Self {
            simd,
            tree,
            everything,
            len,
            leaves,
            has_same_leaves,
            row,
            near,
            band,
            keys,
            row_len,
            ids_kept_since,
            leaves_read,
            steps,
        }
    }

    /// Finds the leaves and the row. `seen` are the view's leaves.
    #[inline(always)]
    pub fn mark_row(&mut self, probe: &Probe<D>, own: Own, view: &mut View, seen: &[u32]) {
        (self.len, self.has_same_leaves) = (seen.len(), true);
        let (leaves, mut reshaped_at, mut ids_kept_since) = (&*self.tree.leaves, 0, 0);
        for (to, &number) in self.leaves.iter_mut().zip(seen) {
            let leaf = &leaves[number as usize];
            (reshaped_at, ids_kept_since) =
                (reshaped_at.max(leaf.reshaped_at), ids_kept_since.max(leaf.ids_kept_since));
            *to = number;
        }
        self.ids_kept_since = ids_kept_since;
        if reshaped_at > view.epoch || probe.k == 0 {
            view.ball.empty();
        }
        if probe.k == 0 {
            (self.len, self.has_same_leaves, self.row_len) = (0, false, 0);
            return;
        }
        let mut guess = view.bands[0];
        for _ in 0..ATTEMPTS {
            let limits = guess.limits(probe.cap);
            if !view.ball.serves(probe, limits[1]) && !self.cover(probe, limits[1], view) {
                break;
            }
            match self.mark_in_band(probe, own, limits, &mut view.bands[0]) {
                Ok(()) => return,
                Err(Miss::Outside) => guess.widen(probe.cap),
                Err(Miss::Crowded) => {
                    view.pause = PAUSE;
                    break;
                }
            }
        }
        self.mark_by_search(probe, own, view);
    }

    #[inline(never)]
    fn cover(&mut self, probe: &Probe<D>, d2: f32, view: &mut View) -> bool {
        if view.pause > 0 {
            view.pause -= 1;
            return false;
        }
        (view.ball, self.has_same_leaves) = (view.ball.moved_to(probe, d2, self.tree.epoch), false);
        let len =
            view.ball.find_leaves::<D>(self.tree, &mut self.leaves[..largest_cover(probe.k)], Leaf::prefetch::<D>);
        (self.len, view.pause) = (len.unwrap_or(0), if len.is_none() { PAUSE } else { 0 });
        self.leaves[..self.len].sort_unstable();
        len.is_some()
    }

    #[inline(always)]
    fn mark_in_band(&mut self, probe: &Probe<D>, own: Own, [low, high]: [f32; 2], band: &mut Band) -> Result<(), Miss> {
        let (simd, all, len) = (self.simd, &*self.tree.leaves, self.len);
        let (leaves, row, in_band) = (&self.leaves[..len], &mut self.row[..len], &mut self.band[..len]);
        let (mut sure, mut possible, probe) = (0, 0, *probe);
        let is_unfiltered = self.everything.all_match(&probe);
        self.leaves_read += len as u64;
        if low == high {
            for (at, (&number, row)) in leaves.iter().zip(row).enumerate() {
                let leaf = leaf_on_the_way::<D>(all, leaves, at);
                *row = leaf.within(simd, &probe.point, [high])[0]
                    & own.left_out_of(number, matching(simd, leaf, &probe, is_unfiltered));
                sure += row.count_ones() as usize;
            }
            self.row_len = sure;
            return if sure <= probe.k { Ok(()) } else { Err(Miss::Outside) };
        }
        for (at, ((&number, row), in_band)) in leaves.iter().zip(&mut *row).zip(&mut *in_band).enumerate() {
            let leaf = leaf_on_the_way::<D>(all, leaves, at);
            let ([inner, outer], lanes) = (
                leaf.within(simd, &probe.point, [low, high]),
                own.left_out_of(number, matching(simd, leaf, &probe, is_unfiltered)),
            );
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
            return Ok(());
        }
        if !(sure + 1..=possible).contains(&probe.k) {
            return Err(Miss::Outside);
        }
        if possible - sure > self.keys.len() {
            return Err(Miss::Crowded);
        }
        band.learn(add_nearest(all, leaves, in_band, &probe.point, probe.k - sure, self.keys, row));
        self.row_len = probe.k;
        Ok(())
    }

    #[inline(never)]
    fn mark_by_search(&mut self, probe: &Probe<D>, own: Own, view: &mut View) {
        vectorized!(self.simd, {
            let (simd, tree) = (self.simd, self.tree);
            let nearest = Nearest::search(simd, tree, probe, self.keys, self.band);
            self.leaves_read += nearest.leaves_read;
            let nearest_steps = nearest.steps;
            // Without a guess the ball was that of the cap, and the next will be smaller.
            if nearest.kth().is_some() && view.bands[0].limits(probe.cap)[1] == probe.cap {
                view.pause = 0;
            }
            match nearest.kth() {
                Some(kth) => view.bands[0].learn(d2_of(kth)),
                None => view.bands[0] = Band::UNBOUND,
            }
            let (last, mut walk) = (nearest.kth().unwrap_or(key(probe.cap, NO_ID)), Walk::new(tree));
            // The search's own leaves spare a second walk, unless they were too many to note.
            let mut read = self.band.get(..nearest.leaves_read as usize).map(|read| read.iter().map(|&at| at as usize));
            (view.ball, self.len, self.has_same_leaves, self.row_len) = (Ball::NONE, 0, false, 0);
            while let Some(number) = if let Some(read) = &mut read { read.next() } else { walk.next_leaf(probe, last) }
            {
                let (leaf, d2) = (&tree.leaves[number], d2_of(last));
                let [below, up_to] = leaf.within(simd, &probe.point, [d2.next_down(), d2]);
                let tied = ones(up_to & !below).filter(|&lane| leaf.ids[lane % LANES] <= last as u32);
                let lanes = tied.fold(below, |lanes, lane| lanes | 1 << lane);
                let lanes = own.left_out_of(number as u32, lanes & leaf.matching(simd, probe));
                self.keys[self.len] = (number as u64) << 32 | u64::from(lanes);
                self.len += usize::from(lanes != 0);
                self.row_len += lanes.count_ones() as usize;
            }
            self.steps += nearest_steps + walk.steps;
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
            band.learn(add_nearest(all, leaves, in_band, &probe.point, wanted, self.keys, near));
        }
        if enter_d2 < probe.cap {
            for (&number, near) in leaves.iter().zip(near) {
                *near &= all[number as usize].within(simd, &probe.point, [enter_d2])[0];
            }
        }
    }
}

#[inline(always)]
fn leaf_on_the_way<'a, const D: usize>(all: &'a [Leaf], leaves: &[u32], at: usize) -> &'a Leaf {
    if let Some(&soon) = leaves.get(at + LEAVES_AHEAD) {
        all[soon as usize].prefetch::<D>();
    }
    &all[leaves[at] as usize]
}

#[inline(always)]
fn matching<S: Simd, const D: usize>(simd: S, leaf: &Leaf, probe: &Probe<D>, is_unfiltered: bool) -> u32 {
    if is_unfiltered { leaf.occupied } else { leaf.matching(simd, probe) }
}

/// Adds the `wanted` nearest of the lanes in `band` to `chosen`, and returns the last one's d2.
#[inline(always)]
fn add_nearest<const D: usize>(
    all: &[Leaf],
    leaves: &[u32],
    band: &[u32],
    point: &[f32; D],
    wanted: usize,
    keys: &mut [u64],
    chosen: &mut [u32],
) -> f32 {
    if let Some(d2) = add_few_nearest(all, leaves, band, point, wanted, chosen) {
        return d2;
    }
    let mut len = 0;
    for (&number, &lanes) in leaves.iter().zip(band) {
        for lane in ones(lanes) {
            keys[len] = all[number as usize].key(lane, point);
            len += 1;
        }
    }
    let last = *keys[..len].select_nth_unstable(wanted - 1).1;
    for ((&number, &lanes), chosen) in leaves.iter().zip(band).zip(chosen) {
        ones(lanes).for_each(|lane| *chosen |= u32::from(all[number as usize].key(lane, point) <= last) << lane);
    }
    d2_of(last)
}

/// The same with few branches and no ids, unless the lanes are many, or the last one is tied with the next.
#[inline(always)]
fn add_few_nearest<const D: usize>(
    all: &[Leaf],
    leaves: &[u32],
    band: &[u32],
    point: &[f32; D],
    wanted: usize,
    chosen: &mut [u32],
) -> Option<f32> {
    let (mut places, mut len) = ([0; 2 * LANES], 0);
    for (at, &lanes) in band.iter().enumerate() {
        let (places, mut rest) = (places.get_mut(len..len + LANES)?, lanes);
        for four in places.as_chunks_mut::<4>().0 {
            for place in four {
                (*place, rest) = ((at * LANES) as u32 + rest.trailing_zeros(), rest & rest.wrapping_sub(1));
            }
            if rest == 0 {
                break;
            }
        }
        len += lanes.count_ones() as usize;
    }
    // The bits of a d2 order as it does, and vectors compare signed numbers.
    let (mut d2s, mut farther, places) = ([i32::MAX; MOST_COUNTED], [0; MOST_COUNTED], places.get(..len)?);
    for (d2, &place) in d2s.get_mut(..len)?.iter_mut().zip(places) {
        *d2 = all[leaves[place as usize / LANES] as usize].distance(place as usize, point).to_bits() as i32;
    }
    for &other in &d2s[..len] {
        for at in 0..MOST_COUNTED {
            farther[at] += u32::from(other > d2s[at]);
        }
    }
    let mut last = i32::MAX;
    for at in 0..MOST_COUNTED {
        last = last.min(if farther[at] == (len - wanted) as u32 { d2s[at] } else { i32::MAX });
    }
    if last == i32::MAX {
        return None;
    }
    for (&d2, &place) in d2s.iter().zip(places) {
        chosen[place as usize / LANES] |= u32::from(d2 <= last) << (place as usize % LANES);
    }
    Some(f32::from_bits(last as u32))
}
