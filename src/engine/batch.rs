//! The calls between ticks. Each takes only the lock of the logs, unless it finds no room there.

use super::Engine;
use super::submit::Submitter;
use crate::error::{Result, ensure};
use crate::host;
use crate::memory::{Allocator, Buffer, Growth, Strided};
use crate::threads::MutexGuard;
use crate::tick::checks::check_limit;
use crate::tick::{MAX_OBJECTS, Queries, Updates};
use crate::world::{Log, calls};

/// The longest that the log of forgotten askers grows.
const MOST_FORGOTTEN: usize = 1 << 18;

/// The calls since the last submit. Whoever takes the submitter's lock too takes that first.
#[derive(Default)]
pub struct Logs {
    pub objects: Log,
    pub queries: Log,
    /// A log as well, so that a removal and its forgetting always fall in the same batch.
    forgotten: Buffer<u32>,
    forgotten_len: usize,
}

impl Logs {
    pub fn settle(&mut self, submitter: &mut Submitter) {
        self.objects.settle(&mut submitter.store.objects);
        self.queries.settle(&mut submitter.store.queries);
        let forgotten = &self.forgotten[..std::mem::take(&mut self.forgotten_len)];
        forgotten.iter().for_each(|&asker| submitter.askers.forget(asker));
    }

    /// Settles, and gives up the memory that holds nothing.
    pub fn trim(&mut self, submitter: &mut Submitter, memory: &mut Allocator) {
        self.settle(submitter);
        self.forgotten = Buffer::default();
        self.queries.trim(&mut submitter.store.queries, memory);
        self.objects.trim(&mut submitter.store.objects, memory);
    }

    /// False, with nothing done, if there is no room.
    fn append_forgotten(&mut self, askers: Strided) -> bool {
        let Some(room) = self.forgotten[self.forgotten_len..].get_mut(..askers.len()) else { return false };
        askers.read(0, room, |asker: u32| asker);
        self.forgotten_len += askers.len();
        true
    }

    /// Needs no memory, but takes some if it can, for the next batch.
    fn forget_now(&mut self, submitter: &mut Submitter, askers: Strided, memory: &mut Allocator) {
        let capacity = (2 * (self.forgotten_len + askers.len())).min(MOST_FORGOTTEN);
        let needs_more = self.forgotten_len + askers.len() > self.forgotten.len() && capacity > self.forgotten.len();
        self.settle(submitter);
        askers.words().for_each(|asker| submitter.askers.forget(asker));
        if needs_more && let Ok(longer) = memory.copy_of(&[], capacity) {
            self.forgotten = longer;
        }
    }
}

impl Engine {
    /// Moves or adds objects in the stored world, and returns how many entries were skipped.
    ///
    /// Like [`remove`](Self::remove), [`issue`](Self::issue) and [`forget`](Self::forget), it copies its input, never
    /// waits for a search, and takes effect for the ticks submitted after it. A refused call changes nothing.
    pub fn update(&self, updates: &Updates) -> Result<u32> {
        host::with_default_float_mode(|| {
            let count = calls::count_updates(updates, self.dimensions)?;
            let mut logs = self.logs_with_room(
                count,
                |logs| &logs.objects,
                |logs, submitter, memory| logs.objects.make_room(&mut submitter.store.objects, count, memory),
            )?;
            let records = (0..count).filter_map(|at| calls::update(updates, at, self.dimensions).transpose());
            Ok((count - logs.objects.append(records)?) as u32)
        })
    }

    /// Adds queries to the next stored-world tick.
    pub fn issue(&self, queries: &Queries) -> Result<()> {
        host::with_default_float_mode(|| {
            let count = calls::count_queries(queries, self.dimensions)?;
            let mut logs = self.logs_with_room(
                count,
                |logs| &logs.queries,
                |logs, submitter, memory| logs.queries.make_room(&mut submitter.store.queries, count, memory),
            )?;
            logs.queries.append((0..count).map(|at| calls::query(queries, at, self.dimensions))).map(drop)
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
        let count = ids.len();
        check_limit("count", count, MAX_OBJECTS)?;
        let mut logs = self.logs.lock();
        if logs.objects.takes_removals(count) && logs.queries.takes_removals(count) && logs.append_forgotten(ids) {
            logs.objects.append_removals(ids.words());
            logs.queries.append_removals(ids.words());
            return Ok(());
        }
        drop(logs);
        let (submitter, logs) = (&mut *self.submitter.lock(), &mut *self.logs.lock());
        let memory = &mut Allocator::new(&self.budget, Growth::Roomy);
        logs.objects.remove_now(&mut submitter.store.objects, ids, memory);
        logs.queries.remove_now(&mut submitter.store.queries, ids, memory);
        logs.forget_now(submitter, ids, memory);
        Ok(())
    }

    pub(crate) fn forget_strided(&self, askers: Strided) -> Result<()> {
        check_limit("count", askers.len(), MAX_OBJECTS)?;
        if !self.logs.lock().append_forgotten(askers) {
            let (submitter, logs) = (&mut *self.submitter.lock(), &mut *self.logs.lock());
            logs.forget_now(submitter, askers, &mut Allocator::new(&self.budget, Growth::Roomy));
        }
        Ok(())
    }

    /// Idle memory is given up before a call is refused.
    fn logs_with_room(
        &self,
        count: usize,
        log: impl Fn(&Logs) -> &Log,
        make_room: impl Fn(&mut Logs, &mut Submitter, &mut Allocator) -> Result<()>,
    ) -> Result<MutexGuard<'_, Logs>> {
        let logs = self.logs.lock();
        if log(&logs).takes(count) {
            return Ok(logs);
        }
        drop(logs);
        let (need, limit) = (count as u64 * Log::BYTES_PER_CHANGE as u64, self.budget.limit());
        ensure!(need <= limit, Limit, "{count} entries need more than {need} bytes, but memory_limit_bytes is {limit}");
        self.with_memory(&mut self.submitter.lock(), |submitter, memory| {
            let mut logs = self.logs.lock();
            if !log(&logs).takes(count) {
                make_room(&mut logs, submitter, memory)?;
            }
            Ok(logs)
        })
    }
}
