//! Real solves on two and three ranks of this machine, against the threaded result.
#![cfg(feature = "mpi")]

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// The binary that cargo builds, unless `ASYOPT_BINARY` names another, such as an installed one.
fn asyopt() -> String {
    std::env::var("ASYOPT_BINARY").unwrap_or(env!("CARGO_BIN_EXE_asyopt").into())
}

const LASSO: &str = "
[data]
generator = 'nesterov'
rows = 90
columns = 150
nonzeros = 6
[network]
agents = 7
";

/// `mpirun` on shared memory and loopback alone, with more ranks than cores if need be.
fn mpirun(folder: &Path) -> Command {
    let mut command = Command::new("mpirun");
    command.current_dir(folder).stdin(Stdio::null());
    command.args(["--oversubscribe", "--bind-to", "none", "--timeout", "120"]).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ("PRTE_MCA_prte_if_include", "lo"),
    ]);
    command
}

fn arguments<'a>(sets: &[&'a str]) -> Vec<&'a str> {
    let sets = sets.iter().flat_map(|&set| ["--set", set]);
    ["solve", "--config", "config.toml", "--json"].into_iter().chain(sets).collect()
}

fn on_ranks(folder: &Path, ranks: usize, sets: &[&str]) -> Command {
    let mut command = mpirun(folder);
    command.args(["-n", &ranks.to_string(), &asyopt()]).args(arguments(sets));
    command.args(["--set", "network.transport=mpi"]);
    command
}

fn folder_with(config: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("config.toml"), config).unwrap();
    folder
}

/// The one result record of a run that converged.
#[track_caller]
fn result(output: Output) -> Value {
    let text = String::from_utf8(output.stdout).unwrap();
    let records = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let mut results: Vec<_> = records.filter(|record| record["event"] == "result").collect();
    assert!(output.status.success(), "{results:?} {}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(results.len(), 1);
    results.remove(0)
}

#[track_caller]
fn assert_same_as_threads(folder: &Path, ranks: usize, sets: &[&str]) -> Value {
    let threads =
        result(Command::new(asyopt()).current_dir(folder).args(arguments(sets)).output().unwrap());
    let spread = result(on_ranks(folder, ranks, sets).output().unwrap());
    let [a, b] = [&threads, &spread].map(|result| result["objective"].as_f64().unwrap());
    assert!((a - b).abs() <= 1e-5 * a.abs(), "{threads}\n{spread}");
    assert_eq!((&spread["ranks"], &spread["algorithm"]), (&ranks.into(), &threads["algorithm"]));
    spread
}

fn example(name: &str) -> tempfile::TempDir {
    let printed = Command::new(asyopt()).args(["example", name]).output().unwrap().stdout;
    folder_with(&String::from_utf8(printed).unwrap())
}

#[test]
fn a_generated_lasso_is_certified_across_ranks() {
    let folder = folder_with(LASSO);
    for ranks in [2, 3] {
        let result = assert_same_as_threads(folder.path(), ranks, &["output.log=run.jsonl"]);
        let [error, gap, objective] =
            ["relative_error", "gap", "objective"].map(|field| result[field].as_f64().unwrap());
        assert!(error <= gap / objective * 1.01 && gap <= 1e-6 * objective, "{result}");
        let log = std::fs::read_to_string(folder.path().join("run.jsonl")).unwrap();
        assert_eq!(log.matches("\"event\":\"start\"").count(), 1);
    }
}

#[test]
fn a_file_is_shared_out_by_columns_and_by_rows() {
    let folder = folder_with(
        "[data]\npath = 'data.svm'\n[problem]\nloss = 'logistic'\npenalty = 'elastic-net'\n\
         lambda_ratio = 0.1\nintercept = true\nstandardize = true\n[network]\nagents = 5",
    );
    let row = |i: u32| {
        let wave = |j: u32| f64::from(i * i * j + j).sin();
        let entries: String = (1..8)
            .filter(|j| !(i + j).is_multiple_of(3))
            .map(|j| format!(" {j}:{}", wave(j)))
            .collect();
        format!("{}{entries}\n", (wave(1) - wave(4) + wave(9)).signum())
    };
    std::fs::write(folder.path().join("data.svm"), (1..90).map(row).collect::<String>()).unwrap();
    for algorithm in ["solver.algorithm=dasyflexa", "solver.algorithm=dagp"] {
        assert_same_as_threads(folder.path(), 3, &[algorithm]);
    }
}

#[test]
fn unpenalised_columns_of_a_table_keep_the_gap_and_lambda_max() {
    let folder = folder_with(
        "[data]\npath = 'data.csv'\ntarget = 'y'\n[problem]\nlambda_ratio = 0.2\n\
         intercept = true\npenalty_weights = { x1 = 0, x7 = 0 }\nlower = { x4 = 0.1 }\n\
         [network]\nagents = 4\n[output]\nsolution = 'x.csv'",
    );
    let row = |i: u32| {
        let wave = |j: u32| f64::from(i * i * j + j).sin() + 0.3 * f64::from(i).cos();
        let entries: String = (1..8).map(|j| format!(",{}", wave(j))).collect();
        format!("r{i},{}{entries}\n", 2.0 + wave(1) - wave(3) + wave(7) + 0.3 * wave(9))
    };
    let rows: String = (1..60).map(row).collect();
    let table = format!(",y,x1,x2,x3,x4,x5,x6,x7\n{rows}");
    std::fs::write(folder.path().join("data.csv"), table).unwrap();
    // Without its network, the config gives the shared-memory answer.
    let mut alone = Command::new(asyopt());
    alone.current_dir(folder.path()).args(arguments(&["network=", "stop.tolerance=1e-12"]));
    let alone = result(alone.output().unwrap());
    for ranks in [2, 3] {
        let spread = assert_same_as_threads(folder.path(), ranks, &[]);
        let number = |result: &Value, field: &str| result[field].as_f64().unwrap();
        assert!((number(&spread, "lambda") / number(&alone, "lambda") - 1.0).abs() < 1e-10);
        let (gap, objective) = (number(&spread, "gap"), number(&spread, "objective"));
        assert!(objective - number(&alone, "objective") <= gap + 1e-9 && gap <= 1e-6 * objective);
        let solution = std::fs::read_to_string(folder.path().join("x.csv")).unwrap();
        assert!(solution.starts_with("x1,x2,x3,x4,x5,x6,x7\n"), "{solution}");
    }
}

#[test]
fn the_other_kinds_run_across_ranks_and_bear_faults() {
    assert_same_as_threads(example("network-custom").path(), 2, &[]);
    assert_same_as_threads(
        example("network-localization").path(),
        3,
        &["network.drop=0.1", "network.delay=2"],
    );
    assert_same_as_threads(example("network-completion").path(), 2, &["stop.tolerance=1e-5"]);
    let lossy =
        ["solver.algorithm=asy-dagp", "network.drop=0.1", "network.agents=6", "data.dimension=2"];
    assert_same_as_threads(example("network-log-cosh").path(), 3, &lossy);
}

#[test]
fn each_rank_holds_only_its_share_of_the_data() {
    let folder = folder_with(LASSO);
    let peak = |ranks| {
        let sets = ["data.rows=2000", "data.columns=12000", "stop.tolerance=1e9"];
        let peaks =
            result(on_ranks(folder.path(), ranks, &sets).output().unwrap())["rank_peak_bytes"]
                .clone();
        peaks.as_array().unwrap().iter().map(|peak| peak.as_f64().unwrap()).fold(0.0, f64::max)
    };
    let matrix = 8.0 * 2000.0 * 12000.0;
    assert!(peak(3) < peak(1) - 0.6 * matrix);
}

#[test]
fn bad_input_on_one_rank_ends_all_with_one_message() {
    let folder = folder_with(
        "[data]\npath = 'data.svm'\n[problem]\nlambda = 1\n[network]\ntransport = 'mpi'",
    );
    std::fs::write(folder.path().join("data.svm"), "1 1:1 2:3\n2 1:4 2:1\n").unwrap();
    let refused = |mut command: Command, words: &str| {
        let output = command.output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            (output.status.code(), stderr.matches("error:").count()),
            (Some(2), 1),
            "{stderr}"
        );
        assert!(stderr.contains(words), "{stderr}");
    };
    let mut second_lacks_file = mpirun(folder.path());
    second_lacks_file.args(["-n", "1", &asyopt()]).args(arguments(&[]));
    second_lacks_file.args([":", "-n", "1", &asyopt()]).args(arguments(&["data.path=absent.svm"]));
    refused(second_lacks_file, "rank 1: absent.svm");
    refused(on_ranks(folder.path(), 3, &["network.agents=2"]), "3 ranks");
    refused(on_ranks(folder.path(), 2, &["output.solution=absent/x.csv"]), "absent");
    refused(on_ranks(folder.path(), 3, &["problem.lamda=1"]), "lamda");
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_rank_leaves_no_hang_and_a_whole_checkpoint() {
    let folder = folder_with(LASSO);
    // Steps this short never reach the tolerance.
    let endless = [
        "solver.algorithm=dasyflexa",
        "solver.step=1e-6",
        "output.solution=x.csv",
        "output.checkpoint_seconds=0.01",
    ];
    let mut launcher = on_ranks(folder.path(), 3, &endless)
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut records = BufReader::new(launcher.stdout.take().unwrap()).lines();
    while !folder.path().join("x.csv").exists() {
        records.next().expect("the run goes on until it is killed").unwrap();
    }
    let ranks =
        std::fs::read_to_string(format!("/proc/{0}/task/{0}/children", launcher.id())).unwrap();
    let victim = ranks.split_whitespace().last().unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -KILL {victim}")])
            .status()
            .unwrap()
            .success()
    );
    records.for_each(drop);
    assert_eq!(launcher.wait().unwrap().code(), Some(128 + 9));
    result(on_ranks(folder.path(), 2, &["solver.start=x.csv"]).output().unwrap());
}
