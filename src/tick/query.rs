//! One query that is answered at once.

/// A question for [`Engine::query_now`](crate::Engine::query_now).
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Query {
    pub(crate) position: [f64; 3],
    pub(crate) max_distance: f32,
    pub(crate) mask: u32,
    pub(crate) space: u32,
    pub(crate) excluded_id: u32,
    pub(crate) reports_cut: bool,
}

impl Query {
    /// Asks for the objects of space 0 that are nearest to `position`. A 2D engine ignores z.
    pub fn new(position: [f64; 3]) -> Self {
        Self { position, max_distance: 0.0, mask: 0, space: 0, excluded_id: super::NO_ID, reports_cut: false }
    }

    /// Keeps only neighbours with `d2 <= max_distance * max_distance`, in `f32`. Zero is no cap.
    pub fn max_distance(self, max_distance: f32) -> Self {
        Self { max_distance, ..self }
    }

    /// Keeps only the objects that share a layer bit with `mask`. Zero is all bits.
    pub fn mask(self, mask: u32) -> Self {
        Self { mask, ..self }
    }

    /// Searches this space.
    pub fn space(self, space: u32) -> Self {
        Self { space, ..self }
    }

    /// Leaves out the object with this id, such as the asker's own.
    pub fn excluding(self, excluded_id: u32) -> Self {
        Self { excluded_id, ..self }
    }

    /// Fills in [`Found::was_cut`], for the cost of one more neighbour.
    pub fn report_cut(self, reports_cut: bool) -> Self {
        Self { reports_cut, ..self }
    }
}

/// What a [`Query`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// How many neighbours were written.
    pub count: usize,
    /// Whether more objects passed the filters than there was room for, if the query asked.
    pub was_cut: Option<bool>,
}
