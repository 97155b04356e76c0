//! One line of a sweep's table, from the repeats of one setting.

use serde_json::{Map, Value, json};

use super::statistics::Speedup;
use super::trial::{Setting, Trial};
use crate::linalg::median;
use crate::runtime::{Delays, Status, Work};
use crate::sync::cores;

/// The `sweep-row` record, whose fields the manual's page on records describes. Numbers of a solve
/// are medians over the repeats.
#[derive(Debug, Clone, serde::Serialize)]
#[serde(tag = "event", rename = "sweep-row")]
#[non_exhaustive]
#[allow(missing_docs, reason = "docs/records.md has them")]
pub struct Row {
    pub threads: usize,
    pub settings: Map<String, Value>,
    pub algorithm: String,
    pub status: Status,
    pub seconds: Vec<f64>,
    pub median_seconds: f64,
    pub min_seconds: f64,
    pub max_seconds: f64,
    pub speedup: Option<f64>,
    pub efficiency: Option<f64>,
    pub baseline_threads: usize,
    pub objective: Option<f64>,
    pub epochs: f64,
    pub updates: u64,
    pub delay: Delays,
    pub cores: usize,
    pub oversubscribed: bool,
    pub simulated: bool,
    pub simulated_workers: Option<u64>,
    pub simulated_time: Option<f64>,
    pub simulated_speedup: Option<f64>,
    pub workers: usize,
    pub setup_seconds: Option<f64>,
    pub speedup_interval: Option<[f64; 2]>,
    pub within_noise: Option<bool>,
    pub speedup_without_setup: Option<f64>,
    pub speedup_without_setup_interval: Option<[f64; 2]>,
    pub within_noise_without_setup: Option<bool>,
    pub test_rmse: Option<f64>,
    pub seeds: Option<usize>,
    /// The least and the most of each number over the seeds.
    #[serde(skip_serializing_if = "Map::is_empty")]
    pub ranges: Map<String, Value>,
    /// Every other number of the results, such as `gap`, `work` and `messages`.
    #[serde(flatten)]
    pub numbers: Map<String, Value>,
    /// Every repeat's time less its set-up. Empty if one does not report that.
    #[serde(skip)]
    seconds_without_setup: Vec<f64>,
}

impl Row {
    /// `None` if there is no trial.
    pub(super) fn new(Setting { threads, varied }: &Setting, trials: &[Trial]) -> Option<Self> {
        let shown = trials.iter().find(|it| !it.status.is_accurate()).or(trials.first())?;
        let mut delay = Delays::default();
        trials.iter().for_each(|trial| delay.merge(&trial.work.delays));
        let all = |field: &'static str| trials.iter().filter_map(move |it| it.number(field));
        let seconds = || trials.iter().map(|trial| trial.seconds);
        let without_setup = trials.iter().map(|it| Some(it.seconds - it.number("setup_seconds")?));
        let mut row = Self {
            threads: *threads,
            settings: varied.clone(),
            algorithm: shown.algorithm.clone(),
            status: shown.status,
            seconds: seconds().collect(),
            median_seconds: median(seconds())?,
            min_seconds: seconds().reduce(f64::min)?,
            max_seconds: seconds().reduce(f64::max)?,
            speedup: None,
            efficiency: None,
            baseline_threads: *threads,
            objective: median(all("objective")),
            epochs: median(trials.iter().map(|it| it.work.epochs))?,
            updates: median(trials.iter().map(|it| it.work.updates as f64))? as u64,
            delay,
            cores: cores(),
            oversubscribed: *threads > cores(),
            simulated: shown.is_simulated(),
            simulated_workers: shown.number("simulated_workers").map(|it| it as u64),
            simulated_time: median(all("simulated_time")),
            simulated_speedup: None,
            workers: all("workers").reduce(f64::max).map_or(*threads, |it| it as usize),
            setup_seconds: median(all("setup_seconds")),
            speedup_interval: None,
            within_noise: None,
            speedup_without_setup: None,
            speedup_without_setup_interval: None,
            within_noise_without_setup: None,
            test_rmse: median(all("test_rmse")),
            seeds: None,
            ranges: Map::new(),
            numbers: Map::new(),
            seconds_without_setup: without_setup.collect::<Option<_>>().unwrap_or_default(),
        };
        let own = json!(row);
        for (field, value) in shown.fields.iter().filter(|(field, _)| own.get(field).is_none()) {
            let middle = median(trials.iter().filter_map(|it| it.number(field)));
            if middle.is_some() || value.is_null() {
                // A count stays a whole number.
                let whole = middle.filter(|it| value.is_u64() && it.fract() == 0.0);
                let value = whole.map_or(middle.into(), |it| (it as u64).into());
                row.numbers.insert(field.clone(), value);
            }
        }
        Some(row)
    }

    /// The varied keys, and every field as single values, as the columns of a CSV file name them.
    pub fn columns(&self) -> Map<String, Value> {
        let mut all = self.settings.clone();
        let record = json!(self);
        let fields = record.as_object().into_iter().flatten();
        let is_single = |it: &Value| !it.is_object() && !it.is_array();
        let is_column = |name: &str| name != "event" && !name.ends_with("_interval");
        let fields = fields.filter(|(name, value)| is_column(name) && is_single(value));
        all.extend(fields.map(|(name, value)| (name.clone(), value.clone())));
        for speedup in ["speedup", "speedup_without_setup"] {
            let interval = &record[format!("{speedup}_interval")];
            all.insert(format!("{speedup}_low"), interval[0].clone());
            all.insert(format!("{speedup}_high"), interval[1].clone());
        }
        all.insert("mean_delay".into(), self.delay.mean().into());
        all.insert("max_delay".into(), self.delay.max().into());
        all.insert("exact_delays".into(), self.delay.are_exact().into());
        all.extend((1..).zip(&self.seconds).map(|(k, &it)| (format!("seconds_{k}"), it.into())));
        all
    }

    /// The row as if it were one solve.
    fn typical(&self) -> Trial {
        let mut fields = self.numbers.clone();
        let mut all = self.columns();
        let own = ["objective", "simulated", "simulated_workers", "simulated_time", "workers"];
        let own = own.into_iter().chain(["setup_seconds", "test_rmse"]);
        fields.extend(own.filter_map(|field| all.remove_entry(field)));
        Trial {
            seconds: self.median_seconds,
            status: self.status,
            algorithm: self.algorithm.clone(),
            work: Work { epochs: self.epochs, updates: self.updates, delays: self.delay.clone() },
            fields,
        }
    }

    /// Whether the row reached the tolerance on real threads, so that its time can be compared.
    fn is_comparable(&self) -> bool {
        self.status.is_accurate() && !self.simulated
    }
}

/// One row for each setting, from rows that repeat the settings with other seeds. Each of those
/// counts as one solve, so every number is the median over the seeds.
pub fn over_seeds(rows: &[Row]) -> Vec<Row> {
    let mut groups: Vec<Vec<&Row>> = vec![];
    for row in rows {
        let is_alike = |other: &Row| other.settings == row.settings && other.threads == row.threads;
        match groups.iter_mut().find(|group| is_alike(group[0])) {
            Some(group) => group.push(row),
            None => groups.push(vec![row]),
        }
    }
    let pool = |group: &Vec<&Row>| {
        let setting = Setting { threads: group[0].threads, varied: group[0].settings.clone() };
        let mut row = Row::new(&setting, &Vec::from_iter(group.iter().map(|it| it.typical())))?;
        let seeds: Vec<_> = group.iter().map(|it| it.columns()).collect();
        let is_measured = |name: &&String| !name.starts_with("seconds_") && !name.contains('.');
        for name in seeds[0].keys().filter(is_measured) {
            let values = || seeds.iter().filter_map(|it| it.get(name)?.as_f64());
            if let Some(ends) = values().reduce(f64::min).zip(values().reduce(f64::max)) {
                row.ranges.insert(name.clone(), json!(ends));
            }
        }
        Some(Row { seeds: Some(group.len()), ..row })
    };
    let mut pooled: Vec<Row> = groups.iter().filter_map(pool).collect();
    compare(&mut pooled);
    pooled
}

/// Computes each row's speedup over the row with the same settings and the fewest threads.
pub(super) fn compare(rows: &mut [Row]) {
    for k in 0..rows.len() {
        let peers = rows.iter().filter(|row| row.settings == rows[k].settings);
        let baseline = peers.min_by_key(|row| row.threads).unwrap_or(&rows[k]);
        let comparable = baseline.is_comparable() && rows[k].is_comparable();
        let [whole, without_setup] = [
            Speedup::of(&rows[k].seconds, &baseline.seconds),
            Speedup::of(&rows[k].seconds_without_setup, &baseline.seconds_without_setup),
        ]
        .map(|speedup| speedup.filter(|_| comparable));
        let baseline_threads = baseline.threads;
        let simulated_speedup = simulated_speedup(&rows[k], rows);
        let row = &mut rows[k];
        row.simulated_speedup = simulated_speedup;
        row.baseline_threads = baseline_threads;
        let is_baseline = row.threads == baseline_threads;
        let fields = |speedup: Option<Speedup>| {
            let against_another = speedup.filter(|_| !is_baseline);
            (
                speedup.map(|it| it.ratio),
                against_another.and_then(|it| it.interval),
                against_another.map(Speedup::is_within_noise),
            )
        };
        (row.speedup, row.speedup_interval, row.within_noise) = fields(whole);
        (
            row.speedup_without_setup,
            row.speedup_without_setup_interval,
            row.within_noise_without_setup,
        ) = fields(without_setup);
        row.efficiency = row.speedup.map(|it| it * baseline_threads as f64 / row.threads as f64);
    }
}

fn simulated_speedup(row: &Row, rows: &[Row]) -> Option<f64> {
    let alike = |other: &&Row| {
        let mut settings = other.settings.iter().zip(row.settings.values());
        settings.all(|((key, theirs), ours)| theirs == ours || key == "solver.simulated_workers")
    };
    let peers = rows.iter().filter(|other| other.simulated_workers.is_some()).filter(alike);
    let baseline = peers.min_by_key(|other| other.simulated_workers)?;
    let speedup = baseline.simulated_time? / row.simulated_time?;
    (baseline.status.is_accurate() && row.status.is_accurate()).then_some(speedup)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Work;

    fn row(setting: &str, threads: usize, repeats: &[(f64, Status)]) -> Row {
        let trial = |&(seconds, status)| {
            let fields = Map::from_iter([("setup_seconds".into(), (8.0 / threads as f64).into())]);
            Trial { seconds, status, algorithm: String::new(), work: Work::default(), fields }
        };
        let varied = Map::from_iter([("key".into(), setting.into())]);
        Row::new(&Setting { threads, varied }, &Vec::from_iter(repeats.iter().map(trial))).unwrap()
    }

    #[test]
    fn only_rows_that_got_there_every_time_are_compared_with_their_own_baseline() {
        let (done, short) = (Status::Converged, Status::TimeLimit);
        let mut rows = [
            row("a", 8, &[(2.0, done), (1.0, done), (9.0, done)]),
            row("a", 2, &[(5.0, done), (7.0, done)]),
            row("a", 4, &[(1.0, done), (1.0, short), (1.0, done)]),
            row("b", 1, &[(4.0, short)]),
            row("b", 2, &[(1.0, done)]),
        ];
        compare(&mut rows);
        let speedups = rows.each_ref().map(|row| row.speedup);
        assert_eq!(speedups, [Some(3.0), Some(1.0), None, None, None]);
        assert_eq!((rows[0].efficiency, rows[0].baseline_threads), (Some(0.75), 2));
        assert_eq!(rows[2].status, short);
    }

    #[test]
    fn a_set_up_that_scales_is_told_from_updates_that_do_not() {
        let row =
            |threads| row("a", threads, &[(8.0 / threads as f64 + 2.0, Status::Converged); 3]);
        let mut rows = [row(1), row(4)];
        compare(&mut rows);
        assert_eq!((rows[1].speedup, rows[1].within_noise), (Some(2.5), Some(false)));
        assert_eq!(
            (rows[1].speedup_without_setup, rows[1].within_noise_without_setup),
            (Some(1.0), Some(true))
        );
        assert_eq!((rows[0].speedup_interval, rows[0].within_noise), (None, None));
    }
}
