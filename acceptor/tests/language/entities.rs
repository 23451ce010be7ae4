//! Kinds and their instances.

use fedmon_acceptor::{Domain, Options, Sight, Source, Spec, SpecOptions, Value, Verdict, Vocabulary};

use crate::{judge, monitor, monitor_with, outcome, result, spec};

#[test]
fn instances_come_change_and_go_as_defined() {
    for (formula, run, expected) in [
        (
            "forall p in Plane: always p.alt > 0",
            "pos(id:1,alt:0); pos(id:2,alt:0); pos(id:1,x:5); gone(id:1)",
            "violated 6",
        ),
        (
            "always forall p in Plane: p.alt > 0",
            "pos(id:1,alt:0); pos(id:2,alt:0); pos(id:1,x:5); gone(id:1)",
            "violated 4",
        ),
        ("forall p in Plane: always p.alt > 0", "gone(id:1) pos(id:1,alt:0); pos(id:2,alt:1)", "holds"),
        ("forall p in Plane: always p.alt > 0", "pos(id:1,alt:1); gone(id:1); pos(id:1,x:1)", "violated 1"),
        ("forall p in Plane: always p.pos.x > 0", "pos(id:1,pos.x:1); pos(id:1,pos:null)", "violated 1"),
        ("forall p in Plane: eventually (not alive(p) and prev(p.alt) == 7)", "pos(id:1,alt:7); gone(id:1)", "holds"),
        ("forall p in Plane: never updated(p.alt)", "pos(id:1,alt:7); pos(id:1,x:1); pos(id:1,alt:7)", "violated 2"),
        ("forall p in Plane: next p.alt == 0", "pos(id:1); pos(id:1,alt:0); gone(id:1); pos(id:1); ", "violated 1"),
        (
            "forall i: always (hit(i) -> exists p in Plane: p == i and p.alt > 0)",
            "pos(id:1,alt:1); hit(1); hit(2)",
            "violated 1",
        ),
        (
            "forall h: forall p in Plane: always (p.alt == h -> weak next p.alt >= h)",
            "pos(id:1,alt:5); pos(id:1,alt:4)",
            "violated 1",
        ),
        ("forall p in Plane: always age(p.alt) <= 2", "pos(id:1,alt:5); pos(id:2,alt:5); pos(id:1); ; ", "violated 3"),
        ("forall p in Plane: always low(p) def low(q) = q.alt < 9", "pos(id:1,alt:5); pos(id:2,alt:9)", "violated 1"),
        ("forall q in Plane: at end q.alt == 0", "pos(id:1,alt:5) pos(id:2,alt:0); pos(id:1,alt:0)", "satisfied"),
    ] {
        assert_eq!(result(formula, run), expected, "{formula}");
    }
    assert!(judge("forall p in Plane: always p.alt > 0", "gone(id:1)").vacuous);
}

#[test]
fn instances_that_stay_in_violation_are_all_counted() {
    let fleet: String = (0..300).map(|id| format!("pos(id:{id},alt:0) ")).collect();
    let found = judge("forall p in Plane: always p.alt > 0", &format!("{fleet}; ; pos(id:0,alt:1); ; gone(id:1)"));
    assert_eq!(found.violation_count, 300 + 300 + 299 + 299 + 298);
    let ends: Vec<_> = found.stretches[..3].iter().map(|stretch| stretch.last.step).collect();
    assert_eq!(ends, [1, 3, 4]);
}

#[test]
fn several_fields_make_one_key() {
    let spec = spec("entity Unit = at by site, id assert it: forall u in Unit: always u.site == 9");
    let found = monitor(&spec, "at(site:1,id:2) at(id:2.0,site:1) at(site:2,id:a)").outcome().assertions.remove(0);
    let keys: Vec<_> = found.violations.iter().map(|violation| violation.binding[0].1.clone()).collect();
    assert_eq!(keys, ["1:2".into(), "2:a".into()]);
}

#[test]
fn a_source_can_supply_a_kind() {
    let mut options = SpecOptions::default();
    options.add_kind("Tank", "seen", &["name"], Some("lost"));
    let load = |text: &str| Spec::load(Source::new("a.tl", text), &options, &mut |_, _| Ok(None)).unwrap();
    let rule = "assert it: forall t in Tank: always t.fuel > 0";
    let supplied = load(rule);
    assert_eq!(supplied.fields_of("seen").last(), Some(&"fuel"));
    let found = monitor(&supplied, "seen(name:a,fuel:0) own(id:1,fuel:1)").outcome();
    assert_eq!((found.assertions[0].verdict, found.warnings), (Verdict::Violated, Vec::new()));
    let declared = load(&format!("entity Tank = own by id {rule}"));
    assert_eq!(
        monitor(&declared, "seen(name:a,fuel:0) own(id:1,fuel:1)").outcome().assertions[0].verdict,
        Verdict::Holds
    );
}

#[test]
fn a_violation_shows_its_instances_and_no_others() {
    let spec =
        spec("entity Plane = pos by id assert it: forall p in Plane: always (p.alt > 0 or count(q in Plane) > 5)");
    let mut options = Options::default();
    options.scenes = true;
    let others = "pos(id:far,x:900,y:0,alt:9); pos(id:near,x:5,y:5,alt:9);".repeat(10);
    let run = format!("pos(id:own,x:0,y:0,alt:8); {others} pos(id:own,x:1,y:2,alt:0) pos(id:far,x:901)");
    let violation = monitor_with(&spec, &options, &run).outcome().assertions.remove(0).violations.remove(0);
    assert_eq!(violation.binding, [("p".into(), "own".into())]);
    let saw =
        [("count(q in Plane)", 3), ("p.alt", 0)].map(|(name, value)| (name.into(), Sight::Value(Value::Int(value))));
    assert_eq!(violation.saw, saw);

    let scene = violation.scene.unwrap();
    let alt = spec.names().intern("p.alt");
    let shots = scene.shots.iter().map(|shot| {
        let value = shot.step.assignments().iter().find(|(name, _)| *name == alt).unwrap().1.clone();
        (shot.moment.step, shot.step.events().count(), value)
    });
    assert_eq!(shots.collect::<Vec<_>>(), [(0, 1, Some(8.into())), (21, 1, Some(0.into()))]);
    let tracks = scene.tracks.iter().map(|track| {
        (
            track.key.to_string(),
            track.is_bound,
            track.points.iter().map(|point| (point.moment.step, point.x, point.y)).collect(),
        )
    });
    let expected: [(&str, bool, Vec<_>); 3] = [
        ("own", true, vec![(0, 0.0, 0.0), (21, 1.0, 2.0)]),
        ("near", false, vec![(2, 5.0, 5.0)]),
        ("far", false, vec![(1, 900.0, 0.0), (21, 901.0, 0.0)]),
    ];
    assert_eq!(
        tracks.collect::<Vec<_>>(),
        expected.map(|(key, is_bound, points)| (format!("{key:?}"), is_bound, points))
    );
}

#[test]
fn no_slip_about_a_kind_passes_in_silence() {
    let low = "forall p in Plane: never p.alt < 5";
    for (formula, run, warning) in [
        (
            low,
            "pos(id:1,altt:0); gone(id:1)",
            "`pos` never has the field `alt` in the run; the nearest field that it has is `altt`",
        ),
        (low, "pos(id:1,alt:9); pos(alt:0); gone(id:1)", "at step 1, `pos` lacks its key, and so updates no Plane"),
        (low, "pos(id:1,alt:9); goen(id:1)", "`gone` never appears in the run; the nearest name that does is `goen`"),
        (low, "pos(id:1,alt:low); gone(id:1)", "`p.alt < 5` had a string and a number to compare every time"),
        ("forall p in Plane: never p.mode == FALIED", "pos(id:1,mode:FAILED); gone(id:1)", "but does have \"FAILED\""),
    ] {
        let found = outcome(formula, run).warnings;
        assert!(found.iter().any(|own| own.contains(warning)), "{formula}: {found:?}");
    }
    assert_eq!(judge(low, "pos(id:1,alt:low)").verdict, Verdict::Unknown);
    assert_eq!(outcome(low, "pos(id:1,alt:9); pos(id:1,x:0); gone(id:1) gone(id:2)").warnings, [""; 0]);
}

#[test]
fn new_forms_are_checked_against_a_model() {
    let mut vocabulary = Vocabulary::default();
    let modes = Domain::Symbols(vec!["UP".into(), "DOWN".into()]);
    vocabulary.add_event("pos", [("id".into(), Domain::Text), ("alt".into(), Domain::Number), ("mode".into(), modes)]);
    vocabulary.add_variable("cell[0].load", Domain::Integers(0, 9));
    let error = |formula: &str| {
        let checked = spec(&format!("entity Plane = pos by id assert it: {formula}")).check_against(&vocabulary);
        checked.err().map_or(String::new(), |error| error.diagnostics[0].message.clone())
    };
    for (formula, expected) in [
        ("forall p in Plane: always (p.mode in {UP} and p.id contains \"a\" and rate(p.alt) < count(pos))", ""),
        ("forall p in Plane: always p.height > 0", "`pos` has no field `height`"),
        ("forall p in Plane: always p.mode in {UP, DWON}", "`mode` is never DWON"),
        ("forall p in Plane: always p.alt matches \"a\"", "`alt` is a number, where a string is needed"),
        ("always sum(p.alt for p in Plane if p.mode == 3) > 0", "`mode` is a string, but `3` is a number"),
        ("always count(pso) > 0", "the model has no variable or event `pso`"),
        ("forall i in 0..1: always cell[i].load > 0", "the model has no variable or event `cell[1].load`"),
        ("forall i in 0..1: always cell[i - 1].lode > 0", "the model has no variable or event like `cell[i - 1].lode`"),
    ] {
        assert_eq!(error(formula), expected, "{formula}");
    }
}

#[test]
fn a_deadline_names_what_it_waits_for() {
    let found = judge("forall p in Plane: eventually[0, 5] not alive(p)", "pos(id:1)");
    assert_eq!(found.pending[0].waiting_for, "eventually[0, 5] not alive(p)");
}

#[test]
fn entities_and_aggregates_are_read_out() {
    let english =
        |formula: &str| spec(&format!("entity Plane = pos by id assert it: {formula}")).assertions()[0].english();
    assert_eq!(
        english("forall p in Plane: eventually(0, 5] updated(p.alt)"),
        "For every Plane p, from the step that creates it, at some step more than 0 and at most 5 later p.alt is updated."
    );
    assert_eq!(
        english("at end count[0, 5](e(n) if n > 1) <= sum(p.x for p in Plane)"),
        "At the last step the number of occurrences of e(n) in the last 5 where n is above 1 is at most the sum of p.x over each Plane p."
    );
}
