//! The border of an alpha shape: the union of the Delaunay triangles whose circumcircle is at most
//! D across.
//!
//! A border edge has an empty disc of diameter D through both ends, so each point, the *source*,
//! finds its own edges without a triangulation. Turn such a disc around the source. Each point
//! within D is in the disc for an arc of directions, and *covers* that arc. What no point covers is
//! a *free arc*, and the points that limit the free arcs are the source's neighbours on the border.
//!
//! - [`witnesses`] rules out nearly all sources, and whole nodes, by four points that cover all.
//! - [`free_arcs`] finds the free arcs of the others, by the exact predicates of [`max_gap`].
//! - [`search`] brings it the nearest leaves first. [`swept_area`] and [`straight_sides`] skip the
//!   nodes whose points cannot cover any more.

mod free_arcs;
mod max_gap;
mod search;
mod straight_sides;
mod swept_area;
#[cfg(test)]
mod tests;
mod witnesses;

use std::ops::Range;

use self::free_arcs::FreeArcs;
pub(crate) use self::max_gap::MaxGap;
use self::search::Search;
use self::straight_sides::{STRAIGHT_SIDES_BYTES, StraightSides};
use self::witnesses::Witnesses;
use crate::error::Result;
use crate::geometry::Point;
use crate::solver::skeleton::{Node, POINT_TREE_BYTES, PointBlocks};

/// A search that has read this many leaves may be running along a straight side.
const LONG_SEARCH_LEAVES: usize = 4;
/// Room for the search's nodes, the witnesses and a thousand free arcs. A source has more than a
/// few only at the centre of a ring of points whose radius is just under D.
const SEARCH_BYTES: usize = 1 << 19;

/// The border edges that start at a vertex in `ranks`, with the area on their left. They are in the
/// order of their starts' ranks, and then of their ends' coordinates.
pub(crate) fn border(
    store: &dyn PointBlocks,
    ranks: Range<u64>,
    gap: &MaxGap,
    check_stop: &dyn Fn() -> Result<()>,
) -> Result<Vec<[Point; 2]>> {
    if ranks.is_empty() || store.point_count() < 3 {
        return Ok(Vec::new());
    }
    let search = Search::new(store);
    let root = search.tree.root();
    let mut finder = BorderFinder {
        ranks,
        gap,
        check_stop,
        search,
        siblings: Vec::new(),
        witnesses: Witnesses::new(gap, &root.bounds),
        free_arcs: FreeArcs::new(gap),
        straight_sides: StraightSides::default(),
        edges: Vec::new(),
    };
    finder.visit(&root)?;
    Ok(finder.edges)
}

/// The memory that [`border`] needs for `points` ranks, with its result. A planar graph has fewer
/// than three edges a vertex, and the list of them grows by doubling.
pub(crate) fn border_bytes(points: usize) -> usize {
    POINT_TREE_BYTES + STRAIGHT_SIDES_BYTES + SEARCH_BYTES + points * 6 * size_of::<[Point; 2]>()
}

struct BorderFinder<'a> {
    ranks: Range<u64>,
    gap: &'a MaxGap,
    check_stop: &'a dyn Fn() -> Result<()>,
    search: Search<'a>,
    /// The siblings of the visited node and of its ancestors: they hold all points outside it.
    siblings: Vec<Node>,
    witnesses: Witnesses,
    free_arcs: FreeArcs<'a>,
    straight_sides: StraightSides,
    edges: Vec<[Point; 2]>,
}

impl BorderFinder<'_> {
    fn visit(&mut self, node: &Node) -> Result<()> {
        let ranks = node.ranks();
        let is_wanted = ranks.start < self.ranks.end && self.ranks.start < ranks.end;
        if !is_wanted || self.witnesses.surround(&node.bounds) {
            return Ok(());
        }
        if node.level == 0 {
            return self.visit_leaf(node);
        }
        let (children, inherited) = (self.search.children(node)?, self.siblings.len());
        for child in children.iter().flatten() {
            let others = children.iter().flatten().filter(|other| other.index != child.index);
            self.siblings.extend(others);
            self.visit(child)?;
            self.siblings.truncate(inherited);
        }
        Ok(())
    }

    fn visit_leaf(&mut self, leaf: &Node) -> Result<()> {
        (self.check_stop)()?;
        let is_near = |node: &&Node| self.gap.may_span(node.bounds.gap_squared(&leaf.bounds));
        self.search.start_from(self.siblings.iter().filter(is_near).chain([leaf]));
        let is_dense = self.witnesses.are_worth_seeking(&leaf.bounds);
        let points = *self.search.tree.leaf(leaf.index)?;
        let points = &points[..self.search.tree.leaf_len(leaf.index)];
        for (rank, &source) in leaf.ranks().zip(points) {
            if !self.ranks.contains(&rank)
                || (is_dense && self.witnesses.seek_around(source, &mut self.search)?)
            {
                continue;
            }
            self.free_arcs.reset(source);
            self.free_arcs.cover(points);
            if !self.free_arcs.is_empty() {
                self.cover_from_other_leaves(source, leaf)?;
            }
            let first = self.edges.len();
            self.edges.extend(self.free_arcs.border_ends().map(|end| [source, end]));
            self.edges[first..].sort_unstable_by(|a, b| a[1].compare(b[1]));
        }
        Ok(())
    }

    fn cover_from_other_leaves(&mut self, source: Point, own_leaf: &Node) -> Result<()> {
        let Self { search, free_arcs, straight_sides, gap, .. } = self;
        let is_near = |node: &Node| gap.may_span(search::distance_squared(source, node));
        search.restart(source, |node| node.ranks() != own_leaf.ranks() && is_near(node));
        let mut leaves_read = 0;
        while let Some(node) = search.pop_nearest() {
            if !free_arcs.may_be_covered_from(&node.bounds) {
                continue;
            }
            if node.level == 0 {
                free_arcs.cover(search.points(&node)?);
                if free_arcs.is_empty() {
                    break;
                }
                leaves_read += 1;
                continue;
            }
            if leaves_read >= LONG_SEARCH_LEAVES {
                (self.check_stop)()?;
                if let Some(side) = free_arcs.straight_side(&node.bounds)
                    && !straight_sides.has_point_left_of(side, &node, search)?
                {
                    continue;
                }
            }
            search.open(&node, is_near)?;
        }
        Ok(())
    }
}
