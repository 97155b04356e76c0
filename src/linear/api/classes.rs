//! The labels of a classifier's classes, and the numbers that its loss takes in their place.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::linear::Loss;

/// Each class has a coefficient for every feature and a prediction for every row.
const MOST_CLASSES: usize = 1000;

/// What a class is called.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Label {
    /// A value of the target.
    Number(f64),
    /// One of the names given to [`Data::levels`](super::Data::levels).
    Word(String),
}

impl Label {
    /// Whether both name one class. The number 1 and the word `"1"` do.
    pub fn matches(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number(n), Self::Word(w)) | (Self::Word(w), Self::Number(n)) => {
                w.parse() == Ok(*n)
            }
            _ => self == other,
        }
    }

    /// As it is displayed, but with no quotes round a word.
    pub fn name(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Word(word) => word.clone(),
        }
    }

    /// The number of `labels`, and the first few.
    pub(crate) fn listing(labels: &[Self]) -> String {
        const MOST_SHOWN: usize = 5;
        let shown: Vec<String> = labels.iter().take(MOST_SHOWN).map(Self::to_string).collect();
        match labels.len() {
            1 => format!("only one value, {}", shown[0]),
            count @ ..=MOST_SHOWN => format!("{count} distinct values: {}", shown.join(", ")),
            count => format!("{count} distinct values: {}, ...", shown.join(", ")),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Word(word) => write!(f, "{word:?}"),
        }
    }
}

/// The classes as model files and records hold them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "the classes must be numbers or words")]
pub(crate) enum Classes {
    /// Those of a multinomial model, which stand for 0, 1, 2 and so on.
    Several(Vec<Label>),
    /// These stand for -1 and +1.
    Two { negative: Label, positive: Label },
}

impl Classes {
    /// `None` if the loss has no classes.
    pub(crate) fn of(loss: Loss, labels: &[Label]) -> Option<Self> {
        match labels {
            [negative, positive] if loss.is_binary() => {
                Some(Self::Two { negative: negative.clone(), positive: positive.clone() })
            }
            _ => loss.has_classes().then(|| Self::Several(labels.to_vec())),
        }
    }

    pub(super) fn into_labels(self) -> Vec<Label> {
        match self {
            Self::Several(labels) => labels,
            Self::Two { negative, positive } => vec![negative, positive],
        }
    }
}

/// Refuses more or fewer classes than `loss` takes.
pub(super) fn check_count(loss: Loss, labels: &[Label]) -> Result<()> {
    let (need, hint) = match labels.len() {
        0 | 1 => ("two classes".into(), ", so its rows are all of one class"),
        3.. if loss.is_binary() => ("two classes".into(), " (the multinomial loss takes more)"),
        count if count > MOST_CLASSES => (format!("at most {MOST_CLASSES} classes"), ""),
        _ => return Ok(()),
    };
    let cause = format!("this loss needs {need}, but the target has {}", Label::listing(labels));
    Err(Error::of(ErrorKind::Target, cause + hint))
}
