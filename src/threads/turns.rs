//! The one way to keep order: threads pass a section one at a time, by number. Ticks use it, and so do a step's pieces.

use super::pool::SPIN;
use super::{Condvar, Mutex, poll_until};
use std::sync::atomic::{AtomicU64, Ordering::Acquire, Ordering::Release};

/// Numbers start at 1. Each must have its turn, whatever becomes of its work, or all later ones wait for ever.
#[derive(Default)]
pub struct Turns {
    /// Changes under the lock.
    last_passed: AtomicU64,
    lock: Mutex<()>,
    passed: Condvar,
}

/// A place in the line. Dropping it waits for the turn and passes it on, so a panic holds up nobody.
pub struct Turn<'a> {
    turns: &'a Turns,
    number: u64,
}

impl Turns {
    pub fn line_up(&self, number: u64) -> Turn<'_> {
        Turn { turns: self, number }
    }

    pub fn take(&self, number: u64) -> Turn<'_> {
        self.line_up(number).wait()
    }

    pub fn wait_until_passed(&self, number: u64) {
        let has_passed = || self.last_passed.load(Acquire) >= number;
        // The thread before may be waiting for this very core.
        poll_until(SPIN, has_passed, std::thread::yield_now);
        if !has_passed() {
            self.passed.wait_while(&mut self.lock.lock(), |()| !has_passed());
        }
    }
}

impl Turn<'_> {
    pub fn wait(self) -> Self {
        self.turns.wait_until_passed(self.number - 1);
        self
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.turns.wait_until_passed(self.number - 1);
        let _lock = self.turns.lock.lock();
        self.turns.last_passed.store(self.number, Release);
        self.turns.passed.notify_all();
    }
}
