//! Who sends to whom.

mod given;
mod mixing;
mod topology;

use std::collections::BTreeMap;

use petgraph::graph::DiGraph;

use crate::error::{Error, Result};
pub(crate) use mixing::{Mixing, MixingWeights};
pub use topology::Topology;

/// A directed graph of agents; an undirected edge is two arcs. Neighbours are listed in
/// increasing order, and a *link* is a position in such a list.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph {
    receivers: Vec<Vec<usize>>,
    senders: Vec<Vec<usize>>,
    /// Those of `W` and `Q` by (sender, receiver), if they are the user's.
    weights: Option<[BTreeMap<(usize, usize), f64>; 2]>,
}

impl Graph {
    /// Repeated edges and loops are left out.
    pub fn new(
        agents: usize,
        edges: impl IntoIterator<Item = (usize, usize)>,
        directed: bool,
    ) -> Self {
        let (mut receivers, mut senders) = (vec![vec![]; agents], vec![vec![]; agents]);
        for (from, to) in edges.into_iter().filter(|(from, to)| from != to) {
            receivers[from].push(to);
            if !directed {
                receivers[to].push(from);
            }
        }
        for (from, list) in receivers.iter_mut().enumerate() {
            list.sort_unstable();
            list.dedup();
            list.iter().for_each(|&to| senders[to].push(from));
        }
        Self { receivers, senders, weights: None }
    }

    /// How many there are.
    pub fn agents(&self) -> usize {
        self.receivers.len()
    }

    /// Those that `agent` sends to.
    pub fn receivers(&self, agent: usize) -> &[usize] {
        &self.receivers[agent]
    }

    /// Those that `agent` hears from.
    pub fn senders(&self, agent: usize) -> &[usize] {
        &self.senders[agent]
    }

    /// Every arc as (sender, receiver), in increasing order.
    pub fn arcs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let from_each = self.receivers.iter().enumerate();
        from_each.flat_map(|(from, list)| list.iter().map(move |&to| (from, to)))
    }

    /// The position of `to` among the receivers of `from`.
    pub fn link(&self, from: usize, to: usize) -> Option<usize> {
        self.receivers[from].binary_search(&to).ok()
    }

    /// Whether some arc has no opposite.
    pub fn is_directed(&self) -> bool {
        self.receivers != self.senders
    }

    /// The strongly connected components, each sorted, in order of their first agents.
    fn components(&self) -> Vec<Vec<usize>> {
        let sorted = |nodes: Vec<petgraph::graph::NodeIndex<usize>>| {
            let mut agents: Vec<_> = nodes.iter().map(|node| node.index()).collect();
            agents.sort_unstable();
            agents
        };
        let mut components: Vec<_> =
            petgraph::algo::kosaraju_scc(&self.petgraph()).into_iter().map(sorted).collect();
        components.sort_unstable();
        components
    }

    /// An undirected graph with one more edge between each component and the next.
    ///
    /// Agents that a problem leaves uncoupled still have to keep pace with each other.
    pub fn bridged(&self) -> Self {
        let components = self.components();
        let bridges = components.windows(2).map(|pair| (pair[0][0], pair[1][0]));
        Self::new(self.agents(), self.arcs().chain(bridges), false)
    }

    /// The undirected graph in which each agent has these neighbours.
    pub fn of_neighbours(lists: &[Vec<usize>]) -> Self {
        Self { receivers: lists.to_vec(), senders: lists.to_vec(), weights: None }
    }

    /// Each agent's receivers.
    pub fn neighbours(&self) -> Vec<Vec<usize>> {
        self.receivers.clone()
    }

    /// Refuses a graph in which some agent's messages cannot reach another.
    pub fn require_connected(&self, name: impl Fn(usize) -> String) -> Result<()> {
        let components = self.components();
        if components.len() <= 1 {
            return Ok(());
        }
        let members = |agents: &Vec<usize>| {
            format!("{{{}}}", abridged(agents.iter().map(|&agent| name(agent))))
        };
        let how = if self.is_directed() { "strongly connected" } else { "connected" };
        let (count, list) = (components.len(), abridged(components.iter().map(members)));
        Err(Error::input(format!("the graph is not {how}: its {count} components are {list}"))
            .remedy("add edges until every agent can reach every other"))
    }

    /// An upper bound on the diameter of a connected undirected graph, exact for small graphs.
    pub fn diameter_bound(&self) -> usize {
        const EXACT_UP_TO: usize = 500;
        let graph = self.petgraph();
        let eccentricity = |agent: usize| {
            let hops = petgraph::algo::dijkstra(&graph, agent.into(), None, |_| 1);
            hops.into_values().max().unwrap_or(0)
        };
        if self.agents() <= EXACT_UP_TO {
            (0..self.agents()).map(eccentricity).max().unwrap_or(0)
        } else {
            2 * eccentricity(0)
        }
    }

    fn petgraph(&self) -> DiGraph<(), (), usize> {
        let mut graph = DiGraph::default();
        (0..self.agents()).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(self.arcs());
        graph
    }
}

/// The first few items, and a count of the rest.
fn abridged(items: impl ExactSizeIterator<Item = String>) -> String {
    const SHOWN: usize = 8;
    let rest = items.len().saturating_sub(SHOWN);
    let shown = items.take(SHOWN).collect::<Vec<_>>().join(", ");
    if rest == 0 { shown } else { format!("{shown} and {rest} more") }
}
