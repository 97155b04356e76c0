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

    fn narrow(value: f64) -> Self;

    fn widen(self) -> f64;
}

impl Real for f32 {
    const PRECISION: f64 = f32::EPSILON as f64;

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

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}
