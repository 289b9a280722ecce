//! The numbers that bound a tick.

/// Fills a row past its last neighbour. No object may have this id.
pub const NO_ID: u32 = u32::MAX;
/// The largest k.
pub const MAX_K: u32 = 1024;
/// The most objects, and the most queries, in one tick.
pub const MAX_OBJECTS: u32 = 250_000_000;
/// The largest `th_quad`.
pub const MAX_TH_QUAD: u32 = 65_536;
/// The largest magnitude of a coordinate, once the origin is subtracted.
pub const MAX_COORDINATE: f32 = 1e18;
/// The most threads of one engine.
pub const MAX_THREADS: u32 = 1024;
/// The `forget_after_ticks` that keeps every asker.
pub const FORGET_NEVER: u32 = u32::MAX;
/// The most ticks that may be submitted and not yet fetched.
pub const TICKS_IN_FLIGHT: usize = 2;
