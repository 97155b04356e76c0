//! The named values that a method adds to its progress and to its result.

/// One field of a record.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "their types say it all")]
pub enum Value {
    Flag(bool),
    Count(u64),
    Number(f64),
    Name(&'static str),
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value as _)
            }
        }
    )*};
}

value_from!(bool => Flag, u64 => Count, usize => Count, f64 => Number, &'static str => Name);

/// Values by name, in the order in which they were first set.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Extra(Vec<(&'static str, Value)>);

impl Extra {
    pub(crate) fn set(&mut self, name: &'static str, value: impl Into<Value>) {
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some(entry) => entry.1 = value.into(),
            None => self.0.push((name, value.into())),
        }
    }

    /// With this value added or replaced.
    pub fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.set(name, value);
        self
    }

    pub(crate) fn extend(&mut self, other: &Self) {
        other.0.iter().for_each(|&(name, value)| self.set(name, value));
    }

    pub(super) fn holds(&self, name: &'static str, value: Value) -> bool {
        self.0.contains(&(name, value))
    }

    /// The count or number of this name.
    pub fn number(&self, name: &str) -> Option<f64> {
        match self.0.iter().find(|(known, _)| *known == name)?.1 {
            Value::Count(count) => Some(count as f64),
            Value::Number(number) => Some(number),
            Value::Flag(_) | Value::Name(_) => None,
        }
    }
}

impl<V: Into<Value>> FromIterator<(&'static str, V)> for Extra {
    fn from_iter<I: IntoIterator<Item = (&'static str, V)>>(entries: I) -> Self {
        entries.into_iter().fold(Self::default(), |all, (name, value)| all.with(name, value))
    }
}

impl serde::Serialize for Extra {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().copied())
    }
}
