using System;
using System.Runtime.InteropServices;
using System.Threading;

namespace Knn
{
    /// <summary>
    /// Finds the exact k nearest neighbours of moving objects, in native memory of its own. Any thread may call
    /// any method. Each copies its input, allocates nothing managed, and changes nothing if it is refused.
    /// </summary>
    public sealed unsafe class KnnEngine : IDisposable
    {
        readonly Handle handle;

        // Held across a fetch or release, so that the handle hears of them in the order in which they happened.
        readonly object fetching = new object();

        /// <summary>Starts a 2D engine with every default.</summary>
        public KnnEngine() : this(default(KnnConfig))
        {
        }

        /// <summary>Starts an engine and any threads.</summary>
        public KnnEngine(KnnConfig config)
        {
            knn_config native = config.ToNative();
            ulong number;
            Interop.Check(Native.knn_create(&native, &number));
            handle = new Handle(number);
        }

        /// <summary>Frees an engine that was dropped with no fetched rows.</summary>
        ~KnnEngine()
        {
            // As a process ends, Mono finalises even what background threads are still using.
            if (Environment.HasShutdownStarted && AppDomain.CurrentDomain.IsDefaultAppDomain()) return;
            handle?.Destroy();
        }

        /// <summary>True after <see cref="Dispose"/> or <see cref="KnnLibrary.DisposeAllEngines"/>.</summary>
        public bool IsDisposed => handle.IsDestroyed;

        /// <summary>Starts a tick, and gives its number. It throws if two ticks are unfetched.</summary>
        public ulong Submit(KnnTick tick)
        {
            ulong number;
            Check(tick.Submit(handle.Number, &number));
            return number;
        }

        /// <summary>As <see cref="Submit"/>, but gives false if two ticks are unfetched.</summary>
        public bool TrySubmit(KnnTick tick, out ulong number)
        {
            ulong taken = 0;
            int status = tick.Submit(handle.Number, &taken);
            if (status != Native.KNN_BUSY) Check(status);
            number = taken;
            return status == Native.KNN_OK;
        }

        /// <summary>This engine, for a job to hold. It does not keep the engine from being finalised.</summary>
        public KnnHandle Handle => new KnnHandle(handle.Number);

        /// <summary>
        /// Lends this thread to the ticks in flight, until there is nothing more for it to do. One caller alone
        /// finishes a tick, and a late or surplus one returns at once.
        /// </summary>
        public void Work() => Check(Native.knn_work(handle.Number));

        /// <summary>Waits for the oldest unfetched tick, and invalidates the rows fetched before.</summary>
        public KnnResults Fetch()
        {
            KnnResults results;
            lock (fetching) Check(FetchWithin(Native.KNN_WAIT_FOREVER, out results));
            return results;
        }

        /// <summary>
        /// As <see cref="Fetch"/>, but gives false if nothing is submitted or the time passes, and the rows fetched
        /// before then stay valid. 0 polls, and <see cref="Timeout.Infinite"/> waits.
        /// </summary>
        public bool TryFetch(int millisecondsTimeout, out KnnResults results)
        {
            if (millisecondsTimeout < Timeout.Infinite)
                throw Interop.BadArgument($"millisecondsTimeout is {millisecondsTimeout}, but must be -1 or more");
            results = default(KnnResults);
            int start = Environment.TickCount;
            bool locked = false;
            try
            {
                Monitor.TryEnter(fetching, millisecondsTimeout, ref locked);
                if (!locked) return false;
                uint left = millisecondsTimeout == Timeout.Infinite
                    ? Native.KNN_WAIT_FOREVER
                    : (uint)Math.Max(0, millisecondsTimeout - unchecked(Environment.TickCount - start));
                int status = FetchWithin(left, out results);
                if (status == Native.KNN_NOT_READY || status == Native.KNN_NO_TICK) return false;
                Check(status);
                return true;
            }
            finally
            {
                if (locked) Monitor.Exit(fetching);
            }
        }

        /// <summary>
        /// Optional: gives up the fetched rows early, so that the engine needs two result buffers instead of three. It
        /// first waits for a fetch that another thread has begun.
        /// </summary>
        public void ReleaseResults()
        {
            lock (fetching)
            {
                handle.EndLoan();
                Check(Native.knn_release_results(handle.Number));
            }
        }

        /// <summary>Moves or adds objects in the stored world, and gives the number of entries skipped.</summary>
        public int UpdateObjects(KnnUpdates updates)
        {
            uint skipped;
            Check(updates.Apply(handle.Number, &skipped));
            return (int)skipped;
        }

        /// <summary>
        /// Takes objects out of the stored world, with their queries and visible sets. Unknown ids are ignored.
        /// </summary>
        public void RemoveObjects(ReadOnlySpan<uint> ids)
        {
            fixed (uint* start = &MemoryMarshal.GetReference(ids))
                Check(Native.knn_remove_objects(handle.Number, start, (uint)ids.Length));
        }

        /// <summary>Adds queries to the next stored-world tick. They last for that tick alone.</summary>
        public void IssueQueries(KnnQueries queries) => Check(queries.Issue(handle.Number));

        /// <summary>Drops these askers' visible sets, as after a reconnect. Unknown ids are ignored.</summary>
        public void ForgetAskers(ReadOnlySpan<uint> ids)
        {
            fixed (uint* start = &MemoryMarshal.GetReference(ids))
                Check(Native.knn_forget_askers(handle.Number, start, (uint)ids.Length));
        }

        /// <summary>
        /// Answers one query on this thread, from the stored world as the last submitted stored-world tick saw it. Its
        /// k is the length of <paramref name="ids"/>. Gives the number of neighbours written.
        /// </summary>
        public int QueryNow(KnnQuery query, Span<uint> ids, Span<float> distancesSquared = default(Span<float>))
        {
            uint count;
            Check(query.Ask(handle.Number, ids, distancesSquared, &count, null));
            return (int)count;
        }

        /// <summary>The same, and whether more objects passed the filters than there was room for.</summary>
        public int QueryNow(KnnQuery query, Span<uint> ids, Span<float> distancesSquared, out bool wasCut)
        {
            uint count, cut;
            Check(query.Ask(handle.Number, ids, distancesSquared, &count, &cut));
            wasCut = cut != 0;
            return (int)count;
        }

        /// <summary>Gives back the memory that larger ticks took. It throws while a tick is unfetched.</summary>
        public void TrimMemory() => Check(Native.knn_trim_memory(handle.Number));

        /// <summary>Describes the last fetched tick, and the memory held now.</summary>
        public KnnStats GetStats()
        {
            var stats = new knn_stats { struct_size = (uint)sizeof(knn_stats) };
            Check(Native.knn_get_stats(handle.Number, &stats));
            return new KnnStats(stats);
        }

        /// <summary>
        /// Cancels the ticks in flight, joins the threads and frees the memory, the fetched rows included.
        /// </summary>
        public void Dispose()
        {
            handle.Destroy();
            GC.SuppressFinalize(this);
        }

        int FetchWithin(uint milliseconds, out KnnResults results)
        {
            var native = new knn_results { struct_size = (uint)sizeof(knn_results) };
            int status = Native.knn_fetch_results(handle.Number, milliseconds, &native);
            if (status == Native.KNN_OK) handle.Lend(this, native.tick);
            results = status == Native.KNN_OK ? new KnnResults(handle, native) : default(KnnResults);
            return status;
        }

        // It follows each native call, and so keeps the finaliser from running during one.
        void Check(int status)
        {
            Interop.Check(status);
            GC.KeepAlive(this);
        }
    }
}
