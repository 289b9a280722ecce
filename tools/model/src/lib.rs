//! Checks a whole handle against a naive twin.
//!
//! A [`Source`] of choices becomes a [`Script`] of calls, good and bad. [`compare`] makes each call on a [`Library`]
//! handle, through the C API, and on a [`Model`], which shares no code with the library. All that comes back must
//! agree, bit for bit.

mod answer;
mod call;
mod compare;
mod draw;
mod library;
mod misuse;
mod model;
mod source;

pub use answer::{Answer, Events, Found, Row};
pub use call::{Call, Issue, Now, Points, Queries, QueryFilters, Script, Tick, Update};
pub use compare::{Tally, check, compare, create};
pub use draw::{Sizes, any_config};
pub use library::{Library, Refusal};
pub use misuse::Misuse;
pub use model::{Census, Model};
pub use source::{Bytes, Seeded, Source};
