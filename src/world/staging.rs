//! Makes a tick's input from the stored world.

use super::World;
use super::changes::{from_origin, out_of_range};
use super::queries::{Field, IssuedQuery};
use super::update::{CHUNK, chunks};
use crate::error::{Result, ensure};
use crate::memory::Allocator;
use crate::tick::checks::check_limit;
use crate::tick::staging::squared_cap;
use crate::tick::{Asking, Input, MAX_OBJECTS, NO_SLOT, QueryFilters, QueryMode, Shape, Tick};

const SKIPPED: [f32; 3] = [f32::NAN, 0.0, 0.0];

impl World {
    /// As [`Shape::of`], for a stored-world tick whose index is built from nothing.
    pub fn shape_of(&mut self, tick: &Tick) -> Result<Shape> {
        check_has_no_arrays(tick)?;
        self.queries.sort();
        let Self { objects, queries, .. } = self;
        check_limit("the number of stored objects", objects.len(), MAX_OBJECTS)?;
        let plain = Shape::of(&Tick { asking: Asking::All, ..*tick }, objects.dimensions)?;
        let (rows, has_points) = match tick.asking {
            Asking::Issued => (queries.sorted().len(), true),
            _ => {
                let strangers = queries.sorted().iter().filter(|query| objects.slot_of(query.asker) == NO_SLOT).count();
                (objects.len() + strangers, strangers > 0 || queries.uses(Field::Position))
            }
        };
        check_limit("the number of askers", rows, MAX_OBJECTS)?;
        Ok(Shape {
            objects: objects.len(),
            queries: rows,
            mode: if has_points { QueryMode::Points } else { QueryMode::All },
            has_ids: true,
            has_askers: true,
            has_layers: objects.uses_layers,
            has_spaces: objects.uses_spaces,
            has_query_ids: has_points,
            has_query_ks: queries.uses(Field::K),
            has_query_caps: queries.uses(Field::MaxDistance),
            has_query_masks: queries.uses(Field::Mask),
            has_query_spaces: queries.uses(Field::Space) || has_points && objects.uses_spaces,
            ..plain
        })
    }

    /// As [`crate::tick::staging::stage`], for a stored-world tick. For the kept index it reads only the askers.
    pub fn stage(&mut self, tick: &Tick, input: &mut Input, memory: &mut Allocator) -> Result<()> {
        let (origin, is_kept) = (tick.origin_in(self.objects.dimensions), input.shape.is_kept);
        if !is_kept || !matches!(tick.asking, Asking::Issued) {
            self.order.refresh(&self.objects, memory)?;
        }
        (input.max_distance_squared, input.mask) = (squared_cap(tick.max_distance), tick.mask_bits());
        match self.objects.dimensions {
            _ if is_kept => {}
            2 => self.stage_objects::<2>(origin, input),
            _ => self.stage_objects::<3>(origin, input),
        }
        if input.objects.skipped > 0 && !tick.skip_invalid_positions {
            self.objects.check_range(origin)?;
        }
        input.skipped_queries = input.objects.skipped;
        if input.shape.mode == QueryMode::Points || !self.queries.sorted().is_empty() {
            self.stage_queries(tick, origin, input)?;
        }
        Ok(())
    }

    /// In ascending id. It reads them by slot, as scattered writes cost less than scattered reads.
    fn stage_objects<const D: usize>(&self, origin: [f64; 3], input: &mut Input) {
        let (to, [mut lowest, mut highest]) = (&mut input.objects, [u32::MAX, 0]);
        let (axes, places) = (to.axes.each_mut().map(|axis| &mut **axis), self.order.places());
        let (layers, spaces) = (&mut *to.layers, &mut *to.spaces);
        self.order.write_ids(&mut to.ids);
        self.objects.occupied.iter().for_each(|slot| {
            let (at, record) = (places[slot as usize] as usize, self.objects.record_in::<D>(slot));
            let point = from_origin(record.position(), origin).unwrap_or_else(|| {
                to.skipped += 1;
                SKIPPED
            });
            (0..D).for_each(|axis| axes[axis][at] = point[axis]);
            put(layers, at, record.layers());
            put(spaces, at, record.space());
            (lowest, highest) = (lowest.min(record.space()), highest.max(record.space()));
        });
        input.space_range = [lowest.min(highest), highest];
    }

    /// In ascending asker id.
    fn stage_queries(&self, tick: &Tick, origin: [f64; 3], input: &mut Input) -> Result<()> {
        let (issued, mut writer) = (self.queries.sorted(), QueryWriter::new(tick, origin, input));
        if matches!(tick.asking, Asking::Issued) {
            let (mut askers, mut slots) = ([0; CHUNK], [0; CHUNK]);
            for chunk in chunks(issued.len()) {
                askers.iter_mut().zip(&issued[chunk.clone()]).for_each(|(asker, query)| *asker = query.asker);
                self.objects.guess_slots(&askers[..chunk.len()], &mut slots);
                for (query, &slot) in issued[chunk].iter().zip(&slots) {
                    writer.push(self, query, if self.objects.holds(slot, query.asker) { slot } else { NO_SLOT })?;
                }
            }
        } else {
            let mut issued = issued.iter().peekable();
            for (id, slot) in (0..).map_while(|place| self.order.get(place)) {
                while let Some(stranger) = issued.next_if(|query| query.asker < id) {
                    writer.push(self, stranger, NO_SLOT)?;
                }
                let mut plain = IssuedQuery::default();
                plain.asker = id;
                writer.push(self, issued.next_if(|query| query.asker == id).unwrap_or(&plain), slot)?;
            }
            issued.try_for_each(|stranger| writer.push(self, stranger, NO_SLOT))?;
        }
        let QueryWriter { skipped, masks, .. } = writer;
        (input.skipped_queries, input.mask) = (skipped, masks);
        input.query_points.skipped = if input.shape.mode == QueryMode::Points { skipped } else { 0 };
        Ok(())
    }
}

/// Fills those of a tick's query columns that it has.
struct QueryWriter<'a> {
    tick: &'a Tick<'a>,
    origin: [f64; 3],
    input: &'a mut Input,
    rows: usize,
    skipped: usize,
    /// Or-ed together.
    masks: u32,
}

impl<'a> QueryWriter<'a> {
    fn new(tick: &'a Tick<'a>, origin: [f64; 3], input: &'a mut Input) -> Self {
        Self { tick, origin, input, rows: 0, skipped: 0, masks: 0 }
    }

    /// `slot` is that of the asker's object, or `NO_SLOT`.
    #[inline(always)]
    fn push(&mut self, world: &World, query: &IssuedQuery, slot: u32) -> Result<()> {
        let (tick, input, row, asker) = (self.tick, &mut *self.input, self.rows, query.asker);
        let object = (slot != NO_SLOT).then(|| world.objects.record(slot));
        let position = if query.has(Field::Position) { Some(query.position) } else { object.map(|at| at.position()) };
        let point = position.and_then(|position| from_origin(position, self.origin));
        if point.is_none() && query.has(Field::Position) && !tick.skip_invalid_positions {
            return Err(out_of_range("the query of asker", asker, query.position, self.origin));
        }
        let (k, mask) = (query.word(Field::K).unwrap_or(tick.k), query.word(Field::Mask).unwrap_or(tick.mask_bits()));
        ensure!(k <= tick.k, InvalidArgument, "the query of asker {asker} has k = {k}, but k is {}", tick.k);

        for (axis, value) in input.query_points.axes.iter_mut().zip(point.unwrap_or(SKIPPED)) {
            put(axis, row, value);
        }
        put(&mut input.query_points.ids, row, asker);
        put(&mut input.query_indices, row, slot);
        put(&mut input.query_ks, row, k);
        if let Some(cap) = input.query_caps.get_mut(row) {
            let distance = query.word(Field::MaxDistance).map_or(0.0, f32::from_bits);
            *cap = squared_cap(distance).min(input.max_distance_squared);
        }
        put(&mut input.query_masks, row, mask);
        put(&mut input.query_spaces, row, query.word(Field::Space).or(object.map(|at| at.space())).unwrap_or(0));
        (self.rows, self.skipped, self.masks) =
            (row + 1, self.skipped + usize::from(point.is_none()), self.masks | mask);
        Ok(())
    }
}

/// A column that the tick does not need is empty.
#[inline(always)]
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
