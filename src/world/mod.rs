//! The stored world, as the caller's threads keep it: its objects, and the queries for its next tick.
//!
//! A call is checked whole, finds its memory, and only then changes anything. A submit reads the world, and passes on
//! either what changed or all of it, so no search ever looks here.

mod changes;
mod id_order;
mod moves;
mod objects;
mod queries;
mod staging;
mod update;

pub use changes::from_origin;
pub use objects::Objects;
pub use queries::{IssuedQueries, check_queries};
pub use update::check_updates;

use crate::memory::Allocator;
use id_order::IdOrder;

pub struct World {
    pub objects: Objects,
    /// They stay until a stored-world tick is accepted.
    pub queries: IssuedQueries,
    order: IdOrder,
}

impl World {
    pub fn new(dimensions: usize) -> Self {
        Self { objects: Objects::new(dimensions), queries: IssuedQueries::default(), order: IdOrder::default() }
    }

    /// Needs no memory.
    pub fn remove(&mut self, id: u32) {
        if let Some(slot) = self.objects.remove(id) {
            self.order.remove(slot);
        }
        self.queries.cancel(id);
    }

    /// Gives up the memory that holds nothing.
    pub fn trim(&mut self, memory: &mut Allocator) {
        self.order = IdOrder::default();
        self.queries.trim(memory);
        self.objects.free_moves();
        self.objects.trim(memory);
    }
}
