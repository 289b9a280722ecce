//! Answers one query on the caller's thread.

use super::index::Index;
use super::nearest::{self, MOST_KEPT_IN_ORDER, Nearest};
use super::probe::{Probe, d2_of};
use super::shared::SharedIndex;
use crate::error::{Result, ensure, error};
use crate::memory::{Allocator, Budget, Buffer, Growth};
use crate::simd::{Simd, Vectors, per_axis, vectorized, with_simd};
use crate::threads::Mutex;
use crate::tick::checks::AXIS_NAMES;
use crate::tick::staging::squared_cap;
use crate::tick::{Found, MAX_COORDINATE, Query};
use crate::world::from_origin;
use std::mem::MaybeUninit;
use std::sync::Arc;

/// Answers up to this long are found on the stack, whatever room the caller has.
const MOST_ON_STACK: usize = 128;

/// The caller's arrays. Only the neighbours are written.
pub struct Answer<'a> {
    pub ids: &'a mut [MaybeUninit<u32>],
    /// As long, or empty.
    pub distances_squared: &'a mut [MaybeUninit<f32>],
}

pub struct ImmediateQueries {
    vectors: Vectors,
    dimensions: usize,
    budget: Arc<Budget>,
    /// For longer answers: one for each of the most threads that have needed one at once.
    spare_keys: Mutex<Vec<Buffer<u64>>>,
}

impl ImmediateQueries {
    pub fn new(vectors: Vectors, dimensions: usize, budget: Arc<Budget>) -> Self {
        Self { vectors, dimensions, budget, spare_keys: Mutex::default() }
    }

    pub fn free_idle(&self) {
        self.spare_keys.lock().clear();
    }

    /// From the index as it is.
    #[inline]
    pub fn answer(&self, shared: &SharedIndex, query: &Query, answer: Answer) -> Result<Found> {
        let index = shared.read_now();
        let index = index.as_ref().ok_or_else(|| {
            error!(
                Limit,
                "the last stored-world tick left no room for an index within memory_limit_bytes, which is {}; \
                 later ones will keep one, or be refused",
                self.budget.limit()
            )
        })?;
        with_simd!(self.vectors, simd => match self.dimensions {
            2 => self.answer_in::<_, 2>(simd, index, query, answer),
            _ => self.answer_in::<_, 3>(simd, index, query, answer),
        })
    }

    fn answer_in<S: Simd, const D: usize>(
        &self,
        simd: S,
        index: &Index,
        query: &Query,
        mut to: Answer,
    ) -> Result<Found> {
        let wanted = (to.ids.len() + usize::from(query.reports_cut)).min(index.len);
        let probe = probe::<D>(query, wanted, index.origin)?;
        let room = to.ids.len();
        let found = |len: usize| Found { count: len.min(room), was_cut: query.reports_cut.then_some(len > room) };
        if wanted <= MOST_KEPT_IN_ORDER {
            return Ok(found(search(simd, index, &probe, &mut [0; MOST_KEPT_IN_ORDER + 1], &mut to)));
        }
        let first_try = &Probe { k: wanted.min(MOST_ON_STACK), ..probe };
        let len = search(simd, index, first_try, &mut [0; nearest::room(MOST_ON_STACK)], &mut to);
        if len < MOST_ON_STACK || wanted == MOST_ON_STACK {
            return Ok(found(len));
        }
        let mut keys = self.spare_keys.lock().pop().unwrap_or_default();
        Allocator::new(&self.budget, Growth::Roomy).fit(&mut keys, nearest::room(wanted))?;
        let len = search(simd, index, &probe, &mut keys, &mut to);
        self.spare_keys.lock().push(keys);
        Ok(found(len))
    }
}

/// Returns the length of the row, of which it writes what fits.
#[inline(never)]
fn search<S: Simd, const D: usize>(
    simd: S,
    index: &Index,
    probe: &Probe<D>,
    keys: &mut [u64],
    to: &mut Answer,
) -> usize {
    vectorized!(simd, {
        Nearest::search(simd, &index.tree, probe, keys, &mut []).in_order(|rank, key| {
            to.ids.get_mut(rank).map(|id| id.write(key as u32));
            to.distances_squared.get_mut(rank).map(|d2| d2.write(d2_of(key)));
        })
    })
}

#[inline(always)]
fn probe<const D: usize>(query: &Query, k: usize, origin: [f64; 3]) -> Result<Probe<D>> {
    for (axis, &value) in query.position[..D].iter().enumerate() {
        ensure!(
            value.is_finite() && from_origin([value], [origin[axis]]).is_some(),
            InvalidArgument,
            "position[{axis}] is {value:?}; {} must be finite and within {MAX_COORDINATE:e} of the origin",
            AXIS_NAMES[axis]
        );
    }
    Ok(Probe {
        point: per_axis(|axis| (query.position[axis] - origin[axis]) as f32),
        k,
        cap: squared_cap(query.max_distance),
        mask: if query.mask == 0 { u32::MAX } else { query.mask },
        space: query.space,
        excluded_id: query.excluded_id,
    })
}
