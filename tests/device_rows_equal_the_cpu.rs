//! The real kernels, run on the test device, write the CPU back end's bits, and so those of brute force.
#![cfg(target_os = "linux")]

mod common;

use common::{Case, Handle, Rig, Scale, config, scenarios};
use gpu_sim_control::TestDevice;
use knn::ffi::*;
use knn_workloads::SIDE;
use knn_workloads::moving::World;
use knn_workloads::shapes::Shape;

const STRATEGIES: [u32; 2] = [KNN_WRITE_STRATEGY_CACHED, KNN_WRITE_STRATEGY_COALESCED];

fn cuda() -> knn_config {
    knn_config { backend: KNN_BACKEND_CUDA, threads: 1, ..config() }
}

fn iterative() -> knn_config {
    knn_config { cuda_search: KNN_CUDA_SEARCH_ITERATIVE, ..cuda() }
}

/// The device is interpreted, so ticks are small. A small th_quad makes their trees deep all the same.
fn scale(share: f64) -> Scale {
    Scale(share * Scale::from_environment().0)
}

/// Each case runs with the fused search and both write strategies of the iterative one. Cases take the values of
/// th_quad in turn.
fn check(th_quads: &[u32], cases: impl IntoIterator<Item = Case>) {
    let _device = TestDevice::new();
    let rig = |&th_quad: &u32| {
        let [cached, coalesced] =
            STRATEGIES.map(|write_strategy| knn_config { th_quad, write_strategy, ..iterative() });
        Rig::new(&[config(), knn_config { th_quad, ..cuda() }, cached, coalesced])
    };
    let rigs: Vec<Rig> = th_quads.iter().map(rig).collect();
    let checked = rigs.iter().cycle().zip(cases).map(|(rig, case)| rig.check(&case)).count();
    assert!(checked >= rigs.len());
}

#[test]
fn with_any_options() {
    check(&[0, 40, 9], scenarios::random_ticks(scale(0.08)).take(150));
}

#[test]
fn for_k_from_1_to_1024() {
    let sampled =
        |case: &Case| matches!(case.k, 1..=9 | 15..=17 | 31..=33 | 63..=65 | 127..=129 | 257 | 512 | 513 | 1024);
    let with_few_queries = |mut case: Case| {
        if case.k > 60 {
            let step = case.objects.len() / 40;
            case.queries = common::Queries::Subset((0..case.objects.len() as u32).step_by(step).collect());
        }
        case
    };
    check(&[0, 100, 30], scenarios::every_k(scale(0.2)).filter(sampled).map(with_few_queries));
}

/// The fused search guesses each long row's radius from the row before. Where the density jumps, guesses find too few
/// objects, or more than there is room for.
#[test]
fn in_long_rows_of_neighbouring_askers() {
    let _device = TestDevice::new();
    let sizes = [(3_000, 2, 128), (1_200, 3, 40), (1_300, 3, 200), (1_600, 2, 600)];
    let shapes = [Shape::Clustered, Shape::OriginPile, Shape::Lattice];
    let cases = sizes.map(|(count, dimensions, k)| shapes.map(|shape| Case::of_shape(shape, count, dimensions, k, 1)));
    Rig::new(&[config(), cuda()]).check_all(cases.into_iter().flatten());
}

#[test]
fn with_few_objects() {
    check(&[0, 1, 3], scenarios::few_objects().filter(|case| case.objects.len() < 10 || case.objects.len() == 33));
}

#[test]
fn with_ties_at_the_cap() {
    check(&[0, 16], scenarios::ties_at_the_cap(scale(0.15)).filter(|case| case.k < 100));
}

#[test]
fn at_extreme_coordinates() {
    check(&[0, 12, 30], scenarios::extreme_coordinates(scale(0.15)).filter(|case| case.k < 100));
}

#[test]
fn in_every_hard_shape() {
    check(&[0, 12, 30], scenarios::shapes(scale(0.12)).filter(|case| case.k < 100));
}

#[test]
fn in_piles_with_shared_ids() {
    check(&[0, 10, 25], scenarios::piles_with_shared_ids(scale(0.12)));
}

#[test]
fn under_filters() {
    check(&[0, 12, 30], scenarios::filters(scale(0.03)).filter(|case| case.k < 100));
}

#[test]
fn with_lopsided_queries() {
    check(&[0, 5, 40], scenarios::lopsided_queries(scale(0.04)));
}

/// Several tiles in each sort, and several blocks in each level of the tree of boxes.
#[test]
fn in_larger_ticks() {
    let shapes = [Shape::Clustered, Shape::FarOutlier, Shape::OriginPile];
    let cases =
        shapes.into_iter().zip([2, 3, 2]).map(|(shape, dimensions)| Case::of_shape(shape, 5_000, dimensions, 3, 1));
    check(&[8], cases);
}

#[test]
fn while_objects_move_with_and_without_rebuilds() {
    let _device = TestDevice::new();
    let eager_and_never =
        |search| [1.0, f32::INFINITY].map(|rebuild_factor| knn_config { th_quad: 32, rebuild_factor, ..search });
    let configs = [&[config()][..], &eager_and_never(cuda()), &eager_and_never(iterative())].concat();
    Rig::new(&configs).check_all(scenarios::moving_crowds(scale(0.04)));
}

/// The rebuilds after each of: three ticks of drift, then three with everyone far off the old map.
fn rebuilds(search: knn_config, rebuild_factor: f32) -> Vec<u64> {
    let handle = Handle::create(&knn_config { th_quad: 32, rebuild_factor, ..search }).unwrap();
    let mut world = World::uniform(1_000, 2, 1);
    let tick = |tick| {
        world.advance();
        let mut case = Case::new(format!("tick {tick}"), world.positions(), 4);
        case.objects.values.iter_mut().flatten().for_each(|value| *value += f64::from(tick / 3) * 40.0 * SIDE);
        handle.check(&case);
        handle.stats().rebuilds
    };
    (0..6u32).map(tick).collect()
}

#[test]
fn the_index_is_kept_until_the_work_grows() {
    let _device = TestDevice::new();
    for search in [cuda(), iterative()] {
        assert_eq!(rebuilds(search, 0.0), [1, 1, 1, 1, 2, 2]);
        assert_eq!(rebuilds(search, f32::INFINITY), [1; 6]);
    }
}

/// Visits run both ways, and read a pile from its low ids on either side.
#[test]
fn a_pile_takes_few_iterations_from_any_side() {
    let _device = TestDevice::new();
    let handle = Handle::create(&knn_config { th_quad: 8, ..iterative() }).unwrap();
    let mut case = Case::uniform(2_004, 3, 1);
    case.objects.values.fill([0.0; 3]);
    // Two at each corner, so that each has a leaf of its own to start from.
    for (at, point) in case.objects.values[..8].iter_mut().enumerate() {
        *point = [at % 2, at / 2 % 2, 0].map(|side| 2.0 * side as f64 - 1.0);
    }
    handle.check(&case);
    let iterations = handle.stats().iterations;
    assert!((2..12).contains(&iterations), "{iterations} iterations for 250 leaves");
}
