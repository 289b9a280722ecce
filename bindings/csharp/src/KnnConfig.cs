namespace Knn
{
    /// <summary>Settings that are fixed for the life of an engine. Zero in any field means the default.</summary>
    public struct KnnConfig
    {
        /// <summary>What computes the rows.</summary>
        public KnnBackend Backend;
        /// <summary>2 (also 0) or 3.</summary>
        public int Dimensions;
        /// <summary>CPU worker threads; 0: one for each core that this process may use.</summary>
        public int Threads;
        /// <summary>The CPU's vector code. One that the processor lacks is an error.</summary>
        public KnnInstructionSet InstructionSet;
        /// <summary>Allocate at once for ticks of this many objects; 0: buffers grow on first use.</summary>
        public int ReserveObjects;
        /// <summary>The number of subset or point queries to reserve for; 0: one for each object.</summary>
        public int ReserveQueries;
        /// <summary>The k to reserve result buffers for; 0: they grow on first use.</summary>
        public int ReserveK;
        /// <summary>
        /// The most native memory that the buffers may take; 0: half of the machine's or the cgroup's.
        /// </summary>
        public ulong MemoryLimitBytes;
        /// <summary>The CUDA device, by its index in <see cref="KnnLibrary.GetDevices"/>.</summary>
        public int Device;
        /// <summary>
        /// CUDA: a quadtree cell with more objects than this is split. 0: 128 for the fused search; for the iterative
        /// one, 192 below k = 32, 12 * k up to k = 128, and 2048 above.
        /// </summary>
        public int ThQuad;
        /// <summary>
        /// CUDA: the quadtree is rebuilt when the work per query exceeds this factor times its lowest value since the
        /// last build. 0: the default, 1.5.
        /// </summary>
        public float RebuildFactor;
        /// <summary>CUDA: how the iterative search writes its lists. Setting it selects that search.</summary>
        public KnnWriteStrategy WriteStrategy;
        /// <summary>The most device memory that the buffers may take; 0: seven eighths of what is free.</summary>
        public ulong DeviceMemoryLimitBytes;
        /// <summary>CUDA: how the index is searched. Fused with a write strategy is an error.</summary>
        public KnnCudaSearch CudaSearch;
        /// <summary>Whose threads do the CPU's work. With the host's, Threads is the most that work at once.</summary>
        public KnnThreading Threading;

        internal unsafe knn_config ToNative() => new knn_config
        {
            struct_size = (uint)sizeof(knn_config),
            backend = (uint)Backend,
            dimensions = (uint)Dimensions,
            threads = (uint)Threads,
            instruction_set = (uint)InstructionSet,
            reserve_objects = (uint)ReserveObjects,
            reserve_queries = (uint)ReserveQueries,
            reserve_k = (uint)ReserveK,
            memory_limit_bytes = MemoryLimitBytes,
            device = (uint)Device,
            th_quad = (uint)ThQuad,
            rebuild_factor = RebuildFactor,
            write_strategy = (uint)WriteStrategy,
            device_memory_limit_bytes = DeviceMemoryLimitBytes,
            cuda_search = (uint)CudaSearch,
            threading = (uint)Threading,
        };
    }
}
