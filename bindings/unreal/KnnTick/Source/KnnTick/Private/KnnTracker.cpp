#include "KnnTracker.h"

#include <algorithm>
#include <cstring>

// Tests the bits, since an engine built with fast floating point may drop a comparison with NaN.
static bool KnnIsDistance(float Value)
{
    uint32_t Bits;
    std::memcpy(&Bits, &Value, sizeof Bits);
    return Bits <= 0x7F800000u || Bits == 0x80000000u;
}

FKnnTracker::FKnnTracker(IKnnHost& InHost, const FKnnFunctions* InFunctions, const knn_config& InConfig)
    : Host(InHost), Functions(InFunctions), Config(InConfig)
{
}

FKnnTracker::~FKnnTracker()
{
    Stop();
}

uint32_t FKnnTracker::Add()
{
    if (FreeIds.empty())
    {
        FreeIds.push_back(static_cast<uint32_t>(Slots.size()));
        Slots.emplace_back();
    }
    const uint32_t Id = FreeIds.back();
    FreeIds.pop_back();
    Slots[Id].State = EState::Added;
    return Id;
}

void FKnnTracker::Remove(uint32_t Id)
{
    if (Id < Slots.size() && Slots[Id].State != EState::Removed)
    {
        Slots[Id].State = EState::Removed;
        Removals.push_back(Id);
        RaiseEvents();
    }
}

void FKnnTracker::Update(const double (&Origin)[3])
{
    if (bRaising)
    {
        return;
    }
    if (bInFlight)
    {
        Fetch();
        RaiseEvents();
    }
    if (Functions && !bInFlight && !Host.IsWaitingForFork())
    {
        Gather();
        if (!Input.Askers.empty() && (Handle || CreateHandle()))
        {
            Submit(Origin);
        }
        RaiseEvents();
    }
    if (bInFlight && Config.threading == KNN_THREADING_HOST)
    {
        Host.LendThreads(Functions->Work, Handle);
    }
}

void FKnnTracker::Stop()
{
    if (Handle)
    {
        Functions->Destroy(Handle);
    }
    Handle = 0;
    Functions = nullptr;
    bInFlight = false;
}

bool FKnnTracker::CreateHandle()
{
    if (UpdatesUntilRetry > 0 && --UpdatesUntilRetry > 0)
    {
        return false;
    }
    const knn_status Status = Functions->Create(&Config, &Handle);
    if (Status != KNN_OK)
    {
        ReportOnce(EError::Create, Functions->LastError(), Status);
        UpdatesUntilRetry = RetryUpdates;
    }
    return Status == KNN_OK;
}

void FKnnTracker::Fetch()
{
    knn_results Results = {};
    Results.struct_size = sizeof Results;
    const knn_status Status = Functions->FetchResults(Handle, 0, &Results);
    if (Status == KNN_NOT_READY)
    {
        return;
    }
    bInFlight = false;
    if (Status != KNN_OK)
    {
        LoseTick(EError::Fetch, Status);
        return;
    }
    if (Results.skipped_objects > 0)
    {
        ReportOnce(EError::Position, "an actor whose location is NaN, infinite or too far away is left out");
    }
    for (size_t Row = 0; Row < Results.query_count; ++Row)
    {
        const size_t Start = Row * Results.k;
        Compare(Input.Askers[Row], Results.ids + Start, Results.distances_squared + Start, Results.counts[Row]);
    }
    Functions->ReleaseResults(Handle);
}

void FKnnTracker::Compare(const FAsker& Asker, const uint32_t* Ids, const float* DistancesSquared, uint32_t Count)
{
    const uint64_t InRow = ++LastMark, Stays = ++LastMark;
    for (uint32_t Rank = 0; Rank < Count; ++Rank)
    {
        Slots[Ids[Rank]].Mark = InRow;
    }
    for (const FSeen& Seen : Slots[Asker.Id].Seen)
    {
        if (Slots[Seen.Id].Mark != InRow)
        {
            Changes.push_back({EKnnEvent::Leave, Asker.Id, Seen.Id});
        }
        Slots[Seen.Id].Mark = Stays;
    }
    for (uint32_t Rank = 0; Rank < Count && Rank < Asker.EnterK; ++Rank)
    {
        const float Limit = Asker.EnterDistance;
        if (Slots[Ids[Rank]].Mark != Stays && (Limit == 0 || DistancesSquared[Rank] <= Limit * Limit))
        {
            Changes.push_back({EKnnEvent::Enter, Asker.Id, Ids[Rank]});
        }
    }
}

void FKnnTracker::FInput::Clear()
{
    for (std::vector<uint32_t>* Column : {&Ids, &Layers, &Spaces, &QueryIndices, &Ks, &Masks})
    {
        Column->clear();
    }
    Positions.clear();
    MaxDistances.clear();
    Askers.clear();
}

void FKnnTracker::Gather()
{
    Input.Clear();
    for (uint32_t Id = 0; Id < Slots.size(); ++Id)
    {
        if (Slots[Id].State == EState::Removed)
        {
            continue;
        }
        FKnnObject Object = {};
        if (!Host.Describe(Id, Object))
        {
            Slots[Id].State = EState::Removed;
            Removals.push_back(Id);
            continue;
        }
        Slots[Id].State = EState::Submitted;
        AddQuery(Id, Object);
        Input.Positions.insert(Input.Positions.end(), Object.Position, Object.Position + 3);
        Input.Ids.push_back(Id);
        Input.Layers.push_back(Object.Layers);
        Input.Spaces.push_back(Object.Space);
    }
}

// One component's bad settings must not make the library refuse everybody's tick.
void FKnnTracker::AddQuery(uint32_t Id, const FKnnObject& Object)
{
    const bool bValid = Object.K >= 0 && Object.KHysteresis >= 0 && Object.K <= KNN_MAX_K - Object.KHysteresis &&
                        KnnIsDistance(Object.Range) && KnnIsDistance(Object.RangeHysteresis);
    if (!bValid)
    {
        ReportOnce(EError::Settings, "a component sees nothing: K, Range or a hysteresis is negative or NaN, "
                                     "or K + KHysteresis is above 1024");
    }
    const bool bAsks = bValid && Object.K > 0;
    // One that has stopped asking gets an empty row, so that its neighbours leave.
    if (bAsks || !Slots[Id].Seen.empty())
    {
        Input.Askers.push_back({Id, static_cast<uint32_t>(Object.K), Object.Range});
        Input.QueryIndices.push_back(static_cast<uint32_t>(Input.Ids.size()));
        Input.Ks.push_back(bAsks ? static_cast<uint32_t>(Object.K + Object.KHysteresis) : 0u);
        Input.MaxDistances.push_back(bAsks && Object.Range > 0 ? Object.Range + Object.RangeHysteresis : 0.0f);
        Input.Masks.push_back(Object.Mask);
    }
}

void FKnnTracker::Submit(const double (&Origin)[3])
{
    const double* Positions = Input.Positions.data();
    const uint32_t WidestRow = *std::max_element(Input.Ks.begin(), Input.Ks.end());
    knn_tick Tick = {};
    Tick.struct_size = sizeof Tick;
    Tick.k = WidestRow > 0 ? WidestRow : 1u;
    Tick.flags = KNN_TICK_SKIP_INVALID_POSITIONS;
    Tick.objects.x = Positions;
    Tick.objects.y = Positions + 1;
    Tick.objects.z = Positions + 2;
    Tick.objects.count = static_cast<uint32_t>(Input.Ids.size());
    Tick.objects.stride = sizeof(FKnnObject::Position);
    Tick.objects.scalar = KNN_SCALAR_F64;
    std::memcpy(Tick.origin, Origin, sizeof Tick.origin);
    Tick.ids = Input.Ids.data();
    Tick.layers = Input.Layers.data();
    Tick.spaces = Input.Spaces.data();
    Tick.query_mode = KNN_QUERY_SUBSET;
    Tick.query_index_count = static_cast<uint32_t>(Input.QueryIndices.size());
    Tick.query_indices = Input.QueryIndices.data();
    Tick.query_ks = Input.Ks.data();
    Tick.query_max_distances = Input.MaxDistances.data();
    Tick.query_masks = Input.Masks.data();
    const knn_status Status = Functions->SubmitTick(Handle, &Tick, nullptr);
    bInFlight = Status == KNN_OK;
    if (!bInFlight)
    {
        LoseTick(EError::Submit, Status);
    }
}

void FKnnTracker::LoseTick(EError Error, knn_status Status)
{
    // The process has forked, and the handle is the parent's. The visible sets are here, so a new one carries on.
    if (Status == KNN_ERROR_INVALID_HANDLE)
    {
        Handle = 0;
        return;
    }
    ReportOnce(Error, Functions->LastError(), Status);
}

// Handlers add and remove objects, so no reference into Slots lives across an event. Their removals wait for this
// loop, which keeps a chain of actors that destroy each other off the stack.
void FKnnTracker::RaiseEvents()
{
    if (bRaising)
    {
        return;
    }
    bRaising = true;
    FinishRemovals();
    for (const FChange& Change : Changes)
    {
        if (Slots[Change.Asker].State != EState::Submitted || Slots[Change.Neighbour].State != EState::Submitted)
        {
            continue;
        }
        if (Change.Event == EKnnEvent::Enter)
        {
            Enter(Change.Asker, Change.Neighbour);
        }
        else
        {
            Leave(Change.Asker, Change.Neighbour);
        }
        FinishRemovals();
    }
    Changes.clear();
    bRaising = false;
}

void FKnnTracker::FinishRemovals()
{
    while (!Removals.empty())
    {
        const uint32_t Id = Removals.back();
        Removals.pop_back();
        while (!Slots[Id].Watchers.empty())
        {
            Leave(Slots[Id].Watchers.back(), Id);
        }
        while (!Slots[Id].Seen.empty())
        {
            Leave(Id, Slots[Id].Seen.back().Id);
        }
        FreeIds.push_back(Id);
    }
}

void FKnnTracker::Enter(uint32_t Asker, uint32_t Neighbour)
{
    std::vector<uint32_t>& Watchers = Slots[Neighbour].Watchers;
    Slots[Asker].Seen.push_back({Neighbour, static_cast<uint32_t>(Watchers.size())});
    Watchers.push_back(Asker);
    Host.Raise(EKnnEvent::Enter, Asker, Neighbour);
}

// Never scans a list of watchers: when many actors share one spot, they all watch the same few, whose lists are long.
void FKnnTracker::Leave(uint32_t Asker, uint32_t Neighbour)
{
    std::vector<uint32_t>& Watchers = Slots[Neighbour].Watchers;
    const auto Seen = FindSeen(Asker, Neighbour);
    Watchers[Seen->WatcherIndex] = Watchers.back();
    FindSeen(Watchers.back(), Neighbour)->WatcherIndex = Seen->WatcherIndex;
    Watchers.pop_back();
    Slots[Asker].Seen.erase(Seen);
    Host.Raise(EKnnEvent::Leave, Asker, Neighbour);
}

std::vector<FKnnTracker::FSeen>::iterator FKnnTracker::FindSeen(uint32_t Asker, uint32_t Neighbour)
{
    std::vector<FSeen>& Seen = Slots[Asker].Seen;
    return std::find_if(Seen.begin(), Seen.end(), [Neighbour](const FSeen& Other) { return Other.Id == Neighbour; });
}

// Two errors are of one kind if they have the same source and status.
void FKnnTracker::ReportOnce(EError Error, const char* Message, knn_status Status)
{
    const uint64_t Kind = uint64_t{1} << (static_cast<int>(Error) * 8 + (Status & 7));
    if (!(Reported & Kind))
    {
        Reported |= Kind;
        Host.Report(Message);
    }
}
