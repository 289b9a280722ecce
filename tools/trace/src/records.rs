//! Splits text into records of cells.
//!
//! The `csv` crate does not serve here: it has no runs of spaces as a delimiter, misses a quote
//! that follows a space, and lets an unclosed quote swallow the rest of the file without an error.

use std::borrow::Cow;

use clap::ValueEnum;

use crate::{date, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Delimiter {
    Tab,
    Semicolon,
    Comma,
    Pipe,
    /// Any run of spaces and tabs
    Space,
}

impl Delimiter {
    pub fn character(self) -> char {
        match self {
            Self::Tab => '\t',
            Self::Semicolon => ';',
            Self::Comma => ',',
            Self::Pipe => '|',
            Self::Space => ' ',
        }
    }

    fn ends_cell(self, c: char) -> bool {
        c == self.character() || is_line_end(c) || (self == Self::Space && c == '\t')
    }

    fn skip_padding(self, text: &str) -> &str {
        text.trim_start_matches(|c| c == ' ' || (c == '\t' && self != Self::Tab))
    }
}

pub type Cells<'a> = Vec<Cow<'a, str>>;

/// A place in the text: always the start of a line.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    rest: &'a str,
    pub line: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1 }
    }

    pub fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn line_text(&self) -> &'a str {
        trim(&self.rest[..self.line_length()])
    }

    pub fn skip_line(&mut self) {
        let end = &self.rest[self.line_length()..];
        self.rest = end.strip_prefix("\r\n").or(end.get(1..)).unwrap_or("");
        self.line += 1;
    }

    fn line_length(&self) -> usize {
        self.rest.find(is_line_end).unwrap_or(self.rest.len())
    }

    /// Reads one record, which spans lines where a quoted cell does. A failure skips one line.
    pub fn record(&mut self, delimiter: Delimiter) -> Result<Cells<'a>, &'static str> {
        let split = split(self.rest.trim_start_matches('\u{feff}'), delimiter);
        if let Ok((_, rest)) = split {
            let taken = &self.rest[..self.rest.len() - rest.len()];
            if taken.contains(is_line_end) {
                self.line += taken.replace("\r\n", "\n").matches(is_line_end).count();
            }
            self.rest = rest;
        }
        self.skip_line();
        split.map(|(cells, _)| cells)
    }
}

fn is_line_end(c: char) -> bool {
    c == '\n' || c == '\r'
}

/// Also drops what exports leave around a cell: NUL padding, DOS's end mark, a joined file's BOM.
fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\x1a' | '\u{feff}'))
}

/// Returns the first record's cells, and the text from its line end on.
fn split(mut rest: &str, delimiter: Delimiter) -> Result<(Cells<'_>, &str), &'static str> {
    let mut cells = Vec::new();
    loop {
        rest = delimiter.skip_padding(rest);
        if let Some(inside) = rest.strip_prefix('"') {
            let length = quoted_length(inside).ok_or("a quote opens and never closes")?;
            cells.push(match trim(&inside[..length]) {
                cell if cell.contains('"') => cell.replace("\"\"", "\"").into(),
                cell => cell.into(),
            });
            rest = &inside[length + 1..];
            if delimiter != Delimiter::Space {
                rest = delimiter.skip_padding(rest);
            }
            if rest.starts_with(|c| !delimiter.ends_cell(c)) {
                return Err("text follows a closing quote; write a quote inside quotes twice");
            }
        } else {
            let length = rest.find(|c| delimiter.ends_cell(c)).unwrap_or(rest.len());
            if length > 0 || delimiter != Delimiter::Space {
                cells.push(trim(&rest[..length]).into());
            }
            rest = &rest[length..];
        }
        if rest.is_empty() || rest.starts_with(is_line_end) {
            return Ok((cells, rest));
        }
        rest = &rest[1..];
    }
}

/// Up to the quote that closes `inside`.
pub fn quoted_length(inside: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += inside[at..].find('"')?;
        if !inside[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The number of cells, without the empty ones at the end.
pub fn filled_width(cells: &[Cow<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// Whether a cell is a number or a time.
pub fn is_value(cell: &str) -> bool {
    number::is_number(cell) || date::is_date(cell)
}
