//! Elaboration: instantiates the hierarchy of coupled models below the top, and connects their ports.

use std::sync::Arc;

use fedmon_acceptor::Diagnostic;
use fedmon_acceptor::internal::Span;
use hashbrown::{HashMap, HashSet};
use smol_str::{SmolStr, format_smolstr};

use super::library::Library;
use super::scope::{Constant, Globals, Scope, check_distinct, match_arguments};
use super::{BuildResult, atomic, declared_twice, size, suggest, wiring};
use crate::model::class::Signature;
use crate::model::hash::{EMPTY_HASH, hash};
use crate::model::types::{Symbols, Type, Word};
use crate::model::{Component, Model, Node, Port, TOP};
use crate::syntax::ast::{self, Argument, Array, Counter, Definition, Endpoint, Label, Member};

const MAX_NESTING: usize = 1_000;
/// Components, ports, connections, words of state and loop iterations, in total.
const MAX_SIZE: usize = 20_000_000;
/// When a model has grown to this size, it is worth finding out whether it will pass the limit.
const LARGE: usize = 50_000;

type Constants = Vec<(SmolStr, Constant)>;

pub(super) struct Builder<'a> {
    models: &'a HashMap<SmolStr, Definition>,
    globals: Globals,
    model: Model,
    /// Compiled classes by model and parameter values. `None` if compiling failed.
    classes: HashMap<(SmolStr, Vec<Constant>), Option<usize>>,
    connections: HashMap<(usize, usize), &'a Span>,
    size: usize,
    /// The top model and its constants, until its size has been estimated.
    unestimated: Option<(SmolStr, Constants)>,
    /// A limit was passed, so nothing more is built.
    halted: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
}

/// A coupled component that is being built.
struct Frame<'a> {
    node: usize,
    depth: usize,
    constants: Constants,
    /// The node of each component, or `None` if it has faults.
    children: HashMap<SmolStr, (Option<usize>, &'a Span)>,
}

/// A coupled model's members are visited in three passes, so that their order does not matter.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Ports,
    Components,
    Connections,
}

impl Pass {
    /// The last pass goes through every block, so that each fault in one is found.
    fn is_for(self, member: &Member) -> bool {
        match (member, self) {
            (_, Self::Connections) | (Member::Port(_), Self::Ports) | (Member::Component(_), Self::Components) => true,
            (Member::If(_, yes, no), _) => yes.iter().chain(no).any(|member| self.is_for(member)),
            (Member::For(_, members), _) => members.iter().any(|member| self.is_for(member)),
            _ => false,
        }
    }
}

impl<'a> Builder<'a> {
    pub(super) fn build(library: Library, diagnostics: &mut Vec<Diagnostic>) -> Model {
        let Library { models, globals, top, arguments, fingerprint } = library;
        let model = Model {
            name: top.text.clone(),
            span: top.span.clone(),
            classes: Vec::new(),
            nodes: Vec::new(),
            components: Vec::new(),
            ports: Vec::new(),
            symbols: Symbols::default(),
            size: 0,
            fingerprint,
            warnings: Vec::new(),
        };
        let (classes, connections) = (HashMap::new(), HashMap::new());
        let mut builder = Builder {
            models: &models,
            globals,
            model,
            classes,
            connections,
            size: 0,
            unestimated: None,
            halted: false,
            diagnostics,
        };
        let built = builder.instantiate(SmolStr::default(), &top, &arguments, None);
        builder.diagnostics.extend(built.err());
        let Builder { mut model, globals, connections, diagnostics, .. } = builder;
        model.symbols = globals.symbols;
        if diagnostics.is_empty() {
            diagnostics.extend(wiring::check(&model, &connections));
        }
        model
    }

    fn grow(&mut self, by: usize, span: &Span) -> BuildResult<()> {
        self.size = self.size.saturating_add(by);
        if self.size > LARGE
            && let Some((top, constants)) = self.unestimated.take()
            && size::exceeds(MAX_SIZE, MAX_NESTING, self.models, &mut self.globals, &top, constants)
        {
            self.size = usize::MAX;
        }
        self.halted |= self.size > MAX_SIZE;
        match self.size > MAX_SIZE {
            true => {
                Err(span.error(format!("the model has more than {MAX_SIZE} components, ports, connections and values")))
            }
            false => Ok(()),
        }
    }

    /// The new component's node, or `None` if its faults have been reported.
    fn instantiate(
        &mut self,
        name: SmolStr,
        model: &Label,
        given: &[Argument],
        outer: Option<&Frame>,
    ) -> BuildResult<Option<usize>> {
        let models = self.models;
        let definition = models.get(&model.text).ok_or_else(|| {
            suggest(
                model.span.error(format!("there is no model `{}`", model.text)),
                &model.text,
                models.keys().map(SmolStr::as_str),
            )
        })?;
        let depth = outer.map_or(0, |outer| outer.depth + 1);
        if depth > MAX_NESTING {
            self.halted = true;
            let fault = model.span.error(format!("components nest deeper than {MAX_NESTING} levels"));
            return Err(fault.with_help("a model that contains itself needs an `if` that ends it"));
        }
        let constants = self.parameters(definition, model, given, outer.map_or(&[], |outer| &outer.constants))?;
        if outer.is_none() {
            self.unestimated = Some((model.text.clone(), constants.clone()));
        }

        let (node, parent, first_port) =
            (self.model.nodes.len(), outer.map_or(TOP, |outer| outer.node), self.model.ports.len());
        let above = self.model.nodes.get(parent);
        let part = above.filter(|_| parent != TOP).map_or(node, |above| above.part);
        let hash = hash(above.map_or(EMPTY_HASH, |above| above.hash), &name);
        self.model.nodes.push(Node { name, parent, part, hash, ports: first_port..first_port });
        self.grow(1, &model.span)?;
        if !definition.atomic {
            let mut frame = Frame { node, depth, constants, children: HashMap::new() };
            for pass in [Pass::Ports, Pass::Components, Pass::Connections] {
                let faults = self.diagnostics.len();
                self.members(&definition.members, &mut frame, pass);
                if pass == Pass::Ports && self.diagnostics.len() > faults {
                    return Ok(None);
                }
            }
            return Ok(Some(node));
        }

        let key = (model.text.clone(), constants.iter().map(|(_, value)| value.clone()).collect());
        let class = *self.classes.entry(key).or_insert_with(|| {
            self.model.classes.push(atomic::class(definition, constants, &mut self.globals, self.diagnostics)?);
            Some(self.model.classes.len() - 1)
        });
        let Some(class) = class else { return Ok(None) };
        let (signatures, words) = (self.model.classes[class].ports.clone(), self.model.classes[class].initial.len());
        self.grow(signatures.len() + words, &model.span)?;
        let component = self.model.components.len() as u32;
        self.model.components.push(Component {
            class,
            node,
            first_port,
            words: self.model.size..self.model.size + words,
        });
        self.model.size += words;
        signatures.into_iter().for_each(|signature| self.add_port(signature, node, Some(component)));
        Ok(Some(node))
    }

    fn add_port(&mut self, signature: Arc<Signature>, node: usize, component: Option<u32>) {
        self.model.ports.push(Port {
            receiver: component.filter(|_| signature.input),
            signature,
            node,
            targets: Vec::new(),
        });
        self.model.nodes[node].ports.end += 1;
    }

    fn parameters(
        &mut self,
        definition: &Definition,
        at: &Label,
        given: &[Argument],
        outer: &[(SmolStr, Constant)],
    ) -> BuildResult<Constants> {
        check_distinct(definition.parameters.iter().map(|parameter| &parameter.name))?;
        let names: Vec<_> = definition.parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
        let mut constants = Constants::new();
        for (parameter, given) in
            definition.parameters.iter().zip(match_arguments(&at.text, "parameter", &names, given)?)
        {
            let mut inner = Scope::with(&mut self.globals, &constants);
            let of_type = parameter.of_type.as_ref().map(|written| inner.plain_type(written)).transpose()?;
            let value = match (given, &parameter.default) {
                (Some(given), _) => Scope::with(&mut self.globals, outer).constant(given, of_type.as_ref())?,
                (None, Some(default)) => inner.constant(default, of_type.as_ref())?,
                (None, None) => {
                    let (name, is_top) = (&parameter.name.text, at.span == definition.name.span);
                    let fault = at.span.error(format!("`{}` needs a value for its parameter `{name}`", at.text));
                    return Err(if is_top {
                        fault.with_help(format!("give it a default, or use --set {name}=VALUE"))
                    } else {
                        fault
                    });
                }
            };
            constants.push((parameter.name.text.clone(), value));
        }
        Ok(constants)
    }

    fn members(&mut self, members: &'a [Member], frame: &mut Frame<'a>, pass: Pass) {
        let outer = frame.constants.len();
        for member in members {
            if self.halted {
                break;
            }
            let done = self.member(member, frame, pass);
            self.diagnostics.extend(done.err());
        }
        frame.constants.truncate(outer);
    }

    fn member(&mut self, member: &'a Member, frame: &mut Frame<'a>, pass: Pass) -> BuildResult<()> {
        let mut scope = Scope::with(&mut self.globals, &frame.constants);
        match (member, pass) {
            (Member::Const(name, value), _) => {
                let value = scope.constant(value, None)?;
                frame.constants.push((name.text.clone(), value));
            }
            _ if !pass.is_for(member) => {}
            (Member::If(condition, yes, no), _) => {
                let (_, truth) = scope.constant(condition, Some(&Type::Bool))?;
                self.members(if truth != 0 { yes } else { no }, frame, pass);
            }
            (Member::For(counter, members), _) => self.for_each_iteration(counter, frame, |this, frame, _| {
                this.members(members, frame, pass);
                Ok(())
            })?,
            (Member::Port(port), Pass::Ports) => {
                let signature = scope.signature(port)?;
                self.check_undeclared(frame, &port.name.text, &port.name.span)?;
                self.add_port(signature, frame.node, None);
            }
            (Member::Component(component), Pass::Components) => match &component.array {
                None => self.child(component, None, frame)?,
                Some(Array::Counted(counter)) => {
                    self.for_each_iteration(counter, frame, |this, frame, i| this.child(component, Some(i), frame))?
                }
                Some(Array::Sized(size)) => {
                    let (_, size) = scope.constant(size, Some(&Type::Range(0, MAX_SIZE as Word)))?;
                    for position in 0..size {
                        if !self.halted {
                            self.child(component, Some(position), frame)?;
                        }
                    }
                }
            },
            (Member::Connect(from, to), Pass::Connections) => self.connect(from, to, frame)?,
            _ => {}
        }
        Ok(())
    }

    fn for_each_iteration(
        &mut self,
        counter: &Counter,
        frame: &mut Frame<'a>,
        each: impl Fn(&mut Self, &mut Frame<'a>, Word) -> BuildResult<()>,
    ) -> BuildResult<()> {
        let mut scope = Scope::with(&mut self.globals, &frame.constants);
        let faults = self.diagnostics.len();
        for value in scope.integer(&counter.first)?..=scope.integer(&counter.last)? {
            self.grow(1, &counter.name.span)?;
            frame.constants.push((counter.name.text.clone(), (Type::INT, value)));
            let done = each(self, frame, value);
            frame.constants.pop();
            done?;
            if self.halted || self.diagnostics.len() > faults + 100 {
                break;
            }
        }
        Ok(())
    }

    fn check_undeclared(&self, frame: &Frame, name: &str, span: &Span) -> BuildResult<()> {
        let ports = self.model.nodes[frame.node].ports.clone().map(|port| &self.model.ports[port].signature);
        let port = ports.into_iter().find(|port| port.name == name).map(|port| &port.span);
        port.or(frame.children.get(name).map(|&(_, first)| first))
            .map_or(Ok(()), |first| Err(declared_twice(name, first, span)))
    }

    fn child(
        &mut self,
        component: &'a ast::Component,
        position: Option<Word>,
        frame: &mut Frame<'a>,
    ) -> BuildResult<()> {
        let Label { text, span } = &component.name;
        if position.is_some_and(|position| position < 0) {
            return Err(span.error("an array's positions cannot be negative"));
        }
        let name = position.map_or(text.clone(), |position| format_smolstr!("{text}[{position}]"));
        self.check_undeclared(frame, &name, span)?;
        let built = self.instantiate(name.clone(), &component.model, &component.arguments, Some(frame));
        frame.children.insert(name, (built.as_ref().ok().copied().flatten(), span));
        built.map(drop)
    }

    fn connect(&mut self, from: &'a Endpoint, to: &'a Endpoint, frame: &Frame) -> BuildResult<()> {
        let (source, target) = match (self.endpoint(from, true, frame), self.endpoint(to, false, frame)) {
            (Ok(Some(source)), Ok(Some(target))) => (source, target),
            (source, target) => {
                self.diagnostics.extend([source.err(), target.err()].into_iter().flatten());
                return Ok(());
            }
        };
        let [sent, taken] = [source, target].map(|port| &*self.model.ports[port].signature);
        wiring::check_port_types(
            &self.globals.symbols,
            (from.span.text(), sent),
            (to.span.text(), taken),
            &from.span.to(&to.span),
        )?;
        if let Some(first) = self.connections.insert((source, target), &to.span) {
            let fault =
                to.span.error(format!("`{}` is connected to `{}` a second time", from.span.text(), to.span.text()));
            return Err(fault.with_help(format!("the first is on line {}", first.line())));
        }
        self.model.ports[source].targets.push(target as u32);
        self.grow(1, &to.span)
    }

    /// `None` if its component has faults.
    fn endpoint(&mut self, endpoint: &Endpoint, is_source: bool, frame: &Frame) -> BuildResult<Option<usize>> {
        let (node, owner) = match &endpoint.component {
            None => (frame.node, None),
            Some((Label { text, span }, position)) => {
                let position = position.as_ref().map(|at| Scope::with(&mut self.globals, &frame.constants).integer(at));
                let name = position.transpose()?.map_or(text.clone(), |position| format_smolstr!("{text}[{position}]"));
                match frame.children.get(&name) {
                    Some((Some(node), _)) => (*node, Some(name)),
                    None if frame.children.values().all(|(node, _)| node.is_some()) => {
                        let known: HashSet<_> = frame.children.keys().map(SmolStr::as_str).collect();
                        return Err(suggest(span.error(format!("there is no component `{name}`")), &name, known));
                    }
                    _ => return Ok(None),
                }
            }
        };
        let owner = || owner.as_ref().map_or("this model".into(), |name| format!("`{name}`"));
        // Seen from inside, a model's own inputs are sources.
        let (input, Label { text, span }) = (is_source == endpoint.component.is_none(), &endpoint.port);
        let ports = self.model.nodes[node].ports.clone().map(|port| (port, &self.model.ports[port].signature));
        match ports.clone().find(|(_, port)| port.name == *text) {
            Some((port, signature)) if signature.input == input => Ok(Some(port)),
            Some((_, signature)) => {
                let (kind, end) =
                    (if signature.input { "input" } else { "output" }, if is_source { "start" } else { "end" });
                Err(endpoint
                    .span
                    .error(format!("`{text}` is an {kind} of {}, so a connection cannot {end} at it", owner())))
            }
            None => {
                let known = ports.filter(|(_, port)| port.input == input).map(|(_, port)| port.name.as_str());
                Err(suggest(span.error(format!("{} has no port `{text}`", owner())), text, known))
            }
        }
    }
}
