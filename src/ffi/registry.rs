//! The live handles.

use super::knn_handle;
use crate::engine::{Engine, Results};
use crate::error::{Error, Result, error};
use crate::threads::Mutex;
use std::cell::UnsafeCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};

pub struct Entry {
    pub engine: Engine,
    /// The rows that the caller may still be reading.
    fetched: Mutex<Option<Results>>,
}

impl Entry {
    /// Of two fetches that race, the later tick's rows are the ones that stay valid.
    pub fn hold(&self, results: Results) {
        let mut fetched = self.fetched.lock();
        if fetched.as_ref().is_none_or(|held| held.tick() < results.tick()) {
            *fetched = Some(results);
        }
    }

    pub fn release(&self) {
        *self.fetched.lock() = None;
    }
}

type Entries = RwLock<BTreeMap<knn_handle, Arc<Entry>>>;

/// In a cell, because a forked child replaces it: a thread of the parent may have held its lock.
struct Registry(UnsafeCell<Entries>);

// SAFETY: the cell is written only while the process has one thread.
unsafe impl Sync for Registry {}

static REGISTRY: Registry = Registry(UnsafeCell::new(RwLock::new(BTreeMap::new())));
static LAST_HANDLE: AtomicU64 = AtomicU64::new(0);
static LAST_INHERITED: AtomicU64 = AtomicU64::new(0);

fn entries() -> &'static Entries {
    #[cfg(unix)]
    super::process::watch();
    // SAFETY: the one write comes while no call is under way.
    unsafe { &*REGISTRY.0.get() }
}

pub fn insert(engine: Engine) -> knn_handle {
    let entry = Arc::new(Entry { engine, fetched: Mutex::new(None) });
    let (entries, handle) = (entries(), LAST_HANDLE.fetch_add(1, Relaxed) + 1);
    entries.write().unwrap_or_else(PoisonError::into_inner).insert(handle, entry);
    handle
}

/// The entry outlives a destroy that races with the caller.
pub fn get(handle: knn_handle) -> Result<Arc<Entry>> {
    entries().read().unwrap_or_else(PoisonError::into_inner).get(&handle).cloned().ok_or_else(|| unknown(handle))
}

pub fn remove(handle: knn_handle) -> Result<Arc<Entry>> {
    let mut entries = entries().write().unwrap_or_else(PoisonError::into_inner);
    let entry = entries.remove(&handle);
    if entries.is_empty() {
        // An empty tree keeps its root, which an unload would leak.
        entries.clear();
    }
    entry.ok_or_else(|| unknown(handle))
}

/// Joins every handle's threads. Its memory stays, as the host may still be reading rows.
#[cfg(target_os = "linux")]
pub fn close_all() {
    if LAST_HANDLE.load(Relaxed) > LAST_INHERITED.load(Relaxed) {
        entries().read().unwrap_or_else(PoisonError::into_inner).values().for_each(|entry| entry.engine.close());
    }
}

/// Forgets every handle without touching it: its threads are gone, and its locks may be held.
///
/// # Safety
/// The process has one thread, and no call of the library is under way on it.
#[cfg(unix)]
pub unsafe fn disown_all() {
    LAST_INHERITED.store(LAST_HANDLE.load(Relaxed), Relaxed);
    // SAFETY: so nothing refers to the registry.
    unsafe { REGISTRY.0.get().write(RwLock::new(BTreeMap::new())) };
}

fn unknown(handle: knn_handle) -> Error {
    if (1..=LAST_INHERITED.load(Relaxed)).contains(&handle) {
        return error!(InvalidHandle, "handle is {handle}, which was made before a fork; a child must create its own");
    }
    error!(InvalidHandle, "handle is {handle}, which was destroyed or never created")
}
