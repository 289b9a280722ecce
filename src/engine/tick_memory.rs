//! Finds a tick its memory at submit, so that a tick that was accepted cannot run out later.

use super::queue::{ROW_BUFFERS, TickQueue};
use crate::cpu::{Capacity, SharedWorkspace, Workspace};
use crate::error::{Result, ensure};
use crate::interest::Sets;
use crate::memory::{Allocator, Budget, Growth};
use crate::tick::{Config, Input, QueryMode, Rows, Shape, TICKS_IN_FLIGHT};
use std::sync::Arc;

pub struct TickMemory {
    budget: Arc<Budget>,
    threads: usize,
    /// Replaced when outgrown. Ticks in flight keep the old one until they finish.
    workspace: Option<(Capacity, SharedWorkspace)>,
    pub sets: Sets,
}

impl TickMemory {
    pub fn new(budget: Arc<Budget>, threads: usize) -> Self {
        Self { budget, threads, workspace: None, sets: Sets::default() }
    }

    /// Allocates all that overlapped ticks of the configured size can need.
    pub fn reserve(&mut self, config: &Config, dimensions: usize, queue: &TickQueue) -> Result<()> {
        let (objects, queries) = (config.reserve_objects as usize, config.reserve_queries as usize);
        if objects == 0 && queries == 0 {
            return Ok(());
        }
        let shape = Shape {
            dimensions,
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
        self.workspace_for(&shape, memory).map(drop)
    }

    /// Fits `input` and `rows` to the shape.
    pub fn fit(
        &mut self,
        shape: &Shape,
        input: &mut Input,
        rows: &mut Rows,
        memory: &mut Allocator,
    ) -> Result<SharedWorkspace> {
        input.fit(shape, memory)?;
        rows.fit(shape, memory)?;
        self.workspace_for(shape, memory)
    }

    pub fn free_idle(&mut self, queue: &TickQueue) {
        queue.free_spares();
        // One that a tick in flight holds cannot be freed, but can still be shared.
        self.workspace.take_if(|(_, workspace)| Arc::strong_count(workspace) == 1);
    }

    pub fn check_tick(&self, shape: &Shape) -> Result<()> {
        self.check_need("the tick", shape, |memory| {
            Input::default().fit(shape, memory)?;
            shape.changes.map(|rule| self.sets.provide(&rule, memory)).transpose()?;
            Rows::default().fit(shape, memory)
        })
    }

    /// Refuses what can never fit, before anything is allocated or freed. `buffers` sizes all but the workspace.
    fn check_need(&self, what: &str, shape: &Shape, buffers: impl FnOnce(&mut Allocator) -> Result<()>) -> Result<()> {
        let memory = &mut Allocator::new(&self.budget, Growth::Measure);
        buffers(memory)?;
        Workspace::new(Capacity::default().grown(shape, memory.growth), self.threads, memory)?;
        let (Shape { objects, queries, k, .. }, need, limit) = (shape, memory.bytes, self.budget.limit());
        ensure!(
            need <= limit,
            Limit,
            "{what} ({objects} objects, {queries} queries, k = {k}) needs {need} bytes, but \
             memory_limit_bytes is {limit}"
        );
        Ok(())
    }

    fn workspace_for(&mut self, shape: &Shape, memory: &mut Allocator) -> Result<SharedWorkspace> {
        let old = self.workspace.as_ref().map(|(capacity, _)| *capacity).unwrap_or_default();
        let capacity = old.grown(shape, memory.growth);
        let workspace = match self.workspace.take().filter(|_| capacity == old) {
            Some((_, workspace)) => workspace,
            None => Arc::new(Workspace::new(capacity, self.threads, memory)?.into()),
        };
        self.workspace = Some((capacity, workspace.clone()));
        Ok(workspace)
    }
}
