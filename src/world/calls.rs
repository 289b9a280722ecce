//! Checks what a call sends, and turns it into records.

use super::record::*;
use crate::error::{Result, ensure, error};
use crate::memory::Strided;
use crate::tick::checks::{AXIS_NAMES, check_distance, check_lengths, check_limit, count_of};
use crate::tick::{MAX_K, MAX_OBJECTS, NO_ID, Points, Queries, QueryFilters, Updates};

/// Checks everything that takes no pass over the arrays.
pub fn count_updates(updates: &Updates, dimensions: usize) -> Result<usize> {
    let count = count_of("positions", &updates.positions, ("ids", Some(updates.ids)), dimensions)?;
    check_lengths("positions", count, [("layers", updates.layers), ("spaces", updates.spaces)])?;
    Ok(count)
}

/// The same.
pub fn count_queries(queries: &Queries, dimensions: usize) -> Result<usize> {
    let count = queries.askers.len();
    check_limit("count", count, MAX_OBJECTS)?;
    if let Some(positions) = &queries.positions {
        count_of("positions", positions, ("askers", Some(queries.askers)), dimensions)?;
    }
    let QueryFilters { ks, max_distances, masks, spaces } = queries.filters;
    let arrays = [("ks", ks), ("max_distances", max_distances), ("masks", masks), ("spaces", spaces)];
    check_lengths("askers", count, arrays)?;
    Ok(count)
}

/// `None` for an entry that is skipped.
#[inline]
pub fn update(updates: &Updates, at: usize, dimensions: usize) -> Result<Option<Record>> {
    let id = updates.ids.get(at);
    ensure!(id != NO_ID, InvalidArgument, "ids[{at}] is {NO_ID} (KNN_NO_ID), which no object may have");
    let position = match position(&updates.positions, at, dimensions) {
        Ok(position) => position,
        Err(_) if updates.skip_invalid_positions => return Ok(None),
        Err((axis, value)) => {
            return Err(error!(
                InvalidArgument,
                "positions.{axis}[{at}] is {value}, for id {id}; a coordinate must be finite \
                 (KNN_UPDATE_SKIP_INVALID_POSITIONS ignores such entries)"
            ));
        }
    };
    let mut record = Record { position, fields: PRESENT | POSITION, ..Record::absent(id) };
    record.give(LAYERS, word(updates.layers, at));
    record.give(SPACE, word(updates.spaces, at));
    Ok(Some(record))
}

#[inline]
pub fn query(queries: &Queries, at: usize, dimensions: usize) -> Result<Record> {
    let asker = queries.askers.get(at);
    ensure!(asker != NO_ID, InvalidArgument, "askers[{at}] is {NO_ID} (KNN_NO_ID), which no asker may have");
    let mut record = Record { fields: PRESENT | AFRESH, ..Record::absent(asker) };
    if let Some(positions) = &queries.positions {
        record.position = position(positions, at, dimensions).map_err(|(axis, value)| {
            error!(InvalidArgument, "positions.{axis}[{at}] is {value}, for asker {asker}; a coordinate must be finite")
        })?;
        record.fields |= POSITION;
    }
    let QueryFilters { ks, max_distances, masks, spaces } = queries.filters;
    for (field, array) in [(K, ks), (MAX_DISTANCE, max_distances), (MASK, masks), (SPACE, spaces)] {
        record.give(field, word(array, at));
    }
    let k = record.words[K];
    ensure!(k <= MAX_K, InvalidArgument, "ks[{at}] is {k}; it must be at most {MAX_K}");
    check_distance(format_args!("max_distances[{at}]"), f32::from_bits(record.words[MAX_DISTANCE]))?;
    Ok(record)
}

#[inline]
fn word(array: Option<Strided>, at: usize) -> Option<u32> {
    array.map(|array| array.get(at))
}

/// The error is the name and the value of a coordinate that is not finite.
#[inline]
fn position(points: &Points, at: usize, dimensions: usize) -> std::result::Result<[f64; 3], (char, f64)> {
    let mut position = [0.0; 3];
    for axis in 0..dimensions {
        position[axis] = points.coordinate(axis, at);
        if !position[axis].is_finite() {
            return Err((AXIS_NAMES[axis], position[axis]));
        }
    }
    Ok(position)
}
