//! fedmon as a library: judge a run against temporal-logic assertions, and get a report.
//!
//! A [`Pipeline`] joins any [`Source`]s to the monitor, and if you wish to a followed model, a recorded trace,
//! a journal and the live page. This is `fedmon check`:
//!
//! ```
//! use fedmon::{Conclusion, Loader, Pipeline, ReadOptions, TraceSource};
//!
//! let spec = Loader::new().spec("tests/data/v1/spec.tl")?;
//! let trace = TraceSource::new("tests/data/v1/trace.jsonl", &ReadOptions::default(), spec.names());
//! let report = Pipeline::new(&spec, [trace]).run()?;
//! print!("{}", report.text());
//! assert_eq!(report.conclusion(), Conclusion::Violated);
//! # Ok::<(), fedmon::Error>(())
//! ```
//!
//! This is `fedmon observe`, with a journal and the live page:
//!
//! ```no_run
//! use fedmon::observer::live::Options;
//! use fedmon::{GrpcSource, LivePage, Loader, Pipeline};
//!
//! let spec = Loader::new().spec("rules.tl")?;
//! let mut options = Options::default();
//! options.expect = vec!["Radar".into(), "Battery".into()];
//! let federation = GrpcSource::bind("127.0.0.1:7411", options, spec.names())?;
//! let page = LivePage::bind("127.0.0.1:8080")?;
//! let report = Pipeline::new(&spec, [federation]).journal("run.journal")?.page(&page).run()?;
//! std::fs::write("result.json", report.json())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! And this is `fedmon run`:
//!
//! ```
//! use fedmon::{Conclusion, Loader, ModelOptions, Pipeline, RunOptions, Simulation};
//!
//! let mut loader = Loader::new();
//! let model = loader.model("specs/tmd/tmd.devs", &ModelOptions::default())?;
//! let spec = loader.spec("specs/tmd/timed.tl")?;
//! let simulation = Simulation::new(&model, &RunOptions::default(), &spec)?;
//! let report = Pipeline::simulate(&spec, simulation).run()?;
//! assert_eq!(report.conclusion(), Conclusion::Holds);
//! # Ok::<(), fedmon::Error>(())
//! ```
//!
//! The library prints nothing. It logs through `tracing`. Deeply nested formulas are walked by recursion,
//! so the `fedmon` command runs it on a thread with a large stack.

mod command;
mod conformance;
mod error;
mod inspection;
mod loading;
mod memory;
mod output;
mod pipeline;
mod replications;
mod send;
mod simulation;
mod text;

pub use fedmon_acceptor::{self as acceptor, Interrupt, Names, Notice, Spec, Stamp, Step, Time, Value};
pub use fedmon_devs::{self as devs, Model, ModelOptions, RunOptions};
pub use fedmon_observer::dis::DisSource;
pub use fedmon_observer::helics::HelicsSource;
pub use fedmon_observer::hla::HlaSource;
pub use fedmon_observer::live::GrpcSource;
pub use fedmon_observer::trace::{ReadOptions, TraceSource};
pub use fedmon_observer::{self as observer, Findings, Output, Source, Status};
pub use fedmon_report::live::LivePage;
pub use fedmon_report::{self as report, Conclusion, Report};

pub use crate::conformance::Conformance;
pub use crate::error::Error;
pub use crate::inspection::Inspection;
pub use crate::loading::Loader;
pub use crate::memory::fit_in_memory;
pub use crate::output::{AtomicFile, OutputPath};
pub use crate::pipeline::{Pipeline, Progress};
pub use crate::replications::{Replications, Variant};
pub use crate::send::send;
pub use crate::simulation::{RealTime, Simulation};
pub use crate::text::read_text;

/// For the `fedmon` program and the Python package. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::command::{command, embedding};
    pub use crate::memory::stack_bytes;
}

/// The example of a source in the manual is run as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/architecture.md")]
struct Architecture;
