//! The built-in families of graphs. Each is connected, strongly so when directed.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use strum::{EnumString, IntoStaticStr, VariantNames};

use super::Graph;

/// A family of graphs. A parameter of `None` takes its default.
#[derive(Debug, Clone, Copy, PartialEq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
#[allow(missing_docs, reason = "a variant describes its parameter")]
pub enum Topology {
    Ring,
    Complete,
    /// Agent 0 is the hub.
    Star,
    /// As square as possible, filled row by row.
    Grid,
    /// A ring, and each other edge with this probability: by default 0.3, or what gives a large
    /// graph about eight more neighbours an agent.
    Random {
        probability: Option<f64>,
    },
    /// A ring, and edges to the second-next agents, each of which is rewired to a random agent
    /// with this probability, by default 0.2 (after Watts and Strogatz 1998).
    SmallWorld {
        probability: Option<f64>,
    },
    /// Uniform points in the unit square, joined within this distance: by default a little above
    /// the one at which such a graph becomes connected.
    Geometric {
        radius: Option<f64>,
    },
}

type Edges = Vec<(usize, usize)>;

impl Topology {
    /// The default probability of a small world.
    pub const REWIRING: f64 = 0.2;

    /// The agents in a row of a grid.
    pub fn grid_width(agents: usize) -> usize {
        (agents as f64).sqrt().ceil() as usize
    }

    /// About how many arcs the graph has, where that can be far more than its agents.
    pub fn dense_arcs(self, agents: usize) -> f64 {
        let density = match self {
            Self::Complete => 1.0,
            Self::Random { probability: Some(probability) } => probability,
            Self::Geometric { radius: Some(radius) } => (3.0 * radius * radius).min(1.0),
            _ => 0.0,
        };
        density * (agents as f64).powi(2)
    }

    /// When `directed`, rings and random arcs run one way, and so do the edges of a grid or a
    /// geometric graph outside a spanning tree. A star and a complete graph stay two-way.
    ///
    /// Only a geometric graph can come out disconnected, when its radius is too small.
    pub fn graph(self, agents: usize, directed: bool, seed: u64) -> Graph {
        let random = &mut Random::seed_from_u64(seed);
        let ring = (0..agents).map(|agent| (agent, (agent + 1) % agents));
        let two_way = |edges: Edges, random: &mut Random| {
            let graph = Graph::new(agents, edges, false);
            if directed { thinned(&graph, random) } else { graph }
        };
        match self {
            Self::Ring => Graph::new(agents, ring, directed),
            Self::Complete => Graph::new(agents, pairs(agents), false),
            Self::Star => Graph::new(agents, (1..agents).map(|leaf| (0, leaf)), false),
            Self::Grid => two_way(grid(agents), random),
            Self::Random { probability } => {
                let probability = probability.unwrap_or((8.0 / agents as f64).min(0.3));
                let extra = chance_arcs(agents, probability, random);
                let extra = extra.into_iter().filter(|(from, to)| directed || from < to);
                Graph::new(agents, ring.chain(extra), directed)
            }
            Self::SmallWorld { probability } => {
                let shortcut =
                    |agent| match random.random_bool(probability.unwrap_or(Self::REWIRING)) {
                        true => (agent, random.random_range(0..agents)),
                        false => (agent, (agent + 2) % agents),
                    };
                Graph::new(agents, ring.chain((0..agents).map(shortcut)), directed)
            }
            Self::Geometric { radius } => {
                const DRAWS: usize = 50;
                let radius = radius.unwrap_or(((agents as f64 + 1.0).ln() / agents as f64).sqrt());
                let mut draws = (0..DRAWS).map(|_| geometric(agents, radius, random));
                let connected = draws
                    .find(|edges| Graph::new(agents, edges.clone(), false).components().len() == 1);
                two_way(connected.unwrap_or_else(|| geometric(agents, radius, random)), random)
            }
        }
    }
}

fn pairs(agents: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..agents).flat_map(|to| (0..to).map(move |from| (from, to)))
}

fn grid(agents: usize) -> Edges {
    let width = Topology::grid_width(agents);
    let across = (1..agents).filter(|agent| agent % width != 0).map(|agent| (agent - 1, agent));
    across.chain((width..agents).map(|agent| (agent - width, agent))).collect()
}

/// Each ordered pair with `probability`, found by skipping geometric gaps.
fn chance_arcs(agents: usize, probability: f64, random: &mut Random) -> Edges {
    let mut arcs = vec![];
    let mut pair = -1.0;
    loop {
        pair += 1.0 + ((1.0 - random.random::<f64>()).ln() / (-probability).ln_1p()).floor();
        if probability == 0.0 || pair >= (agents * agents) as f64 {
            return arcs;
        }
        arcs.push((pair as usize / agents, pair as usize % agents));
    }
}

fn geometric(agents: usize, radius: f64, random: &mut Random) -> Edges {
    let mut points: Vec<[f64; 2]> = (0..agents).map(|_| random.random()).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let mut edges = vec![];
    for (from, a) in points.iter().enumerate() {
        let strip = points.iter().enumerate().skip(from + 1);
        let strip = strip.take_while(|(_, b)| b[0] - a[0] <= radius);
        let near = strip.filter(|(_, b)| (b[0] - a[0]).hypot(b[1] - a[1]) <= radius);
        edges.extend(near.map(|(to, _)| (from, to)));
    }
    edges
}

/// Keeps a spanning forest two-way, and makes each other edge one-way.
fn thinned(graph: &Graph, random: &mut Random) -> Graph {
    let mut forest = petgraph::unionfind::UnionFind::new(graph.agents());
    let mut arcs = vec![];
    for (from, to) in graph.arcs().filter(|(from, to)| from < to) {
        if forest.union(from, to) {
            arcs.extend([(from, to), (to, from)]);
        } else {
            arcs.push(if random.random() { (from, to) } else { (to, from) });
        }
    }
    Graph::new(graph.agents(), arcs, true)
}
