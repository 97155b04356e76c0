//! What a column's heading or contents say that it holds.

use crate::io::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    User,
    Item,
    Rating,
    /// A value under a vaguer name, which yields to a rating.
    Value,
    Time,
    /// Such as `id`, of the line itself.
    Counter,
}

/// Headings in lower case, without punctuation, and for ids without their [`SUFFIXES`].
const USERS: &str = "row u user customer cust reviewer rater member person client respondent student \
                     reader viewer listener visitor account profile";
const ITEMS: &str = "column col item movie film title product article sku asin book isbn song track \
                     artist game joke anime video recipe business restaurant hotel question course";
const SUFFIXES: [&str; 8] = ["id", "ids", "name", "key", "code", "index", "idx", "number"];
const VALUES: &str = "stars star value overall grade rate";
const TIMES: &str = "time date datetime ts createdat updatedat year";

fn plain(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

pub(super) fn role(name: &str) -> Option<Role> {
    let name = plain(name);
    let stem = SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name);
    let is = |word: &str, list: &str| list.split(' ').any(|known| known == word);
    Some(match &*name {
        _ if is(stem, USERS) => Role::User,
        _ if is(stem, ITEMS) || name == "iid" => Role::Item,
        "rating" | "ratings" => Role::Rating,
        _ if is(&name, VALUES) || name.ends_with("rating") || name.ends_with("score") => {
            Role::Value
        }
        _ if is(&name, TIMES) || name.ends_with("timestamp") => Role::Time,
        "id" | "index" | "unnamed0" => Role::Counter,
        _ => return None,
    })
}

pub(super) fn role_of(table: &Table, j: usize) -> Option<Role> {
    table.name(j).and_then(role)
}

pub(super) fn is_headed_as_id(table: &Table, j: usize) -> bool {
    table.name(j).is_some_and(|name| plain(name).ends_with("id") && !plain(name).ends_with("paid"))
}

/// Whether the column is headed as a time, or holds only Unix times or dates such as 20240131.
pub(super) fn holds_times(table: &Table, j: usize) -> bool {
    /// The years 1980 to 2100, in seconds.
    const SECONDS: [f64; 2] = [3.15e8, 4.11e9];
    let spans = [1.0, 1e3, 1e6, 1e9].map(|unit| SECONDS.map(|it| it * unit));
    let is_within = |values: &[f64], [first, last]: [f64; 2]| {
        let mut known = values.iter().filter(|it| !it.is_nan()).peekable();
        known.peek().is_some() && known.all(|it| (first..last).contains(it) && it.fract() == 0.0)
    };
    table.has_times(j)
        || role_of(table, j) == Some(Role::Time)
        || table.numbers_or_missing(j).is_ok_and(|values| {
            spans.into_iter().chain([[19_800_101.0, 21_000_101.0]]).any(|it| is_within(&values, it))
        })
}
