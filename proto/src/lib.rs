//! fedmon's gRPC protocol, generated from `fedmon/v1/observer.proto`.
//!
//! These types mirror the wire and gain fields as it does, so build them with
//! `..Default::default()`. Federates are easier to write with `fedmon-client`.

/// The largest message that either side accepts.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;

#[doc(hidden)]
pub mod raw;

pub mod v1 {
    tonic::include_proto!("fedmon.v1");

    /// The protocol's description, for gRPC reflection.
    pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

    const ONE: i128 = 1_000_000_000;
    const EXA: i128 = ONE * ONE;

    impl Decimal {
        /// The decimal that is `nanos` billionths, if the protocol can carry it.
        #[inline]
        pub fn from_nanos(nanos: i128) -> Option<Self> {
            if let Ok(nanos) = i64::try_from(nanos) {
                return Some(Self { whole: nanos / ONE as i64, nanos: (nanos % ONE as i64) as i32, exa: 0 });
            }
            let (whole, fraction) = (nanos / ONE, (nanos % ONE) as i32);
            match i64::try_from(whole) {
                Ok(whole) => Some(Self { whole, nanos: fraction, exa: 0 }),
                Err(_) if nanos.unsigned_abs() > (EXA * EXA) as u128 => None,
                Err(_) => Some(Self { whole: (whole % EXA) as i64, nanos: fraction, exa: (whole / EXA) as i32 }),
            }
        }

        /// This decimal in billionths.
        #[inline]
        pub fn to_nanos(self) -> i128 {
            (i128::from(self.exa) * EXA + i128::from(self.whole)) * ONE + i128::from(self.nanos)
        }
    }

    #[test]
    fn decimals_survive_the_wire_over_their_whole_range() {
        for nanos in [0, -1, 12_500_000_000, i128::from(i64::MAX) + 1, -10i128.pow(28) - 7, 10i128.pow(36)] {
            assert_eq!(Decimal::from_nanos(nanos).map(Decimal::to_nanos), Some(nanos));
        }
        assert_eq!(Decimal::from_nanos(10i128.pow(36) + 1), None);
    }
}
