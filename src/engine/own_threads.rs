//! The threads that an engine starts for itself.

use super::callers::Caller;
use super::selection::Selected;
use super::worker::Workers;
use crate::error::Result;
use crate::host::contain_panic;
use crate::threads::{self, JoinHandle};
use std::sync::Arc;

/// Starts a thread that serves the CPU back end.
pub fn spawn_worker(workers: &Arc<Workers>, may_lead: bool) -> Result<JoinHandle<()>> {
    let workers = workers.clone();
    threads::spawn("knn-tick", move || workers.serve(if may_lead { Caller::OwnLeader } else { Caller::OwnHelper }))
}

/// Starts a thread that selects the back end, and announces the outcome. Whatever is on a device is made and freed on
/// that thread, or on a second that it starts for the other tick in flight. If the engine `is_hosted` and gets no
/// device, the thread ends.
pub fn spawn_device_driver(
    workers: &Arc<Workers>,
    is_hosted: bool,
    select: impl FnOnce(&Workers) -> Result<Selected> + Send + 'static,
) -> Result<JoinHandle<()>> {
    let workers = workers.clone();
    threads::spawn("knn-tick", move || {
        let started = contain_panic(|| {
            let selected = select(&workers)?;
            let (second, is_cuda) = (workers.clone(), selected.is_cuda());
            *workers.selected.lock() = selected;
            is_cuda.then(|| threads::spawn("knn-tick", move || second.serve(Caller::OwnLeader))).transpose()
        });
        match started {
            Ok(second_thread) => {
                workers.queue.announce(Ok(()), |stats| workers.selected.lock().describe(stats));
                if is_hosted && second_thread.is_none() {
                    return;
                }
                workers.serve(Caller::OwnLeader);
                // It contains its panics.
                let _ = second_thread.map(|thread| thread.join());
            }
            Err(error) => workers.queue.announce(Err(error), |_| {}),
        }
        let device = std::mem::take(&mut *workers.selected.lock());
        drop(device);
    })
}
