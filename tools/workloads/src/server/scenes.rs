//! The scenes that the benchmark and the demo know by name.

use super::{Scene, Terrain};

/// Objects, players, the share that moves; the map's side, the range and k; the share in towns, and a step.
const fn scene(
    name: &'static str,
    (objects, players, moving): (usize, usize, f64),
    (side, range, k): (f64, f32, u32),
    (in_towns, step): (f64, f64),
) -> Scene {
    Scene {
        name,
        dimensions: 2,
        objects,
        players,
        moving,
        side,
        range,
        k,
        terrain: Terrain::Towns,
        in_towns,
        step,
        has_sparse_ids: false,
        has_filters: false,
        respawning: 0.0,
        gathering_ticks: 0,
    }
}

impl Scene {
    pub const ROOM: Self = scene("room", (500, 32, 0.5), (400.0, 80.0, 128), (0.0, 0.5));
    pub const LOBBY: Self = scene("lobby", (10_000, 800, 0.9), (1_000.0, 30.0, 128), (0.0, 0.2));
    pub const ROYALE: Self = scene("royale", (50_000, 100, 0.02), (2_500.0, 150.0, 1024), (0.3, 0.5));
    pub const REALM: Self = scene("realm", (100_000, 3_000, 0.1), (8_000.0, 100.0, 512), (0.3, 0.5));
    pub const BATTLE: Self = scene("battle", (10_000, 10_000, 1.0), (2_500.0, 250.0, 1024), (0.0, 0.25));
    pub const SIEGE: Self = scene("siege", (20_000, 2_000, 0.5), (2_000.0, 100.0, 128), (0.9, 0.5));
    pub const CONTINENT: Self = scene("continent", (1_000_000, 10_000, 0.05), (30_000.0, 100.0, 512), (0.3, 0.5));
    pub const ASLEEP: Self = scene("asleep", (1_000_000, 100, 0.001), (30_000.0, 100.0, 512), (0.0, 0.5));

    pub const PLAIN: [Self; 8] =
        [Self::ROOM, Self::LOBBY, Self::ROYALE, Self::REALM, Self::BATTLE, Self::SIEGE, Self::CONTINENT, Self::ASLEEP];

    /// The realm, with one thing changed in each.
    pub const VARIED: [Self; 7] = [
        Self { name: "space", dimensions: 3, side: 1_800.0, ..Self::REALM },
        Self { name: "sparse-ids", has_sparse_ids: true, ..Self::REALM },
        Self { name: "filters", has_filters: true, side: 4_000.0, ..Self::REALM },
        Self { name: "racers", step: 10.0, ..Self::REALM },
        Self { name: "respawns", respawning: 0.005, ..Self::REALM },
        Self { name: "highways", terrain: Terrain::Roads, ..Self::REALM },
        Self { name: "piles", terrain: Terrain::Piles, ..Self::REALM },
    ];

    pub const FESTIVAL: Self =
        Self { gathering_ticks: 1_000, ..scene("festival", (20_000, 500, 0.2), (3_000.0, 100.0, 128), (0.0, 2.0)) };

    pub fn all() -> impl Iterator<Item = Self> {
        Self::PLAIN.into_iter().chain(Self::VARIED).chain([Self::FESTIVAL])
    }
}
