//! Datatypes, with what they refer to resolved.

use std::collections::BTreeMap;

use fedmon_acceptor::{Domain, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Signed,
    Unsigned,
    Float,
}

/// How an array says how long it is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Length {
    Fixed(usize),
    Counted,
    /// It takes all remaining bytes, unless an earlier field gives its length.
    Unstated,
    NullTerminated,
    /// It is padding, up to a multiple of this.
    Padding(usize),
}

/// `T` refers to another datatype: by its name as it is read, and then by its number.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind<T> {
    Basic {
        number: Number,
        octets: usize,
        big_endian: bool,
    },
    /// An array of these is a string: of characters, or for `is_octet`, of hexadecimal digits.
    Character {
        representation: T,
        is_octet: bool,
    },
    Simple(T),
    Enumerated {
        representation: T,
        enumerators: Vec<(String, Vec<i128>)>,
    },
    Array {
        element: T,
        length: Length,
    },
    /// Each field may have a formula over earlier ones, for the length of its array.
    Record(Vec<(String, T, Option<String>)>),
    /// Each alternative has its enumerators, as they are written, and may have a name and a value.
    Variant {
        discriminant: (String, T),
        alternatives: Vec<(String, Option<(String, T)>)>,
        extended: bool,
    },
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Datatypes {
    pub(crate) numbers: BTreeMap<String, usize>,
    pub(super) kinds: Vec<Kind<usize>>,
    /// The multiple of octets at which each starts.
    pub(super) boundaries: Vec<usize>,
}

/// The datatypes of the standard's own module, the MIM.
pub(super) fn standard() -> BTreeMap<String, Kind<String>> {
    let mut all = BTreeMap::from([(
        "HLAoctet".to_owned(),
        Kind::Basic { number: Number::Unsigned, octets: 1, big_endian: true },
    )]);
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
    let array = |element: &str| Kind::Array { element: element.into(), length: Length::Counted };
    let truths = vec![("HLAfalse".into(), vec![0]), ("HLAtrue".into(), vec![1])];
    let others = [
        ("HLAASCIIchar", character("HLAoctet", false)),
        ("HLAunicodeChar", character("HLAoctetPairBE", false)),
        ("HLAbyte", character("HLAoctet", true)),
        ("HLAboolean", Kind::Enumerated { representation: "HLAinteger32BE".into(), enumerators: truths }),
        ("HLAASCIIstring", array("HLAASCIIchar")),
        ("HLAunicodeString", array("HLAunicodeChar")),
        ("HLAtoken", Kind::Array { element: "HLAbyte".into(), length: Length::Fixed(0) }),
        ("HLAinteger64Time", Kind::Simple("HLAinteger64BE".into())),
        ("HLAfloat64Time", Kind::Simple("HLAfloat64BE".into())),
    ];
    let opaque =
        ["HLAopaqueData", "HLAhandle", "HLAlogicalTime", "HLAtimeInterval"].map(|name| (name, array("HLAbyte")));
    let counts =
        ["HLAcount", "HLAseconds", "HLAmsec", "HLAindex"].map(|name| (name, Kind::Simple("HLAinteger32BE".into())));
    all.extend(others.into_iter().chain(opaque).chain(counts).map(|(name, kind)| (name.to_owned(), kind)));
    all
}

impl<T> Kind<T> {
    pub(super) fn parts(&self) -> Vec<&T> {
        match self {
            Self::Basic { .. } => Vec::new(),
            Self::Character { representation: one, .. }
            | Self::Simple(one)
            | Self::Enumerated { representation: one, .. }
            | Self::Array { element: one, .. } => vec![one],
            Self::Record(fields) => fields.iter().map(|(_, part, _)| part).collect(),
            Self::Variant { discriminant, alternatives, .. } => [discriminant]
                .into_iter()
                .chain(alternatives.iter().filter_map(|(_, value)| value.as_ref()))
                .map(|(_, part)| part)
                .collect(),
        }
    }

    fn map<U>(self, to: impl Fn(T) -> U) -> Kind<U> {
        match self {
            Self::Basic { number, octets, big_endian } => Kind::Basic { number, octets, big_endian },
            Self::Character { representation, is_octet } => {
                Kind::Character { representation: to(representation), is_octet }
            }
            Self::Simple(part) => Kind::Simple(to(part)),
            Self::Enumerated { representation, enumerators } => {
                Kind::Enumerated { representation: to(representation), enumerators }
            }
            Self::Array { element, length } => Kind::Array { element: to(element), length },
            Self::Record(fields) => {
                Kind::Record(fields.into_iter().map(|(name, part, length)| (name, to(part), length)).collect())
            }
            Self::Variant { discriminant: (name, part), alternatives, extended } => Kind::Variant {
                discriminant: (name, to(part)),
                alternatives: alternatives
                    .into_iter()
                    .map(|(when, value)| (when, value.map(|(name, part)| (name, to(part)))))
                    .collect(),
                extended,
            },
        }
    }
}

/// `False` and `True`, however a model spells them, are booleans.
pub(super) fn enumerator_value(enumerators: &[(String, Vec<i128>)], name: &str) -> Value {
    let truth = |name: &str| name.trim_start_matches("HLA").to_lowercase().parse::<bool>().ok();
    truth(name)
        .filter(|_| enumerators.iter().all(|(name, _)| truth(name).is_some()))
        .map_or_else(|| name.into(), Value::Bool)
}

impl Datatypes {
    /// Every datatype that is referred to must be there.
    pub(super) fn new(named: BTreeMap<String, Kind<String>>) -> Self {
        let numbers: BTreeMap<_, _> = named.keys().cloned().zip(0..).collect();
        let kinds: Vec<_> = named.into_values().map(|kind| kind.map(|name| numbers[&name])).collect();
        let own = |kind: &Kind<usize>| match kind {
            Kind::Basic { octets, .. } => octets.next_power_of_two(),
            Kind::Array { length: Length::Counted, .. } | Kind::Variant { extended: true, .. } => 4,
            _ => 1,
        };
        // A datatype may contain itself, so its octet boundary is found as a fixed point.
        let mut boundaries: Vec<_> = kinds.iter().map(own).collect();
        loop {
            let raised = kinds
                .iter()
                .zip(&boundaries)
                .map(|(kind, &own)| kind.parts().iter().map(|&&part| boundaries[part]).fold(own, usize::max));
            let raised: Vec<_> = raised.collect();
            if std::mem::replace(&mut boundaries, raised) == boundaries {
                return Self { numbers, kinds, boundaries };
            }
        }
    }

    /// For an array that is one string, whether it is in hexadecimal.
    pub(super) fn as_string(&self, element: usize) -> Option<bool> {
        match self.kinds[element] {
            Kind::Character { is_octet, .. } => Some(is_octet),
            _ => None,
        }
    }

    /// The paths of the parts of a value after `path`, with their domains. An array's elements are `[0]`.
    pub(crate) fn paths(
        &self,
        datatype: usize,
        path: &str,
        within: &mut Vec<usize>,
        found: &mut Vec<(String, Domain)>,
    ) {
        if within.contains(&datatype) || found.len() > 100_000 {
            return;
        }
        within.push(datatype);
        match &self.kinds[datatype] {
            Kind::Basic { .. } | Kind::Character { is_octet: true, .. } => found.push((path.into(), Domain::Number)),
            Kind::Character { .. } => found.push((path.into(), Domain::Text)),
            Kind::Simple(part) => self.paths(*part, path, within, found),
            Kind::Enumerated { enumerators, .. } => found.push((
                path.into(),
                match enumerators.first() {
                    None => Domain::Any,
                    Some((name, _)) if matches!(enumerator_value(enumerators, name), Value::Bool(_)) => Domain::Bool,
                    Some(_) => Domain::Symbols(enumerators.iter().map(|(name, _)| name.clone()).collect()),
                },
            )),
            Kind::Array { length: Length::Padding(_), .. } => {}
            Kind::Array { element, .. } if self.as_string(*element).is_some() => {
                found.push((path.into(), Domain::Text))
            }
            Kind::Array { element, .. } => {
                found.push((format!("{path}.length"), Domain::Number));
                self.paths(*element, &format!("{path}[0]"), within, found);
            }
            Kind::Record(fields) => {
                fields.iter().for_each(|(name, part, _)| self.paths(*part, &format!("{path}.{name}"), within, found))
            }
            Kind::Variant { discriminant, alternatives, .. } => {
                let parts =
                    [discriminant].into_iter().chain(alternatives.iter().filter_map(|(_, value)| value.as_ref()));
                parts.for_each(|(name, part)| self.paths(*part, &format!("{path}.{name}"), within, found));
            }
        }
        within.pop();
    }
}
