//! One process's share of the features.

use super::features::set_aside;
use super::{Dataset, load};
use crate::error::Result;
use crate::io::format::Format;
use crate::io::options::{ColumnRef, DataOptions, Missing};
use crate::io::part::{Part, Share};
use crate::io::read::{Opened, Request};
use crate::io::select::select;

/// The other features are never held, unless they decide what the share is: with text columns,
/// or where rows may be dropped.
pub(crate) fn read_dataset_share(options: &DataOptions, share: Share) -> Result<Dataset> {
    load_share(&Opened::new(&options.path, options.read.format)?, options, share)
}

pub(in crate::io) fn load_share(
    file: &Opened<'_>,
    options: &DataOptions,
    share: Share,
) -> Result<Dataset> {
    if options.missing == Missing::Error
        && options.text.is_empty()
        && let Some(mut skipped) = featureless_columns(file, options)?
    {
        skipped.sort_unstable();
        skipped.dedup();
        return load(file, options, Part::Share(share, &skipped), None);
    }
    let data = load(file, options, Part::Whole, None)?;
    let own: Vec<usize> = share.range(data.matrix.columns()).collect();
    Ok(Dataset { matrix: select(data.matrix, None, &own)?, ..data })
}

/// The columns that give no feature, if each of the others gives exactly one.
fn featureless_columns(file: &Opened<'_>, options: &DataOptions) -> Result<Option<Vec<usize>>> {
    if file.format != Format::Csv {
        let position = |column: &ColumnRef| match column {
            ColumnRef::Number(number) => number.checked_sub(1),
            ColumnRef::Name(_) => None,
        };
        return Ok(options.set_aside().map(position).collect());
    }
    // A pass that keeps one column still learns the names, and what every column holds.
    let names = &options.names();
    let table = file.table(&Request { options: &options.read, part: Part::Column(0), names })?;
    let mut skipped = set_aside(&table, options).map_err(|error| error.in_file(&table.path))?;
    skipped.extend(&table.furniture);
    let mut contents = table.cells.iter().flat_map(|cells| cells.contents.iter().enumerate());
    let has_text = contents.any(|(j, content)| content.words && !skipped.contains(&j));
    Ok((!has_text).then_some(skipped))
}
