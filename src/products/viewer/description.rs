//! What the page is told about the mesh as a whole. `page/api.js` has the types.

use std::sync::Arc;

use serde_json::{Value, json};

use super::drawing::{MAX_EDGE_WIDTH, TileMaker};
use super::edges::LENGTH_BITS;
use super::grid::TILE_PIXELS;
use crate::formats::crs::{Crs, FOOT, PlanUnit, US_SURVEY_FOOT, Units};
use crate::formats::meshes::{Extent, MeshHeader};
use crate::products::render::paint::{IMPOSED, TINTS, UNPROVEN};

pub(super) fn mesh(TileMaker { chunks, grid, shading }: &TileMaker) -> Value {
    let header = chunks.mesh.header();
    let extents = chunks.entries.iter().map(|entry| entry.extent);
    let Extent([left, bottom, _, right, top, _]) = extents.fold(Extent::EMPTY, Extent::union);
    let crs = header.crs.as_ref();
    let [unit, height_unit] = unit_symbols(crs);
    json!({
        "name": chunks.mesh.path().file_name().map(|name| name.to_string_lossy()),
        "vertices": header.vertices,
        "triangles": header.triangles,
        "weight": header.weight,
        "lowerBound": header.lower_bound,
        "isOptimal": header.optimal,
        "isCut": header.is_cut(),
        "isConstrained": header.constrained,
        "imposedEdges": header.imposed_edges,
        "unprovenRegions": header.unproven_regions.len(),
        "system": crs.filter(|crs| !crs.is_empty()).map(Crs::to_string),
        "isGeographic": crs.is_some_and(Crs::is_geographic),
        "unit": unit,
        "heightUnit": height_unit,
        "bounds": [left, bottom, right, top],
        "spacing": shading.spacing,
        "step": header.frame.step(),
        "lengthBits": LENGTH_BITS,
        "tintedHeights": shading.tinted_heights,
        "colours": { "tints": TINTS, "imposed": IMPOSED, "unproven": UNPROVEN },
        "grid": {
            "left": grid.left,
            "top": grid.top,
            "side": grid.side,
            "maxLevel": grid.max_level,
            "tilePixels": TILE_PIXELS,
            "maxEdgeWidth": MAX_EDGE_WIDTH,
        },
    })
}

/// The symbols for x and y, and for z. `None` where the system leaves the unit open, or it is rare.
fn unit_symbols(crs: Option<&Crs>) -> [Option<&'static str>; 2] {
    let of_length = |metres: f64| {
        let known = [(1.0, "m"), (FOOT, "ft"), (US_SURVEY_FOOT, "US ft")];
        known.into_iter().find_map(|(size, symbol)| (size == metres).then_some(symbol))
    };
    let units = Units::of(crs);
    let is_stated = units.warning().is_none();
    let plan = match units.plan {
        PlanUnit::Degrees(degrees) => ((degrees - 1.0).abs() < 1e-7).then_some("°"),
        // Only the metre is ever assumed for want of any unit.
        PlanUnit::Metres(metres) => of_length(metres).filter(|_| is_stated || metres != 1.0),
    };
    [plan, of_length(units.height.abs()).filter(|_| is_stated)]
}

/// The unproven regions as JSON, in the form that the file has for them.
pub(super) fn regions(header: &MeshHeader) -> Arc<[u8]> {
    serde_json::to_vec(&header.unproven_regions).expect("a region has only text keys").into()
}
