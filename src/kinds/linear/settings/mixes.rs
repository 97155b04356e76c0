//! The keys that do not go together: roles of columns, and losses.

use super::Source;
use crate::config::Section;
use crate::error::Result;
use crate::linear::Loss;

impl Source {
    /// The number of columns in `data.target`.
    pub(super) fn targets(&self) -> usize {
        match self {
            Self::File(options) => 1 + options.more_targets.len(),
            Self::Generator { .. } => 1,
        }
    }
}

/// Refuses columns that the loss would ignore, and a loss that lacks one.
pub(super) fn check_roles(data: &Section, source: &Source, loss: Loss) -> Result<()> {
    let is_cox = loss.is_cox();
    if is_cox && !matches!(source, Source::File(options) if options.event.is_some()) {
        return Err(data.error("event", "is missing, which the Cox loss needs").remedy(
            "name the file's column that holds 1 for an event and 0 for censoring; data.target \
             is the time",
        ));
    }
    let Source::File(options) = source else { return Ok(()) };
    for (key, column) in [("event", &options.event), ("strata", &options.strata)] {
        if column.is_some() && !is_cox {
            let error = data.error(key, "has no effect under this loss");
            return Err(error.remedy("remove it, or set problem.loss to \"cox\""));
        }
    }
    if options.is_exposure && !(loss.has_log_link() || is_cox) {
        let error = data.error("exposure", "multiplies a mean, so it needs a loss with a log link");
        return Err(error.remedy("set problem.loss to \"poisson\", \"tweedie\" or \"gamma\""));
    }
    if source.targets() > 1 && !loss.takes_several_targets() {
        let error = data.error("target", "names several columns, which only the squared loss fits");
        return Err(error.remedy("name one, or set problem.loss to \"squared\""));
    }
    Ok(())
}
