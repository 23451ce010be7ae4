//! Assertions as SPIN's `ltl` claims.

use std::collections::BTreeMap;
use std::fmt::Write;

use fedmon_acceptor::Spec;
use fedmon_acceptor::internal::{Claims, Spelling};
use hashbrown::HashMap;

use super::any;
use super::code::{Writer, identifier};
use crate::untimed::labelling::{Alphabet, AtomEvaluator};
use crate::untimed::transitions::TransitionSystem;

#[derive(Default)]
pub(super) struct Export {
    pub(super) declarations: String,
    /// The statements to run before a step, and after it.
    pub(super) before: Vec<String>,
    pub(super) updates: Vec<String>,
    pub(super) formulas: String,
}

struct Speller<'a> {
    system: &'a TransitionSystem<'a>,
    writer: &'a Writer<'a>,
    /// By variable: the expression for its value, and the condition that it is set.
    variables: HashMap<String, (String, String)>,
    ports: HashMap<String, usize>,
    /// The expressions that are copied before a step for `prev`, by the name of the copy.
    kept: BTreeMap<String, String>,
}

pub(super) fn write(
    system: &TransitionSystem,
    writer: &Writer,
    spec: &Spec,
    claims: &Claims,
    fairness: bool,
) -> Export {
    let model = system.model;
    let mut variables = HashMap::new();
    for component in 0..model.components.len() {
        for (offset, cell) in model.cells(component).into_iter().enumerate() {
            let is_set = cell
                .element
                .map_or("true".into(), |(length, slot)| format!("{slot} < {}", writer.word(component, length)));
            variables.insert(cell.name, (writer.word(component, offset), is_set));
        }
    }
    let ports = (0..model.ports.len()).map(|port| (model.port_name(port), port)).collect();
    let mut speller = Speller { system, writer, variables, ports, kept: BTreeMap::new() };

    let alphabet = Alphabet::new(system, Some(claims), spec.names());
    let mut first = vec![0; alphabet.width];
    AtomEvaluator::new(&alphabet).initial(&system.initial(), &mut first);

    let mut export = Export { formulas: "\n".into(), ..Export::default() };
    for (number, (assertion, claim)) in spec.assertions().iter().zip(&claims.claims).enumerate() {
        let name = format!("claim{number}_{}", identifier(assertion.name()));
        let instances = claim.as_ref().ok().filter(|claim| claim.needs_time.is_none()).and_then(|claim| {
            let written = claim
                .instances
                .iter()
                .enumerate()
                .map(|(at, instance)| instance.promela(&format!("p{number}_{at}_"), &first, &mut speller));
            written.collect::<Option<Vec<_>>>()
        });
        let Some(instances) = instances else {
            let _ = writeln!(export.formulas, "/* {name} is left out: it needs time, fractions or too many values. */");
            continue;
        };
        // SPIN's translation grows fast with a formula's size, so each binding is a claim of its own.
        let trivial = instances.is_empty().then(|| (Vec::new(), "true".into()));
        let several = instances.len() > 1;
        for (at, (flags, formula)) in instances.into_iter().chain(trivial).enumerate() {
            for (flag, initial, value) in flags {
                let _ = writeln!(export.declarations, "bool {flag} = {initial};");
                export.updates.push(format!("{flag} = {value}"));
            }
            let (suffix, premise) = (
                if several { format!("_{at}") } else { String::new() },
                if fairness { "([] <> round) -> " } else { "" },
            );
            let claim = format!("ltl {name}{suffix} {{ {premise}{formula} }}\n");
            // SPIN is most often built without `next`.
            export.formulas += &if formula.contains("(X ") { format!("#ifdef NXT\n{claim}#endif\n") } else { claim };
        }
    }
    for (copy, value) in speller.kept {
        let _ = writeln!(export.declarations, "int {copy};");
        export.before.push(format!("{copy} = {value}"));
        export.updates.push(format!("{copy} = 0"));
    }
    export
}

impl Spelling for Speller<'_> {
    fn variable(&mut self, name: &str, before: bool) -> Option<(String, String)> {
        let (value, is_set) = self.variables.get(name)?.clone();
        if !before {
            return Some((value, is_set));
        }
        let copies = (format!("old_{}", identifier(&value)), format!("had_{}", identifier(&value)));
        self.kept.extend([(copies.0.clone(), value), (copies.1.clone(), format!("({is_set})"))]);
        Some(copies)
    }

    fn event(&mut self, name: &str, data: &[(Option<&str>, usize, String)]) -> Option<String> {
        let port = *self.ports.get(name)?;
        let fields = &self.system.model.ports[port].signature.fields;
        let sites = self.writer.sites.iter().filter(|site| self.system.routes[site.port].ports.contains(&port));
        Some(any(sites.map(|site| {
            let test = |(field, at, value): &(Option<&str>, usize, String)| {
                let at = fields.iter().position(|(name, _)| Some(name.as_str()) == *field).unwrap_or(*at);
                format!(" && {} == {value}", site.data[at])
            };
            format!("({}{})", site.flag, data.iter().map(test).collect::<String>())
        })))
    }

    fn symbol(&mut self, text: &str) -> Option<String> {
        self.system.model.symbols.find(text).map(|symbol| symbol.to_string())
    }
}
