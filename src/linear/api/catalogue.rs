//! The names, parameters and defaults of losses and penalties, for the library, the command and
//! Python alike. The penalties' rows stand beside their functions, in `penalty/table.rs`.

use std::mem::discriminant;

use crate::error::{Error, ErrorKind, Result};
use crate::linear::penalty::parameter::{POSITIVE, Parameter, Range};
use crate::linear::{Loss, Penalty, Ties};

/// A choice that has a name, and may have one parameter.
pub trait Catalogued: Copy + 'static {
    /// The config key that takes the name.
    const KEY: &'static str;

    /// Every choice by name, with its parameter at the default. The first is the default choice.
    const ALL: &'static [(&'static str, Self)];

    /// The parameter and its value, if this choice has one.
    fn parameter(&mut self) -> Option<(Parameter, &mut f64)> {
        None
    }

    /// As a config spells it.
    fn name(self) -> &'static str {
        let same = Self::ALL.iter().find(|it| discriminant(&it.1) == discriminant(&self));
        same.expect("every choice is listed").0
    }

    /// The choice of this name, with its parameter at the default.
    ///
    /// # Errors
    /// If there is none. The message lists the names.
    fn named(name: &str) -> Result<Self> {
        Self::ALL.iter().find(|it| it.0 == name).map(|it| it.1).ok_or_else(|| {
            let names = Self::ALL.iter().map(|it| it.0).collect::<Vec<_>>().join(", ");
            let cause = format!("{} is {name:?}, but must be one of {names}", Self::KEY);
            Error::of(ErrorKind::Setting, cause)
        })
    }

    /// With the value that `given` has for the parameter's key, if any. A fit checks its range.
    #[must_use]
    fn with_parameters(mut self, given: impl FnOnce(&str) -> Option<f64>) -> Self {
        if let Some((parameter, value)) = self.parameter() {
            *value = given(parameter.key).unwrap_or(*value);
        }
        self
    }
}

const LEVEL: Range = ("a number between 0 and 1", |x| x > 0.0 && x < 1.0);
const POWER: Range = ("a number from 1 to 2", |x| (1.0..=2.0).contains(&x));

impl Catalogued for Loss {
    const KEY: &'static str = "loss";
    const ALL: &'static [(&'static str, Self)] = &[
        ("squared", Self::Squared),
        ("logistic", Self::Logistic),
        ("huber", Self::Huber { delta: 1.0 }),
        ("squared-hinge", Self::SquaredHinge),
        ("poisson", Self::Poisson),
        ("hinge", Self::Hinge),
        ("quantile", Self::Quantile { quantile: 0.5 }),
        ("gamma", Self::Gamma),
        ("tweedie", Self::Tweedie { power: 1.5 }),
        ("multinomial", Self::Multinomial),
        ("cox", Self::Cox { ties: Ties::Efron }),
    ];

    fn parameter(&mut self) -> Option<(Parameter, &mut f64)> {
        match self {
            Self::Huber { delta } => Some((Parameter::new("huber_delta", POSITIVE), delta)),
            Self::Quantile { quantile } => Some((Parameter::new("quantile", LEVEL), quantile)),
            Self::Tweedie { power } => Some((Parameter::new("power", POWER), power)),
            _ => None,
        }
    }
}

impl Loss {
    /// What the target is called and its range, if not every number will do.
    pub(super) fn target_range(self) -> Option<(&'static str, Range)> {
        const NOT_NEGATIVE: Range = ("cannot be negative", |b| b >= 0.0);
        match self {
            Self::Poisson => Some(("a Poisson target", NOT_NEGATIVE)),
            Self::Gamma | Self::Tweedie { power: 2.0 } => {
                Some(("a Gamma target", ("must be positive", |b| b > 0.0)))
            }
            Self::Tweedie { .. } => Some(("a Tweedie target", NOT_NEGATIVE)),
            Self::Cox { .. } => Some(("the survival time", NOT_NEGATIVE)),
            _ => None,
        }
    }

    /// Whether a model has [probabilities](super::Model::probabilities) of its classes.
    pub fn gives_probabilities(self) -> bool {
        matches!(self, Self::Logistic | Self::Multinomial)
    }

    pub(crate) fn is_cox(self) -> bool {
        matches!(self, Self::Cox { .. })
    }

    pub(crate) fn takes_several_targets(self) -> bool {
        self == Self::Squared
    }
}

impl Catalogued for Ties {
    const KEY: &'static str = "ties";
    const ALL: &'static [(&'static str, Self)] =
        &[("efron", Self::Efron), ("breslow", Self::Breslow)];
}

impl Catalogued for Penalty {
    const KEY: &'static str = "penalty";
    const ALL: &'static [(&'static str, Self)] = Self::DEFAULTS;

    fn parameter(&mut self) -> Option<(Parameter, &mut f64)> {
        self.own_parameter()
    }
}
