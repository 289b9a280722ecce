//! Checks a tick's values and copies them into an [`Input`], in one pass on the caller's thread.

use super::checks::{AXIS_NAMES, invalid_distance};
use super::shape::issued_without_world;
use super::{Asking, Input, MAX_COORDINATE, NO_ID, PackedPoints, Points, QueryFilters, Shape, Tick};
use crate::error::{Error, Result, error};
use crate::memory::Strided;
use crate::simd::{Simd, Vectors, vectorized, with_simd};

/// Points copied at a time, so that interleaved input is still in L1 for its later axes.
const CHUNK: usize = 512;

/// `input` has been fitted to the tick's shape.
pub fn stage(vectors: Vectors, tick: &Tick, input: &mut Input) -> Result<()> {
    with_simd!(vectors, simd => stage_with(simd, tick, input))
}

fn stage_with<S: Simd>(simd: S, tick: &Tick, input: &mut Input) -> Result<()> {
    let Shape { dimensions, objects, queries, .. } = input.shape;
    input.max_distance_squared = squared_cap(tick.max_distance);

    copy_points(simd, "objects", &tick.objects, tick, dimensions, &mut input.objects)?;
    if let Some(ids) = tick.ids
        && let Some(at) = copy_words(simd, ids, &mut input.objects.ids, NO_ID)
    {
        return Err(error!(InvalidArgument, "ids[{at}] is {NO_ID} (KNN_NO_ID), which no object may have"));
    }
    input.skipped_queries = match tick.asking {
        Asking::All => input.objects.skipped,
        Asking::Subset(indices) => {
            if let Some(at) = copy_words(simd, indices, &mut input.query_indices, objects as u32) {
                let index = input.query_indices[at];
                return Err(error!(InvalidArgument, "query_indices[{at}] is {index}, but objects.count is {objects}"));
            }
            let suspects = if input.objects.skipped > 0 { queries } else { 0 };
            (0..suspects).filter(|&query| input.is_query_skipped(query)).count()
        }
        Asking::Points(points, ids) => {
            copy_points(simd, "query_points", &points, tick, dimensions, &mut input.query_points)?;
            if let Some(ids) = ids {
                ids.read(0, &mut input.query_points.ids, |id: u32| id);
            }
            input.query_points.skipped
        }
        Asking::Issued => return Err(issued_without_world()),
    };
    stage_filters(simd, tick, input)
}

/// The largest d2 within a distance, of which zero is no cap. Always finite.
#[inline(always)]
pub fn squared_cap(distance: f32) -> f32 {
    if distance == 0.0 { f32::MAX } else { (distance * distance).min(f32::MAX) }
}

fn stage_filters<S: Simd>(simd: S, tick: &Tick, input: &mut Input) -> Result<()> {
    let QueryFilters { ks, max_distances, masks, spaces } = tick.filters;
    if let Some(layers) = tick.layers {
        copy_bits(simd, layers, &mut input.objects.layers);
    }
    input.space_range = tick.spaces.map_or([0; 2], |spaces| copy_range(simd, spaces, &mut input.objects.spaces));
    if let Some(spaces) = spaces {
        copy_bits(simd, spaces, &mut input.query_spaces);
    }
    input.mask = masks.map_or(tick.mask_bits(), |masks| copy_bits(simd, masks, &mut input.query_masks));
    if let Some(ks) = ks
        && let Some(at) = copy_words(simd, ks, &mut input.query_ks, tick.k + 1)
    {
        return Err(error!(InvalidArgument, "query_ks[{at}] is {}, but k is {}", input.query_ks[at], tick.k));
    }
    if let Some(distances) = max_distances
        && let Some(at) = copy_caps(simd, distances, &mut input.query_caps, input.max_distance_squared)
    {
        return Err(invalid_distance(format_args!("query_max_distances[{at}]"), distances.get(at)));
    }
    Ok(())
}

/// Returns the place of the first distance that is negative or NaN.
fn copy_caps<S: Simd>(simd: S, from: Strided, to: &mut [f32], tick_cap: f32) -> Option<usize> {
    let is_valid = |distance: f32| distance >= 0.0;
    let all_valid = vectorized!(simd, {
        let mut all_valid = true;
        from.read(0, to, |distance: f32| {
            all_valid &= is_valid(distance);
            squared_cap(distance).min(tick_cap)
        });
        all_valid
    });
    if all_valid { None } else { (0..to.len()).find(|&at| !is_valid(from.get(at))) }
}

/// Returns all the words, or-ed together.
fn copy_bits<S: Simd>(simd: S, from: Strided, to: &mut [u32]) -> u32 {
    vectorized!(simd, {
        let mut bits = 0;
        from.read(0, to, |word: u32| {
            bits |= word;
            word
        });
        bits
    })
}

/// Returns the lowest and the highest word, or zeros if there are none.
fn copy_range<S: Simd>(simd: S, from: Strided, to: &mut [u32]) -> [u32; 2] {
    vectorized!(simd, {
        let (mut lowest, mut highest) = (u32::MAX, 0);
        from.read(0, to, |word: u32| {
            (lowest, highest) = (lowest.min(word), highest.max(word));
            word
        });
        [lowest.min(highest), highest]
    })
}

/// Returns the place of the first word that is not below `bound`.
fn copy_words<S: Simd>(simd: S, from: Strided, to: &mut [u32], bound: u32) -> Option<usize> {
    let [_, largest] = copy_range(simd, from, to);
    if largest < bound { None } else { to.iter().position(|&word| word >= bound) }
}

/// Orders as the absolute value does, with infinity and NaN above every finite number.
#[inline(always)]
fn magnitude(value: f32) -> u32 {
    value.abs().to_bits()
}

fn copy_points<S: Simd>(
    simd: S,
    field: &str,
    from: &Points,
    tick: &Tick,
    dimensions: usize,
    to: &mut PackedPoints,
) -> Result<()> {
    let limit = magnitude(MAX_COORDINATE);
    for first in (0..from.len()).step_by(CHUNK) {
        let chunk = first..from.len().min(first + CHUNK);
        let mut largest = 0;
        for axis in 0..dimensions {
            let out = &mut to.axes[axis][chunk.clone()];
            largest = largest.max(copy_axis(simd, from.axes[axis], first, tick.origin[axis], out));
        }
        if largest <= limit {
            continue;
        }
        for index in chunk {
            if let Some(axis) = (0..dimensions).find(|&axis| magnitude(to.axes[axis][index]) > limit) {
                if !tick.skip_invalid_positions {
                    return Err(invalid_position(field, from, axis, index));
                }
                to.axes[0][index] = f32::NAN;
                to.skipped += 1;
            }
        }
    }
    Ok(())
}

/// Returns the largest [`magnitude`] written.
fn copy_axis<S: Simd>(simd: S, from: Strided, first: usize, origin: f64, to: &mut [f32]) -> u32 {
    vectorized!(simd, {
        let mut largest = 0;
        let mut noted = |value: f32| {
            largest = largest.max(magnitude(value));
            value
        };
        if from.width() == size_of::<f64>() {
            from.read(first, to, |value: f64| noted((value - origin) as f32));
        } else if origin == 0.0 {
            from.read(first, to, noted);
        } else {
            from.read(first, to, |value: f32| noted((f64::from(value) - origin) as f32));
        }
        largest
    })
}

fn invalid_position(field: &str, points: &Points, axis: usize, index: usize) -> Error {
    let describe = |value: &dyn std::fmt::Debug| {
        error!(
            InvalidArgument,
            "{field}.{}[{index}] is {value:?}; a coordinate must be finite and within {MAX_COORDINATE:e} of the origin \
             (KNN_TICK_SKIP_INVALID_POSITIONS leaves such points out)",
            AXIS_NAMES[axis]
        )
    };
    let from = points.axes[axis];
    if from.width() == size_of::<f64>() { describe(&from.get::<f64>(index)) } else { describe(&from.get::<f32>(index)) }
}
