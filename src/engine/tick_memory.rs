//! Finds a tick its memory at submit, so that a tick that was accepted cannot run out later.

use super::queue::{ROW_BUFFERS, TickQueue};
use crate::cpu::{Capacity, Method, Workspace, kept};
use crate::error::{Result, ensure};
use crate::interest::Sets;
use crate::memory::{Allocator, Budget, Growth};
use crate::threads::Mutex;
use crate::tick::{Config, Input, QueryMode, Rows, Shape, TICKS_IN_FLIGHT};
use std::sync::Arc;

/// A workspace and its capacity. It is replaced when outgrown, and ticks in flight keep the old one until they finish.
struct Latest<C, W>(Option<(C, Arc<Mutex<W>>)>);

impl<C: Copy + Default + PartialEq, W> Latest<C, W> {
    fn provide(&mut self, grow: impl FnOnce(C) -> C, make: impl FnOnce(C) -> Result<W>) -> Result<Arc<Mutex<W>>> {
        let old = self.0.as_ref().map(|(capacity, _)| *capacity).unwrap_or_default();
        let capacity = grow(old);
        let workspace = match self.0.take().filter(|_| capacity == old) {
            Some((_, workspace)) => workspace,
            None => Arc::new(make(capacity)?.into()),
        };
        self.0 = Some((capacity, workspace.clone()));
        Ok(workspace)
    }

    /// One that a tick in flight holds cannot be freed, but can still be shared.
    fn free_if_idle(&mut self) {
        self.0.take_if(|(_, workspace)| Arc::strong_count(workspace) == 1);
    }
}

pub struct TickMemory {
    budget: Arc<Budget>,
    threads: usize,
    /// With whether it is only reserved.
    packed: Latest<(Capacity, bool), Workspace>,
    kept: Latest<kept::Capacity, kept::Workspace>,
    pub sets: Sets,
}

impl TickMemory {
    pub fn new(budget: Arc<Budget>, threads: usize) -> Self {
        Self { budget, threads, packed: Latest(None), kept: Latest(None), sets: Sets::default() }
    }

    /// Allocates all but the workspace for overlapped ticks of the configured size, and returns their shape.
    pub fn reserve_buffers(&mut self, config: &Config, queue: &TickQueue) -> Result<Option<Shape>> {
        let (objects, queries) = (config.reserve_objects as usize, config.reserve_queries as usize);
        if objects == 0 && queries == 0 {
            return Ok(None);
        }
        let shape = Shape {
            dimensions: config.dimensions(),
            objects,
            queries: if queries == 0 { objects } else { queries },
            k: config.reserve_k as usize,
            mode: if queries == 0 { QueryMode::All } else { QueryMode::Points },
            has_ids: true,
            has_query_ids: true,
            ..Shape::default()
        };
        // With room for indices too, the same input serves a subset.
        let fit_input = |input: &mut Input, memory: &mut Allocator| {
            input.fit(&shape, memory)?;
            memory.fit_input(&mut input.query_indices, queries)
        };
        self.check_need("the reserved capacity", &shape, |memory| {
            (0..TICKS_IN_FLIGHT).try_for_each(|_| fit_input(&mut Input::default(), memory))?;
            (0..ROW_BUFFERS).try_for_each(|_| Rows::default().fit(&shape, memory))
        })?;
        let budget = self.budget.clone();
        let memory = &mut Allocator::new(&budget, Growth::Resident);
        for _ in 0..TICKS_IN_FLIGHT {
            let mut input = Input::default();
            fit_input(&mut input, memory)?;
            queue.recycle_input(input);
        }
        for _ in 0..ROW_BUFFERS {
            let mut rows = Rows::default();
            rows.fit(&shape, memory)?;
            queue.recycle_rows(rows);
        }
        Ok(Some(shape))
    }

    pub fn free_idle(&mut self, queue: &TickQueue) {
        queue.free_spares();
        self.packed.free_if_idle();
        self.kept.free_if_idle();
    }

    /// They name the leaves of one index.
    pub fn forget_views(&mut self) {
        self.kept = Latest(None);
    }

    pub fn check_tick(&self, shape: &Shape) -> Result<()> {
        self.check_need("the tick", shape, |memory| {
            Input::default().fit(shape, memory)?;
            shape.changes.map(|rule| self.sets.provide(&rule, true, memory)).transpose()?;
            Rows::default().fit(shape, memory)
        })
    }

    /// Refuses what can never fit, before anything is allocated or freed. `buffers` sizes all but the workspace.
    fn check_need(&self, what: &str, shape: &Shape, buffers: impl FnOnce(&mut Allocator) -> Result<()>) -> Result<()> {
        let memory = &mut Allocator::new(&self.budget, Growth::Measure);
        buffers(memory)?;
        if !shape.is_kept {
            Workspace::new(Capacity::default().grown(shape, memory.growth), self.threads, memory)?;
        }
        let (Shape { objects, queries, k, .. }, need, limit) = (shape, memory.bytes, self.budget.limit());
        ensure!(
            need <= limit,
            Limit,
            "{what} ({objects} objects, {queries} queries, k = {k}) needs {need} bytes, but \
             memory_limit_bytes is {limit}"
        );
        Ok(())
    }

    /// A device's tick only reserves it, in case the device fails.
    pub fn workspace_for(&mut self, shape: &Shape, is_for_device: bool, memory: &mut Allocator) -> Result<Method> {
        let (growth, threads) = (memory.growth, self.threads);
        if shape.is_kept {
            let make = |capacity| kept::Workspace::new(capacity, threads, memory);
            return self.kept.provide(|old| old.grown(shape, growth), make).map(Method::Kept);
        }
        let make = |(capacity, _)| memory.reserving(is_for_device, |memory| Workspace::new(capacity, threads, memory));
        self.packed.provide(|(old, _)| (old.grown(shape, growth), is_for_device), make).map(Method::Packed)
    }
}
