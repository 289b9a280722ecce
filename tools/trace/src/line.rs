//! Turns one line's cells into a report.

use std::borrow::Cow;

use anyhow::{Result, bail};

use crate::date::{self, DateOrder, OrderEvidence};
use crate::days::DaySpans;
use crate::names::{self, Names};
use crate::number::{self, Decimal, DecimalEvidence};
use crate::quote::quote;
use crate::table::Table;
use crate::time::{self, Clock};
use crate::{Coordinates, ReadOptions, Report, earth, headings};

/// Half of the library's limit, so that it holds after any origin inside the trace is subtracted.
const MAX_COORDINATE: f64 = 5e17;

pub struct LineParser<'a> {
    table: &'a Table<'a>,
    decimal: Decimal,
    date_order: DateOrder,
    pub degrees: bool,
    pub names: Names,
    pub days: DaySpans,
    /// The first report's clock and line. Times on two clocks cannot be put in order.
    pub clock: Option<(Clock, usize)>,
}

impl<'a> LineParser<'a> {
    /// Reads the whole table once, since any line may be the one that settles a spelling.
    pub fn new(table: &'a Table, options: &ReadOptions, mut progress: impl FnMut(usize)) -> Result<Self> {
        let (mut decimals, mut orders) = (DecimalEvidence::default(), OrderEvidence::default());
        table.for_each_line(|line, cells| {
            progress(line);
            let Ok(cells) = cells else { return Ok(()) };
            table.columns.axes.iter().for_each(|&axis| decimals.see(line, &cells[axis]));
            match time_cell(table, cells) {
                time if number::is_number(&time) => decimals.see(line, &time),
                time => orders.see(line, &time),
            }
            Ok(())
        })?;
        Ok(Self {
            table,
            decimal: options.decimal.map_or_else(|| decimals.decide(table.delimiter), Ok)?,
            date_order: options.date_order.map_or_else(|| orders.decide(), Ok)?,
            degrees: holds_degrees(table, options.coordinates)?,
            names: Names::default(),
            days: DaySpans::default(),
            clock: None,
        })
    }

    pub fn report(&mut self, line: usize, cells: &[Cow<str>]) -> Result<Report, String> {
        let columns = &self.table.columns;
        let fault = |column, cell: &str, cause: &str| {
            let name = self.table.column_name(column);
            match cell {
                "" => format!("{name} is empty"),
                _ if cell.contains('\u{fffd}') => format!(
                    "{name} is {}, with bytes that do not decode; name the file's encoding, as in \
                     --encoding cp1252",
                    quote(cell)
                ),
                _ => format!("{name} is {}, {cause}", quote(cell)),
            }
        };
        let cell = time_cell(self.table, cells);
        let (clock, time) = match number::plain(&cell, self.decimal) {
            Some(number) => time::from_number(&number).map(|time| (Clock::Number, time)),
            None => date::parse(&cell, self.date_order),
        }
        .ok_or_else(|| {
            match columns.date.filter(|&date| cell != cells[columns.time] && !date::is_date(&cells[date])) {
                Some(date) => fault(date, &cells[date], "not a date such as 2024-01-31"),
                None => {
                    fault(columns.time, &cell, "not a number below 1e20 or a time such as 2024-01-31 12:00:00+01:00")
                }
            }
        })?;
        if let Some((first, first_line)) = self.clock.filter(|(first, _)| *first != clock) {
            let cause = format!("{}, but line {first_line} has {}", clock.describe(), first.describe());
            return Err(fault(columns.time, &cell, &cause));
        }
        let mut position = [0.0; 3];
        for (coordinate, &column) in position.iter_mut().zip(&columns.axes) {
            let cell = &cells[column];
            *coordinate = match number::parse(cell, self.decimal) {
                Some(value) if value.abs() <= MAX_COORDINATE => value,
                Some(_) => return Err(fault(column, cell, "beyond the limit of 5e17")),
                None if number::is_number(cell) => {
                    return Err(fault(column, cell, "which does not fit --decimal"));
                }
                None => return Err(fault(column, cell, "not a finite number")),
            };
        }
        if self.degrees {
            position = earth::to_metres(position)?;
        }
        let id = &names::text_of(&cells[columns.id]);
        if id.is_empty() || id.contains('\u{fffd}') {
            return Err(fault(columns.id, id, "not an id"));
        }
        self.clock.get_or_insert((clock, line));
        if let (Clock::Number, Some(date)) = (clock, columns.date) {
            self.days.see(&cells[date], time);
        }
        Ok(Report { time, id: self.names.number(id), position, line })
    }
}

fn time_cell<'c>(table: &Table, cells: &'c [Cow<str>]) -> Cow<'c, str> {
    let time = &*cells[table.columns.time];
    match table.columns.date {
        // A time that is a count, or has its own date, needs none from another column.
        Some(date) if time.get(1..3).is_some_and(|start| start.contains(':')) => {
            format!("{} {time}", cells[date]).into()
        }
        _ => time.into(),
    }
}

fn holds_degrees(table: &Table, given: Option<Coordinates>) -> Result<bool> {
    let (None, Some(header)) = (given, &table.header) else {
        return Ok(given == Some(Coordinates::Degrees));
    };
    let [x, y] = [0, 1].map(|axis| &*header[table.columns.axes[axis]]);
    let is_angle = |name| headings::names_longitude(name) || headings::names_latitude(name);
    let degrees = headings::names_longitude(x) && headings::names_latitude(y);
    if !degrees && (is_angle(x) || is_angle(y)) {
        bail!(
            "x is {x:?} and y is {y:?}; for degrees --x must be the longitude and --y the latitude, \
             else give --coordinates plane"
        );
    }
    Ok(degrees)
}
