//! Many classes, many targets, survival and offsets: their files, predictions and refusals.

use serde_json::Value;

use super::case::{assert_close, numbers};
use super::tables::{table, warning};
use crate::common::{Run, Sandbox};

/// Every kind of target, on the features `u` and `v`.
fn with_table() -> Sandbox {
    let row = |i: usize, noise: &mut dyn FnMut() -> f64| {
        let (u, v, shift) = (noise(), noise(), noise());
        let kind = ["ash", "elm", "oak"][(1.5 + u + 0.5 * noise()) as usize];
        let (a, b) = (3.0 + 2.0 * u + 0.1 * noise(), u - 4.0 * v + 0.1 * noise());
        let count = (2.0 + u + shift + 0.1 * noise()).exp().round();
        let (time, event) = ((noise() - 2.0 * u).exp(), u8::from(!i.is_multiple_of(4)));
        format!("{u},{v},{kind},{a},{b},{shift},{count},{time},{event}")
    };
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", table(&format!("u,v,{}", OTHERS.join(",")), 150, 7, row));
    sandbox
}

const OTHERS: [&str; 7] = ["kind", "a", "b", "shift", "count", "time", "event"];

const MULTINOMIAL: &str = "--target kind";
const MULTI_TASK: &str = "--target a --target b";
const COX: &str = "--target time --set data.event=event";
const OFFSET: &str = "--target count --set data.offset=shift";

/// Ignores the columns that `flags` do not name.
fn fit(sandbox: &Sandbox, flags: &str) -> Run {
    let is_named = |name: &str| flags.split([' ', '=']).any(|word| word == name);
    let ignored: Vec<_> = OTHERS.into_iter().filter(|name| !is_named(name)).collect();
    sandbox.run(&format!("fit t.csv --model m.json --ignore {} {flags}", ignored.join(",")))
}

fn model(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("m.json")).unwrap()
}

/// The record, and the lines that were written.
fn predict(sandbox: &Sandbox, flags: &str) -> (Value, Vec<Vec<String>>) {
    let run = sandbox.run(&format!("predict --model m.json --output p.csv --json --data {flags}"));
    assert_eq!(run.code, 0, "{}", run.stderr);
    let cells = |line: &str| line.split(',').map(str::to_owned).collect();
    (run.records().remove(0), sandbox.read("p.csv").lines().map(cells).collect())
}

fn parse(cell: &str) -> f64 {
    cell.parse().unwrap()
}

#[test]
fn every_family_beats_its_null_model_and_is_saved_as_the_current_version() {
    let sandbox = with_table();
    let cases = [
        (MULTINOMIAL, "", "u: oak"),
        (MULTINOMIAL, "--set cv.metric=error-rate --set problem.joint=true", "error rate"),
        (MULTI_TASK, "", "v: b"),
        (COX, "", "hazard"),
        (COX, "--set cv.metric=concordance", "concordance"),
        (OFFSET, "", "poisson"),
        ("--target a", "--penalty sparse-group", "sparse-group"),
    ];
    for (family, more, shown) in cases {
        let run = fit(&sandbox, &format!("{family} {more} --set problem.path.count=20"));
        assert_eq!((run.code, run.stderr.as_str()), (0, ""), "{family} {more}");
        assert!(run.stdout.contains(shown) && run.stdout.contains("null model"), "{}", run.stdout);
        assert_eq!(model(&sandbox)["version"], 3);
    }
    fit(&sandbox, "--target event --set problem.class_weights=balanced --set cv.metric=auc");
    assert_eq!(model(&sandbox)["version"], 3);
}

#[test]
fn classes_come_with_probabilities_and_their_metrics() {
    let sandbox = with_table();
    let result =
        fit(&sandbox, &format!("{MULTINOMIAL} --json --set problem.lambda=[0.1,0.01]")).result();
    assert_eq!(result["classes"], serde_json::json!(["ash", "elm", "oak"]));
    let (record, lines) = predict(&sandbox, "t.csv");
    assert_eq!(lines[0], ["prediction", "probability_ash", "probability_elm", "probability_oak"]);
    let (mut right, mut loss) = (0.0, 0.0);
    for (cells, line) in lines[1..].iter().zip(sandbox.read("t.csv").lines().skip(1)) {
        let of = |class: &str| {
            parse(&cells[lines[0].iter().position(|it| it.ends_with(class)).unwrap()])
        };
        assert_close(of("ash") + of("elm") + of("oak"), 1.0, 1e-12);
        assert_eq!(of(&cells[0]), of("ash").max(of("elm")).max(of("oak")));
        let truth = line.split(',').nth(2).unwrap();
        (right, loss) = (right + f64::from(cells[0] == truth), loss - of(truth).ln());
    }
    assert_close(record["accuracy"].as_f64().unwrap(), right / 150.0, 1e-12);
    assert_close(record["log_loss"].as_f64().unwrap(), loss / 150.0, 1e-12);
    assert_eq!(predict(&sandbox, &format!("t.csv --lambda {}", result["lambda"])).1, lines);
}

#[test]
fn targets_that_are_penalised_apart_are_fitted_as_they_are_alone() {
    let sandbox = with_table();
    sandbox.write("new.csv", "v,u\n0.5,-1\n");
    let flags = "--set cv= --set problem.lambda=0.2 --set stop.tolerance=1e-13";
    fit(&sandbox, &format!("{MULTI_TASK} {flags}"));
    let (record, lines) = (predict(&sandbox, "t.csv").0, predict(&sandbox, "new.csv").1);
    assert_eq!(lines[0], ["prediction_a", "prediction_b"]);
    for (k, target) in ["a", "b"].into_iter().enumerate() {
        fit(&sandbox, &format!("--target {target} {flags}"));
        assert_close(parse(&lines[1][k]), parse(&predict(&sandbox, "new.csv").1[1][0]), 1e-5);
        let alone = predict(&sandbox, "t.csv").0["rmse"].as_f64().unwrap();
        assert_close(record["targets"][k]["rmse"].as_f64().unwrap(), alone, 1e-5);
    }
}

#[test]
fn a_solution_has_a_row_for_each_output_and_is_a_start() {
    let sandbox = with_table();
    for (family, outputs) in [(MULTINOMIAL, 3), (MULTI_TASK, 2)] {
        let solve = |more: &str| fit(&sandbox, &format!("{family} --json --set cv= {more}"));
        let solved = solve("--set problem.lambda=[0.3,0.02] --set output.solution=x.csv");
        let written = sandbox.read("x.csv");
        let rows: Vec<Vec<f64>> =
            written.lines().skip(1).map(|it| it.split(',').map(parse).collect()).collect();
        assert_eq!(rows.len(), 2 * outputs);
        (0..outputs).for_each(|k| {
            assert_eq!(rows[outputs + k], numbers(&model(&sandbox)["coefficients"][k]))
        });
        let resumed =
            solve("--set problem.lambda=0.02 --set solver.start=x.csv --set stop.max_epochs=0");
        assert_close(resumed.number("objective"), solved.number("objective"), 1e-9);
        sandbox.write("one.csv", "u,v\n1,2\n");
        solve("--set solver.start=one.csv").assert_refused(&["one.csv", "each class or target"]);
    }
}

#[test]
fn predict_adds_the_offset_and_needs_it() {
    let sandbox = with_table();
    fit(&sandbox, &format!("{OFFSET} --set problem.lambda=0.01"));
    sandbox.write("new.csv", "u,v,shift\n0.5,0,0\n0.5,0,2\n");
    let lines = predict(&sandbox, "new.csv").1;
    assert_close(parse(&lines[1][0]), 2.5_f64.exp(), 0.05);
    assert_close(parse(&lines[2][0]) / parse(&lines[1][0]), 2_f64.exp(), 1e-12);
    sandbox.write("new.csv", "u,v\n0.5,0\n");
    sandbox.run("predict --model m.json --data new.csv").assert_refused(&["offset"]);
}

#[test]
fn a_damaged_model_of_several_outputs_is_refused() {
    let sandbox = with_table();
    fit(&sandbox, &format!("{MULTINOMIAL} --set problem.lambda=[0.01]"));
    let sound = model(&sandbox);
    for list in ["/classes", "/intercept", "/coefficients", "/coefficients/1", "/path/0/outputs"] {
        let mut damaged = sound.clone();
        damaged.pointer_mut(list).unwrap().as_array_mut().unwrap().pop();
        sandbox.write("m.json", damaged.to_string());
        sandbox.run("predict --model m.json --data t.csv").assert_refused(&["not a usable model"]);
    }
}

#[test]
fn data_that_does_not_suit_the_family() {
    let refused = |data: &str, flags: &str, words: &[&str]| {
        let sandbox = Sandbox::new();
        sandbox.write("t.csv", data);
        sandbox.run(&format!("fit t.csv --target y {flags}")).assert_refused(words);
    };
    refused("x,y\n1,a\n2,a\n3,b\n4,c\n5,c\n", "", &["t.csv", "\"b\" has only one row, row 3"]);
    let continuous = table("x,y", 300, 1, |_, noise| format!("{},{}", noise(), noise()));
    refused(&continuous, "--loss multinomial", &["300 distinct", "continuous"]);
    refused("x,y,e\n1,5,1\n2,-3,0\n4,2,1\n", "--set data.event=e", &["negative", "row 2"]);
    refused("x,y,e\n1,5,0\n2,3,0\n4,2,0\n", "--set data.event=e", &["no events", "data.event"]);
    refused("x,y,o\n1,5,0\n2,3,-inf\n4,2,1\n", "--set data.offset=o", &["t.csv", "line 3"]);
}

#[test]
fn keys_that_do_not_go_together() {
    let sandbox = with_table();
    let refusals: [(&str, &[&str]); 9] = [
        ("--target time --loss cox", &["data.event"]),
        ("--target time --loss squared --set data.event=event", &["data.event", "cox"]),
        ("--target time --set data.event=event --set problem.intercept=true", &["baseline"]),
        ("--target a --target b --loss huber", &["several columns", "squared"]),
        ("--target a --set problem.joint=true", &["problem.joint", "multinomial"]),
        ("--target a --set problem.ties=efron", &["problem.ties"]),
        ("--target a --set problem.class_weights=balanced", &["class_weights", "logistic"]),
        ("--target kind --set problem.class_weights.fir=2", &["\"fir\"", "\"elm\""]),
        ("--target a --set cv.metric=auc", &["cv.metric", "mae"]),
    ];
    for (flags, words) in refusals {
        fit(&sandbox, flags).assert_refused(words);
    }
    let others = [
        "--target a --penalty sparse-group",
        "--target event --set problem.class_weights=balanced",
    ];
    for flags in [MULTINOMIAL, MULTI_TASK, COX, OFFSET].into_iter().chain(others) {
        let run = fit(
            &sandbox,
            &format!("{flags} --set cv= --set problem.lambda=1 --set network.agents=2"),
        );
        run.assert_refused(&["cannot be solved over a network: "]);
    }
    let shifted =
        fit(&sandbox, "--target kind --set data.offset=shift --set problem.lambda=0.1 --json");
    assert!(warning(&shifted, "changes no probability").is_some());
}
