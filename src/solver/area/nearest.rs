//! Heights from the nearest survey points.

use std::collections::hash_map::Entry;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::limits::Limits;
use super::survey::{Survey, SurveyPoints};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::solver::skeleton::{BLOCK_POINTS, FAN_OUT, Node, PointTree};

/// On a raster, these are the corners of a cell.
const NEIGHBOURS: usize = 4;
const CACHED_HEIGHT_BLOCKS: usize = 64;
/// The children of this many nodes are kept for each level.
const CACHED_NODES: usize = 8;
/// The number of vertices in a task.
const TASK_VERTICES: usize = 1 << 14;

/// Gives a height to each vertex whose z is NaN. The vertices are in the mesh's working
/// coordinates, and should be in Hilbert order.
pub(super) fn fill_heights(
    vertices: &mut [[f64; 3]],
    points: &SurveyPoints,
    limits: Limits,
) -> Result<()> {
    vertices.par_chunks_mut(TASK_VERTICES).try_for_each(|vertices| {
        (limits.check_stop)()?;
        let mut nearest = Nearest::new(&points.survey);
        for [x, y, z] in vertices.iter_mut().filter(|vertex| vertex[2].is_nan()) {
            *z = nearest.height_at(points.in_survey(Point::new(*x, *y)))?;
        }
        Ok(())
    })
}

/// The children of the node with this index.
#[derive(Clone, Default)]
struct Children {
    parent: Option<u64>,
    nodes: Vec<Node>,
}

/// One thread's way to find neighbours, in the survey's working coordinates.
pub(super) struct Nearest<'a> {
    survey: Survey<'a>,
    tree: PointTree<'a>,
    /// Searches that follow each other take much the same way down.
    children: Vec<Children>,
    heights: FxHashMap<u64, Vec<f64>>,
    /// Squared distances and ranks, in ascending order.
    found: [(f64, VertexId); NEIGHBOURS],
}

impl<'a> Nearest<'a> {
    pub fn new(survey: &Survey<'a>) -> Self {
        let tree = PointTree::new(survey.points);
        let children = vec![Children::default(); (tree.root().level as usize + 1) * CACHED_NODES];
        let (heights, found) = (FxHashMap::default(), Default::default());
        Self { survey: *survey, tree, children, heights, found }
    }

    pub fn has_point_at(&mut self, place: Point) -> Result<bool> {
        self.search(place, 0.0)?;
        Ok(self.found[0].1 != VertexId::MAX)
    }

    /// The height of the point at `place`, or else the mean of the neighbours' heights, weighted by
    /// the inverse square of their distance.
    fn height_at(&mut self, place: Point) -> Result<f64> {
        self.search(place, f64::INFINITY)?;
        let (least, nearest) = self.found[0];
        let base = self.height_of(nearest)?;
        if least == 0.0 {
            return Ok(base);
        }
        let to_thousandths = |height: f64| (height * 1000.0).round() / 1000.0 + 0.0;
        let (mut sum, mut weights, mut are_thousandths) = (0.0, 0.0, true);
        for (distance, rank) in self.found.into_iter().filter(|found| found.1 != VertexId::MAX) {
            let (height, weight) = (self.height_of(rank)?, least / distance);
            // Taking differences keeps level ground exactly level.
            sum += weight * (height - base);
            weights += weight;
            are_thousandths &= to_thousandths(height) == height;
        }
        // More digits would mean nothing, and keep the mesh's heights from being packed.
        let mean = base + sum / weights;
        Ok(if are_thousandths { to_thousandths(mean) } else { mean })
    }

    fn height_of(&mut self, rank: VertexId) -> Result<f64> {
        let (block, within) = (rank / BLOCK_POINTS as u64, rank as usize % BLOCK_POINTS);
        if self.heights.len() > CACHED_HEIGHT_BLOCKS {
            self.heights.clear();
        }
        Ok(match self.heights.entry(block) {
            Entry::Occupied(known) => known.get()[within],
            Entry::Vacant(slot) => {
                let mut heights = vec![0.0; self.survey.block_len(block)];
                (self.survey.read_heights)(block, &mut heights)?;
                slot.insert(heights)[within]
            }
        })
    }

    /// Finds the neighbours up to a squared distance. Of equally near ones, the lower rank wins.
    fn search(&mut self, place: Point, reach: f64) -> Result<()> {
        self.found = [(reach, VertexId::MAX); NEIGHBOURS];
        self.search_below(self.tree.root(), place)
    }

    fn search_below(&mut self, node: Node, place: Point) -> Result<()> {
        if node.level == 0 {
            let len = self.tree.leaf_len(node.index);
            for (rank, point) in node.ranks().zip(&self.tree.leaf(node.index)?[..len]) {
                let (candidate, mut at) = ((point.distance_squared(place), rank), NEIGHBOURS - 1);
                if candidate < self.found[at] {
                    while at > 0 && candidate < self.found[at - 1] {
                        self.found[at] = self.found[at - 1];
                        at -= 1;
                    }
                    self.found[at] = candidate;
                }
            }
            return Ok(());
        }
        // Only searches below this node follow, and they use the slots of other levels.
        let slot = node.level as usize * CACHED_NODES + node.index as usize % CACHED_NODES;
        let Children { parent, nodes } = &mut self.children[slot];
        if *parent != Some(node.index) {
            nodes.clear();
            self.tree.for_children(&node, |child| nodes.push(child))?;
            *parent = Some(node.index);
        }
        // NaN marks the children that are absent or done, since it fails every comparison.
        let mut gaps = [f64::NAN; FAN_OUT as usize];
        for (gap, child) in gaps.iter_mut().zip(nodes.iter()) {
            *gap = child.bounds.gap_squared(&Rect { min: place, max: place });
        }
        loop {
            let (mut least, mut next) = (self.found[NEIGHBOURS - 1].0, None);
            for (index, &gap) in gaps.iter().enumerate() {
                if gap <= least {
                    (least, next) = (gap, Some(index));
                }
            }
            let Some(next) = next else { return Ok(()) };
            gaps[next] = f64::NAN;
            self.search_below(self.children[slot].nodes[next], place)?;
        }
    }
}
