//! A checked, packed tick: all that a back end sees of the caller's input.

use super::{ChangeRule, QueryMode, Shape};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};

/// Objects or query points, an array an axis. A skipped point has NaN for x.
#[derive(Default)]
pub struct PackedPoints {
    pub axes: [Buffer<f32>; 3],
    /// Empty where the caller gave none.
    pub ids: Buffer<u32>,
    /// Objects only. Empty: each has layer bit 0 alone.
    pub layers: Buffer<u32>,
    /// Objects only. Empty: each is in space 0.
    pub spaces: Buffer<u32>,
    pub skipped: usize,
}

impl PackedPoints {
    fn fit(&mut self, len: usize, dimensions: usize, has_ids: bool, memory: &mut Allocator) -> Result<()> {
        self.skipped = 0;
        for axis in &mut self.axes[..dimensions] {
            memory.fit_input(axis, len)?;
        }
        memory.fit_input(&mut self.ids, if has_ids { len } else { 0 })
    }
}

#[derive(Default)]
pub struct Input {
    pub shape: Shape,
    pub objects: PackedPoints,
    pub query_points: PackedPoints,
    /// In a subset tick, each query's object. In a tick of the kept index, the slot of its asker's, or [`NO_SLOT`].
    pub query_indices: Buffer<u32>,
    pub skipped_queries: usize,
    /// The largest d2 that a row may hold. Always finite, so that infinity can mean "not a neighbour".
    pub max_distance_squared: f32,
    /// By row, from 0 to k. Empty: k.
    pub query_ks: Buffer<u32>,
    /// By row: the largest d2, which is at most `max_distance_squared`. Empty: that.
    pub query_caps: Buffer<f32>,
    /// By row. Empty: `mask`.
    pub query_masks: Buffer<u32>,
    /// By row. Empty: an object asks in its own space, and a query point in space 0.
    pub query_spaces: Buffer<u32>,
    /// All the queries' masks, or-ed together.
    pub mask: u32,
    /// The objects' lowest and highest space.
    pub space_range: [u32; 2],
    pub set_slots: SetSlots,
}

impl Input {
    pub fn fit(&mut self, shape: &Shape, memory: &mut Allocator) -> Result<()> {
        self.shape = *shape;
        let queries_if = |mode| if shape.mode == mode { shape.queries } else { 0 };
        let objects = if shape.is_kept { 0 } else { shape.objects };
        self.objects.fit(objects, shape.dimensions, shape.has_ids, memory)?;
        self.query_points.fit(queries_if(QueryMode::Points), shape.dimensions, shape.has_query_ids, memory)?;
        let len_if = |wanted, len| if wanted { len } else { 0 };
        memory.fit_input(&mut self.objects.layers, len_if(shape.has_layers, objects))?;
        memory.fit_input(&mut self.objects.spaces, len_if(shape.has_spaces, objects))?;
        memory.fit_input(&mut self.query_ks, len_if(shape.has_query_ks, shape.queries))?;
        memory.fit_input(&mut self.query_caps, len_if(shape.has_query_caps, shape.queries))?;
        memory.fit_input(&mut self.query_masks, len_if(shape.has_query_masks, shape.queries))?;
        memory.fit_input(&mut self.query_spaces, len_if(shape.has_query_spaces, shape.queries))?;
        self.set_slots.fit(shape.changes, shape.queries, memory)?;
        memory
            .fit_input(&mut self.query_indices, len_if(shape.mode == QueryMode::Subset || shape.is_kept, shape.queries))
    }

    /// Query points must have ids.
    pub fn write_askers(&self, askers: &mut [u32]) {
        let (ids, indices) = (&*self.objects.ids, &*self.query_indices);
        match (self.shape.mode, self.shape.has_ids) {
            (QueryMode::All, true) => askers.copy_from_slice(ids),
            (QueryMode::All, false) => askers.iter_mut().zip(0..).for_each(|(asker, index)| *asker = index),
            (QueryMode::Subset, true) => {
                askers.iter_mut().zip(indices).for_each(|(asker, &at)| *asker = ids[at as usize])
            }
            (QueryMode::Subset, false) => askers.copy_from_slice(indices),
            (QueryMode::Points, _) => askers.copy_from_slice(&self.query_points.ids),
        }
    }

    pub fn is_query_skipped(&self, query: usize) -> bool {
        match self.shape.mode {
            QueryMode::All => self.objects.axes[0][query],
            QueryMode::Subset => self.objects.axes[0][self.query_indices[query] as usize],
            QueryMode::Points => self.query_points.axes[0][query],
        }
        .is_nan()
    }
}

/// The slot of a row that has no lists, or of an asker that is no object.
pub const NO_SLOT: u32 = u32::MAX;

/// Which visible set each row works on.
#[derive(Default)]
pub struct SetSlots {
    /// No two rows have the same slot, unless it is [`NO_SLOT`].
    pub slots: Buffer<u32>,
    /// Never 0, and different each time that the slot is given to an asker. A set of another generation starts from
    /// nothing, so a restart is not lost with a tick that fails.
    pub generations: Buffer<u32>,
}

impl SetSlots {
    pub fn fit(&mut self, rule: Option<ChangeRule>, queries: usize, memory: &mut Allocator) -> Result<()> {
        let rows = rule.map_or(0, |_| queries);
        memory.fit_input(&mut self.slots, rows)?;
        memory.fit_input(&mut self.generations, rows)
    }
}
