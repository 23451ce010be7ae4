//! A model as an HLA object model, so that its names mean the same to an observer on the RTI.
//!
//! Each component of the top model is an object of that name, and each port an interaction
//! class under its path. Every value takes eight octets, so none needs padding.

use std::collections::BTreeMap;
use std::fmt::Write;

use fedmon_rti::superdense::{FAILURE, HEARTBEAT};

use crate::model::class::Variable;
use crate::model::types::{Type, Word};
use crate::model::{Model, TOP};

/// An attribute, or a field of one.
pub(super) enum Member<'m> {
    /// A variable, and the offset of its component's state.
    Variable(&'m Variable, usize),
    Component(Members<'m>),
}

pub(super) type Members<'m> = Vec<(&'m str, Member<'m>)>;

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ")
}

impl Member<'_> {
    pub(super) fn encode(&self, state: &[Word], out: &mut Vec<u8>) {
        match *self {
            Self::Component(ref members) => members.iter().for_each(|(_, member)| member.encode(state, out)),
            Self::Variable(variable, start) => match (variable.capacity, &state[start + variable.offset..]) {
                (None, words) => out.extend(words[0].to_be_bytes()),
                // The count of an array has four octets, and four of padding follow.
                (Some(_), words) => out.extend(
                    [words[0] << 32].iter().chain(&words[1..=words[0] as usize]).flat_map(|word| word.to_be_bytes()),
                ),
            },
        }
    }
}

/// The datatypes' XML, by the section that they go in.
#[derive(Default)]
struct Datatypes(BTreeMap<&'static str, Vec<String>>);

impl Datatypes {
    fn add(&mut self, tag: &'static str, body: String) -> String {
        let all = self.0.entry(tag).or_default();
        let number = all.iter().position(|known| *known == body).unwrap_or_else(|| {
            all.push(body);
            all.len() - 1
        });
        format!("{}{number}", tag.trim_end_matches("Data"))
    }

    fn plain(&mut self, model: &Model, of_type: &Type) -> String {
        let enumerators: Vec<_> = match of_type {
            Type::Range(..) => return "Integer".into(),
            Type::Real => return "Real".into(),
            Type::Bool => vec![("false", 0), ("true", 1)],
            Type::Symbols(all) => all.iter().map(|&symbol| (model.symbols.text(symbol).as_str(), symbol)).collect(),
        };
        let each = enumerators.iter().map(|(name, value)| {
            format!("<enumerator><name>{}</name><value>{value}</value></enumerator>", escaped(name))
        });
        self.add(
            "enumeratedData",
            format!("<representation>HLAinteger64BE</representation>{}", each.collect::<String>()),
        )
    }

    fn of(&mut self, model: &Model, member: &Member) -> String {
        match member {
            Member::Variable(variable, _) => match (self.plain(model, &variable.of_type), variable.capacity) {
                (plain, None) => plain,
                (element, Some(_)) => self.add("arrayData", format!("<dataType>{element}</dataType><cardinality>Dynamic</cardinality><encoding>HLAvariableArray</encoding>")),
            },
            Member::Component(members) => {
                let field = |(name, member): &(&str, Member)| format!("<field><name>{}</name><dataType>{}</dataType></field>", escaped(name), self.of(model, member));
                let fields: String = members.iter().map(field).collect();
                self.add("fixedRecordData", format!("<encoding>HLAfixedRecord</encoding>{fields}"))
            }
        }
    }
}

/// OpenRTI delivers no interaction that has no parameter.
const TOKEN: &str = "<parameter><name>token</name></parameter>";
const SHARING: &str = "<sharing>PublishSubscribe</sharing>";
const DELIVERY: &str = "<transportation>HLAreliable</transportation><order>TimeStamp</order>";

impl Model {
    /// The variables of a node, or those of its components that contain any.
    pub(super) fn members(&self, node: usize) -> Members<'_> {
        if let Ok(component) = self.components.binary_search_by_key(&node, |component| component.node) {
            let start = self.components[component].words.start;
            return self
                .class_of(component)
                .variables
                .iter()
                .map(|variable| (variable.name.as_str(), Member::Variable(variable, start)))
                .collect();
        }
        let children = self.children(node).map(|child| (self.nodes[child].name.as_str(), self.members(child)));
        children
            .filter(|(_, members)| !members.is_empty())
            .map(|(name, members)| (name, Member::Component(members)))
            .collect()
    }

    fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        let inside = (node + 1..self.nodes.len()).take_while(move |&later| self.nodes[later].parent >= node);
        inside.filter(move |&later| self.nodes[later].parent == node)
    }

    pub(super) fn object_class(&self, part: usize) -> String {
        format!("HLAobjectRoot.{}State", self.nodes[part].name)
    }

    fn interactions(&self, node: usize, types: &mut Datatypes, out: &mut String) {
        for port in self.nodes[node].ports.clone().map(|port| &self.ports[port].signature) {
            let parameter = |(name, of_type): &(smol_str::SmolStr, Type)| {
                format!(
                    "<parameter><name>{}</name><dataType>{}</dataType></parameter>",
                    escaped(name),
                    types.plain(self, of_type)
                )
            };
            let parameters: String =
                if port.fields.is_empty() { TOKEN.into() } else { port.fields.iter().map(parameter).collect() };
            let _ = writeln!(
                out,
                "<interactionClass><name>{}</name>{SHARING}{DELIVERY}{parameters}</interactionClass>",
                escaped(&port.name)
            );
        }
        for child in self.children(node) {
            let _ = writeln!(
                out,
                "<interactionClass><name>{}</name><sharing>Neither</sharing>{DELIVERY}",
                escaped(&self.nodes[child].name)
            );
            self.interactions(child, types, out);
            out.push_str("</interactionClass>\n");
        }
    }

    /// The object model of its federation, in the XML of IEEE 1516-2010.
    pub fn object_model(&self) -> String {
        let (mut types, mut objects, mut interactions) = (Datatypes::default(), String::new(), String::new());
        let last = |class: &str| escaped(class.split_once('.').unwrap_or_default().1);
        for part in self.parts() {
            let _ = writeln!(objects, "<objectClass><name>{}</name>{SHARING}", last(&self.object_class(part)));
            for (name, member) in self.members(part) {
                let kept = "<updateType>Conditional</updateType><updateCondition>On change</updateCondition><ownership>NoTransfer</ownership>";
                let _ = writeln!(
                    objects,
                    "<attribute><name>{}</name><dataType>{}</dataType>{kept}{SHARING}{DELIVERY}</attribute>",
                    escaped(name),
                    types.of(self, &member)
                );
            }
            objects.push_str("</objectClass>\n");
        }
        self.interactions(TOP, &mut types, &mut interactions);
        let section = |tag: &str| {
            let each = types.0.get(tag).into_iter().flatten().enumerate();
            let each: String = each
                .map(|(number, body)| {
                    format!("<{tag}><name>{}{number}</name>{body}</{tag}>\n", tag.trim_end_matches("Data"))
                })
                .collect();
            format!("<{tag}Types>\n{each}</{tag}Types>\n")
        };
        let simple =
            [("Integer", "HLAinteger64BE"), ("Real", "HLAfloat64BE"), ("FedmonSuperdenseTime", "HLAinteger64BE")];
        let simple = simple
            .map(|(name, representation)| {
                format!(
                    "<simpleData><name>{name}</name><representation>{representation}</representation></simpleData>\n"
                )
            })
            .concat();
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
<modelIdentification><name>{}</name><type>FOM</type></modelIdentification>
<objects><objectClass><name>HLAobjectRoot</name>
{objects}</objectClass></objects>
<interactions><interactionClass><name>HLAinteractionRoot</name>
<interactionClass><name>{}</name>{SHARING}{DELIVERY}{TOKEN}</interactionClass>
<interactionClass><name>{}</name>{SHARING}<transportation>HLAreliable</transportation><order>Receive</order>
<parameter><name>reason</name><dataType>HLAunicodeString</dataType></parameter></interactionClass>
{interactions}</interactionClass></interactions>
<time><timeStamp><dataType>FedmonSuperdenseTime</dataType></timeStamp><lookahead><dataType>FedmonSuperdenseTime</dataType></lookahead></time>
<switches><conveyProducingFederate isEnabled="true"/></switches>
<dataTypes>
<simpleDataTypes>
{simple}</simpleDataTypes>
{}</dataTypes>
</objectModel>
"#,
            escaped(&self.name),
            last(HEARTBEAT),
            last(FAILURE),
            ["enumeratedData", "arrayData", "fixedRecordData"].map(section).concat()
        )
    }
}
