// A world of actors that follow their events, over the real library. Its calls can be counted, held up and failed.
#pragma once

#include "Engine.h"
#include "KnnComponent.h"
#include "KnnSubsystem.h"

#include <knn.h>

#include <algorithm>

struct FLibrary
{
    static inline int Handles = 0, Creates = 0, Submits = 0;
    // Returned in place of calling the library, unless KNN_OK.
    static inline knn_status CreateStatus = KNN_OK, SubmitStatus = KNN_OK;
    // KNN_NOT_READY holds the tick back, and an error loses it.
    static inline knn_status FetchStatus = KNN_OK;
    // A fetch returns at once, as in a game.
    static inline bool bPolls = false;
    static inline std::string Hidden;

    static void* Intercept(const std::string& Name, void* Function)
    {
        return Name == Hidden                ? nullptr
               : Name == "knn_create"        ? Swap(RealCreate, Function, Create)
               : Name == "knn_submit_tick"   ? Swap(RealSubmit, Function, Submit)
               : Name == "knn_fetch_results" ? Swap(RealFetch, Function, Fetch)
               : Name == "knn_destroy"       ? Swap(RealDestroy, Function, Destroy)
                                             : Function;
    }

private:
    template <typename T>
    static void* Swap(T& Real, void* Function, T Wrapper)
    {
        Real = reinterpret_cast<T>(Function);
        return reinterpret_cast<void*>(Wrapper);
    }

    static knn_status Create(const knn_config* Config, knn_handle* Handle)
    {
        const knn_status Status = CreateStatus ? CreateStatus : RealCreate(Config, Handle);
        ++Creates;
        Handles += Status == KNN_OK;
        return Status;
    }

    static knn_status Submit(knn_handle Handle, const knn_tick* Tick, uint64_t* Number)
    {
        ++Submits;
        return SubmitStatus ? SubmitStatus : RealSubmit(Handle, Tick, Number);
    }

    // The plugin must never wait. This waits in its place, so that each frame fetches one tick.
    static knn_status Fetch(knn_handle Handle, uint32_t Timeout, knn_results* Results)
    {
        check(Timeout == 0);
        knn_status Status = KNN_OK;
        while (FetchStatus != KNN_NOT_READY && (Status = RealFetch(Handle, 0, Results)) == KNN_NOT_READY && !bPolls)
        {
            usleep(50);
        }
        return Status == KNN_OK ? FetchStatus : Status;
    }

    static knn_status Destroy(knn_handle Handle)
    {
        --Handles;
        check(RealDestroy(Handle) == KNN_OK);
        return KNN_OK;
    }

    static inline decltype(&knn_create) RealCreate;
    static inline decltype(&knn_submit_tick) RealSubmit;
    static inline decltype(&knn_fetch_results) RealFetch;
    static inline decltype(&knn_destroy) RealDestroy;
};

using FActors = std::set<AActor*>;

// Fails the test unless enters and leaves alternate, no event is raised within another, and no destroyed actor enters.
struct AUnit : AActor
{
    AUnit()
    {
        Knn->OnEnter.listeners.push_back([this](UKnnComponent* From, AActor* Other) {
            check(From == Knn && IsValid(Other) && Sees.insert(Other).second);
            Run(OnEnter, Other);
        });
        Knn->OnLeave.listeners.push_back([this](UKnnComponent* From, AActor* Other) {
            check(From == Knn && (Other == nullptr || Sees.erase(Other) == 1));
            Run(OnLeave, Other);
        });
    }

    void Run(const std::function<void(AActor*)>& Handler, AActor* Other)
    {
        static bool bInEvent = false;
        check(!std::exchange(bInEvent, true));
        ++Events;
        Handler ? Handler(Other) : void();
        bInEvent = false;
    }

    UKnnComponent* Knn = CreateDefaultSubobject<UKnnComponent>(TEXT("Knn"));
    FActors Sees;
    int Events = 0;
    std::function<void(AActor*)> OnEnter, OnLeave;
};

struct FGame
{
    explicit FGame(void (*Configure)(UKnnSubsystem&) = nullptr)
    {
        StandIn::StartModule();
        Configure ? Configure(Subsystem) : void();
        FSubsystemCollectionBase Collection;
        Subsystem.Initialize(Collection);
        World.subsystem = &Subsystem;
    }

    ~FGame()
    {
        Subsystem.IsInitialized() ? Subsystem.Deinitialize() : void();
        for (const auto& Unit : Units)
        {
            Unit->OnLeave = nullptr;
        }
        for (const auto& Unit : Units)
        {
            Unit->Destroy();
        }
    }

    AUnit& Spawn(double X, int32 K = 16)
    {
        AUnit& Unit = *Units.emplace_back(new AUnit);
        Unit.location.X = X;
        Unit.Knn->K = K;
        Unit.spawn_in(World);
        return Unit;
    }

    // Two frames raise the events of the world as it is now.
    void Run(int Frames = 2)
    {
        for (int Frame = 0; Frame < Frames; ++Frame)
        {
            Subsystem.Tick(0.03f);
        }
    }

    UWorld World;
    UKnnSubsystem Subsystem;
    std::vector<std::unique_ptr<AUnit>> Units;
};

// Whether the log has just one error since the last call, and it has these words.
inline bool LoggedOnce(const char* Words)
{
    const std::vector<std::string> Errors = std::exchange(StandIn::Error, {});
    return Errors.size() == 1 && Errors[0].find(Words) != std::string::npos;
}
