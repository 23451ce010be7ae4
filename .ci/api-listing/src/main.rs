//! Lists the public interface in rustdoc JSON files, so that a breaking change removes or alters a line,
//! and a compatible one only adds lines.
//!
//! `public-api` renders the items. Here each is keyed by the public path of its owner, and the modules are dropped
//! from the other paths into our crates, so that moving an item behind a re-export changes nothing.

use std::collections::BTreeSet;
use std::error::Error;

use public_api::tokens::Token;
use public_api::{Builder, PublicItem};
use rustdoc_types::{Attribute, Crate, FORMAT_VERSION, Id, Item, ItemEnum, Struct, StructKind, VariantKind};

/// Auto traits that stable Rust cannot name.
const UNSTABLE_TRAITS: [&str; 2] = ["Freeze", "UnsafeUnpin"];

fn main() -> Result<(), Box<dyn Error>> {
    let mut lines = BTreeSet::new();
    for file in std::env::args().skip(1) {
        list(&file, &mut lines).map_err(|cause| format!("{file}: {cause}"))?;
    }
    for line in lines {
        println!("{line}");
    }
    Ok(())
}

fn list(file: &str, lines: &mut BTreeSet<String>) -> Result<(), Box<dyn Error>> {
    let krate: Crate = serde_json::from_str(&std::fs::read_to_string(file)?)
        .map_err(|cause| format!("{cause}; this tool reads format {FORMAT_VERSION}, so update its dependencies"))?;
    // Unsorted, the items come depth first, so the members of a type follow each of its public paths.
    let api = Builder::from_rustdoc_json(file).sorted(false).omit_blanket_impls(true).build()?;
    let mut owner = String::new();
    for public in api.items() {
        let item = &krate.index[&public.id()];
        let parent = public.parent_id().map(|id| &krate.index[&id].inner);
        match (parent, &item.inner) {
            (None | Some(ItemEnum::Module(_)), _) => owner = declared_path(public),
            // The trait fixes the signatures of its methods.
            (Some(ItemEnum::Impl(block)), ItemEnum::Function(_)) if block.trait_.is_some() => continue,
            (_, ItemEnum::Impl(block)) => {
                let is_unstable = |path: &str| UNSTABLE_TRAITS.contains(&path);
                if block.is_negative || block.trait_.as_ref().is_some_and(|name| is_unstable(&name.path)) {
                    continue;
                }
            }
            _ => {}
        }
        let mut line = format!("{owner}: {}", signature(public, &owner));
        // Users cannot tell whether private fields are a tuple, or how many there are.
        if let ItemEnum::Struct(Struct { kind: StructKind::Tuple(fields), .. }) = &item.inner
            && fields.iter().all(Option::is_none)
        {
            line = line.replace(&format!("({})", vec!["_"; fields.len()].join(", ")), "");
        }
        // The protocol's messages cannot be marked non-exhaustive, and their crate says that they gain fields.
        let is_message = owner.starts_with("fedmon_proto::v1::") && matches!(item.inner, ItemEnum::Struct(_));
        if let Some(members) = exhaustive_members(item, &krate).filter(|_| !is_message) {
            lines.insert(format!("{line} with exactly {{{}}}", members.join(", ")));
        }
        lines.insert(line);
    }
    Ok(())
}

/// Splits a rendered item into whole paths and the text between them.
fn pieces(public: &PublicItem) -> Vec<Vec<&Token>> {
    let mut pieces: Vec<Vec<&Token>> = Vec::new();
    for token in public.tokens() {
        match pieces.last_mut() {
            Some(path) if token.text() == "::" || path[path.len() - 1].text() == "::" => path.push(token),
            _ => pieces.push(vec![token]),
        }
    }
    pieces
}

fn is_ours(piece: &[&Token]) -> bool {
    piece[0].text().starts_with("fedmon_")
}

fn text(tokens: &[&Token]) -> String {
    tokens.iter().map(|token| token.text()).collect()
}

fn declared_path(public: &PublicItem) -> String {
    pieces(public).iter().find(|piece| is_ours(piece)).map(|path| text(path)).unwrap_or_default()
}

fn signature(public: &PublicItem, owner: &str) -> String {
    let mut signature = String::new();
    for piece in pieces(public) {
        if !is_ours(&piece) {
            signature += &text(&piece);
            continue;
        }
        let crate_name = piece[0].text();
        if owner.split("::").next() != Some(crate_name) {
            signature += &format!("{crate_name}::");
        }
        let first_type = piece.iter().position(|token| token.text().starts_with(char::is_uppercase));
        signature += &text(&piece[first_type.unwrap_or(piece.len() - 1)..]);
    }
    signature
}

/// The members that a user's literal, pattern or trait impl has to name in full, so that none can be added.
fn exhaustive_members(item: &Item, krate: &Crate) -> Option<Vec<String>> {
    if item.attrs.contains(&Attribute::NonExhaustive) {
        return None;
    }
    let members: Vec<Id> = match &item.inner {
        ItemEnum::Enum(inner) if !inner.has_stripped_variants => inner.variants.clone(),
        ItemEnum::Struct(inner) => match &inner.kind {
            StructKind::Unit => Vec::new(),
            StructKind::Tuple(fields) => fields.iter().copied().collect::<Option<_>>()?,
            StructKind::Plain { fields, has_stripped_fields: false } => fields.clone(),
            StructKind::Plain { .. } => return None,
        },
        ItemEnum::Variant(inner) => match &inner.kind {
            VariantKind::Struct { fields, has_stripped_fields: false } => fields.clone(),
            // The fields of a tuple variant are in its signature.
            _ => return None,
        },
        ItemEnum::Trait(inner) => inner.items.iter().copied().filter(|id| is_required(&krate.index[id])).collect(),
        _ => return None,
    };
    let mut names: Vec<_> = members.iter().filter_map(|id| krate.index[id].name.clone()).collect();
    names.sort();
    Some(names)
}

fn is_required(member: &Item) -> bool {
    match &member.inner {
        ItemEnum::Function(function) => !function.has_body,
        ItemEnum::AssocConst { value, .. } => value.is_none(),
        ItemEnum::AssocType { type_, .. } => type_.is_none(),
        _ => false,
    }
}
