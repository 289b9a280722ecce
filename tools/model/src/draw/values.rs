//! Valid ids and filters.

use super::{Draw, Sizes};
use crate::{QueryFilters, Seeded, Source};
use knn::ffi::*;

const PATIENCES: [u32; 6] = [0, 1, 1, 2, 3, u32::MAX];

/// What a script keeps from its first call to its last.
pub struct Theme {
    pub k: u32,
    pub has_layers: bool,
    /// Of four ticks, how many use the stored world.
    pub stored_quarters: u32,
    pub ids: u32,
    /// The nth id is `first_id + n * id_step`, wrapping.
    first_id: u32,
    id_step: u32,
    spaces: &'static [u32],
    has_own_limits: bool,
    patience: u32,
}

impl Theme {
    pub fn draw(source: &mut impl Source, sizes: Sizes) -> Self {
        let ids = if source.one_in(2) { sizes.ids - source.below(sizes.ids / 2 + 1) } else { source.size(sizes.ids) };
        let numberings = [(0, 1), (0, 1), (7, 0x9E37_79B1), (KNN_NO_ID - 1, u32::MAX), (0, 1 << 18), (65_530, 1)];
        let (first_id, id_step) = source.pick(&numberings);
        Self {
            k: 1 + source.size(sizes.k - 1),
            has_layers: source.one_in(2),
            stored_quarters: source.pick(&[4, 3, 2, 0]),
            ids: ids.max(1),
            first_id,
            id_step,
            spaces: source.pick(&[&[][..], &[], &[0, 1], &[0, 0, 0, 5, 1 << 31, u32::MAX]]),
            has_own_limits: source.one_in(2),
            patience: source.pick(&PATIENCES),
        }
    }

    pub fn id(&self, nth: u32) -> u32 {
        self.first_id.wrapping_add(nth.wrapping_mul(self.id_step)).min(KNN_NO_ID - 1)
    }
}

pub fn mask(source: &mut impl Source) -> u32 {
    source.pick(&[1, 1, 2, 3, 3, 1 << 31, !1, u32::MAX, 0])
}

impl<S: Source> Draw<'_, S> {
    pub fn any_ids(&mut self, count: u32) -> Vec<u32> {
        (0..count).map(|_| self.theme.id(self.source.filler().below(self.theme.ids))).collect()
    }

    /// All in order, most in order, or any with repeats.
    pub fn ids(&mut self) -> Vec<u32> {
        let all = (0..self.theme.ids).map(|nth| self.theme.id(nth));
        match self.source.below(4) {
            0 => self.few_ids(),
            1 => all.collect(),
            2 => all.filter(|_| !self.source.filler().one_in(5)).collect(),
            _ => self.any_ids(self.theme.ids),
        }
    }

    pub fn few_ids(&mut self) -> Vec<u32> {
        let count = self.source.size(self.theme.ids + 1);
        self.any_ids(count)
    }

    pub fn batch_ids(&mut self) -> Vec<u32> {
        if !self.source.one_in(12) {
            return self.ids();
        }
        let count = self.source.below(self.sizes.flood + 1);
        self.any_ids(count)
    }

    pub fn patience(&mut self) -> u32 {
        if self.source.one_in(10) { self.source.pick(&PATIENCES) } else { self.theme.patience }
    }

    /// Null, unless the theme `has` such arrays; and then half the time.
    fn array<T>(&mut self, has: bool, count: usize, mut value: impl FnMut(&mut Seeded) -> T) -> Option<Vec<T>> {
        (has && self.source.one_in(2)).then(|| (0..count).map(|_| value(self.source.filler())).collect())
    }

    pub fn layers(&mut self, count: usize) -> Option<Vec<u32>> {
        self.array(self.theme.has_layers, count, mask)
    }

    pub fn spaces(&mut self, count: usize) -> Option<Vec<u32>> {
        let spaces = self.theme.spaces;
        self.array(!spaces.is_empty(), count, |filler| filler.pick(spaces))
    }

    pub fn filters(&mut self, count: usize, k: u32) -> QueryFilters {
        let terrain = self.terrain;
        QueryFilters {
            ks: self.array(self.theme.has_own_limits, count, |filler| k - filler.size(k)),
            max_distances: self.array(self.theme.has_own_limits, count, |filler| terrain.cap(filler)),
            masks: self.layers(count),
            spaces: self.spaces(count),
        }
    }
}
