//! Binary glTF 2.0: a JSON document, and then one buffer of f32 positions and of indices.
//!
//! Positions are relative to an origin, which depends on the extent of the whole mesh. So a chunk
//! is first encoded as a [`draft`] in f64. When all have come, [`placement`] chooses the origin,
//! each draft becomes one [`primitive`] or a few, and [`document`] lists them. The drafts are read
//! twice, since the document comes first and holds each primitive's size and box.

mod document;
mod draft;
mod placement;
mod primitive;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use self::draft::Draft;
use self::placement::{Placement, TOLERANCE};
use self::primitive::{Outline, Primitive};
use super::atomic::AtomicFile;
use super::format::{CheckStop, Contents, Convert, MeshFormat, Properties, Sections};
use super::mesh::Chunk;
use crate::error::{Error, Result};
use crate::formats::crs::{Crs, PlanUnit, Units};
use crate::remedy::{Remedy, Warning};

pub(super) struct Gltf;

impl MeshFormat for Gltf {
    fn properties(&self) -> &'static Properties {
        &Properties {
            name: "binary glTF",
            extensions: &["glb"],
            // A vertex and its two triangles take 24 bytes. This leaves 5% of 4 GiB for the
            // vertices that two primitives share, and for the document.
            max_vertices: 170_000_000,
            typical_bytes_per_vertex: 25,
            needs_foreign: true,
            has_index: false,
            uses_prj: false,
            open: None,
        }
    }

    fn limited_part(&self) -> &'static str {
        "4 GiB"
    }

    fn header(&self, _: &Contents) -> Vec<u8> {
        Vec::new()
    }

    fn encode(&self, chunk: &Chunk) -> Result<Sections> {
        Ok([Vec::new(), draft::encode(chunk), Vec::new()])
    }

    fn converter(&self) -> Option<Convert> {
        Some(convert)
    }

    fn system_warnings(&self, crs: Option<&Crs>) -> Vec<Warning> {
        let units = Units::of(crs);
        let angles = matches!(units.plan, PlanUnit::Degrees(_)).then(|| {
            Warning::new("x and y are angles, so the model is true to scale only near its centre")
        });
        units.warning().into_iter().chain(angles).collect()
    }
}

fn convert(
    contents: &Contents,
    drafts: &File,
    out: &AtomicFile,
    check_stop: &CheckStop,
) -> Result<Vec<Warning>> {
    let path = out.path();
    let placement = Placement::new(contents.extent, Units::of(contents.header.crs.as_ref()));
    let failure = || Error::io("write", path);
    let for_each_primitive = |visit: &mut dyn FnMut(Primitive) -> io::Result<()>| {
        let mut drafts = BufReader::new(drafts);
        drafts.rewind().map_err(failure())?;
        while !drafts.fill_buf().map_err(failure())?.is_empty() {
            check_stop()?;
            let draft = Draft::read(&mut drafts).map_err(failure())?;
            let mut primitives = primitive::split(draft, &placement).into_iter();
            primitives.try_for_each(&mut *visit).map_err(failure())?;
        }
        Ok::<_, Error>(())
    };
    let (mut outlines, mut error) = (Vec::new(), 0.0_f64);
    for_each_primitive(&mut |primitive| {
        outlines.push(primitive.outline());
        error = error.max(primitive.error);
        Ok(())
    })?;
    if !error.is_finite() {
        return Err(Error::output(path, "the mesh is too large for the 32-bit numbers of glTF"));
    }

    let json = document::to_json(&contents.header, &placement, &outlines);
    let start =
        start_of_file(json, outlines.iter().map(Outline::bytes).sum()).map_err(|bytes| {
            let cause =
                format!("binary glTF holds less than 4 GiB, and this mesh takes {bytes} bytes");
            Error::output(path, cause).with_remedy(Remedy::ExportParts)
        })?;
    let mut file = BufWriter::new(out.file());
    file.write_all(&start).map_err(failure())?;
    for_each_primitive(&mut |primitive| file.write_all(&primitive.to_bytes()))?;
    file.flush().map_err(failure())?;

    let moved = (error > TOLERANCE).then(|| {
        let text = format!(
            "the mesh or a triangle is so large that the 32-bit numbers of glTF move a coordinate \
             by {:.1} mm",
            1000.0 * error
        );
        Warning::new(text).with_remedy(Remedy::ExportParts)
    });
    Ok(moved.into_iter().collect())
}

/// All that comes before the buffer. If the file's length does not fit its 32-bit field, the error
/// is that length.
fn start_of_file(json: String, buffer_bytes: u64) -> std::result::Result<Vec<u8>, u64> {
    let mut json = json.into_bytes();
    json.resize(json.len().next_multiple_of(4), b' ');
    let word = |value: u64| (value as u32).to_le_bytes();
    // A buffer must not be empty.
    let buffer_header = match buffer_bytes {
        0 => Vec::new(),
        _ => [word(buffer_bytes), *b"BIN\0"].concat(),
    };
    let length = (20 + json.len() + buffer_header.len()) as u64 + buffer_bytes;
    if length > u32::MAX.into() {
        return Err(length);
    }
    let header = [*b"glTF", word(2), word(length), word(json.len() as u64), *b"JSON"].concat();
    Ok([header, json, buffer_header].concat())
}
