//! Zeroed bytes from the system. Large regions get huge pages where there are any, because rows are
//! written in no order and would otherwise miss the TLB on every query.
#![allow(unexpected_cfgs, reason = "the memory trial sets `address_sanitizer`; `cfg(sanitize)` is unstable")]

use std::alloc::{self, Layout};
use std::ops::Range;
use std::ptr::NonNull;

const CACHE_LINE: usize = 64;
const SMALL_PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 << 20;
/// Below this, leaving pages untouched saves less than a mapping costs.
const SMALLEST_RESERVED: usize = 32 << 10;

pub struct Region {
    /// What the system gave: `padded_len` bytes and room to align them.
    allocation: NonNull<u8>,
    layout: Layout,
    offset: usize,
    len: usize,
    padded_len: usize,
    is_mapped: bool,
    /// Its pages take memory only as they are written.
    is_reserved: bool,
}

// SAFETY: a region owns its bytes, as a `Box<[u8]>` does.
unsafe impl Send for Region {}
// SAFETY: as above.
unsafe impl Sync for Region {}

impl Region {
    /// `len`, rounded up to whole huge pages where that wastes little.
    pub fn preferred_len(len: usize) -> usize {
        len.checked_next_multiple_of(HUGE_PAGE).filter(|rounded| rounded - len <= len / 16).unwrap_or(len)
    }

    /// With `whole_pages`, nothing else lies on the region's pages.
    pub fn zeroed(len: usize, whole_pages: bool, only_reserves: bool) -> Option<Self> {
        let unit = if whole_pages { page_size() } else { CACHE_LINE };
        let padded_len = len.checked_next_multiple_of(unit)?;
        // Aligning by hand lets the allocator hand over untouched pages instead of clearing them.
        let alignment = if cfg!(target_os = "linux") && padded_len >= HUGE_PAGE { HUGE_PAGE } else { unit };
        let layout = Layout::array::<u8>(padded_len.checked_add(alignment)?).ok()?;
        let is_reserved = only_reserves && len >= SMALLEST_RESERVED;
        let is_mapped = cfg!(target_os = "linux") && (is_reserved || alignment == HUGE_PAGE);
        let allocation = NonNull::new(allocate(layout, is_mapped))?;
        let offset = allocation.addr().get().next_multiple_of(alignment) - allocation.addr().get();
        let region = Self { allocation, layout, offset, len, padded_len, is_mapped, is_reserved };
        region.advise_huge_pages(!is_reserved);
        Some(region)
    }

    pub fn start(&self) -> NonNull<u8> {
        // SAFETY: the offset lies in the allocation.
        unsafe { self.allocation.add(self.offset) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// At least the memory that the region takes once its first `used` bytes are written. It rises in few steps.
    pub fn resident_len(&self, used: usize) -> usize {
        match used {
            _ if !self.is_reserved => self.len,
            0 => 0,
            1..HUGE_PAGE => used.next_power_of_two().max(SMALL_PAGE).min(self.len),
            _ => used.next_multiple_of(HUGE_PAGE).min(self.len),
        }
    }

    pub fn expect_use(&self, used: usize) {
        if self.is_reserved && used >= HUGE_PAGE {
            self.advise_huge_pages(true);
        }
    }

    /// The slack around the region gets no advice, so no huge page reaches past what is counted.
    fn advise_huge_pages(&self, _are_wanted: bool) {
        #[cfg(target_os = "linux")]
        if self.padded_len >= HUGE_PAGE {
            let advice = if _are_wanted { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
            // SAFETY: the range lies in the mapping. Advice changes no contents, and may be refused.
            unsafe { libc::madvise(self.start().as_ptr().cast(), self.padded_len, advice) };
        }
    }

    /// Has AddressSanitizer, in a build for it, report any access past the first `len` bytes.
    pub fn guard_past(&self, len: usize) {
        self.let_sanitizer_allow(self.offset..self.offset + len.min(self.len));
    }

    fn let_sanitizer_allow(&self, _bytes: Range<usize>) {
        #[cfg(address_sanitizer)]
        {
            unsafe extern "C" {
                fn __asan_poison_memory_region(start: *const u8, len: usize);
                fn __asan_unpoison_memory_region(start: *const u8, len: usize);
            }
            // SAFETY: both ranges lie in the allocation, and only the sanitizer's own records change.
            unsafe {
                __asan_poison_memory_region(self.allocation.as_ptr(), self.layout.size());
                __asan_unpoison_memory_region(self.allocation.as_ptr().add(_bytes.start), _bytes.len());
            }
        }
    }

    pub fn touch(&mut self) {
        let len = self.len;
        for byte in self.pages()[..len].iter_mut().step_by(SMALL_PAGE) {
            *byte = std::hint::black_box(0);
        }
    }

    /// The region, and the rest of its last page if it has whole pages.
    pub fn pages(&mut self) -> &mut [u8] {
        // SAFETY: the range lies in the allocation, which is initialised, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.start().as_ptr(), self.padded_len) }
    }
}

fn page_size() -> usize {
    #[cfg(unix)]
    // SAFETY: the call only reads a constant of the system.
    if let Ok(size) = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }) {
        return size;
    }
    SMALL_PAGE
}

fn allocate(layout: Layout, is_mapped: bool) -> *mut u8 {
    if is_mapped {
        #[cfg(target_os = "linux")]
        {
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            // SAFETY: a new anonymous mapping overlaps nothing.
            let mapping = unsafe { libc::mmap(std::ptr::null_mut(), layout.size(), access, kind, -1, 0) };
            return if mapping == libc::MAP_FAILED { std::ptr::null_mut() } else { mapping.cast() };
        }
    }
    // SAFETY: the layout includes the alignment slack, so it is never empty.
    unsafe { alloc::alloc_zeroed(layout) }
}

impl Drop for Region {
    fn drop(&mut self) {
        let layout = self.layout;
        self.let_sanitizer_allow(0..layout.size());
        if self.is_mapped {
            #[cfg(target_os = "linux")]
            // SAFETY: `allocate` mapped exactly this range, and nothing borrows it now.
            unsafe {
                libc::munmap(self.allocation.as_ptr().cast(), layout.size())
            };
            return;
        }
        // SAFETY: `allocate` took this pointer from the allocator with this layout.
        unsafe { alloc::dealloc(self.allocation.as_ptr(), layout) };
    }
}
