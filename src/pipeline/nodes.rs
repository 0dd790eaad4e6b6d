//! The tasks of the merge tree: tiles at its leaves, merges above.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::job::TILE_GRANULE;
use super::kernel::{self, EdgeCounts, Hull, Kernel, Outcome, Residual};
use super::manifest::Settings;
use super::progress::Meter;
use super::regions::{self, Batch};
use super::run::Run;
use super::spills::{self, ResidualSize};
use super::tree::{Node, Tree};
use super::{Stage, space, workers};
use crate::error::Result;
use crate::geometry::ExactSum;
use crate::output::CHUNK_VERTICES;
use crate::store::triangles::{Filed, TriangleSpill};
use crate::store::{Kind, PointStore, Writer, memory};

/// Larger tiles fall out of the cache, and smaller ones have more seam.
const BEST_TILE_POINTS: u64 = 1 << 16;
/// Tiles are not made smaller than this for the sake of more threads.
const MIN_SHARED_TILE_POINTS: u64 = 1 << 14;
/// Tiles differ in cost, so the last ones should be a small part of a thread's work.
const TILES_PER_THREAD: u64 = 4;
/// Beyond this a tile's half-edges could outnumber their 32-bit ids.
const MAX_TILE_POINTS: u64 = 1 << 26;

/// What decides the tile size, once the number of vertices is known.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Tiling {
    Given(u64),
    Balanced { max_points: u64, threads: u64 },
}

impl Tiling {
    pub fn new(settings: &Settings) -> Result<Self> {
        if let Some(points) = settings.tile_points {
            return Ok(Self::Given(points.min(MAX_TILE_POINTS)));
        }
        let share = settings.budget()?.task_bytes() / settings.threads;
        let mut sizes = (1..=BEST_TILE_POINTS / 1024).rev().map(|size| size * 1024);
        let max_points = sizes.find(|&points| kernel::tile_bytes(points as usize) <= share);
        Ok(Self::Balanced {
            max_points: max_points.unwrap_or(1024),
            threads: settings.all_threads(),
        })
    }

    pub fn balanced(threads: usize) -> Self {
        Self::Balanced { max_points: BEST_TILE_POINTS, threads: threads as u64 }
    }

    /// Whether a job that was planned with more memory can keep its tiles.
    pub fn fits(self, task_bytes: usize) -> bool {
        match self {
            Self::Given(_) => true,
            Self::Balanced { max_points, .. } => {
                kernel::tile_bytes(max_points as usize) <= task_bytes
            }
        }
    }

    pub fn tree(self, vertices: u64) -> Tree {
        let tile_points = match self {
            Self::Given(points) => points,
            Self::Balanced { max_points, threads } => {
                let rounds = vertices.div_ceil(max_points * threads).max(TILES_PER_THREAD);
                let points = vertices.div_ceil(rounds * threads).max(MIN_SHARED_TILE_POINTS);
                points.next_multiple_of(TILE_GRANULE).min(max_points)
            }
        };
        Tree::new(vertices, tile_points)
    }
}

/// The summary of a node's file.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Findings {
    pub triangles: Vec<Filed>,
    pub regions: Vec<Batch>,
    pub perimeters: ExactSum,
    pub counts: EdgeCounts,
    pub hull: Option<Hull>,
    pub largest_merge_bytes: u64,
}

/// A kernel for each worker, within the budget.
struct Kernels {
    kernels: Vec<Mutex<Kernel>>,
    share_bytes: usize,
    /// Held for writing by a task that needs more than a share, and so runs alone.
    gate: RwLock<()>,
}

impl Kernels {
    fn kernel(&self, worker: usize) -> MutexGuard<'_, Kernel> {
        self.kernels[worker].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn release(&self, worker: usize) {
        self.kernel(worker).release();
    }

    fn with<T>(
        &self,
        worker: usize,
        bytes: usize,
        work: impl FnOnce(&mut Kernel) -> Result<T>,
    ) -> Result<T> {
        if bytes <= self.share_bytes {
            let _beside_others = self.gate.read();
            return work(&mut self.kernel(worker));
        }
        let _alone = self.gate.write();
        (0..self.kernels.len()).for_each(|worker| self.release(worker));
        memory::return_freed_memory();
        let outcome = work(&mut self.kernel(worker));
        self.release(worker);
        memory::return_freed_memory();
        outcome
    }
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
        self.findings.perimeters.merge(&outcome.perimeters);
        self.findings.counts.merge(&outcome.counts);
        self.findings.hull = outcome.hull;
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
            let sizes =
                parts.iter().map(|&part| directory.summary(part)).collect::<Result<Vec<_>>>()?;
            let load = || {
                parts.iter().map(|&part| spills::read_residual(&directory.open(part)?)).collect()
            };
            self.merge(worker, &sizes, load, &mut file)?
        };
        if node != self.tree.root() {
            spills::publish_residual(directory.create(Kind::Residual.name(number))?, &residual)?;
        }
        let NodeFile { mut writer, spill, mut findings } = file;
        findings.triangles = spill.finish(&mut writer)?;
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
        let sizes: Vec<_> = parts.iter().map(ResidualSize::of).collect();
        self.merge(worker, &sizes, || Ok(parts), file)
    }

    fn merge(
        &self,
        worker: usize,
        sizes: &[ResidualSize],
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
        let kernels = (0..workers)
            .map(|_| Kernel::new(Some(scratch)).map(Mutex::new))
            .collect::<Result<_>>()?;
        let share_bytes = self.budget.task_bytes() / workers;
        self.tally().buffer_bytes = (workers.min(nodes.len()) * tile_bytes) as u64;
        let shared = Nodes {
            run: self,
            tree: &tree,
            store: PointStore::open(self.directory, &index, self.budget.mapped_bytes())?,
            kernels: Kernels { kernels, share_bytes, gate: RwLock::new(()) },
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
