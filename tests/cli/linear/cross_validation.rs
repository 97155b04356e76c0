//! Cross-validation, against fits to files that hold only a fold's training rows.

use super::case::{Case, LOSSES, assert_close};

const LAMBDAS: [f64; 3] = [0.2, 0.05, 0.005];

/// `case` with a last column of three unequal folds, and the settings that use it.
fn with_folds(case: &Case) -> (Case, [String; 2]) {
    let mut folded = case.clone();
    folded.rows.iter_mut().enumerate().for_each(|(i, row)| row.push(fold_of(i) as f64));
    let column = format!("cv.fold_column=x{}", folded.columns());
    (folded, [column, format!("problem.lambda={LAMBDAS:?}")])
}

fn fold_of(row: usize) -> usize {
    row % 4 % 3
}

/// The weight of a fold, and the mean deviance there of a fit to the other rows.
fn held_out(case: &Case, fold: usize, lambda: f64) -> (f64, f64) {
    let (test, train): (Vec<usize>, Vec<usize>) =
        (0..case.rows.len()).partition(|&i| fold_of(i) == fold);
    let weight = |i: usize| case.weights.as_ref().map_or(1.0, |weights| weights[i]);
    let training = Case {
        rows: train.iter().map(|&i| case.rows[i].clone()).collect(),
        target: train.iter().map(|&i| case.target[i]).collect(),
        weights: Some(train.iter().map(|&i| weight(i)).collect()),
        ..case.clone()
    };
    let fit = training.verified(&[&format!("problem.lambda={lambda}")]);
    let deviance = |&i: &usize| {
        let b = case.target[i];
        let least = if case.loss == "poisson" && b > 0.0 { b - b * b.ln() } else { 0.0 };
        weight(i) * 2.0 * (case.loss_at(case.score(i, &fit), b).0 - least)
    };
    let total: f64 = test.iter().map(|&i| weight(i)).sum();
    (total, test.iter().map(deviance).sum::<f64>() / total)
}

#[test]
fn a_fold_solves_the_problem_of_its_training_rows_even_where_a_column_is_constant() {
    for (loss, mix) in LOSSES.into_iter().zip([0b111, 0b10111, 0b101, 0b10110, 0b111]) {
        let mut case = Case::new(loss, "l1", (80, 5), mix).with_options(mix);
        case.set_column(4, |i, row| if fold_of(i) == 1 { row[4] } else { 0.3 });
        let (folded, [column, lambdas]) = with_folds(&case);
        let fit = folded.fit(&[&column, &lambdas]);
        for (k, lambda) in LAMBDAS.into_iter().enumerate() {
            let folds = [0, 1, 2].map(|fold| held_out(&case, fold, lambda));
            let total: f64 = folds.iter().map(|(weight, _)| weight).sum();
            let mean: f64 = folds.iter().map(|(weight, error)| weight * error / total).sum();
            let spread: f64 = folds.iter().map(|(w, error)| w * (error - mean).powi(2)).sum();
            assert_close(fit.along_path("cv_mean")[k], mean, 1e-4);
            assert_close(fit.along_path("cv_se")[k], (spread / total / 2.0).sqrt(), 1e-3);
        }
    }
}

#[test]
fn the_rules_pick_the_least_error_and_the_largest_lambda_within_one_standard_error() {
    let case = Case::lasso((70, 30), 1).with_options(1);
    let fit = |rule| case.verified(&["problem.path={count = 30}", "cv.folds=5", rule]);
    let (min, one_se) = (fit("cv.rule=min"), fit("cv.rule=one-se"));
    let [lambdas, means, errors] = ["lambda", "cv_mean", "cv_se"].map(|it| min.along_path(it));
    let best = (0..30).min_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap();
    let simplest = means.iter().position(|&mean| mean <= means[best] + errors[best]).unwrap();
    assert!(0 < simplest && simplest < best && best < 29);
    assert_eq!((min.lambda, one_se.lambda), (lambdas[best], lambdas[simplest]));
    assert_eq!(min.result["cv"]["lambda_one_se"], one_se.lambda);
}

#[test]
fn threads_storage_and_averaging_do_not_change_the_errors() {
    let case = Case::new("logistic", "l1", (60, 6), 2).with_options(0b11);
    let errors =
        |case: Case| case.fit(&["problem.path={count = 5}", "cv.folds=7"]).along_path("cv_mean");
    let expected = errors(case.clone());
    let others = [
        Case { threads: 4, ..case.clone() },
        Case { sparse: true, ..case.clone() },
        Case { average: true, ..case },
    ];
    for other in others {
        errors(other).iter().zip(&expected).for_each(|(&a, &b)| assert_close(a, b, 1e-4));
    }
}

#[test]
fn a_class_of_two_rows_is_split_so_that_every_fold_trains_on_it() {
    let mut case = Case::new("logistic", "l1", (40, 4), 3).with_options(1);
    case.target = (0..40).map(|i| if i < 2 { 1.0 } else { -1.0 }).collect();
    for seed in 0..8 {
        let sets = ["problem.lambda=[100]", "cv.folds=2", "cv.metric=error-rate"];
        let fit = case.fit(&[&sets[..], &[&format!("solver.seed={seed}")]].concat());
        assert_close(fit.along_path("cv_mean")[0], 0.05, 1e-12);
    }
    case.target[1] = -1.0;
    case.run(&["cv.folds=2"]).assert_refused(&["row", "one class"]);
    case.run(&["cv.folds=41"]).assert_refused(&["41", "40 rows"]);
}
