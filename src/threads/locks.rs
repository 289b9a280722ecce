//! Locks that a thread may wait for.
//!
//! These wait on the lock's own address. `parking_lot` waits in a table for the whole process, which an unload would
//! leak and a fork could copy while locked, so it serves only where no thread ever waits. Nothing here is poisoned: a
//! panic fails one call or tick, and the handle goes on.

#[cfg(test)]
use super::checked as base;
#[cfg(not(test))]
use std::sync as base;

use std::ops::{Deref, DerefMut};
use std::sync::PoisonError;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Goes before a wait that is likely to be shorter than a sleep.
pub fn poll_until(timeout: Duration, condition: impl Fn() -> bool, pause: impl Fn()) {
    if condition() {
        return;
    }
    let start = Instant::now();
    while !condition() && start.elapsed() < timeout {
        pause();
    }
}

#[derive(Default)]
pub struct Mutex<T>(base::Mutex<T>);

pub struct MutexGuard<'a, T> {
    mutex: &'a Mutex<T>,
    /// `None` only within a wait, or within `unlocked`.
    held: Option<base::MutexGuard<'a, T>>,
}

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Self(base::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        MutexGuard { mutex: self, held: Some(self.0.lock().unwrap_or_else(PoisonError::into_inner)) }
    }
}

impl<T> From<T> for Mutex<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl<T> MutexGuard<'_, T> {
    pub fn unlocked<R>(guard: &mut Self, body: impl FnOnce() -> R) -> R {
        guard.held = None;
        let outcome = body();
        *guard = guard.mutex.lock();
        outcome
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.held.as_ref().expect("the lock is held")
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.held.as_mut().expect("the lock is held")
    }
}

#[derive(Default)]
pub struct RwLock<T>(base::RwLock<T>);

impl<T> RwLock<T> {
    #[inline]
    pub fn read(&self) -> impl Deref<Target = T> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write(&self) -> impl DerefMut<Target = T> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a thread waits for must change under the lock.
#[derive(Default)]
pub struct Condvar {
    signal: base::Condvar,
    /// Changes under the lock, and saves a system call where nobody waits.
    sleepers: AtomicUsize,
}

impl Condvar {
    pub fn wait<T>(&self, guard: &mut MutexGuard<T>) {
        self.sleep(guard, |held| self.signal.wait(held).unwrap_or_else(PoisonError::into_inner));
    }

    pub fn wait_for<T>(&self, guard: &mut MutexGuard<T>, timeout: Duration) {
        self.sleep(guard, |held| self.signal.wait_timeout(held, timeout).unwrap_or_else(PoisonError::into_inner).0);
    }

    pub fn wait_while<T>(&self, guard: &mut MutexGuard<T>, mut condition: impl FnMut(&mut T) -> bool) {
        while condition(guard) {
            self.wait(guard);
        }
    }

    pub fn notify_one(&self) {
        if self.sleepers.load(Relaxed) > 0 {
            self.signal.notify_one();
        }
    }

    pub fn notify_all(&self) {
        if self.sleepers.load(Relaxed) > 0 {
            self.signal.notify_all();
        }
    }

    fn sleep<'a, T>(
        &self,
        guard: &mut MutexGuard<'a, T>,
        wait: impl FnOnce(base::MutexGuard<'a, T>) -> base::MutexGuard<'a, T>,
    ) {
        self.sleepers.fetch_add(1, Relaxed);
        guard.held = guard.held.take().map(wait);
        self.sleepers.fetch_sub(1, Relaxed);
    }
}
