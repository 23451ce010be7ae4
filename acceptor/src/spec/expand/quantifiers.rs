//! Quantifiers: their variables, and the order in which these get their values.

use super::{Expander, Sc};
use crate::formula::{Atom, Formula, Term, Var, Vars, set_of};
use crate::syntax::ast::{Binder, Comparison, Expr, Label, Quantifier};

impl<'a> Expander<'a> {
    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        binders: &'a [Binder],
        body: &'a Expr,
        scope: &Sc<'a>,
    ) -> Option<Formula> {
        let mut declared: Vec<(&Label, Var)> = Vec::new();
        for Binder { label, range } in binders {
            if declared.iter().any(|(earlier, _)| earlier.text == label.text) {
                return self.fail(label.span.error(format!("`{}` is quantified twice", label.text)));
            }
            let mut var = self.new_var(label, declared.len())?;
            if let Some(range) = range {
                let earlier: Vec<_> = declared.iter().map(|(_, var)| var.clone()).collect();
                var.range = Some(self.range_of_variable(range, &scope.with_vars(&earlier))?);
            }
            declared.push((label, var));
        }
        let mut vars: Vec<_> = declared.iter().map(|(_, var)| var.clone()).collect();
        let mut formula = self.under(&vars, |this| this.formula(body, &scope.with_vars(&vars)))?;
        let order = binding_order(&vars, &formula);
        if !order.is_sorted() {
            vars = (self.vars_in_scope..).zip(&order).map(|(level, &at)| Var { level, ..vars[at].clone() }).collect();
            formula = self.under(&vars, |this| this.formula(body, &scope.with_vars(&vars)))?;
        }
        self.declared.extend(vars.iter().cloned().zip(order.iter().map(|&at| declared[at].0.span.clone())));
        Some(Formula::Quantified(quantifier, vars, Box::new(formula)))
    }

    /// The variable that comes after those in scope and `earlier` more.
    pub(super) fn new_var(&mut self, label: &Label, earlier: usize) -> Option<Var> {
        let level = self.vars_in_scope + earlier;
        if level >= Vars::BITS as usize {
            return self.fail(label.span.error(format!("more than {} variables are in scope", Vars::BITS)));
        }
        Some(Var { level, name: label.text.clone(), range: None })
    }

    pub(super) fn under<T>(&mut self, vars: &[Var], expand: impl FnOnce(&mut Self) -> T) -> T {
        self.vars_in_scope += vars.len();
        let expanded = expand(self);
        self.vars_in_scope -= vars.len();
        expanded
    }
}

/// Positions in `vars`, so that a variable that gets its value by an equality
/// comes after the variables that this needs.
fn binding_order(vars: &[Var], body: &Formula) -> Vec<usize> {
    let events = body.own_atoms().filter(|atom| matches!(atom, Atom::Event(_)));
    let in_patterns = events.fold(0, |set, atom| set | atom.binds());
    let needs = |var: &Var| {
        if var.range.is_some() {
            return 0;
        }
        let own = Term::Var(var.clone());
        body.own_atoms().fold(0, |set, atom| match atom {
            Atom::Compare(Comparison::Eq, a, b) if *a == own || *b == own => {
                let other = if *a == own { b } else { a };
                let mutual = matches!(other, Term::Var(_)) && in_patterns & own.vars() != 0;
                if mutual { set } else { set | other.vars() & !own.vars() }
            }
            _ => set,
        })
    };
    let needs: Vec<Vars> = vars.iter().map(needs).collect();
    let mut unplaced = set_of(vars);
    let mut order = Vec::new();
    let remaining = |unplaced: Vars| (0..vars.len()).filter(move |&at| unplaced >> vars[at].level & 1 == 1);
    while let Some(at) = remaining(unplaced).min_by_key(|&at| needs[at] & unplaced != 0) {
        unplaced &= !(1 << vars[at].level);
        order.push(at);
    }
    order
}
