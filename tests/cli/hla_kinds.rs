//! Object classes as kinds, RPR's positions and markings, and whole records.

use std::f32::consts::FRAC_PI_2;

use serde_json::{Value, json};

use crate::support::Folder;

/// WGS 84's equatorial radius. On the x axis, the altitude is x less this.
const RADIUS: f64 = 6_378_137.0;
const FPW: u8 = 2;
const FPB: u8 = 6;

fn discovered(object: &str) -> Value {
    json!({"discovered": {"object": object, "class": "HLAobjectRoot.Platform.Aircraft"}})
}

fn reflected(object: &str, attribute: &str, hex: &str) -> Value {
    json!({"reflected": {"name": object, "values": [[attribute, hex]], "sender": "Wing"}})
}

/// `motion` is the three angles and the velocity.
fn at(object: &str, algorithm: u8, [altitude, y]: [f64; 2], motion: [f32; 6]) -> Value {
    let place = [RADIUS + altitude, y, 0.0].map(|number| format!("{:016x}", number.to_bits())).concat();
    let motion = motion.map(|number| format!("{:08x}", number.to_bits())).concat();
    reflected(object, "Spatial", &format!("{algorithm:02x}00000000000000{place}00000000{motion}"))
}

fn interaction(class: &str, count: u32, issuer: char) -> Value {
    let identifier = format!("{count:08x}00000001{:02x}", issuer as u8);
    let values = json!([["EventIdentifier", identifier]]);
    json!({"received": {"name": format!("HLAinteractionRoot.{class}"), "values": values, "sender": "Gunner"}})
}

/// Each callback arrives a second after the one before. Gives the first assertion's result, and the warnings.
fn replay(formula: &str, callbacks: &[Value]) -> (Value, String) {
    let folder = Folder::with_specs("hla");
    let line = |(callback, at): (_, u64)| format!("{}\n", json!({"at": at * 1_000_000, "callbacks": [callback]}));
    folder.write("callbacks", callbacks.iter().zip(0..).map(line).collect::<String>());
    folder.write("fom.xml", include_str!("../data/hla/spatial.xml"));
    folder.write("spec.tl", format!("assert a: {formula}"));
    let done =
        folder.run("observe spec.tl --fom fom.xml --replay-callbacks callbacks --order arrival --scenes --json -");
    (done.json()["assertions"][0].clone(), done.json()["warnings"].to_string())
}

fn first_time(result: &Value) -> &Value {
    &result["violations"][0]["trigger"]["time"]
}

#[test]
fn altitude_has_a_value_under_every_algorithm_and_a_part_of_one_earns_a_warning() {
    let callbacks = [discovered("a"), at("a", FPW, [900.0, 0.0], [0.0; 6]), at("a", FPB, [50.0, 0.0], [0.0; 6])];
    for formula in [
        "forall p in Aircraft: never p.altitude < 300",
        "forall p in Platform: never abs(p.altitude - 50) < 0.001",
        "forall h: never (Aircraft(altitude: h) and h < 300)",
        "never a.altitude < 300",
    ] {
        assert_eq!(first_time(&replay(formula, &callbacks).0), 2, "{formula}");
    }
    let (result, warnings) =
        replay("forall p in Aircraft: never p.Spatial.SpatialFPW.WorldLocation.X < 6378437", &callbacks);
    assert!(result["verdict"] == "holds" && warnings.contains("algorithm FPB"), "{warnings}");
}

#[test]
fn distance_is_between_dead_reckoned_positions() {
    // From time 2, a flies along y at 100 m/s, in world axes or along its own nose. It is within 650 m of b after 3.5 s.
    for (algorithm, motion) in [(FPW, [0.0, 0.0, 0.0, 0.0, 100.0, 0.0]), (FPB, [FRAC_PI_2, 0.0, 0.0, 100.0, 0.0, 0.0])]
    {
        let mut callbacks = vec![discovered("a"), discovered("b"), at("a", algorithm, [900.0, 0.0], motion)];
        callbacks.extend(vec![at("b", FPW, [900.0, 1000.0], [0.0; 6]); 5]);
        let (result, _) = replay("forall p, q in Aircraft: always (p != q -> distance(p, q) > 650)", &callbacks);
        assert_eq!((first_time(&result), &result["violation_count"]), (&json!(6), &json!(4)));
    }
}

#[test]
fn an_object_lives_from_its_first_values_to_its_removal_and_only_what_is_sent_is_updated() {
    let marking = reflected("a", "Marking", "015649504552310000000000");
    let removed = json!({"removed": {"name": "a"}});
    let callbacks =
        [discovered("a"), at("a", FPW, [900.0, 0.0], [0.0; 6]), discovered("b"), marking, discovered("c"), removed];
    for (formula, count) in [
        ("never count(p in Aircraft) == 1", 4),
        ("never count(p in Aircraft) > 1", 0),
        ("forall p in Aircraft: never updated(p.x)", 1),
        ("forall p in Aircraft: never p.marking == VIPER1", 2),
        ("forall p in Aircraft: never p.Marking == VIPER1", 2),
    ] {
        assert_eq!(replay(formula, &callbacks).0["violation_count"], count, "{formula}");
    }
}

#[test]
fn a_record_is_bound_whole_and_the_diagram_has_its_sender() {
    let callbacks = [
        interaction("WeaponFire", 1, 'a'),
        interaction("WeaponFire", 1, 'b'),
        interaction("MunitionDetonation", 1, 'a'),
        interaction("MunitionDetonation", 2, 'b'),
    ];
    let formula = "forall e: always (MunitionDetonation(EventIdentifier: e) -> once WeaponFire(EventIdentifier: e))";
    let (result, _) = replay(formula, &callbacks);
    let violation = &result["violations"][0];
    assert_eq!((&result["violation_count"], &violation["binding"]), (&json!(1), &json!({"e": "2:b"})));
    assert_eq!(violation["scene"]["lifelines"], json!(["subscribers", "Gunner"]));
    assert!(violation["scene"]["messages"][0]["label"].as_str().unwrap().starts_with("WeaponFire("));
}
