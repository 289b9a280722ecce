//! Gives back the memory that holds nothing.

use super::Engine;
use super::submit::Submitter;
use crate::error::Result;
use crate::host;
use crate::memory::{Allocator, Growth};

impl Engine {
    /// Gives back the host memory that earlier, larger ticks took, and what the config reserved.
    ///
    /// The stored world, the batch and the visible sets keep their contents. Results that are still held are freed when
    /// they are dropped. It is [`Busy`](crate::ErrorKind::Busy) while any tick is unfetched.
    pub fn trim_memory(&self) -> Result<()> {
        host::with_default_float_mode(|| {
            let submitter = &mut *self.submitter.lock();
            self.queue.begin_trim(submitter.ticks)?;
            let memory = &mut Allocator::new(&self.budget, Growth::Exact);
            self.free_idle(submitter, memory);
            submitter.index.trim(&submitter.world.objects, memory);
            // Without the memory for a copy, they stay as they are.
            let _optional = submitter.tick_memory.sets.trim(&mut submitter.askers, memory);
            Ok(())
        })
    }

    /// The part that can be done while ticks run.
    pub(super) fn free_idle(&self, submitter: &mut Submitter, memory: &mut Allocator) {
        submitter.tick_memory.free_idle(&self.queue);
        self.index.free_spare_lists();
        self.immediate.free_idle();
        submitter.world.trim(memory);
    }
}
