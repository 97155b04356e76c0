//! The published methods, through the command line.

mod measures;
mod printed;
mod scaling;

use crate::common::Sandbox;

const METHODS: [&str; 7] = ["asyflexa", "flexa", "asyspcd", "arock", "fista", "sparsa", "grock"];

/// Gondzio's generator plants the optimum, so `relative_error` is an independent check.
const PLANTED: &str = r#"
[data]
generator = "gondzio"
rows = 80
columns = 40
nonzeros = 4
condition = 10
[solver]
algorithm = "asyflexa"
threads = 2
"#;

/// Four copies of one column.
const TWINS: &str = r#"
[data]
path = "twins.svm"
[problem]
lambda = 1
[solver]
threads = 4
"#;

fn with_twins() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("twins.svm", "3 1:1 2:1 3:1 4:1\n4 1:2 2:2 3:2 4:2\n4.5 1:2 2:2 3:2 4:2\n");
    sandbox
}

#[test]
fn every_method_finds_the_planted_optimum_in_both_forms() {
    let sandbox = Sandbox::new();
    for method in METHODS {
        for (megabytes, form) in [(1, "gram"), (0, "residual")] {
            let algorithm = format!("solver.algorithm={method}");
            let run = sandbox
                .solve(PLANTED, &[&algorithm, &format!("solver.gram_megabytes={megabytes}")]);
            let result = run.result();
            assert_eq!((run.code, &result["status"]), (0, &"converged".into()), "{result}");
            assert_eq!([&result["algorithm"], &result["form"]], [method, form]);
            assert!(run.number("relative_error").abs() <= 1e-6, "{result}");
        }
    }
}

#[test]
fn every_option_of_the_schedules_still_finds_it() {
    let options: [&[&str]; 15] = [
        &["solver.selection=cyclic", "solver.partition=equal", "solver.refresh=5"],
        &["solver.selection=random", "solver.step_rule=diminishing", "solver.step=0.8"],
        &["solver.selection=shared", "solver.block_size=3"],
        &["solver.surrogate=linearised", "solver.block_size=7"],
        &["solver.block_size=1000000", "solver.threads=64"],
        &["solver.stragglers=[1, 4]"],
        &["solver.stragglers=[1, 4]", "solver.takeover=false"],
        &[
            "solver.stragglers=[9, 1, 4]",
            "solver.threads=4",
            "solver.block_size=3",
            "solver.form=residual",
        ],
        &["solver.as_published=true"],
        &["solver.as_published=true", "solver.block_size=4"],
        &["solver.as_published=true", "solver.algorithm=flexa", "solver.surrogate=linearised"],
        &["solver.tau=3", "solver.step=0.7", "solver.exact_zeros=false"],
        &["solver.algorithm=flexa", "solver.greedy=0", "solver.stragglers=4"],
        &["solver.algorithm=flexa", "solver.greedy=1", "solver.step_rule=rational"],
        &["solver.algorithm=fista", "solver.restart=false", "solver.precondition=false"],
    ];
    let sandbox = Sandbox::new();
    for sets in options {
        let run = sandbox.solve(PLANTED, sets);
        assert_eq!(run.code, 0, "{sets:?}: {}", run.stderr);
        assert!(run.number("relative_error").abs() <= 1e-6, "{sets:?}");
    }
}

#[test]
fn grock_says_diverged_where_asyflexa_converges() {
    let sandbox = with_twins();
    let grock = sandbox.solve(TWINS, &["solver.algorithm=grock"]);
    assert_eq!((grock.code, &grock.result()["status"]), (4, &"diverged".into()));

    // One column of squared length 9, whose product with the target is 20.
    let optimum = 45.25 / 2.0 - (20.0_f64 - 1.0).powi(2) / 18.0;
    let objective = sandbox.solve(TWINS, &["solver.algorithm=asyflexa"]).number("objective");
    assert!((objective - optimum).abs() <= 1e-6 * optimum);
}

#[test]
fn a_simulation_is_labelled_in_every_record_and_repeats_on_any_threads() {
    let sandbox = Sandbox::new();
    let simulate = |threads| {
        let sets = [
            "solver.simulated_workers=40",
            "solver.delay_model=pareto",
            "stop.tolerance=1e-12",
            threads,
        ];
        sandbox.solve(PLANTED, &sets)
    };
    let (first, second) = (simulate("solver.threads=1"), simulate("solver.threads=3"));
    assert!(first.records()[1..].iter().all(|record| record["simulated"] == true));
    for field in ["objective", "updates", "delay", "simulated_time"] {
        assert_eq!(first.result()[field], second.result()[field]);
    }
    assert_eq!(first.result()["work"], second.result()["work"]);
}

#[test]
fn a_simulated_straggler_holds_back_only_the_blocks_that_no_other_may_update() {
    let sandbox = Sandbox::new();
    let time_per_epoch = |blocks, stragglers| {
        // Few columns move, and a long run has few certificates, so the updates take the time.
        let sets =
            ["solver.simulated_workers=2", "solver.delay_model=constant", blocks, stragglers];
        let size = ["data.rows=100", "data.columns=1000", "solver.form=residual"];
        let run = sandbox.solve(
            PLANTED,
            &[&sets[..], &size, &["solver.step=0.01", "stop.max_epochs=30"]].concat(),
        );
        run.number("simulated_time") / run.number("epochs")
    };
    // Half the blocks each at the slower worker's pace, or all at the two workers' joint rate.
    let even = time_per_epoch("solver.takeover=true", "solver.stragglers=1");
    for (blocks, expected) in [
        ("solver.takeover=false", 4.0),
        ("solver.takeover=true", 2.0 / 1.25),
        ("solver.selection=shared", 2.0 / 1.25),
    ] {
        let slowdown = time_per_epoch(blocks, "solver.stragglers=4") / even;
        assert!((slowdown / expected - 1.0).abs() < 0.2, "{blocks}: {slowdown}");
    }
}

#[test]
fn keys_that_a_method_would_ignore_or_cannot_use_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.solve(PLANTED, &["solver.greedy=0.5"]).assert_refused(&["solver.greedy", "flexa"]);
    sandbox.solve(PLANTED, &["solver.step=1.5"]).assert_refused(&["solver.step", "at most 1"]);
    sandbox.solve(PLANTED, &["solver.stragglers=0.5"]).assert_refused(&["solver.stragglers"]);
    sandbox.solve(PLANTED, &["solver.delay_model=pareto"]).assert_refused(&["solver.delay_model"]);
    sandbox.solve(PLANTED, &["solver.reads=inconsistent"]).assert_refused(&["solver.reads"]);
    sandbox.solve(PLANTED, &["solver.lipschitz=2"]).assert_refused(&["solver.lipschitz"]);
    sandbox.solve(PLANTED, &["solver.tau=0"]).assert_refused(&["solver.tau", "positive"]);
    sandbox
        .solve(PLANTED, &["solver.tau=1", "solver.proximal_weight=1"])
        .assert_refused(&["cannot both"]);
}
