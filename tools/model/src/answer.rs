//! A fetched tick as an owned value.

use std::fmt::Debug;

/// `None` is a null pointer.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Answer {
    pub tick: u64,
    pub k: u32,
    pub query_count: u32,
    pub skipped_objects: u32,
    pub skipped_queries: u32,
    pub askers: Option<Vec<u32>>,
    pub rows: Option<Vec<Row>>,
    pub events: Option<Vec<Events>>,
}

/// Padding included.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub count: u32,
    pub ids: Vec<u32>,
    pub distance_bits: Option<Vec<u32>>,
}

/// An immediate query's row, and whether it was cut.
pub type Found = (Row, Option<bool>);

/// One row's enter and leave lists.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Events {
    pub restarted: u8,
    pub entered: Vec<u32>,
    pub left: Vec<u32>,
}

impl Answer {
    /// The error names the first difference.
    pub fn must_equal(&self, right: &Self) -> Result<(), String> {
        let counts = |of: &Self| (of.tick, of.k, of.query_count, of.skipped_objects, of.skipped_queries);
        same("(tick, k, query_count, skipped_objects, skipped_queries)", &counts(self), &counts(right))?;
        same_by_row("asker", &self.askers, &right.askers)?;
        same_by_row("neighbours", &self.rows, &right.rows)?;
        same_by_row("events", &self.events, &right.events)
    }
}

pub(crate) fn same<T: PartialEq + Debug>(what: &str, found: &T, right: &T) -> Result<(), String> {
    if found == right { Ok(()) } else { Err(format!("{what}:\n  found    {found:?}\n  expected {right:?}")) }
}

fn same_by_row<T: PartialEq + Debug>(what: &str, found: &Option<Vec<T>>, right: &Option<Vec<T>>) -> Result<(), String> {
    same(&format!("rows with {what}"), &found.as_ref().map(Vec::len), &right.as_ref().map(Vec::len))?;
    let mut pairs = found.iter().flatten().zip(right.iter().flatten()).enumerate();
    match pairs.find(|(_, (found, right))| found != right) {
        Some((row, (found, right))) => same(&format!("{what} of row {row}"), found, right),
        None => Ok(()),
    }
}
