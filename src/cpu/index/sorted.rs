//! Points in order: by group, and within each along the curve.

use super::columns::Columns;
use super::source::Column;
use super::{Groups, LEAF, Sorter, Source};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{Simd, vectorized};
use crate::threads::ThreadPool;

const PIECE: usize = 1 << 14;

/// The slices but `groups` are padded to whole leaves with copies of the last point.
#[derive(Clone, Copy)]
pub struct Sorted<'a, const D: usize> {
    pub axes: [&'a [f32]; D],
    /// Each point's place in the input.
    pub indices: &'a [u32],
    /// An object's id, or the id that a query leaves out.
    pub ids: &'a [u32],
    /// Empty where the search need not look at them.
    pub layers: &'a [u32],
    pub groups: Groups<'a>,
    pub len: usize,
}

pub struct SortedBuffers {
    axes: [Buffer<f32>; 3],
    indices: Buffer<u32>,
    /// Holds the keys during the sort.
    ids: Buffer<u32>,
    spaces: Buffer<u32>,
    layers_or_masks: Buffer<u32>,
}

/// The optional columns that buffers have room for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Extras {
    pub spaces: bool,
    pub masks: bool,
}

impl SortedBuffers {
    pub fn new(points: usize, dimensions: usize, extras: Extras, memory: &mut Allocator) -> Result<Self> {
        let len = points.next_multiple_of(LEAF);
        let len_if = |wanted| if wanted { len } else { 0 };
        Ok(Self {
            axes: [memory.buffer(len)?, memory.buffer(len)?, memory.buffer(len_if(dimensions == 3))?],
            indices: memory.buffer(len)?,
            ids: memory.buffer(len)?,
            spaces: memory.buffer(len_if(extras.spaces))?,
            layers_or_masks: memory.buffer(len_if(extras.masks))?,
        })
    }

    /// Sorts the points that `source` keeps.
    pub fn fill<S: Simd, const D: usize>(
        &mut self,
        simd: S,
        pool: &ThreadPool,
        sorter: &mut Sorter,
        source: Source,
    ) -> Result<Sorted<'_, D>> {
        let room = source.len.next_multiple_of(LEAF);
        let mut axes = self.axes.iter_mut();
        let mut points = Columns {
            axes: std::array::from_fn(|_| &mut axes.next().expect("at most three axes")[..room]),
            indices: &mut self.indices[..room],
            keys: &mut self.ids[..room],
        };
        let is_grouped = !(source.spaces.is_empty() && source.masks.is_empty());

        let mut unfilled = points.whole();
        let ranges = (0..source.len).step_by(PIECE).map(|first| first..source.len.min(first + PIECE));
        let pieces =
            ranges.map(|range| (unfilled.take_front(vectorized!(simd, source.count_kept(range.clone()))), range));
        pool.share(pieces, |_, (part, range)| {
            vectorized!(simd, {
                source.list_kept(range.clone(), part.indices);
                if !is_grouped {
                    source.locate(part.indices, (part.indices.len() == range.len()).then_some(range), part.axes);
                }
            });
        })?;
        let len = room - unfilled.len();
        let mut points = points.take_front(len.next_multiple_of(LEAF));

        let (masks, layers) = self.layers_or_masks.split_at_mut(if source.masks.is_empty() { 0 } else { len });
        let mut groups = Groups { spaces: &[], masks: &[] };
        if is_grouped {
            let mut real = points.part(0..len);
            sorter.group_by(simd, pool, source.masks, real.indices, real.keys)?;
            sorter.group_by(simd, pool, source.spaces, real.indices, real.keys)?;
            pool.share(real.whole().chunks(PIECE), |_, part| source.locate(part.indices, None, part.axes))?;
            groups.spaces = gather(pool, source.spaces, real.indices, &mut self.spaces)?;
            groups.masks = gather(pool, source.masks, real.indices, masks)?;
            sorter.sort_groups(simd, pool, real, groups, &source)?;
        } else {
            sorter.sort(simd, pool, points.part(0..len), &source)?;
        }

        for pad in len..points.len() {
            points.axes.iter_mut().for_each(|axis| axis[pad] = axis[len - 1]);
            points.indices[pad] = points.indices[len - 1];
        }
        pool.share(points.whole().chunks(PIECE), |_, part| source.identify(part.indices, part.keys))?;
        let layers = gather(pool, source.layers, points.indices, layers)?;
        Ok(Sorted {
            axes: points.axes.map(|axis| &*axis),
            indices: points.indices,
            ids: points.keys,
            layers,
            groups,
            len,
        })
    }
}

fn gather<'a>(pool: &ThreadPool, column: Column, indices: &[u32], room: &'a mut [u32]) -> Result<&'a [u32]> {
    let out = &mut room[..if column.is_empty() { 0 } else { indices.len() }];
    pool.share(indices.chunks(PIECE).zip(out.chunks_mut(PIECE)), |_, (indices, out)| column.gather(indices, out))?;
    Ok(out)
}
