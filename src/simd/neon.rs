//! NEON: 4 queries at a time.

use super::{Simd, intrinsics};
use bytemuck::cast;
use std::arch::aarch64::*;

#[derive(Clone, Copy)]
pub struct Neon(());

impl Neon {
    pub fn detect() -> Option<Self> {
        cfg!(target_feature = "neon").then_some(Self(()))
    }
}

/// For each set of lanes, the bytes that bring those lanes to the front.
static CHOSEN_BYTES: [[u32; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut bits = 0;
    while bits < table.len() {
        let (mut left, mut place) = (bits, 0);
        while left != 0 {
            let first = 4 * left.trailing_zeros() as u8;
            table[bits][place] = u32::from_ne_bytes([first, first + 1, first + 2, first + 3]);
            left &= left - 1;
            place += 1;
        }
        bits += 1;
    }
    table
};

impl Simd for Neon {
    const LANES: usize = 4;
    type Vector = float32x4_t;
    type Mask = uint32x4_t;
    type Keys = float64x2_t;

    #[inline]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    intrinsics! {
        splat(value: f32) -> float32x4_t = vdupq_n_f32(value);
        add(a: float32x4_t, b: float32x4_t) -> float32x4_t = vaddq_f32(a, b);
        sub(a: float32x4_t, b: float32x4_t) -> float32x4_t = vsubq_f32(a, b);
        mul(a: float32x4_t, b: float32x4_t) -> float32x4_t = vmulq_f32(a, b);
        min(a: float32x4_t, b: float32x4_t) -> float32x4_t = vminq_f32(a, b);
        max(a: float32x4_t, b: float32x4_t) -> float32x4_t = vmaxq_f32(a, b);
        at_most(a: float32x4_t, b: float32x4_t) -> uint32x4_t = vcleq_f32(a, b);
        same_bits(a: float32x4_t, b: float32x4_t) -> uint32x4_t =
            vceqq_u32(vreinterpretq_u32_f32(a), vreinterpretq_u32_f32(b));
        unless(mask: uint32x4_t, other: uint32x4_t) -> uint32x4_t = vbicq_u32(mask, other);
        select(mask: uint32x4_t, set: float32x4_t, clear: float32x4_t) -> float32x4_t = vbslq_f32(mask, set, clear);
        bits(mask: uint32x4_t) -> u32 = vaddvq_u32(vandq_u32(mask, cast([1u32, 2, 4, 8])));
        and(a: float32x4_t, b: float32x4_t) -> float32x4_t = cast(vandq_u32(cast(a), cast(b)));
        or(a: float32x4_t, b: float32x4_t) -> float32x4_t = cast(vorrq_u32(cast(a), cast(b)));
        add_words(a: float32x4_t, b: float32x4_t) -> float32x4_t = cast(vaddq_u32(cast(a), cast(b)));
        lower_words(a: float32x4_t, b: float32x4_t) -> float32x4_t = cast(vminq_u32(cast(a), cast(b)));
        higher_words(a: float32x4_t, b: float32x4_t) -> float32x4_t = cast(vmaxq_u32(cast(a), cast(b)));
        words_at_most(a: float32x4_t, b: float32x4_t) -> uint32x4_t = vcleq_u32(cast(a), cast(b));
        zip(d2: float32x4_t, ids: float32x4_t) -> [float64x2_t; 2] =
            [vreinterpretq_f64_f32(vzip1q_f32(ids, d2)), vreinterpretq_f64_f32(vzip2q_f32(ids, d2))];
        unzip(keys: [float64x2_t; 2]) -> (float32x4_t, float32x4_t) = {
            let (a, b) = (vreinterpretq_f32_f64(keys[0]), vreinterpretq_f32_f64(keys[1]));
            (vuzp2q_f32(a, b), vuzp1q_f32(a, b))
        };
        lower_keys(a: float64x2_t, b: float64x2_t) -> float64x2_t = vminq_f64(a, b);
        higher_keys(a: float64x2_t, b: float64x2_t) -> float64x2_t = vmaxq_f64(a, b);
        any_key_below(a: float64x2_t, b: float64x2_t) -> bool = vmaxvq_u32(vreinterpretq_u32_u64(vcltq_f64(a, b))) != 0;
        transpose(square: &mut [float32x4_t]) -> () = {
            let (even, odd) = (vzipq_f32(square[0], square[2]), vzipq_f32(square[1], square[3]));
            let (first, second) = (vzipq_f32(even.0, odd.0), vzipq_f32(even.1, odd.1));
            square.copy_from_slice(&[first.0, first.1, second.0, second.1]);
        };
    }

    #[inline(always)]
    fn transpose_fours(self, mut rows: [float32x4_t; 4]) -> [float32x4_t; 4] {
        self.transpose(&mut rows);
        rows
    }

    #[inline(always)]
    fn store_chosen(self, to: &mut [u32], bits: u32, vector: float32x4_t) {
        let bytes = CHOSEN_BYTES[bits as usize % CHOSEN_BYTES.len()];
        // SAFETY: `self` proves that the processor has this instruction, which uses no pointers.
        self.store(to, cast(unsafe { vqtbl1q_u8(cast(vector), cast(bytes)) }));
    }
}
