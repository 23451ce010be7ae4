//! Assertion files, loaded and checked.

mod assertions;
mod expand;
mod files;
mod options;
mod precedence;
mod scope;
mod sharding;
mod vocabulary;
mod wording;

pub use assertions::{Assertion, Spec, SpecError};
pub use files::Importer;
pub use options::SpecOptions;
pub use vocabulary::{Domain, Vocabulary};
