//! Targets and settings that are refused, with what was found.

use super::case::Case;
use crate::common::Sandbox;

#[test]
fn a_target_that_does_not_suit_the_loss() {
    let case = Case::lasso((30, 3), 1);
    let with = |loss, target: Vec<f64>| Case { loss, target, ..case.clone() }.run(&[]);
    with("logistic", case.target.clone()).assert_refused(&["a.csv", "two classes", "30 distinct"]);
    with("squared-hinge", vec![4.0; 30]).assert_refused(&["only one value, 4"]);
    with("logistic", [1.0, 2.0, 3.0].repeat(10)).assert_refused(&["3 distinct values: 1, 2, 3"]);
    with("poisson", [1.0, -2.0].repeat(15)).assert_refused(&["row 2", "-2"]);
    with("poisson", vec![0.0; 30]).assert_refused(&["count of 0"]);
    let (target, weights) = ([0.0, 1.0].repeat(15), Some([0.0, 1.0].repeat(15)));
    let one_sided = Case { loss: "logistic", target, weights, ..case };
    one_sided.run(&[]).assert_refused(&["positive weight", "one class"]);

    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x,y\n1,no\n2,yes\n3,no\n");
    let words = sandbox.solve("data = { path = 'a.csv', target = 'y' }", &[]);
    words.assert_refused(&["\"no\", \"yes\"", "logistic"]);
}

#[test]
fn settings_that_are_out_of_range_or_would_be_ignored() {
    let refusals: &[(&[&str], &[&str])] = &[
        (&["problem.lambda=-1"], &["problem.lambda", "0 or more"]),
        (&["problem.lambda=[]"], &["problem.lambda"]),
        (&["problem.lambda=1", "problem.lambda_ratio=1"], &["cannot both"]),
        (&["problem.penalty=none", "problem.lambda=1"], &["problem.lambda", "no effect"]),
        (&["problem.gamma=3"], &["problem.gamma", "mcp"]),
        (&["problem.penalty=scad", "problem.gamma=2"], &["above 2"]),
        (&["problem.huber_delta=1"], &["huber"]),
        (&["problem.penalty=group-l2"], &["problem.groups"]),
        (&["problem.penalty=group-l2", "problem.groups=[1, 2]"], &["2 values", "3 columns"]),
        (
            &["problem.penalty=group-l2", "problem.groups=2", "problem.penalty_weights=[1, 2, 1]"],
            &["columns 1 and 2"],
        ),
        (&["problem.penalty_weights=[1, 1]"], &["2 values", "3 columns"]),
        (&["problem.penalty_weights=[1, -1, 1]"], &["0 or more"]),
        (&["problem.lower={xx1 = 0}"], &["xx1", "\"x1\""]),
        (&["problem.lower=1", "problem.upper=[2, 0, 2]"], &["column 2"]),
        (&["problem.path={min_ratio = 2}"], &["min_ratio"]),
        (&["cv.folds=1"], &["cv.folds"]),
        (&["solver.start=a.csv"], &["a.csv", "3 columns"]),
    ];
    for (sets, words) in refusals {
        Case::lasso((10, 3), 2).run(sets).assert_refused(words);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_solve_too_large_for_the_memory_is_refused_before_it_starts() {
    let sandbox = crate::common::Sandbox::new();
    let rows = (0..10_000).map(|i| format!("{},c{}\n", i % 17, i % 1000));
    sandbox.write("a.csv", format!("x,y\n{}", rows.collect::<String>()));
    let script = "ulimit -v 1000000; exec \"$0\" fit \"$1\" --threads 1 --set stop.max_seconds=1";
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script]).arg(crate::common::binary()).arg(sandbox.path("a.csv"));
    let run = crate::common::Run::from(command.output().unwrap());
    run.assert_refused(&["1000 classes", "of memory"]);
}
