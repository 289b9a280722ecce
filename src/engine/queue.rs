//! Passes ticks from submit to the workers to fetch, and their buffers back again.
//!
//! This is all the state that those three share. Its lock is held only to move a value.

use super::callers::{Caller, Demand};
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
    pub demand: Demand,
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
    /// The last tick to start is a device's.
    is_device_running: bool,
    /// The callers at work, other than own threads; and the jobs among them.
    seated: usize,
    seated_jobs: usize,
    finished: VecDeque<Result<FinishedTick>>,
    /// Fetches that have taken their tick, but may not have given up the rows before it yet.
    fetching: usize,
    /// Stacks, so that a caller who never overlaps ticks keeps reusing the same warm buffers.
    spare_inputs: Vec<Input>,
    spare_rows: Vec<Rows>,
    /// The rows of ticks up to this one are freed, and not used again.
    trimmed_at: u64,
    last_fetched: Stats,
}

impl State {
    fn unfetched(&self) -> usize {
        self.queued.len() + self.running + self.finished.len()
    }

    /// A device overlaps two ticks. On the CPU one keeps every thread busy.
    fn has_tick_for(&self, caller: Caller) -> bool {
        self.queued.front().is_some_and(|tick| {
            let may_overlap = self.is_device_running && tick.demand == Demand::OwnThread;
            (self.running == 0 || may_overlap) && caller.may_lead(tick.job.stats.tick, tick.demand)
        })
    }

    fn take_task(&mut self, caller: Caller, may_help: bool) -> Task {
        if caller.is_fetch() && !self.finished.is_empty() {
            return Task::None;
        }
        if let Some(tick) = self.has_tick_for(caller).then(|| self.queued.pop_front()).flatten() {
            (self.running, self.is_device_running) = (self.running + 1, tick.demand == Demand::OwnThread);
            return Task::Lead(tick);
        }
        // A lent thread does not wait for a device.
        let is_wanted = self.running > 0 && (caller.is_own_thread() || !self.is_device_running);
        if is_wanted && may_help { Task::Help } else { Task::None }
    }
}

pub struct TickQueue {
    state: Mutex<State>,
    /// Once so many callers are at work, more are turned away.
    seats: usize,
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
    pub fn new(initial: Stats, seats: usize) -> Self {
        let state = State {
            announcement: None,
            queued: VecDeque::with_capacity(TICKS_IN_FLIGHT),
            running: 0,
            is_device_running: false,
            seated: 0,
            seated_jobs: 0,
            trimmed_at: 0,
            finished: VecDeque::with_capacity(TICKS_IN_FLIGHT),
            fetching: 0,
            spare_inputs: Vec::with_capacity(TICKS_IN_FLIGHT),
            spare_rows: Vec::with_capacity(ROW_BUFFERS),
            last_fetched: initial,
        };
        Self {
            state: Mutex::new(state),
            seats,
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

    pub fn check_open(&self) -> Result<()> {
        if self.closed.load(Relaxed) { Err(closed_error()) } else { Ok(()) }
    }

    /// Submits take turns, so the room stays.
    pub fn check_room(&self) -> Result<()> {
        let state = self.state.lock();
        self.check_open()?;
        ensure!(state.unfetched() + state.fetching < TICKS_IN_FLIGHT, Busy, "two ticks are unfetched; fetch one first");
        Ok(())
    }

    /// Fails unless every tick has been fetched.
    pub fn begin_trim(&self, last_tick: u64) -> Result<()> {
        let mut state = self.state.lock();
        self.check_open()?;
        ensure!(state.unfetched() == 0, Busy, "a tick is unfetched; fetch it first");
        state.trimmed_at = last_tick;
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

    pub fn recycle_fetched(&self, rows: Rows, tick: u64) {
        if tick > self.state.lock().trimmed_at {
            self.recycle_rows(rows);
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
        let (mut state, is_for_submit) = (self.state.lock(), tick.demand == Demand::Brief);
        state.queued.push_back(tick);
        let was_brief = Duration::from_nanos(state.last_fetched.total_ns) < BRIEF;
        self.is_nearly_done.store(was_brief && state.finished.is_empty(), Relaxed);
        drop(state);
        if !is_for_submit {
            self.tick_queued.notify_one();
        }
    }

    /// Returns when an own leader has a tick to lead, or the queue is closed.
    pub fn await_tick(&self) {
        let is_idle = |state: &mut State| !state.has_tick_for(Caller::OwnLeader) && !self.closed.load(Relaxed);
        self.tick_queued.wait_while(&mut self.state.lock(), is_idle);
    }

    /// A caller has a seat from its first task until it is given none. `has_seat` starts out false.
    pub fn next_task(&self, caller: Caller, has_seat: &mut bool) -> Task {
        let mut state = self.state.lock();
        // A fetch leaves with its own tick, so a job stays for the next unless another job will.
        let is_needed = caller == Caller::Job && state.seated_jobs == 0 && !state.queued.is_empty();
        let may_help =
            caller.may_help() && (*has_seat || caller.is_own_thread() || state.seated < self.seats || is_needed);
        let task = if self.closed.load(Relaxed) { Task::None } else { state.take_task(caller, may_help) };
        let stays = !matches!(task, Task::None) && !caller.is_own_thread();
        let change = isize::from(stays) - isize::from(std::mem::replace(has_seat, stays));
        state.seated = state.seated.wrapping_add_signed(change);
        if caller == Caller::Job {
            state.seated_jobs = state.seated_jobs.wrapping_add_signed(change);
        }
        task
    }

    /// Returns whether a lent thread may be waiting for this tick's next step.
    pub fn finish(&self, outcome: Result<FinishedTick>, leader: Caller) -> bool {
        let mut state = self.state.lock();
        state.running -= 1;
        state.finished.push_back(outcome);
        let (is_another_queued, has_lent_helpers) =
            (!state.queued.is_empty(), state.seated > usize::from(!leader.is_own_thread()));
        drop(state);
        if is_another_queued {
            self.tick_queued.notify_one();
        }
        self.is_nearly_done.store(false, Relaxed);
        self.tick_finished.notify_all();
        has_lent_helpers
    }

    /// The tick's place comes free only after `receive`, so rows that it gives up serve the next submit.
    /// A fetch that may work says as whom, and how.
    pub fn fetch<T>(
        &self,
        timeout: Option<Duration>,
        work: Option<(Caller, impl Fn())>,
        receive: impl FnOnce(FinishedTick) -> T,
    ) -> Result<T> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        work.iter().for_each(|(_, work)| work());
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
            if let Some((_, work)) = work.as_ref().filter(|(it, _)| state.has_tick_for(*it)) {
                MutexGuard::unlocked(&mut state, work);
                continue;
            }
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
