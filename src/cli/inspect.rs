//! `asyopt inspect`: how a file is read.

use crate::error::{Error, Result};

/// Show how a data file is read, or export its matrix
#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_: &Arguments) -> Result<()> {
    Err(Error::system("inspect is not built yet"))
}
