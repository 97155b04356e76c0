//! Lists with one value for each feature, which may leave out the first level of each text column.

use crate::io::Schema;

/// The features that are the first of several levels, in increasing order.
#[derive(Default)]
pub(crate) struct FirstLevels {
    places: Vec<usize>,
    features: usize,
}

impl FirstLevels {
    /// For a schema in which every level has an indicator.
    pub(super) fn of(schema: &Schema) -> Self {
        let (names, mut first) = (schema.display_names().unwrap_or_default(), 0);
        let mut places = vec![];
        for column in schema.sources().chunk_by(|a, b| a == b) {
            // A column of numbers has a second feature only for its gaps.
            if column.len() > 1 && !names[first + 1].ends_with("=(missing)") {
                places.push(first);
            }
            first += column.len();
        }
        Self { places, features: first }
    }

    /// The length of a list that leaves them out, if there are any.
    pub(super) fn short_length(&self) -> Option<usize> {
        (!self.places.is_empty()).then(|| self.features - self.places.len())
    }

    /// Gives each first level that `values` leaves out `fill` of the next level's value.
    pub(super) fn complete<T>(&self, mut values: Vec<T>, fill: impl Fn(&T) -> T) -> Vec<T> {
        if self.short_length() == Some(values.len()) {
            for &place in &self.places {
                let value = fill(&values[place]);
                values.insert(place, value);
            }
        }
        values
    }
}
