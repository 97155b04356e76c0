//! What a first-order test cannot see, and problems with many constraints.

use super::*;

/// One agent for each objective, in `x0`, `x1` and so on. The first holds the constraints.
fn numbered(start: &[f64], objectives: &[&str], constraints: &[String]) -> String {
    let variables: Vec<String> = (0..start.len()).map(|j| format!("x{j}")).collect();
    let table = |(k, objective): (usize, &&str)| {
        let own = if k == 0 { constraints } else { &[] };
        format!("[[problem.agent]]\nobjective = {objective:?}\nconstraints = {own:?}\n")
    };
    format!("[problem]\nkind = 'custom'\nvariables = {variables:?}\nstart = {start:?}\n")
        + &objectives.iter().enumerate().map(table).collect::<String>()
}

fn sum(terms: impl Iterator<Item = String>) -> String {
    terms.collect::<Vec<_>>().join(" + ")
}

/// Whether the start itself is certified.
fn certifies(config: &str) -> bool {
    let run = solve(&Sandbox::new(), config, "auto", &[CALM, &["stop.max_epochs=0"]]);
    assert!(matches!(run.code, 0 | 3), "{}", run.stderr);
    run.code == 0
}

#[test]
fn beyond_the_dense_limit_only_minima_are_certified() {
    let squares = sum((3..520).map(|j| format!("(x{j} - 1)^2")));
    let valley = "1e10*(x0 - x1)^2 + 1e10*(x0 - x1) + (x0 + x1 - 20)^2";
    let cases: [(&str, &[&str], [f64; 3], bool); 7] = [
        (valley, &[], [2.0, 2.0, 0.0], false),
        (valley, &[], [10.0, 10.0, 0.0], true),
        (valley, &["x0 + x2 == 14", "x2 >= 0"], [2.0, 2.0, 12.0], false),
        (valley, &["x0 + x2 == 4", "x2 >= 0"], [4.0, 4.0, 0.0], true),
        ("1e10*(x0 - x1) + x0^2 + x1^2 + 3*x0*x1 + x0^4 + x1^4", &[], [0.0; 3], false),
        ("1e10*(x0 - x1) + x0^2 + x1^2 + x0*x1 + sin(x0)^4", &[], [0.0; 3], true),
        // The circle curves the Lagrangian, at its highest point.
        ("1e10*(x0 - x1) + x2", &["x0^2 + x2^2 == 1"], [0.0, 0.0, 1.0], false),
    ];
    for (objective, constraints, first, is_minimum) in cases {
        let start = [&first[..], &[1.0; 517]].concat();
        let constraints: Vec<String> = constraints.iter().map(|&it| it.into()).collect();
        let other = format!("{squares} - 1e10*(x0 - x1)");
        let config = numbered(&start, &[objective, &other], &constraints);
        assert_eq!(certifies(&config), is_minimum, "{objective}, {constraints:?}");
    }
}

#[test]
fn a_saddle_that_descends_only_along_a_curve_is_no_minimum() {
    let cases: [(&str, &[&str], bool); 8] = [
        ("(b - a^2)*(b - 3*a^2) + c^2", &[], false),
        ("1000 + (b - a^2)*(b - 3*a^2) + c^4", &[], false),
        ("(a + b - (a - b)^2)*(a + b - 2*(a - b)^2) + c^2", &[], false),
        ("(b - a^3)*(b - 2*a^3) + c^2", &[], false),
        ("b^2 - 4*b*c + 3*c^2", &["c == a^2"], false),
        ("(b - a^2)^2 + a^4 + sin(c)^2", &[], true),
        ("(b - a^2)^2 + c^2", &[], true),
        ("(b - a^2)*(b - 3*a^2) + c^2", &["b <= 0"], true),
    ];
    for (objective, constraints, is_minimum) in cases {
        let config = config(&[0.0; 3], &[(objective, constraints), ("0", &[])]);
        assert_eq!(certifies(&config), is_minimum, "{objective}");
    }
    let peano = config(&[0.0; 2], &[("(b - a^2)*(b - 3*a^2)", &["-1 <= a <= 1"]), ("0", &[])]);
    assert_optimal(&solve(&Sandbox::new(), &peano, "auto", &[CALM]), -1.0);
}

/// Moving `side` equal masses one place along a line, at the cost of the squared distance.
fn transport(side: usize, demand: f64) -> String {
    let cost = |k: usize| format!("{}*x{k}", (k / side).abs_diff(k % side + 1).pow(2));
    let total =
        |first: usize, stride: usize| sum((0..side).map(|k| format!("x{}", first + k * stride)));
    let mut constraints: Vec<String> = (0..side * side).map(|k| format!("x{k} >= 0")).collect();
    constraints.extend((0..side).map(|i| format!("{} == 1", total(i * side, 1))));
    constraints.extend((0..side).map(|j| format!("{} == {demand}", total(j, side))));
    numbered(&vec![0.0; side * side], &["0", &sum((0..side * side).map(cost))], &constraints)
}

#[test]
fn a_transport_problem_is_solved_or_proved_infeasible() {
    let sets = ["stop.tolerance=1e-4"];
    assert_optimal(&solve(&Sandbox::new(), &transport(8, 1.0), "newton", &[CALM, &sets]), 8.0);
    let run = solve(&Sandbox::new(), &transport(4, 1.5), "newton", &[CALM]);
    assert_eq!(run.result()["status"], "infeasible");
}

#[test]
fn the_classifier_logs_no_row_of_its_file_and_leaves_its_saddle() {
    let sandbox = Sandbox::new();
    let row = |k: i32| format!("{}.0731,{},{}\n", k % 7, k % 5, i32::from(k % 7 + k % 5 > 4));
    sandbox.write("table.csv", "a,b,y\n".to_owned() + &(0..35).map(row).collect::<String>());
    let config = "[data]\npath = 'table.csv'\ntarget = 'y'\n[problem]\nkind = 'neural-classifier'\n\
                  layers = [2]\n[network]\nagents = 3";
    let run = solve(&sandbox, config, "auto", &[CALM, &["output.log=log.jsonl"]]);
    assert!(run.code == 0 && run.number("accuracy") == 1.0, "{}", run.result());
    assert!(
        run.result()["scene"]["means"].is_array() && !sandbox.read("log.jsonl").contains("6.0731")
    );

    // With as many of each label, no weight has a slope at 0.
    sandbox.write("table.csv", "a,b,y\n0,0,0\n0,1,0\n1,0,1\n1,1,1\n");
    sandbox.write("zero.csv", "0\n".repeat(9));
    let run = solve(&sandbox, config, "auto", &[CALM, &["solver.start=zero.csv"]]);
    assert!(run.code != 0 || run.number("accuracy") == 1.0, "{}", run.result());
}
