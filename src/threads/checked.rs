//! For tests: locks and threads that the model checker schedules within [`check`], and the real ones elsewhere.

use shuttle::scheduler::Scheduler;
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::{LockResult, PoisonError};
use std::time::Duration;

thread_local! {
    static IS_CHECKING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `scenario` once for each schedule. A deadlock fails it too.
pub fn check(scheduler: impl Scheduler + 'static, scenario: impl Fn() + Send + Sync + 'static) {
    let mut config = shuttle::Config::new();
    config.stack_size = super::spawn::STACK_BYTES;
    config.failure_persistence = shuttle::FailurePersistence::Print;
    IS_CHECKING.set(true);
    shuttle::Runner::new(scheduler, config).run(scenario);
    IS_CHECKING.set(false);
}

pub fn is_checking() -> bool {
    IS_CHECKING.get()
}

pub enum Mutex<T> {
    Real(std::sync::Mutex<T>),
    Checked(shuttle::sync::Mutex<T>),
}

pub enum MutexGuard<'a, T> {
    Real(std::sync::MutexGuard<'a, T>),
    Checked(shuttle::sync::MutexGuard<'a, T>),
}

/// Readers take turns too, which the checker can schedule.
#[derive(Default)]
pub struct RwLock<T>(Mutex<T>);

impl<T> RwLock<T> {
    pub fn read(&self) -> LockResult<MutexGuard<'_, T>> {
        self.0.lock()
    }

    pub fn write(&self) -> LockResult<MutexGuard<'_, T>> {
        self.0.lock()
    }
}

#[derive(Default)]
pub struct Condvar {
    real: std::sync::Condvar,
    checked: shuttle::sync::Condvar,
}

fn unpoisoned<T>(outcome: LockResult<T>) -> T {
    outcome.unwrap_or_else(PoisonError::into_inner)
}

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        if is_checking() { Self::Checked(shuttle::sync::Mutex::new(value)) } else { Self::Real(value.into()) }
    }

    pub fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        Ok(match self {
            Self::Real(mutex) => MutexGuard::Real(unpoisoned(mutex.lock())),
            Self::Checked(mutex) => MutexGuard::Checked(unpoisoned(mutex.lock())),
        })
    }
}

impl<T: Default> Default for Mutex<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        match self {
            Self::Real(guard) => guard,
            Self::Checked(guard) => guard,
        }
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        match self {
            Self::Real(guard) => guard,
            Self::Checked(guard) => guard,
        }
    }
}

impl Condvar {
    pub fn wait<'a, T>(&self, guard: MutexGuard<'a, T>) -> LockResult<MutexGuard<'a, T>> {
        Ok(match guard {
            MutexGuard::Real(guard) => MutexGuard::Real(unpoisoned(self.real.wait(guard))),
            MutexGuard::Checked(guard) => MutexGuard::Checked(unpoisoned(self.checked.wait(guard))),
        })
    }

    /// The checker has no clock, so under it no wait times out.
    pub fn wait_timeout<'a, T>(&self, guard: MutexGuard<'a, T>, time: Duration) -> LockResult<(MutexGuard<'a, T>, ())> {
        let guard = match guard {
            MutexGuard::Real(guard) => MutexGuard::Real(unpoisoned(self.real.wait_timeout(guard, time)).0),
            checked => unpoisoned(self.wait(checked)),
        };
        Ok((guard, ()))
    }

    pub fn notify_one(&self) {
        if is_checking() { self.checked.notify_one() } else { self.real.notify_one() }
    }

    pub fn notify_all(&self) {
        if is_checking() { self.checked.notify_all() } else { self.real.notify_all() }
    }
}
