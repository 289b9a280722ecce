//! Makes the same calls on the library and on the model.

use crate::answer::same;
use crate::model::config_faults;
use crate::{Answer, Call, Library, Model, Refusal, Script};
use knn::ffi::*;
use std::fmt::{Debug, Write};

/// What scripts have exercised, so that a test can tell that it was not idle.
#[derive(Debug, Default)]
pub struct Tally {
    pub ticks: u64,
    /// Ticks submitted while another was unfetched.
    pub overlapped_ticks: u64,
    /// Ticks that searched a kept index.
    pub kept_ticks: u64,
    pub immediate_queries: u64,
    pub entered: u64,
    pub left: u64,
    pub invalid_calls: u64,
    pub calls_past_the_limit: u64,
    pub misuses: u64,
    pub refused_configs: u64,
}

/// A handle, unless the config is refused.
///
/// # Panics
/// If a bad config is taken, or one is refused for no reason.
pub fn create(config: &knn_config, tally: &mut Tally) -> Option<Library> {
    let mut causes = config_faults(config);
    match Library::create(config) {
        Ok(library) if causes.is_empty() => Some(library),
        Ok(_) => panic!("{config:?} was taken"),
        Err(refusal) => {
            if causes.is_empty() {
                causes.extend((config.memory_limit_bytes != 0).then_some(KNN_ERROR_LIMIT));
                causes.extend((config.backend == KNN_BACKEND_CUDA).then_some(KNN_ERROR_NO_DEVICE));
            }
            assert!(causes.contains(&refusal.status), "{config:?} gave {refusal:?}");
            tally.refused_configs += 1;
            None
        }
    }
}

/// Runs `script` on a new handle of its dimensions.
///
/// # Panics
/// At any difference from the model, with the fewest calls that still show one.
pub fn check(config: &knn_config, script: &Script, tally: &mut Tally) {
    let run = |calls: &[Call], tally: &mut Tally| {
        let library = Library::create(&knn_config { dimensions: script.dimensions, ..*config });
        compare(&library.expect("the config is valid"), calls, tally)
    };
    let Err(mut fault) = run(&script.calls, tally) else { return };
    let mut calls = script.calls.clone();
    for index in (0..calls.len()).rev() {
        let fewer = [&calls[..index], &calls[index + 1..]].concat();
        if let Err(found) = run(&fewer, &mut Tally::default()) {
            (calls, fault) = (fewer, found);
        }
    }
    let mut report = format!("in {}D with {config:?}, {fault}", script.dimensions);
    for (index, call) in calls.iter().enumerate() {
        write!(report, "\n{index}: {:.2000}", format!("{call:?}")).unwrap();
    }
    panic!("{report}");
}

/// Makes `calls` on a handle that has had none, and describes the first difference from the model.
///
/// Under a memory limit any call that needs memory may be refused, and must then change nothing.
pub fn compare(library: &Library, calls: &[Call], tally: &mut Tally) -> Result<(), String> {
    let model = Model::new(library.config().dimensions.max(2));
    let mut pair = Pair { library, model, held: None, tally };
    let drain = [Call::Fetch, Call::Fetch, Call::Release];
    for (index, call) in calls.iter().chain(&drain).enumerate() {
        pair.apply(call).and_then(|()| pair.check_limit()).map_err(|fault| format!("call {index}: {fault}"))?;
    }
    Ok(())
}

fn same_outcome<T: PartialEq + Debug>(found: Result<T, Refusal>, right: Result<T, knn_status>) -> Result<(), String> {
    let what = format!("the outcome ({:?})", found.as_ref().err().map_or("", |found| &found.message));
    same(&what, &found.map_err(|refusal| refusal.status), &right)
}

struct Pair<'a> {
    library: &'a Library,
    model: Model,
    /// What the last fetch gave.
    held: Option<Answer>,
    tally: &'a mut Tally,
}

impl Pair<'_> {
    fn apply(&mut self, call: &Call) -> Result<(), String> {
        let library = self.library;
        match call {
            Call::Update(update) => self.agree(library.update(update), |model| model.update(update)),
            Call::Issue(issue) => self.agree(library.issue(issue), |model| model.issue(issue)),
            Call::Remove(ids) => same_outcome(library.remove(ids), self.model.remove(ids)),
            Call::Forget(ids) => same_outcome(library.forget(ids), self.model.forget(ids)),
            Call::Submit(tick) => match library.submit(tick) {
                // A tick that is also invalid may be refused for either reason.
                Err(Refusal { status: KNN_BUSY, .. }) if self.model.is_busy() => Ok(()),
                found => {
                    let accepted = found.is_ok();
                    self.agree(found, |model| model.submit(tick))?;
                    self.tally.overlapped_ticks += u64::from(accepted && self.model.is_busy());
                    Ok(())
                }
            },
            Call::Now(now) => {
                let found = library.query_now(now);
                self.tally.immediate_queries += u64::from(found.is_ok());
                self.agree(found, |model| model.query_now(now))
            }
            Call::Work => same_outcome(library.work(), Ok(())),
            Call::Trim => same_outcome(library.trim(), if self.model.is_idle() { Ok(()) } else { Err(KNN_BUSY) }),
            Call::Fetch => self.fetch(|library| library.fetch().map(Some)),
            Call::Poll => self.fetch(Library::poll),
            Call::Misuse(misuse) => {
                self.tally.misuses += 1;
                same_outcome(misuse.commit(library), Err(misuse.status()))
            }
            Call::Release => {
                self.check_held()?;
                same_outcome(library.release(), Ok(()))
            }
        }
    }

    fn agree<T: PartialEq + Debug>(
        &mut self,
        found: Result<T, Refusal>,
        call: impl FnOnce(&mut Model) -> Result<T, knn_status>,
    ) -> Result<(), String> {
        let status = found.as_ref().err().map_or(KNN_OK, |found| found.status);
        if status == KNN_ERROR_LIMIT && self.library.config().memory_limit_bytes != 0 {
            self.tally.calls_past_the_limit += 1;
            return Ok(());
        }
        self.tally.invalid_calls += u64::from(status == KNN_ERROR_INVALID_ARGUMENT);
        same_outcome(found, call(&mut self.model))
    }

    fn fetch(&mut self, fetch: fn(&Library) -> Result<Option<Answer>, Refusal>) -> Result<(), String> {
        self.check_held()?;
        let Some(found) = fetch(self.library).transpose() else {
            return same("a tick is running", &true, &!self.model.is_idle());
        };
        let (found, right) = match (found, self.model.fetch()) {
            (Ok(found), Ok(right)) => (found, right),
            (Err(found), Err(right)) if found.status == right => return Ok(()),
            (found, right) => return Err(format!("the fetch gave {:?}, not {:?}", found.map(drop), right.map(drop))),
        };
        found.must_equal(&right).map_err(|fault| format!("tick {}, {fault}", right.tick))?;
        let (stats, census) = (self.library.stats(), self.model.census());
        if let Some(objects) = census.stored_objects {
            same("stored_objects", &stats.stored_objects, &objects)?;
        }
        same("remembered_askers", &stats.remembered_askers, &census.remembered_askers)?;
        self.tally.ticks += 1;
        self.tally.kept_ticks += u64::from(stats.index_kept);
        for events in found.events.iter().flatten() {
            self.tally.entered += events.entered.len() as u64;
            self.tally.left += events.left.len() as u64;
        }
        self.held = Some(found);
        Ok(())
    }

    fn check_limit(&self) -> Result<(), String> {
        let knn_stats { memory_bytes, reserved_bytes, memory_limit_bytes, .. } = self.library.stats();
        if memory_bytes.max(reserved_bytes) > memory_limit_bytes {
            return Err(format!("the handle holds {memory_bytes} bytes, and its limit is {memory_limit_bytes}"));
        }
        Ok(())
    }

    /// Fetched arrays stay as they are, whatever was called since.
    fn check_held(&self) -> Result<(), String> {
        let Some((now, then)) = self.library.read_again().zip(self.held.as_ref()) else { return Ok(()) };
        now.must_equal(then).map_err(|fault| format!("the fetched tick has changed: {fault}"))
    }
}
