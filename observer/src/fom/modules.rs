//! Reads modules and merges them.

use std::collections::BTreeMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::datatypes::{Datatypes, Kind, Length, Number, standard};
use super::{Classes, Fom};

const MAX_CLASS_DEPTH: usize = 1_000;
/// The name of the time stamps' datatype in the models that fedmon writes.
const SUPERDENSE: &str = "FedmonSuperdenseTime";

fn children<'a, 'i>(node: Node<'a, 'i>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name() == tag)
}

fn text<'a>(node: Node<'a, '_>, tag: &'a str) -> Option<&'a str> {
    children(node, tag).next()?.text().map(str::trim).filter(|text| !text.is_empty() && *text != "NA")
}

struct Module<'a> {
    file: &'a str,
    document: &'a Document<'a>,
}

#[derive(Default)]
struct Merger {
    types: BTreeMap<String, (Kind<String>, String)>,
    /// Each datatype that is referred to, with a place that does.
    wanted: BTreeMap<String, String>,
    /// The file of each attribute or parameter, by its class and name.
    members: BTreeMap<(String, String), String>,
}

pub(super) fn merge<'a>(modules: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Fom, String> {
    let (mut merger, mut objects, mut interactions) = (Merger::default(), Classes::new(), Classes::new());
    for (file, xml) in modules {
        let document =
            Document::parse_with_options(xml, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() });
        let module = Module { file, document: &document.map_err(|cause| format!("{file}: {cause}"))? };
        let root = module.document.root_element();
        if root.tag_name().name() != "objectModel" || root.has_attribute("DTDversion") {
            return Err(format!("{file} is not an object model in the XML of IEEE 1516-2010"));
        }
        for (section, class, member, classes) in [
            ("objects", "objectClass", "attribute", &mut objects),
            ("interactions", "interactionClass", "parameter", &mut interactions),
        ] {
            children(root, section)
                .try_for_each(|section| merger.classes(&module, section, "", [class, member], classes))?;
        }
        let sections = children(root, "dataTypes").flat_map(|all| all.children());
        sections
            .flat_map(|section| section.children())
            .filter(Node::is_element)
            .try_for_each(|node| merger.datatype(&module, node))?;
    }

    let superdense = merger.types.contains_key(SUPERDENSE);
    let mut types: BTreeMap<_, _> = merger.types.into_iter().map(|(name, (kind, _))| (name, kind)).collect();
    types.extend(standard());
    if let Some((name, place)) = merger.wanted.iter().find(|(name, _)| !types.contains_key(*name)) {
        return Err(format!("{place}: there is no datatype `{name}`; give the module that declares it too"));
    }
    Ok(Fom { objects, interactions, types: Datatypes::new(types), superdense })
}

impl<'a> Module<'a> {
    fn place(&self, node: Node) -> String {
        format!("{}:{}", self.file, self.document.text_pos_at(node.range().start).row)
    }

    fn required(&self, node: Node<'a, '_>, tag: &'a str) -> Result<&'a str, String> {
        text(node, tag).ok_or_else(|| format!("{}: this <{}> has no <{tag}>", self.place(node), node.tag_name().name()))
    }

    /// RPR FOM states some lengths in notes, as `RPRlengthlessArrayLength=Order*Order+1`.
    fn noted_length(&self, field: Node) -> Option<String> {
        let labels: Vec<_> = field.attribute("notes")?.split_whitespace().collect();
        let notes = children(self.document.root_element(), "notes").flat_map(|all| children(all, "note"));
        let mut own = notes.filter(|&note| text(note, "label").is_some_and(|label| labels.contains(&label)));
        own.find_map(|note| text(note, "semantics")?.strip_prefix("RPRlengthlessArrayLength=")).map(Into::into)
    }

    fn kind(&self, node: Node<'a, '_>) -> Result<Option<Kind<String>>, String> {
        let required = |node, tag| self.required(node, tag).map(String::from);
        let bad = |what: &str, value: &str| {
            format!("{}: the {what} `{value}` is not one that fedmon can decode", self.place(node))
        };
        let encoding = text(node, "encoding").unwrap_or_default();
        Ok(Some(match node.tag_name().name() {
            "basicData" => {
                let size = required(node, "size")?;
                let words = ["name", "interpretation", "encoding"]
                    .map(|tag| text(node, tag).unwrap_or_default())
                    .join(" ")
                    .to_lowercase();
                let number = match () {
                    () if words.contains("float") => Number::Float,
                    () if words.contains("unsigned") || words.contains("[0,") || words.contains("octet") => {
                        Number::Unsigned
                    }
                    () => Number::Signed,
                };
                let fits = |bits: &usize| [8, 16, 32, 64].contains(bits) && (number != Number::Float || *bits >= 32);
                let octets = size.parse().ok().filter(fits).ok_or_else(|| bad("size", &size))? / 8;
                Kind::Basic {
                    number,
                    octets,
                    big_endian: !text(node, "endian").is_some_and(|order| order.eq_ignore_ascii_case("little")),
                }
            }
            "simpleData" => match required(node, "representation")? {
                representation if representation == "HLAoctet" => Kind::Character { representation, is_octet: true },
                representation => Kind::Simple(representation),
            },
            "enumeratedData" => {
                let enumerator = |own| {
                    let values = children(own, "value")
                        .flat_map(|value| value.text().unwrap_or_default().split(','))
                        .map(str::trim);
                    Ok((
                        required(own, "name")?,
                        values
                            .map(|value| value.parse().map_err(|_| bad("enumerator's value", value)))
                            .collect::<Result<_, _>>()?,
                    ))
                };
                let enumerators = children(node, "enumerator").map(enumerator).collect::<Result<_, String>>()?;
                Kind::Enumerated { representation: required(node, "representation")?, enumerators }
            }
            "arrayData" => {
                let cardinality = text(node, "cardinality").unwrap_or_default();
                let count =
                    cardinality.split(',').try_fold(1usize, |all, size| all.checked_mul(size.trim().parse().ok()?));
                let length = match encoding {
                    "HLAfixedArray" => Length::Fixed(count.ok_or_else(|| bad("cardinality", cardinality))?),
                    "HLAvariableArray" => Length::Counted,
                    "RPRlengthlessArray" => count.map_or(Length::Unstated, Length::Fixed),
                    "RPRnullTerminatedArray" => Length::NullTerminated,
                    "RPRpaddingTo32Array" => Length::Padding(4),
                    "RPRpaddingTo64Array" => Length::Padding(8),
                    other => return Err(bad("encoding", other)),
                };
                Kind::Array { element: required(node, "dataType")?, length }
            }
            "fixedRecordData" if encoding == "HLAfixedRecord" => {
                let field = |own| Ok((required(own, "name")?, required(own, "dataType")?, self.noted_length(own)));
                Kind::Record(children(node, "field").map(field).collect::<Result<_, String>>()?)
            }
            "variantRecordData" if ["HLAvariantRecord", "RPRextendedVariantRecord"].contains(&encoding) => {
                let alternative = |own| {
                    let value = text(own, "name")
                        .zip(text(own, "dataType"))
                        .map(|(name, datatype)| (name.into(), datatype.into()));
                    Ok((required(own, "enumerator")?, value))
                };
                Kind::Variant {
                    discriminant: (required(node, "discriminant")?, required(node, "dataType")?),
                    alternatives: children(node, "alternative").map(alternative).collect::<Result<_, String>>()?,
                    extended: encoding.starts_with("RPR"),
                }
            }
            "fixedRecordData" | "variantRecordData" => return Err(bad("encoding", encoding)),
            _ => return Ok(None),
        }))
    }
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
            let class = format!("{prefix}{}", module.required(node, "name")?);
            let members = classes.entry(class.clone()).or_default();
            for member in children(node, tags[1]) {
                let (name, datatype) = (module.required(member, "name")?, text(member, "dataType").unwrap_or_default());
                let first = self.members.entry((class.clone(), name.into())).or_insert_with(|| module.file.into());
                match members.iter().find(|(known, _)| known == name) {
                    None => members.push((name.into(), datatype.into())),
                    Some((_, known)) if known == datatype => {}
                    Some((_, known)) => {
                        return Err(format!(
                            "{}: `{class}.{name}` is of `{datatype}` here, but of `{known}` in {first}",
                            module.place(member)
                        ));
                    }
                }
                self.wanted.extend(
                    (!datatype.is_empty()).then(|| (datatype.into(), format!("{}, in `{class}.{name}`", module.file))),
                );
            }
            self.classes(module, node, &format!("{class}."), tags, classes)?;
        }
        Ok(())
    }

    fn datatype<'a>(&mut self, module: &Module<'a>, node: Node<'a, '_>) -> Result<(), String> {
        let Some(kind) = module.kind(node)? else { return Ok(()) };
        let name = module.required(node, "name")?;
        self.wanted
            .extend(kind.parts().into_iter().map(|part| (part.clone(), format!("{}, in `{name}`", module.file))));
        match self.types.entry(name.into()).or_insert_with(|| (kind.clone(), module.file.into())) {
            (known, first) if *known != kind => {
                Err(format!("{}: the datatype `{name}` is not what it is in {first}", module.place(node)))
            }
            _ => Ok(()),
        }
    }
}
