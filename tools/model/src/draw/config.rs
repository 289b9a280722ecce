//! Configs, good and bad. The model, not this file, says which of them are refused.

use crate::Source;
use knn::InstructionSet;
use knn::ffi::*;

pub fn any_config(source: &mut impl Source) -> knn_config {
    let sets = Vec::from_iter(InstructionSet::available().map(|set| set as u32).chain([KNN_INSTRUCTION_SET_AUTO]));
    let mut config = knn_config {
        backend: source.pick(&[KNN_BACKEND_CPU, KNN_BACKEND_CPU, KNN_BACKEND_AUTO]),
        dimensions: source.pick(&[2, 3, 3, 0]),
        threads: source.pick(&[1, 1, 1, 1, 1, 2, 3, 0]),
        instruction_set: source.pick(&sets),
        threading: source.pick(&[KNN_THREADING_OWN, KNN_THREADING_HOST]),
        ..knn_config::default()
    };
    if source.one_in(4) {
        (config.reserve_objects, config.reserve_queries) = (source.size(2_000), source.size(2_000));
        config.reserve_k = source.size(KNN_MAX_K);
    }
    if source.one_in(3) {
        config.memory_limit_bytes = u64::from(1 + source.below(256)) << source.pick(&[11, 13, 15, 0, 55]);
    }
    if source.one_in(4) {
        config.th_quad = source.size(KNN_MAX_TH_QUAD);
        config.rebuild_factor = source.pick(&[0.0, -0.0, 1.0, 1.5, f32::INFINITY]);
        (config.cuda_search, config.write_strategy) = (source.below(3), source.below(3));
    }
    while source.one_in(8) {
        spoil(source, &mut config);
    }
    config
}

fn spoil(source: &mut impl Source, config: &mut knn_config) {
    let far = source.one_in(2);
    let past = |limit: u32| if far { u32::MAX } else { limit + 1 };
    match source.below(17) {
        0 => config.backend = past(KNN_BACKEND_CUDA),
        1 => config.backend = KNN_BACKEND_CUDA,
        2 => config.dimensions = source.pick(&[1, past(3)]),
        3 => config.threads = source.pick(&[17, past(KNN_MAX_THREADS)]),
        4 => config.instruction_set = source.below(KNN_INSTRUCTION_SET_NEON + 2),
        5 => config.reserve_objects = past(KNN_MAX_OBJECTS),
        6 => config.reserve_queries = past(KNN_MAX_OBJECTS),
        7 => (config.reserve_objects, config.memory_limit_bytes) = (KNN_MAX_OBJECTS, 1 << 24),
        8 => config.reserve_k = past(KNN_MAX_K),
        9 => config.device = past(0),
        10 => config.th_quad = past(KNN_MAX_TH_QUAD),
        11 => config.rebuild_factor = source.pick(&[0.5, 1e-42, -2.0, f32::NAN]),
        12 => config.write_strategy = past(KNN_WRITE_STRATEGY_COALESCED),
        13 => config.cuda_search = past(KNN_CUDA_SEARCH_ITERATIVE),
        14 => config.threading = past(KNN_THREADING_HOST),
        15 => config.reserved_2 = past(0),
        _ => config.reserved = past(0),
    }
}
