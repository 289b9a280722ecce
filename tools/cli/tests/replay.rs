mod common;

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;

use common::Folder;

const WALK: &str = "tick,id,x,y\n1,a,0,0\n1,b,3,4\n1,c,-3,4\n2,c,0,1\n2,a,0,0\n";
const WALK_ROWS: &str = "tick,id,rank,neighbour,distance\n1,a,1,b,5\n1,b,1,a,5\n1,c,1,a,5\n2,a,1,c,1\n2,c,1,a,1\n";

fn replay(file: &str, flags: &str) -> String {
    Folder::with(&[("in.csv", file)]).run(&format!("replay in.csv --check all {flags}"))
}

#[test]
fn rows_are_written_whatever_the_order_of_the_lines() {
    assert_eq!(replay(WALK, "-k 1"), WALK_ROWS);
    assert_eq!(replay(&Vec::from_iter(WALK.lines().rev()).join("\n"), "-k 1"), WALK_ROWS);
    assert!(replay(WALK, "-k 9").contains("1,b,1,a,5\n1,b,2,c,6\n1,c,"));
    assert!(replay(WALK, "--max-distance 4.9").ends_with("distance\n2,a,1,c,1\n2,c,1,a,1\n"));
    assert!(replay(WALK, "-k 1 --persist 1").contains("\n2,b,1,c,4.24264"));
}

#[test]
fn standard_input_and_json_work() {
    let folder = Folder::with(&[("in.csv", WALK)]);
    let input = File::open(folder.path("in.csv")).unwrap();
    let output = folder.command("replay - -k 1").stdin(input).output().unwrap();
    assert_eq!(output.stdout, WALK_ROWS.as_bytes());
    let summary = folder.json("replay in.csv -k 1 --check all -o out.csv");
    for (field, value) in [("reports", 5), ("objects", 3), ("ticks", 2), ("rows_checked", 5)] {
        assert_eq!(summary[field], value, "{field}");
    }
    assert_eq!(fs::read_to_string(folder.path("out.csv")).unwrap(), WALK_ROWS);
}

#[test]
fn large_coordinates_keep_their_detail_beside_an_outlier() {
    let file = "1 a 5000000000.25 0 7\n1 b 5000000000.5 0 7\n1 c 5000000000.5 0 9\n1 d -1e15 0 0";
    assert!(replay(file, "-k 1").contains("1,a,1,b,0.25\n1,b,1,a,0.25\n1,c,1,b,2\n"));
}

#[test]
fn nearness_on_the_earth_is_in_metres() {
    // In degrees the ship to the north is nearer.
    let file = "time,name,lat,lon\n2024-01-31 10:00:07,a,60,10\n\
                2024-01-31 10:00:20,east,60,10.015\n2024-01-31 10:00:59,north,60.01,10\n";
    let rows = replay(file, "-k 1 --tick-length 1min");
    assert!(rows.contains("\n2024-01-31T10:00:00,a,1,east,837.0"), "{rows}");
}

#[test]
fn ids_stay_text() {
    let file = "t,id,x,y\n1,007,0,0\n1,\"Zoë, J\",1,0\n";
    assert!(replay(file, "-k 1").starts_with('\u{feff}'));
    assert!(replay(file, "-k 1").contains("\n1,\"=\"\"007\"\"\",1,\"Zoë, J\",1\n"));
    let plain = replay(file, "--plain-ids");
    assert!(plain.starts_with("tick,") && plain.contains("\n1,007,1,\"Zoë, J\",1\n"));
}

/// The lines after the header, with spaces between them.
fn events(file: &str, flags: &str) -> String {
    let csv = replay(file, &format!("-o rows.csv --events - {flags}"));
    csv.strip_prefix("tick,id,event,neighbour\n").unwrap().trim_end().replace('\n', " ")
}

#[test]
fn a_neighbour_enters_near_and_leaves_far() {
    let file = "1 a 0 0\n1 b 4 0\n2 b 3 0\n3 b 5 0\n4 b 6 0\n5 b 4 0";
    let flags = "--persist forever --max-distance 5";
    let visit = "2,a,enter,b 2,b,enter,a 4,a,leave,b 4,b,leave,a";
    assert_eq!(events(file, &format!("{flags} --enter-distance 3")), visit);
    assert_eq!(events(file, flags), visit.replace('2', "1") + " 5,a,enter,b 5,b,enter,a");
    let file = "1 a 0 0\n1 b 2 0\n1 c 5 0\n2 c -1 0";
    assert_eq!(
        events(file, "--persist 1 -k 2 --enter-k 1"),
        "1,a,enter,b 1,b,enter,a 1,c,enter,b 2,a,enter,c 2,c,enter,a"
    );
}

#[test]
fn an_object_that_disappears_leaves_and_is_left() {
    let first = "1,a,enter,b 1,b,enter,a 1,c,enter,a";
    assert_eq!(events(WALK, "-k 1"), format!("{first} 2,b,leave,a 2,a,leave,b 2,a,enter,c"));
    // Nobody is there from tick 2 to tick 8.
    let file = "1 a 0 0\n1 b 1 0\n9 a 0 0\n9 b 1 0";
    let two_visits = "1,a,enter,b 1,b,enter,a 2,a,leave,b 2,b,leave,a 9,a,enter,b 9,b,enter,a";
    assert_eq!(events(file, "--tick-length 1"), two_visits);
    let summary = Folder::with(&[("in.csv", file)]).json("replay in.csv --tick-length 1 --events events.csv");
    assert!(summary["events"] == 6 && summary["ticks"] == 2, "{summary}");
}

#[test]
fn events_keep_ids_as_text_and_leave_the_rows_alone() {
    assert_eq!(replay(WALK, "-k 1 --events events.csv"), WALK_ROWS);
    let csv = replay("t,id,x,y\n1,007,0,0\n1,\"Zoë, J\",1,0\n", "-o rows.csv --events -");
    assert!(csv.starts_with('\u{feff}') && csv.contains("\n1,\"=\"\"007\"\"\",enter,\"Zoë, J\"\n"), "{csv}");
}

#[test]
fn events_need_sound_options_and_a_file_of_their_own() {
    let folder = Folder::with(&[("in.csv", WALK)]);
    fs::create_dir(folder.path("sub")).unwrap();
    for (flags, cause) in [
        ("--enter-k 1", "--events"),
        ("--events e.csv -k 2 --enter-k 3", "holds only 2"),
        ("--events e.csv --enter-distance -1", "above 0"),
        ("--events in.csv", "it is the input"),
        ("--events -", "takes the rows"),
        ("--events - -o rows.csv --json", "takes the JSON"),
        ("--events e.csv -o sub/../e.csv", "a file of their own"),
    ] {
        folder.assert_refused(&format!("replay in.csv {flags}"), cause);
    }
    assert_eq!(fs::read_dir(folder.path(".")).unwrap().count(), 2);
    let redirected = File::create(folder.path("e.csv")).unwrap();
    let output = folder.command("replay in.csv --events e.csv").stdout(redirected).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
}

#[test]
fn the_input_is_never_overwritten() {
    let folder = Folder::with(&[("in.csv", WALK)]);
    fs::hard_link(folder.path("in.csv"), folder.path("link.csv")).unwrap();
    folder.assert_refused("replay in.csv -o ./in.csv", "it is the input");
    folder.assert_refused("replay in.csv -o link.csv", "it is the input");
    let appended = File::options().read(true).append(true).open(folder.path("in.csv")).unwrap();
    let output = folder.command("replay in.csv").stdout(appended).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(fs::read_to_string(folder.path("in.csv")).unwrap(), WALK);
}

fn crowd() -> String {
    (0..3000).map(|id| format!("3,{id},{},{}\n", id % 50, id / 50)).collect()
}

#[test]
fn a_failure_leaves_the_old_output_and_nothing_else() {
    let (bad, big) = (format!("{WALK}3,a,oops,0\n"), format!("{WALK}{}", crowd()));
    let folder = Folder::with(&[("bad.csv", &bad), ("big.csv", &big), ("out.csv", "old")]);
    folder.assert_refused("replay bad.csv", "bad.csv: line 7");
    folder.assert_refused("replay bad.csv -o new.csv", "oops");
    folder.assert_refused("replay big.csv -o out.csv -k 1024 --memory-limit 16", "tick 3");
    assert_eq!(fs::read_to_string(folder.path("out.csv")).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path(".")).unwrap().count(), 3);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_unless_a_file_is_lost() {
    let folder = Folder::with(&[("in.csv", &crowd())]);
    let run = |arguments| {
        let mut child = folder.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        child.wait_with_output().unwrap()
    };
    assert_eq!(run("replay in.csv -q --events e.csv").status.code(), Some(1));
    let output = run("replay in.csv -q");
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

fn messages(file: &str, flags: &str) -> String {
    let output = Folder::with(&[("in.csv", file)]).command(&format!("replay in.csv {flags}")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn reports_out_of_step_earn_a_note() {
    let staggered = String::from_iter((0..50).map(|id| format!("{id},{id},0,0\n")));
    assert!(messages(&staggered, "-k 1").contains("give --tick-length"));
    let pair = "08:00:02 a 0 0\n08:01:10 b 1 0\n08:05:04 a 0 0\n08:06:11 b 1 0";
    assert!(messages(pair, "-k 1").contains("give --tick-length 5min,"));
    assert!(messages("0.01 a 0 0\n0.1 b 1 0\n0.21 a 0 0\n0.3 b 1 0", "--json").contains("give --tick-length 0.2,"));
    for flags in ["--tick-length 5min", "--persist forever", "-q"] {
        assert!(!messages(pair, flags).contains("note:"), "{flags}");
    }
}

#[test]
fn frames_in_step_earn_no_note_however_short_the_tracks() {
    let visits = (0..200).flat_map(|id| (id..id + 3).map(move |frame| format!("{frame},p{id},{id},0\n")));
    for file in [WALK, &String::from_iter(visits)] {
        assert!(!messages(file, "-k 1").contains("note:"));
    }
}

#[test]
fn a_run_with_no_neighbour_says_why() {
    for (file, cause) in [
        ("1 a 0 0\n2 a 1 0", "the trace has only one id"),
        ("1 a 0 0\n2 b 1 0", "no tick holds two objects"),
        ("1 a 0 0\n1 b 9 0", "no two objects in a tick are within --max-distance"),
    ] {
        assert!(messages(file, "--max-distance 2").contains(&format!("no neighbour was found, as {cause}")));
    }
}

#[test]
fn an_endless_line_from_a_pipe_is_refused() {
    let folder = Folder::with(&[]);
    let mut child = folder.command("replay -").stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut pipe, mebibyte) = (child.stdin.take().unwrap(), vec![b'1'; 1 << 20]);
    let accepted = (0..32).take_while(|_| pipe.write_all(&mebibyte).is_ok()).count();
    drop(pipe);
    let output = child.wait_with_output().unwrap();
    assert!(accepted < 20 && output.status.code() == Some(1), "{accepted} MiB: {output:?}");
    assert!(String::from_utf8_lossy(&output.stderr).contains("line 1 is longer than the limit of 16 MiB"));
}
