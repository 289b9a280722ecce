//! The table in a file: its columns, and which of its lines are data.

use std::borrow::Cow;

use anyhow::{Context, Result, bail};

use crate::columns::Columns;
use crate::header::{self, Candidate, comment_mark};
use crate::quote::quote;
use crate::records::{Cells, Cursor, Delimiter, filled_width, is_value};
use crate::{ReadOptions, headings, units, wide};

pub struct Table<'a> {
    text: &'a str,
    comment: Option<&'a str>,
    pub delimiter: Delimiter,
    pub header: Option<Cells<'a>>,
    /// The line of units under the header.
    pub units: Option<Cells<'a>>,
    pub doubt: Option<String>,
    pub columns: Columns,
    /// The line of the header, or else of the first data.
    first_line: usize,
    width: usize,
}

impl<'a> Table<'a> {
    pub fn find(text: &'a str, options: &'a ReadOptions) -> Result<Self> {
        let candidates = header::candidates(text, options);
        let data = candidates.iter().find(|line| line.is_data());
        let header = header::find(text, &candidates, data, options);
        let header = header.as_ref();
        if let Some(data) = data.filter(|_| options.id.is_none()) {
            wide::refuse(&candidates, header, data)?;
        }
        let Some(first) = header.or(data) else {
            let mut cursor = Cursor::new(text);
            while !cursor.at_end() && cursor.line_text().is_empty() {
                cursor.skip_line();
            }
            if cursor.at_end() {
                bail!("the file is empty");
            }
            bail!(
                "no table with a time, an id, x and y in four columns; line {} starts {:?}",
                cursor.line,
                cursor.line_text().chars().take(60).collect::<String>()
            );
        };
        let width = filled_width(&first.cells);
        let columns = match header {
            Some(header) => header_columns(header, data, options),
            None => Columns::by_position(width, options),
        };
        Ok(Self {
            text,
            comment: options.comment.as_deref(),
            delimiter: first.delimiter,
            header: header.map(|header| header.cells.clone()),
            units: header.and_then(|header| units_under(text, header)),
            doubt: data
                .filter(|_| header.is_none() && !options.places_time_or_id())
                .and_then(|data| header::unused_comment_doubt(text, data, options)),
            columns: columns.with_context(|| format!("line {}", first.line))?,
            first_line: first.line,
            width,
        })
    }

    pub fn column_name(&self, column: usize) -> String {
        match &self.header {
            Some(header) => format!("{:?}", header[column]),
            None => format!("column {}", column + 1),
        }
    }

    /// Calls `visit` with each data line's number, and its cells or what is wrong with their shape.
    pub fn for_each_line(&self, mut visit: impl FnMut(usize, Result<&Cells<'a>, String>) -> Result<()>) -> Result<()> {
        let mut cursor = Cursor::new(self.text);
        let mut first_length = None;
        while !cursor.at_end() {
            let start = cursor;
            let mark = comment_mark(start.line_text(), self.comment);
            let record = cursor.record(self.delimiter);
            let is_data = || record.as_ref().is_ok_and(|cells| self.resembles_data(cells));
            if let Some(mark) = mark.filter(|_| self.comment.is_none())
                && record.as_ref().is_ok_and(|cells| self.resembles_data(cells) && self.may_start_cell(mark, cells))
            {
                bail!(
                    "line {}: {} starts with {mark}, but reads as data; give --comment '{mark}' to skip such lines \
                     or --comment none to read them",
                    start.line,
                    quote(start.line_text())
                );
            }
            if mark.is_some() || (start.line < self.first_line && !is_data()) {
                // A quote in a comment or a title opens nothing.
                cursor = start;
                cursor.skip_line();
                continue;
            }
            match record {
                Ok(cells) if filled_width(&cells) == 0 || self.is_header(&cells) => {}
                Ok(cells) if self.units.as_ref() == Some(&cells) || self.is_empty_tick(&cells) => {}
                Ok(cells) => visit(start.line, self.check_shape(&cells, &mut first_length))?,
                Err(cause) => visit(start.line, Err(cause.into()))?,
            }
        }
        Ok(())
    }

    /// Whether a comment mark could be part of the first cell: of an id, or of an error such as #N/A.
    fn may_start_cell(&self, mark: &str, cells: &[Cow<str>]) -> bool {
        let holds_text = self.columns.roles().iter().all(|&(role, column)| column > 0 || role == "id");
        let after_mark = cells[0].strip_prefix(mark).unwrap_or(&cells[0]).trim_start();
        holds_text || !(after_mark.is_empty() || is_value(after_mark))
    }

    /// True also for a damaged line, which must be reported and not taken for a title.
    fn resembles_data(&self, cells: &[Cow<str>]) -> bool {
        let has_value = |column: usize| cells.get(column).is_some_and(|cell| is_value(cell));
        let coordinates = self.columns.axes.iter().filter(|&&axis| has_value(axis)).count();
        let timed = has_value(self.columns.time);
        coordinates >= 2 || (timed && (coordinates == 1 || filled_width(cells) == self.width))
    }

    /// Files that were joined repeat their header.
    fn is_header(&self, cells: &[Cow<str>]) -> bool {
        self.header.as_ref().is_some_and(|header| {
            filled_width(cells) == self.width
                && header.iter().zip(cells).all(|(name, cell)| name.eq_ignore_ascii_case(cell))
        })
    }

    /// A simulator writes a time, with no id and no position, for a step with no object.
    fn is_empty_tick(&self, cells: &[Cow<str>]) -> bool {
        let Columns { time, id, axes, .. } = &self.columns;
        cells.len() >= self.width
            && filled_width(cells) <= self.width
            && axes.iter().chain([id]).all(|&column| cells[column].is_empty())
            && is_value(&cells[*time])
    }

    /// A line with a cell too many or too few has its values under the wrong names.
    fn check_shape<'c>(&self, cells: &'c Cells<'a>, first_length: &mut Option<usize>) -> Result<&'c Cells<'a>, String> {
        let length = cells.len();
        if length < self.width {
            return Err(format!("{length} cells, but line {} has {}", self.first_line, self.width));
        }
        let usual = length == self.width || length == *first_length.get_or_insert(length);
        if filled_width(cells) > self.width || !usual {
            return Err(format!(
                "{length} cells, but line {} has {}; put quotes around a value that holds {:?}",
                self.first_line,
                self.width,
                self.delimiter.character()
            ));
        }
        first_length.get_or_insert(length);
        Ok(cells)
    }
}

fn header_columns(header: &Candidate, data: Option<&Candidate>, options: &ReadOptions) -> Result<Columns> {
    let sample = data.filter(|data| data.delimiter == header.delimiter).map_or(&[][..], |data| &data.cells);
    Columns::from_header(&header.cells, sample, options).or_else(|refusal| {
        // A comment with an unknown name, such as "# frame walker x y", still confirms the default order.
        let mut names = header.cells.iter().enumerate();
        let confirms = names.all(|(column, name)| headings::default_position(name).is_none_or(|it| it == column));
        match header.is_comment && confirms {
            true => Columns::by_position(filled_width(&header.cells), options).map_err(|_| refusal),
            false => Err(refusal),
        }
    })
}

fn units_under<'a>(text: &'a str, header: &Candidate) -> Option<Cells<'a>> {
    let mut cursor = Cursor::new(text);
    (0..header.line).for_each(|_| cursor.skip_line());
    while !cursor.at_end() {
        let cells = cursor.record(header.delimiter).ok()?;
        if filled_width(&cells) > 0 {
            return units::are_units(&cells).then_some(cells);
        }
    }
    None
}
