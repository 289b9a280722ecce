//! A tick from nothing: sorts objects and queries along a Hilbert curve, packs the objects into a tree, and answers a
//! vector's width of neighbouring queries at a time.

use super::index::{Source, Tree};
use super::{Workspace, search};
use crate::backend::Job;
use crate::error::Result;
use crate::interest;
use crate::simd::Simd;
use crate::threads::ThreadPool;
use crate::tick::{Input, MODEST_K, nanoseconds_since};
use std::time::Instant;

pub fn search<S: Simd, const D: usize>(
    simd: S,
    pool: &ThreadPool,
    workspace: &mut Workspace,
    job: &mut Job,
) -> Result<()> {
    let Job { input, rows, sets, stats } = job;
    if input.shape.queries == 0 {
        return Ok(());
    }
    let Workspace { objects, queries, sorter, nodes, searchers, listers, longest_row } = workspace;
    pool.limit_workers(searchers.len());

    let started = Instant::now();
    let objects = objects.fill::<S, D>(simd, pool, sorter, Source::objects(input))?;
    let queries = match Source::objects_are_the_queries(&input.shape) {
        true => objects,
        false => queries.fill(simd, pool, sorter, Source::queries(input))?,
    };
    let tree = Tree::build(simd, pool, objects, nodes)?;
    stats.index_ns += nanoseconds_since(started);

    // Rows that nobody reads need only be as wide as the longest. If the guess was short, the search runs again.
    let (k, may_narrow) = (input.shape.k, may_have_short_rows(input));
    input.shape.k = if may_narrow { k.min(with_room_to_grow(*longest_row)) } else { k };
    loop {
        rows.ids.note_used(input.shape.queries * input.shape.k);
        rows.distances_squared.note_used(input.shape.queries * input.shape.k);
        stats.distances_computed += search::answer(simd, pool, searchers, &tree, queries, input, rows)?;
        if may_narrow {
            *longest_row = rows.counts.iter().copied().max().unwrap_or(0) as usize;
        }
        if input.shape.k == k || *longest_row < input.shape.k {
            break;
        }
        input.shape.k = k.min(3 * input.shape.k);
    }
    sets.iter().try_for_each(|sets| interest::compare(simd, pool, listers, sets, input, rows))?;
    input.shape.k = k;
    Ok(())
}

fn may_have_short_rows(input: &Input) -> bool {
    let shape = &input.shape;
    let is_bounded = input.max_distance_squared < f32::MAX || shape.has_query_caps || shape.has_query_ks;
    shape.hides_rows() && shape.k > MODEST_K && (is_bounded || shape.has_spaces || shape.objects <= shape.k)
}

fn with_room_to_grow(len: usize) -> usize {
    (len + len / 8 + 4).next_multiple_of(16).max(MODEST_K)
}
