// Drives the plugin's own files in the stand-in engine. Usage: plugin DIRECTORY, that of the unpacked plugin.

#include "Game.h"
#include "KnnTracker.h"
#include "Sentry.h"

#include <sys/wait.h>

#include <atomic>
#include <cmath>
#include <map>
#include <random>

// Unreal replaces these in each module.
static std::atomic<long> Allocations = 0, Frees = 0;
void* operator new(size_t Size) { return ++Allocations, std::malloc(Size); }
void operator delete(void* Memory) noexcept { ++Frees, std::free(Memory); }
void operator delete(void* Memory, size_t) noexcept { ++Frees, std::free(Memory); }

static bool Succeeded(pid_t Child)
{
    int Status = -1;
    return waitpid(Child, &Status, 0) == Child && Status == 0;
}

// What the unit must see after a search of the world as it is. Coordinates are small integers, so d2 is exact.
// Returns false if a tie at a cut leaves that open.
static bool BruteForce(const FGame& Game, const AUnit& Unit, FActors& Expected)
{
    const UKnnComponent& Knn = *Unit.Knn;
    const double Range = Knn.Range, Far = Range + static_cast<double>(Knn.RangeHysteresis);
    std::vector<std::pair<double, AActor*>> Row;
    for (const auto& Other : Game.Units)
    {
        const FVector A = Unit.location, B = Other->location;
        const double Height = Game.Subsystem.bIgnoreHeight ? 0 : A.Z - B.Z;
        const double D2 = (A.X - B.X) * (A.X - B.X) + (A.Y - B.Y) * (A.Y - B.Y) + Height * Height;
        if (Other.get() != &Unit && Other->Knn->IsRegistered() && Other->Knn->Space == Knn.Space &&
            (Other->Knn->Layers & Knn.Mask) && (Range == 0 || D2 <= Far * Far) && Knn.K > 0)
        {
            Row.emplace_back(D2, Other.get());
        }
    }
    std::sort(Row.begin(), Row.end());
    const size_t K = static_cast<size_t>(Knn.K), Width = K + static_cast<size_t>(Knn.KHysteresis);
    for (size_t Rank = 0; Rank < Width && Rank < Row.size(); ++Rank)
    {
        if (Unit.Sees.count(Row[Rank].second) || (Rank < K && (Range == 0 || Row[Rank].first <= Range * Range)))
        {
            Expected.insert(Row[Rank].second);
        }
    }
    const auto IsTied = [&](size_t Cut) { return Cut < Row.size() && Row[Cut - 1].first == Row[Cut].first; };
    return !IsTied(K) && !IsTied(Width);
}

// Far from zero, where a float could not tell the units apart. Some are destroyed in flight, and their ids used again.
static void CheckAgainstBruteForce(FGame& Game)
{
    std::mt19937 Random(7);
    const auto Below = [&](unsigned Limit) { return static_cast<int32>(Random() % Limit); };
    Game.Subsystem.Origin = {1e12, -2e12, 3e12};
    std::map<AUnit*, FActors> Expected;
    size_t Compared = 0;
    for (int Frame = 0; Frame < 40; ++Frame)
    {
        // The coming frame raises the last search's events, and then searches the world as it is made here.
        for (int Spawned = 0; Spawned < (Frame == 0 ? 60 : 3); ++Spawned)
        {
            Frame == 0 ? void() : Game.Units[Random() % Game.Units.size()]->Destroy();
            Game.Spawn(0).location = {1e12 + Below(900), -2e12 + Below(900), 3e12 + Below(900)};
        }
        for (const auto& Unit : Game.Units)
        {
            Unit->location.X += Below(101) - 50;
            Unit->location.Y += Below(101) - 50;
            if (Below(8) == 0)
            {
                UKnnComponent& Knn = *Unit->Knn;
                Knn.K = Below(7), Knn.KHysteresis = Below(3), Knn.Space = Below(2) - 1;
                Knn.Range = static_cast<float>(Below(4) * 200), Knn.RangeHysteresis = static_cast<float>(Below(150));
                Knn.Layers = Below(8), Knn.Mask = Below(9) - 1;
            }
        }
        Game.Run(1);
        for (auto& [Unit, Actors] : Expected)
        {
            std::erase_if(Actors, [Asker = Unit](AActor* Actor) { return !IsValid(Actor) || !IsValid(Asker); });
            const TArray<AActor*> Listed = Unit->Knn->GetNeighbours();
            check(Unit->Sees == Actors && FActors(Listed.begin(), Listed.end()) == Actors);
            Compared += Actors.size();
        }
        Expected.clear();
        for (const auto& Unit : Game.Units)
        {
            if (FActors Actors; BruteForce(Game, *Unit, Actors))
            {
                Expected[Unit.get()] = Actors;
            }
        }
    }
    check(Compared > 3000);
}

static void EventsEqualBruteForceIn3D()
{
    FGame Game;
    CheckAgainstBruteForce(Game);
}

static void TheEnginesTasksMayDoTheWork()
{
    FLibrary::bPolls = true;
    FGame Game([](UKnnSubsystem& Subsystem) { Subsystem.bUseEngineTasks = true, Subsystem.Threads = 0; });
    AUnit &First = Game.Spawn(0, 1), &Second = Game.Spawn(1, 1), &Third = Game.Spawn(5, 1);
    Game.Run(1);
    check(StandIn::TasksLaunched == 3);
    for (AUnit* Nearest : {&Second, &Third})
    {
        while (First.Sees != FActors{Nearest})
        {
            Game.Run(1);
            usleep(100);
        }
        Second.location.X = 9;
    }
}

static void EventsEqualBruteForceIn2D()
{
    FGame Game([](UKnnSubsystem& Subsystem) { Subsystem.bIgnoreHeight = true; });
    CheckAgainstBruteForce(Game);
}

static void TheSentryKeepsItsTargets()
{
    ASentry Sentry;
    FGame Game;
    Sentry.spawn_in(Game.World);
    AUnit &Friend = Game.Spawn(10, 0), &Intruder = Game.Spawn(0, 0);
    Intruder.Knn->Layers = ASentry::IntruderLayer;
    for (const auto& [X, bIsTarget] : {std::pair{2001, false}, {2000, true}, {2500, true}, {2501, false}, {5, true}})
    {
        Intruder.location.X = X;
        Game.Run();
        check(Sentry.Targets.Contains(&Intruder) == bIsTarget && !Sentry.Targets.Contains(&Friend));
    }
    Intruder.Destroy();
    check(!Sentry.Targets.Contains(&Intruder));
}

static void ADestroyedActorLeavesWhileItIsValid()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    Game.Run();
    A.OnLeave = [](AActor* Other) { check(IsValid(Other)); };
    check(Game.Subsystem.IsSearching());
    B.Destroy();
    check(A.Events == 2 && B.Events == 2);
    Game.Run();
    check(A.Events == 2 && B.Events == 2);
}

static void AnIdThatIsUsedAgainInheritsNoRow()
{
    FGame Game;
    AUnit &A = Game.Spawn(0, 1), &Old = Game.Spawn(1, 1), &C = Game.Spawn(5, 1);
    Game.Run(1);
    Old.Destroy();
    AUnit& New = Game.Spawn(100, 1);
    Game.Run();
    check(A.Events == 1 && A.Sees == FActors{&C} && New.Events == 1 && New.Sees == FActors{&C});
}

static void AComponentTakesPartWhileRegisteredAndPlaying()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    Game.Run();
    B.Knn->UnregisterComponent();
    Game.Run();
    check(A.Sees.empty() && B.Sees.empty() && B.Knn->GetNeighbours().Num() == 0);
    B.Knn->RegisterComponent();
    Game.Run();
    check(A.Sees == FActors{&B} && B.Sees == FActors{&A});
    B.Knn->EndPlay(EEndPlayReason::Destroyed);
    check(A.Sees.empty());
    B.Knn->UnregisterComponent();
    B.Knn->RegisterComponent();
    Game.Run();
    check(A.Sees.empty());
}

static void HandlersMayDestroySpawnRegisterAndTick()
{
    FGame Game;
    std::mt19937 Random(3);
    int Budget = 600;
    const auto Meddle = [&](AActor* Other) {
        AUnit& Any = *Game.Units[Random() % Game.Units.size()];
        switch (Budget-- > 0 ? Random() % 12 : 99)
        {
        case 0: return Other->Destroy();
        case 1: return Any.Destroy();
        case 2: return Game.Run(1);
        case 3: return IsValid(&Any) ? (Any.Knn->UnregisterComponent(), Any.Knn->RegisterComponent()) : void();
        case 4:
        case 5: Game.Spawn(static_cast<double>(Random() % 1000000), 4);
        }
    };
    for (int Index = 0; Index < 100; ++Index)
    {
        AUnit& Unit = Game.Spawn(static_cast<double>(Random() % 1000000), 4);
        Unit.OnEnter = Unit.OnLeave = Meddle;
    }
    Game.Run(30);
    check(Budget < 0);
    for (const auto& Unit : Game.Units)
    {
        FActors Expected;
        check(IsValid(Unit.get()) ? BruteForce(Game, *Unit, Expected) && Unit->Sees == Expected : Unit->Sees.empty());
    }
}

static void AChainOfDestructionDoesNotNest()
{
    FGame Game;
    for (int Index = 0; Index < 3000; ++Index)
    {
        AUnit& Unit = Game.Spawn(Index, 2);
        Unit.OnLeave = [&Unit](AActor*) { Unit.Destroy(); };
    }
    Game.Run();
    Game.Units[0]->Destroy();
    for (const auto& Unit : Game.Units)
    {
        check(!IsValid(Unit.get()) && Unit->Events == 4);
    }
}

static void TheWorldMayEndInAHandler()
{
    FGame Game;
    Game.Spawn(0).OnEnter = [&](AActor*) { Game.Subsystem.Deinitialize(); };
    Game.Spawn(1);
    Game.Run();
    check(FLibrary::Handles == 0 && FLibrary::Submits == 1);
}

static void AnActorThatVanishesLeavesAndKeepsNoId()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &Garbage = Game.Spawn(1);
    Game.Spawn(2);
    Game.Run();
    // Its leave event will name null, and another actor may get its address.
    A.Sees.erase(Game.Units.back().get());
    Game.Units.pop_back();
    Garbage.is_garbage = true;
    Game.Run();
    check(A.Events == 4 && A.Sees.empty());
    Game.Spawn(3), Game.Spawn(4);
    Garbage.Destroy();
    Game.Run();
    check(A.Knn->GetNeighbours().Num() == 2);
}

static void ASlowSearchHoldsUpNoFrame()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    FLibrary::FetchStatus = KNN_NOT_READY;
    Game.Run(20);
    check(FLibrary::Submits == 1 && A.Events == 0);
    FLibrary::FetchStatus = KNN_OK;
    Game.Run(1);
    check(A.Sees == FActors{&B});
}

static void ABadLocationCostsOnlyItsActor()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1), &Bad = Game.Spawn(2);
    for (const double Z : {std::nan(""), HUGE_VAL, 1e30})
    {
        Bad.location.Z = 0;
        Game.Run();
        check(A.Sees.size() == 2);
        Bad.location.Z = Z;
        Game.Run();
        check(A.Sees == FActors{&B} && Bad.Sees.empty());
    }
    check(LoggedOnce("NaN"));
}

static void BadSettingsCostOnlyTheirComponent()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &Bad = Game.Spawn(1);
    const std::tuple<int32, int32, float, float> Settings[] = {
        {-1, 0, 0, 0}, {1, -1, 0, 0},  {1025, 0, 0, 0}, {1000, 25, 0, 0}, {INT32_MAX, INT32_MAX, 0, 0},
        {1, 0, -1, 0}, {1, 0, NAN, 0}, {1, 0, 9, -1},   {1, 0, 9, NAN}};
    for (const auto& Setting : Settings)
    {
        auto Fields = std::tie(Bad.Knn->K, Bad.Knn->KHysteresis, Bad.Knn->Range, Bad.Knn->RangeHysteresis);
        Fields = std::tuple(1000, 24, INFINITY, -0.0f);
        Game.Run();
        check(Bad.Sees == FActors{&A});
        Fields = Setting;
        Game.Run();
        check(Bad.Sees.empty() && A.Events == 1);
    }
    check(LoggedOnce("sees nothing"));
}

static void FailedTicksAreLoggedOnceAndLoseNoEvent()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    Game.Subsystem.Origin.Y = std::nan("");
    Game.Run(9);
    check(LoggedOnce("origin"));
    Game.Subsystem.Origin.Y = 0;
    for (knn_status* Status : {&FLibrary::SubmitStatus, &FLibrary::FetchStatus})
    {
        *Status = KNN_ERROR_OUT_OF_MEMORY;
        Game.Run(9);
        *Status = KNN_OK;
        check(LoggedOnce("") && A.Events == 0);
    }
    Game.Run();
    check(A.Sees == FActors{&B});
}

static void AHandleThatFailsIsTriedAgainSeldom()
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    FLibrary::CreateStatus = KNN_ERROR_OUT_OF_MEMORY;
    Game.Run(2 * FKnnTracker::RetryUpdates);
    check(FLibrary::Creates == 2 && LoggedOnce(""));
    FLibrary::CreateStatus = KNN_OK;
    Game.Run();
    check(A.Sees == FActors{&B});

    FGame Misconfigured([](UKnnSubsystem& Subsystem) { Subsystem.Threads = -1; });
    Misconfigured.Spawn(0);
    Misconfigured.Run();
    check(LoggedOnce("threads"));
}

static void CheckIdle(const char* Error)
{
    FGame Game;
    AUnit &A = Game.Spawn(0), &B = Game.Spawn(1);
    Game.Run(9);
    B.Destroy();
    check(A.Events == 0 && A.Knn->GetNeighbours().Num() == 0 && FLibrary::Creates == 0 && LoggedOnce(Error));
}

static void AMissingLibraryIsLoggedOnce()
{
    FLibrary::Hidden = "knn_last_error";
    CheckIdle("lacks knn_last_error");
    StandIn::PluginDirectory += "/missing";
    CheckIdle("libknn.so.0");
}

static void TheHandleIsMadeAfterTheFork()
{
    StandIn::bForkRequested = true;
    FGame Game;
    AUnit &A = Game.Spawn(0), &Early = Game.Spawn(1), &B = Game.Spawn(2);
    for (int Forks = 0; Forks < 2; ++Forks)
    {
        Game.Run(9);
        Early.Destroy();
        check(FLibrary::Creates == 0);
        const pid_t Child = fork();
        if (Child == 0)
        {
            StandIn::bForkedChild = true;
            Game.Run();
            std::_Exit(A.Sees != FActors{&B});
        }
        check(Succeeded(Child));
    }
}

static void AnUnannouncedForkGetsItsOwnHandle()
{
    FGame Game;
    AUnit &A = Game.Spawn(0, 1), &B = Game.Spawn(1, 1), &C = Game.Spawn(5, 1);
    Game.Run();
    // A refused submit leaves no search in flight, so the child hears of the fork from its own.
    for (const knn_status Submitted : {KNN_OK, KNN_ERROR_OUT_OF_MEMORY})
    {
        FLibrary::SubmitStatus = Submitted;
        Game.Run(1);
        FLibrary::SubmitStatus = KNN_OK;
        check(Submitted == KNN_OK ? Game.Subsystem.IsSearching() : !Game.Subsystem.IsSearching() && LoggedOnce(""));
        const pid_t Child = fork();
        if (Child == 0)
        {
            alarm(30);
            B.location.X = 9;
            Game.Run(3);
            check(A.Sees == FActors{&C} && A.Events == 3 && FLibrary::Creates == 2 && StandIn::Error.empty());
            std::_Exit(0);
        }
        check(Succeeded(Child));
    }
    Game.Run();
    check(A.Sees == FActors{&B} && A.Events == 1 && FLibrary::Creates == 1);
}

static void OnlyGameWorldsWithAskersHaveAHandle()
{
    FGame Game;
    check(Game.Subsystem.supports(EWorldType::Game) && Game.Subsystem.supports(EWorldType::PIE));
    check(!Game.Subsystem.supports(EWorldType::Editor));
    UWorld Editor;
    AUnit Placed;
    Placed.spawn_in(Editor);
    Game.Spawn(0, 0);
    Game.Run();
    check(FLibrary::Creates == 0 && Placed.Knn->GetNeighbours().Num() == 0);
}

static void SteadyFramesDoNotAllocateAndNothingLeaks()
{
    const long Held = Allocations - Frees;
    {
        FGame Game;
        for (int Index = 0; Index < 50; ++Index)
        {
            Game.Spawn(Index);
        }
        Game.Run();
        const long Before = Allocations;
        Game.Run(9);
        check(Allocations == Before && Game.Units[0]->Sees.size() == 16);
    }
    check(Allocations - Frees == Held);
}

#define TEST(Name) {#Name, Name}
static const std::pair<const char*, void (*)()> Tests[] = {
    TEST(EventsEqualBruteForceIn3D),
    TEST(EventsEqualBruteForceIn2D),
    TEST(TheEnginesTasksMayDoTheWork),
    TEST(TheSentryKeepsItsTargets),
    TEST(ADestroyedActorLeavesWhileItIsValid),
    TEST(AnIdThatIsUsedAgainInheritsNoRow),
    TEST(AComponentTakesPartWhileRegisteredAndPlaying),
    TEST(HandlersMayDestroySpawnRegisterAndTick),
    TEST(AChainOfDestructionDoesNotNest),
    TEST(TheWorldMayEndInAHandler),
    TEST(AnActorThatVanishesLeavesAndKeepsNoId),
    TEST(ASlowSearchHoldsUpNoFrame),
    TEST(ABadLocationCostsOnlyItsActor),
    TEST(BadSettingsCostOnlyTheirComponent),
    TEST(FailedTicksAreLoggedOnceAndLoseNoEvent),
    TEST(AHandleThatFailsIsTriedAgainSeldom),
    TEST(AMissingLibraryIsLoggedOnce),
    TEST(TheHandleIsMadeAfterTheFork),
    TEST(AnUnannouncedForkGetsItsOwnHandle),
    TEST(OnlyGameWorldsWithAskersHaveAHandle),
    TEST(SteadyFramesDoNotAllocateAndNothingLeaks),
};

// Each test has a process of its own, and must end with no handle and no error that it did not expect.
int main(int Count, char** Arguments)
{
    check(Count == 2);
    StandIn::PluginDirectory = Arguments[1];
    StandIn::Intercept = FLibrary::Intercept;
    size_t Failed = 0;
    for (const auto& [Name, Test] : Tests)
    {
        const pid_t Child = fork();
        if (Child == 0)
        {
            alarm(120);
            Test();
            check(FLibrary::Handles == 0 && StandIn::Error.empty());
            std::_Exit(0);
        }
        if (!Succeeded(Child))
        {
            std::fprintf(stderr, "FAILED: %s\n", Name);
            ++Failed;
        }
    }
    std::printf("%zu passed, %zu failed\n", std::size(Tests) - Failed, Failed);
    return Failed > 0;
}
