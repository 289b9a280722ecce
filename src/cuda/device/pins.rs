//! Pins the engine's buffers, and unpins each before it is freed.
//!
//! The caller's threads free buffers too, and must not be given a context, so a thread of ours unpins for them.

use super::Gpu;
use crate::cuda::driver::call_raw;
use crate::error::Result;
use crate::memory::{HostArray, Pinner};
use crate::threads;
use crate::threads::{Condvar, JoinHandle, Mutex};
use cust::sys;
use std::sync::Arc;

#[derive(Default)]
struct State {
    pins: Vec<Pin>,
    closed: bool,
}

struct Pin {
    address: usize,
    /// The bytes from there that a forked child does not get.
    withheld: usize,
    wanted: bool,
}

/// Pins what the host writes and the device reads.
///
/// Where a fork makes pinned pages copy-on-write, as under WSL and before Linux 5.9, the parent's next write would move
/// it to a new page, and leave the device reading the old one. So a child gets zeros in place of these.
struct Sources(Arc<Shared>);

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

/// Dropping this unpins everything, so buffers may outlive it.
pub struct Pins {
    shared: Arc<Shared>,
    sources: Arc<dyn Pinner>,
    unpinner: Option<JoinHandle<()>>,
}

impl Pins {
    pub fn new(gpu: &Arc<Gpu>) -> Result<Self> {
        let shared = Arc::<Shared>::default();
        let (for_thread, gpu) = (shared.clone(), gpu.clone());
        let unpinner = threads::spawn("knn-tick-unpin", move || for_thread.serve(&gpu))?;
        Ok(Self { sources: Arc::new(Sources(shared.clone())), shared, unpinner: Some(unpinner) })
    }

    pub fn pin_for_upload<'a>(&self, arrays: impl IntoIterator<Item = &'a mut dyn HostArray>) -> Result<()> {
        arrays.into_iter().try_for_each(|array| array.pin(&self.sources))
    }

    pub fn pin_for_download<'a>(&self, arrays: impl IntoIterator<Item = &'a mut dyn HostArray>) -> Result<()> {
        let pinner: Arc<dyn Pinner> = self.shared.clone();
        arrays.into_iter().try_for_each(|array| array.pin(&pinner))
    }
}

impl Drop for Pins {
    fn drop(&mut self) {
        self.shared.state.lock().closed = true;
        self.shared.changed.notify_all();
        if let Some(unpinner) = self.unpinner.take() {
            // It has nothing to report.
            let _ = unpinner.join();
        }
    }
}

impl Shared {
    fn serve(&self, gpu: &Gpu) {
        gpu.enter_to_release();
        let mut state = self.state.lock();
        loop {
            let closed = state.closed;
            for pin in state.pins.extract_if(.., |pin| closed || !pin.wanted) {
                // SAFETY: the pages are still allocated, and no copy uses them. Only a dead context refuses.
                let _ = call_raw(|| unsafe { sys::cuMemHostUnregister(pin.address as *mut _) });
                wipe_on_fork(pin.address, pin.withheld, false);
            }
            self.changed.notify_all();
            if closed {
                return;
            }
            self.changed.wait(&mut state);
        }
    }

    fn register(&self, pages: &mut [u8], withheld: usize) -> Result<()> {
        let address = pages.as_mut_ptr() as usize;
        wipe_on_fork(address, withheld, true);
        // SAFETY: the pages stay allocated until they are unpinned.
        call_raw(|| unsafe { sys::cuMemHostRegister_v2(address as *mut _, pages.len(), 0) })
            .inspect_err(|_| wipe_on_fork(address, withheld, false))?;
        self.state.lock().pins.push(Pin { address, withheld, wanted: true });
        Ok(())
    }
}

impl Pinner for Sources {
    fn pin(&self, pages: &mut [u8]) -> Result<()> {
        self.0.register(pages, pages.len())
    }

    fn unpin(&self, address: usize) {
        self.0.unpin(address);
    }
}

impl Pinner for Shared {
    fn pin(&self, pages: &mut [u8]) -> Result<()> {
        self.register(pages, 0)
    }

    fn unpin(&self, address: usize) {
        let mut state = self.state.lock();
        while let Some(pin) = state.pins.iter_mut().find(|pin| pin.address == address) {
            if std::mem::take(&mut pin.wanted) {
                self.changed.notify_all();
            }
            self.changed.wait(&mut state);
        }
    }
}

#[cfg(target_os = "linux")]
fn wipe_on_fork(address: usize, len: usize, wipes: bool) {
    if len > 0 {
        let advice = if wipes { libc::MADV_WIPEONFORK } else { libc::MADV_KEEPONFORK };
        // SAFETY: these are whole pages of one buffer, which a child never uses. A refusal changes nothing.
        unsafe { libc::madvise(address as *mut _, len, advice) };
    }
}

#[cfg(not(target_os = "linux"))]
fn wipe_on_fork(_address: usize, _len: usize, _wipes: bool) {}
