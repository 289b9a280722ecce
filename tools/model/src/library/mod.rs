//! A real handle: each call goes through the C API.

mod fetched;
mod packed;
mod versioned;

pub(crate) use versioned::{Growing, Versioned};

use crate::{Answer, Found, Issue, Now, Queries, Row, Tick, Update};
use fetched::Fetched;
use knn::ffi::*;
use packed::Packed;
use std::ffi::CStr;
use std::ptr;
use std::sync::Mutex;

/// Turns a hang into a failure.
const PATIENCE_MS: u32 = 600_000;

/// A status other than `KNN_OK`, and its message.
#[derive(Debug)]
pub struct Refusal {
    pub status: knn_status,
    pub message: String,
}

pub(crate) fn outcome(status: knn_status) -> Result<(), Refusal> {
    if status == KNN_OK {
        return Ok(());
    }
    // SAFETY: the header promises a C string that is never null.
    let message = unsafe { CStr::from_ptr(knn_last_error()) }.to_string_lossy().into_owned();
    assert!(!message.is_empty(), "status {status} has no message");
    Err(Refusal { status, message })
}

/// Destroyed when dropped. A call panics if an array is shorter than its count.
pub struct Library {
    pub(crate) handle: knn_handle,
    config: knn_config,
    /// The last fetch's results, while they live.
    fetched: Mutex<Option<Fetched>>,
}

impl Library {
    /// The config's `struct_size` is filled in.
    pub fn create(config: &knn_config) -> Result<Self, Refusal> {
        let (config, mut handle) = (knn_config { struct_size: size_of::<knn_config>() as u32, ..*config }, 0);
        let mut sent = Versioned::of_some_version(config, config.threads);
        // SAFETY: the config is as long as it says, and the other pointer comes from a reference.
        outcome(unsafe { knn_create(sent.pointer(), &mut handle) })?;
        Ok(Self { handle, config, fetched: Mutex::new(None) })
    }

    pub fn config(&self) -> &knn_config {
        &self.config
    }

    /// Returns how many entries were skipped.
    pub fn update(&self, update: &Update) -> Result<u32, Refusal> {
        let (positions, count) = (Packed::new(&update.positions), update.positions.values.len());
        let updates = knn_updates {
            struct_size: size_of::<knn_updates>() as u32,
            flags: update.flags,
            positions: positions.points(),
            ids: update.ids[..count].as_ptr(),
            layers: pointer(&update.layers, count),
            spaces: pointer(&update.spaces, count),
        };
        let mut skipped = u32::MAX;
        // SAFETY: the arrays are alive, and as long as the count.
        outcome(unsafe { knn_update_objects(self.handle, &updates, &mut skipped) }).map(|()| skipped)
    }

    pub fn remove(&self, ids: &[u32]) -> Result<(), Refusal> {
        // SAFETY: the pointer and the count are one slice's.
        outcome(unsafe { knn_remove_objects(self.handle, ids.as_ptr(), ids.len() as u32) })
    }

    pub fn issue(&self, issue: &Issue) -> Result<(), Refusal> {
        let (positions, count) = (Packed::new(&issue.positions), issue.askers.len());
        let queries = knn_queries {
            struct_size: size_of::<knn_queries>() as u32,
            count: count as u32,
            askers: issue.askers.as_ptr(),
            positions: positions.points(),
            ks: pointer(&issue.filters.ks, count),
            max_distances: pointer(&issue.filters.max_distances, count),
            masks: pointer(&issue.filters.masks, count),
            spaces: pointer(&issue.filters.spaces, count),
        };
        // SAFETY: the arrays are alive, and as long as their counts.
        outcome(unsafe { knn_issue_queries(self.handle, &queries) })
    }

    pub fn forget(&self, ids: &[u32]) -> Result<(), Refusal> {
        // SAFETY: the pointer and the count are one slice's.
        outcome(unsafe { knn_forget_askers(self.handle, ids.as_ptr(), ids.len() as u32) })
    }

    /// Returns the tick's number.
    pub fn submit(&self, tick: &Tick) -> Result<u64, Refusal> {
        let (objects, count) = (Packed::new(&tick.objects), tick.objects.values.len());
        let mut raw = knn_tick {
            struct_size: size_of::<knn_tick>() as u32,
            k: tick.k,
            flags: tick.flags,
            objects: objects.points(),
            ids: pointer(&tick.ids, count),
            layers: pointer(&tick.layers, count),
            spaces: pointer(&tick.spaces, count),
            mask: tick.mask,
            origin: tick.origin,
            max_distance: tick.max_distance,
            enter_k: tick.enter_k,
            enter_distance: tick.enter_distance,
            forget_after_ticks: tick.forget_after_ticks,
            ..knn_tick::default()
        };
        let (query_points, rows);
        (raw.query_mode, rows) = match &tick.queries {
            Queries::All => (KNN_QUERY_ALL, count),
            Queries::Issued => (KNN_QUERY_ISSUED, 0),
            Queries::Subset(indices) => {
                (raw.query_indices, raw.query_index_count) = (indices.as_ptr(), indices.len() as u32);
                (KNN_QUERY_SUBSET, indices.len())
            }
            Queries::Points(points, askers) => {
                query_points = Packed::new(points);
                (raw.query_points, raw.query_ids) = (query_points.points(), pointer(askers, points.values.len()));
                (KNN_QUERY_POINTS, points.values.len())
            }
        };
        raw.query_ks = pointer(&tick.filters.ks, rows);
        raw.query_max_distances = pointer(&tick.filters.max_distances, rows);
        raw.query_masks = pointer(&tick.filters.masks, rows);
        raw.query_spaces = pointer(&tick.filters.spaces, rows);
        let (mut sent, mut number) = (Versioned::of_some_version(raw, tick.k), 0);
        // SAFETY: the tick and its arrays are alive, and as long as they say.
        outcome(unsafe { knn_submit_tick(self.handle, sent.pointer(), &mut number) }).map(|()| number)
    }

    /// What the call must not write is padding.
    pub fn query_now(&self, now: &Now) -> Result<Found, Refusal> {
        let (mut ids, mut distances) = (vec![KNN_NO_ID; now.k as usize], vec![f32::INFINITY; now.k as usize]);
        let (mut count, mut was_cut) = (u32::MAX, 2);
        let query = knn_query {
            struct_size: size_of::<knn_query>() as u32,
            k: now.k,
            position: now.position,
            max_distance: now.max_distance,
            mask: now.mask,
            space: now.space,
            excluded_id: now.excluded_id.as_ref().map_or(ptr::null(), ptr::from_ref),
            out_was_cut: if now.wants_cut { &raw mut was_cut } else { ptr::null_mut() },
            ..knn_query::default()
        };
        let out_distances = if now.wants_distances { distances.as_mut_ptr() } else { ptr::null_mut() };
        // SAFETY: all that is pointed to is alive, and the arrays have room for k.
        outcome(unsafe { knn_query_now(self.handle, &query, ids.as_mut_ptr(), out_distances, &mut count) })?;
        let distance_bits = now.wants_distances.then(|| distances.into_iter().map(f32::to_bits).collect());
        Ok((Row { count, ids, distance_bits }, (was_cut < 2).then_some(was_cut == 1)))
    }

    /// Every other one waits for ever, and so may do the tick's work itself.
    pub fn fetch(&self) -> Result<Answer, Refusal> {
        self.fetch_within(if self.stats().tick.is_multiple_of(2) { PATIENCE_MS } else { KNN_WAIT_FOREVER })
    }

    /// `None` while the tick runs.
    pub fn poll(&self) -> Result<Option<Answer>, Refusal> {
        match self.fetch_within(0) {
            Err(Refusal { status: KNN_NOT_READY, .. }) => Ok(None),
            other => other.map(Some),
        }
    }

    fn fetch_within(&self, timeout_ms: u32) -> Result<Answer, Refusal> {
        let mut fetched = self.fetched.lock().unwrap();
        let mut results = knn_results { struct_size: size_of::<knn_results>() as u32, ..knn_results::default() };
        // SAFETY: the pointer comes from a reference.
        outcome(unsafe { knn_fetch_results(self.handle, timeout_ms, &mut results) })?;
        Ok(fetched.insert(Fetched(results)).read())
    }

    /// What the library's arrays of the last fetch hold now, unless they were released.
    pub fn read_again(&self) -> Option<Answer> {
        self.fetched.lock().unwrap().as_ref().map(Fetched::read)
    }

    pub fn release(&self) -> Result<(), Refusal> {
        let mut fetched = self.fetched.lock().unwrap();
        *fetched = None;
        outcome(knn_release_results(self.handle))
    }

    pub fn work(&self) -> Result<(), Refusal> {
        outcome(knn_work(self.handle))
    }

    pub fn trim(&self) -> Result<(), Refusal> {
        outcome(knn_trim_memory(self.handle))
    }

    pub fn stats(&self) -> knn_stats {
        let mut stats = knn_stats { struct_size: size_of::<knn_stats>() as u32, ..knn_stats::default() };
        // SAFETY: the pointer comes from a reference.
        outcome(unsafe { knn_get_stats(self.handle, &mut stats) }).expect("the handle is alive");
        stats
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        // After a failure, joining a stuck thread would hide the report.
        if !std::thread::panicking() {
            knn_destroy(self.handle);
        }
    }
}

fn pointer<T>(array: &Option<Vec<T>>, count: usize) -> *const T {
    array.as_ref().map_or(ptr::null(), |array| array[..count].as_ptr())
}
