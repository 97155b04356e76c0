//! A file's target as the library takes it, and what the command alone refuses in one.

use crate::error::{Error, Result};
use crate::io::{Dataset, Target};
use crate::linear::{Data, Features, Label, LinearModel, Loss};

/// More distinct numbers than this are measurements: the classes of CIFAR-100 still pass.
const MAX_NUMBERED_CLASSES: usize = 100;

/// The same, if some of them are fractions.
const MAX_FRACTIONAL_CLASSES: usize = 20;

/// With blank features.
pub(super) fn rows_of(target: Target) -> Data<'static> {
    let (values, levels): (Vec<f64>, _) = match target {
        Target::Numbers(numbers) => (numbers, None),
        Target::Words(words) => {
            (words.codes.into_iter().map(f64::from).collect(), Some(words.levels.into()))
        }
    };
    let mut rows = Data::of(Features::blank(values.len()), values.into());
    rows.levels = levels;
    rows
}

/// Takes the targets, weights, events and strata out of `dataset`. The features are blank.
pub(super) fn take_rows(dataset: &mut Dataset) -> Result<Data<'static>> {
    let mut rows = rows_of(dataset.take_target()?).allow_gaps();
    for target in dataset.more_targets.drain(..) {
        rows.target.to_mut().extend(target);
        rows.outputs += 1;
    }
    rows.weights = dataset.weights.take().map(Into::into);
    rows.events = dataset.events.take().map(|it| it.into_iter().map(f64::from).collect());
    rows.strata = dataset.strata.take().map(|it| it.codes.iter().map(|&k| k as usize).collect());
    Ok(rows)
}

/// -1 or +1 for each of `rows` rows, if the target has two classes; and their labels.
pub(crate) fn signs(target: &Target, rows: usize) -> Result<(Vec<f64>, Vec<Label>)> {
    let mut data = rows_of(target.clone());
    let labels = data.encode(&LinearModel { loss: Loss::Logistic, ..LinearModel::default() })?;
    debug_assert_eq!(data.target.len(), rows);
    Ok((data.target.into_owned(), labels))
}

/// Refuses a multinomial target that is no set of classes, and a class too rare to learn.
pub(super) fn check_classes(rows: &Data<'_>) -> Result<()> {
    let (values, classes) = rows.ranks();
    let is_whole = values.iter().all(|it| it.fract() == 0.0);
    let most = if is_whole { MAX_NUMBERED_CLASSES } else { MAX_FRACTIONAL_CLASSES };
    if rows.levels.is_none() && values.len() > most {
        let found = Label::listing(&rows.labels());
        let cause = format!("the multinomial loss needs classes, but the target has {found}");
        return Err(Error::input(cause).remedy(
            "it looks continuous, so use problem.loss = \"squared\"; if these are classes, list \
             the column in data.text",
        ));
    }
    let mut sizes = vec![0_usize; values.len()];
    classes.iter().for_each(|&class| sizes[class] += 1);
    let Some(row) = classes.iter().position(|&class| sizes[class] == 1) else { return Ok(()) };
    let label = rows.label(rows.target[row]);
    let mut cause = format!("the class {label} has only one row, row {}", row + 1);
    if let single @ 2.. = sizes.iter().filter(|&&size| size == 1).count() {
        cause += &format!(", and {single} of the {} classes are as rare", sizes.len());
    }
    Err(Error::input(cause).remedy("check data.target, merge rare classes, or remove their rows"))
}
