//! Buffers that a device copies to and from.

use super::Buffer;
use crate::error::Result;
use bytemuck::Pod;
use std::sync::Arc;

/// Locks pages in place.
pub trait Pinner: Send + Sync {
    /// The pages stay allocated until `unpin` has returned.
    fn pin(&self, pages: &mut [u8]) -> Result<()>;

    /// Any thread may call this, at any time.
    fn unpin(&self, address: usize);
}

/// A staging or result buffer of any type.
pub trait HostArray {
    fn bytes(&mut self) -> &mut [u8];

    /// Pins all the buffer's memory, until it is freed. Does nothing if that has been done.
    fn pin(&mut self, pinner: &Arc<dyn Pinner>) -> Result<()>;
}

impl<T: Pod> HostArray for Buffer<T> {
    fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(self)
    }

    fn pin(&mut self, pinner: &Arc<dyn Pinner>) -> Result<()> {
        if let Some(block) = self.block().filter(|block| block.pinner.is_none()) {
            pinner.pin(block.region.pages())?;
            block.note_used(block.region.len());
            block.pinner = Some(pinner.clone());
        }
        Ok(())
    }
}
