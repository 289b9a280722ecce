//! Tells objects that report at their own times from frames that are in step, and suggests a tick length.

use knn_trace::Trace;
use knn_trace::time::{Clock, Time, UNIT};

/// Objects on clocks of their own share a time only by chance, so in fewer than one tick of this many.
const TICKS_PER_SHARED_TICK: usize = 10;
/// Each unit of `--tick-length`, its length in milliseconds, and the counts of it that make a round length.
const ROUND_LENGTHS: [(&str, Time, &[Time]); 4] = [
    ("ms", 1, &[1, 2, 5, 10, 20, 50, 100, 200, 500]),
    ("s", 1000, &[1, 2, 5, 10, 15, 30]),
    ("min", 60_000, &[1, 2, 5, 10, 15, 30]),
    ("h", 3_600_000, &[1, 2, 3, 6, 12]),
];

/// One object's reports so far, where each distinct time is a tick.
#[derive(Clone, Copy)]
struct Track {
    first_time: Time,
    last_time: Time,
    last_tick: u64,
    /// From one report to the next.
    steps: u32,
    /// The steps in which the object was missing from some tick.
    gaps: u32,
}

/// Advice for a run without `--tick-length`, if its objects miss each other.
pub fn advice(trace: &Trace, persist: u64) -> Option<String> {
    let mut tracks = vec![None; trace.names.len()];
    let (mut ticks, mut shared_ticks) = (0, 0);
    for (tick, reports) in (0..).zip(trace.reports.chunk_by(|a, b| a.time == b.time)) {
        ticks += 1;
        shared_ticks += usize::from(reports.iter().any(|report| report.id != reports[0].id));
        for report in reports {
            let new = Track { first_time: report.time, last_time: report.time, last_tick: tick, steps: 0, gaps: 0 };
            let track = tracks[report.id as usize].get_or_insert(new);
            if tick > track.last_tick {
                track.steps += 1;
                track.gaps += u32::from(tick - track.last_tick - 1 > persist);
                (track.last_tick, track.last_time) = (tick, report.time);
            }
        }
    }
    let rarely_meet = shared_ticks * TICKS_PER_SHARED_TICK < ticks;
    let repeating = Vec::from_iter(tracks.iter().flatten().filter(|track| track.steps > 0));
    if repeating.is_empty() {
        return (rarely_meet && ticks > 1 && persist == 0).then(|| {
            "each object reports once, at its own time; give --tick-length or --persist so that they meet".into()
        });
    }
    let missing = repeating.iter().filter(|track| track.gaps * 2 >= track.steps);
    let mut periods = Vec::from_iter(missing.map(|it| (it.last_time - it.first_time) / Time::from(it.steps)));
    periods.sort_unstable();
    let period = *periods.get(periods.len() / 2)?;
    (rarely_meet || periods.len() * 2 > repeating.len()).then(|| {
        format!(
            "objects report at their own times, so a tick misses most of them; give --tick-length {}, about the \
             time between an object's reports, and --persist 1 to bridge late ones",
            round_length(period, trace.clock)
        )
    })
}

/// The first round length that reaches `period`, as `--tick-length` takes it.
fn round_length(period: Time, clock: Clock) -> String {
    // Without the slack, reports that are an hour and a second apart would get two hours.
    let least = period - period / 10;
    if clock == Clock::Number {
        let mut lengths = (0..30).flat_map(|power| [1, 2, 5].map(|digit| digit * Time::pow(10, power)));
        return clock.format(lengths.find(|&length| length >= least).unwrap_or(period));
    }
    for (unit, milliseconds, counts) in ROUND_LENGTHS {
        if let Some(count) = counts.iter().find(|&&count| count * milliseconds * UNIT / 1000 >= least) {
            return format!("{count}{unit}");
        }
    }
    format!("{}d", least / (86_400 * UNIT) + 1)
}
