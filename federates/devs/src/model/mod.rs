//! A model that is ready to run: its atomic components, and the ports between them.

pub(crate) mod class;
pub(crate) mod evaluate;
pub(crate) mod hash;
pub(crate) mod names;
pub(crate) mod recorder;
pub(crate) mod rng;
pub(crate) mod rules;
pub(crate) mod types;

use std::ops::Range;
use std::sync::Arc;

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Diagnostic, Value};
use smol_str::SmolStr;

use self::class::{Class, Signature};
use self::rules::{RuleError, out_of_range};
use self::types::{Symbols, Word};

/// A `.devs` file's top model, checked and wired.
#[derive(Debug)]
pub struct Model {
    pub(crate) name: SmolStr,
    /// Where that name is declared.
    pub(crate) span: Span,
    pub(crate) classes: Vec<Class>,
    /// The tree of components in preorder, starting with the top.
    pub(crate) nodes: Vec<Node>,
    /// The atomic ones, in the order of their declarations.
    pub(crate) components: Vec<Component>,
    /// Those of one node are contiguous, in the order of their declarations.
    pub(crate) ports: Vec<Port>,
    pub(crate) symbols: Symbols,
    /// The length of the global state vector, in words.
    pub(crate) size: usize,
    /// A hash of the source text and the settings.
    #[cfg_attr(not(any(feature = "grpc", feature = "hla")), expect(dead_code, reason = "only federates compare it"))]
    pub(crate) fingerprint: u64,
    pub(crate) warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) name: SmolStr,
    pub(crate) parent: usize,
    /// Its ancestor just below the top, which is the federate that runs it. For the top, the top itself.
    pub(crate) part: usize,
    pub(crate) hash: u64,
    pub(crate) ports: Range<usize>,
}

pub(crate) const TOP: usize = 0;

#[derive(Debug)]
pub(crate) struct Component {
    pub(crate) class: usize,
    pub(crate) node: usize,
    pub(crate) first_port: usize,
    pub(crate) words: Range<usize>,
}

#[derive(Debug)]
pub(crate) struct Port {
    pub(crate) signature: Arc<Signature>,
    pub(crate) node: usize,
    /// If it is an input of an atomic component, that component.
    pub(crate) receiver: Option<u32>,
    pub(crate) targets: Vec<u32>,
}

impl Model {
    /// The name of the top model.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What is allowed but was probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The components just below the top. Each can run as a federate.
    pub fn federates(&self) -> impl Iterator<Item = &str> {
        self.parts().map(|part| self.nodes[part].name.as_str())
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = usize> {
        (1..self.nodes.len()).filter(|&node| self.nodes[node].parent == TOP)
    }

    #[inline]
    pub(crate) fn class_of(&self, component: usize) -> &Class {
        &self.classes[self.components[component].class]
    }

    /// The class of the top model, if that is atomic.
    pub(crate) fn atomic_top(&self) -> Option<&Class> {
        matches!(&self.components[..], [only] if only.node == TOP).then(|| self.class_of(0))
    }

    pub(crate) fn initial_state(&self) -> Vec<Word> {
        self.components.iter().flat_map(|component| &self.classes[component.class].initial).copied().collect()
    }

    /// Visits `port` and every port that a message on it reaches, depth first. A port that can be
    /// reached in two ways is visited twice. A port's targets are visited if `visit` returns true.
    #[inline]
    pub(crate) fn visit_route<E>(
        &self,
        port: usize,
        stack: &mut Vec<u32>,
        mut visit: impl FnMut(usize) -> Result<bool, E>,
    ) -> Result<(), E> {
        stack.clear();
        let mut next = Some(port as u32);
        while let Some(port) = next.take().or_else(|| stack.pop()) {
            if visit(port as usize)?
                && let [first, others @ ..] = &self.ports[port as usize].targets[..]
            {
                next = Some(*first);
                others.iter().rev().for_each(|&other| stack.push(other));
            }
        }
        Ok(())
    }

    /// Checks a message's data against a port, whose types may be narrower than those of its source.
    #[inline]
    pub(crate) fn check_range(&self, port: usize, data: &[Word]) -> Result<(), Diagnostic> {
        let Signature { fields, span, .. } = &*self.ports[port].signature;
        match fields.iter().zip(data).find(|((_, of_type), datum)| !of_type.contains(**datum)) {
            Some(((name, of_type), &datum)) => {
                let what = format!("`{name}` of `{}` would be", self.port_name(port));
                Err(span.error(out_of_range(&self.symbols, &what, of_type, datum)))
            }
            None => Ok(()),
        }
    }

    /// Converts external data to words. Fields match by name, or by position where their names are empty.
    pub(crate) fn data_for(&self, port: usize, given: &[(&str, Option<Value>)]) -> Result<Vec<Word>, String> {
        let datum = |(position, (field, of_type)): (usize, &(SmolStr, types::Type))| {
            let by_position = given.get(position).filter(|(name, _)| name.is_empty());
            match given.iter().find(|(name, _)| name == field).or(by_position) {
                Some((_, Some(value))) => self.symbols.word(of_type, value).ok_or_else(|| {
                    format!("its `{field}` is {value}, which is outside {}", self.symbols.type_text(of_type))
                }),
                _ => Err(format!("it has no `{field}`")),
            }
        };
        self.ports[port].signature.fields.iter().enumerate().map(datum).collect()
    }

    #[cold]
    pub(crate) fn explain(&self, component: usize, error: &RuleError) -> Diagnostic {
        let path = self.prefix(self.components[component].node);
        error.span.error(error.describe(self.class_of(component), &self.symbols, &path))
    }
}
