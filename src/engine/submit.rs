//! Takes a tick from the caller to the queue. Nothing that a caller can see changes before the last step that can fail.

use super::callers::{Caller, Demand};
use super::index_feed::{IndexFeed, Prepared};
use super::queue::QueuedTick;
use super::tick_memory::TickMemory;
use super::{Engine, estimate};
use crate::backend::Job;
use crate::cpu::kept::SharedIndex;
use crate::cpu::{CpuBackend, Method};
use crate::error::Result;
use crate::host;
use crate::interest::{Askers, TickSets};
use crate::memory::{Allocator, Growth};
use crate::tick::{Shape, Stats, Tick, nanoseconds_since, staging};
use crate::world::World;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// About what it takes to wake a thread and hear back from it.
const HAND_OVER: Duration = Duration::from_micros(40);

/// What submits and the calls between them share.
pub struct Submitter {
    pub tick_memory: TickMemory,
    pub world: World,
    pub askers: Askers,
    pub index: IndexFeed,
    /// The last call found no room. An oversized buffer that was in use may be why, and must not be reused for ever.
    was_short_of_memory: bool,
    pub ticks: u64,
}

impl Submitter {
    pub fn new(tick_memory: TickMemory, index: Arc<SharedIndex>, dimensions: usize) -> Self {
        let (world, askers, index) = (World::new(dimensions), Askers::default(), IndexFeed::new(index));
        Self { tick_memory, world, askers, index, was_short_of_memory: false, ticks: 0 }
    }
}

/// What is decided of a tick before its arrays are read, or any memory is taken or freed.
struct Plan {
    /// For an index that is built from nothing.
    shape: Shape,
    /// How long the tick should take with the kept index, if that is the faster.
    kept_time: Option<Duration>,
    is_for_device: bool,
}

impl Engine {
    /// Checks and copies the input, starts the work, and returns the tick's number.
    ///
    /// At most two ticks may be unfetched. A refused tick takes no number, changes no other tick and keeps the batch.
    pub fn submit(&self, tick: &Tick) -> Result<u64> {
        host::with_default_float_mode(|| {
            let submitted = Instant::now();
            let mut submitter = self.submitter.lock();
            let plan = self.plan(&mut submitter, tick)?;
            let (mut job, method, update) =
                self.with_memory(&mut submitter, |submitter, memory| self.prepare(submitter, tick, &plan, memory))?;

            let number = accept(&mut submitter, tick, &mut job, update);
            let demand = match plan.kept_time.filter(|_| job.input.shape.is_kept) {
                _ if plan.is_for_device => Demand::OwnThread,
                Some(time) if time < HAND_OVER && !self.is_hosted => Demand::Brief,
                Some(_) => Demand::Light,
                None => Demand::Cpu,
            };
            let cpu = CpuBackend { vectors: self.vectors, method, index: tick.stored.then(|| self.index.clone()) };
            job.stats.submit_ns = nanoseconds_since(submitted);
            self.queue.push(QueuedTick { job, cpu, submitted, demand });
            drop(submitter);
            if demand == Demand::Brief {
                self.workers.work(Caller::Submit);
            }
            Ok(number)
        })
    }

    fn plan(&self, submitter: &mut Submitter, tick: &Tick) -> Result<Plan> {
        let mut shape = match tick.stored {
            true => submitter.world.shape_of(tick)?,
            false => Shape::of(tick, self.dimensions)?,
        };
        if let Some(rule) = &mut shape.changes {
            rule.width = submitter.tick_memory.sets.width_for(shape.k);
        }
        self.queue.check_room()?;
        let (is_for_device, mut kept_time) = (self.workers.selected.lock().is_cuda(), None);
        if tick.stored && !is_for_device {
            let moving = submitter.index.moving(&submitter.world.objects, tick.origin_in(self.dimensions));
            let has_cap = tick.max_distance > 0.0 || shape.has_query_caps || shape.has_query_ks;
            kept_time = estimate::with_kept_index(&shape, has_cap, moving, self.index.forecast());
        }
        submitter.tick_memory.check_tick(&if kept_time.is_some() { shape.for_kept_index() } else { shape })?;
        Ok(Plan { shape, kept_time, is_for_device })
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
        self.free_idle(submitter, memory);
        submitter.index.free_if_idle(self.is_index_required.load(Relaxed));
        let outcome = step(submitter, memory);
        submitter.was_short_of_memory = outcome.as_ref().is_err_and(|error| error.is_shortage());
        outcome
    }

    /// Finds the tick's memory, and checks and copies its arrays.
    fn prepare(
        &self,
        submitter: &mut Submitter,
        tick: &Tick,
        plan: &Plan,
        memory: &mut Allocator,
    ) -> Result<(Job, Method, Option<Prepared>)> {
        let update = tick.stored.then(|| self.prepare_update(submitter, tick, plan, memory)).transpose()?;
        let is_kept = update.as_ref().is_some_and(|prepared| prepared.update.is_searched);
        let shape = if is_kept { plan.shape.for_kept_index() } else { plan.shape };
        let (input, rows) = self.queue.take_buffers();
        let mut job = Job { input, rows, sets: None, stats: self.setup.clone() };
        match self.fill(submitter, tick, (&shape, plan.is_for_device), &mut job, memory) {
            Ok(method) => Ok((job, method, update)),
            // Buffers that grew for a tick that cannot run would only crowd out the next.
            Err(refusal) if refusal.is_shortage() => Err(refusal),
            Err(refusal) => {
                self.queue.recycle_input(job.input);
                self.queue.recycle_rows(job.rows);
                update.into_iter().for_each(|prepared| self.index.recycle(prepared.update.lists));
                Err(refusal)
            }
        }
    }

    fn prepare_update(
        &self,
        Submitter { index, world, tick_memory, .. }: &mut Submitter,
        tick: &Tick,
        plan: &Plan,
        memory: &mut Allocator,
    ) -> Result<Prepared> {
        let (origin, is_required) = (tick.origin_in(self.dimensions), self.is_index_required.load(Relaxed));
        let mut prepared = index.prepare(&mut world.objects, origin, is_required, memory)?;
        prepared.update.is_searched = plan.kept_time.is_some() && prepared.has_index();
        if prepared.update.starts_empty {
            tick_memory.forget_views();
        }
        match prepared.update.is_searched {
            true if !tick.skip_invalid_positions => prepared.check_range(&world.objects)?,
            false if plan.kept_time.is_some() => tick_memory.check_tick(&plan.shape)?,
            _ => {}
        }
        Ok(prepared)
    }

    fn fill(
        &self,
        submitter: &mut Submitter,
        tick: &Tick,
        (shape, is_for_device): (&Shape, bool),
        job: &mut Job,
        memory: &mut Allocator,
    ) -> Result<Method> {
        job.input.fit(shape, memory)?;
        job.rows.fit(shape, memory)?;
        match tick.stored {
            true => submitter.world.stage(tick, &mut job.input, memory)?,
            false => staging::stage(self.vectors, tick, &mut job.input)?,
        }
        if shape.has_askers {
            job.input.write_askers(&mut job.rows.askers);
        }
        let mut find_the_rest = || {
            job.sets = shape.changes.map(|_| claim_sets(submitter, job, is_for_device, memory)).transpose()?;
            submitter.tick_memory.workspace_for(&job.input.shape, is_for_device, memory)
        };
        find_the_rest().inspect_err(|_| submitter.askers.withdraw(memory))
    }
}

/// Numbers the tick, and makes the changes that a caller can see.
fn accept(submitter: &mut Submitter, tick: &Tick, job: &mut Job, update: Option<Prepared>) -> u64 {
    submitter.ticks += 1;
    if let (Some(changes), Some(sets)) = (tick.changes, &mut job.sets) {
        submitter.askers.accept(&mut job.input.set_slots, changes.longest_absence());
        submitter.tick_memory.sets.accept(sets, submitter.ticks);
    }
    if let Some(update) = update {
        submitter.index.accept(update, &mut submitter.world.objects, submitter.ticks, tick.skip_invalid_positions);
        submitter.world.queries.clear();
    }
    let Stats { tick, stored_objects, remembered_askers, .. } = &mut job.stats;
    *tick = submitter.ticks;
    *stored_objects = submitter.world.objects.len() as u64;
    *remembered_askers = submitter.askers.remembered() as u64;
    submitter.ticks
}

/// Gives each asker a slot, and finds the memory for that many visible sets.
fn claim_sets(
    submitter: &mut Submitter,
    job: &mut Job,
    is_for_device: bool,
    memory: &mut Allocator,
) -> Result<TickSets> {
    let Submitter { tick_memory, askers, .. } = submitter;
    askers.claim(&job.rows.askers, &mut job.input.set_slots.slots, memory)?;
    let rule = job.input.shape.changes.get_or_insert_default();
    rule.slots = askers.slots_used();
    let sets = tick_memory.sets.provide(rule, is_for_device, memory);
    // If the sets are why the tick can never fit, say that.
    sets.map_err(|refusal| tick_memory.check_tick(&job.input.shape).err().unwrap_or(refusal))
}
