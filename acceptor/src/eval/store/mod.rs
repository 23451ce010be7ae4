//! What a run has built up beside its variables: instances, arrays, samples and aggregates.
//!
//! All assertions share it. Each step updates it once, before any of them is evaluated.

mod aggregator;
mod cell;
mod instances;
mod occurrences;
mod place;
mod series;
mod sum;
mod table;
mod variables;

use smallvec::SmallVec;

use self::aggregator::Aggregator;
use self::cell::Cell;
pub(crate) use self::place::Place;
use self::table::Table;
pub use self::table::joined_key;
pub(crate) use self::table::key_of;
use self::variables::Variables;
use super::frame::Frame;
use super::matching::{Env, Matcher, Values};
use crate::formula::{Aggregate, Atom, Formula, Kind, Term, Test, Var, When};
use crate::logic::Origin;
use crate::run::{Names, Share, StepRef, Time, Value};

#[derive(Clone)]
pub(crate) struct Store {
    /// By kind.
    tables: Vec<Option<Table>>,
    variables: Variables,
    /// By aggregate, so inner ones come first.
    aggregators: Vec<Option<Box<Aggregator>>>,
}

impl Store {
    /// `None` if the formulas need none. With `positions`, it also keeps where each instance is.
    pub(crate) fn new<'a>(formulas: impl Iterator<Item = &'a Formula>, names: &Names, positions: bool) -> Option<Self> {
        let formulas: Vec<_> = formulas.filter(|formula| formula.reads_store()).collect();
        let mut store = Self { tables: Vec::new(), variables: Variables::new(names), aggregators: Vec::new() };
        for formula in &formulas {
            for kind in formula.kinds() {
                slot(&mut store.tables, kind.id.0).get_or_insert_with(|| Table::new(kind, names, positions));
            }
            for leaf in formula.leaves() {
                match leaf {
                    Term::Aggregate(aggregate) => {
                        let slot = slot(&mut store.aggregators, aggregate.id.0);
                        *slot = slot.take().or_else(|| Aggregator::new(aggregate).map(Box::new));
                    }
                    Term::Sample(sample) => store.add(&sample.of, true, names),
                    _ => store.add(leaf, false, names),
                }
            }
        }
        (!formulas.is_empty()).then_some(store)
    }

    fn add(&mut self, term: &Term, is_sampled: bool, names: &Names) {
        match term {
            Term::Field(field, _) => {
                if let Some(table) = slot(&mut self.tables, field.kind.id.0) {
                    table.add_column(field.name.id, is_sampled, names);
                }
            }
            Term::Distance(distance) => {
                for kind in distance.ends.iter().flat_map(Var::kind) {
                    slot(&mut self.tables, kind.id.0).iter_mut().for_each(|table| table.add_motion(names));
                }
            }
            Term::Element(element, _) => self.variables.add_array(&element.array),
            Term::Signal(named, _) if is_sampled => self.variables.add_variable(named.id),
            _ => {}
        }
    }

    /// Updates the store of a frame that has just entered `step`.
    #[inline(never)]
    pub(super) fn enter(frame: &mut Frame, step: &StepRef) {
        let Some(mut store) = frame.store.take() else { return };
        store.variables.enter(step, frame.moment);
        store.tables.iter_mut().flatten().for_each(|table| table.enter(frame));
        let count = store.aggregators.len();
        frame.store = Some(store);
        for id in 0..count {
            // It is taken out while it reads the rest of the frame.
            let mut aggregator = frame.store.as_mut().and_then(|store| store.aggregators[id].take());
            aggregator.iter_mut().for_each(|aggregator| aggregator.enter(frame));
            if let Some(store) = &mut frame.store {
                store.aggregators[id] = aggregator;
            }
        }
    }

    fn table(&self, kind: usize) -> Option<&Table> {
        self.tables.get(kind)?.as_ref()
    }

    fn aggregator(&self, id: usize) -> Option<&Aggregator> {
        self.aggregators.get(id)?.as_deref()
    }

    /// The value of a leaf that [is stored](Term::is_stored).
    pub(super) fn value(&self, matcher: &Matcher, term: &Term, env: &Env) -> Option<Value> {
        let moment = matcher.frame.moment;
        match term {
            Term::Field(_, when) | Term::Element(_, when) => {
                self.cell(matcher, term, *when, env)?.value(*when, moment.step).cloned()
            }
            Term::Sample(sample) => {
                self.cell(matcher, &sample.of, When::Now, env)?.sample(sample.sampling, moment.stamp.time)
            }
            Term::Aggregate(aggregate) => self.aggregator(aggregate.id.0)?.value(matcher, env),
            Term::Distance(distance) => {
                let place = |var: &Var| self.table(var.kind()?.id.0)?.place(env[var.level].as_ref()?);
                let (a, b) = (place(&distance.ends[0])?, place(&distance.ends[1])?);
                a.distance(b, moment.stamp.time, distance.time_unit.to_f64()).map(Value::Float)
            }
            _ => None,
        }
    }

    fn cell(&self, matcher: &Matcher, term: &Term, when: When, env: &Env) -> Option<&Cell> {
        match term {
            Term::Signal(named, _) => self.variables.variable(named.id),
            Term::Field(field, _) => {
                self.table(field.kind.id.0)?.cell(env[field.var.level].as_ref()?, field.name.id, when == When::Before)
            }
            Term::Element(element, _) => {
                let subscript = |term| matcher.term(term, env)?.to_integer();
                let subscripts: SmallVec<[_; 2]> = element.subscripts.iter().map(subscript).collect::<Option<_>>()?;
                self.variables.element(element.array.id.0, &subscripts)
            }
            _ => None,
        }
    }

    /// Whether `term` is an element that occurs as an event in this step.
    pub(crate) fn occurs(&self, matcher: &Matcher, term: &Term, env: &Env) -> bool {
        matches!(term, Term::Element(_, When::Now))
            && self.cell(matcher, term, When::Now, env).is_some_and(|cell| cell.occurs(matcher.frame.moment.step))
    }

    pub(crate) fn place(&self, kind: &Kind, key: &Value) -> Option<&Place> {
        self.table(kind.id.0)?.place(key)
    }

    /// Has each kind keep only the instances in its share, if it has one.
    pub(crate) fn with_shares(mut self, share_of: impl Fn(&Kind) -> Option<Share>) -> Self {
        self.tables.iter_mut().flatten().for_each(|table| table.share = share_of(&table.kind));
        self
    }

    pub(crate) fn is_alive(&self, kind: &Kind, key: &Value) -> bool {
        self.table(kind.id.0).is_some_and(|table| table.is_alive(key))
    }

    pub(crate) fn count_alive(&self, kind: &Kind) -> usize {
        self.table(kind.id.0).map_or(0, Table::count_alive)
    }

    /// The key of the instance of `var`'s kind that this step updated or removed, if that is the only one.
    #[inline]
    pub(super) fn only_changed(&self, var: &Var) -> Option<&Value> {
        let [only] = &self.table(var.kind()?.id.0)?.changed[..] else { return None };
        Some(only)
    }

    /// The table and the key of the instance that a variable or a field is about.
    fn instance<'a>(&self, term: &Term, env: &'a Env) -> Option<(&Table, &'a Value)> {
        let var = term.instance()?;
        Some((self.table(var.kind()?.id.0)?, env[var.level].as_ref()?))
    }

    pub(super) fn is_updated(&self, term: &Term, env: &Env) -> bool {
        let field = if let Term::Field(field, _) = term { Some(field.name.id) } else { None };
        self.instance(term, env).is_some_and(|(table, key)| table.is_updated(key, field))
    }

    pub(super) fn is_created(&self, term: &Term, env: &Env) -> bool {
        self.instance(term, env).is_some_and(|(table, key)| table.is_created(key))
    }

    /// Adds the values of the variable at `level` that name something which `atom` reads.
    pub(super) fn candidates(&self, atom: &Atom, level: usize, found: &mut Values) {
        match atom {
            Atom::Test(Test::In(range), terms) if terms[0].is_var(level) => {
                let table = range.kind().and_then(|kind| self.table(kind.id.0));
                found.extend(table.into_iter().flat_map(Table::keys).cloned());
            }
            Atom::Test(Test::Updated | Test::Created, terms) => {
                let table = terms[0].instance().and_then(|var| self.table(var.kind()?.id.0));
                found.extend(table.into_iter().flat_map(|table| &table.changed).cloned());
            }
            _ => atom.leaves().for_each(|leaf| self.candidates_of_leaf(leaf, level, found)),
        }
    }

    fn candidates_of_leaf(&self, leaf: &Term, level: usize, found: &mut Values) {
        match leaf {
            Term::Field(field, _) if field.var.level == level => {
                found.extend(self.table(field.kind.id.0).into_iter().flat_map(Table::keys).cloned())
            }
            Term::Distance(distance) => {
                let kind = distance.ends.iter().find(|end| end.level == level).and_then(Var::kind);
                found.extend(kind.and_then(|kind| self.table(kind.id.0)).into_iter().flat_map(Table::keys).cloned())
            }
            Term::Sample(sample) => {
                sample.of.leaves().into_iter().for_each(|leaf| self.candidates_of_leaf(leaf, level, found))
            }
            Term::Element(element, _) => {
                if let Some(at) = element.subscripts.iter().position(|subscript| subscript.is_var(level)) {
                    found.extend(self.variables.subscripts(element.array.id.0).map(|all| Value::Int(all[at])));
                }
            }
            Term::Aggregate(aggregate) => {
                if let Some((aggregator, at)) = self.aggregator(aggregate.id.0).zip(aggregate.key_of(level)) {
                    aggregator.for_each_group(&mut |key| found.push(key[at].clone()));
                }
            }
            _ => {}
        }
    }

    /// Gives the keys of what this step changed.
    pub(crate) fn for_each_changed(&self, origin: &Origin, visit: &mut impl FnMut(&Value)) {
        match *origin {
            Origin::Kind(kind) => self.table(kind).into_iter().flat_map(|table| &table.changed).for_each(visit),
            Origin::Aggregate(id, at) => self
                .aggregator(id)
                .into_iter()
                .flat_map(|aggregator| &aggregator.changed)
                .for_each(|key| visit(&key[at])),
            Origin::Array(id, at) => self.variables.changed(id).iter().for_each(|all| visit(&Value::Int(all[at]))),
            Origin::Event(..) => {}
        }
    }

    /// How many instances, elements and items it has.
    pub(super) fn size(&self) -> usize {
        let instances: usize = self.tables.iter().flatten().map(Table::len).sum();
        let items: usize = self.aggregators.iter().flatten().map(|aggregator| aggregator.size()).sum();
        instances + items + self.variables.len()
    }

    pub(crate) fn has_arrays(&self) -> bool {
        self.variables.has_arrays()
    }

    /// Where each live instance of a kind is: its key, whether that is in degrees, and x and y.
    pub(crate) fn positions(&self, kind: &Kind) -> impl Iterator<Item = (&Value, (bool, f64, f64))> {
        self.table(kind.id.0)
            .into_iter()
            .flat_map(|table| table.keys().filter_map(|key| Some((key, table.position(key)?))))
    }

    pub(crate) fn position(&self, kind: &Kind, key: &Value) -> Option<(bool, f64, f64)> {
        self.table(kind.id.0)?.position(key)
    }

    /// Gives each group of a window that is empty at some time in `times`, unless a step comes, with when it empties.
    /// They come in order, until `visit` returns true.
    pub(crate) fn find_emptied(
        &self,
        aggregate: &Aggregate,
        times: std::ops::Range<Time>,
        visit: &mut dyn FnMut(Time, &[Value]) -> bool,
    ) {
        if let Some(aggregator) = self.aggregator(aggregate.id.0) {
            aggregator.find_emptied(times, visit);
        }
    }

    /// What the run had that the kinds, arrays and aggregates of `formula` could not use.
    pub(crate) fn warnings(&self, formula: &Formula) -> Vec<String> {
        let mut warnings = Vec::new();
        for kind in formula.kinds() {
            warnings.extend(self.table(kind.id.0).and_then(|table| table.warning.clone()));
        }
        for leaf in formula.leaves() {
            if let Term::Aggregate(aggregate) = leaf {
                warnings.extend(self.aggregator(aggregate.id.0).into_iter().flat_map(Aggregator::warnings));
            }
            if let Term::Distance(distance) = leaf {
                let tables = distance.ends.each_ref().map(|end| self.table(end.kind()?.id.0));
                warnings.extend(tables.into_iter().filter_map(|table| table?.place_warning.clone()));
                if let [Some(a), Some(b)] = tables
                    && ((a.heights[0] && b.heights[1]) || (a.heights[1] && b.heights[0]))
                {
                    warnings.push("some instances have a `z` and some have none, and those have no `distance`".into());
                }
            }
        }
        warnings.extend(
            self.missing_arrays(formula).iter().map(|name| format!("no name like `{name}` appears in the run")),
        );
        warnings
    }

    /// The elements in `formula` whose names are not known beforehand, and of whose arrays the run has shown nothing.
    pub(crate) fn missing_arrays(&self, formula: &Formula) -> Vec<String> {
        let mut missing = Vec::new();
        for leaf in formula.leaves() {
            if let Term::Element(element, _) = leaf
                && element.reads.is_empty()
                && self.variables.subscripts(element.array.id.0).next().is_none()
                && !missing.contains(&element.to_string())
            {
                missing.push(element.to_string());
            }
        }
        missing
    }
}

fn slot<T>(slots: &mut Vec<Option<T>>, at: usize) -> &mut Option<T> {
    if slots.len() <= at {
        slots.resize_with(at + 1, || None);
    }
    &mut slots[at]
}
