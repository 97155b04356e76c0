//! Small functions of plain numbers.

/// Moves `value` towards zero by `threshold`, and no further.
#[inline(always)]
pub(crate) fn soft_threshold(value: f64, threshold: f64) -> f64 {
    value - value.max(-threshold).min(threshold)
}

/// The middle value, or the mean of the middle two. `None` if there is none.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = Some(values.len()).filter(|&count| count > 0)?;
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    let lower = below.iter().copied().max_by(f64::total_cmp).filter(|_| count % 2 == 0);
    Some(lower.map_or(middle, |lower| lower.midpoint(middle)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        assert_eq!(median([]), None);
        assert_eq!(median([7.0, -1.0, 3.0]), Some(3.0));
        assert_eq!(median([7.0, -1.0, 3.0, 4.0]), Some(3.5));
    }
}
