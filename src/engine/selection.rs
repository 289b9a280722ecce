//! Chooses the back end.

use super::queue::TickQueue;
use super::self_check;
use crate::backend::Search;
use crate::cpu::CpuBackend;
use crate::cuda::{CudaBackend, DeviceBudget, Unavailable, load_driver};
use crate::error::Result;
use crate::host::contain_panic;
use crate::simd::Vectors;
use crate::tick::{Backend, Config, CpuReason, Stats};
use std::sync::Arc;

/// Where ticks are computed now. An engine that has left CUDA never returns to it.
#[derive(Clone)]
pub enum Selected {
    Cuda(Arc<CudaBackend>),
    Cpu(CpuReason, Arc<str>),
}

impl Selected {
    pub fn cpu_because(unavailable: Unavailable) -> Self {
        Self::Cpu(unavailable.reason, unavailable.error.message().into())
    }

    /// What can be decided on the caller's thread. `None` if a device is worth a try.
    pub fn without_a_device(config: &Config) -> Result<Option<Self>> {
        if config.backend == Backend::Cpu {
            return Ok(Some(Self::Cpu(CpuReason::Requested, "the config asks for the CPU".into())));
        }
        load_driver().err().map(|unavailable| Self::instead_of_cuda(config, unavailable)).transpose()
    }

    /// Opens and checks the device, on the thread that will drive it.
    pub fn try_device(config: &Config, vectors: Vectors, budget: Arc<DeviceBudget>, queue: &TickQueue) -> Result<Self> {
        let open = || {
            let mut cuda = CudaBackend::open(config, budget, queue.closed().clone())?;
            self_check::run(&cuda, vectors, config.dimensions())?;
            queue.with_spares(|inputs, rows| cuda.end_self_check(config, inputs, rows))?;
            Ok(Self::Cuda(Arc::new(cuda)))
        };
        let opened = contain_panic(|| Ok(open())).unwrap_or_else(|bug| Err(Unavailable::from(bug)));
        opened.or_else(|unavailable| Self::instead_of_cuda(config, unavailable))
    }

    fn instead_of_cuda(config: &Config, unavailable: Unavailable) -> Result<Self> {
        if config.backend == Backend::Cuda { Err(unavailable.error) } else { Ok(Self::cpu_because(unavailable)) }
    }

    pub fn is_cuda(&self) -> bool {
        matches!(self, Self::Cuda(_))
    }

    pub fn backend<'a>(&'a self, cpu: &'a CpuBackend) -> &'a dyn Search {
        match self {
            Self::Cuda(cuda) => &**cuda,
            Self::Cpu(..) => cpu,
        }
    }

    pub fn describe(&self, stats: &mut Stats) {
        match self {
            Self::Cuda(_) => stats.backend = Backend::Cuda,
            Self::Cpu(reason, text) => {
                (stats.backend, stats.cpu_reason, stats.cpu_reason_text) = (Backend::Cpu, *reason, text.clone());
            }
        }
    }
}

impl Default for Selected {
    /// Stands in before a device has been tried, and after it has been freed.
    fn default() -> Self {
        Self::Cpu(CpuReason::None, Arc::default())
    }
}
