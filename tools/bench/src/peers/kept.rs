//! The peers that keep their index from call to call.

use std::ffi::c_void;

use anyhow::Result;
use knn_workloads::server::{Batch, Scene};

use super::PeerLibrary;
use super::job::{GridPlan, GridTick, SingleQueries, Slice};

type Object = *mut c_void;

/// Something that the peers' library made, and will free.
struct Owned {
    object: Object,
    free: unsafe extern "C" fn(Object),
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: this is the object's own function, and it is not used again.
        unsafe { (self.free)(self.object) }
    }
}

pub struct Grid {
    grid: Owned,
    tick: unsafe extern "C" fn(Object, &GridTick),
    list: unsafe extern "C" fn(Object, usize, usize) -> Slice<'static, u32>,
}

impl Grid {
    pub fn new(PeerLibrary(library): PeerLibrary, scene: &Scene, cell: f32, threads: usize) -> Result<Self> {
        let [layers, spaces] = [Scene::layers, Scene::space]
            .map(|of| Vec::from_iter((0..scene.indices() as u32).map(|index| of(scene, index))));
        let &Scene { dimensions, players, range, .. } = scene;
        let (side, k, mask) = (scene.side as f32, scene.k as usize, scene.mask());
        let (layers, spaces) = (Slice::new(&layers), Slice::new(&spaces));
        let plan = GridPlan { dimensions, players, threads, side, cell, range, k, mask, layers, spaces };
        // SAFETY: the library exports these signatures, and is never unloaded.
        unsafe {
            let object = library.get::<unsafe extern "C" fn(&GridPlan) -> Object>(b"grid_new")?(&plan);
            let grid = Owned { object, free: *library.get(b"grid_free")? };
            Ok(Self { grid, tick: *library.get(b"grid_tick")?, list: *library.get(b"grid_list")? })
        }
    }

    pub fn tick(&mut self, Batch { despawned, moved, positions }: &Batch) {
        let (despawned, moved, positions) = (Slice::new(despawned), Slice::new(moved), Slice::new(positions));
        // SAFETY: the grid is alive, and borrowed exclusively.
        unsafe { (self.tick)(self.grid.object, &GridTick { despawned, moved, positions }) }
    }

    /// The indices that entered a player's view, and those that left it.
    pub fn lists(&mut self, player: usize) -> [&[u32]; 2] {
        // SAFETY: as above, and the lists stay until the next tick.
        [0, 1].map(|list| unsafe { (self.list)(self.grid.object, player, list) }.get())
    }
}

pub struct KiddoTree {
    tree: Owned,
    ask: unsafe extern "C" fn(Object, &SingleQueries) -> u64,
}

impl KiddoTree {
    pub fn new(PeerLibrary(library): PeerLibrary, points: &[[f32; 2]], leaf_size: usize) -> Result<Self> {
        // SAFETY: the library exports these signatures, and is never unloaded.
        unsafe {
            let new = library.get::<unsafe extern "C" fn(Slice<f32>, usize) -> Object>(b"kiddo_new")?;
            let object = new(Slice::new(points.as_flattened()), leaf_size);
            Ok(Self { tree: Owned { object, free: *library.get(b"kiddo_free")? }, ask: *library.get(b"kiddo_ask")? })
        }
    }

    /// Returns the sum of the ids that were found.
    pub fn ask(&self, points: &[[f32; 2]], k: usize, range: f32) -> u64 {
        // SAFETY: the tree is alive.
        unsafe { (self.ask)(self.tree.object, &SingleQueries { points: Slice::new(points.as_flattened()), k, range }) }
    }
}
