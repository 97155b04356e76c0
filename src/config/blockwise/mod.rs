//! The settings of the problems with vector blocks.

mod completion;
mod dictionary;
mod localization;
mod method;
mod mri;

use std::path::PathBuf;

pub(crate) use completion::CompletionSettings;
pub(crate) use dictionary::DictionarySettings;
pub(crate) use localization::LocalizationSettings;
pub(crate) use method::{method, mri_method};
pub(crate) use mri::{Lambda, MriSettings};

use super::Section;
use super::form::{Choice, WHOLE};
use crate::error::Result;

#[derive(Debug, Clone)]
pub(crate) enum Source<F, G> {
    Files(F),
    Generator(G),
}

/// `data.path`, or else `data.seed` once `data.generator` has named the kind's `generator`.
fn source(data: &Section<'_>, generator: &str) -> Result<Source<PathBuf, u64>> {
    if data.one_of(&["path", "generator"])? == Some("generator") {
        data.required("generator", Choice(&[(generator, ())]))?;
        return Ok(Source::Generator(data.or("seed", WHOLE, 0)? as u64));
    }
    data.input("path")?.map(Source::Files).ok_or_else(|| {
        let remedy = format!("name a file, or set data.generator = \"{generator}\"");
        data.error("path", "is missing").remedy(remedy)
    })
}
