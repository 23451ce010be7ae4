//! fedmon's acceptor: temporal-logic assertions in, steps in, verdicts out.
//!
//! ```
//! use fedmon_acceptor::{Monitor, Spec, Stamp, Step, Verdict};
//!
//! let spec = Spec::parse("assert answered: always (request -> eventually[0, 5] reply)")?;
//! let mut monitor = Monitor::new(&spec);
//!
//! let mut step = Step::new(Stamp::new(10.into(), 0));
//! step.emit(spec.names().intern("request"), []);
//! monitor.step(&step)?;
//! assert_eq!(monitor.outcome().assertions[0].verdict, Verdict::Pending);
//!
//! monitor.promise(16.into());
//! assert_eq!(monitor.outcome().assertions[0].verdict, Verdict::Violated);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The crate does no I/O. Each module uses only those above it:
//!
//! | module | job |
//! |---|---|
//! | `run` | times, values, names and steps; cancellation |
//! | `syntax` | `.tl` text to a syntax tree; the lexer, which `.devs` shares |
//! | `formula` | formulas as written, and how they print |
//! | `logic` | a hash-consed DAG in negation normal form; range restriction |
//! | `spec` | imports and definitions; a file's assertions |
//! | `automaton` | the tableau, the emptiness check, formula progression and the lazy DFA |
//! | `eval` | atoms, inner quantifiers and past operators at one step; the store of instances and aggregates |
//! | `instances` | parametric trace slicing: monitor instances by configuration, binding and deadline |
//! | `sliding` | nested time windows, for all triggers at once |
//! | `dense` | dense time for one binding: where a formula is certain, and its margins |
//! | `explain`, `scene` | an automaton built in full; the steps around a violation |
//! | `monitor`, `lint` | verdicts on a run; sanity checks before one |
//! | `proof` | assertions as automata for model checking |

mod automaton;
mod dense;
mod eval;
pub mod explain;
mod formula;
mod instances;
mod lint;
mod logic;
mod monitor;
mod proof;
mod run;
mod scene;
mod sliding;
mod spec;
mod syntax;

pub use lint::{lint, lint_before_run};
pub use monitor::{
    Binding, Cost, Curve, Judgement, Monitor, Notice, Options, OutOfOrder, Outcome, Pending, Period, Robustness, Sight,
    Stretch, Verdict, Violation,
};
pub use run::{Decimal, DecimalError, Event, Field, Interrupt, Moment, Name, Names, Stamp, Step, Time, Unseen, Value};
pub use scene::{Scene, Shot, Track, TrackPoint};
pub use spec::{Assertion, Domain, Importer, Spec, SpecError, SpecOptions, Vocabulary};
pub use syntax::{Diagnostic, Severity, Source};

/// What fedmon's other crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::automaton::TooLarge;
    pub use crate::eval::joined_key;
    pub use crate::formula::spelled;
    pub use crate::monitor::warning_about;
    pub use crate::proof::{Acceptor, Claim, Claims, Evaluator, Instance, Reads, Spelling};
    pub use crate::run::motion::{Motion, Vector, distance, length};
    pub use crate::run::{Arithmetic, Batch, MESSAGE, StepRef};
    pub use crate::syntax::Span;
    pub use crate::syntax::lexer::{Dialect, Token, TokenKind, tokenize};
    pub use crate::syntax::words::{near_miss, nearest};
}
