//! The C API's numbers. None of them ever changes its meaning.

/// Would mark a break in source or binary compatibility. Releases make none: see "Compatibility" in docs/api.md.
pub const KNN_VERSION_MAJOR: u32 = 0;
/// Raised for a release that adds features.
pub const KNN_VERSION_MINOR: u32 = 2;
/// Raised for a release that only fixes bugs.
pub const KNN_VERSION_PATCH: u32 = 0;
/// This header's version as one number, to compare with knn_version().
pub const KNN_VERSION: u32 = KNN_VERSION_MAJOR * 1000000 + KNN_VERSION_MINOR * 1000 + KNN_VERSION_PATCH;

/// Success.
pub const KNN_OK: i32 = 0;
/// Fetch: the timeout passed; the tick is still running.
pub const KNN_NOT_READY: i32 = 1;
/// Submit: two ticks are already in flight, so this one was not accepted. Fetch one, and submit again.
pub const KNN_BUSY: i32 = 2;
/// Fetch: no tick is in flight. The call returns at once.
pub const KNN_NO_TICK: i32 = 3;
/// An argument is invalid. knn_last_error() names the field, index and value.
pub const KNN_ERROR_INVALID_ARGUMENT: i32 = -1;
/// The handle is destroyed, never existed, or belongs to the parent of this forked process.
pub const KNN_ERROR_INVALID_HANDLE: i32 = -2;
/// A count is past KNN_MAX_OBJECTS or KNN_MAX_THREADS, or one of the handle's memory limits is reached.
pub const KNN_ERROR_LIMIT: i32 = -3;
/// The system refused memory or a thread, or the device refused memory.
pub const KNN_ERROR_OUT_OF_MEMORY: i32 = -4;
/// The call needs CUDA, and there is no usable driver or device.
pub const KNN_ERROR_NO_DEVICE: i32 = -5;
/// The device failed.
pub const KNN_ERROR_DEVICE: i32 = -6;
/// A caught panic: a bug in the library.
pub const KNN_ERROR_INTERNAL: i32 = -7;

/// CUDA where it works, else the CPU. If the device fails later, the handle moves to the CPU and loses no tick.
pub const KNN_BACKEND_AUTO: u32 = 0;
/// The CPU. The CUDA driver is never loaded.
pub const KNN_BACKEND_CPU: u32 = 1;
/// CUDA, or an error.
pub const KNN_BACKEND_CUDA: u32 = 2;

/// The fastest vector code that this processor runs.
pub const KNN_INSTRUCTION_SET_AUTO: u32 = 0;
/// Code that runs on any processor.
pub const KNN_INSTRUCTION_SET_PORTABLE: u32 = 1;
/// x86-64 with AVX2.
pub const KNN_INSTRUCTION_SET_AVX2: u32 = 2;
/// x86-64 with AVX-512 F, BW, DQ and VL.
pub const KNN_INSTRUCTION_SET_AVX512: u32 = 3;
/// ARM64.
pub const KNN_INSTRUCTION_SET_NEON: u32 = 4;

/// The fused search, or the iterative one if write_strategy is set.
pub const KNN_CUDA_SEARCH_AUTO: u32 = 0;
/// One kernel launch finds, sorts and writes the rows.
pub const KNN_CUDA_SEARCH_FUSED: u32 = 1;
/// The search of Lettich, Orlando and Silvestri. The CPU waits for the GPU after each iteration.
pub const KNN_CUDA_SEARCH_ITERATIVE: u32 = 2;

/// The handle starts threads of its own.
pub const KNN_THREADING_OWN: u32 = 0;
/// The CPU back end starts no thread: the work is done in knn_work, and in a fetch that may wait. A handle on CUDA
/// still starts the two threads that drive the device.
pub const KNN_THREADING_HOST: u32 = 1;

/// Cached below k = 32, and coalesced from there.
pub const KNN_WRITE_STRATEGY_AUTO: u32 = 0;
/// Each CUDA thread writes its own list of neighbours, through the cache.
pub const KNN_WRITE_STRATEGY_CACHED: u32 = 1;
/// A warp writes one list at a time.
pub const KNN_WRITE_STRATEGY_COALESCED: u32 = 2;

/// The handle is on CUDA.
pub const KNN_CPU_REASON_NONE: u32 = 0;
/// The config asked for the CPU.
pub const KNN_CPU_REASON_REQUESTED: u32 = 1;
/// No CUDA driver is installed.
pub const KNN_CPU_REASON_NO_DRIVER: u32 = 2;
/// The driver is too old.
pub const KNN_CPU_REASON_OLD_DRIVER: u32 = 3;
/// The chosen device is missing, or cannot run the kernels.
pub const KNN_CPU_REASON_NO_DEVICE: u32 = 4;
/// knn_create ran small test ticks on the device, and their results differed from the CPU's.
pub const KNN_CPU_REASON_SELF_CHECK: u32 = 5;
/// A call to the driver failed.
pub const KNN_CPU_REASON_DEVICE_ERROR: u32 = 6;
/// There was too little device memory or pinned host memory, or device_memory_limit_bytes was too low.
pub const KNN_CPU_REASON_DEVICE_MEMORY: u32 = 7;

/// Coordinates are float.
pub const KNN_SCALAR_F32: u32 = 0;
/// Coordinates are double.
pub const KNN_SCALAR_F64: u32 = 1;

/// One query for each object, at its position.
pub const KNN_QUERY_ALL: u32 = 0;
/// One query for each entry of query_indices, at that object's position.
pub const KNN_QUERY_SUBSET: u32 = 1;
/// One query at each of query_points. query_ids, if given, names their askers.
pub const KNN_QUERY_POINTS: u32 = 2;
/// Only the queries given to knn_issue_queries. Needs KNN_TICK_STORED_WORLD.
pub const KNN_QUERY_ISSUED: u32 = 3;

/// Tick flag: return no distances. That halves the result buffers, unless enter_distance needs them.
pub const KNN_TICK_IDS_ONLY: u32 = 1;
/// Tick flag: leave out positions that are NaN, infinite or past KNN_MAX_COORDINATE, instead of
/// refusing the tick. They are nobody's neighbour, their rows are empty, and the results count them.
pub const KNN_TICK_SKIP_INVALID_POSITIONS: u32 = 2;
/// Tick flag: list the ids that have entered and left each asker's visible set since it last asked in
/// such a tick. An id enters when it is among the first enter_k of the row and within enter_distance,
/// and leaves when it is out of the row. Query points need query_ids.
pub const KNN_TICK_CHANGES: u32 = 4;
/// Tick flag: as KNN_TICK_CHANGES, but return only the enter and leave lists. A GPU then downloads no rows.
pub const KNN_TICK_CHANGES_ONLY: u32 = 8;
/// Tick flag: apply the batch to the handle's stored world, and search that world. The tick's own arrays must be null.
/// Rows are in ascending asker id. Under KNN_QUERY_ALL every stored object has a query; one from knn_issue_queries
/// replaces it, or adds a row if its asker is not a stored object.
pub const KNN_TICK_STORED_WORLD: u32 = 16;

/// Update flag: ignore and count the entries whose position is NaN or infinite, instead of refusing the call.
pub const KNN_UPDATE_SKIP_INVALID_POSITIONS: u32 = 1;

/// Pads a row after its last neighbour. No object may have this id.
pub const KNN_NO_ID: u32 = 0xFFFFFFFFu32;
/// As a timeout: wait without limit.
pub const KNN_WAIT_FOREVER: u32 = 0xFFFFFFFFu32;
/// As forget_after_ticks: keep every asker's visible set, however long it does not ask.
pub const KNN_FORGET_NEVER: u32 = 0xFFFFFFFFu32;

/// The largest k.
pub const KNN_MAX_K: u32 = 1024;
/// The most objects, and the most queries, in one tick, one call or the stored world.
pub const KNN_MAX_OBJECTS: u32 = 250000000;
/// The most threads of one handle.
pub const KNN_MAX_THREADS: u32 = 1024;
/// The largest th_quad.
pub const KNN_MAX_TH_QUAD: u32 = 65536;
/// The largest magnitude of a coordinate once the origin is subtracted, so that d2 stays finite.
pub const KNN_MAX_COORDINATE: f64 = 1e18;
