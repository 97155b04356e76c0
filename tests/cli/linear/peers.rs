//! Other solvers' stored answers, for each conversion in `docs/linear-models.md`.
//!
//! They were given the columns of [`table`]: `X` is the ten features, `y` is `progression`.
//! Each test names its call, and lists the intercept and then the coefficients to ten digits.
//!
//! - glmnet 4.1.6, with `thresh = 1e-24, maxit = 1e8`, after
//!   `glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-14, mxitnr = 1000)`.
//! - scikit-learn 1.9.1, with `tol=1e-14` (1e-13 for `saga`; `Ridge` is solved directly).
//! - LIBLINEAR 2.50 (`liblinear-official`), with `-e 1e-12` and the labels `2 high - 1`.
//! - skglm 0.5, with `Quadratic()` and `AndersonCD(tol=1e-12, fit_intercept=False)`.

use serde_json::Value;

use super::case::{assert_close, numbers};
use crate::common::Sandbox;

const FEATURES: usize = 10;

/// The largest difference in a coefficient, as a fraction of the peer's largest one.
const TOLERANCE: f64 = 1e-6;

/// What glmnet does by default.
const GLMNET: &str = "intercept=true standardize=true average=true";

/// The diabetes data with each feature mapped onto `[0, 1]`, which leaves them with unequal means
/// and variances. `high` is `progression > 140`, `fold` cycles through 1 to 5, and `one` is 1.
fn table() -> String {
    let (header, body) = include_str!("../../../data/diabetes.csv").split_once('\n').unwrap();
    let parse = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = body.lines().map(parse).collect();
    let ranges: [(f64, f64); FEATURES] = std::array::from_fn(|j| {
        let column = || rows.iter().map(|row| row[j]);
        (column().reduce(f64::min).unwrap(), column().reduce(f64::max).unwrap())
    });
    let mut text = format!("{},high,fold,one\n", header.trim_end());
    for (i, row) in rows.iter().enumerate() {
        for (a, (least, most)) in row.iter().zip(ranges) {
            text += &format!("{:?},", (a - least) / (most - least));
        }
        let y = row[FEATURES];
        text += &format!("{y},{},{},1\n", u8::from(y > 140.0), i % 5 + 1);
    }
    text
}

/// The result and the model of a fit to `target`. `problem` holds keys of `[problem]`, separated
/// by spaces, and `sets` any other keys.
#[track_caller]
fn fit(target: &str, ignore: &[&str], problem: &str, sets: &[&str]) -> (Value, Value) {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", table());
    let config = format!(
        "[data]\npath = 'table.csv'\ntarget = '{target}'\nignore = {ignore:?}\n\
         [solver]\nthreads = 1\n[stop]\ntolerance = 1e-13\n[output]\nmodel = 'model.json'\n"
    );
    let keys: Vec<_> = problem.split(' ').map(|key| format!("problem.{key}")).collect();
    let sets: Vec<_> = keys.iter().map(String::as_str).chain(sets.iter().copied()).collect();
    let result = sandbox.solve(&config, &sets).result();
    assert_eq!(result["status"], "converged", "{result}");
    (result, serde_json::from_str(&sandbox.read("model.json")).unwrap())
}

/// `peer` is the intercept and the coefficients. A further one is that of the column `one`.
#[track_caller]
fn assert_agrees(target: &str, problem: &str, peer: &[f64]) {
    let mut ignore = vec!["fold", if target == "high" { "progression" } else { "high" }];
    ignore.extend((peer.len() == 1 + FEATURES).then_some("one"));
    let (_, model) = fit(target, &ignore, problem, &[]);
    let mut ours = vec![model["intercept"].as_f64().unwrap_or(0.0)];
    ours.extend(numbers(&model["coefficients"]));
    assert_eq!(ours.len(), peer.len());
    let largest = peer.iter().fold(0.0, |most, x| x.abs().max(most));
    for (a, b) in ours.iter().zip(peer) {
        let agrees = (a - b).abs() <= TOLERANCE * largest && (*a == 0.0) == (*b == 0.0);
        assert!(agrees, "{a} is not {b} in {ours:?}");
    }
}

#[test]
#[rustfmt::skip]
fn glmnet_lasso() {
    // glmnet(X, y, lambda = 1)
    let keys = format!("{GLMNET} lambda=1");
    assert_agrees("progression", &keys, &[
        44.043621, 0.0, -18.6761707, 136.1672181, 72.40481206, -28.55588667,
        0.0, -63.31114076, 0.0, 133.332488, 14.72429119,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_binomial() {
    // glmnet(X, high, family = "binomial", alpha = 0.5, lambda = 0.02)
    let keys = format!("{GLMNET} loss=logistic penalty=elastic-net l1_ratio=0.5 lambda=0.02");
    assert_agrees("high", &keys, &[
        -2.39518945, 0.0, -0.6989262533, 3.159377239, 2.253246354, -0.4228270607,
        -0.2625516942, -2.606367253, 0.0, 3.79970496, 0.0,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_poisson() {
    // glmnet(X, y, family = "poisson", alpha = 0.5, lambda = 2)
    let keys = format!("{GLMNET} loss=poisson penalty=elastic-net l1_ratio=0.5 lambda=2");
    assert_agrees("progression", &keys, &[
        4.316594687, 0.0, -0.1200705443, 0.8225507237, 0.4802139537, -0.08439222943,
        0.0, -0.5207252115, 0.0, 0.7998861951, 0.07264890642,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_gaussian_elastic_net() {
    // glmnet(X, y, alpha = 0.3, lambda = 2)
    let target_deviation = 77.00574586945044;
    let q = 0.3 + (1.0 - 0.3) / target_deviation;
    let (lambda, l1_ratio) = (q * 2.0, 0.3 / q);
    let keys = format!("{GLMNET} penalty=elastic-net l1_ratio={l1_ratio} lambda={lambda}");
    assert_agrees("progression", &keys, &[
        40.81865419, 0.0, -19.76792653, 134.7705909, 74.0911219, -39.07066434,
        0.0, -54.05499295, 14.21676498, 131.9529111, 17.44609632,
    ]);
}

#[test]
#[rustfmt::skip]
fn glmnet_penalty_factors() {
    // glmnet(X, y, lambda = 2, penalty.factor = c(0, 1, 2, 3, 1, 2, 3, 1, 2, 3))
    let factors = [0.0, 1.0, 2.0, 3.0, 1.0, 2.0, 3.0, 1.0, 2.0, 3.0];
    let mean = factors.iter().sum::<f64>() / FEATURES as f64;
    let weights = factors.map(|factor| (factor / mean).to_string()).join(",");
    let keys = format!("{GLMNET} lambda=2 penalty_weights=[{weights}]");
    assert_agrees("progression", &keys, &[
        25.19486629, 3.74005693, -16.04955467, 140.6949944, 62.27669694, -63.16882951,
        0.0, 0.0, 62.48551593, 133.9357577, 1.062952205,
    ]);
}

#[test]
fn glmnet_cross_validation() {
    // cv.glmnet(X, y, lambda = c(10, 3, 1), foldid = fold)
    let cvm = [3244.040848, 3003.211439, 2955.585794];
    let cvsd = [237.7604379, 222.7426088, 233.2252754];
    let keys = format!("{GLMNET} lambda=[10,3,1]");
    let (result, _) = fit("progression", &["high", "one"], &keys, &["cv.fold_column=fold"]);
    for (k, (mean, error)) in cvm.into_iter().zip(cvsd).enumerate() {
        assert_close(result["path"][k]["cv_mean"].as_f64().unwrap(), mean, TOLERANCE);
        assert_close(result["path"][k]["cv_se"].as_f64().unwrap(), error, TOLERANCE);
    }
}

#[test]
#[rustfmt::skip]
fn scikit_learn_lasso() {
    // Lasso(alpha=0.5).fit(X, y)
    let keys = "lambda=0.5 intercept=true average=true";
    assert_agrees("progression", keys, &[
        46.0622882, 0.0, -16.78529498, 132.5019915, 67.87404822, -4.578755197,
        0.0, -61.43731009, 0.0, 119.8292971, 5.79137475,
    ]);
}

#[test]
#[rustfmt::skip]
fn scikit_learn_elastic_net() {
    // ElasticNet(alpha=0.5, l1_ratio=0.9).fit(X, y)
    let keys = "penalty=elastic-net l1_ratio=0.9 lambda=0.5 intercept=true average=true";
    assert_agrees("progression", keys, &[
        74.44536553, 5.918462561, -8.635989438, 63.9855352, 43.6884052, 0.0,
        0.0, -30.94598518, 28.1485696, 56.28730338, 24.21770716,
    ]);
}

#[test]
#[rustfmt::skip]
fn scikit_learn_ridge() {
    // Ridge(alpha=3).fit(X, y)
    let keys = "penalty=l2 lambda=3 intercept=true";
    assert_agrees("progression", keys, &[
        47.3646248, 2.165890459, -20.94255198, 117.7875292, 72.75519748, -17.4900727,
        -20.25572998, -52.77193997, 33.68264789, 104.0533357, 26.43921953,
    ]);
}

#[test]
#[rustfmt::skip]
fn scikit_learn_poisson() {
    // PoissonRegressor(alpha=2, solver="newton-cholesky").fit(X, y)
    let keys = "loss=poisson penalty=l2 lambda=2 intercept=true average=true";
    assert_agrees("progression", keys, &[
        4.330794247, 0.04686562426, -0.1205911016, 0.6633764995, 0.4363891288, -0.06546599255,
        -0.03692630523, -0.3638682267, 0.1871044684, 0.5844054091, 0.1721843808,
    ]);
}

#[test]
#[rustfmt::skip]
fn scikit_learn_logistic() {
    // LogisticRegression(C=0.5, l1_ratio=0.7, solver="saga", random_state=0).fit(X, high)
    let keys = "loss=logistic penalty=elastic-net l1_ratio=0.7 lambda=2 intercept=true";
    assert_agrees("high", keys, &[
        -2.224864354, 0.0, -0.6239104268, 2.592653338, 1.91929423, 0.0,
        0.0, -2.051086263, 0.08976185828, 2.906866465, 0.1074599955,
    ]);
}

#[test]
#[rustfmt::skip]
fn liblinear_l2_logistic() {
    // train -s 7 -c 0.5
    let keys = "loss=logistic penalty=l2 lambda=2";
    assert_agrees("high", keys, &[
        0.0, -0.1131590718, -0.7922428065, 1.706374754, 1.294674898, -0.3731264781,
        -0.7566187531, -2.989864817, 0.5739370651, 1.56297568, -0.09226374694,
    ]);
}

#[test]
#[rustfmt::skip]
fn liblinear_l1_logistic() {
    // train -s 6 -c 0.5
    let keys = "loss=logistic penalty=l1 lambda=2";
    assert_agrees("high", keys, &[
        0.0, 0.0, -0.9821796789, 2.061201792, 1.655577845, 0.0,
        -0.4712585066, -4.777027651, 0.0, 1.968223676, 0.0,
    ]);
}

#[test]
#[rustfmt::skip]
fn liblinear_l2_squared_hinge() {
    // train -s 1 -c 0.5
    let keys = "loss=squared-hinge penalty=l2 lambda=2";
    assert_agrees("high", keys, &[
        0.0, 0.002212985552, -0.4318815539, 1.081136788, 0.9322249131, 0.4233551752,
        -0.7731186409, -2.298004158, -0.38746267, 1.126427727, -0.1703818071,
    ]);
}

#[test]
#[rustfmt::skip]
fn liblinear_l1_squared_hinge() {
    // train -s 5 -c 0.1. At -c 0.5 it ends far from its own optimality conditions.
    let keys = "loss=squared-hinge penalty=l1 lambda=10";
    assert_agrees("high", keys, &[
        0.0, 0.0, -0.3696044261, 0.7782191923, 0.6137539096, 0.0,
        -0.01254737827, -1.861015903, 0.0, 0.6794840376, 0.0,
    ]);
}

#[test]
#[rustfmt::skip]
fn liblinear_bias_is_a_penalised_column_of_ones() {
    // train -s 7 -c 0.5 -B 1
    let keys = "loss=logistic penalty=l2 lambda=2";
    assert_agrees("high", keys, &[
        0.0, 0.1547792562, -0.6899810819, 1.987450563, 1.56879271, -0.2961268856,
        -0.4679734534, -1.948168201, 0.8411381006, 2.00812006, 0.3802102178, -1.519322733,
    ]);
}

#[test]
#[rustfmt::skip]
fn skglm_mcp() {
    // MCPenalty(alpha=0.5, gamma=3000). So large a gamma keeps the objective strictly convex.
    let keys = "penalty=mcp gamma=3000 lambda=0.5 average=true intercept=false";
    assert_agrees("progression", keys, &[
        0.0, 0.0, -12.61947554, 144.3364033, 71.7723639, -25.26467228,
        0.0, 0.0, 28.80008089, 139.6778961, 17.93336261,
    ]);
}

#[test]
#[rustfmt::skip]
fn skglm_scad() {
    // SCAD(alpha=0.5, gamma=3000). So large a gamma keeps the objective strictly convex.
    let keys = "penalty=scad gamma=3000 lambda=0.5 average=true intercept=false";
    assert_agrees("progression", keys, &[
        0.0, 0.0, -12.61680019, 144.336757, 71.7682445, -25.24832141,
        0.0, 0.0, 28.78896881, 139.6747449, 17.92920358,
    ]);
}
