//! Cooperative localization and Markov fields.

use super::*;

const METHODS: [&str; 4] = ["admm", "majorized-admm", "dasyflexa", "dwmds"];

const FIELD_OF_SENSORS: &str = "
[data]
generator = 'sensors'
nodes = 12
radio_range = 0.6
[problem]
kind = 'localization'
";

#[test]
fn every_method_and_schedule_reaches_the_central_estimate() {
    let sandbox = Sandbox::new();
    let optimum = sandbox.solve(FIELD_OF_SENSORS, &[]).number("objective");
    for algorithm in METHODS {
        for faults in ANY {
            assert_optimal(&solve(&sandbox, FIELD_OF_SENSORS, algorithm, &[faults]), optimum);
        }
    }
    for algorithm in &METHODS[..2] {
        for schedule in ["solver.schedule=synchronous", "solver.schedule=slotted"] {
            for faults in LOSSLESS {
                assert_optimal(
                    &solve(&sandbox, FIELD_OF_SENSORS, algorithm, &[faults, &[schedule]]),
                    optimum,
                );
            }
            solve(&sandbox, FIELD_OF_SENSORS, algorithm, &[MILD, &[schedule]])
                .assert_refused(&["free-running"]);
        }
    }
    let baseline = solve(&sandbox, FIELD_OF_SENSORS, "dgd", &[CALM, &["stop.max_epochs=3000"]]);
    assert!(baseline.number("objective") < 1.02 * optimum, "{}", baseline.result());
}

#[test]
fn exact_ranges_in_space_give_the_true_places_and_loose_nodes_are_named() {
    for unit in [1e-3, 1e5] {
        let place = |node: u32| {
            [1, 2, 3].map(|axis| unit * f64::from(node * node * axis + axis * axis).sin())
        };
        let row = |node: u32| format!("n{node},{}\n", place(node).map(|x| x.to_string()).join(","));
        let mut ranges = format!("i,j,distance\nloose,n7,{unit}\nlost,gone,{unit}\n");
        for (a, b) in
            (5..11).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|(a, b)| (a + b) % 5 != 0)
        {
            let squares: f64 = place(a).iter().zip(place(b)).map(|(a, b)| (a - b).powi(2)).sum();
            ranges += &format!("n{a},n{b},{}\n", squares.sqrt());
        }
        let sandbox = Sandbox::new();
        sandbox.write("ranges.csv", ranges);
        sandbox
            .write("anchors.csv", "id,x,y,z\n".to_owned() + &(0..5).map(row).collect::<String>());
        sandbox.write("truth.csv", "id,x,y,z\n".to_owned() + &(5..11).map(row).collect::<String>());
        let config = "[data]\npath = 'ranges.csv'\nanchors_path = 'anchors.csv'\ntruth_path = 'truth.csv'\n\
                      [problem]\nkind = 'localization'";
        for algorithm in METHODS {
            let run = solve(&sandbox, config, algorithm, &[MILD]);
            assert!(run.code == 0 && run.number("nrmse") < 1e-4, "{}", run.result());
            assert_eq!(run.result()["unplaced"], serde_json::json!(["loose", "gone", "lost"]));
        }
    }
}

#[test]
fn dasyflexa_keeps_every_iterate_out_of_the_discs() {
    let (sandbox, config) = (Sandbox::new(), example("network-keep-out"));
    let central = config.replace("\"dasyflexa\"", "\"auto\"");
    let optimum = sandbox.solve(&central, &[]).number("objective");
    for faults in ANY {
        let run = solve(&sandbox, &config, "dasyflexa", &[faults]);
        assert_optimal(&run, optimum);
        assert!(
            run.events("progress").iter().all(|it| it["infeasibility"].as_f64().unwrap() < 1e-12)
        );
    }
    solve(&sandbox, &config, "admm", &[]).assert_refused(&["discs", "dasyflexa"]);
}

#[test]
fn a_field_on_a_ring_matches_the_closed_form() {
    // A cosine is an eigenvector of the ring's Laplacian, so smoothing only scales it.
    let (nodes, lambda) = (12, 3.0);
    let turn = std::f64::consts::TAU / f64::from(nodes);
    let readings: Vec<f64> = (0..nodes).map(|node| (turn * f64::from(node)).cos()).collect();
    let shrink = 1.0 / (1.0 + lambda * (2.0 - 2.0 * turn.cos()));
    let sandbox = Sandbox::new();
    sandbox.write("readings.csv", readings.iter().map(|y| format!("{y}\n")).collect::<String>());
    let config = format!(
        "[data]\npath = 'readings.csv'\n[problem]\nkind = 'markov-field'\nlambda = {lambda}\n\
         [network]\ntopology = 'ring'\n[output]\nsolution = 'x.csv'"
    );
    for algorithm in &METHODS[..3] {
        for faults in ANY {
            assert_eq!(solve(&sandbox, &config, algorithm, &[faults]).code, 0);
            let found = numbers(&sandbox, "x.csv").concat();
            assert!(
                found.iter().zip(&readings).all(|(x, y)| (x - shrink * y).abs() < 1e-4),
                "{algorithm}"
            );
        }
    }
}

#[test]
fn the_cauchy_potential_keeps_the_edge_that_the_quadratic_blurs() {
    let error = |config: &str| solve(&Sandbox::new(), config, "admm", &[CALM]).number("nrmse");
    let cauchy = example("network-field");
    let quadratic = cauchy.replace("\"cauchy\"", "\"quadratic\"").replace("scale =", "# scale =");
    assert!(error(&cauchy) < 0.6 * error(&quadratic));
}
