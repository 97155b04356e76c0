//! The factors as an `.npz` file.

use std::path::Path;

use super::data::{RatingsData, numbers_in};
use crate::applications::completion::{Factors, UNSEEN};
use crate::error::{Error, Result};
use crate::io::{Array, Values, canonical, read_npz, write_npz};

fn sides(data: &RatingsData) -> [(&str, &Vec<String>); 2] {
    [("row", &data.row_ids), ("column", &data.column_ids)]
}

/// Writes `row_factors`, `row_ids`, the same for columns, and with biases `row_biases`,
/// `column_biases` and `mean`, to an `.npz` file.
pub(super) fn write(layout: &Factors, path: &Path, data: &RatingsData, x: &[f64]) -> Result<()> {
    let mut arrays = vec![];
    for ((side, ids), x) in sides(data).into_iter().zip(layout.sides(x)) {
        let blocks = || x.chunks(layout.width());
        let factors = blocks().flat_map(|block| &block[..layout.rank]).copied().collect();
        let factors = Array::real(vec![ids.len(), layout.rank], factors);
        arrays.push((format!("{side}_factors"), factors));
        arrays.push((format!("{side}_ids"), Array::text(ids.clone())));
        if layout.biases {
            let biases = blocks().map(|block| block[layout.rank]).collect();
            arrays.push((format!("{side}_biases"), Array::real(vec![ids.len()], biases)));
        }
    }
    if layout.biases {
        arrays.push(("mean".to_owned(), Array::real(vec![], vec![layout.mean])));
    }
    write_npz(path, &arrays.iter().map(|(name, array)| (&**name, array)).collect::<Vec<_>>())
}

/// Overwrites the blocks of `x` whose ids are in a file that [`write()`] made.
pub(super) fn read(layout: &Factors, path: &Path, data: &RatingsData, x: &mut [f64]) -> Result<()> {
    let mut arrays = read_npz(path)?;
    let mut take = |name: String| {
        let found = arrays.iter().position(|(known, _)| *known == name);
        found.map(|k| arrays.swap_remove(k).1)
    };
    let refuse = |cause: String| {
        let error = Error::input(cause).in_file(path);
        error.remedy("start from a solution of matrix completion at the same rank")
    };
    for ((side, ids), x) in sides(data).into_iter().zip(layout.sides_mut(x)) {
        let known: Vec<String> = match take(format!("{side}_ids")).map(|array| array.values) {
            Some(Values::Text(ids)) => ids.iter().map(|id| canonical(id).into_owned()).collect(),
            Some(Values::Integer(ids)) => ids.iter().map(i64::to_string).collect(),
            _ => return Err(refuse(format!("it has no array {side}_ids"))),
        };
        let mut reals = |name: String, shape: &[usize]| match take(name.clone()) {
            Some(array) if array.shape == shape => array.into_reals(),
            _ => Err(refuse(format!("it has no array {name} of shape {shape:?}"))),
        };
        let factors = reals(format!("{side}_factors"), &[known.len(), layout.rank])?;
        let biases = reals(format!("{side}_biases"), &[known.len()]).ok().filter(|_| layout.biases);
        let numbers = numbers_in(ids, &known);
        if numbers.iter().all(|&k| k == UNSEEN) {
            return Err(refuse(format!("it has none of the data's {side} ids")));
        }
        for (block, k) in x.chunks_mut(layout.width()).zip(numbers).filter(|(_, k)| *k != UNSEEN) {
            block[..layout.rank]
                .copy_from_slice(&factors[k as usize * layout.rank..][..layout.rank]);
            biases.iter().for_each(|biases| block[layout.rank] = biases[k as usize]);
        }
    }
    Ok(())
}
