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

/// Two ranks, each with its own settings.
fn on_unlike_ranks(folder: &Path, first: &[&str], second: &[&str]) -> Command {
    let mut command = on_ranks(folder, 1, first);
    command.args([":", "-n", "1", &asyopt()]).args(arguments(second));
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

#[track_caller]
fn refused(mut command: Command, words: &str) {
    let output = command.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), stderr.matches("error:").count()), (Some(2), 1), "{stderr}");
    assert!(stderr.contains(words), "{stderr}");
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
    refused(on_unlike_ranks(folder.path(), &[], &["data.path=absent.svm"]), "rank 1: absent.svm");
    refused(on_ranks(folder.path(), 3, &["network.agents=2"]), "3 ranks");
    refused(on_ranks(folder.path(), 2, &["output.solution=absent/x.csv"]), "absent");
    refused(on_ranks(folder.path(), 3, &["problem.lamda=1"]), "lamda");
}

#[test]
fn ranks_that_were_given_different_problems_are_refused() {
    let folder = folder_with("[data]\npath = 'data.svm'\n[problem]\nlambda = 1");
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let unlike = |first: &[&str], second: &[&str]| on_unlike_ranks(folder.path(), first, second);
    write("data.svm", "3 1:1\n5 2:1\n");
    write("copy.svm", "3 1:1\n5 2:1\n");
    write("stale.svm", "3 1:1\n5 2:2\n");
    refused(unlike(&[], &["data.path=stale.svm"]), "rank 1: data.path is a file of 12 bytes");
    refused(unlike(&[], &["problem.lambda=2"]), "problem.lambda is 2, but on rank 0 it is 1");
    refused(unlike(&[], &["network.agents=3"]), "network.agents is 3");

    // Soft thresholding gives x = (2, 4).
    let local = ["data.path=copy.svm", "solver.threads=1", "output.log=other.jsonl"];
    let solved = result(unlike(&[], &local).output().unwrap());
    assert!((solved["objective"].as_f64().unwrap() - 7.0).abs() < 1e-5, "{solved}");
}

#[test]
fn more_ranks_than_columns_are_refused() {
    let folder = folder_with("[data]\npath = 'data.svm'\n[network]\nagents = 3");
    std::fs::write(folder.path().join("data.svm"), "3 1:1\n5 2:1\n").unwrap();
    refused(on_ranks(folder.path(), 3, &[]), "3 ranks cannot share 2 columns");
}

#[test]
fn a_run_resumes_from_a_solution_that_rank_0_alone_can_see() {
    for name in ["lasso", "custom", "completion", "localization", "field", "source"] {
        let folder = example(&format!("network-{name}"));
        // A solution leaves out a sensor with too few ranges to place it, so give each enough.
        let path = folder.path().join("config.toml");
        let config = std::fs::read_to_string(&path).unwrap();
        let config = config.replace("radio_range = 0.5", "radio_range = 0.7");
        std::fs::write(path, &config).unwrap();
        let file = if name == "completion" { "x.npz" } else { "x.csv" };
        let sets = ["output.solution", "solver.start"].map(|key| format!("{key}={file}"));
        let sets = [sets[0].as_str(), sets[1].as_str(), "stop.max_epochs=1"];
        let mut whole = Command::new(asyopt());
        whole.current_dir(folder.path()).args(arguments(&sets[..1]));
        let best = result(whole.output().unwrap())["objective"].as_f64().unwrap();

        // The second rank runs in an empty folder, from a config with other text.
        let other = folder_with(&format!("# a copy\n{config}"));
        let mut command = on_ranks(folder.path(), 1, &sets);
        command.args([":", "-n", "1", "--wdir"]).arg(other.path()).arg(asyopt());
        command.args(arguments(&sets)).args(["--set", "network.transport=mpi"]);
        let resumed = result(command.output().unwrap());
        let objective = resumed["objective"].as_f64().unwrap();
        assert!((objective - best).abs() <= 1e-6 * best, "{name}: {objective} for {best}");
    }
}

#[test]
fn the_method_is_chosen_from_the_start_of_rank_0() {
    // The sum is convex near zero, and bends down beyond x = 100.
    let folder = folder_with(
        "[problem]\nkind = 'custom'\nvariables = ['x']\n\
         [[problem.agent]]\nobjective = 'log(1 + (x / 100)^2)'\n\
         [[problem.agent]]\nobjective = 'log(1 + ((x - 2) / 100)^2)'",
    );
    std::fs::write(folder.path().join("far.csv"), "90\n").unwrap();
    let far: &[&str] = &["solver.start=far.csv"];
    for (first, second, method) in [(far, &[][..], "asymm"), (&[], far, "dagp")] {
        let solved = result(on_unlike_ranks(folder.path(), first, second).output().unwrap());
        assert_eq!(solved["algorithm"], method);
        let excess = solved["objective"].as_f64().unwrap() - 2.0 * 1e-4_f64.ln_1p();
        assert!(excess.abs() < 1e-9, "{solved}");
    }
}

#[cfg(unix)]
#[test]
fn targets_are_compared_where_the_files_cannot_be() {
    let folder = folder_with("[problem]\nlambda = 1");
    for (name, text) in [("a", "3 1:1\n5 2:1\n"), ("b", "3 1:1\n6 2:1\n")] {
        let pipe = folder.path().join(name);
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        std::thread::spawn(move || std::fs::write(pipe, text));
    }
    let command = on_unlike_ranks(folder.path(), &["data.path=a"], &["data.path=b"]);
    refused(command, "rank 1 read other targets");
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
