//! AVX-512 F, BW, DQ and VL: 16 queries at a time.

use super::{Entry, LOOKUPS, Simd, TABLE_BLOCK, Tables, in_chunks, intrinsics};
use bytemuck::cast;
use std::arch::x86_64::*;

/// From a longer table, a load for each lane is faster than permuting each block.
const LONGEST_PERMUTED: usize = 768;

#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = super::avx2::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self(()))
    }

    intrinsics! {
        permute_where(mask: u16, slots: __m512, block: &[u32; TABLE_BLOCK]) -> __m512 = {
            let [lower, upper]: [__m512i; 2] = cast(*block);
            cast(_mm512_mask2_permutex2var_epi32(lower, cast(slots), mask, upper))
        };
    }
}

impl Simd for Avx512 {
    const LANES: usize = 16;
    type Vector = __m512;
    type Mask = __mmask16;
    type Keys = __m512i;

    #[inline(always)]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,popcnt")]
        fn compiled<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` found each of these features.
        unsafe { compiled(body) }
    }

    intrinsics! {
        splat(value: f32) -> __m512 = _mm512_set1_ps(value);
        add(a: __m512, b: __m512) -> __m512 = _mm512_add_ps(a, b);
        sub(a: __m512, b: __m512) -> __m512 = _mm512_sub_ps(a, b);
        mul(a: __m512, b: __m512) -> __m512 = _mm512_mul_ps(a, b);
        min(a: __m512, b: __m512) -> __m512 = _mm512_min_ps(a, b);
        max(a: __m512, b: __m512) -> __m512 = _mm512_max_ps(a, b);
        at_most(a: __m512, b: __m512) -> u16 = _mm512_cmp_ps_mask::<_CMP_LE_OQ>(a, b);
        same_bits(a: __m512, b: __m512) -> u16 =
            _mm512_cmpeq_epi32_mask(_mm512_castps_si512(a), _mm512_castps_si512(b));
        unless(mask: u16, other: u16) -> u16 = _kandn_mask16(other, mask);
        unless_same(mask: u16, a: __m512, b: __m512) -> u16 = _mm512_mask_cmpneq_epi32_mask(mask, cast(a), cast(b));
        select(mask: u16, set: __m512, clear: __m512) -> __m512 = _mm512_mask_blend_ps(mask, clear, set);
        and(a: __m512, b: __m512) -> __m512 = _mm512_and_ps(a, b);
        or(a: __m512, b: __m512) -> __m512 = _mm512_or_ps(a, b);
        add_words(a: __m512, b: __m512) -> __m512 = cast(_mm512_add_epi32(cast(a), cast(b)));
        lower_words(a: __m512, b: __m512) -> __m512 = cast(_mm512_min_epu32(cast(a), cast(b)));
        higher_words(a: __m512, b: __m512) -> __m512 = cast(_mm512_max_epu32(cast(a), cast(b)));
        words_at_most(a: __m512, b: __m512) -> u16 = _mm512_cmple_epu32_mask(cast(a), cast(b));
        zip(d2: __m512, ids: __m512) -> [__m512i; 2] =
            [_mm512_castps_si512(_mm512_unpacklo_ps(ids, d2)), _mm512_castps_si512(_mm512_unpackhi_ps(ids, d2))];
        unzip(keys: [__m512i; 2]) -> (__m512, __m512) = {
            let (a, b) = (_mm512_castsi512_ps(keys[0]), _mm512_castsi512_ps(keys[1]));
            (_mm512_shuffle_ps::<0xDD>(a, b), _mm512_shuffle_ps::<0x88>(a, b))
        };
        lower_keys(a: __m512i, b: __m512i) -> __m512i = _mm512_castpd_si512(_mm512_min_pd(_mm512_castsi512_pd(a), _mm512_castsi512_pd(b)));
        // More ports do logic than compare, and the lower key is needed anyway.
        higher_keys(a: __m512i, b: __m512i) -> __m512i = _mm512_ternarylogic_epi64::<0x96>(a, b, Self(()).lower_keys(a, b));
        any_key_below(a: __m512i, b: __m512i) -> bool = _mm512_cmplt_epu64_mask(a, b) != 0;
        store_chosen(to: &mut [u32], bits: u32, vector: __m512) -> () =
            Self(()).store(to, _mm512_maskz_compress_ps(bits as u16, vector));
        transpose_fours(rows: [__m512; 4]) -> [__m512; 4] = {
            let low = [_mm512_unpacklo_ps(rows[0], rows[1]), _mm512_unpacklo_ps(rows[2], rows[3])];
            let high = [_mm512_unpackhi_ps(rows[0], rows[1]), _mm512_unpackhi_ps(rows[2], rows[3])];
            [
                _mm512_shuffle_ps::<0x44>(low[0], low[1]),
                _mm512_shuffle_ps::<0xEE>(low[0], low[1]),
                _mm512_shuffle_ps::<0x44>(high[0], high[1]),
                _mm512_shuffle_ps::<0xEE>(high[0], high[1]),
            ]
        };
        transpose(square: &mut [__m512]) -> () = {
            let rows: &mut [__m512; 16] = square.try_into().expect("a square");
            let mut other = *rows;
            for four in rows.as_chunks_mut().0 {
                *four = Self(()).transpose_fours(*four);
            }
            for i in [0, 1, 2, 3, 8, 9, 10, 11] {
                other[i] = _mm512_shuffle_f32x4::<0x88>(rows[i], rows[i + 4]);
                other[i + 4] = _mm512_shuffle_f32x4::<0xDD>(rows[i], rows[i + 4]);
            }
            for i in 0..8 {
                rows[i] = _mm512_shuffle_f32x4::<0x88>(other[i], other[i + 8]);
                rows[i + 8] = _mm512_shuffle_f32x4::<0xDD>(other[i], other[i + 8]);
            }
        };
    }

    #[inline(always)]
    fn bits(self, mask: u16) -> u32 {
        mask.into()
    }

    #[inline(always)]
    fn look_up<const D: usize>(self, tables: Tables<D>, slots: [__m512; LOOKUPS]) -> Option<[Entry<Self, D>; LOOKUPS]> {
        let (axes, ids) = tables;
        if ids.len() > LONGEST_PERMUTED {
            return None;
        }
        // A lane holds its slot until its block comes, and its entry from then on.
        let (mut entries, mut starts) = ([([slots[0]; D], slots[0]); LOOKUPS], slots);
        for (entry, start) in entries.iter_mut().zip(&mut starts) {
            *entry = ([*start; D], *start);
            *start = self.and(*start, self.splat_bits(!(TABLE_BLOCK as u32 - 1)));
        }
        let ids = ids.as_chunks().0;
        let (axes, mut start) = (in_chunks(axes, ids.len()), self.splat(0.0));
        for block in 0..ids.len() {
            for ((position, id), &own_start) in entries.iter_mut().zip(&starts) {
                let here = self.same_bits(own_start, start);
                for axis in 0..D {
                    position[axis] = self.permute_where(here, position[axis], &axes[axis][block]);
                }
                *id = self.permute_where(here, *id, &ids[block]);
            }
            start = self.add_words(start, self.splat_bits(TABLE_BLOCK as u32));
        }
        Some(entries)
    }

    #[inline(always)]
    fn store_first(self, to: &mut [u32], vector: __m512) {
        let mask = ((1u32 << to.len().min(16)) - 1) as u16;
        // SAFETY: the mask covers no more than `to`, and `self` proves the instruction.
        unsafe { _mm512_mask_storeu_ps(to.as_mut_ptr().cast(), mask, vector) };
    }

    #[inline(always)]
    unsafe fn stream(self, to: &mut __m512, vector: __m512) {
        // SAFETY: a reference is aligned, `self` proves the instruction, and the caller owes the fence.
        unsafe { _mm512_stream_ps((&raw mut *to).cast(), vector) };
    }
}
