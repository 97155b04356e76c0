//! Passes the events of a solve to stdout, the log, the bar and the checkpoint.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::bar::Bar;
use super::console;
use super::plan::Plan;
use super::records::{self, ProgressThrottle};
use super::stdout_writer::StdoutWriter;
use crate::error::{Error, Result};
use crate::io;
use crate::kinds::Job;
use crate::runtime::{Observer, Progress};

pub(super) struct ProgressSink<'a> {
    plan: &'a Plan,
    job: &'a dyn Job,
    bar: &'a Bar,
    /// With `--json`.
    stdout: Option<StdoutWriter>,
    log: Option<(File, PathBuf)>,
    log_failure: Option<Error>,
    /// For a caller in this process.
    kept: Option<&'a mut Vec<Value>>,
    throttle: ProgressThrottle,
    /// The newest report, if the throttle skipped it.
    pending: Option<Progress>,
}

impl<'a> ProgressSink<'a> {
    pub(super) fn new(plan: &'a Plan, job: &'a dyn Job, bar: &'a Bar, json: bool) -> Result<Self> {
        let create = |path: &Path| match io::create_in_place(path) {
            Ok(file) => Ok((file, path.to_owned())),
            Err(error) => Err(Error::system(format!("cannot write: {error}")).in_file(path)),
        };
        let log = plan.common.log.as_deref().filter(|_| !console::is_muted());
        // With `--json`, standard output has the records already.
        let log = log.filter(|path| !(json && path.as_os_str() == "-"));
        let log = log.map(create).transpose()?;
        let (stdout, throttle) =
            (json.then(StdoutWriter::start).transpose()?, ProgressThrottle::default());
        Ok(Self {
            plan,
            job,
            bar,
            stdout,
            log,
            log_failure: None,
            kept: None,
            throttle,
            pending: None,
        })
    }

    /// Also adds every record to `records`.
    pub(super) fn keeping(self, records: &'a mut Vec<Value>) -> Self {
        Self { kept: Some(records), ..self }
    }

    /// Fails only if stdout does. A failure of the log is kept for `finish`.
    pub(super) fn record(&mut self, record: Value) -> Result<()> {
        self.kept.iter_mut().for_each(|kept| kept.push(record.clone()));
        if let Some((file, path)) = &mut self.log
            && let Err(error) = file.write_all(format!("{record}\n").as_bytes())
        {
            let failure = Error::system(format!("the log is incomplete: {error}"));
            self.log_failure = Some(failure.in_file(path));
            self.log = None;
        }
        self.stdout.as_mut().map_or(Ok(()), |stdout| stdout.send(record))
    }

    fn record_progress(&mut self, progress: &Progress) -> Result<()> {
        self.record(records::progress(progress, self.job.optimum()))
    }

    /// Writes the last records. The log's failure, if any, comes before stdout's.
    pub(super) fn finish(mut self, result: Value) -> Result<()> {
        let last = self.pending.take().map_or(Ok(()), |it| self.record_progress(&it));
        let sent = last.and(self.record(result));
        let written = self.stdout.as_mut().map_or(Ok(()), StdoutWriter::finish);
        self.log_failure.map_or(sent.and(written), Err)
    }
}

impl Observer for ProgressSink<'_> {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.bar.show_progress(progress, &self.plan.common.stop);
        if self.stdout.is_none() && self.log.is_none() && self.kept.is_none() {
            return Ok(());
        }
        if progress.is_restart() {
            self.pending.take().map_or(Ok(()), |it| self.record_progress(&it))?;
            return self.record_progress(progress);
        }
        self.pending = (!self.throttle.keeps(progress.seconds)).then(|| progress.clone());
        if self.pending.is_some() { Ok(()) } else { self.record_progress(progress) }
    }

    fn checkpoint_seconds(&self) -> Option<f64> {
        self.plan.common.checkpoint_seconds
    }

    /// A point that cannot be saved now may still be saved later, so the run goes on.
    fn checkpoint(&mut self, point: &[f64]) -> Result<()> {
        if !console::is_muted()
            && point.iter().all(|value| value.is_finite())
            && let Err(error) = self.plan.unfinished.writing(|| self.job.checkpoint(point))
        {
            tracing::warn!("no checkpoint was written: {error}");
        }
        Ok(())
    }
}
