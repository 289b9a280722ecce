//! Builds and loads the peers. They are a crate outside the workspace, so that they get native
//! flags while knn-tick does not, and so that nothing else needs them installed.

#[path = "../../peers/src/job.rs"]
mod job;
mod kept;

pub use kept::{Grid, KiddoTree};

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use bytemuck::{cast_slice, cast_slice_mut};
use clap::ValueEnum;
use libloading::Library;
use memmap2::MmapMut;

use crate::check::Rows;
use crate::options::Size;
use crate::samples::{Samples, time};
use job::Job;

/// Settings are tried on at most this many objects, and this many neighbours in all.
const TRIAL_OBJECTS: usize = 1 << 17;
const TRIAL_NEIGHBOURS: usize = 1 << 22;
/// Each setting runs at least this often, and on until the trial has taken `TRIAL_MS`.
const TRIAL_RUNS: usize = 3;
const TRIAL_MS: f64 = 300.0;
/// Up to here, one thread may beat several.
const SMALL_TICK_OBJECTS: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Peer {
    Kiddo,
    Nanoflann,
    /// Always on one core
    Flann,
}

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kiddo => "kiddo",
            Self::Nanoflann => "nanoflann",
            Self::Flann => "flann",
        }
    }

    /// The best depends on k, the dimensions and the number of objects. FLANN's is the paper's.
    pub fn leaf_sizes(self) -> &'static [usize] {
        match self {
            Self::Kiddo => &[16, 32, 64, 128],
            Self::Nanoflann => &[10, 16, 32],
            Self::Flann => &[32],
        }
    }
}

/// What a trial chooses for a peer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    pub leaf_size: usize,
    pub threads: usize,
}

impl Tuning {
    /// One thread and several alternate, so that a pool is as idle before its run as it is between ticks.
    fn candidates(peer: Peer, objects: usize, most_threads: usize) -> Vec<Self> {
        let threads = match peer {
            Peer::Flann => vec![1],
            _ if objects <= SMALL_TICK_OBJECTS && most_threads > 1 => vec![1, most_threads],
            _ => vec![most_threads],
        };
        let with_leaves_of = |&leaf_size| threads.iter().map(move |&threads| Self { leaf_size, threads });
        peer.leaf_sizes().iter().flat_map(with_leaves_of).collect()
    }
}

/// Never unloaded, because its threads live as long as the process.
#[derive(Clone, Copy)]
pub struct PeerLibrary(&'static Library);

impl PeerLibrary {
    pub fn build() -> Result<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("peers");
        let target = folder.join("target");
        let status = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
            .args(["build", "--release", "--locked", "--target-dir"])
            .arg(&target)
            .current_dir(&folder)
            .env("CARGO_ENCODED_RUSTFLAGS", "-Ctarget-cpu=native")
            .status()
            .with_context(|| format!("cannot run cargo in {}", folder.display()))?;
        ensure!(
            status.success(),
            "the peers did not build. They need a C++ compiler, libnanoflann-dev, libflann-dev \
             and liblz4-dev; --no-peers times knn-tick alone"
        );
        let path = target.join("release").join(libloading::library_filename("knn_peers"));
        // SAFETY: the library was just built from this repository, and loading it starts nothing.
        let library = unsafe { Library::new(path) }?;
        Ok(Self(Box::leak(Box::new(library))))
    }

    /// Runs one tick, and returns its milliseconds.
    fn run(self, peer: Peer, tuning: Tuning, tick: PeerTick, rows: &mut PeerRows) -> Result<f64> {
        let count = tick.points.len() / tick.dimensions;
        assert!(matches!(tick.dimensions, 2 | 3) && (1..=rows.size.objects).contains(&count));
        rows.spoil(count);
        let job = Job {
            points: tick.points.as_ptr(),
            count,
            dimensions: tick.dimensions,
            k: rows.size.k,
            threads: tuning.threads,
            leaf_size: tuning.leaf_size,
            counts: cast_slice_mut(&mut rows.counts).as_mut_ptr(),
            ids: cast_slice_mut(&mut rows.ids).as_mut_ptr(),
            distances_squared: cast_slice_mut(&mut rows.distances_squared).as_mut_ptr(),
        };
        // SAFETY: each peer exports this signature, and the job's buffers have the sizes it states.
        unsafe {
            let function = self.0.get::<unsafe extern "C" fn(&Job)>(format!("{}_tick", peer.name()).as_bytes())?;
            Ok(time(|| function(&job)).1)
        }
    }

    /// Also warms the peer up.
    fn fastest(self, peer: Peer, tick: PeerTick, rows: &mut PeerRows) -> Result<Tuning> {
        let mut count = tick.points.len() / tick.dimensions;
        let tunings = Tuning::candidates(peer, count, tick.threads);
        // Halving keeps the leaves of a median-split tree as full as they are in the whole tick.
        while count > TRIAL_OBJECTS.min(TRIAL_NEIGHBOURS / rows.size.k) {
            count /= 2;
        }
        let sample = PeerTick { points: &tick.points[..count * tick.dimensions], ..tick };
        if let [only] = tunings[..] {
            return self.run(peer, only, sample, rows).map(|_| only);
        }
        let mut trials = Vec::from_iter(tunings.into_iter().map(|tuning| (tuning, Samples::default())));
        let mut spent_ms = 0.0;
        while trials[0].1.runs() < TRIAL_RUNS || spent_ms < TRIAL_MS {
            for (tuning, samples) in &mut trials {
                let ms = self.run(peer, *tuning, sample, rows)?;
                samples.push(ms);
                spent_ms += ms;
            }
        }
        trials.sort_by(|a, b| a.1.median().total_cmp(&b.1.median()));
        Ok(trials[0].0)
    }
}

/// A tick in which every object asks.
#[derive(Clone, Copy)]
pub struct PeerTick<'a> {
    /// Interleaved.
    pub points: &'a [f32],
    pub dimensions: usize,
    /// The most that a peer may use.
    pub threads: usize,
}

/// A peer at its best for one case, and its times.
pub struct TimedPeer {
    library: PeerLibrary,
    pub peer: Peer,
    pub tuning: Tuning,
    pub tick_ms: Samples,
}

impl TimedPeer {
    pub fn warmed_up(library: PeerLibrary, peer: Peer, tick: PeerTick, rows: &mut PeerRows) -> Result<Self> {
        Ok(Self { library, peer, tuning: library.fastest(peer, tick, rows)?, tick_ms: Samples::default() })
    }

    pub fn run(&mut self, tick: PeerTick, rows: &mut PeerRows) -> Result<()> {
        self.tick_ms.push(self.library.run(self.peer, self.tuning, tick, rows)?);
        Ok(())
    }
}

/// The result buffers that the peers take turns to fill: aligned and on huge pages, like knn-tick's.
pub struct PeerRows {
    size: Size,
    counts: MmapMut,
    ids: MmapMut,
    distances_squared: MmapMut,
}

impl PeerRows {
    pub fn new(size: Size) -> Result<Self> {
        let words = |count: usize| -> Result<_> {
            let map = MmapMut::map_anon(4 * count).context("cannot allocate the peers' rows")?;
            // A kernel that refuses has no huge pages for knn-tick either.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            Ok(map)
        };
        let cells = size.objects * size.k;
        Ok(Self { size, counts: words(size.objects)?, ids: words(cells)?, distances_squared: words(cells)? })
    }

    /// Takes the page faults before the clock starts, and leaves no right answer for the next peer:
    /// a word of all ones is no count, no id and a NaN.
    fn spoil(&mut self, rows: usize) {
        self.counts[..4 * rows].fill(u8::MAX);
        self.ids[..4 * rows * self.size.k].fill(u8::MAX);
        self.distances_squared[..4 * rows * self.size.k].fill(u8::MAX);
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows {
            k: self.size.k,
            counts: cast_slice(&self.counts),
            ids: cast_slice(&self.ids),
            distances_squared: cast_slice(&self.distances_squared),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Peer, Tuning};

    #[test]
    fn a_small_tick_is_also_tried_on_one_thread() {
        let threads = |peer, objects| Vec::from_iter(Tuning::candidates(peer, objects, 8).iter().map(|it| it.threads));
        assert_eq!(threads(Peer::Nanoflann, 10_000), [1, 8, 1, 8, 1, 8]);
        assert_eq!(threads(Peer::Nanoflann, 100_000), [8, 8, 8]);
        assert_eq!(threads(Peer::Flann, 10_000), [1]);
    }
}
