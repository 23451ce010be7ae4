//! Merges the modules of an object model.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::datatypes::{Datatypes, Kind, VariantEncoding};
use super::xml::{self, Module, children, text};
use super::{Classes, Fom, mim};

const MAX_CLASS_DEPTH: usize = 1_000;
/// The name of the time stamps' datatype in the models that fedmon writes.
const SUPERDENSE: &str = "FedmonSuperdenseTime";

#[derive(Default)]
struct Merger {
    /// Each with the file that first declared it.
    types: BTreeMap<String, (Kind<String>, String)>,
    /// Each datatype that is referred to, with a place that does.
    wanted: BTreeMap<String, String>,
    /// The file of each attribute or parameter, by its class and name.
    members: BTreeMap<(String, String), String>,
    /// By datatype.
    units: BTreeMap<String, String>,
    /// Datatypes that are missing, or that the modules disagree on.
    misfits: Vec<String>,
}

/// Gives the first datatype too that is missing or that the modules disagree on.
pub(super) fn merge<'a>(
    modules: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Result<(Fom, Option<String>), String> {
    let (mut merger, mut objects, mut interactions) = (Merger::default(), Classes::new(), Classes::new());
    let mut is_hla_4 = false;
    for (file, text) in modules {
        let module = Module { file, document: &xml::parse(file, text)? };
        let root = module.document.root_element();
        is_hla_4 |= module.is_hla_4();
        for (section, class, member, classes) in [
            ("objects", "objectClass", "attribute", &mut objects),
            ("interactions", "interactionClass", "parameter", &mut interactions),
        ] {
            for section in children(root, section) {
                merger.classes(&module, section, "", [class, member], classes)?;
            }
        }
        let sections = children(root, "dataTypes").flat_map(|all| all.children());
        for node in sections.flat_map(|section| section.children()) {
            merger.datatype(&module, node);
        }
    }

    let superdense = merger.types.contains_key(SUPERDENSE);
    let mut types = mim::management(is_hla_4);
    types.extend(merger.types.into_iter().map(|(name, (kind, _))| (name, kind)));
    types.extend(mim::basic());
    for (name, place) in merger.wanted {
        types.entry(name).or_insert_with_key(|name| {
            let missing = format!("{place}: there is no datatype `{name}`; give the module that declares it too");
            merger.misfits.push(missing.clone());
            Kind::Undecodable(missing)
        });
    }
    let types = Datatypes::new(types, merger.units);
    Ok((Fom { objects, interactions, types, superdense }, merger.misfits.into_iter().next()))
}

impl Merger {
    fn classes<'a>(
        &mut self,
        module: &Module<'a>,
        parent: Node<'a, '_>,
        prefix: &str,
        tags: [&'a str; 2],
        classes: &mut Classes,
    ) -> Result<(), String> {
        if prefix.matches('.').count() > MAX_CLASS_DEPTH {
            return Err(format!("{}: classes nest deeper than {MAX_CLASS_DEPTH} levels", module.place(parent)));
        }
        for node in children(parent, tags[0]) {
            let class = format!("{prefix}{}", module.name(node)?);
            let members = classes.entry(class.clone()).or_default();
            for member in children(node, tags[1]) {
                let (name, datatype) = (module.name(member)?, text(member, "dataType").unwrap_or_default());
                let first = self.members.entry((class.clone(), name.into())).or_insert_with(|| module.file.into());
                match members.iter_mut().find(|(known, _)| known == name) {
                    None => members.push((name.into(), datatype.into())),
                    Some((_, known)) if known == datatype || datatype.is_empty() => {}
                    Some((_, known)) if known.is_empty() => *known = datatype.into(),
                    Some((_, known)) => {
                        return Err(format!(
                            "{}: `{class}.{name}` is of `{datatype}` here, but of `{known}` in {first}",
                            module.place(member)
                        ));
                    }
                }
                if !datatype.is_empty() {
                    self.wanted.insert(datatype.into(), format!("{}, in `{class}.{name}`", module.file));
                }
            }
            self.classes(module, node, &format!("{class}."), tags, classes)?;
        }
        Ok(())
    }

    /// One without a name is passed over, since nothing can refer to it.
    fn datatype<'a>(&mut self, module: &Module<'a>, node: Node<'a, '_>) {
        let (Some(kind), Some(name)) = (module.datatype(node), text(node, "name")) else { return };
        let kind =
            kind.unwrap_or_else(|cause| Kind::Undecodable(format!("{}: in `{name}`, {cause}", module.place(node))));
        self.units.extend(text(node, "units").map(|unit| (name.into(), unit.into())));
        for part in kind.parts() {
            self.wanted.insert(part.clone(), format!("{}, in `{name}`", module.file));
        }
        let Some((known, first)) = self.types.get_mut(name) else {
            self.types.insert(name.into(), (kind, module.file.into()));
            return;
        };
        if !extend(known, kind) {
            let conflict = format!("{}: the datatype `{name}` is not what it is in {first}", module.place(node));
            self.misfits.push(conflict.clone());
            *known = Kind::Undecodable(conflict);
        }
    }
}

/// Adds what another module says of the same datatype. False if the two contradict each other.
fn extend(known: &mut Kind<String>, other: Kind<String>) -> bool {
    use VariantEncoding::Extendable;
    match (known, other) {
        (known, other) if *known == other => true,
        (Kind::Undecodable(_), _) => true,
        (known, undecodable @ Kind::Undecodable(_)) => {
            *known = undecodable;
            true
        }
        (
            Kind::Enumerated { representation, enumerators },
            Kind::Enumerated { representation: other, enumerators: more },
        ) if *representation == other => {
            let agree = add_all(enumerators, more, |(a, own), (b, other)| {
                a == b || own.iter().any(|value| other.contains(value))
            });
            // The order of the modules must not matter.
            enumerators.sort_by(|(_, a), (_, b)| a.cmp(b));
            agree
        }
        (
            Kind::Variant { discriminant, alternatives, encoding: Extendable },
            Kind::Variant { discriminant: other, alternatives: more, encoding: Extendable },
        ) if *discriminant == other => {
            let agree = add_all(alternatives, more, |(a, _), (b, _)| {
                a.split(',').any(|own| b.split(',').any(|other| own.trim() == other.trim()))
            });
            alternatives.sort();
            agree
        }
        _ => false,
    }
}

/// Adds those of `more` that are new. False if one overlaps with another that is not the same.
fn add_all<T: PartialEq>(all: &mut Vec<T>, mut more: Vec<T>, overlap: impl Fn(&T, &T) -> bool) -> bool {
    more.retain(|item| !all.contains(item));
    let agree = !more.iter().any(|item| all.iter().any(|known| overlap(known, item)));
    all.append(&mut more);
    agree
}
