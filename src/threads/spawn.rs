//! The library's own threads, which take neither the caller's floating-point mode nor the host's signals.

use crate::error::{Result, error};
use crate::host::with_default_float_mode;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

/// Fixed, so that no setting of the host's can shrink it.
pub const STACK_BYTES: usize = 2 << 20;

type Body = Box<dyn FnOnce() + Send>;

/// Must be joined before the library is unloaded.
pub struct JoinHandle<T> {
    thread: Thread,
    outcome: Arc<Mutex<Option<T>>>,
}

enum Thread {
    Native(native::Thread),
    #[cfg(test)]
    Checked(shuttle::thread::JoinHandle<()>),
}

/// Linux keeps a name of up to 15 bytes.
pub fn spawn<T: Send + 'static>(name: &str, body: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let outcome = Arc::new(Mutex::new(None));
    let for_thread = outcome.clone();
    let body = Box::new(move || {
        let value = catch_unwind(AssertUnwindSafe(|| with_default_float_mode(body))).ok();
        let _ = for_thread.lock().map(|mut outcome| *outcome = value);
    });
    #[cfg(test)]
    if crate::threads::checked::is_checking() {
        return Ok(JoinHandle { thread: Thread::Checked(shuttle::thread::spawn(body)), outcome });
    }
    let thread = native::start(name, body);
    let thread = thread.map_err(|cause| error!(OutOfMemory, "the system refused a thread: {cause}"))?;
    Ok(JoinHandle { thread: Thread::Native(thread), outcome })
}

impl<T> JoinHandle<T> {
    pub fn join(self) -> Result<T> {
        match self.thread {
            Thread::Native(thread) => native::join(thread),
            #[cfg(test)]
            Thread::Checked(thread) => drop(thread.join()),
        }
        let value = self.outcome.lock().ok().and_then(|mut outcome| outcome.take());
        value.ok_or_else(|| error!(Internal, "a bug in knn-tick: a thread ended without its result"))
    }
}

/// `std::thread` would leave a destructor on the calling thread, which stops an unload, and use up a key for
/// thread-local storage in each load.
#[cfg(target_os = "linux")]
mod native {
    use super::{Body, STACK_BYTES};
    use std::ffi::c_void;
    use std::{io, mem, ptr};

    /// A fault goes to the thread that made it, and a profiler should see every thread.
    const KEPT_SIGNALS: [i32; 8] = [
        libc::SIGSEGV,
        libc::SIGBUS,
        libc::SIGILL,
        libc::SIGFPE,
        libc::SIGTRAP,
        libc::SIGSYS,
        libc::SIGABRT,
        libc::SIGPROF,
    ];

    pub struct Thread(libc::pthread_t);

    // SAFETY: any thread may join another. Only musl's type is a pointer.
    unsafe impl Send for Thread {}
    // SAFETY: a shared reference allows nothing.
    unsafe impl Sync for Thread {}

    struct Start {
        name: [u8; 16],
        body: Body,
    }

    pub fn start(name: &str, body: Body) -> io::Result<Thread> {
        let mut start = Box::new(Start { name: [0; 16], body });
        start.name[..15].iter_mut().zip(name.bytes()).for_each(|(to, byte)| *to = byte);
        let start = Box::into_raw(start);
        // SAFETY: zeros are valid for these C types, and each is set up before it is read. The new thread owns `start`;
        // if there is none, it is still ours.
        unsafe {
            let (mut thread, mut attributes, mut blocked, mut callers) = mem::zeroed();
            libc::pthread_attr_init(&mut attributes);
            libc::pthread_attr_setstacksize(&mut attributes, STACK_BYTES);
            libc::sigfillset(&mut blocked);
            for signal in KEPT_SIGNALS {
                libc::sigdelset(&mut blocked, signal);
            }
            // A thread inherits the mask, so no signal finds it before it could block it.
            libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut callers);
            let code = libc::pthread_create(&mut thread, &attributes, run, start.cast());
            libc::pthread_sigmask(libc::SIG_SETMASK, &callers, ptr::null_mut());
            libc::pthread_attr_destroy(&mut attributes);
            if code != 0 {
                drop(Box::from_raw(start));
                return Err(io::Error::from_raw_os_error(code));
            }
            Ok(Thread(thread))
        }
    }

    pub fn join(thread: Thread) {
        // SAFETY: the thread is joinable, and this consumes the only record of it.
        unsafe { libc::pthread_join(thread.0, ptr::null_mut()) };
    }

    extern "C" fn run(start: *mut c_void) -> *mut c_void {
        // SAFETY: `start` gave up this box.
        let Start { name, body } = *unsafe { Box::from_raw(start.cast()) };
        // SAFETY: the calls concern this thread alone, the name ends in a zero, and a refusal does no harm.
        unsafe {
            libc::prctl(libc::PR_SET_NAME, name.as_ptr());
            // Otherwise the thread that a submit wakes may take the caller's core for a whole time slice.
            if libc::sched_getscheduler(0) == libc::SCHED_OTHER {
                libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_BATCH, &mem::zeroed());
            }
        }
        body();
        ptr::null_mut()
    }
}

#[cfg(not(target_os = "linux"))]
mod native {
    use super::{Body, STACK_BYTES};

    pub type Thread = std::thread::JoinHandle<()>;

    pub fn start(name: &str, body: Body) -> std::io::Result<Thread> {
        std::thread::Builder::new().name(name.to_owned()).stack_size(STACK_BYTES).spawn(body)
    }

    pub fn join(thread: Thread) {
        // The body catches its panics.
        let _ = thread.join();
    }
}
