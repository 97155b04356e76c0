//! The public way to run the agents.

use super::FactorCopies;
use crate::applications::completion::{Options, Ratings};
use crate::error::Result;
use crate::network::{Graph, Network, NetworkMethod, Partitioned, Solution};

/// Fits one lambda, which the biases share, by as many agents as `network` has. Their links follow
/// from the entries. The point has each row's factors and bias, and then each column's.
pub fn complete_over(ratings: &Ratings, options: &Options, network: &Network) -> Result<Solution> {
    options.check(ratings)?;
    let (factors, entries, mut network) =
        (options.factors(ratings), &ratings.entries, network.clone());
    let (start, agents) = (factors.start(entries, options.seed), network.graph.agents());
    let (lambda, ranks) = (options.lambda(ratings), network.transport.ranks());
    let problem = Partitioned::completion(entries, factors, lambda, start, agents, ranks);
    network.graph = Graph::of_neighbours(&problem.neighbours);
    match network.method {
        Some(NetworkMethod::PrimalDual(_)) => network.solve(&FactorCopies::new(&problem, entries)),
        _ => network.solve(&problem),
    }
}
