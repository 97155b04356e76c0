//! The multi-agent methods, each against an answer that was found without agents.

mod baselines;
mod certificate;
mod custom;
mod linear;
mod own_graphs;
mod papers;
mod printed;
mod runtime;
mod sensors;

use crate::common::{Run, Sandbox};

const SIMULATED: &str = "network.transport=simulated";
const CALM: &[&str] = &[SIMULATED];
const MILD: &[&str] = &[SIMULATED, "network.stragglers=3", "network.delay=3", "network.drop=0.1"];
const HARSH: &[&str] =
    &[SIMULATED, "network.stragglers=10", "network.delay=10", "network.drop=0.3"];
const THREADS: &[&str] = &[];

/// Every condition that a free-running method must bear.
const ANY: [&[&str]; 4] = [CALM, MILD, HARSH, THREADS];

/// The same for a synchronous method, which cannot lose messages.
const LOSSLESS: [&[&str]; 3] = [CALM, HARSH.split_at(3).0, THREADS];

fn conditions(algorithm: &str) -> &'static [&'static [&'static str]] {
    match algorithm {
        "dagp" | "push-pull" | "add-opt" | "ddps" | "dgd" => &LOSSLESS,
        _ => &ANY,
    }
}

/// Solves with `algorithm` and every group of `sets`.
fn solve(sandbox: &Sandbox, config: &str, algorithm: &str, sets: &[&[&str]]) -> Run {
    let choice = format!("solver.algorithm={algorithm}");
    sandbox.solve(config, &[&[choice.as_str()], &sets.concat()[..]].concat())
}

#[track_caller]
fn assert_optimal(run: &Run, optimum: f64) {
    let result = run.result();
    let close = (run.number("objective") - optimum).abs() <= 2e-5 * optimum.abs();
    assert!(result["status"] == "converged" && close, "the optimum is {optimum}: {result}");
}

fn example(name: &str) -> String {
    Sandbox::new().run_args(&["example", name]).stdout
}

/// Writes the instance of `config` into the folder `instance`.
fn generate(sandbox: &Sandbox, config: &str) {
    sandbox.write("instance.toml", config);
    let run = sandbox.run("generate --config instance.toml --output instance");
    assert_eq!(run.code, 0, "{}", run.stderr);
}

/// The numbers in each line of a CSV file that has any.
fn numbers(sandbox: &Sandbox, name: &str) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').filter_map(|cell| cell.parse().ok()).collect::<Vec<_>>();
    sandbox.read(name).lines().map(row).filter(|row| !row.is_empty()).collect()
}

/// The rows' factors in a completion model, and then the columns'.
fn factors(sandbox: &Sandbox, name: &str) -> Vec<Vec<f64>> {
    let model: serde_json::Value = serde_json::from_str(&sandbox.read(name)).unwrap();
    let side = |side| serde_json::from_value::<Vec<_>>(model[side]["factors"].clone()).unwrap();
    [side("rows"), side("columns")].concat()
}
