//! The stored answers of glmnet and `coxph`, for each conversion in `docs/families.md`.
//!
//! They were given the columns of [`table`], with `X` the five features. Each test names its call,
//! and lists to ten digits the intercept and then the coefficients, one output after another.
//!
//! - glmnet 4.1.6, with `thresh = 1e-22, maxit = 1e8`, after
//!   `glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-14, mxitnr = 1000)`.
//! - survival 3.5.3, with `coxph.control(eps = 1e-13, toler.chol = 1e-15, iter.max = 100)`.

use serde_json::Value;

use super::case::{assert_close, numbers};
use crate::common::{Run, Sandbox};

/// The largest difference in a coefficient, as a fraction of the peer's largest one.
const TOLERANCE: f64 = 1e-5;

/// The columns that are no features.
const OTHERS: [&str; 10] =
    ["y", "s6", "sex", "grade", "high", "time", "event", "w", "offset", "fold"];

/// The diabetes data, in which `y` is `progression`.
fn table() -> String {
    let mut text = format!("age,bmi,bp,s3,s5,{}\n", OTHERS.join(","));
    for (i, line) in include_str!("../../../data/diabetes.csv").lines().skip(1).enumerate() {
        let row: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let (y, number) = (row[10], |whole: usize| whole as f64);
        let (grade, high) = (f64::from(y > 100.0) + f64::from(y > 200.0), f64::from(y > 200.0));
        let (time, event) = ((y / 10.0).ceil(), f64::from(i % 3 != 0));
        let (weight, offset, fold) =
            (1.0 + number(i % 4) / 2.0, number(i % 5) / 10.0, number(i % 4));
        let given = [0, 2, 3, 6, 8, 10, 9, 1].map(|j| row[j]).into_iter();
        let cells = given.chain([grade, high, time, event, weight, offset, fold]);
        text += &(cells.map(|cell| cell.to_string()).collect::<Vec<_>>().join(",") + "\n");
    }
    text
}

/// Runs `fit`, whose defaults are glmnet's, with `sets` that are separated by spaces.
#[track_caller]
fn fit(sandbox: &Sandbox, sets: &str) -> Run {
    sandbox.write("table.csv", table());
    let has_role = |name: &str| sets.split(|c: char| " =[]',".contains(c)).any(|word| word == name);
    let ignored: Vec<_> = OTHERS.into_iter().filter(|name| !has_role(name)).collect();
    let folds = if has_role("fold") { "" } else { "cv=" };
    let sets = format!("stop.tolerance=1e-13 {folds} {sets}");
    let sets: Vec<_> = sets.split_whitespace().map(|set| format!("--set {set}")).collect();
    let flags = format!("--ignore {} {}", ignored.join(","), sets.join(" "));
    let run = sandbox.run(&format!("fit table.csv --threads 1 --json --model m.json {flags}"));
    assert_eq!(run.result()["status"], "converged", "{}", run.result());
    run
}

#[track_caller]
fn assert_agrees(sets: &str, peer: &[f64]) -> (Sandbox, Run) {
    let sandbox = Sandbox::new();
    let run = fit(&sandbox, sets);
    let model: Value = serde_json::from_str(&sandbox.read("m.json")).unwrap();
    let (intercepts, coefficients) = (&model["intercept"], &model["coefficients"]);
    let ours: Vec<f64> = match intercepts.as_f64() {
        Some(intercept) => [vec![intercept], numbers(coefficients)].concat(),
        None => {
            // glmnet centres the intercepts of classes, whose sum is arbitrary.
            let intercepts = numbers(intercepts);
            let mean = intercepts.iter().sum::<f64>() / intercepts.len() as f64;
            let shift = if model["classes"].is_null() { 0.0 } else { mean };
            let output =
                |k: usize| [vec![intercepts[k] - shift], numbers(&coefficients[k])].concat();
            (0..intercepts.len()).flat_map(output).collect()
        }
    };
    assert_eq!(ours.len(), peer.len());
    let largest = peer.iter().fold(0.0, |most, x| x.abs().max(most));
    for (a, b) in ours.iter().zip(peer) {
        let agrees = (a - b).abs() <= TOLERANCE * largest && (*a == 0.0) == (*b == 0.0);
        assert!(agrees, "{a} is not {b} in {ours:?}");
    }
    (sandbox, run)
}

/// The metrics on the training rows, and the first row's cells.
fn predict(sandbox: &Sandbox, flags: &str) -> (Value, Vec<f64>) {
    let run = sandbox.run(&format!("predict -m m.json -d table.csv -o p.csv --json {flags}"));
    assert_eq!(run.code, 0, "{}", run.stderr);
    let written = sandbox.read("p.csv");
    let cells = written.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap());
    (run.records().remove(0), cells.collect())
}

#[test]
#[rustfmt::skip]
fn glmnet_multinomial() {
    // glmnet(X, grade, family = "multinomial", lambda = 0.02)
    assert_agrees("data.target=grade problem.loss=multinomial problem.lambda=0.02", &[
        8.631468083, 0.0, -0.07169699337, -0.01272389408, 0.02260836062, -1.026170631,
        2.412910237, 0.0, 0.0, 0.0, 0.0, 0.0,
        -11.04437832, 0.0, 0.1604880406, 0.02880993842, -0.004519156882, 1.242341258,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_grouped_multinomial() {
    // glmnet(X, grade, family = "multinomial", type.multinomial = "grouped", lambda = 0.02)
    let sets = "data.target=grade problem.loss=multinomial problem.joint=true problem.lambda=0.02";
    let (sandbox, _) = assert_agrees(sets, &[
        9.271387198, 0.0, -0.1103220009, -0.02051032987, 0.01839920678, -1.156609979,
        2.256560428, 0.0, -0.02703258211, -0.005113171481, -0.003967034164, -0.0718293589,
        -11.52794763, 0.0, 0.137354583, 0.02562350135, -0.01443217261, 1.228439338,
    ]);
    // predict(fit, X[1, ], type = "response"), after the likeliest class.
    let expected = [2.0, 0.06778928494, 0.3479923225, 0.5842183926];
    (0..4).for_each(|k| assert_close(predict(&sandbox, "").1[k], expected[k], TOLERANCE));
}

#[test]
#[rustfmt::skip]
fn glmnet_several_targets() {
    // glmnet(X, cbind(y, s6), family = "mgaussian", lambda = 3)
    assert_agrees("data.target=['y','s6'] problem.joint=true problem.lambda=3", &[
        -242.1664371, 0.0, 5.721635437, 0.8006989191, -0.5717390277, 42.24351323,
        41.98506589, 0.0, 0.4263711217, 0.1379231675, -0.04872759358, 5.903656449,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_offsets() {
    // glmnet(X, y, family = "poisson", offset = offset, lambda = 2)
    assert_agrees("data.target=y data.offset=offset problem.lambda=2", &[
        2.265828976, 0.0, 0.0388059833, 0.006071070094, -0.005115777982, 0.2476856838,
    ]);
    // glmnet(X, high, family = "binomial", offset = offset, lambda = 0.02)
    assert_agrees("data.target=high data.offset=offset problem.lambda=0.02", &[
        -16.24360935, 0.0, 0.1865659622, 0.03371290463, -0.01308394908, 1.529952993,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_balanced_classes() {
    // glmnet(X, high, family = "binomial", weights = 1 / table(high)[high + 1], lambda = 0.02).
    // The classes have 321 and 121 rows.
    for weights in ["balanced", "{0=121,1=321}"] {
        assert_agrees(&format!("data.target=high problem.class_weights={weights} problem.lambda=0.02"), &[
            -14.83589178, 0.0, 0.1709533576, 0.03188888991, -0.01889065057, 1.653967455,
        ]);
    }
}

#[test]
#[rustfmt::skip]
fn glmnet_cox() {
    // glmnet(X, Surv(time, event), family = "cox", lambda = 0.03)
    assert_agrees("data.target=time data.event=event problem.ties=breslow problem.lambda=0.03", &[
        0.0, 0.0, -0.09787949523, -0.007652095485, 0.0164147137, -0.6815056801,
    ]);
}

#[test]
fn glmnet_cross_validation() {
    // cv.glmnet(X, ..., lambda = c(0.1, 0.01), foldid = fold + 1): cvm, then cvsd.
    let cases = [
        // high, family = "binomial", type.measure = "auc"
        (
            "data.target=high cv.metric=auc",
            [0.8757221835, 0.8831566337, 0.005388004256, 0.002132260488],
        ),
        // grade, family = "multinomial", type.multinomial = "grouped"
        (
            "data.target=grade problem.loss=multinomial problem.joint=true",
            [1.732168815, 1.607661876, 0.02968656987, 0.05399425684],
        ),
    ];
    for (sets, peer) in cases {
        let sets = format!("{sets} problem.lambda=[0.1,0.01] cv.fold_column=fold");
        let result = fit(&Sandbox::new(), &sets).result();
        assert_eq!(result["lambda"], 0.01);
        for (k, field) in ["cv_mean", "cv_mean", "cv_se", "cv_se"].into_iter().enumerate() {
            assert_close(result["path"][k % 2][field].as_f64().unwrap(), peer[k], TOLERANCE);
        }
    }
}

#[test]
#[rustfmt::skip]
fn coxph() {
    // The coefficients; then minus loglik, the concordance, and the first row's
    // predict(type = "risk", reference = "zero").
    let cases = [
        // coxph(Surv(time, event) ~ X)
        ("", [0.001853723465, -0.1098924947, -0.01099139818, 0.01987209582, -0.7897419066],
         1419.446594, 0.7540439588, Some(0.000494898093)),
        // coxph(Surv(time, event) ~ X, ties = "breslow")
        ("problem.ties=breslow",
         [0.001611362822, -0.1050957011, -0.0106631542, 0.01920347474, -0.7555200981],
         1436.030184, 0.7541056986, Some(0.0006772807275)),
        // coxph(Surv(time, event) ~ X + strata(sex) + offset(offset), weights = w)
        ("data.strata=sex data.offset=offset data.weights=w",
         [-0.00199436861, -0.09396863819, -0.01720370142, 0.02844369241, -0.8204272928],
         2414.926328, 0.7605142689, None),
    ];
    for (more, coefficients, loss, concordance, risk) in cases {
        let sets = "data.target=time data.event=event problem.penalty=none problem.average=false";
        let (sandbox, run) = assert_agrees(&format!("{sets} {more}"), &[&[0.0], &coefficients[..]].concat());
        assert_close(run.number("objective"), loss, 1e-9);
        let (metrics, first) = predict(&sandbox, if risk.is_some() { "" } else { "--set data.weights=w" });
        assert_close(metrics["log_partial_likelihood"].as_f64().unwrap(), -loss, 1e-9);
        assert_close(metrics["concordance"].as_f64().unwrap(), concordance, 1e-6);
        // R's risks are against a row of zeros, and ours against the mean row.
        let model: Value = serde_json::from_str(&sandbox.read("m.json")).unwrap();
        let against_zero = first[0] * model["center"].as_f64().unwrap().exp();
        risk.iter().for_each(|risk| assert_close(against_zero / risk, 1.0, 1e-4));
    }
}
