//! `knn-tick demo --scene`: a game server's ticks, timed and checked.

use std::io::{self, Write};

use anyhow::{Context, Result};
use clap::builder::PossibleValuesParser;
use knn_workloads::server::{Scene, Server};
use knn_workloads::visible::VisibleSet;
use serde_json::json;

use super::Options;
use super::picture::{self, Panel};
use crate::output::Output;
use crate::progress::Progress;
use crate::search::Measured;
use crate::summary::{Summary, counted, print_json};
use crate::verify::{self, Mismatch};

pub fn scene_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Scene::all().map(|scene| scene.name))
}

pub fn run(options: &Options, name: &str) -> Result<()> {
    let scene = Scene::all().find(|scene| scene.name == name).context("there is no such scene")?;
    let picture = options.picture.as_deref().map(|path| Output::create(path, &[])).transpose()?;
    let (engine, mut server) = (options.search.engine(scene.dimensions, 0)?, Server::new(scene, options.seed));
    let (mut summary, mut progress) = (Summary::new(&options.search), Progress::new(options.quiet));
    let checked = Vec::from_iter(verify::sample(scene.players, options.check, 0));
    let (mut lists, mut first_sees, mut events) = (Vec::new(), Vec::new(), 0);
    // Tick 0 adds the objects, and is not timed.
    for tick in 0..=options.ticks {
        progress.show(format_args!("{name}: tick {tick} of {}", options.ticks));
        let (results, time) = knn_serving::serve(&engine, &scene, &server.next_batch())?;
        if tick > 0 {
            summary.record(scene.players, Measured { time, stats: engine.stats() });
            events += results.lists().map_or(0, |lists| lists.entered.len() + lists.left.len());
        }
        first_sees.retain(|id| !results.left(0).contains(id));
        first_sees.extend(results.entered(0));
        lists.push(Vec::from_iter(checked.iter().map(|&row| [results.entered(row), results.left(row)].map(Vec::from))));
    }
    if let Some(mut picture) = picture {
        let seen = Vec::from_iter(first_sees.iter().map(|&id| scene.index(id) as usize));
        picture::write(&[Panel::of_server(&server, &seen)], picture.writer()).context("cannot write the picture")?;
        picture.finish()?;
    }

    // Brute force would empty the caches between the timed ticks, so the same movement runs again for it.
    let (mut server, mut seen) = (Server::new(scene, options.seed), vec![VisibleSet::default(); checked.len()]);
    for (tick, lists) in lists.iter().enumerate().take_while(|_| !checked.is_empty()) {
        progress.show(format_args!("{name}: checking tick {tick} of {}", options.ticks));
        server.next_batch();
        for ((&player, seen), [entered, left]) in checked.iter().zip(&mut seen).zip(lists) {
            let compared = server.events(player as u32, seen).compare(entered, left);
            compared.map_err(|difference| Mismatch(format!("{name}, tick {tick}, player {player}: {difference}")))?;
            summary.rows_checked += 1;
        }
    }
    drop(progress);
    if !options.json {
        return Ok(print_text(options, &scene, &summary, events)?);
    }
    let Scene { objects, players, dimensions, .. } = scene;
    let own = json!({
        "scene": name, "objects": objects, "players": players, "dimensions": dimensions, "seed": options.seed,
        "events": events,
    });
    let mut run = summary.json(own, &options.search);
    (run["k"], run["max_distance"]) = (scene.k.into(), scene.range.into());
    Ok(print_json(&json!({ "runs": [run] }))?)
}

fn print_text(options: &Options, scene: &Scene, summary: &Summary, events: usize) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{} among {} for {}, with {}% moving. Every tick, each player learns who came within {} and who left.",
        counted(scene.players as u64, "player"),
        counted(scene.objects as u64, "object"),
        counted(options.ticks.into(), "tick"),
        (100.0 * scene.moving) as f32,
        scene.range,
    )?;
    writeln!(out, "Ran {}", summary.hardware())?;
    let (p50, p99, events) = (summary.percentile_ms(50), summary.percentile_ms(99), events / summary.ticks());
    writeln!(out, "\nscene           tick p50      tick p99   events a tick")?;
    writeln!(out, "{:10} {p50:10.3} ms {p99:10.3} ms {events:>15}", scene.name)?;
    writeln!(out, "\n{}", verify::verdict(summary.rows_checked))?;
    options.picture.iter().try_for_each(|path| writeln!(out, "Drew the last tick in {}.", path.display()))
}
