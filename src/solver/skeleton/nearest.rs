//! A lower bound on the length of edges between given vertices, from their nearest neighbours.
//!
//! The edges of a planar graph can be given to their ends so that no vertex gets more than three.
//! Those three are no shorter than the distances to its three nearest neighbours. So m edges are
//! no shorter in all than the m least of these distances, over all vertices.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::blocks::PointBlocks;
use super::point_tree::{Node, PointTree};
use crate::collections::paged::PagedVec;
use crate::error::Result;
use crate::geometry::{Point, Rect, rounding_margin};
use crate::solver::paging::{Paging, Vertex};

const NEIGHBOURS: usize = 3;
/// Distances are rounded down by clearing these bits, so that few different ones are left to count.
const CLEARED_BITS: u64 = (1 << 45) - 1;

/// No `edges` between `vertices` that do not cross each other are shorter in all. The vertices
/// should be in rank order.
pub(crate) fn least_weight(
    store: &dyn PointBlocks,
    vertices: &mut PagedVec<Vertex>,
    mut edges: u64,
    paging: &Paging,
) -> Result<f64> {
    let mut starts = (0..vertices.len()).step_by(paging.piece_size);
    let mut counts = BTreeMap::<u64, u64>::new();
    paging.work_through(
        &mut counts,
        |_| starts.next().map(|start| vertices.read(start..start + paging.piece_size)).transpose(),
        |piece| count_distances(store, &piece),
        |counts, more| {
            more.into_iter().for_each(|(bits, count)| *counts.entry(bits).or_default() += count);
            Ok(())
        },
    )?;
    let mut weight = 0.0;
    for (&bits, &count) in &counts {
        weight += f64::from_bits(bits) * count.min(edges) as f64;
        edges = edges.saturating_sub(count);
    }
    Ok(weight - rounding_margin(weight, counts.len() + 2))
}

/// How often each distance occurs, by its bits.
fn count_distances(store: &dyn PointBlocks, vertices: &[Vertex]) -> Result<BTreeMap<u64, u64>> {
    let (mut tree, mut counts) = (PointTree::new(store), BTreeMap::new());
    for (index, &Vertex { point, .. }) in vertices.iter().enumerate() {
        // The vertices just before it in the list, or just after, show how far to search.
        let reach = |first: usize| {
            let run = vertices.get(first..=first + NEIGHBOURS)?;
            Some(run.iter().map(|other| point.distance(other.point)).fold(0.0, f64::max))
        };
        let reaches = [index.checked_sub(NEIGHBOURS).and_then(reach), reach(index)];
        let radius = reaches.into_iter().flatten().reduce(f64::min).unwrap_or(0.0);
        for distance in nearest_within(&mut tree, point, radius)? {
            *counts.entry(distance.to_bits() & !CLEARED_BITS).or_default() += 1;
        }
    }
    Ok(counts)
}

/// The distances from a vertex to its nearest neighbours, or `radius` where that is less.
fn nearest_within(tree: &mut PointTree, centre: Point, radius: f64) -> Result<[f64; NEIGHBOURS]> {
    let corner = |offset: f64| Point::new(centre.x + offset, centre.y + offset);
    let (bounds, at_centre) = (Rect::around([-radius, radius].map(corner)), Rect::around([centre]));
    let squares = Cell::new([radius * radius; NEIGHBOURS]);
    let is_near = |square: f64| square < squares.get()[NEIGHBOURS - 1];
    let may_hold = |node: &Node| is_near(node.bounds.gap_squared(&at_centre));
    tree.any_point(&bounds, &may_hold, &mut |_, point| {
        let (square, mut least) = (centre.distance_squared(point), squares.get());
        if point != centre && is_near(square) {
            least[NEIGHBOURS - 1] = square;
            least.sort_unstable_by(f64::total_cmp);
            squares.set(least);
        }
        false
    })?;
    Ok(squares.get().map(f64::sqrt))
}
