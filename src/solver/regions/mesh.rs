//! A triangulation of a region, as half-edges.

use rustc_hash::FxHashSet;
use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use crate::error::{Error, Result};
use crate::geometry::{Point, Segment, compare_lengths, orient, segments_cross};
use crate::random::SplitMix64;

/// No half-edge, vertex or face.
pub(super) const NONE: u32 = u32::MAX;

/// Half-edges `3t` to `3t + 2` run counter-clockwise around triangle `t`.
#[derive(Clone, Debug)]
pub(super) struct Mesh {
    pub triangles: Vec<[u32; 3]>,
    /// The same edge in the next triangle, or `NONE` at a wall.
    twins: Vec<u32>,
}

#[inline]
pub(super) fn next(half_edge: u32) -> u32 {
    if half_edge % 3 == 2 { half_edge - 2 } else { half_edge + 1 }
}

#[inline]
pub(super) fn previous(half_edge: u32) -> u32 {
    if half_edge.is_multiple_of(3) { half_edge + 2 } else { half_edge - 1 }
}

impl Mesh {
    /// `triangles` must tile the area left of `walls`.
    pub fn new(triangles: Vec<[u32; 3]>, walls: &[[u32; 2]]) -> Self {
        let mut mesh = Self { twins: vec![NONE; 3 * triangles.len()], triangles };
        let key = |[a, b]: [u32; 2]| u64::from(a.min(b)) << 32 | u64::from(a.max(b));
        let sides = mesh.half_edges().map(|side| (key(mesh.ends(side)), side));
        let mut sides: Vec<_> = sides.chain(walls.iter().map(|&wall| (key(wall), NONE))).collect();
        sides.sort_unstable();
        for edge in sides.chunk_by(|s, t| s.0 == t.0) {
            if let [(_, one), (_, other)] = *edge
                && other != NONE
            {
                mesh.join(one, other);
            }
        }
        mesh
    }

    /// The constrained Delaunay triangulation of the area left of `walls`.
    pub fn delaunay(points: &[Point], walls: &[[u32; 2]]) -> Result<Self> {
        let Plane { mesh: mut plane, order, handles } = Plane::new(points)?;
        for &[a, b] in walls {
            if plane.try_add_constraint(handles[a as usize], handles[b as usize]).len() != 1 {
                return Err(broken("a wall that meets another wall or a vertex"));
            }
        }

        let walls_set: FxHashSet<_> = walls.iter().copied().collect();
        let id = |handle: FixedVertexHandle| order[handle.index()];
        let mut entrances: Vec<_> = plane
            .directed_edges()
            .filter(|edge| edge.is_constraint_edge())
            .filter(|edge| walls_set.contains(&edge.vertices().map(|end| id(end.fix()))))
            .map(|edge| edge.face())
            .collect();
        let mut is_inside = vec![false; plane.num_all_faces()];
        let mut triangles = Vec::new();
        while let Some(face) = entrances.pop() {
            let face = face.as_inner().ok_or_else(|| broken("a gap in its walls"))?;
            if !std::mem::replace(&mut is_inside[face.index()], true) {
                triangles.push(face.vertices().map(|corner| id(corner.fix())));
                let open = face.adjacent_edges().into_iter().filter(|e| !e.is_constraint_edge());
                entrances.extend(open.map(|edge| edge.rev().face()));
            }
        }
        drop(plane);
        Ok(Self::new(triangles, walls))
    }

    pub fn half_edges(&self) -> std::ops::Range<u32> {
        0..self.twins.len() as u32
    }

    /// One half-edge of each edge that is not a wall.
    pub fn inner_edges(&self) -> impl Iterator<Item = u32> {
        self.half_edges().filter(|&side| self.twin(side) < side)
    }

    #[inline]
    pub fn origin(&self, half_edge: u32) -> u32 {
        self.triangles.as_flattened()[half_edge as usize]
    }

    #[inline]
    pub fn ends(&self, half_edge: u32) -> [u32; 2] {
        [self.origin(half_edge), self.origin(next(half_edge))]
    }

    #[inline]
    pub fn twin(&self, half_edge: u32) -> u32 {
        self.twins[half_edge as usize]
    }

    pub fn length(&self, half_edge: u32, points: &[Point]) -> f64 {
        let [a, b] = self.ends(half_edge);
        points[a as usize].distance(points[b as usize])
    }

    /// The length of all edges but the walls.
    pub fn inner_weight(&self, points: &[Point]) -> f64 {
        self.inner_edges().map(|edge| self.length(edge, points)).sum()
    }

    /// Numbers the parts into which the walls cut the mesh: each triangle's part, and their count.
    pub fn parts(&self) -> (Vec<u32>, usize) {
        let mut parts = vec![NONE; self.triangles.len()];
        let (mut count, mut reached) = (0, Vec::new());
        for first in 0..parts.len() as u32 {
            if parts[first as usize] != NONE {
                continue;
            }
            reached.push(first);
            while let Some(triangle) = reached.pop() {
                if std::mem::replace(&mut parts[triangle as usize], count) == NONE {
                    let twins = (0..3).map(|side| self.twin(3 * triangle + side));
                    reached.extend(twins.filter(|&twin| twin != NONE).map(|twin| twin / 3));
                }
            }
            count += 1;
        }
        (parts, count as usize)
    }

    /// Flips edges while that shortens them, `most` times at most. Says whether it got to the end.
    pub fn flip_to_shorter(&mut self, points: &[Point], most: usize) -> bool {
        let mut suspects: Vec<_> = self.inner_edges().collect();
        let mut flips = 0;
        while let Some(side) = suspects.pop() {
            let twin = self.twin(side);
            if twin == NONE {
                continue;
            }
            let quadrilateral = [side, twin, previous(side), previous(twin)];
            let [a, b, c, d] = quadrilateral.map(|corner| points[self.origin(corner) as usize]);
            if segments_cross(a, b, c, d)
                && compare_lengths(Segment::new(c, d), Segment::new(a, b)).is_lt()
            {
                if flips == most {
                    return false;
                }
                flips += 1;
                self.flip(side, twin);
                suspects.extend([side, twin, next(side), next(twin)]);
            }
        }
        true
    }

    /// The new diagonal takes the place of the half-edges before `side` and `twin`.
    fn flip(&mut self, side: u32, twin: u32) {
        let (before_side, before_twin) = (previous(side), previous(twin));
        let (beyond_side, beyond_twin) = (self.twin(before_side), self.twin(before_twin));
        let origins = self.triangles.as_flattened_mut();
        origins[side as usize] = origins[before_twin as usize];
        origins[twin as usize] = origins[before_side as usize];
        self.join(side, beyond_twin);
        self.join(twin, beyond_side);
        self.join(before_side, before_twin);
    }

    fn join(&mut self, side: u32, twin: u32) {
        self.twins[side as usize] = twin;
        if twin != NONE {
            self.twins[twin as usize] = side;
        }
    }
}

fn broken(cause: &str) -> Error {
    Error::Internal(format!("a region has {cause}"))
}

/// The Delaunay triangulation of some distinct points, ready for constraints.
pub(crate) struct Plane {
    pub mesh: ConstrainedDelaunayTriangulation<Point2<f64>>,
    order: Vec<u32>,
    handles: Vec<FixedVertexHandle>,
}

impl Plane {
    pub fn new(points: &[Point]) -> Result<Self> {
        let count = points.len();
        let mut mesh = ConstrainedDelaunayTriangulation::with_capacity(count, 3 * count, 2 * count);
        let order = insertion_order(points);
        let mut handles = vec![FixedVertexHandle::from_index(0); count];
        for &vertex in &order {
            let Point { x, y } = points[vertex as usize];
            handles[vertex as usize] =
                mesh.insert(Point2::new(x, y)).map_err(|_| broken("a vertex out of range"))?;
        }
        if mesh.num_vertices() != count {
            return Err(broken("two vertices in one place"));
        }
        Ok(Self { mesh, order, handles })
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
    let at = |place: usize| points[order[place] as usize];
    if let Some(off_line) = (2..order.len()).find(|&place| orient(at(0), at(1), at(place)) != 0.0) {
        order.swap(2, off_line);
    }
    order
}
