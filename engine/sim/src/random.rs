//! Random numbers that depend on what they are for, never on the order in which they are drawn.

/// Each use of the seed has its own stream, so that adding loss does not move the devices.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Program,
    Placement,
    Walk,
    Phase,
    Rate,
    Jitter,
    Loss,
    Delay,
    Burst,
    Field,
    Faults,
}

/// A point in a tree of independent random numbers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Stream(u64);

impl Stream {
    pub(crate) fn new(seed: u64, purpose: Purpose) -> Stream {
        Stream(0).at(seed).at(purpose as u64)
    }

    /// The branch for `key`: one step of SplitMix64.
    #[inline]
    pub(crate) fn at(self, key: u64) -> Stream {
        let mut bits = self.0.wrapping_add(key.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        Stream(bits ^ (bits >> 31))
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    /// Uniform in [0, 1).
    #[inline]
    pub(crate) fn unit(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Normal, with mean 0 and deviation 1: the method of Box and Muller.
    pub(crate) fn normal(self) -> f64 {
        (-2.0 * (1.0 - self.at(0).unit()).ln()).sqrt() * (std::f64::consts::TAU * self.at(1).unit()).cos()
    }

    /// Uniform in [low, high).
    #[inline]
    pub(crate) fn between(self, [low, high]: [f64; 2]) -> f64 {
        low + (high - low) * self.unit()
    }
}
