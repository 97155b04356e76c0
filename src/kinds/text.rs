//! Numbers, names and tables as people read them.

pub(crate) use crate::runtime::text::{count, significant};

/// A time to three digits, with its unit.
pub(crate) fn seconds(seconds: f64) -> String {
    if seconds < 0.9995 {
        format!("{} ms", significant(seconds * 1e3, 3))
    } else {
        format!("{} s", significant(seconds, 3))
    }
}

/// Such as `1 row` or `1,200 rows`.
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// The first few items with commas between them, and the number of the others.
pub(crate) fn listed(items: &[String]) -> String {
    const MOST_SHOWN: usize = 12;
    match items.split_at_checked(MOST_SHOWN) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

/// A name from a file, with nothing in it that a terminal would obey.
pub(crate) fn printable(name: &str) -> String {
    name.replace(char::is_control, " ")
}

/// Lines in which the cells stand in columns.
pub(crate) fn aligned(rows: &[impl AsRef<[String]>]) -> Vec<String> {
    let width =
        |k: usize| rows.iter().map(|row| row.as_ref()[k].chars().count()).max().unwrap_or(0);
    let line = |row: &[String]| {
        let cells = row.iter().enumerate().map(|(k, cell)| format!("{cell:0$}  ", width(k)));
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(|row| line(row.as_ref())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_keep_their_size() {
        let shown = [1234.5678, -0.00123456, 1.23456e-7, 9.9996e12, -0.0, 2.0, f64::INFINITY];
        let expected = ["1235", "-0.001235", "1.235e-7", "1e13", "0", "2", "inf"];
        assert_eq!(shown.map(|value| significant(value, 4)), expected);
        assert_eq!([0.00042, 0.9999, 61.27].map(seconds), ["0.42 ms", "1 s", "61.3 s"]);
        assert_eq!(count(1_234_567), "1,234,567");
    }
}
