//! Reads one module, in the XML of IEEE 1516-2000, 1516-2010 or 1516-2025.

use roxmltree::{Document, Node, ParsingOptions};

use super::datatypes::{Kind, Length, Number, VariantEncoding};

pub(super) fn children<'a, 'i>(node: Node<'a, 'i>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |child| child.tag_name().name() == tag)
}

/// The edition of 2000 has attributes where the later ones have elements.
fn written<'a>(node: Node<'a, '_>, tag: &'a str) -> Option<&'a str> {
    let text = children(node, tag).next().map_or(node.attribute(tag), |child| child.text());
    text.map(str::trim).filter(|text| !text.is_empty())
}

/// `NA`, for "not applicable", counts as nothing.
pub(super) fn text<'a>(node: Node<'a, '_>, tag: &'a str) -> Option<&'a str> {
    written(node, tag).filter(|text| *text != "NA")
}

pub(super) fn parse<'a>(file: &str, xml: &'a str) -> Result<Document<'a>, String> {
    let mut lines = xml.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(';'));
    if lines.next().is_some_and(|first| first.starts_with('(')) {
        return Err(format!(
            "{file} is a .fed or .omt file of HLA 1.3; fedmon needs the object model in the XML of IEEE 1516, \
             which says how values are encoded"
        ));
    }
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).map_err(|cause| format!("{file}: {cause}"))?;
    if document.root_element().tag_name().name() != "objectModel" {
        return Err(format!("{file} is not an object model in the XML of IEEE 1516"));
    }
    Ok(document)
}

pub(super) struct Module<'a> {
    pub(super) file: &'a str,
    pub(super) document: &'a Document<'a>,
}

/// Why a datatype cannot be decoded.
type Read<T> = Result<T, String>;

impl<'a> Module<'a> {
    pub(super) fn is_hla_4(&self) -> bool {
        let namespace = self.document.root_element().tag_name().namespace();
        namespace.is_some_and(|namespace| namespace.contains("IEEE1516-202"))
    }

    pub(super) fn place(&self, node: Node) -> String {
        format!("{}:{}", self.file, self.document.text_pos_at(node.range().start).row)
    }

    pub(super) fn name(&self, node: Node<'a, '_>) -> Result<&'a str, String> {
        let missing = || format!("{}: this <{}> has no <name>", self.place(node), node.tag_name().name());
        written(node, "name").ok_or_else(missing)
    }

    /// `None` if the element declares no datatype.
    pub(super) fn datatype(&self, node: Node<'a, '_>) -> Option<Read<Kind<String>>> {
        Some(match node.tag_name().name() {
            "basicData" => basic(node),
            "simpleData" | "referenceDataType" => {
                required(node, "representation").map(|representation| match representation.as_str() {
                    "HLAoctet" => Kind::Character { representation, is_octet: true },
                    _ => Kind::Simple(representation),
                })
            }
            "enumeratedData" => enumerated(node),
            "arrayData" => array(node),
            "fixedRecordData" => self.record(node),
            "variantRecordData" => variant(node),
            _ => return None,
        })
    }

    fn record(&self, node: Node<'a, '_>) -> Read<Kind<String>> {
        match text(node, "encoding").unwrap_or_default() {
            "HLAfixedRecord" => {
                let field = |own| Ok((label(own, "name")?, required(own, "dataType")?, self.noted_length(own)));
                children(node, "field").map(field).collect::<Read<_>>().map(Kind::Record)
            }
            other => Err(unknown("encoding", other)),
        }
    }

    /// RPR FOM states some lengths in notes, as `RPRlengthlessArrayLength=Order*Order+1`.
    fn noted_length(&self, field: Node) -> Option<String> {
        let labels = field.attribute("notes").or(field.attribute("noteReferences"))?;
        let labels: Vec<_> = labels.split_whitespace().collect();
        let notes = children(self.document.root_element(), "notes").flat_map(|all| children(all, "note"));
        let mut own = notes.filter(|&note| text(note, "label").is_some_and(|label| labels.contains(&label)));
        own.find_map(|note| text(note, "semantics")?.strip_prefix("RPRlengthlessArrayLength=")).map(Into::into)
    }
}

fn required(node: Node, tag: &str) -> Read<String> {
    text(node, tag).map(String::from).ok_or_else(|| missing(node, tag))
}

/// A name of the module's own choosing, which may be `NA`.
fn label(node: Node, tag: &str) -> Read<String> {
    written(node, tag).map(String::from).ok_or_else(|| missing(node, tag))
}

fn missing(node: Node, tag: &str) -> String {
    format!("a <{}> has no <{tag}>", node.tag_name().name())
}

fn unknown(what: &str, value: &str) -> String {
    let cut = value.char_indices().nth(60).map_or(value.into(), |(end, _)| format!("{}…", &value[..end]));
    format!("the {what} `{cut}` is not one that fedmon can decode")
}

fn basic(node: Node) -> Read<Kind<String>> {
    let size = required(node, "size")?;
    let words = ["name", "interpretation", "encoding"].map(|tag| text(node, tag).unwrap_or_default());
    let words = words.join(" ").to_lowercase();
    let number = if words.contains("float") {
        Number::Float
    } else if ["unsigned", "[0,", "octet"].iter().any(|word| words.contains(word)) {
        Number::Unsigned
    } else {
        Number::Signed
    };
    let fits = |bits: &usize| [8, 16, 32, 64].contains(bits) && (number != Number::Float || *bits >= 32);
    let octets = size.parse().ok().filter(fits).ok_or_else(|| unknown("size", &size))? / 8;
    let big_endian = !text(node, "endian").is_some_and(|order| order.eq_ignore_ascii_case("little"));
    Ok(Kind::Basic { number, octets, big_endian })
}

fn enumerated(node: Node) -> Read<Kind<String>> {
    let mut enumerators = Vec::new();
    for enumerator in children(node, "enumerator") {
        let lists = children(enumerator, "value").map(|value| value.text().unwrap_or_default());
        let mut values = Vec::new();
        for list in lists.chain(enumerator.attribute("values")) {
            for value in list.split(|c: char| c == ',' || c.is_whitespace()).filter(|value| !value.is_empty()) {
                values.push(value.parse().map_err(|_| unknown("enumerator's value", value))?);
            }
        }
        enumerators.push((label(enumerator, "name")?, values));
    }
    Ok(Kind::Enumerated { representation: required(node, "representation")?, enumerators })
}

/// The second spellings are those of RPR FOM 2's drafts.
fn array(node: Node) -> Read<Kind<String>> {
    let cardinality = text(node, "cardinality").unwrap_or_default();
    let count = cardinality.split(',').try_fold(1usize, |all, size| all.checked_mul(size.trim().parse().ok()?));
    let length = match text(node, "encoding").unwrap_or_default() {
        "HLAfixedArray" => Length::Fixed(count.ok_or_else(|| unknown("cardinality", cardinality))?),
        "HLAvariableArray" => Length::Counted,
        "RPRlengthlessArray" | "LengthlessVarArray" => count.map_or(Length::Unstated, Length::Fixed),
        "RPRnullTerminatedArray" | "NullTerminatedArray" => Length::NullTerminated,
        "RPRpaddingTo32Array" | "PaddingTo32Array" => Length::Padding(4),
        "RPRpaddingTo64Array" | "PaddingTo64Array" => Length::Padding(8),
        other => return Err(unknown("encoding", other)),
    };
    Ok(Kind::Array { element: required(node, "dataType")?, length })
}

fn variant(node: Node) -> Read<Kind<String>> {
    let encoding = match text(node, "encoding").unwrap_or_default() {
        "HLAvariantRecord" => VariantEncoding::Plain,
        "RPRextendedVariantRecord" | "ExtHLAvariantRecord" => VariantEncoding::RprExtended,
        "HLAextendableVariantRecord" => VariantEncoding::Extendable,
        other => return Err(unknown("encoding", other)),
    };
    let mut alternatives = Vec::new();
    for alternative in children(node, "alternative") {
        let value = text(alternative, "name").zip(text(alternative, "dataType"));
        alternatives.push((label(alternative, "enumerator")?, value.map(|(name, of)| (name.into(), of.into()))));
    }
    let discriminant = (label(node, "discriminant")?, required(node, "dataType")?);
    Ok(Kind::Variant { discriminant, alternatives, encoding })
}
