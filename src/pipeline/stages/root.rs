//! The root stage: closes the hull, and puts together the faces that reach over several windows.
//!
//! It decides no edge. It reads the windows' fragments in groups that hang together, on all
//! threads, and hands their faces on as regions. A void that is too large for the budget is
//! triangulated here instead, through scratch files.

use std::sync::{Mutex, PoisonError};

use crate::collections::allocator::return_freed_memory;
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
use crate::solver::paging::Paging;
use crate::solver::skeleton::{Group, PagedHull, PointBlocks, Root};
use crate::solver::{Limits, large_void};
use crate::store::{Kind, WorkDir};

/// Publishes the root's file, and deletes all residuals.
pub(crate) fn run(context: &Context, index: &PointIndex) -> Result<()> {
    let (directory, graph) = (context.directory, context.task_graph(index));
    let progress = context.observer.begin(Stage::Root, graph.vertices)?;
    let (store, all_bytes) = (context.open_points(index)?, context.budget.task_bytes());
    let mut candidates = PagedHull::new(paging(context, all_bytes).scratch);
    let mut fingerprints = read_batches(directory, &graph, &mut candidates)?;
    let (files, windows) =
        FragmentFiles::open(directory, &graph, fingerprint::extend(0, &fingerprints))?;
    fingerprints.extend(&files.fingerprints);
    let candidates = store.constraints().is_none().then_some(candidates);
    let (root, hull) = Root::new(&files, windows, candidates, graph.vertices)?;
    let free_bytes = all_bytes.saturating_sub(root.bytes()).max(all_bytes / 2);
    let paging = paging(context, free_bytes);

    let file = Mutex::new(NodeWriter::create(directory, graph.root())?);
    let lock = || file.lock().unwrap_or_else(PoisonError::into_inner);
    let assemble = |root: &Root, group: &Group| {
        progress.advance(0)?;
        lock().claim(group.bytes());
        root.assemble(group, |regions| {
            let packed = PackedBatch::all_of(regions)?;
            lock().write_regions(packed)
        })
    };
    // This group is never joined to another afterwards, so all that it writes counts at once.
    let assemble_paged = |root: &Root, group: &Group| {
        lock().claim(free_bytes);
        root.assemble_paged(group, paging, |void| {
            let mut keep = |outcome| lock().add(outcome).map(drop);
            let unproven = large_void::finish(&store, void, &paging, &mut keep)?;
            lock().summary.totals.unproven.extend(unproven);
            Ok(Vec::new())
        })
    };
    let fits = |group: &Group| group.fits(&paging);
    let workers_for =
        |group: &Group| context.workers(group.bytes()).min(free_bytes / group.bytes().max(1));
    let batches = root.enclose(fits, |root, groups| {
        let mut assembled = Vec::new();
        for alike in groups.chunk_by(|a, b| workers_for(a) == workers_for(b)) {
            assembled.extend(match alike {
                [large] if !fits(large) => vec![assemble_paged(root, large)?],
                _ => workers::map(alike, workers_for(&alike[0]), |group| assemble(root, group))?,
            });
            return_freed_memory();
        }
        Ok(assembled)
    })?;

    let mut file = file.into_inner().unwrap_or_else(PoisonError::into_inner);
    file.summary.regions.extend(batches.concat());
    file.summary.totals.hull = hull;
    file.publish(fingerprint::extend(0, &fingerprints), 0)?;
    release_residuals(directory)?;
    progress.advance(graph.vertices)
}

/// The limits for a void that is too large for the budget, of which `memory_bytes` are free.
pub(super) fn paging<'a>(context: &Context<'a>, memory_bytes: usize) -> Paging<'a> {
    let Context { manifest, budget, observer, buffer_dir, .. } = *context;
    let limits = Limits { effort: manifest.identity.effort, memory_bytes, stop: &observer.stop };
    Paging::new(limits, budget.task_bytes(), buffer_dir)
}

/// The residuals are needless once every node's file is there.
pub(crate) fn release_residuals(directory: &WorkDir) -> Result<()> {
    let mut residuals = directory.names().into_iter().filter(|name| name.kind == Kind::Residual);
    residuals.try_for_each(|name| directory.release(name))
}

/// Adds each batch's candidates to the `hull`. Returns the fingerprint of each one's residuals.
fn read_batches(directory: &WorkDir, graph: &TaskGraph, hull: &mut PagedHull) -> Result<Vec<u64>> {
    let read = |batch| {
        let reader = directory.open(Kind::Residual.name(batch))?;
        hull.add(&read_hull(&reader)?)?;
        Ok(reader.summary::<TileResidualsSummary>()?.fingerprint)
    };
    graph.nodes(Stage::Tiles).map(read).collect()
}
