//! Mistakes that a caller can make. The model, not this file, says which of them are refused.

use super::Draw;
use crate::{Call, Points, Queries, QueryFilters, Source, Tick};
use knn::ffi::*;

/// As floats, the last two are infinite. The one before rounds to the first float past the limit.
const BAD_COORDINATES: [f64; 8] =
    [f64::NAN, -f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1.000_000_05e18, -1e39, f64::MAX];

impl<S: Source> Draw<'_, S> {
    pub fn spoil(&mut self, call: &mut Call) {
        match call {
            Call::Update(update) => match self.source.below(3) {
                0 => self.spoil_points(&mut update.positions),
                1 => self.plant(&mut update.ids, KNN_NO_ID),
                _ => update.flags |= 1 << self.source.below(32),
            },
            Call::Issue(issue) => match self.source.below(4) {
                0 => self.spoil_points(&mut issue.positions),
                1 => self.plant(&mut issue.askers, KNN_NO_ID),
                2 => _ = issue.positions.values.pop(),
                _ => self.spoil_filters(&mut issue.filters, self.theme.k),
            },
            Call::Remove(ids) | Call::Forget(ids) => self.plant(ids, KNN_NO_ID),
            Call::Submit(tick) => self.spoil_tick(tick),
            Call::Now(now) if self.source.one_in(2) => now.max_distance = self.bad_cap(),
            Call::Now(now) => now.position[self.source.below(3) as usize] = self.source.pick(&BAD_COORDINATES),
            Call::Fetch | Call::Poll | Call::Release | Call::Work | Call::Trim | Call::Misuse(_) => {}
        }
    }

    fn spoil_tick(&mut self, tick: &mut Tick) {
        match self.source.below(12) {
            0 => tick.k = self.source.pick(&[0, KNN_MAX_K + 1, u32::MAX]),
            1 => tick.flags |= 1 << self.source.below(32),
            2 => tick.flags ^= KNN_TICK_STORED_WORLD,
            3 => tick.max_distance = self.bad_cap(),
            4 => {
                let value = self.source.pick(&[f64::NAN, f64::INFINITY, 3e18, f64::MIN]);
                self.plant(&mut tick.origin, value);
            }
            5 => tick.enter_k = tick.k + 1,
            6 => tick.enter_distance = self.bad_cap(),
            7 => self.plant(tick.ids.as_deref_mut().unwrap_or_default(), KNN_NO_ID),
            8 => self.spoil_points(&mut tick.objects),
            9 => match &mut tick.queries {
                Queries::Subset(indices) => self.plant(indices, tick.objects.values.len() as u32),
                Queries::Points(points, _) => self.spoil_points(points),
                Queries::All | Queries::Issued => tick.queries = Queries::Issued,
            },
            _ => self.spoil_filters(&mut tick.filters, tick.k),
        }
    }

    fn spoil_filters(&mut self, filters: &mut QueryFilters, k: u32) {
        let (too_many, cap) = (self.source.pick(&[k + 1, KNN_MAX_K + 1, u32::MAX]), self.bad_cap());
        match self.source.one_in(2) {
            true => self.plant(filters.ks.as_deref_mut().unwrap_or_default(), too_many),
            false => self.plant(filters.max_distances.as_deref_mut().unwrap_or_default(), cap),
        }
    }

    /// Makes some coordinates NaN, infinite or too far, in 2D also the z that is not read.
    pub fn spoil_points(&mut self, points: &mut Points) {
        for _ in 0..=self.source.size(points.values.len() as u32) {
            let value = self.source.filler().pick(&BAD_COORDINATES);
            self.plant(points.values.as_flattened_mut(), value);
        }
    }

    fn bad_cap(&mut self) -> f32 {
        self.source.pick(&[-1.0, -1e-40, f32::NAN, f32::NEG_INFINITY])
    }

    fn plant<T>(&mut self, array: &mut [T], value: T) {
        if !array.is_empty() {
            array[self.source.filler().below(array.len() as u32) as usize] = value;
        }
    }
}
