// A stand-in for the little of Unreal's Core and Projects modules that the plugin uses, with Epic's signatures.
// Whatever has no twin in the engine is in the namespace StandIn.
#pragma once

#include <dlfcn.h>
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <future>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#define check(Condition) ((Condition) ? void() : StandIn::Fail(#Condition, __FILE__, __LINE__))
#define verify(Condition) check(Condition)
#define TEXT(Text) L##Text
#define UTF8_TO_TCHAR(Text) StandIn::Widen(Text).c_str()
#define DECLARE_LOG_CATEGORY_EXTERN(Name, Default, Most) extern int Name
#define DEFINE_LOG_CATEGORY(Name) int Name
#define UE_LOG(Category, Verbosity, ...) ((void)Category, StandIn::Write(StandIn::Verbosity, __VA_ARGS__))
#define IMPLEMENT_MODULE(Class, Name) \
    void StandIn::StartModule() { Class().StartupModule(); }
#define UE_SOURCE_LOCATION TEXT("")
#define RETURN_QUICK_DECLARE_CYCLE_STAT(Name, Group) return TStatId()

using int32 = int32_t;
using TCHAR = wchar_t;

namespace StandIn
{
inline std::vector<std::string> Log, Error;
inline std::string PluginDirectory;
inline int TasksLaunched = 0;
inline bool bForkRequested = false, bForkedChild = false;
// Sees each function that is looked up, and may give another.
inline void* (*Intercept)(const std::string& Name, void* Function) = nullptr;

void StartModule();

[[noreturn]] inline void Fail(const char* Condition, const char* File, int Line)
{
    std::fprintf(stderr, "%s:%d: %s\n", File, Line, Condition);
    for (const std::string& Logged : Error)
    {
        std::fprintf(stderr, "logged: %s\n", Logged.c_str());
    }
    std::_Exit(1);
}

inline std::wstring Widen(const std::string& Text) { return {Text.begin(), Text.end()}; }
inline std::string Narrow(const std::wstring& Text) { return {Text.begin(), Text.end()}; }

template <typename... Types>
void Write(std::vector<std::string>& Lines, std::wstring Line, const Types*... Arguments)
{
    (Line.replace(Line.find(L"%s"), 2, Arguments), ...);
    Lines.push_back(Narrow(Line));
}
} // namespace StandIn

struct TStatId
{
};

struct FVector
{
    double X, Y, Z;
    static const FVector ZeroVector;
};
inline const FVector FVector::ZeroVector = {0, 0, 0};

class FString
{
public:
    FString(const TCHAR* InText) : Text(InText) {}
    const TCHAR* operator*() const { return Text.c_str(); }
    bool IsEmpty() const { return Text.empty(); }

private:
    std::wstring Text;
};

template <typename T>
class TArray
{
public:
    int32 Num() const { return static_cast<int32>(Items.size()); }
    void SetNum(int32 Count) { Items.resize(static_cast<size_t>(Count)); }
    void Add(const T& Item) { Items.push_back(Item); }
    bool IsValidIndex(int32 Index) const { return Index >= 0 && Index < Num(); }
    T& operator[](int32 Index) { return Items.at(static_cast<size_t>(Index)); }
    const T& operator[](int32 Index) const { return Items.at(static_cast<size_t>(Index)); }
    auto begin() const { return Items.begin(); }
    auto end() const { return Items.end(); }

private:
    std::vector<T> Items;
};

template <typename T>
class TSet
{
public:
    void Add(const T& Item) { Items.insert(Item); }
    void Remove(const T& Item) { Items.erase(Item); }
    bool Contains(const T& Item) const { return Items.count(Item) > 0; }

private:
    std::set<T> Items;
};

template <typename T>
class TSharedPtr
{
public:
    TSharedPtr() = default;
    explicit TSharedPtr(T* Object) : Pointer(Object) {}
    bool IsValid() const { return Pointer != nullptr; }
    T* operator->() const { return Pointer.get(); }

private:
    std::shared_ptr<T> Pointer;
};

// Both may be destroyed where T is incomplete.
template <typename T>
using TPimplPtr = TSharedPtr<T>;

template <typename T, typename... Types>
TPimplPtr<T> MakePimpl(Types&&... Arguments)
{
    return TPimplPtr<T>(new T(Arguments...));
}

struct FTaskGraphInterface
{
    static FTaskGraphInterface& Get()
    {
        static FTaskGraphInterface Graph;
        return Graph;
    }

    int32 GetNumWorkerThreads() { return 3; }
};

namespace UE::Tasks
{
// An empty one counts as completed.
struct FTask
{
    bool IsCompleted() const
    {
        return !Done.valid() || Done.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    }
    bool Wait() const { return Done.valid() ? Done.wait() : void(), true; }

    std::shared_future<void> Done;
};

template <typename BodyType>
FTask Launch(const TCHAR*, BodyType&& Body)
{
    ++StandIn::TasksLaunched;
    return {std::async(std::launch::async, std::forward<BodyType>(Body))};
}
} // namespace UE::Tasks

struct FPaths
{
    static FString Combine(const FString& A, const FString& B) { return (*A + std::wstring(L"/") + *B).c_str(); }
};

struct FPlatformProcess
{
    static void* GetDllHandle(const TCHAR* Path) { return dlopen(StandIn::Narrow(Path).c_str(), RTLD_LAZY); }
    static void* GetDllExport(void* Library, const TCHAR* Name)
    {
        return StandIn::Intercept(StandIn::Narrow(Name), dlsym(Library, StandIn::Narrow(Name).c_str()));
    }
};

struct FForkProcessHelper
{
    static bool IsForkRequested() { return StandIn::bForkRequested; }
    static bool IsForkedChildProcess() { return StandIn::bForkedChild; }
};

struct IModuleInterface
{
    virtual ~IModuleInterface() = default;
    virtual void StartupModule() {}
};

struct IPlugin
{
    FString GetBaseDir() const { return UTF8_TO_TCHAR(StandIn::PluginDirectory); }
};

struct IPluginManager
{
    static IPluginManager& Get()
    {
        static IPluginManager Manager;
        return Manager;
    }

    TSharedPtr<IPlugin> FindPlugin(const TCHAR* Name)
    {
        const std::string Descriptor = StandIn::PluginDirectory + "/" + StandIn::Narrow(Name) + ".uplugin";
        return access(Descriptor.c_str(), R_OK) == 0 ? TSharedPtr<IPlugin>(new IPlugin) : TSharedPtr<IPlugin>();
    }
};
