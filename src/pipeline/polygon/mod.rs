//! The minimum-weight triangulation of a polygon, in memory.

#[cfg(test)]
mod tests;

use super::border::BorderTotals;
use super::in_memory::{Mesh, require_exact_range, solve_sorted};
use super::solve_options::SolveOptions;
use crate::error::Result;
use crate::formats::meshes::{ImposedEdge, MeshHeader};
use crate::formats::vectors::{Drawing, Shape};
use crate::geometry::features::Role;
use crate::geometry::frame::Frame;
use crate::geometry::hilbert;
use crate::solver::constraints::{Constraint, ConstraintList, ConstraintTree};
use crate::solver::regions::Area;
use crate::solver::{Effort, Limits, regions};

/// A polygon to triangulate, with any holes, inner points and lines that must become edges.
///
/// Rings may run either way, and need not repeat their first point. Rings and lines may touch, but
/// not cross. Holes that share an edge count as one, and a hole that shares an edge with the
/// outline is a notch in it. As in [`triangulate`](super::triangulate), points are exactly their `f64` values.
///
/// ```
/// let kite = mintin::Polygon::new(&[[0.0, 0.0], [4.0, -3.0], [8.0, 0.0], [4.0, 3.0]]);
/// assert_eq!(kite.triangulate()?.weight, 26.0);
///
/// let braced = kite.with_line(&[[0.0, 0.0], [8.0, 0.0]]);
/// let mesh = braced.triangulate()?;
/// assert_eq!((mesh.weight, mesh.optimal), (28.0, true));
/// let corners = mesh.triangles[0].map(|index| braced.points()[index]);
/// assert!(corners.contains(&[0.0, 0.0]) && corners.contains(&[8.0, 0.0]));
/// # Ok::<(), mintin::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polygon {
    drawing: Drawing,
    holes: usize,
    lines: usize,
}

impl Polygon {
    /// The area inside the ring `outline`.
    pub fn new(outline: &[[f64; 2]]) -> Self {
        let empty = Self { drawing: Drawing::default(), holes: 0, lines: 0 };
        empty.with(Role::Outline, "the outline".into(), outline)
    }

    /// Leaves out the area inside `ring`.
    #[must_use]
    pub fn with_hole(mut self, ring: &[[f64; 2]]) -> Self {
        self.holes += 1;
        let name = format!("hole {}", self.holes);
        self.with(Role::Hole, name, ring)
    }

    /// Requires an edge from each point of `line` to the next. A vertex on an edge divides it.
    #[must_use]
    pub fn with_line(mut self, line: &[[f64; 2]]) -> Self {
        self.lines += 1;
        let name = format!("required line {}", self.lines);
        self.with(Role::Line, name, line)
    }

    /// Adds vertices inside the polygon or on its border.
    #[must_use]
    pub fn with_points(self, points: &[[f64; 2]]) -> Self {
        self.with(Role::Points, "a point".into(), points)
    }

    fn with(mut self, role: Role, name: String, points: &[[f64; 2]]) -> Self {
        self.drawing.add(role, name, points.iter().copied());
        self
    }

    /// All points in the order given. The corners of the triangles are indices into this.
    pub fn points(&self) -> &[[f64; 2]] {
        &self.drawing.points
    }

    /// Finds the triangulation of least weight, on the current rayon pool.
    ///
    /// # Errors
    ///
    /// [`Error::Geometry`](crate::Error::Geometry), naming the place, if rings or lines cross, a
    /// ring has no area, something lies outside the polygon, or a coordinate is out of range.
    pub fn triangulate(&self) -> Result<Mesh> {
        self.triangulate_with_effort(Effort::default())
    }

    /// Like [`Self::triangulate`], with another limit on the work.
    pub fn triangulate_with_effort(&self, effort: Effort) -> Result<Mesh> {
        self.triangulate_with(&SolveOptions::default().effort(effort))
    }

    /// Like [`Self::triangulate`], with the effort and the stop flag of `options`. No
    /// progress is reported.
    pub fn triangulate_with(&self, options: &SolveOptions) -> Result<Mesh> {
        require_exact_range(self.points())?;
        let solved = solve_drawing(&self.drawing, Frame::IDENTITY, &options.limits())?;
        Ok(Mesh::new(solved.header, solved.triangles, &solved.firsts))
    }
}

pub(crate) struct SolvedDrawing {
    pub header: MeshHeader,
    /// The vertex of each of the drawing's points, unless holes have cut it off from the area.
    /// Vertices are in Hilbert order.
    pub vertices: Vec<Option<u32>>,
    /// The first of the drawing's points at each vertex.
    pub firsts: Vec<u64>,
    /// Each from its lowest vertex, and sorted.
    pub triangles: Vec<[u64; 3]>,
    /// The pieces of its rings and lines, in any order.
    pub imposed_edges: Vec<ImposedEdge>,
}

/// Triangulates a drawing whose points are in the exact range and suit `frame`.
pub(crate) fn solve_drawing(
    drawing: &Drawing,
    frame: Frame,
    limits: &Limits,
) -> Result<SolvedDrawing> {
    // Adding zero turns -0.0 into 0.0.
    let working = |&[x, y]: &[f64; 2]| frame.to_working(x + 0.0, y + 0.0);
    let given: Vec<_> = drawing.points.iter().map(working).collect();
    let mut order = Vec::new();
    hilbert::sort::<2>(bytemuck::cast_slice(&given), &mut order);
    let (mut vertices, mut firsts) = (vec![0; given.len()], Vec::new());
    for equals in order.chunk_by(|&a, &b| given[a as usize] == given[b as usize]) {
        equals.iter().for_each(|&index| vertices[index as usize] = firsts.len() as u32);
        firsts.push(equals[0]);
    }
    let points: Vec<_> = firsts.iter().map(|&index| given[index as usize]).collect();
    drop((given, order));

    let shapes = drawing.shapes.iter().map(|Shape { role, points, name }| regions::Shape {
        role: *role,
        vertices: &vertices[points.clone()],
        name,
    });
    let shapes: Vec<_> = shapes.collect();
    let Area { region, indices, kinds } = regions::enclosed_area(&shapes, &points, frame, limits)?;
    drop((shapes, points));
    let vertices = vertices.into_iter().map(|vertex| indices[vertex as usize]).collect();
    let firsts: Vec<_> =
        indices.iter().zip(firsts).filter_map(|(index, first)| index.and(Some(first))).collect();
    let constraints = ConstraintList::new(Constraint::all_of(&region));
    let (triangles, mut totals) = solve_sorted(&region.points, Some(&constraints), limits, None)?;

    let mut border = BorderTotals::default();
    border.add(&region.points, &mut ConstraintTree::new(&constraints))?;

    let mut imposed_edges = Vec::new();
    for (&[a, b], kinds) in region.fixed_edges.iter().zip(kinds) {
        let is_border = region.fixed_edges.binary_search(&[b, a]).is_err();
        if is_border || a < b {
            imposed_edges.push(ImposedEdge { ends: [a, b].map(u64::from), kinds, is_border });
        }
    }
    let header = MeshHeader {
        imposed_edges: imposed_edges.len() as u64,
        ..totals.header_within(&border, firsts.len() as u64, frame)?
    };
    Ok(SolvedDrawing { header, vertices, firsts, triangles, imposed_edges })
}
