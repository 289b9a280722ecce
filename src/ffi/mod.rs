//! The C API. `include/knn.h` is generated from this module, comments included.

mod agreement;
mod constants;
mod convert;
mod pointers;
#[cfg(unix)]
mod process;
mod registry;
mod status;
mod structs;

pub use constants::*;
pub use structs::*;

use crate::cpu::kept::Answer;
use crate::engine::Engine;
use crate::error::{ensure, error};
use crate::tick::Config;
use pointers::{output, read_struct, words, write_optional, write_struct};
use status::report;
use std::ffi::c_char;
use std::time::Duration;

/// Makes a handle and starts any threads. A null config means every default. On failure
/// `*out_handle` is 0.
///
/// # Safety
/// Each pointer is null or points to its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_create(config: *const knn_config, out_handle: *mut knn_handle) -> knn_status {
    report(|| {
        ensure!(!out_handle.is_null(), InvalidArgument, "out_handle is null");
        // SAFETY: the caller vouches for both pointers.
        unsafe {
            write_optional(out_handle, 0);
            let config =
                if config.is_null() { Config::default() } else { convert::config(&read_struct("config", config)?)? };
            write_optional(out_handle, registry::insert(Engine::new(&config)?));
        }
        Ok(())
    })
}

/// Checks and copies the input, starts the work and returns: the caller may reuse its arrays at
/// once. `out_tick` may be null; it gets the tick's number.
///
/// Two ticks may be unfetched; a third gets KNN_BUSY. A refused tick gets no tick number, and
/// leaves the ticks in flight, the fetched rows, the batch and the visible sets unchanged.
///
/// # Safety
/// Each pointer is null or points to its type, and each array is as long as its count says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_submit_tick(handle: knn_handle, tick: *const knn_tick, out_tick: *mut u64) -> knn_status {
    report(|| {
        let engine = &registry::get(handle)?.engine;
        // SAFETY: the caller vouches for the pointers, and the arrays are only read during this call.
        unsafe {
            let tick = convert::tick(&read_struct("tick", tick)?, engine.dimensions())?;
            write_optional(out_tick, engine.submit(&tick)?);
        }
        Ok(())
    })
}

/// Moves or adds objects in the handle's stored world. `out_skipped` may be null; it gets the number of
/// entries ignored under KNN_UPDATE_SKIP_INVALID_POSITIONS.
///
/// This and the next three calls copy their input, and never wait for a search. They take effect in
/// the order made, for the ticks submitted after them. A refused call changes nothing.
///
/// # Safety
/// Each pointer is null or points to its type, and each array is as long as its count says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_update_objects(
    handle: knn_handle,
    updates: *const knn_updates,
    out_skipped: *mut u32,
) -> knn_status {
    report(|| {
        let engine = &registry::get(handle)?.engine;
        // SAFETY: the caller vouches for the pointers, and the arrays are only read during this call.
        unsafe {
            let updates = convert::updates(&read_struct("updates", updates)?, engine.dimensions())?;
            write_optional(out_skipped, engine.update(&updates)?);
        }
        Ok(())
    })
}

/// Removes objects from the stored world, cancels their queries and drops their visible sets. An unknown
/// id is no error, and a later update adds the id anew. It never fails for lack of memory.
///
/// # Safety
/// `ids` is null or has `count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_remove_objects(handle: knn_handle, ids: *const u32, count: u32) -> knn_status {
    // SAFETY: the caller vouches for the array, which is only read during this call.
    report(|| registry::get(handle)?.engine.remove_strided(unsafe { words("ids", ids, count) }?))
}

/// Adds queries to the next stored-world tick. They last for that tick alone.
///
/// # Safety
/// `queries` is null or points to its type, and each array is as long as its count says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_issue_queries(handle: knn_handle, queries: *const knn_queries) -> knn_status {
    report(|| {
        let engine = &registry::get(handle)?.engine;
        // SAFETY: the caller vouches for the pointers, and the arrays are only read during this call.
        engine.issue(&unsafe { convert::queries(&read_struct("queries", queries)?, engine.dimensions()) }?)
    })
}

/// Drops these askers' visible sets, as after a reconnect: each starts empty when it next asks.
/// An unknown id is no error. It never fails for lack of memory.
///
/// # Safety
/// `ids` is null or has `count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_forget_askers(handle: knn_handle, ids: *const u32, count: u32) -> knn_status {
    // SAFETY: the caller vouches for the array, which is only read during this call.
    report(|| registry::get(handle)?.engine.forget_strided(unsafe { words("ids", ids, count) }?))
}

/// Answers one query on the calling thread, from the stored world as the last submitted stored-world tick saw it, with
/// that tick's origin. It writes the row that the query would have had in that tick, without padding, and `*out_count`
/// gets its length. `out_distances_squared` may be null. Before the first such tick the status is KNN_NO_TICK.
///
/// Any number of threads may call at once, while ticks run, on either back end. The call may wait for an earlier tick's
/// search, or bring the index up to date itself, but never waits for that tick's own search. In steady use it
/// allocates nothing.
///
/// # Safety
/// Each pointer is null or points to its type, and each array has room for `query->k` values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_query_now(
    handle: knn_handle,
    query: *const knn_query,
    out_ids: *mut u32,
    out_distances_squared: *mut f32,
    out_count: *mut u32,
) -> knn_status {
    report(|| {
        let engine = &registry::get(handle)?.engine;
        // SAFETY: the caller vouches for the pointers, and the arrays are only written during this call.
        unsafe {
            let query = read_struct("query", query)?;
            ensure!(!out_count.is_null(), InvalidArgument, "out_count is null");
            ensure!(query.k == 0 || !out_ids.is_null(), InvalidArgument, "out_ids is null, but k is {}", query.k);
            let ids = output("out_ids", out_ids, query.k)?;
            let distances_squared = output("out_distances_squared", out_distances_squared, query.k)?;
            let found = engine.answer_now(&convert::query(&query)?, Answer { ids, distances_squared })?;
            write_optional(out_count, found.count as u32);
            write_optional(query.out_was_cut, (found.was_cut == Some(true)).into());
        }
        Ok(())
    })
}

/// Lends the calling thread to the ticks in flight, and returns when there is nothing more for it to do. Call it from
/// your own jobs after a submit. One caller alone finishes a tick, more finish it sooner, and a late or surplus one
/// returns at once. It never waits for a caller that has not come, and uses under 64 KB of stack.
#[unsafe(no_mangle)]
pub extern "C" fn knn_work(handle: knn_handle) -> knn_status {
    report(|| registry::get(handle)?.engine.work())
}

/// Gets the oldest unfetched tick, waiting for up to `timeout_ms`: 0 polls, and KNN_WAIT_FOREVER
/// waits until it is done. Set `out_results->struct_size` first.
///
/// Under KNN_THREADING_HOST a poll does no work. Any other fetch works as knn_work does until its tick is done, even if
/// that takes longer than the timeout.
///
/// Only KNN_OK writes `*out_results` and invalidates the rows fetched before. If a tick failed
/// while it ran, the fetch that would have returned it returns its error instead.
///
/// # Safety
/// `out_results` is null or points to its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_fetch_results(
    handle: knn_handle,
    timeout_ms: u32,
    out_results: *mut knn_results,
) -> knn_status {
    report(|| {
        let entry = registry::get(handle)?;
        let fetch = || {
            let timeout = (timeout_ms != KNN_WAIT_FOREVER).then(|| Duration::from_millis(timeout_ms.into()));
            entry.engine.fetch_with(timeout, |results| {
                let described = convert::results(&results);
                entry.hold(results);
                described
            })
        };
        // SAFETY: the caller vouches for the pointer.
        unsafe { write_struct("out_results", out_results, fetch) }
    })
}

/// Optional: gives up the fetched rows early, so that the handle needs two result buffers instead of
/// three. With no fetched rows it does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn knn_release_results(handle: knn_handle) -> knn_status {
    report(|| registry::get(handle).map(|entry| entry.release()))
}

/// Gives back the host memory that earlier, larger ticks took, and what the config reserved. The stored world, the
/// batch and the visible sets keep their contents. The fetched rows stay valid, and are freed when they are given up.
/// It takes about as long as a first tick, and returns KNN_BUSY while any tick is unfetched.
#[unsafe(no_mangle)]
pub extern "C" fn knn_trim_memory(handle: knn_handle) -> knn_status {
    report(|| registry::get(handle)?.engine.trim_memory())
}

/// Describes the last fetched tick, and the memory held now. Set `out_stats->struct_size` first.
///
/// # Safety
/// `out_stats` is null or points to its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_get_stats(handle: knn_handle, out_stats: *mut knn_stats) -> knn_status {
    report(|| {
        let entry = registry::get(handle)?;
        // SAFETY: the caller vouches for the pointer.
        unsafe { write_struct("out_stats", out_stats, || Ok(convert::stats(&entry.engine.stats()))) }
    })
}

/// Cancels the ticks in flight, joins the handle's threads and frees its memory. A fetch that is
/// waiting on another thread, or a knn_work, returns KNN_ERROR_INVALID_HANDLE.
#[unsafe(no_mangle)]
pub extern "C" fn knn_destroy(handle: knn_handle) -> knn_status {
    report(|| registry::remove(handle).map(|entry| entry.engine.close()))
}

/// Counts the CUDA devices, usable or not. With no driver or no device, `*out_count` is 0 and the status is
/// KNN_ERROR_NO_DEVICE. It starts the driver, which a child process cannot use after a fork.
///
/// # Safety
/// `out_count` is null or points to its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_get_device_count(out_count: *mut u32) -> knn_status {
    report(|| {
        ensure!(!out_count.is_null(), InvalidArgument, "out_count is null");
        // SAFETY: the caller vouches for the pointer.
        unsafe {
            write_optional(out_count, 0);
            write_optional(out_count, crate::cuda::devices()?.len() as u32);
        }
        Ok(())
    })
}

/// Describes the CUDA device of that index, counted from 0. Set `out_info->struct_size` first.
///
/// # Safety
/// `out_info` is null or points to its type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn knn_get_device_info(device: u32, out_info: *mut knn_device_info) -> knn_status {
    let describe = || {
        let devices = crate::cuda::devices()?;
        let found = devices.get(device as usize).map(convert::device_info);
        found.ok_or_else(|| error!(InvalidArgument, "device is {device}, but the device count is {}", devices.len()))
    };
    // SAFETY: the caller vouches for the pointer.
    report(|| unsafe { write_struct("out_info", out_info, describe) })
}

/// Why this thread's last unsuccessful call failed, as UTF-8 that names the field, index and value.
/// Never null; empty before the first failure. The thread's next failure overwrites the text.
#[unsafe(no_mangle)]
pub extern "C" fn knn_last_error() -> *const c_char {
    status::last_error()
}

/// A status's name, such as "KNN_BUSY", in static storage. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn knn_status_name(status: knn_status) -> *const c_char {
    status::name(status).as_ptr()
}

/// The loaded library's version, in the form of KNN_VERSION.
#[unsafe(no_mangle)]
pub extern "C" fn knn_version() -> u32 {
    KNN_VERSION
}

/// The loaded library's version as "major.minor.patch", in static storage.
#[unsafe(no_mangle)]
pub extern "C" fn knn_version_string() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
