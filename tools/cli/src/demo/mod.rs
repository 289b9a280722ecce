//! `knn-tick demo`: the paper's moving workloads, or a game server's scene, timed and checked.

mod picture;
mod server;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum, value_parser};
use knn::Points;
use knn_workloads::moving::{DEFAULT_HOTSPOTS, RoadNetwork, World};
use serde_json::json;

use crate::output::Output;
use crate::progress::{Progress, say};
use crate::search::{Row, SearchOptions, Submitter, object_count, overlap};
use crate::summary::{Summary, counted, grouped, print_json};
use crate::verify;
use picture::Panel;

#[derive(Args)]
pub struct Options {
    /// How many objects move; each asks for its neighbours every tick. Takes 250k and 1M
    #[arg(short = 'n', long, value_name = "N", default_value = "200k", value_parser = object_count)]
    objects: u32,
    /// How many ticks to run
    #[arg(long, value_name = "N", default_value_t = 30, value_parser = value_parser!(u32).range(1..))]
    ticks: u32,
    /// How the objects move [default: each in turn, or roads with --roads]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    workload: Vec<Workload>,
    /// Run a game server's scene instead: a few players among objects that mostly stand still. It has its own size,
    /// range and k
    #[arg(long, value_name = "NAME", value_parser = server::scene_names())]
    #[arg(conflicts_with_all = ["objects", "workload", "roads", "hotspots", "dimensions", "k", "max_distance"])]
    scene: Option<String>,
    /// Take the roads from STEM.cnode (id x y) and STEM.cedge (id from to), instead of generating them
    #[arg(long, value_name = "STEM")]
    roads: Option<PathBuf>,
    /// How many hotspots there are
    #[arg(long, value_name = "N", default_value_t = DEFAULT_HOTSPOTS as u32, value_parser = value_parser!(u32).range(1..=1_000_000))]
    hotspots: u32,
    /// 2 or 3; roads are 2D only
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = value_parser!(u8).range(2..=3))]
    dimensions: u8,
    /// The same seed gives the same movement
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Rows of each tick to compare with brute force: a number, or "all"
    #[arg(long, value_name = "ROWS", default_value = "32", value_parser = verify::row_count)]
    check: usize,
    /// Draw the last tick's objects and some of their neighbour links, as a PNG
    #[arg(long, value_name = "FILE", value_parser = png_path)]
    picture: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Show no progress
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    pub search: SearchOptions,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Workload {
    Uniform,
    Hotspots,
    Roads,
}

impl Workload {
    fn name(self) -> &'static str {
        match self {
            Self::Uniform => "uniform",
            Self::Hotspots => "hotspots",
            Self::Roads => "roads",
        }
    }
}

/// The extension also keeps the picture from replacing a file of roads.
fn png_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_png = Path::new(text).extension().is_some_and(|end| end.eq_ignore_ascii_case("png"));
    is_png.then(|| text.into()).ok_or("the picture is a PNG, so its name must end in .png")
}

impl Options {
    fn workloads(&self) -> Result<Vec<Workload>> {
        let chosen = match (&self.workload[..], &self.roads, self.dimensions) {
            ([], Some(_), _) => vec![Workload::Roads],
            ([], None, 2) => Workload::value_variants().to_vec(),
            ([], None, _) => vec![Workload::Uniform, Workload::Hotspots],
            (named, ..) => named.to_vec(),
        };
        match chosen.contains(&Workload::Roads) {
            true if self.dimensions == 3 => bail!("roads are 2D; leave out --dimensions 3"),
            false if self.roads.is_some() => bail!("--roads needs roads among --workload"),
            _ => Ok(chosen),
        }
    }

    fn world(&self, workload: Workload, network: &RoadNetwork) -> World {
        let (count, dimensions) = (self.objects as usize, self.dimensions.into());
        match workload {
            Workload::Uniform => World::uniform(count, dimensions, self.seed),
            Workload::Hotspots => World::hotspots(count, dimensions, self.hotspots as usize, self.seed),
            Workload::Roads => World::roads(count, network.clone(), self.seed),
        }
    }
}

pub fn run(options: &Options) -> Result<()> {
    match &options.scene {
        Some(name) => server::run(options, name)?,
        None => run_workloads(options)?,
    }
    if cfg!(debug_assertions) && !options.quiet {
        say("note: this is a debug build; build with --release for full speed");
    }
    Ok(())
}

fn run_workloads(options: &Options) -> Result<()> {
    let workloads = options.workloads()?;
    let network = match &options.roads {
        Some(stem) => RoadNetwork::load(stem)?,
        None => RoadNetwork::generated(options.seed),
    };
    let picture = options.picture.as_deref().map(|path| Output::create(path, &[])).transpose()?;
    let mut progress = Progress::new(options.quiet);
    let (mut runs, mut panels) = (Vec::new(), Vec::new());
    for workload in workloads {
        let (summary, panel) = run_workload(options, workload, &network, &mut progress)?;
        runs.push((workload, summary));
        panels.extend(panel);
    }
    drop(progress);
    if let Some(mut picture) = picture {
        picture::write(&panels, picture.writer()).context("cannot write the picture")?;
        picture.finish()?;
    }
    if options.json {
        let runs = runs.iter().map(|(workload, summary)| {
            let own = json!({
                "workload": workload.name(),
                "objects": options.objects,
                "dimensions": options.dimensions,
                "seed": options.seed,
            });
            summary.json(own, &options.search)
        });
        print_json(&json!({ "runs": Vec::from_iter(runs) }))?;
    } else {
        print_table(options, &runs)?;
    }
    Ok(())
}

fn run_workload(
    options: &Options,
    workload: Workload,
    network: &RoadNetwork,
    progress: &mut Progress,
) -> Result<(Summary, Option<Panel>)> {
    let (name, objects, ticks) = (workload.name(), options.objects as usize, options.ticks as usize);
    let mut summary = Summary::new(&options.search);
    let engine = options.search.engine(options.dimensions.into(), options.objects)?;
    let mut world = options.world(workload, network);
    let (mut samples, mut drawn_rows) = (Vec::new(), Vec::new());
    let mut unsubmitted = 1..=ticks;
    let submit = |submitter: &mut Submitter| {
        let Some(tick) = unsubmitted.next() else {
            return Ok(None);
        };
        if tick > 1 {
            world.advance();
        }
        submitter.submit(&options.search.tick(Points::columns(&world.positions().columns())))?;
        Ok(Some(tick))
    };
    overlap(&engine, submit, |tick, results, measured| {
        progress.show(format_args!("{name}: tick {tick} of {ticks}"));
        summary.record(objects, measured);
        let rows = |wanted| verify::sample(objects, wanted, tick).map(|query| Row::of(&results, query));
        samples.push(Vec::from_iter(rows(options.check)));
        if tick == ticks && options.picture.is_some() {
            drawn_rows.extend(rows(picture::askers(objects, options.search.k)));
        }
        Ok(())
    })?;
    let panel = options.picture.is_some().then(|| Panel::draw(world.positions(), &drawn_rows));
    drop(world);

    // Brute force would take cores from the timed ticks, so the same movement runs again for it.
    let mut world = options.world(workload, network);
    for (tick, rows) in (1..).zip(&samples).take_while(|(_, rows)| !rows.is_empty()) {
        for row in rows {
            progress.show(format_args!("{name}: checking tick {tick} of {ticks}"));
            verify::row(row, world.positions(), None, &options.search)
                .with_context(|| format!("{name}, tick {tick}"))?;
            summary.rows_checked += 1;
        }
        world.advance();
    }
    Ok((summary, panel))
}

fn print_table(options: &Options, runs: &[(Workload, Summary)]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let within = options.search.max_distance.map_or(String::new(), |cap| format!(" within {cap}"));
    writeln!(
        out,
        "{} moving in {}D for {}. Every tick, each finds its {} nearest{within}.",
        counted(options.objects.into(), "object"),
        options.dimensions,
        counted(options.ticks.into(), "tick"),
        options.search.k,
    )?;
    let hardware = Vec::from_iter(runs.iter().map(|(_, summary)| summary.hardware()));
    if hardware.iter().all(|text| *text == hardware[0]) {
        writeln!(out, "Ran {}", hardware[0])?;
    } else {
        for ((workload, _), text) in runs.iter().zip(&hardware) {
            writeln!(out, "Ran {} {text}", workload.name())?;
        }
    }
    writeln!(out, "\nworkload      tick p50      tick p99   queries a second")?;
    for (workload, summary) in runs {
        let (p50, p99) = (summary.percentile_ms(50), summary.percentile_ms(99));
        let rate = grouped(summary.queries_per_second());
        writeln!(out, "{:8} {p50:10.2} ms {p99:10.2} ms {rate:>18}", workload.name())?;
    }
    let checked = runs.iter().map(|(_, summary)| summary.rows_checked).sum();
    writeln!(out, "\n{}", verify::verdict(checked))?;
    if let Some(path) = &options.picture {
        writeln!(out, "Drew the last tick in {}.", path.display())?;
    }
    Ok(())
}
