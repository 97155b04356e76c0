//! How a run ended.

use std::fmt;

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The certificate, recomputed from the data and the returned point, meets the tolerance.
    Converged,
    /// The objective reached the target that was asked for, with no certificate.
    TargetReached,
    /// The time ran out.
    TimeLimit,
    /// The epochs ran out.
    EpochLimit,
    /// The method stopped making progress short of the tolerance.
    Stalled,
    /// The iterates grew without bound.
    Diverged,
    /// The constraints could not be met.
    Infeasible,
    /// Ctrl-C or SIGTERM ended the run.
    Interrupted,
}

impl Status {
    /// The one order of statuses: from the best outcome to the worst.
    pub(crate) const BY_SEVERITY: [Self; 8] = [
        Self::Converged,
        Self::TargetReached,
        Self::EpochLimit,
        Self::Stalled,
        Self::TimeLimit,
        Self::Interrupted,
        Self::Infeasible,
        Self::Diverged,
    ];

    /// The place in [`Self::BY_SEVERITY`].
    pub(crate) fn severity(self) -> usize {
        Self::BY_SEVERITY.iter().position(|&status| status == self).expect("all are listed")
    }

    /// The status of several solves together.
    pub(crate) fn worst(statuses: impl IntoIterator<Item = Self>) -> Self {
        statuses.into_iter().max_by_key(|status| status.severity()).unwrap_or(Self::Converged)
    }

    /// Whether the run got as far as it was asked to.
    pub(crate) fn is_accurate(self) -> bool {
        matches!(self, Self::Converged | Self::TargetReached)
    }

    /// The code with which the command exits after such a run.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Converged | Self::TargetReached => 0,
            Self::TimeLimit | Self::EpochLimit | Self::Stalled => 3,
            Self::Diverged | Self::Infeasible => 4,
            Self::Interrupted => 130,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}
