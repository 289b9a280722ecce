//! Passes ticks from submit to the workers to fetch, and their buffers back again.
//!
//! This is all the state that those three share. Its lock is held only to move a value.

use super::results::FinishedTick;
use crate::backend::Job;
use crate::cpu::CpuBackend;
use crate::error::{Error, Result, ensure, error};
use crate::host::contain_panic;
use crate::threads::{Condvar, Mutex, MutexGuard, poll_until};
use crate::tick::{Input, Rows, Stats, TICKS_IN_FLIGHT};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// One more than the ticks in flight: the caller may still read the last fetched rows.
pub const ROW_BUFFERS: usize = TICKS_IN_FLIGHT + 1;

/// Waking a thread can take as long as a small tick, so a fetch polls for one that it expects to be shorter than this.
const BRIEF: Duration = Duration::from_micros(200);

/// A submitted tick, with all the memory that it needs.
pub struct QueuedTick {
    pub job: Job,
    pub cpu: CpuBackend,
    pub submitted: Instant,
    /// The first that may lead it.
    pub leader: Caller,
}

/// Who looks for a tick to lead. Each may lead what those before it may.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Caller {
    /// Its tick is over sooner than a thread would wake.
    Submit,
    /// It would only sleep. Its stack may be small, which suits the kept index alone.
    WaitingFetch,
    Worker,
}

/// What a thread that looks for work should do.
#[allow(clippy::large_enum_variant, reason = "it is only returned")]
pub enum Task {
    Lead(QueuedTick),
    /// Another thread leads a tick.
    Help,
    None,
}

struct State {
    /// Whether the back end could start, from when that is known until the engine has heard.
    announcement: Option<Result<()>>,
    queued: VecDeque<QueuedTick>,
    running: usize,
    finished: VecDeque<Result<FinishedTick>>,
    /// Fetches that have taken their tick, but may not have given up the rows before it yet.
    fetching: usize,
    /// Stacks, so that a caller who never overlaps ticks keeps reusing the same warm buffers.
    spare_inputs: Vec<Input>,
    spare_rows: Vec<Rows>,
    last_fetched: Stats,
}

impl State {
    fn unfetched(&self) -> usize {
        self.queued.len() + self.running + self.finished.len()
    }
}

pub struct TickQueue {
    state: Mutex<State>,
    tick_queued: Condvar,
    tick_finished: Condvar,
    /// Changes under the lock; a running tick reads it without.
    closed: Arc<AtomicBool>,
    /// Only a hint: the next tick to fetch is still running, and the one before it was brief.
    is_nearly_done: AtomicBool,
}

pub fn closed_error() -> Error {
    error!(InvalidHandle, "the handle was destroyed during the call")
}

impl TickQueue {
    pub fn new(initial: Stats) -> Self {
        let state = State {
            announcement: None,
            queued: VecDeque::with_capacity(TICKS_IN_FLIGHT),
            running: 0,
            finished: VecDeque::with_capacity(TICKS_IN_FLIGHT),
            fetching: 0,
            spare_inputs: Vec::with_capacity(TICKS_IN_FLIGHT),
            spare_rows: Vec::with_capacity(ROW_BUFFERS),
            last_fetched: initial,
        };
        Self {
            state: Mutex::new(state),
            tick_queued: Condvar::default(),
            tick_finished: Condvar::default(),
            closed: Arc::default(),
            is_nearly_done: AtomicBool::new(false),
        }
    }

    /// `describe` completes the statistics that stand until the first fetch.
    pub fn announce(&self, started: Result<()>, describe: impl FnOnce(&mut Stats)) {
        let mut state = self.state.lock();
        describe(&mut state.last_fetched);
        state.announcement = Some(started);
        self.tick_finished.notify_all();
    }

    pub fn await_announcement(&self) -> Result<()> {
        let mut state = self.state.lock();
        loop {
            match state.announcement.take() {
                Some(started) => return started,
                None => self.tick_finished.wait(&mut state),
            }
        }
    }

    /// Lends the reserved buffers, before the announcement.
    pub fn with_spares<T>(&self, borrower: impl FnOnce(&mut [Input], &mut [Rows]) -> T) -> T {
        let state = &mut *self.state.lock();
        borrower(&mut state.spare_inputs, &mut state.spare_rows)
    }

    pub fn closed(&self) -> &Arc<AtomicBool> {
        &self.closed
    }

    pub fn close(&self) {
        let _state = self.state.lock();
        self.closed.store(true, Relaxed);
        self.tick_queued.notify_all();
        self.tick_finished.notify_all();
    }

    /// Submits take turns, so the room stays.
    pub fn check_room(&self) -> Result<()> {
        let state = self.state.lock();
        if self.closed.load(Relaxed) {
            return Err(closed_error());
        }
        ensure!(state.unfetched() + state.fetching < TICKS_IN_FLIGHT, Busy, "two ticks are unfetched; fetch one first");
        Ok(())
    }

    pub fn take_buffers(&self) -> (Input, Rows) {
        let mut state = self.state.lock();
        (state.spare_inputs.pop().unwrap_or_default(), state.spare_rows.pop().unwrap_or_default())
    }

    pub fn recycle_input(&self, input: Input) {
        self.state.lock().spare_inputs.push(input);
    }

    pub fn recycle_rows(&self, rows: Rows) {
        let mut state = self.state.lock();
        if state.spare_rows.len() < ROW_BUFFERS {
            state.spare_rows.push(rows);
        }
    }

    pub fn free_spares(&self) {
        let take_one = || {
            let mut state = self.state.lock();
            (state.spare_inputs.pop(), state.spare_rows.pop())
        };
        while !matches!(take_one(), (None, None)) {}
    }

    pub fn push(&self, tick: QueuedTick) {
        let (mut state, is_for_submit) = (self.state.lock(), tick.leader == Caller::Submit);
        state.queued.push_back(tick);
        let was_brief = Duration::from_nanos(state.last_fetched.total_ns) < BRIEF;
        self.is_nearly_done.store(was_brief && state.finished.is_empty(), Relaxed);
        drop(state);
        if !is_for_submit {
            self.tick_queued.notify_one();
        }
    }

    /// The next tick, if no other is running and `caller` may lead it. A fetch takes only the one that it waits for.
    pub fn take_for(&self, caller: Caller) -> Option<QueuedTick> {
        let mut state = self.state.lock();
        let is_due = state.running == 0 && (caller == Caller::Submit || state.finished.is_empty());
        let may_lead = is_due && !self.closed.load(Relaxed) && state.queued.front()?.leader <= caller;
        state.running += usize::from(may_lead);
        may_lead.then(|| state.queued.pop_front())?
    }

    /// Returns when [`Self::next_task`] has a tick to lead, or the queue is closed.
    pub fn await_tick(&self, most_running: usize) {
        let is_idle = |state: &mut State| state.queued.is_empty() || state.running >= most_running;
        self.tick_queued.wait_while(&mut self.state.lock(), |state| is_idle(state) && !self.closed.load(Relaxed));
    }

    /// The caller may lead a tick only while fewer than `most_running` have a leader.
    pub fn next_task(&self, most_running: usize) -> Task {
        let mut state = self.state.lock();
        if state.running < most_running
            && let Some(tick) = state.queued.pop_front()
        {
            state.running += 1;
            return Task::Lead(tick);
        }
        if state.running > 0 { Task::Help } else { Task::None }
    }

    pub fn finish(&self, outcome: Result<FinishedTick>) {
        let mut state = self.state.lock();
        state.running -= 1;
        state.finished.push_back(outcome);
        let is_another_queued = !state.queued.is_empty();
        drop(state);
        if is_another_queued {
            self.tick_queued.notify_one();
        }
        self.is_nearly_done.store(false, Relaxed);
        self.tick_finished.notify_all();
    }

    /// The tick's place comes free only after `receive`, so rows that it gives up serve the next submit.
    pub fn fetch<T>(&self, timeout: Option<Duration>, receive: impl FnOnce(FinishedTick) -> T) -> Result<T> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        // The worker may be waiting for this very core.
        let poll_time = timeout.map_or(BRIEF, |timeout| timeout.min(BRIEF));
        poll_until(poll_time, || !self.is_nearly_done.load(Relaxed), std::thread::yield_now);
        let mut state = self.state.lock();
        while !self.closed.load(Relaxed) {
            if let Some(outcome) = state.finished.pop_front() {
                let tick = outcome?;
                state.last_fetched = tick.stats.clone();
                state.fetching += 1;
                let received = MutexGuard::unlocked(&mut state, || contain_panic(|| Ok(receive(tick))));
                state.fetching -= 1;
                return received;
            }
            ensure!(state.unfetched() > 0, NoTick, "no tick is submitted");
            match deadline {
                Some(deadline) => {
                    let left = deadline.saturating_duration_since(Instant::now());
                    ensure!(!left.is_zero(), NotReady, "the tick is still running");
                    self.tick_finished.wait_for(&mut state, left);
                }
                None => self.tick_finished.wait(&mut state),
            }
        }
        Err(closed_error())
    }

    pub fn last_fetched(&self) -> Stats {
        self.state.lock().last_fetched.clone()
    }
}
