//! Every status needs its evidence, and every restart its record.

use super::*;

fn ending(start: &[f64], agents: &[(&str, &[&str])], algorithm: &str) -> Run {
    solve(&Sandbox::new(), &config(start, agents), algorithm, &[CALM])
}

#[track_caller]
fn assert_ends(run: &Run, status: &str, words: &str) {
    let result = run.result();
    assert!(
        result["status"] == status && result["warnings"].to_string().contains(words),
        "{result}"
    );
}

#[test]
fn a_far_optimum_is_not_an_unbounded_one() {
    assert_optimal(&ending(&[0.0], &[("-a", &[]), ("0", &["a <= 1e12"])], "auto"), -1e12);
    assert_optimal(&ending(&[0.0], &[("-a", &[]), ("1e-20*a^2", &[])], "auto"), -2.5e19);
    let ray = ending(&[0.0, 0.0], &[("-a", &["a - 2*b <= 1"]), ("0", &["b >= 0"])], "auto");
    assert_ends(&ray, "diverged", "without bound");
}

#[test]
fn only_a_proved_conflict_is_infeasible() {
    let discs: [(&str, &[&str]); 2] =
        [("a", &["a^2 + b^2 <= 1", "b <= 9"]), ("b", &["(a - 3)^2 + b^2 <= 1"])];
    let words = "meets `a^2 + b^2 <= 1` of agent 1 and `(a - 3)^2 + b^2 <= 1` of agent 2";
    assert_ends(&ending(&[0.0, 0.0], &discs, "auto"), "infeasible", words);
    let wave = ending(&[0.0], &[("a^2", &[]), ("0", &["sin(a) >= 2"])], "newton");
    assert_ends(&wave, "stalled", "`sin(a) >= 2` of agent 2 is violated");
    let plateau = ending(&[0.0], &[("a^2", &[]), ("0", &["1/(1 + exp(50 - a)) >= 0.5"])], "auto");
    assert_optimal(&plateau, 2500.0);
}

#[test]
fn a_stall_names_its_variable() {
    // The kink in `b` shortens every step, so `a` is left short of its minimum.
    let kink = ending(&[1.0, 1.0], &[("(a - 2)^2", &[]), ("sqrt(b^2) + 0.1*b", &[])], "newton");
    assert_ends(&kink, "stalled", "would still move a = ");
}

#[test]
fn a_start_where_the_gradient_vanishes_is_not_taken_for_a_minimum() {
    assert_optimal(&ending(&[0.0, 0.0], &[("a^4 - a^2", &[]), ("b^2", &[])], "auto"), -0.25);
    let cube: &[&str] = &["0 <= a <= 1", "0 <= b <= 2", "0 <= c <= 3"];
    assert_optimal(&ending(&[0.0; 3], &[("-a*b*c", &[]), ("0", cube)], "auto"), -6.0);
}

#[test]
fn first_order_methods_scale_away_uneven_curvature() {
    let agents: [(&str, &[&str]); 2] =
        [("(a + 2000*b - 10)^2 + (a + 2010*b - 31)^2", &[]), ("(a + 2005*b - 19)^2", &[])];
    for algorithm in ["dagp", "asymm", "push-pull"] {
        // The residuals of the best line are -1/2, 1 and -1/2.
        let run = ending(&[0.0, 0.0], &agents, algorithm);
        assert_optimal(&run, 1.5);
        assert!(run.number("epochs") < 10_000.0, "{}", run.result());
    }
}

#[test]
fn newton_takes_the_same_steps_on_any_network() {
    for faults in ANY {
        for directed in ["network.directed=false", "network.directed=true"] {
            let run = solve(
                &Sandbox::new(),
                &problem_71(),
                "newton",
                &[faults, &[directed, "solver.starts=1"]],
            );
            assert_optimal(&run, 17.0140173);
            assert_eq!(run.number("back_offs"), 0.0);
        }
    }
}

#[test]
fn other_starts_find_a_lower_minimum_unless_they_are_switched_off() {
    // The minima are near 1 and -1, and the second is the lower.
    let config = config(&[0.3], &[("(a^2 - 1)^2", &[]), ("0.1*a", &[])]);
    let found = |sets: &[&str]| {
        solve(&Sandbox::new(), &config, "auto", &[CALM, sets]).result()["variables"]["a"]
            .as_f64()
            .unwrap()
    };
    assert!(
        found(&[]) < -1.0
            && found(&["solver.starts=1"]) > 0.9
            && found(&["solver.back_offs=0"]) > 0.9
    );
}

#[test]
fn restarts_are_recorded_and_a_named_method_gets_no_central_one() {
    // The start is a local maximum of the constraint's left side, so no gradient leads away.
    let config = config(&[-1.0], &[("(a + 1)^2", &[]), ("0", &["a^3 - 3*a >= 3"])]);
    let run = solve(&Sandbox::new(), &config, "auto", &[CALM]);
    assert_optimal(&run, 3.103_803_4_f64.powi(2));
    let restarts = run.events("restart");
    assert_eq!(restarts.len() as f64, run.number("back_offs"));
    assert!(restarts.iter().all(|it| it["central"] == (it["start"] == "feasibility-search")));
    let named = solve(&Sandbox::new(), &config, "asymm", &[CALM]);
    assert_ends(&named, "stalled", "is violated");
    assert!(named.events("restart").iter().all(|it| it["central"] == false));
    let alone = solve(&Sandbox::new(), &config, "asymm", &[CALM, &["solver.back_offs=0"]]);
    assert_ends(&alone, "stalled", "is violated");
    assert!(alone.events("restart").is_empty() && alone.result()["variables"]["a"] == -1.0);
}

#[test]
fn the_sensors_columns_are_read_by_their_header_or_refused() {
    let sandbox = Sandbox::new();
    let run = |header: &str, last: &str, sets: &[&str]| {
        let rows = format!("10,0,5,{last}\n16,0,5,{last}\n13,9,5,{last}\n");
        sandbox.write("sensors.csv", format!("{header}\n{rows}"));
        solve(&sandbox, SOURCE, "auto", &[CALM, sets])
    };
    let optimum = run("x,y,distance,bound", "0.3", &[]).number("objective");
    assert_optimal(&run("x,y,range,std", "0.1", &[]), optimum);
    assert_optimal(&run("p,q,r,s,t", "7,0.3", &["data.fields=['p','q','r','t']"]), optimum);
    let gap = "0.3\n1,1,,0.3";
    run("x,y,distance,bound", gap, &[]).assert_refused(&["line 3"]);
    assert_optimal(&run("x,y,distance,bound", gap, &["data.missing=drop"]), optimum);
    run("lat,lon,distance,bound", "0.3", &[]).assert_refused(&["degrees", "UTM"]);
    run("x,y,distance,weight", "0.3", &[]).assert_refused(&["weights"]);
}

#[test]
fn a_run_that_resumes_on_its_active_constraints_is_certified_there() {
    let (sandbox, config) = (Sandbox::new(), example("network-custom"));
    let best = solve(&sandbox, &config, "auto", &[CALM, &["output.solution=x.csv"]]);
    let resumed = solve(&sandbox, &config, "auto", &[CALM, &["solver.start=x.csv"]]);
    assert_optimal(&resumed, best.number("objective"));
    assert!(resumed.number("epochs") < best.number("epochs") / 2.0, "{}", resumed.result());
}
