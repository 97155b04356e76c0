//! What writers record beside Parquet's own types: the index, categories and durations.

use std::collections::{HashMap, HashSet};

use base64::Engine;
use parquet::file::metadata::FileMetaData;
use serde_json::Value;

/// The names under which pandas and Dask store an index that has none.
const UNNAMED_INDICES: [&str; 2] = ["__index_level_", "__null_dask_index__"];

#[derive(Debug, Default)]
pub(super) struct Declared {
    pub(super) index: Vec<String>,
    pub(super) categories: HashSet<String>,
    /// This matters for a partition, whose values are only names of folders.
    pub(super) strings: HashSet<String>,
    /// The ticks a second of each column of durations.
    pub(super) durations: HashMap<String, i64>,
}

impl Declared {
    /// A record that is not understood declares nothing.
    pub(super) fn of(file: &FileMetaData) -> Self {
        let record = |key: &str| {
            file.key_value_metadata()?.iter().find(|it| it.key == key)?.value.as_deref()
        };
        let json =
            |key| record(key).and_then(|it| serde_json::from_str(it).ok()).unwrap_or(Value::Null);
        let items = |list: &Value| list.as_array().cloned().unwrap_or_default();
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let (pandas, spark) = (json("pandas"), json("org.apache.spark.sql.parquet.row.metadata"));

        let index = items(&pandas["index_columns"]).iter().filter_map(text).collect();
        let mut declared = Self { index, ..Self::default() };
        for column in items(&pandas["columns"]) {
            let name = text(&column["field_name"]).or(text(&column["name"]));
            match column["pandas_type"].as_str() {
                Some("categorical") => declared.categories.extend(name),
                Some("unicode" | "object") => declared.strings.extend(name),
                _ => {}
            }
        }
        for field in items(&spark["fields"]) {
            let span = field["type"].as_str().and_then(|name| name.strip_prefix("interval "));
            if span.is_some_and(|span| !span.starts_with("year") && !span.starts_with("month")) {
                declared.durations.extend(text(&field["name"]).map(|name| (name, 1_000_000)));
            }
        }
        let arrow =
            record("ARROW:schema").and_then(|it| base64::prelude::BASE64_STANDARD.decode(it).ok());
        arrow.and_then(|message| declared.read_arrow(&message));
        declared
    }

    /// The numbers are those of the fields in Arrow's `Message.fbs` and `Schema.fbs`.
    fn read_arrow(&mut self, message: &[u8]) -> Option<()> {
        const DURATION: u8 = 18;
        const MILLISECONDS: u16 = 1;
        // The message follows its length and, since Arrow 0.15, four bytes of ones before that.
        let bytes = message.strip_prefix(&[0xff; 4]).unwrap_or(message).get(4..)?;
        let fields = Flat { bytes, at: 0 }.follow()?.field(2)?.follow()?.field(1)?.follow()?;
        for k in 0..fields.number::<4>()? {
            let field = Flat { at: fields.at + 4 + 4 * k, bytes }.follow()?;
            let name = field.field(0)?.follow()?;
            let name = bytes.get(name.at + 4..)?.get(..name.number::<4>()?)?;
            let name = String::from_utf8_lossy(name).into_owned();
            if field.field(4).is_some() {
                self.categories.insert(name);
            } else if field.field(2).and_then(Flat::number::<1>) == Some(DURATION.into()) {
                let unit = field.field(3)?.follow()?.field(0).and_then(Flat::number::<2>);
                self.durations
                    .insert(name, 1000_i64.pow(unit.unwrap_or(MILLISECONDS.into()).min(3) as u32));
            }
        }
        Some(())
    }

    pub(super) fn is_index(&self, name: &str) -> bool {
        is_unnamed_index(name) || self.index.iter().any(|index| index == name)
    }
}

pub(super) fn is_unnamed_index(name: &str) -> bool {
    UNNAMED_INDICES.iter().any(|prefix| name.starts_with(prefix))
}

/// A place in a FlatBuffer. Arrow's own reader would bring all of Arrow into the build.
#[derive(Clone, Copy)]
struct Flat<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Flat<'_> {
    fn number<const N: usize>(self) -> Option<usize> {
        let bytes = self.bytes.get(self.at..)?.first_chunk::<N>()?;
        Some(bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
    }

    /// What the offset here leads to.
    fn follow(self) -> Option<Self> {
        Some(Self { at: self.at.checked_add(self.number::<4>()?)?, ..self })
    }

    /// Field `k` of the table here, unless it has its default.
    fn field(self, k: usize) -> Option<Self> {
        let offsets = self.at.checked_add_signed(-(self.number::<4>()? as i32 as isize))?;
        let entry = |at: usize| Self { at: offsets + at, ..self }.number::<2>();
        let offset = (4 + 2 * k < entry(0)?).then(|| entry(4 + 2 * k))??;
        (offset > 0).then_some(Self { at: self.at + offset, ..self })
    }
}
