//! A vector's width of neighbouring queries, one in each lane, and what they have found so far.

use super::filter::Filter;
use super::neighbours::Neighbours;
use super::region::{Region, gap, sum_of_squares};
use super::selection::Selection;
use crate::cpu::index::{Child, Extent, LEAF, Sorted, Tree};
use crate::simd::{MAX_LANES, Simd, lanes, per_axis};
use crate::tick::{Input, NO_ID};
use bytemuck::Zeroable;
use std::ops::Range;

/// Which of a packet's queries a lane holds: after [`Simd::zip`], each half has queries that are
/// next to each other on the curve, and so want the same candidates.
#[inline(always)]
fn query_in_lane<S: Simd>(lane: usize) -> usize {
    (lane >> 1 & 1) * (S::LANES / 2) + (lane >> 2) * 2 + (lane & 1)
}

/// Where each lane's query is, and the id that it leaves out.
#[derive(Clone, Copy)]
pub struct Asking<S: Simd, const D: usize> {
    pub positions: [S::Vector; D],
    pub ids: S::Vector,
}

impl<S: Simd, const D: usize> Asking<S, D> {
    /// The d2 from each query to one point, which is given as bits.
    #[inline(always)]
    pub fn d2_to(&self, simd: S, point: [u32; D]) -> S::Vector {
        let mut points = self.positions;
        for axis in 0..D {
            points[axis] = simd.splat_bits(point[axis]);
        }
        self.d2_to_each(simd, points)
    }

    /// The d2 from each query to the point in its own lane.
    #[inline(always)]
    pub fn d2_to_each(&self, simd: S, mut points: [S::Vector; D]) -> S::Vector {
        for (point, &own) in points.iter_mut().zip(&self.positions) {
            *point = simd.sub(own, *point);
        }
        sum_of_squares(simd, points)
    }
}

pub struct Packet<'a, S: Simd, const D: usize> {
    pub simd: S,
    pub tree: &'a Tree<'a, D>,
    pub filter: Filter,
    /// Lanes past this many queries repeat the last.
    pub len: usize,
    pub asking: Asking<S, D>,
    /// Each query's place in the input.
    pub rows: S::Vector,
    /// The largest d2, and the most neighbours, that each row may hold.
    pub caps: S::Vector,
    pub ks: S::Vector,
    pub extent: Extent<D>,
    pub halves: [Selection<'a, S>; 2],
    pub distances: u64,
}

impl<'a, S: Simd, const D: usize> Packet<'a, S, D> {
    #[inline(always)]
    pub fn new(simd: S, tree: &'a Tree<'a, D>, input: &Input, halves: [Selection<'a, S>; 2]) -> Self {
        let zero = S::Vector::zeroed();
        Self {
            simd,
            tree,
            filter: Filter::default(),
            len: 0,
            asking: Asking { positions: [zero; D], ids: zero },
            rows: zero,
            caps: simd.splat(input.max_distance_squared),
            ks: simd.splat_bits(input.shape.k as u32),
            extent: Extent::EMPTY,
            halves,
            distances: 0,
        }
    }

    /// Starts on up to a vector's width of sorted queries.
    #[inline(always)]
    pub fn load(&mut self, queries: &Sorted<D>, members: Range<usize>, input: &Input) {
        let simd = self.simd;
        self.len = members.len();
        for (axis, values) in queries.axes.into_iter().enumerate() {
            self.asking.positions[axis] = deal_to_lanes(simd, &values[members.clone()], f32::to_bits);
        }
        self.extent = extent_of::<S, D>(&self.asking.positions);
        self.asking.ids = deal_to_lanes(simd, &queries.ids[members.clone()], |id| id);
        let rows = &queries.indices[members];
        self.rows = deal_to_lanes(simd, rows, |row| row);
        if input.shape.has_query_caps {
            self.caps = deal_to_lanes(simd, rows, |row| input.query_caps[row as usize].to_bits());
        }
        if input.shape.has_query_ks {
            self.ks = deal_to_lanes(simd, rows, |row| input.query_ks[row as usize]);
        }
    }

    /// Empties the selections.
    #[inline(always)]
    pub fn reset(&mut self) {
        let ceilings = self.simd.zip(self.caps, self.simd.splat_bits(NO_ID));
        self.halves[0].reset(ceilings[0]);
        self.halves[1].reset(ceilings[1]);
    }

    /// Whether each lane's neighbour at this rank and d2 belongs in its row.
    #[inline(always)]
    pub fn belongs(&self, d2: S::Vector, rank: usize) -> S::Mask {
        let simd = self.simd;
        simd.unless(simd.at_most(d2, self.caps), simd.words_at_most(self.ks, simd.splat_bits(rank as u32)))
    }

    #[inline(always)]
    pub fn has_full_rows(&self, found: &Neighbours<S>) -> bool {
        self.simd.all(self.belongs(found.d2[found.k - 1], found.k - 1))
    }

    #[inline(always)]
    pub fn highest_cap(&self) -> f32 {
        f32::from_bits(highest::<S>(self.caps))
    }

    /// For each lane, a key that nothing under `child` is below.
    #[inline(always)]
    fn floors(&self, child: Child) -> [S::Keys; 2] {
        let simd = self.simd;
        let (node, slot) = self.tree.entry(child);
        let mut gaps = self.asking.positions;
        for (axis, at) in gaps.iter_mut().enumerate() {
            *at = gap(simd, [*at; 2], [simd.splat(node.low[axis][slot]), simd.splat(node.high[axis][slot])]);
        }
        let (mut d2, lowest_id) = (sum_of_squares(simd, gaps), simd.splat_bits(node.lowest_id[slot]));
        // Many objects may share the asker's id, and must not all be scanned.
        if node.lowest_id[slot] == node.highest_id[slot] {
            d2 = self.without_askers(d2, lowest_id);
        }
        simd.zip(d2, lowest_id)
    }

    #[inline(always)]
    fn without_askers(&self, d2: S::Vector, ids: S::Vector) -> S::Vector {
        self.simd.select(self.simd.same_bits(ids, self.asking.ids), self.simd.splat(f32::INFINITY), d2)
    }

    #[inline(always)]
    fn any_below_limit(&self, keys: [S::Keys; 2]) -> bool {
        self.simd.any_key_below(keys[0], self.halves[0].limit) | self.simd.any_key_below(keys[1], self.halves[1].limit)
    }

    /// Whether anything under `child` could enter a row.
    #[inline(always)]
    pub fn wants(&self, child: Child) -> bool {
        self.any_below_limit(self.floors(child))
    }

    /// Folds each lane's floor for `child` and its limit.
    #[inline(always)]
    fn fold_lanes<T>(&self, floors: [S::Keys; 2], mut value: T, fold: impl Fn(T, u64, u64) -> T) -> T {
        let limits = [self.halves[0].limit, self.halves[1].limit];
        for (&floor, &limit) in bytemuck::cast_slice(&floors).iter().zip(bytemuck::cast_slice(&limits)) {
            value = fold(value, floor, limit);
        }
        value
    }

    /// The lowest floor among the lanes that want `child`.
    #[inline(always)]
    pub fn lower_bound(&self, child: Child) -> Option<u64> {
        let floors = self.floors(child);
        if !self.any_below_limit(floors) {
            return None;
        }
        Some(self.fold_lanes(floors, u64::MAX, |lowest, floor, limit| {
            lowest.min(if floor < limit { floor } else { u64::MAX })
        }))
    }

    /// Where `child` is only as near as the last of each row, no id from this one up can enter.
    #[inline(always)]
    pub fn id_limit(&self, child: Child) -> u32 {
        let simd = self.simd;
        let (nearest, _) = simd.unzip(self.floors(child));
        let (last_d2, last_id) = simd.unzip([self.halves[0].limit, self.halves[1].limit]);
        if !simd.all(simd.at_most(last_d2, nearest)) {
            return u32::MAX;
        }
        highest::<S>(simd.select(simd.same_bits(nearest, last_d2), last_id, simd.splat_bits(0)))
    }

    /// Whether `child` may have given a row one of its keys.
    #[inline(always)]
    pub fn may_have_used(&self, child: Child) -> bool {
        self.fold_lanes(self.floors(child), false, |any, floor, limit| any | (floor <= limit))
    }

    /// A region that holds all within its bound of each query outside `mask`, of which there is one at least.
    #[inline(always)]
    pub fn region_unless(&self, mask: S::Mask, bounds: S::Vector) -> Region<S, D> {
        let (simd, mut positions) = (self.simd, self.asking.positions);
        let lane = simd.bits(mask).trailing_ones() as usize;
        for axis in &mut positions {
            *axis = simd.select(mask, simd.splat_bits(lanes::<S>(axis)[lane]), *axis);
        }
        let radius_squared = f32::from_bits(highest::<S>(simd.select(mask, simd.splat(0.0), bounds)));
        Region::around(simd, &extent_of::<S, D>(&positions), radius_squared)
    }

    /// Offers each object of a leaf that is in the filter to every lane.
    #[inline(always)]
    pub fn scan(&mut self, leaf: u32) {
        let (simd, objects, first) = (self.simd, &self.tree.objects, leaf as usize * LEAF);
        let (mut slots, ids) = (self.filter.objects(self.tree, leaf), &objects.ids[first..][..LEAF]);
        self.distances += u64::from(slots.count_ones()) * S::LANES as u64;
        let (positions, askers, limits) =
            (self.asking.positions, self.asking.ids, [self.halves[0].limit, self.halves[1].limit]);
        let mut axes = objects.axes;
        axes.iter_mut().for_each(|axis| *axis = &axis[first..][..LEAF]);
        let [lower, upper] = &mut self.halves;
        let (inboxes, mut wanted) = ([lower.inbox(), upper.inbox()], [0; 2]);
        while slots != 0 {
            let slot = slots.trailing_zeros() as usize % LEAF;
            slots &= slots - 1;
            let mut offsets = positions;
            for axis in 0..D {
                offsets[axis] = simd.sub(positions[axis], simd.splat(axes[axis][slot]));
            }
            let id = simd.splat_bits(ids[slot]);
            let d2 = simd.select(simd.same_bits(id, askers), simd.splat(f32::INFINITY), sum_of_squares(simd, offsets));
            let keys = simd.zip(d2, id);
            for half in 0..2 {
                // SAFETY: fewer than `LEAF` objects came before this one.
                unsafe { *inboxes[half].get_unchecked_mut(wanted[half]) = keys[half] };
                wanted[half] += usize::from(simd.any_key_below(keys[half], limits[half]));
            }
        }
        lower.accept(wanted[0]);
        upper.accept(wanted[1]);
    }

    /// The largest d2 that any lane could still take.
    #[inline(always)]
    pub fn radius_squared(&self) -> f32 {
        let (d2, _) = self.simd.unzip([self.halves[0].limit, self.halves[1].limit]);
        f32::from_bits(highest::<S>(d2))
    }

    #[inline(always)]
    pub fn flush(&mut self) {
        self.halves[0].flush();
        self.halves[1].flush();
    }

    /// Copies out the selections, after a flush.
    #[inline(always)]
    pub fn unzip_into(&self, found: &mut Neighbours<S>) {
        let keys = self.halves[0].best().iter().zip(self.halves[1].best());
        for ((&lower, &upper), (d2, id)) in keys.zip(found.d2.iter_mut().zip(&mut *found.ids)) {
            (*d2, *id) = self.simd.unzip([lower, upper]);
        }
    }
}

#[inline(always)]
fn extent_of<S: Simd, const D: usize>(points: &[S::Vector; D]) -> Extent<D> {
    Extent::of(per_axis(|axis| bytemuck::cast_slice(std::slice::from_ref(&points[axis]))))
}

#[inline(always)]
fn highest<S: Simd>(words: S::Vector) -> u32 {
    lanes::<S>(&words).iter().fold(0, |highest, &word| highest.max(word))
}

#[inline(always)]
fn deal_to_lanes<S: Simd, T: Copy>(simd: S, values: &[T], word_of: impl Fn(T) -> u32) -> S::Vector {
    let mut dealt = [0; MAX_LANES];
    let lanes = dealt[..S::LANES].iter_mut().enumerate();
    if values.len() == S::LANES {
        lanes.for_each(|(lane, word)| *word = word_of(values[query_in_lane::<S>(lane)]));
    } else {
        lanes.for_each(|(lane, word)| *word = word_of(values[query_in_lane::<S>(lane).min(values.len() - 1)]));
    }
    simd.load(&dealt)
}
