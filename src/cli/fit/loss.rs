//! The loss that suits a target.

use crate::error::{Error, Result};
use crate::io::{ColumnRef, DataOptions, Origin, Survey, Target};

/// Whole numbers with at most this many values may well be the codes of classes: digits have ten,
/// and the twenty newsgroups twenty.
const FEW_CODES: usize = 20;

/// So may this many, as in CIFAR-100, if they count up from 0 or 1 and are about equally common.
const MOST_CODES: usize = 100;

const CLASS_WORDS: [&str; 6] = ["class", "label", "category", "type", "species", "digit"];

/// Its name in a config. Refuses numbers that may be classes as well as amounts.
pub(super) fn suited(options: &DataOptions, survey: &Survey) -> Result<&'static str> {
    let mut sorted = match &survey.target {
        _ if options.event.is_some() => return Ok("cox"),
        _ if options.is_exposure => return Ok("poisson"),
        _ if !options.more_targets.is_empty() => return Ok("squared"),
        Some(Target::Numbers(numbers)) => numbers.clone(),
        Some(Target::Words(words)) if words.levels.len() > 2 => return Ok("multinomial"),
        Some(Target::Words(_)) => return Ok("logistic"),
        None => return Ok("squared"),
    };
    sorted.sort_unstable_by(f64::total_cmp);
    let sizes: Vec<usize> = sorted.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
    let (count, rows) = (sizes.len(), sorted.len());
    if count < 2 || count > 2 && sorted.iter().any(|value| value.fract() != 0.0) {
        return Ok("squared");
    }
    let counts_up = [0.0, 1.0].contains(&sorted[0]) && sorted[rows - 1] - sorted[0] < count as f64;
    let is_even = sizes.iter().all(|&size| size >= 5 && 3 * size * count >= rows);
    let column = match &options.target {
        Some(Origin::Column(column)) => Some(column),
        Some(Origin::File(_)) => None,
        None => survey.last_column.as_ref(),
    };
    let is_libsvm = column.is_none() && options.target.is_none();
    let repeats = 2 * count <= rows;
    match count {
        2 => Ok("logistic"),
        // An offset beside counts is the logarithm of their exposure.
        _ if sorted[0] >= 0.0 && options.offset.is_some() => Ok("poisson"),
        ..=MOST_CODES if column.is_some_and(names_classes) && repeats => Ok("multinomial"),
        ..=FEW_CODES if is_libsvm && repeats => {
            tracing::warn!(
                "the {count} labels are taken to be classes; give --loss squared if they are amounts"
            );
            Ok("multinomial")
        }
        ..=MOST_CODES if count <= FEW_CODES && repeats || counts_up && is_even => {
            let cause =
                format!("the target has only {count} values, which may be classes or amounts");
            Err(Error::input(cause).in_file(&options.path).remedy(
                "give --loss multinomial for classes, --loss poisson for counts, or --loss squared",
            ))
        }
        _ => Ok("squared"),
    }
}

fn names_classes(column: &ColumnRef) -> bool {
    let ColumnRef::Name(name) = column else { return false };
    // `class_size` and `label_count` are amounts, so only the last word tells.
    let last =
        name.split(|c: char| !c.is_alphabetic()).rfind(|it| !["", "id", "code"].contains(it));
    last.is_some_and(|word| CLASS_WORDS.iter().any(|it| word.eq_ignore_ascii_case(it)))
}
