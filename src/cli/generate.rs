//! `asyopt generate`: a generated instance as files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::ValueHint;

use super::arguments::ConfigArguments;
use super::console;
use super::interrupt::exit_on_interrupt;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::io::describe_content;
use crate::sync::catch_interrupts;

const USAGE: &str = "\
Examples:
  asyopt example lasso-nesterov > nesterov.toml
  asyopt generate --config nesterov.toml --set data.seed=7 --output instance";

/// Write a generated instance, and its known solution, as files
#[derive(clap::Args)]
#[command(after_help = USAGE)]
pub(super) struct GenerateArguments {
    #[command(flatten)]
    config: ConfigArguments,

    /// The folder to write into, which is made if need be
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: PathBuf,

    /// Replace files of the same names in that folder
    #[arg(long)]
    force: bool,
}

pub(super) fn run(arguments: &GenerateArguments) -> Result<()> {
    let plan = Plan::new(&arguments.config.document()?)?;
    if let Some(file) = plan.usage.inputs.iter().find(|file| file.key == "data.path") {
        let cause = format!("the config reads {}, and generates nothing", file.path.display());
        return Err(Error::input(cause).remedy("set data.generator in place of data.path"));
    }
    if arguments.output.as_os_str() == "-" {
        let error =
            Error::input("an instance is several files, so it cannot go to standard output");
        return Err(error.remedy("give --output a folder"));
    }
    catch_interrupts()?;
    let folder = &arguments.output;
    let is_new = !folder.exists();
    let written = write(&plan, folder, arguments.force);
    if written.is_err() && is_new {
        // This leaves a folder that is not empty alone.
        let _ = std::fs::remove_dir(folder);
    }
    written?.iter().try_for_each(|file| console::print(file.display()))
}

/// The files move into `folder` only once all are whole, so two instances are never mixed.
fn write(plan: &Plan, folder: &Path, may_replace: bool) -> Result<Vec<PathBuf>> {
    let staging = std::fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempdir_in(folder))
        .map_err(|error| {
            let cause = format!("cannot write into this folder: {error}");
            Error::input(cause).in_file(folder).remedy("choose another --output")
        })?;
    let export = || plan.job(&plan.load()?)?.export(staging.path());
    exit_on_interrupt(export, || drop(std::fs::remove_dir_all(staging.path())))?;

    let names = std::fs::read_dir(&staging)?.map(|entry| Ok(entry?.file_name()));
    let mut names = names.collect::<Result<Vec<_>>>()?;
    names.sort();
    let files: Vec<_> = names.iter().map(|name| folder.join(name)).collect();
    plan.check_writable(&files.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let is_lost = |(name, file): &(&OsString, &PathBuf)| {
        let is_same = || describe_content(file) == describe_content(&staging.path().join(name));
        file.symlink_metadata().is_ok() && !is_same()
    };
    if let Some((_, file)) = names.iter().zip(&files).filter(|_| !may_replace).find(is_lost) {
        let error = Error::input("the instance would replace this file").in_file(file);
        return Err(error.remedy("choose another --output, or give --force"));
    }
    for (name, file) in names.iter().zip(&files) {
        let moved = std::fs::rename(staging.path().join(name), file);
        moved.map_err(|error| Error::from(error).in_file(file))?;
    }
    Ok(files)
}
