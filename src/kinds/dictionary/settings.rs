//! The keys of `dictionary-learning`.

use std::path::PathBuf;

use super::files::SampleData;
use crate::applications::dictionary::PlantedDictionary;
use crate::config::Config;
use crate::config::data::{columns, read_options};
use crate::config::form::{COUNT, NON_NEGATIVE, POSITIVE, Whole};
use crate::error::Result;
use crate::io::DataOptions;
use crate::kinds::block::source::{DataSource, source};

const ATOMS: Whole = Whole(1, 1 << 16);
const FEATURES: Whole = Whole(1, u32::MAX as usize);

#[derive(Debug, Clone)]
pub(crate) struct DictionarySettings {
    /// The samples' file, and that of the true atoms.
    source: DataSource<(DataOptions, Option<PathBuf>), (PlantedDictionary, u64)>,
    pub(crate) atoms: Option<usize>,
    pub(crate) lambda: Option<f64>,
    pub(crate) start: Option<PathBuf>,
    pub(crate) solution: Option<PathBuf>,
    pub(crate) model: Option<PathBuf>,
}

impl DictionarySettings {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (&config.section("data"), config.section("problem"));
        let (source, planted) = match source(data, "planted-dictionary")? {
            DataSource::Files(path) => {
                let (read, ignore) = (read_options(data)?, columns(data, "ignore")?);
                let options = DataOptions { path, read, ignore, ..DataOptions::default() };
                (DataSource::Files((options, data.input("truth_path")?)), None)
            }
            DataSource::Generator(seed) => {
                let atoms = data.or("atoms", ATOMS, 64)?;
                let recipe = PlantedDictionary {
                    shape: [data.or("rows", COUNT, 4000)?, data.or("columns", FEATURES, 36)?],
                    atoms,
                    nonzeros: data.or("nonzeros", Whole(1, atoms), atoms.min(3) as i64)?,
                    noise: data.or("noise", NON_NEGATIVE, 0.02)?,
                };
                (DataSource::Generator((recipe, seed)), Some(atoms))
            }
        };
        Ok(Self {
            source,
            atoms: problem.optional("atoms", ATOMS)?.or(planted),
            lambda: problem.optional("lambda", POSITIVE)?,
            start: config.start()?,
            solution: config.solution(&["npz"])?,
            model: config.section("output").output("model", &["json"])?,
        })
    }

    pub(crate) fn load(&self) -> Result<SampleData> {
        let (options, truth) = match &self.source {
            DataSource::Files(files) => files,
            &DataSource::Generator((recipe, seed)) => {
                return Ok(SampleData {
                    samples: recipe.generate(seed)?,
                    layout: Default::default(),
                });
            }
        };
        let (mut samples, _) = SampleData::read(options, None)?;
        truth.iter().try_for_each(|path| samples.read_true_atoms(path))?;
        Ok(samples)
    }
}
