//! The edges that a mesh must hold, and how the solver finds those near a place.
//!
//! A *constraint* is a piece of a breakline, or of the border of a lake, a hole or the area. The
//! solver takes them in this form:
//!
//! - Both ends are vertices, and no vertex lies between them. No two cross or are equal.
//! - The whole border of the area is among them, even where it is the convex hull.
//! - Each has the area on at least one side, and each vertex is in the area or on its border.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::geometry::{Point, Rect, hilbert};
use crate::solver::region::Region;

/// The most constraints in a block.
pub(crate) const BLOCK_CONSTRAINTS: usize = 256;
/// Node `i` of a level covers the nodes from `i · BRANCHES` on of the level below.
pub(crate) const BRANCHES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Constraint {
    pub ends: [Point; 2],
    /// Bit 0 is set if the area lies left of the way from end 0 to end 1, and bit 1 if it lies right.
    sides: u32,
    /// What it stands for. The solver does not look at it.
    pub label: u32,
}

impl Constraint {
    /// `has_area` is for the left side, then for the right.
    pub fn new(ends: [Point; 2], has_area: [bool; 2], label: u32) -> Self {
        Self { ends, sides: u32::from(has_area[0]) | u32::from(has_area[1]) << 1, label }
    }

    /// The fixed edges of a region, without labels.
    pub fn all_of(region: &Region) -> Vec<Self> {
        let point = |end: u32| region.points[end as usize];
        let edges = region.undirected_fixed_edges().into_iter();
        edges.map(|(ends, has_area)| Self::new(ends.map(point), has_area, 0)).collect()
    }

    /// Whether the area lies on the left as one leaves this end.
    #[inline]
    pub fn has_area_left_from(&self, end: usize) -> bool {
        self.sides >> end & 1 != 0
    }

    pub fn is_border(&self) -> bool {
        self.sides != 0b11
    }

    #[inline]
    pub fn bounds(&self) -> Rect {
        Rect::around(self.ends)
    }

    /// Whether it has a point in the box. The answer is exact.
    #[inline]
    pub fn meets(&self, bounds: &Rect) -> bool {
        let [a, b] = self.ends;
        self.bounds().intersects(bounds)
            && bounds.reaches_left_of(a, b)
            && bounds.reaches_left_of(b, a)
    }
}

/// Constraints in blocks under a tree of bounding boxes. Any order is right, and batches that have
/// each been through [`sort_for_search`] are quick.
pub(crate) trait ConstraintBlocks: Sync {
    fn block_count(&self) -> u64;

    /// The box of a tree node, as [`Rect::tree`] makes them. Level 0 has a node per block.
    fn bounds(&self, level: u32, index: u64) -> Rect;

    /// Replaces the contents of `constraints` with a block's: at least one, and at most
    /// `BLOCK_CONSTRAINTS`.
    fn read_block(&self, block: u64, constraints: &mut Vec<Constraint>) -> Result<()>;
}

/// Puts constraints of about one length together, and those along the Hilbert curve. Otherwise a
/// few long ones would make the boxes of all blocks large.
pub(crate) fn sort_for_search(constraints: &mut [Constraint]) {
    // A class spans a factor of 16 in length.
    let class = |edge: &Constraint| edge.ends[0].distance_squared(edge.ends[1]).to_bits() >> 55;
    let starts: Vec<_> = constraints.iter().map(|edge| [edge.ends[0].x, edge.ends[0].y]).collect();
    let mut order = Vec::new();
    hilbert::sort(&starts, &mut order);
    drop(starts);
    order.sort_by_key(|&index| class(&constraints[index as usize]));
    let sorted: Vec<_> = order.iter().map(|&index| constraints[index as usize]).collect();
    constraints.copy_from_slice(&sorted);
}

/// Constraints that are already in memory.
pub(crate) struct ConstraintList {
    constraints: Vec<Constraint>,
    levels: Vec<Vec<Rect>>,
}

impl ConstraintList {
    pub fn new(mut constraints: Vec<Constraint>) -> Self {
        sort_for_search(&mut constraints);
        let bounds = |block: &[Constraint]| Rect::around(block.iter().flat_map(|edge| edge.ends));
        let blocks = constraints.chunks(BLOCK_CONSTRAINTS).map(bounds).collect();
        Self { constraints, levels: Rect::tree(blocks, BRANCHES) }
    }

    pub fn as_slice(&self) -> &[Constraint] {
        &self.constraints
    }
}

impl ConstraintBlocks for ConstraintList {
    fn block_count(&self) -> u64 {
        self.levels[0].len() as u64
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.levels[level as usize][index as usize]
    }

    fn read_block(&self, block: u64, constraints: &mut Vec<Constraint>) -> Result<()> {
        let rest = &self.constraints[block as usize * BLOCK_CONSTRAINTS..];
        constraints.clear();
        constraints.extend_from_slice(&rest[..rest.len().min(BLOCK_CONSTRAINTS)]);
        Ok(())
    }
}

/// A cache of this many blocks holds all that the searches around one place read.
const CACHED_BLOCKS: usize = 64;
/// Within a block, each run of this many constraints has a box.
const RUN: usize = 16;
pub(crate) const CONSTRAINT_TREE_BYTES: usize =
    CACHED_BLOCKS * BLOCK_CONSTRAINTS * (size_of::<Constraint>() + size_of::<Rect>() / RUN);

#[derive(Default)]
struct Block {
    constraints: Vec<Constraint>,
    runs: Vec<Rect>,
}

/// One thread's way to search the blocks.
pub(crate) struct ConstraintTree<'a> {
    store: &'a dyn ConstraintBlocks,
    /// The number of nodes at each level.
    nodes: Vec<u64>,
    blocks: Vec<Block>,
    slots: rustc_hash::FxHashMap<u64, usize>,
}

impl<'a> ConstraintTree<'a> {
    pub fn new(store: &'a dyn ConstraintBlocks) -> Self {
        let above = |&nodes: &u64| (nodes > 1).then(|| nodes.div_ceil(BRANCHES as u64));
        let nodes = std::iter::successors(Some(store.block_count()), above).collect();
        Self { store, nodes, blocks: Vec::new(), slots: Default::default() }
    }

    /// Shows `visit` each constraint that has a point in `bounds`.
    pub fn in_box(&mut self, bounds: &Rect, mut visit: impl FnMut(&Constraint)) -> Result<()> {
        let mut offer = |constraint: &Constraint| {
            if constraint.meets(bounds) {
                visit(constraint);
            }
            false
        };
        self.any(&|node| node.intersects(bounds), &mut offer).map(drop)
    }

    pub fn any_in_box(&mut self, bounds: &Rect) -> Result<bool> {
        self.any(&|node| node.intersects(bounds), &mut |constraint| constraint.meets(bounds))
    }

    /// The ends of a constraint for which `accepts` holds. Only those near a segment are asked.
    pub fn find_along(
        &mut self,
        [a, b]: [Point; 2],
        accepts: impl Fn([Point; 2]) -> bool,
    ) -> Result<Option<[Point; 2]>> {
        let (segment, mut found) = (Constraint::new([a, b], [true; 2], 0), None);
        self.any(&|node| segment.meets(node), &mut |constraint| {
            found = Some(constraint.ends).filter(|&ends| accepts(ends));
            found.is_some()
        })?;
        Ok(found)
    }

    /// Whether `accepts` holds for some constraint, looking only in the boxes that `may_hold` one.
    pub fn any(
        &mut self,
        may_hold: &impl Fn(&Rect) -> bool,
        accepts: &mut impl FnMut(&Constraint) -> bool,
    ) -> Result<bool> {
        Ok(self.nodes[0] > 0 && self.any_below(self.nodes.len() - 1, 0, may_hold, accepts)?)
    }

    fn any_below(
        &mut self,
        level: usize,
        index: u64,
        may_hold: &impl Fn(&Rect) -> bool,
        accepts: &mut impl FnMut(&Constraint) -> bool,
    ) -> Result<bool> {
        if !may_hold(&self.store.bounds(level as u32, index)) {
            return Ok(false);
        }
        let Some(below) = level.checked_sub(1) else {
            let Block { constraints, runs } = self.block(index)?;
            let mut near = constraints.chunks(RUN).zip(runs).filter(|(_, run)| may_hold(run));
            return Ok(near.any(|(run, _)| run.iter().any(&mut *accepts)));
        };
        let first = index * BRANCHES as u64;
        for child in first..self.nodes[below].min(first + BRANCHES as u64) {
            if self.any_below(below, child, may_hold, accepts)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn block(&mut self, index: u64) -> Result<&Block> {
        if let Some(&slot) = self.slots.get(&index) {
            return Ok(&self.blocks[slot]);
        }
        if self.slots.len() == CACHED_BLOCKS {
            self.slots.clear();
        }
        let slot = self.slots.len();
        self.blocks.resize_with(self.blocks.len().max(slot + 1), Block::default);
        let Block { constraints, runs } = &mut self.blocks[slot];
        self.store.read_block(index, constraints)?;
        runs.clear();
        let bounds = |run: &[Constraint]| Rect::around(run.iter().flat_map(|edge| edge.ends));
        runs.extend(constraints.chunks(RUN).map(bounds));
        self.slots.insert(index, slot);
        Ok(&self.blocks[slot])
    }
}
