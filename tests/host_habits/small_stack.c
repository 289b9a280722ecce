// Makes every kind of call on a 64 KB stack, as a fiber would.
#include "host.h"

#include "fiber.h"

enum { OBJECTS = 50000 };

static uint32_t ids[OBJECTS];

static void make_calls(void) {
    uint32_t devices;
    knn.get_device_count(&devices);
    knn_handle handle = create(KNN_BACKEND_AUTO);
    run_tick(handle, OBJECTS);

    // In no order, so that the submit has to sort them.
    for (uint32_t i = 0; i < OBJECTS; i++) ids[i] = i * 2654435761u;
    knn_updates updates = {.struct_size = sizeof updates, .positions = points(OBJECTS), .ids = ids, .layers = ids};
    knn_queries queries = {.struct_size = sizeof queries, .count = OBJECTS, .askers = ids};
    knn_tick tick = {.struct_size = sizeof tick, .k = K, .query_mode = KNN_QUERY_ISSUED};
    tick.flags = KNN_TICK_STORED_WORLD | KNN_TICK_CHANGES;
    knn_results results = {.struct_size = sizeof results};
    knn_stats stats = {.struct_size = sizeof stats};
    REQUIRE(knn.update_objects(handle, &updates, NULL) == KNN_OK && knn.issue_queries(handle, &queries) == KNN_OK);
    REQUIRE(knn.remove_objects(handle, ids, 1000) == KNN_OK && knn.forget_askers(handle, ids, OBJECTS) == KNN_OK);
    REQUIRE(knn.submit_tick(handle, &tick, NULL) == KNN_OK);
    REQUIRE(knn.fetch_results(handle, KNN_WAIT_FOREVER, &results) == KNN_OK && results.query_count == OBJECTS - 1000);
    REQUIRE(knn.get_stats(handle, &stats) == KNN_OK && knn.release_results(handle) == KNN_OK);

    // A fetch does the work of such ticks itself, and an immediate query that of the index.
    queries.count = 2000;
    for (int round = 0; round < 4; round++) {
        static uint32_t found[5000];
        uint32_t count;
        const knn_query query = {.struct_size = sizeof query, .k = 5000};
        tick.flags = KNN_TICK_STORED_WORLD | (round % 2 ? KNN_TICK_CHANGES : KNN_TICK_CHANGES_ONLY);
        REQUIRE(knn.issue_queries(handle, &queries) == KNN_OK && knn.submit_tick(handle, &tick, NULL) == KNN_OK);
        REQUIRE(round > 0 || (knn.query_now(handle, &query, found, NULL, &count) == KNN_OK && count == query.k));
        REQUIRE(knn.fetch_results(handle, KNN_WAIT_FOREVER, &results) == KNN_OK);
    }

    REQUIRE(knn.trim_memory(handle) == KNN_OK);

    // Printing a float takes the most stack of any message.
    line[7] = 3e38f;
    REQUIRE(submit(handle, OBJECTS) == KNN_ERROR_INVALID_ARGUMENT && strstr(knn.last_error(), "[7]"));
    REQUIRE(knn.destroy(handle) == KNN_OK);
}

// Points at every scale make the sort go deepest.
static void do_the_work(void) {
    static float scales[OBJECTS];
    float scale = 1e17f;
    for (int i = 0; i < OBJECTS; i++) scales[i] = (scale *= i % 300 ? 1 : 0.5f) * (1 + (float)(i % 300) / 300);
    for (uint32_t set = KNN_INSTRUCTION_SET_AUTO; set <= KNN_INSTRUCTION_SET_PORTABLE; set++) {
        knn_config config = {.struct_size = sizeof config, .backend = KNN_BACKEND_CPU, .instruction_set = set};
        config.threading = KNN_THREADING_HOST;
        knn_handle handle;
        knn_results results = {.struct_size = sizeof results};
        REQUIRE(knn.create(&config, &handle) == KNN_OK);
        run_tick(handle, OBJECTS);
        for (uint32_t k = 1; k <= 256; k *= 16) {
            knn_tick tick = {.struct_size = sizeof tick, .k = k, .flags = KNN_TICK_CHANGES};
            tick.objects = (knn_points){.x = scales, .y = scales, .count = OBJECTS};
            REQUIRE(knn.submit_tick(handle, &tick, NULL) == KNN_OK && knn.work(handle) == KNN_OK);
            REQUIRE(knn.fetch_results(handle, 0, &results) == KNN_OK);
        }
        await_last_thread();
        REQUIRE(knn.trim_memory(handle) == KNN_OK && knn.destroy(handle) == KNN_OK);
    }
}

int main(int count, char **arguments) {
    REQUIRE(count == 2);
    load(arguments[1]);
    // The rest is the caller's.
    REQUIRE(stack_used_by(do_the_work) <= STACK * 3 / 4);
    REQUIRE(stack_used_by(make_calls) <= STACK / 2);
    return 0;
}
