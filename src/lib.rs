//! The exact k nearest neighbours of up to millions of moving objects, every tick.
//!
//! [`Engine`] is the safe Rust API; [`ffi`] is the C API over it. A crate that depends on this one needs the
//! `[patch.crates-io]` table of its manifest too.
//!
//! ```
//! use knn::{Config, Engine, Points, Tick};
//!
//! let engine = Engine::new(&Config::default())?;
//! let positions = [[0.0f32, 0.0], [3.0, 4.0], [1.0, 0.0]];
//! engine.submit(&Tick::new(2, Points::interleaved(&positions)))?;
//!
//! let results = engine.fetch(None)?;
//! assert_eq!(results.ids()[..2], [2, 1]);
//! assert_eq!(results.distances_squared().unwrap()[..2], [1.0, 25.0]);
//! # Ok::<(), knn::Error>(())
//! ```
#![warn(missing_docs)]

mod backend;
mod cpu;
mod cuda;
mod engine;
mod error;
pub mod ffi;
mod host;
mod interest;
mod memory;
mod simd;
#[cfg(test)]
mod tests;
mod threads;
mod tick;
mod world;

pub use cuda::{DeviceInfo, devices};
pub use engine::{Engine, Lists, Results};
pub use error::{Error, ErrorKind};
pub use tick::{Backend, Config, CpuReason, CudaSearch, InstructionSet, Stats, Threading, WriteStrategy};
pub use tick::{Changes, Found, Points, Queries, Query, Scalar, Tick, Updates};
pub use tick::{MAX_COORDINATE, MAX_K, MAX_OBJECTS, MAX_TH_QUAD, NO_ID};
