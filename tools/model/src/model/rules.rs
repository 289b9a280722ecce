//! The arguments that are refused whatever the handle holds.

use super::require;
use crate::{Issue, Queries, QueryFilters, Tick, Update};
use knn::InstructionSet;
use knn::ffi::*;

pub const ANY_CHANGES: u32 = KNN_TICK_CHANGES | KNN_TICK_CHANGES_ONLY;
const TICK_FLAGS: u32 = KNN_TICK_IDS_ONLY | KNN_TICK_SKIP_INVALID_POSITIONS | KNN_TICK_STORED_WORLD | ANY_CHANGES;

pub fn is_finite(point: &[f64]) -> bool {
    point.iter().all(|value| value.is_finite())
}

fn is_cap(distance: f32) -> bool {
    distance >= 0.0
}

/// The statuses that the config's faults deserve. The library may name any of them.
pub fn config_faults(config: &knn_config) -> Vec<knn_status> {
    let runs = |set| InstructionSet::available().any(|available| available as u32 == set);
    let is_valid = config.backend <= KNN_BACKEND_CUDA
        && matches!(config.dimensions, 0 | 2 | 3)
        && (config.instruction_set == KNN_INSTRUCTION_SET_AUTO || runs(config.instruction_set))
        && config.reserve_k <= KNN_MAX_K
        && config.th_quad <= KNN_MAX_TH_QUAD
        && (config.rebuild_factor == 0.0 || config.rebuild_factor >= 1.0)
        && config.write_strategy <= KNN_WRITE_STRATEGY_COALESCED
        && config.cuda_search <= KNN_CUDA_SEARCH_ITERATIVE
        && (config.cuda_search != KNN_CUDA_SEARCH_FUSED || config.write_strategy == KNN_WRITE_STRATEGY_AUTO)
        && config.threading <= KNN_THREADING_HOST
        && (config.reserved, config.reserved_2) == (0, 0);
    let is_within_limits =
        config.threads <= KNN_MAX_THREADS && config.reserve_objects.max(config.reserve_queries) <= KNN_MAX_OBJECTS;
    let faults = [(!is_valid).then_some(KNN_ERROR_INVALID_ARGUMENT), (!is_within_limits).then_some(KNN_ERROR_LIMIT)];
    faults.into_iter().flatten().collect()
}

pub fn check_update(update: &Update, positions: &[[f64; 3]]) -> Result<(), knn_status> {
    require(update.flags & !KNN_UPDATE_SKIP_INVALID_POSITIONS == 0)?;
    require(!update.ids.contains(&KNN_NO_ID))?;
    require(update.flags & KNN_UPDATE_SKIP_INVALID_POSITIONS != 0 || is_finite(positions.as_flattened()))
}

pub fn check_issue(issue: &Issue, positions: &[[f64; 3]]) -> Result<(), knn_status> {
    require(!issue.askers.contains(&KNN_NO_ID))?;
    require(positions.is_empty() || positions.len() == issue.askers.len())?;
    require(is_finite(positions.as_flattened()))?;
    check_filters(&issue.filters)
}

fn check_filters(filters: &QueryFilters) -> Result<(), knn_status> {
    require(filters.ks.iter().flatten().all(|&k| k <= KNN_MAX_K))?;
    require(filters.max_distances.iter().flatten().copied().all(is_cap))
}

pub fn check_tick(tick: &Tick, dimensions: usize) -> Result<(), knn_status> {
    require((1..=KNN_MAX_K).contains(&tick.k) && tick.flags & !TICK_FLAGS == 0)?;
    require(is_cap(tick.max_distance) && is_finite(&tick.origin[..dimensions]))?;
    if tick.has_any(ANY_CHANGES) {
        require(tick.enter_k <= tick.k && is_cap(tick.enter_distance))?;
        require(!matches!(&tick.queries, Queries::Points(points, None) if !points.values.is_empty()))?;
    }
    if tick.has_any(KNN_TICK_STORED_WORLD) {
        let QueryFilters { ks, max_distances, masks, spaces } = &tick.filters;
        let arrays = [&tick.ids, &tick.layers, &tick.spaces, ks, masks, spaces];
        require(
            tick.objects.values.is_empty() && max_distances.is_none() && arrays.iter().all(|array| array.is_none()),
        )?;
        return require(matches!(tick.queries, Queries::All | Queries::Issued));
    }
    require(tick.ids.iter().flatten().all(|&id| id != KNN_NO_ID))?;
    check_filters(&tick.filters)?;
    require(match &tick.queries {
        Queries::All | Queries::Points(..) => true,
        Queries::Subset(indices) => indices.iter().all(|&index| (index as usize) < tick.objects.values.len()),
        Queries::Issued => false,
    })
}
