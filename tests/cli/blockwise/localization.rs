//! Localization on generated floor plans, whose true positions are the answer.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::json;

use super::{assert_near, converged};
use crate::common::{Run, Sandbox};

pub const FILES: &str = "[data]\npath = 'r.csv'\nanchors_path = 'a.csv'\n\
                     [problem]\nkind = 'localization'\n[output]\nsolution = 'x.csv'\n";
const TRUTH: &str = "data.truth_path=t.csv";
const SQUARED: &str = "problem.loss=squared";
pub const AGENTS: [&str; 2] = ["network.transport=simulated", "solver.algorithm=majorized-admm"];

/// The first nodes are the anchors.
#[derive(Clone)]
struct Site {
    places: Vec<Vec<f64>>,
    anchors: usize,
    ranges: Vec<(usize, usize, f64)>,
}

pub fn apart(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

impl Site {
    /// Each node measures its `nearest` neighbours.
    fn new(places: Vec<Vec<f64>>, anchors: usize, nearest: usize) -> Self {
        let mut pairs = std::collections::BTreeSet::new();
        for (a, place) in places.iter().enumerate() {
            let mut others: Vec<usize> = (0..places.len()).collect();
            others.sort_by(|&i, &j| apart(place, &places[i]).total_cmp(&apart(place, &places[j])));
            pairs.extend(others[1..=nearest].iter().map(|&b| (a.min(b), a.max(b))));
        }
        let range = |(a, b): (usize, usize)| (a, b, apart(&places[a], &places[b]));
        let ranges = pairs.into_iter().filter(|&(_, b)| b >= anchors).map(range).collect();
        Self { places, anchors, ranges }
    }

    /// Nodes in a U of corridors, where shortest paths mislead the start, and any four as anchors.
    fn corridors(random: &mut Random, nearest: usize) -> Self {
        let draw = || vec![random.random_range(0.0..40.0), random.random_range(0.0..25.0)];
        let inside = |p: &Vec<f64>| p[0] < 10.0 || p[0] > 30.0 || p[1] < 9.0;
        Self::new(std::iter::repeat_with(draw).filter(inside).take(45).collect(), 4, nearest)
    }

    /// Tags at a height of 1, each of which hears only the six anchors on an uneven ceiling.
    fn ceiling(random: &mut Random) -> Self {
        let place = |k: usize| match k {
            0..6 => {
                vec![(k % 3 * 6) as f64, (k / 3 * 9) as f64, 3.0 + random.random_range(-0.02..0.02)]
            }
            _ => vec![random.random_range(1.0..11.0), random.random_range(1.0..8.0), 1.0],
        };
        let mut site = Self::new((0..26).map(place).collect(), 6, 25);
        site.ranges.retain(|range| range.0 < 6);
        site
    }

    fn with_noise(mut self, random: &mut Random, deviation: f64) -> Self {
        for range in &mut self.ranges {
            range.2 = (range.2 + deviation * random.sample::<f64, _>(StandardNormal)).abs();
        }
        self
    }

    /// Writes the files, with every length times `unit` and every position moved by `offset`.
    fn write(&self, unit: f64, offset: f64) -> Sandbox {
        let (sandbox, header) =
            (Sandbox::new(), ["id,x,y\n", "id,x,y,z\n"][self.places[0].len() - 2]);
        let row = |k: usize| {
            let cells: Vec<_> =
                self.places[k].iter().map(|x| format!("{:e}", unit * (x + offset))).collect();
            format!("n{k},{}\n", cells.join(","))
        };
        for (name, nodes) in
            [("a.csv", 0..self.anchors), ("t.csv", self.anchors..self.places.len())]
        {
            sandbox.write(name, header.to_owned() + &nodes.map(row).collect::<String>());
        }
        let rows: String =
            self.ranges.iter().map(|(a, b, d)| format!("n{a},n{b},{:e}\n", unit * d)).collect();
        sandbox.write("r.csv", "i,j,distance\n".to_owned() + &rows);
        sandbox
    }
}

fn solve(sandbox: &Sandbox, sets: &[&[&str]]) -> Run {
    converged(sandbox.solve(FILES, &sets.concat()))
}

/// The minimum that descent reaches from the true positions.
fn from_the_truth(sandbox: &Sandbox, sets: &[&str]) -> Run {
    solve(sandbox, &[&[TRUTH, "solver.start=t.csv", "solver.restarts=0"], sets])
}

pub fn position(sandbox: &Sandbox, id: &str) -> Vec<f64> {
    let text = sandbox.read("x.csv");
    let row = text.lines().find_map(|line| line.strip_prefix(id)?.strip_prefix(',')).unwrap();
    row.split(',').map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn folds_are_repaired_in_shared_memory_and_over_a_network() {
    let mut folded = 0;
    for seed in 0..6 {
        let random = &mut Random::seed_from_u64(seed);
        let sandbox = Site::corridors(random, 8).with_noise(random, 0.03).write(1.0, 0.0);
        let best = from_the_truth(&sandbox, &[]).number("objective");
        let run = solve(&sandbox, &[]);
        assert!(run.number("objective") < 1.001 * best, "{seed}: {}", run.result());
        assert!((0.015..0.035).contains(&run.number("residual_rms")));
        if solve(&sandbox, &[&["solver.restarts=0", SQUARED]]).number("objective") > 2.0 * best {
            folded += 1;
            assert!(run.number("repairs") > 0.0 && run.events("restart").len() == 1);
            if folded == 1 {
                assert!(solve(&sandbox, &[&AGENTS[..1]]).number("objective") < 1.001 * best);
                // A named method keeps its own answer, but for the nodes that it left folded.
                let own = solve(&sandbox, &[&AGENTS]);
                assert!(own.number("objective") > 2.0 * best && own.stderr.contains("fold"));
                assert!(own.events("restart").is_empty() && sandbox.read("x.csv").contains(",,"));
            }
        }
    }
    assert!(folded >= 2, "only {folded} of the plans test the search");
}

#[test]
fn wrong_ranges_are_named_and_a_robust_loss_ignores_them() {
    for seed in 0..2 {
        let random = &mut Random::seed_from_u64(seed);
        let clean = Site::corridors(random, 14).with_noise(random, 0.05);
        let mut site = clean.clone();
        site.ranges
            .iter_mut()
            .step_by(20)
            .for_each(|range| range.2 += random.random_range(2.0..8.0));
        let sandbox = site.write(1.0, 0.0);
        let ideal = from_the_truth(&clean.write(1.0, 0.0), &[]).number("position_rmse");

        let squared = solve(&sandbox, &[&[TRUTH, SQUARED, "solver.restarts=1"]]);
        assert!(squared.stderr.contains("cauchy") && squared.number("position_rmse") > 4.0 * ideal);
        let by_default_or_by_name =
            [&["solver.restarts=3"][..], &["problem.loss=cauchy"]][seed as usize];
        let cauchy = solve(&sandbox, &[&[TRUTH], by_default_or_by_name]);
        assert_eq!(cauchy.result()["loss"], "cauchy");
        assert!(cauchy.number("position_rmse") < 2.0 * ideal, "{ideal} {}", cauchy.result());
        assert_near(cauchy.number("scale"), 2.385 * 0.05, 0.35);
        assert_eq!(cauchy.number("outliers") as usize, site.ranges.len().div_ceil(20));
        let worst = &cauchy.result()["worst_ranges"][0];
        let is_worst = |(a, b, _): &(usize, usize, f64)| {
            [a, b].iter().all(|k| [&worst["i"], &worst["j"]].contains(&&json!(format!("n{k}"))))
        };
        assert!(site.ranges.iter().step_by(20).any(is_worst));
        let huber = solve(&sandbox, &[&[TRUTH, "problem.loss=huber", "solver.restarts=3"]]);
        assert!(huber.number("position_rmse") < 0.4 * squared.number("position_rmse"));
    }
}

#[test]
fn every_method_minimises_the_stated_loss() {
    let sandbox = Sandbox::new();
    let anchors = [[0.0, 0.0], [10.0, 0.0], [0.0, 10.0], [10.0, 10.0]];
    let ranges = [(0, 5.0), (0, 5.1), (0, 9.0), (1, 8.0), (2, 6.7), (3, 9.3)];
    sandbox.write("a.csv", "id,x,y\n0,0,0\n1,10,0\n2,0,10\n3,10,10\n");
    sandbox.write("r.csv", ranges.map(|(k, d)| format!("T,{k},{d},4\n")).concat());
    type Loss = fn(f64) -> f64;
    let losses: [(&str, Loss); 2] = [
        ("problem.loss=huber", |r| if r < 0.5 { r * r } else { r - 0.25 }),
        ("problem.loss=cauchy", |r| 0.25 * (1.0 + 4.0 * r * r).ln()),
    ];
    for (name, loss) in losses {
        let cost = |p: [f64; 2]| -> f64 {
            ranges.iter().map(|&(k, d)| loss(2.0 * (d - apart(&p, &anchors[k])).abs())).sum()
        };
        let shared = ["alternating", "asyflexa", "flexa"].map(|it| (it, &[][..]));
        let agents = ["admm", "majorized-admm", "dasyflexa", "dwmds"].map(|it| (it, &AGENTS[..1]));
        for (method, transport) in shared.into_iter().chain(agents) {
            let method = format!("solver.algorithm={method}");
            let run = solve(&sandbox, &[&[name, "problem.scale=0.5", &method], transport]);
            let [x, y] = position(&sandbox, "T")[..] else { unreachable!() };
            assert_near(run.number("objective"), cost([x, y]), 1e-9);
            let around = [[1e-3, 0.0], [-1e-3, 0.0], [0.0, 1e-3], [0.0, -1e-3]];
            assert!(around.iter().all(|d| cost([x + d[0], y + d[1]]) > cost([x, y])), "{method}");
            assert!(apart(&[x, y], &[3.0, 4.0]) < 0.2);
        }
    }
}

#[test]
fn level_anchors_are_refused_until_a_side_or_a_height_settles_it() {
    let random = &mut Random::seed_from_u64(0);
    let sandbox = Site::ceiling(random).with_noise(random, 0.03).write(1.0, 0.0);
    sandbox.solve(FILES, &[]).assert_refused(&["mirror", "problem.side"]);
    sandbox.solve(FILES, &["problem.side=either"]).assert_refused(&["any node", "mirror"]);
    for transport in [&[][..], &AGENTS] {
        for key in ["problem.side=below", "problem.side=[5, 5, 0]", "problem.height=1"] {
            let run = solve(&sandbox, &[&[TRUTH, key], transport]);
            assert!(run.number("position_rmse") < 0.1, "{key}: {}", run.result());
            assert!(!run.stderr.contains("mirror"), "{}", run.stderr);
        }
        assert_near(position(&sandbox, "n9")[2], 1.0, 1e-15);
    }
    solve(&sandbox, &[&["problem.side=above"]]);
    assert_near(position(&sandbox, "n9")[2], 5.0, 0.05);
    sandbox.solve(FILES, &["problem.side=[1, 2]"]).assert_refused(&["3 coordinates"]);
    sandbox.solve(FILES, &["problem.side=below", "problem.height=1"]).assert_refused(&["height"]);
}

#[test]
fn units_offsets_and_unrelated_ranges_do_not_change_the_map() {
    for seed in 0..3 {
        let random = &mut Random::seed_from_u64(seed);
        let site = Site::corridors(random, 12).with_noise(random, 0.05);
        let start = ["solver.start=t.csv", "solver.restarts=0"];
        let map = |sandbox: &Sandbox, unit: f64, offset: f64| -> Vec<f64> {
            let all = (4..45).flat_map(|k| position(sandbox, &format!("n{k}")));
            all.map(|x| x / unit - offset).collect()
        };
        let plain = site.write(1.0, 0.0);
        solve(&plain, &[&start, &["stop.tolerance=1e-9"]]);
        // A wrong range between two anchors is a large constant in the objective.
        let mut spoilt = site.clone();
        spoilt.ranges.push((0, 1, 1e6));
        let unit = 10f64.powf(random.random_range(-9.0..9.0));
        for (site, unit, offset) in [(&site, unit, 0.0), (&site, 1.0, 4.1e9), (&spoilt, 1.0, 0.0)] {
            for method in ["solver.algorithm=auto", "solver.algorithm=asyflexa"] {
                let sandbox = site.write(unit, offset);
                solve(&sandbox, &[&start, &[method, "solver.threads=1"]]);
                let error = apart(&map(&sandbox, unit, offset), &map(&plain, 1.0, 0.0));
                assert!(error < 0.01, "{seed} {unit} {offset} {method}: {error}");
            }
        }
    }
}

const TRIANGLE: &str = "id,x,y\nA,0,0\nB,10,0\nC,0,10\n";

/// Solves for a tag `T` that is at (3, 4).
fn place_tag(anchors: &str, ranges: &str, sets: &[&str]) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("a.csv", anchors);
    sandbox.write("r.csv", ranges);
    let run = sandbox.solve(FILES, sets);
    if run.code == 0 {
        assert!(apart(&position(&sandbox, "T"), &[3.0, 4.0]) < 2e-3, "{ranges}{}", run.result());
    }
    run
}

#[test]
fn headers_say_what_the_columns_hold() {
    let rows = |good: &str, bad: &str| {
        format!("T,A,5,{good}\nT,B,8.0623,{good}\nT,C,6.7082,{good}\nT,C,9,{bad}\n")
    };
    for (name, good, bad) in [
        ("std", "0.01", "3"),
        ("rangeSigma (m)", "0.01", "3"),
        ("variance", "1e-4", "9"),
        ("weight", "1e4", "0.1"),
    ] {
        let run = place_tag(TRIANGLE, &format!("i,j,range,{name}\n{}", rows(good, bad)), &[]);
        assert_eq!(converged(run).result()["warnings"], json!([]));
    }
    let unnamed = format!("i,j,range,q\n{}", rows("0.01", "3"));
    converged(place_tag(TRIANGLE, &unnamed, &["data.uncertainty=deviation"]));
    for ranges in [unnamed, rows("0.01", "3")] {
        place_tag(TRIANGLE, &ranges, &[]).assert_refused(&["data.uncertainty"]);
    }
    let charged = "id,x,y,battery\nA,0,0,70\nB,10,0,20\nC,0,10,90\n";
    let exact = "T,A,5\nT,B,8.0623\nT,C,6.7082\n";
    place_tag(charged, exact, &[]).assert_refused(&["battery", "data.dimension"]);
    converged(place_tag(charged, exact, &["data.dimension=2"]));
    place_tag(TRIANGLE, &format!("i,j,range,std\n{}", rows("0", "3")), &[])
        .assert_refused(&["line 2"]);
    // One range is a million times more precise than the others, which still count.
    converged(place_tag(TRIANGLE, "i,j,d,std\nT,A,5,1e-6\nT,B,8.0623,1\nT,C,6.7082,1\n", &[]));

    let millimetres = "i,j,range_mm\nT,A,5000\nT,B,8062.3\nT,C,6708.2\n";
    converged(place_tag("room,y_m,x_m,std\nA,0,0,1\nB,0,10,2\nC,10,0,3\n", millimetres, &[]));
}

#[test]
fn fields_pick_the_columns_of_a_log_and_gaps_can_be_dropped() {
    let log = "time,range,anchor,tag,rssi\n1,5,A,T,-60\n2,8.0623,B,T,\n3,,B,T,-70\n4,6.7082,C,T,-65\n5,3,,U,-1\n";
    let fields = "data.fields=['tag','anchor','range']";
    place_tag(TRIANGLE, log, &[]).assert_refused(&["5 columns", "data.fields"]);
    place_tag(TRIANGLE, log, &[fields]).assert_refused(&["missing", "data.missing"]);
    let run = converged(place_tag(TRIANGLE, log, &[fields, "data.missing=drop"]));
    assert!(run.stderr.contains("dropped 2 of 5") && run.result()["unplaced"] == json!([]));
    place_tag(TRIANGLE, "time,i,j,range\n1,T,A,5\n", &[])
        .assert_refused(&["column 4", "data.fields"]);
}

#[test]
fn degrees_are_converted_and_written_back() {
    // The lengths of a degree at 48 degrees north, from the usual series for WGS 84.
    let cos = |times: f64| (times * 48f64.to_radians()).cos();
    let north = 111_132.92 - 559.82 * cos(2.0) + 1.175 * cos(4.0);
    let east = 111_412.84 * cos(1.0) - 93.5 * cos(3.0) + 0.118 * cos(5.0);
    for west_end in [11.0, 179.9995] {
        let degrees = |[x, y]: [f64; 2]| [48.0 + y / north, west_end + x / east];
        let (sandbox, anchors) = (Sandbox::new(), [[0.0, 0.0], [90.0, 0.0], [0.0, 120.0]]);
        let row = |k: usize| {
            let [lat, lon] = degrees(anchors[k]);
            format!("{k},{},{lat}\n", if lon > 180.0 { lon - 360.0 } else { lon })
        };
        sandbox.write("a.csv", "id,Longitude,Latitude\n".to_owned() + &[0, 1, 2].map(row).concat());
        let range = |k: usize| format!("T,{k},{}\n", apart(&anchors[k], &[30.0, 40.0]));
        sandbox.write("r.csv", [0, 1, 2].map(range).concat());
        let run = solve(&sandbox, &[]);
        assert!(run.stderr.contains("degrees") && run.number("residual_rms") < 2e-3);
        assert!(sandbox.read("x.csv").starts_with("id,lat,lon\n"));
        assert!(apart(&position(&sandbox, "T"), &degrees([30.0, 40.0])) < 3e-8);
        assert!(apart(&position(&sandbox, "2"), &degrees(anchors[2])) < 1e-12);
    }
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", "T,A,50\nT,B,59.8\nT,C,77.3\n");
    sandbox.write("a.csv", "id,x,y\nA,48,11\nB,48,11.001\nC,48.001,11\n");
    sandbox.solve(FILES, &[]).assert_refused(&["in degrees"]);
    sandbox.write("a.csv", "id,lat,lon\nA,48,11\nB,48,19\nC,41,11\n");
    sandbox.solve(FILES, &[]).assert_refused(&["a.csv", "100 km"]);
}
