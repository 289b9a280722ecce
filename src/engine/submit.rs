//! Takes a tick from the caller to the queue. Nothing that a caller can see changes before the last step that can fail.

use super::Engine;
use super::queue::QueuedTick;
use super::tick_memory::TickMemory;
use crate::backend::Job;
use crate::cpu::{CpuBackend, SharedWorkspace};
use crate::error::Result;
use crate::host;
use crate::interest::{Askers, TickSets};
use crate::memory::{Allocator, Growth};
use crate::tick::{Shape, Stats, Tick, nanoseconds_since, staging};
use crate::world::Store;
use std::time::Instant;

/// What submits share.
pub struct Submitter {
    pub tick_memory: TickMemory,
    pub store: Store,
    pub askers: Askers,
    /// The last call found no room. An oversized buffer that was in use may be why, and must not be reused for ever.
    was_short_of_memory: bool,
    ticks: u64,
}

impl Submitter {
    pub fn new(tick_memory: TickMemory, dimensions: usize) -> Self {
        Self {
            tick_memory,
            store: Store::new(dimensions),
            askers: Askers::default(),
            was_short_of_memory: false,
            ticks: 0,
        }
    }
}

impl Engine {
    /// Checks and copies the input, starts the work, and returns the tick's number.
    ///
    /// At most two ticks may be unfetched. A refused tick takes no number, changes no other tick and keeps the batch.
    pub fn submit(&self, tick: &Tick) -> Result<u64> {
        host::with_default_float_mode(|| {
            let submitted = Instant::now();
            let submitter = &mut *self.submitter.lock();
            self.logs.lock().settle(submitter);
            let shape = self.shape_of(submitter, tick)?;
            let (mut job, workspace) =
                self.with_memory(submitter, |submitter, memory| self.prepare(submitter, tick, &shape, memory))?;

            self.accept(submitter, tick, &mut job);
            job.stats.submit_ns = nanoseconds_since(submitted);
            self.queue.push(QueuedTick { job, cpu: CpuBackend { vectors: self.vectors, workspace }, submitted });
            Ok(submitter.ticks)
        })
    }

    /// Refuses what is wrong with a tick before its arrays are read, or any memory is taken or freed.
    fn shape_of(&self, submitter: &Submitter, tick: &Tick) -> Result<Shape> {
        let mut shape = match tick.stored {
            true => submitter.store.shape_of(tick, self.dimensions)?,
            false => Shape::of(tick, self.dimensions)?,
        };
        if let Some(rule) = &mut shape.changes {
            rule.width = submitter.tick_memory.sets.width_for(shape.k);
        }
        self.queue.check_room()?;
        submitter.tick_memory.check_tick(&shape)?;
        Ok(shape)
    }

    /// The one answer to a shortage: give up all idle memory, and run `step` again without spare room.
    pub(super) fn with_memory<T>(
        &self,
        submitter: &mut Submitter,
        mut step: impl FnMut(&mut Submitter, &mut Allocator) -> Result<T>,
    ) -> Result<T> {
        if !submitter.was_short_of_memory {
            match step(submitter, &mut Allocator::new(&self.budget, Growth::Roomy)) {
                Err(error) if error.is_shortage() => {}
                outcome => return outcome,
            }
        }
        let memory = &mut Allocator::new(&self.budget, Growth::Exact);
        submitter.tick_memory.free_idle(&self.queue);
        self.logs.lock().trim(submitter, memory);
        let outcome = step(submitter, memory);
        submitter.was_short_of_memory = outcome.as_ref().is_err_and(|error| error.is_shortage());
        outcome
    }

    /// Finds the tick's memory, and checks and copies its arrays.
    fn prepare(
        &self,
        submitter: &mut Submitter,
        tick: &Tick,
        shape: &Shape,
        memory: &mut Allocator,
    ) -> Result<(Job, SharedWorkspace)> {
        let (input, rows) = self.queue.take_buffers();
        let mut job = Job { input, rows, sets: None, stats: self.setup.clone() };
        match self.fill(submitter, tick, shape, &mut job, memory) {
            Ok(workspace) => Ok((job, workspace)),
            Err(refusal) => {
                // Buffers that grew for a tick that cannot run would only crowd out the next.
                if !refusal.is_shortage() {
                    self.queue.recycle_input(job.input);
                    self.queue.recycle_rows(job.rows);
                }
                Err(refusal)
            }
        }
    }

    fn fill(
        &self,
        submitter: &mut Submitter,
        tick: &Tick,
        shape: &Shape,
        job: &mut Job,
        memory: &mut Allocator,
    ) -> Result<SharedWorkspace> {
        let workspace = submitter.tick_memory.fit(shape, &mut job.input, &mut job.rows, memory)?;
        match tick.stored {
            true => submitter.store.stage(self.vectors, tick, &mut job.input)?,
            false => staging::stage(self.vectors, tick, &mut job.input)?,
        }
        if shape.has_askers {
            job.input.write_askers(&mut job.rows.askers);
        }
        if shape.changes.is_some() {
            let sets = claim_sets(submitter, job, memory);
            job.sets = Some(sets.inspect_err(|_| submitter.askers.withdraw(memory))?);
        }
        Ok(workspace)
    }

    /// Numbers the tick, and makes the changes that a caller can see.
    fn accept(&self, submitter: &mut Submitter, tick: &Tick, job: &mut Job) {
        submitter.ticks += 1;
        if let (Some(changes), Some(sets)) = (tick.changes, &mut job.sets) {
            submitter.askers.accept(&mut job.input.set_slots, changes.longest_absence());
            submitter.tick_memory.sets.accept(sets, submitter.ticks);
        }
        if tick.stored {
            submitter.store.queries.truncate(0);
            self.logs.lock().queries.observe(&submitter.store.queries);
        }
        let Stats { tick, stored_objects, remembered_askers, .. } = &mut job.stats;
        *tick = submitter.ticks;
        *stored_objects = submitter.store.objects.len() as u64;
        *remembered_askers = submitter.askers.remembered() as u64;
    }
}

/// Gives each asker a slot, and finds the memory for that many visible sets.
fn claim_sets(submitter: &mut Submitter, job: &mut Job, memory: &mut Allocator) -> Result<TickSets> {
    let Submitter { tick_memory, askers, .. } = submitter;
    askers.claim(&job.rows.askers, &mut job.input.set_slots.slots, memory)?;
    let rule = job.input.shape.changes.get_or_insert_default();
    rule.slots = askers.slots_used();
    let sets = tick_memory.sets.provide(rule, memory);
    // If the sets are why the tick can never fit, say that.
    sets.map_err(|refusal| tick_memory.check_tick(&job.input.shape).err().unwrap_or(refusal))
}
