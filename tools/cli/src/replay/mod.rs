//! `knn-tick replay`: read a trace (`knn_trace`), cut it into ticks (`ticks`), run them (`player`), and
//! write their rows (`csv`) and enter and leave events (`events`). `pace` suggests a tick length.

mod csv;
mod events;
mod origin;
mod pace;
mod player;
mod ticks;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use knn_trace::{ReadOptions, Trace};
use same_file::Handle;
use serde_json::json;

use crate::output::{Output, is_closed_pipe};
use crate::progress::{Progress, say};
use crate::search::SearchOptions;
use crate::summary::{Summary, counted, grouped, print_json};
use crate::verify;
use csv::{CsvWriter, EVENT_HEADER, ROW_HEADER};
use events::{EntryOptions, Events};
use origin::Origin;
use player::Player;
use ticks::{TickLength, Ticks};

#[derive(Args)]
pub struct Options {
    /// A table of tick or time, id, x, y and perhaps z; "-" reads standard input
    file: PathBuf,
    /// Write the CSV here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write who enters and leaves each object's visible set, as CSV
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    #[command(flatten)]
    entry: EntryOptions,
    /// Cut times into ticks this long: 30s, 50ms or 2min for dates, a plain number for plain numbers
    /// [default: each distinct time is a tick]
    #[arg(long, value_name = "LENGTH", allow_negative_numbers = true)]
    tick_length: Option<TickLength>,
    /// Keep an object where it last reported for this many more ticks, or "forever"
    #[arg(long, value_name = "TICKS", default_value = "0", value_parser = ticks::persistence)]
    persist: u64,
    /// Rows of each tick to compare with brute force, with their events: a number, or "all"
    #[arg(long, value_name = "ROWS", default_value = "0", value_parser = verify::row_count)]
    check: usize,
    /// Write every id as it is, for programs. Otherwise an id that a spreadsheet would change, such
    /// as 007, is written ="007"
    #[arg(long)]
    plain_ids: bool,
    /// Print a summary as JSON; the CSV is then written only with --output
    #[arg(long)]
    json: bool,
    /// Show no progress and no summary, only warnings
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Options {
    fn rows_path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    fn prints_events(&self) -> bool {
        self.events.as_deref().is_some_and(|path| path == "-")
    }

    /// For the rows, and for any events.
    fn create_outputs(&self, input: &[Handle]) -> Result<(Output, Option<Output>)> {
        let is_stdout_taken = self.json || self.rows_path() == "-";
        ensure!(
            !(is_stdout_taken && self.prints_events()),
            "standard output already takes the {}; give --events a file",
            if self.json { "JSON" } else { "rows" }
        );
        let rows = match self.json && self.rows_path() == "-" {
            true => Output::Stream(Box::new(io::sink())),
            false => Output::create(self.rows_path(), input)?,
        };
        let Some(path) = &self.events else { return Ok((rows, None)) };
        let events = Output::create(path, input)?;
        let collide = events.replaces_same_file(&rows)
            || is_stdout_taken && events.replaces_stdout()
            || self.prints_events() && rows.replaces_stdout();
        ensure!(!collide, "the events need a file of their own, but {} takes other output too", path.display());
        Ok((rows, Some(events)))
    }
}

pub fn run(options: &Options) -> Result<()> {
    let (input, source) = match options.file.to_str() {
        Some("-") => (Handle::stdin(), "standard input".into()),
        _ => (Handle::from_path(&options.file), options.file.display().to_string()),
    };
    let input = [input.with_context(|| format!("cannot read {source}"))?];
    let entry = options.entry.entry(options.search.k)?;
    let (mut output, mut event_output) = options.create_outputs(&input)?;
    let has_file = output.is_file() || event_output.as_ref().is_some_and(Output::is_file);
    let trace = read(&input[0], options).context(source)?;
    let ticks = Ticks::new(&trace, options.tick_length, options.persist)?;
    let mut summary = Summary::new(&options.search);
    let engine = options.search.engine(trace.dimensions, 0)?;
    let origin = Origin::amid(&trace);
    if !options.quiet {
        describe_reading(&trace, &origin);
    }
    trace.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));

    let writer = |out, header| CsvWriter::new(out, header, &trace.names, options.plain_ids);
    let mut rows = writer(output.writer(), ROW_HEADER)?;
    let event_csv = event_output.as_mut().map(|output| writer(output.writer(), EVENT_HEADER)).transpose()?;
    let mut events = event_csv.map(|csv| Events::new(csv, entry, trace.names.len()));
    let protected_ids = rows.protected_ids;
    // Progress would garble lines that go to the same terminal.
    let prints_csv = !options.json && (options.rows_path() == "-" || options.prints_events());
    let progress = Progress::new(options.quiet || prints_csv && io::stdout().is_terminal());
    let player = Player { options, trace: &trace, origin: &origin, engine: &engine };
    let played = player.run(ticks, &mut summary, progress, &mut rows, events.as_mut());
    let has_neighbours = rows.has_neighbours;
    let event_count = events.as_ref().map(|events| events.written);
    played
        .and_then(|()| rows.finish().context("cannot write the rows"))
        .and_then(|()| events.map_or(Ok(()), Events::finish).context("cannot write the events"))
        // A closed pipe counts as success only if nothing else was wanted.
        .map_err(|error| match has_file && is_closed_pipe(&error) {
            true => anyhow!("a pipe was closed before the last tick, so no file was written"),
            false => error,
        })?;
    output.finish()?;
    event_output.map_or(Ok(()), Output::finish)?;

    if summary.ticks() == 1 && trace.reports.len() > trace.names.len() {
        say("warning: all reports fall in one tick; check the time column and --tick-length");
    }
    if options.json {
        let own = json!({
            "reports": trace.reports.len(),
            "objects": trace.names.len(),
            "dimensions": trace.dimensions,
            "coordinates": if trace.from_degrees { "degrees" } else { "plane" },
            "max_rounding": origin.max_rounding,
            "events": event_count,
            "skipped_lines": trace.skipped_lines,
            "warnings": trace.warnings,
        });
        print_json(&summary.json(own, &options.search))?;
    } else if !options.quiet {
        describe_run(&summary, event_count, protected_ids);
    }
    if !options.quiet {
        if !has_neighbours {
            say(format_args!("note: no neighbour was found, as {}", why_no_neighbour(&summary, &trace)));
        }
        if let Some(advice) = options.tick_length.is_none().then(|| pace::advice(&trace, options.persist)).flatten() {
            say(format_args!("note: {advice}"));
        }
    }
    Ok(())
}

fn read(input: &Handle, options: &Options) -> Result<Trace> {
    let bytes = knn_trace::load(input.as_file())?;
    let mut progress = Progress::new(options.quiet);
    let (mut pass, mut last_line) = (1, 0);
    knn_trace::read(&bytes, &options.reading, |line| {
        pass += usize::from(line < last_line);
        last_line = line;
        if line % 4096 == 0 {
            progress.show(format_args!("reading, pass {pass} of 2: line {}", grouped(line as u64)));
        }
    })
}

fn why_no_neighbour(summary: &Summary, trace: &Trace) -> &'static str {
    if trace.names.len() == 1 {
        "the trace has only one id"
    } else if summary.queries == summary.ticks() as u64 {
        "no tick holds two objects"
    } else {
        "no two objects in a tick are within --max-distance"
    }
}

fn describe_reading(trace: &Trace, origin: &Origin) {
    let reports = counted(trace.reports.len() as u64, "report");
    let objects = counted(trace.names.len() as u64, "object");
    say(format_args!("Read {reports} of {objects}: {}.", trace.columns));
    let unit = match trace.from_degrees {
        true => "x and y are degrees on the Earth, and distances are metres",
        false => "Distances are in the unit of x and y",
    };
    match origin.max_rounding {
        0.0 => say(format_args!("{unit}.")),
        rounding => say(format_args!("{unit}. Rounding to f32 moves a coordinate by at most {rounding:.1e}.")),
    }
}

fn describe_run(summary: &Summary, events: Option<u64>, protected_ids: usize) {
    say(format_args!(
        "Ran {} and found {}: tick p50 {:.3} ms, p99 {:.3} ms.\nRan {}",
        counted(summary.ticks() as u64, "tick"),
        counted(summary.queries, "row"),
        summary.percentile_ms(50),
        summary.percentile_ms(99),
        summary.hardware()
    ));
    if summary.rows_checked > 0 {
        say(verify::verdict(summary.rows_checked));
    }
    if let Some(events) = events {
        let verdict = if summary.rows_checked > 0 { " Those of the checked rows agree too." } else { "" };
        say(format_args!("Wrote {}.{verdict}", counted(events, "event")));
    }
    if protected_ids > 0 {
        say(format_args!(
            "Wrote {} as =\"...\" to stay text in a spreadsheet; --plain-ids turns that off.",
            counted(protected_ids as u64, "id")
        ));
    }
}
