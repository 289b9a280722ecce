//! Single queries through the C API, in turns with kiddo's on a built tree at each of its leaf sizes.

use std::ffi::CStr;
use std::ptr::null_mut;

use anyhow::{Result, ensure};
use knn::ffi::*;
use knn_workloads::shapes::Shape;
use knn_workloads::{SIDE, oracle};
use serde_json::json;

use crate::options::{Options, Size};
use crate::peers::{KiddoTree, Peer, PeerLibrary};
use crate::report::{Line, Report, Target};
use crate::samples::{Samples, time};
use crate::workload::{SEED, interleave};

const OBJECTS: usize = 1_000_000;
/// Each name, k, and how many objects the range holds on average.
const CASES: [(&str, usize, f64); 3] = [("nearest-1", 1, 0.0), ("nearest-8", 8, 0.0), ("in-range", 128, 10.0)];
const QUERIES: usize = 20_000;

pub fn run(options: &Options, report: &mut Report) -> Result<()> {
    let cases = Vec::from_iter(CASES.into_iter().filter(|(name, ..)| options.selects(name, 2)));
    if cases.is_empty() {
        return Ok(());
    }
    let count = options.size_or(Size { objects: OBJECTS, k: 0 }).objects;
    let scene = Shape::Uniform.scene(count, 2, SEED);
    let (objects, coordinates) = (&scene.objects, interleave(&scene));
    let places = coordinates.as_chunks().0;
    let (world, mut trees) = (World::new(places, options)?, Vec::new());
    if !options.no_peers {
        let library = PeerLibrary::build()?;
        for &leaf_size in Peer::Kiddo.leaf_sizes() {
            trees.push(KiddoTree::new(library, places, leaf_size)?);
        }
    }
    for (name, k, in_range) in cases {
        let range = (SIDE * (in_range / std::f64::consts::PI / count as f64).sqrt()) as f32;
        let (mut ours, mut theirs) = (Samples::default(), Vec::from_iter(trees.iter().map(|_| Samples::default())));
        for run in 0..options.runs_or(15) as u64 {
            let asked = interleave(&Shape::Uniform.scene(QUERIES.min(count), 2, SEED + 1 + run));
            let points = asked.as_chunks::<2>().0;
            let row = oracle::row(objects, None, [points[0][0], points[0][1], 0.0], None, k, range);
            let right: u64 = row.iter().map(|&(_, id)| u64::from(id)).sum();
            ensure!(world.ask(&points[..1], k, range)? == right, "{name}: brute force finds other ids");
            let (sum, ms) = time(|| world.ask(points, k, range));
            let (sum, ns) = (sum?, |ms: f64| 1e6 * ms / points.len() as f64);
            ours.push(ns(ms));
            for (tree, samples) in trees.iter().zip(&mut theirs) {
                let (their_sum, ms) = time(|| tree.ask(points, k, range));
                // kiddo breaks ties its own way, and may round a distance differently.
                ensure!(their_sum.abs_diff(sum) <= 4 * count as u64, "{name}: kiddo finds other ids");
                samples.push(ns(ms));
            }
        }
        let kiddo = theirs.into_iter().min_by(|a, b| a.median().total_cmp(&b.median()));
        let mut details = vec![format!("knn-tick {:.0} ns", ours.median())];
        details.extend(kiddo.iter().map(|kiddo| format!("kiddo    {:.0} ns", kiddo.median())));
        report.print(Line {
            value: kiddo.as_ref().map_or(ours.median(), |kiddo| kiddo.ratio_to(&ours)),
            unit: if kiddo.is_some() { "x as fast as kiddo" } else { " ns" }.into(),
            target: (count == OBJECTS && kiddo.is_some()).then_some(Target::AtLeast(1.0)),
            details,
            details_json: json!({ "knn-tick_ns": ours.median(), "kiddo_ns": kiddo.map(|kiddo| kiddo.median()) }),
            ..Line::blank("query-now", name.into(), Size { objects: count, k }, 2)
        })?;
    }
    Ok(())
}

/// A handle with a stored world, and its index built.
struct World(knn_handle);

fn must(status: knn_status) -> Result<()> {
    // SAFETY: the header promises a C string that is never null.
    ensure!(status == KNN_OK, "{:?}", unsafe { CStr::from_ptr(knn_last_error()) });
    Ok(())
}

impl World {
    fn new(points: &[[f32; 2]], options: &Options) -> Result<Self> {
        let (chosen, ids) = (options.config(2), Vec::from_iter(0..points.len() as u32));
        let config = knn_config {
            struct_size: size_of::<knn_config>() as u32,
            backend: chosen.backend as u32,
            instruction_set: chosen.instruction_set as u32,
            ..knn_config::default()
        };
        let (x, count) = (points.as_ptr().cast::<f32>(), ids.len() as u32);
        let updates = knn_updates {
            struct_size: size_of::<knn_updates>() as u32,
            ids: ids.as_ptr(),
            positions: knn_points { x: x.cast(), y: x.wrapping_add(1).cast(), count, stride: 8, ..Default::default() },
            ..knn_updates::default()
        };
        let (struct_size, flags) = (size_of::<knn_tick>() as u32, KNN_TICK_STORED_WORLD);
        let tick = knn_tick { struct_size, k: 1, flags, query_mode: KNN_QUERY_ISSUED, ..knn_tick::default() };
        let mut world = Self(0);
        // SAFETY: the structs and their arrays are alive, and as long as they say.
        unsafe {
            must(knn_create(&config, &mut world.0))?;
            must(knn_update_objects(world.0, &updates, null_mut()))?;
            must(knn_submit_tick(world.0, &tick, null_mut()))?;
        }
        world.ask(&points[..1], 1, 0.0).map(|_| world)
    }

    /// Returns the sum of the ids that were found.
    fn ask(&self, points: &[[f32; 2]], k: usize, max_distance: f32) -> Result<u64> {
        let (mut ids, mut distances, mut count, mut sum) = (vec![0; k], vec![0.0; k], 0, 0);
        let struct_size = size_of::<knn_query>() as u32;
        let mut query = knn_query { struct_size, k: k as u32, max_distance, ..knn_query::default() };
        for &[x, y] in points {
            query.position = [x.into(), y.into(), 0.0];
            // SAFETY: the arrays have room for k.
            must(unsafe { knn_query_now(self.0, &query, ids.as_mut_ptr(), distances.as_mut_ptr(), &mut count) })?;
            sum += ids[..count as usize].iter().map(|&id| u64::from(id)).sum::<u64>();
        }
        Ok(sum)
    }
}

impl Drop for World {
    fn drop(&mut self) {
        knn_destroy(self.0);
    }
}
