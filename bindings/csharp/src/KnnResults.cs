using System;

namespace Knn
{
    /// <summary>
    /// One tick's answer. Row q is the list of query q's neighbours, nearest first, with ties in ascending id. The
    /// spans point into the engine's memory until its next fetch, release or disposal. After that, asking for one
    /// throws, and one that you already hold must not be read.
    /// </summary>
    public unsafe struct KnnResults
    {
        const string Rows = "rows: it had the flag ChangesOnly";
        const string Distances = "distances: it had the flag IdsOnly or ChangesOnly";
        const string Changes = "lists: it had neither the flag Changes nor ChangesOnly";

        readonly Handle handle;
        readonly knn_results native;

        internal KnnResults(Handle handle, knn_results native)
        {
            this.handle = handle;
            this.native = native;
        }

        /// <summary>Whether the rows are still valid.</summary>
        public bool IsValid => handle != null && !handle.IsDestroyed && handle.IsLending(native.tick);

        /// <summary>1, 2, 3... in the order submitted.</summary>
        public ulong Tick => native.tick;

        /// <summary>What computed this tick.</summary>
        public KnnBackend Backend => (KnnBackend)native.backend;

        /// <summary>The number of rows.</summary>
        public int QueryCount => (int)native.query_count;

        /// <summary>The most neighbours in a row.</summary>
        public int K => (int)native.k;

        /// <summary>Objects left out under <see cref="KnnTickFlags.SkipInvalidPositions"/>.</summary>
        public int SkippedObjects => (int)native.skipped_objects;

        /// <summary>Queries whose row is empty for the same reason, or because they have no position.</summary>
        public int SkippedQueries => (int)native.skipped_queries;

        /// <summary>How many neighbours each row holds.</summary>
        public ReadOnlySpan<uint> Counts => new ReadOnlySpan<uint>(Alive(native.counts, Rows), QueryCount);

        /// <summary>Every row's ids, each padded to <see cref="K"/> with <see cref="KnnLibrary.NoId"/>.</summary>
        public ReadOnlySpan<uint> AllIds => new ReadOnlySpan<uint>(Alive(native.ids, Rows), Cells());

        /// <summary>Every row's squared distances, each padded to <see cref="K"/> with infinity.</summary>
        public ReadOnlySpan<float> AllDistancesSquared =>
            new ReadOnlySpan<float>(Alive(native.distances_squared, Distances), Cells());

        /// <summary>The ids of a row's neighbours.</summary>
        public ReadOnlySpan<uint> Ids(int row) =>
            new ReadOnlySpan<uint>((uint*)Alive(native.ids, Rows) + Start(row), (int)native.counts[row]);

        /// <summary>The squared distances of a row's neighbours.</summary>
        public ReadOnlySpan<float> DistancesSquared(int row) => new ReadOnlySpan<float>(
            (float*)Alive(native.distances_squared, Distances) + Start(row), (int)native.counts[row]);

        /// <summary>The id that a row's query was for, in a stored-world or changes tick.</summary>
        public uint Asker(int row)
        {
            var askers =
                (uint*)Alive(native.askers, "askers: it had none of the flags StoredWorld, Changes and ChangesOnly");
            return askers[InRange(row)];
        }

        /// <summary>The ids that entered the visible set of a row's asker, nearest first.</summary>
        public ReadOnlySpan<uint> Entered(int row) => List(native.entered, native.entered_offsets, row);

        /// <summary>The ids that left it, in the order in which they had entered.</summary>
        public ReadOnlySpan<uint> Left(int row) => List(native.left, native.left_offsets, row);

        /// <summary>Whether that set started empty, because the asker is new or was forgotten.</summary>
        public bool Restarted(int row)
        {
            var restarted = (byte*)Alive(native.restarted, Changes);
            return restarted[InRange(row)] != 0;
        }

        ReadOnlySpan<uint> List(uint* ids, ulong* offsets, int row)
        {
            Alive(offsets, Changes);
            ulong start = offsets[InRange(row)];
            return new ReadOnlySpan<uint>(ids + start, (int)(offsets[row + 1] - start));
        }

        // Every read of native memory passes through here first.
        void* Alive(void* array, string missing)
        {
            if (handle == null)
                throw new InvalidOperationException("these results did not come from a successful fetch");
            if (handle.IsDestroyed) throw Interop.Disposed();
            if (!handle.IsLending(native.tick))
                throw new InvalidOperationException($"the rows of tick {Tick} ended with a later fetch or a release");
            if (array == null && QueryCount > 0) throw new InvalidOperationException($"tick {Tick} has no {missing}");
            return array;
        }

        int InRange(int row)
        {
            if ((uint)row >= native.query_count)
                throw new ArgumentOutOfRangeException(nameof(row), $"row is {row}, but there are {QueryCount} rows");
            return row;
        }

        long Start(int row) => (long)InRange(row) * K;

        int Cells()
        {
            long cells = (long)QueryCount * K;
            if (cells > int.MaxValue)
                throw new InvalidOperationException($"{cells} entries do not fit a span; read row by row");
            return (int)cells;
        }
    }
}
