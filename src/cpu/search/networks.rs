//! Batcher's sorting networks, run down a column of vectors: every lane is sorted on its own, with
//! no shuffle and no branch.

use crate::simd::{Simd, vectorized};
use crate::tick::NO_ID;

/// Keys that are sorted in registers at a time.
pub const BLOCK: usize = 16;

/// Vectors that can be compared lane by lane.
pub trait Order: Copy {
    type Simd: Simd;
    type Key: Copy;
    /// Whether keys that differ may still stand for equal distances.
    const IS_ROUGH: bool;

    fn simd(self) -> Self::Simd;
    /// Stands for no object, and is above every key that does.
    fn absent(self) -> Self::Key;
    /// The lower and the higher of each lane.
    fn order(self, a: Self::Key, b: Self::Key) -> (Self::Key, Self::Key);
}

/// The 64-bit keys of [`Simd::zip`].
#[derive(Clone, Copy)]
pub struct Exact<S>(pub S);

impl<S: Simd> Order for Exact<S> {
    type Simd = S;
    type Key = S::Keys;
    const IS_ROUGH: bool = false;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn absent(self) -> S::Keys {
        self.0.splat_key(f32::INFINITY, NO_ID)
    }

    #[inline(always)]
    fn order(self, a: S::Keys, b: S::Keys) -> (S::Keys, S::Keys) {
        (self.0.lower_keys(a, b), self.0.higher_keys(a, b))
    }
}

/// 32-bit keys, twice as many to a vector: a d2 whose lowest bits give way to the object's slot.
#[derive(Clone, Copy)]
pub struct Rough<S>(pub S);

impl<S: Simd> Order for Rough<S> {
    type Simd = S;
    type Key = S::Vector;
    const IS_ROUGH: bool = true;

    #[inline(always)]
    fn simd(self) -> S {
        self.0
    }

    #[inline(always)]
    fn absent(self) -> S::Vector {
        self.0.splat(f32::INFINITY)
    }

    #[inline(always)]
    fn order(self, a: S::Vector, b: S::Vector) -> (S::Vector, S::Vector) {
        (self.0.lower_words(a, b), self.0.higher_words(a, b))
    }
}

/// Pairs of places; the lower key goes to the first.
struct Network {
    pairs: [(usize, usize); 80],
    len: usize,
}

impl Network {
    const EMPTY: Self = Self { pairs: [(0, 0); 80], len: 0 };

    const fn pair(mut self, low: usize, high: usize) -> Self {
        self.pairs[self.len] = (low, high);
        self.len += 1;
        self
    }

    /// The odd-even merge sort of a power of two.
    const fn sort(self, first: usize, len: usize) -> Self {
        if len < 2 { self } else { self.sort(first, len / 2).sort(first + len / 2, len / 2).merge(first, len, 1) }
    }

    const fn merge(mut self, first: usize, len: usize, step: usize) -> Self {
        if 2 * step >= len {
            return self.pair(first, first + step);
        }
        self = self.merge(first, len, 2 * step).merge(first + step, len, 2 * step);
        let mut at = step;
        while at + 2 * step < len {
            self = self.pair(first + at, first + at + step);
            at += 2 * step;
        }
        self
    }

    /// The bitonic merge, which sorts keys that rise and then fall. It takes any length, as if
    /// lower keys stood in front.
    const fn settle(mut self, first: usize, len: usize) -> Self {
        if len < 2 {
            return self;
        }
        let upper = len.next_power_of_two() / 2;
        let mut at = first;
        while at < first + len - upper {
            self = self.pair(at, at + upper);
            at += 1;
        }
        self.settle(first, len - upper).settle(first + len - upper, upper)
    }
}

/// Spells out every pair, so that the keys stay in registers.
macro_rules! apply {
    ($order:ident, $keys:ident, $network:expr) => {
        let network: &Network = const { &$network };
        apply!(@tens $order, $keys, network, 0 10 20 30 40 50 60 70);
    };
    (@tens $order:ident, $keys:ident, $network:ident, $($ten:literal)+) => {
        $(apply!(@ones $order, $keys, $network, $ten, 0 1 2 3 4 5 6 7 8 9);)+
    };
    (@ones $order:ident, $keys:ident, $network:ident, $ten:literal, $($one:literal)+) => {
        $(exchange($order, &mut $keys, $network, $ten + $one);)+
    };
}

#[inline(always)]
fn exchange<O: Order, const N: usize>(order: O, keys: &mut [O::Key; N], network: &Network, pair: usize) {
    if pair < network.len {
        let (low, high) = network.pairs[pair];
        (keys[low], keys[high]) = order.order(keys[low], keys[high]);
    }
}

#[inline(always)]
pub fn sorted<O: Order, const N: usize>(order: O, mut keys: [O::Key; N]) -> [O::Key; N] {
    apply!(order, keys, Network::EMPTY.sort(0, N));
    keys
}

#[inline(always)]
pub fn settled<O: Order, const N: usize>(order: O, mut keys: [O::Key; N]) -> [O::Key; N] {
    apply!(order, keys, Network::EMPTY.settle(0, N));
    keys
}

/// Sorts any number of blocks.
pub fn sort_blocks<O: Order>(order: O, keys: &mut [O::Key]) {
    if let Ok(block) = <&mut [O::Key; BLOCK]>::try_from(&mut *keys) {
        return vectorized!(order.simd(), *block = sorted(order, *block));
    }
    // The upper part falls and then rises, which only a power of two can settle.
    let (lower, upper) = keys.split_at_mut(keys.len() - keys.len().next_power_of_two() / 2);
    sort_blocks(order, lower);
    sort_blocks(order, upper);
    vectorized!(order.simd(), {
        for (low, high) in lower.iter_mut().rev().zip(&mut *upper) {
            (*low, *high) = order.order(*low, *high);
        }
    });
    settle_blocks(order, lower);
    settle_blocks(order, upper);
}

/// [`settled`] for any number of blocks.
pub fn settle_blocks<O: Order>(order: O, keys: &mut [O::Key]) {
    let len = keys.len();
    if !len.is_power_of_two() {
        let upper = len.next_power_of_two() / 2;
        let (front, back) = keys.split_at_mut(upper);
        vectorized!(order.simd(), {
            for (low, high) in front.iter_mut().zip(back) {
                (*low, *high) = order.order(*low, *high);
            }
        });
        let (lower, upper) = keys.split_at_mut(len - upper);
        settle_blocks(order, lower);
        return settle_blocks(order, upper);
    }
    // Stores are the bottleneck, so each pass does several levels of the network.
    let parts = match len / BLOCK {
        1 => split_into::<O, BLOCK>(order, keys),
        2 => split_into::<O, { 2 * BLOCK }>(order, keys),
        4 | 16 => split_into::<O, 4>(order, keys),
        _ => split_into::<O, 8>(order, keys),
    };
    if parts < len {
        keys.chunks_exact_mut(len / parts).for_each(|part| settle_blocks(order, part));
    }
}

/// Runs the levels that leave `N` parts, each below the next. Returns `N`.
fn split_into<O: Order, const N: usize>(order: O, keys: &mut [O::Key]) -> usize {
    let stride = keys.len() / N;
    vectorized!(order.simd(), {
        for first in 0..stride {
            let mut column = [keys[first]; N];
            for (part, key) in column.iter_mut().enumerate() {
                // SAFETY: `first < stride` and `part < N`, so the place is below `N * stride`.
                *key = unsafe { *keys.get_unchecked(first + part * stride) };
            }
            for (part, key) in settled(order, column).iter().enumerate() {
                // SAFETY: as above.
                unsafe { *keys.get_unchecked_mut(first + part * stride) = *key };
            }
        }
    });
    N
}
