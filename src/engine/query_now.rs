//! One query, answered on the caller's thread.

use super::Engine;
use super::callers::Caller;
use crate::cpu::kept::Answer;
use crate::error::{Result, ensure};
use crate::host;
use crate::tick::checks::check_distance;
use crate::tick::{Found, Query};
use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::Relaxed;

impl Engine {
    /// Writes the row that this query would have had in the last submitted stored-world tick, with the length of `ids`
    /// for its k. `distances_squared` is as long.
    ///
    /// Any number of threads may call at once, while ticks run. It may wait for an earlier tick's search, or bring the
    /// index up to date itself, but never waits for that tick's own search. In steady use it allocates nothing.
    pub fn query_now(&self, query: &Query, ids: &mut [u32], distances_squared: Option<&mut [f32]>) -> Result<Found> {
        let (room, len) = (ids.len(), distances_squared.as_ref().map_or(ids.len(), |distances| distances.len()));
        ensure!(len == room, InvalidArgument, "distances_squared has {len} values for {room} ids");
        fn writable<T>(values: &mut [T]) -> &mut [MaybeUninit<T>] {
            // SAFETY: the layouts are the same, and an answer writes only whole values.
            unsafe { std::slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) }
        }
        let distances_squared = writable(distances_squared.unwrap_or_default());
        self.answer_now(query, Answer { ids: writable(ids), distances_squared })
    }

    #[inline]
    pub(crate) fn answer_now(&self, query: &Query, answer: Answer) -> Result<Found> {
        host::with_default_float_mode(|| {
            check_distance("max_distance", query.max_distance)?;
            if !self.is_index_required.load(Relaxed) {
                self.is_index_required.store(true, Relaxed);
            }
            let tick = self.index.last_queued();
            ensure!(tick > 0, NoTick, "no stored-world tick has been submitted");
            if self.is_hosted && !self.index.has_caught_up(tick) {
                self.workers.work(Caller::QueryOf(tick));
            }
            self.index.catch_up(tick)?;
            self.immediate.answer(&self.index, query, answer)
        })
    }
}
