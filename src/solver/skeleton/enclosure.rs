//! Sorts a residual into faces, and takes out those that no other range can affect.
//!
//! The certain edges are traced into *chains*, each with one face on its left. A closed,
//! counter-clockwise chain with no foreign point in its box *encloses* its face. A clockwise chain
//! is a hole. Holes and vertices without a certain edge find their face by a ray to the west.

use super::graph::LocalVertex;
use super::point_tree::{Node, PointTree};
use super::residual::Residual;
use super::segment_tree::SegmentTree;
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
    /// The outer border of a face whose points are all in the range.
    Enclosing,
    /// A closed chain around a hole, with its least point.
    Hole(Point),
    /// It runs into another range, or there may be foreign points inside.
    Unknown,
}

pub(crate) struct Faces {
    residual: Residual,
    /// The certain half-edges, by origin and then counter-clockwise.
    rings: Csr<HalfEdge>,
    /// The enclosing chain of the face on the left of each certain half-edge.
    of_half_edge: Vec<Chain>,
    /// The same for each vertex without a certain edge.
    of_free_vertex: Vec<Chain>,
}

impl Faces {
    pub fn of(residual: Residual, tree: &mut PointTree) -> Result<Self> {
        let mut faces = Self {
            rings: certain_rings(&residual),
            of_half_edge: vec![NO_CHAIN; 2 * residual.edges.len()],
            of_free_vertex: vec![NO_CHAIN; residual.vertices.len()],
            residual,
        };
        let mut borders = Vec::new();
        for index in 0..faces.rings.items.len() {
            let start = faces.rings.items[index];
            if faces.is_open(start) && faces.of_half_edge[start.index()] == NO_CHAIN {
                borders.push(faces.trace(start, borders.len() as Chain, tree)?);
            }
        }
        if borders.iter().any(|border| matches!(border, Border::Enclosing)) {
            faces.assign_inner_parts(&borders);
        } else {
            faces.of_half_edge.fill(NO_CHAIN);
        }
        Ok(faces)
    }

    /// What lies outside the enclosed faces.
    pub fn rest(self) -> Residual {
        let mut edges = Vec::new();
        for (index, &(mut edge)) in self.residual.edges.iter().enumerate() {
            let is_enclosed = self.of_edge(index).map(|face| face != NO_CHAIN);
            if edge.state.is_certain() {
                (0..2).filter(|&side| is_enclosed[side]).for_each(|side| edge.state.close(side));
                edges.extend(Some(edge).filter(|edge| edge.state.is_needed()));
            } else if is_enclosed == [false; 2] {
                // With one end in an enclosed face and one outside, it would cross a certain edge.
                edges.push(edge);
            }
        }
        let vertices = &self.residual.vertices;
        let is_kept = |index: usize| {
            vertices[index].is_deferred()
                && self.ring(LocalVertex(index as u32)).is_empty()
                && self.of_free_vertex[index] == NO_CHAIN
        };
        let kept = (0..vertices.len()).map(is_kept).collect();
        Residual::compact(self.residual.ranks.clone(), |index| vertices[index], kept, edges)
    }

    /// The enclosed faces one by one, in a form that does not depend on the order of the edges.
    pub fn regions(&self) -> Vec<PendingRegion> {
        let (mut members, mut edges) = (Vec::new(), Vec::new());
        members.extend(self.of_free_vertex.iter().copied().zip((0..).map(LocalVertex)));
        for (index, edge) in self.residual.edges.iter().enumerate() {
            let ([a, b], [first, second]) = (edge.ends, self.of_edge(index));
            if edge.state.is_certain() {
                members.extend([(first, a), (second, b)]);
                edges.extend([(first, true, [a, b]), (second, true, [b, a])]);
            } else if first == second {
                edges.push((first, false, [a.min(b), a.max(b)]));
            }
        }
        members.retain(|&(face, _)| face != NO_CHAIN);
        members.sort_unstable();
        members.dedup();
        edges.retain(|&(face, ..)| face != NO_CHAIN);
        edges.sort_unstable();

        let mut edges = edges.into_iter().peekable();
        let regions = members.chunk_by(|a, b| a.0 == b.0).map(|members| {
            let vertices = members.iter().map(|member| &self.residual.vertices[member.1.index()]);
            let mut region = Region {
                points: vertices.clone().map(|vertex| vertex.point).collect(),
                complete: vertices.clone().map(|vertex| !vertex.is_deferred()).collect(),
                ..Region::default()
            };
            while let Some((_, is_fixed, ends)) = edges.next_if(|edge| edge.0 == members[0].0) {
                let list = if is_fixed { &mut region.fixed_edges } else { &mut region.candidates };
                list.push(ends.map(|end| members.partition_point(|member| member.1 < end) as u32));
            }
            PendingRegion { ids: vertices.map(|vertex| vertex.id()).collect(), region }
        });
        regions.collect()
    }

    /// The faces on the two sides of a certain edge, or at the two ends of an undecided one.
    fn of_edge(&self, index: usize) -> [Chain; 2] {
        let edge = &self.residual.edges[index];
        [0, 1].map(|side| {
            if edge.state.is_certain() {
                return self.of_half_edge[HalfEdge::new(index, side).index()];
            }
            let (from, to) = (edge.ends[side], edge.ends[1 - side]);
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

    fn trace(&mut self, start: HalfEdge, chain: Chain, tree: &mut PointTree) -> Result<Border> {
        let (mut half, mut bounds) = (start, Rect::EMPTY);
        // A border is an outer one if it turns left each time that it passes its least point.
        let (mut least, mut is_outer) = (Point::new(f64::MAX, f64::MAX), true);
        while self.is_open(half) && self.of_half_edge[half.index()] == NO_CHAIN {
            self.of_half_edge[half.index()] = chain;
            let ends = self.ends(half);
            let [from, corner] = ends.map(|end| self.residual.point(end));
            let next =
                self.clockwise_of(ends[1], from).filter(|_| !self.residual.is_foreign(ends[1]));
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
        let own = self.residual.ranks.start..self.residual.ranks.end;
        let last = tree.point_count() - 1;
        let may_hold = |node: &Node| {
            let ranks = node.ranks();
            !(own.contains(&ranks.start) && own.contains(&last.min(ranks.end - 1)))
        };
        let mut is_foreign = |id, point| !own.contains(&id) && bounds.contains(point);
        let has_foreign = tree.any_point(&bounds, &may_hold, &mut is_foreign)?;
        Ok(if has_foreign { Border::Unknown } else { Border::Enclosing })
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
        let face_of =
            |vertex| match self.ring(vertex).is_empty() && !self.residual.is_foreign(vertex) {
                true => rename(&enclosing, chain_west_of(self.residual.point(vertex))),
                false => NO_CHAIN,
            };
        self.of_free_vertex =
            (0..self.of_free_vertex.len() as u32).map(LocalVertex).map(face_of).collect();
        self.of_half_edge.iter_mut().for_each(|chain| *chain = rename(&enclosing, *chain));
    }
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
