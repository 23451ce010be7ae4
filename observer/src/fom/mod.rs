//! HLA object models in the XML of IEEE 1516, and values decoded by them.
//!
//! ```
//! use fedmon_observer::fom::Fom;
//!
//! let fom = Fom::load([("empty.xml", "<objectModel/>")])?;
//! assert_eq!(fom.decode("HLAASCIIstring", b"\0\0\0\x02hi")?, [("".into(), "hi".into())]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod datatypes;
mod decode;
pub(crate) mod derived;
mod mim;
mod modules;
pub(crate) mod naming;
mod xml;

use std::collections::BTreeMap;

use fedmon_acceptor::Value;

use self::datatypes::Datatypes;
pub use self::naming::Class;

/// What is wrong with an object model or with a value, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct FomError(String);

/// By their full names, each with its own attributes or parameters and their datatypes.
type Classes = BTreeMap<String, Vec<(String, String)>>;

/// The modules of a federation's object model, merged.
#[derive(Clone, Debug)]
pub struct Fom {
    pub(crate) objects: Classes,
    pub(crate) interactions: Classes,
    pub(crate) types: Datatypes,
    /// It is one that fedmon wrote for a DEVS model, whose time stamps hold a superdense time.
    pub(crate) superdense: bool,
}

impl Fom {
    /// Takes each module's name and text, in any order. It fails if a datatype is missing, or two modules disagree on one.
    pub fn load<'a>(modules: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, FomError> {
        match modules::merge(modules).map_err(FomError)? {
            (fom, None) => Ok(fom),
            (_, Some(misfit)) => Err(FomError(misfit)),
        }
    }

    /// Like [`load`](Self::load), but any fault in a datatype is left for [`check`](Self::check) to find,
    /// if an assertion needs that datatype.
    pub fn load_leniently<'a>(modules: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Self, FomError> {
        modules::merge(modules).map(|(fom, _)| fom).map_err(FomError)
    }

    /// The names of all datatypes, the standard ones included.
    pub fn datatypes(&self) -> impl Iterator<Item = &str> {
        self.types.numbers.keys().map(String::as_str)
    }

    /// The parts of a value, each with its path within the value, such as `.Location.X` or `[2]`.
    pub fn decode(&self, datatype: &str, bytes: &[u8]) -> Result<Vec<(String, Value)>, FomError> {
        let number =
            self.types.numbers.get(datatype).ok_or_else(|| FomError(format!("there is no datatype `{datatype}`")))?;
        let mut parts = Vec::new();
        let decoded =
            self.types.decode(*number, bytes, &mut String::new(), &mut |path, value| parts.push((path.into(), value)));
        decoded.map(|()| parts).map_err(FomError)
    }

    /// The attributes or parameters of a class, the inherited ones first, each with its datatype unless it has none.
    pub(crate) fn members<'a>(
        &'a self,
        classes: &'a Classes,
        class: &'a str,
    ) -> impl Iterator<Item = (&'a str, Option<usize>)> {
        let own = lineage(class).filter_map(|ancestor| classes.get(ancestor)).flatten();
        own.map(|(name, datatype)| (name.as_str(), self.types.numbers.get(datatype).copied()))
    }
}

/// From the root down to the class itself.
pub(crate) fn lineage(class: &str) -> impl Iterator<Item = &str> {
    class.match_indices('.').map(|(end, _)| &class[..end]).chain([class])
}
