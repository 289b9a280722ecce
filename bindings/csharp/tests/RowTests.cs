using System;
using System.Linq;
using Knn;

static class RowTests
{
    struct Wide
    {
        public long Before;
        public double Z, X, Y;
    }

    public static void EveryLayoutOfPointsEqualsBruteForce()
    {
        const double far = 1e12;
        foreach (int dimensions in new[] { 2, 3 })
        {
            var scene = new Scene(dimensions);
            double[] x = scene.X.Select(c => c + far).ToArray(), y = scene.Y.Select(c => c - far).ToArray();
            double[] z = scene.Z.Select(c => c + 2 * far).ToArray();
            Wide[] wide = x.Select((_, i) => new Wide { Before = -1, X = x[i], Y = y[i], Z = z[i] }).ToArray();
            using (KnnEngine engine = Scene.Engine(dimensions))
            {
                var tick = new KnnTick { K = 9, Ids = scene.Ids, Objects = scene.Points };
                scene.ExpectAllRows(Scene.Run(engine, tick), 9);
                tick.OriginX = far;
                tick.OriginY = -far;
                tick.OriginZ = 2 * far;
                tick.Objects = dimensions == 2 ? KnnPoints.FromAxes(x, y) : KnnPoints.FromAxes(x, y, z);
                scene.ExpectAllRows(Scene.Run(engine, tick), 9);
                tick.Objects = dimensions == 2
                    ? KnnPoints.FromFields<Wide>(wide, 16, 24, KnnScalar.Double)
                    : KnnPoints.FromFields<Wide>(wide, 16, 24, 8, KnnScalar.Double);
                scene.ExpectAllRows(Scene.Run(engine, tick), 9);
            }
        }
    }

    public static void FilteredQueriesEqualBruteForceInEveryMode()
    {
        Scene scene = new Scene(3), elsewhere = new Scene(3, seed: 2);
        const int rows = Scene.Count;
        uint[] indices = scene.Words(rows, rows), ks = scene.Words(rows, 13), masks = scene.Words(rows, 8);
        uint[] spaces = scene.Words(rows, 3);
        float[] caps = scene.Floats(rows, 20);
        using (KnnEngine engine = Scene.Engine(3))
        {
            foreach (KnnQueryMode mode in new[] { KnnQueryMode.All, KnnQueryMode.Subset, KnnQueryMode.Points })
            {
                KnnResults results = Scene.Run(engine, new KnnTick
                {
                    K = 12, Objects = scene.Points, Ids = scene.Ids, Layers = scene.Layers, Spaces = scene.Spaces,
                    QueryMode = mode, QueryIndices = indices, QueryPoints = elsewhere.Points, QueryIds = elsewhere.Ids,
                    QueryKs = ks, QueryMasks = masks, QuerySpaces = spaces, QueryMaxDistances = caps,
                });
                Expect.Equal(rows, results.QueryCount);
                Scene place = mode == KnnQueryMode.Points ? elsewhere : scene;
                for (int row = 0; row < rows; row++)
                {
                    int at = mode == KnnQueryMode.Subset ? (int)indices[row] : row;
                    scene.ExpectRow(results, row, place, at, place.Ids[at], ks[row], caps[row],
                        i => (scene.Layers[i] & masks[row]) != 0 && scene.Spaces[i] == spaces[row]);
                }
            }
        }
    }

    public static void IssuedQueriesEqualBruteForce()
    {
        Scene scene = new Scene(3), elsewhere = new Scene(3, seed: 2);
        const int rows = Scene.Count;
        uint[] ks = scene.Words(rows, 13), masks = scene.Words(rows, 8), spaces = scene.Words(rows, 3);
        float[] caps = scene.Floats(rows, 20);
        using (KnnEngine engine = Scene.Engine(3))
        {
            engine.UpdateObjects(new KnnUpdates
            {
                Positions = scene.Points, Ids = scene.Ids, Layers = scene.Layers, Spaces = scene.Spaces,
            });
            engine.IssueQueries(new KnnQueries
            {
                Askers = scene.Ids, Positions = elsewhere.Points, Ks = ks, Masks = masks, Spaces = spaces,
                MaxDistances = caps,
            });
            var tick = new KnnTick { K = 12, QueryMode = KnnQueryMode.Issued, Flags = KnnTickFlags.StoredWorld };
            KnnResults results = Scene.Run(engine, tick);
            Expect.Equal(rows, results.QueryCount);
            for (int row = 0; row < rows; row++)
            {
                int at = Array.IndexOf(scene.Ids, results.Asker(row));
                scene.ExpectRow(results, row, elsewhere, at, scene.Ids[at], ks[at], caps[at],
                    i => (scene.Layers[i] & masks[at]) != 0 && scene.Spaces[i] == spaces[at]);
            }
        }
    }

    public static void ListsFollowTheStoredWorld()
    {
        using (KnnEngine engine = Scene.Engine())
        {
            Expect.Equal(1, engine.UpdateObjects(new KnnUpdates
            {
                Positions = Scene.Line(0, 1, 3, 9, float.NaN), Ids = new uint[] { 10, 11, 12, 13, 14 },
                Flags = KnnUpdateFlags.SkipInvalidPositions,
            }));
            var tick =
                new KnnTick { K = 3, EnterDistance = 5, Flags = KnnTickFlags.StoredWorld | KnnTickFlags.ChangesOnly };
            KnnResults results = Scene.Run(engine, tick);
            Expect.Ids("11 12", results.Entered(0));
            Expect.True(results.Restarted(0), "a new asker starts from nothing");
            Expect.Throws<InvalidOperationException>("ChangesOnly", () => results.Ids(0));

            engine.RemoveObjects(new uint[] { 11 });
            engine.ForgetAskers(new uint[] { 12 });
            results = Scene.Run(engine, tick);
            Expect.Ids("", results.Entered(0));
            Expect.Ids("11", results.Left(0));
            Expect.True(!results.Restarted(0) && results.Restarted(1), "only the forgotten asker restarts");
            Expect.Equal(3ul, engine.GetStats().StoredObjects);
            Expect.Equal(3ul, engine.GetStats().RememberedAskers);

            tick.QueryMode = KnnQueryMode.Issued;
            tick.ForgetAfterTicks = 1;
            for (int missed = 0; missed < 2; missed++) Expect.Equal(0, Scene.Run(engine, tick).QueryCount);
            tick.QueryMode = KnnQueryMode.All;
            Expect.True(Scene.Run(engine, tick).Restarted(0), "an absent asker is forgotten");
        }
    }

    public static void AnImmediateQueryTakesEachFilter()
    {
        using (KnnEngine engine = Scene.Engine())
        {
            var ids = new uint[4];
            var distances = new float[4];
            Expect.Throws<KnnException>("no stored-world tick", () => engine.QueryNow(new KnnQuery(), ids));
            engine.UpdateObjects(new KnnUpdates
            {
                Positions = Scene.Line(0, 1, 3, 9), Ids = new uint[] { 10, 11, 12, 13 },
                Layers = new uint[] { 1, 1, 2, 1 }, Spaces = new uint[] { 0, 0, 0, 5 },
            });
            var tick = new KnnTick { K = 1, QueryMode = KnnQueryMode.Issued, Flags = KnnTickFlags.StoredWorld };
            for (int round = 0; round < 2; round++) Scene.Run(engine, tick);
            Expect.True(engine.GetStats().IndexKept, "the second tick kept the index");
            Action<string, KnnQuery> expect = (right, query) =>
                Expect.Ids(right, new ReadOnlySpan<uint>(ids, 0, engine.QueryNow(query, ids)));
            expect("12 11 10", new KnnQuery { X = 4 });
            expect("11 10", new KnnQuery { X = 4, ExcludedId = 12 });
            expect("10 11", new KnnQuery { MaxDistance = 2 });
            expect("12", new KnnQuery { Mask = 2 });
            expect("13", new KnnQuery { Space = 5 });
            Expect.Equal(1, engine.QueryNow(new KnnQuery { Y = 2 }, new uint[1], distances, out bool wasCut));
            Expect.Equal((4f, true), (distances[0], wasCut));
            Expect.Throws<KnnException>("4 are needed", () => engine.QueryNow(new KnnQuery(), ids, new float[3]));
        }
    }

    public static void TheHostsThreadsDoTheWork()
    {
        var scene = new Scene(2);
        var engine = new KnnEngine(new KnnConfig { Backend = KnnBackend.Cpu, Threading = KnnThreading.Host });
        KnnHandle handle = engine.Handle;
        foreach (Action job in new Action[] { engine.Work, () => Expect.Equal(KnnStatus.Ok, handle.Work()) })
        {
            engine.Submit(new KnnTick { K = 7, Ids = scene.Ids, Objects = scene.Points });
            Expect.True(!engine.TryFetch(0, out KnnResults results), "a poll does no work");
            System.Threading.Tasks.Parallel.Invoke(job, job, job);
            Expect.True(engine.TryFetch(0, out results), "the jobs finished the tick");
            scene.ExpectAllRows(results, 7);
        }
        engine.ReleaseResults();
        engine.TrimMemory();
        Expect.Equal((0, 0ul), (engine.GetStats().OwnThreads, engine.GetStats().ResultBytes));
        engine.Dispose();
        Expect.Equal(KnnStatus.InvalidHandle, handle.Work());
    }

    public static void ShortSkippedAndMissingRowsAreReported()
    {
        using (KnnEngine engine = Scene.Engine())
        {
            KnnTickFlags flags = KnnTickFlags.SkipInvalidPositions;
            KnnResults results =
                Scene.Run(engine, new KnnTick { K = 2, Objects = Scene.Line(0, 3, float.NaN), Flags = flags });
            Expect.Equal((1, 1, 2), (results.SkippedObjects, results.SkippedQueries, results.K));
            Expect.Ids("1 1 0", results.Counts);
            Expect.Ids(string.Format("1 {0} 0 {0} {0} {0}", KnnLibrary.NoId), results.AllIds);
            Expect.Equal((9f, float.PositiveInfinity),
                (results.AllDistancesSquared[2], results.AllDistancesSquared[5]));
            Expect.Throws<InvalidOperationException>("no lists", () => results.Entered(0));
            Expect.Throws<InvalidOperationException>("no askers", () => results.Asker(0));

            results =
                Scene.Run(engine, new KnnTick { K = 1, Objects = Scene.Line(0, 3), Flags = KnnTickFlags.IdsOnly });
            Expect.Ids("1", results.Ids(0));
            Expect.Throws<InvalidOperationException>("IdsOnly", () => results.DistancesSquared(0));
            Expect.Ids("", Scene.Run(engine, new KnnTick { K = 1, Objects = Scene.Line() }).AllIds);
        }
    }

    public static void StatisticsDescribeTheLastTick()
    {
        var config = new KnnConfig
        {
            Backend = KnnBackend.Cpu, Threads = 3, InstructionSet = KnnInstructionSet.Portable,
            MemoryLimitBytes = 1 << 30,
            ReserveObjects = 10000, ReserveK = 8,
        };
        using (var engine = new KnnEngine(config))
        {
            Expect.True(engine.GetStats().ResultBytes >= 10000 * 8 * 8, "the reserve is made");
            Scene.Run(engine, new KnnTick { K = 3, Objects = new Scene(2).Points });
            KnnStats stats = engine.GetStats();
            Expect.Equal((1ul, 3, 1ul << 30), (stats.Tick, stats.Threads, stats.MemoryLimitBytes));
            Expect.Equal((KnnBackend.Cpu, KnnCpuReason.Requested), (stats.Backend, stats.CpuReason));
            Expect.Equal(KnnInstructionSet.Portable, stats.InstructionSet);
            Expect.True(stats.DistancesComputed > 0 && stats.MemoryBytes > stats.ResultBytes,
                "work and memory are counted");
            Expect.True(stats.CpuReasonText.Contains("CPU"), $"\"{stats.CpuReasonText}\" names the CPU");
        }
    }

    public static void ASteadyTickAllocatesNothing()
    {
        var scene = new Scene(3);
        using (KnnEngine engine = Scene.Engine(3))
        {
            long read = 0;
            Expect.NoGarbage(() =>
            {
                ReadOnlySpan<uint> few = new ReadOnlySpan<uint>(scene.Ids, 0, 5);
                engine.UpdateObjects(new KnnUpdates { Positions = scene.Points, Ids = scene.Ids });
                engine.RemoveObjects(few);
                engine.ForgetAskers(few);
                engine.IssueQueries(new KnnQueries { Askers = few });
                engine.Submit(new KnnTick { K = 8, Flags = KnnTickFlags.StoredWorld | KnnTickFlags.Changes });
                var plain = new KnnTick
                {
                    K = 8, Objects = KnnPoints.FromFields<float>(scene.X, 0, 0, 0), Layers = scene.Layers,
                };
                Expect.True(engine.TrySubmit(plain, out ulong number) && !engine.TrySubmit(plain, out number),
                    "two are taken");
                KnnResults results = engine.Fetch();
                for (int row = 0; row < results.QueryCount; row++)
                {
                    foreach (uint id in results.Ids(row)) read += id;
                    read += results.DistancesSquared(row).Length;
                    read += results.Entered(row).Length + results.Left(row).Length;
                    read += results.Restarted(row) ? results.Asker(row) : 0;
                }
                Expect.True(engine.TryFetch(60000, out results) && !engine.TryFetch(0, out results), "one is left");
                engine.ReleaseResults();
                read += engine.GetStats().Threads;
            });
            Expect.True(read > 0, "rows were read");
        }
    }
}
