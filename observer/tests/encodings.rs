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
