//! The arguments that several commands share.

use std::path::PathBuf;

use clap::ValueHint;

use crate::config::{Assignment, Document};
use crate::error::Result;

#[derive(clap::Args)]
pub(super) struct ConfigArguments {
    /// The TOML config; - reads it from standard input
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    config: PathBuf,

    /// Set a config key. VALUE is read as TOML, else as text; an empty one removes the key
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<Assignment>,
}

impl ConfigArguments {
    pub(super) fn document(&self) -> Result<Document> {
        Document::open(&self.config)?.with(&self.set)
    }
}
