//! Paths, warm starts and solution files.

use super::case::{Case, LOSSES, assert_close};
use crate::common::Sandbox;

#[test]
fn a_path_in_any_order_solves_the_problems_of_the_single_fits() {
    let lambdas = [0.02, 5.0, 0.0, 0.1, 0.02];
    for (mix, loss) in (0..).zip(LOSSES) {
        let case = Case::new(loss, "l1", (80, 7), mix).with_options((mix * 43) | 0b100);
        let path = case.verified(&[&format!("problem.lambda={lambdas:?}")]);
        assert_eq!(path.along_path("lambda"), lambdas);
        for (lambda, objective) in lambdas.iter().zip(path.along_path("objective")) {
            assert_close(
                objective,
                case.fit(&[&format!("problem.lambda={lambda}")]).objective,
                1e-9,
            );
        }
    }
}

#[test]
fn a_path_is_geometric_from_lambda_max_and_is_the_default() {
    let case = Case { sparse: true, ..Case::lasso((40, 7), 1) };
    let fit = case.fit(&["problem.path={count = 4, min_ratio = 0.001}"]);
    let lambda_max = fit.result["lambda_max"].as_f64().unwrap();
    for (lambda, ratio) in fit.along_path("lambda").into_iter().zip([1.0, 0.1, 0.01, 0.001]) {
        assert_close(lambda, ratio * lambda_max, 1e-12);
    }
    let default = case.fit(&[]);
    assert_eq!(default.along_path("lambda").len(), 100);
    assert_close(default.lambda, 0.01 * lambda_max, 1e-12);
}

#[test]
fn each_lambda_has_its_own_status_and_the_run_has_the_worst() {
    let run =
        Case::lasso((30, 200), 2).run(&["problem.lambda_ratio=[0.001, 2]", "stop.max_epochs=1"]);
    let result = run.result();
    let last = run.events("progress").pop().unwrap();
    assert_eq!([&last["lambda_index"], &last["lambdas"]], [1, 2]);
    assert_eq!((run.code, &result["status"]), (3, &"epoch-limit".into()));
    assert_eq!([0, 1].map(|k| result["path"][k]["status"].clone()), ["epoch-limit", "converged"]);
}

#[test]
fn a_path_out_of_time_lists_every_lambda_and_reports_the_last_reached() {
    let sets = ["problem.path={count = 20000, min_ratio = 1e-6}", "stop.max_seconds=0.001"];
    let result = Case::lasso((60, 300), 3).run(&sets).result();
    let steps = result["path"].as_array().unwrap();
    assert_eq!((steps.len(), &result["status"]), (20000, &"time-limit".into()));
    assert_eq!(steps[19999]["status"], "time-limit");
    let last = steps.iter().rfind(|step| step["objective"].is_number()).unwrap();
    assert_eq!((&last["lambda"], &last["objective"]), (&result["lambda"], &result["objective"]));
}

#[test]
fn a_solution_in_any_format_restarts_a_solve_with_nothing_left_to_do() {
    let case = Case::new("logistic", "l1", (70, 6), 4).with_options(0b11);
    for extension in ["npy", "csv", "mtx"] {
        for lambda in ["problem.lambda=2", "problem.lambda=[8, 2, 0.5]", "problem.lambda=[2]"] {
            let sandbox = Sandbox::new();
            case.fit_in(&sandbox, &[lambda, &format!("output.solution=x.{extension}")]);
            let start = format!("solver.start=x.{extension}");
            let again = case.fit_in(&sandbox, &["problem.lambda=2", "stop.tolerance=1e-8", &start]);
            assert_eq!(again.result["epochs"], 0.0, "{lambda} {extension}");
            assert_ne!(again.result["nonzeros"], 0);
        }
    }
}

#[test]
fn a_path_is_written_as_one_named_row_per_lambda() {
    let sandbox = Sandbox::new();
    let sets = ["problem.lambda_ratio=[2, 0.1]", "output.solution=x.csv"];
    let fit = Case::lasso((30, 3), 5).fit_in(&sandbox, &sets);
    let text = sandbox.read("x.csv");
    let lines: Vec<&str> = text.lines().collect();
    let row = |k: usize| lines[k].split(',').map(|x| x.parse().unwrap()).collect::<Vec<f64>>();
    assert_eq!((lines.len(), lines[0], row(1), row(2)), (3, "x1,x2,x3", vec![0.0; 3], fit.x));
}

#[test]
fn the_summary_names_the_largest_coefficients_first() {
    let config = concat!(env!("CARGO_MANIFEST_DIR"), "/configs/lasso.toml");
    let run = Sandbox::new().run_args(&["solve", "--config", config]);
    let (_, table) = run.stdout.split_once("Largest coefficients").unwrap();
    let names: Vec<_> =
        table.lines().skip(1).filter_map(|it| it.split_whitespace().next()).collect();
    assert_eq!(names[..3], ["s5", "sex", "bmi"]);
}

#[test]
fn restarts_only_ever_lower_a_nonconvex_objective() {
    let mut gains = 0;
    for (seed, penalty) in (0..).zip(["mcp", "scad", "log", "exp"]) {
        let case = Case::new("squared", penalty, (40, 120), seed).with_options(0b110);
        let objective =
            |restarts| case.verified(&["problem.lambda_ratio=0.08", restarts]).objective;
        let (plain, searched) = (objective("solver.restarts=0"), objective("solver.restarts=12"));
        assert!(searched <= plain, "{penalty}");
        gains += usize::from(searched < 0.999 * plain);
    }
    assert!(gains >= 2);
}

#[test]
fn continuation_is_the_path_that_it_stands_for_and_shares_one_limit_of_epochs() {
    let case =
        Case { sparse: true, ..Case::new("squared", "mcp", (40, 120), 5).with_options(0b110) };
    let ladder: Vec<f64> = (1..=10).map(|k| 0.8_f64.powi(k)).chain([0.1]).collect();
    let path = case.verified(&[&format!("problem.lambda_ratio={ladder:?}")]);
    let single = case.verified(&["problem.lambda_ratio=0.1", "solver.restarts=0"]);
    assert_close(single.objective, path.objective, 1e-9);
    let limited = case.run(&["problem.lambda_ratio=0.01", "stop.max_epochs=5"]);
    assert!(limited.code == 3 && limited.number("epochs") < 10.0);
}
