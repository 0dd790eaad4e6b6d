//! Builds constrained Delaunay triangulations with the `spade` crate.
//!
//! No region can do without one, so the budget never refuses it. Instead, vertices and constraints
//! are inserted in an order that keeps the work near-linear, and the stop flag is read before each.

use rustc_hash::FxHashSet;
use spade::handles::{FixedDirectedEdgeHandle, FixedVertexHandle};
use spade::{ConstrainedDelaunayTriangulation, LineIntersectionIterator, Point2, Triangulation};

use crate::error::{Error, Result};
use crate::geometry::{Point, orient};
use crate::random::SplitMix64;
use crate::solver::Limits;

/// When constraints have met so many edges for each vertex, the rest are inserted in random order.
const CROSSINGS_PER_VERTEX: usize = 16;
/// `spade` turns around a constraint's first end, so above this degree the other end goes first.
const HIGH_DEGREE: u32 = 32;

/// What came of [`Cdt::constrain`].
#[derive(Default)]
pub(crate) struct Constraints {
    /// The pieces into which vertices divide the edges, each with the index of its edge.
    pub pieces: Vec<(u32, FixedDirectedEdgeHandle)>,
    /// The index of an edge that crosses one of `pieces`. Insertion ended there.
    pub refused: Option<usize>,
    /// How many edges and vertices the constraints met on their way, which measures the work.
    pub crossings: usize,
}

fn broken(cause: &str) -> Error {
    Error::Internal(format!("a region has {cause}"))
}

/// The Delaunay triangulation of some distinct points, ready for constraints.
pub(crate) struct Cdt {
    pub mesh: ConstrainedDelaunayTriangulation<Point2<f64>>,
    /// The vertex of each of `spade`'s handles.
    order: Vec<u32>,
    /// The handle of each vertex.
    handles: Vec<FixedVertexHandle>,
}

impl Cdt {
    pub fn new(points: &[Point], limits: &Limits) -> Result<Self> {
        let count = points.len();
        let mut mesh = ConstrainedDelaunayTriangulation::with_capacity(count, 3 * count, 2 * count);
        let order = insertion_order(points);
        let mut handles = vec![FixedVertexHandle::from_index(0); count];
        for &vertex in &order {
            limits.check_stop()?;
            let Point { x, y } = points[vertex as usize];
            handles[vertex as usize] =
                mesh.insert(Point2::new(x, y)).map_err(|_| broken("a vertex out of range"))?;
        }
        if mesh.num_vertices() != count {
            return Err(broken("two vertices in one place"));
        }
        Ok(Self { mesh, order, handles })
    }

    /// Makes each of `edges` a constraint, until one crosses another.
    pub fn constrain(&mut self, edges: &[[u32; 2]], limits: &Limits) -> Result<Constraints> {
        let degree = |&handle: &_| self.mesh.vertex(handle).out_edges().count() as u32;
        let mut degrees: Vec<_> = self.handles.iter().map(degree).collect();
        edges.as_flattened().iter().for_each(|&end| degrees[end as usize] += 1);
        let mut order: Vec<_> = (0..edges.len() as u32).collect();
        let (mut done, mut random) = (Constraints::default(), SplitMix64(1));
        for turn in 0..order.len() {
            limits.check_stop()?;
            // Long parallel edges, taken from one side to the other, each cross all that the one
            // before has left. In random order, each is soon shielded by an earlier one.
            if done.crossings > CROSSINGS_PER_VERTEX * self.handles.len() {
                order.swap(turn, turn + random.next_u64() as usize % (edges.len() - turn));
            }
            let index = order[turn];
            let [a, b] = edges[index as usize];
            let is_reversed = degrees[a as usize] > degrees[b as usize].max(HIGH_DEGREE);
            let [from, to] = if is_reversed { [b, a] } else { [a, b] }.map(|end| self.handle(end));
            done.crossings +=
                LineIntersectionIterator::new_from_handles(&self.mesh, from, to).count();
            let pieces = self.mesh.try_add_constraint(from, to);
            if pieces.is_empty() {
                done.refused = Some(index as usize);
                break;
            }
            let forwards =
                |piece: FixedDirectedEdgeHandle| if is_reversed { piece.rev() } else { piece };
            done.pieces.extend(pieces.into_iter().map(|piece| (index, forwards(piece))));
        }
        Ok(done)
    }

    /// Makes each of a region's `fixed_edges` an edge.
    pub fn fix(&mut self, fixed_edges: &[[u32; 2]], limits: &Limits) -> Result<()> {
        let Constraints { pieces, refused, .. } = self.constrain(fixed_edges, limits)?;
        if refused.is_some() || pieces.len() != fixed_edges.len() {
            return Err(broken("a fixed edge that meets another fixed edge or a vertex"));
        }
        Ok(())
    }

    /// Counter-clockwise, each with the apex of the triangle left of the way to it, if there is one.
    pub fn neighbours(&self, vertex: u32) -> Vec<(u32, Option<u32>)> {
        let neighbours = self.mesh.vertex(self.handle(vertex)).out_edges().map(|edge| {
            let apex = edge.opposite_vertex().map(|apex| self.vertex(apex.fix()));
            (self.vertex(edge.to().fix()), apex)
        });
        neighbours.collect()
    }

    /// The triangles of the area left of `fixed_edges`, counter-clockwise.
    pub fn triangles_left_of(
        mut self,
        fixed_edges: &[[u32; 2]],
        limits: &Limits,
    ) -> Result<Vec<[u32; 3]>> {
        self.fix(fixed_edges, limits)?;
        let fixed_edges: FxHashSet<_> = fixed_edges.iter().copied().collect();
        let mut entrances: Vec<_> = (self.mesh.directed_edges())
            .filter(|edge| edge.is_constraint_edge())
            .filter(|edge| fixed_edges.contains(&edge.vertices().map(|end| self.vertex(end.fix()))))
            .map(|edge| edge.face())
            .collect();
        let mut is_inside = vec![false; self.mesh.num_all_faces()];
        let mut triangles = Vec::new();
        while let Some(face) = entrances.pop() {
            let face = face.as_inner().ok_or_else(|| broken("a gap in its fixed edges"))?;
            if !std::mem::replace(&mut is_inside[face.index()], true) {
                triangles.push(face.vertices().map(|corner| self.vertex(corner.fix())));
                let open = face.adjacent_edges().into_iter().filter(|e| !e.is_constraint_edge());
                entrances.extend(open.map(|edge| edge.rev().face()));
            }
        }
        Ok(triangles)
    }

    pub fn handle(&self, vertex: u32) -> FixedVertexHandle {
        self.handles[vertex as usize]
    }

    pub fn vertex(&self, handle: FixedVertexHandle) -> u32 {
        self.order[handle.index()]
    }
}

/// Random samples of doubling size, each in rank order. Chance keeps the flips linear on circles
/// and parallel lines, where a sweep needs quadratically many; rank order keeps the walks short.
fn insertion_order(points: &[Point]) -> Vec<u32> {
    let mut random = SplitMix64(1);
    let mut rounds: Vec<_> =
        (0..points.len() as u32).map(|v| (64 - random.next_u64().leading_zeros(), v)).collect();
    rounds.sort_unstable();
    let mut order: Vec<_> = rounds.into_iter().map(|(_, vertex)| vertex).collect();
    // While all its vertices are on a line, `spade` sorts them at each insertion.
    let at = |index: usize| points[order[index] as usize];
    if let Some(off_line) = (2..order.len()).find(|&index| orient(at(0), at(1), at(index)) != 0.0) {
        order.swap(2, off_line);
    }
    order
}
