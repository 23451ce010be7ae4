//! The FNV-1a hash. Random streams and fingerprints depend on it, so it must never change.

pub(crate) const EMPTY_HASH: u64 = 0xcbf2_9ce4_8422_2325;

/// Extends the hash `so_far` with `text` and a terminator.
pub(crate) fn hash(so_far: u64, text: &str) -> u64 {
    text.bytes().chain([0xff]).fold(so_far, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
