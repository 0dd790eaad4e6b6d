//! A triangulation of a region, as half-edges.

use super::cdt::Plane;
use crate::error::Result;
use crate::geometry::{Point, Segment, compare_lengths, segments_cross};
use crate::solver::Limits;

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
    pub fn delaunay(points: &[Point], walls: &[[u32; 2]], limits: &Limits) -> Result<Self> {
        let triangles = Plane::new(points, limits)?.triangles_left_of(walls, limits)?;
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
