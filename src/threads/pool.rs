//! Shares the pieces of one step at a time among whichever threads come to help.
//!
//! The pool starts no thread. One thread leads a tick through its steps, and can finish each alone; the others call
//! [`ThreadPool::help`]. So nobody ever waits for a thread that has not arrived.

use super::{Condvar, Mutex, MutexGuard, poll_until};
use crate::error::{Error, Result, ensure};
use crate::host::contain_panic;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Acquire, Ordering::Relaxed, Ordering::Release};
use std::time::{Duration, Instant};

/// A tick's steps follow each other faster than a sleeping thread wakes.
pub const SPIN: Duration = Duration::from_micros(50);

/// One for each worker of a step. Only that worker locks it, so nobody waits.
pub type PerWorker<T> = parking_lot::Mutex<T>;

type Step<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct State {
    step: Option<Step<'static>>,
    /// The helpers that have joined this step. The leader is worker 0, and they are 1, 2, 3...
    joined: usize,
    failure: Option<Error>,
}

/// The counters change under the lock, and are read without it to end a spin.
#[derive(Default)]
pub struct ThreadPool {
    /// The most that work on a step. Only the leader changes it, between steps.
    workers: AtomicUsize,
    cancelled: Arc<AtomicBool>,
    state: Mutex<State>,
    /// Counts the reasons to look for work: a step has begun, or [`Self::wake`] was called.
    signals: AtomicU64,
    signalled: Condvar,
    helpers_working: AtomicUsize,
    helpers_done: Condvar,
    shared_ns: AtomicU64,
}

impl ThreadPool {
    /// Setting `cancelled` fails every step.
    pub fn new(workers: usize, cancelled: Arc<AtomicBool>) -> Self {
        Self { workers: workers.into(), cancelled, ..Self::default() }
    }

    pub fn limit_workers(&self, workers: usize) {
        self.workers.store(workers, Relaxed);
    }

    /// The total length of the steps that were open to helpers.
    pub fn shared_ns(&self) -> u64 {
        self.shared_ns.load(Relaxed)
    }

    /// Calls `work(worker, piece)` for every piece. Pieces are begun in order.
    pub fn share<I>(&self, pieces: I, work: impl Fn(usize, I::Item) + Sync) -> Result<()>
    where
        I: Iterator + Send,
    {
        let alone = self.workers.load(Relaxed) == 1 || pieces.size_hint().1.is_some_and(|count| count <= 1);
        let (pieces, cancelled) = (Mutex::new(pieces), &*self.cancelled);
        let step = |worker| {
            while !cancelled.load(Relaxed) {
                let Some(piece) = pieces.lock().next() else { break };
                work(worker, piece);
                #[cfg(test)]
                crate::host::trap::pass();
            }
        };
        if alone {
            step(0)
        } else {
            self.lead(&step)?
        }
        ensure!(!cancelled.load(Relaxed), InvalidHandle, "the handle was destroyed during the tick");
        Ok(())
    }

    /// Runs `step` here, and on each helper that arrives before its pieces are all taken.
    fn lead(&self, step: Step) -> Result<()> {
        let started = Instant::now();
        {
            let mut state = self.state.lock();
            // SAFETY: below, the step is withdrawn and each helper that took it is waited for.
            // Nothing in between unwinds.
            state.step = Some(unsafe { std::mem::transmute::<Step, Step<'static>>(step) });
            state.joined = 0;
            self.signals.fetch_add(1, Release);
        }
        self.signalled.notify_all();
        let outcome = run_contained(step, 0);
        self.state.lock().step = None;
        let is_idle = || self.helpers_working.load(Relaxed) == 0;
        poll_until(SPIN, is_idle, std::hint::spin_loop);
        let mut state = self.state.lock();
        self.helpers_done.wait_while(&mut state, |_| !is_idle());
        self.shared_ns.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        state.failure.take().map_or(outcome, Err)
    }

    /// Works on the open step, if there is one with room for another thread.
    pub fn help(&self) {
        let mut state = self.state.lock();
        let Some(step) = state.step.filter(|_| state.joined + 1 < self.workers.load(Relaxed)) else { return };
        state.joined += 1;
        self.helpers_working.fetch_add(1, Relaxed);
        let worker = state.joined;
        match MutexGuard::unlocked(&mut state, || run_contained(step, worker)) {
            // No piece is left, so nobody else need join. The next step cannot have begun, as its leader waits for us.
            Ok(()) => state.step = None,
            Err(failure) => state.failure = Some(failure),
        }
        if self.helpers_working.fetch_sub(1, Relaxed) == 1 {
            self.helpers_done.notify_one();
        }
    }

    /// Read this before looking for work, and pass it to [`Self::wait`] if there was none.
    pub fn signals(&self) -> u64 {
        self.signals.load(Acquire)
    }

    /// Returns once there has been a signal since `seen`.
    pub fn wait(&self, seen: u64, is_expected_soon: bool) {
        let is_signalled = || self.signals() != seen;
        if is_expected_soon {
            poll_until(SPIN, is_signalled, std::hint::spin_loop);
        }
        self.signalled.wait_while(&mut self.state.lock(), |_| !is_signalled());
    }

    /// Has the waiting threads look for work again.
    pub fn wake(&self) {
        let state = self.state.lock();
        self.signals.fetch_add(1, Release);
        drop(state);
        self.signalled.notify_all();
    }
}

fn run_contained(step: Step, worker: usize) -> Result<()> {
    contain_panic(|| {
        step(worker);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::threads::Turns;
    use std::sync::Barrier;

    fn with_three_threads(body: impl FnOnce(&ThreadPool) + Send) {
        let (pool, is_over) = (ThreadPool::new(3, Arc::default()), AtomicBool::new(false));
        let help = || {
            while let (seen, false) = (pool.signals(), is_over.load(Acquire)) {
                pool.help();
                pool.wait(seen, true);
            }
        };
        std::thread::scope(|scope| {
            let _helpers = [scope.spawn(help), scope.spawn(help)];
            let outcome = scope.spawn(|| body(&pool)).join();
            is_over.store(true, Release);
            pool.wake();
            outcome.unwrap();
        });
    }

    #[test]
    fn a_panic_on_any_worker_is_an_error_and_the_pool_goes_on() {
        with_three_threads(|pool| {
            for culprit in 0..3 {
                let all_working = Barrier::new(3);
                let outcome = pool.share(0..3, |worker, _| {
                    all_working.wait();
                    assert!(worker != culprit, "planted");
                });
                let error = outcome.unwrap_err();
                assert!(error.kind() == crate::error::ErrorKind::Internal && error.message().contains("planted"));
            }
            let sum = AtomicUsize::new(0);
            pool.share(0..100, |_, piece| _ = sum.fetch_add(piece, Relaxed)).unwrap();
            assert_eq!(sum.into_inner(), 4950);
        });
    }

    #[test]
    fn pieces_take_their_turns_in_order_even_past_a_panic() {
        with_three_threads(|pool| {
            let (turns, passed, all_working) = (Turns::default(), Mutex::new(Vec::new()), Barrier::new(3));
            let outcome = pool.share(1..100, |_, piece| {
                let turn = turns.line_up(piece);
                if piece <= 3 {
                    all_working.wait();
                }
                assert!(piece != 2, "planted");
                let _turn = turn.wait();
                passed.lock().push(piece);
            });
            assert!(outcome.is_err());
            assert!(passed.lock().iter().copied().eq((1..100).filter(|&piece| piece != 2)));
        });
    }
}
