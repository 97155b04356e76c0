//! The list of problem kinds.

use super::Kind;
use super::kind::AnyKind;
use super::networked::Networked;
use crate::config::blockwise::{CompletionSettings, LocalizationSettings};
use crate::config::form::{Choice, Text};
use crate::config::networked::{custom, field, log_cosh, neural, source};
use crate::config::{Common, Config, linear};
use crate::error::Result;
use crate::network::Method;

type Reader = fn(&Config, &Common) -> Result<Box<dyn AnyKind>>;

/// The kinds that are solved in shared memory.
const SHARED_MEMORY: &[(&str, Reader)] = &[
    // Linear models.
    (super::linear::KIND, reader::<linear::Settings>),
    // Problems with vector blocks.
    ("matrix-completion", reader::<super::blockwise::completion::Settings>),
    ("dictionary-learning", reader::<super::blockwise::dictionary::Settings>),
    ("mri", reader::<super::blockwise::mri::Settings>),
    ("localization", reader::<super::blockwise::localization::Settings>),
];

/// The kinds that agents solve over a network.
const NETWORKED: &[(&str, Reader)] = &[
    (super::linear::KIND, reader::<Networked<linear::Description>>),
    ("matrix-completion", reader::<Networked<CompletionSettings>>),
    ("localization", reader::<Networked<LocalizationSettings>>),
    ("markov-field", reader::<Networked<field::FieldSettings>>),
    ("source-localization", reader::<Networked<source::SourceSettings>>),
    ("neural-classifier", reader::<Networked<neural::NeuralSettings>>),
    ("log-cosh", reader::<Networked<log_cosh::LogCoshSettings>>),
    ("custom", reader::<Networked<custom::CustomSettings>>),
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
    // A network method asks for a network even where the config has no such table.
    let networked = config.has("network")
        || Method::ALL.iter().any(|method| algorithm.as_deref() == Some(method.name()));
    let reader = find(SHARED_MEMORY).filter(|_| !networked).or(find(NETWORKED));
    let reader = reader.ok_or_else(|| {
        let error = problem.error("kind", format!("\"{name}\" cannot be solved over a network"));
        error.remedy("remove [network], and choose a shared-memory algorithm or \"auto\"")
    })?;
    reader(config, common)
}
