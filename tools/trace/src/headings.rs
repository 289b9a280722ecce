//! What a heading, the name of a column, says that the column holds.
//!
//! A usual name is one from a list. A longer name is a key word among others, such as `vehicle_x` or `PersID`.

use std::borrow::Cow;
use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use crate::{ReadOptions, units};

pub const TIME: &[&str] = &[
    "tick",
    "time",
    "t",
    "frame",
    "step",
    "timestamp",
    "ts",
    "datetime",
    "basedatetime",
    "timestep",
    "frameid",
    "framenumber",
    "frameno",
    "tickid",
    "ticknumber",
    "timeutc",
    "timestamputc",
    "datetimeutc",
    "timems",
    "timestampms",
    "times",
    "seconds",
    "epoch",
];
pub const DATE: &[&str] = &["date", "day"];
pub const ID: &[&str] = &[
    "id",
    "objectid",
    "entityid",
    "agentid",
    "trackid",
    "playerid",
    "unitid",
    "vehicleid",
    "personid",
    "pedestrianid",
    "pedid",
    "actorid",
    "deviceid",
    "mmsi",
    "icao24",
    "uid",
    "uuid",
    "guid",
];
pub const NAME: &[&str] = &["object", "entity", "agent", "track", "player", "unit", "vehicle", "actor", "name"];
pub const X: &[&str] = &["x", "posx", "xpos", "positionx", "xposition", "locationx", "easting"];
pub const Y: &[&str] = &["y", "posy", "ypos", "positiony", "yposition", "locationy", "northing"];
pub const Z: &[&str] = &["z", "posz", "zpos", "positionz", "zposition", "locationz"];
pub const LONGITUDE: &[&str] = &["lon", "long", "lng", "longitude"];
pub const LATITUDE: &[&str] = &["lat", "latitude"];

/// Words that change nothing about what a column holds.
const FILLERS: &str = "pos position location loc coord coordinate center centre local global world \
    no nr num number index idx in utc";
/// A longer name with one of these words is some other time, id or vector than the object's own.
const OTHER_QUANTITIES: &str = "v vel velocity speed acc accel acceleration force rot rotation quat angle \
    orientation heading dir direction gaze gyro mag size scale extent min max delta diff offset err error std var \
    start end first last prev next origin dest destination target goal arrival departure wait waiting travel \
    duration lane edge road link route team group class type category scene map zone cell session recording run \
    game match event message row record parent leader preceding following";
/// What else may stand before "id" with no break, as in PERSID.
const ID_OWNERS: [&str; 8] = ["pers", "veh", "car", "obj", "ship", "vessel", "user", "node"];

/// A name without its case, punctuation or a unit in brackets: "Pos_X (m)" is "posx".
pub fn key(name: &str) -> String {
    let name: String = name.nfkc().flat_map(char::to_lowercase).collect();
    let before_unit = name.split(['(', '[']).find(|part| !part.is_empty()).unwrap_or("");
    before_unit.chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The words before any bracket, in lower case: "PersID" is "pers" and "id", and "x1" is "x" and "1".
fn words(name: &str) -> Vec<String> {
    let chars = Vec::from_iter(name.nfkc().take_while(|c| !matches!(c, '(' | '[')));
    let mut spaced = String::new();
    for (at, &c) in chars.iter().enumerate() {
        let before = chars[at.saturating_sub(1)];
        let starts_word = before.is_lowercase() || chars.get(at + 1).is_some_and(|next| next.is_lowercase());
        if c.is_uppercase() && starts_word || c.is_numeric() != before.is_numeric() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// The words that tell one column from another: no fillers, and no unit at the end.
fn telling_words(name: &str) -> Option<Vec<String>> {
    let mut words = words(name);
    if words.len() > 1 && words.last().is_some_and(|word| units::is_unit(word)) {
        words.pop();
    }
    words.retain(|word| !is_among(FILLERS, word));
    (!words.iter().any(|word| is_among(OTHER_QUANTITIES, word))).then_some(words)
}

pub fn is_longer_time(name: &str) -> bool {
    telling_words(name).is_some_and(|words| words.last().is_some_and(|last| TIME.contains(&last.as_str())))
}

pub fn is_longer_id(name: &str) -> bool {
    let Some(words) = telling_words(name) else { return false };
    let Some((last, before)) = words.split_last() else { return false };
    let is_id = [ID, NAME, &["identifier"]].concat().contains(&last.as_str()) && (before.is_empty() || last != "name")
        || last.strip_suffix("id").is_some_and(|owner| ID_OWNERS.contains(&owner));
    is_id && !before.iter().any(|word| TIME.contains(&word.as_str()))
}

/// Whose coordinate on `axis` a name is: "ball" for `ball_x`, and "" for `x/m`.
pub fn axis_owner(name: &str, axis: &[&str]) -> Option<String> {
    let mut words = telling_words(name)?;
    let ends = [words.len().checked_sub(1)?, 0];
    words.remove(ends.into_iter().find(|&end| axis.contains(&words[end].as_str()))?);
    Some(words.join(" "))
}

pub fn is_usual(name: &str, usual: &[&str]) -> bool {
    usual.contains(&key(name).as_str())
}

pub fn names_time(name: &str) -> bool {
    is_usual(name, TIME) || is_usual(name, DATE) || is_longer_time(name)
}

pub fn names_id(name: &str) -> bool {
    is_usual(name, ID) || is_usual(name, NAME) || is_longer_id(name)
}

fn names_angle(name: &str, usual: &[&str]) -> bool {
    let is_word = |text| is_usual(text, usual);
    is_word(name) || name.split(|c: char| !c.is_alphabetic()).any(is_word) || axis_owner(name, usual).is_some()
}

pub fn names_longitude(name: &str) -> bool {
    names_angle(name, LONGITUDE)
}

pub fn names_latitude(name: &str) -> bool {
    names_angle(name, LATITUDE)
}

/// Where such a column stands in a file with no header: 0 for the time, then the id, x, y and z.
pub fn default_position(name: &str) -> Option<usize> {
    let on = |axis: &[&str], angle: &[&str]| axis_owner(name, &[axis, angle].concat()).is_some();
    [names_time(name), names_id(name), on(X, LONGITUDE), on(Y, LATITUDE), on(Z, &[])].iter().position(|&is| is)
}

/// How many cells are usual names, or names that a flag gives.
pub fn usual_names(cells: &[Cow<str>], options: &ReadOptions) -> usize {
    let flags = [&options.time, &options.date, &options.id, &options.x, &options.y, &options.z];
    let named = flags.into_iter().flatten().filter(|flag| flag.parse::<usize>().is_err());
    let usual = [TIME, DATE, ID, NAME, X, Y, Z, LONGITUDE, LATITUDE].concat();
    let known: Vec<String> = named.map(|flag| key(flag)).chain(usual.into_iter().map(key)).collect();
    cells.iter().filter(|cell| known.contains(&key(cell))).count()
}

/// As `usual_names`, with longer names too. Those count once for each role, since many columns may end in "id".
pub fn known_names(cells: &[Cow<str>], options: &ReadOptions) -> usize {
    let roles = HashSet::<usize>::from_iter(cells.iter().filter_map(|cell| default_position(cell)));
    usual_names(cells, options).max(roles.len())
}
