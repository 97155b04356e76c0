//! Which columns of a file of triplets hold the row id, the column id and the value.

use std::collections::HashSet;

use super::data::TripletField;
use super::header::{Role, holds_times, is_headed_as_id, role, role_of};
use crate::error::{Error, Result};
use crate::io::{ColumnRef, Table};
use crate::kinds::text::{listed, printable};

const NAME_THE_FIELDS: &str = "name the row id, the column id and the value, as in \
                               data.fields = [\"user\", \"item\", \"rating\"]";

/// What the config says about the columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct FieldKeys {
    /// Row id, column id and value. With these, the next two are not given.
    pub(crate) fields: Option<[ColumnRef; 3]>,
    pub(crate) target: Option<ColumnRef>,
    pub(crate) ignore: Vec<ColumnRef>,
    pub(crate) folds: Option<ColumnRef>,
}

/// The columns of a table that have no part yet.
struct Unused<'t> {
    table: &'t Table,
    columns: Vec<usize>,
}

impl Unused<'_> {
    fn matching(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        self.columns.iter().copied().filter(|&j| test(j)).collect()
    }

    fn take(&mut self, column: Option<usize>) -> Option<usize> {
        self.columns.retain(|&j| Some(j) != column);
        column
    }

    fn with_role(&self, role: Role) -> Vec<usize> {
        self.matching(|j| role_of(self.table, j) == Some(role))
    }

    /// Of `user_name` and `user_id`, the second is the id.
    fn take_id(&mut self, role: Role) -> Option<usize> {
        let found = self.with_role(role);
        self.take(
            found.iter().find(|&&j| is_headed_as_id(self.table, j)).or(found.first()).copied(),
        )
    }

    /// The one column among `found`, if there is any.
    fn take_value(&mut self, found: Vec<usize>) -> Result<Option<usize>> {
        if found.len() > 1 {
            let cause = format!("any of {} may hold the values", self.labels(&found));
            return Err(Error::input(cause).remedy("name the one that does as data.target"));
        }
        Ok(self.take(found.first().copied()))
    }

    fn take_headed_value(&mut self) -> Result<Option<usize>> {
        let mut found = [Role::Rating, Role::Value].map(|role| self.with_role(role)).into_iter();
        self.take_value(found.find(|it| !it.is_empty()).unwrap_or_default())
    }

    /// Those that could hold values, once the ids are known.
    fn amounts(&self) -> Vec<usize> {
        let table = self.table;
        let is_plain =
            |j| role_of(table, j).is_none() && !is_headed_as_id(table, j) && !holds_times(table, j);
        let plain = self.matching(is_plain);
        let numeric = self.matching(|j| plain.contains(&j) && table.numbers_or_missing(j).is_ok());
        // A lone column with a word in it is refused for that word, with its line.
        if numeric.is_empty() && plain.len() == 1 { plain } else { numeric }
    }

    /// Gives the `ids` that no heading has named the first columns, if no others could be meant.
    fn take_other_ids(
        &mut self,
        ids: [Option<usize>; 2],
        has_value: bool,
        has_target: bool,
    ) -> Result<[usize; 2]> {
        let (table, missing) = (self.table, ids.iter().filter(|id| id.is_none()).count());
        let needed = missing + usize::from(!has_value);
        for role in [Role::Time, Role::Counter] {
            let others = self.matching(|j| role_of(table, j) != Some(role));
            if others.len() >= needed {
                self.columns = others;
            }
        }
        if self.columns.len() < missing {
            return Err(Error::input("it has too few columns for two ids and a value").remedy(
                "write row id, column id and value on each line, or set data.layout = \"matrix\"",
            ));
        }
        let (first, rest) = self.columns.split_at(missing);
        let is_time = |j: &usize| role_of(table, *j) == Some(Role::Time);
        // Whoever names the target has seen the columns, so the first will do if their ids recur.
        let recurs =
            |&j: &usize| table.labels_with_gaps(j).is_ok_and(|it| it.levels.len() < table.rows());
        let has_rival = has_value
            && !(has_target && first.iter().all(recurs))
            && rest.iter().any(|&j| !holds_times(table, j));
        if missing > 0
            && table.has_header()
            && (has_rival || !has_value && first.iter().any(is_time))
        {
            let cause = format!("the ids may be any of {}", self.labels(&self.columns));
            return Err(Error::input(cause).remedy(NAME_THE_FIELDS));
        }
        Ok(ids.map(|id| id.unwrap_or_else(|| self.columns.remove(0))))
    }

    fn labels(&self, columns: &[usize]) -> String {
        listed(&Vec::from_iter(
            columns.iter().map(|&j| printable(&TripletField::of(self.table, j).label())),
        ))
    }
}

impl FieldKeys {
    pub(super) fn are_given(&self) -> bool {
        self.fields.is_some() || self.target.is_some() || self.folds.is_some()
    }

    /// The three columns of a file to fit or to test on. The latter has `trained`, as in
    /// [`Self::find_pairs`].
    pub(super) fn find(
        &self,
        table: &Table,
        trained: Option<&[TripletField; 3]>,
    ) -> Result<[usize; 3]> {
        if let Some([row, column, value]) = &self.fields {
            let found = [table.find(row)?, table.find(column)?, table.find(value)?];
            let distinct = HashSet::from(found).len() == 3;
            return distinct
                .then_some(found)
                .ok_or(Error::input("data.fields names a column twice"));
        }
        let ([row, column], value, mut unused) = self.find_headed(table, trained)?;
        let value = match value {
            None => unused.take_value(unused.amounts())?,
            headed => headed,
        };
        value.map(|value| [row, column, value]).ok_or_else(|| {
            Error::input("it has no column of values, but for ids and time stamps").remedy(
                "name one as data.target; a list of clicks needs one, with 0 for pairs that were \
                 not clicked",
            )
        })
    }

    /// The two ids of a file to predict, and its values if it plainly has any. `trained` are the
    /// columns of the training file: each is found by its name, or its role, or its place.
    pub(super) fn find_pairs(
        &self,
        table: &Table,
        trained: Option<&[TripletField; 3]>,
    ) -> Result<([usize; 2], Option<usize>)> {
        let (ids, value, unused) = self.find_headed(table, trained)?;
        let is_unnamed = trained.is_none_or(|it| it[2].name.is_none()) || !table.has_header();
        let lone = Some(unused.amounts()).filter(|it| is_unnamed && it.len() == 1).map(|it| it[0]);
        Ok((ids, value.or(lone.filter(|&j| table.numbers_or_missing(j).is_ok()))))
    }

    fn find_headed<'t>(
        &self,
        table: &'t Table,
        trained: Option<&[TripletField; 3]>,
    ) -> Result<([usize; 2], Option<usize>, Unused<'t>)> {
        let mut unused = Unused { table, columns: table.fields() };
        // A test file need not have the columns that training left out.
        for column in self.ignore.iter().chain(&self.folds) {
            match table.find(column) {
                Err(error) if trained.is_none() => return Err(error),
                found => unused.take(found.ok()),
            };
        }
        let name = |k: usize| trained.and_then(|fields| fields[k].name.as_deref());
        let as_trained = |unused: &mut Unused<'_>, k: usize| {
            unused.take(
                unused.matching(|j| name(k).is_some() && table.name(j) == name(k)).first().copied(),
            )
        };
        let target = self.target.as_ref().map(|column| table.find(column)).transpose()?;
        let mut value = unused.take(target).or_else(|| as_trained(&mut unused, 2));
        let mut ids = [0, 1].map(|k| as_trained(&mut unused, k));
        let mut roles = [Role::User, Role::Item];
        if (0..2).any(|k| name(k).and_then(role) == Some(roles[1 - k])) {
            roles.reverse();
        }
        (0..2).for_each(|k| ids[k] = ids[k].or_else(|| unused.take_id(roles[k])));
        if value.is_none() {
            value = unused.take_headed_value()?;
        }
        let placed = |k: usize| {
            Some(trained?[k].number.checked_sub(1)?).filter(|j| unused.columns.contains(j))
        };
        if let ([None, None], [Some(row), Some(column), third]) = (ids, [0, 1, 2].map(placed)) {
            ids = [row, column].map(|j| unused.take(Some(j)));
            value = value.or_else(|| unused.take(third.filter(|&j| !holds_times(table, j))));
        }
        Ok((unused.take_other_ids(ids, value.is_some(), target.is_some())?, value, unused))
    }
}

impl TripletField {
    pub(super) fn of(table: &Table, j: usize) -> Self {
        Self { number: j + 1, name: table.name(j).map(From::from) }
    }
}
