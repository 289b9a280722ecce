//! What the engine asks of a back end.

use crate::error::Result;
use crate::interest::TickSets;
use crate::threads::{ThreadPool, Turns};
use crate::tick::{Input, Rows, Stats};

/// A checked, packed tick, with the memory for its results.
pub struct Job {
    pub input: Input,
    pub rows: Rows,
    /// In a changes tick.
    pub sets: Option<TickSets>,
    pub stats: Stats,
}

/// Fills a job's rows, its lists and its share of the statistics, in two phases. Once the engine is closed, either may
/// stop early with any outcome.
pub trait Search {
    /// The part that may overlap the tick before, so it changes no visible set. `deliveries` tells when that tick is
    /// over.
    fn start(&self, job: &mut Job, deliveries: &Turns) -> Result<()>;

    /// The rest, once `start` has succeeded and every earlier tick has been delivered.
    fn finish(&self, job: &mut Job, pool: &ThreadPool) -> Result<()>;
}
