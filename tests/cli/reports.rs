//! The forms of a result, charts, and the live page's server.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::support::Folder;

const HOSTILE: &str = "</script><b>&\u{1b}[31m|`*{{data}}";

fn example() -> Folder {
    let spec = format!(
        "assert in_time {:?}: forall i: always (A.ask(i) -> eventually[0, 5] B.reply(i))
         assert open: always (A.ask -> eventually B.bye)  assert fine: always (B.reply -> once A.ask)",
        HOSTILE
    );
    let ask = |time: u32, id: &str| json!({"time": time, "federate": "A", "event": "ask", "data": [id]});
    let trace = format!(
        "{}\n{}\n{}\n{}\n",
        ask(0, "x"),
        ask(1, HOSTILE),
        json!({"time": 2, "event": "B.reply", "data": ["x"]}),
        json!({"time": 9})
    );
    Folder::with(&[("spec.tl", &spec), ("t.jsonl", &trace)])
}

fn page_data(page: &str) -> Value {
    let data = page.split_once("id=\"data\">").unwrap().1.split_once("</script>").unwrap().0;
    serde_json::from_str(data).unwrap()
}

#[test]
fn a_stored_result_renders_as_the_fresh_one_did() {
    let folder = example();
    let fresh = folder.run("check spec.tl t.jsonl --json r.json --html a.html --junit a.xml");
    let stored = folder.run("report r.json --html b.html --junit b.xml --json again.json");
    assert_eq!((fresh.status, &fresh.out), (stored.status, &stored.out));
    for (a, b) in [("a.html", "b.html"), ("a.xml", "b.xml"), ("r.json", "again.json")] {
        assert_eq!(folder.read(a), folder.read(b), "{a}");
    }
    let done = folder.run("report t.jsonl");
    assert!(done.status == 2 && done.err.contains("not a result of fedmon"), "{done:?}");
}

#[test]
fn users_text_stays_text_in_every_form() {
    let folder = example();
    folder.run("check spec.tl t.jsonl --json r.json --html r.html --junit r.xml");
    let (page, xml) = (folder.read("r.html"), folder.read("r.xml"));
    assert!(!page.contains("<b>") && !page.contains('\u{1b}'));
    assert_eq!(page_data(&page)["result"]["assertions"][0]["description"], HOSTILE);

    let junit = roxmltree::Document::parse(&xml).unwrap();
    let failures: Vec<_> = junit.descendants().filter(|node| node.has_tag_name("failure")).collect();
    assert_eq!(
        failures.iter().map(|node| node.attribute("type").unwrap()).collect::<Vec<_>>(),
        ["violated", "pending"]
    );
    assert!(failures[0].text().unwrap().starts_with("</script><b>&\\u{1b}[31m"));

    let markdown = folder.run("report r.json --markdown").out;
    assert!(
        markdown.contains(r"\</script\>\<b\>\&\\u{1b}\[31m\|\`\*") && markdown.contains("| **violated** | in\\_time |"),
        "{markdown}"
    );
    let svg = folder.run("chart t.jsonl --svg -").out;
    assert!(roxmltree::Document::parse(&svg).unwrap().descendants().all(|node| !node.has_tag_name("b")));
}

#[test]
fn a_scene_has_the_trigger_the_deadline_each_subformula_and_the_path() {
    let result = example().run("check spec.tl t.jsonl --scenes --json -").json();
    let scene = &result["assertions"][0]["violations"][0]["scene"];
    assert_eq!(
        (&scene["trigger"], &scene["detected"], &scene["deadline"]["time"]),
        (&json!(1), &json!(3), &json!("6"))
    );
    let series = |name: &str| {
        scene["chart"]["series"].as_array().unwrap().iter().find(|series| series["name"] == name).unwrap()["points"]
            .clone()
    };
    assert_eq!(series("A.ask(i)"), json!([[0, false], [1, true], [2, false]]));
    assert_eq!(series("eventually[0, 5] B.reply(i)"), json!([[0, false], [3, null]]));
    let taken: Vec<_> =
        scene["path"].as_array().unwrap().iter().map(|step| step["taken"].as_array().unwrap().len()).collect();
    assert_eq!((taken, &scene["lifelines"]), (vec![1, 1, 0], &json!(["A", "B"])));
    assert_eq!(result["origin"]["inputs"][1]["sha256"].as_str().unwrap().len(), 64);
}

#[test]
fn a_page_of_many_violations_says_what_it_left_out() {
    let trace: String = (0..30_000).map(|time| format!("{{\"time\": {time}, \"x\": {}}}\n", time % 10)).collect();
    let folder = Folder::with(&[("spec.tl", "assert low: always x < 9"), ("t.jsonl", &trace)]);
    folder.run("check spec.tl t.jsonl --html r.html --max-violations 5000");
    let result = &page_data(&folder.read("r.html"))["result"];
    assert_eq!(result["omitted"][0], "2000 violations and open obligations are counted, but not listed.");
    assert_eq!(result["assertions"][0]["violations"][0]["scene"]["chart"]["stamps"][0][0], 3);
}

#[test]
fn compare_shows_what_changed() {
    let folder = example();
    folder.run("check spec.tl t.jsonl --json new.json");
    folder.write("t.jsonl", "{\"event\": \"A.ask\", \"data\": [1]}\n{\"event\": \"B.reply\", \"data\": [1]}\n");
    folder.run("check spec.tl t.jsonl --json old.json");
    let done = folder.run("report --compare old.json new.json");
    assert_eq!(
        (done.status, done.out.as_str()),
        (1, "worse    in_time  holds -> violated\n1 change, 2 verdicts the same\n")
    );
    assert_eq!(folder.run("report --compare new.json old.json").status, 0);
}

#[test]
fn a_long_chart_keeps_its_spikes() {
    let row = |time: u32| {
        format!(
            "{time},{},{}\n",
            if time == 77_777 { 999 } else { time % 7 },
            if time == 5 { "RARE" } else { ["A", "B"][time as usize % 2] }
        )
    };
    let folder = Folder::with(&[("t.csv", &("time,x,mode\n".to_owned() + &(0..150_000).map(row).collect::<String>()))]);
    assert_eq!(folder.run("chart t.csv --html c.html --svg c.svg").status, 0);
    let chart = &page_data(&folder.read("c.html"))["chart"];
    let time_of = |series: usize, value: Value| {
        let point =
            chart["series"][series]["points"].as_array().unwrap().iter().find(|point| point[1] == value).unwrap();
        chart["stamps"][point[0].as_u64().unwrap() as usize][2].clone()
    };
    assert_eq!(
        (&chart["thinned"], time_of(0, json!(999)), time_of(1, json!("RARE"))),
        (&json!(true), json!("77777"), json!("5"))
    );
    assert!(folder.read("c.svg").contains(">999<") && folder.read("c.svg").len() < 300_000);

    let done = folder.run("chart t.csv --html - --series mode,y --from 100 --to 102");
    assert_eq!(
        page_data(&done.out)["chart"]["series"],
        json!([{"name": "mode", "kind": "text", "points": [[0, "A"], [1, "B"], [2, "A"]]}])
    );
    assert!(done.err.contains("no series `y`; the nearest is `x`"), "{}", done.err);
}

#[test]
fn the_superdense_axis_can_be_switched_off() {
    let folder = Folder::with(&[(
        "t.jsonl",
        &["0", "20", "20", "20", "30"].map(|time| format!("{{\"time\": {time}, \"sigma\": 1e999}}\n")).concat(),
    )]);
    let (with, without) =
        (folder.run("chart t.jsonl --svg -").out, folder.run("chart t.jsonl --svg - --no-superdense").out);
    assert!([">20[0]<", ">[1]<", ">[2]<", ">+∞<"].iter().all(|label| with.contains(label)), "{with}");
    assert!(!without.contains("[1]") && without.contains(">20<"), "{without}");
}

pub(crate) fn http(address: &str, head: &str) -> String {
    let (mut stream, mut reply) = (std::net::TcpStream::connect(address).unwrap(), String::new());
    write!(stream, "{head}\r\nConnection: close\r\n\r\n").unwrap();
    stream.read_to_string(&mut reply).unwrap();
    reply
}

#[test]
fn the_live_page_gives_metrics_and_keeps_other_sites_out() {
    let folder = Folder::with(&[("spec.tl", "assert `a\"b`: always x < 5 assert dense d: always x < 9")]);
    let (mut observer, address) = folder.observe("--web 0 --expect A");
    let web = observer.wait_for("live page at").replace("live page at http://", "").replace('/', "");
    // A browser that never reads.
    let mut stuck = std::net::TcpStream::connect(&web).unwrap();
    write!(stuck, "GET /events HTTP/1.1\r\nHost: {web}\r\n\r\n").unwrap();
    let mut federate = folder.start(&format!("send - --to {address} --as A"));
    federate.feed("{\"time\": 3, \"x\": 7}");
    let metrics = || http(&web, &format!("GET /metrics HTTP/1.1\r\nHost: {web}"));
    let seen = (0..3_000)
        .map(|_| metrics())
        .inspect(|_| std::thread::sleep(std::time::Duration::from_millis(10)))
        .find(|reply| reply.contains("fedmon_steps_total 1"));
    let seen = seen.unwrap();
    assert!(
        seen.contains("fedmon_violations_total{assertion=\"a\\\"b\"} 1")
            && seen.contains("fedmon_robustness{assertion=\"d\"} +2")
            && seen.contains("fedmon_federate_time{federate=\"A\"} 3"),
        "{seen}"
    );
    assert!(http(&web, "GET / HTTP/1.1\r\nHost: rebound.example").starts_with("HTTP/1.1 403"));
    assert!(
        http(&web, &format!("GET /events HTTP/1.1\r\nHost: {web}\r\nOrigin: http://other.example"))
            .starts_with("HTTP/1.1 403")
    );
    federate.finish();
    assert_eq!(observer.finish().status, 1);
}

#[test]
fn every_command_has_an_example_and_completions() {
    let folder = Folder::with(&[]);
    let help = folder.run("--help").out;
    let commands = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.is_empty());
    let commands: Vec<_> = commands
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.len() > 10);
    let completions = folder.run("completions bash").out;
    for command in commands {
        let help = folder.run(&format!("{command} --help")).out;
        assert!(
            help.split_once("Example").is_some_and(|(_, example)| example.contains(&format!("fedmon {command}"))),
            "{help}"
        );
        assert!(completions.contains(command));
    }
}
