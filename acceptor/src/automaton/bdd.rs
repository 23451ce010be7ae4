//! Reduced ordered binary decision diagrams (Bryant), with a unique table and a computed table.
//!
//! They keep guards and sets of obligations symbolic. The usual libraries fix their variables at
//! the start and cannot give up half-way. Here variables appear as a run goes on, and a hard
//! formula must end in `unknown`.

use hashbrown::{HashMap, HashSet};

use crate::run::{Cancellation, Cancelled};

/// Entries of the computed table beyond which the formula counts as too hard.
const MAX_OPERATIONS: usize = 6_000_000;
const LEAF: u32 = u32::MAX;

/// An automaton grew past its limit, or the work on it was cancelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge;

impl From<Cancelled> for TooLarge {
    fn from(_: Cancelled) -> Self {
        Self
    }
}

/// A boolean function. Equal functions of one table are equal `Bdd`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bdd(u32);

impl Bdd {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn constant(truth: bool) -> Self {
        Self(truth.into())
    }

    pub(crate) fn as_constant(self) -> Option<bool> {
        (self.0 <= 1).then_some(self == Self::TRUE)
    }
}

/// A conjunction of variables, each with the value it must have.
pub(crate) type Cube = Vec<(u32, bool)>;

pub(crate) struct Bdds {
    /// Each node's variable, low child and high child.
    nodes: Vec<(u32, Bdd, Bdd)>,
    unique: HashMap<(u32, Bdd, Bdd), Bdd>,
    computed: HashMap<(Bdd, Bdd, Bdd), Bdd>,
    pub(crate) cancellation: Cancellation,
}

impl Bdds {
    pub(crate) fn new(cancellation: Cancellation) -> Self {
        let leaves = vec![(LEAF, Bdd::FALSE, Bdd::FALSE), (LEAF, Bdd::TRUE, Bdd::TRUE)];
        Self { nodes: leaves, unique: HashMap::new(), computed: HashMap::new(), cancellation }
    }

    pub(crate) fn size(&self) -> usize {
        self.nodes.len() + self.computed.len()
    }

    /// Past the limit or once cancelled, operations return arbitrary results at once.
    /// Call this before trusting a result.
    pub(crate) fn check(&self) -> Result<(), TooLarge> {
        self.cancellation.check()?;
        if self.computed.len().max(self.nodes.len()) < MAX_OPERATIONS { Ok(()) } else { Err(TooLarge) }
    }

    /// The top variable of `f`, and its low and high cofactors.
    pub(crate) fn top(&self, f: Bdd) -> (u32, Bdd, Bdd) {
        self.nodes[f.0 as usize]
    }

    fn node(&mut self, var: u32, low: Bdd, high: Bdd) -> Bdd {
        if low == high {
            return low;
        }
        *self.unique.entry((var, low, high)).or_insert_with(|| {
            self.nodes.push((var, low, high));
            Bdd(self.nodes.len() as u32 - 1)
        })
    }

    pub(crate) fn literal(&mut self, var: u32, truth: bool) -> Bdd {
        self.node(var, Bdd::constant(!truth), Bdd::constant(truth))
    }

    fn cofactors(&self, f: Bdd, var: u32) -> (Bdd, Bdd) {
        let (top, low, high) = self.top(f);
        if top == var { (low, high) } else { (f, f) }
    }

    /// If `f` then `g` else `h`.
    pub(crate) fn ite(&mut self, f: Bdd, g: Bdd, h: Bdd) -> Bdd {
        match (f, g, h) {
            (Bdd::TRUE, ..) => return g,
            (Bdd::FALSE, ..) => return h,
            (_, Bdd::TRUE, Bdd::FALSE) => return f,
            _ if g == h || self.cancellation.spend(1).is_err() || self.check().is_err() => return g,
            _ => {}
        }
        // A variable that precedes all others needs no search.
        if let (var, Bdd::FALSE, Bdd::TRUE) = self.top(f)
            && var < self.top(g).0.min(self.top(h).0)
        {
            return self.node(var, h, g);
        }
        if let Some(&known) = self.computed.get(&(f, g, h)) {
            return known;
        }
        let var = self.top(f).0.min(self.top(g).0).min(self.top(h).0);
        let [(f0, f1), (g0, g1), (h0, h1)] = [f, g, h].map(|operand| self.cofactors(operand, var));
        let (low, high) = (self.ite(f0, g0, h0), self.ite(f1, g1, h1));
        let result = self.node(var, low, high);
        self.computed.insert((f, g, h), result);
        result
    }

    pub(crate) fn not(&mut self, f: Bdd) -> Bdd {
        self.ite(f, Bdd::FALSE, Bdd::TRUE)
    }

    pub(crate) fn and(&mut self, f: Bdd, g: Bdd) -> Bdd {
        self.ite(f, g, Bdd::FALSE)
    }

    pub(crate) fn or(&mut self, f: Bdd, g: Bdd) -> Bdd {
        self.ite(f, Bdd::TRUE, g)
    }

    /// `f` and not `g`.
    pub(crate) fn and_not(&mut self, f: Bdd, g: Bdd) -> Bdd {
        self.ite(g, Bdd::FALSE, f)
    }

    /// The disjunction if `any`, else the conjunction.
    pub(crate) fn join(&mut self, any: bool, operands: &[Bdd]) -> Bdd {
        // Later operands tend to have later variables, and building upwards is linear.
        let start = Bdd::constant(!any);
        operands.iter().rfold(start, |all, &f| if any { self.or(f, all) } else { self.and(f, all) })
    }

    /// The conjunction of `vars`.
    pub(crate) fn cube(&mut self, vars: &[u32]) -> Bdd {
        let literals: Vec<_> = vars.iter().map(|&var| self.literal(var, true)).collect();
        self.join(false, &literals)
    }

    /// Rebuilds `f` from the leaves up. `make` gets a variable and its two rebuilt branches.
    pub(crate) fn rebuild(&mut self, f: Bdd, mut make: impl FnMut(&mut Self, u32, Bdd, Bdd) -> Bdd) -> Bdd {
        let mut rebuilt: HashMap<_, _> = HashMap::from([(Bdd::FALSE, Bdd::FALSE), (Bdd::TRUE, Bdd::TRUE)]);
        for node in self.inner_nodes(f) {
            if self.cancellation.spend(1).is_err() {
                break;
            }
            let (var, low, high) = self.top(node);
            let made = make(self, var, rebuilt[&low], rebuilt[&high]);
            rebuilt.insert(node, made);
        }
        rebuilt.get(&f).copied().unwrap_or(Bdd::FALSE)
    }

    /// `f` with each variable replaced by a function, or kept where `by` gives none.
    pub(crate) fn substitute(&mut self, f: Bdd, mut by: impl FnMut(&mut Self, u32) -> Option<Bdd>) -> Bdd {
        self.rebuild(f, |bdds, var, low, high| {
            let condition = by(bdds, var).unwrap_or_else(|| bdds.literal(var, true));
            bdds.ite(condition, high, low)
        })
    }

    pub(crate) fn restrict(&mut self, f: Bdd, value: impl Fn(u32) -> Option<bool>) -> Bdd {
        self.substitute(f, |_, var| value(var).map(Bdd::constant))
    }

    /// Existential quantification over the `hidden` variables.
    pub(crate) fn exists(&mut self, f: Bdd, hidden: impl Fn(u32) -> bool) -> Bdd {
        self.rebuild(f, |bdds, var, low, high| if hidden(var) { bdds.or(low, high) } else { bdds.node(var, low, high) })
    }

    /// `not f(not x)`, which swaps `and` with `or`.
    pub(crate) fn dual(&mut self, f: Bdd) -> Bdd {
        let flipped = self.rebuild(f, |bdds, var, low, high| bdds.node(var, high, low));
        self.not(flipped)
    }

    /// Copies a function of another table. `rename` must keep the variables' order.
    pub(crate) fn import(&mut self, other: &mut Self, f: Bdd, rename: impl Fn(u32) -> u32) -> Bdd {
        other.rebuild(f, |_, var, low, high| self.node(rename(var), low, high))
    }

    /// The nodes of `f` other than leaves, children before parents.
    fn inner_nodes(&self, f: Bdd) -> Vec<Bdd> {
        let (mut stack, mut seen) = (vec![f], HashSet::with_capacity(self.nodes.len().min(100)));
        while let Some(node) = stack.pop() {
            if self.cancellation.spend(1).is_err() {
                return Vec::new();
            }
            if node.as_constant().is_none() && seen.insert(node) {
                let (_, low, high) = self.top(node);
                stack.extend([low, high]);
            }
        }
        let mut nodes: Vec<_> = seen.into_iter().collect();
        nodes.sort_unstable();
        nodes
    }

    /// The variables that `f` depends on, in order.
    pub(crate) fn support(&self, f: Bdd) -> Vec<u32> {
        let mut vars: Vec<_> = self.inner_nodes(f).into_iter().map(|node| self.top(node).0).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub(crate) fn evaluate(&self, mut f: Bdd, value: impl Fn(u32) -> bool) -> bool {
        while f.as_constant().is_none() {
            let (var, low, high) = self.top(f);
            f = if value(var) { high } else { low };
        }
        f == Bdd::TRUE
    }

    /// The true variables of a satisfying assignment in which none of them could be false instead.
    pub(crate) fn minimal_model(&self, mut f: Bdd) -> Option<Vec<u32>> {
        let mut chosen = Vec::new();
        while f.as_constant().is_none() {
            let (var, low, high) = self.top(f);
            f = if low == Bdd::FALSE { high } else { low };
            chosen.extend((low == Bdd::FALSE).then_some(var));
        }
        (f == Bdd::TRUE).then_some(chosen)
    }

    /// An irredundant sum of products (Minato and Morreale) that is implied by `lower` and implies
    /// `upper`. `None` if it has more than `max_cubes` products.
    pub(crate) fn irredundant_cover(&mut self, lower: Bdd, upper: Bdd, max_cubes: usize) -> Option<Vec<Cube>> {
        let mut cubes = Vec::new();
        self.extend_cover(lower, upper, &mut Vec::new(), &mut cubes, max_cubes)?;
        self.cancellation.check().ok()?;
        Some(cubes)
    }

    fn extend_cover(
        &mut self,
        lower: Bdd,
        upper: Bdd,
        path: &mut Cube,
        cubes: &mut Vec<Cube>,
        max_cubes: usize,
    ) -> Option<Bdd> {
        self.check().ok()?;
        if lower == Bdd::FALSE {
            return Some(lower);
        }
        if upper == Bdd::TRUE {
            cubes.push(path.clone());
            return (cubes.len() <= max_cubes).then_some(upper);
        }
        let var = self.top(lower).0.min(self.top(upper).0);
        let ((lower0, lower1), (upper0, upper1)) = (self.cofactors(lower, var), self.cofactors(upper, var));
        let mut covered = [Bdd::FALSE; 2];
        for (truth, lower, upper, opposite) in [(false, lower0, upper0, upper1), (true, lower1, upper1, upper0)] {
            let only_here = self.and_not(lower, opposite);
            path.push((var, truth));
            covered[usize::from(truth)] = self.extend_cover(only_here, upper, path, cubes, max_cubes)?;
            path.pop();
        }
        let left = [self.and_not(lower0, covered[0]), self.and_not(lower1, covered[1])];
        let (left, room) = (self.join(true, &left), self.and(upper0, upper1));
        let either_way = self.extend_cover(left, room, path, cubes, max_cubes)?;
        let split = self.node(var, covered[0], covered[1]);
        Some(self.or(split, either_way))
    }
}
