//! Seeded data, and the LASSO's optimality conditions worked out again.

use asyopt::Status;
use asyopt::linear::{Fit, Settings};
use ndarray::{Array1, Array2};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

pub type Unary = fn(f64) -> f64;

pub fn gaussian(shape: (usize, usize), seed: u64) -> Array2<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    Array2::from_shape_simple_fn(shape, || random.sample(StandardNormal))
}

/// Row-major features that are exact in `f32`, half of them zero, and a noisy linear target.
pub fn problem(rows: usize, columns: usize) -> (Array2<f64>, Array1<f64>) {
    let x = gaussian((rows, columns), 1).mapv(|a| f64::from(a.max(0.0) as f32));
    let y = 2.0 * &x.column(0) - x.column(1) + 0.5 * &gaussian((rows, 1), 2).column(0);
    (x, y)
}

pub fn sparse(x: &Array2<f64>) -> sprs::CsMat<f64> {
    sprs::CsMat::csc_from_dense(x.view(), 0.0)
}

pub fn tight() -> Settings {
    Settings::default().intercept(true).tolerance(1e-11)
}

#[track_caller]
pub fn assert_lasso_optimal(x: &Array2<f64>, y: &Array1<f64>, fit: &Fit) {
    assert_eq!(fit.status(), Status::Converged);
    let residual = y - &x.dot(&fit.coefficients()) - fit.intercept();
    assert!(residual.sum().abs() < 1e-6);
    for (product, coefficient) in x.t().dot(&residual).into_iter().zip(fit.coefficients()) {
        let excess = match coefficient {
            0.0 => product.abs() - fit.lambda(),
            _ => (product - fit.lambda() * coefficient.signum()).abs(),
        };
        assert!(excess <= 1e-4 * fit.lambda(), "{excess}");
    }
}
