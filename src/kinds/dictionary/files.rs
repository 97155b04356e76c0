//! Samples and dictionaries, read and written.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::applications::dictionary::{Dictionary, Samples};
use crate::error::{Error, Result};
use crate::io::{
    Array, AxisOrder, DataOptions, Schema, read_dataset, read_dataset_as, read_named_array,
    read_npz, to_dense, write_array, write_npz,
};

pub(crate) struct SampleData {
    pub(super) samples: Samples,
    pub(super) layout: SampleLayout,
}

/// How a file held its samples. Saved models store this.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct SampleLayout {
    /// The shape of a sample from a stack, such as (height, width). Its values are in C order.
    patch_shape: Option<Vec<usize>>,
    /// The columns of a table.
    schema: Option<Schema>,
}

impl SampleData {
    /// A table with one sample a row, or a stack of patches; and the rows that were dropped. With
    /// `trained`, the columns are matched to those of an earlier file.
    pub(crate) fn read(
        options: &DataOptions,
        trained: Option<&SampleLayout>,
    ) -> Result<(Self, Vec<usize>)> {
        let table = match trained.and_then(|layout| layout.schema.as_ref()) {
            Some(schema) => read_dataset_as(options, schema),
            None => read_dataset(options),
        };
        let read = || match table {
            Ok(data) => {
                data.warn();
                let matrix = to_dense(data.matrix)?;
                let (rows, columns) = (matrix.rows(), matrix.columns());
                let is_settled = trained.is_some()
                    || options.read.transpose_is_given
                    || data.schema.names().is_some();
                if rows < columns && !is_settled {
                    let cause =
                        format!("it may be {rows} samples of {columns} values, or the reverse");
                    return Err(Error::input(cause).remedy("set data.transpose to false if a row is a sample, or to true if a column is"));
                }
                let layout = SampleLayout { patch_shape: None, schema: Some(data.schema) };
                let samples = Samples::new(matrix.columns(), matrix.by_rows())?;
                Ok((Self { samples, layout }, data.dropped_rows))
            }
            Err(error) => Ok((Self::read_stack(options, trained).unwrap_or(Err(error))?, vec![])),
        };
        let (samples, dropped_rows) =
            read().map_err(|error: Error| error.in_file(&options.path))?;
        let shapes =
            samples.layout.patch_shape.as_ref().zip(trained.and_then(|it| it.patch_shape.as_ref()));
        if let Some((theirs, ours)) = shapes.filter(|(theirs, ours)| theirs != ours) {
            let error =
                Error::input(format!("its patches have the shape {theirs:?}, not {ours:?}"));
            return Err(error
                .in_file(&options.path)
                .remedy("cut them as those of training were cut"));
        }
        Ok((samples, dropped_rows))
    }

    /// `None` unless the file holds an array of three or more axes. NumPy counts the patches along
    /// the first and MATLAB along the last, and `data.transpose` takes the other. Without that
    /// key, the patches of training settle it, or else the usual end must be the likelier.
    fn read_stack(options: &DataOptions, trained: Option<&SampleLayout>) -> Option<Result<Self>> {
        let (mut array, order) =
            read_named_array(&options.path, options.read.variable.as_deref(), &["patches"]).ok()?;
        let last = array.shape.len().checked_sub(1).filter(|&last| last >= 2)?;
        if !options.ignore.is_empty() {
            return Some(Err(
                Error::input("a stack of patches has no columns").remedy("remove data.ignore")
            ));
        }
        // The shape of a patch if they are counted along the first axis, and if along the last.
        let patches = [array.shape[1..].to_vec(), array.shape[..last].to_vec()];
        let mut end = usize::from((order == AxisOrder::NumPy) == options.read.transpose);
        let is_square = |end: usize| patches[end][0] == patches[end][1];
        let (ours, theirs) = (array.shape[end * last], array.shape[(1 - end) * last]);
        let is_plain = last == 2 && is_square(end)
            || ours >= theirs && (is_square(end) || !is_square(1 - end));
        match trained.map(|layout| layout.patch_shape.as_ref()) {
            _ if options.read.transpose_is_given => {}
            Some(Some(shape)) if *shape != patches[end] && *shape == patches[1 - end] => {
                end = 1 - end
            }
            None if !is_plain => {
                let cause = format!(
                    "it may be {ours} patches of shape {:?}, or {theirs} of shape {:?}",
                    patches[end],
                    patches[1 - end]
                );
                return Some(Err(Error::input(cause).remedy(
                    "set data.transpose to false for the first, or to true for the second",
                )));
            }
            _ => {}
        }
        if end == 1 {
            array = array.permuted(&[last].into_iter().chain(0..last).collect::<Vec<_>>());
        }
        let (features, patch) = (patches[end].iter().product(), patches[end].clone());
        let layout = SampleLayout { patch_shape: Some(patch), schema: None };
        let samples = array.into_reals().and_then(|values| Samples::new(features, values));
        Some(samples.map(|samples| Self { samples, layout }))
    }

    /// The shape of an array of this many samples or atoms.
    fn stack_shape(&self, count: usize) -> Vec<usize> {
        [vec![count], self.layout.patch_shape.clone().unwrap_or(vec![self.samples.features])]
            .concat()
    }

    /// Reads the true atoms, which are stored as samples are.
    pub(crate) fn read_true_atoms(&mut self, path: &Path) -> Result<()> {
        let (atoms, _) = Self::read(
            &DataOptions { path: path.into(), ..DataOptions::default() },
            Some(&SampleLayout { schema: None, ..self.layout.clone() }),
        )?;
        let (theirs, ours) = (atoms.samples.features, self.samples.features);
        if theirs != ours {
            let error =
                Error::input(format!("it has {theirs} columns, but the samples have {ours}"));
            return Err(error.in_file(path).remedy("write one atom a row"));
        }
        self.samples.planted = Some(atoms.samples.values);
        Ok(())
    }

    /// Writes `samples.npy` and, if they are known, the true atoms as `truth.npy`.
    pub(crate) fn write_instance(&self, folder: &Path) -> Result<()> {
        let write =
            |name, values| write_array(&folder.join(name), &rows(values, self.samples.features));
        write("samples.npy", &self.samples.values)?;
        self.samples.planted.iter().try_for_each(|atoms| write("truth.npy", atoms))
    }

    /// Writes `dictionary`, with atoms shaped as the samples are, and `codes`, one sample a row, to an
    /// `.npz` file.
    pub(crate) fn write_point(
        &self,
        path: &Path,
        problem: &Dictionary<'_>,
        x: &[f64],
    ) -> Result<()> {
        let (codes, atoms) = problem.split(x);
        let atoms = Array::real(self.stack_shape(problem.atoms), atoms.to_vec());
        let codes = rows(codes, problem.atoms);
        write_npz(path, &[("dictionary", &atoms), ("codes", &codes)])
    }

    /// The point in such a file. Codes that are absent, or of other samples, are zero.
    pub(crate) fn read_point(&self, path: &Path, problem: &Dictionary<'_>) -> Result<Vec<f64>> {
        let mut arrays = read_npz(path)?;
        let mut take = |name: &str, shape: &[usize]| {
            let found = arrays.iter().position(|(known, a)| known == name && a.shape == shape);
            found.map(|k| arrays.swap_remove(k).1.into_reals()).transpose()
        };
        let (count, shape) = (self.samples.count(), self.stack_shape(problem.atoms));
        let flat = take("dictionary", &[problem.atoms, self.samples.features])?;
        let atoms = flat.or(take("dictionary", &shape)?).ok_or_else(|| {
            Error::input(format!("it has no array dictionary of shape {shape:?}"))
                .in_file(path)
                .remedy("start from a solution with as many atoms and features")
        })?;
        let mut x = take("codes", &[count, problem.atoms])?.unwrap_or_default();
        x.resize(count * problem.atoms, 0.0);
        x.extend(atoms);
        Ok(x)
    }
}

fn rows(values: &[f64], width: usize) -> Array {
    Array::real(vec![values.len() / width, width], values.to_vec())
}
