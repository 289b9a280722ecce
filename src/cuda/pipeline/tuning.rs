//! The settings of the search, and their defaults.

use super::fused;
use crate::tick::{Config, WriteStrategy};

/// From this k on, coalesced writes are the default.
pub const COALESCED_K: usize = 32;

/// Zero means the default.
#[derive(Clone, Copy)]
pub struct Tuning {
    pub th_quad: u32,
    pub rebuild_factor: f32,
    pub method: Method,
}

impl Tuning {
    pub fn of(config: &Config) -> Self {
        let &Config { th_quad, rebuild_factor, write_strategy, .. } = config;
        let method = if config.is_fused() { Method::Fused } else { Method::Iterative(write_strategy) };
        Self { th_quad, rebuild_factor, method }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Fused,
    Iterative(WriteStrategy),
}

impl Method {
    pub(super) fn default_th_quad(self, k: usize) -> usize {
        match (self, k) {
            (Self::Fused, _) => fused::TH_QUAD,
            (_, ..32) => 192,
            (_, 32..=128) => 12 * k,
            _ => 2048,
        }
    }

    pub fn self_check_ks(self) -> Vec<u32> {
        match self {
            Self::Fused => fused::TIERS.iter().map(|tier| tier.largest_k as u32 - 2).collect(),
            Self::Iterative(_) => vec![6, COALESCED_K as u32 + 1],
        }
    }
}
