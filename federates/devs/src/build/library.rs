//! A file and those that it imports, as one set of models, constants and types.

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Diagnostic, Importer, Source};
use hashbrown::HashMap;
use smol_str::SmolStr;

use super::scope::{Globals, Scope};
use super::{BuildResult, ModelOptions, declared_twice, suggest};
use crate::model::hash::{EMPTY_HASH, hash};
use crate::model::types::Symbols;
use crate::syntax::ast::{Argument, Definition, Item, Label};
use crate::syntax::{parse, parse_expression};

const MAX_FILES: usize = 1_000;

pub(super) struct Library {
    pub(super) models: HashMap<SmolStr, Definition>,
    pub(super) globals: Globals,
    pub(super) top: Label,
    /// The settings for the top's parameters.
    pub(super) arguments: Vec<Argument>,
    pub(super) fingerprint: u64,
}

impl Library {
    pub(super) fn load(
        root: Source,
        options: &ModelOptions,
        symbols: Symbols,
        importer: &mut Importer<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let (items, sources) = read(&root, importer, diagnostics);
        let settings =
            options.settings.iter().map(|(name, value)| setting(name, value)).collect::<BuildResult<Vec<_>>>();
        let mut settings = settings.map_err(|fault| diagnostics.push(fault)).ok().filter(|_| diagnostics.is_empty())?;

        let (mut models, mut globals) = (HashMap::new(), Globals::new(options.time_unit));
        globals.symbols = symbols;
        let (mut declared, mut last) = (HashMap::new(), None);
        for item in items {
            let (Item::Import(name)
            | Item::Const(name, _)
            | Item::Type(name, _)
            | Item::Model(Definition { name, .. })) = &item;
            if let Some(first) = declared.insert((std::mem::discriminant(&item), name.text.clone()), name.span.clone())
            {
                diagnostics.push(declared_twice(&name.text, &first, &name.span));
            }
            match item {
                Item::Import(_) => {}
                Item::Const(name, value) => {
                    let matches_name =
                        |setting: &mut Argument| setting.name.as_ref().is_some_and(|label| label.text == name.text);
                    let value = settings.extract_if(.., matches_name).last().map_or(value, |setting| setting.value);
                    match Scope::new(&mut globals).constant(&value, None) {
                        Ok(value) => drop(globals.constants.insert(name.text, value)),
                        Err(fault) => diagnostics.push(fault),
                    }
                }
                Item::Type(name, written) => match Scope::new(&mut globals).storage(&written) {
                    Ok(storage) => drop(globals.types.insert(name.text, storage)),
                    Err(fault) => diagnostics.push(fault),
                },
                Item::Model(model) => {
                    last = Some(model.name.clone()).filter(|name| name.span.source == root).or(last);
                    models.insert(model.name.text.clone(), model);
                }
            }
        }

        let top = match &options.top {
            Some(name) => models.get(name.as_str()).map(|model| model.name.clone()).ok_or_else(|| {
                let fault = synthetic_span("--top", name).error(format!("there is no model `{name}`"));
                suggest(fault, name, models.keys().map(SmolStr::as_str))
            }),
            None => last.ok_or_else(|| {
                let fault = Span { source: root, bytes: 0..0 }.error("this file has no model");
                fault.with_help("write one as `atomic NAME { … }` or `coupled NAME { … }`")
            }),
        };
        let top = top.map_err(|fault| diagnostics.push(fault)).ok()?;
        let parameters = || models[&top.text].parameters.iter().map(|parameter| parameter.name.text.as_str());
        for Label { text, span } in settings.iter().filter_map(|setting| setting.name.as_ref()) {
            if parameters().all(|parameter| parameter != text) {
                let fault = span.error(format!("`{text}` is no constant, and no parameter of `{}`", top.text));
                diagnostics.push(suggest(
                    fault,
                    text,
                    parameters().chain(globals.constants.keys().map(SmolStr::as_str)),
                ));
            }
        }

        let mut configuration: Vec<_> =
            options.settings.iter().map(|(name, value)| format!("{name}={value}")).collect();
        configuration.sort();
        configuration.extend([top.text.to_string(), options.time_unit.to_string()]);
        let fingerprint =
            sources.iter().map(Source::text).chain(configuration.iter().map(String::as_str)).fold(EMPTY_HASH, hash);
        Some(Self { models, globals, top, arguments: settings, fingerprint })
    }
}

/// An imported file's items are inserted at its first import.
fn read(root: &Source, importer: &mut Importer<'_>, diagnostics: &mut Vec<Diagnostic>) -> (Vec<Item>, Vec<Source>) {
    let (mut items, mut sources) = (Vec::new(), vec![root.clone()]);
    let mut stack = vec![parse(root, diagnostics).into_iter()];
    while let Some(file) = stack.last_mut() {
        match file.next() {
            None => drop(stack.pop()),
            Some(Item::Import(Label { text, span })) => {
                let found = match sources.len() {
                    MAX_FILES.. => Err(format!("more than {MAX_FILES} files are imported")),
                    _ => importer(&span.source, &text).and_then(|found| found.ok_or("there is no such file".into())),
                };
                match found {
                    Err(cause) => diagnostics.push(span.error(format!("cannot import {text:?}: {cause}"))),
                    Ok(source) if sources.contains(&source) => {}
                    Ok(source) => {
                        stack.push(parse(&source, diagnostics).into_iter());
                        sources.push(source);
                    }
                }
            }
            Some(item) => items.push(item),
        }
    }
    (items, sources)
}

fn setting(name: &str, value: &str) -> BuildResult<Argument> {
    let value = parse_expression(&synthetic_span(&format!("--set {name}"), value).source)?;
    Ok(Argument { name: Some(Label { text: name.into(), span: synthetic_span("--set", name) }), value })
}

/// A span for text from the command line.
fn synthetic_span(origin: &str, text: &str) -> Span {
    Span { source: Source::new(origin, text), bytes: 0..text.len() }
}
