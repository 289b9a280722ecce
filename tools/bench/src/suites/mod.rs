//! One suite a file, each opening with its cases and targets.

pub mod brute_force;
pub mod counts;
pub mod features;
pub mod fused;
pub mod host;
pub mod memory;
pub mod peers;
pub mod query_now;
pub mod scale;
pub mod server;
pub mod shapes;
pub mod studies;
pub mod submit;
pub mod threads;
pub mod upkeep;
