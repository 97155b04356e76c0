//! Graphs of the user's: edges between named agents, and mixing matrices.

use super::*;

const FIELD: &str = "[data]\npath = 'readings.csv'\n[problem]\nkind = 'markov-field'\n\
                     [network]\nedges_path = 'edges.csv'\n[output]\nsolution = 'x.csv'";

/// Smooths `readings` over the chain of `names`.
fn chain(sandbox: &Sandbox, names: &[String], readings: &str, sets: &[&str]) -> Run {
    let edges: String = names.windows(2).map(|pair| pair.join(",") + "\n").collect();
    sandbox.write("edges.csv", format!("from,to\n{edges}"));
    sandbox.write("readings.csv", readings);
    solve(sandbox, FIELD, "auto", &[CALM, sets])
}

#[test]
fn names_that_count_go_by_their_number() {
    let readings: String = (0..12).map(|k| format!("{k}\n")).collect();
    for pattern in ["s#", "node #a", "10.0.0.#"] {
        let names: Vec<_> = (1..=12).map(|k| pattern.replace('#', &k.to_string())).collect();
        // The minimum over x of |x - readings|^2 / 2 + x'Lx / 2, by a linear solve.
        assert_optimal(&chain(&Sandbox::new(), &names, &readings, &[]), 4.881_987_6);
    }
}

#[test]
fn other_names_need_ids_or_a_list() {
    let (sandbox, names) = (Sandbox::new(), ["oslo", "bern", "rome"].map(String::from));
    chain(&sandbox, &names, "8\n0\n0\n", &[]).assert_refused(&["edges.csv", "network.names"]);
    // (I + L) x = (8, 0, 0) along the chain is x = (5, 2, 1). The solution keeps the data's order.
    let solved = |readings: &str, sets: &[&str]| {
        assert_optimal(&chain(&sandbox, &names, readings, sets), 12.0);
        numbers(&sandbox, "x.csv").iter().map(|row| row[0].round()).collect::<Vec<_>>()
    };
    assert_eq!(solved("0\n8\n0\n", &["network.names=['rome','oslo','bern']"]), [1.0, 5.0, 2.0]);
    assert_eq!(solved("city,reading\nbern,0\nrome,0\noslo,8\n", &[]), [2.0, 1.0, 5.0]);
    chain(&sandbox, &names, "id,reading\nbern,0\nroma,0\noslo,8\n", &[]).assert_refused(&["rome"]);
    let numbered = ["1", "2", "3"].map(String::from);
    assert_optimal(&chain(&sandbox, &numbered, "id,reading\n2,0\n1,8\n3,0\n", &[]), 12.0);
}

#[test]
fn dagp_mixes_with_the_given_matrices() {
    const W: [[f64; 3]; 3] = [[0.2, 0.0, -0.2], [-0.6, 0.6, 0.0], [-0.1, -0.3, 0.4]];
    const Q: [[f64; 3]; 3] = [[0.5, 0.0, -0.7], [-0.5, 0.25, 0.0], [0.0, -0.25, 0.7]];
    let (sandbox, targets) = (Sandbox::new(), [3.0, -1.0, 7.0]);
    let text = |matrix: [[f64; 3]; 3], stochastic: bool| {
        let entry = |v: usize, u: usize| match stochastic {
            true => f64::from(v == u) - matrix[v][u],
            false => matrix[v][u],
        };
        (0..3)
            .map(|v| format!("{},{},{}\n", entry(v, 0), entry(v, 1), entry(v, 2)))
            .collect::<String>()
    };
    let agents = targets.map(|it| format!("[[problem.agent]]\nobjective = '(a - {it})^2/2'\n"));
    let config = format!(
        "[network]\nw_path = 'w.csv'\n[problem]\nkind = 'custom'\nvariables = ['a']\n{}",
        agents.concat()
    );
    let with_q = ["network.q_path=q.csv"];
    let steps = [
        "solver.step=0.1",
        "solver.rho=0.2",
        "solver.alpha=0.3",
        "stop.max_epochs=6",
        "output.paths=true",
    ];
    let times = |matrix: [[f64; 3]; 3], x: [f64; 3]| {
        matrix.map(|row| (0..3).map(|u| row[u] * x[u]).sum::<f64>())
    };
    let (mut x, mut g, mut h) = ([0.0; 3], [0.0; 3], [0.0; 3]);
    for _ in 0..6 {
        let (mixed, spread) = (times(W, x), times(Q, std::array::from_fn(|v| h[v] - g[v])));
        for v in 0..3 {
            let slope = x[v] - targets[v] - g[v];
            x[v] -= mixed[v] + 0.1 * slope;
            g[v] += 0.2 * slope + 0.3 * (h[v] - g[v]);
            h[v] -= spread[v];
        }
    }
    for stochastic in [false, true] {
        sandbox.write("w.csv", text(W, stochastic));
        sandbox.write("q.csv", text(Q, stochastic));
        let run = solve(&sandbox, &config, "dagp", &[CALM, &with_q, &steps]);
        let last = run.events("progress").pop().unwrap();
        let error = |v: usize| (last["estimates"][v][0].as_f64().unwrap() - x[v]).abs();
        assert!((0..3).all(|v| error(v) < 1e-12), "{last}, not {x:?}");
    }
    assert_optimal(&solve(&sandbox, &config, "dagp", &[CALM, &with_q]), 16.0);
    solve(&sandbox, &config, "dagp", &[CALM]).assert_refused(&["column 1", "network.q_path"]);
    sandbox.write("w.csv", text(Q, false));
    solve(&sandbox, &config, "dagp", &[CALM, &with_q]).assert_refused(&["w.csv", "row 1 of W"]);
}

#[test]
fn asymms_bit_matrix_takes_the_counters_steps_with_longer_messages() {
    let (sandbox, config) = (Sandbox::new(), example("network-source"));
    let ring = ["network.topology=ring", "stop.max_epochs=300", "solver.as_published=true"];
    let matrix = solve(&sandbox, &config, "asymm", &[MILD, &ring]);
    let counter = solve(&sandbox, &config, "asymm", &[MILD, &ring, &["solver.logic_and=counter"]]);
    assert_eq!(matrix.result()["position"], counter.result()["position"]);
    // A ring of ten has the diameter 5. The rest is the cycle, the penalty, `x` and `nu`.
    let length = |run: &Run| run.number("scalars_sent") / run.number("messages");
    assert_eq!((length(&matrix), length(&counter)), (5.0 + 6.0, 1.0 + 6.0));
}
