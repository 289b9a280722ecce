//! Mistakes that only raw structs, pointers and handles allow. Each spoils a call that would otherwise change the
//! handle, so a refusal that comes too late shows in the later ticks.

use crate::library::{Growing, Versioned, outcome};
use crate::{Library, Refusal, Source};
use knn::ffi::*;
use std::ptr::{null, null_mut};

#[derive(Clone, Copy, Debug)]
pub struct Misuse {
    function: Function,
    flaw: Flaw,
}

#[derive(Clone, Copy, Debug)]
enum Function {
    Submit,
    Update,
    Issue,
    Remove,
    Forget,
    Now,
    Fetch,
    Stats,
    Create,
    Release,
    Destroy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
    DestroyedHandle,
    /// These bits of the handle are flipped, or with none, it is 0.
    WrongHandle(u64),
    NullStruct,
    /// This many bytes short of the oldest version, or empty.
    ShortStruct(usize),
    OddStruct,
    HugeStruct,
    /// This byte past our struct is set.
    UnknownField(usize),
    NullArray,
    TooMany(u32),
    NullAxis,
    Scalar(u32),
    Stride(u32),
    Reserved,
    QueryMode(u32),
}

impl Misuse {
    pub fn draw(source: &mut impl Source) -> Self {
        use {Flaw::*, Function::*};
        let number = source.below(256);
        let flaws = [
            DestroyedHandle,
            WrongHandle(u64::from(number) << 56),
            NullStruct,
            ShortStruct(1 + number as usize),
            OddStruct,
            HugeStruct,
            UnknownField(number as usize),
            NullArray,
            TooMany(if number == 0 { u32::MAX } else { KNN_MAX_OBJECTS + number }),
            NullAxis,
            Scalar(2 + number),
            Stride(1 + number % 3),
            Reserved,
            QueryMode(KNN_QUERY_ISSUED + 1 + number),
        ];
        let flaw = source.pick(&flaws);
        let functions: &[_] = match flaw {
            DestroyedHandle | WrongHandle(_) => {
                &[Submit, Update, Issue, Remove, Forget, Now, Fetch, Stats, Release, Destroy]
            }
            NullStruct => &[Submit, Update, Issue, Now, Fetch, Stats],
            ShortStruct(_) | OddStruct | HugeStruct => &[Submit, Update, Issue, Now, Fetch, Stats, Create],
            UnknownField(_) => &[Submit, Update, Issue, Now, Create],
            NullArray => &[Submit, Update, Issue, Remove, Forget, Now],
            TooMany(_) => &[Submit, Update, Issue, Remove, Forget],
            Reserved => &[Submit, Update, Issue, Now],
            NullAxis | Scalar(_) | Stride(_) => &[Submit, Update, Issue],
            QueryMode(_) => &[Submit],
        };
        Self { function: source.pick(functions), flaw }
    }

    pub fn status(self) -> knn_status {
        match self.flaw {
            Flaw::DestroyedHandle | Flaw::WrongHandle(_) => KNN_ERROR_INVALID_HANDLE,
            Flaw::TooMany(_) => KNN_ERROR_LIMIT,
            _ => KNN_ERROR_INVALID_ARGUMENT,
        }
    }

    pub fn commit(self, library: &Library) -> Result<(), Refusal> {
        static IDS: [u32; 2] = [0, 1];
        let (flaw, handle) = (self.flaw, self.flaw.handle(library));
        let ids = if flaw == Flaw::NullArray { null() } else { IDS.as_ptr() };
        let (points, mut found) = (flaw.points(), 0);
        // SAFETY: each pointer is null or valid. Only a count past the limit outruns its array, and is refused unread.
        outcome(unsafe {
            match self.function {
                Function::Submit => {
                    let query_mode = if let Flaw::QueryMode(mode) = flaw { mode } else { KNN_QUERY_SUBSET };
                    let tick = knn_tick { k: 1, objects: points, query_mode, ..knn_tick::default() };
                    let tick = knn_tick { query_indices: ids, query_index_count: 2, ..tick };
                    flaw.send(tick, |tick| knn_submit_tick(handle, tick, null_mut()))
                }
                Function::Update => {
                    let updates = knn_updates { positions: points, ids, ..knn_updates::default() };
                    flaw.send(updates, |updates| knn_update_objects(handle, updates, null_mut()))
                }
                Function::Issue => {
                    let queries = knn_queries { count: points.count, askers: ids, ..knn_queries::default() };
                    flaw.send(knn_queries { positions: points, ..queries }, |it| knn_issue_queries(handle, it))
                }
                Function::Remove => knn_remove_objects(handle, ids, points.count),
                Function::Forget => knn_forget_askers(handle, ids, points.count),
                Function::Now => {
                    let out_ids = if ids.is_null() { null_mut() } else { &raw mut found };
                    let query = knn_query { k: 1, reserved: points.reserved, ..knn_query::default() };
                    flaw.send(query, |query| knn_query_now(handle, query, out_ids, null_mut(), &mut 0))
                }
                Function::Fetch => flaw.send(knn_results::default(), |results| knn_fetch_results(handle, 0, results)),
                Function::Stats => flaw.send(knn_stats::default(), |stats| knn_get_stats(handle, stats)),
                Function::Create => flaw.send(knn_config::default(), |config| knn_create(config, &mut 0)),
                Function::Release => knn_release_results(handle),
                Function::Destroy => knn_destroy(handle),
            }
        })
    }
}

impl Flaw {
    fn handle(self, library: &Library) -> knn_handle {
        match self {
            Self::DestroyedHandle => {
                let config = knn_config { backend: KNN_BACKEND_CPU, threads: 1, ..knn_config::default() };
                Library::create(&config).expect("the config is valid").handle
            }
            Self::WrongHandle(0) => 0,
            Self::WrongHandle(bits) => library.handle ^ bits,
            _ => library.handle,
        }
    }

    fn points(self) -> knn_points {
        static AXIS: [f32; 2] = [0.5, 1.5];
        let axis = AXIS.as_ptr().cast();
        let mut points = knn_points { x: axis, y: axis, z: axis, count: 2, ..knn_points::default() };
        match self {
            Self::TooMany(count) => points.count = count,
            Self::NullAxis => points.y = null(),
            Self::Scalar(scalar) => points.scalar = scalar,
            Self::Stride(stride) => points.stride = stride,
            Self::Reserved => points.reserved = 1,
            _ => {}
        }
        points
    }

    /// A call that fails must leave its struct as it was.
    fn send<T: Growing>(self, value: T, call: impl FnOnce(*mut T) -> knn_status) -> knn_status {
        let size = match self {
            Self::NullStruct => return call(null_mut()),
            Self::ShortStruct(missing) => T::OLDEST.saturating_sub(missing),
            Self::OddStruct => size_of::<T>() + 1,
            Self::HugeStruct => 1 << 16,
            Self::UnknownField(byte) => (size_of::<T>() + byte + 1).next_multiple_of(8),
            _ => size_of::<T>(),
        };
        let mut sent = Versioned::of_size(value, size);
        if let Self::UnknownField(byte) = self {
            sent.bytes[size_of::<T>() + byte] = 1;
        }
        let before = sent.bytes.clone();
        let status = call(sent.pointer());
        assert!(status == KNN_OK || sent.bytes == before, "a call with {self:?} wrote to its struct");
        status
    }
}
