//! Threads, locks, and the sharing of work. None of it knows what the work is.

#[cfg(test)]
pub mod checked;
mod locks;
mod pool;
mod spawn;
mod turns;

pub use locks::{Condvar, Mutex, MutexGuard, RwLock, poll_until};
pub use pool::{PerWorker, ThreadPool};
pub use spawn::{JoinHandle, spawn};
pub use turns::Turns;
