//! The list of problem kinds.

use super::completion::settings::CompletionSettings;
use super::kind::AnyKind;
use super::localization::settings::LocalizationSettings;
use super::model_file::ModelFile;
use super::network::Networked;
use super::predict::{Predictions, Request};
use super::{
    Kind, completion, custom, dictionary, field, linear, localization, log_cosh, mri, neural,
    source,
};
use crate::config::form::{Choice, Text};
use crate::config::{Common, Config};
use crate::error::{Error, Result};
use crate::network::NetworkMethod;

type KindReader = fn(&Config, &Common) -> Result<Box<dyn AnyKind>>;

/// The kinds that are solved in shared memory.
const SHARED_MEMORY: &[(&str, KindReader)] = &[
    // Linear models.
    (linear::KIND, reader::<linear::settings::LinearSettings>),
    // Problems with vector blocks.
    ("matrix-completion", reader::<completion::job::CompletionKind>),
    ("dictionary-learning", reader::<dictionary::job::DictionaryKind>),
    ("mri", reader::<mri::job::MriKind>),
    ("localization", reader::<localization::job::LocalizationKind>),
];

/// The kinds that agents solve over a network.
const NETWORKED: &[(&str, KindReader)] = &[
    (linear::KIND, reader::<Networked<linear::settings::Description>>),
    ("matrix-completion", reader::<Networked<CompletionSettings>>),
    ("localization", reader::<Networked<LocalizationSettings>>),
    ("markov-field", reader::<Networked<field::job::FieldSettings>>),
    ("source-localization", reader::<Networked<source::job::SourceSettings>>),
    ("neural-classifier", reader::<Networked<neural::job::NeuralSettings>>),
    ("log-cosh", reader::<Networked<log_cosh::job::LogCoshSettings>>),
    ("custom", reader::<Networked<custom::settings::CustomSettings>>),
];

fn reader<K: Kind>(config: &Config, common: &Common) -> Result<Box<dyn AnyKind>> {
    Ok(Box::new(K::read(config, common)?))
}

/// Reads the settings of the kind that the config names.
pub(crate) fn read(config: &Config, common: &Common) -> Result<Box<dyn AnyKind>> {
    let mut names: Vec<(&str, &str)> = vec![];
    for &(name, _) in SHARED_MEMORY.iter().chain(NETWORKED) {
        if !names.contains(&(name, name)) {
            names.push((name, name));
        }
    }
    let problem = config.section("problem");
    let name = problem.or("kind", Choice(&names), "linear-model")?;
    let find = |kinds: &[(&str, KindReader)]| kinds.iter().find(|it| it.0 == name).map(|it| it.1);
    let algorithm = config.section("solver").optional("algorithm", Text).ok().flatten();
    // A network method asks for a network even where the config has no such table.
    let networked = config.has("network")
        || NetworkMethod::all().any(|method| algorithm.as_deref() == Some(method.name()));
    let reader = find(SHARED_MEMORY).filter(|_| !networked).or(find(NETWORKED));
    let reader = reader.ok_or_else(|| {
        let error = problem.error("kind", format!("\"{name}\" cannot be solved over a network"));
        error.remedy("remove [network], and choose a shared-memory algorithm or \"auto\"")
    })?;
    reader(config, common)
}

/// Applies a saved model of any kind to a file.
pub(crate) fn predict(request: &Request) -> Result<Predictions> {
    let file = ModelFile::read(request.model)?;
    if file.kind != linear::KIND && !(request.times.is_empty() && request.data.keep.is_empty()) {
        return Err(Error::input("--times and --keep need a linear model").in_file(request.model));
    }
    match file.kind.as_str() {
        linear::KIND => linear::predict(&file, request),
        completion::model::KIND => completion::model::predict(&file, request),
        dictionary::model::KIND => dictionary::model::predict(&file, request),
        kind => Err(file.damaged(format!("its kind is \"{kind}\""))),
    }
}
