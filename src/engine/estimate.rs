//! Guesses what a stored-world tick would cost on the CPU, with the kept index and with one packed from nothing.
//!
//! The figures are nanoseconds on one thread with AVX2, rounded from the benchmark's ticks on a Zen 3. Only
//! their ratios matter, and they decide only speed.

use crate::cpu::kept::Forecast;
use crate::tick::{MODEST_K, Shape};
use std::time::Duration;

const PACK_OBJECT: f32 = 28.0;
/// In a tree that fits the cache. Each takes up to three times as long in one of [`UNCACHED_OBJECTS`] or more.
const BUILD_OBJECT: f32 = 100.0;
const RELOCATE_OBJECT: f32 = 200.0;
const UNCACHED_OBJECTS: f32 = 200_000.0;
const MOVE_OBJECT: f32 = 12.0;
/// Through the tree, for a query.
const STEP: f32 = 15.0;

/// For a query, and for each neighbour in its row.
type QueryCost = [f32; 2];
/// Where queries stand as densely as objects, and share their candidates; and where they are far apart.
const PACKED_DENSE: QueryCost = [60.0, 2.5];
const PACKED_SPARSE: QueryCost = [300.0, 20.0];
const KEPT_ROW: QueryCost = [200.0, 25.0];
const KEPT_EVENTS: QueryCost = [150.0, 1.2];
/// More where k binds.
const KEPT_BAND: QueryCost = [300.0, 2.5];
const COMPARE_ROW: QueryCost = [20.0, 4.0];

/// The time with the kept index, if that is the faster.
pub fn with_kept_index(shape: &Shape, has_cap: bool, moving: usize, forecast: Forecast) -> Option<Duration> {
    let (objects, queries, k) = (shape.objects as f32, shape.queries as f32, shape.k.min(shape.objects) as f32);
    let row_len = if has_cap { forecast.row_len.unwrap_or(MODEST_K as f32).min(k) } else { k };
    let cost = |[query, neighbour]: QueryCost, len: f32| queries * (query + neighbour * len);
    let compare = if shape.changes.is_some() { cost(COMPARE_ROW, row_len) } else { 0.0 };

    let width = if shape.hides_rows() { k.min(2.0 * row_len) } else { shape.k as f32 };
    let density = (queries / objects.max(1.0)).min(1.0).sqrt();
    let search = density * cost(PACKED_DENSE, width) + (1.0 - density) * cost(PACKED_SPARSE, row_len);
    let packed = PACK_OBJECT * objects + search + compare;

    let relocating = moving as f32 * forecast.relocating;
    let misses = 1.0 + 2.0 * (objects / UNCACHED_OBJECTS).min(1.0);
    let whole_build = misses * BUILD_OBJECT * objects;
    let upkeep = MOVE_OBJECT * moving as f32 + (misses * RELOCATE_OBJECT * relocating).min(whole_build);
    let search = match shape.hides_rows() {
        // Neighbours that change leaves must be matched by id.
        true => cost(KEPT_EVENTS, row_len) + 2.0 * compare * relocating / objects.max(1.0),
        false => cost(KEPT_ROW, row_len) + compare,
    };
    let band = if shape.hides_rows() && row_len > 0.9 * k { cost(KEPT_BAND, k) } else { 0.0 };
    let kept = upkeep + search + band + STEP * forecast.steps * queries;

    // A first build pays for itself in later ticks, if it promises a clear gain.
    let (margin, build) = if forecast.has_tree { (1.0, 0.0) } else { (1.2, whole_build) };
    (margin * kept <= packed).then(|| Duration::from_nanos((kept + build) as u64))
}
