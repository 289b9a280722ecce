//! kiddo's immutable tree, built and searched in the current thread pool.
//!
//! Its other stem and leaf layouts, its batch query and an unsorted query are no faster here.

use std::num::NonZero;

use kiddo::{Eytzinger, FlatVec, KdTree, SquaredEuclidean};

use crate::job::SingleQueries;
use crate::rows::Rows;
use crate::workers::Workers;

type Tree<const D: usize, const LEAF: usize> = KdTree<f32, u32, Eytzinger, FlatVec<f32, u32, D, LEAF>, D, LEAF>;

pub fn tick<const D: usize>(points: &[f32], leaf_size: usize, rows: &Rows, workers: Workers) {
    match leaf_size {
        16 => build_and_search::<D, 16>(points, rows, workers),
        32 => build_and_search::<D, 32>(points, rows, workers),
        64 => build_and_search::<D, 64>(points, rows, workers),
        128 => build_and_search::<D, 128>(points, rows, workers),
        _ => panic!("kiddo is not compiled for leaves of {leaf_size}"),
    }
}

/// Answers the queries, and returns the sum of the ids that they found.
pub type Asker = Box<dyn Fn(&SingleQueries) -> u64>;

/// A built tree of 2D points.
pub fn asker(points: &[f32], leaf_size: usize) -> Asker {
    match leaf_size {
        16 => asker_with::<16>(points),
        32 => asker_with::<32>(points),
        64 => asker_with::<64>(points),
        128 => asker_with::<128>(points),
        _ => panic!("kiddo is not compiled for leaves of {leaf_size}"),
    }
}

fn asker_with<const LEAF: usize>(points: &[f32]) -> Asker {
    type Metric = SquaredEuclidean<f32>;
    let tree = Tree::<2, LEAF>::builder().build_from_slice(points.as_chunks().0).expect("indices fit 32 bits");
    Box::new(move |&SingleQueries { points, k, range }| {
        let (scratch, wanted) = (&mut tree.create_scratch::<Metric>(), NonZero::new(k).expect("k is above 0"));
        let answer = |point: &[f32; 2]| -> u64 {
            let query = tree.query(point);
            let found = match k {
                _ if range > 0.0 => query.within::<Metric>(range * range).with_scratch(scratch).execute(),
                1 => return query.nearest_one::<Metric>().with_scratch(scratch).execute().item.into(),
                _ => query.nearest_n::<Metric>(wanted).with_scratch(scratch).execute(),
            };
            found.iter().map(|found| u64::from(found.item)).sum()
        };
        points.get().as_chunks().0.iter().map(answer).sum()
    })
}

fn build_and_search<const D: usize, const LEAF: usize>(points: &[f32], rows: &Rows, workers: Workers) {
    let (builder, points) = (Tree::<D, LEAF>::builder(), points.as_chunks().0);
    let tree = match workers.are_several() {
        true => builder.with_parallel_construction().build_from_slice(points),
        false => builder.with_serial_construction().build_from_slice(points),
    };
    let tree = tree.expect("indices fit 32 bits");
    let mut askers = Vec::with_capacity(tree.size());
    askers.extend(tree.iter());
    let wanted = NonZero::new(rows.wanted()).expect("a job has objects");
    workers.share(&askers, |_, askers| {
        let mut scratch = tree.create_scratch::<SquaredEuclidean<f32>>();
        for (asker, point) in askers {
            rows.prefetch(*asker);
            // kiddo has no k-NN query that fills a caller's buffer: each returns a small vector.
            let query = tree.query(point).nearest_n::<SquaredEuclidean<f32>>(wanted);
            let nearest = query.with_scratch(&mut scratch).execute();
            // SAFETY: the tree lists each object's index once.
            unsafe { rows.write(*asker, nearest.iter().map(|found| (found.item, found.distance))) }
        }
    });
}
