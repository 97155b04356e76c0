//! How to solve a block problem, and when to stop.

use super::BlockMethod;
use crate::error::{Error, Result};
use crate::runtime::{Control, Observer, StopRules, Workers, supervise};
use crate::schedule::{Asynchronous, Fista, Flexa, Grock};
use crate::sync::{ThreadPool, cores};

/// The method.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// AsyFLEXA for a problem of your own; an application chooses for itself.
    #[default]
    Auto,
    /// Each thread updates its own blocks and waits for no other.
    AsyFlexa,
    /// All blocks respond to the same point, and then move together. Runs repeat exactly.
    Flexa,
    /// Stage after stage, with momentum. Only the blocks of an independent stage share the threads.
    Alternating,
    /// Asynchronous gradient steps, all with the largest curvature of any block.
    AsySpcd,
    /// Asynchronous forward-backward steps of `1.9 / L`, on random blocks.
    ARock,
    /// In each group of blocks, only the one that is farthest from its response moves.
    GRock,
    /// Accelerated proximal gradient steps. It refuses nonconvex constraints.
    Fista,
    /// Proximal gradient steps of Barzilai and Borwein's length.
    Sparsa,
}

/// How to solve, and when to stop. Start from the default and change fields.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// [`Algorithm::Auto`] by default.
    pub algorithm: Algorithm,
    /// By default, one per core.
    pub threads: usize,
    /// The largest [`super::Solution::stationarity`] that counts as converged; `1e-6` by default.
    pub tolerance: f64,
    /// No limit by default.
    pub max_seconds: Option<f64>,
    /// A limit on the sweeps over all blocks; none by default.
    pub max_epochs: Option<u64>,
    /// An objective at which to stop; none by default.
    pub target_objective: Option<f64>,
    /// Whether each thread is tied to one core.
    pub pin: bool,
    /// For AsySPCD and ARock. By default it is measured at the start.
    pub lipschitz: Option<f64>,
    /// FLEXA's steps, selection and stragglers.
    pub flexa: Flexa,
    /// GRock's groups and stragglers.
    pub grock: Grock,
    /// FISTA's restarts.
    pub fista: Fista,
    /// `None` stands for the algorithm's defaults.
    asynchronous: Option<Asynchronous>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            algorithm: Algorithm::default(),
            threads: cores(),
            tolerance: StopRules::default().tolerance,
            max_seconds: None,
            max_epochs: None,
            target_objective: None,
            pin: false,
            lipschitz: None,
            flexa: BlockMethod::flexa_defaults(),
            grock: Grock::default(),
            fista: Fista::default(),
            asynchronous: None,
        }
    }
}

impl Settings {
    /// The steps, delays, stragglers and simulated workers of AsyFLEXA, AsySPCD or ARock. They
    /// begin as the defaults of [`Self::algorithm`], so set that first.
    pub fn asynchronous(&mut self) -> &mut Asynchronous {
        let schedule = self.schedule();
        self.asynchronous.insert(schedule)
    }

    fn schedule(&self) -> Asynchronous {
        self.asynchronous.clone().unwrap_or_else(|| match self.algorithm {
            Algorithm::AsySpcd => BlockMethod::asyspcd_defaults(0),
            Algorithm::ARock => BlockMethod::arock_defaults(0),
            _ => BlockMethod::asyflexa_defaults(0),
        })
    }

    /// `None` leaves the choice to the problem.
    pub(crate) fn method(&self) -> Option<BlockMethod> {
        let is_open = self.algorithm == Algorithm::Auto && self.asynchronous.is_none();
        (!is_open).then(|| self.own_method())
    }

    /// That for a problem which makes no choice.
    pub(super) fn own_method(&self) -> BlockMethod {
        match self.algorithm {
            Algorithm::Auto | Algorithm::AsyFlexa => BlockMethod::AsyFlexa(self.schedule()),
            Algorithm::Flexa => BlockMethod::Flexa(self.flexa.clone()),
            Algorithm::Alternating => BlockMethod::Alternating,
            Algorithm::AsySpcd => BlockMethod::AsySpcd(self.schedule(), self.lipschitz),
            Algorithm::ARock => BlockMethod::ARock(self.schedule(), self.lipschitz),
            Algorithm::GRock => BlockMethod::Grock(self.grock.clone()),
            Algorithm::Fista => BlockMethod::Fista(self.fista),
            Algorithm::Sparsa => BlockMethod::Sparsa,
        }
    }

    /// Checks the settings, and runs `job` on their threads and under their limits.
    pub(crate) fn run<T: Send>(
        &self,
        job: impl FnOnce(&ThreadPool, &Control) -> Result<T> + Send,
    ) -> Result<T> {
        self.run_observed(&mut (), job)
    }

    pub(super) fn run_observed<T: Send>(
        &self,
        observer: &mut dyn Observer,
        job: impl FnOnce(&ThreadPool, &Control) -> Result<T> + Send,
    ) -> Result<T> {
        let Self { threads, tolerance, max_seconds, max_epochs, target_objective, pin, .. } = *self;
        if threads == 0 {
            return Err(Error::input("the number of threads must be at least 1"));
        } else if ![tolerance, max_seconds.unwrap_or(0.0)].iter().all(|&limit| limit >= 0.0) {
            return Err(Error::input("the tolerance and the time limit must be at least 0"));
        } else if self.lipschitz.is_some_and(|it| !(it > 0.0 && it.is_finite())) {
            return Err(Error::input("the Lipschitz constant must be positive and finite"));
        }
        self.schedule().validate()?;
        self.flexa.validate()?;
        self.grock.validate()?;
        let max_epochs = max_epochs.map(|epochs| epochs as f64);
        let rules = StopRules { tolerance, max_seconds, max_epochs, target_objective };
        supervise(Workers { threads, pin }, rules, observer, job)?
    }
}
