mod common;

use std::fs::File;
use std::io::BufReader;

use common::Folder;

#[test]
fn every_workload_agrees_with_brute_force() {
    let folder = Folder::with(&[]);
    let flags = "-n 0.5k --ticks 3 -k 5 --check all --threads 3 --instruction-set portable";
    for (extra, workloads) in
        [("--max-distance 900", &["uniform", "hotspots", "roads"][..]), ("--dimensions 3", &["uniform", "hotspots"])]
    {
        let report = folder.json(&format!("demo {flags} {extra}"));
        let runs = report["runs"].as_array().unwrap();
        assert_eq!(runs.len(), workloads.len());
        for (run, workload) in runs.iter().zip(workloads) {
            assert_eq!(run["workload"], *workload);
            assert_eq!(run["rows_checked"], 1500);
            assert_eq!(run["threads"], 3);
            assert_eq!(run["instruction_set"], "portable");
        }
    }
}

#[test]
fn roads_come_from_files() {
    let folder = Folder::with(&[("town.cnode", "0 0 0\n1 10 0\n2 10 10\n"), ("town.cedge", "0 0 1 10\n1 1 2 10\n")]);
    let text = folder.run("demo --roads town -n 100 --ticks 2");
    assert!(text.contains("\nroads ") && !text.contains("uniform"), "{text}");
    assert!(text.contains("Checked 64 rows"), "{text}");
}

#[test]
fn the_picture_shows_objects_and_links() {
    let folder = Folder::with(&[]);
    folder.run("demo -n 1 --ticks 1 --picture lone.png");
    folder.run("demo -n 2000 --ticks 2 --workload uniform --picture tick.png");
    assert_shows_objects_and_neighbours(&folder);
}

#[test]
fn a_server_scene_is_run_checked_and_drawn() {
    let folder = Folder::with(&[]);
    let run = &folder.json("demo --scene royale --ticks 3 --check all --picture tick.png")["runs"][0];
    assert_eq!([&run["players"], &run["k"], &run["rows_checked"]], [100, 1024, 4 * 100]);
    assert!(run["events"].as_u64().unwrap() > 0);
    assert_shows_objects_and_neighbours(&folder);
    for scene in ["filters", "respawns", "sparse-ids"] {
        let text = folder.run(&format!("demo --scene {scene} --ticks 3 --check 5"));
        assert!(text.starts_with("3,000 players") && text.contains("Checked 20 rows"), "{text}");
    }
}

fn assert_shows_objects_and_neighbours(folder: &Folder) {
    let file = BufReader::new(File::open(folder.path("tick.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    let close_up = || bytes.chunks(3).skip(bytes.len() / 6);
    assert!(close_up().filter(|pixel| pixel[2] > 200 && pixel[0] < 150).count() > 2000);
    assert!(close_up().filter(|pixel| pixel[0] > 200 && pixel[2] < 100).count() > 500);
}

#[test]
fn bad_options_name_their_cause() {
    let folder = Folder::with(&[]);
    for (flags, cause) in [
        ("-k 1025", "1024"),
        ("--scene moon", "realm"),
        ("--scene room -k 3", "cannot be used with"),
        ("-n 1.000", "250k"),
        ("--max-distance -1", "above 0"),
        ("--instruction-set mmx", "mmx"),
        ("--roads nowhere", "nowhere.cnode"),
        ("--workload roads --dimensions 3", "2D"),
        ("--picture tick.jpg", ".png"),
        ("--picture nowhere/tick.png", "no folder"),
        ("-n 1M --memory-limit 1", "limit"),
    ] {
        folder.assert_refused(&format!("demo {flags}"), cause);
    }
}
