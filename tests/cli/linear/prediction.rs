//! Model files, class labels and `predict`.

use super::case::{Case, assert_close};
use crate::common::{Run, Sandbox};

/// Applies `model.json` to `file`, and returns the run and the cells that it wrote.
fn predict(sandbox: &Sandbox, file: &str) -> (Run, Vec<Vec<String>>) {
    let run =
        sandbox.run(&format!("predict --model model.json --output p.csv --json --data {file}"));
    assert_eq!(run.code, 0, "{}", run.stderr);
    let cells = |line: &str| line.split(',').map(str::to_owned).collect();
    (run, sandbox.read("p.csv").lines().skip(1).map(cells).collect())
}

fn column(cells: &[Vec<String>], k: usize) -> Vec<f64> {
    cells.iter().map(|row| row[k].parse().unwrap()).collect()
}

fn metric(run: &Run, name: &str) -> f64 {
    run.events("predict")[0][name].as_f64().unwrap()
}

#[test]
fn regression_predicts_the_mean_and_measures_its_error() {
    for loss in ["squared", "huber", "poisson"] {
        let (sandbox, test) = (Sandbox::new(), Case::new(loss, "l1", (20, 5), 2));
        let training = Case::new(loss, "l1", (60, 5), 1).with_options(0b11);
        let fit = training.fit_in(&sandbox, &["problem.lambda=1"]);
        sandbox.write("test.csv", test.csv());
        let (run, cells) = predict(&sandbox, "test.csv");
        let mean =
            |i| if loss == "poisson" { test.score(i, &fit).exp() } else { test.score(i, &fit) };
        (0..20).for_each(|i| assert_close(column(&cells, 0)[i], mean(i), 1e-12));
        let squares: f64 = (0..20).map(|i| (mean(i) - test.target[i]).powi(2)).sum();
        assert_close(metric(&run, "rmse"), (squares / 20.0).sqrt(), 1e-12);
    }
}

#[test]
fn any_two_labels_give_the_same_fit_and_come_back_as_written() {
    let case = Case::new("logistic", "l1", (50, 4), 3).with_options(1);
    let fit = case.verified(&["problem.lambda=1"]);
    for labels in [["0", "1"], ["1", "2"], ["2", "4"], ["9", "10"], ["benign", "malignant"]] {
        let sandbox = Sandbox::new();
        let config = case.write(&sandbox);
        let ends = labels.map(|label| format!(",{label}\n"));
        sandbox.write("a.csv", case.csv().replace(",-1.0\n", &ends[0]).replace(",1.0\n", &ends[1]));
        assert_close(
            sandbox.solve(&config, &["problem.lambda=1"]).number("intercept"),
            fit.intercept,
            1e-4,
        );
        let (run, cells) = predict(&sandbox, "a.csv");
        for (i, row) in cells.iter().enumerate() {
            let score = case.score(i, &fit);
            assert_eq!(row[0], labels[usize::from(score > 0.0)]);
            assert_close(row[1].parse().unwrap(), 1.0 / (1.0 + (-score).exp()), 1e-4);
        }
        let right = (0..50).filter(|&i| case.score(i, &fit) * case.target[i] > 0.0).count();
        assert_close(metric(&run, "accuracy"), right as f64 / 50.0, 1e-12);
    }
}

#[test]
fn a_sparse_file_may_be_narrower_or_wider_than_in_training() {
    for base in [0, 1] {
        let sandbox = Sandbox::new();
        let [a, b, c, far] = [0, 1, 2, 8].map(|j| j + base);
        sandbox.write("train.svm", format!("1 {a}:1\n2 {b}:1\n3 {c}:1\n"));
        let config = "data.path = 'train.svm'\nproblem.lambda = 0.5\noutput.model = 'model.json'";
        assert_eq!(sandbox.solve(config, &["stop.tolerance=1e-14"]).code, 0);
        for rows in [format!("0 {b}:2\n"), format!("0 {b}:2 {far}:5\n")] {
            sandbox.write("test.svm", rows);
            assert_close(column(&predict(&sandbox, "test.svm").1, 0)[0], 3.0, 1e-6);
        }
    }
}

#[test]
fn any_fit_of_a_path_can_be_applied() {
    let (sandbox, case) = (Sandbox::new(), Case::lasso((30, 4), 4));
    case.fit_in(&sandbox, &["problem.lambda=[9, 3, 1]"]);
    let single = case.fit(&["problem.lambda=3"]);
    assert_close(
        column(&predict(&sandbox, "a.csv --lambda 3").1, 0)[0],
        case.score(0, &single),
        1e-4,
    );
    let absent = sandbox.run("predict --model model.json --data a.csv --lambda 4");
    absent.assert_refused(&["--lambda 3"]);
}

/// Its score is `-1 + dose / 2 + 2 [site = north] - [site = south]`, with `east` as the base.
const VERSION_1: &str = include_str!("../../fixtures/linear-model-v1.json");

#[test]
fn a_version_1_model_reads_columns_by_name_and_levels_as_in_training() {
    let sandbox = Sandbox::new();
    sandbox.write("model.json", VERSION_1);
    sandbox.write("new.csv", "note,site,dose\n7,south,2\n8,north,4\n");
    let (run, cells) = predict(&sandbox, "new.csv");
    assert_eq!([&cells[0][0], &cells[1][0]], ["no", "yes"]);
    for (probability, score) in column(&cells, 1).into_iter().zip([-1.0_f64, 3.0]) {
        assert_close(probability, 1.0 / (1.0 + (-score).exp()), 1e-12);
    }
    assert!(run.events("predict")[0]["accuracy"].is_null());
    assert_eq!(
        sandbox.run("predict --model model.json --data new.csv").stdout,
        sandbox.read("p.csv")
    );
}

#[test]
fn a_dropped_row_keeps_its_place_and_a_strange_label_only_costs_the_metrics() {
    let sandbox = Sandbox::new();
    sandbox.write("model.json", VERSION_1);
    sandbox.write("new.csv", "dose,site,cured\n0,east,no\nNA,east,no\n9,east,perhaps\n");
    let (run, cells) = predict(&sandbox, "new.csv --set data.missing=drop");
    assert_eq!(cells.iter().map(|row| &row[0]).collect::<Vec<_>>(), ["no", "", "yes"]);
    assert!(run.stderr.contains("\"perhaps\""));
}

#[test]
fn a_damaged_or_newer_model_and_an_output_over_an_input_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("new.csv", "dose,site\n1,east\n");
    let damages = [
        (VERSION_1.replace("\"version\": 1", "\"version\": 99"), "version 99"),
        (VERSION_1.replace("0.5,", ""), "2 coefficients"),
        (VERSION_1[..200].to_owned(), "not a usable model"),
    ];
    for (text, complaint) in damages {
        sandbox.write("model.json", text);
        sandbox
            .run("predict --model model.json --data new.csv")
            .assert_refused(&["model.json", complaint]);
    }
    sandbox.write("model.json", VERSION_1);
    sandbox
        .run("predict --model model.json --data new.csv --output new.csv")
        .assert_refused(&["new.csv"]);
}
