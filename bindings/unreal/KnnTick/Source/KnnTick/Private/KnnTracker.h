// All of the plugin's logic, in plain C++: who takes part, one tick in flight, and the events that follow.
//
// The visible sets are kept here and not by KNN_TICK_CHANGES, whose hysteresis is the same for all askers and
// whose lists would name an actor only after it is gone.
//
// Nothing throws. Memory comes from this module's operator new, which Unreal replaces, and none of it is handed to
// another module.
#pragma once

#include "KnnFunctions.h"

#include <cstddef>
#include <vector>

// One object as it is now. UKnnComponent explains the fields.
struct FKnnObject
{
    double Position[3];
    int32_t K;
    int32_t KHysteresis;
    float Range;
    float RangeHysteresis;
    uint32_t Layers;
    uint32_t Mask;
    uint32_t Space;
};

enum class EKnnEvent : uint8_t
{
    Enter,
    Leave
};

class IKnnHost
{
public:
    virtual ~IKnnHost() = default;
    // False if the object is gone, which removes it. Must not call the tracker.
    virtual bool Describe(uint32_t Id, FKnnObject& Object) = 0;
    // May call the tracker, and is never called from within itself.
    virtual void Raise(EKnnEvent Event, uint32_t Asker, uint32_t Neighbour) = 0;
    // Called once for each kind of error.
    virtual void Report(const char* Message) = 0;
    virtual bool IsWaitingForFork() = 0;
    // Under KNN_THREADING_HOST, in each update that leaves a tick in flight: has some threads call Work(Handle).
    virtual void LendThreads(decltype(&knn_work) Work, knn_handle Handle) = 0;
};

class FKnnTracker
{
public:
    // A handle that could not be made is tried again after this many updates.
    static constexpr uint32_t RetryUpdates = 256;

    struct FSeen
    {
        uint32_t Id;
        // The asker's place among that object's watchers.
        uint32_t WatcherIndex;
    };

    // With null functions it takes objects, and never raises an event.
    FKnnTracker(IKnnHost& InHost, const FKnnFunctions* InFunctions, const knn_config& InConfig);
    FKnnTracker(const FKnnTracker&) = delete;
    FKnnTracker& operator=(const FKnnTracker&) = delete;
    ~FKnnTracker();

    // Ids are small, and one is used again only after its last leave event.
    uint32_t Add();
    // Raises a leave for every pair that the object is in: at once, or when the running event returns.
    void Remove(uint32_t Id);
    // If the tick in flight is done, raises its events and submits the next. It never waits for a search.
    void Update(const double (&Origin)[3]);
    // Destroys the handle for good. Objects can still be removed.
    void Stop();

    bool IsTickInFlight() const { return bInFlight; }
    // What has entered and not left, oldest first.
    const std::vector<FSeen>& SeenBy(uint32_t Id) const { return Slots[Id].Seen; }

private:
    enum class EState : uint8_t
    {
        Removed,
        // Not in the last submitted tick, whose rows may refer to an earlier owner of the id.
        Added,
        Submitted
    };

    enum class EError : uint8_t
    {
        Create,
        Submit,
        Fetch,
        Position,
        Settings
    };

    struct FSlot
    {
        EState State = EState::Removed;
        std::vector<FSeen> Seen;
        std::vector<uint32_t> Watchers;
        // Scratch for Compare.
        uint64_t Mark = 0;
    };

    struct FAsker
    {
        uint32_t Id;
        uint32_t EnterK;
        float EnterDistance;
    };

    struct FChange
    {
        EKnnEvent Event;
        uint32_t Asker;
        uint32_t Neighbour;
    };

    // The last submitted tick's arrays, kept for their memory.
    struct FInput
    {
        std::vector<double> Positions;
        std::vector<uint32_t> Ids, Layers, Spaces;
        std::vector<uint32_t> QueryIndices, Ks, Masks;
        std::vector<float> MaxDistances;
        std::vector<FAsker> Askers;

        void Clear();
    };

    bool CreateHandle();
    void Fetch();
    void Compare(const FAsker& Asker, const uint32_t* Ids, const float* DistancesSquared, uint32_t Count);
    void Gather();
    void AddQuery(uint32_t Id, const FKnnObject& Object);
    void Submit(const double (&Origin)[3]);
    void LoseTick(EError Error, knn_status Status);
    void RaiseEvents();
    void FinishRemovals();
    void Enter(uint32_t Asker, uint32_t Neighbour);
    void Leave(uint32_t Asker, uint32_t Neighbour);
    std::vector<FSeen>::iterator FindSeen(uint32_t Asker, uint32_t Neighbour);
    void ReportOnce(EError Error, const char* Message, knn_status Status = KNN_OK);

    IKnnHost& Host;
    const FKnnFunctions* Functions;
    knn_config Config;
    knn_handle Handle = 0;
    uint32_t UpdatesUntilRetry = 0;
    uint64_t Reported = 0;
    uint64_t LastMark = 0;
    bool bInFlight = false;
    bool bRaising = false;
    std::vector<FSlot> Slots;
    std::vector<uint32_t> FreeIds, Removals;
    std::vector<FChange> Changes;
    FInput Input;
};
