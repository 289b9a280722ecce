//! What the defaults of a config follow from.

use super::memory_size::memory_size;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A figure that takes several files to read.
pub struct Figure {
    read: fn() -> u64,
    /// 0 until it is first read.
    last: AtomicU64,
}

/// Those that this process may use.
pub static CORES: Figure = Figure::new(|| std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64));
/// In bytes; all bits if it is unknown.
pub static MEMORY: Figure = Figure::new(|| memory_size().unwrap_or(u64::MAX));

impl Figure {
    const fn new(read: fn() -> u64) -> Self {
        Self { read, last: AtomicU64::new(0) }
    }

    pub fn now(&self) -> u64 {
        let value = (self.read)();
        self.last.store(value, Relaxed);
        value
    }

    pub fn last_read(&self) -> u64 {
        Some(self.last.load(Relaxed)).filter(|&last| last != 0).unwrap_or_else(|| self.now())
    }
}
