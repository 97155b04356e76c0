//! The built-in instances, against what their generators know.

use super::case::assert_close;
use crate::common::Sandbox;

#[test]
fn known_optima_are_reached_and_logged() {
    for name in ["lasso-nesterov", "lasso-gondzio"] {
        for (rows, columns) in
            [("data.rows=120", "data.columns=200"), ("data.rows=130", "data.columns=100")]
        {
            let run = Sandbox::new().example(name, &[rows, columns, "stop.tolerance=1e-10"]);
            assert!(run.number("relative_error").abs() <= 1e-10 && run.number("nmse") < 1e-6);
            assert!(run.events("progress")[0]["relative_error"].as_f64().unwrap() > 1e-3);
        }
    }
}

#[test]
fn another_objective_has_no_known_optimum() {
    for change in ["problem.lambda=0.5", "problem.intercept=true", "problem.lower=0"] {
        let sets = ["data.rows=40", "data.columns=50", "problem.lambda=1", change];
        let run = Sandbox::new().example("lasso-nesterov", &sets);
        assert_eq!(run.code, 0);
        assert!(run.records().iter().all(|record| record["relative_error"].is_null()));
    }
}

#[test]
fn the_log_penalty_recovers_a_signal_better_than_l1_at_any_lambda() {
    let size = ["data.rows=300", "data.columns=600"];
    let log = Sandbox::new().example("sparse-log", &size).number("nmse");
    let lasso = [&size[..], &["problem.penalty=l1", "problem.path={count = 30}"]].concat();
    let result = Sandbox::new().example("sparse-log", &lasso).result();
    assert!(result["path"].as_array().unwrap().iter().all(|it| it["nmse"].as_f64().unwrap() > log));
}

#[test]
fn a_generated_folder_solves_to_the_same_objective() {
    for name in ["lasso-nesterov", "lasso-liu-wright", "lasso-unbalanced"] {
        let sandbox = Sandbox::new();
        let example = sandbox.run_args(&["example", name]).stdout;
        let config = example.replace("= 1000", "= 60").replace("= 2000", "= 90");
        let expected = sandbox.solve(&config, &[]).number("objective");
        assert_eq!(sandbox.run("generate --config config.toml --output out").code, 0);
        let again = sandbox.run("solve --config out/config.toml --json");
        assert_close(again.number("objective"), expected, 2e-6);
    }
}
