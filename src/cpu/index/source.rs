//! Objects, subset queries and point queries, seen as one kind of list.

use crate::tick::{Input, NO_ID, PackedPoints, QueryMode, Shape};
use std::ops::Range;

/// A word for each item of a source, or empty.
#[derive(Clone, Copy, Default)]
pub struct Column<'a> {
    values: &'a [u32],
    picks: Option<&'a [u32]>,
}

impl<'a> Column<'a> {
    fn of(values: &'a [u32]) -> Self {
        Self { values, picks: None }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    #[inline(always)]
    pub fn gather(&self, indices: &[u32], out: &mut [u32]) {
        let pairs = out.iter_mut().zip(indices);
        match self.picks {
            None => pairs.for_each(|(out, &index)| *out = self.values[index as usize]),
            Some(picks) => pairs.for_each(|(out, &index)| *out = self.values[picks[index as usize] as usize]),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    axes: [&'a [f32]; 3],
    ids: &'a [u32],
    /// Which of the points are meant, if not all.
    picks: Option<&'a [u32]>,
    /// Without ids, points have none instead of their index.
    anonymous: bool,
    /// Objects that no query's mask matches are left out.
    wanted: Option<(&'a [u32], u32)>,
    /// Points are grouped by these two.
    pub spaces: Column<'a>,
    pub masks: Column<'a>,
    /// Empty where leaving objects out is all the filter that the tick needs.
    pub layers: Column<'a>,
    pub len: usize,
    has_skipped: bool,
}

impl<'a> Source<'a> {
    /// Whether the sorted objects serve as the sorted queries too.
    pub fn objects_are_the_queries(shape: &Shape) -> bool {
        shape.mode == QueryMode::All && !(shape.has_layers || shape.has_query_masks || shape.has_query_spaces)
    }

    fn all_of(points: &'a PackedPoints) -> Self {
        let axes = points.axes.each_ref().map(|axis| &**axis);
        Self {
            axes,
            ids: &points.ids,
            picks: None,
            anonymous: false,
            wanted: None,
            spaces: Column::of(&points.spaces),
            masks: Column::default(),
            layers: Column::default(),
            len: axes[0].len(),
            has_skipped: points.skipped > 0,
        }
    }

    pub fn objects(input: &'a Input) -> Self {
        let layers = &input.objects.layers;
        Self {
            wanted: input.shape.has_layers.then_some((layers, input.mask)),
            layers: if input.shape.has_query_masks { Column::of(layers) } else { Column::default() },
            ..Self::all_of(&input.objects)
        }
    }

    pub fn queries(input: &'a Input) -> Self {
        let mut source = Self::all_of(&input.objects);
        match input.shape.mode {
            QueryMode::All => {}
            QueryMode::Subset => [source.picks, source.spaces.picks] = [Some(&*input.query_indices); 2],
            QueryMode::Points => source = Self { anonymous: true, ..Self::all_of(&input.query_points) },
        }
        if input.shape.has_query_spaces {
            source.spaces = Column::of(&input.query_spaces);
        }
        let masks = Column::of(&input.query_masks);
        Self { masks, len: input.shape.queries, has_skipped: input.skipped_queries > 0, ..source }
    }

    #[inline(always)]
    fn place(&self, index: usize) -> usize {
        self.picks.map_or(index, |picks| picks[index] as usize)
    }

    /// Passes each index in `range` and whether its point is kept.
    #[inline(always)]
    fn judge(&self, range: Range<usize>, mut note: impl FnMut(usize, bool)) {
        match (self.picks, self.wanted) {
            (Some(_), _) => range.for_each(|index| note(index, !self.axes[0][self.place(index)].is_nan())),
            (None, None) => range.clone().zip(&self.axes[0][range]).for_each(|(index, x)| note(index, !x.is_nan())),
            (None, Some((layers, mask))) => {
                for ((index, x), layers) in range.clone().zip(&self.axes[0][range.clone()]).zip(&layers[range]) {
                    note(index, !x.is_nan() & (layers & mask != 0));
                }
            }
        }
    }

    #[inline(always)]
    pub fn count_kept(&self, range: Range<usize>) -> usize {
        if !self.has_skipped && self.wanted.is_none() {
            return range.len();
        }
        let mut count = 0u32;
        self.judge(range, |_, kept| count += u32::from(kept));
        count as usize
    }

    /// Lists the points of `range` that are kept, which `indices` has exactly the room for.
    #[inline(always)]
    pub(super) fn list_kept(&self, range: Range<usize>, indices: &mut [u32]) {
        if indices.len() == range.len() {
            return indices.iter_mut().zip(range.start as u32..).for_each(|(to, index)| *to = index);
        }
        let mut count = 0;
        self.judge(range, |index, kept| {
            if let Some(to) = indices.get_mut(count) {
                *to = index as u32;
            }
            count += usize::from(kept);
        });
    }

    /// `straight` promises that `indices` is that range.
    #[inline(always)]
    pub(super) fn locate<const D: usize>(&self, indices: &[u32], straight: Option<Range<usize>>, to: [&mut [f32]; D]) {
        for (axis, from) in to.into_iter().zip(self.axes) {
            match &straight {
                Some(range) if self.picks.is_none() => axis.copy_from_slice(&from[range.clone()]),
                _ => axis.iter_mut().zip(indices).for_each(|(to, &index)| *to = from[self.place(index as usize)]),
            }
        }
    }

    /// Writes the id of each point.
    #[inline(always)]
    pub fn identify(&self, indices: &[u32], ids: &mut [u32]) {
        match self.picks {
            _ if !self.ids.is_empty() => Column { values: self.ids, picks: self.picks }.gather(indices, ids),
            _ if self.anonymous => ids.fill(NO_ID),
            None => ids.copy_from_slice(indices),
            Some(picks) => Column::of(picks).gather(indices, ids),
        }
    }
}
