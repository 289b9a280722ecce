// knn-tick: interest management for game servers. Every tick, it finds the exact k nearest
// neighbours of each of up to millions of moving objects.
// SPDX-License-Identifier: MIT OR Apache-2.0
// Generated from src/ffi by "cargo xtask header". Edit the source, not this file.
//
// Terms:
//   tick          One search: you submit objects and queries, and fetch the results. A tick is "in
//                 flight" from its submit until its fetch.
//   object        A point with a 32-bit id: an entity, or an actor.
//   query         A request for the k objects nearest to one position.
//   asker         Whoever a query is for, named by an id: an observer, in interest management.
//   row           One query's list of neighbours, nearest first: the asker's area of interest.
//   d2            A squared distance.
//   layers, mask  A query finds only objects whose layer bits share a bit with its mask.
//   space         A number for a separate world, such as a dungeon instance. A query searches one.
//   visible set   The ids that have entered an asker's area of interest and not left it: its
//                 relevant set. A "changes tick", one with KNN_TICK_CHANGES or KNN_TICK_CHANGES_ONLY,
//                 updates the sets and returns enter and leave lists.
//   stored world  Objects that the handle keeps between ticks, so that you send only what moved.
//   batch         The updates, removals and queries made since the last stored-world tick.
//   back end      What runs the search: the CPU, or a CUDA "device" (an NVIDIA GPU).
//
// Use: knn_create; then knn_submit_tick and knn_fetch_results for each tick; then knn_destroy. Two
// ticks may be in flight, so a server can submit tick n + 1 and use tick n while it runs.
//
// Structs: zero a struct, then set its struct_size: "knn_config c = {.struct_size = sizeof c};".
// Zero in another field means the default or none, except that knn_tick.k must be set. Structs only
// grow at their end, and a program built against an older header keeps working. knn_points alone has
// no struct_size, and never grows. None has implicit padding.
//
// Pointers: each is null or points to its type, and an array is as long as its count says. A null
// that is not allowed is an error. The library keeps no pointer of yours after a call returns.
//
// Errors: a negative status is an error. A positive one is not: it says why the call did nothing.
// After either, knn_last_error() gives the cause, and the handle goes on working. The library never
// prints, and no Rust panic unwinds into your code.
//
// Threads: any thread may call any function at any time, but not from a signal handler. Fetched rows
// belong to the handle, not to a thread: a fetch, release or destroy on one thread invalidates them
// for all threads.
//
// Process: loading the library starts nothing. Destroy every handle before you unload it; you may
// exit with live handles. In the child of a fork(), the parent's handles give KNN_ERROR_INVALID_HANDLE.
// New handles work there, but cannot use CUDA if the parent had started the driver.
//
// Results: the same input gives the same bits on every back end, instruction set and thread count,
// whatever the caller's floating-point mode.

#ifndef KNN_H
#define KNN_H

#include <stdint.h>

// Would mark a break in source or binary compatibility. Releases make none: see "Compatibility" in docs/api.md.
#define KNN_VERSION_MAJOR 0

// Raised for a release that adds features.
#define KNN_VERSION_MINOR 2

// Raised for a release that only fixes bugs.
#define KNN_VERSION_PATCH 0

// This header's version as one number, to compare with knn_version().
#define KNN_VERSION (((KNN_VERSION_MAJOR * 1000000) + (KNN_VERSION_MINOR * 1000)) + KNN_VERSION_PATCH)

// Success.
#define KNN_OK 0

// Fetch: the timeout passed; the tick is still running.
#define KNN_NOT_READY 1

// Submit: two ticks are already in flight, so this one was not accepted. Fetch one, and submit again.
#define KNN_BUSY 2

// Fetch: no tick is in flight. The call returns at once.
#define KNN_NO_TICK 3

// An argument is invalid. knn_last_error() names the field, index and value.
#define KNN_ERROR_INVALID_ARGUMENT (-1)

// The handle is destroyed, never existed, or belongs to the parent of this forked process.
#define KNN_ERROR_INVALID_HANDLE (-2)

// A count is past KNN_MAX_OBJECTS or KNN_MAX_THREADS, or one of the handle's memory limits is reached.
#define KNN_ERROR_LIMIT (-3)

// The system refused memory or a thread, or the device refused memory.
#define KNN_ERROR_OUT_OF_MEMORY (-4)

// The call needs CUDA, and there is no usable driver or device.
#define KNN_ERROR_NO_DEVICE (-5)

// The device failed.
#define KNN_ERROR_DEVICE (-6)

// A caught panic: a bug in the library.
#define KNN_ERROR_INTERNAL (-7)

// CUDA where it works, else the CPU. If the device fails later, the handle moves to the CPU and loses no tick.
#define KNN_BACKEND_AUTO 0

// The CPU. The CUDA driver is never loaded.
#define KNN_BACKEND_CPU 1

// CUDA, or an error.
#define KNN_BACKEND_CUDA 2

// The fastest vector code that this processor runs.
#define KNN_INSTRUCTION_SET_AUTO 0

// Code that runs on any processor.
#define KNN_INSTRUCTION_SET_PORTABLE 1

// x86-64 with AVX2.
#define KNN_INSTRUCTION_SET_AVX2 2

// x86-64 with AVX-512 F, BW, DQ and VL.
#define KNN_INSTRUCTION_SET_AVX512 3

// ARM64.
#define KNN_INSTRUCTION_SET_NEON 4

// The fused search, or the iterative one if write_strategy is set.
#define KNN_CUDA_SEARCH_AUTO 0

// One kernel launch finds, sorts and writes the rows.
#define KNN_CUDA_SEARCH_FUSED 1

// The search of Lettich, Orlando and Silvestri. The CPU waits for the GPU after each iteration.
#define KNN_CUDA_SEARCH_ITERATIVE 2

// The handle starts threads of its own.
#define KNN_THREADING_OWN 0

// The CPU back end starts no thread: the work is done in knn_work, and in a fetch that may wait. A handle on CUDA
// still starts the two threads that drive the device.
#define KNN_THREADING_HOST 1

// Cached below k = 32, and coalesced from there.
#define KNN_WRITE_STRATEGY_AUTO 0

// Each CUDA thread writes its own list of neighbours, through the cache.
#define KNN_WRITE_STRATEGY_CACHED 1

// A warp writes one list at a time.
#define KNN_WRITE_STRATEGY_COALESCED 2

// The handle is on CUDA.
#define KNN_CPU_REASON_NONE 0

// The config asked for the CPU.
#define KNN_CPU_REASON_REQUESTED 1

// No CUDA driver is installed.
#define KNN_CPU_REASON_NO_DRIVER 2

// The driver is too old.
#define KNN_CPU_REASON_OLD_DRIVER 3

// The chosen device is missing, or cannot run the kernels.
#define KNN_CPU_REASON_NO_DEVICE 4

// knn_create ran small test ticks on the device, and their results differed from the CPU's.
#define KNN_CPU_REASON_SELF_CHECK 5

// A call to the driver failed.
#define KNN_CPU_REASON_DEVICE_ERROR 6

// There was too little device memory or pinned host memory, or device_memory_limit_bytes was too low.
#define KNN_CPU_REASON_DEVICE_MEMORY 7

// Coordinates are float.
#define KNN_SCALAR_F32 0

// Coordinates are double.
#define KNN_SCALAR_F64 1

// One query for each object, at its position.
#define KNN_QUERY_ALL 0

// One query for each entry of query_indices, at that object's position.
#define KNN_QUERY_SUBSET 1

// One query at each of query_points. query_ids, if given, names their askers.
#define KNN_QUERY_POINTS 2

// Only the queries given to knn_issue_queries. Needs KNN_TICK_STORED_WORLD.
#define KNN_QUERY_ISSUED 3

// Tick flag: return no distances. That halves the result buffers, unless enter_distance needs them.
#define KNN_TICK_IDS_ONLY 1

// Tick flag: leave out positions that are NaN, infinite or past KNN_MAX_COORDINATE, instead of
// refusing the tick. They are nobody's neighbour, their rows are empty, and the results count them.
#define KNN_TICK_SKIP_INVALID_POSITIONS 2

// Tick flag: list the ids that have entered and left each asker's visible set since it last asked in
// such a tick. An id enters when it is among the first enter_k of the row and within enter_distance,
// and leaves when it is out of the row. Query points need query_ids.
#define KNN_TICK_CHANGES 4

// Tick flag: as KNN_TICK_CHANGES, but return only the enter and leave lists. A GPU then downloads no rows.
#define KNN_TICK_CHANGES_ONLY 8

// Tick flag: apply the batch to the handle's stored world, and search that world. The tick's own arrays must be null.
// Rows are in ascending asker id. Under KNN_QUERY_ALL every stored object has a query; one from knn_issue_queries
// replaces it, or adds a row if its asker is not a stored object.
#define KNN_TICK_STORED_WORLD 16

// Update flag: ignore and count the entries whose position is NaN or infinite, instead of refusing the call.
#define KNN_UPDATE_SKIP_INVALID_POSITIONS 1

// Pads a row after its last neighbour. No object may have this id.
#define KNN_NO_ID 0xFFFFFFFFu

// As a timeout: wait without limit.
#define KNN_WAIT_FOREVER 0xFFFFFFFFu

// As forget_after_ticks: keep every asker's visible set, however long it does not ask.
#define KNN_FORGET_NEVER 0xFFFFFFFFu

// The largest k.
#define KNN_MAX_K 1024

// The most objects, and the most queries, in one tick, one call or the stored world.
#define KNN_MAX_OBJECTS 250000000

// The most threads of one handle.
#define KNN_MAX_THREADS 1024

// The largest th_quad.
#define KNN_MAX_TH_QUAD 65536

// The largest magnitude of a coordinate once the origin is subtracted, so that d2 stays finite.
#define KNN_MAX_COORDINATE 1e18

// KNN_OK; a positive status that says why the call did nothing; or a negative KNN_ERROR_*.
typedef int32_t knn_status;

// Settings that are fixed for the life of a handle.
typedef struct knn_config {
    // sizeof(knn_config).
    uint32_t struct_size;
    // A KNN_BACKEND_* value.
    uint32_t backend;
    // 2 (also 0) or 3.
    uint32_t dimensions;
    // CPU worker threads, up to KNN_MAX_THREADS; 0: one for each core that this process may use.
    uint32_t threads;
    // A KNN_INSTRUCTION_SET_* value. One that the processor lacks is an error.
    uint32_t instruction_set;
    // knn_create allocates and touches the memory for two ticks in flight with this many objects, so that no such tick
    // allocates. 0: buffers grow on first use. Larger ticks work either way. Memory for filters, visible sets, enter
    // and leave lists and the stored world always grows on first use.
    uint32_t reserve_objects;
    // The number of queries to reserve for, under KNN_QUERY_SUBSET or KNN_QUERY_POINTS; 0: one for each object.
    uint32_t reserve_queries;
    // The k to reserve three result buffers for, up to KNN_MAX_K; 0: they grow on first use. It has no effect without
    // reserve_objects or reserve_queries.
    uint32_t reserve_k;
    // The most host memory that the handle's buffers may take; 0: half of what the machine or the
    // process's cgroup has.
    uint64_t memory_limit_bytes;
    // The CUDA device, by its index in knn_get_device_info.
    uint32_t device;
    // CUDA: a quadtree cell with more objects than this is split; up to KNN_MAX_TH_QUAD. 0: the default, which is 128
    // for the fused search. For the iterative search it is 192 below k = 32, 12 * k up to k = 128, and 2048 above.
    uint32_t th_quad;
    // CUDA: the quadtree is kept between ticks, and rebuilt when the work per query exceeds this factor times its
    // lowest value since the last build. At least 1, and may be infinite. 0: the default, 1.5.
    float rebuild_factor;
    // CUDA: a KNN_WRITE_STRATEGY_* value, for the iterative search. Any but AUTO selects that search,
    // and is an error with KNN_CUDA_SEARCH_FUSED.
    uint32_t write_strategy;
    // The most device memory that the handle's buffers may take. They never take more than seven eighths of what is
    // free, and 0 sets no other limit. If a tick's rows do not all fit, they are computed in parts.
    uint64_t device_memory_limit_bytes;
    // CUDA: a KNN_CUDA_SEARCH_* value. Every search gives the same bits.
    uint32_t cuda_search;
    // Must be 0.
    uint32_t reserved;
    // A KNN_THREADING_* value. Under KNN_THREADING_HOST, threads is the most that work at once.
    uint32_t threading;
    // Must be 0.
    uint32_t reserved_2;
} knn_config;

// One engine, with its own memory. Never 0 and never reused, so a stale handle is an
// error, not a crash.
typedef uint64_t knn_handle;

// Positions where the caller already keeps them: separate arrays, or fields of its own structs.
// They need no alignment. This struct is embedded in others, so it has no struct_size and never grows.
typedef struct knn_points {
    // The first point's x. The pointers may be null where count is 0.
    const void *x;
    // The first point's y. For a 2D handle, a Y-up engine passes its z here.
    const void *y;
    // The first point's z. Not read in 2D.
    const void *z;
    // The number of points, up to KNN_MAX_OBJECTS.
    uint32_t count;
    // Bytes from one point to the next, at least one coordinate's size; 0: each axis is a packed array.
    uint32_t stride;
    // A KNN_SCALAR_* value.
    uint32_t scalar;
    // Must be 0.
    uint32_t reserved;
} knn_points;

// One tick's input. The caller owns every array, and may reuse it once knn_submit_tick returns.
typedef struct knn_tick {
    // sizeof(knn_tick).
    uint32_t struct_size;
    // Neighbours for each query, 1 to KNN_MAX_K. It has no default, and may change from tick to tick.
    uint32_t k;
    // The objects' positions.
    struct knn_points objects;
    // [objects.count] ids, any but KNN_NO_ID; or null: an object's id is its index. Objects may share an id: each
    // counts as a separate neighbour, and none appears in the row of an asker with that id.
    const uint32_t *ids;
    // A KNN_QUERY_* value. The query fields of the other modes are not read.
    uint32_t query_mode;
    // KNN_QUERY_SUBSET: the number of queries.
    uint32_t query_index_count;
    // KNN_QUERY_SUBSET: [query_index_count] indices into objects, in any order. They may repeat.
    const uint32_t *query_indices;
    // KNN_QUERY_POINTS: the queries' positions.
    struct knn_points query_points;
    // KNN_QUERY_POINTS: [query_points.count], each query's asker. Objects with that id are left out of its row.
    // Null, or an entry of KNN_NO_ID, leaves out none.
    const uint32_t *query_ids;
    // Subtracted, in double, from every position before it is rounded to float. It must be finite;
    // origin[2] is not read in 2D.
    double origin[3];
    // The range: a neighbour has d2 <= max_distance * max_distance, in float. 0: unlimited. A negative value or NaN is
    // an error.
    float max_distance;
    // KNN_TICK_* values, or-ed together.
    uint32_t flags;
    // [objects.count] layer bits, or null: each object has bit 0 alone. A query sees the objects that
    // share a bit with its mask, so an object with no bits is nobody's neighbour, but may still be an asker.
    const uint32_t *layers;
    // [objects.count], or null: each object is in space 0. A query sees only its own space.
    const uint32_t *spaces;
    // Each query's own k, from 0 to the tick's k; or null. Rows stay the tick's k wide. This array and the next three
    // have one entry for each query, in every query mode.
    const uint32_t *query_ks;
    // Each query's own range, with the same rules as max_distance; or null. max_distance still applies.
    const float *query_max_distances;
    // Each query's own mask, where 0 matches nothing; or null: each uses mask.
    const uint32_t *query_masks;
    // The space that each query searches; or null: an object searches its own, and a query point space 0.
    const uint32_t *query_spaces;
    // The mask of every query that has none of its own; 0: all bits.
    uint32_t mask;
    // KNN_TICK_CHANGES: only the nearest enter_k of a row may enter the visible set; at most k. 0: k. A value below k
    // gives hysteresis, since an id stays for as long as it is anywhere in the row.
    uint32_t enter_k;
    // KNN_TICK_CHANGES: only ids with d2 <= enter_distance * enter_distance, in float, may enter. 0: unlimited. A
    // negative value or NaN is an error.
    float enter_distance;
    // KNN_TICK_CHANGES: an asker's visible set is dropped once the asker has been absent from more than this many
    // consecutive changes ticks, counting this one. 0: 256. KNN_FORGET_NEVER keeps every set.
    uint32_t forget_after_ticks;
} knn_tick;

// Objects to move or add in the stored world. Of two entries for one id, the later wins.
typedef struct knn_updates {
    // sizeof(knn_updates).
    uint32_t struct_size;
    // KNN_UPDATE_* values, or-ed together.
    uint32_t flags;
    // The objects' positions. They are kept as doubles, and each tick subtracts its own origin.
    struct knn_points positions;
    // [positions.count]: any ids but KNN_NO_ID, in any order.
    const uint32_t *ids;
    // [positions.count] layer bits, or null: they stay as they are, and a new object has bit 0 alone.
    const uint32_t *layers;
    // [positions.count] spaces, or null: they stay as they are, and a new object is in space 0.
    const uint32_t *spaces;
} knn_updates;

// Queries for the next stored-world tick. An asker's last query replaces any before it.
typedef struct knn_queries {
    // sizeof(knn_queries).
    uint32_t struct_size;
    // The number of queries, up to KNN_MAX_OBJECTS.
    uint32_t count;
    // [count]: each query's asker, any id but KNN_NO_ID. It need not be the id of a stored object.
    const uint32_t *askers;
    // The queries' positions: count finite points, or none. With none, each query uses the position that its asker's
    // object has when the tick is submitted, and gets an empty row if there is no such object.
    struct knn_points positions;
    // [count]: each query's own k, from 0 to the tick's k; or null: the tick's.
    const uint32_t *ks;
    // [count] ranges, with the same rules as the tick's max_distance; or null. The tick's still applies.
    const float *max_distances;
    // [count] masks, where 0 matches nothing; or null: the tick's mask.
    const uint32_t *masks;
    // [count] spaces to search, or null: the space of the asker's object, or 0 if there is none.
    const uint32_t *spaces;
} knn_queries;

// One query for knn_query_now.
typedef struct knn_query {
    // sizeof(knn_query).
    uint32_t struct_size;
    // The room in the caller's arrays. It may be 0, and may pass KNN_MAX_K.
    uint32_t k;
    // Finite, and within KNN_MAX_COORDINATE of the tick's origin. A 2D handle ignores z.
    double position[3];
    // The range, with the same rules as a tick's; 0: none. The tick's own does not apply.
    float max_distance;
    // Finds only objects that share a layer bit with this; 0: all bits.
    uint32_t mask;
    // The space to search.
    uint32_t space;
    // Must be 0.
    uint32_t reserved;
    // An id to leave out, such as the asker's own; or null.
    const uint32_t *excluded_id;
    // Null, or gets 1 if more than k objects passed the filters, else 0. That costs one more neighbour.
    uint32_t *out_was_cut;
} knn_query;

// One tick's answer. Row q answers query q, in the order submitted; in a stored-world tick, it answers
// askers[q]. It holds the counts[q] nearest objects that pass the filters and whose id is not the
// asker's, ascending by (d2, id). The rest of its k entries are padding: KNN_NO_ID, at a d2 of +infinity.
//
// d2 = (dx*dx + dy*dy) + dz*dz, each step rounded to float and never fused: the same bits on
// every back end, instruction set and thread count.
//
// The library owns the arrays. They stay valid and unchanged until the handle's next
// successful fetch, knn_release_results or knn_destroy.
typedef struct knn_results {
    // sizeof(knn_results), set by the caller.
    uint32_t struct_size;
    // The KNN_BACKEND_* that computed this tick.
    uint32_t backend;
    // 1, 2, 3... in the order submitted.
    uint64_t tick;
    // The number of rows.
    uint32_t query_count;
    // The width of a row. Row q starts at (size_t)q * k, which may pass 32 bits.
    uint32_t k;
    // [query_count]: how many neighbours each row holds, from 0 to k. counts, ids and distances_squared are null
    // under KNN_TICK_CHANGES_ONLY.
    const uint32_t *counts;
    // [query_count * k]: the neighbours' ids.
    const uint32_t *ids;
    // [query_count * k]: the neighbours' d2. Null under KNN_TICK_IDS_ONLY.
    const float *distances_squared;
    // Objects left out under KNN_TICK_SKIP_INVALID_POSITIONS.
    uint32_t skipped_objects;
    // Queries whose row is empty for the same reason, or because they have neither a position nor an object.
    uint32_t skipped_queries;
    // [query_count]: each row's asker, in a stored-world or changes tick. Else null.
    const uint32_t *askers;
    // [query_count + 1]: row q's part of entered is from entered_offsets[q] up to entered_offsets[q + 1]. This
    // and all below are null except in a changes tick. If an asker has several rows, only the last has enter and leave
    // lists. A row whose asker is KNN_NO_ID has none.
    const uint64_t *entered_offsets;
    // [query_count + 1]: the same for left.
    const uint64_t *left_offsets;
    // The ids that entered each visible set, in the order that they have in the row.
    const uint32_t *entered;
    // The ids that left each visible set, in the order in which they had entered.
    const uint32_t *left;
    // [query_count]: 1 where the visible set started empty, because the asker is new or was forgotten. Clear your
    // own copy of that set before you apply the lists.
    const uint8_t *restarted;
} knn_results;

// Statistics of the last fetched tick, and the handle's current memory use. Times are wall-clock nanoseconds, except
// that on CUDA index_ns and search_ns come from the device's event timers.
typedef struct knn_stats {
    // sizeof(knn_stats), set by the caller.
    uint32_t struct_size;
    // The KNN_BACKEND_* that computed the tick; before the first, the one that was chosen.
    uint32_t backend;
    // The KNN_INSTRUCTION_SET_* of the CPU's vector code.
    uint32_t instruction_set;
    // CPU worker threads.
    uint32_t threads;
    // The tick described; 0 before the first fetch.
    uint64_t tick;
    // Checking and copying the input, on the caller's thread.
    uint64_t submit_ns;
    // Sorting the objects and queries, and building the index.
    uint64_t index_ns;
    // Searching, and writing the rows.
    uint64_t search_ns;
    // From the start of the submit until the rows were ready, including any wait for the previous tick.
    uint64_t total_ns;
    // Distances computed between a query and an object.
    uint64_t distances_computed;
    // Host memory in all the handle's buffers.
    uint64_t memory_bytes;
    // The result buffers' part of memory_bytes.
    uint64_t result_bytes;
    // The host memory limit in force: the config's, or the default.
    uint64_t memory_limit_bytes;
    // The CUDA device that the config chose.
    uint32_t device;
    // A KNN_CPU_REASON_* value: why backend is the CPU.
    uint32_t cpu_reason;
    // CUDA: how often the index has been built since knn_create.
    uint64_t rebuilds;
    // CUDA: the iterations of the iterative search; 0 for the fused one.
    uint64_t iterations;
    // CUDA: the tick's input, as copied to the device.
    uint64_t bytes_uploaded;
    // CUDA: the tick's results, as copied from the device.
    uint64_t bytes_downloaded;
    // Device memory in all the handle's buffers.
    uint64_t device_memory_bytes;
    // cpu_reason in words, with the driver's message if there is one, as a UTF-8 C string. Empty on CUDA.
    char cpu_reason_text[256];
    // The objects in the stored world when the tick was submitted.
    uint64_t stored_objects;
    // The askers that had a visible set once the tick was submitted.
    uint64_t remembered_askers;
    // Address space that is set aside for the worst case, and has not been used. It counts against the limit, beside
    // memory_bytes.
    uint64_t reserved_bytes;
    // CPU: 1 if the tick searched the stored world's kept index, and paid only for what changed. 0 if an index was
    // built from nothing.
    uint32_t index_kept;
    // The threads that the handle has started.
    uint32_t own_threads;
} knn_stats;

// One CUDA device.
typedef struct knn_device_info {
    // sizeof(knn_device_info), set by the caller.
    uint32_t struct_size;
    // 1 if the device and its driver meet the library's needs, else 0.
    uint32_t usable;
    // The 8 of compute capability 8.6.
    uint32_t compute_capability_major;
    // The 6 of compute capability 8.6.
    uint32_t compute_capability_minor;
    // All of the device's memory, free or not.
    uint64_t memory_bytes;
    // The driver's name for it, as a UTF-8 C string.
    char name[256];
    // Why it is not usable, as a UTF-8 C string. Empty if it is.
    char unusable_reason[256];
} knn_device_info;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Makes a handle and starts any threads. A null config means every default. On failure
// *out_handle is 0.
knn_status knn_create(const struct knn_config *config, knn_handle *out_handle);

// Checks and copies the input, starts the work and returns: the caller may reuse its arrays at
// once. out_tick may be null; it gets the tick's number.
//
// Two ticks may be unfetched; a third gets KNN_BUSY. A refused tick gets no tick number, and
// leaves the ticks in flight, the fetched rows, the batch and the visible sets unchanged.
knn_status knn_submit_tick(knn_handle handle, const struct knn_tick *tick, uint64_t *out_tick);

// Moves or adds objects in the handle's stored world. out_skipped may be null; it gets the number of
// entries ignored under KNN_UPDATE_SKIP_INVALID_POSITIONS.
//
// This and the next three calls copy their input, and never wait for a search. They take effect in
// the order made, for the ticks submitted after them. A refused call changes nothing.
knn_status knn_update_objects(knn_handle handle, const struct knn_updates *updates, uint32_t *out_skipped);

// Removes objects from the stored world, cancels their queries and drops their visible sets. An unknown
// id is no error, and a later update adds the id anew. It never fails for lack of memory.
knn_status knn_remove_objects(knn_handle handle, const uint32_t *ids, uint32_t count);

// Adds queries to the next stored-world tick. They last for that tick alone.
knn_status knn_issue_queries(knn_handle handle, const struct knn_queries *queries);

// Drops these askers' visible sets, as after a reconnect: each starts empty when it next asks.
// An unknown id is no error. It never fails for lack of memory.
knn_status knn_forget_askers(knn_handle handle, const uint32_t *ids, uint32_t count);

// Answers one query on the calling thread, from the stored world as the last submitted stored-world tick saw it, with
// that tick's origin. It writes the row that the query would have had in that tick, without padding, and *out_count
// gets its length. out_distances_squared may be null. Before the first such tick the status is KNN_NO_TICK.
//
// Any number of threads may call at once, while ticks run, on either back end. The call may wait for an earlier tick's
// search, or bring the index up to date itself, but never waits for that tick's own search. In steady use it
// allocates nothing.
knn_status knn_query_now(knn_handle handle,
                         const struct knn_query *query,
                         uint32_t *out_ids,
                         float *out_distances_squared,
                         uint32_t *out_count);

// Lends the calling thread to the ticks in flight, and returns when there is nothing more for it to do. Call it from
// your own jobs after a submit. One caller alone finishes a tick, more finish it sooner, and a late or surplus one
// returns at once. It never waits for a caller that has not come, and uses under 64 KB of stack.
knn_status knn_work(knn_handle handle);

// Gets the oldest unfetched tick, waiting for up to timeout_ms: 0 polls, and KNN_WAIT_FOREVER
// waits until it is done. Set out_results->struct_size first.
//
// Under KNN_THREADING_HOST a poll does no work. Any other fetch works as knn_work does until its tick is done, even if
// that takes longer than the timeout.
//
// Only KNN_OK writes *out_results and invalidates the rows fetched before. If a tick failed
// while it ran, the fetch that would have returned it returns its error instead.
knn_status knn_fetch_results(knn_handle handle,
                             uint32_t timeout_ms,
                             struct knn_results *out_results);

// Optional: gives up the fetched rows early, so that the handle needs two result buffers instead of
// three. With no fetched rows it does nothing.
knn_status knn_release_results(knn_handle handle);

// Gives back the host memory that earlier, larger ticks took, and what the config reserved. The stored world, the
// batch and the visible sets keep their contents. The fetched rows stay valid, and are freed when they are given up.
// It takes about as long as a first tick, and returns KNN_BUSY while any tick is unfetched.
knn_status knn_trim_memory(knn_handle handle);

// Describes the last fetched tick, and the memory held now. Set out_stats->struct_size first.
knn_status knn_get_stats(knn_handle handle, struct knn_stats *out_stats);

// Cancels the ticks in flight, joins the handle's threads and frees its memory. A fetch that is
// waiting on another thread, or a knn_work, returns KNN_ERROR_INVALID_HANDLE.
knn_status knn_destroy(knn_handle handle);

// Counts the CUDA devices, usable or not. With no driver or no device, *out_count is 0 and the status is
// KNN_ERROR_NO_DEVICE. It starts the driver, which a child process cannot use after a fork.
knn_status knn_get_device_count(uint32_t *out_count);

// Describes the CUDA device of that index, counted from 0. Set out_info->struct_size first.
knn_status knn_get_device_info(uint32_t device, struct knn_device_info *out_info);

// Why this thread's last unsuccessful call failed, as UTF-8 that names the field, index and value.
// Never null; empty before the first failure. The thread's next failure overwrites the text.
const char *knn_last_error(void);

// A status's name, such as "KNN_BUSY", in static storage. Never null.
const char *knn_status_name(knn_status status);

// The loaded library's version, in the form of KNN_VERSION.
uint32_t knn_version(void);

// The loaded library's version as "major.minor.patch", in static storage.
const char *knn_version_string(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* KNN_H */
