//! What a run reports of its own work: epochs, workers, delays, form and parameters.

use serde_json::Value;

use super::{METHODS, PLANTED};
use crate::common::{Run, Sandbox};

const NESTEROV: &str = "data = { generator = 'nesterov', rows = 300, columns = 600, seed = 1 }\n\
                        solver = { algorithm = 'asyflexa', threads = 1 }";

/// A run that is cut off certifies its last point, whatever the spacing of certificates.
#[test]
fn the_epochs_are_those_that_the_method_needs_whatever_a_certificate_costs() {
    let sandbox = Sandbox::new();
    for method in ["asyflexa", "flexa", "fista", "sparsa", "grock"] {
        let sets = [&format!("solver.algorithm={method}"), "solver.form=gram"];
        let epochs = sandbox.solve(NESTEROV, &sets).number("epochs");
        let fewer = format!("stop.max_epochs={}", (epochs - 4.0).min(epochs * 0.875).floor());
        let cut_off = sandbox.solve(NESTEROV, &[sets[0], sets[1], &fewer]).result();
        assert_eq!(cut_off["status"], "epoch-limit", "{method} reported {epochs} epochs");
    }
}

#[test]
fn the_gram_matrix_is_built_only_for_a_solve_that_lasts_and_changes_no_iterate() {
    let sandbox = Sandbox::new();
    let quick = sandbox.solve(NESTEROV, &["data.columns=1200", "data.rows=600"]);
    assert_eq!((quick.code, &quick.result()["form"]), (0, &"residual".into()));

    let slow = ["solver.step=0.05", "stop.max_epochs=80"];
    for schedule in ["solver.threads=1", "solver.simulated_workers=3", "solver.algorithm=flexa"] {
        let run = |form| sandbox.solve(NESTEROV, &[slow[0], slow[1], schedule, form]);
        let (auto, residual) = (run("solver.form=auto"), run("solver.form=residual"));
        assert_eq!([&auto.result()["form"], &residual.result()["form"]], ["gram", "residual"]);
        assert_eq!(auto.number("epochs"), 80.0);
        let ratio = auto.number("objective") / residual.number("objective");
        // Simulated workers interleave by their work, which the form changes.
        let is_timed = schedule.contains("simulated");
        assert!((ratio - 1.0).abs() < if is_timed { 1e-2 } else { 1e-9 }, "{schedule}: {ratio}");
    }
    let threads = sandbox.solve(NESTEROV, &[slow[0], "solver.threads=3"]);
    assert_eq!((threads.code, &threads.result()["form"]), (0, &"gram".into()));

    let no_room = sandbox.solve(NESTEROV, &["solver.form=gram", "solver.gram_megabytes=1"]);
    assert!(
        no_room.stderr.contains("solver.gram_megabytes") && no_room.result()["form"] == "residual"
    );
}

#[test]
fn workers_are_those_that_had_blocks_and_set_up_is_part_of_the_solve() {
    let sandbox = Sandbox::new();
    for (set, workers) in
        [("solver.block_size=1", 2), ("solver.block_size=40", 1), ("solver.algorithm=fista", 1)]
    {
        let run = sandbox.solve(PLANTED, &[set]);
        assert_eq!([&run.result()["threads"], &run.result()["workers"]], [2, workers]);
        assert!((1e-9..run.number("solve_seconds")).contains(&run.number("setup_seconds")));
    }
}

fn delay(run: &Run, field: &str) -> Value {
    assert_eq!(run.code, 0, "{}", run.stderr);
    run.result()["delay"][field].clone()
}

#[test]
fn no_delay_exceeds_the_bound_on_threads_or_in_simulation() {
    let sandbox = Sandbox::new();
    let simulated = ["solver.simulated_workers=10", "solver.delay_model=pareto"];
    assert!(delay(&sandbox.solve(PLANTED, &simulated), "max").as_u64() > Some(20));
    for most in [0, 3, 20] {
        let bound = format!("solver.max_delay={most}");
        assert_eq!(
            delay(&sandbox.solve(PLANTED, &[simulated[0], simulated[1], &bound]), "max"),
            most
        );
        for takeover in ["solver.takeover=true", "solver.takeover=false"] {
            let run = sandbox.solve(PLANTED, &["solver.stragglers=50", takeover, &bound]);
            assert!(delay(&run, "max").as_u64() <= Some(most) && delay(&run, "exact") == true);
        }
    }
}

/// A read that lasts as long as the update has passed half the blocks that are written meanwhile.
#[test]
fn inconsistent_reads_miss_half_as_many_updates() {
    let mean = |reads| {
        let sets = ["solver.simulated_workers=20", reads, "solver.selection=shared"];
        delay(&Sandbox::new().solve(PLANTED, &sets), "mean").as_f64().unwrap()
    };
    let (whole, half) = (mean("solver.reads=consistent"), mean("solver.reads=inconsistent"));
    // Each of 20 workers misses one update of every other, but for those that are checking.
    assert!((15.0..=19.0).contains(&whole) && (half / whole - 0.5).abs() < 0.06, "{half}, {whole}");
}

#[test]
fn the_reported_parameters_repeat_the_run() {
    let sandbox = Sandbox::new();
    for method in METHODS {
        for as_published in ["solver.as_published=false", "solver.as_published=true"] {
            let given =
                [&format!("solver.algorithm={method}"), "solver.threads=1", "stop.max_epochs=5"];
            let first = sandbox.solve(PLANTED, &[&given[..], &[as_published]].concat()).result();
            let parameters = first["parameters"].as_object().unwrap().iter();
            let sets: Vec<_> =
                parameters.map(|(key, value)| format!("solver.{key}={value}")).collect();
            let sets: Vec<&str> = sets.iter().map(String::as_str).chain(given).collect();
            let again = sandbox.solve(PLANTED, &sets).result();
            assert_eq!(again["parameters"], first["parameters"]);
            assert_eq!(again["objective"], first["objective"], "{sets:?}");
        }
    }
}

#[test]
fn one_step_for_all_columns_is_slow_where_givens_rotations_leave_their_norms_unequal() {
    let sandbox = Sandbox::new();
    let epochs = |method: &str| {
        let sets = ["data.generator=gondzio-givens", "data.rows=606", "data.nonzeros=20", method];
        let run = sandbox.solve(NESTEROV, &sets);
        assert!(run.number("relative_error").abs() <= 1e-6);
        run.number("epochs")
    };
    assert!(epochs("solver.algorithm=asyspcd") > 5.0 * epochs("solver.algorithm=asyflexa"));
}
