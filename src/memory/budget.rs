//! The one limit on an engine's memory.

use crate::error::{Result, error};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What an engine holds, and may hold.
#[derive(Default)]
pub struct Budget {
    limit: u64,
    may_pin: bool,
    /// All buffers, with the parts that are only reserved.
    charged: AtomicU64,
    held: AtomicU64,
    held_for_results: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64, may_pin: bool) -> Arc<Self> {
        Arc::new(Self { limit, may_pin, ..Self::default() })
    }

    /// Whether the engine may come to use a device.
    pub fn may_pin(&self) -> bool {
        self.may_pin
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    pub fn available(&self) -> u64 {
        self.limit - self.charged.load(Relaxed)
    }

    pub fn held(&self) -> u64 {
        self.held.load(Relaxed)
    }

    pub fn held_for_results(&self) -> u64 {
        self.held_for_results.load(Relaxed)
    }

    /// Counts against the limit, but has never been touched.
    pub fn reserved(&self) -> u64 {
        self.charged.load(Relaxed).saturating_sub(self.held())
    }
}

/// Bytes counted against a budget until dropped.
pub struct Charge {
    budget: Arc<Budget>,
    bytes: u64,
    held: u64,
    for_results: bool,
}

impl Charge {
    /// The bytes start out reserved.
    pub fn new(budget: &Arc<Budget>, bytes: u64, for_results: bool) -> Result<Self> {
        let limit = budget.limit;
        let within_limit = |charged: u64| charged.checked_add(bytes).filter(|&sum| sum <= limit);
        budget.charged.fetch_update(Relaxed, Relaxed, within_limit).map_err(|charged| {
            error!(
                Limit,
                "{bytes} more bytes beside the {charged} in use would pass memory_limit_bytes, which is \
                 {limit}; fetch or release earlier ticks first"
            )
        })?;
        Ok(Self { budget: budget.clone(), bytes, held: 0, for_results })
    }

    pub fn held(&self) -> usize {
        self.held as usize
    }

    pub fn hold_up_to(&mut self, bytes: usize) {
        let more = (bytes as u64).min(self.bytes).saturating_sub(self.held);
        self.held += more;
        self.budget.held.fetch_add(more, Relaxed);
        self.budget.held_for_results.fetch_add(if self.for_results { more } else { 0 }, Relaxed);
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.held.fetch_sub(self.held, Relaxed);
        self.budget.held_for_results.fetch_sub(if self.for_results { self.held } else { 0 }, Relaxed);
        self.budget.charged.fetch_sub(self.bytes, Relaxed);
    }
}
