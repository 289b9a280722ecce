//! The checks of counts, lengths and distances that configs, ticks, updates and queries share.

use super::{MAX_OBJECTS, Points};
use crate::error::{Error, Result, ensure, error};
use crate::memory::Strided;
use std::fmt::Display;

pub const AXIS_NAMES: [char; 3] = ['x', 'y', 'z'];

pub fn check_limit(field: impl Display, value: usize, limit: u32) -> Result<()> {
    ensure!(value <= limit as usize, Limit, "{field} is {value}; the limit is {limit}");
    Ok(())
}

pub fn count_of(field: &str, points: &Points, ids: (&str, Option<Strided>), dimensions: usize) -> Result<usize> {
    let count = points.len();
    check_limit(format_args!("{field}.count"), count, MAX_OBJECTS)?;
    for (axis, name) in points.axes[..dimensions].iter().zip(AXIS_NAMES) {
        let len = axis.len();
        ensure!(len == count, InvalidArgument, "{field}.{name} has {len} values, but {field}.x has {count}");
    }
    check_lengths(field, count, [ids])?;
    Ok(count)
}

/// Each of the named arrays that is given has one value for each of `count` things.
pub fn check_lengths<const N: usize>(things: &str, count: usize, arrays: [(&str, Option<Strided>); N]) -> Result<()> {
    for (name, array) in arrays {
        let len = array.map_or(count, |array| array.len());
        ensure!(len == count, InvalidArgument, "{name} has {len} values for {count} {things}");
    }
    Ok(())
}

#[inline]
pub fn check_distance(field: impl Display, value: f32) -> Result<()> {
    if value >= 0.0 { Ok(()) } else { Err(invalid_distance(field, value)) }
}

/// Refuses a call whose entries could never fit, before anything is freed for it.
pub fn check_could_fit(count: usize, bytes_each: usize, limit: u64) -> Result<()> {
    let need = count as u64 * bytes_each as u64;
    ensure!(need <= limit, Limit, "{count} entries need more than {need} bytes, but memory_limit_bytes is {limit}");
    Ok(())
}

pub fn invalid_distance(field: impl Display, value: f32) -> Error {
    error!(InvalidArgument, "{field} is {value:?}; it must be positive, or 0 for no cap")
}
