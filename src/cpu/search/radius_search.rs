//! The usual way to find a packet's neighbours: guess a radius, and rank the objects within it of the packet's box. The
//! k-th of those bounds each row, so one more gather finishes the lanes for which the guess was too small.
//!
//! The numbers here decide only the speed. They were set by hand on the benchmark's `peers` and `shapes` suites, which
//! are the measure for any change to them.

use super::candidates::{self, Candidates};
use super::leaf_finder::{self, LeafFinder};
use super::neighbours::Neighbours;
use super::packet::Packet;
use super::ranking::{self, Ranking};
use super::region::Region;
use crate::simd::{Simd, lanes};

/// Each try changes the d2 by 2 to 40 times. A packet that needs more lies among very unequal densities, where the
/// best-first search is faster.
const TRIES: usize = 5;
/// Below this d2, squares lose their precision.
const LEAST_RADIUS_SQUARED: f32 = 1e-30;
/// The shares by which the margin shrinks after a guess that served, and grows after one that fell short. Their ratio
/// settles it where about one packet in nine needs a second gather.
const MARGIN_STEPS: [f32; 2] = [0.005, 0.04];

pub struct RadiusSearch<'a, S: Simd, const D: usize> {
    k: usize,
    /// The d2 of a typical last neighbour in the packet before, or 0.
    typical_d2: f32,
    /// The guess over `usual`.
    margin: f32,
    /// What suits evenly spread objects.
    even_margin: f32,
    /// The objects that the packet before gathered at first.
    last_count: usize,
    pub leaf_finder: LeafFinder<'a, D>,
    candidates: Candidates<'a, D>,
    ranking: Ranking<'a, S>,
}

/// The words of storage that a radius search needs.
pub fn room(k: usize, objects: usize) -> usize {
    let capacity = candidates::capacity(k, objects);
    ranking::room(k, capacity) + candidates::room(capacity) + leaf_finder::room(capacity)
}

impl<'a, S: Simd, const D: usize> RadiusSearch<'a, S, D> {
    #[inline(always)]
    pub fn new(simd: S, k: usize, objects: usize, storage: &'a mut [u32]) -> Self {
        let capacity = candidates::capacity(k, objects);
        let (ranking, rest) = storage.split_at_mut(ranking::room(k, capacity));
        let (candidates, leaf_finder) = rest.split_at_mut(candidates::room(capacity));
        let leaf_finder = LeafFinder::new(&mut leaf_finder[..leaf_finder::room(capacity)]);
        // The count within a radius varies by its square root, so this leaves two standard deviations to spare.
        let margin = Self::growth(1.0 + (2.0 * (k as f32).sqrt() + 1.5) / k as f32);
        let (candidates, ranking) = (Candidates::new(capacity, candidates), Ranking::new(simd, k, capacity, ranking));
        Self { k, typical_d2: 0.0, margin, even_margin: margin, last_count: capacity, leaf_finder, candidates, ranking }
    }

    /// How a d2 must grow to hold so many times the objects.
    fn growth(times: f32) -> f32 {
        if D == 2 { times } else { times.powf(2.0 / 3.0) }
    }

    /// Whether the packet is wider than the distance to the last one's neighbours.
    #[inline(always)]
    pub fn has_moved_on(&self, packet: &Packet<S, D>) -> bool {
        packet.extent.longest_side().powi(2) > self.typical_d2
    }

    /// Says that the next packet searches other objects.
    pub fn forget(&mut self) {
        self.typical_d2 = 0.0;
    }

    /// Takes the next guess from a finished packet.
    #[inline(always)]
    pub fn learn(&mut self, bounds: S::Vector) {
        // The mean of the floats' bits is close to their geometric mean, which a straggler hardly moves.
        self.typical_d2 = f32::from_bits(lanes::<S>(&bounds).iter().map(|bits| bits / S::LANES as u32).sum());
    }

    /// Finds the packet's neighbours, or returns false.
    #[inline(always)]
    pub fn search(&mut self, packet: &mut Packet<S, D>, found: &mut Neighbours<S>) -> bool {
        let simd = packet.simd;
        let Some(region) = self.guess(packet) else { return false };
        let first_len = self.candidates.len;
        // Room for a second gather, which is usually much smaller than the first.
        self.ranking.begin(first_len + first_len / 2 + 112);
        self.ranking.take(packet, &self.candidates, Candidates::<D>::FIRST..first_len);

        let mut bounds = self.ranking.bounds(packet);
        let is_sure = simd.at_most(bounds, region.covered(simd, packet.asking.positions));
        let fell_short = !simd.all(is_sure);
        self.adjust_margin(fell_short);
        if fell_short {
            if !self.gather(packet, &packet.region_unless(is_sure, bounds), Some(&region)) {
                return false;
            }
            self.candidates.narrow(packet, first_len, bounds);
            if !self.ranking.take(packet, &self.candidates, first_len..self.candidates.len) {
                return false;
            }
            bounds = self.ranking.bounds(packet);
        }
        self.learn(bounds);
        self.ranking.finish(packet, &self.candidates, found)
    }

    /// Where densities vary, a margin that seldom falls short costs more than the second looks that it saves.
    #[inline(always)]
    fn adjust_margin(&mut self, fell_short: bool) {
        let ([shrink, grow], excess) = (MARGIN_STEPS, (self.margin / self.even_margin).clamp(1.0, 3.0));
        let step = if fell_short { grow } else { -shrink * excess * excess * excess };
        self.margin = (self.margin * (1.0 + step)).clamp(1.0, 16.0);
    }

    #[inline(always)]
    fn gather(&mut self, packet: &Packet<S, D>, region: &Region<S, D>, done: Option<&Region<S, D>>) -> bool {
        let Some(leaves) = self.leaf_finder.leaves(packet, region) else { return false };
        self.candidates.gather(packet, leaves, region, done)
    }

    /// Gathers more than k objects, or all within the caps, and no more than serve.
    #[inline(always)]
    fn guess(&mut self, packet: &Packet<S, D>) -> Option<Region<S, D>> {
        let (area, highest_cap) = (packet.extent.longest_side().powi(2), packet.highest_cap());
        let mut radius_squared = self.typical_d2 * self.margin;
        if radius_squared == 0.0 {
            radius_squared = 0.25 * area * Self::growth(self.k as f32 / S::LANES as f32) * self.margin;
        }
        let (mut too_small, mut too_large) = (0.0f32, f32::INFINITY);
        for attempt in 0..TRIES {
            radius_squared = radius_squared.min(highest_cap);
            if radius_squared < LEAST_RADIUS_SQUARED {
                break;
            }
            let region = Region::around(packet.simd, &packet.extent, radius_squared);
            self.candidates.len = Candidates::<D>::FIRST;
            let fits = self.gather(packet, &region, None);
            let count = self.candidates.len - Candidates::<D>::FIRST;
            // A sudden crowd means a smaller radius, unless the box itself holds it.
            if !fits || (attempt == 0 && count > 3 * self.last_count + 32 && radius_squared * 16.0 > area) {
                if radius_squared * 64.0 < area {
                    break;
                }
                (too_large, radius_squared) = (radius_squared, radius_squared / if fits { 2.0 } else { 16.0 });
            } else if count <= self.k && radius_squared < highest_cap {
                (too_small, radius_squared) = (radius_squared, radius_squared * 4.0 * (attempt * attempt + 1) as f32);
            } else {
                self.last_count = count;
                return Some(region);
            }
            if radius_squared <= too_small || radius_squared >= too_large {
                radius_squared = too_small.sqrt() * too_large.sqrt();
            }
        }
        None
    }
}
