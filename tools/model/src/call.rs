//! The C API's calls as owned values. Fields have the header's names, and `None` is a null pointer.

use crate::Misuse;

/// The calls for one new handle.
#[derive(Clone, Debug)]
pub struct Script {
    pub dimensions: u32,
    pub calls: Vec<Call>,
}

#[derive(Clone, Debug)]
pub enum Call {
    Update(Update),
    Remove(Vec<u32>),
    Issue(Issue),
    Forget(Vec<u32>),
    Submit(Box<Tick>),
    Now(Now),
    Fetch,
    /// A fetch that does not wait.
    Poll,
    Release,
    Work,
    Trim,
    Misuse(Misuse),
}

#[derive(Clone, Debug, Default)]
pub struct Points {
    pub values: Vec<[f64; 3]>,
    /// Otherwise they are passed as floats.
    pub doubles: bool,
}

impl Points {
    /// The values as the library gets them. In 2D, z is 0.
    pub(crate) fn passed(&self, dimensions: usize) -> Vec<[f64; 3]> {
        let scalar = |value: f64| if self.doubles { value } else { f64::from(value as f32) };
        let point =
            |point: &[f64; 3]| std::array::from_fn(|axis| if axis < dimensions { scalar(point[axis]) } else { 0.0 });
        self.values.iter().map(point).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Update {
    pub flags: u32,
    pub ids: Vec<u32>,
    pub positions: Points,
    pub layers: Option<Vec<u32>>,
    pub spaces: Option<Vec<u32>>,
}

/// One entry for each query.
#[derive(Clone, Debug, Default)]
pub struct QueryFilters {
    pub ks: Option<Vec<u32>>,
    pub max_distances: Option<Vec<f32>>,
    pub masks: Option<Vec<u32>>,
    pub spaces: Option<Vec<u32>>,
}

#[derive(Clone, Debug, Default)]
pub struct Issue {
    pub askers: Vec<u32>,
    pub positions: Points,
    pub filters: QueryFilters,
}

/// An immediate query.
#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    pub k: u32,
    pub position: [f64; 3],
    pub max_distance: f32,
    pub mask: u32,
    pub space: u32,
    pub excluded_id: Option<u32>,
    pub wants_distances: bool,
    pub wants_cut: bool,
}

#[derive(Clone, Debug, Default)]
pub enum Queries {
    #[default]
    All,
    Subset(Vec<u32>),
    Points(Points, Option<Vec<u32>>),
    Issued,
}

#[derive(Clone, Debug, Default)]
pub struct Tick {
    pub k: u32,
    pub flags: u32,
    pub objects: Points,
    pub ids: Option<Vec<u32>>,
    pub layers: Option<Vec<u32>>,
    pub spaces: Option<Vec<u32>>,
    pub queries: Queries,
    pub filters: QueryFilters,
    pub mask: u32,
    pub origin: [f64; 3],
    pub max_distance: f32,
    pub enter_k: u32,
    pub enter_distance: f32,
    pub forget_after_ticks: u32,
}

impl Tick {
    pub fn has_any(&self, flags: u32) -> bool {
        self.flags & flags != 0
    }
}
