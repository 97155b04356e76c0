//! Newton-CG, judged by the gradient of each objective, worked out again.

use asyopt::linear::{Algorithm, Data, Fit, Lambdas, Loss, Penalty, Settings};
use asyopt::{ErrorKind, Status};
use ndarray::{Array1, Array2, Axis};

use crate::common::{Unary, gaussian, problem, sparse};
use crate::layouts::each_layout;

fn ridge(loss: Loss) -> Settings {
    let settings = Settings::default().loss(loss).penalty(Penalty::L2).intercept(true);
    settings.algorithm(Algorithm::NewtonCg).tolerance(1e-10)
}

/// The largest entry of the gradient, given the loss's slopes in the linear predictors.
fn steepness(x: &Array2<f64>, fit: &Fit, slopes: impl Fn(Array2<f64>) -> Array2<f64>) -> f64 {
    assert_eq!(fit.status(), Status::Converged);
    let b = fit.coefficient_matrix();
    let slopes = slopes(x.dot(&b) + Array1::from(fit.intercepts().to_vec()));
    let gradient = x.t().dot(&slopes) + fit.lambda() * b;
    gradient.iter().chain(&slopes.sum_axis(Axis(0))).fold(0.0, |most, it| it.abs().max(most))
}

#[test]
fn every_layout_gives_the_multinomial_ridge_whose_classes_sum_to_zero() {
    let (x, y) = problem(2300, 60);
    let classes = y.mapv(|b| b.floor().clamp(-1.0, 1.0) + 1.0);
    each_layout(&x, |features| {
        let fit = ridge(Loss::Multinomial).fit(&Data::new(features, &classes), 3.0).unwrap();
        let slopes = |z: Array2<f64>| {
            let mut p = z.exp();
            p /= &p.sum_axis(Axis(1)).insert_axis(Axis(1));
            classes.iter().enumerate().for_each(|(i, &class)| p[(i, class as usize)] -= 1.0);
            p
        };
        assert!(steepness(&x, &fit, slopes) < 2e-3);
        assert!(fit.coefficient_matrix().sum_axis(Axis(1)).iter().all(|sum| sum.abs() < 1e-12));
    });
}

#[test]
fn every_smooth_loss_is_stationary_under_weights_on_tall_and_wide_data() {
    type Slope = fn(f64, f64) -> f64;
    let losses: [(Loss, Unary, Slope); 7] = [
        (Loss::Squared, |b| b, |z, b| z - b),
        (Loss::Huber { delta: 0.3 }, |b| b, |z, b| (z - b).clamp(-0.3, 0.3)),
        (Loss::Logistic, f64::signum, |z, b| -b / (1.0 + (b * z).exp())),
        (Loss::SquaredHinge, f64::signum, |z, b| -2.0 * b * (1.0 - b * z).max(0.0)),
        (Loss::Poisson, |b| b.abs().floor(), |z, b| z.exp() - b),
        (Loss::Gamma, f64::exp, |z, b| 1.0 - b * (-z).exp()),
        (
            Loss::Tweedie { power: 1.4 },
            |b| b.max(0.0),
            |z, b| (0.6 * z).exp() - b * (-0.4 * z).exp(),
        ),
    ];
    for (rows, columns) in [(300, 12), (60, 400)] {
        let (x, y) = problem(rows, columns);
        let (csr, weights) = (sparse(&x).to_csr(), Array1::from_shape_fn(rows, |i| (i % 3) as f64));
        for (loss, target, slope) in losses {
            let y = y.mapv(target);
            for data in [Data::new(&x, &y), Data::new(&csr, &y)] {
                let path = ridge(loss)
                    .path(&data.weights(&weights), &Lambdas::values([5.0, 0.2]))
                    .unwrap();
                let slopes = |z: Array2<f64>| {
                    Array2::from_shape_fn(z.dim(), |(i, _)| weights[i] * slope(z[(i, 0)], y[i]))
                };
                assert!(
                    path.fits().iter().all(|fit| steepness(&x, fit, slopes) < 1e-3),
                    "{loss:?}"
                );
            }
        }
    }
}

#[test]
fn tall_rows_that_are_sampled_for_the_hessian_still_fit_a_rare_column() {
    let (mut x, y) = problem(27_000, 40);
    x.column_mut(7)
        .iter_mut()
        .enumerate()
        .for_each(|(i, a)| *a = if i % 9000 == 1 { 8.0 } else { 0.0 });
    let y = y.mapv(f64::signum);
    let fit = ridge(Loss::Logistic).fit(&Data::new(&x, &y), 0.01).unwrap();
    let slopes = |z: Array2<f64>| {
        Array2::from_shape_fn(z.dim(), |(i, _)| -y[i] / (1.0 + (y[i] * z[(i, 0)]).exp()))
    };
    assert!(steepness(&x, &fit, slopes) < 1e-3);
}

#[test]
fn an_elastic_net_that_uses_most_columns_meets_its_conditions() {
    let x = gaussian((60, 3100), 1);
    let y =
        (x.dot(&gaussian((3100, 1), 2)) + 20.0 * gaussian((60, 1), 3)).column(0).mapv(f64::signum);
    let settings = ridge(Loss::Logistic)
        .algorithm(Algorithm::Auto)
        .penalty(Penalty::ElasticNet { l1_ratio: 0.001 });
    let fit = settings.fit(&Data::new(&x, &y), 20.0).unwrap();
    let b = fit.coefficients();
    let gradient =
        x.t().dot(&(-&y / (1.0 + (&y * (x.dot(&b) + fit.intercept())).exp()))) + 19.98 * &b;
    assert!(fit.status() == Status::Converged && (2000..3100).contains(&fit.nonzeros()));
    for (g, &b) in gradient.iter().zip(&b) {
        assert!(if b == 0.0 { g.abs() < 0.0201 } else { (g + 0.02 * b.signum()).abs() < 1e-4 });
    }
}

#[test]
fn with_no_penalty_planted_targets_come_back_beside_a_column_of_time_stamps() {
    let (mut x, planted) = (gaussian((200, 8), 5), gaussian((8, 2), 6));
    let y = x.dot(&planted) + 0.001 * gaussian((200, 2), 7);
    x.column_mut(3).mapv_inplace(|a| a + 1.7e6);
    let (settings, csr) =
        (ridge(Loss::Squared).penalty(Penalty::None).tolerance(1e-6), sparse(&x).to_csr());
    for data in [Data::with_targets(&x, &y), Data::with_targets(&csr, &y)] {
        let fit = settings.fit(&data, 0.0).unwrap();
        assert_eq!(fit.status(), Status::Converged);
        assert!((fit.coefficient_matrix() - &planted).iter().all(|error| error.abs() < 1e-3));
    }
}

#[test]
fn the_gradient_tolerance_holds_under_a_loose_gap_and_an_l1_term_is_refused() {
    let (x, y) = problem(400, 30);
    let data = Data::new(&x, &y);
    let fit = ridge(Loss::Squared).tolerance(0.1).gradient_tolerance(1e-9).fit(&data, 2.0).unwrap();
    assert!(steepness(&x, &fit, |z| z - y.view().insert_axis(Axis(1))) < 400.0 * 1e-9);
    let refused = ridge(Loss::Squared).penalty(Penalty::L1).fit(&data, 2.0).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Setting);
}
