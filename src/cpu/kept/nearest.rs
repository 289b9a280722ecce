//! One query's nearest objects, by a depth-first search that takes the nearer side first.

use super::bounds::higher;
use super::cover::Ball;
use super::leaf::{LANES, Leaf};
use super::probe::{Probe, d2_of, in_order, key};
use super::tree::{Child, MAX_DEPTH, SPACE, Tree};
use crate::memory::ones;
use crate::simd::{Simd, lanes};
use crate::tick::NO_ID;
use std::mem::MaybeUninit;

/// Up to this k the keys are kept in order as they come. Above it they are gathered, and thinned out now and then.
pub const MOST_KEPT_IN_ORDER: usize = 12;

/// A range that touches no more leaves has them all fetched at once, and read in any order.
const SMALL_COVER: usize = 16;
/// For so many steps a walk trusts the planes, and saves the cache misses of the nodes' bounds.
const TRUSTING_STEPS: u64 = 48;

/// The keys that a search for `k` needs room for.
pub const fn room(k: usize) -> usize {
    k + k / 2 + 2 * LANES
}

pub struct Nearest<'a> {
    keys: &'a mut [u64],
    len: usize,
    k: usize,
    /// No key above this is wanted.
    limit: u64,
    pub leaves_read: u64,
    pub steps: u64,
}

impl<'a> Nearest<'a> {
    /// `keys` has [`room`] for the probe's k. `read` gets as many of the leaves that are read as fit.
    #[inline(always)]
    pub fn search<S: Simd, const D: usize>(
        simd: S,
        tree: &Tree,
        probe: &Probe<D>,
        keys: &'a mut [u64],
        read: &mut [u32],
    ) -> Self {
        let mut nearest = Self { keys, len: 0, k: probe.k, limit: key(probe.cap, NO_ID), leaves_read: 0, steps: 0 };
        let (mut cover, is_range) = ([0; SMALL_COVER], probe.k > MOST_KEPT_IN_ORDER && probe.cap < f32::MAX);
        if let Some(len) = is_range
            .then(|| Ball::around(probe, probe.cap).find_leaves::<D>(tree, &mut cover, Leaf::prefetch_with_ids::<D>))
            .flatten()
        {
            for &leaf in &cover[..len] {
                nearest.read(simd, tree, leaf as usize, probe, read);
            }
        } else if probe.k > 0 {
            let mut walk = Walk::new(tree);
            while let Some(leaf) = walk.next_leaf(probe, nearest.limit) {
                nearest.read(simd, tree, leaf, probe, read);
            }
            nearest.steps = walk.steps;
        }
        nearest.thin_out();
        nearest
    }

    /// The key of the k-th nearest, if there are so many.
    pub fn kth(&self) -> Option<u64> {
        (self.len == self.k).then_some(self.limit)
    }

    /// Calls `put(rank, key)` for each, and returns how many there are.
    #[inline(always)]
    pub fn in_order(self, mut put: impl FnMut(usize, u64)) -> usize {
        let keys = &mut self.keys[..self.len];
        match self.k > MOST_KEPT_IN_ORDER {
            true => in_order(keys, put),
            false => keys.iter().enumerate().for_each(|(rank, &key)| put(rank, key)),
        }
        self.len
    }

    #[inline(always)]
    fn read<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        tree: &Tree,
        number: usize,
        probe: &Probe<D>,
        read: &mut [u32],
    ) {
        if let Some(noted) = read.get_mut(self.leaves_read as usize) {
            *noted = number as u32;
        }
        self.leaves_read += 1;
        let leaf = &tree.leaves[number];
        let excluded = if probe.excluded_id == NO_ID { 0 } else { leaf.lanes_with_id(simd, probe.excluded_id) };
        let candidates = leaf.matching(simd, probe) & !excluded;
        let mut limit = d2_of(self.limit);
        if self.len == 0 && self.k <= S::LANES / 2 {
            limit = limit.min(bound_on_kth(simd, leaf, candidates, probe));
        }
        let [near] = leaf.within(simd, &probe.point, [limit]);
        if self.k <= MOST_KEPT_IN_ORDER {
            ones(candidates & near).for_each(|lane| self.insert(leaf.key(lane, &probe.point)));
            return;
        }
        for lane in ones(candidates & near) {
            self.keys[self.len] = leaf.key(lane, &probe.point);
            self.len += usize::from(self.keys[self.len] <= self.limit);
        }
        let is_first_full = self.len >= self.k && self.limit as u32 == NO_ID;
        if is_first_full || self.len + LANES > room(self.k) {
            self.thin_out();
        }
    }

    /// Without branches, which would be guessed wrong.
    #[inline(always)]
    fn insert(&mut self, mut key: u64) {
        if key > self.limit {
            return;
        }
        for kept in &mut self.keys[..self.len] {
            (*kept, key) = (key.min(*kept), key.max(*kept));
        }
        self.keys[self.len] = key;
        self.len = self.k.min(self.len + 1);
        if self.len == self.k {
            self.limit = self.keys[self.k - 1];
        }
    }

    #[inline(always)]
    fn thin_out(&mut self) {
        if self.k > MOST_KEPT_IN_ORDER && self.len >= self.k {
            (self.limit, self.len) = (*self.keys[..self.len].select_nth_unstable(self.k - 1).1, self.k);
        }
    }
}

/// A d2 within which the leaf has k candidates, or infinity: the k-th lowest of the lowest in each lane of a vector.
#[inline(always)]
fn bound_on_kth<S: Simd, const D: usize>(simd: S, leaf: &Leaf, candidates: u32, probe: &Probe<D>) -> f32 {
    const LANE_BITS: [u32; LANES] = {
        let (mut bits, mut lane) = ([0; LANES], 0);
        while lane < LANES {
            (bits[lane], lane) = (1 << lane, lane + 1);
        }
        bits
    };
    let mut lowest = simd.splat(f32::INFINITY);
    for first in (0..LANES).step_by(S::LANES) {
        let bit = simd.load(&LANE_BITS[first..]);
        let is_candidate = simd.same_bits(simd.and(bit, simd.splat_bits(candidates)), bit);
        lowest = simd.select(is_candidate, simd.min(lowest, leaf.distances(simd, first, &probe.point)), lowest);
    }
    let mut bound = f32::INFINITY.to_bits();
    for &d2 in lanes::<S>(&lowest) {
        let at_most = simd.bits(simd.at_most(lowest, simd.splat_bits(d2))).count_ones() as usize;
        bound = bound.min(if at_most >= probe.k { d2 } else { u32::MAX });
    }
    f32::from_bits(bound)
}

/// Visits the leaves that may hold a key up to some limit, which may fall as it goes.
pub struct Walk<'a> {
    tree: &'a Tree,
    /// The branches that are left, each with a d2 that its objects reach. The first `len` are written.
    stack: [MaybeUninit<(Child, f32)>; MAX_DEPTH + 1],
    len: usize,
    trusts_planes: bool,
    pub steps: u64,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    pub fn new(tree: &'a Tree) -> Self {
        let mut walk = Self {
            tree,
            stack: [const { MaybeUninit::uninit() }; MAX_DEPTH + 1],
            len: 0,
            trusts_planes: true,
            steps: 0,
        };
        walk.push(tree.root, 0.0);
        walk
    }

    #[inline(always)]
    fn push(&mut self, child: Child, d2: f32) {
        self.stack[self.len].write((child, d2));
        self.len += 1;
    }

    #[inline(always)]
    pub fn next_leaf<const D: usize>(&mut self, probe: &Probe<D>, limit: u64) -> Option<usize> {
        loop {
            self.len = self.len.checked_sub(1)?;
            // SAFETY: it was among the first `len`.
            let (branch, d2) = unsafe { self.stack[self.len].assume_init() };
            if d2 > d2_of(limit) {
                continue;
            }
            let is_trusted = branch.is_leaf() || self.trusts_planes && self.steps < TRUSTING_STEPS;
            let lowest = if is_trusted { key(d2, 0) } else { self.tree.bounds(branch).lowest_key(probe) };
            if lowest > limit {
                continue;
            }
            let number = self.descend(branch, d2_of(lowest), probe, d2_of(limit));
            let leaf = &self.tree.leaves[number];
            leaf.prefetch_with_ids::<D>();
            if leaf.bounds.lowest_key(probe) <= limit {
                return Some(number);
            }
        }
    }

    /// The planes choose the way, as they are few bytes. Where distances tie, only the bounds tell where low ids are.
    #[inline(always)]
    fn descend<const D: usize>(&mut self, mut branch: Child, d2: f32, probe: &Probe<D>, limit: f32) -> usize {
        while !branch.is_leaf() {
            let split = self.tree.split_on_the_way(branch);
            self.steps += 1;
            if split.axis == SPACE {
                branch = split.children[usize::from(probe.space >= split.value.to_bits())];
            } else if split.is_tied != 0 || d2 >= limit {
                let [first, second] = split.children;
                let keys = [self.tree.bounds(first).lowest_key(probe), self.tree.bounds(second).lowest_key(probe)];
                let near = usize::from(keys[1] < keys[0]);
                if keys[1 - near] != u64::MAX {
                    self.push(split.children[1 - near], d2_of(keys[1 - near]));
                }
                branch = split.children[near];
                // A pile's branches are as near as each other, and only their bounds rule any out.
                self.trusts_planes = false;
            } else {
                let gap = probe.point[(split.axis as usize).min(D - 1)] - split.value;
                let [first, second] = split.children;
                let far;
                (branch, far) = std::hint::select_unpredictable(gap > 0.0, (second, first), (first, second));
                self.push(far, higher(d2, gap * gap));
            }
        }
        branch.number()
    }
}
