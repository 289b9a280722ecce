// A host that loads the library at run time, and one tick that it can check.
#ifndef HOST_H
#define HOST_H

#define _GNU_SOURCE
#include <knn.h>

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static inline void fail(const char *condition, int line) {
    fprintf(stderr, "line %d: %s\n", line, condition);
    _exit(EXIT_FAILURE);
}

#define FUNCTIONS(EACH)                                                                                                \
    EACH(create) EACH(submit_tick) EACH(fetch_results) EACH(update_objects) EACH(issue_queries) EACH(remove_objects)   \
    EACH(forget_askers) EACH(release_results) EACH(get_stats) EACH(get_device_count) EACH(last_error) EACH(destroy)    \
    EACH(query_now) EACH(work) EACH(trim_memory)
#define DECLARE(name) __typeof__(knn_##name) *name;
#define FIND(name) REQUIRE((*(void **)&knn.name = dlsym(library, "knn_" #name)));

static struct {
    FUNCTIONS(DECLARE)
} knn;

static inline void *load(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    REQUIRE(library);
    FUNCTIONS(FIND)
    return library;
}

enum { MOST_OBJECTS = 200000, K = 4 };

// Objects lie one apart on a line.
static float line[MOST_OBJECTS], zeros[MOST_OBJECTS];

// Before any thread. A hang ends the test.
__attribute__((constructor(101))) static void set_up(void) {
    alarm(600);
    for (int i = 0; i < MOST_OBJECTS; i++) line[i] = (float)i;
}

static inline knn_handle create(uint32_t backend) {
    knn_config config = {.struct_size = sizeof config, .backend = backend, .threads = 3};
    knn_handle handle;
    REQUIRE(knn.create(&config, &handle) == KNN_OK);
    return handle;
}

static inline knn_points points(uint32_t count) {
    return (knn_points){.x = line, .y = zeros, .count = count};
}

static inline knn_status submit(knn_handle handle, uint32_t count) {
    knn_tick tick = {.struct_size = sizeof tick, .k = K, .objects = points(count), .flags = KNN_TICK_CHANGES};
    return knn.submit_tick(handle, &tick, NULL);
}

static inline void fetch_and_check(knn_handle handle, uint32_t count) {
    knn_results results = {.struct_size = sizeof results};
    REQUIRE(knn.fetch_results(handle, KNN_WAIT_FOREVER, &results) == KNN_OK && results.query_count == count);
    for (uint32_t i = 2; i + 2 < count; i++) {
        const uint32_t ids[K] = {i - 1, i + 1, i - 2, i + 2};
        const float distances[K] = {1, 1, 4, 4};
        REQUIRE(memcmp(results.ids + i * K, ids, sizeof ids) == 0);
        REQUIRE(memcmp(results.distances_squared + i * K, distances, sizeof distances) == 0);
    }
}

static inline void run_tick(knn_handle handle, uint32_t count) {
    REQUIRE(submit(handle, count) == KNN_OK);
    fetch_and_check(handle, count);
}

static inline void await_success(pid_t child) {
    int status;
    REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

// A number from the kernel's description of this process.
static inline long status_of(const char *field) {
    char text[256];
    long value = -1;
    FILE *status = fopen("/proc/self/status", "r");
    while (fgets(text, sizeof text, status)) {
        if (strncmp(text, field, strlen(field)) == 0) value = atol(text + strlen(field));
    }
    fclose(status);
    return value;
}

// The kernel counts a thread for a moment after its join.
static inline void await_last_thread(void) {
    for (int tries = 0; status_of("Threads:") != 1; tries++) {
        REQUIRE(tries < 10000);
        usleep(1000);
    }
}

#endif
