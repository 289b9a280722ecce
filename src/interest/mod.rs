//! Who sees whom: each asker's visible set, and the enter and leave lists by which a tick changes it.
//!
//! The host's sets are the truth. They change only in a tick's turn to be delivered: in [`write_lists`] on the CPU, or
//! by [`follow()`] from the lists that a device has written.

mod askers;
mod compare;
mod follow;
mod lists;
mod sets;
mod step;

pub use askers::Askers;
pub use compare::compare;
pub use follow::follow;
pub use lists::{ListScratch, Piece, write_lists};
pub use sets::{Head, OpenSets, Set, Sets, Storage, TickSets};
pub use step::Staying;
