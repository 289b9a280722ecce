//! What each asker saw when it last asked, as lanes of leaves. A view only saves work: the visible set is the truth.

use super::band::Band;
use super::cover::Ball;
use crate::error::Result;
use crate::memory::{Allocator, Arena, Buffer, DisjointSlice, OpenArena, Span, plain_data};

plain_data! {
    pub struct View {
        /// That of the tree when the view was made. 0: there is none.
        pub epoch: u32,
        span: Span,
        len: u32,
        /// The leaves are its cover. Without one, they are those that held a neighbour.
        pub ball: Ball,
        /// For k, and for `enter_k`.
        pub bands: [Band; 2],
        /// Ticks until a cover is tried again, after one was too large.
        pub pause: u32,
        unused: u32,
    }
}

#[derive(Default)]
pub struct Views {
    /// By the slot of the asker's set.
    views: Buffer<View>,
    words: Buffer<u32>,
    arena: Arena,
    /// The views are of this build of the tree, and of this version of the sets.
    made_for: (u64, u64),
}

impl Views {
    pub fn reserve(slots: usize, k: usize, memory: &mut Allocator) -> Result<Self> {
        // A leaf for each four neighbours, on average. A view for which there is no room is not kept.
        let words = slots.saturating_mul(64 + k / 2);
        memory.reserving(true, |memory| {
            Ok(Self { views: memory.buffer(slots)?, words: memory.buffer(words)?, ..Self::default() })
        })
    }

    /// Forgets the views unless they were made for `state`. Those that `body` leaves are for `next_version`.
    pub fn change<T>(
        &mut self,
        slots: usize,
        (build, version): (u64, u64),
        next_version: u64,
        body: impl FnOnce(&OpenViews) -> Result<T>,
    ) -> Result<T> {
        self.views.note_used(slots);
        if std::mem::take(&mut self.made_for) != (build, version) {
            self.views[..slots].iter_mut().for_each(|view| view.epoch = 0);
        }
        let open = OpenViews { views: DisjointSlice::new(&mut self.views), arena: self.arena.open(&mut self.words) };
        let outcome = body(&open)?;
        self.words.note_used(self.arena.words_used());
        self.made_for = (build, next_version);
        Ok(outcome)
    }
}

/// The views, as the threads of one tick share them.
pub struct OpenViews<'a> {
    views: DisjointSlice<'a, View>,
    arena: OpenArena<'a>,
}

/// A view's leaves in ascending number, and the visible lanes of each.
pub struct Seen<'a> {
    pub leaves: &'a [u32],
    pub lanes: &'a mut [u32],
}

impl<'a> OpenViews<'a> {
    #[inline(always)]
    pub fn address(&self, slot: u32) -> *const View {
        self.views.address(slot as usize)
    }

    #[inline(always)]
    pub fn address_of_leaves(&self, view: &View) -> *const u32 {
        self.arena.words.address(view.span.start())
    }

    /// # Safety
    /// Nothing else uses the slot meanwhile.
    #[inline(always)]
    pub unsafe fn view(&self, slot: u32) -> &'a mut View {
        // SAFETY: the caller's promise is the same.
        unsafe { &mut self.views.part(slot as usize, 1)[0] }
    }

    /// # Safety
    /// `view` is one of these, and nothing else borrows what it saw meanwhile.
    #[inline(always)]
    pub unsafe fn seen(&self, view: &View) -> Seen<'a> {
        let len = if view.epoch == 0 { 0 } else { view.len as usize };
        // SAFETY: the caller's promise is the same.
        let (leaves, lanes) = unsafe { self.arena.words.part(view.span.start(), 2 * len) }.split_at_mut(len);
        Seen { leaves, lanes }
    }

    /// # Safety
    /// As for [`Self::seen`].
    #[inline(always)]
    pub unsafe fn replace(&self, view: &mut View, leaves: &[u32], lanes: &[u32]) {
        // SAFETY: the caller's promise is the same.
        unsafe {
            if !self.arena.fit(&mut view.span, 0, 2 * leaves.len()) {
                view.epoch = 0;
                return;
            }
            view.len = leaves.len() as u32;
            let (to_leaves, to_lanes) =
                self.arena.words.part(view.span.start(), 2 * leaves.len()).split_at_mut(leaves.len());
            to_leaves.copy_from_slice(leaves);
            to_lanes.copy_from_slice(lanes);
        }
    }
}
