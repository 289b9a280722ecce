//! Recognises the wide layout, with a line for each time and columns for each object. No option can read it.

use std::collections::HashSet;

use anyhow::{Result, bail};

use crate::header::Candidate;
use crate::headings::{self, LONGITUDE, X};
use crate::records::is_value;

pub fn refuse(candidates: &[Candidate], header: Option<&Candidate>, data: &Candidate) -> Result<()> {
    // Text could be an id under a name that is not known.
    let has_text = !data.cells.iter().all(|cell| cell.is_empty() || is_value(cell) || cell.eq_ignore_ascii_case("nan"));
    if has_text || header.is_some_and(|header| header.cells.iter().any(|name| headings::names_id(name))) {
        return Ok(());
    }
    let mut above = candidates.iter().take_while(|line| line.line < data.line);
    if let Some(line) = header.filter(|header| repeats_x(header)).or(above.find(|line| spans_columns(line, data))) {
        bail!(
            "line {}: the table is wide, with a pair of columns (x and y) for each object; reshape it to a line for \
             each object at each time, with the columns time, id, x and y",
            line.line
        );
    }
    Ok(())
}

/// As in "x1,y1,x2,y2", "red_x,red_y,blue_x,blue_y" and "x,y,x,y".
fn repeats_x(header: &Candidate) -> bool {
    [X, LONGITUDE].into_iter().any(|axis| {
        let columns = header.cells.iter().filter_map(|name| Some((name, headings::axis_owner(name, axis)?)));
        let (names, owners): (Vec<_>, HashSet<_>) = columns.unzip();
        owners.len() > 1 || names.windows(2).any(|pair| pair[0] == pair[1])
    })
}

/// As in "time,red,,blue,", where each name stands over two or three columns.
fn spans_columns(line: &Candidate, data: &Candidate) -> bool {
    let is_named = |column: usize| line.cells.get(column).is_some_and(|name| !name.is_empty());
    let Some(first) = (1..data.cells.len()).find(|&column| is_named(column) && !is_named(column + 1)) else {
        return false;
    };
    let repeats = |span: usize| {
        first + 2 * span <= data.cells.len() && (0..2 * span).all(|at| is_named(first + at) == (at % span == 0))
    };
    (repeats(2) || repeats(3)) && line.cells[..first].iter().any(|name| headings::names_time(name))
}
