//! A triangulation of a region, in which one can walk from triangle to triangle and flip edges.

use super::cdt::Cdt;
use crate::error::Result;
use crate::geometry::{Point, Segment, compare_lengths, segments_cross};
use crate::solver::Limits;

/// A side of one of a [`Mesh`]'s triangles. Numbers `3t` to `3t + 2` run counter-clockwise around
/// triangle `t`, each from the corner with the same number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HalfEdgeId(u32);

impl HalfEdgeId {
    /// Stands in for the twin of a fixed edge, since an `Option` would double the table.
    const NONE: Self = Self(u32::MAX);

    pub fn sides_of(triangle: u32) -> [Self; 3] {
        [0, 1, 2].map(|side| Self(3 * triangle + side))
    }

    /// For tables with an entry for each half-edge.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn triangle(self) -> u32 {
        self.0 / 3
    }

    /// The side that starts where this one ends.
    #[inline]
    pub fn next(self) -> Self {
        Self(if self.0 % 3 == 2 { self.0 - 2 } else { self.0 + 1 })
    }

    /// The side that ends where this one starts.
    #[inline]
    pub fn previous(self) -> Self {
        Self(if self.0.is_multiple_of(3) { self.0 + 2 } else { self.0 - 1 })
    }
}

/// Triangles, and which of them adjoin. They do not adjoin across a fixed edge.
#[derive(Clone, Debug)]
pub(super) struct Mesh {
    /// Vertices, counter-clockwise.
    pub triangles: Vec<[u32; 3]>,
    /// By half-edge.
    twins: Vec<HalfEdgeId>,
}

impl Mesh {
    /// The operations that [`Self::delaunay`] takes for a vertex.
    pub const WORK_PER_VERTEX: u64 = 750;

    /// `triangles` must tile the area left of `fixed_edges`.
    pub fn new(triangles: Vec<[u32; 3]>, fixed_edges: &[[u32; 2]]) -> Self {
        let mut mesh = Self { twins: vec![HalfEdgeId::NONE; 3 * triangles.len()], triangles };
        let key = |[a, b]: [u32; 2]| u64::from(a.min(b)) << 32 | u64::from(a.max(b));
        let sides = mesh.half_edges().map(|side| (key(mesh.ends(side)), side));
        let mut sides: Vec<_> = sides
            .chain(fixed_edges.iter().map(|&fixed_edge| (key(fixed_edge), HalfEdgeId::NONE)))
            .collect();
        sides.sort_unstable();
        for edge in sides.chunk_by(|s, t| s.0 == t.0) {
            if let [(_, one), (_, other)] = *edge
                && other != HalfEdgeId::NONE
            {
                mesh.join(one, other);
            }
        }
        mesh
    }

    /// The constrained Delaunay triangulation of the area left of `fixed_edges`.
    pub fn delaunay(points: &[Point], fixed_edges: &[[u32; 2]], limits: &Limits) -> Result<Self> {
        let triangles = Cdt::new(points, limits)?.triangles_left_of(fixed_edges, limits)?;
        Ok(Self::new(triangles, fixed_edges))
    }

    pub fn half_edges(&self) -> impl ExactSizeIterator<Item = HalfEdgeId> + Clone + use<> {
        (0..self.twins.len() as u32).map(HalfEdgeId)
    }

    /// Both half-edges of each edge that is not fixed, the higher number first.
    pub fn inner_edges(&self) -> impl Iterator<Item = [HalfEdgeId; 2]> {
        let pairs = self.half_edges().map(|side| [side, self.twins[side.index()]]);
        pairs.filter(|[side, twin]| twin < side)
    }

    /// The vertex at which `half_edge` starts.
    #[inline]
    pub fn origin(&self, half_edge: HalfEdgeId) -> u32 {
        self.triangles.as_flattened()[half_edge.index()]
    }

    #[inline]
    pub fn ends(&self, half_edge: HalfEdgeId) -> [u32; 2] {
        [self.origin(half_edge), self.origin(half_edge.next())]
    }

    /// The same edge in the adjoining triangle, or `None` at a fixed edge.
    #[inline]
    pub fn twin(&self, half_edge: HalfEdgeId) -> Option<HalfEdgeId> {
        Some(self.twins[half_edge.index()]).filter(|&twin| twin != HalfEdgeId::NONE)
    }

    pub fn length(&self, half_edge: HalfEdgeId, points: &[Point]) -> f64 {
        let [a, b] = self.ends(half_edge);
        points[a as usize].distance(points[b as usize])
    }

    /// The length of all edges but the fixed edges.
    pub fn inner_weight(&self, points: &[Point]) -> f64 {
        self.inner_edges().map(|[edge, _]| self.length(edge, points)).sum()
    }

    /// Numbers the parts into which the fixed edges cut the mesh: each triangle's part, and their
    /// count.
    pub fn parts(&self) -> (Vec<u32>, usize) {
        const UNSEEN: u32 = u32::MAX;
        let mut parts = vec![UNSEEN; self.triangles.len()];
        let (mut count, mut reached) = (0, Vec::new());
        for first in 0..parts.len() as u32 {
            if parts[first as usize] != UNSEEN {
                continue;
            }
            reached.push(first);
            while let Some(triangle) = reached.pop() {
                if std::mem::replace(&mut parts[triangle as usize], count) == UNSEEN {
                    let twins = HalfEdgeId::sides_of(triangle).map(|side| self.twin(side));
                    reached.extend(twins.into_iter().flatten().map(HalfEdgeId::triangle));
                }
            }
            count += 1;
        }
        (parts, count as usize)
    }

    /// Flips edges while that shortens them, `most` times at most. Says whether it got to the end.
    pub fn flip_to_shorter(&mut self, points: &[Point], most: usize) -> bool {
        let mut suspects: Vec<_> = self.inner_edges().map(|[side, _]| side).collect();
        let mut flips = 0;
        while let Some(side) = suspects.pop() {
            let Some(twin) = self.twin(side) else { continue };
            let quadrilateral = [side, twin, side.previous(), twin.previous()];
            let [a, b, c, d] = quadrilateral.map(|corner| points[self.origin(corner) as usize]);
            if segments_cross(a, b, c, d)
                && compare_lengths(Segment::new(c, d), Segment::new(a, b)).is_lt()
            {
                if flips == most {
                    return false;
                }
                flips += 1;
                self.flip(side, twin);
                suspects.extend([side, twin, side.next(), twin.next()]);
            }
        }
        true
    }

    /// The new diagonal takes the place of the half-edges before `side` and `twin`.
    fn flip(&mut self, side: HalfEdgeId, twin: HalfEdgeId) {
        let (before_side, before_twin) = (side.previous(), twin.previous());
        let (beyond_side, beyond_twin) =
            (self.twins[before_side.index()], self.twins[before_twin.index()]);
        let origins = self.triangles.as_flattened_mut();
        origins[side.index()] = origins[before_twin.index()];
        origins[twin.index()] = origins[before_side.index()];
        self.join(side, beyond_twin);
        self.join(twin, beyond_side);
        self.join(before_side, before_twin);
    }

    fn join(&mut self, side: HalfEdgeId, twin: HalfEdgeId) {
        self.twins[side.index()] = twin;
        if twin != HalfEdgeId::NONE {
            self.twins[twin.index()] = side;
        }
    }
}
