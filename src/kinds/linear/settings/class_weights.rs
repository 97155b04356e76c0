//! `problem.class_weights`: a factor of the weight of each class's rows.

use toml::Value;

use crate::config::form::{Custom, Form, POSITIVE};
use crate::config::{Place, Section};
use crate::error::Result;
use crate::linear::{Data, Label};

pub(crate) struct ClassWeights {
    /// By label. `None` balances the classes.
    weights: Option<Vec<(String, f64)>>,
    place: Place,
}

impl ClassWeights {
    pub(super) fn read(problem: &Section) -> Result<Option<Self>> {
        let expected = "\"balanced\", or a table of positive numbers by class, such as { yes = 5 }";
        let form = Custom(expected, |value| match value {
            Value::Table(table) => {
                let named =
                    |(name, value): (&String, _)| Some((name.clone(), POSITIVE.parse(value)?));
                table.iter().map(named).collect::<Option<_>>().map(Some)
            }
            _ => (value.as_str()? == "balanced").then_some(None),
        });
        let place = problem.place("class_weights");
        Ok(problem.optional("class_weights", form)?.map(|weights| Self { weights, place }))
    }

    pub(crate) fn apply<'a>(&self, data: Data<'a>) -> Result<Data<'a>> {
        let Some(weights) = &self.weights else { return Ok(data.balanced_classes()) };
        let (values, labels) = (data.ranks().0, data.labels());
        let coded = |(name, weight): &(String, f64)| {
            let named = Label::Word(name.clone());
            let position =
                labels.iter().position(|label| label.matches(&named)).ok_or_else(|| {
                    let cause =
                        format!("problem.class_weights names {named}, which is not a class");
                    self.place
                        .error(cause)
                        .remedy(format!("the target has {}", Label::listing(&labels)))
                })?;
            Ok((values[position], *weight))
        };
        Ok(data.class_weights(weights.iter().map(coded).collect::<Result<Vec<_>>>()?))
    }
}
