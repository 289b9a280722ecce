//! The C API's types. A struct that starts with `struct_size` only ever grows at its end.
#![allow(non_camel_case_types)]

use std::ffi::{c_char, c_void};

/// One engine, with its own memory. Never 0 and never reused, so a stale handle is an
/// error, not a crash.
pub type knn_handle = u64;

/// KNN_OK; a positive status that says why the call did nothing; or a negative KNN_ERROR_*.
pub type knn_status = i32;

/// Settings that are fixed for the life of a handle.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_config {
    /// sizeof(knn_config).
    pub struct_size: u32,
    /// A KNN_BACKEND_* value.
    pub backend: u32,
    /// 2 (also 0) or 3.
    pub dimensions: u32,
    /// CPU worker threads, up to KNN_MAX_THREADS; 0: one for each core that this process may use.
    pub threads: u32,
    /// A KNN_INSTRUCTION_SET_* value. One that the processor lacks is an error.
    pub instruction_set: u32,
    /// knn_create allocates and touches the memory for two ticks in flight with this many objects, so that no such tick
    /// allocates. 0: buffers grow on first use. Larger ticks work either way. Memory for filters, visible sets, enter
    /// and leave lists and the stored world always grows on first use.
    pub reserve_objects: u32,
    /// The number of queries to reserve for, under KNN_QUERY_SUBSET or KNN_QUERY_POINTS; 0: one for each object.
    pub reserve_queries: u32,
    /// The k to reserve three result buffers for, up to KNN_MAX_K; 0: they grow on first use. It has no effect without
    /// reserve_objects or reserve_queries.
    pub reserve_k: u32,
    /// The most host memory that the handle's buffers may take; 0: half of what the machine or the
    /// process's cgroup has.
    pub memory_limit_bytes: u64,
    /// The CUDA device, by its index in knn_get_device_info.
    pub device: u32,
    /// CUDA: a quadtree cell with more objects than this is split; up to KNN_MAX_TH_QUAD. 0: the default, which is 128
    /// for the fused search. For the iterative search it is 192 below k = 32, 12 * k up to k = 128, and 2048 above.
    pub th_quad: u32,
    /// CUDA: the quadtree is kept between ticks, and rebuilt when the work per query exceeds this factor times its
    /// lowest value since the last build. At least 1, and may be infinite. 0: the default, 1.5.
    pub rebuild_factor: f32,
    /// CUDA: a KNN_WRITE_STRATEGY_* value, for the iterative search. Any but AUTO selects that search,
    /// and is an error with KNN_CUDA_SEARCH_FUSED.
    pub write_strategy: u32,
    /// The most device memory that the handle's buffers may take. They never take more than seven eighths of what is
    /// free, and 0 sets no other limit. If a tick's rows do not all fit, they are computed in parts.
    pub device_memory_limit_bytes: u64,
    /// CUDA: a KNN_CUDA_SEARCH_* value. Every search gives the same bits.
    pub cuda_search: u32,
    /// Must be 0.
    pub reserved: u32,
    /// A KNN_THREADING_* value. Under KNN_THREADING_HOST, `threads` is the most that work at once.
    pub threading: u32,
    /// Must be 0.
    pub reserved_2: u32,
}

/// Positions where the caller already keeps them: separate arrays, or fields of its own structs.
/// They need no alignment. This struct is embedded in others, so it has no struct_size and never grows.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_points {
    /// The first point's x. The pointers may be null where count is 0.
    pub x: *const c_void,
    /// The first point's y. For a 2D handle, a Y-up engine passes its z here.
    pub y: *const c_void,
    /// The first point's z. Not read in 2D.
    pub z: *const c_void,
    /// The number of points, up to KNN_MAX_OBJECTS.
    pub count: u32,
    /// Bytes from one point to the next, at least one coordinate's size; 0: each axis is a packed array.
    pub stride: u32,
    /// A KNN_SCALAR_* value.
    pub scalar: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// One tick's input. The caller owns every array, and may reuse it once knn_submit_tick returns.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_tick {
    /// sizeof(knn_tick).
    pub struct_size: u32,
    /// Neighbours for each query, 1 to KNN_MAX_K. It has no default, and may change from tick to tick.
    pub k: u32,
    /// The objects' positions.
    pub objects: knn_points,
    /// `[objects.count]` ids, any but KNN_NO_ID; or null: an object's id is its index. Objects may share an id: each
    /// counts as a separate neighbour, and none appears in the row of an asker with that id.
    pub ids: *const u32,
    /// A KNN_QUERY_* value. The query fields of the other modes are not read.
    pub query_mode: u32,
    /// KNN_QUERY_SUBSET: the number of queries.
    pub query_index_count: u32,
    /// KNN_QUERY_SUBSET: `[query_index_count]` indices into objects, in any order. They may repeat.
    pub query_indices: *const u32,
    /// KNN_QUERY_POINTS: the queries' positions.
    pub query_points: knn_points,
    /// KNN_QUERY_POINTS: `[query_points.count]`, each query's asker. Objects with that id are left out of its row.
    /// Null, or an entry of KNN_NO_ID, leaves out none.
    pub query_ids: *const u32,
    /// Subtracted, in double, from every position before it is rounded to float. It must be finite;
    /// `origin[2]` is not read in 2D.
    pub origin: [f64; 3],
    /// The range: a neighbour has d2 <= max_distance * max_distance, in float. 0: unlimited. A negative value or NaN is
    /// an error.
    pub max_distance: f32,
    /// KNN_TICK_* values, or-ed together.
    pub flags: u32,
    /// `[objects.count]` layer bits, or null: each object has bit 0 alone. A query sees the objects that
    /// share a bit with its mask, so an object with no bits is nobody's neighbour, but may still be an asker.
    pub layers: *const u32,
    /// `[objects.count]`, or null: each object is in space 0. A query sees only its own space.
    pub spaces: *const u32,
    /// Each query's own k, from 0 to the tick's k; or null. Rows stay the tick's k wide. This array and the next three
    /// have one entry for each query, in every query mode.
    pub query_ks: *const u32,
    /// Each query's own range, with the same rules as max_distance; or null. max_distance still applies.
    pub query_max_distances: *const f32,
    /// Each query's own mask, where 0 matches nothing; or null: each uses `mask`.
    pub query_masks: *const u32,
    /// The space that each query searches; or null: an object searches its own, and a query point space 0.
    pub query_spaces: *const u32,
    /// The mask of every query that has none of its own; 0: all bits.
    pub mask: u32,
    /// KNN_TICK_CHANGES: only the nearest enter_k of a row may enter the visible set; at most k. 0: k. A value below k
    /// gives hysteresis, since an id stays for as long as it is anywhere in the row.
    pub enter_k: u32,
    /// KNN_TICK_CHANGES: only ids with d2 <= enter_distance * enter_distance, in float, may enter. 0: unlimited. A
    /// negative value or NaN is an error.
    pub enter_distance: f32,
    /// KNN_TICK_CHANGES: an asker's visible set is dropped once the asker has been absent from more than this many
    /// consecutive changes ticks, counting this one. 0: 256. KNN_FORGET_NEVER keeps every set.
    pub forget_after_ticks: u32,
}

/// Objects to move or add in the stored world. Of two entries for one id, the later wins.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_updates {
    /// sizeof(knn_updates).
    pub struct_size: u32,
    /// KNN_UPDATE_* values, or-ed together.
    pub flags: u32,
    /// The objects' positions. They are kept as doubles, and each tick subtracts its own origin.
    pub positions: knn_points,
    /// `[positions.count]`: any ids but KNN_NO_ID, in any order.
    pub ids: *const u32,
    /// `[positions.count]` layer bits, or null: they stay as they are, and a new object has bit 0 alone.
    pub layers: *const u32,
    /// `[positions.count]` spaces, or null: they stay as they are, and a new object is in space 0.
    pub spaces: *const u32,
}

/// Queries for the next stored-world tick. An asker's last query replaces any before it.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_queries {
    /// sizeof(knn_queries).
    pub struct_size: u32,
    /// The number of queries, up to KNN_MAX_OBJECTS.
    pub count: u32,
    /// `[count]`: each query's asker, any id but KNN_NO_ID. It need not be the id of a stored object.
    pub askers: *const u32,
    /// The queries' positions: `count` finite points, or none. With none, each query uses the position that its asker's
    /// object has when the tick is submitted, and gets an empty row if there is no such object.
    pub positions: knn_points,
    /// `[count]`: each query's own k, from 0 to the tick's k; or null: the tick's.
    pub ks: *const u32,
    /// `[count]` ranges, with the same rules as the tick's max_distance; or null. The tick's still applies.
    pub max_distances: *const f32,
    /// `[count]` masks, where 0 matches nothing; or null: the tick's mask.
    pub masks: *const u32,
    /// `[count]` spaces to search, or null: the space of the asker's object, or 0 if there is none.
    pub spaces: *const u32,
}

/// One query for knn_query_now.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_query {
    /// sizeof(knn_query).
    pub struct_size: u32,
    /// The room in the caller's arrays. It may be 0, and may pass KNN_MAX_K.
    pub k: u32,
    /// Finite, and within KNN_MAX_COORDINATE of the tick's origin. A 2D handle ignores z.
    pub position: [f64; 3],
    /// The range, with the same rules as a tick's; 0: none. The tick's own does not apply.
    pub max_distance: f32,
    /// Finds only objects that share a layer bit with this; 0: all bits.
    pub mask: u32,
    /// The space to search.
    pub space: u32,
    /// Must be 0.
    pub reserved: u32,
    /// An id to leave out, such as the asker's own; or null.
    pub excluded_id: *const u32,
    /// Null, or gets 1 if more than k objects passed the filters, else 0. That costs one more neighbour.
    pub out_was_cut: *mut u32,
}

/// One tick's answer. Row q answers query q, in the order submitted; in a stored-world tick, it answers
/// `askers[q]`. It holds the `counts[q]` nearest objects that pass the filters and whose id is not the
/// asker's, ascending by (d2, id). The rest of its k entries are padding: KNN_NO_ID, at a d2 of +infinity.
///
/// `d2 = (dx*dx + dy*dy) + dz*dz`, each step rounded to float and never fused: the same bits on
/// every back end, instruction set and thread count.
///
/// The library owns the arrays. They stay valid and unchanged until the handle's next
/// successful fetch, knn_release_results or knn_destroy.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct knn_results {
    /// sizeof(knn_results), set by the caller.
    pub struct_size: u32,
    /// The KNN_BACKEND_* that computed this tick.
    pub backend: u32,
    /// 1, 2, 3... in the order submitted.
    pub tick: u64,
    /// The number of rows.
    pub query_count: u32,
    /// The width of a row. Row q starts at `(size_t)q * k`, which may pass 32 bits.
    pub k: u32,
    /// `[query_count]`: how many neighbours each row holds, from 0 to k. counts, ids and distances_squared are null
    /// under KNN_TICK_CHANGES_ONLY.
    pub counts: *const u32,
    /// `[query_count * k]`: the neighbours' ids.
    pub ids: *const u32,
    /// `[query_count * k]`: the neighbours' d2. Null under KNN_TICK_IDS_ONLY.
    pub distances_squared: *const f32,
    /// Objects left out under KNN_TICK_SKIP_INVALID_POSITIONS.
    pub skipped_objects: u32,
    /// Queries whose row is empty for the same reason, or because they have neither a position nor an object.
    pub skipped_queries: u32,
    /// `[query_count]`: each row's asker, in a stored-world or changes tick. Else null.
    pub askers: *const u32,
    /// `[query_count + 1]`: row q's part of `entered` is from `entered_offsets[q]` up to `entered_offsets[q + 1]`. This
    /// and all below are null except in a changes tick. If an asker has several rows, only the last has enter and leave
    /// lists. A row whose asker is KNN_NO_ID has none.
    pub entered_offsets: *const u64,
    /// `[query_count + 1]`: the same for `left`.
    pub left_offsets: *const u64,
    /// The ids that entered each visible set, in the order that they have in the row.
    pub entered: *const u32,
    /// The ids that left each visible set, in the order in which they had entered.
    pub left: *const u32,
    /// `[query_count]`: 1 where the visible set started empty, because the asker is new or was forgotten. Clear your
    /// own copy of that set before you apply the lists.
    pub restarted: *const u8,
}

/// Statistics of the last fetched tick, and the handle's current memory use. Times are wall-clock nanoseconds, except
/// that on CUDA index_ns and search_ns come from the device's event timers.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct knn_stats {
    /// sizeof(knn_stats), set by the caller.
    pub struct_size: u32,
    /// The KNN_BACKEND_* that computed the tick; before the first, the one that was chosen.
    pub backend: u32,
    /// The KNN_INSTRUCTION_SET_* of the CPU's vector code.
    pub instruction_set: u32,
    /// CPU worker threads.
    pub threads: u32,
    /// The tick described; 0 before the first fetch.
    pub tick: u64,
    /// Checking and copying the input, on the caller's thread.
    pub submit_ns: u64,
    /// Sorting the objects and queries, and building the index.
    pub index_ns: u64,
    /// Searching, and writing the rows.
    pub search_ns: u64,
    /// From the start of the submit until the rows were ready, including any wait for the previous tick.
    pub total_ns: u64,
    /// Distances computed between a query and an object.
    pub distances_computed: u64,
    /// Host memory in all the handle's buffers.
    pub memory_bytes: u64,
    /// The result buffers' part of memory_bytes.
    pub result_bytes: u64,
    /// The host memory limit in force: the config's, or the default.
    pub memory_limit_bytes: u64,
    /// The CUDA device that the config chose.
    pub device: u32,
    /// A KNN_CPU_REASON_* value: why backend is the CPU.
    pub cpu_reason: u32,
    /// CUDA: how often the index has been built since knn_create.
    pub rebuilds: u64,
    /// CUDA: the iterations of the iterative search; 0 for the fused one.
    pub iterations: u64,
    /// CUDA: the tick's input, as copied to the device.
    pub bytes_uploaded: u64,
    /// CUDA: the tick's results, as copied from the device.
    pub bytes_downloaded: u64,
    /// Device memory in all the handle's buffers.
    pub device_memory_bytes: u64,
    /// cpu_reason in words, with the driver's message if there is one, as a UTF-8 C string. Empty on CUDA.
    pub cpu_reason_text: [c_char; 256],
    /// The objects in the stored world when the tick was submitted.
    pub stored_objects: u64,
    /// The askers that had a visible set once the tick was submitted.
    pub remembered_askers: u64,
    /// Address space that is set aside for the worst case, and has not been used. It counts against the limit, beside
    /// memory_bytes.
    pub reserved_bytes: u64,
    /// CPU: 1 if the tick searched the stored world's kept index, and paid only for what changed. 0 if an index was
    /// built from nothing.
    pub index_kept: u32,
    /// The threads that the handle has started.
    pub own_threads: u32,
}

/// One CUDA device.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct knn_device_info {
    /// sizeof(knn_device_info), set by the caller.
    pub struct_size: u32,
    /// 1 if the device and its driver meet the library's needs, else 0.
    pub usable: u32,
    /// The 8 of compute capability 8.6.
    pub compute_capability_major: u32,
    /// The 6 of compute capability 8.6.
    pub compute_capability_minor: u32,
    /// All of the device's memory, free or not.
    pub memory_bytes: u64,
    /// The driver's name for it, as a UTF-8 C string.
    pub name: [c_char; 256],
    /// Why it is not usable, as a UTF-8 C string. Empty if it is.
    pub unusable_reason: [c_char; 256],
}

impl Default for knn_stats {
    fn default() -> Self {
        // SAFETY: the struct holds only integers.
        unsafe { std::mem::zeroed() }
    }
}

impl Default for knn_device_info {
    fn default() -> Self {
        // SAFETY: the struct holds only integers.
        unsafe { std::mem::zeroed() }
    }
}
