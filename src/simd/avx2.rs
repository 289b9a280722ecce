//! AVX2: 8 queries at a time.

use super::{Simd, intrinsics};
use bytemuck::cast;
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

/// For each set of lanes, their numbers side by side, a byte each.
static CHOSEN_LANES: [u64; 256] = {
    let mut table = [0; 256];
    let mut bits = 1usize;
    while bits < 256 {
        table[bits] = table[bits & (bits - 1)] << 8 | bits.trailing_zeros() as u64;
        bits += 1;
    }
    table
};

impl Simd for Avx2 {
    const LANES: usize = 8;
    type Vector = __m256;
    type Mask = __m256;
    type Keys = __m256d;

    #[inline(always)]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn compiled<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` found each of these features.
        unsafe { compiled(body) }
    }

    intrinsics! {
        splat(value: f32) -> __m256 = _mm256_set1_ps(value);
        add(a: __m256, b: __m256) -> __m256 = _mm256_add_ps(a, b);
        sub(a: __m256, b: __m256) -> __m256 = _mm256_sub_ps(a, b);
        mul(a: __m256, b: __m256) -> __m256 = _mm256_mul_ps(a, b);
        min(a: __m256, b: __m256) -> __m256 = _mm256_min_ps(a, b);
        max(a: __m256, b: __m256) -> __m256 = _mm256_max_ps(a, b);
        at_most(a: __m256, b: __m256) -> __m256 = _mm256_cmp_ps::<_CMP_LE_OQ>(a, b);
        same_bits(a: __m256, b: __m256) -> __m256 =
            _mm256_castsi256_ps(_mm256_cmpeq_epi32(_mm256_castps_si256(a), _mm256_castps_si256(b)));
        unless(mask: __m256, other: __m256) -> __m256 = _mm256_andnot_ps(other, mask);
        select(mask: __m256, set: __m256, clear: __m256) -> __m256 = _mm256_blendv_ps(clear, set, mask);
        bits(mask: __m256) -> u32 = _mm256_movemask_ps(mask) as u32;
        and(a: __m256, b: __m256) -> __m256 = _mm256_and_ps(a, b);
        or(a: __m256, b: __m256) -> __m256 = _mm256_or_ps(a, b);
        add_words(a: __m256, b: __m256) -> __m256 = cast(_mm256_add_epi32(cast(a), cast(b)));
        lower_words(a: __m256, b: __m256) -> __m256 = cast(_mm256_min_epu32(cast(a), cast(b)));
        higher_words(a: __m256, b: __m256) -> __m256 = cast(_mm256_max_epu32(cast(a), cast(b)));
        words_at_most(a: __m256, b: __m256) -> __m256 =
            cast(_mm256_xor_si256(_mm256_cmpgt_epi32(cast(a), cast(b)), _mm256_set1_epi32(-1)));
        zip(d2: __m256, ids: __m256) -> [__m256d; 2] =
            [_mm256_castps_pd(_mm256_unpacklo_ps(ids, d2)), _mm256_castps_pd(_mm256_unpackhi_ps(ids, d2))];
        unzip(keys: [__m256d; 2]) -> (__m256, __m256) = {
            let (a, b) = (_mm256_castpd_ps(keys[0]), _mm256_castpd_ps(keys[1]));
            (_mm256_shuffle_ps::<0xDD>(a, b), _mm256_shuffle_ps::<0x88>(a, b))
        };
        lower_keys(a: __m256d, b: __m256d) -> __m256d = _mm256_min_pd(a, b);
        higher_keys(a: __m256d, b: __m256d) -> __m256d = _mm256_max_pd(a, b);
        any_key_below(a: __m256d, b: __m256d) -> bool = _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a, b)) != 0;
        store_chosen(to: &mut [u32], bits: u32, vector: __m256) -> () = {
            let order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(CHOSEN_LANES[bits as usize % 256] as i64));
            Self(()).store(to, _mm256_permutevar8x32_ps(vector, order));
        };
        transpose_fours(rows: [__m256; 4]) -> [__m256; 4] = {
            let low = [_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])];
            let high = [_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3])];
            [
                _mm256_shuffle_ps::<0x44>(low[0], low[1]),
                _mm256_shuffle_ps::<0xEE>(low[0], low[1]),
                _mm256_shuffle_ps::<0x44>(high[0], high[1]),
                _mm256_shuffle_ps::<0xEE>(high[0], high[1]),
            ]
        };
        transpose(square: &mut [__m256]) -> () = {
            let rows: &mut [__m256; 8] = square.try_into().expect("a square");
            let mut quarters = *rows;
            for four in quarters.as_chunks_mut().0 {
                *four = Self(()).transpose_fours(*four);
            }
            for i in 0..4 {
                rows[i] = _mm256_permute2f128_ps::<0x20>(quarters[i], quarters[i + 4]);
                rows[i + 4] = _mm256_permute2f128_ps::<0x31>(quarters[i], quarters[i + 4]);
            }
        };
    }

    #[inline(always)]
    unsafe fn stream(self, to: &mut __m256, vector: __m256) {
        // SAFETY: a reference is aligned, `self` proves the instruction, and the caller owes the fence.
        unsafe { _mm256_stream_ps((&raw mut *to).cast(), vector) };
    }
}
