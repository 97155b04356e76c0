//! Runs that are cut short, or cannot write, lose nothing.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};

use crate::common::{ENDLESS_CONFIG, LINE, LINE_CONFIG, Run, Sandbox};

fn spawn(sandbox: &Sandbox, config: &str, arguments: &str) -> Child {
    sandbox.write("c.toml", config);
    let mut command = sandbox.command(&arguments.split_whitespace().collect::<Vec<_>>());
    command.args(["--config", "c.toml", "--json"]);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn signal(child: &Child, name: &str) {
    let kill = Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status();
    assert!(kill.unwrap().success());
}

/// Sends a signal once a record of this event has appeared, and gives what follows.
fn signal_after(mut child: Child, event: &str, name: &str) -> Run {
    let mut stdout = BufReader::new(child.stdout.take().unwrap());
    assert!(stdout.by_ref().lines().any(|line| line.unwrap().contains(&format!("\"{event}\""))));
    signal(&child, name);
    let rest = std::io::read_to_string(stdout).unwrap();
    Run { stdout: rest, ..child.wait_with_output().unwrap().into() }
}

/// The objective at a saved point.
fn objective_at(sandbox: &Sandbox, file: &str) -> f64 {
    let start = format!("solver.start={file}");
    sandbox.solve(ENDLESS_CONFIG, &[&start, "stop.max_epochs=0"]).number("objective")
}

#[test]
fn an_interrupt_writes_the_point_whose_objective_it_reports() {
    for name in ["INT", "TERM"] {
        let sandbox = Sandbox::new();
        let child = spawn(&sandbox, ENDLESS_CONFIG, "solve --set output.solution=x.npy");
        let run = signal_after(child, "progress", name);
        assert_eq!((run.code, run.result()["status"].as_str()), (130, Some("interrupted")));
        assert!((objective_at(&sandbox, "x.npy") / run.number("objective") - 1.0).abs() < 1e-9);
    }
}

/// Leaves `child` in the middle of reading its data: a pipe holds far less than this.
fn feed_without_end(child: &mut Child) -> std::process::ChildStdin {
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(format!("a,y\n{}", "1,2\n".repeat(1 << 19)).as_bytes()).unwrap();
    stdin
}

#[test]
fn an_interrupt_while_loading_gives_a_result_and_touches_no_file() {
    let sandbox = Sandbox::new();
    sandbox.write("x.csv", "earlier");
    let arguments = "solve --set data.path=- --set output.solution=x.csv";
    let mut child = spawn(&sandbox, LINE_CONFIG, arguments);
    let _open = feed_without_end(&mut child);
    signal(&child, "INT");
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.code, run.result()["status"].as_str()), (130, Some("interrupted")));
    assert_eq!(sandbox.read("x.csv"), "earlier");
}

#[test]
fn finished_rows_of_a_sweep_survive_an_interrupt() {
    let sandbox = Sandbox::with_line();
    let arguments = "sweep --threads 1,2 --vary data.path=line.csv,- --csv rows.csv";
    let mut child = spawn(&sandbox, LINE_CONFIG, arguments);
    let _open = feed_without_end(&mut child);
    signal(&child, "INT");
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.code, run.events("sweep-row").len()), (130, 2));
    assert_eq!(sandbox.read("rows.csv").lines().count(), 3);

    // With one row the start is below the target; with forty the solve never gets there.
    let arguments =
        "sweep --threads 1 --vary data.rows=1,40 --set stop.target_objective=10 --csv rows.csv";
    let run = signal_after(spawn(&sandbox, ENDLESS_CONFIG, arguments), "sweep-row", "INT");
    assert_eq!((run.code, run.stdout.as_str()), (130, ""));
    assert_eq!(sandbox.read("rows.csv").lines().count(), 2);
}

#[test]
fn the_same_command_resumes_a_killed_run_from_its_checkpoint() {
    let sandbox = Sandbox::new();
    let at_zero = sandbox.solve(ENDLESS_CONFIG, &["stop.max_epochs=0"]).number("objective");
    let config = format!(
        "{ENDLESS_CONFIG}start = 'x.npy'\n[output]\nsolution = 'x.npy'\ncheckpoint_seconds = 0.05"
    );
    let mut child = spawn(&sandbox, &config, "solve");
    let mut records = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(records.any(|_| sandbox.path("x.npy").exists()));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.solve(&config, &["stop.max_epochs=0"]).number("objective") < at_zero);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_but_an_unfinished_file_is_no_success() {
    let sandbox = Sandbox::new();
    sandbox.write("earlier.csv", "earlier");
    let close = |file: &str| {
        let mut child =
            spawn(&sandbox, ENDLESS_CONFIG, &format!("solve -q --set output.solution={file}"));
        BufReader::new(child.stdout.take().unwrap()).lines().next();
        let run = Run::from(child.wait_with_output().unwrap());
        assert_eq!(run.stderr, "");
        run.code
    };
    assert_eq!(["", "earlier.csv", "new.csv"].map(close), [0, 130, 130]);
    assert_eq!(sandbox.read("earlier.csv"), "earlier");
    assert!(sandbox.path("new.csv").exists() && sandbox.path("earlier.unfinished.csv").exists());
}

#[test]
fn an_unfinished_run_goes_beside_a_converged_one_and_over_an_unfinished_one() {
    let sandbox = Sandbox::with_line();
    let outputs = ["output.solution=x.csv", "output.model=m.json"];
    let files = || ["x.csv", "m.json"].map(|name| sandbox.read(name));
    let unfinished = |epochs: &str| {
        let run = sandbox.solve(ENDLESS_CONFIG, &[outputs[0], outputs[1], epochs]);
        assert_eq!(run.code, 3, "{}", run.stderr);
        run
    };
    unfinished("stop.max_epochs=1");
    let first = files();
    unfinished("stop.max_epochs=2");
    assert!(files()[0] != first[0] && !sandbox.path("x.unfinished.csv").exists());

    assert_eq!(
        sandbox.solve(LINE_CONFIG, &[&outputs[..], &["problem.intercept=false"]].concat()).code,
        0
    );
    let converged = files();
    assert!(unfinished("stop.max_epochs=1").stderr.contains("m.unfinished.json"));
    assert_eq!((files(), sandbox.read("x.unfinished.csv")), (converged, first[0].clone()));
}

#[test]
fn outputs_are_no_more_readable_than_the_data() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = Sandbox::with_line();
    let allow = |name, mode| {
        std::fs::set_permissions(sandbox.path(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    sandbox.write("m.json", "earlier");
    allow("m.json", 0o666);
    let outputs = [
        "output.model=m.json",
        "output.solution=x.csv",
        "output.log=log",
        "problem.intercept=false",
    ];
    for (mode, forbidden) in [(0o640, 0o007), (0o600, 0o077)] {
        allow("line.csv", mode);
        assert_eq!(sandbox.solve(LINE_CONFIG, &outputs).code, 0);
        assert_eq!(sandbox.run("inspect line.csv --export a.npy").code, 0);
        assert_eq!(sandbox.run("predict --model m.json --data line.csv --output p.csv").code, 0);
        for name in ["m.json", "x.csv", "log", "a.npy", "p.csv"] {
            let own = sandbox.path(name).metadata().unwrap().permissions().mode();
            assert_eq!(own & forbidden, 0, "{name} has mode {own:o}");
        }
    }
}

#[test]
fn a_pipe_gets_the_solution_as_csv() {
    let sandbox = Sandbox::with_line();
    let run = sandbox.solve(LINE_CONFIG, &["output.solution=/dev/stderr"]);
    let x: f64 = run.stderr.lines().last().unwrap().parse().unwrap();
    assert!(run.code == 0 && (x - 1.0).abs() < 1e-9, "{run:?}");
}

#[test]
fn a_reader_who_pauses_does_not_hold_up_the_answer() {
    let sandbox = Sandbox::new();
    // The start record alone is more than a pipe holds.
    let weights = "1,".repeat(40_000);
    let config = format!("{ENDLESS_CONFIG}[problem]\npenalty_weights = [{weights}]");
    let arguments = "solve --set data.columns=40000 --set data.rows=2 \
                     --set stop.max_seconds=0.01 --set output.solution=x.npy";
    let mut child = spawn(&sandbox, &config, arguments);
    while !sandbox.path("x.npy").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    assert_eq!(Run::from(child.wait_with_output().unwrap()).result()["status"], "time-limit");
}

/// Solves where no file may grow past 512 bytes, as on a full disk.
fn solve_on_a_full_disk(sandbox: &Sandbox, config: &str) -> Run {
    sandbox.write("c.toml", config);
    let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" solve --config c.toml --json";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, &crate::common::binary()]).current_dir(sandbox.path(""));
    shell.output().unwrap().into()
}

#[test]
fn a_failed_write_loses_neither_the_earlier_file_nor_the_result() {
    let sandbox = Sandbox::new();
    sandbox.write("x.npy", "earlier");
    let config = format!("{ENDLESS_CONFIG}[stop]\nmax_epochs = 1\n[output]\nsolution = 'x.npy'");
    let run = solve_on_a_full_disk(&sandbox, &config);
    assert_eq!((run.code, run.result()["status"].as_str()), (1, Some("epoch-limit")));
    assert!(run.stderr.contains("x.unfinished.npy") && run.result()["write_error"].is_string());
    assert_eq!(sandbox.read("x.npy"), "earlier");
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 2);
}

#[test]
fn a_failed_log_costs_neither_the_solution_nor_the_result() {
    let sandbox = Sandbox::with_line();
    let config = format!("{LINE_CONFIG}[output]\nsolution = 'x.csv'\nlog = 'run.jsonl'");
    let run = solve_on_a_full_disk(&sandbox, &config);
    assert_eq!((run.code, run.result()["status"].as_str()), (1, Some("converged")));
    assert!(run.stderr.contains("run.jsonl") && sandbox.path("x.csv").exists());
}

#[test]
fn an_output_that_would_destroy_something_is_refused_before_the_solve() {
    let sandbox = Sandbox::with_line();
    sandbox.write("start.csv", "1\n");
    std::os::unix::fs::symlink("line.csv", sandbox.path("link.csv")).unwrap();
    let refusals: [(&[&str], &str); 6] = [
        (&["output.solution=./line.csv"], "line.csv"),
        (&["output.log=link.csv"], "link.csv"),
        (&["output.log=config.toml"], "config.toml"),
        (&["output.log=start.csv", "solver.start=start.csv"], "start.csv"),
        (&["output.log=x.csv", "output.solution=x.csv"], "x.csv"),
        (&["output.solution=absent/x.csv"], "absent"),
    ];
    for (sets, word) in refusals {
        let run = sandbox.solve(LINE_CONFIG, sets);
        run.assert_refused(&[word]);
        assert_eq!(run.stdout, "");
    }
    assert_eq!(sandbox.read("line.csv"), LINE);
}
