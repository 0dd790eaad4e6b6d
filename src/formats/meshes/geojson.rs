//! GeoJSON: one polygon feature per triangle, each on a line.
//!
//! Imposed edges are line features in a member of their own, so that the layer has only polygons.

use std::borrow::Cow;

use serde_json::json;

use super::format::{Contents, MeshFormat, Properties, Sections};
use super::imposed::{ImposedEdge, kind_names};
use super::mesh::Chunk;
use super::text::push_position;
use crate::error::Result;
use crate::formats::crs::Crs;
use crate::remedy::{Remedy, Warning};

const FEATURE_START: &[u8] =
    b",\n{\"type\":\"Feature\",\"properties\":{},\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[[";

pub(super) struct GeoJson;

impl MeshFormat for GeoJson {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "GeoJSON",
            extensions: &["geojson", "json"],
            max_vertices: u64::MAX,
            typical_bytes_per_vertex: 420,
            needs_foreign: true,
            has_index: false,
            uses_prj: true,
            open: None,
        }
    }

    fn header(&self, contents: &Contents) -> Vec<u8> {
        let crs = crs_name(contents.header.crs.as_ref()).map_or(String::new(), |name| {
            format!("\"crs\":{{\"type\":\"name\",\"properties\":{}}},", json!({ "name": name }))
        });
        format!("{{\"type\":\"FeatureCollection\",{crs}\"features\":[").into_bytes()
    }

    /// Every feature starts with a comma, since a chunk cannot know whether it has the first.
    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        // A vertex is used about eight times, so it is formatted once.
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
        Ok([out, Vec::new(), edge_features(chunk)])
    }

    fn third_section_openings(&self) -> [&'static [u8]; 2] {
        [b"\n],\"imposed_edges\":[", b","]
    }

    /// Drops the comma before the file's first feature.
    fn complete_first_section<'a>(&self, piece: &'a [u8], earlier: &Contents) -> Cow<'a, [u8]> {
        piece.get(usize::from(earlier.header.triangles == 0)..).unwrap_or_default().into()
    }

    fn footer(&self, _: &Contents) -> Vec<u8> {
        b"\n]}\n".to_vec()
    }

    fn system_warnings(&self, crs: Option<&Crs>) -> Vec<Warning> {
        let text = "names no coordinate system, so readers will take its x and y for degrees of \
                    longitude and latitude";
        let warning = crs_name(crs).is_none().then(|| Warning::new(text).with_remedy(Remedy::Crs));
        warning.into_iter().collect()
    }
}

/// A chunk's imposed edges, with commas between them.
fn edge_features(chunk: &Chunk) -> Vec<u8> {
    let feature = |edge: &ImposedEdge| {
        let kinds = json!(kind_names(edge.kinds).collect::<Vec<_>>());
        let (is_border, ends) = (edge.is_border, json!(chunk.end_positions(edge.ends)));
        format!(
            "\n{{\"type\":\"Feature\",\"properties\":{{\"kinds\":{kinds},\"border\":{is_border}}},\
             \"geometry\":{{\"type\":\"LineString\",\"coordinates\":{ends}}}}}"
        )
    };
    chunk.imposed_edges.iter().map(feature).collect::<Vec<_>>().join(",").into_bytes()
}

/// The name in the file's `crs` member. RFC 7946 has dropped that member, but without it GDAL and
/// QGIS take metres for degrees.
fn crs_name(crs: Option<&Crs>) -> Option<String> {
    let urn = |code| format!("urn:ogc:def:crs:EPSG::{code}");
    crs.and_then(|crs| crs.epsg().map(urn).or_else(|| crs.to_wkt()))
}
