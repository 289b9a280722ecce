//! The queries that have been issued for the next stored-world tick: the last of each asker.

use crate::error::{Result, ensure, error};
use crate::memory::{Allocator, Buffer, Growth, IdMap, Strided, plain_data};
use crate::tick::checks::{AXIS_NAMES, check_could_fit, check_distance, check_lengths, check_limit, count_of};
use crate::tick::{MAX_K, MAX_OBJECTS, NO_ID, Queries, QueryFilters};

/// What a query may have of its own. The distance is the bits of an `f32`.
#[derive(Clone, Copy)]
pub enum Field {
    K,
    MaxDistance,
    Mask,
    Space,
    Position,
}

/// In `given`: the asker has been removed since.
const CANCELLED: u32 = 1 << 31;

plain_data! {
    #[derive(Default)]
    pub struct IssuedQuery {
        pub position: [f64; 3],
        words: [u32; 4],
        pub asker: u32,
        /// A bit for each field.
        given: u32,
    }
}

impl IssuedQuery {
    #[inline(always)]
    pub fn has(&self, field: Field) -> bool {
        self.given >> field as u32 & 1 != 0
    }

    #[inline(always)]
    pub fn word(&self, field: Field) -> Option<u32> {
        self.has(field).then(|| self.words[field as usize])
    }
}

/// Returns how many there are.
pub fn check_queries(queries: &Queries, dimensions: usize) -> Result<usize> {
    let count = queries.askers.len();
    check_limit("count", count, MAX_OBJECTS)?;
    if let Some(positions) = &queries.positions {
        count_of("positions", positions, ("askers", Some(queries.askers)), dimensions)?;
    }
    let QueryFilters { ks, max_distances, masks, spaces } = queries.filters;
    let arrays = [("ks", ks), ("max_distances", max_distances), ("masks", masks), ("spaces", spaces)];
    check_lengths("askers", count, arrays)?;
    for (at, asker) in queries.askers.words().enumerate() {
        ensure!(asker != NO_ID, InvalidArgument, "askers[{at}] is {NO_ID} (KNN_NO_ID), which no asker may have");
        if let Some(positions) = &queries.positions {
            let mut values = (0..dimensions).map(|axis| (AXIS_NAMES[axis], positions.coordinate(axis, at)));
            if let Some((axis, value)) = values.find(|(_, value)| !value.is_finite()) {
                let rule = "a coordinate must be finite";
                return Err(error!(InvalidArgument, "positions.{axis}[{at}] is {value}, for asker {asker}; {rule}"));
            }
        }
        let k = ks.map_or(0, |ks| ks.get(at));
        ensure!(k <= MAX_K, InvalidArgument, "ks[{at}] is {k}; it must be at most {MAX_K}");
        if let Some(distances) = max_distances {
            check_distance(format_args!("max_distances[{at}]"), distances.get(at))?;
        }
    }
    Ok(count)
}

/// Askers mostly come in ascending order, and then need neither the hash table nor a sort.
#[derive(Default)]
pub struct IssuedQueries {
    queries: Buffer<IssuedQuery>,
    len: usize,
    /// So many of the first are in ascending order.
    sorted_len: usize,
    /// The places of the others.
    unsorted: IdMap,
    has_cancelled: bool,
    /// The fields that any query of this batch has, or had before it was replaced.
    given: u32,
}

impl IssuedQueries {
    pub fn takes(&self, count: usize) -> bool {
        count <= self.queries.len() - self.len
    }

    pub fn make_room(&mut self, count: usize, memory: &mut Allocator) -> Result<()> {
        self.sort();
        check_limit("the number of askers", self.len, MAX_OBJECTS)?;
        // Enough that the next sort is far off.
        let needed = self.len + count + if memory.growth == Growth::Roomy { self.len / 2 } else { 0 };
        if needed > self.queries.len() {
            self.resize(memory.growth.capacity(self.queries.len(), needed), memory)?;
        }
        Ok(())
    }

    pub fn check_could_take(count: usize, limit: u64) -> Result<()> {
        check_could_fit(count, size_of::<IssuedQuery>(), limit)
    }

    pub(super) fn trim(&mut self, memory: &mut Allocator) {
        self.sort();
        if self.len < self.queries.len() {
            let _optional = self.resize(self.len, memory);
        }
    }

    /// The queries are sorted.
    fn resize(&mut self, capacity: usize, memory: &mut Allocator) -> Result<()> {
        let queries = memory.copy_of(&self.queries[..self.len], capacity)?;
        (self.queries, self.unsorted) = (queries, IdMap::default().resized(capacity, memory)?);
        Ok(())
    }

    /// They have been checked, and there is room.
    pub fn issue(&mut self, queries: &Queries, dimensions: usize) {
        let QueryFilters { ks, max_distances, masks, spaces } = queries.filters;
        let arrays: [Option<Strided>; 4] = [ks, max_distances, masks, spaces];
        let are_given = arrays.iter().map(Option::is_some).chain([queries.positions.is_some()]);
        let given = are_given.enumerate().map(|(field, is_given)| u32::from(is_given) << field).sum();
        for (at, asker) in queries.askers.words().enumerate() {
            let place = self.place_for(asker);
            let query = &mut self.queries[place];
            (query.asker, query.given) = (asker, given);
            if given != 0 {
                query.words = arrays.map(|array| array.map_or(0, |array| array.get(at)));
                let points = queries.positions.as_ref();
                let coordinate = |axis| points.filter(|_| axis < dimensions).map(|points| points.coordinate(axis, at));
                query.position = [0, 1, 2].map(|axis| coordinate(axis).unwrap_or_default());
                self.given |= given;
            }
        }
    }

    #[inline(always)]
    fn place_for(&mut self, asker: u32) -> usize {
        if self.sorted_len == self.len && self.queries[..self.len].last().is_none_or(|last| last.asker < asker) {
            self.sorted_len += 1;
        } else if let Some(place) = self.find(asker) {
            return place;
        } else {
            self.unsorted.insert(asker, self.len as u32);
        }
        self.len += 1;
        self.len - 1
    }

    fn find(&self, asker: u32) -> Option<usize> {
        let sorted = self.queries[..self.sorted_len].binary_search_by_key(&asker, |query| query.asker);
        sorted.ok().or_else(|| Some(self.unsorted.get(asker)? as usize))
    }

    pub(super) fn cancel(&mut self, asker: u32) {
        if let Some(place) = (self.len > 0).then(|| self.find(asker)).flatten() {
            (self.queries[place].given, self.has_cancelled) = (CANCELLED, true);
        }
    }

    /// Also drops the cancelled ones.
    pub fn sort(&mut self) {
        let is_sorted = self.sorted_len == self.len;
        self.queries[self.sorted_len..self.len].iter().for_each(|query| _ = self.unsorted.remove(query.asker));
        if std::mem::take(&mut self.has_cancelled) {
            let all = std::mem::take(&mut self.len);
            for place in 0..all {
                self.queries[self.len] = self.queries[place];
                self.len += usize::from(self.queries[self.len].given != CANCELLED);
            }
            self.given = self.queries[..self.len].iter().fold(0, |given, query| given | query.given);
        }
        if !is_sorted {
            self.queries[..self.len].sort_unstable_by_key(|query| query.asker);
        }
        self.sorted_len = self.len;
    }

    /// In ascending asker, after [`Self::sort`].
    pub(super) fn sorted(&self) -> &[IssuedQuery] {
        &self.queries[..self.sorted_len]
    }

    pub(super) fn uses(&self, field: Field) -> bool {
        IssuedQuery { given: self.given, ..IssuedQuery::default() }.has(field)
    }

    /// They are sorted.
    pub fn clear(&mut self) {
        (self.len, self.sorted_len, self.given) = (0, 0, 0);
    }
}
