//! Which nodes get a position, the unit of the ranges, and priors.

use std::collections::BTreeSet;

use serde_json::json;

use super::localization::{AGENTS, FILES, apart, position};
use super::{assert_near, converged};
use crate::common::Sandbox;

const ANCHORS: [[f64; 2]; 5] = [[0.0, 0.0], [20.0, 0.0], [20.0, 15.0], [0.0, 15.0], [10.0, 0.005]];

/// Node `k` is `n{k}`: the anchors, and then `sensors`. The first three sensors hear every anchor.
/// The ranges between `pairs` are off by their third number, and all by up to a centimetre.
fn site(sensors: &[[f64; 2]], pairs: &[(usize, usize, f64)], unit: f64) -> Sandbox {
    let places = [&ANCHORS[..], &[[4.0, 5.0], [13.0, 11.0], [16.0, 4.0]], sensors].concat();
    let held = (5..8).flat_map(|a| (0..5).map(move |b| (a, b, 0.0)));
    let row = |(k, (a, b, error)): (usize, (usize, usize, f64))| {
        let noise = 0.01 * (k as f64 * 2.4).sin();
        format!("n{a},n{b},{}\n", unit * (apart(&places[a], &places[b]) + error + noise))
    };
    let sandbox = Sandbox::new();
    sandbox
        .write("r.csv", held.chain(pairs.iter().copied()).enumerate().map(row).collect::<String>());
    let anchors = ANCHORS.iter().enumerate().map(|(k, [x, y])| format!("n{k},{x},{y}\n"));
    sandbox.write("a.csv", anchors.collect::<String>());
    sandbox
}

#[test]
fn a_node_that_the_ranges_do_not_fix_gets_empty_cells() {
    let ring = [[6.0, 8.0], [9.0, 4.0], [14.0, 7.0], [11.0, 12.0], [7.0, 12.0]];
    let exact = |pairs: &[(usize, usize)]| pairs.iter().map(|&(a, b)| (a, b, 0.0)).collect();
    let cases: [(&[[f64; 2]], Vec<_>, &str); 4] = [
        // Three neighbours, but all in a row.
        (&ring[..1], exact(&[(8, 0), (8, 1), (8, 4)]), "mirror"),
        // Three ranges, of which one is wrong.
        (&ring[..1], vec![(8, 0, 0.0), (8, 2, 4.0), (8, 3, 0.0)], "agree"),
        // The second node can follow the first to its mirror image.
        (&ring[..2], exact(&[(8, 0), (8, 3), (8, 9), (9, 1)]), "other positions"),
        // Four have three disjoint paths to anchors, but ten unknowns have only nine ranges.
        (
            &ring,
            exact(&[
                (8, 9),
                (9, 10),
                (10, 11),
                (11, 12),
                (12, 8),
                (8, 0),
                (9, 1),
                (10, 2),
                (11, 3),
            ]),
            "other positions",
        ),
    ];
    for (sensors, pairs, reason) in cases {
        let sandbox = site(sensors, &pairs, 1.0);
        let run = converged(sandbox.solve(FILES, &["solver.restarts=2"]));
        let unplaced: BTreeSet<String> = (8..8 + sensors.len()).map(|k| format!("n{k}")).collect();
        assert_eq!(run.result()["unplaced"], json!(unplaced), "{}", run.stderr);
        assert!(run.stderr.contains(reason), "{}", run.stderr);
        assert_eq!(sandbox.read("x.csv").matches(",,\n").count(), sensors.len());
        assert!(apart(&position(&sandbox, "n5"), &[4.0, 5.0]) < 0.03);
    }
}

#[test]
fn ranges_in_another_unit_are_refused_with_the_scale_that_fits() {
    for (unit, scale) in [(100.0, "0.01"), (1.0 / 0.3048, "0.3048"), (1e-3, "1000")] {
        let (sandbox, quick) = (site(&[], &[], unit), "solver.restarts=1");
        sandbox.solve(FILES, &[quick]).assert_refused(&[&format!("data.range_scale = {scale},")]);
        converged(sandbox.solve(FILES, &[quick, &format!("data.range_scale={scale}")]));
        assert!(apart(&position(&sandbox, "n6"), &[13.0, 11.0]) < 0.03);
    }
}

/// Two nodes with priors 10 apart, of weights 1 and 4, measure 13 with weight 2. In series the three
/// springs have the stiffness 4 / 7, and each takes up the 3 in proportion to its compliance.
#[test]
fn priors_place_nodes_without_anchors_under_every_method() {
    let sandbox = Sandbox::new();
    sandbox.write("r.csv", "i,j,distance,weight\np,q,13,2\n");
    sandbox.write("p.csv", "id,x,y,weight\np,0,0,1\nq,6,8,4\nunheard,1,1,1\n");
    let config = FILES.replace("anchors_path = 'a.csv'", "priors_path = 'p.csv'");
    let shared = ["alternating", "asyflexa", "flexa"].map(|it| (it, &[][..]));
    let agents = ["admm", "majorized-admm", "dasyflexa", "dwmds"].map(|it| (it, &AGENTS[..1]));
    for (method, transport) in shared.into_iter().chain(agents) {
        let method = format!("solver.algorithm={method}");
        let run = converged(sandbox.solve(&config, &[&[&*method], transport].concat()));
        assert_near(run.number("objective"), 9.0 * 4.0 / 7.0, 1e-6);
        for (id, along) in [("p", -12.0 / 7.0), ("q", 10.0 + 3.0 / 7.0)] {
            assert!(apart(&position(&sandbox, id), &[0.6 * along, 0.8 * along]) < 1e-3, "{method}");
        }
        assert_eq!(sandbox.read("x.csv").lines().count(), 3);
    }
    sandbox.write("p.csv", "id,x,y,std\np,0,0,1\nq,6,8,0.5\n");
    sandbox.solve(&config, &[]).assert_refused(&["p.csv", "deviations"]);
    sandbox.write("r.csv", "i,j,distance,variance\np,q,13,0.5\n");
    assert_near(converged(sandbox.solve(&config, &[])).number("objective"), 36.0 / 7.0, 1e-6);
}

#[test]
fn a_prior_chooses_between_mirror_images() {
    for y in [8.0, -8.0] {
        let sandbox = site(&[[6.0, 8.0]], &[(8, 0, 0.0), (8, 1, 0.0)], 1.0);
        sandbox.write("p.csv", format!("id,x,y,weight\nn8,7,{},1e-3\n", 0.8 * y));
        converged(sandbox.solve(FILES, &["data.priors_path=p.csv", "solver.restarts=2"]));
        assert!(apart(&position(&sandbox, "n8"), &[6.0, y]) < 0.05);
    }
}
