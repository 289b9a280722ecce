//! The fused search: one launch finishes a batch's rows, and the host waits for nothing.

use super::Batch;
use super::layout::{BLOCK, Fusion, LONG_ROW_GROUP, WARP};
use crate::cuda::device::Compute;
use crate::error::Result;
use crate::tick::MAX_K;

/// The work changes little with th_quad, so one default serves every k, and a change of k keeps the index.
pub const TH_QUAD: usize = 128;

/// The kernels for a range of k.
pub struct Tier {
    pub largest_k: usize,
    /// For 2D and 3D.
    kernels: [&'static str; 2],
    threads: u32,
    queries_in_a_warp: u32,
}

macro_rules! tier {
    ($largest_k:literal, $threads:expr, $queries_in_a_warp:expr) => {
        Tier {
            largest_k: $largest_k,
            kernels: [concat!("search_", $largest_k, "_2d"), concat!("search_", $largest_k, "_3d")],
            threads: $threads,
            queries_in_a_warp: $queries_in_a_warp,
        }
    };
}

pub const TIERS: &[Tier] = &[
    tier!(8, BLOCK, WARP),
    tier!(16, BLOCK, WARP),
    tier!(32, BLOCK, WARP),
    tier!(128, BLOCK, LONG_ROW_GROUP),
    tier!(512, WARP, LONG_ROW_GROUP),
    tier!(1024, WARP, LONG_ROW_GROUP),
];
const _: () = assert!(TIERS[TIERS.len() - 1].largest_k == MAX_K as usize);

pub fn run(compute: &mut Compute, batch: &Batch) -> Result<()> {
    let &Batch { tick, index, queries, counters, .. } = batch;
    let (tier, count) = (&TIERS[TIERS.partition_point(|tier| tier.largest_k < tick.shape.k)], batch.count as u32);
    let blocks = count.div_ceil(tier.threads / WARP * tier.queries_in_a_warp);
    let fusion = Fusion { index, queries, rows: batch.rows.describe(), counters, count };
    compute.launch(tier.kernels[tick.shape.dimensions - 2], blocks, tier.threads, &fusion)
}
