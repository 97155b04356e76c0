//! Degenerate data and extreme settings.

use super::case::{Case, LOSSES, assert_close};

#[test]
fn zero_and_constant_columns_get_a_coefficient_of_zero() {
    for loss in LOSSES {
        for mix in [0b1, 0b11, 0b1011, 0b10111] {
            let mut case = Case::new(loss, "l1", (60, 6), 1).with_options(mix);
            case.set_column(3, |_, _| 0.0);
            case.set_column(4, |_, _| 0.1);
            for lambda in ["problem.lambda_ratio=0.1", "problem.lambda=0"] {
                assert_eq!(case.verified(&[lambda]).x[3..5], [0.0; 2]);
            }
        }
    }
}

#[test]
fn a_group_may_hold_a_column_that_cannot_change_the_loss() {
    for loss in LOSSES {
        for mix in [0b1, 0b1011] {
            let mut case = Case::new(loss, "group-l2", (60, 6), 1).with_options(mix);
            case.set_column(3, |_, _| 0.0);
            case.set_column(4, |_, _| 0.1);
            let x = case.verified(&["problem.lambda_ratio=0.1"]).x;
            assert!(x[0] != 0.0 && x[3..5] == [0.0; 2], "{x:?}");
        }
    }
}

#[test]
fn without_an_intercept_a_constant_column_is_a_feature_and_is_not_rescaled() {
    let mut case = Case { standardize: true, ..Case::lasso((60, 5), 2) };
    case.set_column(4, |_, _| 7.0);
    assert_ne!(case.verified(&["problem.lambda=0.5"]).x[4], 0.0);
}

#[test]
fn a_constant_target_returns_at_once() {
    for (loss, intercept) in [("squared", 0.1), ("huber", 0.1), ("poisson", 0.1_f64.ln())] {
        for lambda in ["problem.lambda=1", "problem.lambda=0", "problem.path={count = 3}"] {
            let case = Case { target: vec![0.1; 30], ..Case::new(loss, "l1", (30, 5), 3) };
            let fit = case.with_options(0b11).fit(&[lambda]);
            assert_eq!(
                (fit.x, &fit.result["epochs"]),
                (vec![0.0; 5], &0.0.into()),
                "{loss} {lambda}"
            );
            assert_close(fit.intercept, intercept, 1e-12);
        }
    }
}

#[test]
fn lambda_max_has_its_closed_form_and_from_there_up_no_work_is_done() {
    let case = Case::lasso((40, 9), 4);
    let product = |j: usize| (0..40).map(|i| case.rows[i][j] * case.target[i]).sum::<f64>().abs();
    let lambda_max = (0..9).map(product).fold(0.0, f64::max);
    assert_close(case.fit(&["problem.lambda_ratio=1"]).lambda, lambda_max, 1e-12);
    for loss in LOSSES {
        for lambda in ["problem.lambda_ratio=1", "problem.lambda_ratio=3", "problem.lambda=1e300"] {
            let fit = Case::new(loss, "l1", (40, 9), 4).with_options(1).verified(&[lambda]);
            assert_eq!((fit.x, &fit.result["epochs"]), (vec![0.0; 9], &0.0.into()));
        }
    }
}

#[test]
fn unpenalised_coefficients_have_a_gap_that_bounds_the_true_error() {
    for loss in LOSSES {
        for (mix, lambda) in [(0b1, "problem.lambda=0"), (0b101001, "problem.lambda=2")] {
            let case = Case::new(loss, "l1", (120, 8), 5).with_options(mix);
            let best = case.verified(&[lambda]).objective;
            let rough = case.fit(&[lambda, "stop.tolerance=1e-2"]);
            let gap = rough.result["gap"].as_f64().unwrap();
            assert!(rough.objective - best <= gap + 1e-12 * best.abs());
            assert!(gap <= 1e-2 * rough.objective.abs());
        }
    }
}

#[test]
fn identical_columns_share_what_one_would_get() {
    for loss in LOSSES {
        let single = Case::new(loss, "l1", (50, 3), 6);
        let rows = single.rows.iter().map(|row| row.repeat(8)).collect();
        let expected = single.fit(&["problem.lambda=1"]).objective;
        let copies = Case { rows, threads: 8, ..single };
        assert_close(copies.verified(&["problem.lambda=1"]).objective, expected, 1e-9);
    }
}

#[test]
fn separable_classes_end_with_every_row_on_its_side() {
    for loss in ["logistic", "squared-hinge"] {
        let mut case = Case::new(loss, "l1", (40, 4), 7).with_options(1);
        let target = case.target.clone();
        case.set_column(3, |i, row| target[i] * (0.5 + row[3].abs()));
        case.verified(&["problem.lambda=1e-3"]);
        let unpenalised = case.run(&["problem.lambda=0", "stop.tolerance=1e-6"]);
        let result = unpenalised.result();
        if loss == "logistic" {
            // No finite fit is best, and a row on the wrong side would cost ln 2.
            assert_eq!((unpenalised.code, &result["status"]), (4, &"diverged".into()));
            assert!(unpenalised.number("objective") < 2_f64.ln());
        } else {
            assert!(result["status"] == "converged" || result["status"] == "stalled", "{result}");
            assert!(unpenalised.number("objective") < 1e-3);
        }
    }
}

#[test]
fn the_units_of_the_data_do_not_change_the_fit() {
    let case = Case::lasso((50, 6), 8).with_options(1);
    let expected = case.verified(&["problem.lambda_ratio=0.1"]);
    for (feature_unit, target_unit) in [(1e60, 1.0), (1e-60, 1.0), (1e-30, 1e40), (1e30, 1e-40)] {
        let mut scaled = case.clone();
        scaled.rows.iter_mut().flatten().for_each(|a| *a *= feature_unit);
        scaled.target.iter_mut().for_each(|b| *b *= target_unit);
        let fit = scaled.verified(&["problem.lambda_ratio=0.1"]);
        assert_close(fit.objective, expected.objective * target_unit * target_unit, 1e-9);
    }
    for loss in LOSSES {
        let case = Case::new(loss, "l1", (50, 6), 9).with_options(0b11);
        let mut mixed = case.clone();
        mixed.set_column(0, |_, row| row[0] * 1e25);
        mixed.set_column(1, |_, row| row[1] * 1e-25);
        mixed.set_column(2, |_, row| row[2] + 1e6);
        let objective = |case: Case| case.fit(&["problem.lambda=1"]).objective;
        assert_close(objective(mixed), objective(case), 1e-8);
    }
}

#[test]
fn many_more_columns_than_rows_at_a_tiny_lambda() {
    for sparse in [false, true] {
        let case = Case { sparse, threads: 2, ..Case::lasso((15, 300), 10) };
        let fit = case.verified(&["problem.lambda_ratio=1e-4", "stop.tolerance=1e-8"]);
        assert!(fit.result["nonzeros"].as_u64().unwrap() <= 15);
    }
}
