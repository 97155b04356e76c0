//! A method of the user's.

use super::AgentContext;
use crate::error::{Error, Result};
use crate::network::problem::{LocalData, LocalProblem};
use crate::network::{Agent, Agents};

/// A method of your own, for [`Network::solve_with`](crate::network::Network::solve_with).
///
/// Its agents run on any transport, under the same faults, and are counted and certified as the
/// built-in ones are. They work in the problem's own variables, and are never restarted.
pub trait Method: Sync {
    /// Makes one agent.
    ///
    /// # Errors
    /// Any error ends the run before it begins.
    fn agent<'p>(&'p self, setup: AgentSetup<'p>) -> Result<Box<dyn Agent + 'p>, Error>;
}

/// All that an agent is told.
#[non_exhaustive]
pub struct AgentSetup<'p> {
    /// Its number, from 0.
    pub agent: usize,
    /// Its objective, with the proximal map of its penalty and constraints.
    pub local: &'p LocalProblem<'p>,
    /// Of the variables of `local`. In a partitioned problem the agent's own come first, and are
    /// its [estimate](Agent::estimate).
    pub start: Vec<f64>,
    /// Those that it hears from, in the order of its inbox.
    pub senders: Vec<usize>,
    /// Those that it sends to, in the order of its links.
    pub receivers: Vec<usize>,
    /// Its row of the row-stochastic `I - W`: its own weight, and then each sender's.
    pub weights: Vec<f64>,
    /// Likewise its row of the column-stochastic `I - Q`.
    pub column_weights: Vec<f64>,
}

/// This rank's agents.
pub(in crate::network) fn build<'p>(
    method: &'p dyn Method,
    data: LocalData<'p>,
    context: &AgentContext,
) -> Result<Agents<'p>> {
    let (graph, mixing) = (context.graph, context.mixing());
    let ids = context.ranks.agents(graph.agents());
    let agent = |(k, id): (usize, usize)| {
        let point = context.start_of(id);
        let (local, size, start) = match data {
            LocalData::Locals(locals) => (&locals[k], point.len(), point),
            LocalData::Terms(terms) => (&terms[k].local, terms[k].owned(), terms[k].seen(&point)),
            _ => return Err(Error::input("this problem can be solved by built-in methods only")),
        };
        let (senders, receivers) = (graph.senders(id).to_vec(), graph.receivers(id).to_vec());
        let [weights, column_weights] = mixing.weights(id).stochastic_rows();
        let setup =
            AgentSetup { agent: id, local, start, senders, receivers, weights, column_weights };
        let agent = method.agent(setup)?;
        match agent.estimate().len() {
            length if length == size => Ok(agent),
            length => Err(Error::input(format!(
                "the estimate of agent {id} has {length} values, but needs {size}"
            ))),
        }
    };
    ids.enumerate().map(agent).collect()
}
