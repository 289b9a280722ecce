//! A game server's world: a few players among objects that mostly stand still.
//!
//! Objects are known by index, and the players are the first. An id rises with its index, so the two break ties alike.

mod scenes;

use crate::moving::{RoadNetwork, World};
use crate::random::{Random, Vector, length, offset, to_f32};
use crate::visible::{Entry, Events, VisibleSet};
use crate::{Positions, SIDE, oracle};

const OBJECTS_IN_A_TOWN: usize = 2_500;
const OBJECTS_IN_A_PILE: usize = 200;
/// The ticks for which an object other than a player stays awake.
const WAKING_TICKS: usize = 50;
/// How much a heading turns in a tick, in radians.
const TURN: f64 = 0.2;
const SPACES: usize = 4;
const LAYERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Terrain {
    /// Gaussian clusters as wide as the range, on an even background.
    Towns,
    /// Each town is many small ones, whose objects stand on one spot.
    Piles,
    /// Everything starts on a generated network of roads.
    Roads,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scene {
    pub name: &'static str,
    pub dimensions: usize,
    pub objects: usize,
    /// They move and ask in every tick.
    pub players: usize,
    /// The share of the objects that move in a tick. All but the players wake and sleep in turn.
    pub moving: f64,
    pub side: f64,
    pub range: f32,
    pub k: u32,
    pub terrain: Terrain,
    pub in_towns: f64,
    /// How far a mover goes in a tick.
    pub step: f64,
    pub has_sparse_ids: bool,
    /// Objects are in four spaces and three layers, of which players see two.
    pub has_filters: bool,
    /// The share of the objects that despawn in a tick. As many spawn elsewhere.
    pub respawning: f64,
    /// If not 0, the same objects always move: to a town for so many ticks, and then home for as many.
    pub gathering_ticks: usize,
}

impl Scene {
    /// With the same density, and the same share of players.
    pub fn resized(self, objects: usize) -> Self {
        let factor = objects as f64 / self.objects as f64;
        let players = ((self.players as f64 * factor) as usize).clamp(1, objects);
        Self { objects, players, side: self.side * libm::pow(factor, 1.0 / self.dimensions as f64), ..self }
    }

    pub fn mask(&self) -> u32 {
        if self.has_filters { 0b011 } else { 0 }
    }

    pub fn spaces(&self) -> usize {
        if self.has_filters { SPACES } else { 1 }
    }

    fn respawns(&self) -> usize {
        ((self.respawning * self.objects as f64) as usize).min(self.objects - self.players)
    }

    /// Above every index. Some are always despawned.
    pub fn indices(&self) -> usize {
        self.objects + 2 * self.respawns()
    }

    fn ids_apart(&self) -> u32 {
        if self.has_sparse_ids { u32::MAX / self.indices() as u32 } else { 1 }
    }

    pub fn id(&self, index: u32) -> u32 {
        index * self.ids_apart() + (index.wrapping_mul(0x9e37_79b1) >> 8) % self.ids_apart()
    }

    pub fn index(&self, id: u32) -> u32 {
        id / self.ids_apart()
    }

    pub fn layers(&self, index: u32) -> u32 {
        if self.has_filters { 1 << (index as usize % LAYERS) } else { 1 }
    }

    pub fn space(&self, index: u32) -> u32 {
        index % self.spaces() as u32
    }
}

/// What one tick changes.
#[derive(Default)]
pub struct Batch {
    pub despawned: Vec<u32>,
    /// The players, and then the others, with those that spawn.
    pub moved: Vec<u32>,
    /// Those of `moved`, interleaved.
    pub positions: Vec<f32>,
}

pub struct Server {
    pub scene: Scene,
    /// NaN for an object that is despawned.
    pub positions: Positions,
    homes: Vec<[f32; 3]>,
    headings: Vec<[f32; 3]>,
    towns: Vec<Vector>,
    /// Those that are not players, in the order in which they wake; and those that wait to spawn.
    others: Vec<u32>,
    despawned: Vec<u32>,
    ticks: usize,
    random: Random,
}

impl Server {
    pub fn new(scene: Scene, seed: u64) -> Self {
        let (mut random, count) = (Random::new(seed, scene.dimensions), scene.indices());
        let towns = match scene.terrain {
            Terrain::Piles => (scene.in_towns * scene.objects as f64) as usize / OBJECTS_IN_A_PILE,
            _ => scene.objects / OBJECTS_IN_A_TOWN,
        };
        let inland = |random: &mut Random| (0.1 + 0.8 * random.unit()) * scene.side;
        let towns = Vec::from_iter((0..towns.max(4)).map(|_| random.vector(inland)));
        let roads = (scene.terrain == Terrain::Roads).then(|| World::roads(count, RoadNetwork::generated(seed), seed));
        let home = |index: usize| match &roads {
            Some(roads) => roads.positions().point(index).map(|part| part * (scene.side / SIDE) as f32),
            None if random.unit() >= scene.in_towns => to_f32(random.vector(|random| random.unit() * scene.side)),
            None if scene.terrain == Terrain::Piles => to_f32(random.pick(&towns)),
            None => to_f32(offset(random.pick(&towns), random.vector(Random::normal), scene.range.into())),
        };
        let homes = Vec::from_iter((0..count).map(home));
        let headings = (0..count).map(|_| to_f32(random.direction())).collect();
        let mut others = Vec::from_iter(scene.players as u32..count as u32);
        random.shuffle(&mut others);
        let despawned = others.split_off(scene.objects - scene.players);
        let positions = Positions::from_points(scene.dimensions, (0..count).map(|_| [f32::NAN; 3]));
        Self { scene, positions, homes, headings, towns, others, despawned, ticks: 0, random }
    }

    /// The first adds every object.
    pub fn next_batch(&mut self) -> Batch {
        let mut batch = Batch { moved: (0..self.scene.players as u32).collect(), ..Batch::default() };
        if self.ticks == 0 {
            batch.moved.extend(&self.others);
            batch.moved.iter().for_each(|&index| self.place(index, self.homes[index as usize]));
        } else {
            let spawned = self.respawn(&mut batch.despawned);
            let awake = ((self.scene.moving * self.scene.objects as f64) as usize).saturating_sub(self.scene.players);
            let first = if self.scene.gathering_ticks == 0 { self.ticks * awake / WAKING_TICKS } else { 0 };
            batch.moved.extend((first..first + awake).map(|place| self.others[place % self.others.len()]));
            batch.moved.iter().for_each(|&index| self.step(index));
            batch.moved.extend(spawned);
        }
        self.ticks += 1;
        let axes = &self.positions.axes;
        batch.positions = batch.moved.iter().flat_map(|&at| axes.iter().map(move |axis| axis[at as usize])).collect();
        batch
    }

    /// Those that spawn were despawned in an earlier tick.
    fn respawn(&mut self, despawned: &mut Vec<u32>) -> Vec<u32> {
        let count = self.scene.respawns();
        let spawned = Vec::from_iter(self.despawned.drain(..count));
        let first = if count == 0 { 0 } else { self.random.below(self.others.len()) };
        for (nth, &index) in spawned.iter().enumerate() {
            let place = (first + nth * (self.others.len() / count)) % self.others.len();
            despawned.push(std::mem::replace(&mut self.others[place], index));
            self.place(despawned[nth], [f32::NAN; 3]);
            self.place(index, self.homes[index as usize]);
        }
        self.despawned.extend(&*despawned);
        spawned
    }

    fn step(&mut self, index: u32) {
        let at = index as usize;
        let position = self.positions.point(at).map(f64::from);
        let mut heading = offset(self.headings[at].map(f64::from), self.random.vector(Random::normal), TURN);
        if let Some(leg) = self.ticks.checked_div(self.scene.gathering_ticks) {
            let goal = if leg % 2 == 0 { self.towns[at % self.towns.len()] } else { self.homes[at].map(f64::from) };
            // The pull fades near the goal, so that a crowd mills about.
            let way = offset(goal, position, -1.0);
            heading = offset(heading, way, TURN / length(way).max(self.scene.range.into()));
        }
        let heading = offset([0.0; 3], heading, 1.0 / length(heading));
        self.headings[at] = to_f32(heading);
        self.place(index, to_f32(offset(position, heading, self.scene.step)));
    }

    fn place(&mut self, index: u32, point: [f32; 3]) {
        self.positions.axes.iter_mut().zip(point).for_each(|(axis, part)| axis[index as usize] = part);
    }

    /// Follows a player's view by brute force. The set and the events are of ids.
    pub fn events(&self, player: u32, seen: &mut VisibleSet) -> Events {
        let (scene, from) = (&self.scene, self.positions.point(player as usize));
        let sees = |index: usize| {
            !scene.has_filters
                || scene.layers(index as u32) & scene.mask() != 0 && scene.space(index as u32) == scene.space(player)
        };
        let mut row = oracle::row_among(&self.positions, None, from, Some(player), scene.k as usize, scene.range, sees);
        row.iter_mut().for_each(|(_, index)| *index = scene.id(*index));
        seen.advance(&row, Entry::default())
    }
}
