//! A spec and its assertions, and how they are loaded.

use std::sync::Arc;

use super::expand::{Expander, Mentions, Tables};
use super::files::{Files, Importer, declared_twice};
use super::options::SpecOptions;
use super::scope::Scope;
use super::{precedence, wording};
use crate::formula::{Atom, Formula, Term, Test, in_dense_time, sentence};
use crate::logic::Plan;
use crate::logic::dense::{DensePlan, Refusal};
use crate::run::{Name, Names, Share, Time};
use crate::syntax::ast::{Assert, Comparison, Label};
use crate::syntax::{Diagnostic, Severity, Source, Span};

/// Every fault of an assertion file, in the order of the text.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
#[non_exhaustive]
pub struct SpecError {
    pub diagnostics: Vec<Diagnostic>,
}

/// The assertions of a `.tl` file and of the files it imports.
#[derive(Clone, Debug)]
pub struct Spec {
    names: Names,
    assertions: Vec<Assertion>,
    warnings: Vec<Diagnostic>,
    declared_events: Vec<Name>,
    /// Definitions of the first file that no assertion uses.
    pub(crate) unused: Vec<Label>,
    pub(crate) time_unit: Time,
}

/// One `assert`.
#[derive(Clone, Debug)]
pub struct Assertion {
    pub(crate) written: Arc<Assert>,
    pub(crate) formula: Arc<Formula>,
    pub(crate) plan: Arc<Plan>,
    /// If it is judged in dense time. `plan` then serves only for its names and its scenes.
    pub(crate) dense: Option<Arc<DensePlan>>,
    pub(super) mentions: Arc<Mentions>,
    /// Some duration in it has a unit, such as `5s`.
    pub(crate) has_units: bool,
    definitions: Arc<[(String, String)]>,
    /// The keys for which it is judged, if that is not all.
    pub(crate) share: Option<Share>,
}

impl Spec {
    /// Reads assertions that import nothing but the built-in `patterns.tl`.
    pub fn parse(text: &str) -> Result<Self, SpecError> {
        Self::load(Source::new("spec.tl", text), &SpecOptions::default(), &mut |_, _| Ok(None))
    }

    /// No assertions, over these names. Its monitor only keeps the recent steps.
    pub fn blank(names: Names) -> Self {
        Self {
            names,
            assertions: Vec::new(),
            warnings: Vec::new(),
            declared_events: Vec::new(),
            unused: Vec::new(),
            time_unit: Time::ONE,
        }
    }

    /// Reads a file, and through `importer` the files that it imports.
    pub fn load(source: Source, options: &SpecOptions, importer: &mut Importer<'_>) -> Result<Self, SpecError> {
        let mut diagnostics = Vec::new();
        let mut files = Files::load(source.clone(), importer, &mut diagnostics);
        options.supply_kinds(&mut files, &source, &mut diagnostics);
        let asserts: Vec<_> = files.asserts.drain(..).map(|(file, assert)| (file, Arc::new(assert))).collect();
        if asserts.is_empty() && diagnostics.is_empty() {
            let error = Span { source, bytes: 0..0 }.error("this file has no assertions");
            diagnostics.push(error.with_help("write one as `assert NAME: FORMULA`"));
        }

        let names = Names::default();
        let mut assertions = Vec::new();
        let mut unused: Vec<_> = files.files[0].defs.values().map(|def| def.name.clone()).collect();
        let mut tables = Tables::default();
        let mut taken = hashbrown::HashMap::new();
        for (file, written) in &asserts {
            if let Some(first) = taken.insert(&written.name.text, &written.name) {
                diagnostics.push(declared_twice("assertion", first, &written.name));
            }
            precedence::warn_of_precedence(&written.body, &mut diagnostics);
            let mut expander = Expander::new(&files, &names, &mut tables, options.time_unit);
            expander.is_dense = written.is_dense.unwrap_or(files.files[*file].is_dense);
            let formula = expander.formula(&written.body, &Scope::of_file(*file));
            unused.retain(|def| !expander.used.iter().any(|used| used.name.span == def.span));
            diagnostics.append(&mut expander.diagnostics);
            let Some(formula) = formula else { continue };
            let plan = Plan::new(&formula, &expander.uses);
            let dense = match (expander.is_dense && plan.is_ok()).then(|| DensePlan::new(&formula)).transpose() {
                Ok(dense) => dense.map(Arc::new),
                Err(Refusal { message, help }) => {
                    diagnostics.push(written.name.span.error(message).with_help(help));
                    continue;
                }
            };
            match plan {
                Ok(plan) => assertions.push(Assertion {
                    share: None,
                    dense,
                    written: written.clone(),
                    formula: formula.into(),
                    plan: plan.into(),
                    mentions: expander.mentions.into(),
                    has_units: expander.has_units,
                    definitions: expander.used.into_iter().map(wording::definition).collect(),
                }),
                Err(errors) => diagnostics.extend(errors.into_iter().map(|error| {
                    let declared = expander.declared.iter().rfind(|(var, _)| *var == error.var);
                    let span = declared.map_or(&written.name.span, |(_, span)| span);
                    span.error(error.message()).with_help(error.help())
                })),
            }
        }

        unused.sort_by_key(|def| def.span.bytes.start);
        diagnostics.sort_by(|a, b| a.order().cmp(&b.order()));
        diagnostics.dedup();
        if diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
            return Err(SpecError { diagnostics });
        }
        let declared_events = files.events.iter().map(|event| names.intern(&event.text)).collect();
        Ok(Self { names, assertions, warnings: diagnostics, declared_events, unused, time_unit: options.time_unit })
    }

    /// The table that the steps given to this spec's monitor must take their names from.
    pub fn names(&self) -> &Names {
        &self.names
    }

    pub fn assertions(&self) -> &[Assertion] {
        &self.assertions
    }

    /// What a time of 1 in the run is, in seconds.
    pub fn time_unit(&self) -> Time {
        self.time_unit
    }

    /// Whether some file says `event NAME`: that this event may rightly never come.
    pub fn declares_event(&self, name: Name) -> bool {
        self.declared_events.contains(&name)
    }

    /// Whether some assertion uses this name.
    pub fn mentions(&self, name: &str) -> bool {
        self.assertions.iter().any(|assertion| assertion.mentions.contains_key(name))
    }

    /// The text of every name and string in the assertions.
    pub fn mentioned(&self) -> impl Iterator<Item = &str> {
        self.assertions.iter().flat_map(|assertion| assertion.mentions.keys().map(String::as_str))
    }

    /// The fields that patterns name for this event.
    pub fn fields_of(&self, event: &str) -> Vec<&str> {
        let atoms = self.assertions.iter().flat_map(|assertion| assertion.formula.atoms());
        let arguments = atoms.filter_map(|atom| {
            if let Atom::Event(own) = atom { (own.event.text == event).then_some(&own.arguments) } else { None }
        });
        arguments.flatten().filter_map(|argument| Some(argument.field.as_ref()?.text.as_str())).collect()
    }

    /// Every `count`th assertion, from the one at `first`. It shares the table of names.
    #[must_use]
    pub fn shard(&self, first: usize, count: usize) -> Self {
        self.with_assertions(self.assertions.iter().skip(first).step_by(count.max(1)).cloned().collect())
    }

    pub(super) fn with_assertions(&self, assertions: Vec<Assertion>) -> Self {
        Self { assertions, ..self.clone() }
    }

    /// What is allowed but was probably not meant. [`lint`](crate::lint) looks further.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Assertion {
    pub fn name(&self) -> &str {
        &self.written.name.text
    }

    pub fn description(&self) -> Option<&str> {
        self.written.description.as_deref()
    }

    /// Whether it speaks of every instant, and not only of the steps.
    pub fn is_dense(&self) -> bool {
        self.dense.is_some()
    }

    /// The formula in the standard spelling, with definitions expanded.
    pub fn formula(&self) -> String {
        self.formula.to_string()
    }

    /// The formula as it was written, on one line and with definitions by their names.
    pub fn written(&self) -> String {
        wording::written(&self.written.body.span)
    }

    /// Each definition that it uses, directly or not, as its head and its body. They come in the order of first use.
    pub fn definitions(&self) -> Vec<(String, String)> {
        self.definitions.to_vec()
    }

    /// Whether its verdict can be wrong if the start of the run was not seen: it looks back,
    /// reads variables that may have been set earlier, or speaks of the first step.
    pub fn depends_on_start(&self) -> bool {
        self.plan.always.is_none_or(|window| window.is_bounded())
            || self.plan.nodes.facts(self.plan.body).past
            || self.formula.atoms().any(|atom| atom.signals().next().is_some())
            || self.formula.reads_store()
    }

    /// Whether the steps' times matter to it, and not only their order: it has a time bound, or measures time.
    pub fn depends_on_time(&self) -> bool {
        self.formula.depends_on_time()
    }

    /// The variables and fields of which it matters whether two values are equal: those beside `==`, `!=` or `in`,
    /// and those in patterns.
    pub fn equated_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for atom in self.formula.atoms() {
            match atom {
                Atom::Event(pattern) => {
                    let matched = pattern.arguments.iter().filter(|argument| argument.term.is_some());
                    names.extend(matched.filter_map(|argument| argument.field.as_ref()));
                }
                Atom::Compare(Comparison::Eq | Comparison::Ne, ..) | Atom::Test(Test::In(_), _) => {}
                _ => continue,
            }
            for term in atom.terms() {
                match term {
                    Term::Signal(named, _) => names.push(named),
                    Term::Field(field, _) => names.push(&field.name),
                    _ => {}
                }
            }
        }
        names.into_iter().map(|named| named.text.to_string()).collect()
    }

    /// The formula as an English sentence.
    pub fn english(&self) -> String {
        if self.is_dense() { in_dense_time(&sentence(&self.formula)) } else { sentence(&self.formula) }
    }
}

/// Assertions are equal if they differ only in spelling and in the use of definitions.
impl PartialEq for Assertion {
    fn eq(&self, other: &Self) -> bool {
        (self.name(), self.description(), &self.formula) == (other.name(), other.description(), &other.formula)
            && self.is_dense() == other.is_dense()
    }
}
