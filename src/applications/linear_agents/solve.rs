//! The public `solve`.

use super::{ByColumns, ByRows, LinearShard};
use crate::error::Error;
use crate::linear::{Data, Lambdas, Penalty, Settings, Task};
use crate::network::{Network, NetworkMethod, Solution};
use crate::runtime::Control;

/// Fits `model` at `lambda` in one process. Under DAsyFLEXA each agent owns some columns, and the
/// data gives the links; otherwise each has some rows. The solution is the coefficients.
///
/// # Errors
/// As [`Network::solve`], and if the loss or the penalty is no sum over rows and blocks.
pub fn solve(
    network: &Network,
    model: &Settings,
    data: Data,
    lambda: f64,
) -> Result<Solution, Error> {
    let (ranks, agents) = (network.transport.ranks(), network.graph.agents());
    let task = Task::new(model.clone(), data, &Lambdas::values([lambda]))?;
    let (model, data) = (&model.model, &task.data);
    let is_plain = !model.loss.is_coupled()
        && !model.loss.has_kink()
        && data.outputs == 1
        && data.offset.is_none();
    if !is_plain || matches!(model.penalty, Penalty::SparseGroup { .. }) || ranks.size() > 1 {
        return Err(Error::input(
            "agents share a smooth loss of one output and no offset, in one process",
        ));
    }
    let shard =
        LinearShard::new(&task, data.features.columns(), ranks, &Control::detached(network.rules))?;
    if matches!(network.method, Some(NetworkMethod::DAsyFlexa(_))) || !model.penalty.is_convex() {
        network.solve(&ByColumns::new(&shard, agents, None, ranks))
    } else {
        network.solve(&ByRows::new(&shard, agents, None, network.settings.scaling, ranks))
    }
}
