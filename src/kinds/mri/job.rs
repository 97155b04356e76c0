//! Dynamic MRI, from settings to a result.

use std::path::Path;

use serde_json::json;

use super::axes::AXIS_NAMES;
use super::files::{ArrayFile, ScanData};
use super::settings::MriSettings;
use crate::applications::mri::method::MriMethod;
use crate::applications::mri::{Mri, Scan};
use crate::config::{Common, Config};
use crate::error::Result;
use crate::kinds::block::method::{algorithm, named};
use crate::kinds::block::{report, require_room};
use crate::kinds::{Answer, Fields, Job, Kind, Report, answer, fields, schedule_keys};
use crate::runtime::Control;
use crate::schedule::Grock;
use crate::sync::ThreadPool;

pub(crate) struct MriKind {
    problem: MriSettings,
    method: MriMethod,
}

impl Kind for MriKind {
    type Data = ScanData;

    fn read(config: &Config, common: &Common) -> Result<Self> {
        Ok(Self { problem: MriSettings::read(config)?, method: mri_method(config, common)? })
    }

    fn load(&self) -> Result<ScanData> {
        self.problem.load()
    }

    fn job<'a>(&'a self, data: &'a ScanData) -> Result<Box<dyn Job + 'a>> {
        require_room(2 * data.scan.kspace.len() as u128, "the images")?;
        let read = |path| data.read_point(&ArrayFile { path, variable: None });
        let given_start = self.problem.start.clone().map(read).transpose()?;
        Ok(Box::new(MriJob { settings: self, data, scan: &data.scan, given_start }))
    }
}

struct MriJob<'a> {
    settings: &'a MriKind,
    data: &'a ScanData,
    scan: &'a Scan,
    given_start: Option<Vec<f64>>,
}

impl MriJob<'_> {
    fn describe(&self, x: &[f64], report: Report) -> Report {
        let nonzeros = x.as_chunks().0.iter().filter(|&&pair| pair != [0.0, 0.0]).count();
        let (mut report, mri) =
            (Report { nonzeros: Some(nonzeros), ..report }, Mri::new(self.scan, 0.0));
        let image = if self.scan.image_centred { "ifftshift(image)" } else { "image" };
        let (open, close) = if self.scan.centred { ("fftshift(", ")") } else { ("", "") };
        let axis = AXIS_NAMES[self.data.axes.frame_axis].0;
        report
            .summary
            .push(format!("K-space is {open}fft2({image}){close}, and time is its {axis} axis."));
        match mri.nmse(x) {
            Some(nmse) => report
                .with("nmse", nmse)
                .with("zero_filled_nmse", mri.nmse(&mri.zero_filled(&ThreadPool::serial()))),
            None => report,
        }
    }

    fn save(&self, x: &[f64]) -> Result<()> {
        self.checkpoint(x)?;
        let zero_filled = || Mri::new(self.scan, 0.0).zero_filled(&ThreadPool::serial());
        let path = &self.settings.problem.zero_filled;
        path.iter().try_for_each(|path| self.data.write_images(path, &zero_filled()))
    }
}

impl Job for MriJob<'_> {
    fn shape(&self) -> Fields {
        let [frames, height, width] = self.scan.shape;
        fields(json!({
            "frames": frames,
            "height": height,
            "width": width,
            "samples": self.scan.samples(),
            "centered": self.scan.centred,
            "origin": if self.scan.image_centred { "center" } else { "corner" },
            "frame_axis": AXIS_NAMES[self.data.axes.frame_axis].0,
        }))
    }

    fn solve(&self, pool: &ThreadPool, control: &Control) -> Result<Box<dyn Answer + '_>> {
        let mut mri = Mri::new(self.scan, 0.0);
        mri.set_lambda(self.settings.problem.lambda, pool);
        let start = self.given_start.clone().unwrap_or_else(|| mri.zero());
        let (outcome, algorithm) = self.settings.method.solve(&mri, start, pool, control)?;
        let report = Report { lambda: Some(mri.lambda), ..report(&outcome, algorithm) };
        Ok(answer((report, outcome.x), |x, report| self.describe(x, report), |x, _| self.save(x)))
    }

    fn checkpoint(&self, x: &[f64]) -> Result<()> {
        self.settings.problem.solution.iter().try_for_each(|path| self.data.write_images(path, x))
    }

    fn export(&self, folder: &Path) -> Result<()> {
        self.data.write_instance(folder)
    }
}

fn mri_method(config: &Config, common: &Common) -> Result<MriMethod> {
    let solver = &config.section("solver");
    let flexa = MriMethod::flexa_defaults();
    let names =
        ["auto", "alternating", "asyflexa", "flexa", "fista", "sparsa", "grock", "kt-focuss"];
    let name = algorithm(config, &names)?;
    if matches!(name, "sparsa" | "grock") {
        // All columns have the same norm, so these two run as published in any case.
        schedule_keys::as_published(solver)?;
    }
    Ok(match name {
        "auto" => MriMethod::Auto,
        "flexa" => MriMethod::Flexa(schedule_keys::gradient_flexa(solver, flexa)?),
        "fista" => MriMethod::Fista(schedule_keys::fista(solver)?),
        "sparsa" => MriMethod::Sparsa,
        "grock" => MriMethod::Grock(schedule_keys::grock(solver, Grock::default())?),
        "kt-focuss" => MriMethod::Focuss,
        name => MriMethod::ByColumns(named(name, config, common)?),
    })
}
