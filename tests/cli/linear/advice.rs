//! Each warning or refusal comes where its fault is planted, with its remedy, and not once that is applied.

use super::tables::{houses, table, warning, warnings};
use crate::common::{Run, Sandbox};

fn solve(data: &str, sets: &[&str]) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", data);
    let target = data.lines().next().unwrap().rsplit(',').next().unwrap();
    sandbox.solve(&format!("data = {{ path = 'a.csv', target = '{target}' }}"), sets)
}

fn solve_houses(sets: &[&str]) -> Run {
    solve(&houses(100, 3), &[&["data.ignore=['id', 'lot']"], sets].concat())
}

const USUAL: [&str; 2] = ["problem.intercept=true", "problem.standardize=true"];

#[test]
fn a_missing_intercept_and_unequal_scales_are_refused_unless_they_were_chosen() {
    let literal = |ignore| solve_houses(&["problem.lambda=1", ignore]);
    literal("data.ignore=['id', 'lot', 'side']").assert_refused(&["problem.intercept = true"]);
    let words = ["problem.standardize = true", "for side=", "for area"];
    literal("data.ignore=['id', 'lot']").assert_refused(&words);
    assert_eq!(warnings(&solve_houses(&["cv.folds=5"])), [""; 0]);
    let chosen = solve_houses(&["problem.intercept=false", "problem.standardize=false"]);
    assert_eq!(warnings(&chosen), [""; 0]);
}

#[test]
fn one_column_in_other_units_is_found_among_thousands() {
    let header: String = (0..5000).map(|j| format!("x{j},")).collect();
    let data = table(&(header + "y"), 20, 1, |_, noise| {
        let cell = |j| format!("{:.3}", if j == 3210 { 1e4 } else { 1.0 } * noise());
        (0..=5000).map(cell).collect::<Vec<_>>().join(",")
    });
    solve(&data, &["problem.lambda=1"])
        .assert_refused(&["problem.standardize = true", "for x3210"]);
}

#[test]
fn sparse_columns_that_their_user_standardised_are_left_in_peace() {
    const ROWS: usize = 30_000;
    let scales = |rare: f64| {
        let row = |i: usize| match i {
            0 => format!("1 1:1 2:{rare}\n"),
            _ => format!("{} 1:{}\n", i % 3, 1 - 2 * (i % 2) as i32),
        };
        let sandbox = Sandbox::new();
        sandbox.write("a.svm", (0..ROWS).map(row).collect::<String>());
        warning(&sandbox.solve("data.path = 'a.svm'", &[]), "problem.standardize = true").is_some()
    };
    assert!(!scales((ROWS as f64).sqrt()) && scales(1e6));
}

#[test]
fn a_fit_that_needs_no_intercept_is_left_in_peace() {
    let through_zero = table("x,y", 50, 1, |i, noise| format!("{i},{}", 3.0 * i as f64 + noise()));
    let with_ones = table("one,x,y", 50, 1, |_, noise| format!("1,{},{}", noise(), 9.0 + noise()));
    for data in [through_zero, with_ones] {
        assert_eq!(warnings(&solve(&data, &["problem.lambda=1"])), [""; 0]);
    }
}

#[test]
fn quiet_keeps_the_warnings_in_the_record() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", houses(40, 1));
    let run = sandbox.run("fit a.csv --json --quiet");
    assert!(run.stderr.is_empty() && warning(&run, "left out: id").is_some());
}

#[test]
fn separation_names_the_column_or_the_columns() {
    let free = ["problem.loss=logistic", "problem.penalty=none", USUAL[0], "stop.max_epochs=2000"];
    let separated = |data: &str, sets: &[&str]| warning(&solve(data, sets), "are separated by");
    let flagged = table("dose,flag,y", 40, 1, |i, noise| {
        format!("{},{},{}", noise(), u8::from(i % 5 == 0), u8::from(i % 5 == 0 || i % 2 == 0))
    });
    assert!(separated(&flagged, &free).unwrap().contains("by flag, "));
    assert_eq!(
        separated(&flagged, &["problem.loss=logistic", "problem.lambda=0.1", USUAL[0]]),
        None
    );
    let exempt =
        ["problem.loss=logistic", "problem.lambda=1", "problem.penalty_weights={flag=0}", USUAL[0]];
    assert!(separated(&flagged, &exempt).is_some());

    // The level that separates is the first, which has no indicator.
    let first = table("site,y", 30, 1, |i, _| {
        format!("{},{}", ["a", "b", "c"][i % 3], u8::from(i % 3 == 0 || i % 2 == 0))
    });
    assert!(separated(&first, &free).unwrap().contains("by site, "));

    let by_sum = |flip: bool| {
        table("u,v,y", 60, 2, |i, noise| {
            let (u, v) = (noise(), noise());
            format!("{u},{v},{}", u8::from((u + v > 0.0) != (flip && i % 4 == 0)))
        })
    };
    assert!(separated(&by_sum(false), &free).unwrap().contains("several columns"));
    assert_eq!(separated(&by_sum(true), &free), None);
}

#[test]
fn a_huber_delta_far_from_the_residuals_gets_one_that_is_not() {
    let huber = |delta: &str| {
        let delta = format!("problem.huber_delta={delta}");
        let sets = [USUAL[0], "problem.loss=huber", "problem.penalty=none", &delta];
        warning(&solve_houses(&sets), "huber_delta")
    };
    assert!(huber("1e6").unwrap().contains("least squares"));
    let small = huber("50").unwrap();
    let suggested = small.rsplit(' ').next().unwrap();
    // Uniform noise within 5,000 has a median absolute deviation of 2,500.
    assert!((3500.0..6500.0).contains(&suggested.parse::<f64>().unwrap()), "{small}");
    assert_eq!(huber(suggested), None);
}

#[test]
fn a_model_no_better_than_the_null_says_so() {
    let noise = table("a,b,y", 80, 5, |_, noise| format!("{},{},{}", noise(), noise(), noise()));
    assert!(
        warning(&solve(&noise, &[USUAL[0], "cv.folds=5"]), "no better than the null").is_some()
    );
    let zero = solve_houses(&[USUAL[0], USUAL[1], "problem.lambda_ratio=2"]);
    assert!(warning(&zero, "every coefficient is zero").is_some());
    let short =
        solve_houses(&[USUAL[0], USUAL[1], "cv.folds=5", "problem.lambda_ratio=[0.5, 0.3]"]);
    assert!(warning(&short, "a longer path").is_some());
}

#[test]
fn a_cross_validation_that_is_cut_short_chooses_nothing_and_predict_refuses_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", houses(60, 1));
    let endless =
        "--set solver.algorithm=asyflexa --set solver.step=1e-9 --set stop.max_seconds=0.05";
    let run = sandbox.run(&format!("fit a.csv --model m.json --json {endless}"));
    assert_eq!(run.code, 3, "{}", run.stderr);
    assert!(run.result()["cv"]["lambda_min"].is_null());
    assert!(warning(&run, "chose no lambda").and(warning(&run, "stop.max_seconds")).is_some());
    let predict = || sandbox.run("predict --model m.json --data a.csv --json");
    predict().assert_refused(&["m.json", "time-limit", "--unfinished"]);
    assert_eq!(sandbox.run("predict --model m.json --data a.csv --unfinished").code, 0);
    sandbox.run("fit a.csv --model m.json");
    assert_eq!(warnings(&predict()), [""; 0]);
}
