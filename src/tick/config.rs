//! What is fixed for the life of an engine.

use super::checks::check_limit;
use super::{MAX_K, MAX_OBJECTS, MAX_TH_QUAD, MAX_THREADS};
use crate::error::{Error, Result, ensure, error};
use crate::simd::Vectors;
use std::{fmt, str::FromStr};

/// Declares an option's values once: in Rust, in C and as text.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident, $field:literal {
        $($(#[$variant_doc:meta])* $variant:ident = $code:literal, $text:literal;)+
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u32)]
        pub enum $name {
            $($(#[$variant_doc])* $variant = $code,)+
        }

        impl $name {
            const ALL: &[Self] = &[$(Self::$variant),+];

            pub(crate) fn from_code(code: u32) -> Result<Self> {
                let found = Self::ALL.iter().copied().find(|&value| value as u32 == code);
                found.ok_or_else(|| error!(InvalidArgument, "{} is {code}, which is unknown", $field))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $text),+ })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                $(if text.eq_ignore_ascii_case($text) { return Ok(Self::$variant); })+
                Err(error!(InvalidArgument, "{} is {text:?}; choose from {:?}", $field, [$($text),+]))
            }
        }
    };
}

choice! {
    /// Where ticks are computed. Every back end gives the same bits.
    Backend, "backend" {
        /// CUDA where it works, else the CPU.
        #[default]
        Auto = 0, "auto";
        /// The CPU.
        Cpu = 1, "cpu";
        /// CUDA, or an error.
        Cuda = 2, "cuda";
    }
}

choice! {
    /// The CPU's vector code. Every instruction set gives the same bits.
    InstructionSet, "instruction_set" {
        /// The fastest that this processor has.
        #[default]
        Auto = 0, "auto";
        /// Runs anywhere.
        Portable = 1, "portable";
        /// x86-64 with AVX2.
        Avx2 = 2, "avx2";
        /// x86-64 with AVX-512 F, BW, DQ and VL.
        Avx512 = 3, "avx512";
        /// ARM64.
        Neon = 4, "neon";
    }
}

choice! {
    /// Whose threads do the CPU's work. The bits are the same.
    Threading, "threading" {
        /// The engine starts its own.
        #[default]
        Own = 0, "own";
        /// Those that call [`Engine::work`](crate::Engine::work), or wait in a fetch. An engine on CUDA still starts
        /// the two that drive the device.
        Host = 1, "host";
    }
}

choice! {
    /// How a CUDA device searches its index. Every search gives the same bits.
    CudaSearch, "cuda_search" {
        /// Fused, unless the config sets a write strategy.
        #[default]
        Auto = 0, "auto";
        /// One launch finishes the rows.
        Fused = 1, "fused";
        /// That of Lettich, Orlando and Silvestri, which returns to the host in each iteration.
        Iterative = 2, "iterative";
    }
}

choice! {
    /// How CUDA's iterative search writes its lists of neighbours. Every strategy gives the same bits.
    WriteStrategy, "write_strategy" {
        /// Cached below k = 32, and coalesced from there.
        #[default]
        Auto = 0, "auto";
        /// Each thread writes its own list, through the cache.
        Cached = 1, "cached";
        /// A warp writes one list at a time.
        Coalesced = 2, "coalesced";
    }
}

/// Why an engine computes on the CPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(u32)]
pub enum CpuReason {
    /// It does not: it is on CUDA.
    #[default]
    None = 0,
    /// The config asked for the CPU.
    Requested = 1,
    /// No CUDA driver is installed.
    NoDriver = 2,
    /// The driver is too old.
    OldDriver = 3,
    /// The chosen device is missing, or cannot run the kernels.
    NoDevice = 4,
    /// The device's rows or lists in the self-check were not the CPU's.
    SelfCheck = 5,
    /// A call to the driver failed.
    DeviceError = 6,
    /// The device's memory, or the limit on it, was too small.
    DeviceMemory = 7,
}

impl InstructionSet {
    /// Those that this processor runs, slowest first, without `Auto`.
    pub fn available() -> impl Iterator<Item = Self> {
        let runs = |&set: &Self| set != Self::Auto && set.vectors().is_some();
        Self::ALL.iter().copied().filter(runs)
    }

    /// `None` if this processor lacks the set.
    pub(crate) fn vectors(self) -> Option<Vectors> {
        Vectors::available().find(|&vectors| self == Self::Auto || self == Self::of(vectors))
    }

    pub(crate) fn of(vectors: Vectors) -> Self {
        match vectors {
            Vectors::Portable(_) => Self::Portable,
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx2(_) => Self::Avx2,
            #[cfg(target_arch = "x86_64")]
            Vectors::Avx512(_) => Self::Avx512,
            #[cfg(target_arch = "aarch64")]
            Vectors::Neon(_) => Self::Neon,
        }
    }
}

/// How to make an [`Engine`](crate::Engine). Zero always means the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// Where ticks are computed.
    pub backend: Backend,
    /// 2 (the default) or 3.
    pub dimensions: u32,
    /// CPU worker threads; by default one for each core that this process may use.
    pub threads: u32,
    /// Forces the CPU's vector code.
    pub instruction_set: InstructionSet,
    /// Allocates for this many objects at once, so that ticks up to this size allocate nothing.
    pub reserve_objects: u32,
    /// The same for subset or point queries; by default every object asks.
    pub reserve_queries: u32,
    /// The k to reserve rows for; by default rows are allocated on first use.
    pub reserve_k: u32,
    /// The most that the engine may hold; by default half of the machine's or its cgroup's memory.
    pub memory_limit_bytes: u64,
    /// The CUDA device, by its place in [`devices`](crate::devices).
    pub device: u32,
    /// CUDA: a leaf with more objects than this is split. The default is 128 for the fused search. For the
    /// iterative one it is 192 below k = 32, 12 k up to k = 128, and 2,048 above.
    pub th_quad: u32,
    /// CUDA: the index is rebuilt when a tick's work for each query passes the least since the last build by this
    /// factor, which is at least 1. The default is 1.5.
    pub rebuild_factor: f32,
    /// CUDA: how the iterative search writes its lists of neighbours. Setting it selects that search, and is an error
    /// beside [`CudaSearch::Fused`].
    pub write_strategy: WriteStrategy,
    /// The most device memory that the engine's buffers may take; never more than seven eighths of what is free.
    pub device_memory_limit_bytes: u64,
    /// CUDA: how the index is searched.
    pub cuda_search: CudaSearch,
    /// Whose threads do the CPU's work. With the host's, `threads` is the most that work at once.
    pub threading: Threading,
}

impl Config {
    pub(crate) fn dimensions(&self) -> usize {
        self.dimensions.max(2) as usize
    }

    pub(crate) fn is_fused(&self) -> bool {
        self.cuda_search != CudaSearch::Iterative && self.write_strategy == WriteStrategy::Auto
    }

    pub(crate) fn check(&self) -> Result<()> {
        let dimensions = self.dimensions;
        ensure!(matches!(dimensions, 0 | 2 | 3), InvalidArgument, "dimensions is {dimensions}; it must be 2 or 3");
        check_limit("threads", self.threads as usize, MAX_THREADS)?;
        check_limit("reserve_objects", self.reserve_objects as usize, MAX_OBJECTS)?;
        check_limit("reserve_queries", self.reserve_queries as usize, MAX_OBJECTS)?;
        let k = self.reserve_k;
        ensure!(k <= MAX_K, InvalidArgument, "reserve_k is {k}; it must be at most {MAX_K}");
        let (th_quad, factor) = (self.th_quad, self.rebuild_factor);
        ensure!(th_quad <= MAX_TH_QUAD, InvalidArgument, "th_quad is {th_quad}; it must be at most {MAX_TH_QUAD}");
        // By its bits, as the caller's floating-point mode may take a tiny number for zero.
        ensure!(
            factor.abs().to_bits() == 0 || factor >= 1.0,
            InvalidArgument,
            "rebuild_factor is {factor:?}; it must be at least 1, or 0 for the default"
        );
        let writes = self.write_strategy;
        ensure!(
            self.cuda_search != CudaSearch::Fused || writes == WriteStrategy::Auto,
            InvalidArgument,
            "write_strategy is {writes}, but cuda_search is fused; only the iterative search has a write strategy"
        );
        Ok(())
    }
}
