using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Text.RegularExpressions;
using Knn;
using Unity.Collections;
using UnityEngine;
#if UNITY_EDITOR
using UnityEditor;
#endif

static class UnityTests
{
    // As Unity does on loading scripts.
    static UnityTests()
    {
        var hooks = typeof(KnnEngine).Assembly.GetTypes()
            .SelectMany(type => type.GetMethods(BindingFlags.Static | BindingFlags.NonPublic))
            .Where(method =>
                method.CustomAttributes.Any(mark => mark.AttributeType.Name.EndsWith("OnLoadMethodAttribute")));
        foreach (MethodInfo hook in hooks) hook.Invoke(null, null);
    }

    public static void VectorsEqualBruteForceOnXZAndIn3D()
    {
        foreach (int dimensions in new[] { 2, 3 })
        {
            var scene = new Scene(dimensions);
            bool flat = dimensions == 2;
            Vector3[] vectors = scene.X
                .Select((x, i) =>
                    flat ? new Vector3(x, scene.Z[i], scene.Y[i]) : new Vector3(x, scene.Y[i], scene.Z[i])).ToArray();
            var native = new NativeArray<Vector3>(vectors.Length, Allocator.Persistent);
            for (int i = 0; i < vectors.Length; i++) native[i] = vectors[i];
            using (KnnEngine engine = Scene.Engine(dimensions))
            {
                var tick =
                    new KnnTick { K = 7, Ids = scene.Ids, Objects = flat ? vectors.OnXZPlane() : vectors.In3D() };
                scene.ExpectAllRows(Scene.Run(engine, tick), 7);
                tick.Objects = flat ? native.OnXZPlane() : native.In3D();
                scene.ExpectAllRows(Scene.Run(engine, tick), 7);
            }
            native.Dispose();
        }
    }

    public static void JobsFinishATick()
    {
        var scene = new Scene(2);
        using (var engine = new KnnEngine(new KnnConfig { Backend = KnnBackend.Cpu, Threading = KnnThreading.Host }))
        {
            engine.Submit(new KnnTick { K = 7, Ids = scene.Ids, Objects = scene.Points });
            Unity.Jobs.JobHandle jobs = engine.ScheduleWork();
            Expect.True(!engine.TryFetch(0, out KnnResults results), "nothing has run yet");
            jobs.Complete();
            Expect.True(engine.TryFetch(0, out results), "the jobs finished the tick");
            scene.ExpectAllRows(results, 7);
        }
    }

    public static void EnginesEndWithTheirScripts()
    {
#if UNITY_EDITOR
        Expect.True(Disposes(AssemblyReloadEvents.RaiseBeforeAssemblyReload), "a reload disposes");
        Expect.True(Disposes(EditorApplication.RaiseQuitting), "quitting disposes");
        foreach (PlayModeStateChange change in Enum.GetValues(typeof(PlayModeStateChange)))
            Expect.Equal(change == PlayModeStateChange.ExitingPlayMode,
                Disposes(() => EditorApplication.RaisePlayModeStateChanged(change)));
#else
        Expect.True(Disposes(Application.RaiseQuitting), "quitting disposes");
#endif
    }

    public static void TheSampleDrawsItsNeighboursWithoutGarbage()
    {
        var swarm = new Swarm { count = 100 };
        Func<string, Action> message = name => (Action)Delegate.CreateDelegate(typeof(Action), swarm, name);
        Action frame = message("Update") + message("LateUpdate");
        var lines = new List<(Vector3 from, Vector3 to)>();
        Debug.Line = (from, to) => lines.Add((from, to));
        message("OnEnable")();
        Expect.NoGarbage(() =>
        {
            lines.Clear();
            frame();
        });
        Expect.Equal(300, lines.Count);
        Vector3 first = lines[0].from;
        var nearest = lines.Select(line => line.from).Distinct()
            .OrderBy(to => Math.Pow(to.x - first.x, 2) + Math.Pow(to.z - first.z, 2)).Skip(1).Take(3);
        Expect.True(nearest.SequenceEqual(lines.Take(3).Select(line => line.to)), "the lines go to the nearest");

        KnnLibrary.DisposeAllEngines();
        frame();
        message("OnDisable")();
        Expect.Equal(300, lines.Count);
    }

    public static void EveryAssetHasItsOwnLastingGuid()
    {
        string package = Expect.Setting("KNN_UNITY_PACKAGE");
        Func<string, string> meta = asset => File.ReadAllText(Path.Combine(package, asset + ".meta"));
        Func<string, string> guid = asset =>
            Regex.Match(meta(asset), "^guid: ([0-9a-f]{32})$", RegexOptions.Multiline).Result("$1");
        string[] assets = Directory.GetFileSystemEntries(package, "*", SearchOption.AllDirectories)
            .Where(path => !path.EndsWith(".meta") &&
                !(path.Substring(package.Length).Contains("~") && Directory.Exists(path))).ToArray();
        Expect.Equal(assets.Length, assets.Select(guid).Distinct().Count());
        Expect.Equal(assets.Length, Directory.GetFiles(package, "*.meta", SearchOption.AllDirectories).Length);
        // Users' own assembly definitions refer to this one by its GUID.
        Expect.Equal("bb3ea94e72db9f11cdbc80a6934b3c0e", guid("Runtime/KnnTick.asmdef"));

        string plugin = meta("Plugins/linux-x64/libknn.so");
        var enabled = Regex.Matches(plugin, @"first:\s+(.*)\s+second:\s+enabled: 1").Cast<Match>()
            .Select(match => match.Result("$1"));
        Expect.Equal("Editor: Editor, Standalone: Linux64", string.Join(", ", enabled));
        Expect.True(plugin.Contains("OS: Linux"), "only the Linux editor loads it");
    }

    static bool Disposes(Action happen)
    {
        using (KnnEngine engine = Scene.Engine())
        {
            KnnResults results = Scene.Run(engine, new KnnTick { K = 1, Objects = Scene.Line(0, 1) });
            happen();
            Expect.Equal(engine.IsDisposed, !results.IsValid);
            return engine.IsDisposed;
        }
    }
}
