//! The pseudorandom number generator. Each component has its own stream.
//!
//! A stored seed must give the same run in every release and on every platform. So the
//! generator is fixed here (SplitMix64), and the logarithms are those of `libm`.

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rng(u64);

impl Rng {
    /// `path_hash` is the hash of the component's path.
    pub(crate) fn new(seed: u64, path_hash: u64) -> Self {
        Self(Self(seed).next() ^ Self(path_hash).next())
    }

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// A uniform index below `count`. With fewer than two choices, the generator does not advance.
    #[inline]
    pub(crate) fn pick(&mut self, count: usize) -> usize {
        if count < 2 { 0 } else { ((u128::from(self.next()) * count as u128) >> 64) as usize }
    }

    /// Strictly between 0 and 1.
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.next() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// With a mean of 1.
    pub(crate) fn exponential(&mut self) -> f64 {
        -libm::log(self.uniform())
    }

    /// With a mean of 0 and a deviation of 1, by the Box-Muller transform.
    pub(crate) fn normal(&mut self) -> f64 {
        libm::sqrt(2.0 * self.exponential()) * libm::cos(std::f64::consts::TAU * self.uniform())
    }
}
