//! The one place where a pointer from C is checked, read or written.

use super::{knn_config, knn_device_info, knn_queries, knn_query, knn_results, knn_stats, knn_tick, knn_updates};
use crate::error::{Result, ensure};
use crate::memory::Strided;
use std::mem::{MaybeUninit, offset_of};
use std::{ptr, slice};

/// Larger than any struct will grow; a size past it is a field that was never set.
const MAX_STRUCT_SIZE: usize = 4096;

/// A struct that starts with its own size.
///
/// # Safety
/// The type starts with a `u32`, has no padding, is valid for any bytes, and defaults to zeros.
pub unsafe trait Versioned: Copy + Default {
    /// The size of the fields that every program has.
    const CORE_SIZE: usize;
    /// Every size is a multiple of this, so that none ends within a pointer.
    const SIZE_UNIT: usize = size_of::<u32>();
}

// SAFETY: these hold only integers, floats and raw pointers, without padding.
unsafe impl Versioned for knn_config {
    const CORE_SIZE: usize = offset_of!(Self, instruction_set);
}
// SAFETY: as above.
unsafe impl Versioned for knn_tick {
    const CORE_SIZE: usize = offset_of!(Self, flags) + size_of::<u32>();
    const SIZE_UNIT: usize = size_of::<usize>();
}
// SAFETY: as above.
unsafe impl Versioned for knn_updates {
    const CORE_SIZE: usize = offset_of!(Self, spaces) + size_of::<usize>();
}
// SAFETY: as above.
unsafe impl Versioned for knn_queries {
    const CORE_SIZE: usize = offset_of!(Self, spaces) + size_of::<usize>();
}
// SAFETY: as above.
unsafe impl Versioned for knn_query {
    const CORE_SIZE: usize = offset_of!(Self, out_was_cut) + size_of::<usize>();
}
// SAFETY: as above.
unsafe impl Versioned for knn_results {
    const CORE_SIZE: usize = offset_of!(Self, skipped_objects);
}
// SAFETY: as above.
unsafe impl Versioned for knn_stats {
    const CORE_SIZE: usize = offset_of!(Self, memory_limit_bytes) + size_of::<u64>();
}
// SAFETY: as above.
unsafe impl Versioned for knn_device_info {
    const CORE_SIZE: usize = offset_of!(Self, unusable_reason) + 256;
}

/// The size of the caller's struct, which may be shorter or longer than ours.
///
/// # Safety
/// `pointer` is null, or readable for the `struct_size` bytes that it starts with.
unsafe fn stated_size<T: Versioned>(name: &str, pointer: *const T) -> Result<usize> {
    ensure!(!pointer.is_null(), InvalidArgument, "{name} is null");
    // SAFETY: the struct starts with its size.
    let size = unsafe { pointer.cast::<u32>().read_unaligned() } as usize;
    let known = size_of::<T>();
    ensure!(
        (T::CORE_SIZE..=MAX_STRUCT_SIZE).contains(&size) && size.is_multiple_of(T::SIZE_UNIT),
        InvalidArgument,
        "{name}.struct_size is {size}; set it to the size of the struct, which is {known} in this version"
    );
    Ok(size)
}

/// Reads a struct of any version. Fields that the caller lacks are zero, and those that we lack must be.
///
/// # Safety
/// `pointer` is null, or readable for the `struct_size` bytes that it starts with.
pub unsafe fn read_struct<T: Versioned>(name: &str, pointer: *const T) -> Result<T> {
    // SAFETY: the caller's promise is the same.
    let (size, known) = (unsafe { stated_size(name, pointer) }?, size_of::<T>());
    if size > known {
        // SAFETY: the tail lies within `struct_size`.
        let tail = unsafe { slice::from_raw_parts(pointer.cast::<u8>().add(known), size - known) };
        let set = tail.iter().position(|&byte| byte != 0);
        ensure!(
            set.is_none(),
            InvalidArgument,
            "{name}.struct_size is {size} and byte {} is set, but this version knows only {known} bytes",
            known + set.unwrap_or_default()
        );
    }
    if size >= known {
        // SAFETY: the caller's struct has all our bytes, and any bytes make a valid `T`.
        return Ok(unsafe { pointer.read_unaligned() });
    }
    let mut value = T::default();
    // SAFETY: both structs have the shared bytes, and any bytes make a valid `T`.
    unsafe { ptr::copy_nonoverlapping(pointer.cast::<u8>(), (&raw mut value).cast(), size) };
    Ok(value)
}

/// Checks the caller's struct first, so that `produce` takes nothing that cannot be delivered. Fields
/// that we lack are left alone: in an output they ask for nothing, and may never have been set.
///
/// # Safety
/// `pointer` is null, or readable and writable for the `struct_size` bytes that it starts with.
pub unsafe fn write_struct<T: Versioned>(
    name: &str,
    pointer: *mut T,
    produce: impl FnOnce() -> Result<T>,
) -> Result<()> {
    // SAFETY: the caller's promise is the same.
    let size = unsafe { stated_size(name, pointer) }?.min(size_of::<T>());
    let value = produce()?;
    let kept = size_of::<u32>();
    // SAFETY: both structs have the shared bytes.
    unsafe {
        ptr::copy_nonoverlapping((&raw const value).cast::<u8>().add(kept), pointer.cast::<u8>().add(kept), size - kept)
    };
    Ok(())
}

/// # Safety
/// `pointer` is null or writable.
pub unsafe fn write_optional<T>(pointer: *mut T, value: T) {
    if !pointer.is_null() {
        // SAFETY: it is not null.
        unsafe { pointer.write_unaligned(value) };
    }
}

/// # Safety
/// `start` is null, or for each `i < count` the `width` bytes at `start + i * stride` are readable for `'a`.
pub unsafe fn array<'a>(
    name: impl std::fmt::Display,
    start: *const u8,
    count: u32,
    stride: usize,
    width: usize,
) -> Result<Strided<'a>> {
    ensure!(count == 0 || !start.is_null(), InvalidArgument, "{name} is null, but its count is {count}");
    // SAFETY: the array is empty or not null.
    Ok(unsafe { Strided::new(start, stride, count as usize, width) })
}

/// # Safety
/// `start` is null, or `count` words there are readable for `'a`.
pub unsafe fn words<'a>(name: &str, start: *const u32, count: u32) -> Result<Strided<'a>> {
    // SAFETY: the caller's promise is the same.
    unsafe { array(name, start.cast(), count, size_of::<u32>(), size_of::<u32>()) }
}

/// # Safety
/// As for [`words`].
pub unsafe fn optional_words<'a>(start: *const u32, count: u32) -> Option<Strided<'a>> {
    // SAFETY: the array is not null.
    (!start.is_null())
        .then(|| unsafe { Strided::new(start.cast(), size_of::<u32>(), count as usize, size_of::<u32>()) })
}

/// An array for the library to write. Null is an empty one.
///
/// # Safety
/// `start` is null, or `count` values there are writable for `'a`, and nothing else uses them.
#[inline]
pub unsafe fn output<'a, T>(name: &str, start: *mut T, count: u32) -> Result<&'a mut [MaybeUninit<T>]> {
    if start.is_null() || count == 0 {
        return Ok(&mut []);
    }
    ensure!(start.is_aligned(), InvalidArgument, "{name} is {start:p}, which is not aligned for its type");
    // SAFETY: the pointer is aligned, and the caller's promise is the rest.
    Ok(unsafe { slice::from_raw_parts_mut(start.cast(), count as usize) })
}
