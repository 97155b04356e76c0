//! Problems on which plain coordinate descent crawls, or a small gap misleads. The limits are on epochs,
//! not on time.

use asyopt::Status;
use asyopt::linear::{CrossValidation, Data, Fit, Lambdas, Loss, Penalty, Settings, Ties};
use ndarray::{Array1, Array2, Axis};

use crate::common::{gaussian, problem, sparse};

#[track_caller]
fn solved(settings: Settings, data: &Data<'_>, ratio: f64) -> Fit {
    let path = settings.threads(1).max_epochs(5000).path(data, &Lambdas::ratios([ratio])).unwrap();
    assert_eq!(path.status(), Status::Converged);
    path.fits()[0].clone()
}

/// `P(x) - D(u)` for the LASSO without an intercept, at the scaled residual `u`, over `P(x)`.
fn relative_gap(x: &Array2<f64>, y: &Array1<f64>, fit: &Fit) -> f64 {
    let residual = y - &x.dot(&fit.coefficients());
    let primal = 0.5 * residual.dot(&residual) + fit.lambda() * fit.coefficients().abs().sum();
    let largest = x.t().dot(&residual).fold(fit.lambda(), |most, product| most.max(product.abs()));
    let dual = &residual * (fit.lambda() / largest);
    1.0 - (dual.dot(y) - 0.5 * dual.dot(&dual)) / primal
}

#[test]
fn spectra_with_many_more_columns_than_rows() {
    let bump =
        |(i, j): (usize, usize)| (-((i as f64 / 100.0 - j as f64 / 2500.0) / 0.05).powi(2)).exp();
    let x = Array2::from_shape_fn((100, 2500), bump);
    let y = &x.column(300) - &x.column(1700) + 0.3 * &gaussian((100, 1), 1).column(0);
    for ratio in [1e-2, 1e-4] {
        assert!(
            relative_gap(&x, &y, &solved(Settings::default(), &Data::new(&x, &y), ratio))
                <= 1.01e-6
        );
    }
}

#[test]
fn one_tiny_lambda_from_cold_recovers_the_signal() {
    let (x, signal) =
        (gaussian((128, 256), 2), Array1::from_shape_fn(256, |j| f64::from(j % 20 == 0)));
    let y = x.dot(&signal);
    let fit = solved(Settings::default(), &Data::new(&x, &y), 1e-9);
    assert!((fit.coefficients() - signal).abs().sum() < 1e-6);
}

/// The gradient of the loss, whose slopes are `slope(z, b)`, balances the penalty.
#[track_caller]
fn assert_balanced(
    (x, y): (&Array2<f64>, &Array1<f64>),
    fit: &Fit,
    slope: impl Fn(f64, f64) -> f64,
) {
    let slopes: Array1<f64> =
        fit.linear_predictor(x).unwrap().iter().zip(y).map(|(&z, &b)| slope(z, b)).collect();
    for (gradient, coefficient) in x.t().dot(&slopes).into_iter().zip(fit.coefficients()) {
        let excess = if coefficient == 0.0 {
            gradient.abs()
        } else {
            fit.lambda() + (gradient + fit.lambda().copysign(coefficient)).abs()
        };
        assert!(excess <= 1.001 * fit.lambda());
    }
}

#[test]
fn the_squared_hinge_at_a_small_lambda() {
    let (x, y) = problem(300, 400);
    let y = y.mapv(f64::signum);
    let fit = solved(
        Settings::default().loss(Loss::SquaredHinge).intercept(true),
        &Data::new(&x, &y),
        1e-5,
    );
    assert_balanced((&x, &y), &fit, |z, b| -2.0 * b * (1.0 - b * z).max(0.0));
}

#[test]
fn huber_with_a_delta_far_below_the_residuals() {
    let (x, y) = problem(400, 30);
    let y = 1e5 * y;
    let fit = solved(
        Settings::default().loss(Loss::Huber { delta: 1.0 }).intercept(true),
        &Data::new(&x, &y),
        1e-2,
    );
    assert_balanced((&x, &y), &fit, |z, b| (z - b).clamp(-1.0, 1.0));
}

#[test]
fn a_sparse_column_of_time_stamps_changes_nothing_but_the_intercept() {
    for (rows, loss) in [(60, Loss::Squared), (900, Loss::Squared), (900, Loss::Logistic)] {
        let (mut x, y) = problem(rows, 40);
        let y = if loss == Loss::Logistic { y.mapv(f64::signum) } else { y };
        x.column_mut(0).mapv_inplace(|a| (1e4 * a).round());
        let mut stamped = x.clone();
        stamped.column_mut(0).mapv_inplace(|a| a + 1.7e12);
        // A row that is left out may lack its stamp.
        stamped[(0, 0)] = 0.0;
        let (stored, weights) =
            (sparse(&stamped), Array1::from_shape_fn(rows, |i| f64::from(i > 0)));
        let settings =
            Settings::default().loss(loss).intercept(true).standardize(true).tolerance(1e-9);
        let [plain, stamped] = [Data::new(&x, &y), Data::new(&stored, &y)]
            .map(|data| solved(settings.clone(), &data.weights(&weights), 0.02));
        assert!((stamped.objective().unwrap() / plain.objective().unwrap() - 1.0).abs() < 1e-8);
    }
}

/// Here the moments' rounding errors exceed the optimum, so the rows must decide.
#[test]
fn a_nearly_perfect_tall_fit_is_certified_from_the_rows() {
    let (x, noise) = (gaussian((2000, 10), 3), gaussian((2000, 1), 4));
    let y = 1e6 * &x.column(0) + 1e-3 * &noise.column(0);
    let settings = Settings::default()
        .penalty_weights((0..10).map(|j| f64::from(j).max(1e-9)).collect::<Vec<_>>());
    let fit = settings.fit(&Data::new(&x, &y), 0.01).unwrap();
    let residual = &y - &x.dot(&fit.coefficients());
    let penalty: f64 =
        fit.coefficients().iter().zip(0..).map(|(b, j)| b.abs() * f64::from(j).max(1e-9)).sum();
    assert!(
        (fit.objective().unwrap() / (0.5 * residual.dot(&residual) + 0.01 * penalty) - 1.0).abs()
            < 1e-6
    );
}

/// Indicators of many levels give sparse moments, which folds add up.
#[test]
fn cross_validation_from_the_moments_equals_that_from_the_rows() {
    let level =
        |i: usize, j: usize| f64::from(if j < 300 { i * i % 307 == j } else { i % 7 == j - 300 });
    let x = Array2::from_shape_fn((3000, 307), |(i, j)| level(i, j));
    let y = x.dot(&gaussian((307, 1), 5).column(0)) + gaussian((3000, 1), 6).column(0);
    let (stored, settings) =
        (sparse(&x), Settings::default().intercept(true).standardize(true).tolerance(1e-9));
    let errors = |settings: Settings, data: Data| {
        let validated = settings
            .cross_validate(&data, &Lambdas::geometric(12, 0.01), &CrossValidation::folds(4))
            .unwrap();
        assert_eq!(validated.status(), Status::Converged);
        validated.errors()
    };
    let from_rows = errors(settings.clone().gram_megabytes(0), Data::new(&stored, &y));
    for data in [Data::new(&stored, &y), Data::new(&x, &y)] {
        assert!(
            errors(settings.clone(), data)
                .iter()
                .zip(&from_rows)
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-4)
        );
    }
}

#[test]
fn an_open_ended_path_goes_on_while_the_error_falls() {
    let (mut x, y) = problem(300, 5);
    x.column_mut(0).mapv_inplace(|a| 1e4 * a);
    let (data, settings, folds) =
        (Data::new(&x, &y), Settings::default().intercept(true), CrossValidation::folds(5));
    let [closed, open] = [Lambdas::geometric(100, 0.01), Lambdas::default()]
        .map(|lambdas| settings.cross_validate(&data, &lambdas, &folds).unwrap());
    let lambda =
        |validated: &asyopt::linear::CrossValidated, k: usize| validated.path().fits()[k].lambda();
    assert!((0..100).all(|k| lambda(&open, k) == lambda(&closed, k)));
    // The noise has a variance of a quarter.
    let least = open.errors().into_iter().fold(f64::INFINITY, f64::min);
    assert!(closed.errors()[99] > 0.5 && least < 0.3, "{least}");
}

fn unpenalised(loss: Loss) -> Settings {
    let is_cox = matches!(loss, Loss::Cox { .. });
    Settings::default().loss(loss).penalty(Penalty::None).intercept(!is_cox).threads(1)
}

/// Four columns of noise, and a target of each loss that they explain in part.
fn overlapping(loss: Loss) -> (Array2<f64>, Array1<f64>) {
    let x = gaussian((150, 4), 5);
    let z = &x.column(0) + 2.0 * &gaussian((150, 1), 6).column(0);
    let y = z.mapv(|z| match loss {
        Loss::Logistic => f64::from(z > 0.0),
        Loss::Multinomial => f64::from(z > -1.0) + f64::from(z > 1.0),
        Loss::Poisson => z.max(0.0).floor(),
        _ => (20.0 - 2.0 * z).round(),
    });
    (x, y)
}

#[test]
fn no_finite_optimum_ends_diverged_and_names_the_columns() {
    for loss in [Loss::Logistic, Loss::Multinomial, Loss::Poisson, Loss::Cox { ties: Ties::Efron }]
    {
        let (x, y) = overlapping(loss);
        // Four rows of class 0, with a count of 0, or censored.
        let is_cox = matches!(loss, Loss::Cox { .. });
        let marked: Vec<usize> = (0..150).filter(|&i| is_cox || y[i] == 0.0).take(4).collect();
        let flag = Array1::from_shape_fn(150, |i| f64::from(marked.contains(&i)));
        let events = 1.0 - &flag;
        let fit = |column: Array1<f64>, settings: Settings| {
            let mut x = x.clone();
            x.column_mut(3).assign(&column);
            let data = Data::new(&x, &y);
            let fit = settings.fit(&if is_cox { data.events(&events) } else { data }, 1.0).unwrap();
            let mut features = fit.separating_features().to_vec();
            features.sort_unstable();
            (fit.status(), features)
        };
        let (alone, jointly) = (1e3 + &flag, 1e-3 * (&x.column(1) + &flag));
        assert_eq!(fit(alone.clone(), unpenalised(loss)), (Status::Diverged, vec![3]), "{loss:?}");
        assert_eq!(
            fit(jointly.clone(), unpenalised(loss)),
            (Status::Diverged, vec![1, 3]),
            "{loss:?}"
        );
        let lasso = || unpenalised(loss).penalty(Penalty::L1);
        let both_free = lasso().penalty_weights(vec![1.0, 0.0, 1.0, 0.0]);
        assert_eq!(fit(jointly.clone(), both_free), (Status::Diverged, vec![1, 3]), "{loss:?}");

        // A penalty on one of the two, or one row against the rule, makes the optimum finite.
        let one_free = lasso().penalty_weights(vec![1.0, 1.0, 1.0, 0.0]);
        assert_eq!(fit(jointly.clone(), one_free), (Status::Converged, vec![]), "{loss:?}");
        let mut spoilt = jointly;
        spoilt[marked[0]] -= 1.01e-3;
        assert_eq!(fit(spoilt, unpenalised(loss)), (Status::Converged, vec![]), "{loss:?}");
    }
}

#[test]
fn completely_separated_classes_end_early_with_a_fit_that_separates_them() {
    let x = gaussian((300, 20), 7);
    let y = x.sum_axis(Axis(1)).mapv(|z| f64::from(z > 0.0));
    let fit = unpenalised(Loss::Logistic).fit(&Data::new(&x, &y), 0.0).unwrap();
    assert_eq!(fit.status(), Status::Diverged);
    // It is the separation that ends it, and not the limit of 200 epochs on such a fit.
    assert!(fit.epochs() < 200.0, "{}", fit.epochs());
    let z = x.dot(&fit.coefficients()) + fit.intercept();
    assert_eq!(z.mapv(|z| f64::from(z > 0.0)), y);
}

#[test]
fn an_outlying_row_or_a_bound_is_no_separation() {
    let (mut x, y) = overlapping(Loss::Logistic);
    x[[0, 0]] = 1e9 * (y[0] - 0.5);
    let status = |settings: Settings, x: &Array2<f64>| {
        settings.fit(&Data::new(x, &y), 0.0).unwrap().status()
    };
    assert_eq!(status(unpenalised(Loss::Logistic), &x), Status::Converged);
    x.column_mut(0).assign(&y);
    assert_eq!(status(unpenalised(Loss::Logistic).upper(vec![3.0; 4]), &x), Status::Converged);
    assert_eq!(status(unpenalised(Loss::Logistic).lower(vec![-3.0; 4]), &x), Status::Diverged);
}

/// With one indicator, the coefficient is the logarithm of the ratio of the two groups' means.
#[test]
fn a_small_effect_on_large_counts_is_found() {
    let x = Array2::from_shape_fn((200, 1), |(i, _)| (i % 2) as f64);
    for level in [1e2, 1e5, 1e8_f64] {
        let y = ((gaussian((200, 1), 8) + &x) * level.sqrt() + level).column(0).round();
        let ones = y.dot(&x.column(0));
        let (expected, error) = ((ones / (y.sum() - ones)).ln(), (0.02 / level).sqrt());
        for penalty in [Penalty::None, Penalty::L1] {
            let fit =
                unpenalised(Loss::Poisson).penalty(penalty).fit(&Data::new(&x, &y), 1e-3).unwrap();
            assert_eq!(fit.status(), Status::Converged);
            assert!((fit.coefficients()[0] - expected).abs() < 0.05 * error, "{level} {penalty:?}");
        }
    }
}

#[test]
fn an_open_ended_path_stops_at_a_fit_that_is_all_but_perfect() {
    let x = gaussian((120, 4), 9);
    let sum = &x.column(0) + &x.column(1);
    for (loss, y) in [(Loss::Logistic, sum.mapv(|z| f64::from(z > 0.0))), (Loss::Squared, sum)] {
        let x = &x + &y.view().insert_axis(Axis(1)) * Array1::from(vec![0.0, 0.0, 0.0, 9.0]);
        let (settings, folds) =
            (Settings::default().loss(loss).intercept(true).threads(1), CrossValidation::folds(3));
        let validated =
            settings.cross_validate(&Data::new(&x, &y), &Lambdas::default(), &folds).unwrap();
        let (fits, last) = (validated.path().fits(), validated.path().fits().last().unwrap());
        assert_eq!(validated.path().status(), Status::Converged);
        assert!(last.is_saturated() && !fits[50].is_saturated());
        assert!(last.lambda() > 1e-8 * fits[0].lambda(), "{}", fits.len());
    }
}

#[test]
fn a_sparse_group_path_converges_whatever_the_weights_round_to() {
    let (x, y) = problem(60, 6);
    for weight in [1.029_475_665_288_424_3, 0.7, 1.3] {
        let settings =
            Settings::default().penalty(Penalty::SparseGroup { l1_ratio: 0.05 }).threads(1);
        let settings = settings
            .groups(vec![0, 0, 1, 1, 2, 2])
            .penalty_weights(vec![weight, weight, 0.0, 0.0, 1.0, 1.0]);
        assert_eq!(
            settings.path(&Data::new(&x, &y), &Lambdas::default()).unwrap().status(),
            Status::Converged
        );
    }
}

#[test]
fn empty_columns_change_nothing_but_the_columns_numbers() {
    let (x, y) = overlapping(Loss::Multinomial);
    let place = |j: usize| 7 + 200 * j;
    let mut wide = Array2::zeros((150, 1000));
    (0..4).for_each(|j| wide.column_mut(place(j)).assign(&x.column(j)));
    let (wide, weights) = (sparse(&wide).to_csr(), |j: usize| 1.0 + (j / 200) as f64);
    let settings =
        Settings::default().loss(Loss::Multinomial).intercept(true).tolerance(1e-10).threads(1);
    let narrow =
        settings.clone().penalty_weights((0..4).map(place).map(weights).collect::<Vec<_>>());
    let narrow = narrow.fit(&Data::new(&x, &y), 1.0).unwrap();
    let settings = settings.penalty_weights((0..1000).map(weights).collect::<Vec<_>>());
    let fit = settings.fit(&Data::new(&wide, &y), 1.0).unwrap();
    assert_eq!(fit.nonzeros(), narrow.nonzeros());
    let found = fit.coefficient_matrix().select(Axis(0), &[0, 1, 2, 3].map(place));
    assert!((found - narrow.coefficient_matrix()).abs().sum() < 1e-4);
}

#[test]
fn an_elastic_net_with_many_more_nonzeros_than_rows() {
    let bump =
        |(i, j): (usize, usize)| (-((i as f64 / 20.0 - j as f64 / 600.0) / 0.1).powi(2)).exp();
    let x = Array2::from_shape_fn((20, 600), bump);
    let y = &x.column(100) - &x.column(400) + 0.3 * &gaussian((20, 1), 1).column(0);
    let settings = Settings::default().penalty(Penalty::ElasticNet { l1_ratio: 0.1 });
    let fit = solved(settings.tolerance(1e-10), &Data::new(&x, &y), 4e-4);
    assert!(fit.nonzeros() > 100 && fit.epochs() < 1000.0, "{} {}", fit.nonzeros(), fit.epochs());
    let pulls = x.t().dot(&(&y - &x.dot(&fit.coefficients()))) / fit.lambda();
    for (pull, x) in pulls.iter().zip(fit.coefficients()) {
        assert!((pull - pull.clamp(-0.1, 0.1) - 0.9 * x).abs() < 1e-4, "{pull} {x}");
    }
}

/// The free columns fall through thirty orders of magnitude before they reach a row that counts.
#[test]
fn free_columns_whose_coefficients_are_huge_under_the_squared_hinge() {
    let x = Array2::from_shape_fn((200, 40), |(i, j)| {
        (-((i as f64 / 200.0 - j as f64 / 400.0) / 0.05).powi(2)).exp()
    });
    let x = ndarray::concatenate![Axis(1), x.slice(ndarray::s![.., ..2]), gaussian((200, 5), 1)];
    let y = Array1::from_shape_fn(200, |i| if i >= 42 && i % 3 != 1 { 1.0 } else { -1.0 });
    let settings = Settings::default().loss(Loss::SquaredHinge).intercept(true);
    let fit = solved(
        settings.penalty_weights([0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]),
        &Data::new(&x, &y),
        0.3,
    );
    assert!(fit.coefficients()[0].abs() > 1e7);
    let shortfalls = (1.0 - &y * &fit.linear_predictor(&x).unwrap()).mapv(|it| it.max(0.0));
    for column in x.columns().into_iter().take(2) {
        // On the rows that count, a free column is orthogonal to the slopes.
        let counted = &column * &shortfalls.mapv(|it| f64::from(it > 0.0));
        let cosine = counted.dot(&(&shortfalls * &y))
            / (counted.dot(&counted) * shortfalls.dot(&shortfalls)).sqrt();
        assert!(cosine.abs() < 1e-3, "{cosine}");
    }
}

/// Any positive coefficient settles the first rows, so the optimum is that of the others, in other units.
#[test]
fn a_free_column_that_is_faint_on_the_rows_that_count_is_not_taken_for_optimal() {
    let (x, noise) = (gaussian((120, 4), 7), gaussian((120, 1), 8));
    let y = (&x.column(0) + &x.column(1) + noise.column(0)).mapv(f64::signum);
    let mut faint = x.clone();
    for (i, entry) in faint.column_mut(0).indexed_iter_mut() {
        *entry = if i < 20 { y[i] } else { 1e-18 * *entry };
    }
    let (rest, their_classes) =
        (x.slice(ndarray::s![20.., ..]), y.slice(ndarray::s![20..]).to_owned());
    for loss in [Loss::SquaredHinge, Loss::Logistic] {
        let settings =
            Settings::default().loss(loss).intercept(true).penalty_weights([0.0, 1.0, 1.0, 1.0]);
        let optimum =
            settings.fit(&Data::new(rest, &their_classes), 2.0).unwrap().objective().unwrap();
        for data in [Data::new(&faint, &y), Data::new(&sparse(&faint), &y)] {
            let fit = settings.fit(&data, 2.0).unwrap();
            let is_optimal = (fit.objective().unwrap() / optimum - 1.0).abs() < 2e-6;
            assert!(is_optimal || fit.status() == Status::Stalled, "{loss:?}");
        }
    }
}
