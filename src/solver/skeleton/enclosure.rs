//! Sorts a residual into faces, and takes out those that no foreign vertex can affect.
//!
//! The certain edges are traced into *chains*, each with one face on its left. A closed,
//! counter-clockwise chain with no foreign point in its box *encloses* its face. A clockwise chain
//! is a hole. Holes and vertices without a certain edge find their face by a ray to the west.

use std::collections::BTreeMap;

use super::graph::{LocalVertex, Status};
use super::point_tree::{Node, PointTree};
use super::residual::{Residual, ResidualEdge};
use super::segment_tree::SegmentTree;
use super::window::Scope;
use crate::collections::csr::Csr;
use crate::error::Result;
use crate::geometry::{Point, Rect, compare_directions, orient};
use crate::solver::region::{PendingRegion, Region};

/// Twice the index of an edge, plus the side that is on the left.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct HalfEdge(u32);

impl HalfEdge {
    fn new(edge: usize, side: usize) -> Self {
        Self((2 * edge + side) as u32)
    }

    fn index(self) -> usize {
        self.0 as usize
    }

    fn edge(self) -> usize {
        self.index() / 2
    }

    fn side(self) -> usize {
        self.index() % 2
    }
}

/// An index into the chains of certain edges, which stands for the face on a chain's left.
type Chain = u32;
const NO_CHAIN: Chain = Chain::MAX;

enum Border {
    /// The outer border of a face whose points are all in the scope.
    Enclosing,
    /// A closed chain around a hole, with its least point.
    Hole(Point),
    /// It runs into a foreign vertex, or there may be foreign points inside.
    Unknown,
}

pub(crate) struct Faces {
    residual: Residual,
    status: Vec<Status>,
    /// The certain half-edges, by origin and then counter-clockwise.
    rings: Csr<HalfEdge>,
    /// The enclosing chain of the face on the left of each certain half-edge.
    of_half_edge: Vec<Chain>,
    /// The same for each vertex without a certain edge.
    of_free_vertex: Vec<Chain>,
    /// Whether a vertex is in an enclosed face or on its border.
    is_member: Vec<bool>,
}

impl Faces {
    pub fn of(residual: Residual, tree: &mut PointTree) -> Result<Self> {
        let scope = residual.scope.clone();
        Self::new(residual, |bounds| has_foreign_point(tree, &scope, bounds))
    }

    /// Takes every outer border as enclosing, with the holes and free vertices at hand.
    pub(super) fn of_group(residual: Residual) -> Result<Self> {
        Self::new(residual, |_| Ok(false))
    }

    fn new(residual: Residual, mut has_foreign: impl FnMut(&Rect) -> Result<bool>) -> Result<Self> {
        let mut faces = Self {
            status: residual.statuses(),
            rings: certain_rings(&residual),
            of_half_edge: vec![NO_CHAIN; 2 * residual.edges.len()],
            of_free_vertex: vec![NO_CHAIN; residual.vertices.len()],
            is_member: Vec::new(),
            residual,
        };
        let mut borders = Vec::new();
        for index in 0..faces.rings.items.len() {
            let start = faces.rings.items[index];
            if faces.is_open(start) && faces.of_half_edge[start.index()] == NO_CHAIN {
                borders.push(faces.trace(start, borders.len() as Chain, &mut has_foreign)?);
            }
        }
        if borders.iter().any(|border| matches!(border, Border::Enclosing)) {
            faces.assign_inner_parts(&borders);
        } else {
            faces.of_half_edge.fill(NO_CHAIN);
        }
        let is_member = |vertex| faces.around(vertex).any(|face| face != NO_CHAIN);
        faces.is_member = faces.vertices().map(is_member).collect();
        Ok(faces)
    }

    /// What lies outside the enclosed faces.
    pub fn rest(self) -> Residual {
        if !self.is_member.contains(&true) {
            return self.residual;
        }
        let mut edges = Vec::new();
        for (index, &(mut edge)) in self.residual.edges.iter().enumerate() {
            let is_enclosed = self.of_edge(index).map(|face| face != NO_CHAIN);
            if edge.state.is_certain() {
                (0..2).filter(|&side| is_enclosed[side]).for_each(|side| edge.state.close(side));
                edges.extend(Some(edge).filter(ResidualEdge::is_unfinished));
            } else if is_enclosed == [false; 2] {
                // With one end in an enclosed face and one outside, it would cross a certain edge.
                edges.push(edge);
            }
        }
        let is_kept = |vertex: LocalVertex| {
            self.status[vertex.index()] == Status::Deferred && !self.is_member[vertex.index()]
        };
        let kept = self.vertices().map(is_kept).collect();
        let Residual { scope, vertices, hull, .. } = self.residual;
        Residual { hull, ..Residual::compact(scope, |index| vertices[index], kept, edges) }
    }

    /// The enclosed faces one by one, in a form that does not depend on the order of the edges.
    pub fn regions(&self) -> Vec<PendingRegion> {
        let mut faces: BTreeMap<Chain, (Vec<u32>, Region)> = BTreeMap::new();
        for vertex in self.vertices() {
            for face in self.around(vertex).filter(|&face| face != NO_CHAIN) {
                let members = &mut faces.entry(face).or_default().0;
                members.extend(Some(vertex.0).filter(|index| members.last() != Some(index)));
            }
        }
        for (index, edge) in self.residual.edges.iter().enumerate() {
            let ([a, b], [first, second]) = (edge.ends.map(|end| end.0), self.of_edge(index));
            if edge.state.is_certain() {
                for (face, ends) in [(first, [a, b]), (second, [b, a])] {
                    faces.entry(face).and_modify(|(_, region)| region.fixed_edges.push(ends));
                }
            } else if let Some((_, region)) = faces.get_mut(&first).filter(|_| first == second) {
                region.candidates.push([a.min(b), a.max(b)]);
            }
        }

        let mut renamed = vec![0; self.status.len()];
        let finish = |(members, mut region): (Vec<u32>, Region)| {
            (0..).zip(&members).for_each(|(index, &member)| renamed[member as usize] = index);
            for edges in [&mut region.fixed_edges, &mut region.candidates] {
                edges.as_flattened_mut().iter_mut().for_each(|end| *end = renamed[*end as usize]);
                edges.sort_unstable_by_key(|&[a, b]| u64::from(a) << 32 | u64::from(b));
                edges.shrink_to_fit();
            }
            let vertices = members.iter().map(|&member| &self.residual.vertices[member as usize]);
            region.points = vertices.clone().map(|vertex| vertex.point).collect();
            region.complete = vertices.clone().map(|vertex| !vertex.is_deferred()).collect();
            PendingRegion { ids: vertices.map(|vertex| vertex.id()).collect(), region }
        };
        faces.into_values().map(finish).collect()
    }

    /// The least point of the chains that have found no enclosed face.
    pub(super) fn least_unplaced_corner(&self) -> Option<Point> {
        let is_unplaced =
            |half: &&HalfEdge| self.is_open(**half) && self.of_half_edge[half.index()] == NO_CHAIN;
        let corners = self.rings.items.iter().filter(is_unplaced).flat_map(|&half| self.ends(half));
        corners.map(|corner| self.residual.point(corner)).min_by(|a, b| a.compare(*b))
    }

    /// The vertices without a certain edge that have found no enclosed face.
    pub(super) fn unplaced_free_points(&self) -> impl Iterator<Item = Point> {
        let is_unplaced =
            |vertex: &LocalVertex| self.ring(*vertex).is_empty() && !self.is_member[vertex.index()];
        self.vertices().filter(is_unplaced).map(|vertex| self.residual.point(vertex))
    }

    fn vertices(&self) -> impl Iterator<Item = LocalVertex> + use<> {
        (0..self.status.len() as u32).map(LocalVertex)
    }

    /// The faces that meet at a vertex.
    fn around(&self, vertex: LocalVertex) -> impl Iterator<Item = Chain> {
        let beside_edges = self.ring(vertex).iter().map(|half| self.of_half_edge[half.index()]);
        beside_edges.chain([self.of_free_vertex[vertex.index()]])
    }

    fn is_foreign(&self, vertex: LocalVertex) -> bool {
        self.status[vertex.index()] == Status::Foreign
    }

    /// The faces on the two sides of a certain edge, or at the two ends of an undecided one.
    fn of_edge(&self, index: usize) -> [Chain; 2] {
        let edge = &self.residual.edges[index];
        [0, 1].map(|side| {
            if edge.state.is_certain() {
                return self.of_half_edge[HalfEdge::new(index, side).index()];
            }
            let (from, to) = (edge.ends[side], edge.ends[1 - side]);
            if !self.is_member[from.index()] {
                return NO_CHAIN;
            }
            match self.clockwise_of(from, self.residual.point(to)) {
                Some(certain) => self.of_half_edge[certain.index()],
                None => self.of_free_vertex[from.index()],
            }
        })
    }

    fn ends(&self, half: HalfEdge) -> [LocalVertex; 2] {
        let ends = self.residual.edges[half.edge()].ends;
        [ends[half.side()], ends[1 - half.side()]]
    }

    fn is_open(&self, half: HalfEdge) -> bool {
        self.residual.edges[half.edge()].state.is_open(half.side())
    }

    fn ring(&self, vertex: LocalVertex) -> &[HalfEdge] {
        self.rings.of(vertex.0)
    }

    /// The first certain half-edge of `vertex` strictly clockwise of the direction to `towards`.
    fn clockwise_of(&self, vertex: LocalVertex, towards: Point) -> Option<HalfEdge> {
        let (ring, centre) = (self.ring(vertex), self.residual.point(vertex));
        let before = ring.partition_point(|&half| {
            compare_directions(centre, self.residual.point(self.ends(half)[1]), towards).is_lt()
        });
        ring[..before].last().or(ring.last()).copied()
    }

    fn trace(
        &mut self,
        start: HalfEdge,
        chain: Chain,
        has_foreign: &mut impl FnMut(&Rect) -> Result<bool>,
    ) -> Result<Border> {
        let (mut half, mut bounds) = (start, Rect::EMPTY);
        // A border is an outer one if it turns left each time that it passes its least point.
        let (mut least, mut is_outer) = (Point::new(f64::MAX, f64::MAX), true);
        while self.is_open(half) && self.of_half_edge[half.index()] == NO_CHAIN {
            self.of_half_edge[half.index()] = chain;
            let ends = self.ends(half);
            let [from, corner] = ends.map(|end| self.residual.point(end));
            let next = self.clockwise_of(ends[1], from).filter(|_| !self.is_foreign(ends[1]));
            let Some(next) = next else { return Ok(Border::Unknown) };
            if corner.compare(least).is_lt() {
                (least, is_outer) = (corner, true);
            }
            if corner == least {
                is_outer &= orient(from, corner, self.residual.point(self.ends(next)[1])) > 0.0;
            }
            (half, bounds) = (next, bounds.including(corner));
        }
        if half != start {
            return Ok(Border::Unknown);
        }
        if !is_outer {
            return Ok(Border::Hole(least));
        }
        Ok(if has_foreign(&bounds)? { Border::Unknown } else { Border::Enclosing })
    }

    /// Finds the face of each hole and free vertex by looking west, and renames all chains to the
    /// enclosing chain of their face.
    fn assign_inner_parts(&mut self, borders: &[Border]) {
        let is_southward = |&half: &HalfEdge| {
            let [from, to] = self.ends(half).map(|end| self.residual.point(end));
            from.y > to.y
        };
        let southward: Vec<_> = self.rings.items.iter().copied().filter(is_southward).collect();
        let segment = |&half| self.ends(half).map(|end| self.residual.point(end));
        let segments = SegmentTree::new(southward.iter().map(segment).collect());
        let chain_west_of = |point| {
            segments
                .first_west_of(point)
                .map_or(NO_CHAIN, |first| self.of_half_edge[southward[first].index()])
        };

        let mut enclosing = vec![NO_CHAIN; borders.len()];
        let mut holes = Vec::new();
        for (chain, border) in borders.iter().enumerate() {
            match *border {
                Border::Enclosing => enclosing[chain] = chain as Chain,
                Border::Hole(least) => holes.push((least, chain)),
                Border::Unknown => {}
            }
        }
        let rename =
            |enclosing: &[Chain], chain| *enclosing.get(chain as usize).unwrap_or(&NO_CHAIN);
        // From west to east, so that a hole which another one looks at has been placed.
        holes.sort_unstable_by(|a, b| a.0.compare(b.0));
        for (least, chain) in holes {
            enclosing[chain] = rename(&enclosing, chain_west_of(least));
        }
        let face_of = |vertex| match self.ring(vertex).is_empty() && !self.is_foreign(vertex) {
            true => rename(&enclosing, chain_west_of(self.residual.point(vertex))),
            false => NO_CHAIN,
        };
        self.of_free_vertex = self.vertices().map(face_of).collect();
        self.of_half_edge.iter_mut().for_each(|chain| *chain = rename(&enclosing, *chain));
    }
}

fn has_foreign_point(tree: &mut PointTree, scope: &Scope, bounds: &Rect) -> Result<bool> {
    let last = tree.point_count() - 1;
    let may_hold = |node: &Node| {
        let ranks = node.ranks();
        let is_in_range =
            [ranks.start, last.min(ranks.end - 1)].map(|id| scope.ranks.contains(&id));
        is_in_range != [true; 2] || !scope.window.surrounds(&node.bounds)
    };
    let mut is_foreign = |id, point| bounds.contains(point) && !scope.contains(id, point);
    tree.any_point(bounds, &may_hold, &mut is_foreign)
}

/// The certain half-edges of each vertex, counter-clockwise.
fn certain_rings(residual: &Residual) -> Csr<HalfEdge> {
    let certain = residual.edges.iter().enumerate().filter(|(_, edge)| edge.state.is_certain());
    let halves = certain.flat_map(|(index, edge)| {
        [0, 1].map(|side| (edge.ends[side].0, HalfEdge::new(index, side)))
    });
    let mut rings = Csr::grouped(residual.vertices.len(), halves);
    let target = |half: HalfEdge| residual.point(residual.edges[half.edge()].ends[1 - half.side()]);
    for (vertex, centre) in (0..).zip(&residual.vertices) {
        let ring = rings.range(vertex);
        rings.items[ring]
            .sort_unstable_by(|&a, &b| compare_directions(centre.point, target(a), target(b)));
    }
    rings
}
