//! Turns choices into a script. A script has few ids and few places, so that its calls meet each other.

mod config;
mod faults;
mod history;
mod places;
mod values;

pub use config::any_config;

use crate::{Call, Issue, Misuse, Now, Points, Queries, Script, Source, Tick, Update};
use knn::ffi::*;
use places::Terrain;
use values::{Theme, mask};

/// The most that a script may use.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub calls: usize,
    /// Distinct ids, and so about the objects of a tick.
    pub ids: u32,
    pub k: u32,
    /// Entries in an occasional call that names the same ids again and again.
    pub flood: u32,
}

impl Script {
    pub fn draw(source: &mut impl Source, sizes: Sizes) -> Self {
        let (mut draw, mut calls) = (Draw::new(source, sizes), Vec::new());
        while calls.len() < sizes.calls && !draw.source.is_spent() {
            let mut call = draw.call();
            if draw.source.one_in(14) {
                draw.spoil(&mut call);
            }
            calls.push(call);
        }
        Self { dimensions: draw.terrain.dimensions, calls }
    }
}

struct Draw<'a, S> {
    source: &'a mut S,
    sizes: Sizes,
    theme: Theme,
    terrain: Terrain,
    /// At most this many; a refusal makes it fewer.
    unfetched: u32,
    last_plain: Option<Tick>,
}

impl<'a, S: Source> Draw<'a, S> {
    fn new(source: &'a mut S, sizes: Sizes) -> Self {
        let dimensions = 2 + source.below(2);
        let theme = Theme::draw(source, sizes);
        let terrain = Terrain::draw(source, dimensions);
        Self { source, sizes, theme, terrain, unfetched: 0, last_plain: None }
    }

    fn call(&mut self) -> Call {
        match self.source.below(26) {
            0..5 => Call::Update(self.update()),
            5..8 => Call::Issue(self.issue()),
            8 => Call::Remove(self.few_ids()),
            9 => Call::Forget(self.few_ids()),
            10 => Call::Release,
            20 => Call::Poll,
            21 => Call::Misuse(Misuse::draw(self.source)),
            22 | 23 => {
                let ids = self.any_ids(1);
                let position = self.positions(&ids).values[0];
                Call::Now(self.now(ids[0], position))
            }
            24 => Call::Work,
            25 => Call::Trim,
            11..18 if self.unfetched < 2 || self.source.one_in(8) => {
                self.unfetched = 2.min(self.unfetched + 1);
                Call::Submit(Box::new(self.tick()))
            }
            _ => {
                self.unfetched = self.unfetched.saturating_sub(1);
                Call::Fetch
            }
        }
    }

    fn positions(&mut self, ids: &[u32]) -> Points {
        self.terrain.positions(self.source, ids)
    }

    fn update(&mut self) -> Update {
        let ids = self.batch_ids();
        let mut update = Update {
            flags: 0,
            positions: self.positions(&ids),
            layers: self.layers(ids.len()),
            spaces: self.spaces(ids.len()),
            ids,
        };
        if self.source.one_in(6) {
            update.flags = KNN_UPDATE_SKIP_INVALID_POSITIONS;
            self.spoil_points(&mut update.positions);
        }
        update
    }

    fn issue(&mut self) -> Issue {
        let askers = self.batch_ids();
        let placed = if self.source.one_in(3) { &askers[..] } else { &[] };
        Issue { positions: self.positions(placed), filters: self.filters(askers.len(), self.theme.k), askers }
    }

    fn now(&mut self, id: u32, position: [f64; 3]) -> Now {
        Now {
            k: self.source.size(2 * self.sizes.k),
            position,
            max_distance: if self.source.one_in(2) { self.terrain.cap(self.source) } else { 0.0 },
            mask: self.layers(1).map_or(0, |masks| masks[0]),
            space: self.spaces(1).map_or(0, |spaces| spaces[0]),
            excluded_id: self.source.one_in(2).then_some(id),
            wants_distances: !self.source.one_in(4),
            wants_cut: self.source.one_in(2),
        }
    }

    fn tick(&mut self) -> Tick {
        let k = match self.source.below(8) {
            0..6 => self.theme.k,
            6 => self.theme.k + self.source.size(self.sizes.k - self.theme.k),
            _ => 1 + self.source.below(self.theme.k),
        };
        let mut tick = if self.source.below(4) < self.theme.stored_quarters {
            let queries = if self.source.one_in(3) { Queries::Issued } else { Queries::All };
            Tick { k, flags: KNN_TICK_STORED_WORLD, queries, ..Tick::default() }
        } else {
            self.plain_tick(k)
        };
        tick.origin = self.terrain.origin(self.source);
        tick.mask = if self.theme.has_layers && self.source.one_in(4) { mask(self.source) } else { 0 };
        tick.max_distance = if self.source.one_in(4) { self.terrain.cap(self.source) } else { 0.0 };
        for flag in [KNN_TICK_IDS_ONLY, KNN_TICK_SKIP_INVALID_POSITIONS] {
            tick.flags |= if self.source.one_in(3) { flag } else { 0 };
        }
        if !self.source.one_in(4) {
            let both = KNN_TICK_CHANGES | KNN_TICK_CHANGES_ONLY;
            tick.flags |= self.source.pick(&[KNN_TICK_CHANGES, KNN_TICK_CHANGES, KNN_TICK_CHANGES_ONLY, both]);
            tick.enter_k = if self.source.one_in(2) { self.source.below(k + 1) } else { 0 };
            tick.enter_distance = if self.source.one_in(2) { self.terrain.cap(self.source) } else { 0.0 };
            tick.forget_after_ticks = self.patience();
        }
        tick
    }

    /// Half the time, the same askers as in the last one stand in the same rows.
    fn plain_tick(&mut self, k: u32) -> Tick {
        let last = self.last_plain.take().filter(|_| self.source.one_in(2));
        let mut tick = Tick { k, ..last.unwrap_or_else(|| self.cast()) };
        self.last_plain = Some(tick.clone());
        let count = tick.objects.values.len();
        tick.objects = self.positions(&tick.ids.clone().unwrap_or_else(|| (0..count as u32).collect()));
        (tick.layers, tick.spaces) = (self.layers(count), self.spaces(count));
        let rows = match &tick.queries {
            Queries::Subset(indices) => indices.len(),
            Queries::Points(points, _) => points.values.len(),
            Queries::All | Queries::Issued => count,
        };
        tick.filters = self.filters(rows, k);
        if self.source.one_in(8) {
            tick.flags = KNN_TICK_SKIP_INVALID_POSITIONS;
            self.spoil_points(&mut tick.objects);
            if let Queries::Points(points, _) = &mut tick.queries {
                self.spoil_points(points);
            }
        }
        tick
    }

    /// Who takes part in a plain tick, and who asks.
    fn cast(&mut self) -> Tick {
        let ids = self.ids();
        let mut askers = self.ids();
        let queries = match self.source.below(4) {
            2 if !ids.is_empty() => {
                Queries::Subset(askers.iter().map(|_| self.source.filler().below(ids.len() as u32)).collect())
            }
            3 => {
                let points = self.positions(&askers);
                askers.iter_mut().filter(|_| self.source.filler().one_in(10)).for_each(|asker| *asker = KNN_NO_ID);
                Queries::Points(points, (askers.is_empty() || !self.source.one_in(6)).then_some(askers))
            }
            _ => Queries::All,
        };
        Tick { objects: self.positions(&ids), ids: (!self.source.one_in(4)).then_some(ids), queries, ..Tick::default() }
    }
}
