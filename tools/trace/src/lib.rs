//! Reads a file of recorded positions. What the file does not settle is asked for, never guessed.
//!
//! Bytes (`load`) become text (`decode`), text a table (`records`, `header`, `headings`, `units`, `columns`, `wide`,
//! `table`), and its lines reports (`line`, with `number`, `date`, `time`, `earth` and `names`). `doubts`, `days` and
//! `swapped` warn.

mod columns;
mod date;
mod days;
mod decode;
mod doubts;
mod earth;
mod header;
mod headings;
mod line;
mod load;
mod names;
mod number;
mod options;
mod quote;
mod records;
mod swapped;
mod table;
#[cfg(test)]
mod tests;
pub mod time;
mod units;
mod wide;

use anyhow::{Result, bail};

pub use date::DateOrder;
pub use decode::encoding_named;
use doubts::{doubts, mixed_units};
use line::LineParser;
pub use load::load;
pub use number::Decimal;
pub use options::{Coordinates, ReadOptions};
pub use records::Delimiter;
use table::Table;
use time::{Clock, Time};

/// Where one object was at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    pub time: Time,
    /// An index into `Trace::names`.
    pub id: u32,
    /// z is 0 in 2D.
    pub position: [f64; 3],
    pub line: usize,
}

#[derive(Debug)]
pub struct Trace {
    /// At least one, by time, then id, then line.
    pub reports: Vec<Report>,
    pub names: Vec<String>,
    pub clock: Clock,
    pub dimensions: usize,
    /// The file gave degrees, and positions are metres from the Earth's centre.
    pub from_degrees: bool,
    /// Which column was read as what.
    pub columns: String,
    pub skipped_lines: usize,
    pub warnings: Vec<String>,
}

/// `progress` hears the number of each line, in each of two passes.
pub fn read(bytes: &[u8], options: &ReadOptions, mut progress: impl FnMut(usize)) -> Result<Trace> {
    let text = decode::decode(bytes, options.encoding)?;
    let table = Table::find(&text, options)?;
    let mut parser = LineParser::new(&table, options, &mut progress)?;
    let mut reports = Vec::new();
    let (mut skipped_lines, mut first_skipped) = (0, None);
    table.for_each_line(|line, cells| {
        progress(line);
        match cells.and_then(|cells| parser.report(line, cells)) {
            Ok(report) => reports.push(report),
            Err(cause) => {
                skipped_lines += 1;
                first_skipped.get_or_insert_with(|| format!("line {line}: {cause}"));
            }
        }
        // Skipping is worth suggesting only once some line has been read.
        match &first_skipped {
            Some(first) if !options.skip_bad_lines && !reports.is_empty() => {
                bail!("{first} (--skip-bad-lines leaves such lines out)")
            }
            _ => Ok(()),
        }
    })?;
    let is_order_assumed = table.header.is_none() && !options.places_time_or_id();
    let Some((clock, _)) = parser.clock else {
        match first_skipped {
            Some(first) if is_order_assumed => bail!(
                "no line can be read as time, id, x, y; {first} (for another order, number the columns with --time, \
                 --id, --x and --y)"
            ),
            Some(first) => bail!("no line can be read; {first}"),
            None => bail!("the file has a header but no positions"),
        }
    };
    let names = parser.names.into_sorted(&mut reports);
    reports.sort_unstable_by_key(|report| (report.time, report.id, report.line));
    let skipped = first_skipped.map(|first| format!("lines left out: {skipped_lines}, first {first}"));
    let roles = table.columns.roles().into_iter();
    let roles = roles.map(|(role, column)| format!("{role} = {}", table.column_name(column)));
    let swapped = is_order_assumed.then(|| swapped::doubt(&reports, &names)).flatten();
    let warnings = [skipped, table.doubt.clone(), swapped, parser.days.doubt(), mixed_units(&table, parser.degrees)];
    let warnings = warnings.into_iter().flatten();
    Ok(Trace {
        warnings: warnings.chain(doubts(&reports, &names, clock)).collect(),
        reports,
        names,
        clock,
        dimensions: if parser.degrees { 3 } else { table.columns.axes.len() },
        from_degrees: parser.degrees,
        columns: roles.collect::<Vec<_>>().join(", "),
        skipped_lines,
    })
}
