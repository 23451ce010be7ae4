//! Fast synchronizing input traces: synchronizing sequences (reset words) for timed sequential machines.
//! They bring a machine from an unknown state to a known one.

mod machine;
mod pairs;
mod trace;
mod tree;

use std::fmt;

pub use self::machine::Machine;
use self::machine::State;
use self::pairs::PairAutomaton;
use self::trace::quoted;
pub use self::trace::{RunningTimer, SyncTrace, TimedInput};
use self::tree::SearchResult;
use crate::untimed::Picture;

/// By default the tree has at most this many nodes, and fewer where their sets would take more than `TREE_BYTES`.
const TREE_NODES: usize = 5_000_000;
const TREE_BYTES: usize = 256_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncMethod {
    /// A shortest trace, in exponential time at worst.
    #[default]
    Tree,
    /// Eppstein's greedy algorithm: repeatedly merges the two states with the shortest merging word.
    Greedy,
    /// Like `Greedy`, but one state of each pair is the result of the last merge.
    Cycle,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SyncOptions {
    pub method: SyncMethod,
    /// The states that the machine may be in at first. Empty means all.
    pub from: Vec<String>,
    /// The state to end in. Without it, any will do.
    pub to: Option<String>,
    /// The most nodes of the tree, in place of a limit that suits the machine's size.
    pub max_nodes: Option<usize>,
}

/// An option names a state that the machine does not have.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct NoSuchState(String);

/// Why no trace was found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// No inputs take these two states to one.
    NeverMerged(String, String),
    Unreachable {
        from: String,
        target: String,
    },
    /// Every pair of states can be merged, but the complete tree has no trace.
    Exhausted {
        target: Option<String>,
    },
    /// The tree reached this many nodes. Greedy's trace has `greedy` inputs, if it finds one.
    Limit {
        nodes: usize,
        greedy: Option<usize>,
    },
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NeverMerged(a, b) => write!(f, "no inputs ever take {a} and {b} to the same state"),
            Self::Unreachable { from, target } => write!(f, "no inputs lead from {from} to {target}"),
            Self::Exhausted { target: None } => {
                write!(f, "any two of the possible states can be merged, but no inputs merge them all")
            }
            Self::Exhausted { target: Some(target) } => {
                write!(f, "each possible state can reach {target}, but no inputs take them all there at once")
            }
            Self::Limit { nodes, greedy: Some(inputs) } => write!(
                f,
                "the tree reached its limit of {nodes} nodes; --method greedy gives a trace of {inputs} inputs, \
                 which may not be the shortest, and --max-nodes raises the limit"
            ),
            Self::Limit { nodes, greedy: None } => write!(
                f,
                "the tree reached its limit of {nodes} nodes, and greedy leads these states where they stay apart; \
                 --max-nodes raises the limit"
            ),
        }
    }
}

/// What [`Machine::synchronize`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Synchronization<'m> {
    pub trace: Result<SyncTrace<'m>, Obstacle>,
    /// The method that gave the answer. The tree is the fallback when a heuristic fails.
    pub method: SyncMethod,
    machine: &'m Machine,
    from: Vec<State>,
}

impl Machine {
    /// Looks for inputs that take all possible states to one, each input coming before any lifetime ends.
    ///
    /// ```
    /// use fedmon_devs::{Machine, Model};
    ///
    /// let model = Model::parse("atomic Dial { in down; var at: 0..3; on down { at = max(at - 1, 0) } }")?;
    /// let machine = Machine::of(&model)?;
    /// let trace = machine.synchronize(&Default::default())?.trace.unwrap();
    /// assert_eq!((trace.inputs().len(), trace.target()), (3, "0"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn synchronize(&self, options: &SyncOptions) -> Result<Synchronization<'_>, NoSuchState> {
        let find = |name: &String| self.find(name).map_err(NoSuchState);
        let target = options.to.as_ref().map(find).transpose()?;
        let mut from = options.from.iter().map(find).collect::<Result<Vec<_>, _>>()?;
        from.extend(0..if from.is_empty() { self.states.len() as State } else { 0 });
        from.sort_unstable();
        from.dedup();

        let (pairs, name) = (PairAutomaton::new(self), |state: State| self.states[state as usize].clone());
        let cut_off = target.and_then(|target| {
            let distances = pairs.distances_to(target);
            let state = from.iter().find(|&&state| distances[state as usize].is_none())?;
            Some(Obstacle::Unreachable { from: name(*state), target: name(target) })
        });
        let obstacle = pairs.unmergeable_pair(&from).map(|(a, b)| Obstacle::NeverMerged(name(a), name(b))).or(cut_off);
        let mut method = options.method;
        let word = obstacle.map(Err).unwrap_or_else(|| {
            if method != SyncMethod::Tree
                && let Some(word) = pairs.merge(&from, method == SyncMethod::Cycle, target)
            {
                return Ok(word);
            }
            method = SyncMethod::Tree;
            let nodes = options.max_nodes.unwrap_or(TREE_NODES.min(TREE_BYTES / 8 / self.states.len().div_ceil(64)));
            match tree::search(self, &from, target, nodes) {
                SearchResult::Found(word) => Ok(word),
                SearchResult::Exhausted => Err(Obstacle::Exhausted { target: target.map(name) }),
                SearchResult::Stopped => {
                    Err(Obstacle::Limit { nodes, greedy: pairs.merge(&from, false, target).map(|word| word.len()) })
                }
            }
        });
        Ok(Synchronization { trace: word.map(|word| SyncTrace::new(self, &from, &word)), method, machine: self, from })
    }
}

impl Synchronization<'_> {
    /// How many states were possible at first.
    pub fn uncertainty(&self) -> usize {
        self.from.len()
    }

    /// The first levels of the tree, with the trace's branch marked.
    pub fn picture(&self) -> Picture {
        tree::draw(self.machine, &self.from, self.trace.as_ref().ok().map(SyncTrace::word).as_deref())
    }

    /// A JSON document that ends in a line break. `exists` is null if a limit was reached.
    pub fn json(&self) -> String {
        let method = match self.method {
            SyncMethod::Tree => "tree",
            SyncMethod::Greedy => "greedy",
            SyncMethod::Cycle => "cycle",
        };
        let rest = match &self.trace {
            Ok(trace) => {
                let inputs: Vec<_> = trace.inputs().map(|input| format!("\n    {}", input.json())).collect();
                format!("true,\n  \"target\": {},\n  \"inputs\": [{}\n  ]", quoted(trace.target()), inputs.join(","))
            }
            Err(obstacle) => {
                let exists = if matches!(obstacle, Obstacle::Limit { .. }) { "null" } else { "false" };
                let pair = match obstacle {
                    Obstacle::NeverMerged(a, b) => format!(",\n  \"never_merged\": [{}, {}]", quoted(a), quoted(b)),
                    _ => String::new(),
                };
                let reason = quoted(&obstacle.to_string());
                format!("{exists},\n  \"target\": null,\n  \"inputs\": [],\n  \"reason\": {reason}{pair}")
            }
        };
        format!("{{\n  \"format\": 1,\n  \"method\": \"{method}\",\n  \"exists\": {rest}\n}}\n")
    }
}
