//! The tasks of the merge tree: tiles at its leaves, merges above.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::progress::Meter;
use super::regions::{self, Batch};
use super::run::Run;
use super::spills::{self, ResidualSummary};
use super::totals::Totals;
use super::tree::{Node, Tree};
use super::workers::{self, Kernels};
use super::{Stage, space};
use crate::error::Result;
use crate::formats::meshes::CHUNK_VERTICES;
use crate::solver::kernel::{self, Kernel, Outcome, Residual};
use crate::store::triangles::{Filed, TriangleSpill};
use crate::store::{Kind, PointStore, Writer};

/// Fingerprints of what a node has taken and left. Processors round differently, so two runs of a
/// task may put off different work. Both are right, but their files must not be mixed.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Lineage {
    pub parts: Vec<u64>,
    pub residual: u64,
    pub regions: u64,
}

/// The summary of a node's file.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Findings {
    pub triangles: Vec<Filed>,
    pub regions: Vec<Batch>,
    pub totals: Totals,
    pub largest_merge_bytes: u64,
    pub lineage: Lineage,
}

/// What the tasks of the tree share.
struct Nodes<'a> {
    run: &'a Run<'a>,
    tree: &'a Tree,
    store: PointStore<'a>,
    kernels: Kernels,
    meter: Meter<'a>,
}

/// A node's file while it is written.
struct NodeFile<'a> {
    writer: Writer<'a>,
    spill: TriangleSpill,
    findings: Findings,
}

impl NodeFile<'_> {
    /// Spills all of an outcome but its residual.
    fn add(&mut self, outcome: Outcome) -> Result<Residual> {
        self.spill.extend(&mut self.writer, &outcome.triangles)?;
        regions::spill(&mut self.writer, &outcome.regions, &mut self.findings.regions)?;
        let regions = &mut self.findings.lineage.regions;
        *regions = outcome.regions.iter().fold(*regions, |all, one| spills::fold_in(all, &one.ids));
        self.findings.totals.add_outcome(&outcome);
        Ok(outcome.residual)
    }
}

impl Nodes<'_> {
    fn solve(&self, worker: usize, node: Node) -> Result<()> {
        let directory = self.run.directory;
        let number = self.tree.number(node);
        let (writer, spill) =
            (directory.create(Kind::Node.name(number))?, TriangleSpill::new(CHUNK_VERTICES));
        let mut file = NodeFile { writer, spill, findings: Findings::default() };
        let children = self.tree.children(node).into_iter();
        let parts: Vec<_> =
            children.map(|child| Kind::Residual.name(self.tree.number(child))).collect();
        let residual = if node.level == 0 {
            self.solve_range(worker, self.tree.ranks(node), node == self.tree.root(), &mut file)?
        } else {
            let sizes = parts
                .iter()
                .map(|&part| directory.summary(part))
                .collect::<Result<Vec<ResidualSummary>>>()?;
            file.findings.lineage.parts = sizes.iter().map(|part| part.fingerprint).collect();
            let load = || {
                parts.iter().map(|&part| spills::read_residual(&directory.open(part)?)).collect()
            };
            self.merge(worker, &sizes, load, &mut file)?
        };
        if node != self.tree.root() {
            let writer = directory.create(Kind::Residual.name(number))?;
            file.findings.lineage.residual = spills::publish_residual(writer, &residual)?;
        }
        let NodeFile { mut writer, spill, mut findings } = file;
        findings.triangles = spill.finish(&mut writer)?;
        // A node that is run again for its residual normally keeps its file.
        let name = Kind::Node.name(number);
        if directory.has(name) && directory.summary::<Findings>(name)?.lineage != findings.lineage {
            directory.release(name)?;
        }
        writer.publish(&findings)?;
        parts.into_iter().try_for_each(|part| directory.release(part))
    }

    /// The root needs a merge even if it is a single tile.
    fn solve_range(
        &self,
        worker: usize,
        ranks: Range<u64>,
        is_root: bool,
        file: &mut NodeFile,
    ) -> Result<Residual> {
        let points = ranks.end - ranks.start;
        if points <= self.tree.tile_points && !is_root {
            let solve = |kernel: &mut Kernel| file.add(kernel.solve_tile(&self.store, ranks)?);
            let residual = self.kernels.with(worker, kernel::tile_bytes(points as usize), solve)?;
            return self.meter.advance(points).map(|()| residual);
        }
        let parts = self.tree.subranges(ranks).into_iter();
        let parts = parts
            .map(|part| self.solve_range(worker, part, false, file))
            .collect::<Result<Vec<_>>>()?;
        let sizes: Vec<_> = parts.iter().map(ResidualSummary::of).collect();
        self.merge(worker, &sizes, || Ok(parts), file)
    }

    fn merge(
        &self,
        worker: usize,
        sizes: &[ResidualSummary],
        load: impl FnOnce() -> Result<Vec<Residual>>,
        file: &mut NodeFile,
    ) -> Result<Residual> {
        self.meter.advance(0)?;
        let (vertices, edges) =
            sizes.iter().fold((0, 0), |(v, e), size| (v + size.vertices, e + size.edges));
        let bytes = kernel::merge_bytes(vertices, edges);
        file.findings.largest_merge_bytes = file.findings.largest_merge_bytes.max(bytes as u64);
        self.run
            .budget
            .admit(bytes, || format!("a seam of {vertices} vertices and {edges} edges"))?;
        self.kernels.with(worker, bytes, |kernel| file.add(kernel.merge(&self.store, load()?)?))
    }
}

impl Run<'_> {
    /// Solves `nodes`, each after those of its children that are among them. A merge is begun by
    /// the worker that finishes its last child, so residuals are few and short-lived.
    pub fn solve_nodes(&self, stage: Stage, nodes: &[Node]) -> Result<()> {
        let started = Instant::now();
        let index = self.read_index()?;
        let tree = self.manifest.tiling.tree(index.vertex_count());
        let points_in = |node: &Node| tree.ranks(*node).end - tree.ranks(*node).start;
        let untouched = nodes.iter().filter(|node| node.level == 0).map(points_in).sum();
        if untouched == tree.vertices {
            space::check_mesh(self.manifest, self.directory.path(), tree.vertices)?;
        }

        let tile_points = tree.tile_points.min(tree.vertices);
        let tile_bytes = kernel::tile_bytes(tile_points as usize);
        self.budget.admit(tile_bytes, || format!("a tile of {tile_points} points"))?;
        let workers = self.workers(tile_bytes);
        let scratch = self.local_dir.unwrap_or(self.directory.path());

        self.tally().buffer_bytes = (workers.min(nodes.len()) * tile_bytes) as u64;
        let shared = Nodes {
            run: self,
            tree: &tree,
            store: PointStore::open(self.directory, &index, self.budget.mapped_bytes())?,
            kernels: Kernels::new(workers, self.budget.task_bytes(), scratch),
            meter: self.observer.begin(stage, untouched)?,
        };

        let mut waits: HashMap<_, _> =
            nodes.iter().map(|&node| (node, AtomicUsize::new(0))).collect();
        for node in nodes {
            waits.entry(node.parent()).and_modify(|children| *children.get_mut() += 1);
        }
        let is_ready = |node: &Node| waits[node].load(Ordering::Relaxed) == 0;
        let ready: Vec<Node> = nodes.iter().copied().filter(is_ready).collect();
        let busy = Mutex::new([Stage::Tiles, Stage::Merge, Stage::Root].map(|stage| (stage, 0.0)));
        let climb = |worker, &first: &Node| {
            let mut next = Some(first);
            while let Some(node) = next {
                let begun = Instant::now();
                shared.solve(worker, node)?;
                let mut busy = busy.lock().unwrap_or_else(PoisonError::into_inner);
                let of_stage = busy.iter_mut().filter(|(stage, _)| *stage == tree.stage(node));
                of_stage.for_each(|(_, seconds)| *seconds += begun.elapsed().as_secs_f64());
                let was_last =
                    |children: &AtomicUsize| children.fetch_sub(1, Ordering::AcqRel) == 1;
                next = Some(node.parent()).filter(|parent| waits.get(parent).is_some_and(was_last));
            }
            Ok(())
        };
        // Unmapping the buffers takes a while, and need not wait for the last merge.
        workers::for_each_then(&ready, workers, climb, |worker| shared.kernels.release(worker))?;

        let busy = busy.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.tally().share_out(started.elapsed().as_secs_f64(), &busy);
        Ok(())
    }
}
