//! The definitions of ROS messages, as a bag holds them.

use hashbrown::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Element {
    Bool,
    /// With their sizes in bytes.
    Signed(usize),
    Unsigned(usize),
    Float(usize),
    Text,
    /// With its position among the definitions.
    Message(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    One,
    Fixed(usize),
    /// The count comes before the elements.
    Sequence,
}

pub(super) struct Member {
    pub(super) name: String,
    pub(super) element: Element,
    pub(super) count: Count,
}

/// The members of each message type. The first is the topic's own.
pub(super) type Definitions = Vec<Vec<Member>>;

/// ROS 1 has these two built in.
const OF_ROS_1: &str = "\n===\nMSG: time\nuint32 secs\nuint32 nsecs\n===\nMSG: duration\nint32 secs\nint32 nsecs";

/// `text` has the definition of the type `name`, and after lines of `=` those of the types in it.
pub(super) fn parse(name: &str, text: &str, is_ros_1: bool) -> Result<Definitions, String> {
    let text = format!("{text}{OF_ROS_1}");
    let mut sections = vec![(name.replace("/msg/", "/"), Vec::new())];
    for line in text.lines().map(|line| line.split('#').next().unwrap_or_default().trim()) {
        match (line.strip_prefix("MSG:"), sections.last_mut()) {
            (Some(name), _) => sections.push((name.trim().replace("/msg/", "/"), Vec::new())),
            (None, Some((_, lines))) if !line.is_empty() && !line.starts_with("===") => lines.push(line),
            _ => {}
        }
    }
    let positions: HashMap<_, _> =
        sections.iter().enumerate().rev().map(|(at, (name, _))| (name.as_str(), at)).collect();
    let mut definitions = Definitions::new();
    for (owner, lines) in &sections {
        let mut members = Vec::new();
        for line in lines {
            let (written, rest) =
                line.split_once(char::is_whitespace).ok_or_else(|| format!("`{line}` is no member"))?;
            let (name, after) =
                rest.trim_start().split_at(rest.trim_start().find([' ', '\t', '=']).unwrap_or(rest.trim_start().len()));
            if after.trim_start().starts_with('=') {
                continue;
            }
            let (base, count) = match written.strip_suffix(']').and_then(|start| start.split_once('[')) {
                Some((base, count)) => (base, count.parse().map_or(Count::Sequence, Count::Fixed)),
                None => (written, Count::One),
            };
            let base = if is_ros_1 && base == "byte" { "int8" } else { base };
            let package = owner.split('/').next().unwrap_or_default();
            let candidates = [format!("{package}/{base}"), base.replace("/msg/", "/"), format!("std_msgs/{base}")];
            let message =
                || candidates.iter().find_map(|name| positions.get(name.as_str())).map(|&at| Element::Message(at));
            let element =
                primitive(base).or_else(message).ok_or_else(|| format!("the type `{base}` is not defined"))?;
            members.push(Member { name: name.into(), element, count });
        }
        definitions.push(members);
    }
    Ok(definitions)
}

fn primitive(name: &str) -> Option<Element> {
    Some(match name.split("<=").next()? {
        "bool" => Element::Bool,
        "byte" | "char" | "uint8" => Element::Unsigned(1),
        "uint16" => Element::Unsigned(2),
        "uint32" => Element::Unsigned(4),
        "uint64" => Element::Unsigned(8),
        "int8" => Element::Signed(1),
        "int16" => Element::Signed(2),
        "int32" => Element::Signed(4),
        "int64" => Element::Signed(8),
        "float32" => Element::Float(4),
        "float64" => Element::Float(8),
        "string" => Element::Text,
        _ => return None,
    })
}
