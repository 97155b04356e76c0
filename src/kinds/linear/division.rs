//! What cannot be divided among the ranks.

use crate::error::{Error, Result};
use crate::io::checksum;
use crate::linear::LinearModel;
use crate::runtime::Ranks;
use crate::sync::shard;

/// Refuses more ranks than columns.
pub(crate) fn check_ranks(columns: usize, ranks: usize) -> Result<()> {
    if ranks > columns.max(1) {
        let error = Error::input(format!("{ranks} ranks cannot share {columns} columns"));
        return Err(error.remedy("start at most one rank for each column"));
    }
    Ok(())
}

/// Refuses a group that equal ranges of columns would cut.
pub(crate) fn check_groups(model: &LinearModel, columns: usize, ranks: usize) -> Result<()> {
    let rank_of = |j: usize| (0..ranks).position(|rank| shard(columns, ranks, rank).contains(&j));
    let mut homes = std::collections::HashMap::new();
    let mut members = model.groups.iter().flatten().enumerate();
    if let Some((j, _)) =
        members.find(|&(j, label)| *homes.entry(label).or_insert(rank_of(j)) != rank_of(j))
    {
        let cause = format!("the group of column {} lies on two of the {ranks} ranks", j + 1);
        return Err(Error::input(cause)
            .remedy("choose a number of ranks that cuts the columns between groups"));
    }
    Ok(())
}

/// Refuses rows that differ between the ranks, which the sampled checksum of a long file can
/// miss. Each column lies on one rank, so columns cannot disagree. Collective.
pub(crate) fn require_same_rows(target: &[f64], weights: &[f64], ranks: &dyn Ranks) -> Result<()> {
    let sums = ranks.gather(&[target, weights].map(|values| checksum(values).into()));
    let Some(rank) = sums.chunks(2).position(|own| own != &sums[..2]) else { return Ok(()) };
    let error = Error::input(format!("rank {rank} read other targets or weights than rank 0"));
    ranks.agree(Err(error.remedy("give every rank the same data file")))
}
