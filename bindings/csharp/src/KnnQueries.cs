using System;
using System.Runtime.InteropServices;

namespace Knn
{
    /// <summary>Queries for the next stored-world tick. An asker's last query replaces any before it.</summary>
    public ref struct KnnQueries
    {
        /// <summary>Each query's asker: the id of the observer that it is for. It need not be an object's.</summary>
        public ReadOnlySpan<uint> Askers;
        /// <summary>Each query's position; unset: that of its asker's object.</summary>
        public KnnPoints Positions;
        /// <summary>Each query's k, from 0 to the tick's; unset: the tick's.</summary>
        public ReadOnlySpan<uint> Ks;
        /// <summary>Each query's range. The tick's still applies.</summary>
        public ReadOnlySpan<float> MaxDistances;
        /// <summary>Each query's mask, where 0 matches nothing; unset: the tick's.</summary>
        public ReadOnlySpan<uint> Masks;
        /// <summary>Each query's space; unset: that of its asker's object, or 0 if there is none.</summary>
        public ReadOnlySpan<uint> Spaces;

        internal unsafe int Issue(ulong handle)
        {
            fixed (byte* x = &MemoryMarshal.GetReference(Positions.X))
            fixed (byte* y = &MemoryMarshal.GetReference(Positions.Y))
            fixed (byte* z = &MemoryMarshal.GetReference(Positions.Z))
            fixed (uint* askers = &MemoryMarshal.GetReference(Askers))
            fixed (uint* ks = &MemoryMarshal.GetReference(Ks))
            fixed (float* maxDistances = &MemoryMarshal.GetReference(MaxDistances))
            fixed (uint* masks = &MemoryMarshal.GetReference(Masks))
            fixed (uint* spaces = &MemoryMarshal.GetReference(Spaces))
            {
                Interop.CheckLength(nameof(Positions), x, Positions.Count, Askers.Length);
                Interop.CheckLength(nameof(Ks), ks, Ks.Length, Askers.Length);
                Interop.CheckLength(nameof(MaxDistances), maxDistances, MaxDistances.Length, Askers.Length);
                Interop.CheckLength(nameof(Masks), masks, Masks.Length, Askers.Length);
                Interop.CheckLength(nameof(Spaces), spaces, Spaces.Length, Askers.Length);
                var queries = new knn_queries
                {
                    struct_size = (uint)sizeof(knn_queries),
                    count = (uint)Askers.Length,
                    askers = askers,
                    positions = Positions.ToNative(x, y, z),
                    ks = ks,
                    max_distances = maxDistances,
                    masks = masks,
                    spaces = spaces,
                };
                return Native.knn_issue_queries(handle, &queries);
            }
        }
    }
}
