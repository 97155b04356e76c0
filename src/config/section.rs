//! Typed access to the tables of a config.

use std::cell::RefCell;
use std::path::PathBuf;

use toml::Value;

use super::form::{Custom, Form, named};
use super::usage::{Lookup, NamedFile};
use super::{Document, KeyUsage, Place, key};
use crate::error::{Error, Result};
use crate::io::{InMemory, is_stream};

/// Reads a [`Document`], and records the keys that are looked up.
pub(crate) struct Config<'a> {
    pub(super) document: &'a Document,
    pub(super) usage: RefCell<KeyUsage>,
}

impl Config<'_> {
    /// A top-level table. An absent one reads as empty.
    pub(crate) fn section(&self, name: &str) -> Section<'_> {
        Section { document: self.document, usage: &self.usage, name: name.to_owned() }
    }

    /// Whether a top-level table is there, even if empty.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.section("").has(name)
    }
}

/// One table. Ask only for the keys that will have an effect: the others are then refused.
#[derive(Clone)]
pub(crate) struct Section<'a> {
    document: &'a Document,
    usage: &'a RefCell<KeyUsage>,
    name: String,
}

impl Section<'_> {
    /// The dotted key of `name`, as messages show it.
    pub(crate) fn key(&self, name: &str) -> String {
        key::join(&self.name, name)
    }

    fn given(&self, name: &str) -> Option<&Value> {
        let key = self.key(name);
        self.document.get(&key).filter(|_| !self.usage.borrow().overridden.contains(&key))
    }

    /// Whether the key is there. This does not count as using it.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.usage.borrow_mut().probed.push(self.key(name));
        self.given(name).is_some()
    }

    pub(crate) fn optional<F: Form>(&self, name: &str, form: F) -> Result<Option<F::Parsed>> {
        self.read(name, &form, self.given(name))
    }

    pub(crate) fn required<F: Form>(&self, name: &str, form: F) -> Result<F::Parsed> {
        self.read(name, &form, self.given(name))?.ok_or_else(|| {
            self.error(name, "is missing").remedy(format!("set it to {}", form.expected()))
        })
    }

    /// The value, or else `default`, which is written as a user would write it.
    pub(crate) fn or<F: Form>(
        &self,
        name: &str,
        form: F,
        default: impl serde::Serialize,
    ) -> Result<F::Parsed> {
        let default = Value::try_from(default).ok();
        let parsed = self.read(name, &form, self.given(name).or(default.as_ref()))?;
        Ok(parsed.expect("a default is a TOML value"))
    }

    /// A variant of a strum enum, or else `default`.
    pub(crate) fn variant<T>(&self, name: &str, default: T) -> Result<T>
    where
        T: std::str::FromStr + strum::VariantNames + Into<&'static str>,
    {
        self.or(name, named(), default.into())
    }

    fn read<F: Form>(
        &self,
        name: &str,
        form: &F,
        value: Option<&Value>,
    ) -> Result<Option<F::Parsed>> {
        let entry = Lookup { key: self.key(name), value: value.cloned(), options: form.options() };
        self.usage.borrow_mut().entries.push(entry);
        let parse = |value| form.parse(value).ok_or_else(|| self.rejection(name, form, value));
        value.map(parse).transpose()
    }

    fn rejection(&self, name: &str, form: &impl Form, value: &Value) -> Error {
        const MAX_SHOWN: usize = 60;
        let mut shown = value.to_string();
        if let Some((end, _)) = shown.char_indices().nth(MAX_SHOWN) {
            shown.replace_range(end.., "...");
        }
        let error = self.error(name, format!("must be {}, not {shown}", form.expected()));
        let (Some(text), options) = (value.as_str(), form.options()) else { return error };
        match key::nearest(text, options.iter().filter_map(Value::as_str)) {
            Some(option) => error.remedy(format!("did you mean \"{option}\"?")),
            None if text.parse().is_ok_and(|bare| form.parse(&bare).is_some()) => {
                error.remedy("leave out the quotes")
            }
            None => error,
        }
    }

    /// Which of several mutually exclusive keys is given. One set on the command line overrides the
    /// others, which then read as absent.
    pub(crate) fn one_of<'n>(&self, names: &[&'n str]) -> Result<Option<&'n str>> {
        let mut given: Vec<_> = names.iter().copied().filter(|name| self.has(name)).collect();
        let assigned_at = |name: &str| self.document.assigned_at(&self.key(name));
        given.sort_by_key(|name| assigned_at(name).is_some());
        let Some(winner) = given.pop() else { return Ok(None) };
        for alternative in given {
            if assigned_at(alternative).is_some() == assigned_at(winner).is_some() {
                let cause = format!("and {} cannot both be given", self.key(alternative));
                return Err(self.error(winner, cause).remedy("keep one of them"));
            }
            self.usage.borrow_mut().overridden.push(self.key(alternative));
        }
        Ok(Some(winner))
    }

    /// A table inside this one, if it is given.
    pub(crate) fn table(&self, name: &str) -> Result<Option<Self>> {
        match self.has(name).then(|| self.given(name)).flatten() {
            Some(Value::Table(_)) => Ok(Some(Self { name: self.key(name), ..self.clone() })),
            Some(_) => Err(self.error(name, "must be a table, such as { key = value }")),
            None => Ok(None),
        }
    }

    /// The tables written as `[[section.name]]`, if any.
    pub(crate) fn tables(&self, name: &str) -> Result<Vec<Self>> {
        let key = self.key(name);
        match self.has(name).then(|| self.given(name)).flatten() {
            Some(Value::Array(items)) if items.iter().all(Value::is_table) => {
                let nth = |k| Self { name: format!("{key}.{k}"), ..self.clone() };
                Ok((1..=items.len()).map(nth).collect())
            }
            Some(_) => {
                Err(self.error(name, format!("must be a list of tables, each headed [[{key}]]")))
            }
            None => Ok(vec![]),
        }
    }

    /// A file to read, which no output may then overwrite. `-` stays as it is.
    pub(crate) fn input(&self, name: &str) -> Result<Option<PathBuf>> {
        let file = self.file(name)?;
        self.usage.borrow_mut().inputs.extend(file.clone());
        Ok(file.map(|file| file.path))
    }

    /// A file to write, which is checked before the solve. Its name must end in one of
    /// `extensions`, if there are any, unless it is a stream.
    pub(crate) fn output(&self, name: &str, extensions: &[&str]) -> Result<Option<PathBuf>> {
        let Some(file) = self.file(name)? else { return Ok(None) };
        let extension = file.path.extension().unwrap_or_default();
        let is_known = extensions.iter().any(|it| extension.eq_ignore_ascii_case(it));
        if !(is_known || extensions.is_empty() || is_stream(&file.path)) {
            let endings = key::either(extensions.iter().map(|it| format!(".{it}")));
            let cause = format!("must end in {endings}, which {} does not", file.path.display());
            return Err(self.error(name, cause));
        }
        self.usage.borrow_mut().outputs.push(file.clone());
        Ok(Some(file.path))
    }

    fn file(&self, name: &str) -> Result<Option<NamedFile>> {
        let path = |value: &Value| value.as_str().filter(|it| !it.is_empty()).map(str::to_owned);
        let Some(written) = self.optional(name, Custom("a file name in quotes", path))? else {
            return Ok(None);
        };
        if written.contains(char::is_control) {
            return Err(self.error(name, "holds a backslash that TOML read as an escape").remedy(
                r"write a Windows path in single quotes, 'data\train.csv', or with forward slashes",
            ));
        }
        let key = self.key(name);
        let path = self.document.resolve(&key, &written);
        if let Some(entry) = self.usage.borrow_mut().entries.last_mut() {
            entry.value = Some(path.display().to_string().into());
        }
        Ok(Some(NamedFile { key, path }))
    }

    pub(super) fn in_memory(&self) -> InMemory {
        self.document.in_memory.clone()
    }

    pub(crate) fn place(&self, name: &str) -> Place {
        self.document.place(&self.key(name))
    }

    /// An error at this key that reads "`section.name` `message`".
    pub(crate) fn error(&self, name: &str, message: impl std::fmt::Display) -> Error {
        self.place(name).error(format!("{} {message}", self.key(name)))
    }
}
