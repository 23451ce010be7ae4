//! Files as people and programs save them, and what must not be misread in silence.

use std::io::Write;

use crate::support::Folder;

const SPEC: &str = "assert it: always (mode == \"café\" -> eventually[0, 1] level > 2)";

#[test]
fn each_way_to_save_a_trace_gives_the_clean_result() {
    let csv = "time,mode,level\n0,café,1\n0.5,off,1\n2,off,2.5\n";
    let records = [
        r#"{"time": 0, "mode": "café", "level": 1, "note": "}\"]"}"#,
        r#"{"time": 0.5, "mode": "off"}"#,
        r#"{"time": 2, "level": 2.5}"#,
    ];
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(csv.as_bytes()).unwrap();
    let folder = Folder::with(&[("spec.tl", SPEC), ("clean", csv)]);
    let clean = folder.run("check spec.tl clean --json -");
    assert_eq!(clean.verdicts(), ["violated"]);
    for (bytes, options) in [
        (zipped.finish().unwrap(), ""),
        (csv.encode_utf16().flat_map(u16::to_le_bytes).collect(), ""),
        (csv.chars().map(|c| c as u8).collect(), "--encoding windows-1252"),
        (format!("Run 7, of Monday\n,,\n{csv}").into(), ""),
        (csv.replace(',', ";").replace('.', ",").replace("time", "Timestamp").into(), ""),
        (csv.replace("time", "t").into(), "--time-column t"),
        (records.join("\n").replace("time", "t").into(), "--time-column t"),
        (format!("[{}]", records.join(",")).into(), ""),
        (format!("[\n{}\n]\n", records.join(",\n").replace(", ", ",\n  ")).into(), ""),
        (records.join("\n").replace('{', "{\n").into(), ""),
        ([records[1], records[0], records[2]].join("\n").into(), "--reorder-window 500ms"),
    ] {
        folder.write("saved", &bytes);
        assert_eq!(
            folder.run(&format!("check spec.tl saved --json - {options}")).out,
            clean.out,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    let folder = Folder::with(&[("spec.tl", SPEC)]);
    for (bytes, options, said) in [
        (&b"time,mode\n0,caf\xe9\n"[..], "", "t:2: this line is not UTF-8 text"),
        (b"a title\nt,mode\n0,off\n", "", "t:1: the header"),
        (b"[{\"time\": 0},\n{\"time\": 1}", "", "the file ends before its JSON does"),
        (b"time,mode\n2,a\n1,b\n", "--reorder-window 0.5", "t:3: time goes back from 2 to 1"),
        (b"time,mode\n2026-01-01T00:00:00Z,a\n", "--time-unit 1ms", "a date is read as seconds"),
        (b"time,model_id,model_name,port_name,data\n0,1,m,,a\n1,1,m\n2,1,m,,b\n", "", "t:3: expected time"),
    ] {
        folder.write("t", bytes);
        let done = folder.run(&format!("check spec.tl t {options}"));
        assert!(done.status == 2 && done.err.contains(said), "{done:?}");
    }
}

#[test]
fn cadmium_data_may_have_line_breaks_and_may_have_been_through_a_spreadsheet() {
    let folder = Folder::with(&[("spec.tl", "assert it: next m.out(\"a,b\\n c\") and next next m.state == 3")]);
    for log in [
        "time,model_id,model_name,port_name,data\n0,1,m,,2\n1,1,m,out,a,b\n c\n1,1,m,,3\n",
        "\"Time\";\"Model_ID\";model_name;port_name;data;\n0;1;m;;2;\n1,5;1;m;out;\"a,b\n c\";\n2;1;m;;3;\n",
    ] {
        folder.write("t", log);
        assert_eq!(folder.run("check spec.tl t --json -").verdicts(), ["satisfied"], "{log}");
    }
}

#[test]
fn a_holds_that_may_be_empty_earns_a_warning() {
    for (formula, trace, said) in [
        (
            "always (a -> eventually[0, 5] b)",
            r#"{"ts": 0, "event": "a"} {"ts": 99, "event": "b"}"#,
            "use --time-column",
        ),
        (
            "always (a -> eventually[0, 5] b)",
            r#"{"time": 0, "event": "a"} {"tme": 99, "event": "b"}"#,
            "t:2: this record has no time",
        ),
        (
            "forall x: always (b(x) -> not once a(x))",
            r#"{"event": "a", "data": 7} {"event": "b", "data": "7"}"#,
            "a number in `a` and a string in `b`",
        ),
        ("never a(tags: \"x\")", r#"{"event": "a", "data": {"tags": ["x"]}}"#, "never has the field `tags`"),
        (
            "never a(1, _)",
            r#"{"event": "a", "data": {"x": 2, "y": 3}} {"event": "a", "data": {"y": 2, "x": 1}}"#,
            "different orders",
        ),
        (
            "never a(1)",
            r#"{"event": "a", "data": [2]} {"event": "a", "data": [1, 0]}"#,
            "passes over each `a` that has 2 data",
        ),
        (
            "never a(id: 1)",
            r#"{"event": "a", "data": {"id": 2}} {"event": "a", "data": {"ID": 1}}"#,
            "has `ID` for `id`",
        ),
        ("never level > 5", r#"{"level": 1} {"Level": 9}"#, "`Level` as well as `level`"),
        ("never mode == \"café\"", r#"{"mode": "cafe\u0301"}"#, "never has the value"),
        ("never a or b", r#"{"a": false, "b": false} {"b": true}"#, "`never` reaches only as far as"),
    ] {
        let folder =
            Folder::with(&[("spec.tl", &format!("assert it: {formula}")), ("t", &trace.replace("} {", "}\n{"))]);
        let done = folder.run("check spec.tl t");
        assert!(done.status == 0 && done.err.contains(said), "{done:?}");
    }
}

#[test]
fn ids_that_look_like_huge_numbers_stay_apart() {
    let long = "34028236692093846346337460743176821145";
    for (asked, answered) in [
        ("1234e567".into(), "9876e543".into()),
        ("0e12".into(), "0e34".into()),
        (format!("{long}5"), format!("{long}4")),
    ] {
        let trace = format!("time,event,data\n0,ask,{asked}\n0,reply,{answered}\n5,,\n");
        let folder = Folder::with(&[
            ("spec.tl", "assert it: forall x: always (ask(x) -> eventually[0, 1] reply(x))"),
            ("t", &trace),
        ]);
        assert_eq!(folder.run("check spec.tl t").status, 1, "{asked}");
    }
}

#[cfg(unix)]
#[test]
fn a_growing_file_is_followed_until_a_signal() {
    let folder = Folder::with(&[("spec.tl", "assert it: always x < 5"), ("t", "{\"x\": 7}\n{\"x\": ")]);
    let mut check = folder.start("check spec.tl t --follow --json -");
    check.wait_for("x = 7");
    std::fs::File::options().append(true).open(folder.path("t")).unwrap().write_all(b"8}\n{\"x\"").unwrap();
    check.wait_for("x = 8");
    check.signal(nix::sys::signal::SIGINT);
    let done = check.finish();
    assert_eq!(
        (done.status, done.json()["steps"].as_u64(), done.json()["complete"].as_bool()),
        (1, Some(2), Some(true))
    );
}

#[cfg(unix)]
#[test]
fn nothing_that_was_written_to_a_followed_file_is_lost_in_silence() {
    for (text, steps, warnings) in [
        ("@0 e(9)\n@1 e(9)\n", 2, 0),
        ("@0 e(9)\n@1 e\n@2 e(", 2, 1),
        ("time,x\r0,9\r1,9\r", 2, 0),
        ("time,x\n0,9\n1,9", 1, 1),
    ] {
        let formula = if text.starts_with('@') { "never e(9)" } else { "never x > 5" };
        let folder = Folder::with(&[("spec.tl", &format!("assert it: {formula}")), ("t", text)]);
        let mut check = folder.start("check spec.tl t --follow --json -");
        check.wait_for("violated");
        check.signal(nix::sys::signal::SIGINT);
        let result = check.finish().json();
        let unended = result["warnings"].to_string().matches("had no line end yet").count();
        assert_eq!((result["steps"].as_u64(), unended), (Some(steps), warnings), "{text:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_followed_file_that_is_rotated_or_written_over_ends_the_run() {
    for (is_rotated, cause) in [(true, "another file has taken its name"), (false, "has been written over")] {
        let folder = Folder::with(&[("spec.tl", "assert it: always x < 5"), ("t", "{\"x\": 7}\n")]);
        let mut check = folder.start("check spec.tl t --follow");
        check.wait_for("x = 7");
        if is_rotated {
            std::fs::rename(folder.path("t"), folder.path("old")).unwrap();
        }
        let mut file = std::fs::File::options().write(true).create(is_rotated).open(folder.path("t")).unwrap();
        file.write_all(b"{\"x\": 8}\n{\"x\": 1}\n").unwrap();
        let done = check.finish();
        assert!(done.status == 2 && done.err.contains(cause), "{done:?}");
    }
}

#[test]
fn a_comment_above_the_records_and_an_index_in_quotes_change_nothing() {
    let trace = "// exported today\n{\"time\": \"2\", \"index\": \"3\", \"p\": true}\n";
    let done = Folder::with(&[("a.jsonl", trace)]).run("convert a.jsonl");
    assert_eq!(done.out, "{\"time\": 2, \"index\": 3, \"set\": {\"p\": true}}\n");
}

#[test]
fn a_file_with_both_decimal_marks_earns_a_warning() {
    let folder = Folder::with(&[("spec.tl", "assert slow: never speed > 100")]);
    for (rows, warns) in [("0;5,5\n1;1.500\n", true), ("0;5.5\n1;1,500", true), ("0;5,5\n1;1.2.3\n", false)] {
        folder.write("run.csv", format!("time;speed\n{rows}"));
        let result = folder.run("check spec.tl run.csv --json -").json();
        assert_eq!(result["warnings"].to_string().contains("if one groups thousands"), warns, "{rows}");
    }
}
