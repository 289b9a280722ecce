//! What a tick cost.

use super::{Backend, CpuReason, InstructionSet};
use std::sync::Arc;
use std::time::Instant;

/// The last fetched tick, and the engine's memory now. Times are nanoseconds: by the wall clock, but on CUDA
/// `index_ns` and `search_ns` are by the device's events.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// The back end that computed the tick; before the first, the one that was chosen.
    pub backend: Backend,
    /// The CPU's vector code.
    pub instruction_set: InstructionSet,
    /// CPU worker threads.
    pub threads: u32,
    /// The tick described; 0 before the first fetch.
    pub tick: u64,
    /// Checking and copying the input, on the caller's thread.
    pub submit_ns: u64,
    /// Building the index, or bringing the kept one up to date.
    pub index_ns: u64,
    /// Searching, and writing the rows.
    pub search_ns: u64,
    /// CPU: the part of those two in which only one thread had work. More threads do not shorten it.
    pub serial_ns: u64,
    /// From the start of the submit until the rows were ready, any wait for the tick before included.
    pub total_ns: u64,
    /// Distances computed between a query and an object.
    pub distances_computed: u64,
    /// All buffers held.
    pub memory_bytes: u64,
    /// The result buffers' part of `memory_bytes`.
    pub result_bytes: u64,
    /// The limit in force.
    pub memory_limit_bytes: u64,
    /// The CUDA device that the config chose.
    pub device: u32,
    /// Why `backend` is the CPU.
    pub cpu_reason: CpuReason,
    /// The same in words, with the driver's message if there is one. Empty on CUDA.
    pub cpu_reason_text: Arc<str>,
    /// CUDA: how often the index has been built since the engine was made.
    pub rebuilds: u64,
    /// CUDA: the iterations of the iterative search; 0 for the fused one.
    pub iterations: u64,
    /// CUDA: the tick's input, as copied to the device.
    pub bytes_uploaded: u64,
    /// CUDA: the tick's results, as copied from the device.
    pub bytes_downloaded: u64,
    /// All device buffers held.
    pub device_memory_bytes: u64,
    /// The objects in the stored world when the tick was submitted.
    pub stored_objects: u64,
    /// The askers that had a visible set once the tick was submitted.
    pub remembered_askers: u64,
    /// Address space that is set aside for the worst case and has not been used. It counts against the limit, beside
    /// `memory_bytes`.
    pub reserved_bytes: u64,
    /// CPU: the tick searched the stored world's kept index, and paid only for what changed. Otherwise an index was
    /// built from nothing.
    pub index_kept: bool,
    /// The threads that the engine has started.
    pub own_threads: u32,
}

pub fn nanoseconds_since(start: Instant) -> u64 {
    start.elapsed().as_nanos() as u64
}
