//! Tables as simulators and people write them.

use crate::formats::{assert_steps, check};
use crate::support::Folder;

#[test]
fn the_header_and_the_time_are_found_as_they_come() {
    let steps = ["time == 0 and x == 1", "time == 90 and x == -2"];
    for (table, flags) in [
        ("Time (s),x\n0,1\n90,-2\n", ""),
        ("x,sys.exec.out.time {s},\n1, 0\n−2, 90\n", ""),
        ("# file... a.csv\n# timestamp,x\n1969-12-31 16:00:00 PST,+1\n1969-12-31 16:01:30 PST,-2\n# end of tape\n", ""),
        ("Date/Time,2030\ntime,x\n0,1\n90,-2\n", ""),
        ("time,x\n[s],[m/s]\n0,1\n90,-2\n", ""),
        ("  time [s]   x\n   0    1\n  90\t-2\n", ""),
        ("% time x\n1970-01-01 00:00:00 1\n1970-01-01 00:01:30 -2\n", ""),
        ("Date;Time;x\n1970-01-01;00:00:00;1\n1970-01-01;00:01:30;-2\n", ""),
        ("time,x,y,y\n00:00:00,1,3,4\n00:01:30,-2,3,4\n", ""),
        ("time,x\n0000,1\n0130,-2\n", "--time-format %M%S"),
        (
            "{\"h\": {\"at\": 0}, \"x\": 1}\n{\"h\": {\"at\": {\"sec\": 90, \"nanosec\": 0}}, \"x\": -2}\n",
            "--time-column h.at",
        ),
        ("boot\n[0] x=1\n[90] x=-2\n", r"--pattern \[(?<time>\d+)\].x=(?<x>.*)"),
    ] {
        assert_steps("run", table, flags, &steps);
    }
    assert_steps("run", "x\n5\n6\n", "--untimed", &["time == 0 and x == 5", "time == 1 and x == 6"]);
}

#[test]
fn a_unit_in_the_header_converts_the_bounds_that_have_one() {
    let table = "time [ms],ask,reply\n0,1,0\n200,0,1\n";
    for (bound, status) in [("150ms", 1), ("250ms", 0), ("150", 1)] {
        let done = check(&format!("ask leadsto[0, {bound}] reply"), "run.csv", table, "--strict");
        assert_eq!(done.status, status, "{bound}: {done:?}");
    }
    let done = check("ask leadsto[0, 1s] reply", "run.csv", table, "--time-unit us");
    assert!(done.err.contains("it gives its times in ms, but they were taken as us"), "{done:?}");
}

#[test]
fn cells_have_parts_and_marks() {
    let table = "time,v,a,n\n0,+3+4j,\"[1, 2]\",\"1,234.5\"\n1,7,[5],\"1,000,000\"\n";
    let steps = [
        "v == \"+3+4j\" and v.real == 3 and v.imag == 4 and a[1] == 2 and n == 1234.5",
        "v.real == 7 and v.imag == 0 and a[0] == 5 and not a[1] == 2 and n == 1000000",
    ];
    assert_steps("run.csv", table, "", &steps);
    let ambiguous = "time,n\n0,\"1,234\"\n";
    assert!(check("n > 5", "run.csv", ambiguous, "").err.contains("--decimal-mark"));
    assert_steps("run.csv", ambiguous, "--decimal-mark point", &["time == 0 and n == 1234"]);
    assert_steps("run.csv", ambiguous, "--decimal-mark comma", &["time == 0 and n == 1.234"]);
}

#[test]
fn ids_stay_apart_or_earn_a_warning() {
    assert_steps(
        "run.csv",
        "time,icao24,gain\n0,3946e9,3946e9\n",
        "",
        &["time == 0 and icao24 == \"3946e9\" and gain == 3946000000000"],
    );
    for (cells, says) in
        [(["7.1", "7.10", "8"], "`7.1` and `7.10` are one number"), (["a1", "12e3", "b2"], "`12e3` is a number")]
    {
        let table = format!("time,tag\n0,{}\n1,{}\n2,{}\n", cells[0], cells[1], cells[2]);
        let formula = "never tag == prev(tag)";
        assert!(check(formula, "run.csv", &table, "").err.contains(says), "{says}");
        assert_eq!(check(formula, "run.csv", &table, "--text tag --strict").status, 0);
    }
    assert_eq!(check("never x == 9", "run.csv", "time,x\n0,1\n1,1.0\n", "--strict").status, 0);
}

#[test]
fn rows_update_their_own_entities_in_whichever_order_they_are() {
    let rows = ["0,07,270,", "0,7,5,", "1,07,280,", "1,7,,x", "2,07,290,", "2,7,4,"];
    let by_entity = [0, 2, 4, 1, 3, 5].map(|at| rows[at]);
    for rows in [rows, by_entity] {
        let table = format!("time,bus_id,x,note\n{}\n", rows.join("\n"));
        let result = check("forall b in Bus: never b.x < prev(b.x)", "run.csv", &table, "--key Bus=bus_id").json();
        let violations = result["assertions"][0]["violations"].as_array().unwrap();
        assert_eq!((violations.len(), &violations[0]["binding"]["b"]), (1, &"7".into()), "{table}");
        let hint = check("never x < 0", "run.csv", table.replace("07", "8"), "").err;
        assert!(hint.contains("--key 'KIND=bus_id'"), "{hint}");
        assert!(check("true", "run.csv", &table, "--key Bus=bus").err.contains("there is no column `bus`"));
    }
}

#[test]
fn leaving_out_columns_changes_no_value_and_hides_no_damage() {
    let titles: Vec<_> = (0..30).map(|column| format!("c{column}_")).collect();
    let mut table = format!("time,{}\n", titles.join(","));
    for row in 0..1_200 {
        let cell = |column| {
            if (row + column) % 97 == 0 && column != 17 { "\"a,b\"".into() } else { format!("{}.5", row + column) }
        };
        table += &format!("{row},{}\n", (0..30).map(cell).collect::<Vec<_>>().join(","));
    }
    assert_eq!(check("always c17_ == time + 17.5", "run.csv", &table, "--strict").status, 0);
    for cells in [29, 31] {
        let damaged = check("always c17_ > 0", "run.csv", format!("{table}1200{}\n", ",1".repeat(cells)), "");
        assert!(damaged.err.contains("run.csv:1202: this row has"), "{damaged:?}");
    }
}

#[test]
fn a_refusal_names_the_cause_and_a_way_out() {
    for (trace, says) in [
        (&b"\x89HDF\r\n\x1a\n\0\0"[..], "HDF5"),
        (b"SQLite format 3\0", "ros2 bag convert"),
        (b"<?xml version=\"1.0\"?>\n<a/>\n", "this is XML"),
        (b"[12:00:01] INFO started\n[12:00:02] WARN slow reply\n", "--pattern"),
        (b"0,1\n1,2\n", "has no header"),
        (b"PAR1\x15\x04PAR1", "Parquet"),
        (b"time,x,x\n0,1,2\n", "two columns called `x`"),
        (b"time,x\n0,1\ntime,x\n", "the header comes again"),
    ] {
        let done = check("x > 0", "run", trace, "");
        assert!(done.status == 2 && done.err.contains(says) && !done.err.contains("--time-column"), "{done:?}");
    }
}

#[test]
fn the_nearest_name_is_near_or_is_left_out() {
    let folder = Folder::with(&[("run.csv", "time,Mass,Altitude ASL (ft),der(y),mode\n0,1,2,3,Parked\n")]);
    for (formula, says, is_said) in [
        ("Altitude > 0", "`Altitude ASL (ft)`", true),
        ("Mas > 0", "`Mass`", true),
        ("fuel > 0", "nearest", false),
        ("der(y) > 0", "backticks: `der(y)`", true),
        ("mode == Parked", "write \"Parked\"", true),
    ] {
        folder.write("spec.tl", format!("assert a: {formula}"));
        let done = folder.run("check spec.tl run.csv");
        assert_eq!((done.err.clone() + &done.out).contains(says), is_said, "{done:?}");
    }
}

#[test]
fn a_day_beside_a_clock_is_part_of_the_time_in_every_format() {
    let steps = ["time == 3600", "time == 93600"];
    for (text, flags) in [
        ("Date (UTC),Time (UTC),x\n1970-01-01,01:00:00,1\n1970-01-02,02:00:00,2\n", ""),
        ("time,day\n01:00:00,0\n02:00:00,1\n", ""),
        ("Day,Date,Time\nThu,1970-01-01,01:00:00\nFri,1970-01-02,02:00:00\n", ""),
        ("year,month,day,time\n1970,1,1,01:00:00\n1970,1,2,02:00:00\n", ""),
        ("time,day\n01:00:00,0\n#paused, resuming\n26:00:00,1\n", ""),
        ("date,time\n19700101,0100\n19700102,0200\n", "--time-format %H%M"),
        ("date,time\n01/01/70,01:00\n02/01/70,02:00\n", "--time-format %d/%m/%y%n%H:%M"),
        (
            "{\"time\": \"01:00:00\", \"date\": \"1970-01-01\"}\n{\"time\": \"02:00:00\", \"date\": \"1970-01-02\"}\n",
            "",
        ),
        ("1970-01-01 01:00:00\n1970-01-02 02:00:00\n", r"--pattern (?<date>\S+)\s(?<time>\S+)"),
        ("time,date\n3600,2030-01-01\n93600,2030-01-01\n", ""),
        (",x\n1970-01-01 01:00:00,1\n1970-01-02 02:00:00,2\n", ""),
    ] {
        assert_steps("run", text, flags, &steps);
    }
    let weekdays = "day,time\nMonday,01:00:00\n";
    assert!(check("true", "run", weekdays, "").err.contains("the day `Monday` is not understood"));
    assert_steps("run", weekdays, "--text day", &["time == 3600"]);
}

#[test]
fn a_clock_passes_midnight_only_where_time_does() {
    let by_bus = "time,bus\n06:00:00,A\n20:00:00,A\n06:00:01,B\n";
    let done = check("time == 21600 and next (time == 21601 and next time == 72000)", "run", by_bus, "--key Bus=bus");
    assert!(done.status == 0 && done.err.contains("each entity were taken to start on the first"), "{done:?}");
    let by_time = "time,bus\n23:59:58,A\n23:59:59,B\n00:00:01,C\n";
    assert_steps("run", by_time, "--key Bus=bus", &["time == 86398", "time == 86399", "time == 86401"]);
    let late = "time\n23:59:58\n00:00:01\n23:59:59\n00:00:02\n";
    assert_steps(
        "run",
        late,
        "--reorder-window 5",
        &["time == 86398", "time == 86399", "time == 86401", "time == 86402"],
    );
}

#[test]
fn no_row_or_unit_is_passed_over_in_silence() {
    for (table, flags, complaint) in [
        ("time,x\n0,1\n#VALUE!,9\n", "", "`#VALUE!`"),
        ("Time (years),x\n0,1\n1,2\n", "", "its times are in `years`"),
        ("time;x\n0;12,345\n1;1,234,567\n", "", "disagree on the decimal mark"),
        ("time,id,x\n0,a,1\n1,,9\n", "--key K=id", "line 3 has no `id`"),
        ("time\tx\n0,5\t1\n", "", "--decimal-mark comma"),
    ] {
        let done = check("eventually[0, 2s] x > 0", "run.csv", table, flags);
        assert!(done.err.contains(complaint), "{table}: {done:?}");
    }
}

#[test]
fn cells_keep_the_meaning_that_their_column_gives_them() {
    assert_steps("run.csv", "time,PID,rgb\n0,5e2,\"255,128,255\"\n", "", &["PID == 500 and rgb == \"255,128,255\""]);
    assert_steps("run.csv", "time,v\n,m/s\n0,1\n", "", &["v == 1"]);
    let with_federate = "time,federate,id,x\n0,F,a,9\n";
    assert_steps("run.csv", with_federate, "--key K=id", &["(eventually exists k in K: k.x == 9 and k.federate == F)"]);
    assert_steps(
        "run",
        "0 a up 9\n",
        r"--key K=id --pattern (?<time>.).(?<id>.).(?<event>..).(?<x>.)",
        &["up and (eventually exists k in K: k.x == 9)"],
    );
}
