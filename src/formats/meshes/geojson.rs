//! GeoJSON: one polygon feature per triangle, each on a line.

use serde_json::json;

use super::text::push_position;
use super::{Chunk, MeshHeader};

pub(crate) const FOOTER: &str = "\n]}\n";
const FEATURE_START: &[u8] =
    b",\n{\"type\":\"Feature\",\"properties\":{},\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[[";

/// The name in the file's `crs` member. RFC 7946 has dropped that member, but without it GDAL and
/// QGIS take metres for degrees.
pub(super) fn crs_name(header: &MeshHeader) -> Option<String> {
    let urn = |code| format!("urn:ogc:def:crs:EPSG::{code}");
    header.crs.as_ref().and_then(|crs| crs.epsg().map(urn).or_else(|| crs.to_wkt()))
}

pub(crate) fn header(header: &MeshHeader) -> String {
    let crs = crs_name(header).map_or(String::new(), |name| {
        format!("\"crs\":{{\"type\":\"name\",\"properties\":{}}},", json!({ "name": name }))
    });
    format!("{{\"type\":\"FeatureCollection\",{crs}\"features\":[")
}

/// Every feature starts with a comma. The writer drops the file's first.
pub(crate) fn encode(chunk: &Chunk) -> Vec<u8> {
    // A vertex is used eight times, so it is formatted once.
    let (mut positions, mut starts) = (Vec::new(), vec![0]);
    for position in chunk.positions() {
        positions.push(b'[');
        push_position(&mut positions, position, b',');
        positions.extend_from_slice(b"],");
        starts.push(positions.len());
    }
    let mut out = Vec::new();
    for [a, b, c] in chunk.local_triangles() {
        out.extend_from_slice(FEATURE_START);
        for corner in [a, b, c, a].map(|corner| corner as usize) {
            out.extend_from_slice(&positions[starts[corner]..starts[corner + 1]]);
        }
        out.pop();
        out.extend_from_slice(b"]]}}");
    }
    out
}
