//! `asyopt fit`, from a raw table to predictions.

use std::io::Write;
use std::process::Stdio;

use super::case::assert_close;
use super::tables::{houses, table, warning};
use crate::common::{Run, Sandbox};

fn with_houses() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("train.csv", houses(150, 1));
    sandbox.write("test.csv", houses(200, 2));
    sandbox
}

#[test]
fn a_raw_table_gives_a_model_near_the_noise_under_every_convex_penalty() {
    let sandbox = with_houses();
    for penalty in ["l1", "l2", "elastic-net", "group-l2", "none"] {
        let run = sandbox.run(&format!("fit train.csv --penalty {penalty} -m m.json --json"));
        assert_eq!(run.code, 0, "{penalty}: {}", run.stderr);
        assert!(warning(&run, "last column, price").and(warning(&run, "left out: id")).is_some());
        let test = sandbox.run("predict --model m.json --data test.csv --json").records().remove(0);
        assert_eq!(test["rows"], 200);
        assert!(test["rmse"].as_f64().unwrap() < 1.15 * 2887.0, "{penalty}: {test}");
    }
}

#[test]
fn the_printed_config_is_the_one_that_is_run() {
    let sandbox = with_houses();
    let flags = "train.csv --target price --ignore rooms --threads 1 --set cv.rule=one-se";
    let printed = sandbox.run(&format!("fit {flags} --model m.json --print-config"));
    assert!(!sandbox.path("m.json").exists());
    assert!(printed.stdout.contains(r#"ignore = ["rooms", "id"]"#), "{}", printed.stdout);
    let (fitted, solved) =
        (sandbox.run(&format!("fit {flags} --json")), sandbox.solve(&printed.stdout, &[]));
    for field in ["lambda", "objective", "cv", "coefficient_path"] {
        assert_eq!(fitted.result()[field], solved.result()[field]);
    }
}

#[test]
fn any_default_can_be_changed_or_removed() {
    let sandbox = with_houses();
    let sets =
        "--set cv= --set problem.lambda=10 --set data.missing=drop --set problem.intercept=false";
    let run = sandbox.run(&format!("fit train.csv --json {sets}"));
    assert_eq!(run.records()[0]["data"]["rows"], 112);
    assert!(run.result()["cv"].is_null() && run.result()["intercept"].is_null());
    sandbox.run("fit train.csv --target prise").assert_refused(&["train.csv", "price"]);
    sandbox.run("fit train.csv --loss logistik").assert_refused(&["\"logistic\""]);
    sandbox.run("fit train.csv --set problem.kind=mri").assert_refused(&["asyopt solve"]);
    sandbox.run("fit train.csv --set output.solution=train.csv").assert_refused(&["overwrite"]);
}

#[test]
fn the_summary_ranks_coefficients_by_effect_and_shows_the_null_model() {
    let run = with_houses().run("fit train.csv --target price --model m.json");
    let at = |text: &str| run.stdout.find(text).unwrap_or_else(|| panic!("{}", run.stdout));
    assert!(
        ["this model", "null model", "  area", "  side=north", "asyopt predict"]
            .map(at)
            .is_sorted()
    );
}

#[test]
fn the_null_model_predicts_the_mean_of_the_other_folds() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "x,fold,y\n1,a,1\n2,a,3\n4,b,6\n5,b,10\n");
    let result = sandbox.run("fit a.csv --target y --set cv.fold_column=fold --json").result();
    // The folds' squared errors are (7^2 + 5^2) / 2 = 37 and (4^2 + 8^2) / 2 = 40.
    assert_close(result["cv"]["null_mean"].as_f64().unwrap(), 38.5, 1e-9);
    assert_close(result["cv"]["null_se"].as_f64().unwrap(), 1.5, 1e-9);
}

#[test]
fn the_recorded_paths_are_those_of_the_solution_file() {
    let sandbox = with_houses();
    let result = sandbox.run("fit train.csv --json --set output.solution=x.csv").result();
    let (area, file) = (&result["coefficient_path"][0], sandbox.read("x.csv"));
    assert_eq!(area["name"], "area");
    let written = file.lines().skip(1).map(|line| line.split(',').next().unwrap().parse().unwrap());
    assert_eq!(super::case::numbers(&area["values"]), written.collect::<Vec<f64>>());
}

#[test]
fn the_loss_suits_the_target() {
    let sandbox = Sandbox::new();
    let row = |i: usize, noise: &mut dyn FnMut() -> f64| {
        let (word, kind) = (["no", "yes"][i % 2], ["a", "b", "c"][i % 3]);
        format!("{},{},{word},{kind},{},{},{}", noise(), 2 + i % 2, i % 4, noise() + 2.0, i % 5)
    };
    sandbox.write("a.csv", table("x,two,word,kind,count,time,class", 30, 1, row));
    let losses = [
        ("--target two", "logistic"),
        ("--target word", "logistic"),
        ("--target kind", "multinomial"),
        ("--target count --set data.text=count", "multinomial"),
        ("--target count --set data.offset=x", "poisson"),
        ("--target time --set data.event=word", "cox"),
        ("--target time,two", "squared"),
        ("--target count --loss squared", "squared"),
        ("--target class", "multinomial"),
        ("--target time", "squared"),
        ("--target count --loss huber", "huber"),
    ];
    for (flags, loss) in losses {
        let run = sandbox.run(&format!("fit a.csv {flags} --print-config"));
        assert!(run.stdout.contains(&format!("loss = \"{loss}\"")), "{flags}: {run:?}");
    }
    sandbox.run("fit a.csv --target count").assert_refused(&["only 4 values", "--loss"]);
}

#[test]
fn the_table_may_come_through_a_pipe() {
    let sandbox = with_houses();
    let mut command = sandbox.command(&["fit", "-", "--json", "--threads", "1"]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(houses(150, 1).as_bytes()).unwrap();
    let piped = Run::from(child.wait_with_output().unwrap());
    let direct = sandbox.run("fit train.csv --json --threads 1");
    assert_eq!(piped.number("objective"), direct.number("objective"));
}

#[test]
fn groups_by_column_are_the_groups_of_its_indicators() {
    let sandbox = with_houses();
    let objective = |groups: &str| {
        let sets = "--penalty group-l2 --set problem.lambda=3000 --set cv= --threads 1 --json";
        sandbox.run(&format!("fit train.csv {sets} --set problem.groups={groups}"))
    };
    // The features are area, rooms, three sides, lot and its gaps.
    for (named, listed) in
        [("columns", "[1,2,3,3,3,4,4]"), ("{area='a',side='a'}", "[1,2,1,1,1,3,3]")]
    {
        assert_eq!(objective(named).number("objective"), objective(listed).number("objective"));
    }
    // A list may leave out the first side.
    assert_eq!(
        objective("[1,2,3,3,4,4]").number("objective"),
        objective("columns").number("objective")
    );
    objective("{aria=1}").assert_refused(&["problem.groups", "area"]);
}
