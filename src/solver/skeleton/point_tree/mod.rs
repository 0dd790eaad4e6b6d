//! A tree of bounding boxes over all points of the input, for searches by place.
//!
//! The upper levels come from [`PointBlocks`]. Below them, a bounded cache holds decoded blocks, each
//! with its own levels down to *leaves* of 16 points, which fill one vector of f32.

mod range_search;

use std::ops::Range;

use rustc_hash::FxHashMap;

use self::range_search::Neighbourhood;
use super::blocks::{BLOCK_POINTS, FAN_OUT, PointBlocks, root_level};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId};
use crate::solver::constraints::ConstraintTree;

pub(crate) const LEAF_POINTS: usize = 16;
/// Leaves are level 0, which makes blocks this level.
const BLOCK_LEVEL: u32 = 3;
const BLOCK_LEAVES: usize = BLOCK_POINTS / LEAF_POINTS;
/// Where the boxes of each level start in `Block::boxes`.
const LEVEL_START: [usize; 4] = [0, 64, 80, 84];
/// A search reads a few dozen blocks at most, so a cache of this size is seldom emptied.
const CACHED_BLOCKS: usize = 128;
const NO_BLOCK: (u64, usize) = (u64::MAX, 0);
/// Nearly every search descends through the same few nodes above the blocks.
const CACHED_UPPER_NODES: usize = 64;
pub(crate) const POINT_TREE_BYTES: usize =
    CACHED_BLOCKS * size_of::<Block>() + CACHED_UPPER_NODES * size_of::<UpperNode>();

/// The level and index of a node above the blocks, and its children's boxes. Level 0 means none.
type UpperNode = ((u32, u64), [Rect; FAN_OUT as usize]);

/// A box of the tree. It holds the ranks of 4^`level` leaves.
#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Node {
    pub level: u32,
    pub index: u64,
    pub bounds: Rect,
}

impl Node {
    #[inline]
    pub fn ranks(&self) -> Range<u64> {
        let size = (LEAF_POINTS as u64) << (2 * self.level);
        self.index * size..(self.index + 1) * size
    }
}

struct Block {
    /// A short block is filled up with copies of its last point.
    leaves: [[Point; LEAF_POINTS]; BLOCK_LEAVES],
    boxes: [Rect; LEVEL_START[3]],
}

pub(crate) struct PointTree<'a> {
    store: &'a dyn PointBlocks,
    point_count: u64,
    root: Node,
    blocks: Vec<Block>,
    slots: FxHashMap<u64, usize>,
    /// The last block that was asked for, and its slot.
    latest: (u64, usize),
    /// Spares calls of the store, which may have to lock a mapped file for each box.
    upper_nodes: Vec<UpperNode>,
    neighbourhood: Neighbourhood,
}

impl<'a> PointTree<'a> {
    pub fn new(store: &'a dyn PointBlocks) -> Self {
        let point_count = store.point_count();
        let level = root_level(point_count);
        let root = Node { level: level + BLOCK_LEVEL, index: 0, bounds: store.bounds(level, 0) };
        let blocks = Vec::with_capacity(CACHED_BLOCKS);
        Self {
            store,
            point_count,
            root,
            blocks,
            slots: FxHashMap::default(),
            latest: NO_BLOCK,
            upper_nodes: vec![((0, 0), [Rect::EMPTY; FAN_OUT as usize]); CACHED_UPPER_NODES],
            neighbourhood: Neighbourhood::default(),
        }
    }

    /// A new way to search the constraints on these points, if there are any.
    pub fn constraints(&self) -> Option<ConstraintTree<'a>> {
        self.store.constraints().map(ConstraintTree::new)
    }

    pub fn point_count(&self) -> u64 {
        self.point_count
    }

    pub(in crate::solver) fn root(&self) -> Node {
        self.root
    }

    /// The number of real points in a leaf.
    #[inline]
    pub(in crate::solver) fn leaf_len(&self, leaf: u64) -> usize {
        (self.point_count - leaf * LEAF_POINTS as u64).min(LEAF_POINTS as u64) as usize
    }

    #[inline]
    pub(in crate::solver) fn leaf(&mut self, leaf: u64) -> Result<&[Point; LEAF_POINTS]> {
        Ok(&self.block(leaf / BLOCK_LEAVES as u64)?.leaves[leaf as usize % BLOCK_LEAVES])
    }

    pub(in crate::solver) fn point(&mut self, id: VertexId) -> Result<Point> {
        Ok(self.leaf(id / LEAF_POINTS as u64)?[id as usize % LEAF_POINTS])
    }

    #[inline]
    pub(in crate::solver) fn for_children(
        &mut self,
        node: &Node,
        mut visit: impl FnMut(Node),
    ) -> Result<()> {
        let (level, first) = (node.level - 1, node.index * FAN_OUT);
        let nodes = ((self.point_count - 1) >> (4 + 2 * level)) + 1;
        let children = first..nodes.min(first + FAN_OUT);
        if level >= BLOCK_LEVEL {
            let (key, boxes) = &mut self.upper_nodes
                [(node.index * 8 + u64::from(level)) as usize % CACHED_UPPER_NODES];
            if *key != (node.level, node.index) {
                *key = (node.level, node.index);
                for (bounds, index) in boxes.iter_mut().zip(children.clone()) {
                    *bounds = self.store.bounds(level - BLOCK_LEVEL, index);
                }
            }
            children.zip(*boxes).for_each(|(index, bounds)| visit(Node { level, index, bounds }));
        } else {
            let shift = 2 * (BLOCK_LEVEL - level);
            let boxes = &self.block(first >> shift)?.boxes[LEVEL_START[level as usize]..];
            for index in children {
                visit(Node { level, index, bounds: boxes[index as usize & ((1 << shift) - 1)] });
            }
        }
        Ok(())
    }

    #[inline]
    fn block(&mut self, index: u64) -> Result<&Block> {
        if self.latest.0 != index {
            let slot = match self.slots.get(&index) {
                Some(&slot) => slot,
                None => self.load(index)?,
            };
            self.latest = (index, slot);
        }
        Ok(&self.blocks[self.latest.1])
    }

    #[cold]
    fn load(&mut self, index: u64) -> Result<usize> {
        self.latest = NO_BLOCK;
        if self.slots.len() == CACHED_BLOCKS {
            self.slots.clear();
        }
        let slot = self.slots.len();
        if slot == self.blocks.len() {
            self.blocks.push(Block {
                leaves: [[Point::default(); LEAF_POINTS]; BLOCK_LEAVES],
                boxes: [Rect::EMPTY; LEVEL_START[3]],
            });
        }
        let Block { leaves, boxes } = &mut self.blocks[slot];
        let len = (self.point_count - index * BLOCK_POINTS as u64).min(BLOCK_POINTS as u64);
        let (points, padding) = leaves.as_flattened_mut().split_at_mut(len as usize);
        self.store.read_block(index, points)?;
        padding.fill(points[points.len() - 1]);
        for (bounds, leaf) in boxes.iter_mut().zip(leaves.iter()) {
            *bounds = Rect::around(leaf.iter().copied());
        }
        // The levels lie end to end, so the children of the boxes above the leaves do too.
        for (parent, first_child) in (LEVEL_START[1]..LEVEL_START[3]).zip((0..).step_by(4)) {
            boxes[parent] =
                boxes[first_child..][..4].iter().copied().fold(Rect::EMPTY, Rect::union);
        }
        self.slots.insert(index, slot);
        Ok(slot)
    }
}
