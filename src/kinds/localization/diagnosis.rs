//! What the residuals say about a map: the fields of the result, and the warnings.

use serde_json::{Value, json};

use crate::applications::localization::{Localizability, Localization, Map, Measurement};
use crate::block::RobustLoss;
use crate::kinds::Report;
use crate::kinds::text::{self, counted, significant};
use crate::runtime::Status;

/// How many nodes and ranges are named as the worst.
const WORST: usize = 5;
/// Anchors are level if their distance from one plane is below this fraction of a typical range,
/// or this many deviations of the noise: a mirror image then changes no range noticeably.
const LEVEL: (f64, f64) = (0.02, 2.0);
/// Noise above this fraction of a typical range is a poor fit: no instrument is that bad.
const POOR_FIT: f64 = 0.2;
/// So is noise of this many times the deviations that the file states.
const UNDERSTATED: f64 = 4.0;

/// Such as `2 nodes (a, b)`.
fn listed(network: &Localization, nodes: &[usize]) -> String {
    let ids: Vec<String> = nodes.iter().map(|&node| network.ids[node].clone()).collect();
    format!("{} ({})", counted(nodes.len() as u64, "node"), text::listed(&ids))
}

/// Warns of the sensors that are not [`Localizability::Unique`], and returns their ids.
pub(super) fn report_unplaced(map: &Map<'_>) -> Vec<String> {
    let ambiguous = format!(
        "fewer than {} disjoint paths lead to anchors that span the space, so other positions fit \
         as well",
        map.network.paths_needed()
    );
    let disconnected = "no path leads to an anchor, so the position is left empty";
    let mut unplaced = vec![];
    for (kind, reason) in
        [(Localizability::Ambiguous, &*ambiguous), (Localizability::Disconnected, disconnected)]
    {
        let sensors = (0..map.network.sensors()).filter(|&k| map.localizability[k] == kind);
        let sensors: Vec<_> = sensors.collect();
        if !sensors.is_empty() {
            tracing::warn!("the ranges cannot place {}: {reason}", listed(map.network, &sensors));
        }
        unplaced.extend(sensors.into_iter().map(|sensor| map.network.ids[sensor].clone()));
    }
    unplaced
}

/// Adds the residuals to the report, and warns of whatever makes the map doubtful.
pub(super) fn diagnose(map: &Map<'_>, mut report: Report) -> Report {
    let Map { network, residuals, mirrored, .. } = map;
    let (id, outliers) = (|node: usize| &network.ids[node], residuals.outliers());
    let mut nodes = residuals.by_node();
    nodes.truncate(WORST);
    let mut ranges = residuals.ranges.clone();
    ranges.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    ranges.truncate(WORST);

    let is_settled = matches!(report.status, Status::Converged | Status::Stalled);
    if is_settled {
        warn_of_misfit(map);
    }
    warn_of_mirrors(network, mirrored, is_settled.then(|| residuals.relative_noise()));

    if !residuals.is_exact() {
        let shown =
            nodes.iter().map(|&(node, rms)| format!("{} {}", id(node), significant(rms, 3)));
        report.summary.push(format!("largest rms residuals: {}", Vec::from_iter(shown).join(", ")));
    }
    let node = |&(node, rms): &(usize, f64)| json!({ "id": id(node), "residual_rms": rms });
    let range = |&(range, residual): &(&Measurement, f64)| json!({ "i": id(range.from), "j": id(range.to), "residual": residual });
    report
        .with("residual_rms", residuals.rms())
        .with("residual_max", ranges.first().map_or(0.0, |(_, residual)| residual.abs()))
        .with("outliers", outliers.len())
        .with("worst_nodes", Value::from_iter(nodes.iter().map(node)))
        .with("worst_ranges", Value::from_iter(ranges.iter().map(range)))
        .with("mirrored", Value::from_iter(mirrored.iter().map(|&node| id(node).as_str())))
}

fn warn_of_misfit(Map { network, residuals, loss, .. }: &Map<'_>) {
    let suspects = residuals.suspects(*loss);
    let rms = significant(residuals.rms(), 3);
    let advice = match *loss {
        RobustLoss::Squared => {
            "if some ranges are wrong, set problem.loss = \"cauchy\"; if none is, the map is \
             folded there, and more solver.restarts or another solver.seed may open it"
        }
        _ => "check their ranges, or try more solver.restarts or another solver.seed",
    };
    if residuals.relative_noise() > POOR_FIT {
        tracing::warn!(
            "the ranges fit poorly: the rms residual is {rms}, and a typical range {}; check the \
             ids, and that anchors and ranges are in the same unit and not in degrees",
            significant(network.length(), 3)
        );
    } else if !suspects.is_empty() {
        let nodes = listed(network, &suspects);
        tracing::warn!("the residuals of {nodes} are far above the noise of the rest: {advice}");
    } else if let Some((range, residual)) = residuals.outliers().first()
        && range.from >= network.sensors()
    {
        let ([from, to], off) = ([range.from, range.to].map(|k| &network.ids[k]), residual.abs());
        let off = significant(off, 3);
        tracing::warn!(
            "the range between anchors {from} and {to} is {off} off; check their places"
        );
    } else if network.has_deviations && residuals.noise > UNDERSTATED {
        let times = significant(residuals.noise, 2);
        tracing::warn!("the residuals are {times} times the stated deviations: {advice}");
    }
}

/// `noise` is relative to a typical range.
fn warn_of_mirrors(network: &Localization, mirrored: &[usize], noise: Option<f64>) {
    let shape = if network.free_axes() == 2 { "line" } else { "plane" };
    let remedy = match network.dimension {
        _ if network.height().is_some() => "add an anchor away from it",
        2 => "set problem.side, or add an anchor away from it",
        _ => "set problem.side = \"below\" or \"above\", or problem.height",
    };
    let noise = noise.filter(|&noise| noise < POOR_FIT).unwrap_or(0.0);
    let level = network.length() * LEVEL.0.max(LEVEL.1 * noise);
    let plane = network.anchor_plane().filter(|plane| plane.extents[0] < level);
    if let Some(plane) = plane.filter(|_| !network.has_side()) {
        tracing::warn!(
            "the anchors are nearly in one {shape} ({} from it, rms), so a node may come out as \
             its mirror image across it; {remedy}",
            significant(plane.extents[0], 2)
        );
    } else if !mirrored.is_empty() {
        let remedy = match shape {
            "plane" if !network.has_side() => "problem.side or problem.height may settle it",
            _ => "a range from another direction would settle it",
        };
        tracing::warn!(
            "for {}, the mirror image across the {shape} of the neighbours fits about as well; \
             {remedy}",
            listed(network, mirrored)
        );
    }
}
