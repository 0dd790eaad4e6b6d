//! The limits of a pass: what the file, or the caller, gave no means to check.

use std::fmt;

use super::points::Matched;
use crate::formats::meshes::MeshFile;

/// Something that a mesh may have wrong although it passed. It displays as what and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unchecked {
    /// Whether triangles are missing or vertices unused, in a mesh that was cut on purpose.
    Gaps,
    /// Whether triangles without a common edge overlap. Only a convex boundary rules that out.
    Overlaps,
    /// Whether a polygon's outline, holes and required edges are the ones that were drawn.
    Outline,
    /// Whether a flip shortens an edge of a polygon, where any edge may have been required.
    Flips,
    /// The weight, if the file states none.
    Weight,
    /// Damage that leaves a valid mesh, such as a changed height, if the file has no checksum.
    Checksum,
    /// Whether the vertices are the input points, if none were given.
    Points,
    /// The height of a vertex at which several input points coincide.
    MergedHeights,
    /// Whether no other triangulation is lighter. Only the solver proves that.
    Optimality,
}

impl Unchecked {
    /// All that applies to `mesh`, whose vertices `matched` the input points if any were given.
    pub(super) fn list(mesh: &MeshFile, matched: Option<Matched>) -> Vec<Self> {
        let (is_cut, is_polygon) = (mesh.header().is_cut(), mesh.header().constrained);
        let has_checksum = mesh.checks_each_batch() || mesh.stated_checksum().is_some();
        let cases = [
            (Self::Gaps, is_cut),
            (Self::Overlaps, is_cut || is_polygon),
            (Self::Outline, is_polygon),
            (Self::Flips, is_polygon),
            (Self::Weight, is_cut || !mesh.is_described()),
            (Self::Checksum, !has_checksum),
            (Self::Points, matched.is_none()),
            (Self::MergedHeights, matched.is_some_and(|matched| matched.has_duplicates)),
            (Self::Optimality, true),
        ];
        cases.into_iter().filter_map(|(what, applies)| applies.then_some(what)).collect()
    }
}

impl fmt::Display for Unchecked {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Gaps => "gaps, the boundary and unused vertices, since the mesh was cut",
            Self::Overlaps => {
                "overlaps of triangles that share no edge, since the boundary need not be convex"
            }
            Self::Outline => {
                "the outline, holes and required edges against the drawing, which the file lacks"
            }
            Self::Flips => "flips, since any edge of a polygon may have been required",
            Self::Weight => "the weight, since the file states none for these triangles",
            Self::Checksum => "a checksum, since the file has none",
            Self::Points => "the input points, since none were given",
            Self::MergedHeights => "the heights of vertices at which input points coincide",
            Self::Optimality => {
                "global optimality and the lower bound, which only the solver proves"
            }
        })
    }
}
