// Each part of knn.hpp that the golden scenario leaves out. Run it on the test device. Prints only failures.

#include <knn.hpp>

#include <array>
#include <cstdio>
#include <cstring>
#include <limits>
#include <string>
#include <vector>

namespace {

int failures = 0;

void expect(bool holds, int line, const char *text) {
    if (holds) return;
    std::printf("line %d: %s (last error: %s)\n", line, text, knn_last_error());
    failures++;
}
#define EXPECT(...) expect(static_cast<bool>(__VA_ARGS__), __LINE__, #__VA_ARGS__)

using Ids = std::vector<uint32_t>;
using Floats = std::vector<float>;
using Rows = std::vector<Ids>;

// Four objects, whose nearest differ between the XY plane, the XZ plane and space.
const float PLACES[4][3] = {{0, 0, 0}, {1, 0, 9}, {3, 5, 1}, {4, 0, 3}};
const Rows NEAREST_XY = {{1}, {0}, {3}, {1}}, NEAREST_XZ = {{2}, {3}, {3}, {2}}, NEAREST_XYZ = {{3}, {3}, {3}, {0}};
// Four objects on a line.
const Floats LINE = {0, 1, 3, 7}, ZEROS(4);
const Ids IDS = {10, 11, 12, 13};
const float NOT_A_NUMBER = std::numeric_limits<float>::quiet_NaN();

knn::Engine make_engine(uint32_t dimensions = 2) {
    knn::Config config;
    config.backend = KNN_BACKEND_CPU;
    config.dimensions = dimensions;
    config.threads = 1;
    knn::Engine engine;
    EXPECT(engine.create(config));
    return engine;
}

knn::Points line() { return knn::axes(LINE, ZEROS); }

template <class T> std::vector<T> copy(knn::Span<T> values) { return std::vector<T>(values.begin(), values.end()); }

knn::Results run(knn::Engine &engine, const knn::Tick &tick) {
    knn::Results results;
    EXPECT(engine.submit_tick(tick) && engine.fetch_results(results));
    return results;
}

Rows rows(knn::Engine &engine, const knn::Tick &tick) {
    Rows all;
    for (const knn::Row row : run(engine, tick)) {
        EXPECT(row.index() == all.size());
        all.push_back(copy(row.ids()));
    }
    return all;
}

bool refused(knn::Status status, const char *cause) {
    return !status && status.is_error() && status.code() == KNN_ERROR_INVALID_ARGUMENT &&
           std::strstr(status.message(), cause);
}

void positions_come_from_any_layout() {
    struct Vector { double x, y, z; };
    struct Transform { float scale; Vector place; };
    struct Body { Transform transform; };
    struct Named { std::string name; virtual ~Named() = default; };
    struct Actor : Named, Body { float cached[3]; };
    std::vector<Actor> actors(4);
    std::array<float, 4> x, y, z;
    for (size_t i = 0; i < 4; i++) {
        x[i] = PLACES[i][0], y[i] = PLACES[i][1], z[i] = PLACES[i][2];
        actors[i].transform.place = {x[i], y[i], z[i]};
        std::memcpy(actors[i].cached, PLACES[i], sizeof PLACES[i]);
    }
    const auto places = knn::members(knn::members(actors, &Actor::transform), &Transform::place);
    knn::Engine plane = make_engine(2), space = make_engine(3);
    EXPECT(rows(plane, knn::Tick(knn::points(places, &Vector::x, &Vector::y), 1)) == NEAREST_XY);
    EXPECT(rows(plane, knn::Tick(knn::points(places, &Vector::x, &Vector::z), 1)) == NEAREST_XZ);
    EXPECT(rows(space, knn::Tick(knn::points(places, &Vector::x, &Vector::y, &Vector::z), 1)) == NEAREST_XYZ);
    EXPECT(rows(space, knn::Tick(knn::points(knn::members(actors, &Actor::cached)), 1)) == NEAREST_XYZ);
    EXPECT(rows(plane, knn::Tick(knn::points(PLACES), 1)) == NEAREST_XY);
    EXPECT(rows(plane, knn::Tick(knn::axes(x, z), 1)) == NEAREST_XZ);
    EXPECT(rows(space, knn::Tick(knn::axes(x, y, knn::span(z.data(), 4)), 1)) == NEAREST_XYZ);
    EXPECT(rows(plane, knn::Tick(knn::points(std::vector<Vector>(), &Vector::x, &Vector::y), 1).ids(Ids())).empty());

    const float flat[2][2] = {{0, 0}, {1, 1}};
    EXPECT(refused(space.submit_tick(knn::Tick(knn::points(flat), 1)), "objects.z"));
}

void each_setter_reaches_the_library() {
    knn::Engine engine = make_engine();
    const knn::Tick two(line(), 2);
    const auto tick = [&two] { return two; };
    EXPECT(rows(engine, tick().query_indices(Ids{3, 0})) == Rows{{2, 1}, {1, 2}});
    EXPECT(rows(engine, tick().query_points(knn::axes(Floats{6}, Floats{0}))) == Rows{{3, 2}});
    EXPECT(rows(engine, tick().query_points(knn::axes(Floats{6}, Floats{0})).query_ids(Ids{3})) == Rows{{2, 1}});
    EXPECT(rows(engine, tick().query_ks(Ids{0, 1, 2, 1})) == Rows{{}, {0}, {1, 0}, {2}});
    EXPECT(rows(engine, tick().query_max_distances(Floats{1, 0, 2, 3})) == Rows{{1}, {0, 2}, {1}, {}});
    EXPECT(rows(engine, tick().layers(Ids{1, 1, 2, 2}).query_masks(Ids{2, 1, 0, 2})) == Rows{{2, 3}, {0}, {}, {2}});
    EXPECT(rows(engine, tick().spaces(Ids{0, 0, 0, 5}).query_spaces(Ids{5, 0, 1, 0})) == Rows{{3}, {0, 2}, {}, {2, 1}});

    // As floats, these two would be one.
    const std::vector<double> distant = {1e12, 1e12 + 3};
    EXPECT(run(engine, knn::Tick(knn::axes(distant, distant), 1).origin(1e12, 1e12))[0].distances_squared()[0] == 18);
    EXPECT(tick().origin(1, 2, 3).raw().origin[2] == 3);
    EXPECT(run(engine, tick().ids_only())[0].distances_squared().empty());
    EXPECT(copy(run(engine, tick().ids_only().ids_only(false))[3].distances_squared()) == Floats{16, 36});

    const Floats broken = {0, NOT_A_NUMBER, 3, 7};
    EXPECT(refused(engine.submit_tick(knn::Tick(knn::axes(broken, ZEROS), 3)), "NaN"));
    const knn::Results results =
        run(engine, knn::Tick(knn::axes(broken, ZEROS), 3).skip_invalid_positions().query_indices(Ids{1, 1, 0}));
    EXPECT(results.skipped_objects() == 1 && results.skipped_queries() == 2 && results.k() == 3);
    EXPECT(results[2].asker() == KNN_NO_ID && results[2].entered().empty() && !results[2].restarted());
}

void the_stored_world_and_its_lists() {
    knn::Engine engine = make_engine();
    uint32_t skipped = 0;
    EXPECT(engine.update_objects(knn::Updates(IDS, line()).layers(Ids{1, 1, 2, 1}).spaces(Ids{0, 0, 0, 5})));
    EXPECT(engine.update_objects(
        knn::Updates(Ids{10}, knn::axes(Floats{NOT_A_NUMBER}, Floats{0})).skip_invalid_positions(), &skipped));
    EXPECT(skipped == 1);
    const auto ask = [&engine](const knn::Queries &queries) {
        EXPECT(engine.issue_queries(queries));
        return rows(engine, knn::Tick::stored_world(3).issued_only());
    };
    const uint32_t asker[] = {10};
    EXPECT(ask(knn::Queries(asker)) == Rows{{11, 12}});
    EXPECT(ask(knn::Queries(asker).positions(knn::axes(Floats{4}, Floats{0}))) == Rows{{12, 11}});
    EXPECT(ask(knn::Queries(asker).ks(Ids{1})) == Rows{{11}});
    EXPECT(ask(knn::Queries(asker).max_distances(Floats{2})) == Rows{{11}});
    EXPECT(ask(knn::Queries(asker).masks(Ids{2})) == Rows{{12}});
    EXPECT(ask(knn::Queries(asker).spaces(Ids{5})) == Rows{{13}});

    const auto now = [&engine](const knn::Query &query) {
        uint32_t found[4], count = 0;
        EXPECT(engine.query_now(query, 4, found, count));
        return Ids(found, found + count);
    };
    EXPECT(now(knn::Query(4, 0)) == Ids{12, 11, 10} && now(knn::Query(4, 0).excluded_id(12)) == Ids{11, 10});
    EXPECT(now(knn::Query(0, 0).max_distance(2)) == Ids{10, 11} && now(knn::Query(0, 0).mask(2)) == Ids{12});
    EXPECT(now(knn::Query(0, 0).space(5)) == Ids{13});
    uint32_t id = 0, count = 0;
    float d2 = 0;
    bool was_cut = false;
    EXPECT(engine.query_now(knn::Query(0, 2), 1, &id, count, &d2, &was_cut) && id == 10 && d2 == 4 && was_cut);

    const knn::Tick lists = knn::Tick::stored_world(3).changes_only().enter_distance(2).forget_after_ticks(7);
    knn::Row row = run(engine, lists)[0];
    EXPECT(row.asker() == 10 && row.restarted() && row.ids().empty() && copy(row.entered()) == Ids{11});
    EXPECT(engine.remove_objects(Ids{11}));
    row = run(engine, lists)[0];
    EXPECT(!row.restarted() && row.entered().empty() && copy(row.left()) == Ids{11});
    EXPECT(engine.forget_askers(asker));
    EXPECT(run(engine, lists)[0].restarted() && lists.raw().forget_after_ticks == 7);

    knn_stats stats;
    EXPECT(engine.get_stats(stats) && stats.stored_objects == 3 && stats.threads == 1);
}

void wrong_lengths_are_refused() {
    knn::Engine engine = make_engine();
    for (const size_t length : {size_t{0}, size_t{3}, size_t{5}}) {
        const Ids words(length);
        const Floats floats(length);
        const auto tick = [] { return knn::Tick(line(), 1); };
        EXPECT(refused(engine.submit_tick(knn::Tick(knn::axes(LINE, floats), 1)), "axes of tick.objects"));
        EXPECT(refused(engine.submit_tick(knn::Tick(knn::axes(LINE, LINE, floats), 1)), "axes of tick.objects"));
        EXPECT(refused(engine.submit_tick(tick().query_points(knn::axes(LINE, floats))), "axes of tick.query_points"));
        EXPECT(refused(engine.submit_tick(tick().ids(words)), "tick.ids must"));
        EXPECT(refused(engine.submit_tick(tick().layers(words)), "tick.layers must"));
        EXPECT(refused(engine.submit_tick(tick().spaces(words)), "tick.spaces must"));
        EXPECT(refused(engine.submit_tick(tick().query_points(line()).query_ids(words)), "tick.query_ids must"));
        EXPECT(refused(engine.submit_tick(tick().query_ks(words)), "tick.query_ks must"));
        EXPECT(refused(engine.submit_tick(tick().query_indices(words).query_ks(Ids(4))), "tick.query_ks must"));
        EXPECT(refused(engine.submit_tick(tick().query_max_distances(floats)), "tick.query_max_distances must"));
        EXPECT(refused(engine.submit_tick(tick().query_masks(words)), "tick.query_masks must"));
        EXPECT(refused(engine.submit_tick(tick().query_spaces(words)), "tick.query_spaces must"));
        EXPECT(refused(engine.update_objects(knn::Updates(IDS, knn::axes(LINE, floats))), "axes of updates.positions"));
        EXPECT(refused(engine.update_objects(knn::Updates(words, line())), "updates.ids must"));
        EXPECT(refused(engine.update_objects(knn::Updates(IDS, line()).layers(words)), "updates.layers must"));
        EXPECT(refused(engine.update_objects(knn::Updates(IDS, line()).spaces(words)), "updates.spaces must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).positions(knn::axes(floats, floats))),
            "queries.positions must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).positions(knn::axes(LINE, floats))),
            "queries.positions must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).ks(words)), "queries.ks must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).max_distances(floats)), "queries.max_distances must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).masks(words)), "queries.masks must"));
        EXPECT(refused(engine.issue_queries(knn::Queries(IDS).spaces(words)), "queries.spaces must"));
    }
    EXPECT(refused(engine.submit_tick(knn::Tick::stored_world(1).query_ks(Ids(1))), "query_ks"));
    EXPECT(engine.remove_objects(knn::span(IDS.data(), (uint64_t{1} << 32) + 1)).code() == KNN_ERROR_LIMIT);
    EXPECT(engine.remove_objects(knn::span(IDS.data(), -1)).code() == KNN_ERROR_LIMIT);
    EXPECT(run(engine, knn::Tick(line(), 1)).tick() == 1);
}

void ticks_overlap() {
    knn::Engine engine = make_engine();
    knn::Results results;
    uint64_t number = 0;
    EXPECT(engine.fetch_results(results, 0).code() == KNN_NO_TICK && results.empty());
    EXPECT(engine.submit_tick(knn::Tick(line(), 1)) && engine.submit_tick(knn::Tick(line(), 2), &number) &&
        number == 2);
    const knn::Status busy = engine.submit_tick(knn::Tick(line(), 1));
    EXPECT(!busy && !busy.is_error() && std::string(busy.name()) == "KNN_BUSY");
    EXPECT(engine.fetch_results(results) && results.tick() == 1 && std::distance(results.begin(), results.end()) == 4);
    const knn::Status released = engine.release_results();
    EXPECT(released && *released.message() == 0);
    EXPECT(engine.fetch_results(results) && results.k() == 2);
}

void the_host_may_do_the_work() {
    knn::Config config;
    config.backend = KNN_BACKEND_CPU;
    config.threading = KNN_THREADING_HOST;
    knn::Engine engine;
    knn::Results results;
    EXPECT(engine.create(config) && engine.submit_tick(knn::Tick(line(), 1)));
    EXPECT(engine.fetch_results(results, 0).code() == KNN_NOT_READY && engine.trim_memory().code() == KNN_BUSY);
    EXPECT(engine.work() && engine.fetch_results(results, 0) && engine.trim_memory() && results[0].ids()[0] == 1);
}

bool lives(knn_handle handle) { return knn_release_results(handle) == KNN_OK; }

void an_engine_owns_its_handle() {
    knn::Engine first = make_engine(), second = make_engine();
    const knn_handle kept = first.handle(), dropped = second.handle();
    knn::Config bad;
    bad.dimensions = 4;
    EXPECT(refused(first.create(bad), "dimensions") && first.handle() == kept);
    second = std::move(first);
    EXPECT(!first && second && lives(kept) && !lives(dropped));
    EXPECT(first.release_results().code() == KNN_ERROR_INVALID_HANDLE);
    knn::Engine &same = second;
    second = std::move(same);
    EXPECT(lives(kept));
    {
        const knn::Engine third(std::move(second));
        EXPECT(!second && lives(kept));
    }
    EXPECT(!lives(kept));
    first = make_engine();
    const knn_handle replaced = first.handle();
    bad.dimensions = 2;
    bad.backend = KNN_BACKEND_CPU;
    EXPECT(first.create(bad) && !lives(replaced));
}

void devices_and_versions() {
    uint32_t count = 0;
    knn_device_info info;
    EXPECT(knn::get_device_count(count) && count == 1);
    EXPECT(knn::get_device_info(0, info) && info.usable == 1);
    EXPECT(knn::get_device_info(1, info).is_error());
    EXPECT(knn::version() == KNN_VERSION && knn::version_string() == knn_version_string());
}

}  // namespace

int main() {
    positions_come_from_any_layout();
    each_setter_reaches_the_library();
    the_stored_world_and_its_lists();
    wrong_lengths_are_refused();
    ticks_overlap();
    the_host_may_do_the_work();
    an_engine_owns_its_handle();
    devices_and_versions();
    return failures != 0;
}
