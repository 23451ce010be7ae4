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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum VariantEncoding {
    Plain,
    /// These two give the alternative's length, so that an unknown one can be skipped.
    RprExtended,
    /// That of HLA 4. It is aligned to 8 octets, so that other modules can add alternatives.
    Extendable,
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
        encoding: VariantEncoding,
    },
    /// With the place and the cause.
    Undecodable(String),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Datatypes {
    pub(crate) numbers: BTreeMap<String, usize>,
    pub(super) kinds: Vec<Kind<usize>>,
    /// The multiple of octets at which each starts.
    pub(super) boundaries: Vec<usize>,
    /// For each that cannot be decoded, the part of it that is at fault.
    faulty_parts: Vec<Option<usize>>,
    units: Vec<Option<String>>,
}

impl<T> Kind<T> {
    pub(super) fn parts(&self) -> Vec<&T> {
        match self {
            Self::Basic { .. } | Self::Undecodable(_) => Vec::new(),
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
            Self::Variant { discriminant: (name, part), alternatives, encoding } => Kind::Variant {
                discriminant: (name, to(part)),
                alternatives: alternatives
                    .into_iter()
                    .map(|(when, value)| (when, value.map(|(name, part)| (name, to(part)))))
                    .collect(),
                encoding,
            },
            Self::Undecodable(cause) => Kind::Undecodable(cause),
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

/// A part of unknown size or alignment hides where the others are, unless it is an extendable record's alternative.
fn faulty_parts(kinds: &[Kind<usize>]) -> Vec<Option<usize>> {
    let mut wholes = vec![Vec::new(); kinds.len()];
    let mut faulty = Vec::new();
    for (whole, kind) in kinds.iter().enumerate() {
        match kind {
            Kind::Undecodable(_) => faulty.push((whole, whole)),
            Kind::Variant { discriminant: (_, part), encoding: VariantEncoding::Extendable, .. } => {
                wholes[*part].push(whole);
            }
            _ => kind.parts().into_iter().for_each(|&part| wholes[part].push(whole)),
        }
    }
    let mut found = vec![None; kinds.len()];
    while let Some((datatype, part)) = faulty.pop() {
        if found[datatype].is_none() {
            found[datatype] = Some(part);
            faulty.extend(wholes[datatype].iter().map(|&whole| (whole, part)));
        }
    }
    found
}

impl Datatypes {
    /// Every datatype that is referred to must be there.
    pub(super) fn new(named: BTreeMap<String, Kind<String>>, mut units: BTreeMap<String, String>) -> Self {
        let units = named.keys().map(|name| units.remove(name)).collect();
        let numbers: BTreeMap<_, _> = named.keys().cloned().zip(0..).collect();
        let kinds: Vec<_> = named.into_values().map(|kind| kind.map(|name| numbers[&name])).collect();
        let own = |kind: &Kind<usize>| match kind {
            Kind::Basic { octets, .. } => octets.next_power_of_two(),
            Kind::Array { length: Length::Counted, .. }
            | Kind::Variant { encoding: VariantEncoding::RprExtended, .. } => 4,
            Kind::Variant { encoding: VariantEncoding::Extendable, .. } => 8,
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
                return Self { numbers, faulty_parts: faulty_parts(&kinds), kinds, boundaries, units };
            }
        }
    }

    /// Why no value of this datatype can be decoded, if that is so.
    pub(crate) fn fault(&self, datatype: usize) -> Option<&str> {
        match &self.kinds[self.faulty_parts[datatype]?] {
            Kind::Undecodable(cause) => Some(cause),
            _ => None,
        }
    }

    /// Why the part at `path` of a value cannot be decoded, if that is so. The path is empty, or starts with `.` or `[`.
    pub(crate) fn fault_at(&self, datatype: usize, path: &str) -> Option<&str> {
        self.find_along(datatype, path, |own| self.fault(own))
    }

    pub(super) fn unit_at(&self, datatype: usize, path: &str) -> Option<&str> {
        self.find_along(datatype, path, |own| self.units[own].as_deref())
    }

    /// The first that `look` finds among the datatypes on the way to the part at `path`.
    fn find_along<T>(&self, mut datatype: usize, mut path: &str, look: impl Fn(usize) -> Option<T>) -> Option<T> {
        // Only datatypes that stand for each other in a circle take no piece of the path.
        for _ in 0..path.len() + self.kinds.len() {
            if let Some(found) = look(datatype) {
                return Some(found);
            }
            let end = path.bytes().skip(1).position(|byte| b".[".contains(&byte)).map_or(path.len(), |at| at + 1);
            let (piece, rest) = path.split_at(end);
            let is_piece = |name: &String| piece.strip_prefix('.') == Some(name);
            (datatype, path) = match &self.kinds[datatype] {
                Kind::Simple(part) => (*part, path),
                Kind::Array { element, .. } if piece.starts_with('[') => (*element, rest),
                Kind::Record(fields) => (fields.iter().find(|(name, ..)| is_piece(name))?.1, rest),
                Kind::Variant { alternatives, .. } => {
                    let mut values = alternatives.iter().filter_map(|(_, value)| value.as_ref());
                    (values.find(|(name, _)| is_piece(name))?.1, rest)
                }
                _ => return None,
            };
        }
        None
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
        if within.contains(&datatype) || self.fault(datatype).is_some() || found.len() > 100_000 {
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
            Kind::Array { length: Length::Padding(_), .. } | Kind::Undecodable(_) => {}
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
