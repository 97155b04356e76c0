//! A folder of Parquet parts or partitions, as Spark, Dask and pandas write them.

use std::path::{Component, Path, PathBuf};

use super::source::unreadable;
use crate::error::{Error, Result};

/// Partitions nest once for each of their columns. The limit also ends a loop of links.
const MAX_DEPTH: usize = 16;

/// Hive's name for the partition of rows that have no value.
const NULL_PARTITION: &str = "__HIVE_DEFAULT_PARTITION__";

/// The files of data, in order. Names that start with `_` or `.` are the writer's own records.
pub(super) fn parts(folder: &Path) -> Result<Vec<PathBuf>> {
    let has_log = ["_delta_log", ".hoodie", "metadata/version-hint.text"].map(|it| folder.join(it));
    if has_log.iter().any(|log| log.exists()) {
        return Err(Error::input("this table has a log, and its folder may hold deleted rows")
            .remedy("export its current rows as plain Parquet"));
    }
    let mut found = Vec::new();
    walk(folder, MAX_DEPTH, &mut found)?;
    // Without their zeros, `part.9` and `part.10` must still be in the order of their numbers.
    let key =
        |path: &PathBuf| (path.parent().map(Path::to_owned), path.as_os_str().len(), path.clone());
    found.sort_by_cached_key(key);
    if found.is_empty() { Err(not_parts()) } else { Ok(found) }
}

fn walk(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    for entry in folder.read_dir().map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with(['_', '.']) && !name.contains('=') {
            continue;
        } else if path.is_file() {
            found.push(path);
        } else if path.is_dir() && name.contains('=') && depth > 0 {
            walk(&path, depth - 1, found)?;
        } else {
            return Err(not_parts());
        }
    }
    Ok(())
}

pub(super) fn not_parts() -> Error {
    Error::input("this is a folder, and not one of Parquet parts or partitions alone")
        .remedy("name a file in it")
}

/// The column and the value, if any, of each `column=value` between `folder` and its `part`.
pub(super) fn partition(folder: &Path, part: &Path) -> Vec<(String, Option<String>)> {
    let between = part.strip_prefix(folder).ok().and_then(Path::parent);
    let pair = |level: Component<'_>| {
        let level = level.as_os_str().to_string_lossy();
        let (column, value) = level.split_once('=')?;
        Some((unescaped(column), (value != NULL_PARTITION).then(|| unescaped(value))))
    };
    between.into_iter().flat_map(Path::components).filter_map(pair).collect()
}

/// With each `%2F` as the byte that it stands for.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
