//! Every suite runs on a small input, with no peer installed. No time is judged.

use std::collections::BTreeMap;
use std::fs::read_to_string;
use std::process::{Command, Output};

use serde_json::Value;

fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_knn-bench"));
    command.args(["--no-peers", "--runs", "1", "--json"]);
    if !arguments.contains("--objects") {
        command.args(["--objects", "500"]);
    }
    command.args(arguments.split_whitespace());
    command
}

fn lines(arguments: &str) -> Vec<Value> {
    parse(command(arguments).output().unwrap())
}

fn parse(output: Output) -> Vec<Value> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}

fn is_value(line: &Value, expected: f64) -> bool {
    (line["value"].as_f64().unwrap() / expected - 1.0).abs() < 1e-9
}

/// Runs with `--plots`, and also returns each chart's name and text.
fn lines_and_plots(arguments: &str) -> (Vec<Value>, BTreeMap<String, String>) {
    let folder = tempfile::tempdir().unwrap();
    let lines = parse(command(arguments).arg("--plots").arg(folder.path()).output().unwrap());
    let files = folder.path().read_dir().unwrap().map(Result::unwrap);
    let plots = files.map(|file| (file.file_name().into_string().unwrap(), read_to_string(file.path()).unwrap()));
    (lines, plots.collect())
}

#[test]
fn every_suite_reports_and_a_changed_case_has_no_target() {
    let lines = lines("--strict");
    let mut suites: Vec<_> = lines.iter().map(|line| &line["suite"]).collect();
    suites.dedup();
    assert_eq!(
        suites,
        ["server", "upkeep", "query-now", "peers", "shapes", "memory", "submit", "features", "threads", "host"]
    );
    for line in &lines {
        let is_measured = line["value"].as_f64().unwrap() > 0.0 || line["case"] == "idle";
        assert!(is_measured && line["target"].is_null(), "{line}");
    }
}

#[test]
fn flags_choose_the_case() {
    let [line] = &lines("peers --workload lattice --dimensions 3 -k 5 --threads 3 --instruction-set portable")[..]
    else {
        panic!("one case");
    };
    assert_eq!(line["case"], "lattice-3d-portable");
    assert_eq!(line["k"], 5);
    assert_eq!(line["details"]["knn-tick"]["threads"], 3);
    assert_eq!(line["details"]["knn-tick"]["instruction_set"], "portable");
    let cases: Vec<_> = lines("shapes --case line --dimensions 2").iter().map(|line| line["case"].clone()).collect();
    assert_eq!(cases, ["axis-line-2d", "diagonal-line-2d"]);
}

#[test]
fn scale_compares_the_cost_of_one_object() {
    let [time, memory, destroy, peers] = &lines("scale --objects 20000")[..] else { panic!("four cases") };
    let ms = |size: &str| time["details"][size]["tick"]["median_ms"].as_f64().unwrap();
    let bytes = |size: &str| memory["details"][size].as_f64().unwrap();
    assert!(is_value(time, ms("large") / ms("small") / 10.0), "{time}");
    assert!(is_value(memory, bytes("large_bytes") / bytes("small_bytes") / 10.0), "{memory}");
    assert!(destroy["value"].as_f64().unwrap() > 0.0 && peers["k"] == 8 && peers["target"].is_null());
}

#[test]
fn two_threads_are_set_against_one() {
    let [speed_up, serial] = &lines("threads --case two,serial --objects 20000")[..] else { panic!("two cases") };
    let (details, ms) = (&speed_up["details"], |time: &Value| time["median_ms"].as_f64().unwrap());
    assert_eq!([&details["one"]["threads"], &details["two"]["threads"]], [1, 2]);
    assert!(is_value(speed_up, ms(&details["one"]["tick"]) / ms(&details["two"]["tick"])), "{speed_up}");
    assert!(is_value(serial, 100.0 * ms(&serial["details"]["serial"]) / ms(&details["one"]["tick"])), "{serial}");
}

#[test]
fn the_headline_chart_has_the_headline_cases_alone() {
    let chart = &lines_and_plots("peers").1["peers.svg"];
    assert!(chart.contains("500 moving objects") && chart.contains("roads, 2D") && chart.contains("uniform, 3D"));
    assert_eq!(chart.matches("knn-tick").count(), 5);
}

#[test]
fn the_cpu_studies_need_no_device_and_draw_only_their_own_plots() {
    let (lines, plots) = lines_and_plots("studies --case cpu --objects 300 -k 4 --threads 2");
    assert_eq!(Vec::from_iter(plots.keys()), ["cpu-s3-k.svg", "cpu-s3-objects.svg"]);
    assert!(plots.values().all(|svg| svg.contains("milliseconds a tick") && !svg.contains("count")));
    assert_eq!(Vec::from_iter(lines[..5].iter().map(|line| &line["objects"])), [20, 50, 100, 200, 300]);
    // Three workloads and two numbers of threads, at five sizes and at k = 1, 2 and 4.
    assert_eq!(lines.len(), 3 * 2 * (5 + 3));
    assert!(lines.iter().all(|line| line["test_device"] == false && line["unit"] == "ms"));
}

#[test]
fn bad_flags_are_explained() {
    let faults = [
        ("--case nothing", "no case was run"),
        ("--workload sphere", "expected one of uniform, hotspots"),
        ("peers --workload roads --dimensions 3", "2D only"),
        ("peers --workload roads --roads missing", "missing.cnode"),
        ("peers --plots Cargo.toml/plots", "cannot make the folder Cargo.toml/plots"),
        ("-k 0", "1..=1024"),
    ];
    for (arguments, words) in faults {
        let output = command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(words), "{message}");
    }
}

#[cfg(target_os = "linux")]
mod on_the_test_device {
    use super::*;

    fn count(line: &Value, contender: &str, counter: &str) -> f64 {
        line["details"][contender]["counts"][0][counter].as_f64().unwrap()
    }

    #[test]
    fn a_shape_is_counted_against_a_uniform_tick_and_never_timed() {
        let [uniform, lattice] = &lines("counts --case lattice-3d -k 4 --cuda-search iterative")[..] else {
            panic!("two cases")
        };
        let instructions = |line| count(line, "knn-tick", "warp_instructions");
        let ratio = instructions(lattice) / instructions(uniform);
        assert!(is_value(lattice, ratio), "{lattice}");
        assert!(lattice["test_device"] == true && !lattice.to_string().contains("_ms"), "{lattice}");
        // With one leaf for all objects, no query has another leaf to visit.
        let [tuned] = &lines("counts --workload lattice --dimensions 3 -k 4 --th-quad 500 --cuda-search iterative")[..]
        else {
            panic!()
        };
        assert!(count(tuned, "knn-tick", "launches") < count(lattice, "knn-tick", "launches"), "{tuned}");
    }

    /// A run fails unless each row has the CPU's bits.
    #[test]
    fn brute_force_is_exact_with_ties_batches_and_short_rows() {
        for (flags, batches) in [
            ("--workload lattice --objects 301 -k 6 --batch 100", 3.0),
            ("--workload queries-off-map --objects 70 -k 1 --dimensions 3 --batch 64", 2.0),
            ("--workload hotspots --objects 9 -k 12", 1.0),
        ] {
            let [line] = &lines(&format!("brute-force --test-device {flags}"))[..] else { panic!("one case") };
            assert_eq!(count(line, "brute-force", "launches"), 3.0 * batches);
            assert!(line["test_device"] == true && !line.to_string().contains("_ms"), "{line}");
        }
    }

    #[test]
    fn the_fused_search_is_set_against_the_papers_best_for_each_counter() {
        let [instructions, sectors, waits] = &lines("fused --case roads --objects 300 -k 4")[..] else { panic!() };
        for (line, counter) in [(instructions, "warp_instructions"), (sectors, "sectors")] {
            let tried = line["details"]["ticks"][0]["tried"].as_array().unwrap();
            let least = tried.iter().map(|it| it["count"].as_f64().unwrap()).fold(f64::INFINITY, f64::min);
            assert!(tried.len() >= 3 && is_value(line, count(waits, "knn-tick", counter) / least), "{line}");
        }
        assert!(waits["value"] == 0.0 && waits["details"]["papers_waits"].as_u64().unwrap() > 0, "{waits}");
    }

    #[test]
    fn a_study_is_counted_and_never_timed() {
        let (lines, plots) = lines_and_plots("studies --test-device --case s1,s2 --objects 40 -k 2");
        assert_eq!(Vec::from_iter(plots.keys()), ["gpu-s1.svg", "gpu-s2.svg"]);
        for svg in plots.values() {
            assert!(svg.contains("not GPU times") && svg.contains("count: warp") && !svg.contains("millisecond"));
        }
        for line in &lines {
            let per_query = count(line, "costs", "warp_instructions") / line["objects"].as_f64().unwrap();
            assert!(is_value(line, per_query) && line["test_device"] == true, "{line}");
            assert!(!line.to_string().contains("_ms"), "{line}");
        }
        assert_ne!(lines[0]["value"], lines[1]["value"], "th_quad reaches the library");
        let refusal = command("peers --backend cuda --test-device --plots .").output().unwrap();
        assert!(String::from_utf8_lossy(&refusal.stderr).contains("no times of the test device"));
    }

    #[test]
    fn a_timed_suite_names_its_back_end_and_the_test_device() {
        let [line] = &lines("peers --workload uniform --objects 50 -k 2 --backend cuda --test-device")[..] else {
            panic!("one case");
        };
        assert!(line["details"]["knn-tick"]["backend"] == "cuda" && line["test_device"] == true, "{line}");
    }
}
