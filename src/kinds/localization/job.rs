//! Localization in shared memory, from settings to a result.

use std::collections::HashSet;
use std::path::Path;

use serde_json::{Value, json};

use super::diagnosis::{check_fit, diagnose, report_unplaced};
use super::files::{read_point, write_instance, write_solution};
use super::settings::LocalizationSettings;
use crate::applications::localization::{Descended, Localization, Loss, Map};
use crate::block::BlockMethod;
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::block::method::method;
use crate::kinds::block::solve;
use crate::kinds::block::source::DataSource;
use crate::kinds::{Answer, Fields, Job, Kind, Report, answer, fields};
use crate::runtime::{Control, Extra, Ranks, SingleRank};
use crate::sync::ThreadPool;

/// A larger network's map is left out of the result record.
const MOST_MAPPED: usize = 2000;

pub(crate) struct LocalizationKind {
    problem: LocalizationSettings,
    method: BlockMethod,
}

impl Kind for LocalizationKind {
    type Data = Localization;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        Ok(Self { problem: LocalizationSettings::read(config)?, method: method(config, common)? })
    }

    fn load(&self) -> Result<Localization> {
        self.problem.load()
    }

    fn data_variant(&self) -> String {
        self.problem.data_variant()
    }

    fn job<'a>(&'a self, network: &'a Localization) -> Result<Box<dyn Job + 'a>> {
        Ok(Box::new((LocalizationInstance::new(&self.problem, network)?, &self.method)))
    }
}

/// All of a job that does not depend on the method.
pub(crate) struct LocalizationInstance<'a> {
    pub(super) settings: &'a LocalizationSettings,
    pub(crate) network: &'a Localization,
    /// NaN where the file has no position.
    given_start: Option<Vec<f64>>,
}

impl<'a> LocalizationInstance<'a> {
    pub(super) fn new(
        settings: &'a LocalizationSettings,
        network: &'a Localization,
    ) -> Result<Self> {
        let given_start =
            settings.start.as_ref().map(|path| read_point(network, path)).transpose()?;
        Ok(Self { settings, network, given_start })
    }

    /// The given positions, and trilaterated ones for the rest, all outside the keep-out discs.
    pub(super) fn start(&self) -> Result<Vec<f64>> {
        let mut start = self.network.start(self.settings.options.seed)?;
        if let Some(given) = &self.given_start {
            start.iter_mut().zip(given).filter(|(_, g)| !g.is_nan()).for_each(|(x, g)| *x = *g);
            let places = start.chunks(self.network.dimension);
            let inside = places.filter(|place| !self.network.is_outside_discs(place)).count();
            if inside > 0 {
                tracing::warn!(
                    "solver.start puts {inside} of the nodes in a keep-out disc; moved out"
                );
            }
            self.network.leave_discs(&mut start)?;
        }
        Ok(start)
    }

    pub(super) fn shape(&self) -> Fields {
        let network = self.network;
        fields(json!({
            "nodes": network.sensors(),
            "anchors": network.nodes() - network.sensors() - network.priors,
            "ranges": network.measured().count(),
            "dimension": network.dimension,
        }))
    }

    /// What a plot needs: positions as lists of points, and discs as centre and radius.
    fn map(&self, x: &[f64]) -> Value {
        let network = self.network;
        let plotted = |place: &[f64]| network.frame.plotted(place);
        let points =
            |values: &[f64]| Value::from_iter(values.chunks(network.dimension).map(plotted));
        let discs = network.keep_out.discs.iter();
        let discs = discs.map(|disc| [plotted(&disc.centre), vec![disc.radius]].concat());
        json!({
            "estimated": points(x),
            "truth": network.truth.as_deref().map(points),
            "anchors": points(&network.anchors[..network.anchors.len() - network.priors * network.dimension]),
            "keep_out": discs.collect::<Vec<_>>(),
        })
    }

    /// A whole localization, in which `run` solves from a start. Collective.
    pub(super) fn estimate(
        &self,
        start: Vec<f64>,
        run: impl Fn(&Localization, Vec<f64>, &Control) -> Result<(Report, Vec<f64>)>,
        ranks: &dyn Ranks,
        control: &Control,
    ) -> Result<(Report, Vec<f64>)> {
        let (options, mut reports) = (&self.settings.options, vec![]);
        let descend = |network: &Localization, start, control: &Control| {
            let (report, x) = run(network, start, control)?;
            let found = Descended { status: report.status, epochs: report.work.epochs, x };
            reports.push(report);
            Ok(found)
        };
        let map = self.network.estimate(options, start, descend, ranks, control)?;
        if let DataSource::Files(files) = &self.settings.source {
            check_fit(&map, files.ranges.scale.is_some())
                .map_err(|it| it.in_file(&files.ranges.path))?;
        }
        let mut report = reports.into_iter().reduce(joined).expect("the method has run");
        report.status = map.status;
        control.use_parameters(&Extra::default().with("restarts", options.restarts));
        if let Some(scale) = map.scale() {
            control.use_parameters(&Extra::default().with("scale", scale));
            let loss = if options.loss == Loss::Auto { Loss::Cauchy } else { options.loss };
            report = report.with("loss", <&str>::from(loss)).with("scale", scale);
        }
        Ok((self.describe(&map, report.with("repairs", map.repairs)), map.x))
    }

    fn describe(&self, map: &Map<'_>, report: Report) -> Report {
        let (unplaced, x) = (report_unplaced(map), &map.x);
        let mut report = diagnose(map, report);
        let (network, block) = (self.network, self.network.sensor_block());
        let depths = x.chunks(network.dimension).map(|place| block.violation(place));
        report = report.with("infeasibility", depths.fold(0.0, f64::max));
        if let Some(nrmse) = network.nrmse(x) {
            report = report.with("nrmse", nrmse);
        }
        if let Some(rmse) = map.position_rmse() {
            report = report.with("position_rmse", rmse);
        }
        if network.nodes() <= MOST_MAPPED {
            report = report.with("positions", self.map(x));
        }
        report.with("unplaced", unplaced)
    }

    /// Writes every position that a run can resume from.
    pub(super) fn checkpoint(&self, x: &[f64]) -> Result<()> {
        self.write(x, &self.network.anchored())
    }

    /// Writes the positions that `report` does not call unplaced.
    pub(super) fn save(&self, x: &[f64], report: &Report) -> Result<()> {
        let unplaced = report.extra.get("unplaced").and_then(Value::as_array).into_iter().flatten();
        let unplaced: HashSet<&str> = unplaced.filter_map(Value::as_str).collect();
        self.write(x, &Vec::from_iter(self.network.ids.iter().map(|id| !unplaced.contains(&**id))))
    }

    fn write(&self, x: &[f64], placed: &[bool]) -> Result<()> {
        self.settings
            .solution
            .iter()
            .try_for_each(|path| write_solution(self.network, path, x, placed))
    }
}

/// The report of the second run, with the effort of both.
fn joined(first: Report, mut second: Report) -> Report {
    second.work.add(&first.work);
    for name in ["messages", "scalars_sent", "back_offs", "simulated_time"] {
        if let Some((before, now)) = first.extra.get(name).zip(second.extra.get_mut(name)) {
            *now = match before.as_u64().zip(now.as_u64()) {
                Some((before, now)) => (before + now).into(),
                None => before.as_f64().zip(now.as_f64()).map(|(a, b)| a + b).into(),
            };
        }
    }
    second
}

impl Job for (LocalizationInstance<'_>, &BlockMethod) {
    fn shape(&self) -> Fields {
        self.0.shape()
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let (instance, method) = self;
        let run = |network: &Localization, start, control: &Control| {
            solve(method, network, start, pool, control)
        };
        let solved = instance.estimate(instance.start()?, run, &SingleRank, control)?;
        Ok(answer(solved, |_, report| report, |x, report| instance.save(x, report)))
    }

    fn checkpoint(&self, x: &[f64]) -> Result<()> {
        self.0.checkpoint(x)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        write_instance(self.0.network, folder)
    }
}
