//! The last tasks: chunks of the mesh are put together, encoded, and joined into the output.

use std::ops::Range;
use std::time::Instant;

use super::ledger::Ledger;
use super::run::Run;
use super::{Report, Stage, workers};
use crate::error::{Error, Result};
use crate::formats::meshes::{
    self, CHUNK_VERTICES, Chunk, EncodedChunk, Encoder, Format, MeshWriter,
};
use crate::formats::points::Summary;
use crate::solver::skeleton::PointBlocks;
use crate::store::{Index, Kind, PointStore};

/// Bounds the files of encoded chunks.
const MAX_BATCHES: u64 = 2048;
/// Fewer would not be worth a file.
const MIN_BATCH_CHUNKS: u64 = 4;

/// How the chunks are grouped into tasks.
#[derive(Clone, Copy)]
pub(super) struct Batches {
    chunk_count: u64,
    size: u64,
}

impl Batches {
    pub fn new(vertices: u64) -> Self {
        let chunk_count = vertices.div_ceil(CHUNK_VERTICES);
        Self { chunk_count, size: chunk_count.div_ceil(MAX_BATCHES).max(MIN_BATCH_CHUNKS) }
    }

    pub fn count(self) -> usize {
        self.chunk_count.div_ceil(self.size) as usize
    }

    fn chunks(self, batch: usize) -> Range<u64> {
        batch as u64 * self.size..self.chunk_count.min((batch as u64 + 1) * self.size)
    }
}

/// All that is needed to encode some chunks.
struct Source<'a> {
    run: &'a Run<'a>,
    store: PointStore<'a>,
    ledger: Ledger,
    encoder: Encoder,
}

impl<'a> Source<'a> {
    fn new(run: &'a Run<'a>, index: &Index<Summary>, chunks: Range<u64>) -> Result<Self> {
        let tree = run.manifest.tiling.tree(index.vertex_count());
        let format = Format::of_output(&run.manifest.settings.output.to_path())?;
        Ok(Self {
            run,
            store: PointStore::open(run.directory, index, run.budget.mapped_bytes())?,
            ledger: Ledger::of_tree(run.directory, &tree, chunks)?.with_regions(run.directory)?,
            encoder: Encoder::new(format, index.frame, run.manifest.identity.max_edge),
        })
    }

    fn vertices_in(&self, chunk: u64) -> u64 {
        CHUNK_VERTICES.min(self.store.point_count() - chunk * CHUNK_VERTICES)
    }

    fn workers(&self) -> usize {
        self.run.workers(self.encoder.bytes_per_chunk() as usize)
    }

    fn encode(&self, number: u64) -> Result<EncodedChunk> {
        let mut chunk = Chunk {
            first_vertex: number * CHUNK_VERTICES,
            vertices: vec![[0.0; 3]; self.vertices_in(number) as usize],
            triangles: Vec::with_capacity(CHUNK_VERTICES as usize * 9 / 4),
            foreign: Vec::new(),
        };
        self.store.read(chunk.first_vertex, &mut chunk.vertices)?;
        self.ledger.read_triangles(self.run.directory, number, &mut chunk.triangles)?;
        if self.encoder.needs_foreign() {
            for id in chunk.foreign_ids() {
                let mut position = [[0.0; 3]];
                self.store.read(id, &mut position)?;
                chunk.foreign.push((id, position[0]));
            }
        }
        self.encoder.encode(chunk)
    }
}

impl Run<'_> {
    /// `tasks` is sorted.
    pub fn encode(&self, tasks: &[usize]) -> Result<()> {
        let index = self.read_index()?;
        let batches = Batches::new(index.vertex_count());
        let span = batches.chunks(tasks[0]).start..batches.chunks(tasks[tasks.len() - 1]).end;
        let source = Source::new(self, &index, span)?;
        let chunks = tasks.iter().flat_map(|&task| batches.chunks(task));
        let meter =
            self.observer.begin(Stage::Encode, chunks.map(|c| source.vertices_in(c)).sum())?;
        workers::for_each(tasks, source.workers(), |_, &task| {
            let mut writer = self.directory.create(Kind::Encoded.name(task))?;
            for chunk in batches.chunks(task) {
                let mut bytes = Vec::new();
                let copied = source.encode(chunk)?.write_to(&mut bytes);
                copied.map_err(Error::io("write", self.directory.path()))?;
                writer.push(&bytes)?;
                meter.advance(source.vertices_in(chunk))?;
            }
            writer.publish(&())
        })
    }

    /// Writes the output from the encoded chunks that there are, and encodes the others on the way.
    pub fn write(&self) -> Result<Report> {
        let index = self.read_index()?;
        let batches = Batches::new(index.vertex_count());
        let is_encoded = |batch| self.directory.has(Kind::Encoded.name(batch));
        let to_encode = if (0..batches.count()).all(is_encoded) { 0 } else { batches.chunk_count };
        let source = Source::new(self, &index, 0..to_encode)?;
        let mut header = source.ledger.totals.header(index.vertex_count(), index.frame)?;
        header.max_edge = self.manifest.identity.max_edge;
        header.crs = index.about.crs().cloned();

        let path = self.manifest.settings.output.to_path();
        let mut writer = MeshWriter::create(&path, &header)?;
        let meter = self.observer.begin(Stage::Write, header.vertices)?;
        let produce = |chunk: usize| {
            let (batch, record) = (chunk / batches.size as usize, chunk % batches.size as usize);
            meter.advance(source.vertices_in(chunk as u64))?;
            if !is_encoded(batch) {
                return source.encode(chunk as u64);
            }
            let bytes = self.directory.open(Kind::Encoded.name(batch))?.read(record)?;
            EncodedChunk::read_from(&mut &bytes[..])
                .map_err(Error::io("read", self.directory.path()))
        };
        let mut joining_seconds = 0.0;
        let join = |chunk: EncodedChunk| {
            let begun = Instant::now();
            writer.append(&chunk)?;
            joining_seconds += begun.elapsed().as_secs_f64();
            Ok(())
        };
        let write_all = || meshes::in_order(batches.chunk_count as usize, produce, join);
        if source.workers() < rayon::current_num_threads() {
            workers::pool(source.workers())?.install(write_all)?;
        } else {
            write_all()?;
        }

        let begun = Instant::now();
        let triangles_written = writer.finish()?;
        self.tally().serial_seconds += joining_seconds + begun.elapsed().as_secs_f64();

        let tree = self.manifest.tiling.tree(header.vertices);
        let mut report = Report::new(&index.about, &header, &source.ledger, &tree);
        report.triangles_written = triangles_written;
        report.warnings.extend(meshes::crs_warning(&path, &header));
        Ok(report)
    }
}
