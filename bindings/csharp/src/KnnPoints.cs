using System;
using System.Runtime.InteropServices;

namespace Knn
{
    /// <summary>
    /// Positions where you already keep them. It copies nothing. Points with no z work only with a 2D engine.
    /// </summary>
    public ref struct KnnPoints
    {
        // Each is the first point's coordinate alone. Pinning that pins its whole array, whose length in bytes may
        // not fit an int.
        internal ReadOnlySpan<byte> X, Y, Z;
        int count, stride;
        KnnScalar scalar;

        /// <summary>The number of points.</summary>
        public int Count => count;

        /// <summary>One span for each axis.</summary>
        public static KnnPoints FromAxes(ReadOnlySpan<float> x, ReadOnlySpan<float> y) =>
            Axes(x, y, y, KnnScalar.Float).WithoutZ();

        /// <summary>One span for each axis.</summary>
        public static KnnPoints FromAxes(ReadOnlySpan<float> x, ReadOnlySpan<float> y, ReadOnlySpan<float> z) =>
            Axes(x, y, z, KnnScalar.Float);

        /// <summary>One span for each axis.</summary>
        public static KnnPoints FromAxes(ReadOnlySpan<double> x, ReadOnlySpan<double> y) =>
            Axes(x, y, y, KnnScalar.Double).WithoutZ();

        /// <summary>One span for each axis.</summary>
        public static KnnPoints FromAxes(ReadOnlySpan<double> x, ReadOnlySpan<double> y, ReadOnlySpan<double> z) =>
            Axes(x, y, z, KnnScalar.Double);

        /// <summary>Two fields of your own structs, by their offsets in bytes. T must hold no references.</summary>
        public static KnnPoints FromFields<T>(
            ReadOnlySpan<T> items, int xOffset, int yOffset, KnnScalar scalar = KnnScalar.Float) where T : struct =>
            FromFields(items, xOffset, yOffset, yOffset, scalar).WithoutZ();

        /// <summary>Three fields of your own structs, by their offsets in bytes. T must hold no references.</summary>
        public static KnnPoints FromFields<T>(
            ReadOnlySpan<T> items, int xOffset, int yOffset, int zOffset, KnnScalar scalar = KnnScalar.Float)
            where T : struct
        {
            if (items.IsEmpty) return new KnnPoints { X = First(items) };
            ReadOnlySpan<byte> first = First(items);
            return new KnnPoints
            {
                X = Field(first, nameof(xOffset), xOffset, scalar),
                Y = Field(first, nameof(yOffset), yOffset, scalar),
                Z = Field(first, nameof(zOffset), zOffset, scalar),
                count = items.Length,
                stride = first.Length,
                scalar = scalar,
            };
        }

        // The pointers are those of X, Y and Z, pinned by the caller.
        internal unsafe knn_points ToNative(byte* x, byte* y, byte* z) =>
            new knn_points { x = x, y = y, z = z, count = (uint)count, stride = (uint)stride, scalar = (uint)scalar };

        static KnnPoints Axes<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y, ReadOnlySpan<T> z, KnnScalar scalar)
            where T : struct
        {
            if (y.Length != x.Length) throw Interop.BadArgument($"y has {y.Length} entries, but x has {x.Length}");
            if (z.Length != x.Length) throw Interop.BadArgument($"z has {z.Length} entries, but x has {x.Length}");
            return new KnnPoints { X = First(x), Y = First(y), Z = First(z), count = x.Length, scalar = scalar };
        }

        // An empty array keeps its address, which tells it from points that are unset.
        static ReadOnlySpan<byte> First<T>(ReadOnlySpan<T> items) where T : struct =>
            MemoryMarshal.AsBytes(items.IsEmpty ? items : items.Slice(0, 1));

        static ReadOnlySpan<byte> Field(ReadOnlySpan<byte> item, string name, int offset, KnnScalar scalar)
        {
            int size = scalar == KnnScalar.Float ? sizeof(float) : sizeof(double);
            if (offset < 0 || offset > item.Length - size)
                throw Interop.BadArgument(
                    $"{name} is {offset}, but {size} bytes from there are not in a struct of {item.Length}");
            return item.Slice(offset, size);
        }

        KnnPoints WithoutZ() => new KnnPoints { X = X, Y = Y, count = count, stride = stride, scalar = scalar };
    }
}
