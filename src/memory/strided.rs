//! Reads an array of the caller's, wherever and however it lies.

use std::marker::PhantomData;
use std::ptr;

/// `len` values, `stride` bytes apart, at any alignment.
#[derive(Clone, Copy, Debug)]
pub struct Strided<'a> {
    start: *const u8,
    stride: usize,
    len: usize,
    width: usize,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: this is a shared borrow of plain numbers.
unsafe impl Send for Strided<'_> {}
// SAFETY: as above.
unsafe impl Sync for Strided<'_> {}

impl<'a> Strided<'a> {
    pub const EMPTY: Self = Self { start: ptr::null(), stride: 4, len: 0, width: 4, borrow: PhantomData };

    /// # Safety
    /// For each `i < len`, `width` bytes at `start + i * stride` are readable for `'a`.
    pub unsafe fn new(start: *const u8, stride: usize, len: usize, width: usize) -> Self {
        Self { start, stride, len, width, borrow: PhantomData }
    }

    pub fn packed<T: Copy>(values: &'a [T]) -> Self {
        // SAFETY: these are exactly the slice's elements.
        unsafe { Self::new(values.as_ptr().cast(), size_of::<T>(), values.len(), size_of::<T>()) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The size of one value in bytes.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn get<T: bytemuck::Pod>(&self, index: usize) -> T {
        let mut value = [T::zeroed()];
        self.read(index, &mut value, |value| value);
        value[0]
    }

    pub fn words(self) -> impl Iterator<Item = u32> {
        (0..self.len).map(move |index| self.get(index))
    }

    /// Fills `out` with the converted values from `first` on.
    #[inline(always)]
    pub fn read<T: bytemuck::Pod, U>(&self, first: usize, out: &mut [U], mut convert: impl FnMut(T) -> U) {
        assert!(size_of::<T>() == self.width && first + out.len() <= self.len);
        let start = self.start.wrapping_add(first * self.stride);
        macro_rules! read_with {
            ($stride:expr) => {
                for (i, out) in out.iter_mut().enumerate() {
                    // SAFETY: the assertion keeps the value among those that `new` was promised.
                    *out = convert(unsafe { start.add(i * $stride).cast::<T>().read_unaligned() });
                }
            };
        }
        // The compiler vectorises a stride that it knows.
        match self.stride {
            stride if stride == size_of::<T>() => read_with!(size_of::<T>()),
            stride if stride == 2 * size_of::<T>() => read_with!(2 * size_of::<T>()),
            stride if stride == 3 * size_of::<T>() => read_with!(3 * size_of::<T>()),
            stride if stride == 4 * size_of::<T>() => read_with!(4 * size_of::<T>()),
            stride => read_with!(stride),
        }
    }
}
