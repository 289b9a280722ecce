//! The command line.

use std::num::NonZero;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};
use knn::{Backend, Config, CudaSearch, InstructionSet, WriteStrategy};
use knn_workloads::server::Scene;

use crate::peers::Peer;
use crate::suites::studies;
use crate::workload::Workload;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Suite {
    /// A game server's tick beside a kept uniform grid
    Server,
    /// The kept index in a larger world, over 10,000 ticks, and in a world that moves into each hard shape
    Upkeep,
    /// One immediate query beside one of kiddo's
    QueryNow,
    /// Moving ticks beside kiddo, nanoflann and FLANN
    Peers,
    /// Each hard shape, as a ratio to a uniform tick
    Shapes,
    /// Bytes an object beyond the result buffers
    Memory,
    /// The cost of a submit, as a ratio to a memcpy of the positions
    Submit,
    /// Filters, enter and leave lists and the stored world, each as a ratio to a plain tick
    Features,
    /// Two threads against one, the serial share of a tick, and an idle handle's CPU time
    Threads,
    /// Ticks on the host's threads beside the library's own, and a thousand rooms beside one tick
    Host,
    /// 10M objects: the time and memory of each as ratios to 1M, a destroy in mid-tick, and the lead over the peers
    Scale,
    /// On the test device: each hard shape's warp instructions, as a ratio to a uniform tick
    Counts,
    /// The CUDA back end beside GPU brute force: times on a GPU, counts on the test device
    BruteForce,
    /// On the test device: the default CUDA search's counts, as ratios to the paper's pipeline at its best
    Fused,
    /// The paper's studies. The cases gpu-s1, gpu-s2, gpu-s3-objects and gpu-s3-k are times on a GPU and counts on the
    /// test device; cpu-s3-objects and cpu-s3-k are times. Here --objects and -k set the largest of each sweep
    Studies,
}

impl Suite {
    /// Whether it takes the CUDA back end, whatever --backend says.
    pub fn needs_cuda(self, options: &Options) -> bool {
        self.only_counts() || self == Self::BruteForce || self == Self::Studies && studies::need_cuda(options)
    }

    pub fn only_counts(self) -> bool {
        matches!(self, Self::Counts | Self::Fused)
    }
}

const DEFAULT_SUITES: [&str; 10] =
    ["server", "upkeep", "query-now", "peers", "shapes", "memory", "submit", "features", "threads", "host"];

fn up_to(most: u32) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=u64::from(most))
}

/// Measures knn-tick against its targets.
///
/// A tick is timed from submit to fetch, index included. The peers are built on first use, and
/// need a C++ compiler, libnanoflann-dev, libflann-dev and liblz4-dev.
#[derive(Parser)]
#[command(version)]
pub struct Options {
    /// The suites to run
    #[arg(default_values = DEFAULT_SUITES)]
    pub suites: Vec<Suite>,
    /// Run only the cases whose name contains one of these texts
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    pub case: Vec<String>,
    /// Timed runs of each case, after the warm-up [default: by suite and case]. In the CUDA suites, the ticks that
    /// are measured
    #[arg(long)]
    pub runs: Option<NonZero<usize>>,
    /// cpu, cuda or auto. Only the CPU's times have targets; the CUDA suites always take cuda
    #[arg(long, value_name = "NAME", default_value = "cpu")]
    pub backend: Backend,
    /// The CUDA device
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub device: u32,
    /// Use the test device in place of the CUDA driver. The counts and fused suites imply it
    #[arg(long)]
    pub test_device: bool,
    /// CUDA: split leaves with more objects than this [default: by k]. A changed case has no target
    #[arg(long, value_name = "N", value_parser = up_to(knn::MAX_TH_QUAD))]
    pub th_quad: Option<usize>,
    /// CUDA: auto, fused, or iterative, which is the paper's pipeline
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub cuda_search: CudaSearch,
    /// CUDA, for the iterative search: auto, cached or coalesced. A changed case has no target
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub write_strategy: WriteStrategy,
    /// Break the test device's counts down by kernel
    #[arg(long)]
    pub kernels: bool,
    /// The most queries in one batch of brute force [default: what half of the free device memory holds]
    #[arg(long, value_name = "QUERIES")]
    pub batch: Option<NonZero<usize>>,
    /// Threads for knn-tick and its peers [default: one for each core; in the server suite, each that has a target]
    #[arg(long)]
    pub threads: Option<NonZero<u32>>,
    /// auto, portable, avx2, avx512 or neon [default: auto; in the peers suite, each that has a target]
    #[arg(long, value_name = "NAME", value_parser = |name: &str| name.parse::<InstructionSet>().map_err(|error| error.to_string()))]
    pub instruction_set: Option<InstructionSet>,
    /// Read the roads from STEM.cnode and STEM.cedge [default: a generated network]
    #[arg(long, value_name = "STEM")]
    pub roads: Option<PathBuf>,
    /// In peers, threads, counts, brute-force and fused, run this one case: uniform, hotspots, roads, tight-clusters,
    /// or a shape's name. In features, the objects of every case, which then has no target
    #[arg(long, value_name = "NAME")]
    pub workload: Option<Workload>,
    /// Replace each case's number of objects. A changed case has no target
    #[arg(long, value_parser = up_to(knn::MAX_OBJECTS))]
    objects: Option<usize>,
    /// Replace each case's k. A changed case has no target
    #[arg(short, long, value_parser = up_to(knn::MAX_K))]
    k: Option<usize>,
    /// Run only the cases in 2D or in 3D; also the dimensions of --workload
    #[arg(long, value_parser = RangedU64ValueParser::<usize>::new().range(2..=3))]
    pub dimensions: Option<usize>,
    /// The peers to compare with. A target needs all three
    #[arg(long, value_delimiter = ',', default_value = "kiddo,nanoflann,flann")]
    pub peers: Vec<Peer>,
    /// Time knn-tick alone, stage by stage
    #[arg(long, conflicts_with = "peers")]
    pub no_peers: bool,
    /// Draw the charts of server, peers and studies into this folder, as SVG
    #[arg(long, value_name = "FOLDER")]
    pub plots: Option<PathBuf>,
    /// Print one JSON object for each case, one a line
    #[arg(long)]
    pub json: bool,
    /// Fail if a target is missed. A wrong row always fails
    #[arg(long)]
    pub strict: bool,
}

/// How large a tick is.
#[derive(Clone, Copy, PartialEq)]
pub struct Size {
    pub objects: usize,
    pub k: usize,
}

impl Options {
    pub fn selects(&self, name: &str, dimensions: usize) -> bool {
        let is_named = self.case.is_empty() || self.case.iter().any(|text| name.contains(text));
        is_named && self.dimensions.is_none_or(|wanted| wanted == dimensions)
    }

    pub fn runs_or(&self, default: usize) -> usize {
        self.runs.map_or(default, NonZero::get)
    }

    pub fn size_or(&self, default: Size) -> Size {
        Size { objects: self.objects.unwrap_or(default.objects), k: self.k.unwrap_or(default.k) }
    }

    pub fn scene_or(&self, default: Scene) -> Scene {
        let scene = self.objects.map_or(default, |objects| default.resized(objects));
        Scene { k: self.k.map_or(scene.k, |k| k as u32), ..scene }
    }

    pub fn tunes_cuda(&self) -> bool {
        self.th_quad.is_some() || self.write_strategy != WriteStrategy::Auto
    }

    pub fn config(&self, dimensions: usize) -> Config {
        let mut config = Config::default();
        config.backend = self.backend;
        config.device = self.device;
        config.th_quad = self.th_quad.unwrap_or(0) as u32;
        config.cuda_search = self.cuda_search;
        config.write_strategy = self.write_strategy;
        config.dimensions = dimensions as u32;
        config.threads = self.threads.map_or(0, NonZero::get);
        config.instruction_set = self.instruction_set.unwrap_or(InstructionSet::Auto);
        config
    }
}
