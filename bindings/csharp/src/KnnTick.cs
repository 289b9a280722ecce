using System;
using System.Runtime.InteropServices;

namespace Knn
{
    /// <summary>
    /// One tick's input. Only <see cref="K"/> is required: zero or an unset span means the default. A span that is set
    /// needs at least one entry for each object or row.
    /// </summary>
    public ref struct KnnTick
    {
        /// <summary>A <see cref="ForgetAfterTicks"/> that keeps every asker.</summary>
        public const uint ForgetNever = Native.KNN_FORGET_NEVER;

        /// <summary>Neighbours for each query, 1 to <see cref="KnnLibrary.MaxK"/>.</summary>
        public int K;
        /// <summary>The objects' positions.</summary>
        public KnnPoints Objects;
        /// <summary>Each object's id; unset: its index.</summary>
        public ReadOnlySpan<uint> Ids;
        /// <summary>Which queries to answer. The query fields of the other modes are not read.</summary>
        public KnnQueryMode QueryMode;
        /// <summary><see cref="KnnQueryMode.Subset"/>: indices into the objects, one for each row.</summary>
        public ReadOnlySpan<uint> QueryIndices;
        /// <summary><see cref="KnnQueryMode.Points"/>: the queries' positions.</summary>
        public KnnPoints QueryPoints;
        /// <summary><see cref="KnnQueryMode.Points"/>: the id that each row leaves out; unset: none.</summary>
        public ReadOnlySpan<uint> QueryIds;
        /// <summary>Subtracted, in double, from each first coordinate before it is rounded to float.</summary>
        public double OriginX;
        /// <summary>The same for the second coordinate.</summary>
        public double OriginY;
        /// <summary>The same for the third coordinate.</summary>
        public double OriginZ;
        /// <summary>No neighbour is further than this; 0: unlimited.</summary>
        public float MaxDistance;
        /// <summary>Options, or-ed together.</summary>
        public KnnTickFlags Flags;
        /// <summary>
        /// Each object's layer bits; unset: bit 0. A query sees those that share a bit with its mask.
        /// </summary>
        public ReadOnlySpan<uint> Layers;
        /// <summary>Each object's space; unset: 0. A query sees only its own space.</summary>
        public ReadOnlySpan<uint> Spaces;
        /// <summary>Each query's own k, from 0 to <see cref="K"/>.</summary>
        public ReadOnlySpan<uint> QueryKs;
        /// <summary>Each query's own range. <see cref="MaxDistance"/> still applies.</summary>
        public ReadOnlySpan<float> QueryMaxDistances;
        /// <summary>Each query's own mask, where 0 matches nothing; unset: <see cref="Mask"/>.</summary>
        public ReadOnlySpan<uint> QueryMasks;
        /// <summary>The space that each query searches; unset: an object's own, or 0 for a query point.</summary>
        public ReadOnlySpan<uint> QuerySpaces;
        /// <summary>The mask of every query that has none of its own; 0: all bits.</summary>
        public uint Mask;
        /// <summary>Changes: how many of a row's nearest may enter the visible set; 0: <see cref="K"/>.</summary>
        public int EnterK;
        /// <summary>Changes: only ids within this distance may enter; 0: unlimited.</summary>
        public float EnterDistance;
        /// <summary>
        /// Changes: an asker's visible set is dropped once the asker has been absent from more than this many
        /// consecutive changes ticks; 0: 256.
        /// </summary>
        public uint ForgetAfterTicks;

        internal unsafe int Submit(ulong handle, ulong* number)
        {
            fixed (byte* x = &MemoryMarshal.GetReference(Objects.X))
            fixed (byte* y = &MemoryMarshal.GetReference(Objects.Y))
            fixed (byte* z = &MemoryMarshal.GetReference(Objects.Z))
            fixed (byte* queryX = &MemoryMarshal.GetReference(QueryPoints.X))
            fixed (byte* queryY = &MemoryMarshal.GetReference(QueryPoints.Y))
            fixed (byte* queryZ = &MemoryMarshal.GetReference(QueryPoints.Z))
            fixed (uint* ids = &MemoryMarshal.GetReference(Ids))
            fixed (uint* layers = &MemoryMarshal.GetReference(Layers))
            fixed (uint* spaces = &MemoryMarshal.GetReference(Spaces))
            fixed (uint* queryIndices = &MemoryMarshal.GetReference(QueryIndices))
            fixed (uint* queryIds = &MemoryMarshal.GetReference(QueryIds))
            fixed (uint* queryKs = &MemoryMarshal.GetReference(QueryKs))
            fixed (float* queryMaxDistances = &MemoryMarshal.GetReference(QueryMaxDistances))
            fixed (uint* queryMasks = &MemoryMarshal.GetReference(QueryMasks))
            fixed (uint* querySpaces = &MemoryMarshal.GetReference(QuerySpaces))
            {
                int rows = QueryMode == KnnQueryMode.Subset ? QueryIndices.Length
                    : QueryMode == KnnQueryMode.Points ? QueryPoints.Count
                    : Objects.Count;
                Interop.CheckLength(nameof(Ids), ids, Ids.Length, Objects.Count);
                Interop.CheckLength(nameof(Layers), layers, Layers.Length, Objects.Count);
                Interop.CheckLength(nameof(Spaces), spaces, Spaces.Length, Objects.Count);
                if (QueryMode == KnnQueryMode.Points)
                    Interop.CheckLength(nameof(QueryIds), queryIds, QueryIds.Length, rows);
                Interop.CheckLength(nameof(QueryKs), queryKs, QueryKs.Length, rows);
                Interop.CheckLength(nameof(QueryMaxDistances), queryMaxDistances, QueryMaxDistances.Length, rows);
                Interop.CheckLength(nameof(QueryMasks), queryMasks, QueryMasks.Length, rows);
                Interop.CheckLength(nameof(QuerySpaces), querySpaces, QuerySpaces.Length, rows);

                var tick = new knn_tick
                {
                    struct_size = (uint)sizeof(knn_tick),
                    k = (uint)K,
                    objects = Objects.ToNative(x, y, z),
                    ids = ids,
                    query_mode = (uint)QueryMode,
                    query_index_count = (uint)QueryIndices.Length,
                    query_indices = queryIndices,
                    query_points = QueryPoints.ToNative(queryX, queryY, queryZ),
                    query_ids = queryIds,
                    max_distance = MaxDistance,
                    flags = (uint)Flags,
                    layers = layers,
                    spaces = spaces,
                    query_ks = queryKs,
                    query_max_distances = queryMaxDistances,
                    query_masks = queryMasks,
                    query_spaces = querySpaces,
                    mask = Mask,
                    enter_k = (uint)EnterK,
                    enter_distance = EnterDistance,
                    forget_after_ticks = ForgetAfterTicks,
                };
                tick.origin[0] = OriginX;
                tick.origin[1] = OriginY;
                tick.origin[2] = OriginZ;
                return Native.knn_submit_tick(handle, &tick, number);
            }
        }
    }
}
