//! The interface between knn-bench and its peers. Both crates compile this file.

use std::marker::PhantomData;

/// A slice, in a form that C could take.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Slice<'a, T> {
    start: *const T,
    len: usize,
    borrow: PhantomData<&'a [T]>,
}

impl<'a, T> Slice<'a, T> {
    pub fn new(values: &'a [T]) -> Self {
        Self { start: values.as_ptr(), len: values.len(), borrow: PhantomData }
    }

    pub fn get(self) -> &'a [T] {
        // SAFETY: these are the parts of a slice that is still borrowed.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }
}

/// A server's world, for the grid. Objects are known by index, and the players are the first.
#[repr(C)]
pub struct GridPlan<'a> {
    pub dimensions: usize,
    pub players: usize,
    pub threads: usize,
    pub side: f32,
    pub cell: f32,
    pub range: f32,
    pub k: usize,
    /// 0: the layers do not matter.
    pub mask: u32,
    /// One of each for every index.
    pub layers: Slice<'a, u32>,
    pub spaces: Slice<'a, u32>,
}

#[repr(C)]
pub struct GridTick<'a> {
    pub despawned: Slice<'a, u32>,
    pub moved: Slice<'a, u32>,
    /// Those of `moved`, interleaved.
    pub positions: Slice<'a, f32>,
}

/// Queries that are asked one at a time, of a tree that is already built.
#[repr(C)]
pub struct SingleQueries<'a> {
    /// Interleaved, in 2D.
    pub points: Slice<'a, f32>,
    pub k: usize,
    /// If not 0, each query is for all within it, of which there are at most k.
    pub range: f32,
}

/// One tick in which every object asks, and an object's id is its index.
#[repr(C)]
pub struct Job {
    /// `count * dimensions` interleaved coordinates.
    pub points: *const f32,
    /// At least 1.
    pub count: usize,
    /// 2 or 3.
    pub dimensions: usize,
    pub k: usize,
    pub threads: usize,
    /// The most objects in a leaf. kiddo takes 16, 32, 64 or 128.
    pub leaf_size: usize,
    /// Receives `count` row lengths.
    pub counts: *mut u32,
    /// Receives `count * k` ids.
    pub ids: *mut u32,
    /// Receives `count * k` distances.
    pub distances_squared: *mut f32,
}
