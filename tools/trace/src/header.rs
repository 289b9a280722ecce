//! Finds the header and the first data among the lines at the top of a file.

use std::borrow::Cow;

use clap::ValueEnum;

use crate::headings::{default_position, known_names, usual_names};
use crate::records::{Cells, Cursor, Delimiter, filled_width, is_value};
use crate::{ReadOptions, units};

/// How many lines from the top may hold the header or the first data.
const SEARCHED_LINES: usize = 1000;
/// A comment with one of these is a sentence about the columns, not a list of them.
const PROSE: [&str; 9] = ["and", "are", "is", "the", "of", "per", "for", "with", "each"];
const COMMENT_MARKS: [&str; 4] = ["#", "//", "%", "```"];

/// One line, split one way.
#[derive(Clone)]
pub struct Candidate<'a> {
    pub line: usize,
    pub is_comment: bool,
    pub delimiter: Delimiter,
    pub cells: Cells<'a>,
}

impl Candidate<'_> {
    pub fn is_data(&self) -> bool {
        !self.is_comment && self.values() >= 3
    }

    fn values(&self) -> usize {
        self.cells.iter().filter(|cell| is_value(cell)).count()
    }
}

pub fn comment_mark<'a>(line: &str, given: Option<&'a str>) -> Option<&'a str> {
    match given {
        Some("none") => None,
        Some(mark) => line.starts_with(mark).then_some(mark),
        None => COMMENT_MARKS.into_iter().find(|mark| line.starts_with(mark)),
    }
}

/// Every way to split the lines at the top into four cells or more.
pub fn candidates<'a>(text: &'a str, options: &ReadOptions) -> Vec<Candidate<'a>> {
    let mut cursor = Cursor::new(text);
    let declared = cursor.line_text().strip_prefix("sep=").and_then(|mark| mark.chars().next());
    let allowed = |delimiter: &&Delimiter| match options.delimiter {
        Some(given) => **delimiter == given,
        None => declared.is_none_or(|mark| mark == delimiter.character()),
    };
    let mut found = Vec::new();
    while !cursor.at_end() && cursor.line <= SEARCHED_LINES {
        let mark = comment_mark(cursor.line_text(), options.comment.as_deref());
        for &delimiter in Delimiter::value_variants().iter().filter(allowed) {
            let Ok(mut cells) = { cursor }.record(delimiter) else {
                continue;
            };
            if delimiter == Delimiter::Space && mark.is_some_and(|mark| cells[0] == mark) {
                cells.remove(0);
            }
            if filled_width(&cells) >= 4 {
                let is_comment = mark.is_some();
                found.push(Candidate { line: cursor.line, is_comment, delimiter, cells });
                // Spaces inside the cells of a delimited line delimit nothing.
                break;
            }
        }
        cursor.skip_line();
    }
    found
}

/// The line that best names the data's columns.
pub fn find<'a>(
    text: &'a str,
    candidates: &[Candidate<'a>],
    data: Option<&Candidate>,
    options: &ReadOptions,
) -> Option<Candidate<'a>> {
    let is_as_wide = |names: &Cells| {
        data.is_none_or(|data| (filled_width(&data.cells)..=data.cells.len()).contains(&filled_width(names)))
    };
    let has_delimiter = |line: &Candidate| data.is_none_or(|data| data.delimiter == line.delimiter);
    let is_above = |line: &Candidate| data.is_none_or(|data| line.line < data.line);
    let is_header = |line: &&Candidate| {
        let is_aligned = is_above(line) && has_delimiter(line);
        let known = || known_names(&line.cells, options);
        match line.is_comment {
            true => is_aligned && is_as_wide(&line.cells) && known() >= 3,
            false if usual_names(&line.cells, options) >= 3 => true,
            false => is_aligned && (known() >= 3 || is_as_wide(&line.cells) && line.values() == 0),
        }
    };
    let mut headers = Vec::from_iter(candidates.iter().filter(|line| line.values() < 3).filter(is_header).cloned());
    if let Some(data) = data {
        let commented = commented_names(text, data, options).into_iter();
        headers.extend(commented.filter(|comment| is_as_wide(&comment.cells)));
    }
    // Reversed, so that the first of several equal headers wins.
    headers.into_iter().rev().max_by_key(|line| {
        let known = known_names(&line.cells, options);
        let is_sure = !line.is_comment && usual_names(&line.cells, options) >= 3;
        (is_sure, has_delimiter(line) && is_as_wide(&line.cells) && known >= 3, known, !line.is_comment)
    })
}

/// Each way to read a comment above the data as names. People type these, so their spacing need not be the data's.
fn commented_names<'a>(text: &'a str, data: &Candidate, options: &ReadOptions) -> Vec<Candidate<'a>> {
    let (mut cursor, mut found) = (Cursor::new(text), Vec::new());
    while cursor.line < data.line {
        let line = cursor.line_text();
        if let Some(mark) = comment_mark(line, options.comment.as_deref()) {
            let names = line.trim_start_matches(|c| mark.contains(c));
            // After a label, as in "# columns: id frame x y".
            let labelled = names.split_once([':', '=']).map(|(_, names)| names);
            for cells in labelled.into_iter().chain([names]).flat_map(ways_to_split) {
                if known_names(&cells, options) >= 3 && !cells.iter().any(|cell| PROSE.contains(&&**cell)) {
                    found.push(Candidate { line: cursor.line, is_comment: true, delimiter: data.delimiter, cells });
                }
            }
        }
        cursor.skip_line();
    }
    found
}

fn ways_to_split(names: &str) -> Vec<Cells<'_>> {
    let split = |&delimiter: &Delimiter| Cursor::new(names).record(delimiter).ok();
    let mut ways = Vec::from_iter(Delimiter::value_variants().iter().filter_map(split));
    // Columns lined up with spaces, whose names may hold single ones.
    ways.push(names.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(Cow::from).collect());
    ways.push(words_with_units(names));
    ways
}

/// Splits at any delimiter, but keeps "x (m)", "x / m" and "x in m" whole.
fn words_with_units(names: &str) -> Cells<'_> {
    let mut cells = Cells::new();
    for word in names.split([' ', '\t', ',', ';', '|']).filter(|word| !matches!(*word, "" | "and")) {
        let is_open =
            |name: &str| name.ends_with('/') || name.matches(['(', '[']).count() > name.matches([')', ']']).count();
        let is_unit = word.starts_with(['(', '[', '/']) || word == "in" || units::is_unit(word);
        match cells.last_mut() {
            Some(name) if is_unit || is_open(name) => *name = format!("{name} {word}").into(),
            _ => cells.push(word.into()),
        }
    }
    cells
}

/// For a file with no header: warns of a comment that does not fit the data, but names columns in another order.
pub fn unused_comment_doubt(text: &str, data: &Candidate, options: &ReadOptions) -> Option<String> {
    let is_reordered = |comment: &Candidate| {
        let positions = Vec::from_iter(comment.cells.iter().filter_map(|name| default_position(name)));
        positions.len() * 2 > comment.cells.len() && !positions.is_sorted()
    };
    let comment = commented_names(text, data, options).into_iter().find(is_reordered)?;
    Some(format!(
        "line {} has {} names for {} columns, so it is no header, and the columns are read as time, id, x, y; if that \
         is wrong, number them with --time, --id, --x and --y",
        comment.line,
        filled_width(&comment.cells),
        filled_width(&data.cells)
    ))
}
