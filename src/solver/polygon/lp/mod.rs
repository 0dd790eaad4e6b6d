//! Branch and bound on a linear program (LP), for faces with islands or many inner points.
//!
//! The LP has a variable for each empty triangle, and its [`duals`] bound the weight from below. A
//! *bridge* is an edge that would join a hole or an inner point to another component. Choosing
//! enough bridges leaves a simple polygon, whose optimum bounds the weight from above. A triangle
//! whose reduced cost exceeds the gap is dropped, and nearly always the rest falls into simple
//! faces, as [`layout`] finds. Otherwise the search branches on a bridge. Only what is strictly
//! heavier than a known triangulation is ever dropped, so ties reach the exact comparison.

mod duals;
mod layout;

use self::duals::{BYTES_PER_TRIANGLE, Duals, Lengths};
use self::layout::{Layout, Part, Triangle};
use super::corners::Corners;
use super::graph::Graph;
use super::{Triangles, fixed_length, grantson, sides};
use crate::collections::union_find::UnionFind;
use crate::geometry::{Point, Segment, compare_edge_sets, rounding_margin, segments_cross};
use crate::solver::budget::{Allowance, Halt, Shortfall, Step};
use crate::solver::region::Region;

/// The operations that a triangle takes in all, if the program's optimum is a triangulation.
const TRIANGLE_WORK: u64 = 1200;
/// The operations for each triangle and half-edge in cutting a face into parts.
const CUT_WORK: u64 = 60;
/// The memory for a half-edge in the layout, and in a node with the lists that work on it.
const HALF_EDGE_BYTES: usize = 100;
/// With more active triangles for each corner, the masses say too little about the optimum.
const GUESSING_ACTIVE: usize = 12;
/// The lowest temperature, in units of length. Any colder, and rounding the duals would upset the
/// balance.
const COLDEST: f64 = 256.0;
/// Cooling stops when it would close less than this part of the gap.
const STALL: f64 = 1.0 / 16.0;
/// Branching is expected to cost at least this many times the first bound.
const BRANCHING_FACTOR: u64 = 8;
/// Solving a part is a recursive call. Past this depth, which any thread's stack holds, a node is
/// cut into parts only if they are much smaller, and otherwise the search goes on branching.
const MAX_NESTING: u32 = 128;

/// The work if no branching is needed, from the number of triangles that such degrees mostly give.
pub(super) fn expected_work(corners: &Corners) -> u64 {
    let degrees = corners.degrees().into_iter().map(|[lower, higher]| u64::from(lower + higher));
    degrees.map(|degree| degree * (degree + 24)).sum::<u64>() / 24 * TRIANGLE_WORK
}

/// The best triangulation, if the candidates hold one.
pub(super) fn solve(
    graph: &Graph,
    nesting: u32,
    allowance: &mut Allowance,
) -> Step<Option<Triangles>> {
    allowance.holding(HALF_EDGE_BYTES * graph.lengths.len(), |allowance| {
        let (layout, lengths) = (Layout::new(graph), Lengths::new(&graph.lengths));
        let triangles = layout.triangles(BYTES_PER_TRIANGLE, allowance)?;
        let node = Node { triangles, duals: Duals::new(&lengths) };
        let mean =
            lengths.units.iter().map(|&l| l as f64).sum::<f64>() / graph.lengths.len() as f64;
        let hottest = mean / 6.0;
        let mut search =
            Search { layout, lengths, hottest, nesting, best: None, floor: 0, has_branched: false };
        match search.explore(node, allowance) {
            Ok(()) => Ok(search.best.map(|best| best.triangles)),
            Err(Halt::Short(shortfall)) => Err(Halt::Short(search.shortfall(shortfall))),
            Err(failure) => Err(failure),
        }
    })
}

/// The triangulations that use only `triangles`.
struct Node {
    triangles: Vec<Triangle>,
    duals: Duals,
}

/// The best triangulation found so far.
struct Incumbent {
    triangles: Triangles,
    /// No triangulation that is as light has perimeters of more units than this.
    ceiling: i128,
}

/// What all nodes of one face share.
struct Search<'a> {
    layout: Layout<'a>,
    lengths: Lengths,
    /// Hot enough for duals to converge from any start.
    hottest: f64,
    /// How many searches wait for this one, each for a part of its face.
    nesting: u32,
    best: Option<Incumbent>,
    /// The best bound on the optimum's perimeters, which is one from before any branching.
    floor: i128,
    has_branched: bool,
}

/// Where cooling has left a node that is still open.
struct Stalled {
    temperature: f64,
    /// Between the node's bound and the incumbent.
    gap: f64,
}

impl Search<'_> {
    fn face(&self) -> &Region {
        self.layout.graph.corners.face
    }

    /// Makes sure that no triangulation of `root` is better than the incumbent. The search is depth
    /// first, and keeps its open nodes on the heap, so that only the budget limits its depth.
    fn explore(&mut self, root: Node, allowance: &mut Allowance) -> Step<()> {
        // Each node comes with its temperature, and the memory of those that wait beneath it.
        let mut open = vec![(root, self.hottest, 0)];
        while let Some((mut node, temperature, held)) = open.pop() {
            let branch = allowance
                .holding(held, |allowance| self.bound(&mut node, temperature, allowance))?;
            let Some((bridge, temperature)) = branch else { continue };
            self.has_branched = true;
            let triangles = self.layout.forcing(&node.triangles, &[bridge]);
            let with_bridge = Node { triangles, duals: node.duals.clone() };
            let bytes = self.bytes_of(&node);
            node.triangles.retain(|triangle| !triangle.contains(&bridge));
            open.extend([(node, temperature, held), (with_bridge, temperature, held + bytes)]);
        }
        Ok(())
    }

    /// The memory that `node` holds while it waits.
    fn bytes_of(&self, node: &Node) -> usize {
        size_of_val(&*node.triangles) + 16 * self.lengths.units.len()
    }

    /// Tries to close `node` without branching. If that fails, returns the bridge whose flow is
    /// most in doubt, and the temperature at which both branches start.
    fn bound(
        &mut self,
        node: &mut Node,
        temperature: f64,
        allowance: &mut Allowance,
    ) -> Step<Option<(u32, f64)>> {
        let Some(stalled) = self.cool(node, temperature, allowance)? else { return Ok(None) };
        if allowance.holding(self.bytes_of(node), |allowance| self.hand_over(node, allowance))? {
            return Ok(None);
        }
        let flows = node.duals.flows(&node.triangles, stalled.temperature);
        let doubt = |&edge: &u32| (flows[edge as usize] - 0.5).abs();
        let (_, bridges) = self.bridges(&node.triangles);
        let bridge = bridges.into_iter().min_by(|a, b| doubt(a).total_cmp(&doubt(b)));
        let Some(bridge) = bridge else { unreachable!("a face with a hole has a bridge") };
        Ok(Some((bridge, (stalled.gap / 4.0).max(stalled.temperature).min(self.hottest))))
    }

    /// Halves the temperature and drops triangles, until the node is closed or the bound stalls.
    fn cool(
        &mut self,
        Node { triangles, duals }: &mut Node,
        mut temperature: f64,
        allowance: &mut Allowance,
    ) -> Step<Option<Stalled>> {
        allowance.check_memory(BYTES_PER_TRIANGLE * triangles.len())?;
        let mut earlier: Option<(Duals, i128)> = None;
        if self.try_to_close(triangles, allowance)? {
            return Ok(None);
        }
        loop {
            let active = duals.balance(&self.layout, triangles, temperature, allowance)?;
            let bound = duals.bound(&self.layout, &self.lengths, triangles);
            if !self.has_branched {
                self.floor = self.floor.max(bound);
            }
            let is_coldest = temperature < COLDEST;
            let is_promising = self.best.as_ref().is_none_or(|best| bound <= best.ceiling);
            let is_sharp = is_coldest || active <= GUESSING_ACTIVE * self.layout.graph.points.len();
            if is_promising && is_sharp {
                self.guess(triangles, &duals.flows(triangles, temperature), allowance)?;
            }
            let mut gap = self.hottest;
            if let Some(best) = &self.best {
                let (slack, count) = (best.ceiling - bound, triangles.len());
                triangles
                    .retain(|&triangle| i128::from(duals.reduced_cost(triangle).max(0)) <= slack);
                if triangles.len() < count && self.try_to_close(triangles, allowance)? {
                    return Ok(None);
                }
                gap = slack as f64;
            }

            let rise = earlier.as_ref().map_or(f64::INFINITY, |(_, last)| (bound - last) as f64);
            if is_coldest || (is_sharp && rise.abs() < STALL * gap) {
                return Ok(Some(Stalled { temperature, gap }));
            }
            if let Some((hotter, _)) = earlier.replace((duals.clone(), bound)) {
                duals.extrapolate(&self.layout, &hotter);
            }
            temperature /= 2.0;
        }
    }

    /// Drops unsupported triangles, and solves the rest if they leave only simple faces. Returns
    /// whether nothing remains to be done.
    fn try_to_close(
        &mut self,
        triangles: &mut Vec<Triangle>,
        allowance: &mut Allowance,
    ) -> Step<bool> {
        allowance.pay_work(CUT_WORK * (triangles.len() + self.lengths.units.len()) as u64)?;
        if !self.layout.drop_unsupported(triangles) {
            return Ok(true);
        }
        let is_simple = self.bridges(triangles).1.is_empty();
        if is_simple {
            let (parts, bytes) = (self.layout.parts(triangles), size_of_val(&**triangles));
            allowance.holding(bytes, |allowance| self.solve_parts(parts, allowance))?;
        }
        Ok(is_simple)
    }

    /// The vertices grouped by the fixed edges, and the open edges between two groups.
    fn bridges(&self, triangles: &[Triangle]) -> (UnionFind, Vec<u32>) {
        let [fixed, mut open] = self.layout.fixed_and_open(triangles);
        let fixed_edges: Vec<_> =
            fixed.into_iter().map(|fixed_edge| self.layout.vertices(fixed_edge)).collect();
        let components = UnionFind::from_edges(self.face().points.len(), &fixed_edges);
        open.retain(|&edge| {
            let [a, b] = self.layout.vertices(edge);
            components.find(a) != components.find(b)
        });
        (components, open)
    }

    /// Ties every hole to the border by the bridges of most flow, and solves what that leaves.
    fn guess(
        &mut self,
        triangles: &[Triangle],
        flows: &[f64],
        allowance: &mut Allowance,
    ) -> Step<()> {
        let (mut components, mut bridges) = self.bridges(triangles);
        bridges.sort_by(|&a, &b| flows[b as usize].total_cmp(&flows[a as usize]));
        let ends = |edge: u32| self.layout.vertices(edge).map(|v| self.face().points[v as usize]);
        let (mut chosen, mut segments) = (Vec::new(), Vec::<[Point; 2]>::new());
        for bridge in bridges {
            let ([from, to], [a, b]) = (self.layout.vertices(bridge), ends(bridge));
            if components.find(from) == components.find(to) {
                continue;
            }
            // Edges that cross share one unit of flow at most.
            if flows[bridge as usize] < 0.75 {
                allowance.pay_work(4 * segments.len() as u64)?;
                if segments.iter().any(|&[c, d]| segments_cross(a, b, c, d)) {
                    continue;
                }
            }
            components.union(from, to);
            chosen.push(bridge);
            segments.push([a, b]);
        }
        allowance.pay_work(CUT_WORK * triangles.len() as u64)?;
        allowance.holding(size_of_val(triangles), |allowance| {
            self.try_to_close(&mut self.layout.forcing(triangles, &chosen), allowance).map(drop)
        })
    }

    /// Solves a stalled node in some other way, if that promises to beat branching: in parts that
    /// are independent or much smaller, or by the algorithm of Grantson. Returns whether it did.
    fn hand_over(&mut self, node: &Node, allowance: &mut Allowance) -> Step<bool> {
        allowance
            .pay_work(2 * CUT_WORK * (node.triangles.len() + self.lengths.units.len()) as u64)?;
        let parts = self.layout.parts(&node.triangles);
        let mut hard = Vec::new();
        for Part { face, .. } in parts.iter().filter(|part| !part.face.candidates.is_empty()) {
            hard.extend((!Corners::new(face)?.is_simple()).then_some(face.candidates.len()));
        }
        let falls_apart = hard.len() > 1 && self.nesting < MAX_NESTING;
        if falls_apart || 3 * hard.iter().sum::<usize>() < self.face().candidates.len() {
            self.solve_parts(parts, allowance)?;
            return Ok(true);
        }
        drop(parts);

        let uses = self.layout.uses(&node.triangles);
        let is_candidate = |&edge: &u32| {
            uses[edge as usize] > 0 && self.layout.twin(edge).is_some_and(|twin| edge < twin)
        };
        let candidates = self.layout.half_edges().filter(is_candidate);
        let Region { points, complete, fixed_edges, .. } = self.face();
        let thinned = Region {
            points: points.clone(),
            complete: complete.clone(),
            fixed_edges: fixed_edges.clone(),
            candidates: candidates.map(|edge| self.layout.vertices(edge)).collect(),
        };
        let most_work = BRANCHING_FACTOR * TRIANGLE_WORK * node.triangles.len() as u64;
        let outcome = grantson::solve_within(&Corners::new(&thinned)?, most_work, allowance)?;
        let is_solved = outcome.is_some();
        outcome.flatten().into_iter().for_each(|triangles| self.offer(triangles));
        Ok(is_solved)
    }

    /// Solves each part on its own, and offers their union.
    fn solve_parts(&mut self, parts: Vec<Part>, allowance: &mut Allowance) -> Step<()> {
        let mut triangles = Vec::new();
        let edges: usize =
            parts.iter().map(|p| p.face.fixed_edges.len() + p.face.candidates.len()).sum();
        for Part { ids, face } in &parts {
            let solved = allowance
                .holding(32 * edges, |allowance| super::solve(face, self.nesting + 1, allowance))?;
            let Some(solved) = solved else { return Ok(()) };
            triangles.extend(solved.iter().map(|triangle| triangle.map(|v| ids[v as usize])));
        }
        self.offer(triangles);
        Ok(())
    }

    /// Makes `triangles` the incumbent if they are exactly lighter.
    fn offer(&mut self, triangles: Triangles) {
        let points = &self.face().points;
        let ends = |triangles: &Triangles| -> Vec<_> {
            let sides = triangles.iter().copied().flat_map(sides);
            sides.map(|side| side.map(|vertex| points[vertex as usize])).collect()
        };
        let segments = |triangles: &Triangles| -> Vec<_> {
            ends(triangles).into_iter().map(|[a, b]| Segment::new(a, b)).collect()
        };
        if self.best.as_ref().is_none_or(|best| {
            compare_edge_sets(&mut segments(&triangles), &mut segments(&best.triangles)).is_lt()
        }) {
            // Each side's units are off by less than one, in this triangulation and in its rival.
            let units = |[a, b]: [_; 2]| i128::from(self.lengths.of(Point::distance(a, b))) + 2;
            let ceiling = ends(&triangles).into_iter().map(units).sum();
            self.best = Some(Incumbent { triangles, ceiling });
        }
    }

    /// What is known about the whole face, when a step has ended with `cause`.
    fn shortfall(self, cause: Shortfall) -> Shortfall {
        // There are fewer than two triangles for each corner.
        let most_sides = 6 * self.layout.graph.points.len();
        let perimeters = (self.floor - most_sides as i128) as f64 * self.lengths.unit;
        let margin = rounding_margin(perimeters.abs(), most_sides);
        let lower_bound = ((perimeters - fixed_length(self.face()) - margin) / 2.0).max(0.0);
        Shortfall { best: self.best.map(|best| best.triangles), lower_bound, ..cause }
    }
}
