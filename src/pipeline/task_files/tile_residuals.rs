//! The file of a batch's *residuals*: the edges that its tiles could not finish, and their vertices.
//! The windows read the residuals that reach into them, and the root reads the hull's candidates.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fingerprint;
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::solver::skeleton::{HullCandidates, Residual, Scope};
use crate::store::{Kind, Reader, WorkDir, Writer};

/// Enough to give the windows about equal work.
const SAMPLES_PER_BATCH: usize = 16;

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredResidual {
    ranks: Range<u64>,
    first_record: usize,
    pub diagonal_bounds: Rect,
}

impl StoredResidual {
    pub fn read(&self, reader: &Reader) -> Result<Residual> {
        read_residual(reader, self.first_record, Scope::of_ranks(self.ranks.clone()))
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct TileResidualsSummary {
    pub residuals: Vec<StoredResidual>,
    /// Some of their vertices, by which the plane is cut into windows.
    pub samples: Vec<(VertexId, Point)>,
    pub fingerprint: u64,
}

pub(crate) struct TileResidualsWriter<'a> {
    writer: Writer<'a>,
    summary: TileResidualsSummary,
    hull: HullCandidates,
}

impl<'a> TileResidualsWriter<'a> {
    pub fn create(directory: &'a WorkDir, node: usize) -> Result<Self> {
        let writer = directory.create(Kind::Residual.name(node))?;
        Ok(Self { writer, summary: Default::default(), hull: HullCandidates::default() })
    }

    pub fn add(&mut self, residual: Residual) -> Result<()> {
        let TileResidualsSummary { residuals, samples, fingerprint } = &mut self.summary;
        residuals.push(StoredResidual {
            ranks: residual.scope.ranks.clone(),
            first_record: self.writer.next_record(),
            diagonal_bounds: residual.diagonal_bounds(),
        });
        samples.extend(sample(&Vec::from_iter(residual.own_vertices())));
        write_residual(&mut self.writer, &residual, fingerprint)?;
        self.hull.0.extend(residual.hull.0);
        Ok(())
    }

    /// Returns the fingerprint of the residuals.
    pub fn publish(self) -> Result<u64> {
        let Self { mut writer, mut summary, mut hull } = self;
        hull.thin();
        writer.push_array(&hull.0)?;
        summary.samples = sample(&summary.samples).collect();
        writer.publish(&summary).map(|()| summary.fingerprint)
    }
}

fn sample<T: Copy>(items: &[T]) -> impl Iterator<Item = T> {
    items.iter().copied().step_by(items.len().div_ceil(SAMPLES_PER_BATCH).max(1))
}

pub(crate) fn read_hull(reader: &Reader) -> Result<HullCandidates> {
    reader.read_array(reader.record_count() - 1).map(HullCandidates)
}

/// The records that [`write_residual`] writes.
pub(super) const RECORDS_PER_RESIDUAL: usize = 2;

/// Also continues a fingerprint with it.
pub(super) fn write_residual(
    writer: &mut Writer,
    residual: &Residual,
    hash: &mut u64,
) -> Result<()> {
    *hash = fingerprint::extend(fingerprint::extend(*hash, &residual.vertices), &residual.edges);
    writer.push_array(&residual.vertices)?;
    writer.push_array(&residual.edges).map(drop)
}

pub(super) fn read_residual(
    reader: &Reader,
    first_record: usize,
    scope: Scope,
) -> Result<Residual> {
    let (vertices, edges) =
        (reader.read_array(first_record)?, reader.read_array(first_record + 1)?);
    Ok(Residual { scope, vertices, edges, hull: HullCandidates::default() })
}
