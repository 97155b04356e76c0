//! What large paths do to save passes over the data. Each must give the answer of a small path,
//! which takes none of these ways, and whose own is checked against the reference.

use super::case::{Case, assert_close};
use crate::common::Sandbox;

/// Makes every problem count as too large for the cache.
const LARGE: &str = "cache_entries=0,moments=false";

fn ratios() -> String {
    format!("problem.lambda_ratio={:?}", (1..=24).map(|k| 0.87_f64.powi(k)).collect::<Vec<_>>())
}

/// Whether a line of the trace under `tuning` has these `words`.
fn traces(case: &Case, tuning: &str, sets: &[&str], words: &str) -> bool {
    let sandbox = Sandbox::tuned(tuning);
    sandbox.write("config.toml", case.write(&sandbox));
    let mut arguments = vec!["solve", "--config", "config.toml", "-vvv"];
    arguments.extend(sets.iter().flat_map(|set| ["--set", set]));
    sandbox.run_args(&arguments).stderr.contains(words)
}

/// Every gap of a loose path bounds the distance from the optimum. Says whether the model gave any.
fn gaps_hold(case: &Case) -> bool {
    let sets = [&ratios()[..], "stop.tolerance=1e-5"];
    let optima = case.verified(&sets[..1]).along_path("objective");
    let fit = Case { tuning: LARGE.into(), ..case.clone() }.fit(&sets);
    let found = fit.along_path("objective").into_iter().zip(fit.along_path("gap"));
    for ((objective, gap), optimum) in found.zip(optima) {
        assert!(objective - optimum <= gap + 1e-12 * optimum.abs(), "{}", fit.config);
        assert_close(objective, optimum, 1e-5);
    }
    traces(case, LARGE, &sets, "the model's dual point")
}

#[test]
fn a_tall_path_is_certified_at_the_dual_point_of_its_model() {
    for (loss, penalty) in [("logistic", "l1"), ("poisson", "l1"), ("poisson", "elastic-net")] {
        let mixes = (0..).zip([0, 7, 8, 9, 15, 19, 31, 73, 90]);
        let cases =
            mixes.map(|(seed, mix)| Case::new(loss, penalty, (300, 20), seed).with_options(mix));
        assert!(cases.filter(gaps_hold).count() >= 3, "{loss} {penalty}");
    }
}

#[test]
fn dense_indicators_are_solved_as_sparse_columns() {
    for (seed, mix) in (0..).zip([1, 3, 23, 35, 65]) {
        let mut case = Case::new(["logistic", "squared"][seed as usize % 2], "l1", (400, 40), seed);
        (1..40)
            .for_each(|j| case.set_column(j, |i, _| 0.25 * j as f64 + f64::from(i * i % 41 == j)));
        let case = case.with_options(mix);
        assert!(traces(&case, LARGE, &["problem.lambda_ratio=0.05"], "about their modes"));
        let [plain, compact] = ["", LARGE].map(|tuning| {
            Case { tuning: tuning.into(), ..case.clone() }.verified(&["problem.lambda_ratio=0.05"])
        });
        assert_close(compact.objective, plain.objective, 1e-9);
    }
}

#[test]
fn folds_that_share_their_passes_score_as_they_do_alone() {
    let sets = [&ratios()[..], "cv.folds=5"];
    for (seed, mix) in (0..).zip([0, 3, 17, 39, 65]) {
        let loss = ["squared", "logistic", "poisson"][seed as usize % 3];
        let mut case = Case::new(loss, "l1", (260, 30), seed).with_options(mix);
        // One fold's mean of this column is far from that of all rows, so it keeps to its own passes.
        case.set_column(29, |i, row| if i == 0 && loss == "squared" { 1e9 } else { row[29] });
        assert!(traces(&case, LARGE, &sets, "folds share their passes"));
        let alone = case.fit(&sets).along_path("cv_mean");
        let shared = Case { tuning: LARGE.into(), ..case }.verified(&sets).along_path("cv_mean");
        shared.into_iter().zip(alone).for_each(|(shared, alone)| assert_close(shared, alone, 1e-3));
    }
}

#[test]
fn several_workers_sweep_sparse_moments() {
    let mut case =
        Case { sparse: true, intercept: true, threads: 4, ..Case::lasso((1500, 600), 3) };
    for j in 0..600 {
        case.set_column(j, |i, row| {
            if (i * 600 + j).pow(2) % 1_000_003 < 10_000 { 1.0 + row[j] } else { 0.0 }
        });
    }
    let (tuning, sets) = ("moments=true,cores=4,work_per_worker=1", ["problem.lambda_ratio=0.002"]);
    assert!(traces(&case, tuning, &sets, "sparse moments in bands"));
    Case { tuning: tuning.into(), ..case }.verified(&sets);
}
