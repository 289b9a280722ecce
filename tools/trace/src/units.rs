//! Knows units when it sees them, in a column's name or in a line of their own.

use std::borrow::Cow;

use crate::records::is_value;

/// Each unit's spellings. Other words in brackets, such as "(east)", say nothing about the unit.
const LENGTHS: [&[&str]; 8] = [
    &["m", "metre", "metres", "meter", "meters"],
    &["km", "kilometres", "kilometers"],
    &["cm"],
    &["mm"],
    &["ft", "foot", "feet"],
    &["yd", "yards"],
    &["mi", "miles"],
    &["px", "pixels"],
];
pub const METRES: usize = 0;
const ANGLES: [&str; 3] = ["deg", "degree", "degrees"];
const DURATIONS: [&str; 8] = ["s", "sec", "secs", "seconds", "ms", "us", "ns", "millis"];

/// The unit of length that a name ends in, as an index into `LENGTHS`.
pub fn length(name: &str) -> Option<usize> {
    let last_word = name.rsplit(|c: char| !c.is_alphabetic()).find(|word| !word.is_empty())?.to_lowercase();
    LENGTHS.iter().position(|spellings| spellings.contains(&last_word.as_str()))
}

pub fn is_unit(word: &str) -> bool {
    LENGTHS.iter().copied().chain([&ANGLES[..], &DURATIONS]).any(|spellings| spellings.contains(&word))
}

/// Whether a line holds units. Lacking numbers is not enough, since a damaged report may lack them too.
pub fn are_units(cells: &[Cow<str>]) -> bool {
    let is_coordinate_unit = |cell: &&Cow<str>| {
        let is_angle = cell.starts_with('°') || cell.to_lowercase().split(['_', ' ']).any(|it| ANGLES.contains(&it));
        is_angle || length(cell).is_some() || cell.starts_with(['(', '['])
    };
    // A dash stands for "no unit".
    let has_only_dashes = cells.iter().all(|cell| cell.trim_matches('-').is_empty());
    has_only_dashes || cells.iter().filter(is_coordinate_unit).count() >= 2 && !cells.iter().any(|cell| is_value(cell))
}
