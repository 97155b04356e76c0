//! Nonconvex constraints and their convex upper models (Cannelli 2019, section 3.5).

use std::fmt;
use std::sync::Arc;

use super::projection::{multiplier, project_on_half_space};
use crate::linalg::kernels::{axpy, distance, dot, norm};

/// The margin of a moving ball's curvature over the measured one, without which a curvature that
/// grows along the step would fail the next test as well.
const CURVATURE_MARGIN: f64 = 1.25;

/// Returns its value at the first argument, and writes its gradient to the second.
type Function = Arc<dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync>;

/// A smooth, possibly nonconvex constraint `c(x) <= 0` on one block.
///
/// Each update stays inside a convex upper model of `c` that touches it at the block's current
/// value `y`, so every iterate is feasible. The constructor chooses the model. A function is
/// given as a closure `|x, gradient|` that fills in the gradient and returns the value.
#[derive(Clone)]
pub struct Constraint(ConstraintForm);

#[derive(Clone)]
enum ConstraintForm {
    Smooth { function: Function, lipschitz: f64 },
    Difference { convex: Function, subtracted: Function },
}

impl Constraint {
    /// `c` with a `lipschitz`-continuous gradient. The descent lemma gives the model
    /// `c(y) + c'(y)(x - y) + lipschitz |x - y|^2 / 2`.
    pub fn smooth(
        function: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
        lipschitz: f64,
    ) -> Self {
        Self(ConstraintForm::Smooth { function: Arc::new(function), lipschitz })
    }

    /// `c = p - q`, a difference of two convex functions. The model keeps `p` and linearises `q`:
    /// `p(x) - q(y) - q'(y)(x - y)`.
    pub fn difference(
        p: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
        q: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self(ConstraintForm::Difference { convex: Arc::new(p), subtracted: Arc::new(q) })
    }

    /// `c(x)` and its gradient.
    pub(crate) fn evaluate(&self, x: &[f64]) -> (f64, Vec<f64>) {
        match &self.0 {
            ConstraintForm::Smooth { function, .. } => call(function, x),
            ConstraintForm::Difference { convex, subtracted } => {
                let ((p, mut gradient), (q, slope)) = (call(convex, x), call(subtracted, x));
                axpy(-1.0, &slope, &mut gradient);
                (p - q, gradient)
            }
        }
    }

    pub(crate) fn defect(&self) -> Option<&'static str> {
        let is_invalid = |lipschitz: f64| !(lipschitz >= 0.0 && lipschitz.is_finite());
        matches!(self.0, ConstraintForm::Smooth { lipschitz, .. } if is_invalid(lipschitz))
            .then_some("a constraint needs a finite Lipschitz constant of at least 0")
    }

    /// The upper model that touches the constraint at `y`.
    pub(crate) fn model(&self, y: &[f64]) -> UpperModel<'_> {
        let (value, slope) = self.evaluate(y);
        // Points on the model's boundary must stay feasible after rounding.
        let margin = 8.0 * f64::EPSILON * sensitivity(&slope, y);
        let (curvature, convex) = match &self.0 {
            ConstraintForm::Smooth { lipschitz, .. } => (*lipschitz, None),
            ConstraintForm::Difference { convex, .. } => (0.0, Some((convex, call(convex, y)))),
        };
        UpperModel { base: y.to_vec(), value: value + margin, slope, curvature, convex }
    }

    /// The half-space `c(y) + c'(y)(x - y) <= 0`, with a value within rounding of 0 taken as 0.
    pub(super) fn tangent(&self, y: &[f64]) -> UpperModel<'_> {
        let (value, slope) = self.evaluate(y);
        let value =
            if value.abs() <= 64.0 * f64::EPSILON * sensitivity(&slope, y) { 0.0 } else { value };
        UpperModel { base: y.to_vec(), value, slope, curvature: 0.0, convex: None }
    }
}

/// `sum_j |c'_j y_j|`: the change of a constraint for a relative change of every coordinate.
fn sensitivity(slope: &[f64], y: &[f64]) -> f64 {
    slope.iter().zip(y).map(|(slope, y)| (slope * y).abs()).sum()
}

impl fmt::Debug for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            ConstraintForm::Smooth { lipschitz, .. } => {
                write!(f, "Constraint::smooth(.., {lipschitz})")
            }
            ConstraintForm::Difference { .. } => f.write_str("Constraint::difference(..)"),
        }
    }
}

fn call(function: &Function, x: &[f64]) -> (f64, Vec<f64>) {
    let mut gradient = vec![0.0; x.len()];
    (function(x, &mut gradient), gradient)
}

/// `value + slope' d + curvature |d|^2 / 2 <= 0` with `d = x - base`: a ball or a half-space.
///
/// That is the descent-lemma model itself. A difference-of-convex model has no closed-form
/// projection, so the ball stands for it near `base`, and follows the iterates of the block's
/// subproblem (the moving balls of Auslender, Shefi and Teboulle 2010).
pub(crate) struct UpperModel<'a> {
    base: Vec<f64>,
    value: f64,
    slope: Vec<f64>,
    curvature: f64,
    /// The convex part that the model keeps, with its value and gradient at `base`.
    convex: Option<(&'a Function, (f64, Vec<f64>))>,
}

impl UpperModel<'_> {
    pub(crate) fn project(&self, x: &mut [f64]) {
        let offsets = || x.iter().zip(&self.base).map(|(x, base)| x - base);
        let rise = offsets().zip(&self.slope).map(|(d, a)| d * (a + 0.5 * self.curvature * d));
        let excess = self.value + rise.sum::<f64>();
        // The ball's squared radius, times the squared curvature.
        let radius_term = dot(&self.slope, &self.slope) - 2.0 * self.curvature * self.value;
        if excess > 0.0 && radius_term > 0.0 {
            let root = radius_term.sqrt() * (radius_term + 2.0 * self.curvature * excess).sqrt();
            let multiplier = 2.0 * excess / (radius_term + root);
            for ((x, base), a) in x.iter_mut().zip(&self.base).zip(&self.slope) {
                *x = base + (*x - base - multiplier * a) / (1.0 + multiplier * self.curvature);
            }
        }
    }

    /// As [`Self::project`], in the metric `sum_j d_j^2 / steps_j`.
    pub(super) fn project_scaled(&self, steps: &[f64], x: &mut [f64]) {
        let Self { base, value, slope, curvature, .. } = self;
        let offset = |x: &[f64], mu: f64, j: usize| {
            (x[j] - base[j] - mu * steps[j] * slope[j]) / (1.0 + mu * steps[j] * curvature)
        };
        let excess = |mu: f64| {
            let offsets = (0..x.len()).map(|j| (offset(x, mu, j), slope[j]));
            value + offsets.map(|(d, a)| d * (a + 0.5 * curvature * d)).sum::<f64>()
        };
        if *curvature == 0.0 {
            project_on_half_space(slope, excess(0.0), steps, x);
        } else if excess(0.0) > 0.0 && dot(slope, slope) > 2.0 * curvature * value {
            let mu = multiplier(excess);
            (0..x.len()).for_each(|j| x[j] = base[j] + offset(x, mu, j));
        }
    }

    /// The curvature at which the ball is sure to bound the kept convex part from `base` to `x`.
    fn needed_curvature(&self, x: &[f64]) -> f64 {
        let Some((convex, (_, before))) = &self.convex else { return self.curvature };
        let change = distance(&call(convex, x).1, before);
        if change == 0.0 { 0.0 } else { 2.0 * change / distance(x, &self.base) }
    }

    /// Whether the ball bounds the model at `x`. If not, it is made smaller.
    pub(crate) fn holds_at(&mut self, x: &[f64]) -> bool {
        let needed = self.needed_curvature(x);
        let holds = needed <= self.curvature;
        if !holds {
            let halving = 4.0 * norm(&self.slope) / distance(x, &self.base);
            self.curvature = (CURVATURE_MARGIN * needed).min(halving.max(4.0 * self.curvature));
        }
        holds
    }

    /// Moves the ball to touch the model at `x`. Returns false if the ball is the model itself.
    pub(crate) fn move_to(&mut self, x: &[f64]) -> bool {
        let needed = self.needed_curvature(x);
        let Some((convex, (before, old_gradient))) = &mut self.convex else { return false };
        let (after, gradient) = call(convex, x);
        self.value += after - *before;
        for k in 0..x.len() {
            let linear_part = self.slope[k] - old_gradient[k];
            self.value += linear_part * (x[k] - self.base[k]);
            self.slope[k] = linear_part + gradient[k];
        }
        (*before, *old_gradient, self.base) = (after, gradient, x.to_vec());
        std::mem::replace(&mut self.curvature, CURVATURE_MARGIN * needed) > 0.0
    }
}
