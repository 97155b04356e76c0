//! Which name in an edge list is which agent of the data.

use std::collections::BTreeSet;

use crate::error::{Error, Result};
use crate::io::Table;

/// The column that names each row's agent: by its header, or as row names, or the first if it is
/// text.
pub(crate) fn id_column(table: &Table) -> Option<usize> {
    const HEADERS: [&str; 6] = ["id", "name", "node", "sensor", "agent", "station"];
    let fields = table.fields();
    let is_headed = |&j: &usize| {
        let header = table.name(j).unwrap_or_default().to_lowercase();
        let mut words = header.split(|c: char| !c.is_alphanumeric());
        words.all(|word| HEADERS.contains(&word))
    };
    let is_text = |j| {
        table.labels(j).is_ok_and(|it| it.levels.iter().all(|name| name.parse::<f64>().is_err()))
    };
    let is_first = *fields.first()? > 0 || fields.len() > 1 && is_text(0);
    fields.iter().copied().find(is_headed).filter(|_| fields.len() > 1).or(is_first.then_some(0))
}

/// What the table calls each row, if it does.
pub(crate) fn ids(table: &Table) -> Option<Vec<String>> {
    let labels = table.labels(id_column(table)?).ok()?;
    Some((0..table.rows()).map(|row| labels.get(row).to_owned()).collect())
}

/// The names `found` in an edge list, once each, in the order of the agents.
///
/// That is the order of `network.names`, or else of the data's `ids`. With neither, names that
/// count, as `s1` to `s12` do, go by their number. Other names say nothing of which row is whose,
/// so they are refused where each agent `has_data` of its own.
pub(super) fn ordered(
    found: Vec<String>,
    listed: Option<&[String]>,
    ids: Option<&[String]>,
    has_data: bool,
) -> Result<Vec<String>> {
    const REMEDY: &str = "list the edges' names in network.names, in the order of the agents' data";
    let found: BTreeSet<String> = found.into_iter().collect();
    let are_row_numbers = |ids: &[String]| {
        (0..2).any(|first| ids.iter().zip(first..).all(|(id, row)| *id == row.to_string()))
    };
    if let Some(order) = listed.or(ids.filter(|ids| !are_row_numbers(ids))) {
        let source = if listed.is_some() { "network.names" } else { "the data's ids" };
        let mut known = BTreeSet::new();
        let cause = if let Some(name) = order.iter().find(|&name| !known.insert(name)) {
            format!("{name:?} stands twice in {source}")
        } else if let Some(name) = found.iter().find(|name| !known.contains(name)) {
            format!("the edges name {name:?}, which is not in {source}")
        } else {
            return Ok(order.to_vec());
        };
        return Err(Error::input(cause).remedy(REMEDY));
    }
    let mut counted: Vec<_> = found.iter().map(|name| (count(name), name)).collect();
    let pattern = counted.first().and_then(|it| it.0).map(|it| it.0);
    let number = |it: &(Option<([&str; 2], f64)>, _)| it.0.map_or(0.0, |it| it.1);
    if counted.iter().all(|it| it.0.is_some_and(|it| Some(it.0) == pattern)) {
        counted.sort_by(|a, b| number(a).total_cmp(&number(b)));
    } else if has_data {
        let cause =
            format!("names such as {:?} do not say which agent has which data", counted[0].1);
        return Err(Error::input(cause).remedy(REMEDY));
    }
    Ok(counted.into_iter().map(|it| it.1.clone()).collect())
}

/// The text around a name's one number, and that number. A single letter counts as its place in
/// the alphabet.
fn count(name: &str) -> Option<([&str; 2], f64)> {
    if let Ok(number) = name.parse() {
        return Some((["", ""], number));
    } else if let [letter] = name.as_bytes() {
        return letter
            .is_ascii_alphabetic()
            .then(|| (["letter", ""], letter.to_ascii_lowercase().into()));
    }
    let end = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before = name[..end].trim_end_matches(|c: char| c.is_ascii_digit());
    Some(([before, &name[end..]], name[before.len()..end].parse().ok()?))
}
