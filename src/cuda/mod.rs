//! The CUDA back end.

mod backend;
mod changes;
mod device;
mod discovery;
mod driver;
mod pipeline;
mod searcher;
mod transfer;
mod workspace;

pub use backend::CudaBackend;
pub use device::DeviceBudget;
pub use discovery::{DeviceInfo, Unavailable, devices, load_driver};
