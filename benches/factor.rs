//! Times the factorisations of the `lapack` feature beside faer's, both on one thread:
//! `OPENBLAS_NUM_THREADS=1 cargo bench --features lapack --bench factor`.

#[allow(unused_imports, dead_code, reason = "its tests are not run here")]
#[path = "../src/linalg/factor.rs"]
mod factor;
mod timing;

use faer::{MatRef, Side};
use timing::{report, seconds};

fn main() {
    for order in [8, 100, 500, 2000] {
        let entry = |k: usize| 0.5_f64.powi((k / order).abs_diff(k % order).min(30) as i32);
        let matrix: Vec<f64> = (0..order * order).map(entry).collect();
        let view = MatRef::from_column_major_slice(&matrix, order, order);
        let repeats = 1 + 1_000_000 / order.pow(3);
        let lapack = seconds(repeats, || factor::Cholesky::new(order, &matrix));
        let faer = seconds(repeats, || view.llt(Side::Lower));
        report(&format!("Cholesky by faer, order {order}"), faer, "LAPACK", lapack);
        if order <= 500 {
            let lapack = seconds(repeats, || factor::symmetric_eigenvalues(order, &matrix));
            let faer = seconds(repeats, || view.self_adjoint_eigenvalues(Side::Lower));
            report(&format!("eigenvalues by faer, order {order}"), faer, "LAPACK", lapack);
        }
    }
}
