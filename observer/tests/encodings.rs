//! Object models, and values decoded by them.

use fedmon_observer::fom::Fom;

fn record(name: &str, fields: &[(&str, &str)]) -> String {
    let fields = fields.iter().map(|(name, of)| format!("<field><name>{name}</name><dataType>{of}</dataType></field>"));
    let fields: String = fields.collect();
    format!("<fixedRecordData><name>{name}</name><encoding>HLAfixedRecord</encoding>{fields}</fixedRecordData>")
}

fn array(name: &str, of: &str, cardinality: &str, encoding: &str) -> String {
    format!(
        "<arrayData><name>{name}</name><dataType>{of}</dataType><cardinality>{cardinality}</cardinality>\
         <encoding>{encoding}</encoding></arrayData>"
    )
}

fn variant(name: &str, encoding: &str) -> String {
    format!(
        "<variantRecordData><name>{name}</name><discriminant>kind</discriminant><dataType>Kind</dataType>\
         <alternative><enumerator>SMALL</enumerator><name>small</name><dataType>HLAinteger16BE</dataType></alternative>\
         <alternative><enumerator>LARGE</enumerator><name>large</name><dataType>HLAfloat64BE</dataType></alternative>\
         <encoding>{encoding}</encoding></variantRecordData>"
    )
}

fn module(datatypes: &[String]) -> String {
    format!("<objectModel><dataTypes><some>{}</some></dataTypes></objectModel>", datatypes.concat())
}

fn modules() -> [String; 2] {
    let kind = "<enumeratedData><name>Kind</name><representation>HLAoctet</representation>\
        <enumerator><name>SMALL</name><value>0</value></enumerator>\
        <enumerator><name>LARGE</name><value>1</value></enumerator></enumeratedData>";
    let mixed = [("a", "HLAoctet"), ("b", "HLAfloat64BE"), ("c", "HLAASCIIstring"), ("d", "HLAinteger16BE")];
    [
        module(&[
            array("Pairs", "Pair", "2", "HLAfixedArray"),
            array("Floats", "HLAfloat64BE", "Dynamic", "HLAvariableArray"),
            array("Words", "HLAASCIIstring", "Dynamic", "HLAvariableArray"),
            array("Id", "HLAASCIIchar", "Dynamic", "RPRnullTerminatedArray"),
            array("Rest", "HLAinteger16BE", "Dynamic", "RPRlengthlessArray"),
            array("Pad", "HLAoctet", "Dynamic", "RPRpaddingTo32Array"),
            variant("Choice", "HLAvariantRecord"),
            variant("Extended", "RPRextendedVariantRecord"),
            variant("Extendable", "HLAextendableVariantRecord"),
            record("Late", &[("first", "HLAoctet"), ("then", "Extendable")]),
        ]),
        module(&[
            kind.into(),
            record("Mixed", &mixed),
            record("Pair", &[("x", "HLAinteger32BE"), ("y", "HLAoctet")]),
            record("Padded", &[("id", "Id"), ("pad", "Pad"), ("last", "HLAoctet")]),
            record("Endless", &[("again", "Endless")]),
        ]),
    ]
}

/// The same with the modules in either order.
fn decoded(datatype: &str, hex: &str) -> String {
    let hex = hex.replace(' ', "");
    let bytes: Vec<_> = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    let [a, b] = &modules();
    let [one, other] = [[a, b], [b, a]].map(|order| {
        match Fom::load(order.map(|text| ("m.xml", text.as_str()))).unwrap().decode(datatype, &bytes) {
            Ok(parts) => parts.iter().map(|(path, value)| format!("{path}={value}")).collect::<Vec<_>>().join(" "),
            Err(error) => error.to_string(),
        }
    });
    assert_eq!(one, other);
    one
}

#[test]
fn what_openrti_s_helpers_encoded_is_decoded() {
    for (datatype, hex, parts) in [
        ("HLAinteger16LE", "feff", "=-2"),
        ("HLAinteger32BE", "fffeee90", "=-70000"),
        ("HLAinteger64LE", "cb04fb711f010000", "=1234567890123"),
        ("HLAfloat32BE", "3dcccccd", "=0.1"),
        ("HLAfloat64LE", "00000000000004c0", "=-2.5"),
        ("HLAboolean", "00000001", "=true"),
        ("HLAASCIIstring", "00000003616263", r#"="abc""#),
        ("HLAunicodeString", "000000040047007200fc00df", r#"="Grüß""#),
        ("HLAopaqueData", "0000000201fe", r#"="01fe""#),
        ("Mixed", "07000000000000003ff80000000000000000000178000009", r#".a=7 .b=1.5 .c="x" .d=9"#),
        ("Pairs", "00000001020000000000000304", "[0].x=1 [0].y=2 [1].x=3 [1].y=4 .length=2"),
        ("Floats", "00000002000000003ff00000000000004000000000000000", "[0]=1.0 [1]=2.0 .length=2"),
        ("Floats", "0000000000000000", ".length=0"),
        ("Words", "000000020000000161000000000000026263", r#"[0]="a" [1]="bc" .length=2"#),
    ] {
        assert_eq!(decoded(datatype, hex), parts);
    }
}

/// OpenRTI has no encoder for these. The bytes are laid out by the rules of the standards.
#[test]
fn variant_records_and_rpr_s_encodings_are_decoded() {
    for (datatype, hex, parts) in [
        ("Choice", "00 00000000000000 0005", r#".kind="SMALL" .small=5"#),
        ("Choice", "01 00000000000000 3fd0000000000000", r#".kind="LARGE" .large=0.25"#),
        ("Extended", "00 000000 00000002 0005", r#".kind="SMALL" .small=5"#),
        ("Extended", "09 000000 00000003 aabbcc", ".kind=9"),
        ("Extendable", "00 000000 00000002 0005", r#".kind="SMALL" .small=5"#),
        ("Extendable", "09 000000 00000000", ".kind=9"),
        ("Late", "07 00000000000000 00 000000 00000002 0005", r#".first=7 .then.kind="SMALL" .then.small=5"#),
        ("Rest", "0001 0002", "[0]=1 [1]=2 .length=2"),
        ("Padded", "616200 00 07", r#".id="ab" .last=7"#),
    ] {
        assert_eq!(decoded(datatype, hex), parts);
    }
}

#[test]
fn a_value_that_does_not_fit_says_why() {
    for (datatype, hex, cause) in [
        ("HLAinteger32BE", "0001", "its 2 bytes are too few"),
        ("HLAinteger16BE", "00010002", "2 of its 4 bytes are left over"),
        ("Kind", "05", "5 is none of its enumerators"),
        ("Floats", "ffffffff", "its 4 bytes are too few"),
        ("Id", "6162", "its 2 bytes are too few"),
        ("Endless", "", "it nests deeper than 64 levels"),
    ] {
        assert!(decoded(datatype, hex).starts_with(cause), "{datatype}: {}", decoded(datatype, hex));
    }
}

#[test]
fn modules_that_do_not_fit_together_are_refused_with_the_place() {
    let [first, second] = &modules();
    let other = module(&[record("Pair", &[("x", "HLAoctet")])]);
    let error = |modules: &[(&str, &str)]| Fom::load(modules.iter().copied()).unwrap_err().to_string();
    assert!(error(&[("a.xml", first)]).contains("there is no datatype `"));
    assert_eq!(
        error(&[("b.xml", second), ("c.xml", &other)]),
        "c.xml:1: the datatype `Pair` is not what it is in b.xml"
    );
    assert!(error(&[("d.xml", "<objectModel>\n<objects></objectModel>")]).starts_with("d.xml"));
}

fn enumeration(enumerators: &[(&str, u8)]) -> String {
    let one =
        |(name, value): &(&str, u8)| format!("<enumerator><name>{name}</name><value>{value}</value></enumerator>");
    let enumerators: String = enumerators.iter().map(one).collect();
    format!("<enumeratedData><name>Kind</name><representation>HLAoctet</representation>{enumerators}</enumeratedData>")
}

fn parts(fom: &Fom, datatype: &str, bytes: &[u8]) -> String {
    match fom.decode(datatype, bytes) {
        Ok(parts) => parts.iter().map(|(path, value)| format!("{path}={value}")).collect::<Vec<_>>().join(" "),
        Err(error) => error.to_string(),
    }
}

#[test]
fn modules_extend_enumerations_and_extendable_records_in_any_order() {
    let base = module(&[enumeration(&[("SMALL", 0), ("LARGE", 1)]), variant("Job", "HLAextendableVariantRecord")]);
    let more = module(&[
        enumeration(&[("NA", 2), ("ODD", 3)]),
        "<variantRecordData><name>Job</name><discriminant>kind</discriminant><dataType>Kind</dataType>\
         <alternative><enumerator>NA</enumerator><name>code</name><dataType>HLAoctet</dataType></alternative>\
         <alternative><enumerator>ODD</enumerator><name>odd</name><dataType>Starry</dataType></alternative>\
         <encoding>HLAextendableVariantRecord</encoding></variantRecordData>"
            .into(),
        array("Starry", "HLAoctet", "Dynamic", "ends with a star"),
    ]);
    for order in [[&base, &more], [&more, &base]] {
        let fom = Fom::load(order.map(|text| ("m.xml", text.as_str()))).unwrap();
        assert_eq!(parts(&fom, "Job", &[0, 0, 0, 0, 0, 0, 0, 2, 0, 5]), r#".kind="SMALL" .small=5"#);
        assert_eq!(parts(&fom, "Job", &[2, 0, 0, 0, 0, 0, 0, 1, 9]), r#".kind="NA" .code=9"#);
        assert_eq!(parts(&fom, "Job", &[3, 0, 0, 0, 0, 0, 0, 1, 42]), r#".kind="ODD""#);
    }
    let clash = module(&[enumeration(&[("TINY", 0)])]);
    assert!(Fom::load([("a.xml", base.as_str()), ("b.xml", &clash)]).is_err());
}

#[test]
fn the_xml_of_1516_2000_is_read() {
    let xml = r#"<objectModel DTDversion="1516.2"><dataTypes>
        <enumeratedDataTypes><enumeratedData name="Gear" representation="HLAinteger16BE">
            <enumerator name="Up" values="1 2"/><enumerator name="Down" values="3"/></enumeratedData></enumeratedDataTypes>
        <fixedRecordDataTypes><fixedRecordData name="State" encoding="HLAfixedRecord">
            <field name="gear" dataType="Gear"/><field name="on" dataType="HLAswitch"/></fixedRecordData></fixedRecordDataTypes>
        </dataTypes></objectModel>"#;
    let fom = Fom::load([("old.xml", xml)]).unwrap();
    assert_eq!(parts(&fom, "State", &[0, 2, 0, 0, 0, 0, 0, 1]), r#".gear="Up" .on="Enabled""#);
}

#[test]
fn the_standards_own_datatypes_are_those_of_the_models_edition() {
    for (year, order) in [(2010, "TimeStamp"), (2025, "Receive")] {
        let xml = format!(r#"<objectModel xmlns="http://standards.ieee.org/IEEE1516-{year}"/>"#);
        assert_eq!(
            parts(&Fom::load([("m.xml", xml.as_str())]).unwrap(), "HLAorderType", &[0, 0, 0, 1]),
            format!("={order:?}")
        );
    }
}

#[test]
fn a_faulty_datatype_matters_only_to_an_assertion_that_needs_it() {
    let attribute = |name, of| format!("<attribute><name>{name}</name><dataType>{of}</dataType></attribute>");
    let attributes =
        [("Height", "HLAfloat64BE"), ("Load", "Load"), ("Owner", "Person")].map(|(name, of)| attribute(name, of));
    let class = format!("<objectClass><name>Crane</name>{}</objectClass>", attributes.concat());
    let classes = format!(
        "<objectModel><objects><objectClass><name>HLAobjectRoot</name>{class}</objectClass></objects></objectModel>"
    );
    let types = module(&[
        record("Load", &[("parts", "Row"), ("mass", "HLAfloat64BE")]),
        array("Row", "HLAoctet", "Dynamic", "ends with a star"),
    ]);
    let fom = Fom::load_leniently([("classes.xml", classes.as_str()), ("types.xml", &types)]).unwrap();
    for (formula, fault) in [
        ("never Crane(Height: 9) and never Big.Height > 9", None),
        ("never Crane(Load.mass: 9)", Some("types.xml:1: in `Row`, the encoding `ends with a star`")),
        ("never Big.Load.mass > 9", Some("in `Row`")),
        ("never Crane(Owner: 9)", Some("there is no datatype `Person`")),
    ] {
        let checked = fom.check(&fedmon_acceptor::Spec::parse(&format!("assert a: {formula}")).unwrap());
        match (checked, fault) {
            (Ok(()), None) => {}
            (Err(error), Some(fault)) if error.to_string().contains(fault) => {}
            (other, _) => panic!("{formula}: {other:?}"),
        }
    }
    assert!(Fom::load([("yard.fed", ";; old\n(FED (Federation Yard))")]).unwrap_err().to_string().contains("HLA 1.3"));
}
