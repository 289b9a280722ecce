//! The index: a quadtree that is kept between ticks, and each tick's objects and leaves in it.

use super::launch::kernel;
use super::layout::{
    Contents, Count, Counters, Index, JOINED_HEIGHTS, Joining, LEAF_LANES, Quadrant, Source, SpaceCodes, Splitting,
    State,
};
use super::node::Node;
use super::ordering::{SortedPoints, Sorters};
use super::plan::Plan;
use crate::cuda::device::{Compute, DeviceArray, DeviceMemory, Ptr};
use crate::error::Result;
use crate::tick::Shape;
use std::mem::offset_of;

#[derive(Default)]
pub struct Quadtree {
    // These three are kept. Their sizes depend on the plan alone, so they never grow while it holds.
    state: DeviceArray<State>,
    z_map: DeviceArray<u32>,
    cell_codes: DeviceArray<u32>,

    quadrants: [DeviceArray<Quadrant>; 2],
    objects: SortedPoints,
    cell_objects: DeviceArray<u32>,
    cell_leaves: DeviceArray<u32>,
    leaf_objects: DeviceArray<u32>,
    leaf_cells: DeviceArray<u32>,
    nodes: DeviceArray<Node>,
    contents: DeviceArray<Contents>,
}

/// One tick's objects, on their way into the index.
pub struct Arrival {
    pub plan: Plan,
    pub source: Source,
    /// Without the skipped ones, and at least 1.
    pub valid: usize,
    pub counters: Ptr<Counters>,
    pub rebuild: bool,
    /// The lowest and the highest space; `None` where every object matches every query.
    pub filtered: Option<[u32; 2]>,
}

impl Quadtree {
    pub fn fit(&mut self, plan: &Plan, shape: &Shape, memory: &mut DeviceMemory) -> Result<()> {
        let (cells, leaves) = (plan.most_cells(), plan.most_leaves(shape.objects));
        memory.fit(&mut self.state, 1)?;
        memory.fit(&mut self.z_map, plan.quadrants_at(plan.l_max))?;
        for by_cell in [&mut self.cell_codes, &mut self.cell_objects, &mut self.cell_leaves] {
            memory.fit(by_cell, cells + 1)?;
        }
        self.quadrants.iter_mut().try_for_each(|level| memory.fit(level, plan.most_splits(plan.l_max)))?;
        self.objects.fit(shape.objects, shape, shape.has_layers, memory)?;
        memory.fit(&mut self.leaf_objects, leaves + 1)?;
        memory.fit(&mut self.leaf_cells, leaves)?;
        memory.fit(&mut self.contents, 2 * leaves.next_power_of_two())?;
        memory.fit(&mut self.nodes, 2 * leaves.next_power_of_two())
    }

    /// Queues all the work, and never waits for the device.
    pub fn fill(&self, compute: &mut Compute, sorters: &Sorters, arrival: &Arrival) -> Result<Index> {
        let &Arrival { ref plan, source, valid, counters, rebuild, filtered } = arrival;
        let (dimensions, leaves) = (plan.dimensions, plan.most_leaves(valid));
        let index = Index {
            state: self.state.ptr(),
            objects: self.objects.describe(&source),
            z_map: self.z_map.ptr(),
            cell_codes: self.cell_codes.ptr(),
            cell_objects: self.cell_objects.ptr(),
            cell_leaves: self.cell_leaves.ptr(),
            leaf_objects: self.leaf_objects.ptr(),
            leaf_cells: self.leaf_cells.ptr(),
            nodes: self.nodes.ptr(),
            contents: self.contents.ptr_if(filtered.is_some()),
            space_codes: space_codes(plan, filtered.unwrap_or_default()),
            leaf_capacity: leaves.next_power_of_two() as u32,
            object_count: valid as u32,
            th_quad: plan.th_quad as u32,
            l_max: plan.l_max,
            levels: plan.levels,
        };
        let ordering = sorters.ordering(index, source, index.objects, counters);
        if rebuild {
            compute.fill(index.state.address(), 0, size_of::<State>() / size_of::<u32>())?;
            compute.run_items(kernel!("measure_bounds", dimensions), source.count as usize / 4, &ordering)?;
            compute.launch(kernel!("lay_grid", dimensions), 1, 1, &index)?;
        }
        let codes = sorters.order(compute, dimensions, ordering)?;

        let [parents, children] = self.quadrants.each_ref().map(DeviceArray::ptr);
        let splitting = Splitting { index, codes, parents, children, cells: sorters.short.input(), level: 0 };
        let cell_count = Count::at_most(plan.most_cells(), index.state.field(offset_of!(State, cell_count)));
        if rebuild {
            build(compute, sorters, plan, splitting, cell_count)?;
        }
        compute.run_items(kernel!("count_leaves", dimensions), plan.most_cells(), &splitting)?;
        compute.sum_rows(index.cell_leaves, 1, cell_count)?;
        compute.run_items(kernel!("make_leaves", dimensions), leaves * LEAF_LANES as usize, &index)?;
        for height in (0..index.leaf_capacity.ilog2()).step_by(JOINED_HEIGHTS as usize) {
            compute.run_threads("join_boxes", leaves.div_ceil(2 << height), &Joining { index, height })?;
        }
        Ok(index)
    }
}

fn space_codes(plan: &Plan, [lowest, highest]: [u32; 2]) -> SpaceCodes {
    let (needed, dimensions) = (u32::BITS - (highest - lowest).leading_zeros(), plan.dimensions as u32);
    let bits = needed.div_ceil(dimensions).min(plan.levels) * dimensions;
    SpaceCodes { lowest, shift: needed.saturating_sub(bits), bits }
}

fn build(compute: &mut Compute, sorters: &Sorters, plan: &Plan, mut step: Splitting, cell_count: Count) -> Result<()> {
    let mut most_children = 1;
    for level in (0..=plan.l_max).take_while(|&level| level == 0 || plan.most_splits(0) > 0) {
        compute.run_threads(
            kernel!("split_quadrants", plan.dimensions),
            most_children,
            &Splitting { level, ..step },
        )?;
        (step.parents, step.children) = (step.children, step.parents);
        most_children = plan.most_splits(level) * plan.quadrants_at(1);
    }
    let quadrants = plan.quadrants_at(plan.l_max);
    (step.cells, _) = sorters.short.run(compute, cell_count, quadrants as u32)?;
    compute.run_items(kernel!("map_cells", plan.dimensions), quadrants, &step)
}
