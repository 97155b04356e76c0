//! The keys of `mri`.

use std::path::PathBuf;

use super::axes::{AXIS_NAMES, FileAxes};
use super::files::{ArrayFile, ScanData, ScanFiles};
use crate::applications::mri::{Lambda, Phantom, Sampling};
use crate::config::form::{Choice, NON_NEGATIVE, POSITIVE, POSITIVE_FRACTION, Switch, Text, Whole};
use crate::config::{Config, Section};
use crate::error::Result;
use crate::kinds::block::source::{DataSource, source};

#[derive(Debug, Clone)]
pub(crate) struct MriSettings {
    source: DataSource<ScanFiles, (Phantom, u64)>,
    pub(crate) lambda: Lambda,
    pub(crate) start: Option<PathBuf>,
    pub(crate) solution: Option<PathBuf>,
    pub(crate) zero_filled: Option<PathBuf>,
}

impl MriSettings {
    pub(crate) fn read(config: &Config) -> Result<Self> {
        let (data, problem) = (&config.section("data"), config.section("problem"));
        let source = match source(data, "phantom")? {
            DataSource::Files(path) => DataSource::Files(ScanFiles {
                kspace: ArrayFile { path, variable: data.optional("variable", Text)? },
                mask: array_file(data, "mask_path", "mask_variable")?,
                truth: array_file(data, "truth_path", "truth_variable")?,
                frame_axis: data.optional("frame_axis", Choice(&AXIS_NAMES))?,
                centred: data.optional("centered", Switch)?,
                image_centred: data
                    .optional("origin", Choice(&[("center", true), ("corner", false)]))?,
            }),
            DataSource::Generator(seed) => {
                let side = |key, default: i64| data.or(key, Whole(1, 1 << 16), default);
                let phantom = Phantom {
                    shape: [side("frames", 25)?, side("height", 256)?, side("width", 256)?],
                    sampling: data.variant("sampling", Sampling::Lines)?,
                    sampled: data.or("sampled", POSITIVE_FRACTION, 0.33)?,
                    noise: data.or("noise", NON_NEGATIVE, 0.005)?,
                };
                DataSource::Generator((phantom, seed))
            }
        };
        let lambda = match problem.one_of(&["lambda", "lambda_ratio"])? {
            Some("lambda") => Lambda::Value(problem.required("lambda", POSITIVE)?),
            _ => Lambda::Ratio(problem.or("lambda_ratio", POSITIVE, 0.003)?),
        };
        let settings = Self {
            source,
            lambda,
            start: config.start()?,
            solution: config.solution(&["npy", "cfl"])?,
            zero_filled: config.section("output").output("zero_filled", &["npy", "cfl"])?,
        };
        settings.protect_bart_inputs(config)?;
        Ok(settings)
    }

    /// A BART input may be named by its `.hdr` or with no extension, which the general check for
    /// overwritten inputs would not match with a `.cfl`.
    fn protect_bart_inputs(&self, config: &Config) -> Result<()> {
        let DataSource::Files(files) = &self.source else { return Ok(()) };
        let inputs = [&files.kspace].into_iter().chain(&files.mask).chain(&files.truth);
        let data_files = inputs.map(|ArrayFile { path, .. }| match path.extension() {
            Some(extension) if extension == "hdr" => path.with_extension("cfl"),
            _ => path.with_added_extension("cfl"),
        });
        let data_files: Vec<_> = data_files.filter_map(|path| path.canonicalize().ok()).collect();
        for (key, path) in [("solution", &self.solution), ("zero_filled", &self.zero_filled)] {
            if path.iter().flat_map(|path| path.canonicalize()).any(|it| data_files.contains(&it)) {
                let error = config.section("output").error(key, "would overwrite an input");
                return Err(error.remedy("choose another name"));
            }
        }
        Ok(())
    }

    pub(crate) fn load(&self) -> Result<ScanData> {
        match &self.source {
            DataSource::Files(files) => files.read(),
            DataSource::Generator((phantom, seed)) => {
                let axes = FileAxes { shape: phantom.shape.to_vec(), frame_axis: 0 };
                Ok(ScanData { scan: phantom.generate(*seed)?, axes })
            }
        }
    }
}

fn array_file(data: &Section<'_>, path_key: &str, variable_key: &str) -> Result<Option<ArrayFile>> {
    let file = |path| Ok(ArrayFile { path, variable: data.optional(variable_key, Text)? });
    data.input(path_key)?.map(file).transpose()
}
