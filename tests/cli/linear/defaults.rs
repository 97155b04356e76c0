//! What a table gets when its config is silent, and what stays literal.

use serde_json::Value;

use super::case::{assert_close, numbers};
use super::tables::{table, warnings};
use crate::common::{Run, Sandbox};

const TABLE: &str = "data = { path = 'a.csv', target = 'y' }";

/// `y = 500 + 0.01 big - 2000 small`, give or take 1.
fn with_unequal_scales() -> Sandbox {
    let sandbox = Sandbox::new();
    let row = |_, noise: &mut dyn FnMut() -> f64| {
        let (big, small) = (1e3 * noise(), 1e-2 * noise());
        format!("{big},{small},{}", 500.0 + 0.01 * big - 2e3 * small + noise())
    };
    sandbox.write("a.csv", table("big,small,y", 80, 1, row));
    sandbox
}

fn model(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.read("m.json")).unwrap()
}

fn metrics(sandbox: &Sandbox, file: &str) -> Value {
    sandbox.run(&format!("predict -m m.json -d {file} --json")).records().remove(0)
}

#[track_caller]
fn converged(run: Run) -> Value {
    assert_eq!(run.code, 0, "{}", run.stderr);
    run.result()
}

#[test]
fn a_table_that_saves_a_model_gets_an_intercept_scales_and_cross_validation() {
    let sandbox = with_unequal_scales();
    let run = sandbox.solve(TABLE, &["output.model=m.json"]);
    assert_eq!(warnings(&run), [""; 0]);
    assert_eq!(run.result()["cv"]["folds"], 10);
    assert_eq!(run.result()["defaults"], "intercept = true, standardize = true");
    assert_close(run.number("intercept"), 500.0, 1e-3);
    assert_close(numbers(&model(&sandbox)["coefficients"])[1], -2e3, 0.03);
    assert!(sandbox.solve(TABLE, &[]).result()["cv"].is_null());
}

#[test]
fn a_matrix_and_a_number_for_lambda_stay_literal() {
    let sandbox = with_unequal_scales();
    sandbox.write("b.csv", sandbox.read("a.csv").split_once('\n').unwrap().1);
    let matrix = sandbox.solve("data = { path = 'b.csv', target = 3 }", &["output.model=m.json"]);
    assert!(matrix.result()["intercept"].is_null() && matrix.result()["cv"].is_null());
    assert_eq!(warnings(&matrix).len(), 2, "{}", matrix.stderr);

    let with = |sets: &[&str]| sandbox.solve(TABLE, &[&["problem.lambda=1"], sets].concat());
    with(&[]).assert_refused(&["problem.intercept", "problem.standardize"]);
    with(&["problem.intercept=false"]).assert_refused(&["problem.standardize"]);
    with(&["problem.standardize=false"]).assert_refused(&["problem.intercept"]);
    let literal = converged(with(&["problem.intercept=false", "problem.standardize=false"]));
    assert!(literal["intercept"].is_null());
}

#[test]
fn mcp_and_scad_leave_a_large_coefficient_unshrunk() {
    let sandbox = with_unequal_scales();
    let coefficients = |sets: &[&str]| {
        converged(sandbox.solve(TABLE, &[&["output.model=m.json"], sets].concat()));
        numbers(&model(&sandbox)["coefficients"])
    };
    let unpenalised = coefficients(&["problem.penalty=none"]);
    for penalty in ["problem.penalty=mcp", "problem.penalty=scad"] {
        assert_close(coefficients(&[penalty, "problem.lambda_ratio=0.1"])[1], unpenalised[1], 1e-3);
    }
}

#[test]
fn the_intercepts_are_written_beside_the_solution_and_never_go_stale() {
    let sandbox = with_unequal_scales();
    let solve = |sets: &[&str]| {
        let path = ["problem.lambda_ratio=[0.1, 0.5]", "output.solution=x.csv"];
        let run = sandbox.solve(TABLE, &[&path, sets].concat());
        let lines = sandbox.read("x.intercept.csv");
        (converged(run), lines.lines().map(|it| it.parse().unwrap()).collect::<Vec<f64>>())
    };
    let (result, written) = solve(&[]);
    assert_eq!(written, [0, 1].map(|k| result["path"][k]["intercept"].as_f64().unwrap()));
    assert_eq!(solve(&["problem.intercept=false"]).1, [0.0; 2]);
}

#[test]
fn hubers_delta_is_that_of_the_noise_and_not_of_the_target() {
    let sandbox = Sandbox::new();
    for unit in [1e-4, 1e4] {
        let row = |i: usize, noise: &mut dyn FnMut() -> f64| {
            let x = noise();
            format!(
                "{x},{}",
                unit * (200.0 * x + noise() + if i.is_multiple_of(10) { 90.0 } else { 0.0 })
            )
        };
        sandbox.write("a.csv", table("x,y", 200, 1, row));
        let result =
            converged(sandbox.solve(TABLE, &["problem.loss=huber", "problem.penalty=none"]));
        // The median absolute deviation of this noise is 0.5 / 0.9.
        assert_close(result["huber_delta"].as_f64().unwrap(), 1.994 * 0.556 * unit, 0.25);
        assert!(result["intercept"].as_f64().unwrap().abs() < 0.4 * unit);
        let literal = sandbox.solve(TABLE, &["problem.loss=huber", "problem.lambda=1"]);
        literal.assert_refused(&["problem.huber_delta"]);
    }
}

#[test]
fn several_targets_are_fitted_alike_in_any_units_and_where_they_are_known() {
    let sandbox = Sandbox::new();
    let fit = |unit: f64, has_gaps: bool, flags: &str| {
        let row = |i: usize, noise: &mut dyn FnMut() -> f64| {
            let (a, b) = (noise(), noise());
            let mut targets =
                [unit * (5.0 + a + 0.1 * noise()), b + 0.1 * noise()].map(|it| it.to_string());
            targets.get_mut(i % 2).filter(|_| has_gaps).map(String::clear);
            format!("{a},{b},{}", targets.join(","))
        };
        sandbox.write("a.csv", table("a,b,u,v", 60, 1, row));
        converged(sandbox.run(&format!("fit a.csv --target u,v -m m.json --json -t 1 {flags}")));
        [0, 1].map(|k| metrics(&sandbox, "a.csv")["targets"][k]["r2"].as_f64().unwrap())
    };
    let plain = fit(1.0, false, "");
    assert!(plain.iter().all(|&r2| r2 > 0.98));
    assert_close(fit(1e6, false, "")[1], plain[1], 1e-6);
    // No row has both targets.
    for flags in ["", "--set problem.joint=true", "--penalty none", "--penalty l2"] {
        assert!(fit(1e6, true, flags).iter().all(|&r2| r2 > 0.97), "{flags}");
    }
}

#[test]
fn an_exposure_given_as_the_offset_is_refused_and_its_logarithm_is_not() {
    let sandbox = Sandbox::new();
    let row = |_, noise: &mut dyn FnMut() -> f64| {
        let (x, years) = (noise(), 6.0 + 4.0 * noise());
        format!("{x},{years},{},{}", years.ln(), (years * (1.0 + x).exp() + noise()).round().abs())
    };
    sandbox.write("a.csv", table("x,years,logged,y", 80, 1, row));
    let fit = |offset: &str, other: &str| {
        sandbox.run(&format!(
            "fit a.csv --target y --ignore {other} --set data.offset={offset} --json"
        ))
    };
    let exposed = "fit a.csv --target y --ignore logged --set data.exposure=years --json";
    assert_close(sandbox.run(exposed).number("intercept"), 1.0, 0.05);
    sandbox.run(&format!("{exposed} --loss squared")).assert_refused(&["log link"]);
    fit("years", "logged").assert_refused(&["data.exposure"]);
    assert_close(converged(fit("logged", "years"))["intercept"].as_f64().unwrap(), 1.0, 0.05);
}

#[test]
fn survival_curves_are_breslows_whatever_the_origin_of_a_column() {
    let sandbox = Sandbox::new();
    // The two times near 2 differ by round-off, and are tied.
    let rows = [
        (0, "1", 1),
        (1, "2", 1),
        (0, "2.0000000000000009", 1),
        (1, "3", 0),
        (0, "4", 1),
        (1, "5", 0),
    ];
    let line = |(x, time, event): (u32, &str, u8)| format!("{},{time},{event}\n", 2020 + x);
    sandbox.write("a.csv", format!("year,time,event\n{}", rows.map(line).concat()));
    let flags = "--target time --set data.event=event --penalty none --set cv= -m m.json --json";
    converged(sandbox.run(&format!("fit a.csv {flags}")));
    let ratio = numbers(&model(&sandbox)["coefficients"])[0].exp();
    let by_2 = 1.0 / (3.0 + 3.0 * ratio) + 2.0 / (2.0 + 3.0 * ratio);

    sandbox.write("new.csv", "year\n2020\n2021\n");
    let run = sandbox.run("predict -m m.json -d new.csv --times 0.5,2,9");
    let mut lines = run.stdout.lines();
    assert_eq!(lines.next(), Some("prediction,score,survival_0.5,survival_2,survival_9"));
    for risk in [1.0, ratio] {
        let cells: Vec<f64> =
            lines.next().unwrap().split(',').map(|it| it.parse().unwrap()).collect();
        assert_close(cells[0], risk / ratio.sqrt(), 1e-9);
        assert_eq!(cells[2], 1.0);
        assert_close(cells[3], (-risk * by_2).exp(), 1e-9);
        assert_close(cells[4], (-risk * (by_2 + 1.0 / (1.0 + ratio))).exp(), 1e-9);
    }
    sandbox.run("predict -m m.json -d new.csv --times=-1").assert_refused(&["times"]);
}

#[test]
fn a_cross_validation_resumes_from_the_lambdas_that_it_finished() {
    let sandbox = Sandbox::new();
    let config = "data = { generator = 'sparse-learning', rows = 60, columns = 40, binary = true }
        problem = { loss = 'logistic', path = { count = 8, min_ratio = 0.05 } }
        cv.folds = 3
        solver = { threads = 1, start = 'x.npy' }
        output.solution = 'x.npy'";
    // A second name keeps the journal that a finished run removes, as a kill would.
    sandbox.write("kept", "{\"problem\": 1, \"lambda\": 0.");
    std::fs::hard_link(sandbox.path("kept"), sandbox.path("x.npy.resume")).unwrap();
    let first = converged(sandbox.solve(config, &[]));
    assert!(!sandbox.path("x.npy.resume").exists());
    assert_eq!(sandbox.read("kept").lines().count(), 1 + 8 * (1 + 3));

    std::fs::rename(sandbox.path("kept"), sandbox.path("x.npy.resume")).unwrap();
    let second = converged(sandbox.solve(config, &[]));
    let number = |value: &Value| value.as_f64().unwrap();
    assert!(number(&second["epochs"]) < 0.1 * number(&first["epochs"]), "{second}");
    assert_close(number(&second["cv"]["mean"]), number(&first["cv"]["mean"]), 1e-4);
}

#[test]
fn no_prediction_depends_on_how_the_levels_are_spelt() {
    let sandbox = Sandbox::new();
    let predictions = |odd: &str, flags: &str| {
        let row = |i: usize, noise: &mut dyn FnMut() -> f64| {
            let town = [odd, "m", "n", "o"][i % 4];
            format!("{town},{}", 10.0 + 40.0 * f64::from(town == odd) + noise())
        };
        sandbox.write("a.csv", table("town,y", 40, 1, row));
        sandbox.write("new.csv", format!("town\n{odd}\nm\nunseen\n"));
        converged(sandbox.run(&format!("fit a.csv --target y -m m.json --json --set cv= {flags}")));
        let run = sandbox.run("predict -m m.json -d new.csv");
        run.stdout.lines().skip(1).map(|it| it.parse().unwrap()).collect::<Vec<f64>>()
    };
    let tight = "--set problem.lambda=2 --set stop.tolerance=1e-12";
    for flags in [tight, "--penalty none", "--penalty none --set problem.intercept=false"] {
        let (first, last) = (predictions("a", flags), predictions("z", flags));
        first.iter().zip(&last).for_each(|(a, b)| assert_close(*a, *b, 1e-4));
        assert_close(first[2], 20.0, 0.02);
    }
}

#[test]
fn kept_columns_come_first_and_as_they_were_written() {
    let sandbox = with_unequal_scales();
    converged(sandbox.solve(TABLE, &["output.model=m.json"]));
    sandbox.write("new.csv", "small,id,big,prediction\n0,007,0,1\n,12345678901234567891,0,1\n");
    let predict = |flags: &str| {
        sandbox.run(&format!("predict -m m.json -d new.csv --set data.missing=drop {flags}"))
    };
    let run = predict("--keep id,big");
    let lines: Vec<&str> = run.stdout.lines().collect();
    assert_eq!([lines[0], lines[2]], ["id,big,prediction", "12345678901234567891,0,"]);
    assert_close(lines[1].strip_prefix("007,0,").unwrap().parse().unwrap(), 500.0, 1e-3);
    predict("--keep di").assert_refused(&["di"]);
    predict("--keep prediction").assert_refused(&["two columns"]);
    predict("--keep id -o p.npy").assert_refused(&[".csv"]);
    predict("--times 3").assert_refused(&["Cox"]);
}

#[test]
fn the_new_losses_are_fitted_saved_and_scored() {
    let sandbox = Sandbox::new();
    let row = |_, noise: &mut dyn FnMut() -> f64| {
        let x = noise();
        format!("{x},{},{}", (1.0 + x).exp() * (1.0 + 0.2 * noise()), x + 0.2 * noise() > 0.0)
    };
    sandbox.write("a.csv", table("x,y,side", 100, 1, row));
    let fit = |flags: &str| {
        let short = "--set problem.path.count=5 --set cv.folds=3 -m m.json --json";
        converged(sandbox.run(&format!("fit a.csv {flags} {short}")));
        metrics(&sandbox, "a.csv")
    };
    for loss in ["gamma", "tweedie --set problem.power=1.2"] {
        assert!(fit(&format!("--target y --ignore side --loss {loss}"))["deviance"].is_number());
        assert_close(numbers(&model(&sandbox)["coefficients"])[0], 1.0, 0.06);
    }
    assert!(fit("--target side --ignore y --loss hinge")["accuracy"].as_f64().unwrap() > 0.85);

    let scored = fit("--target y --ignore side --loss quantile --set problem.quantile=0.9");
    sandbox.run("predict -m m.json -d a.csv --keep y -o p.csv");
    let residual = |line: &str| {
        let (y, prediction) = line.split_once(',').unwrap();
        y.parse::<f64>().unwrap() - prediction.parse::<f64>().unwrap()
    };
    let residuals: Vec<f64> = sandbox.read("p.csv").lines().skip(1).map(residual).collect();
    assert!((8..=11).contains(&residuals.iter().filter(|&&it| it > 1e-4).count()));
    let pinball: f64 = residuals.iter().map(|r| (0.9 * r).max(-0.1 * r)).sum();
    assert_close(scored["pinball_loss"].as_f64().unwrap(), pinball / 100.0, 1e-9);
}

#[test]
fn a_frame_is_fitted_and_predicted_as_its_file_is() {
    use asyopt::embedded::{Predicted, TableInput, TableModel};
    use asyopt::{Frame, FrameColumn};

    let (sandbox, mut noise) = (Sandbox::new(), super::tables::noise(1));
    let x: Vec<f64> = (0..30).map(|_| noise()).collect();
    let y: Vec<f64> = x.iter().map(|x| 3.0 + x + 0.3 * noise()).collect();
    sandbox.write("a.csv", table("x,y", 30, 1, |i, _| format!("{},{}", x[i], y[i])));
    let column = |name: &str, values: &[f64]| (name.into(), FrameColumn::Numbers(values.into()));
    let frame = || TableInput::Frame(Frame::new(vec![column("x", &x), column("y", &y)]).unwrap());
    let (fitted, told) =
        TableModel::fit(frame(), &["solver.threads=1".into()], &mut || false).unwrap();
    assert!(told[0].starts_with("the target is taken") && fitted.summary().contains("Held-out"));

    converged(sandbox.run("fit a.csv -m m.json -t 1 --json"));
    let loaded = TableModel::load(&sandbox.path("m.json")).unwrap();
    assert_eq!(loaded.model().coefficients(), fitted.model().coefficients());
    assert!(loaded.summary().contains("(intercept)") && loaded.feature_names() == ["x"]);
    fitted.save(&sandbox.path("own.json")).unwrap();
    sandbox.run("predict -m own.json -d a.csv -o p.csv");
    let written = sandbox.read("p.csv").lines().skip(1).map(|it| it.parse().unwrap()).collect();
    let (columns, _) = loaded.predict(frame(), &[], &[], false).unwrap();
    assert_eq!(columns, [("prediction".to_owned(), Predicted::Numbers(written))]);
}
