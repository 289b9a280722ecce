//! Writes CSV: a line for each neighbour, or for each event.

use std::io::{self, BufWriter, Write};

use crate::search::Row;

/// Excel's limit on a text inside a formula is 255 UTF-16 units.
const FORMULA_TEXT_CHARS: usize = 120;
/// Words that a spreadsheet turns into a date or a truth value, in the languages met most.
const VALUE_WORDS: &str = "true false wahr falsch vrai faux verdadero falso am pm \
    jan feb mar apr may jun jul aug sep sept oct nov dec january february march april june july \
    august september october november december mrz mär mai okt dez janv févr mars avr juin juil \
    août déc ene abr ago dic";

pub const ROW_HEADER: &str = "tick,id,rank,neighbour,distance";
pub const EVENT_HEADER: &str = "tick,id,event,neighbour";

pub struct CsvWriter<'a> {
    out: BufWriter<&'a mut dyn Write>,
    /// Each id, ready to be written.
    cells: Vec<String>,
    /// How many ids are written as formulas.
    pub protected_ids: usize,
    /// Whether any row so far held a neighbour.
    pub has_neighbours: bool,
}

impl<'a> CsvWriter<'a> {
    pub fn new(out: &'a mut dyn Write, header: &str, names: &[String], plain_ids: bool) -> io::Result<Self> {
        let mut protected_ids = 0;
        let cell = |name: &String| {
            if plain_ids || survives_spreadsheet(name) {
                return escape(name);
            }
            protected_ids += 1;
            escape(&text_formula(name))
        };
        let cells = names.iter().map(cell).collect();
        let mut out = BufWriter::with_capacity(1 << 16, out);
        // Without the mark, Excel reads UTF-8 in a legacy code page.
        if !plain_ids && !names.iter().all(|name| name.is_ascii()) {
            write!(out, "\u{feff}")?;
        }
        writeln!(out, "{header}")?;
        Ok(Self { out, cells, protected_ids, has_neighbours: false })
    }

    pub fn write_row(&mut self, tick: &str, asker: u32, row: &Row) -> io::Result<()> {
        self.has_neighbours |= row.count > 0;
        let asker = &self.cells[asker as usize];
        for (rank, (id, distance_squared)) in (1..).zip(row.neighbours()) {
            let (neighbour, distance) = (&self.cells[id as usize], distance_squared.sqrt());
            writeln!(self.out, "{tick},{asker},{rank},{neighbour},{distance}")?;
        }
        Ok(())
    }

    pub fn write_event(&mut self, tick: &str, asker: u32, event: &str, neighbour: u32) -> io::Result<()> {
        writeln!(self.out, "{tick},{},{event},{}", self.cells[asker as usize], self.cells[neighbour as usize])
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Whether a spreadsheet shows the id exactly as it is written.
fn survives_spreadsheet(id: &str) -> bool {
    if id.bytes().all(|b| b.is_ascii_digit()) {
        // From 12 digits on, Excel shows an exponent.
        return id.len() < 12 && (id == "0" || !id.starts_with('0'));
    }
    let lower = id.to_lowercase();
    let mut words = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let is_value_word = |word| VALUE_WORDS.split(' ').any(|known| known == word);
    if id.starts_with(char::is_alphabetic) {
        !words.all(is_value_word)
    } else {
        // A UUID or "7up" is text; a lone letter may be an exponent, or the T or p of a time.
        id.starts_with(|c: char| c.is_ascii_digit())
            && id.contains(|c: char| c.is_ascii_alphabetic())
            && !id.contains([':', ' '])
            && words.any(|word| !is_value_word(word) && !matches!(word, "e" | "t" | "a" | "p"))
    }
}

/// A formula whose value is the id as text, like ="007".
fn text_formula(id: &str) -> String {
    let chars = Vec::from_iter(id.chars());
    let pieces = chars.chunks(FORMULA_TEXT_CHARS).map(|piece| quoted(&String::from_iter(piece)));
    format!("={}", Vec::from_iter(pieces).join("&"))
}

/// Semicolons and tabs are quoted too, since spreadsheets in some countries split on them.
fn escape(cell: &str) -> String {
    match cell.contains([',', ';', '"']) || cell.contains(char::is_control) {
        true => quoted(cell),
        false => cell.to_owned(),
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ids_that_a_spreadsheet_would_change_are_protected() {
        let changed = "007 123456789012 1E5 1.0 3-4 1/2 2024-01-31 MAR1 1-Sep 12:30 TRUE 5% (1) $3 \
                       =1+1 +cmd -x @SUM(A1) 'a #N/A ＝1 1月2日";
        for id in changed.split(' ') {
            assert!(!survives_spreadsheet(id), "{id}");
        }
        for id in "0 367000140 orc-7 Zoë Marta 7up 550e8400-e29b-41d4 船".split(' ') {
            assert!(survives_spreadsheet(id), "{id}");
        }
    }

    #[test]
    fn a_formula_holds_any_id() {
        assert_eq!(text_formula("=\"&A1"), "=\"=\"\"&A1\"");
        assert_eq!(text_formula(&"1".repeat(121)), format!("=\"{}\"&\"1\"", "1".repeat(120)));
    }
}
