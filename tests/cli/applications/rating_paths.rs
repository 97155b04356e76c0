//! Lists of lambdas, cross-validation, and inexact responses.

use std::collections::HashMap;
use std::fmt::Write;

use super::{RATINGS, assert_near, cells, converged, uniform, warnings};
use crate::common::{Run, Sandbox};

fn path(run: &Run, field: &str) -> Vec<f64> {
    run.result()["path"]
        .as_array()
        .unwrap()
        .iter()
        .map(|fit| fit[field].as_f64().unwrap())
        .collect()
}

/// A whole matrix with the singular values 5, 3 and 0.5, which each lambda soft-thresholds.
const WHOLE: &str = "3,4,0\n-2.4,1.8,0\n0,0,0.5\n";

#[test]
fn a_list_of_lambdas_regains_the_directions_that_the_larger_ones_lose() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", WHOLE);
    let optimum = |lambda: f64| {
        [5.0, 3.0, 0.5]
            .map(|s: f64| if s > lambda { lambda * (s - lambda / 2.0) } else { s * s / 2.0 })
    };
    for (method, rank) in [("auto", 3), ("asyflexa", 3), ("auto", 16)] {
        let [method, rank] = [format!("solver.algorithm={method}"), format!("problem.rank={rank}")];
        let lambdas = "problem.lambda=[4, 50, 0.25, 1]";
        let sets = [
            &method,
            &rank,
            lambdas,
            "data.layout=matrix",
            "output.model=m.json",
            "solver.threads=1",
        ];
        let run = converged(sandbox.solve(RATINGS, &sets));
        assert_eq!((path(&run, "lambda"), run.number("lambda")), (vec![4.0, 50.0, 0.25, 1.0], 1.0));
        for (lambda, objective) in path(&run, "lambda").into_iter().zip(path(&run, "objective")) {
            assert_near(objective, optimum(lambda).iter().sum(), 1e-7);
        }
    }
    sandbox.write("d.csv", "i,j\n1,2\n");
    for (flag, predicted) in [("", 3.2), ("--lambda 4", 0.8)] {
        let run = sandbox.run(&format!("predict --model m.json --data d.csv {flag}"));
        assert_near(cells(&run.stdout)[0][2].parse().unwrap(), predicted, 1e-4);
    }
    sandbox.run("predict --model m.json --data d.csv --lambda 2").assert_refused(&["0.25"]);
}

/// Entries `4 + b_i + c_j + strength u_i v_j + noise`, a fifth of them in `t.csv`. Returns the test
/// error of the row's mean plus the column's, less the overall one.
fn write_ratings(sandbox: &Sandbox, density: f64, strength: f64, unit: f64) -> f64 {
    let mut draw = uniform(7);
    let mut side = |count| (0..count).map(|_| (0.7 * draw(), draw())).collect::<Vec<_>>();
    let (rows, columns) = (side(60), side(50));
    let (mut train, mut test) = (vec![], vec![]);
    for (i, j) in (0..3000).map(|k| (k / 50, k % 50)) {
        let z = 4.0 + rows[i].0 + columns[j].0 + strength * rows[i].1 * columns[j].1 + 0.5 * draw();
        if draw().abs() < density {
            if draw() < 0.6 { &mut train } else { &mut test }.push((i, j, unit * z));
        }
    }
    for (name, entries) in [("z.csv", &train), ("t.csv", &test)] {
        let lines: String = entries.iter().map(|(i, j, z)| format!("{i},{j},{z}\n")).collect();
        sandbox.write(name, format!("user,item,rating\n{lines}"));
    }
    let mean = train.iter().map(|it| it.2).sum::<f64>() / train.len() as f64;
    let mut totals = HashMap::<_, (f64, f64)>::new();
    for (key, z) in train.iter().flat_map(|&(i, j, z)| [((0, i), z), ((1, j), z)]) {
        let total = totals.entry(key).or_default();
        *total = (total.0 + z - mean, total.1 + 1.0);
    }
    let effect = |key| totals.get(&key).map_or(0.0, |total| total.0 / total.1);
    let squares =
        test.iter().map(|&(i, j, z)| (mean + effect((0, i)) + effect((1, j)) - z).powi(2));
    (squares.sum::<f64>() / test.len() as f64).sqrt()
}

#[test]
fn a_file_with_no_lambda_is_tuned_and_one_with_a_lambda_must_say_whether_it_has_biases() {
    let sandbox = Sandbox::new();
    let of_means = write_ratings(&sandbox, 0.15, 0.0, 1.0);
    let (test, lambda) = ("data.test_path=t.csv", "problem.lambda=8");
    let tuned = converged(sandbox.solve(RATINGS, &[test]));
    assert!(tuned.number("test_rmse") < of_means && warnings(&tuned).is_empty());
    sandbox.solve(RATINGS, &[lambda]).assert_refused(&["problem.biases"]);
    let told = |biases: &str| warnings(&converged(sandbox.solve(RATINGS, &[test, lambda, biases])));
    assert!(told("problem.biases=false").contains("predicting the mean"));
    assert_eq!(told("problem.biases=true"), "");
    sandbox.solve(RATINGS, &["network.agents=2"]).assert_refused(&["problem.lambda"]);
}

#[test]
fn validation_beats_the_means_of_rows_and_columns_in_any_units() {
    let sandbox = Sandbox::new();
    for (density, strength, unit, most) in
        [(0.15, 0.0, 1.0, 1.0), (0.15, 0.0, 1e3, 1.0), (0.6, 2.0, 1e-2, 0.6)]
    {
        let of_means = write_ratings(&sandbox, density, strength, unit);
        let sets = ["data.test_path=t.csv", "problem.biases=true", "solver.threads=1"];
        let run = converged(sandbox.solve(&format!("{RATINGS}[cv]\n"), &sets));
        assert!(
            run.number("test_rmse") < most * of_means,
            "{} {of_means}",
            run.number("test_rmse")
        );
        let errors = path(&run, "cv_mean");
        let best = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap();
        assert_eq!(run.number("lambda"), path(&run, "lambda")[best]);
        assert!(best + 1 < errors.len());
        // The lambdas that one fold ruled out are no contenders.
        assert!(strength == 0.0 || errors[0] > errors[best] + path(&run, "cv_se")[best]);
    }
}

/// Each fold holds one copy of a whole matrix, so each fit soft-thresholds the other copy.
#[test]
fn the_scores_of_given_folds_match_their_closed_form() {
    let sandbox = Sandbox::new();
    let mut text = String::from("fold,row,column,z\n");
    for (fold, (i, line)) in
        ["b", "a"].iter().flat_map(|fold| WHOLE.lines().enumerate().map(move |it| (fold, it)))
    {
        line.split(',')
            .enumerate()
            .for_each(|(j, z)| writeln!(text, "{fold},{i},{j},{z}").unwrap());
    }
    sandbox.write("z.csv", text);
    let sets = ["cv.fold_column=fold", "problem.lambda=[8, 2]", "problem.rank=3"];
    let run = converged(sandbox.solve(RATINGS, &sets));
    // A fold has half the entries, and so half of lambda.
    for (found, expected) in
        path(&run, "cv_mean").into_iter().zip([16.0 + 9.0 + 0.25, 1.0 + 1.0 + 0.25])
    {
        assert_near(found, expected / 9.0, 0.02 * expected / 9.0);
    }
    assert_eq!((run.number("lambda"), &run.result()["cv"]["folds"]), (2.0, &2.into()));
    assert!(warnings(&run).contains("smallest lambda"));
    sandbox
        .solve(RATINGS, &["cv.folds=19", "data.ignore=fold"])
        .assert_refused(&["only 18 entries"]);
}

#[test]
fn an_unfinished_model_is_refused_unless_it_is_asked_for() {
    let sandbox = Sandbox::new();
    write_ratings(&sandbox, 0.15, 0.0, 1.0);
    assert_eq!(sandbox.solve(RATINGS, &["stop.max_epochs=1", "output.model=m.json"]).code, 3);
    sandbox.run("predict --model m.json --data t.csv").assert_refused(&["epoch-limit"]);
    assert_eq!(sandbox.run("predict --model m.json --data t.csv --unfinished").code, 0);
}

#[test]
fn a_validation_that_is_cut_short_chooses_nothing() {
    let run =
        Sandbox::new().example("matrix-completion", &["cv.folds=1000", "stop.max_seconds=0.05"]);
    assert_eq!((run.code, run.result()["status"].as_str()), (3, Some("time-limit")));
    assert!(run.result()["cv"]["lambda_min"].is_null() && warnings(&run).contains("cut short"));
}

#[test]
fn inexact_responses_reach_the_optimum_of_exact_ones_under_every_schedule() {
    let sandbox = Sandbox::new();
    let sizes =
        ["data.rows=70", "data.columns=50", "data.rank=3", "data.entries=2000", "problem.rank=17"];
    for biases in ["problem.biases=false", "problem.biases=true"] {
        let solve = |sets: &[&str]| {
            let common = [biases, "problem.lambda=4", "stop.tolerance=1e-9"];
            converged(sandbox.example("matrix-completion", &[&sizes[..], &common, sets].concat()))
                .number("objective")
        };
        let exact = solve(&["solver.cg_steps=0"]);
        assert_eq!(solve(&["solver.threads=1"]), solve(&["solver.threads=3"]));
        for sets in [
            ["solver.algorithm=alternating", "solver.cg_steps=1"],
            ["solver.algorithm=flexa", "solver.threads=2"],
            ["solver.algorithm=asyflexa", "solver.threads=2"],
            ["solver.algorithm=asyflexa", "solver.selection=random"],
        ] {
            assert_near(solve(&sets), exact, 1e-10 * exact);
        }
    }
}
