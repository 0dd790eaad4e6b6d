//! The JSON of a glTF file: a root node that tells the mesh's true place, and a child for each cell.
//!
//! Each item becomes text at once, since a tree of thousands of them would strain a small budget.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::placement::{Cell, Placement, translation};
use super::primitive::Outline;
use crate::formats::crs::Crs;
use crate::formats::meshes::mesh::MeshHeader;
use crate::formats::meshes::metadata;

// glTF names types and buffer targets by their numbers in OpenGL.
const UNSIGNED_SHORT: u32 = 5123;
const UNSIGNED_INT: u32 = 5125;
const FLOAT: u32 = 5126;
const ARRAY_BUFFER: u32 = 34962;
const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// Matte and of the colour of earth, where glTF's default is a metal. Without normals, each
/// triangle is shaded flat.
const MATERIAL: &str = concat!(
    r#"{"name":"ground","doubleSided":true,"pbrMetallicRoughness":"#,
    r#"{"baseColorFactor":[0.45,0.4,0.3,1],"metallicFactor":0,"roughnessFactor":1}}"#
);

/// `outlines` are in the order of the buffer.
pub(super) fn to_json(header: &MeshHeader, placement: &Placement, outlines: &[Outline]) -> String {
    let (mut views, mut accessors, mut offset) = (Vec::new(), Vec::new(), 0);
    let mut cells: BTreeMap<Cell, Vec<String>> = BTreeMap::new();
    for outline in outlines {
        // Each accessor has the view of its own number.
        let first = accessors.len();
        views.extend(views_of(outline, offset).map(|view| view.to_string()));
        accessors.extend(accessors_of(outline, first).map(|accessor| accessor.to_string()));
        let primitive =
            json!({ "attributes": { "POSITION": first }, "indices": first + 1, "material": 0 });
        cells.entry(outline.cell).or_default().push(primitive.to_string());
        offset += outline.bytes();
    }
    let mut nodes = vec![root_node(header, placement, cells.len()).to_string()];
    let mut meshes = Vec::new();
    for (cell, primitives) in cells {
        let (name, mesh) = (format!("ground {} {}", cell[0], cell[1]), meshes.len());
        let node = json!({ "name": name, "mesh": mesh, "translation": translation(cell) });
        nodes.push(node.to_string());
        meshes.push(format!(r#"{{"primitives":[{}]}}"#, primitives.join(",")));
    }

    let mut lists = vec![("scenes", vec![json!({ "nodes": [0] }).to_string()]), ("nodes", nodes)];
    // No list may be empty.
    if !outlines.is_empty() {
        lists.extend([
            ("materials", vec![MATERIAL.to_owned()]),
            ("meshes", meshes),
            ("accessors", accessors),
            ("bufferViews", views),
            ("buffers", vec![json!({ "byteLength": offset }).to_string()]),
        ]);
    }
    let mut text = String::from(r#"{"asset":{"version":"2.0","generator":"mintin"},"scene":0"#);
    for (key, items) in lists {
        text += &format!(r#","{key}":[{}]"#, items.join(","));
    }
    text + "}"
}

fn root_node(header: &MeshHeader, placement: &Placement, children: usize) -> Value {
    let mut extras = json!({
        "origin": placement.origin,
        "metres_per_unit": placement.metres_per_unit,
        "mintin": metadata::to_object(header),
    });
    if let Some(code) = header.crs.as_ref().and_then(Crs::epsg) {
        extras["epsg"] = code.into();
    }
    if let Some(wkt) = header.crs.as_ref().and_then(Crs::to_wkt) {
        extras["wkt"] = wkt.into();
    }
    let mut node = json!({ "name": "MWT", "extras": extras });
    if children > 0 {
        node["children"] = (1..=children).collect();
    }
    node
}

/// Where the positions and the indices lie in the buffer.
fn views_of(outline: &Outline, offset: u64) -> [Value; 2] {
    let view = |offset: u64, bytes: u64, target: u32| json!({ "buffer": 0, "byteOffset": offset, "byteLength": bytes, "target": target });
    [
        view(offset, outline.position_bytes(), ARRAY_BUFFER),
        view(offset + outline.position_bytes(), outline.index_bytes(), ELEMENT_ARRAY_BUFFER),
    ]
}

/// How to read the positions and the indices.
fn accessors_of(outline: &Outline, first_view: usize) -> [Value; 2] {
    let (min, max) = outline.extent.0.split_at(3);
    let index_type = if outline.has_short_indices() { UNSIGNED_SHORT } else { UNSIGNED_INT };
    [
        json!({
            "bufferView": first_view, "type": "VEC3", "componentType": FLOAT,
            "count": outline.vertices, "min": min, "max": max,
        }),
        json!({
            "bufferView": first_view + 1, "type": "SCALAR", "componentType": index_type,
            "count": outline.indices,
        }),
    ]
}
