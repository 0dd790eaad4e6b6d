//! The encode stage: puts together the chunks of the mesh, and turns them into the output's bytes.
//!
//! Only a cluster job runs this as a stage of its own, so that its serial last step just copies
//! bytes. A single process uses the same [`ChunkEncoder`] while it writes.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::formats::meshes::{CHUNK_VERTICES, Chunk, EncodedChunk, Encoder, Format};
use crate::geometry::frame::Frame;
use crate::pipeline::context::Context;
use crate::pipeline::plan::chunks::ChunkBatches;
use crate::pipeline::progress::Stage;
use crate::pipeline::result_index::ResultIndex;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::workers;
use crate::solver::constraints::ConstraintTree;
use crate::solver::skeleton::PointBlocks;
use crate::store::{Kind, PointStore};

/// Publishes a file of encoded chunks for each of `tasks`, which are sorted and not none.
pub(crate) fn run(context: &Context, index: &PointIndex, tasks: &[usize]) -> Result<()> {
    let batches = ChunkBatches::new(index.vertex_count());
    let span = batches.chunks(tasks[0]).start..batches.chunks(tasks[tasks.len() - 1]).end;
    let encoder = ChunkEncoder::new(context, index, span)?;
    let chunks = tasks.iter().flat_map(|&task| batches.chunks(task));
    let progress =
        context.observer.begin(Stage::Encode, chunks.map(|c| encoder.vertices_in(c)).sum())?;
    workers::for_each(tasks, encoder.workers(), |&task| {
        let mut writer = context.directory.create(Kind::Encoded.name(task))?;
        for chunk in batches.chunks(task) {
            let mut bytes = Vec::new();
            let copied = encoder.encode(chunk)?.write_to(&mut bytes);
            copied.map_err(Error::io("write", context.directory.path()))?;
            writer.push(&bytes)?;
            progress.advance(encoder.vertices_in(chunk))?;
        }
        writer.publish(&())
    })
}

/// Encodes any of a range of chunks, from the point store and the files that hold triangles.
pub(super) struct ChunkEncoder<'a> {
    context: &'a Context<'a>,
    store: PointStore<'a>,
    pub results: ResultIndex,
    encoder: Encoder,
    frame: Frame,
}

impl<'a> ChunkEncoder<'a> {
    pub fn new(context: &'a Context<'a>, index: &PointIndex, chunks: Range<u64>) -> Result<Self> {
        let graph = context.task_graph(index);
        let format = Format::of_output(&context.manifest.settings.output.to_path())?;
        let max_edge = context.manifest.identity.max_edge;
        Ok(Self {
            context,
            store: context.open_points(index)?,
            results: ResultIndex::of_nodes(context.directory, &graph, chunks)?
                .with_regions(context.directory)?,
            encoder: Encoder::new(format, index.frame, index.about.read.crs(), max_edge),
            frame: index.frame,
        })
    }

    pub fn vertices_in(&self, chunk: u64) -> u64 {
        CHUNK_VERTICES.min(self.store.point_count() - chunk * CHUNK_VERTICES)
    }

    /// How many chunks may be encoded at once.
    pub fn workers(&self) -> usize {
        self.context.workers(self.encoder.bytes_per_chunk() as usize)
    }

    pub fn encode(&self, number: u64) -> Result<EncodedChunk> {
        let mut chunk = Chunk {
            first_vertex: number * CHUNK_VERTICES,
            vertices: vec![[0.0; 3]; self.vertices_in(number) as usize],
            triangles: Vec::with_capacity(CHUNK_VERTICES as usize * 9 / 4),
            ..Chunk::default()
        };
        self.store.read(chunk.first_vertex, &mut chunk.vertices)?;
        self.results.read_triangles(self.context.directory, number, &mut chunk.triangles)?;
        if let Some(constraints) = self.store.constraints() {
            let mut tree = ConstraintTree::new(constraints);
            chunk.impose(self.frame, &mut tree, |vertex| self.store.rank_of(vertex))?;
        }
        // Some formats repeat the coordinates of corners that belong to other chunks.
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
