//! Every format of trace, in its clean form and as people save it.

use crate::support::{Done, Folder};

pub(crate) fn check(formula: &str, file: &str, bytes: impl AsRef<[u8]>, flags: &str) -> Done {
    let folder = Folder::with(&[("spec.tl", &format!("assert it: {formula}"))]);
    folder.write(file, bytes);
    folder.run(&format!("check spec.tl {file} --json - {flags}"))
}

/// The trace has one step for each formula, at which that is true.
pub(crate) fn assert_steps(file: &str, bytes: impl AsRef<[u8]>, flags: &str, steps: &[&str]) {
    let formula = steps
        .iter()
        .rev()
        .fold(None, |rest, step| Some(rest.map_or(step.to_string(), |rest| format!("{step} and next ({rest})"))));
    let done = check(&formula.unwrap(), file, &bytes, flags);
    let trace = String::from_utf8_lossy(bytes.as_ref());
    assert!(
        done.status == 0 && done.err.is_empty() && done.json()["steps"] == steps.len(),
        "{trace}\n{}{}",
        done.out,
        done.err
    );
}

#[test]
fn json_lines() {
    let trace = r#"
{"time": 12.5, "index": 0, "event": "threat", "data": {"id": 7, "at": {"x": 1}}, "federate": "Gen"}
{"time": 12.5, "index": 0, "federate": "Queue", "set": {"length": 1, "status": "BUSY"}}
{"time": 12.5, "event": "open", "data": ["a.txt", null], "pos": {"x": -Infinity}, "path": [1, 2]}
{"time": "1970-01-01T01:00:13+01:00", "path": [3], "pos": null, "data": 18446744073709551615}
{"event": "tick", "data": 5, "time": 14}
{"time": 15}"#;
    let steps = [
        "time == 12.5 and Gen.threat(id: 7, at.x: 1) and Queue.length == 1 and Queue.status == BUSY",
        "not Gen.threat and open(\"a.txt\", _) and Queue.length == 1 and pos.x == -inf and path[1] == 2",
        "time == 13 and not pos.x < 0 and path[0] == 3 and not path[1] and data == 18446744073709551615",
        "tick(5)",
        "not tick",
    ];
    assert_steps("run.jsonl", trace, "", &steps);
    assert_steps("run.jsonl", "{\"p\": 1}\n{\"p\": 0}", "", &["time == 0 and p", "time == 1 and not p"]);
}

#[test]
fn csv_as_people_save_it() {
    let steps = ["time == 0.5 and p and x == 1.5 and s == \"a b\"", "time == 2 and not p and x == 1.5"];
    let clean = "time,p,x,s\n0.5,true,1.5,a b\n2,false,,\n";
    for variant in [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r"),
        clean.replace(',', "\t"),
        clean.replace(',', " , ").replace("time", "Timestamp").replace("true", "TRUE").replace("false", "False"),
        format!("sep=;\n{}", clean.replace(',', ";").replace('.', ",")),
        clean.replace('\n', ",,\n\n,,,,,\n"),
        "\"time\",\"p\",\"x\",\"s\"\n\"0.5\",\"1\",\"1.5\",\"a b\"\n2,0,\"\",\"\"".into(),
    ] {
        assert_steps("run.csv", variant, "", &steps);
    }
    assert_steps(
        "run.csv",
        "\u{feff}".encode_utf16().chain(clean.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        "",
        &steps,
    );
}

#[test]
fn csv_with_federates_events_and_data() {
    let trace = "time,federate,event,data.id,data,note\n1,Radar,track,7,,\"two\nlines, \"\"quoted\"\"\"\n2,,open,,\"[1, 2]\",\n";
    assert_steps(
        "run.csv",
        trace,
        "",
        &[r#"Radar.track(id: 7) and Radar.note == "two\nlines, \"quoted\"""#, "open(1, 2)"],
    );
}

#[test]
fn cadmium() {
    let trace = "sep=,\ntime,model_id,model_name,port_name,data\n0,1,cell,,log,idle\n1e+06,2,mes,start,\n1e+06,1,cell,count,3\n";
    let steps = ["cell.state == \"log,idle\"", "time == 1000000 and mes.start(_)", "cell.count(3) and not mes.start"];
    assert_steps("log.csv", trace, "", &steps);
    let coloured = "time;model_id;model_name;port_name;data\n\x1b[33m0;1;cell;;a;b\x1b[0m\n";
    assert_steps("log.txt", coloured, "", &["cell.state == \"a;b\""]);
}

#[test]
fn dejavu() {
    let steps = ["open(\"a.txt\", \"r\")", "login(7)", "tick() and time == 2", "logout(\"007\")"];
    assert_steps("log.csv", "open,a.txt,r\nlogin,7\ntick\nlogout,007\n", "--format events", &steps);
    assert_steps(
        "log.timed.csv",
        "open,a,10\nclose,a,25\n",
        "--format events",
        &["time == 10 and open(\"a\")", "time == 25"],
    );
}

#[test]
fn monpoly() {
    let trace = "# a log\n@12 open(a.txt,r)(\"b c\",w) login(3)\n  tick\n@12 tock();@20";
    let steps = [
        "time == 12 and open(\"a.txt\", \"r\") and open(\"b c\", _) and login(3) and tick",
        "tock and not tick",
        "time == 20",
    ];
    assert_steps("run.log", trace, "", &steps);
}

#[test]
fn xdevs() {
    let states = "sim_time,model_name,phase,sigma\r\n0,gen,active,2.5\r\n2.5,gen,passive,inf\r\n";
    assert_steps("t_states.csv", states, "", &["gen.phase == \"active\" and gen.sigma == 2.5", "gen.sigma == inf"]);
    let events = "sim_time,model_name,port_name,value\r\n2.5,gen,out,\"Job(1, 2)\"\r\n";
    assert_steps("t_events.csv", events, "--format xdevs", &["gen.out(\"Job(1, 2)\") and gen.out(value: _)"]);
}

#[test]
fn bad_input_names_the_line_and_the_cause() {
    let deep = format!("{{\"a\":{}", "[".repeat(100_000));
    for (trace, expected) in [
        (&b"{\"time\": 1}\n\n{\"time\": 2, \"p\": tru"[..], "3: bad JSON at column"),
        (b"{\"time\": 1} {\"time\": 2}", "1: bad JSON at column 13: trailing characters"),
        (b"{\"time\": 1}\n7", "2: bad JSON at column 1: a record must be an object"),
        (b"[{\"time\": 1}, 2]", "1: a record must be an object"),
        (b"{\"time\": true}", "1: the time must be a number or an ISO 8601 date, not `true`"),
        (b"{\"time\": NaN}", "1: the time `NaN` is neither"),
        (b"{\"time\": 1e400}", "1: the time `1e400` is beyond"),
        (b"{\"time\": 1, \"time\": 2}", "1: this record has two `time` keys"),
        (b"{\"index\": -1}", "1: the index `-1` is not a whole number"),
        (b"{\"event\": 5}", "1: the event must be a string, not `5`"),
        (b"{\"time\": 1, \"index\": 2}\n{\"time\": 1, \"index\": 1}", "2: time goes back from 1[2] to 1[1]"),
        (b"{\"time\": 1}\n{\"s\": \"caf\xe9\"}", "2: this line is not UTF-8 text"),
        (deep.as_bytes(), "1: this record nests deeper"),
        (b"\x1f\x8b\x08\x00", " cannot read"),
        (b"t,p\n1,1", "1: the header `t,p` has no `time` column"),
        (b"time,event,event\n1,a,b", "1: the header has two columns called `event`"),
        (b"time,p\n1,1\n2", "3: this row has 1 cell"),
        (b"time,p\n,1", "2: this row has no time"),
        (b"time,p\n01/02/2026,1", "2: the time `01/02/2026` is neither a number nor an ISO 8601 date"),
        (b"time,p\n1,\"open\n2,1\n3,0", "2: a quote on this line is never closed"),
        (b"time,model_id,model_name,port_name,data\n0,1,cell", "2: expected time,model_id"),
        (b"@1 open(a\n@2", "2: expected `,` or `)`, found `@`"),
    ] {
        let done = check("always true", "run", trace, "");
        assert!(done.status == 2 && done.err.contains(&format!("error: run:{expected}")), "{expected}: {}", done.err);
    }
}
