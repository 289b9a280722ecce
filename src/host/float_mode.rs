//! Game engines switch on flush-to-zero, and some unmask exceptions. Neither may change a result.

/// Runs `body` with IEEE defaults, then restores the thread's mode and status flags.
pub fn with_default_float_mode<R>(body: impl FnOnce() -> R) -> R {
    struct Restore(arch::Mode);

    impl Drop for Restore {
        fn drop(&mut self) {
            // Setting the mode costs as much as a small query, and reading it little.
            if arch::get() != self.0 {
                arch::set(self.0);
            }
        }
    }

    // The compiler assumes one mode, and would move inlined arithmetic across the switch.
    #[inline(never)]
    fn opaque<R>(body: impl FnOnce() -> R) -> R {
        std::hint::black_box(std::hint::black_box(body)())
    }

    let restore = Restore(arch::get());
    if !arch::acts_as_default(restore.0) {
        arch::set(arch::DEFAULT);
    }
    opaque(body)
}

#[cfg(target_arch = "x86_64")]
mod arch {
    use std::arch::asm;

    pub type Mode = u32;
    pub const DEFAULT: Mode = 0x1F80;
    const STATUS_FLAGS: Mode = 0x3F;

    pub fn acts_as_default(mode: Mode) -> bool {
        mode & !STATUS_FLAGS == DEFAULT
    }

    pub fn get() -> Mode {
        let mut mode = 0;
        // SAFETY: writes the four bytes of `mode`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack)) };
        mode
    }

    pub fn set(mode: Mode) {
        // SAFETY: `mode` is the default that Rust assumes, or the one that the host called with.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const mode, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod arch {
    use std::arch::asm;

    pub type Mode = (u64, u64);
    pub const DEFAULT: Mode = (0, 0);

    pub fn acts_as_default((control, _): Mode) -> bool {
        control == DEFAULT.0
    }

    pub fn get() -> Mode {
        let (control, status);
        // SAFETY: only reads two registers that user code may read.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        (control, status)
    }

    pub fn set((control, status): Mode) {
        // SAFETY: the mode is the default that Rust assumes, or the one that the host called with.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

/// Other processors are assumed to stay in their default mode.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod arch {
    #[derive(Clone, Copy, PartialEq)]
    pub struct Mode;
    pub const DEFAULT: Mode = Mode;

    pub fn acts_as_default(_: Mode) -> bool {
        true
    }

    pub fn get() -> Mode {
        Mode
    }

    pub fn set(_: Mode) {}
}
