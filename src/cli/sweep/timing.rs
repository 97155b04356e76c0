//! Timing one problem under many settings.

use std::time::{Duration, Instant};

use crate::cli::plan::{LoadedData, Plan};
use crate::cli::records::{self, RunInfo};
use crate::config::{Assignment, Document};
use crate::error::{Error, Result};
use crate::kinds::{Fields, Job, Report, fields};
use crate::runtime::Observer;
use crate::runtime::sweep::{self, FEWEST_ROUNDS, Row, Setting, Trial};
use crate::sync::cores;

/// A warm-up only has to touch the data and wake the cores.
const MAX_WARM_UP: Duration = Duration::from_secs(2);
const MAX_SETTINGS: usize = 10_000;
const SEED_KEYS: [&str; 2] = ["data.seed", "solver.seed"];

/// What a sweep varies.
#[derive(Clone, Copy, Default)]
pub(crate) struct Grid<'a> {
    /// Each list holds the values of one key.
    pub(crate) varied: &'a [Vec<Assignment>],
    /// None are powers of two up to every core or, with varied keys, the config's own.
    pub(crate) threads: &'a [u32],
    /// Everything is repeated with the seeds from 1 to this.
    pub(crate) seeds: Option<u16>,
}

impl Grid<'_> {
    fn thread_counts(&self) -> Vec<u32> {
        let mut counts = self.threads.to_vec();
        if counts.is_empty() && self.varied.is_empty() {
            let cores = cores() as u32;
            counts.extend((0..=cores.ilog2()).map(|power| 1 << power).chain([cores]));
        }
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    fn check_keys(&self) -> Result<()> {
        let mut keys = vec![];
        for Assignment { key, .. } in self.varied.iter().filter_map(|values| values.first()) {
            if key == "solver.threads" {
                return Err(Error::input("--vary cannot take solver.threads")
                    .remedy("list the counts in --threads"));
            } else if self.seeds.is_some() && SEED_KEYS.contains(&key.as_str()) {
                return Err(Error::input(format!("--seeds and --vary both set {key}"))
                    .remedy("leave out one of them"));
            } else if keys.contains(&key) {
                return Err(Error::input(format!("--vary names {key} twice"))
                    .remedy("list all its values in one --vary"));
            }
            keys.push(key);
        }
        Ok(())
    }
}

/// Every combination of the varied keys, thread counts and seeds.
pub(crate) struct Sweep {
    pub(crate) batches: Vec<Batch>,
}

/// The settings that share one load of the data.
pub(crate) struct Batch {
    key: String,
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
    /// `plans` reads the variants of the config, as [`Plan::variants`] does.
    pub(crate) fn new(
        document: &Document,
        grid: Grid<'_>,
        plans: impl Fn(&[Document]) -> Result<Vec<Plan>>,
    ) -> Result<Self> {
        grid.check_keys()?;
        let threads = grid.thread_counts().into_iter();
        let threads: Vec<_> = threads.map(|it| Assignment::new("solver.threads", it)).collect();
        let axes = || grid.varied.iter().chain([&threads]).filter(|axis| !axis.is_empty());
        let seeds = usize::from(grid.seeds.unwrap_or(1));
        if axes().fold(seeds, |all, axis| all.saturating_mul(axis.len())) > MAX_SETTINGS {
            let cause = format!("the sweep has over {MAX_SETTINGS} settings");
            return Err(Error::input(cause).remedy("vary fewer keys or values"));
        }
        let rows = axes().fold(vec![vec![]], |rows: Vec<Vec<&Assignment>>, axis| {
            rows.iter().flat_map(|row| axis.iter().map(|it| [row, &[it][..]].concat())).collect()
        });
        let documents = rows.iter().map(|row| document.with(row.iter().copied()));
        let documents = documents.collect::<Result<Vec<_>>>()?;

        let (unseeded, mut sweep) = (plans(&documents)?, Self { batches: vec![] });
        let Some(seeds) = grid.seeds else {
            sweep.add(grid, &rows, unseeded);
            return Ok(sweep);
        };
        for seed in 1..=u32::from(seeds) {
            let seeded = documents.iter().zip(&unseeded).map(|(document, plan)| {
                let read = plan.usage.values().map(|(key, _)| key);
                let keys = read.filter(|key| SEED_KEYS.contains(key));
                document.with(&Vec::from_iter(keys.map(|key| Assignment::new(key, seed))))
            });
            sweep.add(grid, &rows, plans(&seeded.collect::<Result<Vec<_>>>()?)?);
        }
        Ok(sweep)
    }

    /// Adds a batch for each data set among the plans.
    fn add(&mut self, grid: Grid<'_>, rows: &[Vec<&Assignment>], plans: Vec<Plan>) {
        let first = self.batches.len();
        for (row, plan) in rows.iter().zip(plans) {
            let varied = row.iter().take(grid.varied.len()).map(|it| (it.key.clone(), it.json()));
            let (key, setting) = (plan.data_key(), Variant { varied: varied.collect(), plan });
            let mut batches = self.batches[first..].iter_mut();
            match batches.find(|batch| batch.key == key) {
                Some(batch) => batch.settings.push(setting),
                None => self.batches.push(Batch { key, settings: vec![setting] }),
            }
        }
    }

    pub(crate) fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.batches.iter().flat_map(|batch| &batch.settings).map(|setting| &setting.plan)
    }
}

/// A batch's data, and the seconds that it took to load.
pub(crate) struct Loaded {
    key: String,
    data: LoadedData,
    seconds: f64,
}

impl Batch {
    /// Keeps the `last` batch's data if it is the same, since standard input can be read only once.
    pub(crate) fn load(&self, last: Option<Loaded>) -> Result<Loaded> {
        if let Some(same) = last.filter(|last| last.key == self.key) {
            return Ok(same);
        }
        let started = Instant::now();
        let data = self.settings[0].plan.load()?;
        Ok(Loaded { key: self.key.clone(), data, seconds: started.elapsed().as_secs_f64() })
    }

    /// Warms up, and then times every setting. `on_solve` is called before each timed solve.
    pub(crate) fn measure(
        &self,
        loaded: &Loaded,
        repeats: Option<usize>,
        on_solve: &mut dyn FnMut(&Setting, usize),
        observer: &mut dyn Observer,
        rows: &mut Vec<Row>,
    ) -> Result<()> {
        let jobs = self.settings.iter().map(|setting| setting.plan.job(&loaded.data));
        let jobs: Vec<Box<dyn Job>> = jobs.collect::<Result<_>>()?;
        let setting = |(it, job): (&Variant, &dyn Job)| Setting {
            threads: it.plan.threads(job),
            varied: it.varied.clone(),
        };
        let settings: Vec<_> =
            self.settings.iter().zip(jobs.iter().map(Box::as_ref)).map(setting).collect();
        if let Some(widest) = (0..jobs.len()).rev().max_by_key(|&k| settings[k].threads) {
            self.settings[widest].plan.warm_up(jobs[widest].as_ref(), MAX_WARM_UP)?;
        }
        let repeats =
            repeats.or(self.settings.iter().any(Variant::uses_mpi).then_some(FEWEST_ROUNDS));
        sweep::measure(&settings, repeats, rows, |k, round| {
            on_solve(&settings[k], round);
            let solved = self.settings[k].plan.solve(jobs[k].as_ref(), observer)?;
            solved.observer_error.map_or(Ok(()), Err)?;
            let (report, seconds) = (solved.answer.report(), solved.seconds);
            let run =
                RunInfo { threads: None, load_seconds: loaded.seconds, solve_seconds: seconds };
            let fields = fields(records::result(&report, &run));
            let Report { status, algorithm, work, .. } = report;
            Ok(Trial { seconds, status, algorithm, work, fields })
        })
    }
}
