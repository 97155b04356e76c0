//! Linear models over a network, against planted optima and the shared-memory solver.

use super::*;

const LOGISTIC: &str = "
[data]
generator = 'sparse-learning'
rows = 120
columns = 6
nonzeros = 6
binary = true
[problem]
loss = 'logistic'
penalty = 'l2'
lambda = 0.1
";

const DIGRAPH: &[&str] = &["network.agents=6", "network.topology=random", "network.directed=true"];

#[test]
fn every_consensus_method_fits_a_logistic_model() {
    let sandbox = Sandbox::new();
    let optimum = sandbox.solve(LOGISTIC, &["stop.tolerance=1e-10"]).number("objective");
    for algorithm in ["dagp", "asy-dagp", "push-pull", "add-opt", "asymm"] {
        let graph = if algorithm == "asymm" { &DIGRAPH[..2] } else { DIGRAPH };
        for faults in conditions(algorithm) {
            assert_optimal(&solve(&sandbox, LOGISTIC, algorithm, &[graph, faults]), optimum);
        }
    }
}

#[test]
fn diminishing_step_baselines_get_close_but_do_not_claim_to_converge() {
    let sandbox = Sandbox::new();
    let optimum = sandbox.solve(LOGISTIC, &[]).number("objective");
    for (algorithm, graph) in [("ddps", DIGRAPH), ("dgd", &DIGRAPH[..2])] {
        for faults in LOSSLESS {
            let run =
                solve(&sandbox, LOGISTIC, algorithm, &[graph, faults, &["stop.max_epochs=3000"]]);
            assert_eq!(run.result()["status"], "epoch-limit");
            assert!(run.number("objective") < 1.002 * optimum, "{}", run.result());
        }
    }
}

#[test]
fn dasyflexa_finds_a_planted_lasso_optimum_with_either_step_rule() {
    let config = "[data]\ngenerator = 'nesterov'\nrows = 60\ncolumns = 100\nnonzeros = 5\n[network]\nagents = 5";
    for faults in ANY {
        for rule in ["solver.step_rule=fixed", "solver.step_rule=diminishing"] {
            let run = solve(&Sandbox::new(), config, "dasyflexa", &[faults, &[rule]]);
            assert_eq!(run.code, 0, "{}", run.result());
            assert!(
                run.number("relative_error") <= 1e-6 && run.number("nonzeros") == 5.0,
                "{}",
                run.result()
            );
        }
    }
}

/// Columns of very different sizes and means, a count to predict, and weights.
fn awkward_table() -> String {
    let row = |i: u32| {
        let wave = |k: u32| f64::from(i * i * (2 * k + 3) + k).sin();
        let count = (2.0 + wave(0) - wave(1) + 0.5 * wave(5)).round().max(0.0);
        format!(
            "{},{},{},{},{count},{}\n",
            1e4 * wave(0),
            50.0 + wave(1),
            1e-3 * wave(2),
            wave(3),
            1 + i % 3
        )
    };
    "a,b,c,d,y,w\n".to_owned() + &(0..60).map(row).collect::<String>()
}

#[test]
fn every_option_of_the_model_carries_over() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", awkward_table());
    let config = "[data]\npath = 'table.csv'\ntarget = 'y'\nweights = 'w'\n\
                  [problem]\nlambda_ratio = 0.05\nintercept = true\nstandardize = true";
    for options in [
        &["problem.penalty=elastic-net", "problem.average=true"][..],
        &["problem.penalty=group-l2", "problem.groups=[1,2,1,2]"],
        &["problem.loss=poisson"],
        &["problem.loss=huber", "problem.lower=-0.3", "problem.penalty_weights=[0,1,1,2]"],
    ] {
        let central = sandbox.solve(config, &[options, &["stop.tolerance=1e-11"]].concat());
        for algorithm in ["dasyflexa", "dagp"] {
            let run = solve(&sandbox, config, algorithm, &[options, CALM, &["network.agents=5"]]);
            assert_optimal(&run, central.number("objective"));
            assert_eq!(run.number("nonzeros"), central.number("nonzeros"), "{options:?}");
            assert!((run.number("intercept") / central.number("intercept") - 1.0).abs() < 1e-2);
        }
    }
}

#[test]
fn banded_data_couples_only_neighbours() {
    let sandbox = Sandbox::new();
    let row = |i: usize| format!("{} {}:2 {}:-1\n", (i % 7) as f64 - 3.0, i + 1, i + 2);
    sandbox.write("band.svm", (0..80).map(row).collect::<String>());
    let config = "[data]\npath = 'band.svm'\n[problem]\nlambda = 0.5";
    let run =
        solve(&sandbox, config, "dasyflexa", &[&["network.agents=8", "network.topology=ring"]]);
    assert_optimal(&run, sandbox.solve(config, &[]).number("objective"));
    assert_eq!(run.number("links"), 16.0);
    solve(&sandbox, LOGISTIC, "dasyflexa", &[&["network.topology=ring"]])
        .assert_refused(&["needs a link"]);
}

#[test]
fn a_saved_solution_restarts_a_run_and_a_saved_model_predicts() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", awkward_table());
    let config = "[data]\npath = 'table.csv'\ntarget = 'y'\nignore = ['w']\n[problem]\nlambda = 1\nintercept = true\n\
                  standardize = false\n\
                  [output]\nsolution = 'x.csv'\nmodel = 'model.json'";
    assert!(solve(&sandbox, config, "dagp", &[CALM]).number("epochs") > 0.0);
    assert_eq!(
        solve(&sandbox, config, "dasyflexa", &[&["solver.start=x.csv"]]).number("epochs"),
        0.0
    );
    assert_eq!(sandbox.run("predict --model model.json --data table.csv").code, 0);
}

#[test]
fn dasyflexa_completes_a_matrix_as_well_as_shared_memory_does() {
    let config = "[data]\ngenerator = 'low-rank'\nrows = 30\ncolumns = 24\nrank = 2\nentries = 400\n\
                  [problem]\nkind = 'matrix-completion'\nrank = 2\nlambda = 1";
    let sandbox = Sandbox::new();
    for (biases, agents) in
        [("problem.biases=false", "network.agents=5"), ("problem.biases=true", "network.agents=1")]
    {
        let optimum = sandbox.solve(config, &[biases]).number("objective");
        for faults in ANY {
            assert_optimal(
                &solve(&sandbox, config, "dasyflexa", &[faults, &[biases, agents]]),
                optimum,
            );
        }
    }
}
