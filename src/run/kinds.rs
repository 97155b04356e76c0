//! The list of problem kinds.

use super::Kind;
use super::kind::AnyKind;
use super::networked::{self, Networked};
use crate::config::form::{Choice, Text};
use crate::config::{Common, Config};
use crate::error::Result;

type Reader = fn(&Config, &Common) -> Result<Box<dyn AnyKind>>;

/// The kinds that are solved in shared memory.
#[rustfmt::skip]
const SHARED_MEMORY: &[(&str, Reader)] = &[
    // Linear models.
    (super::linear::KIND, reader::<crate::config::linear::Settings>),

    // Problems with vector blocks.
    ("matrix-completion", reader::<super::blockwise::completion::Settings>),
    ("dictionary-learning", reader::<super::blockwise::dictionary::Settings>),
    ("mri", reader::<super::blockwise::mri::Settings>),
    ("localization", reader::<super::blockwise::localization::Settings>),
];

/// The kinds that agents solve over a network.
#[rustfmt::skip]
const NETWORKED: &[(&str, Reader)] = &[
    (super::linear::KIND, reader::<Networked<networked::LinearFamily>>),
    ("matrix-completion", reader::<Networked<crate::config::blockwise::CompletionSettings>>),
    ("localization", reader::<Networked<crate::config::blockwise::LocalizationSettings>>),
    ("markov-field", reader::<Networked<networked::FieldFamily>>),
    ("source-localization", reader::<Networked<networked::SourceFamily>>),
    ("neural-classifier", reader::<Networked<networked::NeuralFamily>>),
    ("log-cosh", reader::<Networked<networked::LogCoshFamily>>),
    ("custom", reader::<Networked<networked::CustomFamily>>),
];

/// The algorithms that ask for a network even where the config has no `[network]` table.
const NETWORK_ALGORITHMS: &[&str] = &[
    "dasyflexa",
    "admm",
    "majorized-admm",
    "asymm",
    "dagp",
    "asy-dagp",
    "push-pull",
    "add-opt",
    "ddps",
    "dgd",
    "dwmds",
];

fn reader<K: Kind>(config: &Config, common: &Common) -> Result<Box<dyn AnyKind>> {
    Ok(Box::new(K::read(config, common)?))
}

/// Reads the settings of the kind that the config names.
pub(super) fn read(config: &Config, common: &Common) -> Result<Box<dyn AnyKind>> {
    let mut names: Vec<(&str, &str)> = vec![];
    for &(name, _) in SHARED_MEMORY.iter().chain(NETWORKED) {
        if !names.contains(&(name, name)) {
            names.push((name, name));
        }
    }
    let problem = config.section("problem");
    let name = problem.or("kind", Choice(&names), "linear-model")?;
    let find = |kinds: &[(&str, Reader)]| kinds.iter().find(|it| it.0 == name).map(|it| it.1);
    let algorithm = config.section("solver").optional("algorithm", Text).ok().flatten();
    let networked = config.has("network")
        || algorithm.is_some_and(|algorithm| NETWORK_ALGORITHMS.contains(&algorithm.as_str()));
    let reader = find(SHARED_MEMORY).filter(|_| !networked).or(find(NETWORKED));
    let reader = reader.ok_or_else(|| {
        let error = problem.error("kind", format!("\"{name}\" cannot be solved over a network"));
        error.remedy("remove [network], and choose a shared-memory algorithm or \"auto\"")
    })?;
    reader(config, common)
}
