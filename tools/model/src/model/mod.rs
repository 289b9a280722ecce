//! What the header says that a handle does, with maps and brute force.

mod rules;
mod scene;
mod visible;
mod world;

pub use rules::config_faults;

use crate::{Answer, Found, Issue, Now, Row, Tick, Update};
use knn::ffi::*;
use scene::{Neighbour, Object, Query, Scene};
use std::collections::VecDeque;
use visible::VisibleSets;
use world::World;

const MAX_UNFETCHED: usize = 2;

/// Each call returns what the library's would, and a refused one changes nothing.
pub struct Model {
    dimensions: usize,
    world: World,
    visible: VisibleSets,
    submitted: u64,
    unfetched: VecDeque<(Answer, Census)>,
    census: Census,
    /// The last stored-world tick's objects and origin.
    last_stored: Option<(Vec<Object>, [f64; 3])>,
}

/// The statistics that are the same on every back end.
#[derive(Clone, Copy, Default)]
pub struct Census {
    /// Known after a stored-world tick.
    pub stored_objects: Option<u64>,
    pub remembered_askers: u64,
}

fn require(condition: bool) -> Result<(), knn_status> {
    if condition { Ok(()) } else { Err(KNN_ERROR_INVALID_ARGUMENT) }
}

impl Model {
    pub fn new(dimensions: u32) -> Self {
        Self {
            dimensions: dimensions as usize,
            world: World::default(),
            visible: VisibleSets::default(),
            submitted: 0,
            unfetched: VecDeque::new(),
            census: Census::default(),
            last_stored: None,
        }
    }

    /// Returns how many entries were skipped.
    pub fn update(&mut self, update: &Update) -> Result<u32, knn_status> {
        let positions = update.positions.passed(self.dimensions);
        rules::check_update(update, &positions)?;
        Ok(self.world.update(update, &positions))
    }

    pub fn remove(&mut self, ids: &[u32]) -> Result<(), knn_status> {
        self.world.remove(ids);
        self.forget(ids)
    }

    pub fn issue(&mut self, issue: &Issue) -> Result<(), knn_status> {
        let positions = issue.positions.passed(self.dimensions);
        rules::check_issue(issue, &positions)?;
        self.world.issue(issue, &positions);
        Ok(())
    }

    pub fn forget(&mut self, ids: &[u32]) -> Result<(), knn_status> {
        self.visible.forget(ids);
        Ok(())
    }

    /// Returns the tick's number.
    pub fn submit(&mut self, tick: &Tick) -> Result<u64, knn_status> {
        rules::check_tick(tick, self.dimensions)?;
        let mut tick = tick.clone();
        tick.origin[self.dimensions..].fill(0.0);
        let tick = &tick;
        let stored = tick.has_any(KNN_TICK_STORED_WORLD);
        let scene = if stored { self.world.scene(tick) } else { Scene::of_arrays(tick, self.dimensions) };
        scene.check(tick)?;
        if self.is_busy() {
            return Err(KNN_BUSY);
        }
        if stored {
            self.world.close_batch();
            self.last_stored = Some((scene.objects.clone(), tick.origin));
        }
        self.submitted += 1;
        let (askers, rows) = (scene.askers(), scene.rows(tick));
        let changes = tick.has_any(rules::ANY_CHANGES);
        let answer = Answer {
            tick: self.submitted,
            k: tick.k,
            query_count: rows.len() as u32,
            skipped_objects: scene.skipped_objects(tick),
            skipped_queries: scene.skipped_queries(tick),
            rows: (!tick.has_any(KNN_TICK_CHANGES_ONLY)).then(|| rows.iter().map(|row| padded(row, tick)).collect()),
            events: changes.then(|| self.visible.advance(tick, &askers, &rows)),
            askers: (stored || changes).then_some(askers),
        };
        let stored_objects = stored.then_some(scene.objects.len() as u64);
        self.unfetched.push_back((answer, Census { stored_objects, remembered_askers: self.visible.len() as u64 }));
        Ok(self.submitted)
    }

    pub fn query_now(&self, now: &Now) -> Result<Found, knn_status> {
        require(now.max_distance >= 0.0)?;
        let (objects, origin) = self.last_stored.clone().ok_or(KNN_NO_TICK)?;
        let mut position = now.position;
        position[self.dimensions..].fill(0.0);
        let asker = now.excluded_id.unwrap_or(KNN_NO_ID);
        let query = Query { asker, position: Some(position), space: Some(now.space), ..Query::default() };
        let flags = if now.wants_distances { 0 } else { KNN_TICK_IDS_ONLY };
        let tick = Tick { k: now.k, flags, origin, max_distance: now.max_distance, mask: now.mask, ..Tick::default() };
        let scene = Scene { objects, queries: vec![query] };
        require(scene.skipped_queries(&tick) == 0)?;
        let row = scene.rows(&Tick { k: now.k + 1, ..tick.clone() }).remove(0);
        let count = row.len().min(now.k as usize);
        Ok((padded(&row[..count], &tick), now.wants_cut.then_some(count < row.len())))
    }

    pub fn fetch(&mut self) -> Result<Answer, knn_status> {
        let (answer, census) = self.unfetched.pop_front().ok_or(KNN_NO_TICK)?;
        self.census = census;
        Ok(answer)
    }

    pub fn is_busy(&self) -> bool {
        self.unfetched.len() == MAX_UNFETCHED
    }

    pub fn is_idle(&self) -> bool {
        self.unfetched.is_empty()
    }

    /// As of the submit of the last fetched tick.
    pub fn census(&self) -> Census {
        self.census
    }

    /// What `asker` sees after the last submitted tick, in the order of entry.
    pub fn visible_set(&self, asker: u32) -> &[u32] {
        self.visible.of(asker)
    }
}

fn padded(row: &[Neighbour], tick: &Tick) -> Row {
    let padding = std::iter::repeat((f32::INFINITY, KNN_NO_ID));
    let entries = || row.iter().copied().chain(padding.clone()).take(tick.k as usize);
    Row {
        count: row.len() as u32,
        ids: entries().map(|(_, id)| id).collect(),
        distance_bits: (!tick.has_any(KNN_TICK_IDS_ONLY)).then(|| entries().map(|(d2, _)| d2.to_bits()).collect()),
    }
}

/// An entry of an array that may be null.
fn entry<T: Copy>(array: &Option<Vec<T>>, index: usize) -> Option<T> {
    array.as_ref().map(|array| array[index])
}
