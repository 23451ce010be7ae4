//! A lower bound on the size of a model, found without building it.
//!
//! A model that doubles itself at each level has few kinds of component and very many components. So the count is
//! memoized, by the parameters that can affect a model's structure.

use hashbrown::HashMap;
use smol_str::SmolStr;

use super::scope::{Constant, Globals, Scope, match_arguments};
use crate::model::types::{Type, Word};
use crate::syntax::ast::{Argument, Array, Component, Counter, Definition, Expr, Member};

type Constants = Vec<(SmolStr, Constant)>;
type Models = HashMap<SmolStr, Definition>;

/// Whether the model `top` with these constants surely has more than `limit` components, ports, connections and
/// loop iterations. Whatever is faulty in it counts as nothing, and is left to the build.
pub(super) fn exceeds(
    limit: usize,
    max_nesting: usize,
    models: &Models,
    globals: &mut Globals,
    top: &SmolStr,
    constants: Constants,
) -> bool {
    let structural = structural_names(models);
    let mut counter =
        SizeCounter { models, globals, structural, sizes: HashMap::new(), size: 0, limit, levels_left: max_nesting };
    counter.model(top, constants);
    counter.size > limit
}

struct SizeCounter<'a> {
    models: &'a Models,
    globals: &'a mut Globals,
    structural: HashMap<&'a str, Vec<&'a str>>,
    /// By model, and by the values of its structural parameters.
    sizes: HashMap<(SmolStr, Vec<Word>), usize>,
    size: usize,
    limit: usize,
    levels_left: usize,
}

impl SizeCounter<'_> {
    fn model(&mut self, name: &SmolStr, mut constants: Constants) {
        let is_structural =
            |(constant, _): &&(SmolStr, Constant)| self.structural[name.as_str()].contains(&constant.as_str());
        let key = (name.clone(), constants.iter().filter(is_structural).map(|(_, (_, value))| *value).collect());
        if let Some(&known) = self.sizes.get(&key) {
            self.size = self.size.saturating_add(known);
            return;
        }
        let before = self.size;
        self.size = self.size.saturating_add(1);
        if self.levels_left > 0 {
            self.levels_left -= 1;
            self.members(&self.models[name].members, &mut constants);
            self.levels_left += 1;
        }
        self.sizes.insert(key, self.size - before);
    }

    fn members(&mut self, members: &[Member], constants: &mut Constants) {
        let outer = constants.len();
        for member in members {
            if self.size <= self.limit {
                self.member(member, constants);
            }
        }
        constants.truncate(outer);
    }

    fn member(&mut self, member: &Member, constants: &mut Constants) -> Option<()> {
        let mut scope = Scope::with(self.globals, constants);
        match member {
            Member::Const(name, value) => {
                let value = scope.constant(value, None).ok()?;
                constants.push((name.text.clone(), value));
            }
            Member::If(condition, yes, no) => {
                let (_, truth) = scope.constant(condition, Some(&Type::Bool)).ok()?;
                self.members(if truth != 0 { yes } else { no }, constants);
            }
            Member::For(counter, members) => {
                self.repeat(counter, constants, |this, inner| this.members(members, inner))?
            }
            Member::Component(component) => match &component.array {
                None => self.component(component, constants)?,
                Some(Array::Counted(counter)) => {
                    self.repeat(counter, constants, |this, inner| _ = this.component(component, inner))?
                }
                Some(Array::Sized(count)) => {
                    let (count, before) = (usize::try_from(scope.integer(count).ok()?).ok()?, self.size);
                    if count > 0 {
                        self.component(component, constants)?;
                        self.size = before.saturating_add((self.size - before).saturating_mul(count));
                    }
                }
            },
            Member::Port(_) | Member::Connect(..) => self.size += 1,
            Member::Var(..) | Member::Rule(_) => {}
        }
        Some(())
    }

    fn repeat(
        &mut self,
        counter: &Counter,
        constants: &mut Constants,
        each: impl Fn(&mut Self, &mut Constants),
    ) -> Option<()> {
        let mut scope = Scope::with(self.globals, constants);
        let (first, last) = (scope.integer(&counter.first).ok()?, scope.integer(&counter.last).ok()?);
        self.size = self.size.saturating_add(usize::try_from(last.saturating_sub(first).saturating_add(1)).ok()?);
        for value in first..=last {
            if self.size > self.limit {
                break;
            }
            constants.push((counter.name.text.clone(), (Type::INT, value)));
            each(self, constants);
            constants.pop();
        }
        Some(())
    }

    fn component(&mut self, component: &Component, outer: &Constants) -> Option<()> {
        let definition = self.models.get(&component.model.text)?;
        let mut constants = Constants::new();
        // What an atomic model has is not known before it is compiled, but for its ports.
        if definition.atomic {
            self.size += 1 + definition.members.iter().filter(|member| matches!(member, Member::Port(_))).count();
            return Some(());
        }
        for (parameter, given) in definition.parameters.iter().zip(arguments(definition, &component.arguments)?) {
            let mut inner = Scope::with(self.globals, &constants);
            let of_type = parameter.of_type.as_ref().map(|written| inner.plain_type(written)).transpose().ok()?;
            let value = match given {
                Some(given) => Scope::with(self.globals, outer).constant(given, of_type.as_ref()),
                None => inner.constant(parameter.default.as_ref()?, of_type.as_ref()),
            };
            constants.push((parameter.name.text.clone(), value.ok()?));
        }
        self.model(&component.model.text, constants);
        Some(())
    }
}

/// The argument for each parameter, if one is given.
fn arguments<'a>(definition: &Definition, given: &'a [Argument]) -> Option<Vec<Option<&'a Expr>>> {
    let names: Vec<_> = definition.parameters.iter().map(|parameter| parameter.name.text.as_str()).collect();
    match_arguments(&definition.name.text, "parameter", &names, given).ok()
}

/// By model, the words that may affect its structure: those in conditions, in bounds, and in what defines such a word
/// here or in a component. It is a least fixed point, and a word too many does no harm.
fn structural_names(models: &Models) -> HashMap<&str, Vec<&str>> {
    let mut found: HashMap<&str, Vec<&str>> = models.keys().map(|name| (name.as_str(), Vec::new())).collect();
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (name, definition) in models.iter().filter(|(_, definition)| !definition.atomic) {
            let own = &found[name.as_str()];
            let parameters =
                definition.parameters.iter().filter(|parameter| own.contains(&parameter.name.text.as_str()));
            let mut expressions: Vec<_> = parameters.filter_map(|parameter| parameter.default.as_ref()).collect();
            structural_expressions(&definition.members, own, &found, models, &mut expressions);
            let words = expressions.into_iter().flat_map(Expr::names);
            let own = found.entry(name.as_str()).or_default();
            for word in words {
                if !own.contains(&word) {
                    own.push(word);
                    has_grown = true;
                }
            }
        }
    }
    found
}

fn structural_expressions<'a>(
    members: &'a [Member],
    own: &[&str],
    found: &HashMap<&str, Vec<&str>>,
    models: &Models,
    out: &mut Vec<&'a Expr>,
) {
    for member in members {
        match member {
            Member::Const(name, value) if own.contains(&name.text.as_str()) => out.push(value),
            Member::If(condition, yes, no) => {
                out.push(condition);
                structural_expressions(yes, own, found, models, out);
                structural_expressions(no, own, found, models, out);
            }
            Member::For(counter, members) => {
                out.extend([&counter.first, &counter.last]);
                structural_expressions(members, own, found, models, out);
            }
            Member::Component(Component { array, model, arguments: given, .. }) => {
                match array {
                    Some(Array::Sized(count)) => out.push(count),
                    Some(Array::Counted(counter)) => out.extend([&counter.first, &counter.last]),
                    None => {}
                }
                let Some(definition) = models.get(&model.text) else { continue };
                for (parameter, given) in
                    definition.parameters.iter().zip(arguments(definition, given).unwrap_or_default())
                {
                    if found[model.text.as_str()].contains(&parameter.name.text.as_str()) {
                        out.extend(given);
                    }
                }
            }
            _ => {}
        }
    }
}
