using Unity.Jobs;

namespace Knn
{
    /// <summary>Runs an engine that has <see cref="KnnThreading.Host"/> on Unity's job system.</summary>
    public static class KnnJobs
    {
        /// <summary>
        /// Call it after a submit, on the main thread. Once the jobs are complete, so are the CPU's ticks.
        /// </summary>
        public static JobHandle ScheduleWork(this KnnEngine engine, JobHandle dependsOn = default(JobHandle)) =>
            new WorkJob { Engine = engine.Handle }.Schedule(engine.GetStats().Threads, 1, dependsOn);

        internal struct WorkJob : IJobParallelFor
        {
            public KnnHandle Engine;

            public void Execute(int index) => Engine.Work();
        }
    }
}
