//! Assertion files, loaded and checked.

mod assertions;
mod expand;
mod files;
mod precedence;
mod scope;
mod vocabulary;
mod wording;

pub use assertions::{Assertion, Spec, SpecError, SpecOptions};
pub use files::Importer;
pub use vocabulary::{Domain, Vocabulary};
