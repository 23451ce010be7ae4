//! The Classic semantics as Promela, so that SPIN can confirm a result.
//!
//! One process takes one step in each `atomic` sequence. Whatever a step needs beside the
//! model's variables is zero again at its end, so SPIN counts the same states.

mod claims;
mod code;

use std::collections::BTreeSet;
use std::fmt::Write;

use fedmon_acceptor::{Diagnostic, Spec};

use self::code::{Site, Writer, identifier};
use super::transitions::TransitionSystem;
use crate::build::ModelError;
use crate::model::Model;
use crate::model::types::Type;

type PromelaResult<T = String> = Result<T, Diagnostic>;

/// The model for SPIN. With a `spec`, each of its untimed assertions is an `ltl` claim, which
/// assumes weak fairness if `fairness` says so. The claims' flags add to SPIN's states.
pub fn promela(model: &Model, spec: Option<&Spec>, fairness: bool) -> Result<String, ModelError> {
    let error = |diagnostics| ModelError { diagnostics };
    let system = TransitionSystem::new(model, true).map_err(error)?;
    let claims = spec.map(|spec| super::claims(model, spec).map(|claims| (spec, claims))).transpose().map_err(error)?;
    let mut export = Export { system: &system, writer: Writer::new(model), fairness: fairness && spec.is_some() };
    let steps = export.steps().map_err(|fault| error(vec![fault]))?;
    let claims = claims.map(|(spec, claims)| claims::write(&system, &export.writer, spec, &claims, fairness));
    export.file(&steps, claims).map_err(|fault| error(vec![fault]))
}

struct Export<'s> {
    system: &'s TransitionSystem<'s>,
    writer: Writer<'s>,
    fairness: bool,
}

struct Steps {
    /// For each component, the condition that it is enabled.
    enabled: Vec<String>,
    /// The options of the main loop, each a title, a guard and statements.
    options: Vec<(String, String, Vec<String>)>,
}

impl Export<'_> {
    fn steps(&mut self) -> PromelaResult<Steps> {
        let model = self.system.model;
        let mut steps = Steps { enabled: Vec::new(), options: Vec::new() };
        for component in 0..model.components.len() {
            let class = model.class_of(component);
            let rules = (0..class.internal.len()).map(|internal| self.writer.enabled(component, internal));
            let rules = rules.collect::<PromelaResult<Vec<_>>>()?;
            let instant: Vec<_> = rules
                .iter()
                .filter(|(_, instant)| instant != "false")
                .map(|(enabled, instant)| format!("({enabled} && {instant})"))
                .collect();
            steps.enabled.push(any(rules.iter().map(|(enabled, _)| enabled.clone())));
            for ((enabled, is_instant), (rule, _)) in rules.iter().zip(&class.internal) {
                let guard = match is_instant == "true" || instant.is_empty() {
                    true => enabled.clone(),
                    false => format!("{enabled} && ({is_instant} || !{})", any(instant.iter().cloned())),
                };
                let first_site = self.writer.sites.len();
                let mut body = self.writer.block(component, &class.rules[*rule].body, &[])?;
                body.extend(self.mark_progress(component));
                body.extend(self.deliveries(first_site)?);
                let title = format!(
                    "{}, line {}",
                    identifier(&model.component_name(component)),
                    class.rules[*rule].span.line()
                );
                steps.options.push((title, guard, body));
            }
        }
        Ok(steps)
    }

    /// Weak fairness by Choueka's flag construction: `turn` passes on when its component progresses or is disabled.
    /// A path is fair if `turn` wraps round infinitely often.
    fn mark_progress(&self, component: usize) -> Option<String> {
        self.fairness.then(|| format!("served = served || turn == {component}"))
    }

    /// What the receivers do with the messages of the sites from `first` on.
    fn deliveries(&mut self, first: usize) -> PromelaResult<Vec<String>> {
        let (model, mut statements, mut inbox) = (self.system.model, Vec::new(), Vec::new());
        for Site { flag, port, data } in self.writer.sites[first..].iter().cloned() {
            for &reached in &self.system.routes[port].ports {
                let fields = model.ports[reached].signature.fields.iter().zip(&data);
                let checks = fields.filter_map(|((_, of_type), datum)| code::range_check(of_type, datum));
                statements.extend(checks.map(|check| format!("assert(!{flag} || {check})")));
                inbox.extend(
                    model.ports[reached]
                        .receiver
                        .map(|receiver| (reached, receiver as usize, flag.clone(), data.clone())),
                );
            }
        }
        inbox.sort_by_key(|(port, ..)| *port);
        for (port, receiver, flag, data) in inbox {
            let class = model.class_of(receiver);
            let mut options = String::new();
            for rule in
                class.external[port - model.components[receiver].first_port].iter().map(|&rule| &class.rules[rule])
            {
                let guard = self.writer.value(receiver, &rule.guard, &data, &rule.span)?;
                let mut body = self.writer.block(receiver, &rule.body, &data)?;
                body.extend(self.fairness.then(|| format!("served = served || (turn == {receiver} && !runs_on)")));
                let _ = write!(
                    options,
                    "\n       :: {flag} && {guard} -> {}",
                    body.into_iter().chain(["runs_on = false".into()]).collect::<Vec<_>>().join("; ")
                );
            }
            statements.extend((!options.is_empty()).then(|| format!("if{options}\n       :: else -> skip\n       fi")));
        }
        Ok(statements)
    }

    fn file(&self, Steps { enabled, options }: &Steps, claims: Option<claims::Export>) -> PromelaResult {
        let model = self.system.model;
        let mut out =
            format!("/* {}, under Classic DEVS without time. Written by fedmon. */\n\n", identifier(&model.name));
        let _ = writeln!(
            out,
            "/* spin -a -o2 FILE && cc -O2 -DNOREDUCE -o pan pan.c && ./pan -m1000000{} */\n",
            if claims.is_some() { " -a -N CLAIM" } else { "" }
        );
        let symbols =
            model.classes.iter().flat_map(|class| &class.variables).flat_map(|variable| match &variable.of_type {
                Type::Symbols(symbols) => &symbols[..],
                _ => &[],
            });
        for symbol in symbols.collect::<BTreeSet<_>>() {
            let _ = writeln!(out, "/* {symbol} is {} */", identifier(model.symbols.text(*symbol)));
        }
        (0..model.components.len()).try_for_each(|component| self.writer.declare(component, &mut out))?;

        let mut scratch = vec!["runs_on".to_owned(), "place".to_owned()];
        scratch.extend(self.writer.sites.iter().flat_map(|site| site.data.iter().chain([&site.flag]).cloned()));
        let _ = writeln!(out, "int {};", scratch.join(", "));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        if self.fairness {
            out.push_str("int turn;\nbool served, round;\n");
            let idle =
                enabled.iter().enumerate().map(|(component, enabled)| format!("(turn == {component} && !{enabled})"));
            before.push(format!("served = {}", any(idle.chain(enabled.is_empty().then(|| "true".into())))));
            after.push(format!(
                "round = served && turn == {0}; turn = (turn + served) % {1}; served = false",
                enabled.len().max(1) - 1,
                enabled.len().max(1)
            ));
        }
        if let Some(claims) = &claims {
            out.push_str(&claims.declarations);
            before.extend(claims.before.iter().cloned());
            after.extend(claims.updates.iter().cloned());
        }
        after.push(scratch.iter().map(|name| format!("{name} = 0")).collect::<Vec<_>>().join("; "));
        let _ = writeln!(
            out,
            "\ninline before() {{\n  {}\n}}",
            before.into_iter().chain(["skip".into()]).collect::<Vec<_>>().join(";\n  ")
        );
        let _ = writeln!(out, "\ninline after() {{\n  {}\n}}\n\nactive proctype model() {{", after.join(";\n  "));

        out.push_str("  do\n");
        for (title, guard, body) in options {
            let body: String = body.iter().map(|statement| format!("       {statement};\n")).collect();
            let _ = writeln!(
                out,
                "  :: atomic {{ /* {title} */\n       {guard} -> before();\n{body}       after()\n     }}"
            );
        }
        let _ = writeln!(
            out,
            "  :: atomic {{ /* passive */\n       !{} -> before(); after()\n     }}\n  od\n}}",
            any(enabled.iter().cloned())
        );
        Ok(out + claims.as_ref().map_or("", |claims| &claims.formulas))
    }
}

fn any(conditions: impl Iterator<Item = String>) -> String {
    let conditions: Vec<_> = conditions.collect();
    if conditions.is_empty() { "false".into() } else { format!("({})", conditions.join(" || ")) }
}
