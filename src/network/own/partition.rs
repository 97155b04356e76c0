//! Who owns which variable of a partitioned problem, and so who talks to whom.

use super::Local;
use super::composite::Composite;
use crate::error::{Error, Result};
use crate::network::Graph;
use crate::network::problem::LocalProblem;
use crate::network::problem::term::Term;

pub(super) struct Partition {
    /// Each variable's owner, and its place in that agent's block.
    homes: Vec<(usize, usize)>,
    pub(super) graph: Graph,
}

impl Partition {
    /// `None` if the agents share all `size` variables.
    pub(super) fn new(agents: &[Local], size: usize) -> Result<Option<Self>> {
        if agents.iter().all(|it| it.owns.is_empty() && it.reads.is_empty()) {
            return Ok(None);
        }
        let mut homes = vec![None; size];
        for (agent, local) in agents.iter().enumerate() {
            let refuse = |cause: String| Err(Error::input(format!("agent {agent} {cause}")));
            let mut seen = local.variables(size).to_vec();
            seen.sort_unstable();
            if local.owns.is_empty() {
                return refuse("owns no variable, but in a partitioned problem each must".into());
            } else if let Some(j) = seen.last().filter(|&&j| j >= size) {
                return refuse(format!("names variable {j}, but the start has {size} values"));
            } else if let Some(pair) = seen.windows(2).find(|pair| pair[0] == pair[1]) {
                return refuse(format!("names variable {} twice in `owns` and `reads`", pair[0]));
            }
            for (place, &j) in local.owns.iter().enumerate() {
                if let Some((other, _)) = homes[j].replace((agent, place)) {
                    return refuse(format!("owns variable {j}, and so does agent {other}"));
                }
            }
        }
        let home = |(j, home): (usize, Option<_>)| {
            home.ok_or_else(|| Error::input(format!("no agent owns variable {j}")))
        };
        let homes: Vec<(usize, usize)> =
            homes.into_iter().enumerate().map(home).collect::<Result<_>>()?;
        let links = |(agent, local): (usize, &Local)| -> Vec<_> {
            local.reads.iter().map(|&j| (agent, homes[j].0)).collect()
        };
        let graph = Graph::new(agents.len(), agents.iter().enumerate().flat_map(links), false);
        Ok(Some(Self { homes, graph: graph.bridged() }))
    }

    pub(super) fn term<'d>(&self, id: usize, agents: &[Local<'d>], whole: &Composite) -> Term<'d> {
        let (local, start) = (&agents[id], whole.smooth.start());
        let variables = local.variables(start.len()).to_vec();
        let others = || self.graph.senders(id).iter().copied().chain([id]);
        let import =
            |owner| (0..variables.len()).filter(|&k| self.homes[variables[k]].0 == owner).collect();
        let export = |reader: usize| {
            let homes =
                agents[reader].owns.iter().chain(&agents[reader].reads).map(|&j| self.homes[j]);
            homes.filter(|home| home.0 == id).map(|home| home.1).collect()
        };
        let seen = |all: &[f64]| -> Vec<f64> { variables.iter().map(|&j| all[j]).collect() };
        let (start, lengths) = (seen(start), seen(&whole.smooth.units.lengths));
        let posed = local.posed(&(0..variables.len()).collect(), None);
        let private = whole.separable.of(&local.owns);
        Term {
            local: LocalProblem { penalty: private.penalty(), ..posed },
            is_coupled: is_coupled(local, &start, &lengths),
            private,
            imports: others().map(import).collect(),
            exports: others().map(export).collect(),
            variables,
            start,
            lengths,
            bound: Default::default(),
        }
    }
}

/// Whether a constraint has a slope along a variable that the agent only reads. A slope may vanish
/// at the start, so a point beside it is tried too.
fn is_coupled(local: &Local, start: &[f64], lengths: &[f64]) -> bool {
    let beside = |k: usize| start[k] + 0.1 * lengths[k] * (1.1 + (2.4 * k as f64).cos());
    let (beside, mut gradient): (Vec<f64>, _) =
        ((0..start.len()).map(beside).collect(), vec![0.0; start.len()]);
    local.constraints.iter().any(|constraint| {
        [start, &beside].into_iter().any(|x| {
            constraint.function.evaluate(x, &mut gradient);
            gradient[local.owns.len()..].iter().any(|slope| slope.abs() > 0.0)
        })
    })
}
