//! Notices a file with no header whose first two columns are id and time, not time and id.

use crate::Report;
use crate::date::{self, DateOrder};
use crate::number::{self, Decimal};
use crate::time::{self, Time};

/// An object mostly moves less in a tick than the distance to another object. The margin spares a close formation
/// that moves a few times its spacing in each tick.
const JUMP_RATIO: f64 = 4.0;

/// `reports` are in order of time.
pub fn doubt(reports: &[Report], names: &[String]) -> Option<String> {
    // Two points make no track, and ids that are not times cannot have been swapped.
    let id_times = names.iter().map(|name| as_time(name)).collect::<Option<Vec<_>>>().filter(|ids| ids.len() > 2)?;
    let mut last_seen = vec![None; names.len()];
    let moves = reports.iter().filter_map(|now| Some(distance(last_seen[now.id as usize].replace(now)?, now)));
    let along_ids = median(moves.collect())?;
    let mut steps = Vec::new();
    for tick in reports.chunk_by(|a, b| a.time == b.time) {
        let mut track = Vec::from_iter(tick);
        track.sort_by_key(|report| id_times[report.id as usize]);
        steps.extend(track.windows(2).filter(|pair| pair[0].id != pair[1].id).map(|pair| distance(pair[0], pair[1])));
    }
    (along_ids > JUMP_RATIO * median(steps)?).then(|| {
        "with no header, column 1 is read as the time and column 2 as the id, but each time is one smooth track and \
         each id jumps about; give --time 2 --id 1 to swap them, or --time 1 --id 2 to keep them"
            .into()
    })
}

fn as_time(name: &str) -> Option<Time> {
    match number::plain(name, Decimal::Point).or(number::plain(name, Decimal::Comma)) {
        Some(number) => time::from_number(&number),
        None => date::parse(name, DateOrder::Ymd).map(|(_, time)| time),
    }
}

fn distance(a: &Report, b: &Report) -> f64 {
    a.position.iter().zip(b.position).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
