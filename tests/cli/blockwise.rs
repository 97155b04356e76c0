//! Matrix completion, dictionary learning, MRI and localization, through the binary.

mod localization;
mod placement;
mod units;

use std::fmt::Write;

use crate::common::{Run, Sandbox};

const METHODS: [&str; 3] = ["auto", "asyflexa", "flexa"];
const SMALL_RATINGS: [&str; 5] =
    ["data.rows=60", "data.columns=40", "data.rank=2", "data.entries=1200", "problem.rank=2"];
const SMALL_SAMPLES: [&str; 5] =
    ["data.rows=400", "data.columns=16", "data.atoms=8", "data.nonzeros=2", "problem.atoms=8"];
const SMALL_SCAN: [&str; 3] = ["data.frames=6", "data.height=24", "data.width=20"];

fn converged(run: Run) -> Run {
    assert_eq!(
        (run.code, run.result()["status"].as_str()),
        (0, Some("converged")),
        "{}",
        run.stderr
    );
    run
}

fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} is not {expected}");
}

fn example(sandbox: &Sandbox, name: &str, sizes: &[&str], sets: &[&str]) -> Run {
    converged(sandbox.example(name, &[sizes, sets].concat()))
}

/// The last column of a CSV file, under its header.
fn last_column(text: &str) -> Vec<f64> {
    text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

const RATINGS: &str = "[data]\npath = 'z.csv'\n[problem]\nkind = 'matrix-completion'\n";

/// With every entry known, the factors soft-threshold the singular values: here 5, 3 and 0.5.
#[test]
fn completion_of_a_whole_matrix_thresholds_its_singular_values_in_any_units() {
    let sandbox = Sandbox::new();
    for unit in [1.0, 1e-12, 1e25] {
        let rows = [[3.0, 4.0, 0.0], [-2.4, 1.8, 0.0], [0.0, 0.0, 0.5]];
        let text = rows.map(|row| row.map(|z| format!("{:e}", z * unit)).join(",")).join("\n");
        sandbox.write("z.csv", text);
        for method in METHODS {
            let sets = [&format!("solver.algorithm={method}"), &format!("problem.lambda={unit:e}")];
            let sets = [&**sets[0], sets[1], "problem.rank=3", "data.layout=matrix"];
            let run = converged(sandbox.solve(RATINGS, &sets));
            assert_near(run.number("objective"), (4.5 + 2.5 + 0.125) * unit * unit, 1e-9);
        }
    }
}

#[test]
fn every_schedule_completes_a_planted_matrix_down_to_the_noise() {
    let sandbox = Sandbox::new();
    let solve = |sets: &[&str]| example(&sandbox, "matrix-completion", &SMALL_RATINGS, sets);
    let best = solve(&["solver.threads=1"]);
    assert!(best.number("test_rmse") < 0.26);
    assert_eq!(solve(&["solver.threads=3"]).number("objective"), best.number("objective"));
    for sets in [
        ["solver.algorithm=flexa", "solver.threads=2"],
        ["solver.algorithm=asyflexa", "solver.threads=2"],
        ["solver.algorithm=asyflexa", "solver.selection=random"],
        ["solver.algorithm=asyflexa", "solver.simulated_workers=8"],
    ] {
        assert_near(solve(&sets).number("objective"), best.number("objective"), 1e-8);
    }
}

#[test]
fn a_saved_model_predicts_by_id_and_gives_unseen_ids_zeros() {
    let sandbox = Sandbox::new();
    let mut text = String::from("when,stars,film,who\n");
    for (k, who) in ["ann", "007", "bo b", "7"].into_iter().enumerate() {
        for film in (0..4).filter(|&film| (k, film) != (1, 2)) {
            writeln!(text, "noon,{},f{film},{who}", 1 + k + 2 * film).unwrap();
        }
    }
    sandbox.write("z.csv", text);
    sandbox.write("t.csv", "who,film,stars\n007,f2,6\nnew,new,5\n");
    let sets = [
        "data.fields=['who','film','stars']",
        "data.test_path=t.csv",
        "problem.biases=true",
        "problem.rank=1",
        "problem.lambda=0.001",
        "output.model=m.json",
    ];
    let solved = converged(sandbox.solve(RATINGS, &sets));
    let run = sandbox.run("predict --model m.json --data t.csv --output p.csv");
    assert_eq!(run.code, 0, "{}", run.stderr);
    let (predicted, mean) = (last_column(&sandbox.read("p.csv")), 82.0 / 15.0);
    assert!(sandbox.read("p.csv").starts_with("who,film,prediction\n007,f2,"));
    assert_near(predicted[0], 6.0, 0.02);
    assert_near(predicted[1], mean, 1e-12);
    let rmse = (predicted[0] - 6.0).hypot(mean - 5.0) / 2f64.sqrt();
    assert_near(solved.number("test_rmse"), rmse, 1e-9);
    assert!(run.stdout.contains("rmse") && run.stderr.contains("never saw"));
}

#[test]
fn empty_rows_and_a_vast_declared_shape_do_no_harm() {
    let sandbox = Sandbox::new();
    for shape in ["4 5", "2000000 5"] {
        let entries = "1 1 1\n1 2 2\n3 1 2\n3 2 4\n";
        let banner = "%%MatrixMarket matrix coordinate real general";
        sandbox.write("z.mtx", format!("{banner}\n{shape} 4\n{entries}"));
        let sets = ["data.path=z.mtx", "problem.rank=2", "problem.lambda=0", "output.model=m.json"];
        assert!(converged(sandbox.solve(RATINGS, &sets)).number("train_rmse") < 1e-6);
        assert!(!sandbox.read("m.json").replace("\"fields\": null", "").contains("null"));
    }
}

#[test]
fn a_pivot_table_is_a_matrix_whose_first_column_and_header_are_ids() {
    let sandbox = Sandbox::new();
    for [corner, a, b, c] in
        [["user", "10", "20", "35"], ["user", "al", "bo", "cy"], ["", "0", "1", "2"]]
    {
        let table = format!("{corner},w,x,y,z,zz\n{a},1,2,,4,5\n{b},,4,6,8,10\n{c},3,,9,12,15\n");
        sandbox.write("z.csv", table);
        sandbox.write("t.csv", format!("user,item,value\n{a},y,3\n{c},x,6\n"));
        let sets = ["data.test_path=t.csv", "problem.rank=1", "problem.lambda=1e-4"];
        assert!(converged(sandbox.solve(RATINGS, &sets)).number("test_rmse") < 1e-3, "{a}");
    }
}

#[test]
fn a_planted_dictionary_is_recovered_by_every_schedule() {
    for method in METHODS {
        let sets = [&*format!("solver.algorithm={method}"), "solver.threads=1"];
        let run = example(&Sandbox::new(), "dictionary-learning", &SMALL_SAMPLES, &sets);
        assert_eq!(run.number("recovered"), 1.0, "{method}");
        assert!((800.0..900.0).contains(&run.number("nonzeros")), "{method}");
    }
}

#[test]
fn the_mri_methods_agree_and_beat_zero_filling() {
    let sandbox = Sandbox::new();
    for sampling in ["data.sampling=lines", "data.sampling=points"] {
        let solve = |sets: &[&str]| {
            example(&sandbox, "mri", &SMALL_SCAN, &[sets, &[sampling, "data.sampled=0.5"]].concat())
        };
        let best = solve(&["stop.tolerance=1e-8"]);
        assert!(best.number("nmse") < 0.2 * best.number("zero_filled_nmse"));
        for method in ["asyflexa", "flexa", "fista", "sparsa", "kt-focuss"] {
            let run = solve(&[&format!("solver.algorithm={method}")]);
            let excess = run.number("objective") - best.number("objective");
            assert!(excess > -1e-6 && excess <= run.number("gap"), "{method}: {excess}");
        }
    }
    let grock = ["solver.algorithm=grock", "solver.parallel_updates=2", "stop.max_epochs=50"];
    let run = sandbox.example("mri", &[SMALL_SCAN, grock].concat());
    assert!(run.code == 3 && run.number("nmse") < 0.9);
}

#[test]
fn localization_keeps_out_of_the_discs_under_every_schedule_and_model() {
    let mut objectives = vec![];
    for (method, model) in
        METHODS.iter().flat_map(|a| [(a, "descent-lemma"), (a, "difference-of-convex")])
    {
        let sets =
            [format!("solver.algorithm={method}"), format!("problem.constraint_surrogate={model}")];
        let run = example(
            &Sandbox::new(),
            "localization-keep-out",
            &["solver.threads=1"],
            &[&sets[0], &sets[1]],
        );
        assert!(
            run.events("progress").iter().all(|at| at["infeasibility"].as_f64().unwrap() < 1e-14)
        );
        let map = &run.result()["positions"];
        let points =
            |name: &str| serde_json::from_value::<Vec<Vec<f64>>>(map[name].clone()).unwrap();
        let clearance = |p: &Vec<f64>| {
            let gaps =
                points("keep_out").into_iter().map(|d| (p[0] - d[0]).hypot(p[1] - d[1]) - d[2]);
            gaps.fold(f64::INFINITY, f64::min)
        };
        let least = points("estimated").iter().map(clearance).fold(f64::INFINITY, f64::min);
        assert!((-1e-14..1e-5).contains(&least) && run.number("nrmse") < 0.03);
        objectives.push(run.number("objective"));
    }
    objectives.iter().for_each(|&objective| assert_near(objective, objectives[0], 1e-5));
}

const RANGES: &str = "[data]\npath = 'r.csv'\nanchors_path = 'a.csv'\n\
                      [problem]\nkind = 'localization'\n[output]\nsolution = 'x.csv'\n";

#[test]
fn exact_ranges_place_a_node_on_a_map_grid_and_the_rest_are_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", "id,x,y\nA,500000,4000000\nB,500060,4000000\nC,500000,4000080\n");
    sandbox.write("r.csv", "i,j,distance\np,A,50\nB,p,50\np,C,50\nq,p,10\nlost,gone,3\n");
    let run = converged(sandbox.solve(RANGES, &[]));
    assert_eq!(run.result()["unplaced"], serde_json::json!(["q", "gone", "lost"]));
    let solution = sandbox.read("x.csv");
    assert!(
        solution.contains("\nlost,,\n")
            && solution.contains("\nq,,\n")
            && run.stderr.contains("cannot place")
    );
    let p = solution.lines().find_map(|line| line.strip_prefix("p,")?.split_once(',')).unwrap();
    assert_near(p.0.parse().unwrap(), 500_030.0, 1e-11);
    assert_near(p.1.parse().unwrap(), 4_000_040.0, 1e-11);

    sandbox.write("s.csv", "id,x,y\np,500030,4000040\n");
    let sets = ["solver.start=s.csv", "problem.keep_out=[{center=[500030,4000040],radius=5}]"];
    let run = converged(sandbox.solve(RANGES, &sets));
    assert!(run.stderr.contains("moved out") && run.number("objective") > 20.0);
}

/// Writes an example's instance, solves it from the files, and then resumes from the solution.
#[test]
fn generated_files_give_the_same_answer_and_a_solution_restarts_converged() {
    let cases: [(&str, &[&str], &str, &str, &str); 4] = [
        (
            "matrix-completion",
            &SMALL_RATINGS,
            "path = 'g/train.csv'\ntest_path = 'g/test.csv'",
            "npz",
            "test_rmse",
        ),
        (
            "dictionary-learning",
            &SMALL_SAMPLES,
            "path = 'g/samples.npy'\ntruth_path = 'g/truth.npy'",
            "npz",
            "recovered",
        ),
        (
            "mri",
            &SMALL_SCAN,
            "path = 'g/kspace.npy'\nmask_path = 'g/mask.npy'\ntruth_path = 'g/truth.npy'",
            "npy",
            "nmse",
        ),
        (
            "localization-keep-out",
            &[],
            "path = 'g/ranges.csv'\nanchors_path = 'g/anchors.csv'\ntruth_path = 'g/truth.csv'",
            "csv",
            "nrmse",
        ),
    ];
    for (name, sizes, files, extension, error) in cases {
        let sandbox = Sandbox::new();
        let config = sandbox.run_args(&["example", name]).stdout;
        sandbox.write("c.toml", &config);
        let sets: String = sizes.iter().map(|set| format!(" --set {set}")).collect();
        assert_eq!(sandbox.run(&format!("generate --config c.toml --output g{sets}")).code, 0);
        let generated = example(&sandbox, name, sizes, &["solver.algorithm=auto"]);

        let config = format!("[data]\n{files}\n{}", &config[config.find("[problem]").unwrap()..]);
        let resume =
            [format!("output.solution=x.{extension}"), format!("solver.start=x.{extension}")];
        let mut sets = vec!["solver.algorithm=auto", &resume[0], &resume[1]];
        sets.extend(sizes.iter().filter(|set| set.starts_with("problem.")));
        let read = converged(sandbox.solve(&config, &sets));
        assert_near(read.number("objective"), generated.number("objective"), 1e-8);
        assert_near(read.number(error), generated.number(error), 1e-3);
        assert_eq!(converged(sandbox.solve(&config, &sets)).number("epochs"), 0.0, "{name}");
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let sandbox = Sandbox::new();
    sandbox.write("z.csv", "u,i,r\n1,1,4\n1,,2\n2,1,3\n");
    sandbox.solve(RATINGS, &[]).assert_refused(&["z.csv", "line 3", "missing"]);
    sandbox.solve(RATINGS, &["data.fields=['u','i']"]).assert_refused(&["data.fields"]);
    sandbox.solve(RATINGS, &["solver.algorithm=fista"]).assert_refused(&["solver.algorithm"]);

    sandbox.write("a.csv", "id,x,y\n1,0,0\n2,1,0\n3,0,1\n");
    for (ranges, words) in [
        ("4,1,0.5\n4,2,-1\n", &["r.csv", "line 3", "negative"][..]),
        ("4,1,0.5\n4,4,1\n", &["line 3", "itself"]),
        ("4,5,0.5\n", &["no range joins an anchor"]),
    ] {
        sandbox.write("r.csv", format!("i,j,distance\n{ranges}"));
        sandbox.solve(RANGES, &[]).assert_refused(words);
    }
    sandbox.solve(RANGES, &["problem.keep_out=[[0,0,0,1]]"]).assert_refused(&["keep-out disc"]);
    sandbox.solve(RANGES, &["problem.keep_out=[[0,0,-1]]"]).assert_refused(&["positive radius"]);
    sandbox.example("matrix-completion", &["data.rows=3"]).assert_refused(&["data.entries"]);
}
