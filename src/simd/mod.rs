//! The few vector operations that the search is written over. Each instruction set is one file.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use bytemuck::Pod;

/// The most lanes of any instruction set.
pub const MAX_LANES: usize = 16;

/// Vectors of slots that [`Simd::look_up`] takes at once, so that they share the loads of a table.
pub const LOOKUPS: usize = 4;
/// Its tables are a whole number of such blocks long.
pub const TABLE_BLOCK: usize = 32;

/// A value of an implementing type proves that the processor has its instructions.
///
/// The operations are only fast inside [`vectorized!`], in code that is all `#[inline(always)]`.
pub trait Simd: Copy + Send + Sync {
    const LANES: usize;
    /// `LANES` floats, or as many ids carried as their bits.
    type Vector: Pod;
    type Mask: Copy;
    /// `LANES / 2` values of `(bits of d2) << 32 | id`. Read as doubles they are finite and not
    /// negative, so floating-point comparisons order them too.
    type Keys: Pod;

    /// Calls `body` from a function that is compiled for this instruction set.
    fn run<R>(self, body: impl FnOnce() -> R) -> R;

    fn splat(self, value: f32) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn at_most(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn same_bits(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;
    fn unless(self, mask: Self::Mask, other: Self::Mask) -> Self::Mask;
    fn select(self, mask: Self::Mask, set: Self::Vector, clear: Self::Vector) -> Self::Vector;
    /// Bit `i` is lane `i`.
    fn bits(self, mask: Self::Mask) -> u32;
    /// Swaps the rows and columns of `LANES` vectors.
    fn transpose(self, square: &mut [Self::Vector]);
    /// Does that to each square of four lanes of four vectors.
    fn transpose_fours(self, vectors: [Self::Vector; 4]) -> [Self::Vector; 4];

    // These read each lane as a word below 2^31.
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add_words(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn lower_words(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn higher_words(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn words_at_most(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;

    /// Of every four lanes, the first two go to the first result and the others to the second.
    fn zip(self, d2: Self::Vector, ids: Self::Vector) -> [Self::Keys; 2];
    /// Undoes `zip`.
    fn unzip(self, keys: [Self::Keys; 2]) -> (Self::Vector, Self::Vector);
    fn lower_keys(self, a: Self::Keys, b: Self::Keys) -> Self::Keys;
    fn higher_keys(self, a: Self::Keys, b: Self::Keys) -> Self::Keys;
    fn any_key_below(self, a: Self::Keys, b: Self::Keys) -> bool;

    #[inline(always)]
    fn splat_bits(self, bits: u32) -> Self::Vector {
        self.splat(f32::from_bits(bits))
    }

    #[inline(always)]
    fn all(self, mask: Self::Mask) -> bool {
        self.bits(mask) == (1 << Self::LANES) - 1
    }

    /// Clears the lanes of `mask` in which `a` and `b` have the same bits.
    #[inline(always)]
    fn unless_same(self, mask: Self::Mask, a: Self::Vector, b: Self::Vector) -> Self::Mask {
        self.unless(mask, self.same_bits(a, b))
    }

    #[inline(always)]
    fn splat_key(self, d2: f32, id: u32) -> Self::Keys {
        self.zip(self.splat(d2), self.splat_bits(id))[0]
    }

    /// The first `LANES` values of `from`.
    #[inline(always)]
    fn load<T: Pod>(self, from: &[T]) -> Self::Vector {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..Self::LANES]))
    }

    #[inline(always)]
    fn store<T: Pod>(self, to: &mut [T], vector: Self::Vector) {
        const { assert!(size_of::<T>() == 4) };
        // SAFETY: the slice is as large as a vector, and any bits are a `T`. A checked cast tests for null here.
        unsafe { to[..Self::LANES].as_mut_ptr().cast::<Self::Vector>().write_unaligned(vector) };
    }

    /// Stores the lanes whose bit is set side by side. The rest of `to[..LANES]` is arbitrary.
    #[inline(always)]
    fn store_chosen(self, to: &mut [u32], bits: u32, vector: Self::Vector) {
        let (to, mut chosen) = (&mut to[..Self::LANES], 0);
        for (lane, &value) in lanes::<Self>(&vector).iter().enumerate() {
            to[chosen % Self::LANES] = value;
            chosen += (bits >> lane & 1) as usize;
        }
    }

    /// Stores the first lanes, as many as `to` is long.
    #[inline(always)]
    fn store_first(self, to: &mut [u32], vector: Self::Vector) {
        if to.len() >= Self::LANES {
            return self.store(to, vector);
        }
        for (lane, &value) in lanes::<Self>(&vector).iter().enumerate() {
            if let Some(to) = to.get_mut(lane) {
                *to = value;
            }
        }
    }

    /// The entry of equally long tables in each lane's slot, if permuting them is fast. A slot past
    /// them gives arbitrary values.
    #[inline(always)]
    fn look_up<const D: usize>(self, _: Tables<D>, _: [Self::Vector; LOOKUPS]) -> Option<[Entry<Self, D>; LOOKUPS]> {
        None
    }

    /// Stores past the caches where that is possible.
    ///
    /// # Safety
    /// This thread calls [`Self::finish_streaming`] before anything else touches `to`.
    #[inline(always)]
    unsafe fn stream(self, to: &mut Self::Vector, vector: Self::Vector) {
        *to = vector;
    }

    #[inline(always)]
    fn finish_streaming(self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: every x86-64 processor has SSE.
        unsafe {
            std::arch::x86_64::_mm_sfence();
        }
    }
}

/// Objects' coordinates and ids, by slot.
pub type Tables<'a, const D: usize> = ([&'a [u32]; D], &'a [u32]);
/// The coordinates and the id of one object for each lane.
pub type Entry<S, const D: usize> = ([<S as Simd>::Vector; D], <S as Simd>::Vector);

/// `array::from_fn` may become a call, across which every vector register is saved.
#[inline(always)]
pub fn per_axis<T: Copy, const D: usize>(value_of: impl Fn(usize) -> T) -> [T; D] {
    let mut values = [value_of(0); D];
    for (axis, value) in values.iter_mut().enumerate().skip(1) {
        *value = value_of(axis);
    }
    values
}

/// The first `len` chunks of each axis. Knowing the lengths equal, the compiler drops the bounds checks.
#[inline(always)]
pub fn in_chunks<T, const D: usize, const N: usize>(axes: [&[T]; D], len: usize) -> [&[[T; N]]; D] {
    let mut chunks: [&[_]; D] = [&[]; D];
    for axis in 0..D {
        chunks[axis] = &axes[axis].as_chunks().0[..len];
    }
    chunks
}

#[inline(always)]
pub fn lanes<S: Simd>(vector: &S::Vector) -> &[u32] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        std::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub enum Vectors {
    Portable(portable::Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
}

impl Vectors {
    /// The fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let detected = [
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            neon::Neon::detect().map(Self::Neon),
            Some(Self::Portable(portable::Portable)),
        ];
        detected.into_iter().flatten()
    }
}

/// Evaluates `body` with `simd` bound to the [`Simd`] that `vectors` holds.
macro_rules! with_simd {
    ($vectors:expr, $simd:ident => $body:expr) => {
        match $vectors {
            $crate::simd::Vectors::Portable($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx2($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Vectors::Avx512($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Vectors::Neon($simd) => $body,
        }
    };
}

/// Compiles `body` for the instruction set of `simd`.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        $simd.run(
            #[inline(always)]
            || $body,
        )
    };
}

/// Defines each operation as an expression over intrinsics.
macro_rules! intrinsics {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)+) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $result {
            // SAFETY: `self` proves that the processor has these instructions, which use no pointers.
            unsafe { $body }
        }
    )+};
}

use intrinsics;
pub(crate) use {vectorized, with_simd};
