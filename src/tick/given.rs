//! One tick's input, borrowed from wherever the caller keeps it.

use super::FORGET_NEVER;
use crate::memory::Strided;

/// A type that coordinates may have: `f32` or `f64`.
pub trait Scalar: Copy + Into<f64> + sealed::Sealed {}
impl Scalar for f32 {}
impl Scalar for f64 {}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

/// Positions. A 2D engine reads the first two axes only.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    pub(crate) axes: [Strided<'a>; 3],
}

impl<'a> Points<'a> {
    /// One array for each point: `[x, y]` or `[x, y, z]`.
    pub fn interleaved<T: Scalar, const D: usize>(points: &'a [[T; D]]) -> Self {
        let start = points.as_ptr().cast::<T>();
        let axis = |axis: usize| {
            let len = if axis < D { points.len() } else { 0 };
            // SAFETY: element `axis` exists in each of the `len` arrays.
            unsafe { Strided::new(start.wrapping_add(axis).cast(), size_of::<[T; D]>(), len, size_of::<T>()) }
        };
        Self { axes: std::array::from_fn(axis) }
    }

    /// One slice for each axis, all equally long.
    pub fn columns<T: Scalar>(columns: &[&'a [T]]) -> Self {
        let axis = |axis: usize| columns.get(axis).map_or(Strided::EMPTY, |column| Strided::packed(column));
        Self { axes: std::array::from_fn(axis) }
    }

    pub(crate) fn len(&self) -> usize {
        self.axes[0].len()
    }

    #[inline]
    pub(crate) fn coordinate(&self, axis: usize, index: usize) -> f64 {
        let axis = &self.axes[axis];
        if axis.width() == size_of::<f64>() { axis.get(index) } else { axis.get::<f32>(index).into() }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Asking<'a> {
    All,
    Subset(Strided<'a>),
    Points(Points<'a>, Option<Strided<'a>>),
    Issued,
}

/// How a tick changes each asker's visible set: an id enters when it is among the first `enter_k` of the row and within
/// `enter_distance`, and leaves when it is out of the row. Zero always means the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Changes {
    /// At most k, which is the default.
    pub enter_k: u32,
    /// An id enters with `d2 <= enter_distance * enter_distance`, in `f32`. By default there is no cap.
    pub enter_distance: f32,
    /// Askers that have missed more changes ticks in a row than this are forgotten. By default 256; `u32::MAX` is
    /// never.
    pub forget_after_ticks: u32,
    /// Gives the lists alone, and no rows.
    pub only: bool,
}

impl Changes {
    /// How many ticks an asker may miss.
    pub(crate) fn longest_absence(&self) -> u64 {
        match self.forget_after_ticks {
            0 => 256,
            FORGET_NEVER => u64::MAX,
            ticks => ticks.into(),
        }
    }
}

/// What each query has of its own, by row.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct QueryFilters<'a> {
    pub ks: Option<Strided<'a>>,
    pub max_distances: Option<Strided<'a>>,
    pub masks: Option<Strided<'a>>,
    pub spaces: Option<Strided<'a>>,
}

/// Where the objects stand, and who asks for how many neighbours.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Tick<'a> {
    pub(crate) k: u32,
    pub(crate) objects: Points<'a>,
    pub(crate) ids: Option<Strided<'a>>,
    pub(crate) asking: Asking<'a>,
    pub(crate) origin: [f64; 3],
    pub(crate) max_distance: f32,
    pub(crate) ids_only: bool,
    pub(crate) skip_invalid_positions: bool,
    pub(crate) layers: Option<Strided<'a>>,
    pub(crate) spaces: Option<Strided<'a>>,
    pub(crate) filters: QueryFilters<'a>,
    pub(crate) mask: u32,
    pub(crate) changes: Option<Changes>,
    pub(crate) stored: bool,
}

impl<'a> Tick<'a> {
    /// Every object asks for its `k` nearest, and an object's id is its index.
    pub fn new(k: u32, objects: Points<'a>) -> Self {
        Self {
            k,
            objects,
            ids: None,
            asking: Asking::All,
            origin: [0.0; 3],
            max_distance: 0.0,
            ids_only: false,
            skip_invalid_positions: false,
            layers: None,
            spaces: None,
            filters: QueryFilters::default(),
            mask: 0,
            changes: None,
            stored: false,
        }
    }

    /// A tick of the engine's stored world, which closes the batch of updates and queries. Every object asks, and an
    /// issued query replaces its asker's or adds a row. Rows are in ascending asker id. The tick takes no arrays.
    pub fn stored(k: u32) -> Self {
        Self { stored: true, ..Self::new(k, Points { axes: [Strided::EMPTY; 3] }) }
    }

    /// In a [`stored`](Self::stored) tick, only the issued queries ask.
    pub fn issued_only(self) -> Self {
        Self { asking: Asking::Issued, ..self }
    }

    /// Lists what has entered and left each asker's visible set since it last asked in such a tick.
    pub fn changes(self, changes: Changes) -> Self {
        Self { changes: Some(changes), ..self }
    }

    /// Names the objects. Those that share an id are each a neighbour in their own right, and none
    /// of them appears in the row of an asker with that id.
    pub fn ids(self, ids: &'a [u32]) -> Self {
        Self { ids: Some(Strided::packed(ids)), ..self }
    }

    /// Only the objects at these indices ask.
    pub fn query_subset(self, indices: &'a [u32]) -> Self {
        Self { asking: Asking::Subset(Strided::packed(indices)), ..self }
    }

    /// These points ask. `askers` names the id that each row leaves out; [`NO_ID`](crate::NO_ID)
    /// there leaves out none.
    pub fn query_points(self, points: Points<'a>, askers: Option<&'a [u32]>) -> Self {
        Self { asking: Asking::Points(points, askers.map(Strided::packed)), ..self }
    }

    /// Subtracted, in `f64`, from every position before it is rounded to `f32`.
    pub fn origin(self, origin: [f64; 3]) -> Self {
        Self { origin, ..self }
    }

    /// Keeps only neighbours with `d2 <= max_distance * max_distance`, in `f32`. Zero is no cap.
    pub fn max_distance(self, max_distance: f32) -> Self {
        Self { max_distance, ..self }
    }

    /// Writes no distances.
    pub fn ids_only(self, ids_only: bool) -> Self {
        Self { ids_only, ..self }
    }

    /// Leaves out positions that are NaN, infinite or past [`MAX_COORDINATE`](crate::MAX_COORDINATE)
    /// instead of refusing the tick. They are nobody's neighbour, and their rows are empty.
    pub fn skip_invalid_positions(self, skip_invalid_positions: bool) -> Self {
        Self { skip_invalid_positions, ..self }
    }

    /// Each object's layer bits; by default bit 0 alone. A query sees the objects that share a bit with its mask.
    pub fn layers(self, layers: &'a [u32]) -> Self {
        Self { layers: Some(Strided::packed(layers)), ..self }
    }

    /// Each object's space; by default 0. A query sees only the objects of its own space.
    pub fn spaces(self, spaces: &'a [u32]) -> Self {
        Self { spaces: Some(Strided::packed(spaces)), ..self }
    }

    /// The mask of every query that has none of its own. Zero is all bits.
    pub fn mask(self, mask: u32) -> Self {
        Self { mask, ..self }
    }

    /// In 2D, z is 0.
    pub(crate) fn origin_in(&self, dimensions: usize) -> [f64; 3] {
        [self.origin[0], self.origin[1], if dimensions == 3 { self.origin[2] } else { 0.0 }]
    }

    pub(crate) fn mask_bits(&self) -> u32 {
        if self.mask == 0 { u32::MAX } else { self.mask }
    }

    /// Each row's own k, from 0 to the tick's. Rows stay as wide as the tick's k.
    pub fn query_ks(mut self, ks: &'a [u32]) -> Self {
        self.filters.ks = Some(Strided::packed(ks));
        self
    }

    /// Each row's own cap, or zero for none. The tick's cap holds as well.
    pub fn query_max_distances(mut self, max_distances: &'a [f32]) -> Self {
        self.filters.max_distances = Some(Strided::packed(max_distances));
        self
    }

    /// Each row's own mask. Here zero matches nothing.
    pub fn query_masks(mut self, masks: &'a [u32]) -> Self {
        self.filters.masks = Some(Strided::packed(masks));
        self
    }

    /// Each row's space. By default an object asks in its own, and a query point in space 0.
    pub fn query_spaces(mut self, spaces: &'a [u32]) -> Self {
        self.filters.spaces = Some(Strided::packed(spaces));
        self
    }
}
