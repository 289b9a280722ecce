//! Living inside someone else's process: its floating-point mode, its output, its memory.

mod float_mode;
mod machine;
mod memory_size;
mod panic;
#[cfg(test)]
pub mod trap;

pub use float_mode::with_default_float_mode;
pub use machine::{CORES, Figure, MEMORY};
pub use panic::contain_panic;
