//! The types and ranges of config values.

use std::marker::PhantomData;
use std::str::FromStr;

use strum::VariantNames;
use toml::Value;

use super::key::either;

/// The type and the valid range of a config value.
pub(crate) trait Form {
    type Parsed;

    /// Completes the sentence "this key must be ...".
    fn expected(&self) -> String;

    fn parse(&self, value: &Value) -> Option<Self::Parsed>;

    /// Every valid value, where there are only a few.
    fn options(&self) -> Vec<Value> {
        vec![]
    }
}

/// A number that passes a test, described by the text. An integer will do.
#[derive(Clone, Copy)]
pub(crate) struct Real(pub(crate) &'static str, pub(crate) fn(f64) -> bool);

pub(crate) const NUMBER: Real = Real("a finite number", f64::is_finite);
pub(crate) const POSITIVE: Real = Real("a positive number", |x| x > 0.0 && x.is_finite());
pub(crate) const NON_NEGATIVE: Real = Real("a number, 0 or more", |x| x >= 0.0 && x.is_finite());
pub(crate) const FRACTION: Real = Real("a number from 0 to 1", |x| (0.0..=1.0).contains(&x));
pub(crate) const POSITIVE_FRACTION: Real =
    Real("a number above 0 and at most 1", |x| x > 0.0 && x <= 1.0);
pub(crate) const RATIO: Real = Real("a number above 0 and below 1", |x| x > 0.0 && x < 1.0);

impl Form for Real {
    type Parsed = f64;

    fn expected(&self) -> String {
        self.0.to_owned()
    }

    fn parse(&self, value: &Value) -> Option<f64> {
        let number = value.as_float().or(value.as_integer().map(|whole| whole as f64));
        number.filter(|&x| !x.is_nan() && self.1(x))
    }
}

/// A whole number from the first bound to the second. `1e6` will do.
#[derive(Clone, Copy)]
pub(crate) struct Whole(pub(crate) usize, pub(crate) usize);

pub(crate) const COUNT: Whole = Whole(1, usize::MAX);
pub(crate) const WHOLE: Whole = Whole(0, usize::MAX);

impl Form for Whole {
    type Parsed = usize;

    fn expected(&self) -> String {
        match *self {
            Self(least, usize::MAX) => format!("a whole number, {least} or more"),
            Self(least, most) => format!("a whole number from {least} to {most}"),
        }
    }

    fn parse(&self, value: &Value) -> Option<usize> {
        let exact = value.as_float().filter(|x| x.fract() == 0.0 && x.abs() < 2_f64.powi(53));
        let whole = value.as_integer().or(exact.map(|x| x as i64))?;
        usize::try_from(whole).ok().filter(|whole| (self.0..=self.1).contains(whole))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Switch;

impl Form for Switch {
    type Parsed = bool;

    fn expected(&self) -> String {
        "true or false".to_owned()
    }

    fn parse(&self, value: &Value) -> Option<bool> {
        value.as_bool()
    }

    fn options(&self) -> Vec<Value> {
        vec![true.into(), false.into()]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Text;

impl Form for Text {
    type Parsed = String;

    fn expected(&self) -> String {
        "text in quotes".to_owned()
    }

    fn parse(&self, value: &Value) -> Option<String> {
        value.as_str().map(str::to_owned)
    }
}

/// One of a few names, each standing for a value.
#[derive(Clone, Copy)]
pub(crate) struct Choice<'a, T>(pub(crate) &'a [(&'a str, T)]);

impl<T: Clone> Form for Choice<'_, T> {
    type Parsed = T;

    fn expected(&self) -> String {
        either(self.0.iter().map(|(name, _)| name))
    }

    fn parse(&self, value: &Value) -> Option<T> {
        self.0.iter().find(|(name, _)| value.as_str() == Some(name)).map(|(_, it)| it.clone())
    }

    fn options(&self) -> Vec<Value> {
        self.0.iter().map(|&(name, _)| name.into()).collect()
    }
}

/// A variant of an enum that derives strum's `EnumString` and `VariantNames`.
#[derive(Clone, Copy)]
pub(crate) struct Named<T>(PhantomData<T>);

pub(crate) const fn named<T>() -> Named<T> {
    Named(PhantomData)
}

impl<T: FromStr + VariantNames> Form for Named<T> {
    type Parsed = T;

    fn expected(&self) -> String {
        either(T::VARIANTS)
    }

    fn parse(&self, value: &Value) -> Option<T> {
        value.as_str()?.parse().ok()
    }

    fn options(&self) -> Vec<Value> {
        T::VARIANTS.iter().map(|&name| name.into()).collect()
    }
}

/// A list, which may be empty.
#[derive(Clone, Copy)]
pub(crate) struct List<F>(pub(crate) F);

impl<F: Form> Form for List<F> {
    type Parsed = Vec<F::Parsed>;

    fn expected(&self) -> String {
        format!("a list in which each item is {}", self.0.expected())
    }

    fn parse(&self, value: &Value) -> Option<Self::Parsed> {
        value.as_array()?.iter().map(|item| self.0.parse(item)).collect()
    }
}

/// One value, or a list of one or more.
#[derive(Clone, Copy)]
pub(crate) struct OneOrMore<F>(pub(crate) F);

impl<F: Form> Form for OneOrMore<F> {
    type Parsed = Vec<F::Parsed>;

    fn expected(&self) -> String {
        format!("{}, or a list of such", self.0.expected())
    }

    fn parse(&self, value: &Value) -> Option<Self::Parsed> {
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let parsed: Option<Vec<_>> = items.iter().map(|item| self.0.parse(item)).collect();
        parsed.filter(|items| !items.is_empty())
    }
}

/// Whatever the function accepts, described by the text: for keys that take several types.
pub(crate) struct Custom<T>(pub(crate) &'static str, pub(crate) fn(&Value) -> Option<T>);

impl<T> Form for Custom<T> {
    type Parsed = T;

    fn expected(&self) -> String {
        self.0.to_owned()
    }

    fn parse(&self, value: &Value) -> Option<T> {
        self.1(value)
    }
}
