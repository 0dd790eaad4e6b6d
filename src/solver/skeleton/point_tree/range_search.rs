//! Looks for a point within a shape, among all points of the input.

use super::{Node, PointTree};
use crate::error::Result;
use crate::geometry::{Point, Rect, VertexId, orient};
use crate::solver::skeleton::blocks::FAN_OUT;

/// A neighbourhood reaches this many times the size of a search's box beyond it.
const MARGIN_SIZES: f64 = 3.0;
/// A search that is this many times smaller than the neighbourhood sets a new one.
const MAX_SIZES: f64 = 200.0;
const MAX_NODES: usize = 32;

/// Nodes that cover all points within a box. A search inside that box starts from them, and not
/// from the root.
pub(super) struct Neighbourhood {
    bounds: Rect,
    nodes: Vec<Node>,
}

impl Default for Neighbourhood {
    fn default() -> Self {
        Self { bounds: Rect::EMPTY, nodes: Vec::new() }
    }
}

impl PointTree<'_> {
    /// Whether `accepts` holds for some point, looking only below the nodes that meet `bounds` and
    /// `may_hold` one.
    pub(in crate::solver) fn any_point(
        &mut self,
        bounds: &Rect,
        may_hold: &impl Fn(&Node) -> bool,
        accepts: &mut impl FnMut(VertexId, Point) -> bool,
    ) -> Result<bool> {
        let may_hold = |node: &Node| node.bounds.intersects(bounds) && may_hold(node);
        self.move_neighbourhood(bounds)?;
        for index in 0..self.neighbourhood.nodes.len() {
            let node = self.neighbourhood.nodes[index];
            if may_hold(&node) && self.any_point_below(&node, &may_hold, accepts)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The id of the vertex at a point, if there is one.
    pub(in crate::solver) fn id_of(&mut self, point: Point) -> Result<Option<VertexId>> {
        let (root, mut found) = (self.root, None);
        self.any_point_below(&root, &|node| node.bounds.contains(point), &mut |id, other| {
            found = (other == point).then_some(id);
            found.is_some()
        })?;
        Ok(found)
    }

    /// Searches that follow each other are close together, and share their way down from the root.
    fn move_neighbourhood(&mut self, bounds: &Rect) -> Result<()> {
        let side = |Rect { min, max }: &Rect| (max.x - min.x).max(max.y - min.y);
        let (size, known) = (side(bounds), self.neighbourhood.bounds);
        if known.union(*bounds) == known && side(&known) < MAX_SIZES * size {
            return Ok(());
        }
        let margin = MARGIN_SIZES * size;
        let wider = Rect {
            min: Point::new(bounds.min.x - margin, bounds.min.y - margin),
            max: Point::new(bounds.max.x + margin, bounds.max.y + margin),
        };
        let Neighbourhood { mut nodes, .. } = std::mem::take(&mut self.neighbourhood);
        nodes.clear();
        nodes.push(self.root);
        let mut index = 0;
        while let Some(&node) = nodes.get(index).filter(|_| nodes.len() < MAX_NODES) {
            if node.level == 0 || side(&node.bounds) < side(&wider) {
                index += 1;
                continue;
            }
            nodes.swap_remove(index);
            self.for_children(&node, |child| {
                nodes.extend(child.bounds.intersects(&wider).then_some(child));
            })?;
        }
        self.neighbourhood = Neighbourhood { bounds: wider, nodes };
        Ok(())
    }

    /// Whether a counter-clockwise triangle holds no point but its corners, not even on a side.
    pub(in crate::solver) fn is_triangle_empty(&mut self, [a, b, c]: [Point; 3]) -> Result<bool> {
        let (bounds, sides) = (Rect::around([a, b, c]), [(a, b), (b, c), (c, a)]);
        let may_hold =
            |node: &Node| sides.iter().all(|&(from, to)| node.bounds.reaches_left_of(from, to));
        let mut is_inside = |_, point| {
            bounds.contains(point)
                && ![a, b, c].contains(&point)
                && sides.iter().all(|&(from, to)| orient(from, to, point) >= 0.0)
        };
        Ok(!self.any_point(&bounds, &may_hold, &mut is_inside)?)
    }

    fn any_point_below(
        &mut self,
        node: &Node,
        may_hold: &impl Fn(&Node) -> bool,
        accepts: &mut impl FnMut(VertexId, Point) -> bool,
    ) -> Result<bool> {
        if node.level == 0 {
            let len = self.leaf_len(node.index);
            let points = &self.leaf(node.index)?[..len];
            return Ok(node.ranks().zip(points).any(|(id, &point)| accepts(id, point)));
        }
        let (mut children, mut count) = ([*node; FAN_OUT as usize], 0);
        self.for_children(node, |child| {
            if may_hold(&child) {
                children[count] = child;
                count += 1;
            }
        })?;
        for child in &children[..count] {
            if self.any_point_below(child, may_hold, accepts)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;
    use crate::solver::skeleton::SliceBlocks;
    use crate::testing::{Family, in_rank_order};

    #[test]
    fn a_search_finds_all_points_in_its_box_whatever_came_before() {
        let mut random = SplitMix64(1);
        let points = in_rank_order(Family::Lattice.points(3000, &mut random));
        let store = SliceBlocks::new(&points);
        let (mut tree, mut rank) = (PointTree::new(&store), 0);
        for _ in 0..2000 {
            let mut step = || {
                let most = 1 << random.below(12);
                rank = (rank + random.below(most) as usize) % points.len();
                points[rank]
            };
            let (bounds, mut found) = (Rect::around([step(), step()]), 0);
            let mut count = |_, point| {
                found += usize::from(bounds.contains(point));
                false
            };
            assert!(!tree.any_point(&bounds, &|_| true, &mut count).unwrap());
            assert_eq!(found, points.iter().filter(|&&point| bounds.contains(point)).count());
        }
    }
}
