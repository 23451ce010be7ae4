//! `fedmon inspect`.

use serde_json::json;

use crate::support::Folder;

const TABLE: &str =
    "Time (ms),bus id,speed [m/s],gear\n0,a,0.25,P\n0,b,3,P\n40,a,12.5,D\n40,b,4,D\n80,a,-1,R\n80,b,5,R\n500,a,2,D\n";

#[test]
fn it_lists_the_time_the_names_and_the_likely_keys() {
    let folder = Folder::with(&[("run.csv", TABLE)]);
    let found = folder.run("inspect run.csv --json -").json();
    assert_eq!([&found["steps"], &found["from"], &found["to"], &found["usual_gap"]], [7, 0, 500, 40]);
    let source = &found["sources"][0];
    assert_eq!(
        [&source["time_column"], &source["time_unit"], &source["likely_keys"][0]],
        ["Time (ms)", "ms", "bus id"]
    );
    let speed = json!({"name": "speed [m/s]", "written": "`speed [m/s]`", "kind": "number", "count": 7, "min": -1, "max": 12.5, "unit": "m/s"});
    assert_eq!((&found["names"][1], &found["names"][2]["values"]), (&speed, &json!(["D", "P", "R"])));
    let text = folder.run("inspect run.csv").out;
    assert!(
        text.contains("`speed [m/s]`  number       7  -1 to 12.5 m/s") && text.contains("--key 'KIND=bus id'"),
        "{text}"
    );
}

#[test]
fn starter_assertions_hold_on_their_run_and_fail_on_another() {
    let events = "{\"time\": 0, \"event\": \"shot\", \"data\": {\"speed\": 12.5, \"by\": \"P\"}}\n\
                  {\"time\": 1, \"event\": \"shot\", \"data\": {\"speed\": 0.031, \"by\": \"a \\\"b\"}, \"until\": 1e-7}\n\
                  {\"time\": 2, \"until\": 3e30}\n";
    for (trace, flags) in
        [(TABLE.into(), "--text gear"), (TABLE.replace("bus id", "bus"), "--key Bus=bus"), (events.into(), "")]
    {
        let folder = Folder::with(&[("run", &trace), ("other", &trace.replace("12.5", "14"))]);
        assert_eq!(folder.run(&format!("inspect run --spec new.tl {flags}")).status, 0);
        let statuses = ["run", "other"].map(|file| folder.run(&format!("check new.tl {file} {flags}")).status);
        assert_eq!(statuses, [0, 1], "{}", folder.read("new.tl"));
        assert!(folder.run("inspect run --spec new.tl").err.contains("is not written over"));
    }
}

#[test]
fn an_object_model_offers_kinds_and_events() {
    let folder = Folder::with(&[("fom.xml", include_str!("../data/hla/spatial.xml"))]);
    let text = folder.run("inspect fom.xml").out;
    for line in ["forall e in Aircraft", "  e.altitude", "  e.marking", "WeaponFire", "  EventIdentifier.EventCount:"] {
        assert!(text.contains(&format!("\n{line} ")), "{line}: {text}");
    }
}

#[test]
fn a_live_federation_is_watched_until_it_ends() {
    let folder = Folder::with(&[("run.csv", "time,x\n0,1\n2,5\n")]);
    let mut inspector = folder.start("inspect --listen 127.0.0.1:0 --expect A --json -");
    let line = inspector.wait_for("listening on ");
    folder.run(&format!("send run.csv --as A --to {}", line.rsplit(' ').next().unwrap()));
    assert_eq!(inspector.finish().json()["names"][0]["max"], 5);
}

#[test]
fn an_object_models_fields_have_the_units_of_their_datatypes() {
    let fom = "<objectModel><objects><objectClass name='HLAobjectRoot'><objectClass name='Ship'>
          <attribute name='Legs' dataType='Route'/></objectClass></objectClass></objects>
        <dataTypes><simpleDataTypes><simpleData name='Length' representation='HLAfloat64BE' units='nmi'/></simpleDataTypes>
          <arrayDataTypes><arrayData name='Route' dataType='Length' cardinality='Dynamic' encoding='HLAvariableArray'/>
        </arrayDataTypes></dataTypes></objectModel>";
    let folder = Folder::with(&[("fom.xml", fom)]);
    let fields = &folder.run("inspect fom.xml --json -").json()["names"][0]["fields"];
    assert_eq!((fields[0]["name"].as_str(), fields[0]["unit"].as_str()), (Some("Legs.length"), None));
    assert_eq!((fields[1]["name"].as_str(), fields[1]["unit"].as_str()), (Some("Legs[0]"), Some("nmi")));
    assert!(folder.run("inspect fom.xml").out.contains("in nmi"));
}
