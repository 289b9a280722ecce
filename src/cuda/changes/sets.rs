//! The device's copy of the visible sets.

use crate::cuda::device::{DeviceArray, DeviceMemory, Gpu, Pins};
use crate::error::Result;
use crate::interest::{Head, Storage};
use crate::memory::HostArray;
use crate::tick::ChangeRule;

#[derive(Default)]
pub struct DeviceSets {
    pub heads: DeviceArray<Head>,
    pub ids: DeviceArray<u32>,
    /// The first `slots` sets are those that the host has once its storage has this version and width.
    version: u64,
    width: usize,
    slots: usize,
}

impl DeviceSets {
    pub fn fit(&mut self, rule: &ChangeRule, memory: &mut DeviceMemory) -> Result<()> {
        let ids = rule.slots.saturating_mul(rule.width);
        if rule.slots > self.heads.capacity() || ids > self.ids.capacity() {
            self.slots = 0;
        }
        memory.fit(&mut self.heads, rule.slots)?;
        memory.fit(&mut self.ids, ids)
    }

    /// Queues the upload of the sets that this copy lacks, and returns its bytes. The kernels then make `version`,
    /// which the host has only if the tick succeeds.
    ///
    /// # Safety
    /// `host` stays alive and unchanged until the compute stream has run the upload.
    pub unsafe fn catch_up(
        &mut self,
        gpu: &Gpu,
        pins: &Pins,
        host: &mut Storage,
        rule: &ChangeRule,
        version: u64,
    ) -> Result<u64> {
        let known = if (self.version, self.width) == (host.version, host.width) { self.slots } else { 0 };
        (self.version, self.width, self.slots) = (version, host.width, known.max(rule.slots));
        let lacking = known..self.slots;
        // New slots hold no ids yet.
        let filled = host.heads[lacking.clone()].iter().rposition(|&[_, len]| len > 0).map_or(0, |last| last + 1);
        let arrays: [(&mut dyn HostArray, _, _, _); 2] = [
            (&mut host.heads, self.heads.address(), size_of::<Head>(), lacking.len()),
            (&mut host.ids, self.ids.address(), host.width * size_of::<u32>(), filled),
        ];
        let mut bytes = 0;
        for (from, to, slot_bytes, slots) in arrays.into_iter().filter(|&(.., slots)| slots > 0) {
            pins.pin_for_upload([&mut *from as &mut dyn HostArray])?;
            let (start, len) = (known * slot_bytes, slots * slot_bytes);
            // SAFETY: the array is pinned, and the caller's promise is the same.
            unsafe { gpu.compute.upload(&from.bytes()[start..][..len], to + start as u64) }?;
            bytes += len as u64;
        }
        Ok(bytes)
    }
}
