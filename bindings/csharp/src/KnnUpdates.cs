using System;
using System.Runtime.InteropServices;

namespace Knn
{
    /// <summary>Objects to move or add in the stored world. Of two entries for one id, the later wins.</summary>
    public ref struct KnnUpdates
    {
        /// <summary>The objects' positions.</summary>
        public KnnPoints Positions;
        /// <summary>Each object's id. Required.</summary>
        public ReadOnlySpan<uint> Ids;
        /// <summary>Each object's layer bits; unset: they stay as they are, and a new object has bit 0.</summary>
        public ReadOnlySpan<uint> Layers;
        /// <summary>Each object's space; unset: it stays as it is, and a new object is in space 0.</summary>
        public ReadOnlySpan<uint> Spaces;
        /// <summary>Options, or-ed together.</summary>
        public KnnUpdateFlags Flags;

        internal unsafe int Apply(ulong handle, uint* skipped)
        {
            fixed (byte* x = &MemoryMarshal.GetReference(Positions.X))
            fixed (byte* y = &MemoryMarshal.GetReference(Positions.Y))
            fixed (byte* z = &MemoryMarshal.GetReference(Positions.Z))
            fixed (uint* ids = &MemoryMarshal.GetReference(Ids))
            fixed (uint* layers = &MemoryMarshal.GetReference(Layers))
            fixed (uint* spaces = &MemoryMarshal.GetReference(Spaces))
            {
                Interop.CheckLength(nameof(Ids), ids, Ids.Length, Positions.Count);
                Interop.CheckLength(nameof(Layers), layers, Layers.Length, Positions.Count);
                Interop.CheckLength(nameof(Spaces), spaces, Spaces.Length, Positions.Count);
                var updates = new knn_updates
                {
                    struct_size = (uint)sizeof(knn_updates),
                    flags = (uint)Flags,
                    positions = Positions.ToNative(x, y, z),
                    ids = ids,
                    layers = layers,
                    spaces = spaces,
                };
                return Native.knn_update_objects(handle, &updates, skipped);
            }
        }
    }
}
