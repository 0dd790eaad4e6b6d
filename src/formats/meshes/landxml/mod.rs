//! A LandXML 1.2 surface, as CAD programs for civil engineering import it.
//!
//! The three sections are the [`breaklines`], the points and the faces. The faces alone define the
//! area: a boundary would have to be a closed ring, which the border of a cut mesh is not.
//! [`system`] states the units and the coordinate system.

mod breaklines;
mod system;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

use quick_xml::events::attributes::Attribute;

use super::format::{Contents, MAX_I32_INDEX, MeshFormat, Properties, Sections};
use super::mesh::{Chunk, MeshHeader};
use super::metadata;
use super::text::{push_integer, push_position};
use crate::error::Result;
use crate::formats::crs::{Crs, Units};
use crate::remedy::Warning;

/// The schema demands a date and a time. They are fixed, so that one input gives the same bytes.
const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" date="2000-01-01" time="00:00:00">
"#;

pub(super) struct LandXml;

impl MeshFormat for LandXml {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "LandXML",
            extensions: &["xml", "landxml"],
            max_vertices: MAX_I32_INDEX,
            typical_bytes_per_vertex: 105,
            needs_foreign: true,
            has_index: false,
            uses_prj: false,
            open: None,
        }
    }

    fn header(&self, Contents { header, .. }: &Contents) -> Vec<u8> {
        // The file's name must not change its bytes, but parts of one mesh need distinct names.
        let corner = header.clip.map(|[x, y, ..]| format!(" {x} {y}")).unwrap_or_default();
        let system = system::elements(header.crs.as_ref());
        let surface = format!("<Surfaces>\n<Surface name=\"MWT{corner}\">\n");
        format!("{START}{system}<Application name=\"mintin\"/>\n{surface}").into_bytes()
    }

    fn height_factor(&self, crs: Option<&Crs>) -> f64 {
        system::height_factor(&Units::of(crs))
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        let (mut points, mut faces) = (Vec::new(), Vec::new());
        for (id, &[x, y, z]) in chunk.ids().zip(&chunk.vertices) {
            points.extend_from_slice(b"<P id=\"");
            push_integer(&mut points, id + 1);
            points.extend_from_slice(b"\">");
            push_position(&mut points, [y, x, z], b' ');
            points.extend_from_slice(b"</P>\n");
        }
        for triangle in &chunk.triangles {
            for (before, id) in ["<F>", " ", " "].into_iter().zip(triangle) {
                faces.extend_from_slice(before.as_bytes());
                push_integer(&mut faces, id + 1);
            }
            faces.extend_from_slice(b"</F>\n");
        }
        Ok([breaklines::encode(chunk), points, faces])
    }

    /// Opens the list of breaklines before the file's first.
    fn complete_first_section<'a>(&self, piece: &'a [u8], earlier: &Contents) -> Cow<'a, [u8]> {
        if earlier.listed_edges > 0 || piece.is_empty() {
            return piece.into();
        }
        ["<SourceData>\n<Breaklines>\n".as_bytes(), piece].concat().into()
    }

    fn first_section_bytes(&self, header: &MeshHeader) -> Option<u64> {
        (header.imposed_edges == 0).then_some(0)
    }

    fn separator(&self, contents: &Contents) -> &'static [u8] {
        match contents.listed_edges {
            0 => b"<Definition surfType=\"TIN\">\n<Pnts>\n",
            _ => b"</Breaklines>\n</SourceData>\n<Definition surfType=\"TIN\">\n<Pnts>\n",
        }
    }

    fn third_section_openings(&self) -> [&'static [u8]; 2] {
        [b"</Pnts>\n<Faces>\n", b""]
    }

    /// The proof status is a `Feature`, the schema's place for what only one program knows.
    fn footer(&self, contents: &Contents) -> Vec<u8> {
        let mut text = String::from("</Faces>\n</Definition>\n<Feature code=\"mintin\">\n");
        for (label, value) in metadata::to_pairs(&contents.header) {
            text += &empty_element("Property", &[("label", label), ("value", value.to_string())]);
        }
        (text + "</Feature>\n</Surface>\n</Surfaces>\n</LandXML>\n").into_bytes()
    }

    fn needs_a_triangle(&self) -> bool {
        true
    }

    fn system_warnings(&self, crs: Option<&Crs>) -> Vec<Warning> {
        system::warnings(&Units::of(crs))
    }
}

/// `<name key="value"/>` on a line. The values may hold any text.
fn empty_element(name: &str, attributes: &[(&str, String)]) -> String {
    // XML 1.0 cannot hold these characters, even as references.
    let is_forbidden = |mark: char| {
        matches!(mark, '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}') && !"\t\n\r".contains(mark)
    };
    let attribute = |(key, value): &(&str, String)| {
        let allowed = value.replace(is_forbidden, "\u{fffd}");
        format!(" {key}=\"{}\"", Attribute::from((*key, allowed.as_str())).value)
    };
    format!("<{name}{}/>\n", attributes.iter().map(attribute).collect::<String>())
}
