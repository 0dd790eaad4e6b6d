//! DXF drawings in text form: the lines, polylines, arcs and circles of model space.
//!
//! `entities` splits the text into entities, and `curves` turns one into positions. Here they are
//! chosen by layer, and the closed ones become polygons.
//!
//! The `dxf` crate models all of a drawing in memory, and brings libraries for images and dates with
//! it. This reads one entity at a time, and only the five kinds that are needed.

mod curves;
mod entities;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::findings::{Findings, Part};
use super::layers::{self, MAX_LISTED};
use super::nesting::{self, Crossing};
use super::shapes::Shapes;
use crate::error::{Error, Result};
use crate::formats::lines::excerpt;
use crate::formats::source::Source;
use entities::Entities;

/// Entities that are no part of the ground, and that nobody expects in a mesh.
const ANNOTATIONS: [&str; 10] = [
    "TEXT",
    "MTEXT",
    "ATTRIB",
    "ATTDEF",
    "DIMENSION",
    "LEADER",
    "MULTILEADER",
    "TOLERANCE",
    "VIEWPORT",
    "SEQEND",
];

/// Whether a text starts with the code of a section or of a comment.
pub(super) fn is_dxf(head: &str) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    matches!((lines.next(), lines.next()), (Some("999"), _) | (Some("0"), Some("SECTION")))
}

/// Reads the layer with this name, or else all.
pub(super) fn read(
    path: &Path,
    source: Source,
    wanted: Option<&str>,
    found: &mut Findings<Shapes>,
) -> Result<()> {
    let mut entities = Entities::new(path, source)?;
    let (mut rings, mut has_wanted) = (Vec::new(), false);
    // These three serve messages, which list only so many names.
    let (mut all_layers, mut used_layers) = (BTreeSet::new(), BTreeSet::new());
    let mut left_out = BTreeMap::<String, usize>::new();
    let note = |names: &mut BTreeSet<String>, name: &String| {
        if names.len() <= MAX_LISTED && !names.contains(name) {
            names.insert(name.clone());
        }
    };
    while let Some(entity) = entities.next()? {
        if entity.is_in_paper_space() || entity.kind == "SEQEND" {
            continue;
        }
        note(&mut all_layers, &entity.layer);
        let is_wanted = wanted.is_none_or(|wanted| layers::is_same(wanted, &entity.layer));
        has_wanted |= is_wanted;
        if !is_wanted || ANNOTATIONS.contains(&entity.kind.as_str()) {
            continue;
        }
        let shapes = &mut found.shapes;
        let added = curves::read(&entity, &mut shapes.arcs).and_then(|line| {
            let Some(line) = line else {
                match entity.kind.as_str() {
                    "POINT" => shapes.points += 1,
                    "POLYLINE" => *left_out.entry("POLYLINE mesh".into()).or_default() += 1,
                    kind if left_out.len() < MAX_LISTED || left_out.contains_key(kind) => {
                        *left_out.entry(kind.into()).or_default() += 1;
                    }
                    _ => *left_out.entry("others".into()).or_default() += 1,
                }
                return Ok(());
            };
            note(&mut used_layers, &entity.layer);
            if line.len() < 4 || line[0][..2] != line[line.len() - 1][..2] {
                return shapes.push(Part::Line, &line);
            }
            shapes.count_vertices(line.len())?;
            rings.push(line);
            Ok(())
        });
        added.map_err(|cause| {
            Error::input(path, format!("the {} at line {}: {cause}", entity.kind, entity.line))
        })?;
    }
    if let Some(wanted) = wanted.filter(|_| !has_wanted) {
        return Err(Error::input(path, layers::not_found(wanted, all_layers.iter())));
    }
    if wanted.is_none() && used_layers.len() > 1 {
        let names = layers::list(used_layers.iter());
        found
            .warnings
            .push(format!("all its layers are read, unless one is named as FILE:LAYER: {names}"));
    }
    if !left_out.is_empty() {
        let counted = |(kind, count): (&String, _)| format!("{count} {}", excerpt(kind.as_bytes()));
        let counts: Vec<_> = left_out.iter().map(counted).collect();
        found.warnings.push(format!(
            "entities left out: {}; to use them, explode blocks and convert curves to polylines",
            counts.join(", ")
        ));
    }
    nesting::add_rings(rings, Crossing::IsSeparate, &mut found.shapes)
        .map_err(|cause| Error::input(path, cause))
}
