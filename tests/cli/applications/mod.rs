//! Ratings, scans and patches as their users bring them.

mod arrays;
mod dictionaries;
mod library;
mod rating_files;
mod rating_paths;
mod scans;

use crate::common::Run;

#[track_caller]
fn converged(run: Run) -> Run {
    assert_eq!(
        (run.code, run.result()["status"].as_str()),
        (0, Some("converged")),
        "{}",
        run.stderr
    );
    run
}

#[track_caller]
fn assert_near(found: f64, expected: f64, error: f64) {
    assert!((found - expected).abs() <= error, "{found} is not {expected}");
}

/// The result's warnings, as one text.
fn warnings(run: &Run) -> String {
    let all: Vec<String> = serde_json::from_value(run.result()["warnings"].clone()).unwrap();
    all.join("\n")
}

/// The cells of a CSV file, under its header.
fn cells(text: &str) -> Vec<Vec<&str>> {
    text.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

/// Numbers from -1 to 1.
fn uniform(seed: u64) -> impl FnMut() -> f64 {
    use rand::{RngExt, SeedableRng};
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    move || random.random_range(-1.0..1.0)
}

const RATINGS: &str = "[data]\npath = 'z.csv'\n[problem]\nkind = 'matrix-completion'\n";
