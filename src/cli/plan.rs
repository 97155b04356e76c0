//! A validated config, and the timed steps from it to an answer.

use std::any::Any;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::launch::{check_launcher, is_bound_to_one_core};
use super::same_input::require_same_input;
use crate::config::{Common, Config, Document, KeyUsage};
use crate::error::{Error, Result};
use crate::io::{self, Unfinished, check_outputs};
use crate::kinds::kind::AnyKind;
use crate::kinds::measured::MeasuredAnswer;
use crate::kinds::{Answer, Job, registry};
use crate::runtime::{Observer, RunFacts, StopRules, Workers, supervise};
use crate::sync::cores;

/// Settings that have passed every check that needs no data.
pub(crate) struct Plan {
    pub(crate) common: Common,
    pub(crate) usage: KeyUsage,
    /// What is written before the solve has converged goes through this.
    pub(crate) unfinished: Arc<Unfinished>,
    kind: Box<dyn AnyKind>,
}

/// Reads the keys of a kind of problem.
pub(crate) type KindReader<'a> = &'a dyn Fn(&Config, &Common) -> Result<Box<dyn AnyKind>>;

/// Data in memory, for any plan with the same [`Plan::data_key`].
pub(crate) struct LoadedData(Box<dyn Any>);

/// One timed solve.
pub(crate) struct TimedAnswer<'a> {
    pub(crate) answer: Box<dyn Answer + 'a>,
    pub(crate) seconds: f64,
    /// The observer's error, if that is what stopped the solve.
    pub(crate) observer_error: Option<Error>,
}

pub(super) fn read(config: &Config, kind: KindReader) -> Result<(Common, Box<dyn AnyKind>)> {
    let common = Common::read(config)?;
    let kind = kind(config, &common)?;
    Ok((common, kind))
}

impl Plan {
    pub(crate) fn new(document: &Document) -> Result<Self> {
        Ok(Self::variants(std::slice::from_ref(document))?.remove(0))
    }

    /// Plans for variants of one config. A key is accepted if any variant uses it.
    pub(crate) fn variants(documents: &[Document]) -> Result<Vec<Self>> {
        Self::variants_of(documents, &registry::read)
    }

    /// As [`Self::variants`], for a kind that the config does not name.
    pub(crate) fn variants_of(documents: &[Document], kind: KindReader) -> Result<Vec<Self>> {
        let plan = |((common, kind), usage): (_, KeyUsage)| {
            let start = usage.inputs.iter().find(|file| file.key == "solver.start");
            let unfinished = Unfinished::new(start.map(|file| file.path.as_path()));
            Self { common, usage, unfinished, kind }
        };
        Ok(Document::read_all(documents, |config| read(config, kind))?
            .into_iter()
            .map(plan)
            .collect())
    }

    /// Whether this is rank 0, the only process that prints and writes files.
    pub(crate) fn is_root_rank(&self) -> Result<bool> {
        let ranks = self.kind.ranks()?;
        let uses_mpi = self.usage.values().any(|it| it == ("network.transport", "mpi".into()));
        check_launcher(uses_mpi, ranks.size())?;
        Ok(ranks.rank() == 0)
    }

    /// The files that a solve writes.
    pub(crate) fn outputs(&self) -> Vec<&Path> {
        self.usage.outputs.iter().map(|file| file.path.as_path()).collect()
    }

    /// Refuses outputs that cannot be written, or that would replace an input or each other.
    /// Only the solution may replace the start, which is how a run resumes. Outputs are then no
    /// more readable than the data.
    pub(crate) fn check_writable(&self, outputs: &[&Path]) -> Result<()> {
        let inputs = &self.usage.inputs;
        let paths = |start: bool| -> Vec<&Path> {
            let chosen = inputs.iter().filter(|file| (file.key == "solver.start") == start);
            chosen.map(|file| file.path.as_path()).collect()
        };
        let data = inputs.iter().filter(|file| file.key != "--config");
        io::restrict_outputs(&data.map(|file| file.path.as_path()).collect::<Vec<_>>());
        check_outputs(outputs, &paths(false))?;
        let solution = self.usage.outputs.iter().find(|file| file.key == "output.solution");
        let mut others = outputs.to_vec();
        others.retain(|&path| solution.is_none_or(|solution| solution.path != path));
        check_outputs(&others, &paths(true))
    }

    /// Equal for plans that load the same data.
    pub(crate) fn data_key(&self) -> String {
        format!("{} {}", self.kind.data_variant(), self.usage.resolved()["data"])
    }

    pub(crate) fn load(&self) -> Result<LoadedData> {
        io::limit_resources(self.common.threads);
        self.kind.load().map(LoadedData)
    }

    pub(crate) fn job<'a>(&'a self, data: &'a LoadedData) -> Result<Box<dyn Job + 'a>> {
        require_same_input(&self.usage, self.kind.ranks()?)?;
        self.kind.job(data.0.as_ref())
    }

    pub(crate) fn threads(&self, job: &dyn Job) -> usize {
        job.threads(self.common.threads)
    }

    /// The time includes putting the data in column order, and the final certificate.
    pub(crate) fn solve<'a>(
        &self,
        job: &'a dyn Job,
        observer: &mut dyn Observer,
    ) -> Result<TimedAnswer<'a>> {
        self.solve_until(self.common.stop, job, observer)
    }

    /// An untimed solve that is cut off after `longest`.
    pub(super) fn warm_up(&self, job: &dyn Job, longest: Duration) -> Result<()> {
        let limit = self.common.stop.max_seconds.unwrap_or(f64::MAX).min(longest.as_secs_f64());
        let stop = StopRules { max_seconds: Some(limit), ..self.common.stop };
        self.solve_until(stop, job, &mut ()).map(drop)
    }

    fn solve_until<'a>(
        &self,
        stop: StopRules,
        job: &'a dyn Job,
        observer: &mut dyn Observer,
    ) -> Result<TimedAnswer<'a>> {
        let workers = Workers { threads: self.threads(job), pin: self.common.pin };
        let is_starved = match self.common.threads {
            Some(_) => workers.threads > 1 && cores() == 1,
            None => job.threads(Some(2)) > 1 && is_bound_to_one_core(),
        };
        if is_starved {
            tracing::warn!(
                "the threads share one core, which is all that this process may use; taskset, \
                 mpirun, srun without --cpus-per-task, or OMP_PROC_BIND in the program that \
                 started it can cause that; give it more cores, or set solver.threads = 1"
            );
        }
        let started = Instant::now();
        // Kept outside `supervise`, so that the observer's failure does not lose it.
        let mut finished = None;
        let supervised = supervise(workers, stop, observer, |pool, control| {
            let before = (started.elapsed().as_secs_f64() - control.seconds()).max(0.0);
            let answer = job.solve(pool, control).map(|answer| MeasuredAnswer {
                answer,
                facts: RunFacts { serial_fraction: pool.serial_fraction(), ..control.facts() },
                threads: pool.size(),
                seconds_before: before + job.arrange_seconds(),
            });
            finished = Some((answer, started.elapsed()));
        });
        let observer_error = supervised.err();
        let Some((answer, elapsed)) = finished else {
            return Err(observer_error.expect("only a failure leaves no answer"));
        };
        let seconds = elapsed.as_secs_f64() + job.arrange_seconds();
        Ok(TimedAnswer { answer: Box::new(answer?), seconds, observer_error })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kinds::Fields;
    use crate::runtime::Control;
    use crate::sync::ThreadPool;

    struct Broken;

    impl Job for Broken {
        fn shape(&self) -> Fields {
            Fields::new()
        }

        fn solve(&self, pool: &ThreadPool, _: &Control) -> Result<Box<dyn Answer + '_>> {
            pool.each(2, |worker| assert!(worker == 0, "broken on purpose"));
            Err(Error::input("the panic was lost"))
        }

        fn checkpoint(&self, _: &[f64]) -> Result<()> {
            Ok(())
        }
    }

    #[test]
    fn a_panic_in_a_worker_is_one_error_with_exit_code_1() {
        let config = "data.path = 'a.svm'\nproblem.lambda = 1\nsolver.threads = 2";
        let plan = Plan::new(&Document::parse("config", config).unwrap()).unwrap();
        let error = plan.solve(&Broken, &mut ()).err().unwrap();
        assert_eq!(error.to_string(), "a worker panicked: broken on purpose");
        assert_eq!(error.exit_code(), 1);
    }
}
