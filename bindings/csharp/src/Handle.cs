using System.Collections.Generic;
using System.Threading;

namespace Knn
{
    // A native handle, and which of its rows are valid. It is a separate object from its engine, so that the list of
    // all handles does not stop an undisposed engine from being finalised. The library never reuses a handle's number,
    // so a call that races with Destroy is only an error.
    internal sealed class Handle
    {
        static readonly HashSet<Handle> All = new HashSet<Handle>();

        public readonly ulong Number;
        volatile bool destroyed;
        long liveTick;

        // The collector cannot see a span over native rows, so their engine is kept reachable while they are alive.
        KnnEngine Lender { get; set; }

        public Handle(ulong number)
        {
            Number = number;
            lock (All) All.Add(this);
        }

        public bool IsDestroyed => destroyed;

        public bool IsLending(ulong tick) => (ulong)Volatile.Read(ref liveTick) == tick;

        public void Lend(KnnEngine engine, ulong tick)
        {
            Lender = engine;
            Volatile.Write(ref liveTick, (long)tick);
        }

        // Ticks are numbered from 1.
        public void EndLoan() => Lend(null, 0);

        public void Destroy()
        {
            // A second caller waits for the first, so that no worker thread outlives any call of this.
            lock (this)
            {
                if (destroyed) return;
                destroyed = true;
                Native.knn_destroy(Number);
            }
            lock (All) All.Remove(this);
        }

        public static void DestroyAll()
        {
            List<Handle> handles;
            lock (All) handles = new List<Handle>(All);
            foreach (Handle handle in handles) handle.Destroy();
        }
    }
}
