//! From drawn shapes and a survey's points to the vertices and [constraints](super::constraints) of
//! a mesh.
//!
//! [`lay_out`] does all that needs the whole [`drawing`]:
//!
//! 1. [`rounding`] chooses the mesh's lattice, and [`shapes`] puts the lines and rings on it.
//! 2. [`union`] unites the polygons of each kind, without [`slivers`] between them. Then
//!    [`densify`] splits long segments.
//! 3. [`noding`] cuts lines, rings and the [`border`] of the points into an [`arrangement`], in
//!    which nothing crosses. That border is the [`hull`], or the border of the gaps.
//! 4. [`overlay`] finds what lies on each side of each edge, and so which edges the mesh holds.
//! 5. [`heights`] gives the vertices their z, from the lines or the [`nearest`] points.
//! 6. [`output`] divides the edges at the points of the [`survey`] that lie on them.
//!
//! After that, [`selection`] drops the points outside the area or in water, range by range.
//!
//! Whether a place is inside a shape is always decided by following a [`path`] to it and counting
//! the edges that it crosses, exactly. Every choice depends on positions alone, so the order and
//! direction of the shapes do not matter.

mod arrangement;
mod border;
mod contacts;
mod densify;
mod drawing;
mod heights;
mod hull;
mod limits;
mod nearest;
mod noding;
mod output;
mod overlay;
mod path;
mod rounding;
mod selection;
mod shapes;
mod slivers;
mod survey;
#[cfg(test)]
mod tests;
mod union;
mod winding;

use serde::{Deserialize, Serialize};

use self::arrangement::{Arrangement, Kind};
use self::border::{Border, Rescaled};
use self::heights::Heights;
use self::limits::Limits;
use self::noding::Noder;
use self::output::Output;
use self::overlay::Overlay;
use self::shapes::{Repairs, ShapeReader};
use self::survey::SurveyPoints;
use super::constraints::{Constraint, ConstraintBlocks, ConstraintList};
use crate::error::Result;
use crate::geometry::features::EdgeKinds;
use crate::geometry::frame::Frame;
use crate::remedy::Warning;
pub(crate) use border::gap_edge;
pub(crate) use drawing::Drawing;
pub(crate) use selection::{Dropped, SELECTOR_BYTES, Selector, merge_vertices};
pub(crate) use survey::Survey;

/// What [`lay_out`] finds besides the constraints.
pub(crate) struct Layout {
    /// Vertices of the mesh, in real coordinates and Hilbert order. One at the place of a survey
    /// point replaces it. The ends of constraints that are not listed are survey points.
    pub vertices: Vec<[f64; 3]>,
    pub summary: LayoutSummary,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LayoutSummary {
    /// The mesh's frame. It holds both the survey's points and the vertices.
    pub frame: Frame,
    /// The step to which the shapes were rounded, if there are any.
    pub step: Option<f64>,
    pub constraints: u64,
    pub warnings: Vec<Warning>,
}

/// Finds the constraints of a mesh and the vertices that they add, on the current rayon pool.
///
/// `gap_border` holds [`gap_edge`]s, and is never in memory as a whole. `emit` gets the constraints
/// in the mesh's frame, in batches that are sorted for search. All but the last fill whole blocks.
pub(crate) fn lay_out(
    drawing: Drawing,
    survey: Survey,
    gap_border: Option<&dyn ConstraintBlocks>,
    max_bytes: u64,
    check_stop: &(dyn Fn() -> Result<()> + Sync),
    emit: &mut dyn FnMut(&[Constraint]) -> Result<()>,
) -> Result<Layout> {
    let rounding = drawing.rounding(&survey)?;
    let limits = Limits::new(max_bytes, drawing.bytes(), check_stop);
    limits.check(drawing.segment_count())?;
    let frame = rounding.as_ref().map_or(survey.frame, |rounding| rounding.frame);
    let points = SurveyPoints::new(survey, frame);
    let noder = rounding.as_ref().map(|rounding| Noder { rounding, points, limits });
    let has_boundary = !drawing.boundaries.is_empty();

    let mut repairs = Repairs::default();
    let mut pieces = Vec::new();
    if let Some(noder) = &noder {
        let reader = ShapeReader::new(&drawing, noder.rounding, &survey, limits)?;
        let Drawing { breaklines, lakes, holes, boundaries, densify, .. } = drawing;
        pieces = reader.read(breaklines, Kind::Breakline, &mut repairs)?.pieces;
        let polygons = [(lakes, Kind::Lake), (holes, Kind::Hole), (boundaries, Kind::Boundary)];
        for (files, kind) in polygons {
            let shapes = reader.read(files, kind, &mut repairs)?;
            pieces.extend(union::unite(shapes, noder, &mut repairs)?);
        }
        if let Some(most) = densify {
            pieces = densify::densify(pieces, most, noder)?;
        }
    }

    let (rescaled, hull);
    let mut border = match gap_border {
        Some(edges) => {
            rescaled = Rescaled { edges, points };
            Some(Border::new(&rescaled, EdgeKinds::GAP))
        }
        None if has_boundary => None,
        None => {
            let within = pieces.iter().filter(|piece| piece.kind != Kind::Hole);
            let edges = hull::edges(&points, within.flat_map(|piece| piece.ends), limits)?;
            hull = ConstraintList::new(edges.into_iter().map(gap_edge).collect());
            Some(Border::new(&hull, EdgeKinds::HULL))
        }
    };
    let arrangement = match &noder {
        Some(noder) => noder.node(pieces, border.as_mut())?.0,
        None => Arrangement::new(pieces),
    };
    repairs.repeated += arrangement.repeated_breaklines();

    let overlay = Overlay::new(arrangement, border, has_boundary, limits)?;
    let heights = Heights::new(&overlay, points, limits)?;
    let step = rounding.as_ref().map(|rounding| rounding.step);
    let (vertices, disagreement) = heights.vertices(step.unwrap_or(0.0))?;
    let mut output = Output::new(vertices, emit, limits);
    output.add_arrangement(&overlay, &heights, &points)?;
    output.add_rest_of_border(&overlay, &heights)?;
    drop(overlay);
    let (vertices, constraints) = output.finish(frame, has_boundary, gap_border.is_some())?;
    let warnings = repairs.warning().into_iter().chain(disagreement).collect();
    Ok(Layout { vertices, summary: LayoutSummary { frame, step, constraints, warnings } })
}
