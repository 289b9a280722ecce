//! Which devices there are, and whether the kernels can run on them.

use super::driver::{self, DriverError, call};
use crate::error::{Error, Result, ensure, error};
use crate::tick::CpuReason;
use crate::{host, threads};
use cust::device::{Device, DeviceAttribute};
use cust::{CudaApiVersion, CudaFlags};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// What the kernels are compiled for, and by.
const OLDEST_COMPUTE_CAPABILITY: (u32, u32) = (6, 0);
const OLDEST_DRIVER: (i32, i32) = (12, 0);

const COMPUTE_MODE_PROHIBITED: u32 = 2;

/// One CUDA device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// The driver's name for it.
    pub name: String,
    /// All of its memory, free or not.
    pub memory_bytes: u64,
    /// Major and minor.
    pub compute_capability: (u32, u32),
    /// `None` if the device and its driver meet the library's needs.
    pub unusable_reason: Option<String>,
}

/// Why CUDA cannot be had, or no longer.
pub struct Unavailable {
    pub reason: CpuReason,
    pub error: Error,
}

impl From<Error> for Unavailable {
    fn from(error: Error) -> Self {
        let reason = if error.is_shortage() { CpuReason::DeviceMemory } else { CpuReason::DeviceError };
        Self { reason, error }
    }
}

/// The CUDA devices, in the order that [`Config::device`](crate::Config::device) counts them. With no driver or no
/// device, the error is of the kind `NoDevice` and says which.
///
/// It starts the driver, on a thread of its own. A child process cannot use the driver after a fork.
pub fn devices() -> Result<Vec<DeviceInfo>> {
    load_driver().map_err(|unavailable| unavailable.error)?;
    let list = || {
        let count = start_driver().map_err(|unavailable| unavailable.error)?;
        (0..count).map(|index| describe(index).map(|(_, info, _)| info)).collect()
    };
    threads::spawn("knn-tick-list", move || host::contain_panic(list))?.join()?
}

/// The device of that index, if it is usable.
pub fn choose(index: u32) -> std::result::Result<Device, Unavailable> {
    let count = start_driver()?;
    if index >= count {
        let error = error!(NoDevice, "device is {index}, but the CUDA device count is {count}");
        return Err(Unavailable { reason: CpuReason::NoDevice, error });
    }
    let (device, _, unavailable) = describe(index)?;
    unavailable.map_or(Ok(device), Err)
}

/// Comes first on the caller's thread. In a library's constructor that thread holds the loader's lock, for which one
/// of ours would wait for ever.
pub fn load_driver() -> std::result::Result<(), Unavailable> {
    let loaded = host::with_default_float_mode(driver::load).and_then(|()| claim_driver());
    loaded.map_err(|error| Unavailable { reason: CpuReason::NoDriver, error })
}

/// In a child, any call to a driver that its parent started is undefined.
fn claim_driver() -> Result<()> {
    static OWNER: AtomicU32 = AtomicU32::new(0);
    let process = std::process::id();
    let owner = OWNER.compare_exchange(0, process, Relaxed, Relaxed).err().unwrap_or(process);
    ensure!(owner == process, NoDevice, "the CUDA driver was started before a fork, and cannot be used in the child");
    Ok(())
}

/// Returns the number of devices, which is not 0. [`load_driver`] has succeeded.
fn start_driver() -> std::result::Result<u32, Unavailable> {
    let counted = call(|| cust::init(CudaFlags::empty()).and_then(|()| Device::num_devices()));
    let (reason, error) = match counted {
        Ok(0) => (CpuReason::NoDevice, error!(NoDevice, "the CUDA driver finds no device")),
        Ok(count) => return Ok(count),
        Err(DriverError { code, error }) => {
            let reason = match code {
                // A toolkit's stub in the driver's place.
                Some(34) => CpuReason::NoDriver,
                // A function is missing, or the driver's two halves do not match.
                None | Some(803 | 804) => CpuReason::OldDriver,
                Some(100) => CpuReason::NoDevice,
                Some(_) => CpuReason::DeviceError,
            };
            (reason, error!(NoDevice, "{error}"))
        }
    };
    Err(Unavailable { reason, error })
}

fn describe(index: u32) -> Result<(Device, DeviceInfo, Option<Unavailable>)> {
    let device = call(|| Device::get_device(index))?;
    let attribute = |attribute| call(|| device.get_attribute(attribute)).map(|value| value as u32);
    let name = call(|| device.name())?;
    let version = call(CudaApiVersion::get)?;
    let driver = (version.major(), version.minor());
    let compute_capability =
        (attribute(DeviceAttribute::ComputeCapabilityMajor)?, attribute(DeviceAttribute::ComputeCapabilityMinor)?);

    let unavailable = if driver < OLDEST_DRIVER {
        let ((major, minor), (oldest_major, oldest_minor)) = (driver, OLDEST_DRIVER);
        let error = error!(
            NoDevice,
            "the driver is for CUDA {major}.{minor}; {oldest_major}.{oldest_minor} or later is needed"
        );
        Some(Unavailable { reason: CpuReason::OldDriver, error })
    } else if compute_capability < OLDEST_COMPUTE_CAPABILITY {
        let ((major, minor), (oldest, _)) = (compute_capability, OLDEST_COMPUTE_CAPABILITY);
        let error = error!(NoDevice, "{name} has compute capability {major}.{minor}; {oldest}.0 or later is needed");
        Some(Unavailable { reason: CpuReason::NoDevice, error })
    } else if attribute(DeviceAttribute::ComputeMode)? == COMPUTE_MODE_PROHIBITED {
        let error = error!(NoDevice, "the compute mode of {name} prohibits its use");
        Some(Unavailable { reason: CpuReason::NoDevice, error })
    } else {
        None
    };
    let memory_bytes = call(|| device.total_memory())? as u64;
    let unusable_reason = unavailable.as_ref().map(|unavailable| unavailable.error.to_string());
    Ok((device, DeviceInfo { name, memory_bytes, compute_capability, unusable_reason }, unavailable))
}
