//! Turns each call's outcome into a status and this thread's message.

use super::*;
use crate::error::{ErrorKind, MESSAGE_CAPACITY, Result};
use crate::host::contain_panic;
use std::cell::RefCell;
use std::ffi::CStr;

thread_local! {
    // A plain array needs no destructor, which would outlive an unloaded library.
    static LAST_ERROR: RefCell<[u8; MESSAGE_CAPACITY + 1]> = const { RefCell::new([0; MESSAGE_CAPACITY + 1]) };
}

const FAILURES: [(ErrorKind, knn_status, &CStr); 10] = [
    (ErrorKind::NotReady, KNN_NOT_READY, c"KNN_NOT_READY"),
    (ErrorKind::Busy, KNN_BUSY, c"KNN_BUSY"),
    (ErrorKind::NoTick, KNN_NO_TICK, c"KNN_NO_TICK"),
    (ErrorKind::InvalidArgument, KNN_ERROR_INVALID_ARGUMENT, c"KNN_ERROR_INVALID_ARGUMENT"),
    (ErrorKind::InvalidHandle, KNN_ERROR_INVALID_HANDLE, c"KNN_ERROR_INVALID_HANDLE"),
    (ErrorKind::Limit, KNN_ERROR_LIMIT, c"KNN_ERROR_LIMIT"),
    (ErrorKind::OutOfMemory, KNN_ERROR_OUT_OF_MEMORY, c"KNN_ERROR_OUT_OF_MEMORY"),
    (ErrorKind::NoDevice, KNN_ERROR_NO_DEVICE, c"KNN_ERROR_NO_DEVICE"),
    (ErrorKind::Device, KNN_ERROR_DEVICE, c"KNN_ERROR_DEVICE"),
    (ErrorKind::Internal, KNN_ERROR_INTERNAL, c"KNN_ERROR_INTERNAL"),
];

/// The body of every exported function that can fail.
pub fn report(body: impl FnOnce() -> Result<()>) -> knn_status {
    let Err(error) = contain_panic(body) else { return KNN_OK };
    LAST_ERROR.with_borrow_mut(|buffer| {
        buffer.fill(0);
        buffer[..MESSAGE_CAPACITY].iter_mut().zip(error.message().bytes()).for_each(|(to, byte)| *to = byte);
    });
    let failure = FAILURES.iter().find(|(kind, ..)| *kind == error.kind());
    failure.map_or(KNN_ERROR_INTERNAL, |&(_, status, _)| status)
}

pub fn last_error() -> *const c_char {
    LAST_ERROR.with(|buffer| buffer.as_ptr().cast_const().cast())
}

pub fn name(status: knn_status) -> &'static CStr {
    match FAILURES.iter().find(|(_, code, _)| *code == status) {
        Some((.., name)) => name,
        None if status == KNN_OK => c"KNN_OK",
        None => c"unknown status",
    }
}
