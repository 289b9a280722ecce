// 1,000 rooms of 300 objects on oneTBB. Each room has a handle of its own, and none starts a thread.
//
//   c++ -std=c++11 -Iinclude examples/rooms.cpp target/release/libknn.a -ltbb -lpthread -ldl -lm -o target/rooms
#include <knn.hpp>

#include <oneapi/tbb/parallel_for_each.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

namespace {

const int ROOMS = 1000, TICKS = 20;
const uint32_t UNITS = 300;

struct Unit {
    float x, y;
};

struct Room {
    knn::Engine engine;
    std::vector<Unit> units;
    float speed;
};

void check(knn::Status status) {
    if (status) return;
    std::fprintf(stderr, "%s\n", status.message());
    std::exit(1);
}

// Units walk round a ring in pairs, so each one's nearest is its partner.
void move(Room &room, int tick) {
    for (uint32_t i = 0; i < UNITS; i++) {
        const float angle = room.speed * float(tick) + 6.283f * (float(i) - 0.5f * float(i % 2)) / float(UNITS);
        room.units[i] = {100 * std::cos(angle), 100 * std::sin(angle)};
    }
}

}  // namespace

int main() {
    knn::Config config;
    config.backend = KNN_BACKEND_CPU;
    config.threading = KNN_THREADING_HOST;
    std::vector<Room> rooms(ROOMS);
    for (Room &room : rooms) {
        check(room.engine.create(config));
        room.units.resize(UNITS);
        room.speed = 0.001f * float(&room - rooms.data());
    }

    long partners = 0;
    for (int tick = 0; tick < TICKS; tick++) {
        // One job a room. For a large world, submit once and give each worker a job that calls work().
        tbb::parallel_for_each(rooms, [tick](Room &room) {
            move(room, tick);
            check(room.engine.submit_tick(knn::Tick(knn::points(room.units, &Unit::x, &Unit::y), 8)));
            check(room.engine.work());
        });
        for (Room &room : rooms) {
            knn::Results results;
            check(room.engine.fetch_results(results, 0));
            for (knn::Row row : results) partners += row.ids()[0] == (row.index() ^ 1);
        }
    }

    knn_stats stats;
    check(rooms[0].engine.get_stats(stats));
    std::printf("%ld of %ld units found their partners\n", partners, long(ROOMS) * TICKS * UNITS);
    std::printf("a room has %u threads and %u KB\n", stats.own_threads, unsigned(stats.memory_bytes / 1024));
    return partners != long(ROOMS) * TICKS * UNITS;
}
