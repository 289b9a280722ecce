namespace Knn
{
    /// <summary>Limits, the version, the device list, and whatever else is common to all engines.</summary>
    public static unsafe class KnnLibrary
    {
        /// <summary>Pads a row after its last neighbour. No object may have this id.</summary>
        public const uint NoId = Native.KNN_NO_ID;
        /// <summary>The largest k.</summary>
        public const int MaxK = (int)Native.KNN_MAX_K;
        /// <summary>The most objects, and the most queries, in one tick.</summary>
        public const int MaxObjects = (int)Native.KNN_MAX_OBJECTS;
        /// <summary>The most threads of one engine.</summary>
        public const int MaxThreads = (int)Native.KNN_MAX_THREADS;
        /// <summary>The largest <see cref="KnnConfig.ThQuad"/>.</summary>
        public const int MaxThQuad = (int)Native.KNN_MAX_TH_QUAD;
        /// <summary>The largest magnitude of a coordinate, once the origin is subtracted.</summary>
        public const double MaxCoordinate = Native.KNN_MAX_COORDINATE;

        /// <summary>The loaded native library's version.</summary>
        public static System.Version Version => new System.Version(Interop.Text(Native.knn_version_string()));

        /// <summary>The CUDA devices, usable or not; none if there is no driver. It starts the driver.</summary>
        public static KnnDevice[] GetDevices()
        {
            uint count = 0;
            int status = Native.knn_get_device_count(&count);
            if (status != Native.KNN_ERROR_NO_DEVICE) Interop.Check(status);
            var devices = new KnnDevice[count];
            for (int index = 0; index < devices.Length; index++) devices[index] = new KnnDevice(index);
            return devices;
        }

        /// <summary>
        /// Disposes every engine, for a host that is about to unload this code. New ones may be made after.
        /// </summary>
        public static void DisposeAllEngines() => Handle.DestroyAll();
    }
}
