//! The number of agents and their graph, from the config or from an edge list.

use std::collections::BTreeMap;
use std::path::Path;

use super::names::ordered;
use super::settings::{GraphSource, NetworkSettings};
use crate::error::{Error, Result};
use crate::io::{Cell, ReadOptions, read_matrix, read_table, require_memory, write_csv};
use crate::network::Graph;

const DEFAULT_AGENTS: usize = 10;

/// What a transport keeps for an arc, before any message.
const BYTES_PER_ARC: f64 = 600.0;

/// `fixed` is the number of agents that the problem has, if it has one. Otherwise the default is
/// at least `cores`. `ids` are what its data calls them.
pub(crate) fn build(
    network: &NetworkSettings,
    fixed: Option<usize>,
    ids: Option<&[String]>,
    cores: usize,
) -> Result<(usize, Option<Graph>)> {
    let listed = match &network.graph {
        Some(GraphSource::Edges(path, names)) => {
            let order = |found| ordered(found, names.as_deref(), ids, fixed.is_some());
            Some((read_edges(path, network.directed, order)?, path))
        }
        Some(GraphSource::Mixing(w, q)) => Some((read_mixing(w, q.as_deref())?, w)),
        _ => None,
    };
    if let (Some((graph, path)), Some(fixed)) = (&listed, fixed)
        && graph.agents() != fixed
    {
        let cause =
            format!("the graph has {} nodes, but the problem has {fixed} agents", graph.agents());
        return Err(Error::input(cause).in_file(path));
    }
    let listed = listed.map(|(graph, _)| graph);
    let known = fixed.or(listed.as_ref().map(Graph::agents));
    if let (Some(known), Some(asked)) = (known, network.agents)
        && known != asked
    {
        let source = if fixed.is_some() { "problem" } else { "edge list" };
        let cause = format!("network.agents is {asked}, but the {source} has {known} agents");
        return Err(network.agents_place.error(cause).remedy("leave it out"));
    }
    let agents = known.or(network.agents).unwrap_or(DEFAULT_AGENTS.max(cores));
    let Some(GraphSource::Topology(topology, place)) = &network.graph else {
        return Ok((agents, listed));
    };
    require_arcs(topology.dense_arcs(agents)).map_err(|error| place.blame(error))?;
    let graph = topology.graph(agents, network.directed, network.options.seed);
    let connected = graph.require_connected(|agent| (agent + 1).to_string());
    connected.map_err(|error| place.blame(error).remedy("raise network.radius"))?;
    Ok((agents, Some(graph)))
}

pub(crate) fn require_arcs(arcs: f64) -> Result<()> {
    require_memory((arcs * BYTES_PER_ARC) as u128, &format!("a graph of {arcs:.0} links"))
}

/// A table whose first two columns name a sender and a receiver, or a sparse adjacency matrix.
/// `order` puts the names in the order of the agents.
fn read_edges(
    path: &Path,
    directed: bool,
    order: impl Fn(Vec<String>) -> Result<Vec<String>>,
) -> Result<Graph> {
    let table = read_table(path, &ReadOptions::default())?;
    table.warn();
    let refuse = |cause: &str| {
        Error::input(cause).in_file(path).remedy("give one edge a line, as two names")
    };
    let (names, edges): (Vec<String>, Vec<(usize, usize)>) = if table.is_sparse() {
        let matrix = table.into_matrix()?;
        if matrix.rows() != matrix.columns() {
            return Err(refuse("an adjacency matrix must be square"));
        }
        let entries = |to| matrix.column(to).entries().filter(|entry| entry.1 != 0.0);
        let arcs = |to| entries(to).map(move |(from, _)| (from, to));
        (
            (1..=matrix.rows()).map(|node| node.to_string()).collect(),
            (0..matrix.rows()).flat_map(arcs).collect(),
        )
    } else {
        let [from, to, ..] = table.fields()[..] else {
            return Err(refuse("an edge list needs two columns"));
        };
        let (from, to) = (table.labels(from)?, table.labels(to)?);
        let found = from.levels.iter().chain(&to.levels).cloned().collect();
        let names = order(found).map_err(|error| error.in_file(path))?;
        let numbers: BTreeMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        let edges =
            (0..table.rows()).map(|row| (numbers[from.get(row)], numbers[to.get(row)])).collect();
        (names, edges)
    };
    if names.is_empty() {
        return Err(refuse("the edge list is empty"));
    }
    let graph = Graph::new(names.len(), edges, directed);
    graph.require_connected(|agent| names[agent].clone()).map_err(|error| error.in_file(path))?;
    Ok(graph)
}

fn read_mixing(w_path: &Path, q_path: Option<&Path>) -> Result<Graph> {
    let read = |path: &Path| {
        let matrix = read_matrix(path, &ReadOptions::default())?;
        if matrix.rows() != matrix.columns() {
            let cause = format!(
                "a mixing matrix must be square, not {} x {}",
                matrix.rows(),
                matrix.columns()
            );
            return Err(Error::input(cause).in_file(path));
        }
        let of_column = |j| matrix.column(j).entries().map(move |(i, value)| (i, j, value));
        Ok((matrix.rows(), (0..matrix.rows()).flat_map(of_column).collect::<Vec<_>>()))
    };
    let ((agents, w), q) = (read(w_path)?, q_path.map(read).transpose()?);
    // The transpose of a good W is a good Q, so that this blames the right file.
    let transposed: Vec<_> = w.iter().map(|&(i, j, value)| (j, i, value)).collect();
    Graph::of_mixing(agents, &w, &transposed).map_err(|error| error.in_file(w_path))?;
    Graph::of_mixing(agents, &w, q.as_ref().map_or(&w, |q| &q.1)).map_err(|error| match q_path {
        Some(path) => error.in_file(path),
        None => error.in_file(w_path).remedy("W cannot serve as Q, so give network.q_path"),
    })
}

/// Agents are numbered from 1.
pub(crate) fn write_edges(path: &Path, graph: &Graph) -> Result<()> {
    let directed = graph.is_directed();
    let edges = graph.arcs().filter(|(from, to)| directed || from < to);
    let row = |(from, to): (usize, usize)| {
        vec![Cell::Number(from as f64 + 1.0), Cell::Number(to as f64 + 1.0)]
    };
    write_csv(path, &["from", "to"], edges.map(row))
}
