//! One query, as the kept index takes it, and the keys by which its neighbours are ordered.

use crate::simd::per_axis;
use crate::tick::Input;

#[derive(Clone, Copy)]
pub struct Probe<const D: usize> {
    pub point: [f32; D],
    pub k: usize,
    /// The largest d2. Finite.
    pub cap: f32,
    pub mask: u32,
    pub space: u32,
    pub excluded_id: u32,
}

impl<const D: usize> Probe<D> {
    #[inline(always)]
    pub fn of_row(input: &Input, row: usize) -> Self {
        let point: [f32; D] = per_axis(|axis| input.query_points.axes[axis][row]);
        let k = input.query_ks.get(row).map_or(input.shape.k, |&k| k as usize);
        Self {
            point,
            k: if point[0].is_nan() { 0 } else { k },
            cap: input.query_caps.get(row).copied().unwrap_or(input.max_distance_squared),
            mask: input.query_masks.get(row).copied().unwrap_or(input.mask),
            space: input.query_spaces.get(row).copied().unwrap_or(0),
            excluded_id: input.query_points.ids[row],
        }
    }

    /// The d2 of a point, or with a box's gaps a bound on it: rounding keeps order.
    #[inline(always)]
    pub fn squared(offset: impl Fn(usize) -> f32) -> f32 {
        let mut sum = offset(0) * offset(0);
        for axis in 1..D {
            sum += offset(axis) * offset(axis);
        }
        sum
    }
}

#[inline(always)]
pub fn key(d2: f32, id: u32) -> u64 {
    u64::from(d2.to_bits()) << 32 | u64::from(id)
}

#[inline(always)]
pub fn d2_of(key: u64) -> f32 {
    f32::from_bits((key >> 32) as u32)
}

/// Up to this many keys are ranked by counting, which has no branches to guess wrong.
pub const MOST_COUNTED: usize = 32;

/// Calls `put(rank, key)` for each of these keys, which all differ.
#[inline(always)]
pub fn in_order(keys: &mut [u64], mut put: impl FnMut(usize, u64)) {
    if keys.len() > MOST_COUNTED {
        keys.sort_unstable();
        return keys.iter().enumerate().for_each(|(rank, &key)| put(rank, key));
    }
    for group in keys.chunks(4) {
        let (group, mut ranks) = ([0, 1, 2, 3].map(|at| group[at.min(group.len() - 1)]), [0; 4]);
        for &other in &*keys {
            // No key has its top bit set, and vectors compare signed numbers.
            (0..4).for_each(|at| ranks[at] += usize::from((other as i64) < group[at] as i64));
        }
        (0..4).for_each(|at| put(ranks[at], group[at]));
    }
}
