#include "KnnSubsystem.h"

#include "Async/TaskGraphInterfaces.h"
#include "GameFramework/Actor.h"
#include "KnnComponent.h"
#include "KnnTickModule.h"
#include "KnnTracker.h"
#include "Misc/Fork.h"
#include "Stats/Stats.h"
#include "Tasks/Task.h"

// Translates between the tracker's ids and the engine's objects.
class FKnnWorld final : public IKnnHost
{
public:
    struct FMember
    {
        TWeakObjectPtr<UKnnComponent> Component;
        TWeakObjectPtr<AActor> Actor;
    };

    // A destroyed actor is garbage until it is collected, and its leave events must still name it.
    static constexpr bool bEvenIfGarbage = true;

    explicit FKnnWorld(const knn_config& Config) : Tracker(*this, GetKnnFunctions(), Config)
    {
        if (Config.threading == KNN_THREADING_HOST && Config.threads <= KNN_MAX_THREADS)
        {
            Tasks.SetNum(static_cast<int32>(Config.threads));
        }
    }

    const FMember& MemberOf(uint32_t Id) const { return Members[static_cast<int32>(Id)]; }

    // False once the tracker has dropped a component that vanished, and given its id to another.
    bool IsIdOf(const UKnnComponent& Component, int32 Id) const
    {
        return Members.IsValidIndex(Id) && Members[Id].Component.Get(bEvenIfGarbage) == &Component;
    }

    virtual bool Describe(uint32_t Id, FKnnObject& Object) override
    {
        const UKnnComponent* Component = MemberOf(Id).Component.Get();
        const AActor* Actor = MemberOf(Id).Actor.Get();
        if (!Component || !Actor)
        {
            return false;
        }
        const FVector Location = Actor->GetActorLocation();
        Object = {{Location.X, Location.Y, Location.Z},
                  Component->K,
                  Component->KHysteresis,
                  Component->Range,
                  Component->RangeHysteresis,
                  static_cast<uint32_t>(Component->Layers),
                  static_cast<uint32_t>(Component->Mask),
                  static_cast<uint32_t>(Component->Space)};
        return true;
    }

    virtual void Raise(EKnnEvent Event, uint32_t Asker, uint32_t Neighbour) override
    {
        if (UKnnComponent* Component = MemberOf(Asker).Component.Get(bEvenIfGarbage))
        {
            AActor* Actor = MemberOf(Neighbour).Actor.Get(bEvenIfGarbage);
            (Event == EKnnEvent::Enter ? Component->OnEnter : Component->OnLeave).Broadcast(Component, Actor);
        }
    }

    virtual void Report(const char* Message) override
    {
        UE_LOG(LogKnnTick, Error, TEXT("%s (logged once)"), UTF8_TO_TCHAR(Message));
    }

    virtual bool IsWaitingForFork() override
    {
        return FForkProcessHelper::IsForkRequested() && !FForkProcessHelper::IsForkedChildProcess();
    }

    // A task that is still leaving the last tick misses this one, and is launched again in the next frame.
    virtual void LendThreads(decltype(&knn_work) Work, knn_handle Handle) override
    {
        for (int32 Index = 0; Index < Tasks.Num(); ++Index)
        {
            if (Tasks[Index].IsCompleted())
            {
                Tasks[Index] = UE::Tasks::Launch(UE_SOURCE_LOCATION, [Work, Handle] { Work(Handle); });
            }
        }
    }

    // The tasks run this module's code, so none may outlive the world. With the handle gone they end at once.
    void Stop()
    {
        Tracker.Stop();
        for (int32 Index = 0; Index < Tasks.Num(); ++Index)
        {
            Tasks[Index].Wait();
        }
    }

    TArray<UE::Tasks::FTask> Tasks;
    TArray<FMember> Members;
    FKnnTracker Tracker;
};

void UKnnSubsystem::Initialize(FSubsystemCollectionBase& Collection)
{
    Super::Initialize(Collection);
    knn_config Config = {};
    Config.struct_size = sizeof Config;
    Config.backend = bUseGpu ? KNN_BACKEND_AUTO : KNN_BACKEND_CPU;
    Config.dimensions = bIgnoreHeight ? 2 : 3;
    Config.threads = static_cast<uint32_t>(Threads);
    Config.threading = bUseEngineTasks ? KNN_THREADING_HOST : KNN_THREADING_OWN;
    if (bUseEngineTasks && Threads == 0)
    {
        const int32 Workers = FTaskGraphInterface::Get().GetNumWorkerThreads();
        Config.threads = static_cast<uint32_t>(Workers > 1 ? Workers : 1);
    }
    KnnWorld = MakePimpl<FKnnWorld>(Config);
    if (KnnWorld->IsWaitingForFork())
    {
        UE_LOG(LogKnnTick, Log, TEXT("Actors get their neighbours once the server has forked"));
    }
}

// KnnWorld stays, since this may be called from within an event.
void UKnnSubsystem::Deinitialize()
{
    if (KnnWorld.IsValid())
    {
        KnnWorld->Stop();
    }
    Super::Deinitialize();
}

void UKnnSubsystem::Tick(float DeltaTime)
{
    Super::Tick(DeltaTime);
    if (KnnWorld.IsValid())
    {
        KnnWorld->Tracker.Update({Origin.X, Origin.Y, Origin.Z});
    }
}

TStatId UKnnSubsystem::GetStatId() const
{
    RETURN_QUICK_DECLARE_CYCLE_STAT(UKnnSubsystem, STATGROUP_Tickables);
}

bool UKnnSubsystem::DoesSupportWorldType(const EWorldType::Type WorldType) const
{
    return WorldType == EWorldType::Game || WorldType == EWorldType::PIE;
}

bool UKnnSubsystem::IsSearching() const
{
    return KnnWorld.IsValid() && KnnWorld->Tracker.IsTickInFlight();
}

int32 UKnnSubsystem::Add(UKnnComponent& Component)
{
    const int32 Id = static_cast<int32>(KnnWorld->Tracker.Add());
    if (Id >= KnnWorld->Members.Num())
    {
        KnnWorld->Members.SetNum(Id + 1);
    }
    KnnWorld->Members[Id].Component = &Component;
    KnnWorld->Members[Id].Actor = Component.GetOwner();
    return Id;
}

void UKnnSubsystem::Remove(const UKnnComponent& Component, int32 Id)
{
    if (KnnWorld->IsIdOf(Component, Id))
    {
        KnnWorld->Tracker.Remove(static_cast<uint32_t>(Id));
    }
}

TArray<AActor*> UKnnSubsystem::GetNeighbours(const UKnnComponent& Component, int32 Id) const
{
    TArray<AActor*> Actors;
    if (KnnWorld->IsIdOf(Component, Id))
    {
        for (const FKnnTracker::FSeen& Seen : KnnWorld->Tracker.SeenBy(static_cast<uint32_t>(Id)))
        {
            if (AActor* Actor = KnnWorld->MemberOf(Seen.Id).Actor.Get())
            {
                Actors.Add(Actor);
            }
        }
    }
    return Actors;
}
