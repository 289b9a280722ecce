//! The calls between ticks. They take turns with submits, and never wait for a search.

use super::Engine;
use crate::error::Result;
use crate::host;
use crate::memory::Strided;
use crate::tick::checks::check_limit;
use crate::tick::{MAX_OBJECTS, Queries, Updates};
use crate::world::{IssuedQueries, check_queries, check_updates};

impl Engine {
    /// Moves or adds objects in the stored world, and returns how many entries were skipped.
    ///
    /// Like [`remove`](Self::remove), [`issue`](Self::issue) and [`forget`](Self::forget), it copies its input, never
    /// waits for a search, and takes effect for the ticks submitted after it. A refused call changes nothing.
    pub fn update(&self, updates: &Updates) -> Result<u32> {
        host::with_default_float_mode(|| {
            let checked = &check_updates(updates, self.dimensions)?;
            let submitter = &mut *self.submitter.lock();
            if submitter.world.objects.newcomers(checked, self.budget.limit())?.is_some() {
                self.with_memory(submitter, |submitter, memory| {
                    submitter.world.objects.make_room_for(checked, memory)
                })?;
            }
            submitter.world.objects.update(checked);
            Ok(checked.skipped as u32)
        })
    }

    /// Adds queries to the next stored-world tick.
    pub fn issue(&self, queries: &Queries) -> Result<()> {
        host::with_default_float_mode(|| {
            let count = check_queries(queries, self.dimensions)?;
            let submitter = &mut *self.submitter.lock();
            if !submitter.world.queries.takes(count) {
                IssuedQueries::check_could_take(count, self.budget.limit())?;
                self.with_memory(submitter, |submitter, memory| submitter.world.queries.make_room(count, memory))?;
            }
            submitter.world.queries.issue(queries, self.dimensions);
            Ok(())
        })
    }

    /// Takes objects out of the stored world, cancels their queries and forgets them as askers. An unknown id is no
    /// error, and the call never fails for lack of memory.
    pub fn remove(&self, ids: &[u32]) -> Result<()> {
        self.remove_strided(Strided::packed(ids))
    }

    /// Drops these askers' visible sets, so that each starts from nothing when it next asks.
    pub fn forget(&self, askers: &[u32]) -> Result<()> {
        self.forget_strided(Strided::packed(askers))
    }

    pub(crate) fn remove_strided(&self, ids: Strided) -> Result<()> {
        check_limit("count", ids.len(), MAX_OBJECTS)?;
        let submitter = &mut *self.submitter.lock();
        for id in ids.words() {
            submitter.world.remove(id);
            submitter.askers.forget(id);
        }
        Ok(())
    }

    pub(crate) fn forget_strided(&self, askers: Strided) -> Result<()> {
        check_limit("count", askers.len(), MAX_OBJECTS)?;
        let submitter = &mut *self.submitter.lock();
        askers.words().for_each(|asker| submitter.askers.forget(asker));
        Ok(())
    }
}
