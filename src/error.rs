//! What a call returns when it has no result.

use std::borrow::Cow;
use std::fmt::{self, Write};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The longest message, in bytes.
pub(crate) const MESSAGE_CAPACITY: usize = 511;

/// The class of an [`Error`]. Each is one status of the C API.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The timeout passed; the tick is still running.
    NotReady,
    /// Two ticks are unfetched; nothing was taken.
    Busy,
    /// Nothing is submitted.
    NoTick,
    /// The message names the field, index and value at fault.
    InvalidArgument,
    /// The handle is destroyed, or never existed.
    InvalidHandle,
    /// Past a documented limit, or the handle's memory limit.
    Limit,
    /// The system refused memory or a thread.
    OutOfMemory,
    /// CUDA was demanded and cannot be had.
    NoDevice,
    /// The device failed.
    Device,
    /// A caught panic.
    Internal,
}

/// A kind and a message that names the cause.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: Cow<'static, str>,
}

impl Error {
    /// Never aborts, because a failed allocation is reported through here too.
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        let mut text = Bounded(String::new());
        let message = if let Some(fixed) = message.as_str() {
            Cow::Borrowed(fixed)
        } else if text.0.try_reserve_exact(MESSAGE_CAPACITY).is_ok() {
            // An error here only means that the message was cut.
            let _ = text.write_fmt(message);
            Cow::Owned(text.0)
        } else {
            Cow::Borrowed("no memory was left to describe the cause")
        };
        Self { kind, message }
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether less memory in use might have let the call through.
    pub(crate) fn is_shortage(&self) -> bool {
        matches!(self.kind, ErrorKind::Limit | ErrorKind::OutOfMemory)
    }

    pub(crate) fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            if self.0.len() + character.len_utf8() > MESSAGE_CAPACITY {
                return Err(fmt::Error);
            }
            self.0.push(character);
        }
        Ok(())
    }
}

/// `error!(Kind, "format", arguments...)`
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format_args!($($message)+))
    };
}

/// Returns the error unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($kind, $($message)+));
        }
    };
}

pub(crate) use {ensure, error};
