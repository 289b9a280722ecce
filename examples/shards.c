// One server of a sharded world: it owns a strip of the map, and gets copies of the objects in a border around it. For
// each border width, prints how many rows cannot be proven exact, and how many differ from those of one server with the
// whole world.
//
//     cc -Iinclude examples/shards.c target/release/libknn.a -lpthread -ldl -lm -o shards
#include "check.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { WORLD_COUNT = 20000, WORLD_SIDE = 300, K = 8 };

static const float STRIP_WEST = 100.0f, STRIP_EAST = 200.0f;

typedef struct shard {
    // It has every object with west <= x <= east: first its own, then the border's.
    float west, east;
    uint32_t own_count, count;
    float x[WORLD_COUNT], y[WORLD_COUNT];
    uint32_t ids[WORLD_COUNT];
    // 0, 1, 2...
    uint32_t own_indices[WORLD_COUNT];
} shard;

static float world_x[WORLD_COUNT], world_y[WORLD_COUNT];

// Border objects are neighbours, but do not ask: their own server answers them.
static knn_results search_shard(knn_handle knn, const shard *s, float max_distance) {
    knn_tick tick = {.struct_size = sizeof tick, .k = K, .ids = s->ids, .max_distance = max_distance};
    tick.objects = (knn_points){.x = s->x, .y = s->y, .count = s->count};
    tick.query_mode = KNN_QUERY_SUBSET;
    tick.query_indices = s->own_indices;
    tick.query_index_count = s->own_count;
    return run(knn, &tick);
}

// True only if no object beyond the border could be in row q.
static bool is_proven(const shard *s, const knn_results *results, uint32_t q, float max_distance) {
    float radius_squared = max_distance > 0.0f ? max_distance * max_distance : INFINITY;
    if (results->counts[q] == K) {
        radius_squared = results->distances_squared[(size_t)q * K + K - 1];
    }
    float gap = fminf(s->x[q] - s->west, s->east - s->x[q]);
    float gap_squared = gap * gap;
    return radius_squared < gap_squared;
}

static void add_objects(shard *s, bool own) {
    for (uint32_t id = 0; id < WORLD_COUNT; id++) {
        float x = world_x[id];
        if (own == (STRIP_WEST <= x && x < STRIP_EAST) && s->west <= x && x <= s->east) {
            s->x[s->count] = x;
            s->y[s->count] = world_y[id];
            s->own_indices[s->count] = s->count;
            s->ids[s->count++] = id;
        }
    }
}

// Stands in for the network.
static void fill(shard *s, float border) {
    s->west = STRIP_WEST - border;
    s->east = STRIP_EAST + border;
    s->count = 0;
    add_objects(s, true);
    s->own_count = s->count;
    add_objects(s, false);
}

static void compare(knn_handle knn, const knn_results *whole, float border, float max_distance) {
    static shard s;
    fill(&s, border);
    knn_results results = search_shard(knn, &s, max_distance);
    int unproven = 0, wrong = 0, proven_but_wrong = 0;
    for (uint32_t q = 0; q < s.own_count; q++) {
        bool proven = is_proven(&s, &results, q, max_distance);
        bool differs = memcmp(results.ids + (size_t)q * K, whole->ids + (size_t)s.ids[q] * K, K * sizeof(uint32_t));
        unproven += !proven;
        wrong += differs;
        proven_but_wrong += proven && differs;
    }
    printf("max_distance %g border %g unproven %d wrong %d proven_but_wrong %d\n", (double)max_distance,
           (double)border, unproven, wrong, proven_but_wrong);
}

int main(void) {
    // Whole numbers, so that many distances are equal.
    for (int id = 0; id < WORLD_COUNT; id++) {
        world_x[id] = (float)(rand() % WORLD_SIDE);
        world_y[id] = (float)(rand() % WORLD_SIDE);
    }

    knn_handle shard_knn, whole_knn;
    check(knn_create(NULL, &shard_knn));
    check(knn_create(NULL, &whole_knn));
    const float max_distances[] = {0, 3}, borders[] = {0, 1, 2.999f, 3.001f, 16};
    for (int m = 0; m < 2; m++) {
        knn_tick tick = {.struct_size = sizeof tick, .k = K, .max_distance = max_distances[m]};
        tick.objects = (knn_points){.x = world_x, .y = world_y, .count = WORLD_COUNT};
        knn_results whole = run(whole_knn, &tick);
        for (int b = 0; b < 5; b++) {
            compare(shard_knn, &whole, borders[b], max_distances[m]);
        }
    }
    check(knn_destroy(shard_knn));
    check(knn_destroy(whole_knn));
    return EXIT_SUCCESS;
}
