// Interest management with hysteresis: the handle stores the world, and says what each client must spawn and despawn.
//
//     cc -Iinclude examples/replication.c target/release/libknn.a -lpthread -ldl -lm -o replication
#include "check.h"

#include <inttypes.h>

enum { ALICE = 1001, BOB = 1002, WOLF = 70000, CHEST = 4000000 };

typedef struct position {
    float x, y;
} position;

// Any thread may call this. A new id adds an object. An object with no update stays where it is.
static void move(knn_handle knn, const uint32_t *ids, const position *to, uint32_t count) {
    knn_updates updates = {.struct_size = sizeof updates, .ids = ids};
    updates.positions = (knn_points){.x = &to->x, .y = &to->y, .count = count, .stride = sizeof *to};
    check(knn_update_objects(knn, &updates, NULL));
}

// Only players ask. An object enters among the nearest 48 and within 50, and stays among the nearest 64 and within 60.
static knn_results find_changes(knn_handle knn, const uint32_t *players, uint32_t count) {
    knn_queries queries = {.struct_size = sizeof queries, .count = count, .askers = players};
    check(knn_issue_queries(knn, &queries));

    knn_tick tick = {.struct_size = sizeof tick, .query_mode = KNN_QUERY_ISSUED};
    tick.flags = KNN_TICK_STORED_WORLD | KNN_TICK_CHANGES_ONLY;
    tick.enter_k = 48;
    tick.enter_distance = 50.0f;
    tick.k = 64;
    tick.max_distance = 60.0f;
    return run(knn, &tick);
}

static void send_reset(uint32_t player) {
    printf("  to %" PRIu32 ": reset\n", player);
}

static void send_event(uint32_t player, const char *event, uint32_t object) {
    printf("  to %" PRIu32 ": %s %" PRIu32 "\n", player, event, object);
}

static void send_changes(const knn_results *results) {
    for (uint32_t q = 0; q < results->query_count; q++) {
        uint32_t player = results->askers[q];
        if (results->restarted[q]) {
            send_reset(player);
        }
        for (uint64_t i = results->left_offsets[q]; i < results->left_offsets[q + 1]; i++) {
            send_event(player, "despawn", results->left[i]);
        }
        for (uint64_t i = results->entered_offsets[q]; i < results->entered_offsets[q + 1]; i++) {
            send_event(player, "spawn", results->entered[i]);
        }
    }
}

int main(void) {
    knn_handle knn;
    check(knn_create(NULL, &knn));

    const uint32_t players[] = {ALICE, BOB};
    move(knn, (uint32_t[]){ALICE, BOB, CHEST}, (position[]){{0, 0}, {100, 0}, {10, 0}}, 3);

    // In ticks 2 to 4 the wolf moves in and out of both players' enter distance of 50, and flickers for neither.
    const float wolf_x[] = {70, 55, 45, 55, 35, 35};
    for (int n = 1; n <= 6; n++) {
        printf("tick %d\n", n);
        move(knn, &(uint32_t){WOLF}, &(position){wolf_x[n - 1], 0}, 1);
        if (n == 4) {
            check(knn_remove_objects(knn, &(uint32_t){CHEST}, 1));
        }
        if (n == 6) {
            // Alice has reconnected, and her client knows nothing.
            check(knn_forget_askers(knn, &(uint32_t){ALICE}, 1));
        }
        knn_results results = find_changes(knn, players, 2);
        send_changes(&results);
    }

    check(knn_destroy(knn));
    return EXIT_SUCCESS;
}
