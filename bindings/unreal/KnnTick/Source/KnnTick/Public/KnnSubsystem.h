#pragma once

#include "CoreMinimal.h"
#include "Subsystems/WorldSubsystem.h"
#include "Templates/PimplPtr.h"

#include "KnnSubsystem.generated.h"

class AActor;
class FKnnWorld;
class UKnnComponent;

/** Searches for the neighbours of one world's UKnnComponents, off the game thread. Use it on the game thread. */
UCLASS(Config = Game)
class KNNTICK_API UKnnSubsystem : public UTickableWorldSubsystem
{
    GENERATED_BODY()

public:
    /** Subtracted from each location before it is rounded to float. On a large map, keep it near the actors. */
    UPROPERTY(BlueprintReadWrite, Category = "Neighbours")
    FVector Origin = FVector::ZeroVector;

    /** Measure distances on the XY plane. This and the next three are read when the world is made. */
    UPROPERTY(Config)
    bool bIgnoreHeight = false;

    /** Worker threads for each world; 0: one for each core. */
    UPROPERTY(Config)
    int32 Threads = 2;

    /** Search in Threads tasks of the engine's, and start no thread. With 0, one for each of its workers. */
    UPROPERTY(Config)
    bool bUseEngineTasks = false;

    /** Use an NVIDIA GPU where one works. The frame of the first search then waits for its driver to start. */
    UPROPERTY(Config)
    bool bUseGpu = false;

    /** Whether a search has been started whose events are still to come. */
    UFUNCTION(BlueprintPure, Category = "Neighbours")
    bool IsSearching() const;

    virtual void Initialize(FSubsystemCollectionBase& Collection) override;
    virtual void Deinitialize() override;
    virtual void Tick(float DeltaTime) override;
    virtual TStatId GetStatId() const override;

protected:
    virtual bool DoesSupportWorldType(const EWorldType::Type WorldType) const override;

private:
    friend class UKnnComponent;

    int32 Add(UKnnComponent& Component);
    void Remove(const UKnnComponent& Component, int32 Id);
    TArray<AActor*> GetNeighbours(const UKnnComponent& Component, int32 Id) const;

    TPimplPtr<FKnnWorld> KnnWorld;
};
