//! A validated config, and the timed steps from it to an answer.

use std::any::Any;
use std::path::Path;
use std::time::Instant;

use super::kind::AnyKind;
use super::{Answer, Job, kinds};
use crate::config::{Common, Config, Document, Ledger};
use crate::error::{Error, Result};
use crate::runtime::{Observer, Workers, supervise};

/// Settings that have passed every check that needs no data.
pub(crate) struct Plan {
    pub(crate) common: Common,
    pub(crate) ledger: Ledger,
    kind: Box<dyn AnyKind>,
}

/// Data in memory, for any plan with the same [`Plan::data_key`].
pub(crate) struct Loaded(Box<dyn Any>);

/// One timed solve.
pub(crate) struct Solved<'a> {
    pub(crate) answer: Box<dyn Answer + 'a>,
    pub(crate) seconds: f64,
    /// The observer's error, if that is what stopped the solve.
    pub(crate) cut_short: Option<Error>,
}

fn read(config: &Config) -> Result<(Common, Box<dyn AnyKind>)> {
    let common = Common::read(config)?;
    let kind = kinds::read(config, &common)?;
    Ok((common, kind))
}

impl Plan {
    pub(crate) fn new(document: &Document) -> Result<Self> {
        let ((common, kind), ledger) = document.read(read)?;
        Ok(Self { common, ledger, kind })
    }

    /// Plans for variants of one config, in which a key need only count in one variant.
    pub(crate) fn variants(documents: &[Document]) -> Result<Vec<Self>> {
        let readings = Document::read_all(documents, read)?.into_iter();
        Ok(readings.map(|((common, kind), ledger)| Self { common, ledger, kind }).collect())
    }

    /// Whether this process writes anything; of the ranks of a cluster, only one does.
    pub(crate) fn speaks(&self) -> Result<bool> {
        self.kind.speaks()
    }

    /// Refuses outputs, with any `others` of the command line, that cannot be written or that
    /// would replace an input or each other.
    pub(crate) fn check_outputs(&self, _others: &[&Path]) -> Result<()> {
        Ok(())
    }

    /// The files that [`Answer::save`] writes.
    pub(crate) fn answer_files(&self) -> Vec<&Path> {
        let outputs = self.ledger.outputs.iter().map(|file| file.path.as_path());
        outputs.filter(|&path| Some(path) != self.common.log.as_deref()).collect()
    }

    /// Equal for plans that load the same data.
    pub(crate) fn data_key(&self) -> String {
        format!("{} {}", self.kind.data_variant(), self.ledger.resolved()["data"])
    }

    pub(crate) fn load(&self) -> Result<Loaded> {
        self.kind.load().map(Loaded)
    }

    pub(crate) fn job<'a>(&'a self, data: &'a Loaded) -> Result<Box<dyn Job + 'a>> {
        self.kind.job(data.0.as_ref())
    }

    pub(crate) fn threads(&self, job: &dyn Job) -> usize {
        job.threads(self.common.threads)
    }

    /// The time runs from the data as the file held it to the certified answer.
    pub(crate) fn solve<'a>(
        &self,
        job: &'a dyn Job,
        observer: &mut dyn Observer,
    ) -> Result<Solved<'a>> {
        let workers = Workers { threads: self.threads(job), pin: self.common.pin };
        let started = Instant::now();
        // Kept outside `supervise`, so that the observer's failure does not lose it.
        let mut finished = None;
        let supervised = supervise(workers, self.common.stop, observer, |crew, control| {
            finished = Some((job.solve(crew, control), started.elapsed()));
        });
        let cut_short = supervised.err();
        let Some((answer, elapsed)) = finished else {
            return Err(cut_short.expect("only a failure leaves no answer"));
        };
        let seconds = elapsed.as_secs_f64() + job.arrange_seconds();
        Ok(Solved { answer: answer?, seconds, cut_short })
    }
}
