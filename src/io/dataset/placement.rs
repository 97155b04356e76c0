//! Where a later file has the columns of the training file.

use super::schema::{Role, Schema};
use crate::error::{Error, Result};
use crate::io::encoding::excerpt;
use crate::io::names::NameIndex;
use crate::io::options::{ColumnRef, DataOptions, Format, Origin};
use crate::io::table::Table;

#[derive(Debug)]
pub(super) struct Placement {
    /// The column of each input. A sparse file may end before the last of them.
    pub(super) inputs: Vec<usize>,
    /// The column of the first target, and then of each of the schema's `roles`.
    roles: Vec<Option<usize>>,
    /// The file holds the features themselves, indicators included.
    pub(super) encoded: bool,
}

impl Placement {
    /// Matches by name where both files have names, and otherwise by position among `columns`.
    pub(super) fn find(schema: &Schema, table: &Table, columns: &[usize]) -> Result<Self> {
        if let (Some(wanted), Some(names)) = (&schema.names, &table.names) {
            return Self::by_name(schema, wanted, names, columns);
        }
        let role_columns = || {
            let more = schema.roles.iter().map(|it| Some(it.column));
            std::iter::once(schema.target_column).chain(more)
        };
        // The columns that only a file of known outcomes has.
        let mut outcomes: Vec<usize> = schema.target_column.into_iter().collect();
        let is_outcome = |role| matches!(role, Role::Target | Role::Event);
        outcomes.extend(schema.roles.iter().filter(|it| is_outcome(it.role)).map(|it| it.column));
        let moved = |to: &dyn Fn(usize) -> Option<usize>| Self {
            inputs: schema.input_columns().filter_map(to).collect(),
            roles: role_columns().map(|j| to(j?)).collect(),
            encoded: false,
        };
        let alone = |inputs, encoded| Self { inputs, roles: vec![None], encoded };
        let width = columns.len();
        Ok(if table.format == Format::Libsvm && schema.index_base.is_some() {
            let roles = role_columns().map(|j| j.filter(|&j| j < width)).collect();
            Self { roles, ..moved(&Some) }
        } else if table.format == Format::Libsvm {
            alone((0..schema.features()).collect(), true)
        } else if width == schema.file_columns {
            moved(&|j| Some(columns[j]))
        } else if width == schema.inputs() && (table.format.is_table() || schema.text.is_empty()) {
            alone(columns.to_vec(), false)
        } else if width + outcomes.len() == schema.file_columns
            && (width != schema.features() || schema.offset)
        {
            let before = |j: usize| outcomes.iter().filter(|&&outcome| outcome < j).count();
            moved(&|j| columns.get(j - before(j)).copied().filter(|_| !outcomes.contains(&j)))
        } else if width == schema.features() {
            alone(columns.to_vec(), true)
        } else {
            return Err(Error::input(format!(
                "there are {width} columns, and the model was fitted on {} of {}",
                schema.inputs(),
                schema.file_columns
            ))
            .remedy("give the columns of the training file, with or without the target"));
        })
    }

    /// Of columns that share a name, the one in the earlier position is taken, or else the first.
    fn by_name(
        schema: &Schema,
        wanted: &[String],
        names: &[String],
        columns: &[usize],
    ) -> Result<Self> {
        let index = NameIndex::new(names);
        let mut taken = vec![true; names.len()];
        columns.iter().for_each(|&j| taken[j] = false);
        let mut take = |name: &str, trained: Option<usize>| {
            let free = index.matches(name).into_iter().filter(|&j| !taken[j]);
            free.min_by_key(|&j| Some(j) != trained).inspect(|&j| taken[j] = true)
        };
        let mut inputs = Vec::new();
        for (name, trained) in wanted.iter().zip(schema.input_columns()) {
            inputs.push(take(name, Some(trained)).ok_or_else(|| {
                Error::input(format!("the model needs a column named {}", excerpt(name)))
                    .remedy("give the file every column that the model was fitted on")
            })?);
        }
        let more = schema.roles.iter().map(|it| &it.name);
        let role_names = std::iter::once(&schema.target_name).chain(more);
        let roles = role_names.map(|name| take(name.as_ref()?, None)).collect();
        Ok(Self { inputs, roles, encoded: false })
    }

    /// `options`, with each role that they leave open given to the column that had it in training.
    pub(super) fn complete(
        &self,
        schema: &Schema,
        table: &Table,
        options: &DataOptions,
    ) -> Result<DataOptions> {
        // A column in which every value is missing counts as absent.
        let is_known = |&j: &usize| table.is_sparse() || !table.is_empty(j);
        let column = |k: usize| {
            self.roles.get(k).copied().flatten().filter(is_known).map(|j| ColumnRef::Number(j + 1))
        };
        let with_role = |role: Role| {
            let own = schema.roles.iter().zip(1..).filter(move |(it, _)| it.role == role);
            own.map(|(_, k)| column(k))
        };
        let only = |role: Role| with_role(role).next().flatten();
        let mut options = options.clone();
        if options.target.is_none()
            && let (Some(first), Some(more)) = (column(0), with_role(Role::Target).collect())
        {
            (options.target, options.more_targets) = (Some(Origin::Column(first)), more);
        }
        let array = schema.target_name.clone().filter(|name| table.other_arrays.contains(name));
        options.target = options.target.or(array.map(|name| Origin::Column(ColumnRef::Name(name))));
        if options.offset.is_none() {
            (options.offset, options.is_exposure) =
                (only(Role::Offset).map(Origin::Column), schema.exposure);
        }
        options.event_value = options.event_value.or_else(|| schema.event_value.clone());
        options.event = options.event.or_else(|| only(Role::Event));
        options.strata = options.strata.or_else(|| only(Role::Strata));
        if schema.offset && options.offset.is_none() {
            let trained = schema.roles.iter().find(|it| it.role == Role::Offset);
            let name = trained.and_then(|it| it.name.as_ref());
            let column = name.map(|name| format!(", column {}", excerpt(name))).unwrap_or_default();
            let (what, keys) = match schema.exposure {
                true => ("an exposure", "data.exposure"),
                false => ("an offset", "data.offset or data.offset_path"),
            };
            return Err(Error::input(format!("the model needs {what}{column}"))
                .remedy(format!("give it, or set {keys}")));
        }
        Ok(options)
    }
}
