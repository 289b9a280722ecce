using System;
using System.Runtime.InteropServices;

namespace Knn
{
    /// <summary>One query for <c>KnnEngine.QueryNow</c>. Zero in a filter means none.</summary>
    public struct KnnQuery
    {
        /// <summary>The position. A 2D engine ignores Z.</summary>
        public double X, Y, Z;
        /// <summary>The range. The tick's own does not apply.</summary>
        public float MaxDistance;
        /// <summary>Finds only objects that share a layer bit with this.</summary>
        public uint Mask;
        /// <summary>The space to search.</summary>
        public uint Space;
        /// <summary>An id to leave out, such as the asker's own.</summary>
        public uint? ExcludedId;

        internal unsafe int Ask(ulong handle, Span<uint> ids, Span<float> distancesSquared, uint* count, uint* wasCut)
        {
            fixed (uint* idsStart = &MemoryMarshal.GetReference(ids))
            fixed (float* distances = &MemoryMarshal.GetReference(distancesSquared))
            {
                Interop.CheckLength(nameof(distancesSquared), distances, distancesSquared.Length, ids.Length);
                uint excluded = ExcludedId ?? KnnLibrary.NoId;
                var query = new knn_query
                {
                    struct_size = (uint)sizeof(knn_query),
                    k = (uint)ids.Length,
                    max_distance = MaxDistance,
                    mask = Mask,
                    space = Space,
                    excluded_id = &excluded,
                    out_was_cut = wasCut,
                };
                query.position[0] = X;
                query.position[1] = Y;
                query.position[2] = Z;
                return Native.knn_query_now(handle, &query, idsStart, distances, count);
            }
        }
    }
}
