//! fedmon's results, written out.
//!
//! A [`Report`] is what a command found. It is stored as JSON, and every other form is made from it.
//!
//! Text from traces and assertions stays text in every output: each format escapes
//! what it would otherwise act on. Terminal text has colour codes; write it through
//! `anstream`, which drops them where they are not wanted.
//!
//! Whatever takes a type of `fedmon-devs` is behind the default feature `devs`.

mod chart;
mod diagnostics;
pub mod explain;
pub mod live;
mod markup;
#[cfg(feature = "devs")]
mod picture;
mod render;
mod result;
mod terminal;
mod trace;

pub use chart::{Chart, ChartBuilder, ChartOptions};
pub use diagnostics::{diagnostics, lint_summary};
#[cfg(feature = "devs")]
pub use picture::picture;
pub use render::{Comparison, notice, steps};
pub use result::{Conclusion, Links, Report, ReportError, Runs, Tally, runs_for, violation_json};
pub use terminal::printable;
pub use trace::TraceWriter;
