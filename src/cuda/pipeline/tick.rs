//! A tick's arrays on the device, and how the kernels read them. An address of 0 means that there is no array.

use super::layout::{Queries, Rows, Sorted, Source};
use crate::cuda::device::Ptr;
use crate::tick::{QueryMode, Shape};
use std::ops::Range;

pub struct DevicePoints {
    pub axes: [u64; 3],
    pub ids: u64,
    pub skipped: usize,
}

/// As in `engine::Input`.
pub struct DeviceFilters {
    pub layers: u64,
    pub spaces: u64,
    pub query_ks: u64,
    pub query_caps: u64,
    pub query_masks: u64,
    pub query_spaces: u64,
    pub mask: u32,
    pub space_range: [u32; 2],
}

pub struct DeviceTick {
    pub shape: Shape,
    pub objects: DevicePoints,
    pub query_points: DevicePoints,
    pub query_indices: u64,
    pub max_distance_squared: f32,
    pub filters: DeviceFilters,
}

/// One batch's rows.
#[derive(Clone, Copy)]
pub struct DeviceRows {
    pub counts: u64,
    pub ids: u64,
    pub distances_squared: u64,
}

impl DeviceRows {
    pub(super) fn describe(&self) -> Rows {
        Rows {
            counts: Ptr::new(self.counts),
            ids: Ptr::new(self.ids),
            distances_squared: Ptr::new(self.distances_squared),
        }
    }
}

impl DeviceTick {
    /// Whether some object may not match some query.
    pub(super) fn is_filtered(&self) -> bool {
        let DeviceFilters { layers, spaces, query_masks, query_spaces, mask, .. } = self.filters;
        layers | spaces | query_masks | query_spaces != 0 || mask & 1 == 0
    }

    pub(super) fn object_source(&self) -> Source {
        Source {
            axes: self.objects.axes.map(Ptr::new),
            ids: Ptr::new(self.objects.ids),
            indices: Ptr::default(),
            layers: Ptr::new(self.filters.layers),
            spaces: Ptr::new(self.filters.spaces),
            spaces_by_item: 0,
            first: 0,
            count: self.shape.objects as u32,
            index_is_id: 1,
        }
    }

    pub(super) fn query_source(&self, rows: Range<usize>) -> Source {
        let (first, count) = (rows.start as u32, rows.len() as u32);
        let mut source = Source { first, count, layers: Ptr::default(), ..self.object_source() };
        match self.shape.mode {
            QueryMode::All => {}
            QueryMode::Subset => source.indices = Ptr::new(self.query_indices),
            QueryMode::Points => {
                (source.axes, source.ids) = (self.query_points.axes.map(Ptr::new), Ptr::new(self.query_points.ids));
                (source.spaces, source.index_is_id) = (Ptr::default(), 0);
            }
        }
        if self.filters.query_spaces != 0 {
            (source.spaces, source.spaces_by_item) = (Ptr::new(self.filters.query_spaces), 1);
        }
        source
    }

    pub(super) fn queries(&self, first_row: usize, sorted: Sorted) -> Queries {
        Queries {
            sorted,
            ks: Ptr::new(self.filters.query_ks).skip(first_row),
            caps: Ptr::new(self.filters.query_caps).skip(first_row),
            masks: Ptr::new(self.filters.query_masks).skip(first_row),
            k: self.shape.k as u32,
            cap: self.max_distance_squared,
            mask: self.filters.mask,
        }
    }
}
