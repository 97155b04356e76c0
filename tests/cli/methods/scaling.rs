//! What the simulator charges, and the stripes that keep it from growing with the workers.

use crate::common::{Run, Sandbox};

/// Nesterov's generator plants the optimum, so `relative_error` is an independent check.
const DENSE: &str = "data = { generator = 'nesterov', rows = 400, columns = 1000, seed = 2 }\n\
                     solver = { algorithm = 'asyflexa', form = 'residual' }";

const SPARSE: &str = "data = { generator = 'sparse', rows = 300, columns = 200, density = 0.05 }\n\
                      problem = { lambda_ratio = 0.1, intercept = true }";

fn converged(sandbox: &Sandbox, config: &str, sets: &[&str]) -> Run {
    let run = sandbox.solve(config, sets);
    assert_eq!(run.code, 0, "{sets:?}: {}", run.stderr);
    run
}

#[test]
fn private_residuals_multiply_the_work_and_stripes_do_not() {
    let sandbox = Sandbox::new();
    let simulate = |workers: &str, sharing: &str| {
        let run = converged(&sandbox, DENSE, &[workers, sharing, "solver.delay_model=constant"]);
        assert!(run.number("relative_error").abs() <= 1e-6);
        (run.number("simulated_time"), run.number("work"), run)
    };
    let (time, work, alone) = simulate("solver.simulated_workers=1", "solver.sharing=auto");
    assert!((time / work - 1.0).abs() < 1e-9, "one worker is one chain");
    let products = 400.0 * alone.number("updates");
    assert!((products..3.0 * products).contains(&work), "an update costs a column, at least");

    let [private, stripes] = ["solver.sharing=private", "solver.sharing=auto"]
        .map(|sharing| simulate("solver.simulated_workers=16", sharing));
    assert_eq!(stripes.2.result()["sharing"], "stripes");
    assert!(private.1 > 2.0 * work && time / private.0 < 8.0, "{}", private.1 / work);
    assert!(stripes.1 < 1.6 * work && time / stripes.0 > 10.0, "{}", stripes.1 / work);
    for (time, work, _) in [private, stripes] {
        assert!(16.0 * time >= work * (1.0 - 1e-9), "no worker does two things at once");
    }
}

/// Copied and read in place, for single columns and blocks, simulated and on threads that lose
/// their cores. The default solver gives the optimum.
#[test]
fn stripes_reach_the_optimum_of_every_kind_of_problem() {
    let sandbox = Sandbox::new();
    let problems: [&[&str]; 4] = [
        &[],
        &["data.binary=true", "problem.loss=logistic"],
        &[
            "data.density=0.6",
            "data.binary=true",
            "problem.loss=logistic",
            "problem.standardize=true",
        ],
        &["data.density=0.3", "problem.loss=huber"],
    ];
    let methods: [&[&str]; 4] = [
        &["solver.algorithm=asyflexa", "solver.simulated_workers=5", "solver.delay_model=pareto"],
        &["solver.algorithm=asyflexa", "solver.threads=4", "solver.block_size=3"],
        &["solver.algorithm=asyspcd", "solver.simulated_workers=3"],
        &["solver.algorithm=arock", "solver.threads=3", "solver.stragglers=20"],
    ];
    for problem in problems {
        let optimum = converged(&sandbox, SPARSE, problem).number("objective");
        for method in methods {
            let sets =
                [problem, method, &["solver.sharing=stripes", "solver.form=residual"]].concat();
            let run = converged(&sandbox, SPARSE, &sets);
            assert_eq!(run.result()["sharing"], "stripes");
            assert!((run.number("objective") / optimum - 1.0).abs() <= 2e-6, "{sets:?}");
        }
    }
}

#[test]
fn arock_takes_each_columns_own_step_unless_it_is_given_one_for_all() {
    let sandbox = Sandbox::new();
    let small = ["data.rows=100", "data.columns=200", "solver.algorithm=arock", "solver.threads=1"];
    let own = converged(&sandbox, DENSE, &small);
    let limit = format!("stop.max_epochs={}", 3.0 * own.number("epochs"));
    let common =
        sandbox.solve(DENSE, &[&small[..], &[&limit, "solver.precondition=false"]].concat());
    assert_eq!(common.result()["status"], "epoch-limit");
}
