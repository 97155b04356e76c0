//! The hinge, quantile, Gamma and Tweedie losses, against optima that are found another way.

use asyopt::linear::{Algorithm, CrossValidation, Data, Lambdas, Loss, Penalty, Settings};
use asyopt::{ErrorKind, Status};
use ndarray::{Array1, Array2};

use crate::common::{Unary, gaussian, problem, sparse};

/// The least value of a convex function within 30 of zero, by golden sections.
fn least(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (-30.0, 30.0);
    for _ in 0..60 {
        let step = 0.381_966 * (high - low);
        if function(low + step) < function(high - step) { high -= step } else { low += step }
    }
    function(low)
}

#[test]
fn one_column_and_an_intercept_reach_the_optimum_of_a_search_within_their_gap() {
    type Value = fn(f64, f64) -> f64;
    let losses: [(Loss, Unary, Value); 5] = [
        (Loss::Hinge, f64::signum, |z, b| (1.0 - b * z).max(0.0)),
        (Loss::Quantile { quantile: 0.8 }, f64::round, |z, b| (0.8 * (b - z)).max(0.2 * (z - b))),
        (Loss::Gamma, f64::exp, |z, b| b * (-z).exp() + z - 1.0 - b.ln()),
        (
            Loss::Tweedie { power: 1.5 },
            |b| b.max(0.0),
            |z, b| 2.0 * ((z / 2.0).exp() + b * (-z / 2.0).exp()) - 4.0 * b.sqrt(),
        ),
        (Loss::Tweedie { power: 1.0 }, f64::exp, |z, b| z.exp() - b + b * (b.ln() - z)),
    ];
    let x = gaussian((25, 1), 1);
    let (noisy, weights) = (
        &x.column(0) + &gaussian((25, 1), 2).column(0),
        Array1::from_shape_fn(25, |i| (i % 4) as f64),
    );
    for (loss, target, value) in losses {
        let y = noisy.mapv(target);
        let penalties: [(Penalty, Unary); 3] =
            [(Penalty::L1, f64::abs), (Penalty::L2, |t| t * t / 2.0), (Penalty::None, |_| 0.0)];
        for (penalty, size) in penalties {
            let objective = |t: f64, c: f64| {
                (0..25).map(|i| weights[i] * value(t * x[(i, 0)] + c, y[i])).sum::<f64>()
                    + 2.0 * size(t)
            };
            let optimum = least(|t| least(|c| objective(t, c)));
            for tolerance in [1e-1, 1e-7] {
                let settings = Settings::default()
                    .loss(loss)
                    .penalty(penalty)
                    .intercept(true)
                    .tolerance(tolerance);
                let fit = settings.fit(&Data::new(&x, &y).weights(&weights), 2.0).unwrap();
                let found = objective(fit.coefficients()[0], fit.intercept());
                assert_eq!(fit.status(), Status::Converged, "{loss:?} {penalty:?}");
                assert!((found - fit.objective().unwrap()).abs() < 1e-10 * found);
                assert!(
                    found - optimum <= fit.gap().unwrap() + 1e-9
                        && fit.gap().unwrap() <= tolerance * found
                );
            }
        }
    }
}

#[test]
fn kinked_paths_start_at_zero_and_both_inner_solvers_agree() {
    let (x, y) = problem(120, 15);
    let (csr, labels) = (sparse(&x).to_csr(), y.mapv(f64::signum));
    for (loss, y) in [(Loss::Hinge, &labels), (Loss::Quantile { quantile: 0.3 }, &y)] {
        let (settings, data) = (Settings::default().loss(loss).intercept(true), Data::new(&csr, y));
        let free = settings
            .clone()
            .penalty_weights(Array1::from_shape_fn(15, |j| f64::from(j != 2)).to_vec());
        for (settings, unpenalised) in [(&settings, 0), (&free, 1)] {
            let path = settings.path(&data, &Lambdas::ratios([1.01, 0.3, 0.01])).unwrap();
            assert_eq!(path.status(), Status::Converged);
            assert!(path.fits()[0].nonzeros() <= unpenalised && path.fits()[2].nonzeros() > 5);
        }
        let validated = settings
            .cross_validate(&data, &Lambdas::geometric(4, 0.03), &CrossValidation::folds(3))
            .unwrap();
        assert_eq!(validated.status(), Status::Converged);
        let best = validated.best().unwrap().coefficients();
        assert!(best[0] > 0.0 && best[1] < 0.0, "the planted signs");
        let [first, second] = [Algorithm::NewtonCg, Algorithm::WorkingSet].map(|algorithm| {
            let fit =
                settings.clone().penalty(Penalty::L2).algorithm(algorithm).fit(&data, 0.5).unwrap();
            assert_eq!(fit.status(), Status::Converged);
            fit.objective().unwrap()
        });
        assert!((first / second - 1.0).abs() < 1e-6);
    }
}

#[test]
fn large_sparse_machines_with_no_intercept_reach_the_optimum_of_newton_steps() {
    let x = gaussian((4000, 300), 1).mapv(|a| if a > 1.2 { a / 10.0 } else { 0.0 });
    let y =
        (x.dot(&gaussian((300, 1), 2)) + 0.3 * gaussian((4000, 1), 3)).column(0).mapv(f64::signum);
    let (csc, weights) = (sparse(&x), Array1::from_shape_fn(4000, |i| (i % 3) as f64));
    let csr = csc.to_csr();
    for (loss, power) in [(Loss::Hinge, 1), (Loss::SquaredHinge, 2)] {
        let settings = Settings::default().loss(loss).penalty(Penalty::L2).tolerance(1e-5);
        let runs = [(Algorithm::Auto, &csr), (Algorithm::Auto, &csc), (Algorithm::NewtonCg, &csr)];
        let objectives = runs.map(|(algorithm, matrix)| {
            let fit = settings
                .clone()
                .algorithm(algorithm)
                .fit(&Data::new(matrix, &y).weights(&weights), 2.0)
                .unwrap();
            let (b, status) = (fit.coefficients(), fit.status());
            let objective =
                (1.0 - &y * &x.dot(&b)).mapv(|it| it.max(0.0).powi(power)).dot(&weights)
                    + b.dot(&b);
            assert!(
                status == Status::Converged
                    && (fit.objective().unwrap() / objective - 1.0).abs() < 1e-12
            );
            objective
        });
        assert!(objectives.iter().all(|it| (it / objectives[2] - 1.0).abs() < 1e-5));
    }
}

#[test]
fn unsupported_mixes_and_targets_out_of_range_are_refused() {
    let (x, y) = (Array2::<f64>::eye(3), [0.0, 1.0, 1.0]);
    let kind = |settings: Settings| settings.fit(&Data::new(&x, &y), 1.0).unwrap_err().kind();
    let of = |loss| Settings::default().loss(loss);
    assert_eq!(
        [of(Loss::Gamma), of(Loss::Tweedie { power: 2.0 })].map(kind),
        [ErrorKind::Target; 2]
    );
    let mixes = [
        of(Loss::Hinge).algorithm(Algorithm::Fista),
        of(Loss::Hinge).penalty(Penalty::Mcp { gamma: 3.0 }),
        of(Loss::Quantile { quantile: 1.0 }),
        of(Loss::Tweedie { power: 0.5 }),
    ];
    assert_eq!(mixes.map(kind), [ErrorKind::Setting; 4]);
}
