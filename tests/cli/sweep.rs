//! `sweep`.

use serde_json::{Value, json};

use crate::common::{LINE, LINE_CONFIG, Run, Sandbox};

fn sweep(sandbox: &Sandbox, arguments: &str) -> Run {
    sandbox.write("c.toml", LINE_CONFIG);
    sandbox.run(&format!("sweep --config c.toml {arguments}"))
}

fn number(row: &Value, field: &str) -> f64 {
    row[field].as_f64().unwrap()
}

#[test]
fn keys_are_crossed_with_threads_and_each_row_solves_its_own_problem() {
    let arguments = "--threads 1,2 --vary problem.lambda=30,90 --repeats 3 --json \
                     --vary solver.algorithm=auto,flexa --set solver.greedy=0.1";
    let run = sweep(&Sandbox::with_line(), arguments);
    let rows = run.records();
    assert_eq!((run.code, rows.len()), (0, 8), "{}", run.stderr);
    for (k, row) in rows.iter().enumerate() {
        let (lambda, optimum) = [(30, 45.0), (90, 60.0)][k / 4];
        let algorithm = ["auto", "flexa"][k / 2 % 2];
        assert_eq!(row["event"], "sweep-row");
        assert_eq!(
            row["settings"],
            json!({"problem.lambda": lambda, "solver.algorithm": algorithm})
        );
        assert_eq!(row["threads"], 1 + k % 2);
        assert!((number(row, "objective") / optimum - 1.0).abs() < 2e-6);

        let mut seconds: Vec<f64> = serde_json::from_value(row["seconds"].clone()).unwrap();
        seconds.sort_by(f64::total_cmp);
        assert_eq!((seconds.len(), seconds[1]), (3, number(row, "median_seconds")));
        let speedup = number(&rows[k - k % 2], "median_seconds") / seconds[1];
        assert_eq!(number(row, "speedup"), speedup);
        assert_eq!(number(row, "efficiency"), speedup / number(row, "threads"));
    }
}

#[test]
fn a_brief_solve_is_repeated_and_its_speedup_has_an_interval() {
    let run = sweep(&Sandbox::with_line(), "--threads 1,2 --set solver.algorithm=asyflexa --json");
    let [one, two] = &run.records()[..] else { panic!("{}", run.stderr) };
    let seconds = |row: &Value| serde_json::from_value::<Vec<f64>>(row["seconds"].clone()).unwrap();
    let (rounds, total) =
        (seconds(two).len(), [one, two].map(seconds).concat().iter().sum::<f64>());
    assert!(seconds(one).len() == rounds && (rounds == 50 || total >= 2.0), "{rounds}, {total}");
    assert_eq!([&one["workers"], &two["workers"]], [1, 1], "there is one column");
    assert!(number(two, "setup_seconds") < number(two, "median_seconds"));
    for (speedup, noise) in
        [("speedup", "within_noise"), ("speedup_without_setup", "within_noise_without_setup")]
    {
        let interval = two[format!("{speedup}_interval")].clone();
        let [low, high]: [f64; 2] = serde_json::from_value(interval).unwrap();
        assert!((low..high).contains(&number(two, speedup)));
        assert_eq!((&one[noise], &two[noise]), (&Value::Null, &json!(low <= 1.0 && 1.0 <= high)));
    }
}

#[test]
fn matrix_completion_is_compared_by_its_held_out_error() {
    let sandbox = Sandbox::new();
    let config = sandbox.run("example matrix-completion").stdout;
    let size = ["data.rows=60", "data.columns=50", "data.entries=900", "stop.max_epochs=3"];
    let expected = sandbox.solve(&config, &size).number("test_rmse");
    let command = format!("sweep -c config.toml -t 1 --repeats 1 --set {}", size.join(" --set "));
    let row = &sandbox.run(&format!("{command} --json")).records()[0];
    assert!((number(row, "test_rmse") / expected - 1.0).abs() < 1e-9);
    assert!(sandbox.run(&command).stdout.lines().next().unwrap().contains("test_rmse"));
}

/// Standard input can be read only once.
#[test]
fn the_data_is_loaded_once_and_again_only_when_it_changes() {
    let sandbox = Sandbox::with_line();
    sandbox.write("c.toml", LINE_CONFIG);
    sandbox.write("twice.csv", format!("{LINE}{}", LINE.split_once('\n').unwrap().1));
    let arguments = "sweep --config c.toml --threads 1,2 --vary problem.lambda=90,900 \
                     --vary data.path=-,twice.csv --json";
    let mut command = sandbox.command(&arguments.split_whitespace().collect::<Vec<_>>());
    command.stdin(std::fs::File::open(sandbox.path("line.csv")).unwrap());
    let run = Run::from(command.output().unwrap());
    let objectives: Vec<_> =
        run.records().iter().map(|it| number(it, "objective").round()).collect();
    assert_eq!(objectives, [60.0, 60.0, 60.0, 60.0, 113.0, 113.0, 120.0, 120.0], "{}", run.stderr);
}

#[test]
fn a_row_that_stops_short_has_no_speedup_and_too_many_threads_are_marked() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", crate::common::ENDLESS_CONFIG);
    let many = std::thread::available_parallelism().unwrap().get() + 1;
    let run = sandbox.run(&format!("sweep -c c.toml -t 1,{many} --set stop.max_epochs=1"));
    assert_eq!(run.code, 0, "{}", run.stderr);
    let cells: Vec<_> = run.stdout.lines().nth(2).unwrap().split_whitespace().collect();
    assert_eq!(cells[0], format!("*{many}"));
    assert_eq!((&cells[5..8], cells[13]), (&["-"; 3][..], "epoch-limit"));
    assert!(run.stdout.contains("* More threads than cores"));
}

#[test]
fn simulated_rows_are_compared_on_their_own_clock() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", sandbox.run("example lasso-nesterov").stdout);
    let rows = sandbox.run(
        "sweep -c c.toml --set data.rows=60 --set data.columns=120 --repeats 1 --json \
         --set solver.algorithm=asyflexa --vary solver.simulated_workers=1,4",
    );
    let [one, four] = &rows.records()[..] else { panic!("{}", rows.stderr) };
    assert_eq!((&four["simulated"], &four["speedup"]), (&json!(true), &Value::Null));
    let ratio = number(one, "simulated_time") / number(four, "simulated_time");
    assert_eq!(number(four, "simulated_speedup"), ratio);
}

#[test]
fn a_varied_value_stays_text_in_csv_and_latex() {
    let sandbox = Sandbox::new();
    sandbox.write("=a_b&c.csv", LINE);
    let arguments = "-t 1 --repeats 2 --vary data.path==a_b&c.csv --csv t.csv --latex t.tex";
    assert_eq!(sweep(&sandbox, arguments).code, 0);
    let csv = sandbox.read("t.csv");
    let (header, row) = csv.split_once('\n').unwrap();
    assert!(header.starts_with("data.path,threads,") && header.trim().ends_with(",seconds_2"));
    assert!(row.trim_start_matches('"').starts_with("'=a_b&c.csv"), "{row}");
    let latex = sandbox.read("t.tex");
    assert!(latex.contains("\n=a\\_b\\&c.csv & 1 & ") && latex.contains(" & 100\\% & "), "{latex}");
}

#[test]
fn rows_over_seeds_have_the_median_and_the_range_of_every_number_of_the_results() {
    let sandbox = Sandbox::new();
    let config = "data = { generator = 'liu-wright', rows = 30, columns = 20 }\n\
                  solver = { algorithm = 'asyflexa', simulated_workers = 2 }";
    let solve = |seed| {
        let seeds = [format!("data.seed={seed}"), format!("solver.seed={seed}")];
        sandbox.solve(config, &[&seeds[0], &seeds[1]])
    };
    let runs = [1, 2, 3].map(solve);
    let command = "sweep -c config.toml -t 1 --repeats 1 --seeds 3";
    let [row] = &sandbox.run(&format!("{command} --json")).records()[..] else { panic!() };
    for field in ["objective", "gap", "nmse", "simulated_time", "epochs", "nonzeros"] {
        let mut values = runs.each_ref().map(|run| run.number(field));
        values.sort_by(f64::total_cmp);
        assert_eq!(number(row, field), values[1], "{field}");
        assert_eq!(row["ranges"][field], json!([values[0], values[2]]), "{field}");
    }
    let numbers = runs[0].result();
    let mut numbers = numbers.as_object().unwrap().iter().filter(|(_, it)| it.is_number());
    assert!(numbers.all(|(field, _)| row[field].is_number()), "{row}");

    let chosen = sandbox.run(&format!("{command} --columns nmse,seeds --csv t.csv"));
    assert_eq!(chosen.stdout.split_whitespace().take(2).collect::<Vec<_>>(), ["nmse", "seeds"]);
    let csv = sandbox.read("t.csv");
    assert_eq!(
        csv.lines().collect::<Vec<_>>(),
        ["nmse,seeds", &format!("{},3", number(row, "nmse"))]
    );
    let mistyped = sandbox.run(&format!("{command} --columns nsme --csv t.csv"));
    assert!(mistyped.code == 2 && mistyped.stderr.contains("nmse"), "{mistyped:?}");
    assert!(sandbox.read("t.csv").contains(",nmse,"), "the measurements are kept");
}

#[test]
fn a_csv_on_stdout_leaves_the_table_to_stderr() {
    let run = sweep(&Sandbox::with_line(), "-t 1 --repeats 1 --csv -");
    assert!(run.stdout.starts_with("threads,") && run.stdout.lines().count() == 2, "{run:?}");
    assert!(run.stderr.contains("median (s)"));
}

#[test]
fn a_bad_sweep_is_refused_before_it_runs() {
    let sandbox = Sandbox::with_line();
    let refusals: [(&str, &[&str]); 7] = [
        ("--vary solver.algorithm=auto,flexxa", &["mean \"flexa\"?"]),
        ("--vary problem.gamma=2,3", &["problem.gamma has no effect"]),
        ("--vary solver.threads=1,2", &["--threads"]),
        ("--vary solver.seed=1 --vary solver.seed=2", &["twice"]),
        ("--threads 0,1", &["solver.threads"]),
        ("--repeats 0", &["--repeats"]),
        ("--csv line.csv", &["line.csv"]),
    ];
    for (arguments, words) in refusals {
        sweep(&sandbox, arguments).assert_refused(words);
    }
    assert_eq!(sandbox.read("line.csv"), LINE);
}
