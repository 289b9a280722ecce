//! A game server's tick, in turns with a kept uniform grid at each of several cell sizes. Every list is compared.

use anyhow::{Context, Result, ensure};
use knn::Results;
use knn_workloads::server::Scene;
use serde_json::json;

use crate::options::{Options, Size};
use crate::peers::{Grid, PeerLibrary};
use crate::plots::bars::{self, Bar, Group};
use crate::plots::{Heading, short};
use crate::report::{Line, Report, Target};
use crate::samples::{Samples, time};
use crate::served::{Served, ServedTick};

/// For each of [`Scene::PLAIN`].
const TARGETS: [f64; 8] = [1.0, 1.5, 2.0, 2.0, 2.0, 4.0, 2.0, 1.0];
const VARIED_TARGET: f64 = 1.5;
/// With this many players, the target holds on two threads too.
const MANY_PLAYERS: usize = 2_000;
/// As shares of the range.
const CELL_SIZES: [f32; 4] = [0.25, 0.5, 1.0, 2.0];
const WARM_UP_TICKS: usize = 10;

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    let library = (!options.no_peers).then(PeerLibrary::build).transpose()?;
    let (mut groups, mut set) = (Vec::new(), options.config(2).instruction_set);
    let varied = Scene::VARIED.into_iter().map(|scene| (scene, VARIED_TARGET));
    for (scene, target) in Scene::PLAIN.into_iter().zip(TARGETS).chain(varied) {
        let targeted = if scene.players >= MANY_PLAYERS { vec![1, 2] } else { vec![1] };
        for threads in options.threads.map_or(targeted.clone(), |threads| vec![threads.get()]) {
            let case = format!("{}-{threads}t", scene.name);
            if !options.selects(&case, scene.dimensions) {
                continue;
            }
            let measured = measure(options.scene_or(scene), threads, library, options).context(case.clone())?;
            let has_target = measured.scene == scene && targeted.contains(&threads) && library.is_some();
            if threads == 1 && Scene::PLAIN.contains(&scene) {
                groups.extend(measured.chart_group());
                set = measured.ours.engine.stats().instruction_set;
            }
            report.print(measured.line(case, has_target.then_some(Target::AtLeast(target))))?;
        }
    }
    let heading = Heading {
        title: "A server's tick, as a share of a uniform grid's".into(),
        note: format!("Apply what moved, and list who entered and left each player's view. Medians; {set}, 1 thread."),
    };
    let folder = options.plots.as_ref().filter(|_| !groups.is_empty());
    folder.map_or(Ok(()), |folder| bars::write(folder, "server", &heading, &groups))
}

struct Measured {
    scene: Scene,
    ours: Served,
    our_ms: Samples,
    /// The fastest cell size, and its times.
    grid: Option<(f32, Samples)>,
}

fn measure(scene: Scene, threads: u32, library: Option<PeerLibrary>, options: &Options) -> Result<Measured> {
    let mut config = options.config(scene.dimensions);
    config.threads = threads;
    let (mut ours, mut our_ms, mut grids) = (Served::new(&config, scene)?, Samples::default(), Vec::new());
    for (library, cell) in library.into_iter().flat_map(|library| CELL_SIZES.map(|cell| (library, cell))) {
        grids.push((Grid::new(library, &scene, cell * scene.range, threads as usize)?, cell, Samples::default()));
    }
    for tick in 0..WARM_UP_TICKS + options.runs_or(if scene.objects > 200_000 { 40 } else { 120 }) {
        let ServedTick { batch, results, ms } = ours.tick()?;
        let keep = |samples: &mut Samples, ms| (tick >= WARM_UP_TICKS).then(|| samples.push(ms));
        keep(&mut our_ms, ms);
        for (grid, _, samples) in &mut grids {
            keep(samples, time(|| grid.tick(&batch)).1);
        }
        match grids.get_mut(tick % CELL_SIZES.len()) {
            Some((grid, ..)) => compare(&scene, &results, grid)?,
            None => ours.check(&results)?,
        }
    }
    let grid = grids.into_iter().map(|(_, cell, ms)| (cell, ms)).min_by(|a, b| a.1.median().total_cmp(&b.1.median()));
    Ok(Measured { scene, ours, our_ms, grid })
}

fn compare(scene: &Scene, results: &Results, grid: &mut Grid) -> Result<()> {
    let sorted = |mut ids: Vec<u32>| {
        ids.sort_unstable();
        ids
    };
    for player in 0..scene.players {
        let ours = [results.entered(player), results.left(player)].map(|ids| sorted(ids.to_vec()));
        let theirs = grid.lists(player).map(|list| sorted(list.iter().map(|&index| scene.id(index)).collect()));
        ensure!(ours == theirs, "tick {}, player {player}: the lists are {ours:?}, not {theirs:?}", results.tick());
    }
    Ok(())
}

impl Measured {
    fn line(&self, case: String, target: Option<Target>) -> Line {
        let (Self { scene, ours, our_ms, grid }, stats) = (self, self.ours.engine.stats());
        let (value, unit) = match grid {
            Some((_, grid_ms)) => (grid_ms.ratio_to(our_ms), "x as fast as the grid"),
            None => (our_ms.median(), " ms"),
        };
        let mut details = vec![format!(
            "knn-tick {}, {:.1} MB; {} of {} ticks kept the index",
            our_ms.text(),
            stats.memory_bytes as f64 / 1e6,
            ours.kept_ticks,
            stats.tick
        )];
        details.extend(grid.iter().map(|(cell, ms)| format!("grid     {}, with cells of {cell} ranges", ms.text())));
        let grid = grid.as_ref().map(|(cell, ms)| json!({ "cell": cell, "tick": ms.json() }));
        let ours = json!({ "tick": our_ms.json(), "kept_ticks": ours.kept_ticks, "memory_bytes": stats.memory_bytes });
        let size = Size { objects: scene.objects, k: scene.k as usize };
        let (unit, details_json) = (unit.into(), json!({ "knn-tick": ours, "grid": grid }));
        Line { value, unit, target, details, details_json, ..Line::blank("server", case, size, scene.dimensions) }
    }

    fn chart_group(&self) -> Option<Group> {
        let (Scene { name, objects, players, moving, .. }, (_, grid_ms)) = (self.scene, self.grid.as_ref()?);
        let text = |ms: f64| format!("{ms:.*} ms", (1.0 - ms.log10().floor()).max(0.0) as usize);
        let lead = grid_ms.ratio_to(&self.our_ms);
        let ours = format!("{}, {lead:.1}x as fast", text(self.our_ms.median()));
        let [objects, players] = [objects, players].map(|count| short(count as f64));
        Some(Group {
            title: format!("{name}: {objects} objects, {players} players, {}% moving", (100.0 * moving) as f32),
            bars: vec![
                Bar { name: "knn-tick", value: 1.0 / lead, text: ours },
                Bar { name: "grid", value: 1.0, text: text(grid_ms.median()) },
            ],
        })
    }
}
