//! Puts objects or queries in Morton order.

use super::launch::kernel;
use super::layout::{Count, Counters, Index, Ordering, SMALLEST_CROWD, Sorted, Source, Span};
use super::radix_sort::RadixSort;
use crate::cuda::device::{Compute, DeviceArray, DeviceMemory, Ptr};
use crate::error::Result;
use crate::tick::Shape;

#[derive(Default)]
pub struct SortedPoints {
    axes: [DeviceArray<f32>; 3],
    ids: DeviceArray<u32>,
    layers: DeviceArray<u32>,
    spaces: DeviceArray<u32>,
    items: DeviceArray<u32>,
}

impl SortedPoints {
    pub fn fit(&mut self, len: usize, shape: &Shape, has_layers: bool, memory: &mut DeviceMemory) -> Result<()> {
        self.axes[..shape.dimensions].iter_mut().try_for_each(|axis| memory.fit(axis, len))?;
        memory.fit(&mut self.ids, len)?;
        memory.fit(&mut self.layers, if has_layers { len } else { 0 })?;
        memory.fit(&mut self.spaces, if shape.has_spaces || shape.has_query_spaces { len } else { 0 })?;
        memory.fit(&mut self.items, len)
    }

    pub fn describe(&self, source: &Source) -> Sorted {
        Sorted {
            axes: self.axes.each_ref().map(DeviceArray::ptr),
            ids: self.ids.ptr(),
            layers: self.layers.ptr_if(source.layers.address() != 0),
            spaces: self.spaces.ptr_if(source.spaces.address() != 0),
            items: self.items.ptr(),
        }
    }
}

/// The scratch memory that every step shares.
#[derive(Default)]
pub struct Sorters {
    /// For points, and for active queries.
    pub long: RadixSort,
    /// For cells, and for tasks.
    pub short: RadixSort,
    crowds: DeviceArray<Span>,
}

impl Sorters {
    pub fn fit(&mut self, points: usize, cells_or_tasks: usize, memory: &mut DeviceMemory) -> Result<()> {
        self.long.fit(points, memory)?;
        self.short.fit(cells_or_tasks, memory)?;
        memory.fit(&mut self.crowds, points)
    }

    pub fn ordering(&self, index: Index, source: Source, sorted: Sorted, counters: Ptr<Counters>) -> Ordering {
        let (pairs, crowds) = (self.long.input(), self.crowds.ptr());
        Ordering { index, source, sorted, pairs, spare_values: Ptr::default(), crowds, counters, round: 0 }
    }

    /// Returns the sorted codes, which last until `long` is used again.
    pub fn order(&self, compute: &mut Compute, dimensions: usize, mut ordering: Ordering) -> Result<Ptr<u32>> {
        let count = ordering.source.count as usize;
        compute.run_items(kernel!("encode_points", dimensions), count, &ordering)?;
        let code_bound = 1 << (dimensions as u32 * ordering.index.levels);
        let (sorted, spare) = self.long.run(compute, Count::exactly(count), code_bound)?;
        (ordering.pairs, ordering.spare_values) = (sorted, spare.values);
        if count >= SMALLEST_CROWD as usize {
            compute.run_items(kernel!("find_crowds", dimensions), count, &ordering)?;
            // Rounds that no crowd needs return at once, which costs less than asking the device.
            for round in 0..count.next_power_of_two().ilog2() {
                compute.run_items(kernel!("merge_crowds", dimensions), count, &Ordering { round, ..ordering })?;
            }
        }
        compute.run_items(kernel!("gather_points", dimensions), count, &ordering)?;
        Ok(sorted.keys)
    }
}
