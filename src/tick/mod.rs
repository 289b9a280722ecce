//! Plain data: a tick as the caller gives it and as a back end reads it, its results, the config and the limits.

pub mod checks;
mod config;
mod given;
mod input;
mod limits;
mod object;
mod query;
mod rows;
mod shape;
pub mod staging;
mod stats;
mod updates;

pub use config::{Backend, Config, CpuReason, CudaSearch, InstructionSet, Threading, WriteStrategy};
pub(crate) use given::{Asking, QueryFilters};
pub use given::{Changes, Points, Scalar, Tick};
pub use input::{Input, NO_SLOT, PackedPoints, SetSlots};
pub use limits::*;
pub use object::{MoveList, Object, SlotChange};
pub use query::{Found, Query};
pub use rows::{Lists, Rows};
pub use shape::{ChangeRule, MODEST_K, QueryMode, Shape};
pub use stats::{Stats, nanoseconds_since};
pub use updates::{Queries, Updates};
