//! A `.npz` file as a table.

use super::archive::Archive;
use super::{dense, scipy};
use crate::error::Result;
use crate::io::request::Request;
use crate::io::source::ByteSource;
use crate::io::table::Table;
use crate::io::variables;

/// A sparse matrix, or else one of the arrays, with its target if it has one.
pub(in crate::io) fn read(source: ByteSource, request: &Request<'_>) -> Result<Table> {
    let mut archive = Archive::open(&source)?;
    let names = archive.names();
    let has = |part: &&str| names.iter().any(|name| name == part);
    if ["format", "shape", "data"].iter().all(has) && request.options.variable.is_none() {
        return scipy::read(archive, request);
    }
    variables::read_table(
        &archive.variables(),
        request,
        |k| dense::read(archive.clone().content(&format!("{}.npy", names[k]))?, request),
        |k| archive.clone().array(&names[k])?.into_reals(),
    )
}
