//! Reads a file of recorded positions. What the file does not settle is asked for, never guessed.
//!
//! Bytes become text (`decode`), text a table (`records`, `table`, `columns`), and its lines reports
//! (`line`, with `number`, `date`, `days`, `time`, `earth` and `names`). `doubts` and `units` warn.

mod columns;
mod date;
mod days;
mod decode;
mod doubts;
mod earth;
mod line;
mod load;
mod names;
mod number;
mod options;
mod quote;
mod records;
mod table;
#[cfg(test)]
mod tests;
pub mod time;
mod units;

use anyhow::{Result, bail};

pub use date::DateOrder;
pub use decode::encoding_named;
use doubts::doubts;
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
            Err(cause) if options.skip_bad_lines => {
                skipped_lines += 1;
                first_skipped.get_or_insert_with(|| format!("line {line}: {cause}"));
            }
            Err(cause) => bail!("line {line}: {cause} (--skip-bad-lines leaves such lines out)"),
        }
        Ok(())
    })?;
    let Some((clock, _)) = parser.clock else {
        match first_skipped {
            Some(first) => bail!("no line can be read; {first}"),
            None => bail!("the file has a header but no positions"),
        }
    };
    let names = parser.names.into_sorted(&mut reports);
    reports.sort_unstable_by_key(|report| (report.time, report.id, report.line));
    let skipped = first_skipped.map(|first| format!("lines left out: {skipped_lines}, first {first}"));
    let roles = table.columns.roles().into_iter();
    let roles = roles.map(|(role, column)| format!("{role} = {}", table.column_name(column)));
    let warnings = [skipped, parser.days.doubt(), units::doubt(&table, parser.degrees)].into_iter().flatten();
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
