//! Timing one problem under many settings.

use std::time::Duration;

use crate::cli::plan::{LoadedData, Plan};
use crate::config::{Assignment, Document};
use crate::error::{Error, Result};
use crate::kinds::{Fields, Job, Report};
use crate::runtime::sweep::{self, FEWEST_ROUNDS, Row, Setting, Trial};

/// A warm-up only has to touch the data and wake the cores.
const MAX_WARM_UP: Duration = Duration::from_secs(2);
const MAX_SETTINGS: usize = 10_000;

/// Every combination of the varied keys and thread counts.
pub(crate) struct Sweep {
    pub(crate) batches: Vec<Batch>,
}

/// The settings that share one load of the data.
pub(crate) struct Batch {
    settings: Vec<Variant>,
}

struct Variant {
    /// The values of the varied keys.
    varied: Fields,
    plan: Plan,
}

impl Variant {
    /// Ranks must make the same solves, so their own clocks cannot decide how many.
    fn uses_mpi(&self) -> bool {
        self.plan.usage.resolved()["network"]["transport"] == "mpi"
    }
}

impl Sweep {
    /// Each list of `varied` holds the values of one key. No `threads` keeps the config's own.
    pub(crate) fn new(
        document: &Document,
        varied: &[Vec<Assignment>],
        threads: &[u32],
    ) -> Result<Self> {
        let threads: Vec<_> =
            threads.iter().map(|&count| Assignment::new("solver.threads", count)).collect();
        let mut grid: Vec<Vec<&Assignment>> = vec![vec![]];
        for axis in varied.iter().chain([&threads]).filter(|axis| !axis.is_empty()) {
            if grid.len() * axis.len() > MAX_SETTINGS {
                let cause = format!("the sweep has over {MAX_SETTINGS} settings");
                return Err(Error::input(cause).remedy("vary fewer keys or values"));
            }
            let crossed =
                grid.iter().flat_map(|row| axis.iter().map(|it| [row, &[it][..]].concat()));
            grid = crossed.collect();
        }
        let documents = grid.iter().map(|row| document.with(row.iter().copied()));
        let plans = Plan::variants(&documents.collect::<Result<Vec<_>>>()?)?;

        let mut batches: Vec<(String, Batch)> = vec![];
        for (row, plan) in grid.iter().zip(plans) {
            let varied = row[..varied.len()].iter().map(|it| (it.key.clone(), it.json())).collect();
            let (key, setting) = (plan.data_key(), Variant { varied, plan });
            match batches.iter_mut().find(|(known, _)| *known == key) {
                Some((_, batch)) => batch.settings.push(setting),
                None => batches.push((key, Batch { settings: vec![setting] })),
            }
        }
        Ok(Self { batches: batches.into_iter().map(|(_, batch)| batch).collect() })
    }

    pub(crate) fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.batches.iter().flat_map(|batch| &batch.settings).map(|setting| &setting.plan)
    }
}

impl Batch {
    pub(crate) fn load(&self) -> Result<LoadedData> {
        self.settings[0].plan.load()
    }

    /// Warms up, and then times every setting. `on_solve` is called before each timed solve.
    pub(crate) fn measure(
        &self,
        data: &LoadedData,
        repeats: Option<usize>,
        on_solve: &mut dyn FnMut(&Setting, usize),
        rows: &mut Vec<Row>,
    ) -> Result<()> {
        let jobs = self.settings.iter().map(|setting| setting.plan.job(data));
        let jobs: Vec<Box<dyn Job>> = jobs.collect::<Result<_>>()?;
        let setting = |(it, job): (&Variant, &Box<dyn Job>)| Setting {
            threads: it.plan.threads(job.as_ref()),
            varied: it.varied.clone(),
        };
        let settings: Vec<_> = self.settings.iter().zip(&jobs).map(setting).collect();
        if let Some(widest) = (0..jobs.len()).rev().max_by_key(|&k| settings[k].threads) {
            self.settings[widest].plan.warm_up(jobs[widest].as_ref(), MAX_WARM_UP)?;
        }
        let repeats =
            repeats.or(self.settings.iter().any(Variant::uses_mpi).then_some(FEWEST_ROUNDS));
        sweep::measure(&settings, repeats, rows, |k, round| {
            on_solve(&settings[k], round);
            let solved = self.settings[k].plan.solve(jobs[k].as_ref(), &mut ())?;
            let Report { status, algorithm, objective, work, extra: mut fields, .. } =
                solved.answer.report();
            fields.insert("objective".into(), objective.into());
            Ok(Trial { seconds: solved.seconds, status, algorithm, work, fields })
        })
    }
}
