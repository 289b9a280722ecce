//! Positions, origins and distances.

use crate::{Points, Source};

/// Valid from an origin near 0, and not from its opposite.
const OUTLIER: f64 = 9e17;
/// Mostly 1. The others make coordinates or their squares denormal, or bring them near the limit.
const UNITS: [f64; 12] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1e-15, 1e-22, 1e-43, 1e-310, 1e15];
const ODD_COORDINATES: [f64; 8] = [OUTLIER, OUTLIER, OUTLIER, 1e18, -1e18, -0.0, 1.4e-45, -1.175e-38];

#[derive(Clone, Copy)]
enum Pattern {
    Lattice,
    Scattered,
    /// Every other object is at the centre.
    Pile,
    Line,
    /// Each object has a binade of its own.
    Scales,
}

/// Where a script's objects stand, from its first call to its last.
#[derive(Clone, Copy)]
pub struct Terrain {
    pub dimensions: u32,
    pattern: Pattern,
    /// Objects stand on a lattice of this side, or near one.
    pub side: u32,
    pub unit: f64,
    pub centre: f64,
}

impl Terrain {
    pub fn draw(source: &mut impl Source, dimensions: u32) -> Self {
        use Pattern::*;
        let unit = source.pick(&UNITS);
        Self {
            dimensions,
            pattern: source.pick(&[Scattered, Scattered, Scattered, Lattice, Lattice, Pile, Line, Scales]),
            side: source.pick(&[8, 2, 20, 60, 900]),
            unit,
            centre: unit.min(1.0) * source.pick(&[0.0, 0.0, -30.0, 6.4e6 + 0.1]),
        }
    }

    /// Each id mostly stays near a home of its own, so that visible sets change a little at a time.
    pub fn positions(self, source: &mut impl Source, ids: &[u32]) -> Points {
        let (teleports, has_outliers, doubles) = (source.one_in(8), source.one_in(8), source.one_in(2));
        let filler = source.filler();
        let mut coordinate = |id: u32, axis: usize| {
            let hash = |axis: usize| id.wrapping_mul([0x85EB_CA6B, 0xC2B2_AE35, 0x27D4_EB2F][axis]) >> 16;
            let home = f64::from(if teleports { filler.below(self.side) } else { hash(axis) % self.side });
            let near_home = home + f64::from(filler.below(25_001)) / 9_999.0;
            let offset = match self.pattern {
                _ if has_outliers && filler.one_in(40) => return filler.pick(&ODD_COORDINATES),
                Pattern::Lattice => home + f64::from(filler.below(2)),
                Pattern::Pile if id.is_multiple_of(2) => 0.0,
                Pattern::Line if axis > 0 => 0.0,
                Pattern::Scales => near_home / (1u64 << (hash(2) % 64)) as f64,
                _ => near_home,
            };
            self.centre + self.unit * offset
        };
        Points { values: ids.iter().map(|&id| [0, 1, 2].map(|axis| coordinate(id, axis))).collect(), doubles }
    }

    pub fn origin(self, source: &mut impl Source) -> [f64; 3] {
        let x = match source.below(16) {
            0..10 => self.centre,
            10..13 => 0.0,
            13..15 => self.centre + 0.3 * self.unit,
            _ => -OUTLIER,
        };
        [x, self.centre, if self.dimensions == 3 { self.centre } else { 0.0 }]
    }

    pub fn cap(self, source: &mut impl Source) -> f32 {
        let near = [1.0, 2.0, 2.0f32.next_down(), 3.0, 5.0, 5.0, 13.0, 100.0].map(|cap| cap * self.unit as f32);
        if source.one_in(3) { source.pick(&[0.0, -0.0, 1e-30, 1e-45, 3e38, f32::INFINITY]) } else { source.pick(&near) }
    }
}
