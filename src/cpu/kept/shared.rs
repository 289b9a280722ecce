//! The index, as submits, ticks and immediate queries share it. A submit only queues an update. Whoever first needs it
//! applies it, once no earlier tick has the index still to search.

use super::index::{ChangeLists, Index};
use crate::error::{Result, ensure};
use crate::host::contain_panic;
use crate::memory::Allocator;
use crate::threads::{Condvar, Mutex, MutexGuard, RwLock};
use crate::tick::TICKS_IN_FLIGHT;
use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Acquire, Ordering::Relaxed, Ordering::Release};

/// A tree that nothing has searched for so many updates is no longer kept up.
const LONGEST_IDLE: u32 = 16;
/// A tree that was slow to search is tried again after some hundreds of ticks.
const FORGIVENESS: f32 = 0.995;

/// What one stored-world tick changes.
#[derive(Default)]
pub struct Update {
    pub tick: u64,
    pub origin: [f64; 3],
    pub lists: ChangeLists,
    /// A larger index to move to, or the first.
    pub successor: Option<Index>,
    /// The changes are the whole world.
    pub starts_empty: bool,
    /// The tick searches the index, and calls [`SharedIndex::release`] when it has.
    pub is_searched: bool,
}

/// What the last updates and searches suggest about the next. It decides only speed.
#[derive(Clone, Copy, Default)]
pub struct Forecast {
    pub has_tree: bool,
    /// Of the objects that change, the share that change leaves.
    pub relocating: f32,
    /// The mean length of a row, if a tick has had any.
    pub row_len: Option<f32>,
    /// The mean steps through the tree that a query took.
    pub steps: f32,
}

/// What a stored-world tick's queries came to, in all.
#[derive(Default)]
pub struct Searched {
    pub neighbours: u64,
    /// `None` if they did not use the tree.
    pub steps: Option<u64>,
}

#[derive(Default)]
struct State {
    pending: VecDeque<Update>,
    spare_lists: Vec<ChangeLists>,
    is_applying: bool,
    /// The last tick whose update was applied for its search, and the last that no longer needs the index.
    held_by: u64,
    released_by: u64,
    /// The last tick whose search needed a build.
    built_for: u64,
    idle_updates: u32,
    forecast: Forecast,
    is_closed: bool,
}

pub struct SharedIndex {
    dimensions: usize,
    state: Mutex<State>,
    changed: Condvar,
    index: RwLock<Option<Index>>,
    /// The last ticks whose updates were queued, and applied. They change under the lock.
    queued: AtomicU64,
    applied: AtomicU64,
    was_read: AtomicBool,
}

impl SharedIndex {
    pub fn new(dimensions: usize) -> Self {
        let (queued, applied, was_read) = Default::default();
        let (state, changed, index) = Default::default();
        Self { dimensions, state, changed, index, queued, applied, was_read }
    }

    pub fn forecast(&self) -> Forecast {
        self.state.lock().forecast
    }

    pub fn note(&self, Searched { neighbours, steps }: Searched, queries: usize) {
        let forecast = &mut self.state.lock().forecast;
        forecast.row_len = Some(neighbours as f32 / queries as f32);
        forecast.steps = steps.map_or(forecast.steps * FORGIVENESS, |steps| steps as f32 / queries as f32);
    }

    pub fn take_spare_lists(&self) -> ChangeLists {
        self.state.lock().spare_lists.pop().unwrap_or_default()
    }

    pub fn recycle(&self, lists: ChangeLists) {
        self.state.lock().recycle(lists);
    }

    pub fn free_spare_lists(&self) {
        let _freed_after_the_lock = std::mem::take(&mut self.state.lock().spare_lists);
    }

    /// Frees the index, unless a tick in flight needs it. Returns whether it did.
    pub fn try_free(&self) -> bool {
        let mut state = self.state.lock();
        let is_idle = state.is_idle();
        if is_idle {
            (*self.index.write(), state.forecast.has_tree) = (None, false);
        }
        is_idle
    }

    /// Moves the objects to as few slots as they need, if there is the memory. The next update must start empty.
    pub fn compact(&self, memory: &mut Allocator) {
        let mut state = self.state.lock();
        if state.is_idle()
            && let Some(index) = &mut *self.index.write()
            && let Ok(compact) = index.compacted(memory)
        {
            (*index, state.forecast.has_tree) = (compact, false);
        }
    }

    pub fn push(&self, update: Update) {
        let mut state = self.state.lock();
        self.queued.store(update.tick, Release);
        state.pending.push_back(update);
    }

    /// The last stored-world tick, or 0.
    #[inline]
    pub fn last_queued(&self) -> u64 {
        self.queued.load(Acquire)
    }

    /// Applies the updates up to that of `tick`, which has one. It may wait for the search of an earlier tick.
    #[inline]
    pub fn catch_up(&self, tick: u64) -> Result<()> {
        if self.has_caught_up(tick) { Ok(()) } else { self.apply_up_to(tick) }
    }

    #[inline]
    pub fn has_caught_up(&self, tick: u64) -> bool {
        self.applied.load(Acquire) >= tick
    }

    fn apply_up_to(&self, tick: u64) -> Result<()> {
        let mut state = self.state.lock();
        while self.applied.load(Relaxed) < tick {
            ensure!(!state.is_closed, InvalidHandle, "the handle was destroyed during the call");
            let next = if state.is_busy() { None } else { state.pending.pop_front() };
            let Some(mut update) = next else {
                self.changed.wait(&mut state);
                continue;
            };
            let is_in_use = update.is_searched | self.was_read.swap(false, Relaxed);
            state.idle_updates = if is_in_use { 0 } else { state.idle_updates.saturating_add(1) };
            let keeps_tree = state.idle_updates <= LONGEST_IDLE;
            state.is_applying = true;
            let outcome =
                MutexGuard::unlocked(&mut state, || contain_panic(|| Ok(self.apply(&mut update, keeps_tree))));
            state.is_applying = false;
            self.changed.notify_all();
            match outcome {
                Ok(applied) => {
                    self.applied.store(update.tick, Release);
                    state.record(update, applied);
                }
                Err(bug) => {
                    // Whoever comes next tries again, so that no change is lost.
                    state.pending.push_front(update);
                    return Err(bug);
                }
            }
        }
        Ok(())
    }

    fn apply(&self, update: &mut Update, keeps_tree: bool) -> Applied {
        let slot = &mut *self.index.write();
        if let (Some(successor), Some(old)) = (&mut update.successor, &slot) {
            successor.succeed(old, update.starts_empty);
        }
        if update.successor.is_some() || update.starts_empty {
            (*slot, update.starts_empty) = (update.successor.take(), false);
        }
        let Some(index) = slot else { return Applied::default() };
        let relocating = index.apply(&update.lists, keeps_tree, self.dimensions);
        index.origin = update.origin;
        let was_built = update.is_searched && !index.is_current;
        if was_built {
            index.build();
        }
        Applied { relocating, was_built, has_tree: index.is_current }
    }

    /// For a tick that has caught up, and searches. Also returns whether its tree was kept from before.
    pub(super) fn read_for(&self, tick: u64) -> (impl Deref<Target = Option<Index>>, bool) {
        let is_kept = self.state.lock().built_for != tick;
        (self.index.read(), is_kept)
    }

    /// The index with a current tree, unless it has been freed.
    #[inline]
    pub(super) fn read_now(&self) -> impl Deref<Target = Option<Index>> {
        if !self.was_read.load(Relaxed) {
            self.was_read.store(true, Relaxed);
        }
        loop {
            let index = self.index.read();
            if index.as_ref().is_none_or(|index| index.is_current) {
                return index;
            }
            drop(index);
            if let Some(index) = self.index.write().as_mut().filter(|index| !index.is_current) {
                index.build();
            }
        }
    }

    pub fn release(&self, tick: u64) {
        self.state.lock().released_by = tick;
        self.changed.notify_all();
    }

    pub fn close(&self) {
        self.state.lock().is_closed = true;
        self.changed.notify_all();
    }
}

#[derive(Default)]
struct Applied {
    relocating: f32,
    was_built: bool,
    has_tree: bool,
}

impl State {
    fn is_busy(&self) -> bool {
        self.is_applying || self.held_by > self.released_by
    }

    fn is_idle(&self) -> bool {
        self.pending.is_empty() && !self.is_busy()
    }

    fn record(&mut self, update: Update, Applied { relocating, was_built, has_tree }: Applied) {
        self.held_by = if update.is_searched { update.tick } else { self.held_by };
        self.built_for = if was_built { update.tick } else { self.built_for };
        // One wild tick does not change the choice, and a few do.
        self.forecast.relocating += (relocating - self.forecast.relocating) / 4.0;
        self.forecast.has_tree = has_tree;
        self.recycle(update.lists);
    }

    fn recycle(&mut self, lists: ChangeLists) {
        if self.spare_lists.len() < TICKS_IN_FLIGHT {
            self.spare_lists.push(lists);
        }
    }
}
