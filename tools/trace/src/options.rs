//! The flags that say how to read a file.

use clap::{Args, ValueEnum, builder::NonEmptyStringValueParser};
use encoding_rs::Encoding;

use crate::date::DateOrder;
use crate::decode::encoding_named;
use crate::number::Decimal;
use crate::records::Delimiter;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Coordinates {
    /// One unit on every axis; distances come out in that unit
    Plane,
    /// x is longitude, y latitude and z height in metres; distances come out in metres
    Degrees,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Reading (found from the file unless given)")]
pub struct ReadOptions {
    /// The column of ticks or times: a name in the header, or a number from 1
    #[arg(long, value_name = "COLUMN")]
    pub time: Option<String>,
    /// The column of dates, where --time holds only the time of day, or "none" to ignore it
    #[arg(long, value_name = "COLUMN")]
    pub date: Option<String>,
    /// The column of ids, which may be any text
    #[arg(long, value_name = "COLUMN")]
    pub id: Option<String>,
    /// The column of x or longitude
    #[arg(long, value_name = "COLUMN")]
    pub x: Option<String>,
    /// The column of y or latitude
    #[arg(long, value_name = "COLUMN")]
    pub y: Option<String>,
    /// The column of z, or "none" to ignore it
    #[arg(long, value_name = "COLUMN")]
    pub z: Option<String>,
    /// What x and y measure [default: degrees if the header says longitude and latitude]
    #[arg(long, value_name = "KIND")]
    pub coordinates: Option<Coordinates>,
    /// What separates the cells
    #[arg(long)]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The encoding of a file with no byte-order mark, such as cp1252 or cp932 [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = encoding_named)]
    pub encoding: Option<&'static Encoding>,
    /// What starts a comment line, or "none" [default: #, // and %]
    #[arg(long, value_name = "MARK", value_parser = NonEmptyStringValueParser::new())]
    pub comment: Option<String>,
    /// Leave out and count the lines that cannot be read, instead of stopping at the first
    #[arg(long)]
    pub skip_bad_lines: bool,
}

impl ReadOptions {
    /// If so, the order of the columns is the user's choice, and needs no second guess.
    pub(crate) fn places_time_or_id(&self) -> bool {
        self.time.is_some() || self.id.is_some()
    }
}
