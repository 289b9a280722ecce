//! What was read as written, but may not be what its author meant.

use crate::quote::quote;
use crate::table::Table;
use crate::time::{self, Clock};
use crate::{Report, names, units};

pub fn doubts(reports: &[Report], names: &[String], clock: Clock) -> Vec<String> {
    let mut doubts = Vec::new();
    let pairs = || reports.iter().zip(&reports[1..]);
    let mut clashes = pairs().filter(|(a, b)| (a.time, a.id) == (b.time, b.id) && a.position != b.position);
    if let Some((a, b)) = clashes.next() {
        doubts.push(format!(
            "lines {} and {} put {} in two places at one time; the later line wins ({} in all)",
            a.line,
            b.line,
            quote(&names[a.id as usize]),
            clashes.count() + 1
        ));
    }
    if let Some((a, b)) = names::lookalikes(names) {
        doubts.push(format!("ids are text, so {} and {} are two objects", quote(a), quote(b)));
    }
    if clock == Clock::TimeOfDay && pairs().any(|(a, b)| b.time - a.time > 12 * 3600 * time::UNIT) {
        doubts.push("the times count as one day; if they pass midnight, give --date".into());
    }
    doubts
}

/// Axes in different units, such as "x (m)" beside "z (ft)".
pub fn mixed_units(table: &Table, degrees: bool) -> Option<String> {
    let header = table.header.as_ref()?;
    let unit_line = table.units.as_ref().filter(|units| units.len() == header.len());
    let mut axes = table.columns.axes.iter().filter_map(|&axis| {
        let name = match unit_line.filter(|units| !units[axis].is_empty()) {
            Some(units) => format!("{} {}", header[axis], units[axis]),
            None => header[axis].to_string(),
        };
        Some((quote(&name), units::length(&name)?))
    });
    if degrees {
        let (name, _) = axes.find(|(_, unit)| *unit != units::METRES)?;
        return Some(format!("{name} is read as it stands, but beside degrees a height counts as metres"));
    }
    let (first, first_unit) = axes.next()?;
    let (other, _) = axes.find(|(_, unit)| *unit != first_unit)?;
    Some(format!("{first} and {other} are read as they stand, but distances need one unit on every axis"))
}
