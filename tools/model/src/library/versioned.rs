//! A struct as a program built against another header has it.

use knn::ffi::*;
use std::marker::PhantomData;
use std::mem::offset_of;

/// # Safety
/// The type starts with its `struct_size`, and has no padding.
pub unsafe trait Growing: Copy {
    /// The size in the oldest header.
    const OLDEST: usize = size_of::<Self>();
}

// SAFETY: the header promises both of all these.
unsafe impl Growing for knn_config {
    const OLDEST: usize = offset_of!(Self, instruction_set);
}
// SAFETY: as above.
unsafe impl Growing for knn_tick {
    const OLDEST: usize = offset_of!(Self, layers);
}
// SAFETY: as above.
unsafe impl Growing for knn_results {
    const OLDEST: usize = offset_of!(Self, skipped_objects);
}
// SAFETY: as above.
unsafe impl Growing for knn_stats {
    const OLDEST: usize = offset_of!(Self, device);
}
// SAFETY: as above.
unsafe impl Growing for knn_updates {}
// SAFETY: as above.
unsafe impl Growing for knn_queries {}
// SAFETY: as above.
unsafe impl Growing for knn_query {}

pub struct Versioned<T> {
    pub bytes: Vec<u8>,
    of: PhantomData<T>,
}

impl<T: Growing> Versioned<T> {
    /// Cut, or filled up with zeros. What lies past the end is not zero, so that reading it shows.
    pub fn of_size(value: T, size: usize) -> Self {
        let mut bytes = bytes_of(&value).to_vec();
        bytes.resize(size, 0);
        bytes.resize(size + size_of::<T>(), 0xFF);
        bytes[..4].copy_from_slice(&(size as u32).to_ne_bytes());
        Self { bytes, of: PhantomData }
    }

    /// As short as its fields allow, longer than ours, or ours. All mean the same.
    pub fn of_some_version(value: T, choice: u32) -> Self {
        let used = bytes_of(&value).iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let sizes = [used.next_multiple_of(8).max(T::OLDEST), size_of::<T>() + 24, size_of::<T>()];
        Self::of_size(value, sizes[choice as usize % sizes.len()])
    }

    pub fn pointer(&mut self) -> *mut T {
        self.bytes.as_mut_ptr().cast()
    }
}

fn bytes_of<T: Growing>(value: &T) -> &[u8] {
    // SAFETY: the type has no padding.
    unsafe { std::slice::from_raw_parts((&raw const *value).cast(), size_of::<T>()) }
}
