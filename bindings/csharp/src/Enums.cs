using System;

namespace Knn
{
    /// <summary>Why a call did nothing.</summary>
    public enum KnnStatus
    {
        /// <summary>Success.</summary>
        Ok = Native.KNN_OK,
        /// <summary>The tick is still running.</summary>
        NotReady = Native.KNN_NOT_READY,
        /// <summary>Two ticks are unfetched.</summary>
        Busy = Native.KNN_BUSY,
        /// <summary>Nothing is submitted.</summary>
        NoTick = Native.KNN_NO_TICK,
        /// <summary>The message names the field, index and value.</summary>
        InvalidArgument = Native.KNN_ERROR_INVALID_ARGUMENT,
        /// <summary>The engine is disposed. It is thrown as <see cref="ObjectDisposedException"/>.</summary>
        InvalidHandle = Native.KNN_ERROR_INVALID_HANDLE,
        /// <summary>A count is past its maximum, or the engine's memory limit is reached.</summary>
        Limit = Native.KNN_ERROR_LIMIT,
        /// <summary>The system refused memory or a thread, or the device refused memory.</summary>
        OutOfMemory = Native.KNN_ERROR_OUT_OF_MEMORY,
        /// <summary>The call needs CUDA, and there is no usable driver or device.</summary>
        NoDevice = Native.KNN_ERROR_NO_DEVICE,
        /// <summary>The device failed.</summary>
        Device = Native.KNN_ERROR_DEVICE,
        /// <summary>A bug in the library.</summary>
        Internal = Native.KNN_ERROR_INTERNAL,
    }

    /// <summary>What computes the rows.</summary>
    public enum KnnBackend : uint
    {
        /// <summary>CUDA where it works, else the CPU. A device that fails later loses no tick.</summary>
        Auto = Native.KNN_BACKEND_AUTO,
        /// <summary>The CPU. The CUDA driver is never loaded.</summary>
        Cpu = Native.KNN_BACKEND_CPU,
        /// <summary>CUDA, or an exception.</summary>
        Cuda = Native.KNN_BACKEND_CUDA,
    }

    /// <summary>Whose threads do the CPU's work.</summary>
    public enum KnnThreading : uint
    {
        /// <summary>The engine starts its own.</summary>
        Own = Native.KNN_THREADING_OWN,
        /// <summary>Those that call <see cref="KnnEngine.Work"/>, or wait in a fetch.</summary>
        Host = Native.KNN_THREADING_HOST,
    }

    /// <summary>The CPU's vector code.</summary>
    public enum KnnInstructionSet : uint
    {
        /// <summary>The fastest that this processor runs.</summary>
        Auto = Native.KNN_INSTRUCTION_SET_AUTO,
        /// <summary>Runs anywhere.</summary>
        Portable = Native.KNN_INSTRUCTION_SET_PORTABLE,
        /// <summary>x86-64 with AVX2.</summary>
        Avx2 = Native.KNN_INSTRUCTION_SET_AVX2,
        /// <summary>x86-64 with AVX-512 F, BW, DQ and VL.</summary>
        Avx512 = Native.KNN_INSTRUCTION_SET_AVX512,
        /// <summary>ARM64.</summary>
        Neon = Native.KNN_INSTRUCTION_SET_NEON,
    }

    /// <summary>How a CUDA device searches its index. Every search gives the same bits.</summary>
    public enum KnnCudaSearch : uint
    {
        /// <summary>Fused, unless a write strategy is set.</summary>
        Auto = Native.KNN_CUDA_SEARCH_AUTO,
        /// <summary>One kernel launch finds, sorts and writes the rows.</summary>
        Fused = Native.KNN_CUDA_SEARCH_FUSED,
        /// <summary>The CPU waits for the GPU after each iteration.</summary>
        Iterative = Native.KNN_CUDA_SEARCH_ITERATIVE,
    }

    /// <summary>How CUDA's iterative search writes its lists of neighbours.</summary>
    public enum KnnWriteStrategy : uint
    {
        /// <summary>Cached below k = 32, and coalesced from there.</summary>
        Auto = Native.KNN_WRITE_STRATEGY_AUTO,
        /// <summary>Each thread writes its own list, through the cache.</summary>
        Cached = Native.KNN_WRITE_STRATEGY_CACHED,
        /// <summary>A warp writes one list at a time.</summary>
        Coalesced = Native.KNN_WRITE_STRATEGY_COALESCED,
    }

    /// <summary>Why an engine is on the CPU.</summary>
    public enum KnnCpuReason : uint
    {
        /// <summary>It is on CUDA.</summary>
        None = Native.KNN_CPU_REASON_NONE,
        /// <summary>The config asked for the CPU.</summary>
        Requested = Native.KNN_CPU_REASON_REQUESTED,
        /// <summary>No CUDA driver is installed.</summary>
        NoDriver = Native.KNN_CPU_REASON_NO_DRIVER,
        /// <summary>The driver is too old.</summary>
        OldDriver = Native.KNN_CPU_REASON_OLD_DRIVER,
        /// <summary>The chosen device is missing, or cannot run the kernels.</summary>
        NoDevice = Native.KNN_CPU_REASON_NO_DEVICE,
        /// <summary>The device's results in the start-up self-check differed from the CPU's.</summary>
        SelfCheck = Native.KNN_CPU_REASON_SELF_CHECK,
        /// <summary>A call to the driver failed.</summary>
        DeviceError = Native.KNN_CPU_REASON_DEVICE_ERROR,
        /// <summary>There was too little device memory or pinned host memory, or the limit was too low.</summary>
        DeviceMemory = Native.KNN_CPU_REASON_DEVICE_MEMORY,
    }

    /// <summary>The type of a coordinate.</summary>
    public enum KnnScalar : uint
    {
        /// <summary>32 bits.</summary>
        Float = Native.KNN_SCALAR_F32,
        /// <summary>64 bits.</summary>
        Double = Native.KNN_SCALAR_F64,
    }

    /// <summary>Which queries a tick answers.</summary>
    public enum KnnQueryMode : uint
    {
        /// <summary>One for each object, at its position.</summary>
        All = Native.KNN_QUERY_ALL,
        /// <summary>The objects at <see cref="KnnTick.QueryIndices"/>.</summary>
        Subset = Native.KNN_QUERY_SUBSET,
        /// <summary><see cref="KnnTick.QueryPoints"/>.</summary>
        Points = Native.KNN_QUERY_POINTS,
        /// <summary>In the stored world, only the queries of <see cref="KnnEngine.IssueQueries"/>.</summary>
        Issued = Native.KNN_QUERY_ISSUED,
    }

    /// <summary>A tick's options.</summary>
    [Flags]
    public enum KnnTickFlags : uint
    {
        /// <summary>Rows of ids and distances.</summary>
        None = 0,
        /// <summary>Give no distances. That halves the result buffers, unless EnterDistance needs them.</summary>
        IdsOnly = Native.KNN_TICK_IDS_ONLY,
        /// <summary>Leave out and count positions that are NaN, infinite or too large, instead of throwing.</summary>
        SkipInvalidPositions = Native.KNN_TICK_SKIP_INVALID_POSITIONS,
        /// <summary>List the ids that have entered and left each asker's visible set.</summary>
        Changes = Native.KNN_TICK_CHANGES,
        /// <summary>Return only the enter and leave lists, and no rows.</summary>
        ChangesOnly = Native.KNN_TICK_CHANGES_ONLY,
        /// <summary>
        /// Search the stored world. The tick's own spans stay unset, and rows are in ascending asker id.
        /// </summary>
        StoredWorld = Native.KNN_TICK_STORED_WORLD,
    }

    /// <summary>An update's options.</summary>
    [Flags]
    public enum KnnUpdateFlags : uint
    {
        /// <summary>One bad position refuses the whole update.</summary>
        None = 0,
        /// <summary>Ignore and count the entries whose position is NaN or infinite.</summary>
        SkipInvalidPositions = Native.KNN_UPDATE_SKIP_INVALID_POSITIONS,
    }
}
