//! The two floating-point types that kernels are written for.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Sub};

/// `f32` where numbers only shape a step, `f64` where they decide the answer.
pub(crate) trait Real:
    faer::traits::RealField
    + bytemuck::Pod
    + Default
    + Send
    + Sync
    + Sum
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + AddAssign
{
    /// The distance from 1 to the next number.
    const PRECISION: f64;

    /// How the entries of a column are stored. Sweeps are bound by memory traffic, so single
    /// precision halves it again.
    type Code: bytemuck::Pod + Default + Send + Sync;

    /// The largest magnitude of a code.
    const LARGEST_CODE: f64;

    fn encode(value: f64) -> Self::Code;

    fn decode(code: Self::Code) -> Self;

    /// The codes as integers, if that is what they are.
    fn integers(codes: &[Self::Code]) -> Option<&[i16]>;

    fn narrow(value: f64) -> Self;

    fn widen(self) -> f64;
}

/// The integer nearest to a small `value`, in the low bits. Unlike a cast, this vectorises.
#[inline(always)]
pub(super) fn rounded(value: f64) -> u64 {
    (value + (3_u64 << 51) as f64).to_bits()
}

impl Real for f32 {
    const PRECISION: f64 = f32::EPSILON as f64;

    type Code = i16;

    const LARGEST_CODE: f64 = i16::MAX as f64;

    #[inline(always)]
    fn encode(value: f64) -> i16 {
        rounded(value) as i16
    }

    #[inline(always)]
    fn decode(code: i16) -> Self {
        code.into()
    }

    fn integers(codes: &[i16]) -> Option<&[i16]> {
        Some(codes)
    }

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    const PRECISION: f64 = f64::EPSILON;

    type Code = f64;

    const LARGEST_CODE: f64 = 1.0;

    #[inline(always)]
    fn encode(value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn decode(code: f64) -> Self {
        code
    }

    fn integers(_: &[f64]) -> Option<&[i16]> {
        None
    }

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}
