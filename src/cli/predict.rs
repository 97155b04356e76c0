//! `asyopt predict`: a saved model applied to a file.

use crate::error::{Error, Result};

/// Apply a saved model to a data file
#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_: &Arguments) -> Result<()> {
    Err(Error::system("predict is not built yet"))
}
