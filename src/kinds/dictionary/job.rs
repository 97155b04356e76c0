//! Dictionary learning, from settings to a result.

use std::path::Path;

use serde_json::json;

use super::files::SampleData;
use super::model;
use super::settings::DictionarySettings;
use crate::applications::dictionary::Dictionary;
use crate::block::{BlockMethod, BlockProblem};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::block::method::method;
use crate::kinds::block::{require_room, solve};
use crate::kinds::{Answer, Fields, Job, Kind, Report, answer, fields};
use crate::runtime::Control;
use crate::sync::ThreadPool;

pub(crate) struct DictionaryKind {
    problem: DictionarySettings,
    method: BlockMethod,
    seed: u64,
}

impl Kind for DictionaryKind {
    type Data = SampleData;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        let problem = DictionarySettings::read(config)?;
        Ok(Self { problem, method: method(config, common)?, seed: common.seed })
    }

    fn load(&self) -> Result<SampleData> {
        self.problem.load()
    }

    fn job<'a>(&'a self, data: &'a SampleData) -> Result<Box<dyn Job + 'a>> {
        let problem = Dictionary::new(&data.samples, self.problem.atoms, self.problem.lambda)?;
        let (samples, atoms) = (problem.samples, problem.atoms);
        let size = (samples.count() + samples.features + atoms) as u128 * atoms as u128;
        require_room(size, &format!("codes for {atoms} atoms"))?;
        let given_start = self.problem.start.as_ref().map(|path| data.read_point(path, &problem));
        let given_start = given_start.transpose()?;
        Ok(Box::new(DictionaryJob { settings: self, data, problem, given_start }))
    }
}

struct DictionaryJob<'a> {
    settings: &'a DictionaryKind,
    data: &'a SampleData,
    problem: Dictionary<'a>,
    given_start: Option<Vec<f64>>,
}

impl DictionaryJob<'_> {
    fn describe(&self, x: &[f64], report: Report) -> Report {
        let nonzeros = self.problem.split(x).0.iter().filter(|&&code| code != 0.0).count();
        let mut report =
            Report { lambda: Some(self.problem.lambda), nonzeros: Some(nonzeros), ..report }
                .with("atoms", self.problem.atoms);
        report.extra.extend(fields(json!(self.problem.errors(x))));
        match self.problem.similarities(x) {
            Some(cosines) => report.with("similarities", cosines),
            None => report,
        }
    }

    fn save(&self, x: &[f64], report: &Report) -> Result<()> {
        self.checkpoint(x)?;
        let write = |path| model::write(path, &self.problem, &self.data.layout, x, report.status);
        self.settings.problem.model.as_deref().map_or(Ok(()), write)
    }
}

impl Job for DictionaryJob<'_> {
    fn shape(&self) -> Fields {
        let samples = self.problem.samples;
        fields(json!({"rows": samples.count(), "columns": samples.features}))
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let DictionaryKind { method, seed, .. } = self.settings;
        let start = self.given_start.clone().unwrap_or_else(|| self.problem.start(*seed));
        let solved = solve(method, &self.problem, start, pool, control)?;
        Ok(answer(solved, |x, report| self.describe(x, report), |x, report| self.save(x, report)))
    }

    fn checkpoint(&self, x: &[f64]) -> Result<()> {
        let write = |path| self.data.write_point(path, &self.problem, x);
        self.settings.problem.solution.as_deref().map_or(Ok(()), write)
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.data.write_instance(folder)
    }
}
