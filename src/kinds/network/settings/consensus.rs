//! The keys of the consensus methods, and those that every network method shares.

use std::path::PathBuf;

use crate::config::Config;
use crate::config::form::{COUNT, NON_NEGATIVE, POSITIVE, POSITIVE_FRACTION, Real, Switch, WHOLE};
use crate::error::{Error, Result};
use crate::io::{ReadOptions, read_table};
use crate::network::{ConsensusMethod, NetworkMethod, Settings};

const GROWTH: Real = Real("a number, 1 or more", |x| x >= 1.0 && x.is_finite());

/// The keys whose values are in the problem's own units.
const ABSOLUTE: [&str; 5] = ["step", "rho", "zeta", "varrho", "epsilon"];

/// The keys that fix what the method would otherwise choose.
fn parameters(method: ConsensusMethod, as_published: bool) -> Vec<(&'static str, Real)> {
    use ConsensusMethod::*;
    let positive =
        |keys: &[&'static str]| keys.iter().map(|&key| (key, POSITIVE)).collect::<Vec<_>>();
    match method {
        Asymm => {
            let mut keys = positive(&["rho", "zeta", "varrho", "epsilon"]);
            keys.extend([
                ("beta", GROWTH),
                ("gamma", POSITIVE),
                ("epsilon_decay", POSITIVE_FRACTION),
            ]);
            keys.extend(as_published.then_some(("step", POSITIVE)));
            keys
        }
        Dagp | AsyDagp => positive(&["step", "rho", "alpha"]),
        Ddps => positive(&["step", "epsilon"]),
        PushPull | AddOpt | Dgd => positive(&["step"]),
        Newton => vec![],
    }
}

/// The method is `None` for `auto`.
pub(super) fn read_options(config: &Config, method: Option<NetworkMethod>) -> Result<Settings> {
    let solver = config.section("solver");
    let as_published = solver.or("as_published", Switch, false)?;
    let mut options = Settings {
        as_published,
        back_offs: solver.optional("back_offs", WHOLE)?.or(as_published.then_some(0)),
        paths: config.section("output").or("paths", Switch, false)?,
        paper_measures: config.section("output").or("paper_measures", Switch, false)?,
        ..Settings::default()
    };
    if matches!(method, None | Some(NetworkMethod::Consensus(ConsensusMethod::Newton))) {
        options.starts = solver.or("starts", COUNT, options.starts as i64)?;
    }
    if let Some(NetworkMethod::Consensus(method)) = method {
        for (key, form) in parameters(method, as_published) {
            solver.optional(key, form)?.into_iter().for_each(|value| options.fix(key, value));
        }
        if method == ConsensusMethod::Asymm {
            options.given.set("blocks", solver.or("blocks", COUNT, 1)?);
            options.logic_and = Some(solver.variant("logic_and", options.logic_and())?);
        }
        if method != ConsensusMethod::Newton {
            options.start_spread = solver.or("start_spread", NON_NEGATIVE, 0.0)?;
        }
    }
    // A parameter in the problem's own units would mean nothing in scaled ones.
    let is_fixed = as_published || ABSOLUTE.iter().any(|key| options.given.number(key).is_some());
    options.scaling = match method {
        Some(NetworkMethod::Consensus(ConsensusMethod::Newton)) => true,
        None | Some(NetworkMethod::Consensus(_)) => {
            solver.optional("scaling", Switch)?.unwrap_or(!is_fixed && options.start_spread == 0.0)
        }
        Some(_) => false,
    };
    // It solves a relaxation, which a restart does not change.
    if matches!(method, Some(NetworkMethod::Eml { .. })) {
        options.back_offs = Some(0);
    }
    Ok(options)
}

/// `solver.agent_starts`: a table with a row for each agent.
pub(crate) struct AgentStarts(Option<PathBuf>);

impl AgentStarts {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        config.section("solver").input("agent_starts").map(Self)
    }

    /// The rows, which must be of `size` values.
    pub(crate) fn load(&self, agents: usize, size: usize) -> Result<Option<Vec<Vec<f64>>>> {
        let Some(path) = &self.0 else { return Ok(None) };
        let table = read_table(path, &ReadOptions::default())?;
        table.warn();
        let columns =
            table.fields().into_iter().map(|j| table.numbers(j)).collect::<Result<Vec<_>>>()?;
        if (table.rows(), columns.len()) != (agents, size) {
            let cause =
                format!("the starts have {} rows and {} columns", table.rows(), columns.len());
            let remedy = format!("give a row of {size} values for each of the {agents} agents");
            return Err(Error::input(cause).in_file(path).remedy(remedy));
        }
        Ok(Some((0..agents).map(|i| columns.iter().map(|column| column[i]).collect()).collect()))
    }
}
