//! A tick's counts and modes, which are known before its arrays are read.

use super::checks::{check_distance, check_lengths, check_limit, count_of};
use super::{Asking, Changes, MAX_K, MAX_OBJECTS, QueryFilters, Tick};
use crate::error::{Error, Result, ensure, error};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum QueryMode {
    #[default]
    All,
    Subset,
    Points,
}

/// What decides the size of a tick's buffers.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub dimensions: usize,
    pub objects: usize,
    pub queries: usize,
    pub k: usize,
    pub mode: QueryMode,
    pub has_ids: bool,
    pub has_query_ids: bool,
    /// No distances are computed.
    pub ids_only: bool,
    pub has_layers: bool,
    pub has_spaces: bool,
    pub has_query_ks: bool,
    pub has_query_caps: bool,
    pub has_query_masks: bool,
    pub has_query_spaces: bool,
    /// The results name each row's asker.
    pub has_askers: bool,
    /// The kept index is searched, so the input has no objects. The queries are points.
    pub is_kept: bool,
    pub changes: Option<ChangeRule>,
}

/// What a changes tick asks for, and the sets that it works on.
#[derive(Clone, Copy, Default)]
pub struct ChangeRule {
    /// From 1 to k.
    pub enter_k: usize,
    /// Infinity: no cap.
    pub enter_distance_squared: f32,
    /// The caller wants no rows.
    pub only: bool,
    /// The caller wants no distances.
    pub ids_only: bool,
    /// Above every slot that the tick uses.
    pub slots: usize,
    /// No visible set is longer than this, before or after the tick.
    pub width: usize,
}

/// Up to this k, room for whole rows, sets and lists costs little, and is mostly used.
pub const MODEST_K: usize = 32;

impl ChangeRule {
    pub fn has_enter_distance(&self) -> bool {
        self.enter_distance_squared < f32::INFINITY
    }

    pub fn needs_no_distances(&self) -> bool {
        (self.only || self.ids_only) && !self.has_enter_distance()
    }
}

impl Shape {
    /// Checks everything that takes no pass over the arrays.
    pub fn of(tick: &Tick, dimensions: usize) -> Result<Self> {
        let k = tick.k;
        ensure!((1..=MAX_K).contains(&k), InvalidArgument, "k is {k}; it must be from 1 to {MAX_K}");
        check_distance("max_distance", tick.max_distance)?;
        for (axis, value) in tick.origin[..dimensions].iter().enumerate() {
            ensure!(value.is_finite(), InvalidArgument, "origin[{axis}] is {value}; it must be finite");
        }
        let objects = count_of("objects", &tick.objects, ("ids", tick.ids), dimensions)?;
        let (mode, queries) = match tick.asking {
            Asking::All => (QueryMode::All, objects),
            Asking::Subset(indices) => {
                check_limit("query_index_count", indices.len(), MAX_OBJECTS)?;
                (QueryMode::Subset, indices.len())
            }
            Asking::Points(points, ids) => {
                (QueryMode::Points, count_of("query_points", &points, ("query_ids", ids), dimensions)?)
            }
            Asking::Issued => return Err(issued_without_world()),
        };
        let changes = tick.changes.map(|changes| rule_of(tick, changes, queries)).transpose()?;
        check_lengths("objects", objects, [("layers", tick.layers), ("spaces", tick.spaces)])?;
        let QueryFilters { ks, max_distances, masks, spaces } = tick.filters;
        check_lengths(
            "queries",
            queries,
            [
                ("query_ks", ks),
                ("query_max_distances", max_distances),
                ("query_masks", masks),
                ("query_spaces", spaces),
            ],
        )?;
        Ok(Self {
            dimensions,
            objects,
            queries,
            k: k as usize,
            mode,
            has_ids: tick.ids.is_some(),
            has_query_ids: matches!(tick.asking, Asking::Points(_, Some(_))),
            ids_only: changes.map_or(tick.ids_only, |rule| rule.needs_no_distances()),
            has_layers: tick.layers.is_some(),
            has_spaces: tick.spaces.is_some(),
            has_query_ks: ks.is_some(),
            has_query_caps: max_distances.is_some(),
            has_query_masks: masks.is_some(),
            has_query_spaces: spaces.is_some(),
            has_askers: changes.is_some(),
            is_kept: false,
            changes,
        })
    }

    /// The caller wants the lists alone.
    pub fn hides_rows(&self) -> bool {
        self.changes.is_some_and(|rule| rule.only)
    }

    /// A stored-world tick, as the kept index answers it.
    pub fn for_kept_index(self) -> Self {
        let has_query_spaces = self.has_query_spaces || self.has_spaces;
        Self { is_kept: true, mode: QueryMode::Points, has_query_ids: true, has_query_spaces, ..self }
    }
}

pub fn issued_without_world() -> Error {
    error!(InvalidArgument, "query_mode is 3 (KNN_QUERY_ISSUED), which needs KNN_TICK_STORED_WORLD")
}

/// Submit fills in the size of the sets.
fn rule_of(tick: &Tick, Changes { enter_k, enter_distance, only, .. }: Changes, queries: usize) -> Result<ChangeRule> {
    ensure!(enter_k <= tick.k, InvalidArgument, "enter_k is {enter_k}, but k is {}", tick.k);
    check_distance("enter_distance", enter_distance)?;
    ensure!(
        queries == 0 || !matches!(tick.asking, Asking::Points(_, None)),
        InvalidArgument,
        "query_ids is null, but KNN_TICK_CHANGES needs to know who asks from each query point"
    );
    Ok(ChangeRule {
        enter_k: if enter_k == 0 { tick.k } else { enter_k } as usize,
        enter_distance_squared: if enter_distance == 0.0 { f32::INFINITY } else { enter_distance * enter_distance },
        only,
        ids_only: tick.ids_only,
        ..ChangeRule::default()
    })
}
