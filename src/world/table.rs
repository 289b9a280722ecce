//! Records in ascending id, a column a field, so that a tick is staged from them as from a caller's arrays.

use super::record::{POSITION, PRESENT, Record};
use crate::error::Result;
use crate::memory::{Allocator, Buffer, Strided};
use crate::simd::prefetch;
use crate::tick::Points;
use std::ops::Range;

/// In an edit's lower half, where an insertion has the index of its record.
const REMOVAL: u32 = u32::MAX;

/// Changes are read in the order of their ids, not as they lie.
const LOOK_AHEAD: usize = 16;

/// Two words that sort by the first.
pub fn pair(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn halves(pair: u64) -> (u32, u32) {
    ((pair >> 32) as u32, pair as u32)
}

/// The first place, from `from` on, whose id is not below `id`. A walk through ascending ids reads each once.
pub fn seek(ids: &[u32], from: usize, id: u32) -> usize {
    const STEP: usize = 16;
    let mut place = from;
    while let Some(step) = ids[place..].first_chunk::<STEP>() {
        if step[STEP - 1] >= id {
            return place + step.iter().map(|&other| u32::from(other < id)).sum::<u32>() as usize;
        }
        place += STEP;
    }
    place + ids[place..].partition_point(|&other| other < id)
}

/// Keeps the first `WORDS` words of each record. Each buffer is as long as the capacity.
pub struct Table<const WORDS: usize> {
    dimensions: usize,
    len: usize,
    ids: Buffer<u32>,
    positions: Buffer<f64>,
    words: [Buffer<u32>; WORDS],
    fields: Buffer<u8>,
    /// Each field that a record has had since the table was last empty.
    fields_in_use: u32,
    largest_len: usize,
}

impl<const WORDS: usize> Table<WORDS> {
    pub fn new(dimensions: usize) -> Self {
        Self {
            dimensions,
            len: 0,
            ids: Buffer::default(),
            positions: Buffer::default(),
            words: std::array::from_fn(|_| Buffer::default()),
            fields: Buffer::default(),
            fields_in_use: 0,
            largest_len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn largest_len(&self) -> usize {
        self.largest_len
    }

    pub fn room(&self) -> usize {
        self.ids.len() - self.len
    }

    pub fn uses(&self, field: u32) -> bool {
        self.fields_in_use & field != 0
    }

    pub fn ids(&self) -> &[u32] {
        &self.ids[..self.len]
    }

    pub fn words(&self, word: usize) -> &[u32] {
        &self.words[word][..self.len]
    }

    pub fn positions(&self) -> Points<'_> {
        let coordinates = &self.positions[..self.len * self.dimensions];
        match self.dimensions {
            2 => Points::interleaved(coordinates.as_chunks::<2>().0),
            _ => Points::interleaved(coordinates.as_chunks::<3>().0),
        }
    }

    /// A column, if any record has been given that word.
    pub fn words_in_use(&self, word: usize) -> Option<Strided<'_>> {
        self.uses(super::record::given(word)).then(|| Strided::packed(self.words(word)))
    }

    #[inline]
    pub fn get(&self, place: usize) -> Record {
        let position = &self.positions[place * self.dimensions..][..self.dimensions];
        Record {
            position: std::array::from_fn(|axis| position.get(axis).copied().unwrap_or_default()),
            words: std::array::from_fn(|word| self.words.get(word).map_or(0, |column| column[place])),
            id: self.ids[place],
            fields: self.fields[place].into(),
        }
    }

    #[inline]
    fn set(&mut self, place: usize, record: &Record) {
        self.set_position(place, &record.position);
        self.words.iter_mut().zip(record.words).for_each(|(column, word)| column[place] = word);
        self.ids[place] = record.id;
        self.fields[place] = record.fields as u8;
        self.fields_in_use |= record.fields;
    }

    #[inline]
    fn set_position(&mut self, place: usize, position: &[f64; 3]) {
        match self.dimensions {
            2 => self.positions[place * 2..][..2].copy_from_slice(&position[..2]),
            _ => self.positions[place * 3..][..3].copy_from_slice(position),
        }
    }

    fn move_run(&mut self, run: Range<usize>, to: usize) {
        let dimensions = self.dimensions;
        self.positions.copy_within(run.start * dimensions..run.end * dimensions, to * dimensions);
        self.words.iter_mut().for_each(|column| column.copy_within(run.clone(), to));
        self.ids.copy_within(run.clone(), to);
        self.fields.copy_within(run, to);
    }

    /// Makes the room exactly `room`, or changes nothing.
    pub fn set_room(&mut self, room: usize, memory: &mut Allocator) -> Result<()> {
        let (len, capacity, dimensions) = (self.len, self.len + room, self.dimensions);
        let mut words = std::array::from_fn(|_| Buffer::default());
        for (word, column) in words.iter_mut().enumerate() {
            *column = memory.copy_of(self.words(word), capacity)?;
        }
        let ids = memory.copy_of(self.ids(), capacity)?;
        let fields = memory.copy_of(&self.fields[..len], capacity)?;
        self.positions = memory.copy_of(&self.positions[..len * dimensions], capacity.saturating_mul(dimensions))?;
        (self.words, self.ids, self.fields) = (words, ids, fields);
        Ok(())
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = len;
        if len == 0 {
            self.fields_in_use = 0;
        }
    }

    /// Applies `changes`, and spoils both slices. `keys` pairs each change's id with its index, in ascending order.
    /// The table has room for every id that is new.
    pub fn merge(&mut self, keys: &mut [u64], changes: &mut [Record]) {
        // An id that stays is changed where it is. For the others an edit, of a place and what happens there,
        // overwrites a key that has been read.
        let (mut next, mut place, mut edits) = (0, 0, 0);
        while let Some(&key) = keys.get(next) {
            let (id, first) = halves(key);
            place = seek(self.ids(), place, id);
            let known = self.ids().get(place) == Some(&id);
            if let Some(&later) = keys.get(next + LOOK_AHEAD) {
                prefetch(&changes[halves(later).1 as usize]);
            }
            // The usual change only moves an object, and needs to read nothing of it.
            let is_last = keys.get(next + 1).is_none_or(|&after| halves(after).0 != id);
            if known && is_last && changes[first as usize].fields == PRESENT | POSITION {
                self.set_position(place, &changes[first as usize].position);
                next += 1;
                continue;
            }
            let mut record = if known { self.get(place) } else { Record::absent(id) };
            while let Some((_, index)) = keys.get(next).copied().map(halves).filter(|&(other, _)| other == id) {
                record.apply(&changes[index as usize]);
                next += 1;
            }
            if known != record.has(PRESENT) {
                changes[first as usize] = record;
                keys[edits] = pair(place as u32, if known { REMOVAL } else { first });
                edits += 1;
            } else if known {
                self.set(place, &record);
            }
        }
        self.edit(&keys[..edits], changes);
    }

    /// Each run of records between two edits moves once: first those that go down, then those that go up.
    fn edit(&mut self, edits: &[u64], insertions: &[Record]) {
        let len = self.len;
        let run_after = |edit: usize| {
            let (place, what) = halves(edits[edit]);
            let end = edits.get(edit + 1).map_or(len, |&next| halves(next).0 as usize);
            (place as usize + usize::from(what == REMOVAL)..end, what)
        };
        let step = |what| if what == REMOVAL { -1 } else { 1 };
        let mut shift = 0;
        for (run, what) in (0..edits.len()).map(run_after) {
            shift += step(what);
            if shift < 0 && !run.is_empty() {
                self.move_run(run.clone(), run.start.wrapping_add_signed(shift));
            }
        }
        let new_len = len.wrapping_add_signed(shift);
        for (run, what) in (0..edits.len()).rev().map(run_after) {
            let to = run.start.wrapping_add_signed(shift);
            if shift > 0 && !run.is_empty() {
                self.move_run(run, to);
            }
            if what != REMOVAL {
                self.set(to - 1, &insertions[what as usize]);
            }
            shift -= step(what);
        }
        self.truncate(new_len);
        self.largest_len = self.largest_len.max(new_len);
    }

    /// Removal without a log, which needs no memory.
    pub fn remove(&mut self, ids: impl Iterator<Item = u32>) {
        for id in ids {
            if let Ok(place) = self.ids().binary_search(&id) {
                self.fields[place] = 0;
            }
        }
        let (mut kept, mut start) = (0, 0);
        while start < self.len {
            let run = self.fields[start..self.len].iter().take_while(|&&fields| fields != 0).count();
            if kept < start {
                self.move_run(start..start + run, kept);
            }
            (kept, start) = (kept + run, start + run + 1);
        }
        self.truncate(kept);
    }
}
