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
//! | `run` | times, values, names and steps |
//! | `syntax` | `.tl` text to a tree; the lexer, which `.devs` shares |
//! | `formula` | formulas as written, and how they print |
//! | `logic` | shared nodes in negation normal form |
//! | `spec` | imports and definitions; a file's assertions |
//! | `automaton` | the decomposition into a grammar and an automaton |
//! | `present` | atoms and past operators at one step |
//! | `obligations` | open obligations, by state, binding and deadline |
//! | `explain`, `scene` | an automaton written out; the steps around a violation |
//! | `monitor`, `lint` | what users ask for |
//! | `proof` | assertions as automata for the explorer |

mod automaton;
pub mod explain;
mod formula;
mod lint;
mod logic;
mod monitor;
mod obligations;
mod present;
mod proof;
mod run;
mod scene;
mod spec;
mod syntax;

pub use lint::lint;
pub use monitor::{
    Binding, Judgement, Monitor, Notice, Options, OutOfOrder, Outcome, Pending, Sight, Verdict, Violation,
};
pub use run::{Decimal, DecimalError, Event, Field, Interrupt, Moment, Name, Names, Stamp, Step, Time, Value};
pub use scene::{Scene, Shot};
pub use spec::{Assertion, Domain, Importer, Spec, SpecError, SpecOptions, Vocabulary};
pub use syntax::{Diagnostic, Severity, Source};

/// What fedmon's other crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::automaton::TooLarge;
    pub use crate::proof::{Acceptor, Claim, Claims, Evaluator, Instance, Reads, Spelling};
    pub use crate::run::Arithmetic;
    pub use crate::syntax::Span;
    pub use crate::syntax::lexer::{Dialect, Token, TokenKind, tokenize};
    pub use crate::syntax::words::{near_miss, nearest};
}
