//! What can be wrong with a mesh's triangles, and how to say it.

use super::half_edge::{HalfEdge, Vertex};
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
        let edge = |half_edge: &HalfEdge| {
            format!("the edge from {} to {}", vertex(&half_edge.from), vertex(&half_edge.to))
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
            Self::TooLong([from, to]) => format!(
                "the edge from {} to {} is longer than the limit that the file states",
                vertex(from),
                vertex(to)
            ),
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
        }
    }
}
