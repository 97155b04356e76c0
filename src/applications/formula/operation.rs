//! The operations of a formula, each with its first and second derivatives.

use std::f64::consts::{LN_2, LN_10};

/// A function's name, and `x -> [f(x), f'(x), f''(x)]`.
pub(super) type Function = (&'static str, fn(f64) -> [f64; 3]);

/// `log` is the natural logarithm.
pub(super) const FUNCTIONS: [Function; 18] = [
    ("sqrt", |x| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / (x * x.sqrt())]),
    ("exp", |x| [x.exp(); 3]),
    ("ln", |x| [x.ln(), 1.0 / x, -1.0 / (x * x)]),
    ("log", |x| [x.ln(), 1.0 / x, -1.0 / (x * x)]),
    ("log2", |x| [x.log2(), 1.0 / (x * LN_2), -1.0 / (x * x * LN_2)]),
    ("log10", |x| [x.log10(), 1.0 / (x * LN_10), -1.0 / (x * x * LN_10)]),
    ("sin", |x| [x.sin(), x.cos(), -x.sin()]),
    ("cos", |x| [x.cos(), -x.sin(), -x.cos()]),
    ("tan", |x| [x.tan(), x.cos().powi(-2), 2.0 * x.tan() * x.cos().powi(-2)]),
    ("asin", |x| [x.asin(), (1.0 - x * x).powf(-0.5), x * (1.0 - x * x).powf(-1.5)]),
    ("acos", |x| [x.acos(), -(1.0 - x * x).powf(-0.5), -x * (1.0 - x * x).powf(-1.5)]),
    ("atan", |x| [x.atan(), 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x).powi(2)]),
    ("sinh", |x| [x.sinh(), x.cosh(), x.sinh()]),
    ("cosh", |x| [x.cosh(), x.sinh(), x.cosh()]),
    ("tanh", |x| [x.tanh(), x.cosh().powi(-2), -2.0 * x.tanh() * x.cosh().powi(-2)]),
    ("asinh", |x| [x.asinh(), 1.0 / x.hypot(1.0), -x / x.hypot(1.0).powi(3)]),
    ("acosh", |x| [x.acosh(), (x * x - 1.0).powf(-0.5), -x * (x * x - 1.0).powf(-1.5)]),
    ("atanh", |x| [x.atanh(), 1.0 / (1.0 - x * x), 2.0 * x / (1.0 - x * x).powi(2)]),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Constant(f64),
    Variable(usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    /// With an exponent that varies.
    Power,
    FixedPower(f64),
    Negate,
    /// By its place in [`FUNCTIONS`].
    Call(usize),
}

/// An operation on earlier nodes of a formula. One of a single operand names it twice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Node {
    pub(super) operation: Operation,
    pub(super) operands: [usize; 2],
}

/// An operation's value at `(a, b)`, and its derivatives there.
#[derive(Debug, Clone, Copy)]
pub(super) struct Derivatives {
    pub(super) value: f64,
    /// By `a` and by `b`.
    pub(super) first: [f64; 2],
    /// By `aa`, `ab` and `bb`.
    pub(super) second: [f64; 3],
}

impl Operation {
    /// A variable takes its value from `x`.
    pub(super) fn at(self, a: f64, b: f64, x: &[f64]) -> Derivatives {
        let unary = |[value, first, second]: [f64; 3]| (value, [first, 0.0], [second, 0.0, 0.0]);
        let (value, first, second) = match self {
            Self::Constant(value) => unary([value, 0.0, 0.0]),
            Self::Variable(j) => unary([x[j], 0.0, 0.0]),
            Self::Add => (a + b, [1.0, 1.0], [0.0; 3]),
            Self::Subtract => (a - b, [1.0, -1.0], [0.0; 3]),
            Self::Multiply => (a * b, [b, a], [0.0, 1.0, 0.0]),
            Self::Divide => {
                let (ratio, inverse) = (a / b, 1.0 / b);
                let by_b = -ratio * inverse;
                (ratio, [inverse, by_b], [0.0, -inverse * inverse, -2.0 * by_b * inverse])
            }
            Self::Power => {
                let ([value, by_a, by_aa], log) = (power(a, b), a.ln());
                let by_ab = value / a * (1.0 + b * log);
                (value, [by_a, value * log], [by_aa, by_ab, value * log * log])
            }
            Self::FixedPower(exponent) => unary(power(a, exponent)),
            Self::Negate => unary([-a, -1.0, 0.0]),
            Self::Call(function) => unary(FUNCTIONS[function].1(a)),
        };
        Derivatives { value, first, second }
    }
}

fn power(base: f64, exponent: f64) -> [f64; 3] {
    if exponent == 2.0 {
        return [base * base, 2.0 * base, 2.0];
    }
    let term = |factor: f64, less: f64| product(factor, base.powf(exponent - less));
    [base.powf(exponent), term(exponent, 1.0), term(exponent * (exponent - 1.0), 2.0)]
}

/// `factor * other`, where a factor of 0 cancels an infinite derivative.
pub(super) fn product(factor: f64, other: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * other }
}
