//! A component's own stream of random numbers.
//!
//! A stored seed must give the same run in every release and on every platform. So the
//! generator is fixed here (SplitMix64), and the logarithms are those of `libm`.

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chance(u64);

impl Chance {
    /// `place` is the [`hash`] of the component's path.
    pub(crate) fn new(seed: u64, place: u64) -> Self {
        Self(Self(seed).next() ^ Self(place).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// One of `count`. A choice of one uses nothing up.
    #[inline]
    pub(crate) fn pick(&mut self, count: usize) -> usize {
        if count < 2 { 0 } else { ((u128::from(self.next()) * count as u128) >> 64) as usize }
    }

    /// Strictly between 0 and 1.
    pub(crate) fn unit(&mut self) -> f64 {
        ((self.next() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// With a mean of 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        -libm::log(self.unit())
    }

    /// With a mean of 0 and a deviation of 1, by Box and Muller.
    pub(crate) fn normal(&mut self) -> f64 {
        libm::sqrt(2.0 * self.exponential()) * libm::cos(std::f64::consts::TAU * self.unit())
    }
}

pub(crate) const EMPTY_HASH: u64 = 0xcbf2_9ce4_8422_2325;

/// Goes on with an FNV-1a hash, and marks the end of the text.
pub(crate) fn hash(so_far: u64, text: &str) -> u64 {
    text.bytes().chain([0xff]).fold(so_far, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}
