use clap::Parser;

use super::*;

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: ReadOptions,
}

fn try_read(file: impl AsRef<[u8]>, flags: &str) -> Result<Trace> {
    let flags = Flags::parse_from(["test"].into_iter().chain(flags.split_whitespace()));
    read(file.as_ref(), &flags.options, |_| {})
}

/// The reports as "time id x y z", joined by " / ".
fn reading(file: impl AsRef<[u8]>, flags: &str) -> String {
    let trace = try_read(file, flags).unwrap();
    let lines = trace.reports.iter().map(|report| {
        let [x, y, z] = report.position;
        let (time, name) = (trace.clock.format(report.time), &trace.names[report.id as usize]);
        format!("{time} {name} {x} {y} {z}")
    });
    lines.collect::<Vec<_>>().join(" / ")
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, flags: &str, parts: &[&str]) {
    let message = format!("{:#}", try_read(file, flags).unwrap_err());
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
}

const TWO: &str = "1 a 1.5 -2 0 / 2 b 1234.25 4 0";

#[test]
fn layouts_read_alike() {
    for file in [
        "tick,id,x,y\n1,a,1.5,-2\n2,b,1234.25,4\n",
        "\u{feff}TICK , Id , X (m) , Pos_Y\r\n2, \"b\" ,1.23425e3,4\r\n1.0,a,1.5,\u{2212}2",
        "tick;id;x;y\r1;a;1,5;-2\r\r2;b;1.234,25;4\r;;;\r",
        "sep=;\ntick;id;x;y;\n1;a;1,5;-2;\n2;b;1\u{a0}234,25;4;\n",
        "tick,id,x,y\n1,a,1.5,-2,\n2,b,\"1,234.25\",４,\n",
        "1\ta\t1.5\t-2\n   \n2\tb\t1234.25\t4\n",
        "A walk in the park\n  1   a  1,5 -2 \n2 b\t1234,25 4\n",
        "# time id x and y are in metres\n1 a 1.5 -2\n2 b 1234.25 4\n",
        "# id frame y x\na 1 -2 1.5\n# a \"remark\nb 2 4 1234.25\n",
        "\"Run 7,,,\nWhen,Who,Where,\ny,x,id,t\n-2,1.5,a,1\n4,1234.25,b,2\n",
        "Saved 1 2 2024 by us\nt,id,x,y\n1,a,1.5,-2\n2,b,1234.25,4\n",
        "1,a,1.5,-2\nt,id,x,y\n#3,c,0,0\n2,b,1234.25,4\n\u{feff}t,id,x,y\n",
        "t|note|id|x|y\n1|\"two\nlines\"|a|1.5|-2\n2||b|1234.25|4\n",
        "```csv\nt,id,x,y\n1,=\"a\",1.5,-2\n2,b\0,1234.25,4\n```\n",
    ] {
        assert_eq!(reading(file, ""), TWO, "{file:?}");
    }
}

#[test]
fn encodings_are_marked_or_named() {
    let file = "t,id,x,y\n1,Zoë,2,3\n";
    for text in [file.to_owned(), format!("\u{feff}{file}")] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(reading(bytes, ""), "1 Zoë 2 3 0");
        }
    }
    let legacy = b"t,id,x,y\n1,Zo\xeb,2,3\n";
    assert_refused(legacy, "", &["line 2", "--encoding"]);
    assert_eq!(reading(legacy, "--encoding cp1252"), "1 Zoë 2 3 0");
    assert_eq!(reading(b"t,id,x,y\n1,\x95\x5c,2,3\n", "--encoding cp932"), "1 表 2 3 0");
    assert_eq!(reading(b"t,id,note,x,y\n1,a,Zo\xeb,2,3\n", ""), "1 a 2 3 0");
    assert_refused(b"PK\x03\x04", "", &["workbook"]);
}

#[test]
fn columns_are_found_or_named() {
    assert_eq!(reading("1 a 2 3 4", ""), "1 a 2 3 4");
    assert_eq!(reading("1 a 2 3 4", "--z none"), "1 a 2 3 0");
    assert_eq!(reading("t,id,x,y,z\n1,a,2,3,4", "--y z"), "1 a 2 4 0");
    let foreign = "wer,wann,ost,nord\na,1,2,3";
    assert_refused(foreign, "", &["line 1", "wann", "--time"]);
    assert_eq!(reading(foreign, "--time WANN --id 1 --x ost --y 4"), "1 a 2 3 0");
    assert_refused("tick,time,id,x,y\n1,2,a,3,4", "", &["both", "--time"]);
    assert_refused("t,id,x,y\n1,a,2,3", "--x 9", &["--x 9"]);
    assert_refused("t,id,x,y\n1,a,2,3", "--x y", &["both x and y"]);
    assert_refused("1 a 2 3 4 5", "", &["6 columns", "--time 1"]);
    assert_eq!(reading("1 a 2 3 4 5", "--time 1 --id 2 --x 3 --y 5"), "1 a 2 4 0");
}

#[test]
fn an_open_decimal_mark_is_asked_for() {
    let both = "t;id;x;y\n1;a;1.234;0\n1;b;1,234;0";
    assert_refused(both, "", &["line 2: \"1.234\"", "line 3: \"1,234\"", "--decimal"]);
    assert_eq!(reading(both, "--decimal point"), "1 a 1.234 0 0 / 1 b 1234 0 0");
    assert_eq!(reading(both, "--decimal comma"), "1 a 1234 0 0 / 1 b 1.234 0 0");
    assert_refused("t;id;x;y\n1;a;1.234;0", "", &["line 2", "--decimal"]);
    assert_refused("t,id,x,y\n1,a,\"1,234\",0", "", &["line 2", "--decimal"]);
    assert_refused("t;id;x;y\n1;a;1.5;0", "--decimal comma", &["line 2", "1.5"]);
    assert_eq!(reading("t,id,x,y\n1,a,1.234,0", ""), "1 a 1.234 0 0");
    assert_eq!(reading("t;id;x;y\n1;a;1,234;0,125", ""), "1 a 1.234 0.125 0");
}

#[test]
fn times_read_in_their_usual_spellings() {
    for (cell, time) in [
        ("2024-01-31T13:05:00", "2024-01-31T13:05:00"),
        ("2024/1/31 13:05", "2024-01-31T13:05:00"),
        ("31.01.2024 13:05:00,25", "2024-01-31T13:05:00.250"),
        ("1/31/2024 1:05:00 PM", "2024-01-31T13:05:00"),
        ("1/31/2024 12:05 am", "2024-01-31T00:05:00"),
        ("02/02/2024", "2024-02-02T00:00:00"),
        ("3 SEPT 2024", "2024-09-03T00:00:00"),
        ("September 3rd, 2024 at 9:00", "2024-09-03T09:00:00"),
        ("Wed, 31 Jan 2024 13:05:00 GMT", "2024-01-31T13:05:00Z"),
        ("2024-01-31 18:35:00+05:30", "2024-01-31T13:05:00Z"),
        ("2024-01-31 08:05:00 -0500", "2024-01-31T13:05:00Z"),
        ("20240131T130500Z", "2024-01-31T13:05:00Z"),
        ("9:05:01", "09:05:01"),
        ("1706706300123456789", "1706706300123456789"),
        ("0.29999999999999999", "0.3"),
        ("-2.5e-1", "-0.25"),
        ("1.706706300123456789e18", "1706706300123456789"),
        ("17067063001234567895E-10", "1706706300.12345679"),
        ("5e-10", "0.000000001"),
        ("4e-300", "0"),
        ("0e99999999999999999999", "0"),
        ("2016-12-31 23:59:60", "2017-01-01T00:00:00"),
    ] {
        assert_eq!(reading(format!("t;id;x;y\n{cell};a;0;0"), ""), format!("{time} a 0 0 0"));
    }
    let apart = "date,time,id,x,y\n2024-01-31,23:59,a,0,0";
    assert_eq!(reading(apart, ""), "2024-01-31T23:59:00 a 0 0 0");
    assert_refused("date,time,id,x,y\n45355,09:05,a,0,0", "", &["line 2", "\"date\" is \"45355\", not a date"]);
    let signed = ["2024-+1-3", "2024-1-+3", "1/13/+024"];
    let impossible = ["2024-02-30", "2024-01-31 25:00", "2024-01-31 10:00 EST", "12:30.5", "23:59:60", "1e300"];
    for cell in signed.into_iter().chain(impossible) {
        assert_refused(format!("t;id;x;y\n{cell};a;0;0"), "", &["line 2", cell]);
    }
}

#[test]
fn an_open_date_order_is_asked_for() {
    let open = "t,id,x,y\n01/02/2024,a,0,0\n";
    assert_refused(open, "", &["line 2", "01/02/2024", "--date-order"]);
    assert!(reading(open, "--date-order mdy").starts_with("2024-01-02"));
    assert!(reading(format!("{open}13/02/2024,a,0,0"), "").starts_with("2024-02-01"));
    assert_refused(format!("{open}13/02/2024,a,0,0\n02/13/2024,a,0,0"), "", &["line 3", "line 4"]);
    assert_refused("t,id,x,y\n24/01/31,a,0,0", "", &["--date-order"]);
    assert!(reading("t,id,x,y\n24/01/31,a,0,0", "--date-order ymd").starts_with("2024-01-31"));
    let mixed = "t,id,x,y\n2024-01-31 10:00,a,0,0\n2024-01-31 10:00Z,b,0,0";
    assert_refused(mixed, "", &["line 3", "line 2 has a date with no time zone"]);
}

#[test]
fn a_bad_line_is_named_or_counted() {
    for (line, cause) in [
        ("2,b,NaN,4", "\"x\" is \"NaN\""),
        ("2,b,10²,4", "not a finite number"),
        ("2,b,3,", "\"y\" is empty"),
        ("2,,3,4", "\"id\" is empty"),
        ("2,=\"\",3,4", "\"id\" is empty"),
        ("2,b,1e19,4", "limit"),
        ("2,b,3", "3 cells"),
        ("2,b,3,5,4,5", "6 cells"),
        ("2,\"b,3,4", "never closes"),
        ("Total,,3,4", "\"Total\""),
    ] {
        let file = format!("t,id,x,y\r\n1,\"a\r\nz\",1,2\r\n{line}\r\n3,c,5,6\r\n");
        assert_refused(&file, "", &["line 4", cause]);
        let trace = try_read(&file, "--skip-bad-lines").unwrap();
        assert_eq!((trace.reports.len(), trace.skipped_lines), (2, 1));
        assert!(trace.warnings[0].contains("line 4"));
    }
    assert_refused("1 a oops 2\n2 b 3 4", "", &["line 1", "oops"]);
    assert_refused("1 a n/a n/a\n2 b 3 4", "", &["line 1", "n/a"]);
    assert_refused("t,id,x,y,note\n1,a,1,2,\n2,b,1,5,2,", "", &["line 3", "6 cells"]);
    assert_refused("\n \n", "", &["empty"]);
    assert_refused("t,id,x,y\n", "", &["no positions"]);
}

#[test]
fn an_id_that_looks_like_a_comment_is_asked_about() {
    let file = "id,t,x,y\n#7,1,2,3\nb,1,4,5";
    assert_refused(file, "", &["line 2", "--comment"]);
    assert_eq!(reading(file, "--comment none"), "1 b 4 5 0 / 1 #7 2 3 0");
    assert_eq!(reading(file, "--comment #"), "1 b 4 5 0");
}

#[test]
fn ids_are_text() {
    let trace = try_read("t,id,x,y\n1,007,0,0\n1,7,0,0\n1,é,0,0\n1,e\u{301},1,1", "").unwrap();
    assert_eq!(trace.names, ["7", "é", "007"]);
    assert!(trace.warnings[0].contains("lines 4 and 5"));
    assert!(trace.warnings[1].contains("\"7\" and \"007\""));
}

#[test]
fn degrees_become_metres() {
    let metres = |a: &str, b: &str| {
        let trace = try_read(format!("t,id,LON,LAT\n1,a,{a}\n1,b,{b}"), "").unwrap();
        let [a, b] = [0, 1].map(|i| trace.reports[i].position);
        (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt().round()
    };
    // At 60 degrees north, a degree is 55,800 m eastwards and 111,412 m northwards.
    assert_eq!(metres("10,60", "10.01,60"), 558.0);
    assert_eq!(metres("10,60", "10,60.01"), 1114.0);
    assert_eq!(metres("179.995,60", "-179.995,60"), 558.0);
    let file = "t,id,lon,lat\n1,a,181,91";
    assert_refused(file, "", &["line 2", "latitude 91"]);
    assert_refused(file, "--x lat --y lon", &["--x must be the longitude"]);
    assert_eq!(reading(file, "--coordinates plane"), "1 a 181 91 0");
}

#[test]
fn a_spreadsheet_error_is_no_comment() {
    for error in ["#DIV/0!", "#N/A", "#WERT!", "#####"] {
        assert_refused(format!("{error}\ta\t1\t2\n2\tb\t3\t4"), "", &["line 1", error]);
        assert_refused(format!("x,y,t,id\n1,2,3,a\n{error},2,3,b"), "", &["line 3", error]);
    }
    assert_eq!(reading("# 1 7 1 2\n#1 7 1 2\n2 b 3 4", ""), "2 b 3 4 0");
}

#[test]
fn a_number_with_both_marks_settles_them() {
    assert_eq!(reading("t;id;x;y\n1;a;1,234.5;3,000", ""), "1 a 1234.5 3000 0");
    assert_eq!(reading("t;id;x;y\n1;a;1.234,5;3.000", ""), "1 a 1234.5 3000 0");
    assert_refused("t;id;x;y\n1;a;1.234,5;3.5", "", &["line 2", "--decimal"]);
}

#[test]
fn days_are_not_merged_in_silence() {
    let file = "day,timestamp,id,x,y\n2024-01-30,10:00,a,0,0\n2024-01-31,10:00,a,1,0";
    assert_eq!(reading(file, ""), "2024-01-30T10:00:00 a 0 0 0 / 2024-01-31T10:00:00 a 1 0 0");
    assert_eq!(reading(file, "--date none"), "10:00:00 a 0 0 0 / 10:00:00 a 1 0 0");
    let warnings = |last: u32| {
        let file = format!("date,time,id,x,y\n2024-01-30,900,a,0,0\n2024-01-30,1300,a,0,0\n2024-01-31,{last},b,0,0");
        try_read(file, "").unwrap().warnings.concat()
    };
    assert!(warnings(1000).contains("\"2024-01-30\" and \"2024-01-31\" share ticks"));
    assert_eq!(warnings(90_000), "");
}

#[test]
fn thousands_have_one_mark_between_digits() {
    assert_eq!(reading("t;id;x;y\n1;a;1 234,567;0", ""), "1 a 1234.567 0 0");
    assert_eq!(reading("t;id;x;y\n1;a;1'234.567;0", ""), "1 a 1234.567 0 0");
    for cell in ["1e0,001", "1 234,567", "1,234'567"] {
        assert_refused(format!("t;id;x;y\n1;a;{cell};0"), "--decimal point", &["line 2", cell]);
    }
}

#[test]
fn a_formula_is_unwrapped_once_and_whole() {
    let names =
        |cells: [&str; 2]| try_read(format!("t;id;x;y\n1;{};0;0\n2;{};0;0", cells[0], cells[1]), "").unwrap().names;
    assert_eq!(names([r#"="a"&"b""#, "ab"]), ["ab"]);
    assert_eq!(names([r#"="=""a""""#, r#"="a""#]), ["a", r#"="a""#]);
    assert_eq!(names([r#"="a"+"b""#, r#"=""&""#]), [r#"=""&""#, r#"="a"+"b""#]);
}

#[test]
fn axes_in_different_units_earn_a_warning() {
    let warnings = |axes: &str, flags| warnings(&format!("t,id,{axes}\n1,a,1,2,3"), flags);
    assert!(warnings("x (m),y (m),z [ft]", "").contains("\"x (m)\" and \"z [ft]\""));
    assert!(warnings("lon,lat,alt_ft", "--z alt_ft").contains("\"alt_ft\""));
    assert_eq!(warnings("x (m),y (Metres),z (up)", ""), "");
    assert_eq!(warnings("lon,lat,z (m)", ""), "");
}

fn warnings(file: &str, flags: &str) -> String {
    try_read(file, flags).unwrap().warnings.concat()
}

fn refusal(file: &str) -> String {
    format!("{:#}", try_read(file, "").unwrap_err())
}

#[test]
fn a_header_in_a_comment_is_read_whatever_its_units_or_spacing() {
    for header in [
        "# id frame x/cm y/cm",
        "#id\tframe\tx[m]\ty[m]",
        "## id time (s) x (in m) y (in m)",
        "% id, frame, x / m, y / m",
        "// columns: PersID frame x_m y_m",
        "# track id   frame no   pos x   pos y",
        "# rate: 25 fps\n# id frame x in m y in m\n# end",
    ] {
        for delimiter in [" ", "\t", ",", ";"] {
            let file = format!("{header}\n{}", "7 1 2 3\n8 1 4 5".replace(' ', delimiter));
            assert_eq!(reading(&file, ""), "1 7 2 3 0 / 1 8 4 5 0", "{file:?}");
        }
    }
}

#[test]
fn a_comment_that_is_no_whole_header_never_misleads() {
    assert!(warnings("# id frame x y\n7 1 2 3 4", "").contains("4 names for 5 columns"));
    assert_eq!(warnings("# id frame x y\n7 1 2 3 4", "--time 2 --id 1"), "");
    assert_eq!(warnings("# frame id x y\n1 7 2 3 4", ""), "");
    for sentence in ["# x y in metres per frame", "# frame, id, x and y"] {
        assert_eq!(reading(format!("{sentence}\n1\t7\t2\t3"), ""), "1 7 2 3 0");
        assert_eq!(reading(format!("{sentence}\n1\t7\t2\t3\t4"), ""), "1 7 2 3 4");
    }
    assert_eq!(reading("# frame walker x y\n1\t7\t2\t3", ""), "1 7 2 3 0");
    assert_refused("# walker frame x y\n7\t1\t2\t3", "", &["no id column", "--id"]);
}

#[test]
fn a_line_of_units_is_skipped_but_a_damaged_report_is_not() {
    for units in ["ms,,cm,cm", "-,,-,-", "[s],[-],[au],[au]", "\nUTC,,degrees_east,degrees_north"] {
        let file = format!("t,id,x,y\n{units}\n1,a,1.5,-2\nt,id,x,y\n{units}\n2,b,1234.25,4");
        assert_eq!((reading(&file, ""), warnings(&file, "")), (TWO.into(), String::new()));
    }
    assert!(warnings("t,id,x,y,z\ns,,m,m,ft\n1,a,2,3,4", "").contains("\"z ft\""));
    assert_refused("t,id,x,y\nn/a,m,n/a,n/a\n1,a,2,3", "", &["line 2"]);
    assert_refused("t,id,x,y\n1,a,2,3\ns,,m,m", "", &["line 3"]);
}

#[test]
fn a_time_alone_is_a_step_with_no_object() {
    assert_eq!(reading("t,id,x,y\n0,,,\n1,a,1.5,-2\n1.5,,,\n2,b,1234.25,4", ""), TWO);
    assert_eq!(reading("t,id,x,y,run\n0,,,,5\n1,a,2,3,5", ""), "1 a 2 3 0");
    for line in ["2", "2,b,,", "end,,,"] {
        assert_refused(format!("t,id,x,y\n1,a,2,3\n{line}"), "", &["line 3"]);
    }
}

#[test]
fn swapped_time_and_id_earn_a_warning() {
    let walks = (1..4).flat_map(|id| (0..12).map(move |step| (id, f64::from(step) / 4.0)));
    let id_first = String::from_iter(walks.clone().map(|(id, time)| format!("{id} {time} {time} {}\n", id * 9)));
    let time_first = String::from_iter(walks.map(|(id, time)| format!("{time} {id} {time} {}\n", id * 9)));
    assert!(warnings(&id_first, "").contains("--time 2 --id 1"));
    assert_eq!(warnings(&id_first, "--time 1 --id 2"), "");
    assert_eq!(warnings(&format!("t id x y\n{id_first}"), ""), "");
    assert_eq!(warnings(&time_first, ""), "");
    assert_refused("a 1 2 3\nb 1 4 5", "", &["line 1", "--time"]);
}

#[test]
fn longer_names_are_known() {
    for header in [
        "step_time,lane_id,bus_id,bus_x,bus_y",
        "SimTime,vel_x,PersID,xCenter,yCenter",
        "time/s,frame_rate,PERSID,X/m,Y/m",
        "frame_idx,team_id,fish id,Local_X,Local_Y",
        "t,other_id,id,x,y",
    ] {
        assert_eq!(reading(format!("{header}\n1,9,a,2,3"), ""), "1 a 2 3 0", "{header}");
    }
    let solid = "t,id,bus_x,bus_y,bus_z\n1,a,2,3,4";
    assert_eq!(reading(solid, ""), "1 a 2 3 4");
    assert_eq!(reading(solid, "--x bus_x --y bus_y"), "1 a 2 3 0");
    assert_eq!(reading("t,id,x,y,bus_z\n1,a,2,3,4", ""), "1 a 2 3 0");
    assert!(try_read("t,id,gpsLon,gpsLat\n1,a,2,3", "").unwrap().from_degrees);
    assert_refused("t,id,vel_x,vel_y\n1,a,2,3", "", &["no x, no y"]);
    assert_refused("t,id,bus_x,car_y\n1,a,2,3", "", &["no y"]);
}

#[test]
fn one_refusal_names_every_fault_and_only_options_that_can_help() {
    assert_refused("wer,wann,ost,nord\na,1,2,3", "", &["no time, no id, no x, no y", "--time, --id, --x, --y"]);
    assert_refused("tick,time,wer,x,y\n1,2,a,3,4", "--y 9", &["both", "--y 9", "no id"]);
    for file in ["t,x,y,z\n1,2,3,4", "colour,id,x,y\nred,1,2,3", "t,id,x,y\n1,a,2,oops\n2,a,3,oops"] {
        assert!(!refusal(file).contains("--"), "{}", refusal(file));
    }
}

#[test]
fn a_wide_table_is_named() {
    for header in ["time,ann,,bob,", "t,x1,y1,x2,y2", "t,ann_x,ann_y,bob_x,bob_y", ",ann,,bob,\nt,x,y,x,y"] {
        let message = refusal(&format!("{header}\n1,2,3,4,5\n2,3,4,5,6"));
        assert!(message.contains("for each object") && !message.contains("--"), "{message}");
    }
    assert_refused("t,id,x1,y1,x2,y2\n1,7,2,3,4,5", "", &["both", "--x"]);
}
