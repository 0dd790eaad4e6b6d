//! The write stage: joins the chunks of the mesh into the output, and makes the report.

use std::time::Instant;

use super::encode::ChunkEncoder;
use crate::error::{Error, Result};
use crate::formats::meshes::{self, EncodedChunk, MeshHeader, MeshWriter};
use crate::pipeline::context::Context;
use crate::pipeline::plan::chunks::ChunkBatches;
use crate::pipeline::progress::Stage;
use crate::pipeline::report::Report;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::totals::Totals;
use crate::pipeline::workers;
use crate::store::Kind;

pub(crate) struct Written {
    /// Without the costs, which only the caller knows.
    pub report: Report,
    /// The time spent on the output file itself, which no other thread could share.
    pub serial_seconds: f64,
}

/// Writes the output from the encoded chunks that there are, and encodes the others on the way.
pub(crate) fn run(context: &Context, index: &PointIndex) -> Result<Written> {
    let batches = ChunkBatches::new(index.vertex_count());
    let is_encoded = |batch| context.directory.has(Kind::Encoded.name(batch));
    // If nothing is left to encode, the index need not list any triangles.
    let to_encode = if (0..batches.count()).all(is_encoded) { 0 } else { batches.chunk_count };
    let mut encoder = ChunkEncoder::new(context, index, 0..to_encode)?;
    let mut header = header(&mut encoder.results.totals, index)?;
    header.max_edge = context.manifest.identity.max_edge;

    let path = context.manifest.settings.output.to_path();
    let mut writer = MeshWriter::create(&path, &header)?;
    let progress = context.observer.begin(Stage::Write, header.vertices)?;
    let produce = |chunk: usize| {
        let (batch, record) = batches.locate(chunk);
        progress.advance(encoder.vertices_in(chunk as u64))?;
        if !is_encoded(batch) {
            return encoder.encode(chunk as u64);
        }
        let bytes = context.directory.open(Kind::Encoded.name(batch))?.read(record)?;
        EncodedChunk::read_from(&mut &bytes[..])
            .map_err(Error::io("read", context.directory.path()))
    };
    let mut joining_seconds = 0.0;
    let join = |chunk: EncodedChunk| {
        let begun = Instant::now();
        writer.append(&chunk)?;
        joining_seconds += begun.elapsed().as_secs_f64();
        Ok(())
    };
    let write_all = || meshes::in_order(batches.chunk_count as usize, produce, join);
    // Every thread of the pool would hold a chunk, so a small budget needs a smaller pool.
    if encoder.workers() < rayon::current_num_threads() {
        workers::pool(encoder.workers())?.install(write_all)?;
    } else {
        write_all()?;
    }

    let begun = Instant::now();
    let finished = writer.finish(&|| context.observer.check_stop())?;
    let serial_seconds = joining_seconds + begun.elapsed().as_secs_f64();

    let graph = context.task_graph(index);
    let mut report = Report::new(&index.about, &header, &encoder.results, &graph);
    report.triangles_written = finished.triangles;
    report.warn(context.manifest.identity.constraints.warning());
    report.warn(finished.warnings);
    Ok(Written { report, serial_seconds })
}

/// The header of the uncut mesh.
fn header(totals: &mut Totals, index: &PointIndex) -> Result<MeshHeader> {
    let (vertices, frame) = (index.vertex_count(), index.frame);
    let header = match &index.about.clipped {
        None => totals.header(vertices, frame)?,
        Some(clipped) => MeshHeader {
            imposed_edges: clipped.layout.constraints,
            dropped_points: clipped.survey_points - clipped.kept(),
            ..totals.header_within(&clipped.border, vertices, frame)?
        },
    };
    Ok(MeshHeader { crs: index.about.read.crs().cloned(), ..header })
}
