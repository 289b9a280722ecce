//! Plain arrays, which the compiler maps to whatever vectors every processor of the target has.

use super::Simd;
use bytemuck::cast;
use std::array::from_fn;

type Vector = [f32; 4];
type Keys = [f64; 2];

#[derive(Clone, Copy)]
pub struct Portable;

macro_rules! lane_by_lane {
    ($($name:ident($a:ident, $b:ident: $type:ty) -> $result:ty = $lane:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, a: $type, b: $type) -> $result {
            from_fn(|lane| {
                let ($a, $b) = (a[lane], b[lane]);
                $lane
            })
        }
    )+};
}

impl Simd for Portable {
    const LANES: usize = 4;
    type Vector = Vector;
    type Mask = [bool; 4];
    type Keys = Keys;

    #[inline]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }

    lane_by_lane! {
        add(a, b: Vector) -> Vector = a + b;
        sub(a, b: Vector) -> Vector = a - b;
        mul(a, b: Vector) -> Vector = a * b;
        min(a, b: Vector) -> Vector = if a < b { a } else { b };
        max(a, b: Vector) -> Vector = if a > b { a } else { b };
        at_most(a, b: Vector) -> [bool; 4] = a <= b;
        same_bits(a, b: Vector) -> [bool; 4] = a.to_bits() == b.to_bits();
        unless(a, b: [bool; 4]) -> [bool; 4] = a & !b;
        and(a, b: Vector) -> Vector = f32::from_bits(a.to_bits() & b.to_bits());
        or(a, b: Vector) -> Vector = f32::from_bits(a.to_bits() | b.to_bits());
        add_words(a, b: Vector) -> Vector = f32::from_bits(a.to_bits().wrapping_add(b.to_bits()));
        lower_words(a, b: Vector) -> Vector = f32::from_bits((a.to_bits() as i32).min(b.to_bits() as i32) as u32);
        higher_words(a, b: Vector) -> Vector = f32::from_bits((a.to_bits() as i32).max(b.to_bits() as i32) as u32);
        words_at_most(a, b: Vector) -> [bool; 4] = a.to_bits() as i32 <= b.to_bits() as i32;
        lower_keys(a, b: Keys) -> Keys = if a < b { a } else { b };
        higher_keys(a, b: Keys) -> Keys = if a > b { a } else { b };
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Vector {
        [value; 4]
    }

    #[inline(always)]
    fn select(self, mask: [bool; 4], set: Vector, clear: Vector) -> Vector {
        from_fn(|lane| if mask[lane] { set[lane] } else { clear[lane] })
    }

    #[inline(always)]
    fn bits(self, mask: [bool; 4]) -> u32 {
        (0..4).map(|lane| u32::from(mask[lane]) << lane).sum()
    }

    #[inline(always)]
    fn transpose(self, square: &mut [Vector]) {
        let columns: [Vector; 4] = from_fn(|column| from_fn(|row| square[row][column]));
        square.copy_from_slice(&columns);
    }

    #[inline(always)]
    fn transpose_fours(self, mut rows: [Vector; 4]) -> [Vector; 4] {
        self.transpose(&mut rows);
        rows
    }

    #[inline(always)]
    fn zip(self, d2: Vector, ids: Vector) -> [Keys; 2] {
        cast::<[u64; 4], _>(from_fn(|lane| u64::from(d2[lane].to_bits()) << 32 | u64::from(ids[lane].to_bits())))
    }

    #[inline(always)]
    fn unzip(self, keys: [Keys; 2]) -> (Vector, Vector) {
        let keys: [u64; 4] = cast(keys);
        (cast(keys.map(|key| (key >> 32) as u32)), cast(keys.map(|key| key as u32)))
    }

    #[inline(always)]
    fn any_key_below(self, a: Keys, b: Keys) -> bool {
        (a[0] < b[0]) | (a[1] < b[1])
    }
}
