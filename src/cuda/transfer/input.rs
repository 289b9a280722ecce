//! A tick's input, on its way to the device.

use super::Copies;
use crate::cuda::changes::DeviceSetSlots;
use crate::cuda::device::{DeviceMemory, Event, Gpu};
use crate::cuda::pipeline::{DeviceFilters, DevicePoints, DeviceTick};
use crate::error::Result;
use crate::memory::HostArray;
use crate::tick::{Input, PackedPoints, SetSlots};

const INPUT_ARRAYS: usize = 17;

pub fn input_arrays(input: &mut Input) -> [&mut dyn HostArray; INPUT_ARRAYS] {
    let PackedPoints { axes: [x, y, z], ids, layers, spaces, .. } = &mut input.objects;
    let PackedPoints { axes: [query_x, query_y, query_z], ids: query_ids, .. } = &mut input.query_points;
    let Input { query_indices: indices, query_ks: ks, query_caps: caps, query_masks: masks, query_spaces, .. } = input;
    let SetSlots { slots, generations } = &mut input.set_slots;
    [
        x,
        y,
        z,
        ids,
        query_x,
        query_y,
        query_z,
        query_ids,
        indices,
        layers,
        spaces,
        ks,
        caps,
        masks,
        query_spaces,
        slots,
        generations,
    ]
}

/// The bytes of a tick's arrays, in the order of [`input_arrays`].
pub fn input_sizes(input: &mut Input) -> [usize; INPUT_ARRAYS] {
    input_arrays(input).map(|array| array.bytes().len())
}

/// One tick's input on the device.
#[derive(Default)]
pub struct Slot {
    copies: Copies<INPUT_ARRAYS>,
    /// The tick whose upload has been queued.
    tick: Option<u64>,
}

impl Slot {
    pub fn fit(&mut self, input: &mut Input, memory: &mut DeviceMemory) -> Result<()> {
        self.copies.fit(input_sizes(input), memory)
    }

    /// Queues the upload and then `uploaded`, unless that has been done. The slot has been fitted to `input`.
    ///
    /// # Safety
    /// `input` is pinned, and stays alive and unchanged until the upload has run.
    pub unsafe fn upload(&mut self, gpu: &Gpu, tick: u64, input: &mut Input, uploaded: &Event) -> Result<()> {
        if self.tick == Some(tick) {
            return Ok(());
        }
        for (from, to) in input_arrays(input).map(HostArray::bytes).into_iter().zip(&self.copies.0) {
            if !from.is_empty() {
                // SAFETY: the caller's promise is the same.
                unsafe { gpu.upload.upload(from, to.address()) }?;
            }
        }
        gpu.upload.record(uploaded)?;
        self.tick = Some(tick);
        Ok(())
    }

    pub fn describe(&self, input: &mut Input) -> (DeviceTick, DeviceSetSlots) {
        let [x, y, z, ids, query_x, query_y, query_z, query_ids, query_indices, filters @ .., slots, generations] =
            self.copies.addresses(input_sizes(input));
        let [layers, spaces, query_ks, query_caps, query_masks, query_spaces] = filters;
        let Input { mask, space_range, .. } = *input;
        let tick = DeviceTick {
            shape: input.shape,
            objects: DevicePoints { axes: [x, y, z], ids, skipped: input.objects.skipped },
            query_points: DevicePoints {
                axes: [query_x, query_y, query_z],
                ids: query_ids,
                skipped: input.query_points.skipped,
            },
            query_indices,
            max_distance_squared: input.max_distance_squared,
            filters: DeviceFilters {
                layers,
                spaces,
                query_ks,
                query_caps,
                query_masks,
                query_spaces,
                mask,
                space_range,
            },
        };
        (tick, DeviceSetSlots { slots, generations })
    }
}
