//! Linear models as a kind of problem that is solved in shared memory.

use super::cross_validation::Validator;
use super::data::Data;
use super::folds;
use super::outcome::Outcome;
use super::path::Path;
use super::posed::Posed;
use super::solver::Solver;
use crate::block::working_set::{self, WorkingSetSolver};
use crate::config::linear::{Settings, Source};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::problem::linear::LinearProblem;
use crate::run::{Answer, Fields, Job, Kind};
use crate::runtime::Control;
use crate::shared::Crew;

impl Kind for Settings {
    type Data = Data;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        Self::read(config, common)
    }

    fn load(&self) -> Result<Data> {
        Data::load(&self.description.source)
    }

    fn data_variant(&self) -> String {
        match &self.description.source {
            Source::File(options) => format!("{:?}", options.folds),
            Source::Generator { .. } => String::new(),
        }
    }

    fn job<'a>(&'a self, data: &'a Data) -> Result<Box<dyn Job + 'a>> {
        let posed = Posed::new(&self.description, data, self.cross_validation.is_some())?;
        let folds = match &self.cross_validation {
            Some(choices) => folds::split(&posed, choices, self.common.seed)?,
            None => vec![],
        };
        Ok(Box::new(LinearJob { settings: self, posed, folds }))
    }
}

struct LinearJob<'a> {
    settings: &'a Settings,
    posed: Posed<'a>,
    folds: Vec<Vec<usize>>,
}

impl LinearJob<'_> {
    /// The solver at its start, the lambdas, and `lambda_max` if they depend on it.
    fn prepare<'p>(
        &'p self,
        problem: &'p LinearProblem,
        crew: &Crew,
        control: &Control,
    ) -> (Solver<'p>, Path, Option<f64>) {
        let (lambdas, method) = (&self.posed.lambdas, &self.settings.method);
        let mut cold = (!self.posed.has_start()).then(|| Solver::new(method, problem, None));
        let lambda_max =
            (lambdas.relative || self.settings.continuation).then(|| match &mut cold {
                Some(Solver::WorkingSet(solver)) => solver.lambda_max(crew, control),
                _ => {
                    let settings =
                        working_set::Settings { seed: 0, gram_bytes: *method.clone().gram_bytes() };
                    WorkingSetSolver::new(problem, settings, None).lambda_max(crew, control)
                }
            });
        let unit = lambda_max.filter(|_| lambdas.relative).unwrap_or(1.0);
        let lambdas: Vec<f64> = lambdas.values.iter().map(|value| value * unit).collect();
        let continuation_from = lambda_max.filter(|_| self.settings.continuation && cold.is_some());
        let solver = cold.unwrap_or_else(|| {
            let first = lambdas.iter().copied().fold(0.0, f64::max);
            Solver::new(method, problem, self.posed.start(problem, first, crew))
        });
        (solver, Path { lambdas, continuation_from }, lambda_max)
    }
}

impl Job for LinearJob<'_> {
    fn shape(&self) -> Fields {
        self.posed.data.shape()
    }

    fn arrange_seconds(&self) -> f64 {
        self.posed.data.arrange_seconds
    }

    fn optimum(&self) -> Option<f64> {
        let lambdas = &self.posed.lambdas;
        self.posed.optimum(lambdas.values[0]).filter(|_| !lambdas.relative && !lambdas.is_path)
    }

    fn solve(&self, crew: &Crew, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let Self { settings, posed, folds } = self;
        let problem = &posed.problem(crew)?;
        let (solver, mut path, lambda_max) = self.prepare(problem, crew, control);
        let (steps, extra) = path.walk(solver, crew, control);
        // The folds always start cold.
        path.continuation_from = lambda_max.filter(|_| settings.continuation);
        let validation = settings.cross_validation.as_ref().map(|choices| {
            Validator { settings, choices, posed, problem, path: &path }.run(folds, crew, control)
        });
        let (algorithm, validation) = (settings.algorithm, validation.transpose()?);
        Ok(Box::new(Outcome { posed, algorithm, steps, lambda_max, validation, extra }))
    }

    fn checkpoint(&self, point: &[f64]) -> Result<()> {
        self.posed.write_solution(point)
    }

    fn export(&self, folder: &std::path::Path) -> Result<()> {
        self.posed.export(folder)
    }
}
