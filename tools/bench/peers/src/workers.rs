//! The threads of one job.

use std::collections::BTreeMap;
use std::sync::Mutex;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The most queries in one piece of work: enough to stay in one part of the tree, few enough to balance.
const MAX_BATCH: usize = 1024;
/// A small tick is cut finer, so that every thread gets a share.
const BATCHES_PER_THREAD: usize = 8;
const SMALL_BATCH: usize = 16;

/// `None` is the calling thread, which spares a small tick the hand-over.
#[derive(Clone, Copy)]
pub struct Workers(Option<&'static ThreadPool>);

impl Workers {
    /// A pool is started for each number of threads, and kept.
    pub fn new(threads: usize) -> Self {
        static POOLS: Mutex<BTreeMap<usize, &ThreadPool>> = Mutex::new(BTreeMap::new());
        let start =
            || &*Box::leak(ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start").into());
        Self((threads > 1).then(|| *POOLS.lock().expect("no thread panics").entry(threads).or_insert_with(start)))
    }

    pub fn are_several(self) -> bool {
        self.0.is_some()
    }

    pub fn install(self, work: impl FnOnce() + Send) {
        match self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }

    /// Calls `answer` with each batch, and the index at which it starts.
    pub fn share<T: Sync>(self, askers: &[T], answer: impl Fn(usize, &[T]) + Sync) {
        let Some(pool) = self.0 else { return answer(0, askers) };
        let size = askers.len().div_ceil(BATCHES_PER_THREAD * pool.current_num_threads()).clamp(1, MAX_BATCH);
        pool.install(|| askers.par_chunks(size).enumerate().for_each(|(batch, askers)| answer(batch * size, askers)));
    }

    /// Calls `work(thread, first, batch)`. The calling thread works too, as with OpenMP.
    pub fn share_mut<T: Send>(self, items: &mut [T], work: impl Fn(usize, usize, &mut [T]) + Sync) {
        let Some(pool) = self.0 else { return work(0, 0, items) };
        let batches = Mutex::new(items.chunks_mut(SMALL_BATCH).enumerate());
        let next = || batches.lock().expect("no thread panics").next();
        let serve = &|thread| {
            while let Some((batch, items)) = next() {
                work(thread, batch * SMALL_BATCH, items);
            }
        };
        pool.in_place_scope(|scope| {
            (1..pool.current_num_threads()).for_each(|thread| scope.spawn(move |_| serve(thread)));
            serve(0);
        });
    }
}
