//! Linear models as a kind of problem that is solved in shared memory.

use super::advice;
use super::data::Data;
use super::outcome::Outcome;
use super::settings::{LinearSettings, Source};
use super::solution::open_journal;
use super::validated::ValidatedModel;
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::{Answer, Fields, Job, Kind};
use crate::runtime::Control;
use crate::sync::ThreadPool;

impl Kind for LinearSettings {
    type Data = Data;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        Self::read(config, common)
    }

    fn load(&self) -> Result<Data> {
        Data::load(&self.description.source)
    }

    fn data_variant(&self) -> String {
        match &self.description.source {
            Source::File(options) => format!("{:?} {}", options.folds, options.all_levels),
            Source::Generator { .. } => String::new(),
        }
    }

    fn job<'a>(&'a self, data: &'a Data) -> Result<Box<dyn Job + 'a>> {
        let is_literal = self.description.is_literal(&data.schema);
        let folds = self.cross_validation.as_ref().filter(|it| !(it.is_implied && is_literal));
        let solver = self.solver.clone();
        let mut validated = ValidatedModel::new(&self.description, data, solver, folds.is_some())?;
        if let Some(folds) = folds {
            validated.folds = Some(folds.split(&mut validated.task, data.folds.as_ref())?);
        }
        advice::on_data(&validated)?;
        if let Some(path) = validated.journal_file() {
            validated.task.journal = Some(open_journal(path).into());
        }
        Ok(Box::new(LinearJob { algorithm: self.algorithm, validated }))
    }
}

struct LinearJob<'a> {
    algorithm: &'static str,
    validated: ValidatedModel<'a>,
}

impl Job for LinearJob<'_> {
    fn shape(&self) -> Fields {
        self.validated.data.shape()
    }

    fn arrange_seconds(&self) -> f64 {
        self.validated.data.arrange_seconds
    }

    fn optimum(&self) -> Option<f64> {
        let ValidatedModel { task, is_path, .. } = &self.validated;
        self.validated.optimum(task.lambdas[0]).filter(|_| !task.is_relative && !is_path)
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let (path, scores) = self.validated.task.run(pool, control)?;
        let algorithm = path.chosen.unwrap_or(self.algorithm);
        Ok(Box::new(Outcome::new(&self.validated, algorithm, path, scores)))
    }

    fn checkpoint(&self, point: &[f64]) -> Result<()> {
        let x = self.validated.task.in_data_units(point);
        x.map_or(Ok(()), |x| self.validated.write_solution(&x))
    }

    fn export(&self, folder: &std::path::Path) -> Result<()> {
        self.validated.export(folder)
    }
}
