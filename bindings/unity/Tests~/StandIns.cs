// The little of Unity's scripting API that the package uses, with the documented signatures. Members whose names
// start with Raise, and Debug.Line, are the tests' own.

using System;
using System.Runtime.InteropServices;

namespace UnityEngine
{
    public struct Vector3
    {
        public float x, y, z;

        public Vector3(float x, float y, float z)
        {
            this.x = x;
            this.y = y;
            this.z = z;
        }
    }

    public class MonoBehaviour { }

    public static class Time
    {
        public static float time => 1;
    }

    public static class Mathf
    {
        public static float Sqrt(float f) => (float)Math.Sqrt(f);
        public static float Sin(float f) => (float)Math.Sin(f);
        public static float Cos(float f) => (float)Math.Cos(f);
    }

    public static class Debug
    {
        public static Action<Vector3, Vector3> Line;
        public static void DrawLine(Vector3 start, Vector3 end) => Line(start, end);
    }

    public static class Application
    {
        public static event Action quitting;
        public static void RaiseQuitting() => quitting?.Invoke();
    }

    public enum RuntimeInitializeLoadType { SubsystemRegistration = 4 }

    [AttributeUsage(AttributeTargets.Method)]
    public class RuntimeInitializeOnLoadMethodAttribute : Attribute
    {
        public RuntimeInitializeOnLoadMethodAttribute(RuntimeInitializeLoadType loadType) { }
    }
}

namespace Unity.Collections
{
    public enum Allocator { Persistent = 4 }

    public unsafe struct NativeArray<T> : IDisposable where T : struct
    {
        IntPtr buffer;

        public NativeArray(int length, Allocator allocator)
        {
            Length = length;
            buffer = Marshal.AllocHGlobal(length * Marshal.SizeOf<T>());
        }

        public int Length { get; }

        public T this[int index]
        {
            get => AsReadOnlySpan()[index];
            set => new Span<T>((void*)buffer, Length)[index] = value;
        }

        public ReadOnlySpan<T> AsReadOnlySpan() => new ReadOnlySpan<T>((void*)buffer, Length);

        public static implicit operator ReadOnlySpan<T>(NativeArray<T> source) => source.AsReadOnlySpan();

        public void Dispose() => Marshal.FreeHGlobal(buffer);
    }
}

namespace Unity.Jobs
{
    public interface IJobParallelFor
    {
        void Execute(int index);
    }

    // The jobs start only when they are waited for, which is the latest that Unity may start them.
    public struct JobHandle
    {
        internal Action Run;
        public void Complete() => Run?.Invoke();
    }

    public static class IJobParallelForExtensions
    {
        public static JobHandle Schedule<T>(this T jobData, int arrayLength, int innerloopBatchCount,
            JobHandle dependsOn = default(JobHandle)) where T : struct, IJobParallelFor
        {
            // As Unity does, it refuses a job that holds a reference.
            GCHandle.Alloc(jobData, GCHandleType.Pinned).Free();
            Action jobs = () => System.Threading.Tasks.Parallel.For(0, arrayLength, jobData.Execute);
            return new JobHandle { Run = dependsOn.Run + jobs };
        }
    }
}

#if UNITY_EDITOR
namespace UnityEditor
{
    [AttributeUsage(AttributeTargets.Method)]
    public class InitializeOnLoadMethodAttribute : Attribute { }

    public static class AssemblyReloadEvents
    {
        public delegate void AssemblyReloadCallback();
        public static event AssemblyReloadCallback beforeAssemblyReload;
        public static void RaiseBeforeAssemblyReload() => beforeAssemblyReload?.Invoke();
    }

    public enum PlayModeStateChange { EnteredEditMode, ExitingEditMode, EnteredPlayMode, ExitingPlayMode }

    public static class EditorApplication
    {
        public static event Action quitting;
        public static event Action<PlayModeStateChange> playModeStateChanged;
        public static void RaiseQuitting() => quitting?.Invoke();
        public static void RaisePlayModeStateChanged(PlayModeStateChange change) =>
            playModeStateChanged?.Invoke(change);
    }
}
#endif
