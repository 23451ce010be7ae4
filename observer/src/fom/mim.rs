//! The datatypes of the standard's own module, the MIM, which other modules use without declaring them.

use std::collections::BTreeMap;

use super::datatypes::{Kind, Length, Number};

type Types = BTreeMap<String, Kind<String>>;

fn array(element: &str) -> Kind<String> {
    Kind::Array { element: element.into(), length: Length::Counted }
}

fn simple(representation: &str) -> Kind<String> {
    Kind::Simple(representation.into())
}

/// The names have the values from `first` on. An empty one is a value that is left out.
fn enumerated(first: i128, names: &[&str]) -> Kind<String> {
    let enumerators = names.iter().zip(first..).filter(|(name, _)| !name.is_empty());
    let enumerators = enumerators.map(|(&name, value)| (name.into(), vec![value])).collect();
    Kind::Enumerated { representation: "HLAinteger32BE".into(), enumerators }
}

fn pair(first: (&str, &str), second: (&str, &str)) -> Kind<String> {
    Kind::Record([first, second].map(|(name, datatype)| (name.into(), datatype.into(), None)).into())
}

fn add(all: &mut Types, names: &[&str], kind: &Kind<String>) {
    all.extend(names.iter().map(|&name| (name.into(), kind.clone())));
}

/// Numbers, characters and strings. They are the same in every edition, whatever a module says.
pub(super) fn basic() -> Types {
    let mut all = Types::new();
    add(&mut all, &["HLAoctet"], &Kind::Basic { number: Number::Unsigned, octets: 1, big_endian: true });
    for (order, big_endian) in [("BE", true), ("LE", false)] {
        let whole = [2, 4, 8]
            .into_iter()
            .flat_map(|octets| [("integer", Number::Signed, octets), ("unsignedInteger", Number::Unsigned, octets)]);
        for (stem, number, octets) in whole.chain([("float", Number::Float, 4), ("float", Number::Float, 8)]) {
            all.insert(format!("HLA{stem}{}{order}", 8 * octets), Kind::Basic { number, octets, big_endian });
        }
        all.insert(format!("HLAoctetPair{order}"), Kind::Basic { number: Number::Unsigned, octets: 2, big_endian });
    }
    let character =
        |representation: &str, is_octet| Kind::Character { representation: representation.into(), is_octet };
    for (name, kind) in [
        ("HLAASCIIchar", character("HLAoctet", false)),
        ("HLAunicodeChar", character("HLAoctetPairBE", false)),
        ("HLAbyte", character("HLAoctet", true)),
        ("HLAboolean", enumerated(0, &["HLAfalse", "HLAtrue"])),
        ("HLAASCIIstring", array("HLAASCIIchar")),
        ("HLAunicodeString", array("HLAunicodeChar")),
        ("HLAtoken", Kind::Array { element: "HLAbyte".into(), length: Length::Fixed(0) }),
        ("HLAinteger64Time", simple("HLAinteger64BE")),
        ("HLAfloat64Time", simple("HLAfloat64BE")),
    ] {
        all.insert(name.into(), kind);
    }
    add(&mut all, &["HLAopaqueData", "HLAhandle", "HLAlogicalTime", "HLAtimeInterval"], &array("HLAbyte"));
    add(&mut all, &["HLAcount", "HLAseconds", "HLAmsec", "HLAindex"], &simple("HLAinteger32BE"));
    all
}

/// The rest, some of which IEEE 1516-2025, or HLA 4, has changed. A module that declares one of these has its way.
pub(super) fn management(is_hla_4: bool) -> Types {
    let resign_actions = [
        "DivestOwnership",
        "DeleteObjectInstances",
        "CancelPendingAcquisitions",
        "DeleteObjectInstancesThenDivestOwnership",
        "CancelPendingAcquisitionsThenDeleteObjectInstancesThenDivestOwnership",
        "NoAction",
    ];
    let service_groups = [
        "FederationManagement",
        "DeclarationManagement",
        "ObjectManagement",
        "OwnershipManagement",
        "TimeManagement",
        "DataDistributionManagement",
        "SupportServices",
    ];
    let federate_states = ["ActiveFederate", "", "FederateSaveInProgress", "", "FederateRestoreInProgress"];
    let named = [
        ("HLAfederateState", enumerated(1, &federate_states)),
        ("HLAtimeState", enumerated(0, &["TimeGranted", "TimeAdvancing"])),
        ("HLAownership", enumerated(0, &["Unowned", "Owned"])),
        ("HLAswitch", enumerated(0, &["Disabled", "Enabled"])),
        ("HLAnormalizedServiceGroup", enumerated(0, &service_groups)),
        ("HLAresignAction", enumerated(if is_hla_4 { 0 } else { 1 }, &resign_actions)),
        ("HLAorderType", enumerated(if is_hla_4 { 1 } else { 0 }, &["Receive", "TimeStamp"])),
        ("HLAnormalizedFederateHandle", simple(if is_hla_4 { "HLAinteger64BE" } else { "HLAinteger32BE" })),
        ("HLAhandleList", array("HLAhandle")),
        ("HLAinteractionSubList", array("HLAinteractionSubscription")),
        ("HLAobjectClassBasedCounts", array("HLAobjectClassBasedCount")),
        ("HLAinteractionCounts", array("HLAinteractionCount")),
        ("HLAinteractionSubscription", pair(("HLAinteractionClass", "HLAhandle"), ("HLAactive", "HLAboolean"))),
        ("HLAobjectClassBasedCount", pair(("HLAobjectClass", "HLAhandle"), ("HLAcount", "HLAcount"))),
        ("HLAinteractionCount", pair(("HLAinteractionClass", "HLAhandle"), ("HLAinteractionCount", "HLAcount"))),
    ];
    let mut all: Types = named.into_iter().map(|(name, kind)| (name.into(), kind)).collect();
    add(&mut all, &["HLAtransportationName", "HLAupdateRateName"], &array("HLAunicodeChar"));
    add(&mut all, &["HLAsynchPointList", "HLAsyncPointList", "HLAmoduleDesignatorList"], &array("HLAunicodeString"));
    // HLA 4 spells "synch" as "sync".
    let sync = if is_hla_4 { "Sync" } else { "Synch" };
    let (registering, moving) = (format!("AttemptingToRegister{sync}Point"), format!("MovingTo{sync}Point"));
    let statuses = enumerated(0, &["NoActivity", &registering, &moving, "WaitingForRestOfFederation"]);
    all.insert(format!("HLA{}PointStatus", sync.to_lowercase()), statuses);
    if is_hla_4 {
        add_handles_of_hla_4(&mut all);
    } else {
        let status = pair(("HLAfederate", "HLAhandle"), ("HLAfederateSynchStatus", "HLAsynchPointStatus"));
        all.insert("HLAsynchPointFederate".into(), status);
        all.insert("HLAsynchPointFederateList".into(), array("HLAsynchPointFederate"));
        all.insert("HLAargumentList".into(), array("HLAunicodeString"));
    }
    all
}

fn add_handles_of_hla_4(all: &mut Types) {
    let owners = "federate objectClass attribute objectInstance interactionClass parameter dimension region \
                  messageRetraction transportationType";
    for owner in owners.split(' ') {
        all.insert(format!("HLA{owner}Handle"), array("HLAbyte"));
    }
    for owner in ["federate", "attribute", "interactionClass"] {
        all.insert(format!("HLA{owner}HandleList"), array(&format!("HLA{owner}Handle")));
    }
    for owner in ["federate", "objectInstance"] {
        all.insert(format!("HLA{owner}Reference"), simple(&format!("HLA{owner}Handle")));
    }
    for owner in ["ObjectClass", "InteractionClass", "ObjectInstance"] {
        all.insert(format!("HLAnormalized{owner}Handle"), simple("HLAinteger64BE"));
    }
}
