//! The candidates again, each in four words, so that a lane gets its neighbour with one load.
//! A processor's own gather takes several times as long.

use crate::simd::{Entry, MAX_LANES, Simd, Tables, lanes};

/// Three coordinates and an id.
pub type Record = [u32; 4];

pub struct Records<'a>(&'a [Record]);

impl<'a> Records<'a> {
    /// The tables are a whole number of vectors long, and not empty.
    #[inline(always)]
    pub fn of<S: Simd, const D: usize>(simd: S, (axes, ids): Tables<D>, storage: &'a mut [Record]) -> Self {
        let records = &mut storage[..ids.len()];
        for (number, records) in records.chunks_exact_mut(S::LANES).enumerate() {
            let mut columns = [simd.load(&ids[number * S::LANES..]); 4];
            for axis in 0..D {
                columns[axis] = simd.load(&axes[axis][number * S::LANES..]);
            }
            for (first, turned) in simd.transpose_fours(columns).iter().enumerate() {
                for (four, record) in lanes::<S>(turned).as_chunks().0.iter().enumerate() {
                    records[4 * four + first] = *record;
                }
            }
        }
        Self(records)
    }

    /// The object in each lane's slot. A slot past the records gives the last.
    #[inline(always)]
    pub fn look_up<S: Simd, const D: usize>(&self, simd: S, slots: S::Vector) -> Entry<S, D> {
        let last = self.0.len().checked_sub(1).expect("a record");
        let slots = simd.lower_words(slots, simd.splat_bits(last as u32));
        // Loading each slot from memory is cheaper than moving it out of a register.
        let slots = std::hint::black_box(lanes::<S>(&slots));
        let mut rows = [simd.splat(0.0); 4];
        for (first, row) in rows.iter_mut().enumerate() {
            let mut records = [[0; 4]; MAX_LANES / 4];
            for (four, record) in records[..S::LANES / 4].iter_mut().enumerate() {
                // SAFETY: `slots` has `LANES` values, and none is above `last`.
                *record = unsafe { *self.0.get_unchecked(*slots.get_unchecked(4 * four + first) as usize) };
            }
            *row = simd.load(records.as_flattened());
        }
        let columns = simd.transpose_fours(rows);
        (*columns.first_chunk().expect("at most three axes"), columns[3])
    }
}
