//! The part of a variable's values that one of several observers judges.

use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    /// That of the variable.
    pub(crate) level: usize,
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl Share {
    pub(crate) fn has(&self, value: &Value) -> bool {
        value.stable_hash() % self.count as u64 == self.index as u64
    }
}

/// FNV-1a, with a last round of mixing for its low bits.
fn hash(bytes: &[u8]) -> u64 {
    let hash = bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash: u64, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32
}

impl Value {
    /// The same for equal values, in every process and on every machine.
    pub(crate) fn stable_hash(&self) -> u64 {
        match self {
            Self::Text(text) => hash(text.as_bytes()),
            Self::Bool(truth) => u64::from(*truth),
            // Adding zero makes -0 the same as 0.
            number => number.to_f64().filter(|own| !own.is_nan()).map_or(0, |own| hash(&(own + 0.0).to_le_bytes())),
        }
    }
}
