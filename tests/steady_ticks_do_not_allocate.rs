//! Once its buffers have grown, a tick takes no memory that depends on its size. This is the only test
//! in its program, because it counts every thread's allocations.

mod common;

use common::*;
use knn::ffi::*;
use knn::{Changes, Tick, Updates};
use knn_workloads::shapes::Shape;
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const BOOKKEEPING_BYTES: usize = 4096;

#[test]
fn of_any_kind() {
    whatever_their_shape();
    while_the_ids_of_a_stored_world_churn();
    with_a_kept_index_and_immediate_queries();
}

fn with_a_kept_index_and_immediate_queries() {
    let (engine, mut positions) = (cpu_engine(0), grid(10_000));
    let (ids, mut found) = (Vec::from_iter(0..positions.len() as u32), vec![0; 3_000]);
    engine.update(&Updates::new(&ids, knn::Points::interleaved(&positions))).unwrap();
    for tick in 0..30 {
        positions[..500].iter_mut().for_each(|position| position[1] += 0.7);
        let before_tick = ALLOCATED.load(Relaxed);
        engine.update(&Updates::new(&ids[..500], knn::Points::interleaved(&positions[..500]))).unwrap();
        engine.issue(&knn::Queries::new(&ids[..50])).unwrap();
        engine.submit(&Tick::stored(64).issued_only().changes(Changes { only: true, ..Changes::default() })).unwrap();
        let before = ALLOCATED.load(Relaxed);
        for k in [1, 100, found.len()] {
            assert_eq!(engine.query_now(&knn::Query::new([5.0; 3]), &mut found[..k], None).unwrap().count, k);
        }
        engine.fetch(None).unwrap();
        if tick > 4 {
            assert_eq!((engine.stats().index_kept, ALLOCATED.load(Relaxed) - before), (true, 0), "tick {tick}");
            assert!(before - before_tick <= BOOKKEEPING_BYTES, "tick {tick}");
        }
    }
}

fn while_the_ids_of_a_stored_world_churn() {
    const CHURN: usize = 500;
    let (engine, positions) = (cpu_engine(0), grid(10_000));
    let mut unused_ids = (1..).map(|number: u32| number.wrapping_mul(2_654_435_761));
    let mut ids: Vec<u32> = unused_ids.by_ref().take(positions.len()).collect();
    engine.update(&Updates::new(&ids, knn::Points::interleaved(&positions))).unwrap();
    let mut held = 0;
    for tick in 0..30 {
        let (before, first) = (ALLOCATED.load(Relaxed), tick * CHURN % positions.len());
        let replaced = &mut ids[first..][..CHURN];
        engine.remove(replaced).unwrap();
        replaced.fill_with(|| unused_ids.next().unwrap());
        for (ids, positions) in ids.chunks(100).zip(positions.chunks(100)) {
            engine.update(&Updates::new(ids, knn::Points::interleaved(positions))).unwrap();
            engine.issue(&knn::Queries::new(ids).ks(&[3; 100])).unwrap();
        }
        engine.submit(&Tick::stored(4).changes(Changes::default())).unwrap();
        let results = engine.fetch(None).unwrap();
        let allocated = ALLOCATED.load(Relaxed) - before;

        let askers = results.askers().unwrap();
        let mut restarted: Vec<u32> =
            (0..ids.len()).filter(|&row| results.restarted(row)).map(|row| askers[row]).collect();
        let mut new = if tick == 0 { ids.clone() } else { ids[first..][..CHURN].to_vec() };
        restarted.sort_unstable();
        new.sort_unstable();
        assert!(restarted == new && askers.len() == ids.len(), "tick {tick} restarts exactly the new askers");
        if tick > 4 {
            assert!(allocated <= BOOKKEEPING_BYTES, "tick {tick} allocated {allocated} bytes");
            assert_eq!(engine.stats().memory_bytes, held, "tick {tick}");
        }
        held = engine.stats().memory_bytes;
    }
}

fn whatever_their_shape() {
    let count = Scale::from_environment().of(50_000);
    let case = |shape| Case { queries: Queries::All, ..Case::of_shape(shape, count, 2, 16, 1) };
    let handle = Handle::create(&knn_config { threads: 3, ..config() }).unwrap();
    for _ in 0..3 {
        handle.check(&case(Shape::Uniform));
    }
    let held = handle.stats().memory_bytes;
    for shape in Shape::ALL {
        let encoded = Encoded::new(&case(shape));
        let before = ALLOCATED.load(Relaxed);
        handle.submit_encoded(&encoded).unwrap();
        handle.fetch().unwrap();
        let allocated = ALLOCATED.load(Relaxed) - before;
        assert!(allocated <= BOOKKEEPING_BYTES, "a tick of {shape:?} allocated {allocated} bytes");
        assert_eq!(handle.stats().memory_bytes, held, "{shape:?}");
    }
}
