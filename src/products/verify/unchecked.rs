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
    /// Whether triangles without a common edge overlap. That is not ruled out in a mesh that was
    /// cut, in a polygon without recorded edges, or if a line meets more of the border than memory
    /// holds.
    Overlaps,
    /// Whether a constrained mesh's outline, holes and required edges are the ones that were drawn.
    Outline,
    /// Whether the edges that a flip shortens are imposed, if the file does not list those.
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
    /// Whether the imposed edges are present and the border is theirs, if the mesh was cut or the
    /// file only counts them.
    ImposedEdges,
    /// Whether the input points that are no vertices lie outside the area or in a lake. That is
    /// left open for a point among imposed edges, where water may be, and for all if the file does
    /// not list every imposed edge or memory does not hold them.
    DroppedPoints,
    /// Whether the vertices that differ from the input are ends of imposed edges, if the file does
    /// not list all of those.
    NewVertices,
}

/// What a pass has found that bears on its limits.
pub(super) struct Findings {
    /// How the vertices match the input points, if any were given.
    pub matched: Option<Matched>,
    pub has_no_overlaps: bool,
    pub excused_flips: u64,
}

impl Unchecked {
    /// All that applies to `mesh`.
    pub(super) fn list(mesh: &MeshFile, findings: Findings) -> Vec<Self> {
        let Findings { matched, has_no_overlaps, excused_flips } = findings;
        let (is_cut, is_constrained) = (mesh.header().is_cut(), mesh.header().constrained);
        let records_edges = mesh.header().imposed_edges > 0;
        let has_checksum = mesh.checks_each_batch() || mesh.stated_checksum().is_some();
        let cases = [
            (Self::Gaps, is_cut),
            (Self::Overlaps, !has_no_overlaps),
            (Self::Outline, is_constrained),
            (Self::ImposedEdges, records_edges && (is_cut || mesh.listed_edges().is_none())),
            (Self::Flips, (is_constrained && !records_edges) || excused_flips > 0),
            (Self::Weight, is_cut || !mesh.is_described()),
            (Self::Checksum, !has_checksum),
            (Self::Points, matched.is_none()),
            (Self::MergedHeights, matched.is_some_and(|matched| matched.has_duplicates)),
            (Self::DroppedPoints, matched.is_some_and(|matched| matched.has_unplaced_points)),
            (Self::NewVertices, matched.is_some_and(|matched| matched.has_excused_vertices)),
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
            Self::Flips => "flips, since the file does not say which edges were required",
            Self::Weight => "the weight, since the file states none for these triangles",
            Self::Checksum => "a checksum, since the file has none",
            Self::Points => "the input points, since none were given",
            Self::MergedHeights => "the heights of vertices at which input points coincide",
            Self::ImposedEdges => "that each imposed edge is present, since the mesh was cut or its format only counts them",
            Self::DroppedPoints => "that each dropped point lies outside the area or in a lake",
            Self::NewVertices => {
                "vertices that differ from the input, since the file does not list every imposed edge"
            }
            Self::Optimality => {
                "global optimality and the lower bound, which only the solver proves"
            }
        })
    }
}
