//! Speedup and comparison tables for a block problem.

use std::time::Instant;

use serde_json::{Map, Value, json};

use super::{BlockMethod, BlockProblem, Settings};
use crate::error::Error;
use crate::runtime::sweep::{Row, Setting, Trial, measure};

/// Times `problem` under each of `settings`, as `asyopt sweep` does, and gives a row for each.
///
/// A row names what tells its setting from the others, by config key. Neighbours that differ only in
/// their threads get a speedup, and those that differ only in their simulated workers a simulated
/// one. With no `repeats`, each is solved three times, or more if the solves are short.
/// [`crate::sweep::Table`] prints the rows, and as JSON Lines they can be plotted.
///
/// # Errors
/// The first of [`super::solve`].
pub fn sweep(
    problem: &dyn BlockProblem,
    start: &[f64],
    settings: &[Settings],
    repeats: Option<usize>,
) -> Result<Vec<Row>, Error> {
    let keys = settings.iter().map(|it| keys(problem, start, it)).collect::<Result<Vec<_>, _>>()?;
    // A key that only one of two algorithms has says no more than their names do.
    let differs = |key: &&String| {
        let mut pairs = keys.iter().flat_map(|a| keys.iter().map(move |b| (a, b)));
        pairs.any(|(a, b)| match (a.get(*key), b.get(*key)) {
            (Some(a), Some(b)) => a != b,
            (own, other) => own != other && a["solver.algorithm"] == b["solver.algorithm"],
        })
    };
    let varied: Vec<&String> = keys.iter().flat_map(Map::keys).filter(differs).collect();
    let setting = |(settings, own): (&Settings, &Map<String, Value>)| Setting {
        threads: settings.threads,
        varied: varied.iter().map(|&key| (key.clone(), own.get(key).cloned().into())).collect(),
    };
    let named: Vec<Setting> = settings.iter().zip(&keys).map(setting).collect();
    let mut rows = vec![];
    measure(&named, repeats, &mut rows, |k, _| trial(problem, start, &settings[k]))?;
    Ok(rows)
}

/// Its config keys, apart from the threads. The method tells its own, in a solve of no epochs.
fn keys(
    problem: &dyn BlockProblem,
    start: &[f64],
    settings: &Settings,
) -> Result<Map<String, Value>, Error> {
    let (method, mut brief) = (settings.own_method(), settings.clone());
    (brief.threads, brief.max_epochs) = (1, Some(0));
    let parameters = brief.run(|pool, control| {
        method.minimise(problem, start.to_vec(), pool, control).map(|_| control.facts().parameters)
    })?;
    let (stragglers, seed) = match &method {
        BlockMethod::AsyFlexa(it) | BlockMethod::AsySpcd(it, _) | BlockMethod::ARock(it, _) => {
            (&it.stragglers.0[..], Some(it.seed))
        }
        BlockMethod::Flexa(it) => (&it.stragglers.0[..], None),
        BlockMethod::Grock(it) => (&it.stragglers.0[..], None),
        _ => (&[][..], None),
    };
    let mut keys = fields(json!({
        "solver.algorithm": method.name(),
        "solver.stragglers": stragglers,
        "solver.lipschitz": settings.lipschitz,
        "stop.tolerance": settings.tolerance,
        "stop.max_epochs": settings.max_epochs,
        "stop.max_seconds": settings.max_seconds,
        "stop.target_objective": settings.target_objective,
    }));
    keys.insert("solver.seed".into(), seed.unwrap_or(0).into());
    keys.extend(
        fields(json!(parameters)).into_iter().map(|(key, it)| (format!("solver.{key}"), it)),
    );
    Ok(keys)
}

fn trial(problem: &dyn BlockProblem, start: &[f64], settings: &Settings) -> Result<Trial, Error> {
    let (method, began) = (settings.own_method(), Instant::now());
    settings.run(|pool, control| {
        let outcome = method.minimise(problem, start.to_vec(), pool, control)?;
        let (seconds, facts) = (began.elapsed().as_secs_f64(), control.facts());
        let mut fields = fields(json!({
            "objective": outcome.certificate.objective,
            "workers": facts.workers,
            "setup_seconds": facts.setup_seconds,
        }));
        fields.extend(self::fields(json!(outcome.extra)));
        let (status, algorithm) = (outcome.status, method.name().to_owned());
        Ok(Trial { seconds, status, algorithm, work: outcome.work, fields })
    })
}

fn fields(object: Value) -> Map<String, Value> {
    serde_json::from_value(object).unwrap_or_default()
}
