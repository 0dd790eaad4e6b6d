//! The shape of the merge tree.
//!
//! A vertex's *rank* is its position in Hilbert order, and each node covers a range of ranks. A
//! leaf is a batch of tiles. Every other node merges what its children have left undecided. Each
//! node has its own file, so a node is the least work that a killed job can lose.
//!
//! The leaves are the stage `tiles`. Up to the *branch level*, the subtrees are independent, and
//! are the stage `merge`. The few nodes above that level are the stage `root`.

use std::ops::Range;

use crate::pipeline::progress::Stage;

/// The most children of a node.
const FAN_IN: usize = 4;
/// A leaf with this many points, or this many tiles, is worth the files of a task.
const ENOUGH_POINTS: u64 = 1 << 14;
const ENOUGH_TILES: u64 = 64;
/// Bounds the files in the work directory.
const MAX_LEAVES: u64 = 4096;
/// The merges that join the last this many subtrees are left to one process.
const MAX_BRANCHES: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    /// Zero for a leaf.
    pub level: u32,
    /// The position in its level, by rising ranks.
    pub index: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Tree {
    pub vertices: u64,
    pub tile_points: u64,
    leaf_points: u64,
}

impl Tree {
    pub fn new(vertices: u64, tile_points: u64) -> Self {
        let least =
            ENOUGH_POINTS.min(ENOUGH_TILES * tile_points).max(vertices.div_ceil(MAX_LEAVES));
        Self { vertices, tile_points, leaf_points: least.next_multiple_of(tile_points) }
    }

    pub fn tile_count(&self) -> u64 {
        self.vertices.div_ceil(self.tile_points)
    }

    /// The vertices under a node of this level. The last node may have fewer.
    fn points_at(&self, level: u32) -> u64 {
        self.leaf_points * (FAN_IN as u64).pow(level)
    }

    /// The number of nodes in a level.
    pub fn width(&self, level: u32) -> usize {
        self.vertices.div_ceil(self.points_at(level)) as usize
    }

    fn lowest_level(&self, max_width: usize) -> u32 {
        (0..).find(|&level| self.width(level) <= max_width).unwrap_or(0)
    }

    pub fn root(&self) -> Node {
        Node { level: self.lowest_level(1), index: 0 }
    }

    /// The level of the subtrees that separate processes can merge.
    pub fn branch_level(&self) -> u32 {
        self.lowest_level(MAX_BRANCHES)
    }

    pub fn stage(&self, node: Node) -> Stage {
        match node.level {
            0 => Stage::Tiles,
            level if level <= self.branch_level() => Stage::Merge,
            _ => Stage::Root,
        }
    }

    /// The task of its stage that solves a node: a leaf, a branch, or all above the branches.
    pub fn task(&self, node: Node) -> usize {
        match self.stage(node) {
            Stage::Tiles => node.index,
            Stage::Merge => node.ancestor(self.branch_level()).index,
            _ => 0,
        }
    }

    /// Numbers the nodes level by level, leaves first.
    pub fn number(&self, node: Node) -> usize {
        (0..node.level).map(|level| self.width(level)).sum::<usize>() + node.index
    }

    pub fn node_count(&self) -> usize {
        self.number(self.root()) + 1
    }

    pub fn ranks(&self, node: Node) -> Range<u64> {
        let points = self.points_at(node.level);
        let start = node.index as u64 * points;
        start..self.vertices.min(start + points)
    }

    pub fn children(&self, node: Node) -> Vec<Node> {
        let Some(level) = node.level.checked_sub(1) else { return Vec::new() };
        let indices = FAN_IN * node.index..self.width(level).min(FAN_IN * (node.index + 1));
        indices.map(|index| Node { level, index }).collect()
    }

    /// Cuts a range of several tiles into at most `FAN_IN` of whole tiles.
    pub fn subranges(&self, ranks: Range<u64>) -> Vec<Range<u64>> {
        let size =
            (ranks.end - ranks.start).div_ceil(FAN_IN as u64).next_multiple_of(self.tile_points);
        ranks
            .clone()
            .step_by(size as usize)
            .map(|start| start..ranks.end.min(start + size))
            .collect()
    }
}

impl Node {
    pub fn parent(self) -> Self {
        self.ancestor(self.level + 1)
    }

    /// The node of a `level`, no lower than its own, that holds this one.
    pub fn ancestor(self, level: u32) -> Self {
        Self { level, index: self.index / FAN_IN.pow(level - self.level) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_share_out_their_parents_ranks_and_numbers_are_distinct() {
        for (vertices, tile_points) in
            [(3, 16), (16_385, 16), (999_999, 992), (100_000_000_007, 65_536)]
        {
            let tree = Tree::new(vertices, tile_points);
            assert_eq!(tree.ranks(tree.root()), 0..vertices);
            let (mut open, mut numbers) = (vec![tree.root()], Vec::new());
            while let Some(node) = open.pop() {
                numbers.push(tree.number(node));
                let mut parts: Vec<_> =
                    tree.children(node).iter().map(|&c| tree.ranks(c)).collect();
                if node.level == 0 {
                    parts = tree.subranges(tree.ranks(node));
                }
                assert!(parts.len() <= FAN_IN && parts.iter().all(|p| p.start % tile_points == 0));
                assert!(parts.windows(2).all(|pair| pair[0].end == pair[1].start));
                assert_eq!(parts[0].start..parts[parts.len() - 1].end, tree.ranks(node));
                open.extend(tree.children(node));
            }
            numbers.sort_unstable();
            assert!(numbers.into_iter().eq(0..tree.node_count()));
            assert!(tree.width(0) as u64 <= MAX_LEAVES);
        }
    }
}
