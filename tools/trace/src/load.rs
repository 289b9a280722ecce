//! Reads the input into memory, and stops as soon as it passes a limit.

use std::io::{ErrorKind, Read};

use anyhow::{Context, Result, ensure};

struct Limits {
    line_mib: usize,
    lines: usize,
    total_mib: usize,
}

/// A real line is at most some kilobytes. A report takes 64 bytes beside its text, so a file at the other two limits
/// needs about 22 GiB. A line holds one report at most, so the limit on lines bounds the reports before any is parsed.
const LIMITS: Limits = Limits { line_mib: 16, lines: 100_000_000, total_mib: 16 << 10 };

pub fn load(input: impl Read) -> Result<Vec<u8>> {
    load_within(input, &LIMITS)
}

fn load_within(mut input: impl Read, limits: &Limits) -> Result<Vec<u8>> {
    let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
    // Lines end in LF, CR or both, and UTF-16 puts a zero between the two. The larger count serves for each.
    let (mut feeds, mut returns, mut line_length) = (0, 0, 0);
    loop {
        let chunk = match input.read(&mut buffer) {
            Ok(0) => return Ok(bytes),
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            length => &buffer[..length?],
        };
        for &byte in chunk {
            match byte {
                b'\n' => (feeds, line_length) = (feeds + 1, 0),
                b'\r' => (returns, line_length) = (returns + 1, 0),
                _ => line_length += 1,
            }
            let ended = usize::max(feeds, returns);
            ensure!(
                line_length <= limits.line_mib << 20,
                "line {} is longer than the limit of {} MiB; a trace has a line for each report",
                ended + 1,
                limits.line_mib
            );
            // The zero after a line end in UTF-16 starts no line.
            ensure!(
                ended + usize::from(line_length > 1) <= limits.lines,
                "more lines than the limit of {}, as every report is held in memory; split the trace by time",
                limits.lines
            );
        }
        ensure!(
            (bytes.len() + chunk.len()).div_ceil(1 << 20) <= limits.total_mib,
            "larger than the limit of {} GiB, as it is held in memory; split the trace by time",
            limits.total_mib as f64 / 1024.0
        );
        bytes.try_reserve(chunk.len()).context("too large for this machine's memory; split the trace by time")?;
        bytes.extend_from_slice(chunk);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SMALL: Limits = Limits { line_mib: 1, lines: 5, total_mib: 3 };

    #[test]
    fn input_at_the_limits_is_loaded() {
        for text in ["ab\n".repeat(5), "ab\r\n".repeat(5), "ab\r".repeat(5), "a".repeat(1 << 20)] {
            assert!(load_within(text.as_bytes(), &SMALL).unwrap() == text.as_bytes());
        }
    }

    #[test]
    fn reading_stops_where_a_limit_is_passed() {
        let long = "a".repeat(1 << 20);
        for (start, cause) in [
            (format!("ab\r\n{long}a"), "line 2 is longer"),
            ("ab\n".repeat(6), "more lines than the limit of 5"),
            ("ab\r".repeat(5) + "ab", "more lines than the limit of 5"),
            (format!("{long}\n").repeat(3), "larger than"),
        ] {
            let mut rest = &b"unread"[..];
            let refusal =
                load_within(start.as_bytes().chain(&mut rest), &SMALL).map(drop).expect_err(cause).to_string();
            assert!(refusal.contains(cause) && rest == b"unread", "{refusal}");
        }
    }
}
