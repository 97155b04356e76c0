//! A formula as a list of operations, differentiated exactly in reverse mode.

use super::notation::{Variables, parse};
use super::operation::{Derivatives, Node, Operation, product};
use super::shape::Shape;
use crate::network::problem::Smooth;
use crate::network::problem::consensus::MOST_DENSE;
use crate::network::problem::spectrum::Spectrum;

/// A differentiable formula in ordinary notation, such as `log(1 + x^2) - y`.
pub struct Expression {
    /// Operands come before their operation, and the whole formula is last.
    nodes: Vec<Node>,
    /// The entries of `x` that the formula reads.
    variables: Vec<usize>,
    shape: Shape,
}

impl Expression {
    /// Reads `text`.
    ///
    /// # Errors
    /// What is wrong with `text`, as words that follow it in a sentence.
    pub fn parse(text: &str, variables: &Variables) -> Result<Self, String> {
        let nodes = parse(text, variables)?;
        let mut variables: Vec<usize> = leaves(&nodes).map(|(_, j)| j).collect();
        variables.sort_unstable();
        variables.dedup();
        Ok(Self { shape: Shape::of(&nodes), nodes, variables })
    }

    /// Every node's value and derivatives by its operands, and its adjoint: the derivative of the
    /// formula by it.
    fn sweep(&self, x: &[f64]) -> (Vec<Derivatives>, Vec<f64>) {
        let mut at: Vec<Derivatives> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let [a, b] = node.operands.map(|k| at.get(k).map_or(0.0, |operand| operand.value));
            at.push(node.operation.at(a, b, x));
        }
        let mut adjoints = vec![0.0; at.len()];
        adjoints[at.len() - 1] = 1.0;
        for (k, node) in self.nodes.iter().enumerate().rev() {
            for (operand, slope) in node.operands.into_iter().zip(at[k].first) {
                adjoints[operand] += product(adjoints[k], slope);
            }
        }
        (at, adjoints)
    }

    /// How the adjoints change when each node's value changes by `own(node)` beside what its
    /// operands pass on. `view` is the identity for a derivative, and `abs` for an error bound.
    /// Returns the change of the formula too.
    fn perturb(
        &self,
        (at, adjoints): &(Vec<Derivatives>, Vec<f64>),
        own: impl Fn(usize) -> f64,
        view: impl Fn(f64) -> f64,
    ) -> (f64, Vec<f64>) {
        let mut values = vec![0.0; at.len()];
        for (k, node) in self.nodes.iter().enumerate() {
            let passed =
                |side: usize| product(values[node.operands[side]], view(at[k].first[side]));
            values[k] = own(k) + passed(0) + passed(1);
        }
        let mut changes = vec![0.0; at.len()];
        for (k, node) in self.nodes.iter().enumerate().rev() {
            let [a, b] = node.operands.map(|operand| values[operand]);
            for (side, operand) in node.operands.into_iter().enumerate() {
                let [by_a, by_b] = [side, side + 1].map(|entry| view(at[k].second[entry]));
                changes[operand] += product(changes[k], view(at[k].first[side]))
                    + product(view(adjoints[k]), product(a, by_a) + product(b, by_b));
            }
        }
        (values[at.len() - 1], changes)
    }

    /// Passes to `add` the terms of the Hessian times a `direction`, each with its variable.
    fn differentiate(
        &self,
        sweep: &(Vec<Derivatives>, Vec<f64>),
        direction: impl Fn(usize) -> f64,
        mut add: impl FnMut(usize, f64),
    ) {
        let moves = |k: usize| match self.nodes[k].operation {
            Operation::Variable(j) => direction(j),
            _ => 0.0,
        };
        let changes = self.perturb(sweep, moves, |slope| slope).1;
        leaves(&self.nodes)
            .filter(|&(k, _)| changes[k].is_finite())
            .for_each(|(k, j)| add(j, changes[k]));
    }
}

/// The nodes that read a variable, each with that variable.
fn leaves(nodes: &[Node]) -> impl Iterator<Item = (usize, usize)> {
    nodes.iter().enumerate().filter_map(|(k, node)| match node.operation {
        Operation::Variable(j) => Some((k, j)),
        _ => None,
    })
}

impl Smooth for Expression {
    fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (at, adjoints) = self.sweep(x);
        gradient.fill(0.0);
        leaves(&self.nodes).for_each(|(k, j)| gradient[j] += adjoints[k]);
        at[at.len() - 1].value
    }

    fn curvature_bound(&self) -> Option<f64> {
        (self.shape.degree <= 1).then_some(0.0)
    }

    fn is_quadratic(&self) -> bool {
        self.shape.degree <= 2
    }

    fn is_convex(&self, sign: f64, size: usize) -> bool {
        let count = self.variables.len();
        let is_semidefinite = || {
            let (sweep, mut hessian) = (self.sweep(&vec![0.0; size]), vec![0.0; count * count]);
            let place = |j: usize| self.variables.partition_point(|&other| other < j);
            for (column, &j) in hessian.chunks_mut(count).zip(&self.variables) {
                self.differentiate(
                    &sweep,
                    |other| f64::from(other == j),
                    |row, it| column[place(row)] += sign * it,
                );
            }
            Spectrum::new(&hessian, &vec![0.0; count]).is_some_and(|it| it.values[0] >= -1e-14)
        };
        (if sign > 0.0 { self.shape.convex } else { self.shape.concave })
            || self.shape.degree == 2 && count <= MOST_DENSE && is_semidefinite()
    }

    fn variables(&self) -> Option<&[usize]> {
        Some(&self.variables)
    }

    fn add_hessian(&self, x: &[f64], weight: f64, hessian: &mut [f64]) {
        if self.is_affine() {
            return;
        }
        let sweep = self.sweep(x);
        for &column in &self.variables {
            let add = |row: usize, entry: f64| hessian[column * x.len() + row] += weight * entry;
            self.differentiate(&sweep, |j| f64::from(j == column), add);
        }
    }

    fn add_hessian_product(&self, x: &[f64], direction: &[f64], weight: f64, out: &mut [f64]) {
        if !self.is_affine() {
            self.differentiate(&self.sweep(x), |j| direction[j], |j, term| out[j] += weight * term);
        }
    }

    /// A running error analysis, to first order: each operation rounds its result.
    fn rounding(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let sweep = self.sweep(x);
        let finite = |error: f64| if error.is_finite() { error } else { 0.0 };
        let rounded = |k: usize| match self.nodes[k].operation {
            Operation::Constant(_) | Operation::Variable(_) | Operation::Negate => 0.0,
            _ => f64::EPSILON * sweep.0[k].value.abs(),
        };
        let (error, changes) = self.perturb(&sweep, rounded, f64::abs);
        gradient.fill(0.0);
        for (k, j) in leaves(&self.nodes) {
            gradient[j] += finite(changes[k] + f64::EPSILON * sweep.1[k].abs());
        }
        finite(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::applications::formula::operation::FUNCTIONS;

    fn parse(text: &str) -> Result<Expression, String> {
        Expression::parse(text, &Variables::new(&["x".into(), "e".into(), "expo".into()])?)
    }

    fn assert_hessian(formula: &Expression, point: [f64; 3], text: &str) {
        let mut hessian = [0.0; 9];
        formula.add_hessian(&point, 2.0, &mut hessian);
        let (direction, mut product) = ([0.3, -1.0, 2.0], [0.0; 3]);
        formula.add_hessian_product(&point, &direction, 2.0, &mut product);
        for (row, product) in hessian.chunks(3).zip(product) {
            assert!(
                (crate::linalg::kernels::dot(row, &direction) - product).abs() < 1e-9,
                "{text}"
            );
        }
        for (k, entry) in hessian.iter().enumerate() {
            let slope = |step: f64| {
                let (mut point, mut gradient) = (point, [0.0; 3]);
                point[k / 3] += step;
                formula.evaluate(&point, &mut gradient);
                gradient[k % 3]
            };
            assert!((entry - (slope(1e-6) - slope(-1e-6)) / 1e-6).abs() < 1e-5, "{text}");
        }
    }

    #[test]
    fn values_and_gradients_follow_ordinary_notation() {
        type Formula = fn(f64, f64, f64) -> f64;
        let cases: [(&str, Formula); 10] = [
            ("-x^2 + 1e-2*e - 2.5E1", |x, y, _| -x * x + 0.01 * y - 25.0),
            ("e - -x**2 * -expo", |x, y, z| y - x * x * z),
            ("x / -e^2 / expo * 3", |x, y, z| x / -(y * y) / z * 3.0),
            ("x - e + expo - 1 - x*e/2*3", |x, y, z| x - y + z - 1.0 - x * y * 1.5),
            ("2^-x * e^-2", |x, y, _| (-x).exp2() / (y * y)),
            ("exp(-(x - e)^2) * sin(pi*expo)^2", |x, y, z| {
                (-(x - y).powi(2)).exp() * (std::f64::consts::PI * z).sin().powi(2)
            }),
            ("log(1 + x^2) - sqrt(expo) + x^3", |x, _, z| (x * x).ln_1p() - z.sqrt() + x.powi(3)),
            ("x^(1+1) + x^-1 + expo^e", |x, y, z| x * x + 1.0 / x + z.powf(y)),
            ("2 - 3*x/4*2 + 1 - e - 5", |x, y, _| -2.0 - 1.5 * x - y),
            ("+7", |_, _, _| 7.0),
        ];
        let point = [-0.7, 1.3, 0.4];
        for (text, formula) in cases {
            let mut gradient = [9.0; 3];
            let value = parse(text).unwrap().evaluate(&point, &mut gradient);
            let at = |j: usize, step: f64| {
                let mut point = point;
                point[j] += step;
                formula(point[0], point[1], point[2])
            };
            assert!((value - at(0, 0.0)).abs() < 1e-12, "{text}");
            for (j, slope) in gradient.iter().enumerate() {
                assert!((slope - (at(j, 1e-6) - at(j, -1e-6)) / 2e-6).abs() < 1e-6, "{text}");
            }
            assert_hessian(&parse(text).unwrap(), point, text);
        }
    }

    #[test]
    fn every_function_has_its_derivative() {
        for (name, _) in FUNCTIONS {
            let formula = parse(&format!("{name}(x / 2)")).unwrap();
            let (x, mut gradient) = (if name == "acosh" { 3.0 } else { 0.8 }, [0.0; 3]);
            let mut at = |x: f64| formula.evaluate(&[x, 0.0, 0.0], &mut gradient);
            let slope = (at(x + 1e-7) - at(x - 1e-7)) / 2e-7;
            assert!((gradient[0] - slope).abs() < 1e-5, "{name}");
            assert_hessian(&formula, [x, 0.0, 0.0], name);
        }
    }

    #[test]
    fn a_long_sum_is_no_trouble() {
        let terms: Vec<String> = (1..=100_000).map(|k| format!("(x - {k})^2")).collect();
        let mut gradient = [0.0; 3];
        let value = parse(&terms.join(" + ")).unwrap().evaluate(&[0.0; 3], &mut gradient);
        assert_eq!((value, gradient[0]), (1e5 * 100_001.0 * 200_001.0 / 6.0, -1e5 * 100_001.0));
    }

    #[test]
    fn affine_formulas_are_recognised() {
        for (text, affine) in [("3*(x - e)/2 - -expo", true), ("0", true), ("x*e", false)] {
            assert_eq!(parse(text).unwrap().is_affine(), affine, "{text}");
        }
    }

    #[test]
    fn only_convex_formulas_are_proved_convex() {
        for (text, convex) in [
            ("sqrt((x - 1)^2 + 3*e^2 + 1) - expo", true),
            ("exp(x^2) - 2*log(e + 1) + expo^1.5", true),
            ("x*x + x*e + 1e-9*e*e*1e9", true),
            ("x*x + 3*x*e + e*e", false),
            ("1/(1 + exp(50 - x))", false),
            ("x^3", false),
            ("x^-2", false),
            ("sqrt(x^2 - 1)", false),
            ("x^2/-2", false),
        ] {
            assert_eq!(parse(text).unwrap().is_convex(1.0, 3), convex, "{text}");
        }
    }

    #[test]
    fn the_rounding_bound_covers_a_cancellation() {
        let formula = parse("(x + 1e8)^2 - 1e16 - 2e8*x").unwrap();
        let (point, mut gradient, mut errors) = ([0.3, 0.0, 0.0], [0.0; 3], [0.0; 3]);
        let value = formula.evaluate(&point, &mut gradient);
        let error = formula.rounding(&point, &mut errors);
        assert!((value - 0.09).abs() <= error && error < 20.0);
        assert!((gradient[0] - 0.6).abs() <= errors[0] && errors[0] < 1e-6);
    }

    #[test]
    fn mistakes_are_named() {
        for (text, complaint) in [
            ("x + y", "`y`"),
            ("2x", "`*`"),
            ("abs(x)", "differentiable"),
            ("x^2^3", "power of a power"),
            ("(x + 1", "open"),
            ("x + ", "at its end"),
            ("", "at its end"),
            ("x * / 2", "before `/`"),
            ("x % 2", "stray `%`"),
            ("1.2.3", "stray"),
            ("(x - 1 .5)^2", "before `.5`"),
            ("x)", "not open"),
        ] {
            let error = parse(text).err().unwrap();
            assert!(error.contains(complaint), "{text}: {error}");
        }
    }
}
