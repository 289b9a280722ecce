//! Measures knn-tick against its targets. A speed target is a ratio of two times taken in turns
//! in the same run, so that it means the same on any machine.

mod brute_force;
mod check;
mod costs;
mod driver;
mod gpu;
#[cfg(target_os = "linux")]
mod idle;
mod measure;
mod options;
mod peers;
mod plots;
mod report;
mod samples;
mod served;
mod suites;
mod timed;
mod workload;

use anyhow::{Context, Result, ensure};
use clap::Parser;

use gpu::Gpu;
use options::{Options, Suite};
use report::{Report, Setting};

fn main() -> Result<()> {
    let options = Options::parse();
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build, whose times mean little; pass --release to cargo");
    }
    if let Some(folder) = &options.plots {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;
    }
    let gpu = Gpu::open(&options)?;
    let mut report = Report::new(options.json);
    for &suite in &options.suites {
        report.setting = Setting::of(suite, &options, &gpu);
        match suite {
            Suite::Server => suites::server::run(&options, &mut report)?,
            Suite::Upkeep => suites::upkeep::run(&options, &mut report)?,
            Suite::QueryNow => suites::query_now::run(&options, &mut report)?,
            Suite::Peers => suites::peers::run(&options, &gpu, &mut report)?,
            Suite::Shapes => suites::shapes::run(&options, &mut report)?,
            Suite::Memory => suites::memory::run(&options, &mut report)?,
            Suite::Submit => suites::submit::run(&options, &mut report)?,
            Suite::Features => suites::features::run(&options, &mut report)?,
            Suite::Threads => suites::threads::run(&options, &mut report)?,
            Suite::Host => suites::host::run(&options, &mut report)?,
            Suite::Scale => {
                suites::scale::run(&options, &mut report)?;
                suites::peers::run_at_scale(&options, &gpu, &mut report)?;
            }
            Suite::Counts => suites::counts::run(&options, &gpu, &mut report)?,
            Suite::BruteForce => suites::brute_force::run(&options, &gpu, &mut report)?,
            Suite::Fused => suites::fused::run(&options, &gpu, &mut report)?,
            Suite::Studies => suites::studies::run(&options, &gpu, &mut report)?,
        }
    }
    ensure!(report.cases > 0, "no case was run: check --case {:?} and --dimensions", options.case);
    ensure!(!options.strict || report.missed == 0, "{} of {} cases missed their targets", report.missed, report.cases);
    Ok(())
}
