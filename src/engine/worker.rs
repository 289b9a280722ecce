//! What a thread does for an engine: it leads a tick through a back end and delivers it, or helps the one that does.

use super::callers::Caller;
use super::queue::{QueuedTick, Task, TickQueue};
use super::results::FinishedTick;
use super::selection::Selected;
use crate::backend::{Job, Search};
use crate::cpu::CpuBackend;
use crate::error::Result;
use crate::host::{self, contain_panic};
use crate::threads::{Mutex, ThreadPool, Turns};
use crate::tick::nanoseconds_since;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub struct Workers {
    pub queue: Arc<TickQueue>,
    pub pool: ThreadPool,
    pub selected: Mutex<Selected>,
    /// Whether the CPU takes over from a device that fails.
    falls_back: bool,
    /// Ticks fall back, change the visible sets and are delivered in order.
    deliveries: Turns,
}

impl Workers {
    pub fn new(queue: Arc<TickQueue>, threads: usize, selected: Selected, falls_back: bool) -> Self {
        let pool = ThreadPool::new(threads, queue.closed().clone());
        Self { queue, pool, selected: selected.into(), falls_back, deliveries: Turns::default() }
    }

    /// An own thread's life.
    pub fn serve(&self, caller: Caller) {
        while let (seen, false) = (self.pool.signals(), self.queue.closed().load(Relaxed)) {
            self.work(caller);
            if caller == Caller::OwnLeader { self.queue.await_tick() } else { self.pool.wait(seen, false) }
        }
    }

    /// Returns when there is nothing more for this caller to do. It waits only for a tick that has a leader.
    pub fn work(&self, caller: Caller) {
        let mut has_seat = false;
        host::with_default_float_mode(|| {
            loop {
                let seen = self.pool.signals();
                match self.queue.next_task(caller, &mut has_seat) {
                    Task::Lead(tick) => self.lead(tick, caller),
                    Task::Help => {
                        self.pool.help();
                        self.pool.wait(seen, true);
                    }
                    Task::None => return,
                }
            }
        })
    }

    fn lead(&self, QueuedTick { mut job, cpu, submitted, .. }: QueuedTick, leader: Caller) {
        let turn = self.deliveries.line_up(job.stats.tick);
        let outcome = self.compute(&mut job, &cpu);
        if let Some(index) = &cpu.index {
            // If a device had the tick. After an error the update stays queued, for whoever needs it next.
            let _ = index.catch_up(job.stats.tick);
            index.release(job.stats.tick);
        }
        let Job { input, rows, sets, mut stats } = job;
        stats.total_ns = nanoseconds_since(submitted);
        // Before the tick can be fetched, so that the next submit finds this memory free.
        drop((cpu, sets));
        let (shape, skipped_objects, skipped_queries) = (input.shape, input.objects.skipped, input.skipped_queries);
        self.queue.recycle_input(input);
        let outcome = match outcome {
            Ok(()) => Ok(FinishedTick { rows, shape, skipped_objects, skipped_queries, stats }),
            Err(error) => {
                self.queue.recycle_rows(rows);
                Err(error)
            }
        };
        let has_lent_helpers = self.queue.finish(outcome, leader);
        drop(turn);
        if has_lent_helpers {
            self.pool.wake();
        }
    }

    /// Returns in the tick's turn to be delivered.
    fn compute(&self, job: &mut Job, cpu: &CpuBackend) -> Result<()> {
        let start = |backend: &dyn Search, job: &mut Job| contain_panic(|| backend.start(job, &self.deliveries));
        let (blank, first_choice) = (job.stats.clone(), self.selected.lock().clone());
        let mut started = start(first_choice.backend(cpu), job);

        self.deliveries.wait_until_passed(job.stats.tick - 1);
        let mut selected = self.selected.lock().clone();
        if let Some(error) = started.as_ref().err().filter(|_| selected.is_cuda() && self.falls_back) {
            selected = Selected::cpu_because(error.clone().into());
            *self.selected.lock() = selected.clone();
        }
        // Also a tick that the device finished, if the tick before it has moved the engine.
        if first_choice.is_cuda() && !selected.is_cuda() {
            job.stats = blank;
            started = start(cpu, job);
        }
        selected.describe(&mut job.stats);
        started.and_then(|()| contain_panic(|| selected.backend(cpu).finish(job, &self.pool)))
    }
}
