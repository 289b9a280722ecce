//! What a caller sends to the stored world, borrowed from wherever it keeps it.

use super::{Points, QueryFilters};
use crate::memory::Strided;

/// Objects to move or add, for [`Engine::update`](crate::Engine::update).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Updates<'a> {
    pub(crate) ids: Strided<'a>,
    pub(crate) positions: Points<'a>,
    pub(crate) layers: Option<Strided<'a>>,
    pub(crate) spaces: Option<Strided<'a>>,
    pub(crate) skip_invalid_positions: bool,
}

impl<'a> Updates<'a> {
    /// Each id stands at its position from now on. Of two entries for one id, the later wins.
    pub fn new(ids: &'a [u32], positions: Points<'a>) -> Self {
        Self { ids: Strided::packed(ids), positions, layers: None, spaces: None, skip_invalid_positions: false }
    }

    /// Each object's layer bits. By default they stay as they are, and a new object has bit 0 alone.
    pub fn layers(self, layers: &'a [u32]) -> Self {
        Self { layers: Some(Strided::packed(layers)), ..self }
    }

    /// Each object's space. By default it stays as it is, and a new object is in space 0.
    pub fn spaces(self, spaces: &'a [u32]) -> Self {
        Self { spaces: Some(Strided::packed(spaces)), ..self }
    }

    /// Ignores the entries whose position is NaN or infinite, instead of refusing them all.
    pub fn skip_invalid_positions(self, skip_invalid_positions: bool) -> Self {
        Self { skip_invalid_positions, ..self }
    }
}

/// Queries for the next stored-world tick, for [`Engine::issue`](crate::Engine::issue).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Queries<'a> {
    pub(crate) askers: Strided<'a>,
    pub(crate) positions: Option<Points<'a>>,
    pub(crate) filters: QueryFilters<'a>,
}

impl<'a> Queries<'a> {
    /// Each id asks from where its object stands when the tick is submitted. Its last query replaces any before.
    pub fn new(askers: &'a [u32]) -> Self {
        Self { askers: Strided::packed(askers), positions: None, filters: QueryFilters::default() }
    }

    /// They ask from here instead, and need not be objects.
    pub fn positions(self, positions: Points<'a>) -> Self {
        Self { positions: Some(positions), ..self }
    }

    /// Each query's own k, from 0 to the tick's.
    pub fn ks(mut self, ks: &'a [u32]) -> Self {
        self.filters.ks = Some(Strided::packed(ks));
        self
    }

    /// Each query's own cap, or zero for none. The tick's cap holds as well.
    pub fn max_distances(mut self, max_distances: &'a [f32]) -> Self {
        self.filters.max_distances = Some(Strided::packed(max_distances));
        self
    }

    /// Each query's own mask, in place of the tick's. Here zero matches nothing.
    pub fn masks(mut self, masks: &'a [u32]) -> Self {
        self.filters.masks = Some(Strided::packed(masks));
        self
    }

    /// Each query's space. By default it is that of the asker's object, or 0 if there is none.
    pub fn spaces(mut self, spaces: &'a [u32]) -> Self {
        self.filters.spaces = Some(Strided::packed(spaces));
        self
    }
}
