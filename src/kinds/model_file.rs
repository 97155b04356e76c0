//! The versioned JSON file of a fitted model, of any kind.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};
use crate::io;
use crate::linear::{Stored, damaged};

/// Writes the fields of `contents` after the format, the version and the kind.
pub(crate) fn write(path: &Path, kind: &str, contents: &impl Serialize) -> Result<()> {
    io::write_atomically(path, |out| Stored::write(out, kind, contents))
}

pub(crate) struct ModelFile {
    pub(crate) kind: String,
    path: PathBuf,
    pub(super) text: String,
}

impl ModelFile {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let text = io::read_text(path)?;
        let kind = Stored::<()>::parse(&text).map_err(|error| error.in_file(path))?.kind;
        Ok(Self { kind, path: path.into(), text })
    }

    pub(crate) fn contents<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_str(&self.text).map_err(|error| self.damaged(error))
    }

    pub(crate) fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        damaged(cause).in_file(&self.path)
    }
}
