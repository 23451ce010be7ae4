//! Pacing and overrides. No test relies on a step being on time.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use super::events;
use crate::support::{Folder, Process};

#[test]
fn a_paced_run_takes_the_same_steps_and_no_less_than_their_time() {
    let folder = Folder::with_specs("");
    folder.write("inputs.csv", "time,event\n1,toggle\n15,toggle\n");
    let start = Instant::now();
    let paced = folder.run("run valve.devs --inputs inputs.csv --realtime 100 --trace paced.jsonl");
    assert!(start.elapsed() >= Duration::from_millis(230));
    assert!(
        paced.out.contains("Lateness at speed 100: ") && paced.out.contains(" of 5 steps were over 10ms late"),
        "{paced:?}"
    );
    assert_eq!(folder.run("run valve.devs --inputs inputs.csv --trace -").out, folder.read("paced.jsonl"));
    assert!(folder.run("run valve.devs --realtime 0").err.contains("a speed is a number above 0"));
    assert!(folder.run("run --realtime valve.devs --until 0").out.contains("Lateness at speed 1: "));
}

const PUMP: &str = "atomic Pump { out speed(rpm: 0..100); var wanted: 0..100 = 10; var sent: 0..100
    internal when sent != wanted after 0 { emit speed(wanted); sent = wanted } }";

fn pump(spec: &str, options: &str) -> (Folder, Process, String) {
    let folder =
        Folder::with(&[("pump.devs", PUMP), ("spec.tl", spec), ("token", "open-sesame\n"), ("wrong", "open-barley")]);
    let mut run = folder.start(&format!(
        "run pump.devs --spec spec.tl --realtime --web 127.0.0.1:0 --trace run.jsonl --json - {options}"
    ));
    let url = run.wait_for("live page at ").replace("live page at ", "");
    (folder, run, url)
}

const OVERRIDES: &str = "--overrides --override-token-file token";

#[test]
fn the_clock_alone_passes_a_deadline() {
    let (_folder, mut run, _) = pump("assert soon: eventually[0, 50ms] wanted == 0", OVERRIDES);
    run.wait_for("missed its deadline, 0.05");
    run.signal(Signal::SIGINT);
    assert_eq!(run.finish().status, 1);
}

#[test]
fn overrides_are_acknowledged_recorded_judged_and_can_be_played_again() {
    let spec = "assert slow: never override.force(target: \"speed\", value: 99)
        assert ends: always (override.active -> eventually override.resume)";
    let (folder, run, url) = pump(spec, OVERRIDES);
    for (order, status, text) in [
        ("force speed 99", 0, "acknowledged at step 2 "),
        ("set wanted 20", 0, "acknowledged at step 3 "),
        ("force speed 101", 2, "`rpm` of `speed` cannot be `101`, which is outside 0..100"),
        ("force speed", 2, "`speed` takes (rpm: 0..100)"),
        ("set wnted 1", 2, "no variable `wnted`; the nearest that it has is `wanted`"),
        ("resume", 0, "acknowledged at step 5 "),
        ("resume speed", 2, "`speed` is not forced"),
    ] {
        let done = folder.run(&format!("override {order} --to {url} --override-token-file token"));
        assert!(done.status == status && (done.out.clone() + &done.err).contains(text), "{order}: {done:?}");
    }
    run.signal(Signal::SIGINT);
    let (done, trace) = (run.finish(), folder.read("run.jsonl"));
    assert_eq!(done.verdicts(), ["violated", "holds"]);
    assert!(![&done.out, &done.err, &trace].iter().any(|text| text.contains("sesame")));
    // The model's 20 is held back until the resume.
    let expected = [
        "speed {rpm:10}",
        "override.force {target:speed,value:99}",
        "speed {rpm:99}",
        "override.set {target:wanted,value:20}",
        "override.resume {target:}",
        "speed {rpm:20}",
    ];
    assert_eq!(events(&trace, ""), expected);
    assert_eq!(folder.run("run pump.devs --inputs run.jsonl --trace -").out, trace);
}

/// The status of an override with these headers.
fn post(url: &str, headers: &str) -> String {
    let (address, body) = (
        url.trim_start_matches("http://").trim_end_matches('/'),
        r#"{"action": "set", "target": "wanted", "value": "1"}"#,
    );
    let host = if headers.contains("host:") { String::new() } else { format!("host: {address}\r\n") };
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    let request = format!(
        "POST /override HTTP/1.1\r\n{host}{headers}content-length: {}\r\nconnection: close\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(request.as_bytes()).unwrap();
    stream.read_to_string(&mut response).unwrap();
    response[9..12].into()
}

#[test]
fn overrides_are_off_by_default_need_the_token_and_refuse_other_sites() {
    let (folder, _run, url) = pump("assert any: true", OVERRIDES);
    let (json, token) = ("content-type: application/json\r\n", "fedmon-override-token: open-sesame\r\n");
    for (headers, status) in [
        (json.to_owned(), "401"),
        (format!("{json}fedmon-override-token: open-sesam\r\n"), "401"),
        (format!("{token}content-type: text/plain\r\n"), "415"),
        (format!("{json}{token}origin: http://site.example\r\n"), "403"),
        (format!("{json}{token}sec-fetch-site: cross-site\r\n"), "403"),
        (format!("{json}{token}host: site.example\r\n"), "403"),
    ] {
        assert_eq!(post(&url, &headers), status, "{headers}");
    }
    assert!(
        folder
            .run(&format!("override resume --to {url} --override-token-file wrong"))
            .err
            .contains("the token is wrong")
    );
    assert!(folder.run(&format!("override resume --to {url} --override-token-file token")).out.contains("at step 2 "));
    assert_eq!(post(&url, &format!("{json}{token}")), "200");

    folder.write("slow.devs", "atomic Slow { internal after 1000 { } }");
    let mut off = folder.start("run slow.devs --realtime --web 127.0.0.1:0");
    let url = off.wait_for("live page at ").replace("live page at ", "");
    assert!(
        folder
            .run(&format!("override resume --to {url} --override-token-file token"))
            .err
            .contains("overrides are off")
    );
    folder.write("short", "abc");
    assert!(
        folder
            .run("run slow.devs --realtime --web 0 --overrides --override-token-file short")
            .err
            .contains("at least 8")
    );
}
