// Programs that were built against other versions of the header. Each struct ends at a guard page, so a byte touched
// past its struct_size is a crash. Prints the name of each struct that has passed.
#define _DEFAULT_SOURCE
#include "brute_force.h"
#include "guarded.h"

#include <stddef.h>

// Sizes go in steps that end within no field.
enum { OBJECTS = 6, STEP = 8, LONGEST_TAIL = 3 * STEP };

static const float X[OBJECTS] = {0, 1, 3, 7, 15, 31}, Y[OBJECTS] = {2, 0, 1, 0, 2, 1};
static const float CAPS[OBJECTS] = {0, 0, 0, 0, 0, 1};
static const uint32_t IDS[OBJECTS] = {10, 20, 30, 40, 50, 60}, KS[OBJECTS] = {3, 3, 1, 3, 3, 3};
static const uint32_t LAYERS[OBJECTS] = {1, 2, 1, 3, 1, 3}, MASKS[OBJECTS] = {3, 3, 3, 2, 3, 3};
static const uint32_t SPACES[OBJECTS] = {0, 0, 0, 0, 1, 1}, QUERY_SPACES[OBJECTS] = {1, 0, 0, 0, 1, 1};

#define POINTS {.x = X, .y = Y, .count = OBJECTS}

// Each array changes some row.
static const knn_tick TICK = {.struct_size = sizeof TICK, .k = 3, .objects = POINTS, .ids = IDS, .layers = LAYERS,
                              .spaces = SPACES, .query_ks = KS, .query_max_distances = CAPS, .query_masks = MASKS,
                              .query_spaces = QUERY_SPACES};
static const knn_config CONFIG = {.struct_size = sizeof CONFIG, .backend = KNN_BACKEND_CPU, .threads = 3,
                                  .instruction_set = KNN_INSTRUCTION_SET_PORTABLE, .memory_limit_bytes = 123456789};
static const knn_updates UPDATES = {.struct_size = sizeof UPDATES, .positions = POINTS, .ids = IDS, .layers = LAYERS,
                                    .spaces = SPACES};
static const knn_queries QUERIES = {.struct_size = sizeof QUERIES, .count = OBJECTS, .askers = IDS, .ks = KS,
                                    .max_distances = CAPS, .masks = MASKS, .spaces = QUERY_SPACES};

static const knn_query QUERY = {.struct_size = sizeof QUERY, .k = 1, .position = {6, 0}, .excluded_id = &IDS[3]};

static knn_handle handle;

// The given struct as this header has it: cut short, or filled up with zeros.
static void read_as_ours(void *ours, size_t size, const void *given) {
    const size_t given_size = word_or(0, given, 0);
    memcpy(memset(ours, 0, size), given, given_size < size ? given_size : size);
}

// Each of these makes the call, and checks what came of it.

static knn_status use_config(void *given) {
    knn_config config;
    knn_stats stats = {.struct_size = sizeof stats};
    knn_handle made;
    const knn_status status = knn_create(given, &made);
    if (status != KNN_OK) return status;
    read_as_ours(&config, sizeof config, given);
    SUCCEED(knn_submit_tick(made, &TICK, NULL));
    require_rows(&TICK, 2, fetch(made));
    SUCCEED(knn_get_stats(made, &stats));
    REQUIRE(stats.threads == CONFIG.threads);
    REQUIRE(config.instruction_set == 0 || stats.instruction_set == CONFIG.instruction_set);
    REQUIRE((stats.memory_limit_bytes == CONFIG.memory_limit_bytes) == (config.memory_limit_bytes != 0));
    return knn_destroy(made);
}

static knn_status use_tick(void *given) {
    knn_tick tick;
    const knn_status status = knn_submit_tick(handle, given, NULL);
    read_as_ours(&tick, sizeof tick, given);
    if (status == KNN_OK) require_rows(&tick, 2, fetch(handle));
    return status;
}

// A refused call leaves the batch without objects, or without queries.
static knn_status run_batch(const knn_updates *updates, const knn_queries *queries) {
    const knn_tick stored = {.struct_size = sizeof stored, .k = TICK.k, .query_mode = KNN_QUERY_ISSUED,
                             .flags = KNN_TICK_STORED_WORLD};
    SUCCEED(knn_remove_objects(handle, IDS, OBJECTS));
    const knn_status updated = knn_update_objects(handle, updates, NULL), issued = knn_issue_queries(handle, queries);
    SUCCEED(knn_submit_tick(handle, &stored, NULL));
    const knn_results results = fetch(handle);
    if (updated == KNN_OK && issued == KNN_OK) require_rows(&TICK, 2, results);
    REQUIRE(results.skipped_queries == (updated == KNN_OK ? 0 : OBJECTS));
    REQUIRE(results.query_count == (issued == KNN_OK ? OBJECTS : 0));
    return updated == KNN_OK ? issued : updated;
}

static knn_status use_updates(void *given) {
    return run_batch(given, &QUERIES);
}

static knn_status use_queries(void *given) {
    return run_batch(&UPDATES, given);
}

static knn_status use_query(void *given) {
    uint32_t id, count;
    SUCCEED(run_batch(&UPDATES, &QUERIES));
    const knn_status status = knn_query_now(handle, given, &id, NULL, &count);
    REQUIRE(status != KNN_OK || (count == 1 && id == IDS[2]));
    return status;
}

static knn_status use_results(void *given) {
    knn_results results;
    SUCCEED(knn_submit_tick(handle, &TICK, NULL));
    const knn_status status = knn_fetch_results(handle, KNN_WAIT_FOREVER, given);
    read_as_ours(&results, sizeof results, given);
    // A refused fetch leaves the tick where it was.
    if (status != KNN_OK) results = fetch(handle);
    require_rows(&TICK, 2, results);
    REQUIRE(results.skipped_queries == 0 && !results.askers && !results.left && !results.restarted);
    return status;
}

static knn_status same_after_the_size(knn_status status, const char *given, const void *whole) {
    const size_t given_size = word_or(0, given, 0), size = word_or(0, whole, 0);
    const size_t shared = given_size < size ? given_size : size;
    REQUIRE(status != KNN_OK || memcmp(given + 4, (const char *)whole + 4, shared - 4) == 0);
    return status;
}

static knn_status use_stats(void *given) {
    knn_stats whole = {.struct_size = sizeof whole};
    SUCCEED(knn_get_stats(handle, &whole));
    return same_after_the_size(knn_get_stats(handle, given), given, &whole);
}

static knn_status use_device_info(void *given) {
    knn_device_info whole = {.struct_size = sizeof whole};
    SUCCEED(knn_get_device_info(0, &whole));
    return same_after_the_size(knn_get_device_info(0, given), given, &whole);
}

typedef struct {
    const char *name;
    // Of the oldest program, and of this one.
    size_t shortest, size;
    // Null for an output.
    const void *input;
    knn_status (*use)(void *given);
} versioned;

// An output starts as rubbish, and so does the part of it that the library does not know.
static unsigned char *of_size(const versioned *type, uint32_t size) {
    unsigned char *given = guarded(size, BEFORE_A_GUARD);
    BEGIN_CASE("%s of %u bytes", type->name, size);
    if (type->input) memcpy(memset(given, 0, size), type->input, size < type->size ? size : type->size);
    return memcpy(given, &size, sizeof size);
}

static void require_refusal(const versioned *type, void *given, const char *format, size_t number) {
    char cause[50];
    snprintf(cause, sizeof cause, format, number);
    REQUIRE(type->use(given) == KNN_ERROR_INVALID_ARGUMENT && strstr(knn_last_error(), cause));
}

static void check(versioned type) {
    const size_t too_short = type.shortest - STEP, longest = type.size + LONGEST_TAIL;
    require_refusal(&type, of_size(&type, too_short), "struct_size is %zu;", too_short);
    for (size_t size = type.shortest; size <= longest; size += STEP) {
        unsigned char *given = of_size(&type, size);
        SUCCEED(type.use(given));
        REQUIRE(word_or(0, given, 0) == size);
        for (size_t byte = type.size; byte < size; byte++) REQUIRE(given[byte] == (type.input ? 0 : 0xFF));
    }
    for (size_t byte = type.size; type.input && byte < longest; byte++) {
        unsigned char *given = of_size(&type, longest);
        given[byte] = 1;
        require_refusal(&type, given, "byte %zu is set", byte);
    }
    puts(type.name);
}

#define CHECK(type, oldest_last_field, input)                                                                          \
    check((versioned){#type, offsetof(knn_##type, oldest_last_field) + sizeof((knn_##type *)0)->oldest_last_field,     \
                      sizeof(knn_##type), input, use_##type})

int main(void) {
    uint32_t devices;
    handle = create(CONFIG);
    CHECK(config, threads, &CONFIG);
    CHECK(tick, flags, &TICK);
    CHECK(updates, spaces, &UPDATES);
    CHECK(queries, spaces, &QUERIES);
    CHECK(query, out_was_cut, &QUERY);
    CHECK(results, distances_squared, NULL);
    CHECK(stats, memory_limit_bytes, NULL);
    if (knn_get_device_count(&devices) == KNN_OK) CHECK(device_info, unusable_reason, NULL);
    SUCCEED(knn_destroy(handle));
    return EXIT_SUCCESS;
}
