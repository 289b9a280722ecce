//! Has a device answer small ticks that launch each of its kernels, and compares its rows and lists with the CPU's.
//!
//! A driver that loads kernels lazily then has none left to load in a real tick.

use crate::backend::{Job, Search};
use crate::cpu::{Capacity, CpuBackend, Method, Workspace};
use crate::cuda::{CudaBackend, Unavailable};
use crate::error::error;
use crate::interest::Sets;
use crate::memory::{Allocator, Budget, Growth};
use crate::simd::Vectors;
use crate::threads::{ThreadPool, Turns};
use crate::tick::{Changes, CpuReason, Input, Lists, Points, Rows, Shape, Stats, Tick, staging};
use std::sync::Arc;

const OBJECTS: usize = 64;
const LONG_LIST_K: u32 = 130;

pub fn run(device: &CudaBackend, vectors: Vectors, dimensions: usize) -> Result<(), Unavailable> {
    let positions: [[f32; 3]; OBJECTS] = std::array::from_fn(position);
    let layers: [u32; OBJECTS] = std::array::from_fn(|object| 1 << (object % 3));
    let plain = |k| Tick::new(k, Points::interleaved(&positions));
    let mut ticks = Vec::from_iter(device.self_check_ks().into_iter().map(plain));
    // Short lists, and then long ones, which a filter makes some ids leave.
    ticks[1] = ticks[1].changes(Changes::default());
    ticks.push(plain(LONG_LIST_K).changes(Changes::default()).layers(&layers).mask(0b101));
    // Few askers keep long rows small.
    ticks[1..].iter_mut().for_each(|tick| *tick = tick.query_subset(&[63, 4, 20]));

    // This memory does not count against the engine's limit.
    let (budget, pool, deliveries) =
        (Budget::new(u64::MAX, true), ThreadPool::new(1, Arc::default()), Turns::default());
    let memory = &mut Allocator::new(&budget, Growth::Exact);
    let mut sets: [Sets; 2] = Default::default();
    for (number, tick) in (1..).zip(&ticks) {
        let _turn = deliveries.take(number);
        let [expected, actual] = sets.each_mut().map(|sets| job(number, tick, sets, vectors, dimensions, memory));
        let (mut expected, mut actual) = (expected?, actual?);
        let workspace = Workspace::new(Capacity::default().grown(&expected.input.shape, Growth::Exact), 1, memory)?;
        let cpu = CpuBackend { vectors, method: Method::Packed(Arc::new(workspace.into())), index: None };
        cpu.start(&mut expected, &deliveries).and_then(|()| cpu.finish(&mut expected, &pool))?;
        device.start(&mut actual, &deliveries)?;
        if let Some(part) = difference(&expected.rows, &actual.rows) {
            let k = tick.k;
            let error = error!(Device, "the device failed its self-check: its {part} for k = {k} are not the CPU's");
            return Err(Unavailable { reason: CpuReason::SelfCheck, error });
        }
        device.finish(&mut actual, &pool)?;
    }
    Ok(())
}

/// The last objects stand on the first, which makes ties, and tenths make a fused multiply-add round differently.
fn position(object: usize) -> [f32; 3] {
    let spot = object % 59;
    [7, 11, 13].map(|step| ((spot * spot * step + spot) % 101) as f32 * 0.1)
}

fn difference(expected: &Rows, actual: &Rows) -> Option<&'static str> {
    fn bits(rows: &Rows) -> [&[u32]; 3] {
        [&rows.counts, &rows.ids, bytemuck::cast_slice(&rows.distances_squared)]
    }
    if bits(expected) != bits(actual) {
        return Some("rows");
    }
    (!are_same(&expected.lists, &actual.lists)).then_some("lists")
}

/// The offsets come first, as wrong ones may point past the ids.
fn are_same(a: &Lists, b: &Lists) -> bool {
    let pairs = [(&a.entered, &b.entered), (&a.left, &b.left)];
    *a.restarted == *b.restarted && pairs.iter().all(|(a, b)| *a.offsets == *b.offsets && a.all() == b.all())
}

fn job(
    number: u64,
    tick: &Tick,
    sets: &mut Sets,
    vectors: Vectors,
    dimensions: usize,
    memory: &mut Allocator,
) -> crate::error::Result<Job> {
    let mut shape = Shape::of(tick, dimensions)?;
    if let Some(rule) = &mut shape.changes {
        (rule.slots, rule.width) = (shape.queries, sets.width_for(shape.k));
    }
    let (mut input, mut rows) = (Input::default(), Rows::default());
    input.fit(&shape, memory)?;
    rows.fit(&shape, memory)?;
    staging::stage(vectors, tick, &mut input)?;
    input.set_slots.slots.iter_mut().zip(0..).for_each(|(slot, row)| *slot = row);
    input.set_slots.generations.fill(1);
    let mut tick_sets = shape.changes.map(|rule| sets.provide(&rule, true, memory)).transpose()?;
    tick_sets.iter_mut().for_each(|tick_sets| sets.accept(tick_sets, number));
    Ok(Job { input, rows, sets: tick_sets, stats: Stats { tick: number, ..Stats::default() } })
}
