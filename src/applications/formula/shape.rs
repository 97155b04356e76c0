//! What the composition rules of convex analysis prove about a formula.

use super::operation::{FUNCTIONS, Node, Operation};

/// A degree that stands for every higher one, and for what is no polynomial.
const GENERAL: u8 = 3;

/// `convex` and `concave` hold on the formula's domain, which is then convex too.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub(super) degree: u8,
    pub(super) convex: bool,
    pub(super) concave: bool,
    /// It is a sum of squares of affine formulas, so its root is a norm.
    squares: bool,
}

impl Shape {
    const UNKNOWN: Self = Self { degree: GENERAL, convex: false, concave: false, squares: false };

    /// The shape of the last node.
    pub(super) fn of(nodes: &[Node]) -> Self {
        let mut shapes: Vec<Self> = Vec::with_capacity(nodes.len());
        for node in nodes {
            let [a, b] = node.operands.map(|k| shapes.get(k).copied().unwrap_or(Self::UNKNOWN));
            let constants = node.operands.map(|k| match nodes[k].operation {
                Operation::Constant(value) => Some(value),
                _ => None,
            });
            shapes.push(match (node.operation, constants) {
                (Operation::Constant(value), _) => {
                    Self { squares: value >= 0.0, ..Self::affine(0) }
                }
                (Operation::Variable(_), _) => Self::affine(1),
                (Operation::Add, _) => a.plus(b),
                (Operation::Subtract, _) => a.plus(b.times(-1.0)),
                (Operation::Negate, _) => a.times(-1.0),
                (Operation::Multiply, [Some(factor), _]) => b.times(factor),
                (Operation::Multiply | Operation::Divide, [_, Some(factor)]) => a.times(factor),
                (Operation::Multiply, _) => {
                    Self { degree: GENERAL.min(a.degree + b.degree), ..Self::UNKNOWN }
                }
                (Operation::FixedPower(exponent), _) => a.raised(exponent),
                (Operation::Call(function), _) => a.under(FUNCTIONS[function].0),
                (Operation::Divide | Operation::Power, _) => Self::UNKNOWN,
            });
        }
        shapes[nodes.len() - 1]
    }

    fn affine(degree: u8) -> Self {
        Self { degree, convex: true, concave: true, squares: false }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            degree: self.degree.max(other.degree),
            convex: self.convex && other.convex,
            concave: self.concave && other.concave,
            squares: self.squares && other.squares,
        }
    }

    fn times(self, factor: f64) -> Self {
        let flipped = Self { convex: self.concave, concave: self.convex, squares: false, ..self };
        if factor >= 0.0 { self } else { flipped }
    }

    fn raised(self, exponent: f64) -> Self {
        let (affine, whole) = (self.degree <= 1, exponent.fract() == 0.0);
        if exponent == 1.0 {
            self
        } else if exponent == 2.0 && affine {
            Self { degree: 2, convex: true, concave: false, squares: true }
        } else if exponent > 1.0 {
            // A fractional power is defined only where its base is not negative.
            let convex = self.squares || affine && (!whole || exponent % 2.0 == 0.0);
            Self { convex, ..Self::UNKNOWN }
        } else if exponent > 0.0 {
            Self { convex: self.squares && exponent >= 0.5, concave: self.concave, ..Self::UNKNOWN }
        } else {
            Self { convex: self.concave && !whole, ..Self::UNKNOWN }
        }
    }

    fn under(self, function: &str) -> Self {
        match function {
            "sqrt" => self.raised(0.5),
            "exp" => Self { convex: self.convex, ..Self::UNKNOWN },
            "cosh" => Self { convex: self.degree <= 1, ..Self::UNKNOWN },
            "ln" | "log" | "log2" | "log10" => Self { concave: self.concave, ..Self::UNKNOWN },
            _ => Self::UNKNOWN,
        }
    }
}
