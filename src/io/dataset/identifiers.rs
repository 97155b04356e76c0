//! Columns that name or date a row rather than describe it.

use crate::io::labels::Labels;

pub(super) const TIME_STAMPS: &str = "time stamps";

/// Up to this many levels, a column is not suspected of holding ids.
const MAX_PLAUSIBLE_LEVELS: usize = 20;

/// Hours of a day or days of a month are categories; more times than this are stamps.
const MAX_TIME_LEVELS: usize = 31;

/// Past this many levels, each must have `MIN_ROWS_PER_LEVEL` rows on average to be of use.
const MANY_LEVELS: usize = 1000;
const MIN_ROWS_PER_LEVEL: usize = 20;

/// Text with this many words a value is prose.
const MIN_PROSE_WORDS: usize = 5;

/// Fewer numbers than this are all different, or in order, too easily by chance.
const MIN_NUMBERED_ROWS: usize = 10;
const MIN_UNNAMED_ROWS: usize = 50;

/// The last word of a name that says "id".
const ID_WORDS: [&str; 5] = ["id", "uid", "uuid", "guid", "key"];

/// A last word that says so only after one of `NUMBERED`: `order_no`, but not `reynolds_number`.
const NUMBER_WORDS: [&str; 4] = ["no", "nr", "num", "number"];
const NUMBERED: [&str; 22] = [
    "account",
    "case",
    "card",
    "claim",
    "client",
    "customer",
    "employee",
    "id",
    "invoice",
    "member",
    "order",
    "patient",
    "phone",
    "policy",
    "record",
    "reference",
    "row",
    "sample",
    "serial",
    "student",
    "ticket",
    "transaction",
];

/// Names of a column that may count the rows.
const COUNTER_WORDS: [&str; 9] =
    ["index", "idx", "row", "obs", "num", "instant", "serial", "record", "case"];

/// Measurements that often rise by one from row to row.
const STEP_WORDS: [&str; 12] =
    ["t", "x", "time", "hour", "day", "week", "month", "year", "period", "step", "age", "dose"];

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// Whether most values of a column with `filled` cells occur about once.
pub(super) fn is_mostly_distinct(labels: &Labels, filled: usize) -> bool {
    labels.levels.len() > MAX_PLAUSIBLE_LEVELS && 2 * labels.levels.len() > filled
}

/// What a column of text holds, if its indicators would be of no use.
pub(super) fn useless_text(labels: &Labels) -> Option<&'static str> {
    let (levels, filled) = (labels.levels.len(), labels.counts().iter().sum::<usize>());
    let is_unique = levels == filled && 2 * filled > labels.codes.len()
        || is_mostly_distinct(labels, filled)
        || levels > MANY_LEVELS && levels * MIN_ROWS_PER_LEVEL > filled;
    let times = labels.levels.iter().filter(|level| is_time(level)).count();
    let words: usize = labels.levels.iter().map(|level| level.split_whitespace().count()).sum();
    if 10 * times >= 9 * levels && (is_unique || levels > MAX_TIME_LEVELS) {
        Some(TIME_STAMPS)
    } else {
        is_unique.then_some(if words >= MIN_PROSE_WORDS * levels { "free text" } else { "ids" })
    }
}

/// Dates and times of day in a form that is not read, more or less like `2024-03-01`, `1/3/24 9:05`, `20141013T000000`, `1 Mar 2024`, `9:05`.
fn is_time(text: &str) -> bool {
    let text = text.to_lowercase();
    let runs =
        |is_part: fn(char) -> bool| text.split(move |c| !is_part(c)).filter(|it| !it.is_empty());
    let digits: Vec<usize> = runs(|c| c.is_ascii_digit()).map(str::len).collect();
    let has_month =
        runs(char::is_alphabetic).any(|word| MONTHS.iter().any(|m| word.starts_with(m)));
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    match digits[..] {
        [] => false,
        _ if has_month => runs(char::is_alphabetic).count() <= 4 && digits.iter().all(|&n| n <= 4),
        _ if letters > 4 || !text.starts_with(|c: char| c.is_ascii_digit()) => false,
        [4, 1..=2, ..] | [8, 4 | 6, ..] => ["18", "19", "20"].iter().any(|it| text.starts_with(it)),
        [1..=2, 1..=2, 2 | 4, ..] => true,
        [1..=2, 2, ..] => text.contains(':'),
        _ => false,
    }
}

/// What a column of numbers at position `j` holds, if it only numbers the rows. Its values alone
/// never say so under a name, since a dose or a year may count upwards too.
pub(super) fn useless_numbers(
    name: Option<&str>,
    j: usize,
    values: &[f64],
) -> Option<&'static str> {
    if values.len() < MIN_NUMBERED_ROWS || values.iter().any(|value| value.fract() != 0.0) {
        return None;
    }
    let is_id = match name {
        None => j == 0 && values.len() >= MIN_UNNAMED_ROWS && counts_rows(values),
        Some(name) => {
            let words = words(name);
            let last = words.last().map_or("", String::as_str);
            let is_number = NUMBER_WORDS.contains(&last);
            // Alone or after an initial, as in `S.No`, the word numbers the rows.
            let numbers_rows = |word: &String| NUMBERED.contains(&word.as_str()) || word.len() <= 2;
            let says_id = ID_WORDS.contains(&last)
                || words.first().is_some_and(|it| it == "id")
                || is_number && words.iter().rev().nth(1).is_none_or(numbers_rows);
            let may_count = name == "#" || words.len() == 1 && COUNTER_WORDS.contains(&last);
            // `userid` counts upwards in small steps, and a `lipid` that the rows are sorted by does not.
            let is_dense = values[values.len() - 1] - values[0] < 2.0 * values.len() as f64;
            says_id && 10 * distinct(values) >= 9 * values.len()
                || (may_count || last.ends_with("id") && is_dense)
                    && values.is_sorted_by(|a, b| a < b)
        }
    };
    is_id.then_some("ids")
}

/// Whether a column counts the rows, under a name that does not say that it measures something.
pub(super) fn may_only_count(name: Option<&str>, values: &[f64]) -> bool {
    counts_rows(values)
        && !words(name.unwrap_or_default()).iter().any(|it| STEP_WORDS.contains(&it.as_str()))
}

/// Whether the values are 0, 1, 2 and so on, or 1, 2, 3.
fn counts_rows(values: &[f64]) -> bool {
    let counts = values.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    values.len() >= MIN_NUMBERED_ROWS && counts && [0.0, 1.0].contains(&values[0])
}

/// Whether a first column holds the row numbers that R or pandas wrote and then read back under a
/// name of their own. Rows may have been sampled and shuffled since.
pub(super) fn is_r_row_names(name: Option<&str>, values: &[f64]) -> bool {
    let is_row_number =
        |&it: &f64| it.fract() == 0.0 && (0.0..10.0 * values.len() as f64).contains(&it);
    name.is_some_and(|name| ["X", "X.1", "X1", "V1", "...1", "_c0", "level_0"].contains(&name))
        && values.len() >= MIN_NUMBERED_ROWS
        && values.iter().all(is_row_number)
        && distinct(values) == values.len()
        && (counts_rows(values) || !matches!(name, Some("X1" | "V1")))
}

fn distinct(values: &[f64]) -> usize {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.dedup();
    sorted.len()
}

/// The words of `PassengerId` or `order_no`, in lower case.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut after_lower) = (String::new(), false);
    for c in name.chars() {
        if after_lower && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        after_lower = c.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}
