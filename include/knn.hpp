// knn-tick for C++11 and later: a header-only wrapper of knn.h, whose comments define the terms and rules used here.
// SPDX-License-Identifier: MIT OR Apache-2.0
//
// It never throws or allocates, and needs no RTTI. Every call that can fail returns a Status. Beyond the library's own
// checks, it refuses an array of the wrong length. Only Engine owns anything: every other type is a view, so your
// arrays must outlive the call that reads them.

#ifndef KNN_HPP
#define KNN_HPP

#include "knn.h"

#include <cstddef>
#include <iterator>
#include <type_traits>
#include <utility>

#if __cplusplus >= 201703L || (defined(_MSVC_LANG) && _MSVC_LANG >= 201703L)
#define KNN_NODISCARD [[nodiscard]]
#else
#define KNN_NODISCARD
#endif

namespace knn {

// True for KNN_OK alone. KNN_NOT_READY, KNN_BUSY and KNN_NO_TICK are false, though they are not errors.
class KNN_NODISCARD Status {
public:
    explicit Status(knn_status value = KNN_OK, const char *text = nullptr) : code_(value), text_(text) {}

    explicit operator bool() const { return code_ == KNN_OK; }
    bool is_error() const { return code_ < 0; }
    knn_status code() const { return code_; }
    const char *name() const { return knn_status_name(code_); }
    // The cause. Read it on the thread that made the call, before that thread's next failure.
    const char *message() const { return code_ == KNN_OK ? "" : text_ ? text_ : knn_last_error(); }

private:
    knn_status code_;
    const char *text_;
};

// A read-only view of a packed array. It is made from a C array, or from anything with data() and size().
template <class T> class Span {
public:
    Span() : data_(nullptr), size_(0) {}
    Span(const T *first, std::size_t count) : data_(first), size_(count) {}
    template <std::size_t N> Span(const T (&array)[N]) : data_(array), size_(N) {}
    template <class Array,
              class Element = typename std::remove_pointer<decltype(std::declval<const Array &>().data())>::type,
              class = typename std::enable_if<std::is_same<const Element, const T>::value>::type>
    Span(const Array &array) : data_(array.data()), size_(static_cast<std::size_t>(array.size())) {}

    const T *data() const { return data_; }
    std::size_t size() const { return size_; }
    bool empty() const { return size_ == 0; }
    const T &operator[](std::size_t index) const { return data_[index]; }
    const T *begin() const { return data_; }
    const T *end() const { return data_ + size_; }

private:
    const T *data_;
    std::size_t size_;
};

// For any other array, such as Unreal's: knn::span(Array.GetData(), Array.Num()).
template <class T, class Count> Span<T> span(const T *first, Count count) {
    return Span<T>(first, static_cast<std::size_t>(count));
}

// The same member of each struct in an array. knn::members makes it.
template <class T> struct Members {
    const T *first;
    std::size_t count;
    std::size_t stride;
};

namespace detail {

// A count past 32 bits must be refused by the library, not wrapped round.
inline uint32_t saturate(std::size_t count) {
    return static_cast<uint32_t>(count) == count ? static_cast<uint32_t>(count) : 0xFFFFFFFFu;
}

template <class T> Members<T> whole(const T *first, std::size_t count) { return {first, count, sizeof(T)}; }
template <class T> Members<T> whole(const Members<T> &view) { return view; }
template <class T, std::size_t N> Members<T> whole(const T (&array)[N]) { return {array, N, sizeof(T)}; }
template <class Array> auto whole(const Array &array) -> decltype(detail::whole(array.data(), 0)) {
    return detail::whole(array.data(), static_cast<std::size_t>(array.size()));
}

// The length of an optional array.
class Length {
public:
    template <class T> const T *take(Span<T> array) {
        given_ = true;
        size_ = array.size();
        return array.data();
    }
    bool differs(uint32_t count) const { return given_ && size_ != count; }

private:
    std::size_t size_ = 0;
    bool given_ = false;
};

inline Status refuse(const char *cause) { return Status(KNN_ERROR_INVALID_ARGUMENT, cause); }

}  // namespace detail

// One member of each struct, for knn::points. Apply it to its own result for a member of a member.
template <class Array, class T, class Owner> Members<T> members(const Array &structs, T Owner::*member) {
    const auto all = detail::whole(structs);
    return {all.first && all.count ? &(all.first->*member) : nullptr, all.count, all.stride};
}

// Positions where you already keep them. knn::points and knn::axes make it.
class Points {
public:
    Points() : raw_(), ragged_(false) {}
    explicit Points(const knn_points &described) : raw_(described), ragged_(false) {}
    template <class T> Points(const Members<T> &x, const Members<T> &y)
        : Points(x, y, Members<T>{nullptr, x.count, x.stride}) {}
    template <class T> Points(const Members<T> &x, const Members<T> &y, const Members<T> &z) : raw_() {
        static_assert(std::is_same<const T, const float>::value || std::is_same<const T, const double>::value,
                      "coordinates must be float or double");
        raw_.x = x.first;
        raw_.y = y.first;
        raw_.z = z.first;
        raw_.count = detail::saturate(x.count);
        raw_.stride = detail::saturate(x.stride);
        raw_.scalar = sizeof(T) == sizeof(double) ? KNN_SCALAR_F64 : KNN_SCALAR_F32;
        ragged_ = y.count != x.count || z.count != x.count || y.stride != x.stride || z.stride != x.stride;
    }

    const knn_points &raw() const { return raw_; }
    // The axes differ in length or stride. Every call refuses such points.
    bool is_ragged() const { return ragged_; }

private:
    knn_points raw_;
    bool ragged_;
};

// From two or three members of each struct. For a 2D handle, a Y-up engine gives its x and z.
template <class Array, class X, class Y> Points points(const Array &structs, X x, Y y) {
    return Points(knn::members(structs, x), knn::members(structs, y));
}
template <class Array, class X, class Y, class Z> Points points(const Array &structs, X x, Y y, Z z) {
    return Points(knn::members(structs, x), knn::members(structs, y), knn::members(structs, z));
}

// From positions that are C arrays, such as float[3].
template <class Array> Points points(const Array &positions) {
    const auto all = detail::whole(positions);
    using Position = typename std::remove_pointer<decltype(all.first)>::type;
    using Axis = Members<typename std::remove_extent<Position>::type>;
    static_assert(std::extent<Position>::value >= 2,
                  "name the members that hold x and y, or pass arrays such as float[3]");
    const auto axis = [&all](std::size_t index) {
        const bool exists = all.first && all.count && index < std::extent<Position>::value;
        return Axis{exists ? *all.first + index : nullptr, all.count, all.stride};
    };
    return Points(axis(0), axis(1), axis(2));
}

// From one array for each axis.
template <class X, class Y> Points axes(const X &x, const Y &y) { return Points(detail::whole(x), detail::whole(y)); }
template <class X, class Y, class Z> Points axes(const X &x, const Y &y, const Z &z) {
    return Points(detail::whole(x), detail::whole(y), detail::whole(z));
}

// A knn_config with every default.
struct Config : knn_config {
    Config() : knn_config() { struct_size = sizeof(knn_config); }
};

// One tick's input. Each setter is a field or flag of knn_tick.
class Tick {
public:
    // Every object asks, unless query_indices or query_points is set.
    Tick(const Points &objects, uint32_t k) : raw_(), ragged_objects_(objects.is_ragged()) {
        raw_.struct_size = sizeof raw_;
        raw_.objects = objects.raw();
        raw_.k = k;
    }
    // Searches the stored world. Every stored object asks, unless issued_only is set.
    static Tick stored_world(uint32_t k) { return Tick(Points(), k).flag(KNN_TICK_STORED_WORLD, true); }

    // One entry for each object.
    Tick &ids(Span<uint32_t> values) { raw_.ids = ids_.take(values); return *this; }
    Tick &layers(Span<uint32_t> values) { raw_.layers = layers_.take(values); return *this; }
    Tick &spaces(Span<uint32_t> values) { raw_.spaces = spaces_.take(values); return *this; }

    // Which queries to answer.
    Tick &query_indices(Span<uint32_t> indices) {
        raw_.query_mode = KNN_QUERY_SUBSET;
        raw_.query_indices = indices.data();
        raw_.query_index_count = detail::saturate(indices.size());
        return *this;
    }
    Tick &query_points(const Points &positions) {
        raw_.query_mode = KNN_QUERY_POINTS;
        raw_.query_points = positions.raw();
        ragged_queries_ = positions.is_ragged();
        return *this;
    }
    Tick &issued_only() { raw_.query_mode = KNN_QUERY_ISSUED; return *this; }

    // One entry for each query.
    Tick &query_ids(Span<uint32_t> values) { raw_.query_ids = query_ids_.take(values); return *this; }
    Tick &query_ks(Span<uint32_t> values) { raw_.query_ks = query_ks_.take(values); return *this; }
    Tick &query_max_distances(Span<float> values) { raw_.query_max_distances = query_caps_.take(values); return *this; }
    Tick &query_masks(Span<uint32_t> values) { raw_.query_masks = query_masks_.take(values); return *this; }
    Tick &query_spaces(Span<uint32_t> values) { raw_.query_spaces = query_spaces_.take(values); return *this; }

    Tick &origin(double x, double y, double z = 0) {
        raw_.origin[0] = x;
        raw_.origin[1] = y;
        raw_.origin[2] = z;
        return *this;
    }
    Tick &max_distance(float value) { raw_.max_distance = value; return *this; }
    Tick &mask(uint32_t value) { raw_.mask = value; return *this; }
    Tick &ids_only(bool on = true) { return flag(KNN_TICK_IDS_ONLY, on); }
    Tick &skip_invalid_positions(bool on = true) { return flag(KNN_TICK_SKIP_INVALID_POSITIONS, on); }

    // The lists of ids that enter and leave.
    Tick &changes(bool on = true) { return flag(KNN_TICK_CHANGES, on); }
    Tick &changes_only(bool on = true) { return flag(KNN_TICK_CHANGES_ONLY, on); }
    Tick &enter_k(uint32_t value) { raw_.enter_k = value; return *this; }
    Tick &enter_distance(float value) { raw_.enter_distance = value; return *this; }
    Tick &forget_after_ticks(uint32_t value) { raw_.forget_after_ticks = value; return *this; }

    const knn_tick &raw() const { return raw_; }

private:
    friend class Engine;

    Tick &flag(uint32_t bit, bool on) { raw_.flags = on ? raw_.flags | bit : raw_.flags & ~bit; return *this; }

    Status lengths() const {
        // The library refuses any array in such a tick, and says why.
        if (raw_.flags & KNN_TICK_STORED_WORLD) return Status();
        const bool by_points = raw_.query_mode == KNN_QUERY_POINTS;
        const bool by_indices = raw_.query_mode == KNN_QUERY_SUBSET;
        const uint32_t objects = raw_.objects.count;
        const uint32_t rows = by_points ? raw_.query_points.count : by_indices ? raw_.query_index_count : objects;
        if (ragged_objects_) return detail::refuse("the axes of tick.objects differ in length or stride");
        if (by_points && ragged_queries_)
            return detail::refuse("the axes of tick.query_points differ in length or stride");
        if (ids_.differs(objects)) return detail::refuse("tick.ids must have one entry for each object");
        if (layers_.differs(objects)) return detail::refuse("tick.layers must have one entry for each object");
        if (spaces_.differs(objects)) return detail::refuse("tick.spaces must have one entry for each object");
        if (by_points && query_ids_.differs(rows))
            return detail::refuse("tick.query_ids must have one entry for each row");
        if (query_ks_.differs(rows)) return detail::refuse("tick.query_ks must have one entry for each row");
        if (query_caps_.differs(rows))
            return detail::refuse("tick.query_max_distances must have one entry for each row");
        if (query_masks_.differs(rows)) return detail::refuse("tick.query_masks must have one entry for each row");
        if (query_spaces_.differs(rows)) return detail::refuse("tick.query_spaces must have one entry for each row");
        return Status();
    }

    knn_tick raw_;
    detail::Length ids_, layers_, spaces_, query_ids_, query_ks_, query_caps_, query_masks_, query_spaces_;
    bool ragged_objects_;
    bool ragged_queries_ = false;
};

// Objects to move or add in the stored world. Each setter is a field or flag of knn_updates.
class Updates {
public:
    Updates(Span<uint32_t> ids, const Points &positions) : raw_(), ragged_(positions.is_ragged()) {
        raw_.struct_size = sizeof raw_;
        raw_.ids = ids_.take(ids);
        raw_.positions = positions.raw();
    }

    Updates &layers(Span<uint32_t> values) { raw_.layers = layers_.take(values); return *this; }
    Updates &spaces(Span<uint32_t> values) { raw_.spaces = spaces_.take(values); return *this; }
    Updates &skip_invalid_positions(bool on = true) {
        raw_.flags = on ? KNN_UPDATE_SKIP_INVALID_POSITIONS : 0;
        return *this;
    }

    const knn_updates &raw() const { return raw_; }

private:
    friend class Engine;

    Status lengths() const {
        const uint32_t count = raw_.positions.count;
        if (ragged_) return detail::refuse("the axes of updates.positions differ in length or stride");
        if (ids_.differs(count)) return detail::refuse("updates.ids must have one entry for each position");
        if (layers_.differs(count)) return detail::refuse("updates.layers must have one entry for each position");
        if (spaces_.differs(count)) return detail::refuse("updates.spaces must have one entry for each position");
        return Status();
    }

    knn_updates raw_;
    detail::Length ids_, layers_, spaces_;
    bool ragged_;
};

// Queries for the next stored-world tick. Each setter is a field of knn_queries, with one entry for each asker.
class Queries {
public:
    explicit Queries(Span<uint32_t> askers) : raw_() {
        raw_.struct_size = sizeof raw_;
        raw_.askers = askers.data();
        raw_.count = detail::saturate(askers.size());
    }

    Queries &positions(const Points &values) {
        raw_.positions = values.raw();
        bad_positions_ = values.is_ragged() || values.raw().count != raw_.count;
        return *this;
    }
    Queries &ks(Span<uint32_t> values) { raw_.ks = ks_.take(values); return *this; }
    Queries &max_distances(Span<float> values) { raw_.max_distances = caps_.take(values); return *this; }
    Queries &masks(Span<uint32_t> values) { raw_.masks = masks_.take(values); return *this; }
    Queries &spaces(Span<uint32_t> values) { raw_.spaces = spaces_.take(values); return *this; }

    const knn_queries &raw() const { return raw_; }

private:
    friend class Engine;

    Status lengths() const {
        if (bad_positions_)
            return detail::refuse("queries.positions must have one entry for each asker, on every axis");
        if (ks_.differs(raw_.count)) return detail::refuse("queries.ks must have one entry for each asker");
        if (caps_.differs(raw_.count))
            return detail::refuse("queries.max_distances must have one entry for each asker");
        if (masks_.differs(raw_.count)) return detail::refuse("queries.masks must have one entry for each asker");
        if (spaces_.differs(raw_.count)) return detail::refuse("queries.spaces must have one entry for each asker");
        return Status();
    }

    knn_queries raw_;
    detail::Length ks_, caps_, masks_, spaces_;
    bool bad_positions_ = false;
};

// One query for Engine::query_now. Each setter is a field of knn_query.
class Query {
public:
    Query(double x, double y, double z = 0) : raw_() {
        raw_.struct_size = sizeof raw_;
        raw_.position[0] = x;
        raw_.position[1] = y;
        raw_.position[2] = z;
    }

    Query &max_distance(float value) { raw_.max_distance = value; return *this; }
    Query &mask(uint32_t value) { raw_.mask = value; return *this; }
    Query &space(uint32_t value) { raw_.space = value; return *this; }
    Query &excluded_id(uint32_t value) { excluded_id_ = value; return *this; }

private:
    friend class Engine;

    knn_query raw_;
    uint32_t excluded_id_ = KNN_NO_ID;
};

// One query's answer. What the tick did not ask for is empty.
class Row {
public:
    Row(const knn_results &results, std::size_t row) : index_(row) {
        if (results.counts) {
            ids_ = Span<uint32_t>(results.ids + row * results.k, results.counts[row]);
            if (results.distances_squared)
                distances_ = Span<float>(results.distances_squared + row * results.k, ids_.size());
        }
        if (results.askers) asker_ = results.askers[row];
        if (results.entered_offsets) entered_ = part(results.entered, results.entered_offsets + row);
        if (results.left_offsets) left_ = part(results.left, results.left_offsets + row);
        if (results.restarted) restarted_ = results.restarted[row] != 0;
    }

    // The query's place in the tick.
    std::size_t index() const { return index_; }
    // The neighbours, nearest first, without the padding.
    Span<uint32_t> ids() const { return ids_; }
    Span<float> distances_squared() const { return distances_; }
    // The id that the query was for, in a stored-world or changes tick. Else KNN_NO_ID.
    uint32_t asker() const { return asker_; }
    Span<uint32_t> entered() const { return entered_; }
    Span<uint32_t> left() const { return left_; }
    bool restarted() const { return restarted_; }

private:
    static Span<uint32_t> part(const uint32_t *list, const uint64_t *offsets) {
        return knn::span(list + offsets[0], offsets[1] - offsets[0]);
    }

    std::size_t index_;
    Span<uint32_t> ids_, entered_, left_;
    Span<float> distances_;
    uint32_t asker_ = KNN_NO_ID;
    bool restarted_ = false;
};

// One tick's rows. They are valid until the engine's next successful fetch, release_results or destruction.
class Results {
public:
    class Iterator {
    public:
        using iterator_category = std::input_iterator_tag;
        using value_type = Row;
        using difference_type = std::ptrdiff_t;
        using pointer = void;
        using reference = Row;

        Iterator() : results_(nullptr), row_(0) {}
        Iterator(const knn_results &results, std::size_t row) : results_(&results), row_(row) {}

        Row operator*() const { return Row(*results_, row_); }
        Iterator &operator++() { ++row_; return *this; }
        Iterator operator++(int) { return Iterator(*results_, row_++); }
        bool operator==(const Iterator &other) const { return row_ == other.row_; }
        bool operator!=(const Iterator &other) const { return row_ != other.row_; }

    private:
        const knn_results *results_;
        std::size_t row_;
    };

    Results() : raw_() { raw_.struct_size = sizeof raw_; }

    std::size_t size() const { return raw_.query_count; }
    bool empty() const { return raw_.query_count == 0; }
    Row operator[](std::size_t row) const { return Row(raw_, row); }
    Iterator begin() const { return Iterator(raw_, 0); }
    Iterator end() const { return Iterator(raw_, size()); }

    uint64_t tick() const { return raw_.tick; }
    uint32_t k() const { return raw_.k; }
    uint32_t backend() const { return raw_.backend; }
    uint32_t skipped_objects() const { return raw_.skipped_objects; }
    uint32_t skipped_queries() const { return raw_.skipped_queries; }
    const knn_results &raw() const { return raw_; }

private:
    friend class Engine;
    knn_results raw_;
};

// Owns one handle. It is empty until create succeeds, and an empty one returns KNN_ERROR_INVALID_HANDLE. Any thread
// may call any method, but create, destroy and a move must not run at the same time as another call.
class Engine {
public:
    Engine() = default;
    Engine(const Engine &) = delete;
    Engine &operator=(const Engine &) = delete;
    Engine(Engine &&other) noexcept : handle_(other.handle_) { other.handle_ = 0; }
    Engine &operator=(Engine &&other) noexcept {
        const knn_handle taken = other.handle_;
        other.handle_ = 0;
        replace(taken);
        return *this;
    }
    ~Engine() { destroy(); }

    // A handle that it already owns is destroyed on success, and kept on failure.
    Status create(const knn_config &config = Config()) {
        knn_handle made = 0;
        const Status status(knn_create(&config, &made));
        if (status) replace(made);
        return status;
    }
    void destroy() noexcept { replace(0); }
    explicit operator bool() const { return handle_ != 0; }
    knn_handle handle() const { return handle_; }

    Status submit_tick(const Tick &tick, uint64_t *out_tick = nullptr) {
        const Status lengths = tick.lengths();
        return lengths ? Status(knn_submit_tick(handle_, &tick.raw(), out_tick)) : lengths;
    }
    Status work() { return Status(knn_work(handle_)); }
    Status fetch_results(Results &out_results, uint32_t timeout_ms = KNN_WAIT_FOREVER) {
        return Status(knn_fetch_results(handle_, timeout_ms, &out_results.raw_));
    }
    Status release_results() { return Status(knn_release_results(handle_)); }

    Status update_objects(const Updates &updates, uint32_t *out_skipped = nullptr) {
        const Status lengths = updates.lengths();
        return lengths ? Status(knn_update_objects(handle_, &updates.raw(), out_skipped)) : lengths;
    }
    Status remove_objects(Span<uint32_t> ids) {
        return Status(knn_remove_objects(handle_, ids.data(), detail::saturate(ids.size())));
    }
    Status issue_queries(const Queries &queries) {
        const Status lengths = queries.lengths();
        return lengths ? Status(knn_issue_queries(handle_, &queries.raw())) : lengths;
    }
    Status forget_askers(Span<uint32_t> ids) {
        return Status(knn_forget_askers(handle_, ids.data(), detail::saturate(ids.size())));
    }

    // Each array has room for k.
    Status query_now(const Query &query, uint32_t k, uint32_t *out_ids, uint32_t &out_count,
                     float *out_distances_squared = nullptr, bool *out_was_cut = nullptr) const {
        knn_query raw = query.raw_;
        uint32_t was_cut = 0;
        raw.k = k;
        raw.excluded_id = &query.excluded_id_;
        raw.out_was_cut = out_was_cut ? &was_cut : nullptr;
        const Status status(knn_query_now(handle_, &raw, out_ids, out_distances_squared, &out_count));
        if (status && out_was_cut) *out_was_cut = was_cut != 0;
        return status;
    }

    Status trim_memory() { return Status(knn_trim_memory(handle_)); }
    Status get_stats(knn_stats &out_stats) const {
        out_stats.struct_size = sizeof out_stats;
        return Status(knn_get_stats(handle_, &out_stats));
    }

private:
    void replace(knn_handle next) noexcept {
        // An empty engine calls nothing, so it may outlive a delay-loaded library.
        if (handle_ != 0) knn_destroy(handle_);
        handle_ = next;
    }

    knn_handle handle_ = 0;
};

inline Status get_device_count(uint32_t &out_count) { return Status(knn_get_device_count(&out_count)); }
inline Status get_device_info(uint32_t device, knn_device_info &out_info) {
    out_info.struct_size = sizeof out_info;
    return Status(knn_get_device_info(device, &out_info));
}

inline uint32_t version() { return knn_version(); }
inline const char *version_string() { return knn_version_string(); }

}  // namespace knn

#undef KNN_NODISCARD

#endif  // KNN_HPP
