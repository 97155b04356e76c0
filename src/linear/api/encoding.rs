//! The checks of the rows that need no pass over the matrix, and classes as the losses take them.

use super::classes::{Label, check_count};
use super::data::ClassWeights;
use super::validation::{FINITE, NON_NEGATIVE, require, require_each, require_length};
use super::{Data, Model};
use crate::error::{Error, ErrorKind, Result};
use crate::linalg::median;
use crate::linear::penalty::parameter::Range;
use crate::linear::{LinearModel, Loss};

const FINITE_OR_GAP: Range = ("finite or NaN", |b| !b.is_infinite());

/// Survival times closer than this, relative to their size, differ only by round-off. Differences
/// of dates in years are off by up to 1e-10, and a day in a century is 3e-5.
const TIME_RESOLUTION: f64 = 1e-9;

impl Data<'_> {
    /// Checks the rows for `model`, and returns the labels of the classes. Two classes become -1
    /// and 1, those of the multinomial loss their ranks, and class weights part of the rows' own.
    pub(crate) fn encode(&mut self, model: &LinearModel) -> Result<Vec<Label>> {
        // Data that has been encoded before counts an output for each class.
        if self.target.len() == self.features.rows() {
            self.outputs = 1;
        }
        self.validate(model.loss)?;
        if model.loss.is_cox() {
            self.tie_times();
        }
        let mut labels = vec![];
        if model.loss.has_classes() {
            let (values, ranks) = self.ranks();
            labels = values.iter().map(|&value| self.label(value)).collect();
            check_count(model.loss, &labels)?;
            if let Some(choice) = self.class_weights.take() {
                let factors = self.class_factors(choice, &values, &ranks)?;
                let weight = |(row, &rank): (usize, &usize)| self.weight(row) * factors[rank];
                self.weights = Some(ranks.iter().enumerate().map(weight).collect());
            }
            self.set_classes(model.loss, ranks.into_iter(), labels.len());
        }
        let Some(lack) = self.degeneracy(model, self.counted_rows()) else { return Ok(labels) };
        let rows = if self.weights.is_some() { "rows of positive weight" } else { "rows" };
        Err(Error::of(ErrorKind::Target, format!("nothing can be fitted: the {rows} {lack}")))
    }

    pub(crate) fn validate(&self, loss: Loss) -> Result<()> {
        let (rows, columns, outputs) =
            (self.features.rows(), self.features.columns(), self.outputs);
        let cause =
            || format!("the data is empty: {rows} rows, {columns} columns and {outputs} targets");
        require(rows > 0 && columns > 0 && outputs > 0, ErrorKind::Shape, cause)?;
        require_length("the target", self.target.len() / outputs, rows, "rows")?;
        let rule = if self.has_gaps() { FINITE_OR_GAP } else { FINITE };
        require_each(("the target", &self.target), rule, ErrorKind::NotFinite)?;
        for (name, values) in
            [("weights", &self.weights), ("offset", &self.offset), ("events", &self.events)]
        {
            let Some(values) = values else { continue };
            require_length(name, values.len(), rows, "rows")?;
            require_each((name, values), FINITE, ErrorKind::NotFinite)?;
        }
        require_length("strata", self.strata.as_ref().map_or(rows, Vec::len), rows, "rows")?;
        require_each(
            ("weights", self.weights.as_deref().unwrap_or_default()),
            NON_NEGATIVE,
            ErrorKind::Setting,
        )?;
        let events = ("events", self.events.as_deref().unwrap_or_default());
        require_each(events, ("0 or 1", |event| event == 0.0 || event == 1.0), ErrorKind::Target)?;

        let setting = |holds, cause: &str| require(holds, ErrorKind::Setting, || cause.into());
        setting(
            loss.is_cox() || self.events.is_none() && self.strata.is_none(),
            "events and strata need the Cox loss",
        )?;
        setting(
            loss.has_classes() || self.class_weights.is_none(),
            "class weights need a loss with classes",
        )?;
        let cause = "several targets need the squared loss";
        setting(outputs == 1 || loss.takes_several_targets(), cause)?;
        self.validate_target(loss)
    }

    fn validate_target(&self, loss: Loss) -> Result<()> {
        let refuse = |cause: String| Err(Error::of(ErrorKind::Target, cause));
        if let Some(levels) = &self.levels {
            let is_position = |b: &f64| b.fract() == 0.0 && (0.0..levels.len() as f64).contains(b);
            if !self.target.iter().all(is_position) {
                return refuse("the target must hold positions among its levels".into());
            } else if !loss.has_classes() {
                let mut labels = self.labels();
                labels.sort_by_key(|it| it.name().parse::<f64>().is_ok());
                let suited = if labels.len() > 2 { "multinomial" } else { "logistic" };
                return refuse(format!(
                    "this loss needs numbers, but the target has {} (the {suited} loss takes classes)",
                    Label::listing(&labels)
                ));
            }
        }
        let Some((name, (range, accepts))) = loss.target_range() else { return Ok(()) };
        let Some(row) = self.target.iter().position(|&b| !accepts(b)) else { return Ok(()) };
        refuse(format!("{name} holds {} in row {}, but {range}", self.target[row], row + 1))
    }

    /// Checks the rows for scoring `model`, and numbers their classes as its own.
    pub(crate) fn encode_as(&mut self, model: &Model) -> Result<()> {
        self.validate(model.loss)?;
        if model.loss.is_cox() {
            self.tie_times();
        }
        if !model.loss.has_classes() {
            let (given, wanted) = (self.outputs, model.intercepts.len());
            let cause = || format!("the data has {given} of the model's {wanted} targets");
            return require(given == wanted, ErrorKind::Shape, cause);
        }
        let (values, ranks) = self.ranks();
        let find = |&value: &f64| {
            let label = self.label(value);
            model.classes.iter().position(|it| it.matches(&label)).ok_or_else(|| {
                let cause = format!("the label {label} is none of the model's classes");
                Error::of(ErrorKind::Target, cause)
            })
        };
        let classes: Vec<usize> = values.iter().map(find).collect::<Result<_>>()?;
        self.set_classes(model.loss, ranks.iter().map(|&it| classes[it]), model.classes.len());
        Ok(())
    }

    /// Makes times equal that differ by round-off. Their size counts as at least the median, since
    /// a time near zero is a difference of larger numbers, and at most their range, since the
    /// origin of time stamps says nothing.
    pub(super) fn tie_times(&mut self) {
        let mut order: Vec<usize> = (0..self.target.len()).collect();
        order.sort_unstable_by(|&a, &b| self.target[a].total_cmp(&self.target[b]));
        let mut first = self.target[order[0]];
        let range = self.target[order[order.len() - 1]] - first;
        let usual = median(self.target.iter().copied()).unwrap_or(0.0);
        for row in order {
            let time = self.target[row];
            if time - first > TIME_RESOLUTION * time.max(usual).min(range) {
                first = time;
            } else if time != first {
                self.target.to_mut()[row] = first;
            }
        }
    }

    /// The target's distinct values in increasing order, and the position of each row's.
    pub(crate) fn ranks(&self) -> (Vec<f64>, Vec<usize>) {
        // Only new values are sorted in, so a few classes cost one pass.
        let mut values: Vec<f64> = vec![];
        for chunk in self.target.chunks(1 << 12) {
            let known = values.len();
            for &b in chunk {
                if values[..known].binary_search_by(|it| it.total_cmp(&(b + 0.0))).is_err() {
                    values.push(b + 0.0);
                }
            }
            values.sort_by(f64::total_cmp);
            values.dedup();
        }
        let ranks = self.target.iter().map(|&b| values.partition_point(|&it| it < b)).collect();
        (values, ranks)
    }

    /// Those of the target's distinct values, in increasing order.
    pub(crate) fn labels(&self) -> Vec<Label> {
        self.ranks().0.into_iter().map(|value| self.label(value)).collect()
    }

    pub(crate) fn label(&self, value: f64) -> Label {
        let word = |levels: &[String]| Label::Word(levels[value as usize].clone());
        self.levels.as_deref().map_or(Label::Number(value), word)
    }

    fn set_classes(&mut self, loss: Loss, classes: impl Iterator<Item = usize>, count: usize) {
        let code = |class| if loss.is_binary() { 2.0 * class as f64 - 1.0 } else { class as f64 };
        (self.target, self.levels) = (classes.map(code).collect(), None);
        self.outputs = if loss.is_binary() { 1 } else { count };
    }

    fn class_factors(
        &self,
        choice: ClassWeights,
        labels: &[f64],
        classes: &[usize],
    ) -> Result<Vec<f64>> {
        let ClassWeights::Given(given) = choice else {
            let mut totals = vec![0.0; labels.len()];
            classes.iter().enumerate().for_each(|(row, &class)| totals[class] += self.weight(row));
            let share = totals.iter().sum::<f64>()
                / totals.iter().filter(|&&total| total > 0.0).count() as f64;
            return Ok(totals
                .into_iter()
                .map(|total| if total > 0.0 { share / total } else { 0.0 })
                .collect());
        };
        let mut factors = vec![1.0; labels.len()];
        for (label, weight) in given {
            let unknown = || {
                Error::of(
                    ErrorKind::Setting,
                    format!("the class {label} has a weight, but no rows"),
                )
            };
            factors[labels.iter().position(|&it| it == label).ok_or_else(unknown)?] = weight;
        }
        require_each(("class_weights", &factors), NON_NEGATIVE, ErrorKind::Setting)
            .map(|()| factors)
    }

    /// What these encoded rows lack for the loss to have a minimum, if anything.
    pub(crate) fn degeneracy(
        &self,
        model: &LinearModel,
        rows: impl Iterator<Item = usize>,
    ) -> Option<&'static str> {
        let mut rows = rows.peekable();
        let Some(&first) = rows.peek() else { return Some("are none") };
        // Which outputs have not been seen yet.
        let mut lacks = vec![true; self.outputs];
        match model.loss {
            Loss::Multinomial if model.intercept && self.outputs > 1 => {
                rows.for_each(|row| lacks[self.target[row] as usize] = false);
                lacks.contains(&true).then_some("lack one of the classes")
            }
            loss if loss.has_classes() => rows
                .all(|row| self.target[row] == self.target[first])
                .then_some("are all of one class"),
            loss if loss.has_log_link() => {
                let count = self.features.rows();
                let all_seen = rows.any(|row| {
                    (0..self.outputs).for_each(|k| lacks[k] &= self.target[k * count + row] == 0.0);
                    !lacks.contains(&true)
                });
                (!all_seen).then_some("all have a count of 0")
            }
            _ if self.has_gaps() => {
                let height = self.features.rows();
                for row in rows {
                    (0..self.outputs)
                        .for_each(|k| lacks[k] &= self.target[k * height + row].is_nan());
                }
                lacks.contains(&true).then_some("have no value of one of the targets")
            }
            Loss::Cox { .. } => (!rows.any(|row| self.is_event(row))).then_some("hold no event"),
            _ => None,
        }
    }
}
