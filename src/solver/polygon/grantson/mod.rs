//! Grantson's Algorithm 4, for a face with few inner points: O(n³ 2ᵏ k) for k of them.
//!
//! A subproblem is a piece of the border closed by a path over inner points that is monotone in
//! the order by (x, y). In any triangulation of it, some triangle on the path has its tip between
//! the ends of its base, cuts off a vertex of the path, or points outwards from the path's first
//! or last edge. Each case leaves one or two subproblems of the same kind. [`splits`] lists the
//! cases, and [`table`] keeps the weights.

mod splits;
mod table;

use super::Triangles;
use super::corners::Corners;
use super::graph::Graph;
use crate::solver::budget::{Allowance, Cost, Step};
use crate::solver::region::Region;

/// A path's inner points are the bits of a u64.
const MAX_INNER_POINTS: u32 = u64::BITS;
/// The operations for a subproblem, for each of its splits, and for each step between splits.
const STATE_WORK: u64 = 300;
const SPLIT_WORK: u64 = 12;
const STEP_WORK: u64 = 2;

/// The area left of the path that starts at corner `from`, passes the inner points in `via`, and
/// ends at the lower corner `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct State {
    from: u32,
    via: u64,
    to: u32,
}

/// A state, and the half-edge from `to` to `from` if its path is only that edge's twin.
type Part = (State, u32);

/// Solves the face. The outer `None` means that it has an island or is expected to take more than
/// `most_work`, and the inner one that its candidates hold no triangulation.
pub(super) fn solve_within(
    corners: &Corners,
    most_work: u64,
    allowance: &mut Allowance,
) -> Step<Option<Option<Triangles>>> {
    if corners.count() - corners.outer > 2 * MAX_INNER_POINTS {
        return Ok(None);
    }
    let fixed_edge =
        |corner: u32| [corner, corners.next[corner as usize]].map(|c| corners.vertices[c as usize]);
    let inner_fixed_edges: Vec<_> =
        (corners.outer..corners.face.fixed_edges.len() as u32).map(fixed_edge).collect();
    if inner_fixed_edges.iter().any(|&[a, b]| !inner_fixed_edges.contains(&[b, a])) {
        return Ok(None);
    }
    if !inner_fixed_edges.is_empty() {
        // Nothing crosses a fixed edge, so every triangulation keeps it even as a mere candidate.
        let mut face = Region {
            fixed_edges: (0..corners.outer).map(fixed_edge).collect(),
            ..corners.face.clone()
        };
        face.candidates.extend(inner_fixed_edges.into_iter().filter(|[a, b]| a < b));
        return allowance.holding(size_of_val(&*face.candidates), |allowance| {
            solve_within(&Corners::new(&face)?, most_work, allowance)
        });
    }
    if corners.count() - corners.outer > MAX_INNER_POINTS {
        return Ok(None);
    }
    Graph::with(corners, allowance, |graph, allowance| {
        let paths = Paths::new(graph);
        let work = paths.expected_work();
        if work > most_work {
            return Ok(None);
        }
        allowance.check(Cost { work, bytes: 0 })?;
        table::solve(&paths, allowance).map(Some)
    })
}

/// Knows how subproblems split. Every corner past the outer border must be a vertex without fixed
/// edges.
struct Paths<'a> {
    graph: &'a Graph<'a>,
    /// The inner points' corners in order of (x, y), which is that of their bits.
    inner: Vec<u32>,
    /// The bit of each inner point, by corner.
    bits: Vec<u64>,
    /// For each inner point, how many neighbours on the border precede it, and how many follow.
    landings: Vec<[u32; 2]>,
    /// For each inner point, the number of each such neighbour among those on its side.
    landing_numbers: Vec<Vec<u32>>,
}

impl<'a> Paths<'a> {
    fn new(graph: &'a Graph<'a>) -> Self {
        let corners = graph.corners;
        let mut inner: Vec<u32> = (corners.outer..corners.count()).collect();
        inner.sort_unstable_by(|&a, &b| corners.point(a).compare(corners.point(b)));
        let mut bits = vec![0; graph.points.len()];
        inner.iter().enumerate().for_each(|(rank, &corner)| bits[corner as usize] = 1 << rank);
        let number_landings = |&point: &u32| {
            let (mut counts, mut numbers) = ([0, 0], vec![0; corners.outer as usize]);
            for &corner in graph.leaving.of(point).iter().filter(|&&corner| corner < corners.outer)
            {
                let count = &mut counts[usize::from(graph.precedes(point, corner))];
                numbers[corner as usize] = *count;
                *count += 1;
            }
            (counts, numbers)
        };
        let (landings, landing_numbers) = inner.iter().map(number_landings).unzip();
        Self { graph, inner, bits, landings, landing_numbers }
    }

    /// The number of `state` among the paths over the same inner points, and how many there are.
    #[inline(always)]
    fn slot(&self, State { from, via, to }: State) -> (usize, usize) {
        let (left, right) = if self.graph.precedes(from, to) { (from, to) } else { (to, from) };
        let (first, last) = (via.trailing_zeros() as usize, via.ilog2() as usize);
        let (rows, columns) = (self.landings[first][0] as usize, self.landings[last][1] as usize);
        let row = self.landing_numbers[first][left as usize] as usize;
        (row * columns + self.landing_numbers[last][right as usize] as usize, rows * columns)
    }

    /// Counts the monotone paths, of which a part turn out to be subproblems.
    fn expected_work(&self) -> u64 {
        let graph = self.graph;
        let mut rightwards = vec![1.0; graph.points.len()];
        let mut paths = 0.0;
        for &corner in self.inner.iter().rev() {
            let (mut starts, mut ends) = (0.0, 0.0);
            for &other in graph.leaving.of(corner) {
                if graph.precedes(corner, other) {
                    ends += rightwards[other as usize];
                } else if other < graph.corners.outer {
                    starts += 1.0;
                }
            }
            rightwards[corner as usize] = ends;
            paths += starts * ends;
        }
        let half_edges = graph.lengths.len() as f64;
        let degree = half_edges / graph.points.len() as f64;
        let states = paths + half_edges / 2.0;
        (states * (STATE_WORK as f64 + degree * SPLIT_WORK as f64 / 2.0)) as u64
    }
}
