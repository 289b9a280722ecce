//! Launches the kernels of kernels/changes.cu on each batch of rows, and downloads the lists.

#[allow(dead_code, reason = "the kernels read what the host does not")]
mod layout;
mod sets;

use super::device::{Compute, DeviceArray, DeviceMemory, Gpu, Ptr};
use super::pipeline::{Count, DeviceRows, WARP};
use crate::error::Result;
use crate::memory::HostArray;
use crate::tick::{ChangeRule, Lists};
use layout::{BLOCK_ROWS, Changing, Events, LONGEST_ROW, SHORT_ROW};
use sets::DeviceSets;
use std::ops::Range;

pub const PTX: &str = concat!(include_str!("../../../kernels/changes.ptx"), "\0");

/// Keeps a batch's offsets within 32 bits.
const MOST_BATCH_IDS: usize = 1 << 30;
const _: () = assert!(LONGEST_ROW == crate::tick::MAX_K);

/// The addresses of a tick's [`crate::tick::SetSlots`].
#[derive(Clone, Copy)]
pub struct DeviceSetSlots {
    pub slots: u64,
    pub generations: u64,
}

/// One batch's lists on the device. Each pair is for what entered, and what left.
#[derive(Default)]
struct ListBuffer {
    ids: [DeviceArray<u32>; 2],
    ends: [DeviceArray<u64>; 2],
    restarted: DeviceArray<u8>,
}

pub struct Batch {
    pub rule: ChangeRule,
    pub k: usize,
    pub set_slots: DeviceSetSlots,
    pub queries: Range<usize>,
    /// Which of the two buffers the lists go to.
    pub side: usize,
}

/// Where a batch's entered and left ids lie among the tick's.
pub type Spans = [Range<usize>; 2];

#[derive(Default)]
pub struct Changes {
    pub sets: DeviceSets,
    marks: [DeviceArray<u32>; 2],
    /// Two rows, as `sum_rows` wants them.
    starts: DeviceArray<u32>,
    totals: DeviceArray<u32>,
    buffers: [ListBuffer; 2],
}

pub fn largest_batch(rule: &ChangeRule) -> usize {
    MOST_BATCH_IDS / rule.width
}

fn mark_words(rule: &ChangeRule) -> usize {
    rule.width.div_ceil(WARP as usize)
}

impl Changes {
    pub fn fit(&mut self, rule: &ChangeRule, batch: usize, memory: &mut DeviceMemory) -> Result<()> {
        self.sets.fit(rule, memory)?;
        self.marks.iter_mut().try_for_each(|marks| memory.fit(marks, batch * mark_words(rule)))?;
        memory.fit(&mut self.starts, 2 * (batch + 1))?;
        memory.fit(&mut self.totals, 2)?;
        for buffer in &mut self.buffers {
            for (list, width) in [rule.enter_k, rule.width].into_iter().enumerate() {
                memory.fit(&mut buffer.ids[list], batch * width)?;
                memory.fit(&mut buffer.ends[list], batch)?;
            }
            memory.fit(&mut buffer.restarted, batch)?;
        }
        Ok(())
    }

    /// Moves the batch's sets on, and returns when its lists are ready. They follow those of the `earlier` batch.
    pub fn list(&self, compute: &mut Compute, batch: &Batch, rows: &DeviceRows, earlier: &Spans) -> Result<Spans> {
        let (rule, count, buffer) = (&batch.rule, batch.queries.len(), &self.buffers[batch.side]);
        let [entered, left] = [0, 1].map(|list| Events {
            marks: self.marks[list].ptr(),
            starts: self.starts.ptr().skip(list * (count + 1)),
            ids: buffer.ids[list].ptr(),
            ends: buffer.ends[list].ptr(),
            in_earlier_batches: earlier[list].end as u64,
        });
        let changing = Changing {
            counts: Ptr::new(rows.counts),
            ids: Ptr::new(rows.ids),
            distances_squared: Ptr::new(if rule.has_enter_distance() { rows.distances_squared } else { 0 }),
            slots: Ptr::new(batch.set_slots.slots).skip(batch.queries.start),
            generations: Ptr::new(batch.set_slots.generations).skip(batch.queries.start),
            heads: Ptr::new(self.sets.heads.address()),
            sets: self.sets.ids.ptr(),
            entered,
            left,
            restarted: buffer.restarted.ptr(),
            totals: self.totals.ptr(),
            rows: count as u32,
            k: batch.k as u32,
            width: rule.width as u32,
            mark_words: mark_words(rule) as u32,
            enter_k: rule.enter_k as u32,
            enter_distance_squared: rule.enter_distance_squared,
        };
        let (blocks, threads) = (changing.rows.div_ceil(BLOCK_ROWS), BLOCK_ROWS * WARP);
        let mark = if changing.k <= SHORT_ROW { "mark_changes_short" } else { "mark_changes_long" };
        compute.launch(mark, blocks, threads, &changing)?;
        compute.sum_rows(entered.starts, 2, Count::exactly(count))?;
        compute.launch("write_changes", blocks, threads, &changing)?;
        let totals: [u32; 2] = compute.read(self.totals.address())?;
        Ok([0, 1].map(|list| earlier[list].end..earlier[list].end + totals[list] as usize))
    }

    /// Queues the download of a batch's lists to their place in `lists`, and returns its bytes.
    ///
    /// # Safety
    /// `lists` is pinned, and stays alive and unused until the download has run.
    pub unsafe fn download(&self, gpu: &Gpu, batch: &Batch, spans: &Spans, lists: &mut Lists) -> Result<u64> {
        let (buffer, queries, mut bytes) = (&self.buffers[batch.side], batch.queries.clone(), 0);
        let mut download = |from, to: &mut [u8]| {
            bytes += to.len() as u64;
            // SAFETY: the caller's promise is the same.
            if to.is_empty() { Ok(()) } else { unsafe { gpu.download.download(from, to) } }
        };
        for (list, events) in [&mut lists.entered, &mut lists.left].into_iter().enumerate() {
            download(buffer.ids[list].address(), bytemuck::cast_slice_mut(&mut events.room[spans[list].clone()]))?;
            download(buffer.ends[list].address(), bytemuck::cast_slice_mut(&mut events.offsets[1..][queries.clone()]))?;
        }
        download(buffer.restarted.address(), &mut lists.restarted[queries])?;
        Ok(bytes)
    }
}

pub fn list_arrays(Lists { entered, left, restarted }: &mut Lists) -> [&mut dyn HostArray; 5] {
    [&mut entered.offsets, &mut entered.room, &mut left.offsets, &mut left.room, restarted]
}
