//! A stored world's long life. Few objects ask and each tick follows from the last, so the index is kept, and wears.

use super::{Draw, Sizes};
use crate::{Call, Issue, Points, Queries, Script, Source, Tick, Update};
use knn::ffi::*;

const MOST_ASKERS: u32 = 24;

/// What the movers do, for some ticks on end.
#[derive(Clone, Copy)]
enum Mood {
    Wander,
    /// They go this share of the way to a spot: all of it makes a pile.
    Gather([f64; 3], f64),
    GoHome,
    /// Each is put just past the one before, which deepens a tree at one end.
    March,
    Despawn,
    ChangeFilters,
}

struct History<'a, S> {
    draw: Draw<'a, S>,
    homes: Vec<[f64; 3]>,
    positions: Vec<[f64; 3]>,
    mood: Mood,
    /// The most objects that a tick changes.
    movers: u32,
    marched: f64,
    askers: Vec<u32>,
    tick: Tick,
    calls: Vec<Call>,
}

impl Script {
    pub fn history(source: &mut impl Source, sizes: Sizes) -> Self {
        let mut draw = Draw::new(source, sizes);
        let ids = Vec::from_iter((0..draw.theme.ids).map(|nth| draw.theme.id(nth)));
        let positions = Points { doubles: true, ..draw.positions(&ids) };
        let (homes, layers, spaces) = (positions.values.clone(), draw.layers(ids.len()), draw.spaces(ids.len()));
        let calls = vec![Call::Update(Update { flags: 0, ids, positions, layers, spaces })];
        let (askers, tick, positions) = (Vec::new(), Tick::default(), homes.clone());
        let mut history =
            History { draw, homes, positions, mood: Mood::Wander, movers: 0, marched: 0.0, askers, tick, calls };
        while history.calls.len() < sizes.calls && !history.draw.source.is_spent() {
            history.next_tick();
        }
        Self { dimensions: history.draw.terrain.dimensions, calls: history.calls }
    }
}

impl<S: Source> History<'_, S> {
    fn next_tick(&mut self) {
        if self.askers.is_empty() || self.draw.source.one_in(40) {
            self.change_the_question();
        }
        if self.movers == 0 || self.draw.source.one_in(12) {
            self.change_the_mood();
        }
        self.move_some();
        // Askers that skip ticks come back to leaves that have changed several times.
        let skips = self.draw.source.one_in(3);
        let asking = self.askers.iter().filter(|_| !skips || self.draw.source.filler().one_in(3));
        let askers = Vec::from_iter(asking.map(|&nth| self.draw.theme.id(nth)));
        let filters = self.draw.source.one_in(10).then(|| self.draw.filters(askers.len(), self.tick.k));
        self.calls.push(Call::Issue(Issue { askers, filters: filters.unwrap_or_default(), ..Issue::default() }));
        self.calls.push(Call::Submit(Box::new(self.tick.clone())));
        self.draw.unfetched += 1;
        if self.draw.source.one_in(3) {
            let nth = self.draw.source.pick(&self.askers);
            self.calls.push(Call::Now(self.draw.now(self.draw.theme.id(nth), self.positions[nth as usize])));
        }
        while self.draw.unfetched > u32::from(self.draw.source.one_in(2)) {
            self.calls.push(Call::Fetch);
            self.draw.unfetched -= 1;
        }
        // Now and then any other call, good or bad.
        if self.draw.source.one_in(30) {
            let mut call = self.draw.call();
            if self.draw.source.one_in(3) {
                self.draw.spoil(&mut call);
            }
            self.calls.extend([call, Call::Fetch, Call::Fetch]);
            self.calls.extend(self.draw.source.one_in(3).then_some(Call::Trim));
            self.draw.unfetched = 0;
        }
    }

    fn change_the_question(&mut self) {
        let Draw { source, theme, terrain, .. } = &mut self.draw;
        self.askers = (0..=source.below(MOST_ASKERS)).map(|_| source.filler().below(theme.ids)).collect();
        let lists =
            source.pick(&[KNN_TICK_CHANGES_ONLY, KNN_TICK_CHANGES_ONLY, KNN_TICK_CHANGES_ONLY, KNN_TICK_CHANGES]);
        let max_distance = if source.one_in(3) { 0.0 } else { terrain.cap(*source) };
        let Tick { k, origin, mask, enter_k, enter_distance, forget_after_ticks, .. } = self.draw.tick();
        let (flags, queries) = (KNN_TICK_STORED_WORLD | KNN_TICK_SKIP_INVALID_POSITIONS | lists, Queries::Issued);
        let tick = Tick { k, flags, queries, origin, mask, max_distance, ..Tick::default() };
        self.tick = Tick { enter_k, enter_distance, forget_after_ticks, ..tick };
    }

    fn change_the_mood(&mut self) {
        use Mood::*;
        let source = &mut *self.draw.source;
        let gather = Gather(self.positions[source.pick(&self.askers) as usize], source.pick(&[0.1, 0.5, 1.0]));
        self.mood = source.pick(&[Wander, Wander, Wander, gather, gather, GoHome, March, Despawn, ChangeFilters]);
        self.movers = 1 + self.draw.theme.ids / source.pick(&[4, 8, 8, 30, 200]);
    }

    fn move_some(&mut self) {
        let (ids, terrain) = (self.draw.theme.ids, self.draw.terrain);
        let step = terrain.unit * self.draw.source.pick(&[0.01, 0.01, 0.1, 1.0]);
        let filler = self.draw.source.filler();
        let mut movers = Vec::from_iter((0..self.movers).map(|_| filler.below(ids)));
        let others = movers.len();
        movers.extend(&self.askers);
        for (place, &nth) in movers.iter().enumerate() {
            let position = &mut self.positions[nth as usize];
            match self.mood {
                Mood::Gather(spot, share) if place < others => {
                    *position = [0, 1, 2].map(|axis| spot[axis] + (1.0 - share) * (position[axis] - spot[axis]));
                }
                Mood::GoHome if place < others => *position = self.homes[nth as usize],
                Mood::March if place < others => {
                    self.marched += step;
                    *position = [terrain.centre + terrain.unit * f64::from(terrain.side) + self.marched; 3];
                }
                _ => position.iter_mut().for_each(|part| *part += step * (f64::from(filler.below(3)) - 1.0)),
            }
        }
        let values = movers.iter().map(|&nth| self.positions[nth as usize]).collect();
        let ids = Vec::from_iter(movers.iter().map(|&nth| self.draw.theme.id(nth)));
        let update = Update { ids, positions: Points { values, doubles: true }, ..Update::default() };
        self.calls.push(match self.mood {
            Mood::Despawn => Call::Remove(update.ids[..others].to_vec()),
            Mood::ChangeFilters => {
                let (layers, spaces) = (self.draw.layers(movers.len()), self.draw.spaces(movers.len()));
                Call::Update(Update { layers, spaces, ..update })
            }
            _ => Call::Update(update),
        });
    }
}
