//! The loss that suits a target.

use crate::io::{ColumnRef, DataOptions, Origin, Survey, Target};
use crate::linear::median_absolute_deviation;

/// Whole numbers with at most this many values may well be the codes of classes: digits have ten,
/// and the twenty newsgroups twenty.
const MAX_CODES: usize = 20;

const CLASS_WORDS: [&str; 6] = ["class", "label", "category", "type", "species", "digit"];

/// Its name in a config.
pub(super) fn suited(options: &DataOptions, survey: &Survey) -> &'static str {
    let numbers = match &survey.target {
        _ if options.event.is_some() => return "cox",
        Some(Target::Numbers(numbers)) if options.more_targets.is_empty() => numbers,
        Some(Target::Words(words)) if words.levels.len() > 2 => return "multinomial",
        Some(Target::Words(_)) => return "logistic",
        _ => return "squared",
    };
    let mut values = numbers.clone();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    let is_whole = values.iter().all(|value| value.fract() == 0.0);
    match values.len() {
        2 => "logistic",
        // An offset beside counts is the logarithm of their exposure.
        3.. if is_whole && values[0] >= 0.0 && options.offset.is_some() => "poisson",
        count @ 3..=MAX_CODES if is_whole && is_labelled(options, survey) => {
            tracing::warn!(
                "the target's {count} values are taken to be classes; give --loss squared if they \
                 are amounts"
            );
            "multinomial"
        }
        count @ 3..=MAX_CODES if is_whole && 2 * count <= numbers.len() => {
            tracing::warn!(
                "the target has only {count} values, which are fitted as numbers; give --loss \
                 multinomial if they are classes, --loss poisson if counts, or --loss squared"
            );
            "squared"
        }
        _ => "squared",
    }
}

/// Whether the target is a LIBSVM file's labels, or its name says that it holds classes.
fn is_labelled(options: &DataOptions, survey: &Survey) -> bool {
    let column = match &options.target {
        Some(Origin::Column(column)) => Some(column),
        Some(Origin::File(_)) => return false,
        None => survey.last_column.as_ref(),
    };
    match column {
        Some(ColumnRef::Name(name)) => {
            let mut words = name.split(|c: char| !c.is_alphabetic());
            words.any(|word| CLASS_WORDS.iter().any(|it| word.eq_ignore_ascii_case(it)))
        }
        Some(ColumnRef::Number(_)) => false,
        None => true,
    }
}

/// The target's median absolute deviation. That is Huber's usual 1.345 standard deviations of the
/// residuals, if the model halves the target's standard deviation.
pub(super) fn huber_delta(survey: &Survey) -> Option<f64> {
    let Some(Target::Numbers(numbers)) = &survey.target else { return None };
    format!("{:.2e}", median_absolute_deviation(numbers)).parse().ok().filter(|&it: &f64| it > 0.0)
}
