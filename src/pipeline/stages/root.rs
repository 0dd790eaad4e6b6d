//! The root stage: closes the hull, and puts together the faces that reach over several windows.
//!
//! It decides no edge. It reads the windows' fragments in groups that hang together, on all
//! threads, and hands their faces on as regions.

use std::sync::{Mutex, PoisonError};

use crate::error::Result;
use crate::pipeline::context::Context;
use crate::pipeline::plan::task_graph::TaskGraph;
use crate::pipeline::progress::Stage;
use crate::pipeline::task_files::fingerprint;
use crate::pipeline::task_files::fragments::FragmentFiles;
use crate::pipeline::task_files::node::NodeWriter;
use crate::pipeline::task_files::pending_regions::PackedBatch;
use crate::pipeline::task_files::points::PointIndex;
use crate::pipeline::task_files::tile_residuals::{TileResidualsSummary, read_hull};
use crate::pipeline::workers;
use crate::solver::skeleton::{Group, HullCandidates, PointBlocks, Root};
use crate::store::{Kind, WorkDir, memory};

/// Publishes the root's file, and deletes all residuals.
pub(crate) fn run(context: &Context, index: &PointIndex) -> Result<()> {
    let (directory, graph) = (context.directory, context.task_graph(index));
    let progress = context.observer.begin(Stage::Root, graph.vertices)?;
    let (candidates, mut fingerprints) = read_batches(directory, &graph)?;
    let (files, windows) =
        FragmentFiles::open(directory, &graph, fingerprint::extend(0, &fingerprints))?;
    fingerprints.extend(&files.fingerprints);
    let candidates = context.open_points(index)?.constraints().is_none().then_some(&candidates);
    let (root, hull) = Root::new(&files, windows, candidates, graph.vertices)?;

    let file = Mutex::new(NodeWriter::create(directory, graph.root())?);
    let lock = || file.lock().unwrap_or_else(PoisonError::into_inner);
    let batches = root.enclose(|root, groups| {
        let assemble = |group: &Group| {
            progress.advance(0)?;
            lock().claim(group.bytes());
            root.assemble(group, |regions| {
                let packed = PackedBatch::all_of(regions)?;
                lock().write_regions(packed)
            })
        };
        let mut assembled = Vec::new();
        for alike in
            groups.chunk_by(|a, b| context.workers(a.bytes()) == context.workers(b.bytes()))
        {
            let Group { vertices, .. } = alike[0];
            let describe = || format!("a void with {vertices} points along its shores");
            context.budget.admit(alike[0].bytes(), describe)?;
            assembled.extend(workers::map(alike, context.workers(alike[0].bytes()), assemble)?);
            memory::return_freed_memory();
        }
        Ok(assembled)
    })?;

    let mut file = file.into_inner().unwrap_or_else(PoisonError::into_inner);
    file.summary.regions = batches.concat();
    file.summary.totals.hull = hull;
    file.publish(fingerprint::extend(0, &fingerprints), 0)?;
    release_residuals(directory)?;
    progress.advance(graph.vertices)
}

/// The residuals are needless once every node's file is there.
pub(crate) fn release_residuals(directory: &WorkDir) -> Result<()> {
    let mut residuals = directory.names().into_iter().filter(|name| name.kind == Kind::Residual);
    residuals.try_for_each(|name| directory.release(name))
}

/// The hull's candidates, and the fingerprint of each batch's residuals.
fn read_batches(directory: &WorkDir, graph: &TaskGraph) -> Result<(HullCandidates, Vec<u64>)> {
    let (mut candidates, mut thinned, mut fingerprints) =
        (HullCandidates::default(), 0, Vec::new());
    for batch in graph.nodes(Stage::Tiles) {
        let reader = directory.open(Kind::Residual.name(batch))?;
        fingerprints.push(reader.summary::<TileResidualsSummary>()?.fingerprint);
        candidates.0.extend(read_hull(&reader)?.0);
        if candidates.0.len() > 2 * thinned {
            candidates.thin();
            thinned = candidates.0.len();
        }
    }
    Ok((candidates, fingerprints))
}
