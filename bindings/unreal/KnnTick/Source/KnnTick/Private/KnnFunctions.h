// The library's functions, looked up at run time so that a missing library is only an error. Plain C++.
#pragma once

#include <knn.h>

struct FKnnFunctions
{
    decltype(&knn_create) Create = nullptr;
    decltype(&knn_submit_tick) SubmitTick = nullptr;
    decltype(&knn_work) Work = nullptr;
    decltype(&knn_fetch_results) FetchResults = nullptr;
    decltype(&knn_release_results) ReleaseResults = nullptr;
    decltype(&knn_destroy) Destroy = nullptr;
    decltype(&knn_last_error) LastError = nullptr;

    // Find gives a function's address from its name. Returns the name of one that is missing, or null.
    template <typename FindType>
    const char* Resolve(FindType Find)
    {
        const char* Missing = nullptr;
        const auto Set = [&](auto*& Function, const char* Name)
        {
            Function = reinterpret_cast<decltype(+Function)>(Find(Name));
            Missing = Function ? Missing : Name;
        };
        Set(Create, "knn_create");
        Set(SubmitTick, "knn_submit_tick");
        Set(Work, "knn_work");
        Set(FetchResults, "knn_fetch_results");
        Set(ReleaseResults, "knn_release_results");
        Set(Destroy, "knn_destroy");
        Set(LastError, "knn_last_error");
        return Missing;
    }
};
