//! The papers' consensus experiments, against references computed here from the instance's files.

use super::*;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The optimum by a plain method of multipliers. Each row ends with its offset.
fn log_cosh_optimum(residuals: &[Vec<f64>], limits: &[Vec<f64>]) -> f64 {
    let n = residuals[0].len() - 1;
    let (mut x, mut prices) = (vec![0.0; n], vec![0.0; limits.len()]);
    let at = |row: &Vec<f64>, x: &[f64]| dot(row, x) - row[n];
    let step = 1.0 / residuals.iter().chain(limits).map(|row| dot(&row[..n], row)).sum::<f64>();
    for _ in 0..400 {
        for _ in 0..400 {
            let fit = residuals.iter().map(|row| (row, at(row, &x).tanh()));
            let walls = limits
                .iter()
                .zip(&prices)
                .map(|(row, price)| (row, f64::max(price + at(row, &x), 0.0)));
            for (row, force) in fit.chain(walls).collect::<Vec<_>>() {
                x.iter_mut().zip(row).for_each(|(x, entry)| *x -= step * force * entry);
            }
        }
        prices
            .iter_mut()
            .zip(limits)
            .for_each(|(price, row)| *price = (*price + at(row, &x)).max(0.0));
    }
    residuals.iter().map(|row| at(row, &x).cosh().ln()).sum()
}

#[test]
fn dagp_solves_log_cosh_with_private_half_spaces() {
    for seed in 0..2 {
        let config = format!(
            "[data]\ndimension = 4\nseed = {seed}\n[problem]\nkind = 'log-cosh'\n\
             [network]\nagents = 8\ntopology = 'random'\ndirected = true"
        );
        let sandbox = Sandbox::new();
        generate(&sandbox, &config);
        let [residuals, limits] =
            ["residuals", "limits"].map(|name| numbers(&sandbox, &format!("instance/{name}.csv")));
        let optimum = log_cosh_optimum(&residuals, &limits);
        for algorithm in ["dagp", "asy-dagp"] {
            for faults in conditions(algorithm) {
                assert_optimal(&solve(&sandbox, &config, algorithm, &[faults]), optimum);
            }
        }
    }
}

/// The least `|x|^2` in all annuli: at the origin, nearest it on a rim, or where two rims cross.
fn nearest_feasible(sensors: &[Vec<f64>]) -> f64 {
    let rims: Vec<_> = sensors
        .iter()
        .flat_map(|s| [-1.0, 1.0].map(|side| (s[0], s[1], s[2] + side * s[3])))
        .collect();
    let mut candidates = vec![(0.0, 0.0)];
    for &(x, y, r) in &rims {
        candidates
            .extend([-1.0, 1.0].map(|side| 1.0 + side * r / x.hypot(y)).map(|t| (t * x, t * y)));
        for &(u, v, s) in &rims {
            let apart = (u - x).hypot(v - y);
            let (bearing, opening) = (
                (v - y).atan2(u - x),
                ((r * r + apart * apart - s * s) / (2.0 * r * apart)).acos(),
            );
            candidates.extend(
                [bearing - opening, bearing + opening].map(|a| (x + r * a.cos(), y + r * a.sin())),
            );
        }
    }
    let inside = |(x, y): &(f64, f64)| {
        sensors.iter().all(|s| ((x - s[0]).hypot(y - s[1]) - s[2]).abs() <= s[3] + 1e-9)
    };
    candidates.into_iter().filter(inside).map(|(x, y)| x * x + y * y).fold(f64::INFINITY, f64::min)
}

#[test]
fn asymm_locates_a_source_from_a_file_of_annuli() {
    let config = "[data]\npath = 'instance/sensors.csv'\n[problem]\nkind = 'source-localization'\n\
                  [network]\ntopology = 'small-world'";
    for seed in 0..2 {
        let sandbox = Sandbox::new();
        generate(
            &sandbox,
            &format!("[data]\nseed = {seed}\n[problem]\nkind = 'source-localization'"),
        );
        // Each of the ten agents has the objective `|x|^2`.
        let optimum = 10.0 * nearest_feasible(&numbers(&sandbox, "instance/sensors.csv"));
        for faults in ANY {
            assert_optimal(&solve(&sandbox, config, "asymm", &[faults]), optimum);
        }
    }
}

/// The output of a 2-4-2-1 network.
fn classify(weights: &[f64], point: &[f64]) -> f64 {
    let layer = |weights: &[f64], inputs: Vec<f64>| -> Vec<f64> {
        let neuron = |neuron: &[f64]| (dot(neuron, &inputs) + neuron[inputs.len()]).tanh();
        weights.chunks(inputs.len() + 1).map(neuron).collect()
    };
    layer(&weights[22..], layer(&weights[12..22], layer(&weights[..12], point.to_vec())))[0]
}

#[test]
fn the_classifier_learns_a_table_in_any_units() {
    for (pattern, faults) in [("two-moons", MILD), ("nested-circles", HARSH)] {
        let sandbox = Sandbox::new();
        let head = "[problem]\nkind = 'neural-classifier'\n[data]\n";
        generate(&sandbox, &format!("{head}generator = '{pattern}'\nrows = 120\nnoise = 0.05"));
        let rescaled = |row: Vec<f64>| ([1000.0 + 50.0 * row[0], 1e-3 * row[1]], row[2] > 0.0);
        let samples: Vec<_> =
            numbers(&sandbox, "instance/samples.csv").into_iter().map(rescaled).collect();
        let line = |([a, b], label): &([f64; 2], bool)| {
            format!("{a},{b},{}\n", if *label { "yes" } else { "no" })
        };
        sandbox.write(
            "table.csv",
            "a,b,class\n".to_owned() + &samples.iter().map(line).collect::<String>(),
        );
        let config = format!("{head}path = 'table.csv'\ntarget = 'class'\n[network]\nagents = 4");
        let run = solve(
            &sandbox,
            &config,
            "auto",
            &[faults, &["stop.max_epochs=8000", "output.solution=w.csv"]],
        );
        let weights = numbers(&sandbox, "w.csv").concat();
        let right = samples
            .iter()
            .filter(|(point, label)| (classify(&weights, point) > 0.0) == *label)
            .count();
        assert!(right >= 118, "{pattern}: {right} of 120");
        assert_eq!(run.number("accuracy"), right as f64 / 120.0);
    }
}

#[test]
fn the_classifier_refuses_columns_that_it_would_not_use() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", "a,b,c,y\n0,1,1,0\n1,0,0,1\n1,1,1,0\n0,0,0,1\n");
    let config = "[problem]\nkind = 'neural-classifier'\n[data]\npath = 'table.csv'\ntarget = 'y'";
    for set in ["data.offset=c", "data.event=c", "data.strata=c", "data.target=['y','c']"] {
        let key = set.split('=').next().unwrap();
        solve(&sandbox, config, "auto", &[CALM, &[set]]).assert_refused(&[key, "one label a row"]);
    }
}

#[test]
fn the_classifiers_examples_converge_once_they_have_learnt_their_patterns() {
    for name in ["network-moons", "network-circles"] {
        let sets = ["stop.max_epochs=30000"];
        let run = solve(&Sandbox::new(), &example(name), "asymm", &[CALM, &sets]);
        assert_eq!(run.code, 0, "{}", run.result());
        assert!(run.number("accuracy") >= 0.99, "{}", run.result());
    }
}

#[test]
fn asymm_finds_a_source_where_two_rims_meet_at_a_small_angle() {
    let run =
        solve(&Sandbox::new(), &example("network-source"), "asymm", &[CALM, &["data.seed=42"]]);
    // The inner rims of sensors 2 and 5 cross at (1.5763, -0.8724).
    assert_optimal(&run, 32.457_739);
    assert!(run.events("restart").iter().all(|restart| restart["central"] == false));
}
