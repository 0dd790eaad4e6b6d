//! What can be wrong with a mesh's triangles, and how to say it.

use super::half_edge::{HalfEdge, Vertex};
use crate::geometry::Point;
use crate::geometry::frame::Frame;

#[derive(Debug)]
pub(super) enum Fault {
    Clockwise([Vertex; 3]),
    Flat([Vertex; 3]),
    /// Two triangles lie on its left.
    Repeated(HalfEdge),
    /// A flip would shorten it.
    Flippable(HalfEdge),
    /// An edge beyond the limit that the file states.
    TooLong([Vertex; 2]),
    /// An edge with one triangle, away from the outer boundary.
    Unshared(HalfEdge),
    /// The boundary passes this vertex twice.
    Pinched(Vertex),
    /// The boundary turns right, or back on itself, at this vertex.
    Concave(Vertex),
    /// The boundary goes round more than once, or there is none.
    WrongWinding,
    /// An imposed edge that does not come after the one before it.
    OutOfOrder([Vertex; 2]),
    /// An imposed edge that is in no triangle.
    Absent([Vertex; 2]),
    /// Its triangle lies outside the border that the file lists.
    Outside(HalfEdge),
    /// An edge with one triangle, away from the border that the file lists.
    OffBorder(HalfEdge),
    /// An edge of the border that another crosses, touches between its ends, or runs along.
    BorderMeets([Point; 2]),
    /// An edge of the border beside which the triangles lie two deep.
    CoveredTwice([Point; 2]),
}

impl Fault {
    /// Whether a sound mesh has this too, if it is cut or triangulates a polygon.
    pub fn is_normal_in_a_polygon(&self) -> bool {
        matches!(self, Self::Flippable(_) | Self::Unshared(_) | Self::Pinched(_) | Self::Concave(_))
    }

    /// Names the fault and its place, in the coordinates of the input.
    pub fn describe(&self, frame: &Frame) -> String {
        let vertex = |corner: &Vertex| {
            let [x, y] = frame.to_real(corner.at);
            format!("vertex {} ({x}, {y})", corner.id)
        };
        let between =
            |[from, to]: &[Vertex; 2]| format!("the edge from {} to {}", vertex(from), vertex(to));
        let edge = |half_edge: &HalfEdge| between(&[half_edge.from, half_edge.to]);
        let border = |ends: &[Point; 2]| {
            let [[x, y], [to_x, to_y]] = ends.map(|end| frame.to_real(end));
            format!("the border's edge from ({x}, {y}) to ({to_x}, {to_y})")
        };
        let triangle = |[a, b, c]: &[Vertex; 3]| {
            format!("the triangle of {}, {} and {}", vertex(a), vertex(b), vertex(c))
        };
        match self {
            Self::Clockwise(corners) => {
                format!("wrong orientation: {} is clockwise", triangle(corners))
            }
            Self::Flat(corners) => format!("{} has no area", triangle(corners)),
            Self::Repeated(half_edge) => {
                format!("a triangle is doubled or overlaps: two lie left of {}", edge(half_edge))
            }
            Self::Flippable(half_edge) => {
                format!("not minimal: a flip shortens {}", edge(half_edge))
            }
            Self::TooLong(ends) => {
                format!("{} is longer than the limit that the file states", between(ends))
            }
            Self::Unshared(half_edge) => format!(
                "a triangle is missing or overlaps: {} is inside the mesh and has only one",
                edge(half_edge)
            ),
            Self::Pinched(corner) => format!(
                "a triangle is missing or overlaps: the boundary passes {} twice",
                vertex(corner)
            ),
            Self::Concave(corner) => {
                format!("a triangle is missing: the boundary is not convex at {}", vertex(corner))
            }
            Self::WrongWinding => {
                "triangles overlap: the boundary does not go round exactly once".into()
            }
            Self::OutOfOrder(ends) => {
                format!("an imposed edge is repeated or out of order: {}", between(ends))
            }
            Self::Absent(ends) => {
                format!("an imposed edge is missing: {} is in no triangle", between(ends))
            }
            Self::Outside(half_edge) => {
                format!("a triangle lies outside the listed border, left of {}", edge(half_edge))
            }
            Self::OffBorder(half_edge) => format!(
                "a triangle is missing or extra: {} has only one, and is not listed as border",
                edge(half_edge)
            ),
            Self::BorderMeets(ends) => {
                format!("triangles overlap or do not join: another edge meets {}", border(ends))
            }
            Self::CoveredTwice(ends) => format!("triangles overlap beside {}", border(ends)),
        }
    }
}
