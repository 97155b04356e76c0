//! What the residuals say about a map: the fields of the result, and the warnings.

use serde_json::{Value, json};

use crate::applications::localization::{Localizability, Localization, Map, Measurement};
use crate::block::RobustLoss;
use crate::error::{Error, Result};
use crate::kinds::Report;
use crate::kinds::text::{self, counted, significant};

/// How many nodes and ranges are named as the worst.
const WORST: usize = 5;
/// Noise above this fraction of a typical range is a poor fit: no instrument is that bad.
const POOR_FIT: f64 = 0.2;
/// Stated deviations are too small once the noise is this many times them.
const UNDERSTATED: f64 = 4.0;

/// Such as `2 nodes (a, b)`.
fn listed(network: &Localization, nodes: &[usize]) -> String {
    let ids: Vec<String> = nodes.iter().map(|&node| network.ids[node].clone()).collect();
    format!("{} ({})", counted(nodes.len() as u64, "node"), text::listed(&ids))
}

fn sensors_that_are(map: &Map<'_>, kind: Localizability) -> Vec<usize> {
    (0..map.network.sensors()).filter(|&sensor| map.localizability[sensor] == kind).collect()
}

/// Why a sensor has no position, and what would give it one.
const UNPLACED: [(Localizability, &str); 5] = [
    (Localizability::Ambiguous, "other positions fit the ranges as well; more ranges are needed"),
    (Localizability::Disconnected, "no path leads to an anchor"),
    (Localizability::Contradicted, "too few of the ranges agree with each other"),
    (
        Localizability::Mirrored,
        "a mirror image fits about as well; problem.side, problem.height or a range from another direction would settle it",
    ),
    (
        Localizability::Folded,
        "the method ended in a fold; give solver.restarts to let a central search open it",
    ),
];

/// Refuses ranges that fit no map, or that place no node. `has_scale` vouches for their unit.
pub(super) fn check_fit(map: &Map<'_>, has_scale: bool) -> Result<()> {
    let Map { network, residuals, .. } = map;
    if !map.is_settled() || map.localizability.contains(&Localizability::Folded) {
        return Ok(());
    } else if !has_scale {
        let is_as_stated = network.has_deviations && residuals.noise < UNDERSTATED;
        if let Some(ratio) = map.better_unit() {
            let ratio = significant(ratio, 5);
            return Err(Error::input("the ranges seem to be in another unit than the anchors")
                .remedy(format!(
                    "set data.range_scale = {ratio}, with which they fit far better, or 1"
                )));
        } else if residuals.relative_noise() > POOR_FIT && !is_as_stated {
            let [rms, length] = [residuals.rms(), network.length()].map(|it| significant(it, 3));
            let cause = format!(
                "no map fits the ranges: the rms residual is {rms}, and a typical range {length}"
            );
            return Err(Error::input(cause).remedy(
                "check the ids and the units; data.range_scale multiplies the ranges, and 1 accepts them as they are",
            ));
        }
    }
    let commonest = UNPLACED.into_iter().max_by_key(|it| sensors_that_are(map, it.0).len());
    match commonest.filter(|_| !map.localizability.contains(&Localizability::Unique)) {
        Some((_, reason)) => {
            Err(Error::input(format!("the ranges cannot place any node: {reason}")))
        }
        None => Ok(()),
    }
}

/// Names the sensors that get empty cells, and returns their ids.
pub(super) fn report_unplaced(map: &Map<'_>) -> Vec<String> {
    let mut unplaced = vec![];
    for (kind, reason) in UNPLACED {
        let sensors = sensors_that_are(map, kind);
        if !sensors.is_empty() {
            tracing::warn!("cannot place {}: {reason}", listed(map.network, &sensors));
        }
        unplaced.extend(sensors.into_iter().map(|sensor| map.network.ids[sensor].clone()));
    }
    unplaced
}

/// Adds the residuals to the report.
pub(super) fn diagnose(map: &Map<'_>, mut report: Report) -> Report {
    let Map { network, residuals, .. } = map;
    let mirrored = sensors_that_are(map, Localizability::Mirrored);
    let (id, outliers) = (|node: usize| &network.ids[node], residuals.outliers());
    let mut nodes = residuals.by_node();
    nodes.truncate(WORST);
    let mut ranges = residuals.ranges.clone();
    ranges.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    ranges.truncate(WORST);

    if map.is_settled() {
        warn_of_misfit(map);
    }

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
    if *loss == RobustLoss::Squared && !suspects.is_empty() {
        tracing::warn!(
            "the residuals of {} are far above the noise of the rest: if some ranges are wrong, set \
             problem.loss = \"cauchy\"; if none is, more solver.restarts may open a fold there",
            listed(network, &suspects)
        );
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
        tracing::warn!("the residuals are {times} times the stated deviations");
    }
}
