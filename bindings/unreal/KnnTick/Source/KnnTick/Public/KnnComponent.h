#pragma once

#include "Components/ActorComponent.h"
#include "CoreMinimal.h"

#include "KnnComponent.generated.h"

class AActor;
class UKnnComponent;
class UKnnSubsystem;

DECLARE_DYNAMIC_MULTICAST_DELEGATE_TwoParams(FKnnNeighbourSignature, UKnnComponent*, Component, AActor*, Neighbour);

/** Lets other actors see this one, and raises events for its own neighbours. Any setting may change during play. */
UCLASS(Blueprintable, ClassGroup = (Knn), meta = (BlueprintSpawnableComponent))
class KNNTICK_API UKnnComponent : public UActorComponent
{
    GENERATED_BODY()

public:
    /** An actor enters when it is among this many nearest, and within Range. 0: this actor is only seen. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (ClampMin = "0", ClampMax = "1024"))
    int32 K = 16;

    /** A neighbour leaves when it is not among the nearest K + KHysteresis, which is at most 1024. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (ClampMin = "0", ClampMax = "1023"))
    int32 KHysteresis = 0;

    /** How near an actor must be to enter. 0: any distance. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (ClampMin = "0", Units = "cm"))
    float Range = 0.0f;

    /** A neighbour leaves when it is farther than Range + RangeHysteresis. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (ClampMin = "0", Units = "cm"))
    float RangeHysteresis = 0.0f;

    /** The layers that this actor is on. With none it is nobody's neighbour. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (Bitmask))
    int32 Layers = 1;

    /** The layers that this actor sees. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours", meta = (Bitmask))
    int32 Mask = -1;

    /** Actors see only those in the same space, such as one instance of a dungeon. */
    UPROPERTY(EditAnywhere, BlueprintReadWrite, Category = "Neighbours")
    int32 Space = 0;

    /** An actor has become a neighbour. */
    UPROPERTY(BlueprintAssignable, Category = "Neighbours")
    FKnnNeighbourSignature OnEnter;

    /** Follows each OnEnter once, also when either actor is destroyed. Check IsValid before using Neighbour. */
    UPROPERTY(BlueprintAssignable, Category = "Neighbours")
    FKnnNeighbourSignature OnLeave;

    /** The actors that have entered and not left, in the order in which they entered. */
    UFUNCTION(BlueprintPure, Category = "Neighbours")
    TArray<AActor*> GetNeighbours() const;

    virtual void BeginPlay() override;
    virtual void EndPlay(const EEndPlayReason::Type EndPlayReason) override;

protected:
    virtual void OnRegister() override;
    virtual void OnUnregister() override;

private:
    void Join();
    void Withdraw();

    // Set while the component is both registered and playing.
    TWeakObjectPtr<UKnnSubsystem> Subsystem;
    int32 Id = 0;
};
