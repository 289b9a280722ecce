//! A handle's life: it chooses a back end, takes ticks in, keeps two in flight, and hands out their results.

mod batch;
mod callers;
mod estimate;
mod index_feed;
mod own_threads;
mod query_now;
mod queue;
mod results;
mod selection;
mod self_check;
mod submit;
mod tick_memory;
mod trim;
mod worker;

pub use results::{Lists, Results};

use crate::cpu::kept::{ImmediateQueries, SharedIndex};
use crate::cuda::DeviceBudget;
use crate::error::{Result, error};
use crate::host::{self, Figure};
use crate::memory::{Allocator, Budget, Growth};
use crate::simd::Vectors;
use crate::threads::{JoinHandle, Mutex};
use crate::tick::{Backend, Config, InstructionSet, MAX_THREADS, Stats, Threading};
use callers::Caller;
use queue::TickQueue;
use selection::Selected;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;
use submit::Submitter;
use tick_memory::TickMemory;
use worker::Workers;

/// Computes ticks on the host's threads, or on its own, which it joins when dropped. Any thread may call any method.
///
/// The threads stay behind in a fork, so a child must neither use nor drop its copy of an engine or its results.
pub struct Engine {
    dimensions: usize,
    vectors: Vectors,
    /// The part of the statistics that never changes.
    setup: Stats,
    budget: Arc<Budget>,
    device_budget: Arc<DeviceBudget>,
    queue: Arc<TickQueue>,
    /// Submits take turns, so that ticks are numbered in the order that they run.
    submitter: Mutex<Submitter>,
    index: Arc<SharedIndex>,
    immediate: ImmediateQueries,
    /// An immediate query has been asked, so the index is no longer given up when memory is short.
    is_index_required: AtomicBool,
    workers: Arc<Workers>,
    threads: Mutex<Vec<JoinHandle<()>>>,
    own_threads: u32,
    /// The CPU works on the host's threads.
    is_hosted: bool,
}

impl Engine {
    /// Starts the threads, chooses and checks the back end, and allocates what `config` reserves.
    pub fn new(config: &Config) -> Result<Self> {
        host::with_default_float_mode(|| Self::start(config))
    }

    fn start(config: &Config) -> Result<Self> {
        config.check()?;
        let vectors = config.instruction_set.vectors().ok_or_else(|| {
            error!(InvalidArgument, "instruction_set is {}, which this processor lacks", config.instruction_set)
        })?;
        let dimensions = config.dimensions();
        let is_hosted = config.threading == Threading::Host;
        // Reading them would be most of the time that an engine with no threads takes to make.
        let figure = if is_hosted { Figure::last_read } else { Figure::now };
        let threads = match config.threads {
            0 => figure(&host::CORES).min(MAX_THREADS.into()) as usize,
            threads => threads as usize,
        };
        let selected = Selected::without_a_device(config)?;
        let limit = match config.memory_limit_bytes {
            0 => figure(&host::MEMORY) / 2,
            limit => limit,
        };
        let budget = Budget::new(limit, selected.is_none());
        let setup = Stats {
            instruction_set: InstructionSet::of(vectors),
            threads: threads as u32,
            memory_limit_bytes: budget.limit(),
            device: config.device,
            ..Stats::default()
        };
        let queue = Arc::new(TickQueue::new(setup.clone(), if is_hosted { threads } else { usize::MAX }));
        let mut tick_memory = TickMemory::new(budget.clone(), threads);
        let reserved = tick_memory.reserve_buffers(config, &queue)?;
        let falls_back = config.backend == Backend::Auto;
        let index = Arc::new(SharedIndex::new(dimensions));
        let mut engine = Self {
            dimensions,
            vectors,
            setup,
            immediate: ImmediateQueries::new(vectors, dimensions, budget.clone()),
            budget,
            device_budget: Arc::default(),
            workers: Arc::new(Workers::new(queue.clone(), threads, selected.clone().unwrap_or_default(), falls_back)),
            queue,
            submitter: Mutex::new(Submitter::new(tick_memory, index.clone(), dimensions)),
            index,
            is_index_required: AtomicBool::new(false),
            threads: Mutex::default(),
            own_threads: 0,
            is_hosted,
        };
        engine.start_threads(config, selected)?;
        let is_cuda = engine.workers.selected.lock().is_cuda();
        // The thread that drives a device has started a second.
        engine.own_threads = (engine.threads.lock().len() + usize::from(is_cuda)) as u32;
        if let Some(shape) = reserved {
            let memory = &mut Allocator::new(&engine.budget, if is_cuda { Growth::Exact } else { Growth::Resident });
            engine.submitter.lock().tick_memory.workspace_for(&shape, is_cuda, memory)?;
        }
        Ok(engine)
    }

    /// `selected` is `None` if a device must be tried first.
    fn start_threads(&self, config: &Config, selected: Option<Selected>) -> Result<()> {
        let mut threads = self.threads.lock();
        if let Some(selected) = selected {
            self.queue.announce(Ok(()), |stats| selected.describe(stats));
        } else {
            let (config, vectors, budget) = (config.clone(), self.vectors, self.device_budget.clone());
            let select = move |workers: &Workers| Selected::try_device(&config, vectors, budget, &workers.queue);
            threads.push(own_threads::spawn_device_driver(&self.workers, self.is_hosted, select)?);
        }
        self.queue.await_announcement()?;
        if self.is_hosted && !self.workers.selected.lock().is_cuda() {
            threads.drain(..).for_each(|thread| _ = thread.join());
        }
        while !self.is_hosted && threads.len() < self.setup.threads as usize {
            let is_first = threads.is_empty();
            threads.push(own_threads::spawn_worker(&self.workers, is_first)?);
        }
        Ok(())
    }

    /// The oldest unfetched tick. `None` waits for as long as it takes.
    ///
    /// With [`Threading::Host`] and any timeout but zero, it [works](Self::work) until that tick is done.
    pub fn fetch(&self, timeout: Option<Duration>) -> Result<Results> {
        self.fetch_with(timeout, |results| results)
    }

    /// Results that `receive` drops are recycled before a submit on another thread finds room.
    pub(crate) fn fetch_with<T>(&self, timeout: Option<Duration>, receive: impl FnOnce(Results) -> T) -> Result<T> {
        let caller = match timeout {
            _ if self.is_hosted => (timeout != Some(Duration::ZERO)).then_some(Caller::HostFetch),
            _ => timeout.is_none().then_some(Caller::Fetch),
        };
        let work = caller.map(|caller| (caller, move || self.workers.work(caller)));
        self.queue.fetch(timeout, work, |tick| receive(Results { tick, queue: self.queue.clone() }))
    }

    /// Lends this thread to the ticks in flight, and returns when there is nothing more for it to do.
    ///
    /// One caller alone finishes a tick, and a late or surplus one returns at once. It never waits for a caller that
    /// has not come. A tick that fails says so at its fetch.
    pub fn work(&self) -> Result<()> {
        self.workers.work(Caller::Job);
        self.queue.check_open()
    }

    /// Describes the last fetched tick, and the memory held now.
    pub fn stats(&self) -> Stats {
        Stats {
            memory_bytes: self.budget.held(),
            own_threads: self.own_threads,
            reserved_bytes: self.budget.reserved(),
            result_bytes: self.budget.held_for_results(),
            device_memory_bytes: self.device_budget.held(),
            ..self.queue.last_fetched()
        }
    }

    pub(crate) fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Cancels the ticks in flight, wakes every fetch and joins the threads.
    pub(crate) fn close(&self) {
        self.queue.close();
        self.index.close();
        self.workers.pool.wake();
        for thread in self.threads.lock().drain(..) {
            // Workers contain their panics, and there is nobody left to tell.
            let _ = thread.join();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.close();
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Engine").field("stats", &self.stats()).finish_non_exhaustive()
    }
}
