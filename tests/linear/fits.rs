//! Fits, paths, cross-validation and prediction.

use std::ops::ControlFlow;

use asyopt::Status;
use asyopt::linear::{
    Algorithm, Catalogued, CrossValidation, Data, Lambdas, Loss, Model, Penalty, Settings,
};
use ndarray::{Array2, Axis, array};

use crate::common::{assert_lasso_optimal, problem, tight};

#[test]
fn every_algorithm_meets_the_optimality_conditions() {
    use Algorithm::*;
    let (x, y) = problem(80, 12);
    for algorithm in [WorkingSet, AsyFlexa, Flexa, AsySpcd, ARock, Fista, Sparsa, GRock] {
        let fit = tight().algorithm(algorithm).fit(&Data::new(&x, &y), 3.0).unwrap();
        assert_lasso_optimal(&x, &y, &fit);
        assert!(fit.gap().unwrap() <= 1e-11 * fit.objective().unwrap());
    }
}

#[test]
fn orthogonal_columns_give_the_closed_form_of_each_option() {
    let (x, y) = (Array2::<f64>::eye(4), [0.5, -1.5, 3.0, 4.0]);
    let plain = || Settings::default().tolerance(1e-13);
    let cases = [
        (plain().penalty(Penalty::None), y),
        (plain().penalty(Penalty::L2).upper([1.0; 4]), [0.25, -0.75, 1.0, 1.0]),
        (plain().penalty(Penalty::Mcp { gamma: 2.0 }), [0.0, -1.0, 3.0, 4.0]),
        (plain().penalty_weights([0.0, 1.0, 2.0, 5.0]).lower([0.0; 4]), [0.5, 0.0, 1.0, 0.0]),
        (
            plain().penalty(Penalty::GroupL2).groups([0, 1, 7, 7]).start([9.0; 4]),
            [0.0, -0.5, 2.4, 3.2],
        ),
    ];
    for (settings, expected) in cases {
        let fit = settings.fit(&Data::new(&x, &y), 1.0).unwrap();
        assert!(fit.coefficients().iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5));
        assert_eq!(fit.gap().is_some(), expected[1] != -1.0, "MCP alone has no gap");
    }
}

#[test]
fn a_path_starts_at_zero_and_is_optimal_throughout() {
    let (x, y) = problem(60, 90);
    let path = tight().path(&Data::new(&x, &y), &Lambdas::geometric(20, 0.02)).unwrap();
    let most = x.t().dot(&(&y - y.mean().unwrap())).fold(0.0_f64, |most, g| most.max(g.abs()));
    assert!((path.lambda_max().unwrap() / most - 1.0).abs() < 1e-12);
    assert_eq!((path.fits().len(), path.fits()[0].nonzeros()), (20, 0));
    path.fits().iter().for_each(|fit| assert_lasso_optimal(&x, &y, fit));
}

#[test]
fn a_fold_error_is_that_of_a_fit_to_the_other_rows() {
    let ((x, y), settings) = (problem(60, 8), tight().average(true));
    let folds = CrossValidation::labels((0..60).map(|row| row % 3).collect::<Vec<_>>());
    let lambdas = Lambdas::values([0.5, 0.01]);
    let validated = settings.cross_validate(&Data::new(&x, &y), &lambdas, &folds).unwrap();
    for (fold, errors) in validated.fold_errors().into_iter().enumerate() {
        let (test, train): (Vec<usize>, Vec<usize>) = (0..60).partition(|row| row % 3 == fold);
        let (features, target) = (x.select(Axis(0), &train), y.select(Axis(0), &train));
        let fit = settings.fit(&Data::new(&features, &target), 0.01).unwrap();
        let residual = fit.predict(&x.select(Axis(0), &test)).unwrap() - y.select(Axis(0), &test);
        assert!((residual.pow2().mean().unwrap() / errors[1] - 1.0).abs() < 1e-5);
    }
    assert_eq!(validated.best().unwrap().lambda(), 0.01);
}

#[test]
fn a_classifier_predicts_the_labels_that_it_was_given() {
    let (x, y) = (array![[-2.0], [-1.0], [1.0], [2.0]], [7.0, 7.0, 3.0, 3.0]);
    for loss in [Loss::Logistic, Loss::SquaredHinge] {
        let fit = Settings::default().loss(loss).fit(&Data::new(&x, &y), 0.1).unwrap();
        assert_eq!(fit.predict(&x).unwrap().to_vec(), y);
        assert!(fit.coefficients()[0] < 0.0);
    }
}

#[test]
fn a_callback_sees_progress_and_can_cancel() {
    let (x, y) = problem(50, 100);
    let (data, mut objectives) = (Data::new(&x, &y), vec![]);
    let settings = tight();
    let fit = settings.on_progress(|progress| {
        objectives.extend(progress.objective);
        ControlFlow::Continue(())
    });
    assert_eq!(fit.fit(&data, 1.0).unwrap().objective(), objectives.last().copied());

    // Far more lambdas than could ever be finished.
    let endless = Lambdas::geometric(100_000, 1e-6);
    let settings = tight().algorithm(Algorithm::Fista).tolerance(0.0);
    let path = settings.on_progress(|_| ControlFlow::Break(())).path(&data, &endless).unwrap();
    assert_eq!(path.status(), Status::Interrupted);
}

#[test]
fn a_model_gives_probabilities_and_scores_and_survives_its_file() {
    // With no penalty, each value of the feature gets its classes' frequencies.
    let x = array![[0.0], [0.0], [0.0], [0.0], [1.0], [1.0], [1.0], [1.0]];
    let (y, levels) = ([0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0], ["no", "yes"].map(String::from));
    let data = Data::new(&x, &y).levels(&levels);
    for loss in ["logistic", "multinomial"] {
        let settings = tight().loss(Loss::named(loss).unwrap()).penalty(Penalty::None);
        let model = settings.fit(&data, 0.0).unwrap().model();
        let error = model.probabilities(&array![[0.0], [1.0]]).unwrap()
            - array![[0.75, 0.25], [0.25, 0.75]];
        assert!(error.iter().all(|it| it.abs() < 1e-5));
        let score = model.score(&data).unwrap();
        let entropy = -(0.75 * 0.75_f64.ln() + 0.25 * 0.25_f64.ln());
        assert!((score.get("log_loss").unwrap() - entropy).abs() < 1e-9);
        assert_eq!((score.get("accuracy"), model.classes()[1].name()), (Some(0.75), "yes".into()));

        let mut file = vec![];
        model.save(&mut file).unwrap();
        assert_eq!(Model::load(&file[..]).unwrap(), model);
        assert!(Model::load(&file[..file.len() / 2]).is_err());
    }
}

#[test]
fn targets_with_gaps_are_fitted_as_each_would_be_on_its_own_rows() {
    let (x, y) = problem(40, 5);
    let known = |row: usize, k: usize| !(row + k).is_multiple_of(3);
    let whole = Array2::from_shape_fn((40, 2), |(row, k)| y[row] + k as f64 * (4.0 - x[[row, 3]]));
    let gapped =
        Array2::from_shape_fn((40, 2), |(i, k)| if known(i, k) { whole[[i, k]] } else { f64::NAN });
    let settings = tight().upper([0.5; 5]);
    let both = settings.fit(&Data::with_targets(&x, &gapped).allow_gaps(), 2.0).unwrap();
    for k in 0..2 {
        let weights: Vec<f64> = (0..40).map(|row| f64::from(known(row, k))).collect();
        let alone = settings.fit(&Data::new(&x, whole.column(k)).weights(&weights), 2.0).unwrap();
        let error = alone.coefficients() - both.coefficient_matrix().column(k);
        assert!(error.iter().all(|it| it.abs() < 1e-5), "{error}");
        assert!((alone.intercept() - both.intercepts()[k]).abs() < 1e-5);
    }
    assert!(settings.fit(&Data::with_targets(&x, &gapped), 2.0).is_err());
}
