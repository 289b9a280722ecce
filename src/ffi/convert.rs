//! Between the C API's structs and the Rust API's.

use super::pointers::{array, optional_words, words};
use super::*;
use crate::cuda::DeviceInfo;
use crate::engine::Results;
use crate::error::{Result, ensure, error};
use crate::memory::Strided;
use crate::tick::{
    Asking, Backend, Changes, Config, CudaSearch, InstructionSet, Points, Queries, Query, QueryFilters, Stats, Tick,
    Updates, WriteStrategy,
};
use std::ptr::null;

const KNOWN_TICK_FLAGS: u32 = KNN_TICK_IDS_ONLY
    | KNN_TICK_SKIP_INVALID_POSITIONS
    | KNN_TICK_CHANGES
    | KNN_TICK_CHANGES_ONLY
    | KNN_TICK_STORED_WORLD;

pub fn config(from: &knn_config) -> Result<Config> {
    ensure!(from.reserved == 0, InvalidArgument, "config.reserved is {}; it must be 0", from.reserved);
    ensure!(from.reserved_2 == 0, InvalidArgument, "config.reserved_2 is {}; it must be 0", from.reserved_2);
    Ok(Config {
        threading: crate::tick::Threading::from_code(from.threading)?,
        backend: Backend::from_code(from.backend)?,
        dimensions: from.dimensions,
        threads: from.threads,
        instruction_set: InstructionSet::from_code(from.instruction_set)?,
        reserve_objects: from.reserve_objects,
        reserve_queries: from.reserve_queries,
        reserve_k: from.reserve_k,
        memory_limit_bytes: from.memory_limit_bytes,
        device: from.device,
        th_quad: from.th_quad,
        rebuild_factor: from.rebuild_factor,
        write_strategy: WriteStrategy::from_code(from.write_strategy)?,
        device_memory_limit_bytes: from.device_memory_limit_bytes,
        cuda_search: CudaSearch::from_code(from.cuda_search)?,
    })
}

/// # Safety
/// Each array that the tick's mode reads is null, or readable for `'a` as the header describes it.
pub unsafe fn tick<'a>(from: &knn_tick, dimensions: usize) -> Result<Tick<'a>> {
    check_flags(from.flags, KNOWN_TICK_FLAGS)?;
    let has = |flags| from.flags & flags != 0;
    let (mode, stored) = (from.query_mode, has(KNN_TICK_STORED_WORLD));
    ensure!(
        !(stored && matches!(mode, KNN_QUERY_SUBSET | KNN_QUERY_POINTS)),
        InvalidArgument,
        "query_mode is {mode}, but KNN_TICK_STORED_WORLD needs KNN_QUERY_ALL or KNN_QUERY_ISSUED"
    );
    // SAFETY: each array is taken with the count that the header gives it.
    unsafe {
        let objects = points("objects", &from.objects, dimensions)?;
        let (asking, rows) = match mode {
            KNN_QUERY_ALL => (Asking::All, from.objects.count),
            KNN_QUERY_SUBSET => {
                let count = from.query_index_count;
                (Asking::Subset(words("query_indices", from.query_indices, count)?), count)
            }
            KNN_QUERY_POINTS => {
                let count = from.query_points.count;
                let ids = optional_words(from.query_ids, count);
                (Asking::Points(points("query_points", &from.query_points, dimensions)?, ids), count)
            }
            KNN_QUERY_ISSUED => (Asking::Issued, 0),
            _ => return Err(error!(InvalidArgument, "query_mode is {mode}, which is unknown")),
        };
        Ok(Tick {
            k: from.k,
            objects,
            ids: optional_words(from.ids, from.objects.count),
            asking,
            origin: from.origin,
            max_distance: from.max_distance,
            ids_only: has(KNN_TICK_IDS_ONLY),
            skip_invalid_positions: has(KNN_TICK_SKIP_INVALID_POSITIONS),
            layers: optional_words(from.layers, from.objects.count),
            spaces: optional_words(from.spaces, from.objects.count),
            filters: filters(from.query_ks, from.query_max_distances, from.query_masks, from.query_spaces, rows),
            mask: from.mask,
            changes: has(KNN_TICK_CHANGES | KNN_TICK_CHANGES_ONLY).then_some(Changes {
                enter_k: from.enter_k,
                enter_distance: from.enter_distance,
                forget_after_ticks: from.forget_after_ticks,
                only: has(KNN_TICK_CHANGES_ONLY),
            }),
            stored,
        })
    }
}

/// # Safety
/// Each array is null, or readable for `'a` as the header describes it.
pub unsafe fn updates<'a>(from: &knn_updates, dimensions: usize) -> Result<Updates<'a>> {
    check_flags(from.flags, KNN_UPDATE_SKIP_INVALID_POSITIONS)?;
    let count = from.positions.count;
    // SAFETY: each array is taken with the count that the header gives it.
    unsafe {
        Ok(Updates {
            positions: points("positions", &from.positions, dimensions)?,
            ids: words("ids", from.ids, count)?,
            layers: optional_words(from.layers, count),
            spaces: optional_words(from.spaces, count),
            skip_invalid_positions: from.flags & KNN_UPDATE_SKIP_INVALID_POSITIONS != 0,
        })
    }
}

/// # Safety
/// Each array is null, or readable for `'a` as the header describes it.
pub unsafe fn queries<'a>(from: &knn_queries, dimensions: usize) -> Result<Queries<'a>> {
    let (count, placed) = (from.count, from.positions.count);
    ensure!(
        placed == 0 || placed == count,
        InvalidArgument,
        "positions.count is {placed}; it must be 0, or count, which is {count}"
    );
    // SAFETY: each array is taken with the count that the header gives it.
    unsafe {
        Ok(Queries {
            askers: words("askers", from.askers, count)?,
            positions: Some(points("positions", &from.positions, dimensions)?).filter(|_| placed > 0),
            filters: filters(from.ks, from.max_distances, from.masks, from.spaces, count),
        })
    }
}

/// # Safety
/// `excluded_id` is null or readable.
#[inline]
pub unsafe fn query(from: &knn_query) -> Result<Query> {
    ensure!(from.reserved == 0, InvalidArgument, "query.reserved is {}; it must be 0", from.reserved);
    let knn_query { position, max_distance, mask, space, .. } = *from;
    // SAFETY: the caller's promise is the same.
    let excluded_id = unsafe { optional_words(from.excluded_id, 1) }.map_or(KNN_NO_ID, |id| id.get(0));
    Ok(Query { position, max_distance, mask, space, excluded_id, reports_cut: !from.out_was_cut.is_null() })
}

fn check_flags(flags: u32, known: u32) -> Result<()> {
    let unknown = flags & !known;
    ensure!(unknown == 0, InvalidArgument, "flags is {flags:#x}, of which {unknown:#x} is unknown");
    Ok(())
}

/// # Safety
/// Each array is null, or `count` values there are readable for `'a`.
unsafe fn filters<'a>(
    ks: *const u32,
    max_distances: *const f32,
    masks: *const u32,
    spaces: *const u32,
    count: u32,
) -> QueryFilters<'a> {
    // SAFETY: the caller's promise is the same, and a float is as wide as a word.
    let array = |start| unsafe { optional_words(start, count) };
    QueryFilters {
        ks: array(ks),
        max_distances: array(max_distances.cast()),
        masks: array(masks),
        spaces: array(spaces),
    }
}

/// # Safety
/// The first `dimensions` axes are null, or readable for `'a` as the header describes them.
unsafe fn points<'a>(field: &str, from: &knn_points, dimensions: usize) -> Result<Points<'a>> {
    let width = match from.scalar {
        KNN_SCALAR_F32 => size_of::<f32>(),
        KNN_SCALAR_F64 => size_of::<f64>(),
        scalar => return Err(error!(InvalidArgument, "{field}.scalar is {scalar}, which is unknown")),
    };
    ensure!(from.reserved == 0, InvalidArgument, "{field}.reserved is {}; it must be 0", from.reserved);
    let stride = if from.stride == 0 { width } else { from.stride as usize };
    ensure!(stride >= width, InvalidArgument, "{field}.stride is {stride}, less than one coordinate's {width} bytes");
    let mut axes = [Strided::EMPTY; 3];
    for (axis, (name, start)) in axes[..dimensions].iter_mut().zip([('x', from.x), ('y', from.y), ('z', from.z)]) {
        // SAFETY: the caller's promise is the same.
        *axis = unsafe { array(format_args!("{field}.{name}"), start.cast(), from.count, stride, width) }?;
    }
    Ok(Points { axes })
}

pub fn results(from: &Results) -> knn_results {
    let lists = from.lists();
    knn_results {
        struct_size: size_of::<knn_results>() as u32,
        backend: from.backend() as u32,
        tick: from.tick(),
        query_count: from.query_count(),
        k: from.k(),
        counts: start_of(from.has_rows().then(|| from.counts())),
        ids: start_of(from.has_rows().then(|| from.ids())),
        distances_squared: start_of(from.distances_squared()),
        skipped_objects: from.skipped_objects(),
        skipped_queries: from.skipped_queries(),
        askers: start_of(from.askers()),
        entered_offsets: start_of(lists.map(|lists| lists.entered_offsets)),
        left_offsets: start_of(lists.map(|lists| lists.left_offsets)),
        entered: start_of(lists.map(|lists| lists.entered)),
        left: start_of(lists.map(|lists| lists.left)),
        restarted: start_of(lists.map(|lists| lists.restarted)),
    }
}

fn start_of<T>(array: Option<&[T]>) -> *const T {
    array.map_or(null(), <[T]>::as_ptr)
}

pub fn stats(from: &Stats) -> knn_stats {
    knn_stats {
        struct_size: size_of::<knn_stats>() as u32,
        backend: from.backend as u32,
        instruction_set: from.instruction_set as u32,
        threads: from.threads,
        tick: from.tick,
        submit_ns: from.submit_ns,
        index_ns: from.index_ns,
        search_ns: from.search_ns,
        total_ns: from.total_ns,
        distances_computed: from.distances_computed,
        memory_bytes: from.memory_bytes,
        result_bytes: from.result_bytes,
        memory_limit_bytes: from.memory_limit_bytes,
        device: from.device,
        cpu_reason: from.cpu_reason as u32,
        rebuilds: from.rebuilds,
        iterations: from.iterations,
        bytes_uploaded: from.bytes_uploaded,
        bytes_downloaded: from.bytes_downloaded,
        device_memory_bytes: from.device_memory_bytes,
        cpu_reason_text: c_string(&from.cpu_reason_text),
        stored_objects: from.stored_objects,
        remembered_askers: from.remembered_askers,
        reserved_bytes: from.reserved_bytes,
        index_kept: from.index_kept.into(),
        own_threads: from.own_threads,
    }
}

pub fn device_info(from: &DeviceInfo) -> knn_device_info {
    knn_device_info {
        struct_size: size_of::<knn_device_info>() as u32,
        usable: from.unusable_reason.is_none().into(),
        compute_capability_major: from.compute_capability.0,
        compute_capability_minor: from.compute_capability.1,
        memory_bytes: from.memory_bytes,
        name: c_string(&from.name),
        unusable_reason: c_string(from.unusable_reason.as_deref().unwrap_or_default()),
    }
}

/// Text that is too long is cut between two characters.
fn c_string<const N: usize>(text: &str) -> [c_char; N] {
    let len = (0..N).rfind(|&len| text.is_char_boundary(len)).unwrap_or(0);
    std::array::from_fn(|at| if at < len { text.as_bytes()[at] as c_char } else { 0 })
}
