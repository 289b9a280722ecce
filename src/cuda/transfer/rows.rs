//! A batch's rows, and their download.

use super::Copies;
use crate::cuda::device::{DeviceMemory, Gpu};
use crate::cuda::pipeline::DeviceRows;
use crate::error::Result;
use crate::memory::HostArray;
use crate::tick::{Rows, Shape};
use std::ops::Range;

const ROW_ARRAYS: usize = 3;

pub fn row_arrays(rows: &mut Rows) -> [&mut dyn HostArray; ROW_ARRAYS] {
    [&mut rows.counts, &mut rows.ids, &mut rows.distances_squared]
}

/// One query's bytes in each of the [`row_arrays`].
fn row_widths(shape: &Shape) -> [usize; ROW_ARRAYS] {
    [1, shape.k, if shape.ids_only { 0 } else { shape.k }].map(|words| words * size_of::<u32>())
}

/// The same, for what the caller wants to read. The lists may need more than that on the device.
fn wanted_widths(shape: &Shape) -> [usize; ROW_ARRAYS] {
    match shape.changes {
        Some(rule) if rule.only => [0; ROW_ARRAYS],
        Some(rule) => row_widths(&Shape { ids_only: rule.ids_only, ..*shape }),
        None => row_widths(shape),
    }
}

/// One batch's rows on the device.
#[derive(Default)]
pub struct RowBuffer(Copies<ROW_ARRAYS>);

impl RowBuffer {
    pub fn fit(&mut self, shape: &Shape, batch: usize, memory: &mut DeviceMemory) -> Result<()> {
        self.0.fit(row_widths(shape).map(|width| width * batch), memory)
    }

    pub fn describe(&self, shape: &Shape) -> DeviceRows {
        let [counts, ids, distances_squared] = self.0.addresses(row_widths(shape));
        DeviceRows { counts, ids, distances_squared }
    }

    /// Queues the download of a batch to its place in `rows`, and returns its bytes.
    ///
    /// # Safety
    /// `rows` is pinned, and stays alive and unused until the download has run.
    pub unsafe fn download(&self, gpu: &Gpu, shape: &Shape, queries: Range<usize>, rows: &mut Rows) -> Result<u64> {
        let mut bytes = 0;
        for ((from, to), width) in self.0.0.iter().zip(row_arrays(rows)).zip(wanted_widths(shape)) {
            if width > 0 {
                let to = &mut to.bytes()[queries.start * width..queries.end * width];
                // SAFETY: the caller's promise is the same.
                unsafe { gpu.download.download(from.address(), to) }?;
                bytes += to.len() as u64;
            }
        }
        Ok(bytes)
    }
}
