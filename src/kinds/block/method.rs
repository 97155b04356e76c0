//! `solver.algorithm` and the keys of the algorithm that it names.

use crate::block::BlockMethod;
use crate::config::form::{Choice, POSITIVE};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::schedule_keys;

pub(crate) fn algorithm<'n>(config: &Config, names: &[&'n str]) -> Result<&'n str> {
    let options: Vec<_> = names.iter().map(|&name| (name, name)).collect();
    config.section("solver").or("algorithm", Choice(&options), "auto")
}

pub(crate) fn method(config: &Config, common: &Common) -> Result<BlockMethod> {
    named(algorithm(config, &["auto", "alternating", "asyflexa", "flexa"])?, config, common)
}

pub(crate) fn named(name: &str, config: &Config, common: &Common) -> Result<BlockMethod> {
    let solver = &config.section("solver");
    let asynchronous = |defaults| schedule_keys::asynchronous(solver, defaults);
    Ok(match name {
        "asyflexa" => {
            BlockMethod::AsyFlexa(asynchronous(BlockMethod::asyflexa_defaults(common.seed))?)
        }
        "flexa" => BlockMethod::Flexa(schedule_keys::flexa(solver, BlockMethod::flexa_defaults())?),
        "asyspcd" => {
            let schedule = asynchronous(BlockMethod::asyspcd_defaults(common.seed))?;
            BlockMethod::AsySpcd(schedule, solver.optional("lipschitz", POSITIVE)?)
        }
        "arock" => {
            let schedule = asynchronous(BlockMethod::arock_defaults(common.seed))?;
            BlockMethod::ARock(schedule, solver.optional("lipschitz", POSITIVE)?)
        }
        "grock" => BlockMethod::Grock(schedule_keys::grock(solver, Default::default())?),
        "fista" => BlockMethod::Fista(schedule_keys::fista(solver)?),
        "sparsa" => BlockMethod::Sparsa,
        _ => BlockMethod::Alternating,
    })
}
