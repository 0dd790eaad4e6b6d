//! The file of a *residual*: the edges that a node of the merge tree could not finish, and their
//! vertices. The parent's merge reads it, and then deletes it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fingerprint;
use crate::error::Result;
use crate::solver::kernel::Residual;
use crate::store::{Reader, Writer};

/// The sizes let a merge check its memory before it loads the residual.
#[derive(Serialize, Deserialize)]
pub(crate) struct ResidualSummary {
    ranks: Range<u64>,
    pub vertices: usize,
    pub edges: usize,
    pub fingerprint: u64,
}

impl ResidualSummary {
    pub fn of(residual: &Residual) -> Self {
        let Residual { ranks, vertices, edges } = residual;
        let fingerprint = fingerprint::extend(fingerprint::extend(0, vertices), edges);
        Self { ranks: ranks.clone(), vertices: vertices.len(), edges: edges.len(), fingerprint }
    }
}

/// Writes the vertices and the edges as one record each. Returns the residual's fingerprint.
pub(crate) fn publish(mut writer: Writer, residual: &Residual) -> Result<u64> {
    writer.push_array(&residual.vertices)?;
    writer.push_array(&residual.edges)?;
    let summary = ResidualSummary::of(residual);
    writer.publish(&summary).map(|()| summary.fingerprint)
}

pub(crate) fn read(reader: &Reader) -> Result<Residual> {
    let ResidualSummary { ranks, .. } = reader.summary()?;
    Ok(Residual { ranks, vertices: reader.read_array(0)?, edges: reader.read_array(1)? })
}
