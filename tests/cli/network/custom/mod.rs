//! Users' own formulas. The numbered problems and their optima are Hock and Schittkowski's.

mod invariance;
mod published;
mod second_order;
mod statuses;

use super::*;

const SOURCE: &str = "[data]\npath = 'sensors.csv'\n[problem]\nkind = 'source-localization'";

/// Each agent is an objective and its constraints.
fn config(start: &[f64], agents: &[(&str, &[&str])]) -> String {
    let variables = &["a", "b", "c", "d"][..start.len()];
    let head =
        format!("[problem]\nkind = 'custom'\nvariables = {variables:?}\nstart = {start:?}\n");
    let table = |(objective, constraints): &(&str, &[&str])| {
        format!("[[problem.agent]]\nobjective = {objective:?}\nconstraints = {constraints:?}\n")
    };
    head + &agents.iter().map(table).collect::<String>()
}

/// Convex, with curved constraints. The optimum is -44.
fn problem_43() -> String {
    config(
        &[0.0; 4],
        &[
            ("a^2 + b^2", &["a^2 + b^2 + c^2 + d^2 + a - b + c - d <= 8"]),
            ("2*c^2 + d^2", &["a^2 + 2*b^2 + c^2 + 2*d^2 - a - d <= 10"]),
            ("-5*a - 5*b - 21*c + 7*d", &["2*a^2 + b^2 + c^2 + 2*a - b - d <= 5"]),
        ],
    )
}

/// Not convex, with an equality. The optimum is 17.0140173.
fn problem_71() -> String {
    config(
        &[1.0, 5.0, 5.0, 1.0],
        &[
            ("c", &["a^2 + b^2 + c^2 + d^2 == 40"]),
            ("a*d*(a + b + c)", &["a*b*c*d >= 25"]),
            ("0", &["1 <= a <= 5", "1 <= b <= 5", "1 <= c <= 5", "1 <= d <= 5"]),
        ],
    )
}

#[test]
fn convex_constraints_are_met_at_the_published_optimum() {
    let sandbox = Sandbox::new();
    for algorithm in ["dagp", "asy-dagp", "asymm"] {
        let directed = format!("network.directed={}", algorithm != "asymm");
        for faults in conditions(algorithm) {
            assert_optimal(
                &solve(&sandbox, &problem_43(), algorithm, &[faults, &[&directed]]),
                -44.0,
            );
        }
    }
}

#[test]
fn asymm_meets_equalities_whole_and_in_blocks() {
    let sandbox = Sandbox::new();
    for faults in ANY {
        for blocks in ["solver.blocks=1", "solver.blocks=2"] {
            assert_optimal(
                &solve(&sandbox, &problem_71(), "asymm", &[faults, &[blocks]]),
                17.0140173,
            );
        }
    }
}

#[test]
fn the_answer_does_not_depend_on_units() {
    // Problem 14, with lengths in `unit` and the objective in `worth`.
    for (unit, worth) in [(1.0, 1.0), (1e4, 1e-6), (1e-4, 1e7)] {
        let goal = |name: &str, at: f64| format!("{worth:e} * ({name}/{unit:e} - {at})^2");
        let ellipse = format!("a^2/4 + b^2 <= {:e}", unit * unit);
        let line = format!("a + {unit:e} == 2*b");
        let config = config(
            &[2.0 * unit; 2],
            &[(&goal("a", 2.0), &[&ellipse]), (&goal("b", 1.0), &[&line])],
        );
        for algorithm in ["dagp", "asymm"] {
            let optimum = worth * (9.0 - 2.875 * 7_f64.sqrt());
            assert_optimal(&solve(&Sandbox::new(), &config, algorithm, &[CALM]), optimum);
        }
    }
}

#[test]
fn auto_picks_a_method_that_fits_and_others_are_refused() {
    let sandbox = Sandbox::new();
    let chosen =
        |config: &str, sets| solve(&sandbox, config, "auto", &[sets]).result()["algorithm"].clone();
    assert_eq!(chosen(&problem_43(), CALM), "dagp");
    assert_eq!(chosen(&problem_43(), MILD), "asy-dagp");
    assert_eq!(chosen(&problem_71(), CALM), "asymm");
    solve(&sandbox, &problem_71(), "dagp", &[]).assert_refused(&["nonlinear equality", "asymm"]);
    solve(&sandbox, &problem_43(), "push-pull", &[]).assert_refused(&["constraints", "dagp"]);
    solve(&sandbox, &problem_43(), "admm", &[]).assert_refused(&["block"]);
    solve(&sandbox, &problem_71(), "auto", &[&["network.directed=true"]])
        .assert_refused(&["undirected"]);
}

#[test]
fn inconsistent_constraints_end_as_infeasible() {
    let apart = config(&[0.0, 0.0], &[("a^2", &["a + b >= 3"]), ("b^2", &["a^2 + b^2 <= 1"])]);
    let own = config(&[0.5], &[("a^2", &["a >= 2", "a <= 1"]), ("a", &[])]);
    for config in [apart, own] {
        for algorithm in ["dagp", "asy-dagp", "asymm"] {
            let run = solve(&Sandbox::new(), &config, algorithm, &[CALM]);
            assert_eq!(
                (run.code, &run.result()["status"]),
                (4, &"infeasible".into()),
                "{algorithm}"
            );
        }
    }
}

#[test]
fn an_objective_with_no_minimum_ends_as_diverged() {
    for goal in ["a + b^2", "b^2 - a^2"] {
        let run = solve(
            &Sandbox::new(),
            &config(&[1.0, 1.0], &[(goal, &[]), ("b^2", &[])]),
            "auto",
            &[CALM],
        );
        assert_eq!((run.code, &run.result()["status"]), (4, &"diverged".into()), "{goal}");
    }
}

#[test]
fn steps_that_prove_too_long_are_shortened() {
    // The curvature at the start is a small part of that at the minimum.
    let config = config(&[-3.0], &[("exp(3*a)", &[]), ("-300*a", &[])]);
    let run = solve(&Sandbox::new(), &config, "push-pull", &[CALM]);
    assert_optimal(&run, 100.0 - 100.0 * 100_f64.ln());
    assert!(run.number("back_offs") > 0.0);
}

#[test]
fn a_bad_formula_is_refused_with_its_line() {
    let refused = |objective, constraint, words: &[&str]| {
        Sandbox::new()
            .solve(&config(&[0.0], &[(objective, &[constraint])]), &[])
            .assert_refused(words);
    };
    refused("a + z", "a >= 0", &["line 6", "`z`"]);
    refused("a", "a < 1", &["line 7", "<="]);
    refused("log(a)", "a >= 0", &["line 6", "problem.start"]);
}
