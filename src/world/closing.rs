//! Makes a tick's input from the settled tables.

use super::Store;
use super::record::*;
use super::table::seek;
use crate::error::{Error, Result, ensure, error};
use crate::memory::Strided;
use crate::simd::Vectors;
use crate::tick::checks::{AXIS_NAMES, check_limit};
use crate::tick::staging::{self, squared_cap};
use crate::tick::{Asking, Input, MAX_COORDINATE, MAX_OBJECTS, QueryFilters, QueryMode, Shape, Tick};

/// An asker, with its places in the tables.
struct Row {
    asker: u32,
    object: Option<usize>,
    query: Option<usize>,
}

impl Store {
    /// As [`Shape::of`], for a stored-world tick.
    pub fn shape_of(&self, tick: &Tick, dimensions: usize) -> Result<Shape> {
        check_has_no_arrays(tick)?;
        check_limit("the number of stored objects", self.objects.len(), MAX_OBJECTS)?;
        let all_asking = Shape { has_askers: true, ..Shape::of(&self.all_asking(tick), dimensions)? };
        let issued_only = matches!(tick.asking, Asking::Issued);
        let strangers = self.rows(true).filter(|row| row.object.is_none()).count();
        let queries = if issued_only { self.queries.len() } else { self.objects.len() + strangers };
        check_limit("the number of askers", queries, MAX_OBJECTS)?;
        let has_points = strangers > 0 || self.queries.uses(POSITION);
        let uses = |word| self.queries.uses(given(word));
        Ok(Shape {
            queries,
            mode: match (has_points, issued_only) {
                (true, _) => QueryMode::Points,
                (false, true) => QueryMode::Subset,
                (false, false) => QueryMode::All,
            },
            has_query_ids: has_points,
            has_query_ks: uses(K),
            has_query_caps: uses(MAX_DISTANCE),
            has_query_masks: uses(MASK),
            has_query_spaces: uses(SPACE) || has_points && all_asking.has_spaces,
            ..all_asking
        })
    }

    /// As [`staging::stage`], for a stored-world tick.
    pub fn stage(&self, vectors: Vectors, tick: &Tick, input: &mut Input) -> Result<()> {
        staging::stage(vectors, &self.all_asking(tick), input)?;
        if input.objects.skipped > 0
            && !tick.skip_invalid_positions
            && let Some(place) = input.objects.axes[0].iter().position(|x| x.is_nan())
        {
            return Err(out_of_range("stored object", &self.objects.get(place), tick));
        }
        let issued_only = matches!(tick.asking, Asking::Issued);
        if issued_only || self.queries.len() > 0 {
            self.stage_askers(issued_only, tick, input)?;
            self.stage_filters(issued_only, tick, input)?;
        }
        Ok(())
    }

    /// The stored objects as a plain tick. It skips invalid positions, which staging could name only by index.
    fn all_asking<'a>(&'a self, tick: &Tick<'a>) -> Tick<'a> {
        Tick {
            objects: self.objects.positions(),
            ids: Some(Strided::packed(self.objects.ids())),
            layers: self.objects.words_in_use(LAYERS),
            spaces: self.objects.words_in_use(SPACE),
            asking: Asking::All,
            skip_invalid_positions: true,
            ..*tick
        }
    }

    /// In ascending asker id.
    fn rows(&self, issued_only: bool) -> impl Iterator<Item = Row> {
        let (objects, askers) = (self.objects.ids(), self.queries.ids());
        let (mut next_object, mut next_query) = (0, 0);
        std::iter::from_fn(move || {
            if issued_only {
                next_object = seek(objects, next_object, *askers.get(next_query)?);
            }
            let asker = *objects.get(next_object).into_iter().chain(askers.get(next_query)).min()?;
            let take = |ids: &[u32], next: &mut usize| {
                let place = (ids.get(*next) == Some(&asker)).then_some(*next);
                *next += usize::from(place.is_some());
                place
            };
            Some(Row { asker, object: take(objects, &mut next_object), query: take(askers, &mut next_query) })
        })
    }

    fn stage_askers(&self, issued_only: bool, tick: &Tick, input: &mut Input) -> Result<()> {
        let Shape { mode, dimensions, queries, .. } = input.shape;
        let objects = input.objects.axes.each_ref().map(|axis| &**axis);
        match mode {
            QueryMode::All => {}
            QueryMode::Subset => {
                let places = self.rows(issued_only).filter_map(|row| row.object);
                input.query_indices.iter_mut().zip(places).for_each(|(index, place)| *index = place as u32);
                let suspects = if input.objects.skipped > 0 { queries } else { 0 };
                input.skipped_queries = (0..suspects).filter(|&query| input.is_query_skipped(query)).count();
            }
            QueryMode::Points => {
                let (ids, axes) = (&mut *input.query_points.ids, input.query_points.axes.each_mut().map(|a| &mut **a));
                let mut skipped = 0;
                for (at, row) in self.rows(issued_only).enumerate() {
                    let placed = row.query.map(|place| self.queries.get(place)).filter(|query| query.has(POSITION));
                    let mut point = [f32::NAN, 0.0, 0.0];
                    if let Some(query) = placed {
                        if axis_out_of_range(&query, tick, dimensions).is_none() {
                            point = std::array::from_fn(|axis| (query.position[axis] - tick.origin[axis]) as f32);
                        } else if !tick.skip_invalid_positions {
                            return Err(out_of_range("the query of asker", &query, tick));
                        }
                    } else if let Some(place) = row.object {
                        (0..dimensions).for_each(|axis| point[axis] = objects[axis][place]);
                    }
                    (0..dimensions).for_each(|axis| axes[axis][at] = point[axis]);
                    ids[at] = row.asker;
                    skipped += usize::from(point[0].is_nan());
                }
                (input.query_points.skipped, input.skipped_queries) = (skipped, skipped);
            }
        }
        Ok(())
    }

    fn stage_filters(&self, issued_only: bool, tick: &Tick, input: &mut Input) -> Result<()> {
        let (ks, caps) = (&mut *input.query_ks, &mut *input.query_caps);
        let (masks, spaces) = (&mut *input.query_masks, &mut *input.query_spaces);
        if ks.is_empty() && caps.is_empty() && masks.is_empty() && spaces.is_empty() {
            return Ok(());
        }
        let (object_spaces, tick_cap) = (self.objects.words(SPACE), input.max_distance_squared);
        input.mask = 0;
        for (at, Row { asker, object, query }) in self.rows(issued_only).enumerate() {
            let query = query.map_or(Record::absent(asker), |place| self.queries.get(place));
            let (k, mask) = (query.word(K).unwrap_or(tick.k), query.word(MASK).unwrap_or(tick.mask_bits()));
            ensure!(k <= tick.k, InvalidArgument, "the query of asker {asker} has k = {k}, but k is {}", tick.k);
            put(ks, at, k);
            put(caps, at, squared_cap(f32::from_bits(query.words[MAX_DISTANCE])).min(tick_cap));
            put(masks, at, mask);
            put(spaces, at, query.word(SPACE).or(object.map(|place| object_spaces[place])).unwrap_or(0));
            input.mask |= mask;
        }
        Ok(())
    }
}

/// A column that the tick does not need is empty.
fn put<T>(column: &mut [T], at: usize, value: T) {
    if let Some(place) = column.get_mut(at) {
        *place = value;
    }
}

fn check_has_no_arrays(tick: &Tick) -> Result<()> {
    let QueryFilters { ks, max_distances, masks, spaces } = tick.filters;
    let arrays = [
        ("objects", tick.objects.len() > 0),
        ("ids", tick.ids.is_some()),
        ("layers", tick.layers.is_some()),
        ("spaces", tick.spaces.is_some()),
        ("query_indices", matches!(tick.asking, Asking::Subset(_))),
        ("query_points", matches!(tick.asking, Asking::Points(..))),
        ("query_ks", ks.is_some()),
        ("query_max_distances", max_distances.is_some()),
        ("query_masks", masks.is_some()),
        ("query_spaces", spaces.is_some()),
    ];
    for (name, given) in arrays {
        ensure!(
            !given,
            InvalidArgument,
            "{name} is set, but a tick with KNN_TICK_STORED_WORLD has no arrays of its own"
        );
    }
    Ok(())
}

fn axis_out_of_range(record: &Record, tick: &Tick, dimensions: usize) -> Option<usize> {
    (0..dimensions).find(|&axis| ((record.position[axis] - tick.origin[axis]) as f32).abs() > MAX_COORDINATE)
}

/// The first axis at fault is one that the engine has.
fn out_of_range(what: &str, record: &Record, tick: &Tick) -> Error {
    let axis = axis_out_of_range(record, tick, AXIS_NAMES.len()).unwrap_or(0);
    error!(
        InvalidArgument,
        "{what} {} has {} = {:?}; a coordinate must be within {MAX_COORDINATE:e} of the origin \
         (KNN_TICK_SKIP_INVALID_POSITIONS leaves such points out)",
        record.id,
        AXIS_NAMES[axis],
        record.position[axis]
    )
}
