//! What the user wrote: a config file with the command line's changes, and where each key stands.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::{Table, Value};

use super::usage::TABLES;
use super::{Assignment, key, syntax};
use crate::error::{Error, Result};
use crate::io::{Frame, InMemory, read_text};

/// A larger file is taken to be data, given as the config by mistake.
const MAX_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, Default)]
pub(crate) struct Document {
    pub(super) values: Table,
    /// What messages call the file.
    name: Option<String>,
    /// The file, if it is one on disk and not a pipe.
    pub(super) file: Option<PathBuf>,
    lines: HashMap<String, u64>,
    /// The keys set on the command line, in order.
    assigned: Vec<String>,
    /// Shared with every document that is made from this one.
    pub(super) in_memory: InMemory,
}

/// Where a key was written, for errors that only show once the data is loaded.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Place {
    file: Option<String>,
    line: Option<u64>,
}

impl Place {
    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        self.blame(Error::input(cause))
    }

    /// Adds this place to an error that names none.
    pub(crate) fn blame(&self, error: Error) -> Error {
        let error = self.file.iter().fold(error, Error::in_file);
        self.line.into_iter().fold(error, Error::at_line)
    }
}

impl Document {
    /// Reads a config file, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let piped = path == Path::new("-");
        let name = if piped { "standard input".to_owned() } else { path.display().to_string() };
        if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
            let error = Error::input("this is over 16 MiB, too large for a config");
            return Err(error.in_file(path).remedy(syntax::NOT_A_CONFIG));
        }
        let text = read_text(path)?;
        let on_disk = !piped && path.is_file() && !path.starts_with("/dev");
        Ok(Self { file: on_disk.then(|| path.to_owned()), ..Self::parse(&name, &text)? })
    }

    /// A config that messages call `name`, whose paths are relative to the working directory.
    pub(crate) fn parse(name: &str, text: &str) -> Result<Self> {
        let (values, lines) = syntax::parse(text).map_err(|error| error.in_file(name))?;
        Ok(Self { values, lines, name: Some(name.to_owned()), ..Self::default() })
    }

    /// This document as changed by the command line.
    pub(crate) fn with<'a>(
        &self,
        assignments: impl IntoIterator<Item = &'a Assignment>,
    ) -> Result<Self> {
        let mut changed = self.clone();
        for Assignment { key, value } in assignments {
            if value.is_none() && changed.get(key).is_none() {
                continue;
            }
            changed.assigned.push(key.clone());
            let (table, name) = key::split(key);
            let Some(table) = changed.table_mut(table) else {
                let cause = format!("cannot set {key}, because {table} is not a table");
                return Err(changed.place(key).error(cause));
            };
            match value {
                Some(value) => table.insert(name.to_owned(), value.clone()),
                None => table.remove(name),
            };
        }
        Ok(changed)
    }

    /// This document with `frame` as its data.
    pub(crate) fn with_frame(&self, frame: Arc<Frame>) -> Result<Self> {
        let named = self.with([&Assignment::new("data.path", Frame::PATH)])?;
        Ok(Self { in_memory: InMemory::of(frame), ..named })
    }

    /// The table at `key`, made if it is absent.
    fn table_mut(&mut self, key: &str) -> Option<&mut Table> {
        let mut parts = key.split_terminator('.');
        let mut table = &mut self.values;
        while let Some(part) = parts.next() {
            table = match table.entry(part).or_insert_with(|| Table::new().into()) {
                Value::Array(items) => items.get_mut(key::position(parts.next()?)?)?,
                other => other,
            }
            .as_table_mut()?;
        }
        Some(table)
    }

    pub(super) fn get(&self, key: &str) -> Option<&Value> {
        let mut parts = key.split('.');
        let first = self.values.get(parts.next()?)?;
        parts.try_fold(first, |value, part| match value {
            Value::Array(items) => items.get(key::position(part)?),
            _ => value.get(part),
        })
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// The value of `key` as it was written, if it is text.
    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    /// The text of a config file with these keys, and the tables in their usual order.
    pub(crate) fn to_toml(&self) -> String {
        let mut tables: Vec<_> = self.values.clone().into_iter().collect();
        tables.sort_by_key(|(name, _)| TABLES.iter().position(|table| table == name));
        Table::from_iter(tables).to_string()
    }

    pub(super) fn is_changed(&self) -> bool {
        !self.assigned.is_empty()
    }

    /// When the command line last set `key`, a table around it or a key inside it.
    pub(super) fn assigned_at(&self, key: &str) -> Option<usize> {
        self.assigned.iter().rposition(|set| key::is_within(key, set) || key::is_within(set, key))
    }

    /// The line of `key` or, if it is absent, of the table that lacks it.
    pub(super) fn place(&self, mut key: &str) -> Place {
        if self.assigned_at(key).is_some() && !self.get(key).is_some_and(Value::is_table) {
            return Place { file: Some("command line".to_owned()), line: None };
        }
        while !key.is_empty() && !self.lines.contains_key(key) {
            key = key::split(key).0;
        }
        Place { file: self.name.clone(), line: self.lines.get(key).copied() }
    }

    /// Resolves a path written at `key`: against the config's folder, or the working directory
    /// if it came from the command line.
    pub(super) fn resolve(&self, key: &str, path: &str) -> PathBuf {
        if let Some(below_home) = path.strip_prefix("~/")
            && let Some(home) = std::env::home_dir()
        {
            return home.join(below_home);
        }
        match self.file.as_deref().and_then(Path::parent) {
            Some(folder) if path != "-" && self.assigned_at(key).is_none() => folder.join(path),
            _ => path.into(),
        }
    }
}
