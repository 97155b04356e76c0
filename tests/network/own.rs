//! A user's own problems and methods, against closed forms.

use asyopt::network::{
    Affine, Agent, AgentSetup, Faults, Graph, Local, Method, Network, NetworkMethod,
    NetworkProblem, Problem, Solution, Timing, Topology, Transport,
};
use asyopt::{Error, Status};

const INFINITY: f64 = f64::INFINITY;

/// `weight |x - centre|^2 / 2`, in the first variables that the agent sees.
fn near(centre: &[f64], weight: f64) -> Local<'static> {
    let centre = centre.to_vec();
    Local::new(move |x: &[f64], gradient: &mut [f64]| {
        gradient.fill(0.0);
        (0..centre.len()).for_each(|j| gradient[j] = weight * (x[j] - centre[j]));
        gradient.iter().map(|slope| slope * slope / (2.0 * weight)).sum()
    })
}

fn network(agents: usize, method: &str) -> Network {
    let mut network = Network::new(Topology::Ring.graph(agents, false, 0));
    network.transport = Transport::Simulated;
    network.method = NetworkMethod::all().find(|it| it.name() == method);
    network.rules.max_epochs = Some(20_000.0);
    network
}

fn posed(agents: Vec<Local<'static>>, start: &[f64]) -> Problem<'static> {
    Problem::new(agents, start, &Transport::Simulated).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], wanted: &[f64]) {
    let is_near = found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= 1e-4 * b.abs() + 1e-9);
    assert!(is_near && found.len() == wanted.len(), "{found:?}, not {wanted:?}");
}

#[track_caller]
fn assert_solved(found: Result<Solution, Error>, wanted: &[f64]) -> Solution {
    let found = found.unwrap();
    assert_eq!(found.status, Status::Converged, "{:?} {:?}", found.method, found.best);
    assert_near(&found.x, wanted);
    found
}

#[test]
fn an_l1_term_with_bounds_and_an_equation_has_its_closed_form() {
    // The smooth part is |x - (3, 0.2, -4, 1, 2)|^2, and the l1 term shrinks by a half.
    let sum = Affine { slope: vec![0.0, 0.0, 0.0, 1.0, 1.0], offset: 0.0 };
    let agents = vec![
        near(&[4.0, 0.4, -4.0, 1.0, 1.0], 1.0).l1([1.0]).subject_to(sum, 0.5, 0.5),
        near(&[2.0, 0.0, -4.0, 1.0, 3.0], 1.0).within([-1.0], [INFINITY]),
    ];
    let problem = posed(agents, &[0.0; 5]);
    for method in ["dagp", "asy-dagp", "primal-dual"] {
        let found = assert_solved(network(2, method).solve(&problem), &[2.5, 0.0, -1.0, 0.0, 0.5]);
        let multipliers = problem.multipliers(&found.x, &Transport::Simulated);
        assert_near(&multipliers[0].constraints, &[2.0]);
        assert_near(&multipliers[1].bounds, &[0.0, 0.0, -5.0, 0.0, 0.0]);
    }
    let refusal = network(2, "asymm").solve(&problem).unwrap_err();
    assert!(refusal.to_string().contains("smooth"), "{refusal}");
}

#[test]
fn a_zero_or_a_bound_that_should_be_left_is_not_certified() {
    let problem = posed(
        vec![near(&[1.001, 0.5, -0.001], 1.0).l1([1.0, 1.0, 0.0]).within([-1.0], [0.0, 9.0, 0.0])],
        &[0.0; 3],
    );
    let error = |x: &[f64]| problem.certify(x, Transport::Simulated.ranks()).stationarity;
    assert!(error(&[0.0, 0.0, -0.001]) < 1e-9);
    assert!(error(&[0.0, 0.0, 0.0]) > 1e-4 && error(&[0.0, 1e-3, -0.001]) > 1e-4);
    let problem = posed(vec![near(&[1.001], 1.0).l1([1.0])], &[0.0]);
    assert!(problem.certify(&[0.0], Transport::Simulated.ranks()).stationarity > 1e-4);
}

#[test]
fn a_partitioned_problem_is_solved_in_any_units() {
    // exp(u) - 2u + (u - v)^2 / 2 + |w| + (w - v)^2 / 2 with v <= 0.2, in units of their own.
    for units in [[1.0, 1.0, 1.0], [1e-4, 1e3, 1.0]] {
        let [a, b, c] = units;
        let first = move |x: &[f64], gradient: &mut [f64]| {
            let (u, v) = (x[0] / a, x[1] / b);
            gradient.copy_from_slice(&[(u.exp() - 2.0 + u - v) / a, (v - u) / b]);
            u.exp() - 2.0 * u + 0.5 * (u - v).powi(2)
        };
        let second = move |x: &[f64], gradient: &mut [f64]| {
            let apart = x[0] / c - x[1] / b;
            gradient.copy_from_slice(&[apart / c, -apart / b]);
            0.5 * apart * apart
        };
        let agents = vec![
            Local::new(first).owning([2], [0]),
            Local::new(Affine { slope: vec![0.0], offset: 0.0 })
                .owning([0], [])
                .within([-INFINITY], [0.2 * b]),
            Local::new(second).owning([1], [0]).l1([1.0 / c]),
        ];
        let problem = posed(agents, &[0.0; 3]);
        let u = (0..50).fold(0.0, |u: f64, _| u - (u.exp() + u - 2.2) / (u.exp() + 1.0));
        for method in ["dasyflexa", "admm"] {
            let mut network = network(3, method);
            network.settings.faults = Faults { delay: 2.0, drop: 0.1, stragglers: 2.0 };
            let found = assert_solved(network.solve(&problem), &[0.2 * b, 0.0, u * a]);
            let bound = problem.multipliers(&found.x, &Transport::Simulated)[1].bounds[0];
            assert_near(&[bound * b], &[u - 0.4]);
        }
    }
}

#[test]
fn a_block_keeps_its_own_set_and_admm_takes_a_constraint_between_blocks() {
    let disc = |x: &[f64], gradient: &mut [f64]| {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 2.0 * x);
        x.iter().map(|x| x * x).sum()
    };
    let private = vec![
        near(&[3.0, 4.0], 1.0).owning([0, 1], []).subject_to(disc, -INFINITY, 1.0),
        near(&[7.0], 1.0).owning([2], []),
    ];
    for method in ["dasyflexa", "admm"] {
        assert_solved(
            network(2, method).solve(&posed(private.clone(), &[2.0; 3])),
            &[0.6, 0.8, 7.0],
        );
    }
    let coupled = vec![
        near(&[3.0], 1.0).owning([0], [1]).subject_to(disc, -INFINITY, 1.0),
        near(&[4.0], 1.0).owning([1], []),
    ];
    let problem = posed(coupled, &[0.0; 2]);
    assert_eq!(
        assert_solved(network(2, "auto").solve(&problem), &[0.6, 0.8]).method.name(),
        "admm"
    );
    assert!(
        network(2, "dasyflexa").solve(&problem).unwrap_err().to_string().contains("use \"admm\"")
    );
}

/// EXTRA (Shi, Ling, Wu and Yin 2015).
struct Extra;

struct ExtraAgent<'p> {
    setup: AgentSetup<'p>,
    correction: Vec<f64>,
}

impl Method for Extra {
    fn agent<'p>(&'p self, setup: AgentSetup<'p>) -> Result<Box<dyn Agent + 'p>, Error> {
        Ok(Box::new(ExtraAgent { correction: vec![0.0; setup.start.len()], setup }))
    }
}

impl Agent for ExtraAgent<'_> {
    fn wake(&mut self, inbox: &[Vec<f64>]) {
        let AgentSetup { local, start: x, weights, .. } = &mut self.setup;
        let mut gradient = x.clone();
        local.objective.evaluate(x, &mut gradient);
        for j in 0..x.len() {
            let heard: f64 =
                inbox.iter().zip(&weights[1..]).map(|(it, weight)| weight * it[j]).sum();
            let (before, mixed) = (x[j], weights[0] * x[j] + heard);
            x[j] = mixed - 0.2 * gradient[j] - self.correction[j];
            self.correction[j] += (before - mixed) / 2.0;
        }
    }

    fn write(&self, _: usize, message: &mut Vec<f64>) {
        message.extend(self.estimate());
    }

    fn estimate(&self) -> &[f64] {
        &self.setup.start
    }

    fn timing(&self) -> Timing {
        Timing::Synchronous
    }
}

#[test]
fn a_method_of_ones_own_runs_on_each_transport_and_is_counted() {
    let problem = posed((1..=4).map(|k| near(&[f64::from(k), 1.0], 1.0)).collect(), &[0.0; 2]);
    let mut network = network(4, "auto");
    let found = assert_solved(network.solve_with(&problem, &Extra), &[2.5, 1.0]);
    assert_eq!(found.traffic.scalars, 2.0 * 8.0 * (found.work.epochs + 1.0));
    assert_eq!(found.progress.last().unwrap().epochs, found.work.epochs);
    network.transport = Transport::Threads;
    assert_solved(network.solve_with(&problem, &Extra), &[2.5, 1.0]);
    network.settings.faults.drop = 0.1;
    assert!(network.solve_with(&problem, &Extra).unwrap_err().to_string().contains("synchronous"));
    network.graph = Graph::new(2, [(0, 1)], false);
    assert!(network.solve(&problem).unwrap_err().to_string().contains("2 nodes for 4 agents"));
}

#[test]
fn a_partition_that_is_none_is_refused() {
    let refusal = |parts: &[(&[usize], &[usize])]| {
        let agents = parts.iter().map(|&(owns, reads)| near(&[1.0], 1.0).owning(owns, reads));
        Problem::new(agents.collect(), &[0.0; 2], &Transport::Simulated).err().unwrap().to_string()
    };
    assert!(refusal(&[(&[0], &[1])]).contains("no agent owns variable 1"));
    assert!(refusal(&[(&[0, 1], &[]), (&[1], &[])]).contains("so does agent 0"));
    assert!(refusal(&[(&[0, 1], &[1])]).contains("twice"));
    assert!(refusal(&[(&[0, 1], &[2])]).contains("the start has 2 values"));
}
