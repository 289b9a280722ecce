//! A submit's end of the kept index: it finds the index its memory, and packs what changed.
//!
//! The index only buys speed until someone asks an immediate query. Until then it is given up when memory is short.

use crate::cpu::kept::{Index, SharedIndex, Update};
use crate::error::Result;
use crate::memory::{Allocator, Growth};
use crate::world::Objects;
use std::sync::Arc;

/// What the index has, once it has applied every update.
#[derive(Clone, Copy, Default)]
struct Contents {
    /// 0: there is no index.
    slots: usize,
    layout: u64,
    origin: [f64; 3],
    /// Otherwise no object is too far from the origin.
    may_be_out_of_range: bool,
}

pub struct IndexFeed {
    shared: Arc<SharedIndex>,
    contents: Contents,
}

/// An update that nothing has seen yet.
pub struct Prepared {
    /// Its list of moves is the room for the next batch's, until it is accepted.
    pub update: Update,
    contents: Contents,
}

impl Prepared {
    pub fn has_index(&self) -> bool {
        self.contents.slots > 0
    }

    /// For a tick that reads no object but its askers.
    pub fn check_range(&self, objects: &Objects) -> Result<()> {
        if self.contents.may_be_out_of_range { objects.check_range(self.contents.origin) } else { Ok(()) }
    }
}

impl IndexFeed {
    pub fn new(shared: Arc<SharedIndex>) -> Self {
        Self { shared, contents: Contents::default() }
    }

    /// How many objects would move in an index that is up to date.
    pub fn moving(&self, objects: &Objects, origin: [f64; 3]) -> usize {
        match self.contents {
            Contents { slots: 0, .. } => 0,
            contents if contents.origin != origin => objects.len(),
            _ => (objects.changed_len() + objects.moves.len()).min(objects.len()),
        }
    }

    pub fn prepare(
        &self,
        objects: &mut Objects,
        origin: [f64; 3],
        is_required: bool,
        memory: &mut Allocator,
    ) -> Result<Prepared> {
        let (old, is_roomy) = (self.contents, memory.growth == Growth::Roomy);
        let starts_empty = old.slots == 0 || old.layout != objects.layout();
        let slots = match objects.capacity().max(1) {
            needed if starts_empty || needed > old.slots && !is_roomy => needed,
            // Growing copies the index, and room that is not used costs only address space.
            needed if needed > old.slots => needed.max(2 * old.slots).min(Index::MOST_SLOTS),
            _ => old.slots,
        };
        let is_replaced = starts_empty || slots != old.slots;
        if !(is_required || is_roomy && (!is_replaced || is_affordable(slots, memory))) {
            return Ok(Prepared {
                update: Update { starts_empty: true, ..Update::default() },
                contents: Contents::default(),
            });
        }
        let successor = is_replaced.then(|| Index::reserve(slots, memory)).transpose()?;
        if starts_empty || old.origin != origin {
            objects.free_moves();
            objects.change_all();
        }
        let mut lists = self.shared.take_spare_lists();
        memory.fit(&mut lists.changes, objects.changed_len())?;
        let may_be_out_of_range = objects.write_changes(origin, &mut lists.changes) || old.may_be_out_of_range;
        // The index holds nothing of an object that is out of range, so a move could not bring it back.
        let expected = if is_roomy && !may_be_out_of_range { objects.moves.offered().min(objects.len()) } else { 0 };
        lists.moves.fit(if expected == 0 { 0 } else { expected.next_power_of_two() }, objects.dimensions(), memory)?;
        Ok(Prepared {
            update: Update { origin, lists, successor, starts_empty, ..Update::default() },
            contents: Contents { slots, layout: objects.layout(), origin, may_be_out_of_range },
        })
    }

    /// `skips`: the tick may have objects that are out of range.
    pub fn accept(
        &mut self,
        Prepared { mut update, contents }: Prepared,
        objects: &mut Objects,
        tick: u64,
        skips: bool,
    ) {
        update.lists.moves = objects.moves.exchange(update.lists.moves, contents.origin);
        objects.forget_changes();
        let may_be_out_of_range = contents.may_be_out_of_range && skips;
        self.contents = Contents { may_be_out_of_range, ..contents };
        self.shared.push(Update { tick, ..update });
    }

    /// If the world has moved to fewer slots, the index follows, and serves immediate queries until the next tick.
    pub fn trim(&mut self, objects: &Objects, memory: &mut Allocator) {
        if self.contents.slots > 0 && self.contents.layout != objects.layout() {
            self.shared.compact(memory);
        }
    }

    pub fn free_if_idle(&mut self, is_required: bool) {
        if !is_required && self.shared.try_free() {
            self.contents = Contents::default();
        }
    }
}

/// As much again must stay free, or the index would be made and given up in turn.
fn is_affordable(slots: usize, memory: &Allocator) -> bool {
    let measure = &mut Allocator::new(memory.budget(), Growth::Measure);
    Index::reserve(slots, measure).is_ok() && measure.bytes <= memory.budget().available() / 2
}
