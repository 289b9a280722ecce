namespace Knn
{
    /// <summary>An engine's last fetched tick, and its memory now.</summary>
    public struct KnnStats
    {
        readonly knn_stats native;

        internal KnnStats(knn_stats native)
        {
            this.native = native;
        }

        /// <summary>What computed the tick; before the first, what was chosen.</summary>
        public KnnBackend Backend => (KnnBackend)native.backend;
        /// <summary>The CPU's vector code.</summary>
        public KnnInstructionSet InstructionSet => (KnnInstructionSet)native.instruction_set;
        /// <summary>CPU worker threads.</summary>
        public int Threads => (int)native.threads;
        /// <summary>The tick described; 0 before the first fetch.</summary>
        public ulong Tick => native.tick;
        /// <summary>Checking and copying the input, on the caller's thread.</summary>
        public ulong SubmitNanoseconds => native.submit_ns;
        /// <summary>Building the index, or bringing the kept one up to date.</summary>
        public ulong IndexNanoseconds => native.index_ns;
        /// <summary>Searching, and writing the rows.</summary>
        public ulong SearchNanoseconds => native.search_ns;
        /// <summary>From the start of the submit until the rows were ready.</summary>
        public ulong TotalNanoseconds => native.total_ns;
        /// <summary>Distances computed between a query and an object.</summary>
        public ulong DistancesComputed => native.distances_computed;
        /// <summary>Native memory in all the engine's buffers.</summary>
        public ulong MemoryBytes => native.memory_bytes;
        /// <summary>The result buffers' part of that.</summary>
        public ulong ResultBytes => native.result_bytes;
        /// <summary>The native memory limit in force.</summary>
        public ulong MemoryLimitBytes => native.memory_limit_bytes;
        /// <summary>The CUDA device that the config chose.</summary>
        public int Device => (int)native.device;
        /// <summary>Why the back end is the CPU.</summary>
        public KnnCpuReason CpuReason => (KnnCpuReason)native.cpu_reason;
        /// <summary>CUDA: how often the index has been built.</summary>
        public ulong Rebuilds => native.rebuilds;
        /// <summary>CUDA: the iterations of the iterative search; 0 for the fused one.</summary>
        public ulong Iterations => native.iterations;
        /// <summary>CUDA: the tick's input, as copied to the device.</summary>
        public ulong BytesUploaded => native.bytes_uploaded;
        /// <summary>CUDA: the tick's results, as copied from the device.</summary>
        public ulong BytesDownloaded => native.bytes_downloaded;
        /// <summary>Device memory in all the engine's buffers.</summary>
        public ulong DeviceMemoryBytes => native.device_memory_bytes;
        /// <summary>The objects in the stored world when the tick was submitted.</summary>
        public ulong StoredObjects => native.stored_objects;
        /// <summary>The askers that had a visible set once the tick was submitted.</summary>
        public ulong RememberedAskers => native.remembered_askers;
        /// <summary>Address space that is set aside and unused. It counts against the limit.</summary>
        public ulong ReservedBytes => native.reserved_bytes;
        /// <summary>CPU: the tick searched the stored world's kept index, and paid only for what changed.</summary>
        public bool IndexKept => native.index_kept != 0;
        /// <summary>The threads that the engine has started.</summary>
        public int OwnThreads => (int)native.own_threads;

        /// <summary>
        /// <see cref="CpuReason"/> in words, with the driver's message. Reading it allocates a string.
        /// </summary>
        public unsafe string CpuReasonText
        {
            get
            {
                knn_stats onStack = native;
                return Interop.Text(onStack.cpu_reason_text);
            }
        }
    }
}
