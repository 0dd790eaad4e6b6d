//! What can be wrong with a mesh's triangles, and how to say it.

use super::patch::{Corner, Side};
use crate::geometry::frame::Frame;

#[derive(Debug)]
pub(super) enum Fault {
    Clockwise([Corner; 3]),
    Flat([Corner; 3]),
    Repeated(Side),
    Flippable(Side),
    /// An edge beyond the limit that the file states.
    TooLong([Corner; 2]),
    /// An edge with one triangle, away from the outer boundary.
    Unshared(Side),
    /// The boundary passes this vertex twice.
    Pinched(Corner),
    Dent(Corner),
    /// The boundary goes round more than once, or there is none.
    Wound,
}

impl Fault {
    /// Whether a sound mesh has this too, if it is cut or triangulates a polygon.
    pub fn is_normal_in_a_polygon(&self) -> bool {
        matches!(self, Self::Flippable(_) | Self::Unshared(_) | Self::Pinched(_) | Self::Dent(_))
    }

    pub fn describe(&self, frame: &Frame) -> String {
        let vertex = |corner: &Corner| {
            let [x, y] = frame.to_real(corner.at);
            format!("vertex {} ({x}, {y})", corner.id)
        };
        let edge =
            |side: &Side| format!("the edge from {} to {}", vertex(&side.from), vertex(&side.to));
        let triangle = |[a, b, c]: &[Corner; 3]| {
            format!("the triangle of {}, {} and {}", vertex(a), vertex(b), vertex(c))
        };
        match self {
            Self::Clockwise(corners) => {
                format!("wrong orientation: {} is clockwise", triangle(corners))
            }
            Self::Flat(corners) => format!("{} has no area", triangle(corners)),
            Self::Repeated(side) => {
                format!("a triangle is doubled or overlaps: two lie left of {}", edge(side))
            }
            Self::Flippable(side) => format!("not minimal: a flip shortens {}", edge(side)),
            Self::TooLong([from, to]) => format!(
                "the edge from {} to {} is longer than the limit that the file states",
                vertex(from),
                vertex(to)
            ),
            Self::Unshared(side) => format!(
                "a triangle is missing or overlaps: {} is inside the mesh and has only one",
                edge(side)
            ),
            Self::Pinched(corner) => format!(
                "a triangle is missing or overlaps: the boundary passes {} twice",
                vertex(corner)
            ),
            Self::Dent(corner) => {
                format!("a triangle is missing: the boundary is not convex at {}", vertex(corner))
            }
            Self::Wound => "triangles overlap: the boundary does not go round exactly once".into(),
        }
    }
}
