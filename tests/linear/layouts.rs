//! Every layout of features too large to be packed at once, under several outputs and centring.

use asyopt::Status;
use asyopt::linear::{Data, Features, Lambdas, Loss, Penalty, Settings};
use ndarray::{Array1, Array2, Axis};
use sprs::CsMatI;

use crate::common::{gaussian, problem, sparse};

/// Calls `check` with `x` in each of the twelve layouts, and as rows that are not sorted.
pub fn each_layout(x: &Array2<f64>, check: impl Fn(Features)) {
    let turned = x.t().as_standard_layout().into_owned();
    let singles = [x, &turned].map(|it| it.mapv(|a| a as f32));
    [x.into(), turned.t().into(), singles[0].view().into(), singles[1].t().into()]
        .into_iter()
        .for_each(&check);
    let (starts, mut indices, mut values) = sparse(x).to_csr().into_raw_storage();
    for ends in starts.windows(2) {
        indices[ends[0]..ends[1]].reverse();
        values[ends[0]..ends[1]].reverse();
    }
    check(Features::unsorted_rows(x.dim(), &starts, &indices, &values).unwrap());
    indices[1] = indices[0];
    assert!(Features::unsorted_rows(x.dim(), &starts, &indices, &values).is_err());
    for matrix in [sparse(x), sparse(x).to_csr()] {
        let single = matrix.map(|&a| a as f32);
        let narrow: (CsMatI<f64, i32>, CsMatI<f32, u32>) =
            (matrix.to_other_types(), single.to_other_types());
        [(&matrix).into(), (&single).into(), (&narrow.0).into(), (&narrow.1).into()]
            .into_iter()
            .for_each(&check);
    }
}

/// With a constant column, an empty one, and one whose mean dwarfs its variation.
fn awkward(rows: usize, columns: usize) -> (Array2<f64>, Array1<f64>) {
    let (mut x, y) = problem(rows, columns);
    x.column_mut(5).fill(3.0);
    x.column_mut(6).fill(0.0);
    x.column_mut(0).mapv_inplace(|a| (a * 64.0).round() / 64.0 + 4096.0);
    (x, y)
}

#[test]
fn every_layout_meets_the_conditions_of_a_weighted_lasso_with_three_targets() {
    let (x, y) = awkward(600, 480);
    let targets = gaussian((600, 3), 3) + y.insert_axis(Axis(1));
    let weights = Array1::from_shape_fn(600, |i| (i % 3) as f64);
    each_layout(&x, |features| {
        let data = Data::with_targets(features, &targets).weights(&weights);
        let fit = Settings::default().intercept(true).tolerance(1e-11).fit(&data, 60.0).unwrap();
        let b = fit.coefficient_matrix();
        let residual = &targets - x.dot(&b) - Array1::from(fit.intercepts().to_vec());
        let weighted = residual * weights.view().insert_axis(Axis(1));
        assert!(fit.status() == Status::Converged && fit.nonzeros() >= 6);
        assert!(weighted.sum_axis(Axis(0)).iter().all(|sum| sum.abs() < 1e-7));
        for (&product, &b) in x.t().dot(&weighted).iter().zip(&b) {
            let excess =
                if b == 0.0 { product.abs() - 60.0 } else { (product - 60.0 * b.signum()).abs() };
            assert!(excess < 1e-2, "{excess}");
        }
    });
}

#[test]
fn every_layout_gives_the_path_of_packed_columns() {
    for (shape, loss) in [((4000, 70), Loss::Squared), ((600, 480), Loss::Logistic)] {
        let (x, y) = awkward(shape.0, shape.1);
        let y = if loss == Loss::Logistic { y.mapv(|b| f64::from(b > 0.3)) } else { y };
        let settings =
            Settings::default().loss(loss).penalty(Penalty::L1).intercept(true).standardize(true);
        let objectives = |features: Features| -> Vec<f64> {
            let path =
                settings.path(&Data::new(features, &y), &Lambdas::geometric(5, 0.1)).unwrap();
            assert_eq!(path.status(), Status::Converged);
            path.fits().iter().map(|fit| fit.objective().unwrap()).collect()
        };
        let expected = objectives(x.t().as_standard_layout().t().into());
        each_layout(&x, |features| {
            assert!(
                objectives(features).iter().zip(&expected).all(|(a, b)| (a / b - 1.0).abs() < 2e-6)
            );
        });
    }
}
