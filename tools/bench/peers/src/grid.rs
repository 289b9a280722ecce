//! The uniform grid that a game server writes for itself. It is kept from tick to tick, has a set of cells for each
//! space, and knows objects by dense indices. Its lists are in no order.

use std::sync::Mutex;

use crate::job::{GridPlan, GridTick};
use crate::workers::Workers;

const NOWHERE: u32 = u32::MAX;
/// For fewer players, waking a thread costs more than it saves.
const FEWEST_SHARED: usize = 100;

pub trait Interest {
    fn tick(&mut self, tick: &GridTick);
    /// Who entered the player's view, and who left it.
    fn lists(&self, player: usize) -> [&[u32]; 2];
}

pub fn new(plan: &GridPlan) -> Box<dyn Interest> {
    match (plan.dimensions, plan.mask) {
        (2, 0) => Box::new(Grid::<2, 0>::new(plan)),
        (2, _) => Box::new(Grid::<2, 1>::new(plan)),
        (_, 0) => Box::new(Grid::<3, 0>::new(plan)),
        _ => Box::new(Grid::<3, 1>::new(plan)),
    }
}

/// `L` is 1 if the layers matter.
#[derive(Clone, Copy)]
struct Entry<const D: usize, const L: usize> {
    position: [f32; D],
    index: u32,
    layers: [u32; L],
}

#[derive(Clone, Copy)]
struct Place {
    cell: u32,
    slot: u32,
}

#[derive(Clone, Default)]
struct Player {
    seen: Vec<u32>,
    entered: Vec<u32>,
    left: Vec<u32>,
}

/// One thread's memory.
#[repr(align(64))]
struct Scratch {
    keys: Vec<u64>,
    /// By index: `now` for those that were seen, and one more for those that are.
    stamps: Vec<u32>,
    now: u32,
}

struct Cells<const D: usize, const L: usize> {
    cells: Vec<Vec<Entry<D, L>>>,
    places: Vec<Place>,
    layers: Vec<u32>,
    /// Empty if there is one space.
    spaces: Vec<u32>,
    width: usize,
    cells_per_unit: f32,
    range: f32,
    k: usize,
    mask: u32,
}

struct Grid<const D: usize, const L: usize> {
    cells: Cells<D, L>,
    players: Vec<Player>,
    scratch: Vec<Mutex<Scratch>>,
    workers: Workers,
}

impl<const D: usize, const L: usize> Grid<D, L> {
    fn new(plan: &GridPlan) -> Self {
        let (spaces, width) = (plan.spaces.get(), (plan.side / plan.cell) as usize + 1);
        let space_count = spaces.iter().max().map_or(1, |&last| last as usize + 1);
        let cells = Cells {
            cells: vec![Vec::new(); space_count * width.pow(D as u32)],
            places: vec![Place { cell: NOWHERE, slot: 0 }; spaces.len()],
            layers: plan.layers.get().to_vec(),
            spaces: if space_count > 1 { spaces.to_vec() } else { Vec::new() },
            width,
            cells_per_unit: 1.0 / plan.cell,
            range: plan.range,
            k: plan.k,
            mask: plan.mask,
        };
        let scratch = || Scratch { keys: vec![0; spaces.len() + 1], stamps: vec![0; spaces.len()], now: 0 }.into();
        Self {
            cells,
            players: vec![Player::default(); plan.players],
            scratch: std::iter::repeat_with(scratch).take(plan.threads).collect(),
            workers: Workers::new(if plan.players < FEWEST_SHARED { 1 } else { plan.threads }),
        }
    }
}

impl<const D: usize, const L: usize> Interest for Grid<D, L> {
    fn tick(&mut self, tick: &GridTick) {
        tick.despawned.get().iter().for_each(|&index| self.cells.remove(index));
        for (&index, &position) in tick.moved.get().iter().zip(tick.positions.get().as_chunks().0) {
            self.cells.put(index, position);
        }
        self.workers.share_mut(&mut self.players, |thread, first, players| {
            let scratch = &mut *self.scratch[thread].lock().expect("no thread panics");
            for (index, player) in (first..).zip(players) {
                let count = self.cells.look(index, &mut scratch.keys);
                player.follow(count, scratch);
            }
        });
    }

    fn lists(&self, player: usize) -> [&[u32]; 2] {
        [&self.players[player].entered, &self.players[player].left]
    }
}

impl<const D: usize, const L: usize> Cells<D, L> {
    #[inline(always)]
    fn column(&self, coordinate: f32) -> usize {
        let column = (coordinate * self.cells_per_unit).max(0.0).min((self.width - 1) as f32);
        // SAFETY: it is a number in range; `max` drops a NaN.
        unsafe { column.to_int_unchecked::<i32>() as usize }
    }

    #[inline(always)]
    fn space(&self, index: usize) -> usize {
        self.spaces.get(index).map_or(0, |&space| space as usize)
    }

    fn remove(&mut self, index: u32) {
        let Place { cell, slot } = self.places[index as usize];
        if let Some(entries) = self.cells.get_mut(cell as usize) {
            entries.swap_remove(slot as usize);
            if let Some(moved) = entries.get(slot as usize) {
                self.places[moved.index as usize].slot = slot;
            }
        }
        self.places[index as usize].cell = NOWHERE;
    }

    #[inline(always)]
    fn put(&mut self, index: u32, position: [f32; D]) {
        let (at, Place { cell: old_cell, slot }) = (index as usize, self.places[index as usize]);
        let cell = position.iter().rev().fold(self.space(at), |cell, &part| cell * self.width + self.column(part));
        if cell == old_cell as usize {
            self.cells[cell][slot as usize].position = position;
            return;
        }
        self.remove(index);
        self.places[at] = Place { cell: cell as u32, slot: self.cells[cell].len() as u32 };
        self.cells[cell].push(Entry { position, index, layers: [self.layers[at]; L] });
    }

    /// Writes the `(d2, index)` of the player's k nearest in range, and returns how many.
    fn look(&self, player: usize, keys: &mut [u64]) -> usize {
        let Place { cell, slot } = self.places[player];
        let (from, limit, mask) =
            (self.cells[cell as usize][slot as usize].position, self.range * self.range, self.mask);
        let columns = |axis: usize| {
            let reach = self.range * 1.001;
            from.get(axis).map_or(0..1, |part| self.column(part - reach)..self.column(part + reach) + 1)
        };
        let (first_plane, xs, mut count) = (self.space(player) * self.width.pow(D as u32 - 2), columns(0), 0);
        for z in columns(2) {
            for y in columns(1) {
                for entries in &self.cells[((first_plane + z) * self.width + y) * self.width..][xs.clone()] {
                    for entry in entries {
                        let square = |axis: usize| (entry.position[axis] - from[axis]).powi(2);
                        let d2 = (1..D).fold(square(0), |sum, axis| sum + square(axis));
                        // SAFETY: there is room for every object and one more, and each is in one cell.
                        *unsafe { keys.get_unchecked_mut(count) } =
                            u64::from(d2.to_bits()) << 32 | u64::from(entry.index);
                        let matches = entry.layers.iter().all(|layers| layers & mask != 0);
                        count += usize::from((d2 <= limit) & (entry.index as usize != player) & matches);
                    }
                }
            }
        }
        if count > self.k {
            keys[..count].select_nth_unstable(self.k);
        }
        count.min(self.k)
    }
}

impl Player {
    /// The first `count` keys are what the player sees now.
    fn follow(&mut self, count: usize, Scratch { keys, stamps, now }: &mut Scratch) {
        *now += 2;
        let (now, stamps, indices) = (*now, &mut stamps[..], keys[..count].iter().map(|&key| key as u32));
        self.entered.clear();
        self.left.clear();
        self.seen.iter().for_each(|&index| stamps[index as usize] = now);
        for index in indices.clone() {
            if std::mem::replace(&mut stamps[index as usize], now + 1) != now {
                self.entered.push(index);
            }
        }
        self.left.extend(self.seen.iter().filter(|&&index| stamps[index as usize] == now));
        self.seen.clear();
        self.seen.extend(indices);
    }
}
