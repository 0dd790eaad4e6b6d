//! Pictures of meshes, as PNG or SVG.
//!
//! A [`view`] maps the ground to pixels, and a [`scene`] feeds it the mesh's triangles. They are
//! rasterised on a [`canvas`], which [`paint`] turns into colours, or else written as [`svg`] paths.
//! [`skeleton`] draws the solver's intermediate result in the same way. The viewer makes its tiles
//! with the same view, canvas and paint.

pub(super) mod canvas;
pub(super) mod paint;
mod scene;
mod skeleton;
mod svg;
pub(super) mod view;

use std::io::{BufWriter, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use super::check_bounds;
use super::resources::{Resources, scratch_beside};
use crate::error::{Error, Result};
use crate::formats::meshes::{AtomicFile, MeshFile, rect_of};
use crate::geometry::Rect;
use crate::remedy::Remedy;
use scene::Scene;
pub(crate) use skeleton::write_skeleton;
use view::View;

/// The longer side of a picture, in pixels.
pub(crate) const DEFAULT_SIZE: u32 = 1600;
/// What that side may be. Most viewers refuse a larger picture.
pub(crate) const SIZES: RangeInclusive<u32> = 16..=1 << 15;

/// What a picture shows of a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum RenderStyle {
    /// The edges
    Wireframe,
    /// A hill shade, or the triangles' sizes if all z are equal
    Shade,
}

/// How [`render`] draws. The default shows the whole mesh, in the style that suits it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RenderOptions {
    /// Draw only the box `[min x, min y, max x, max y]`.
    pub bounds: Option<[f64; 4]>,
    /// The longer side of the picture, from 16 to 32,768 pixels. By default 1,600.
    pub size: u32,
    /// By default a wireframe, unless its lines would run together.
    pub style: Option<RenderStyle>,
    /// Bounds the resident memory, in bytes. At least 64 MiB, and by default half of what the
    /// process may use.
    pub memory: Option<u64>,
    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub threads: Option<usize>,
}

impl Default for RenderOptions {
    fn default() -> Self {
        Self { bounds: None, size: DEFAULT_SIZE, style: None, memory: None, threads: None }
    }
}

/// Draws the mesh file `mesh` into `output`, whose name ends in `.png` or `.svg`. Red boxes mark
/// unproven regions. Breaklines are orange, shores blue, and the rest of an imposed border purple.
/// `examples/products.rs` shows it in use.
///
/// # Errors
///
/// [`Error::Input`] if the mesh is damaged or the bounds miss it, [`Error::Memory`] if the picture
/// does not fit the budget, and [`Error::Usage`] for a senseless option or output name.
pub fn render(
    mesh: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &RenderOptions,
) -> Result<()> {
    render_file(mesh.as_ref(), output.as_ref(), options)
}

fn render_file(source: &Path, path: &Path, options: &RenderOptions) -> Result<()> {
    let &RenderOptions { bounds, size, memory, threads, .. } = options;
    check_bounds(bounds)?;
    if !SIZES.contains(&size) {
        let (least, most) = SIZES.into_inner();
        return Err(Error::Usage(format!(
            "a picture's size must be {least} to {most}, not {size}"
        )));
    }
    // The canvas takes five bytes a pixel, and one more for imposed edges. An SVG may also hold a
    // PNG, and its text in base 64.
    let pixel_bytes = if is_svg(path)? { 16 } else { 5 };
    let mesh = MeshFile::open(source, &scratch_beside(path))?;
    let picture_bytes =
        u64::from(size).pow(2) * (pixel_bytes + u64::from(mesh.listed_edges().is_some()));
    let draw = |_| write_picture(&mesh, path, options);
    Resources { memory, threads }.run("the picture", picture_bytes, mesh.bytes_per_batch(), draw)
}

/// Fails unless the path names a picture format.
fn is_svg(path: &Path) -> Result<bool> {
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "svg" || ending == "png" => Ok(ending == "svg"),
        _ => Err(Error::Usage(format!("{}: the name must end in .png or .svg", path.display()))),
    }
}

fn write_picture(mesh: &MeshFile, path: &Path, options: &RenderOptions) -> Result<()> {
    let mut out = AtomicFile::create(path)?;
    let extent = mesh.extent()?;
    let view = match options.bounds.map(rect_of) {
        Some(bounds) if !bounds.intersects(&extent.rect()) => {
            let Rect { min, max } = extent.rect();
            let reach = format!("{:?},{:?},{:?},{:?}", min.x, min.y, max.x, max.y);
            let cause = format!("the box misses the mesh, at {reach}");
            return Err(Error::input(mesh.path(), cause).with_remedy(Remedy::Bounds));
        }
        Some(bounds) => View::new(bounds, options.size),
        None => View::with_margin(extent.rect(), options.size),
    };
    let view = view.ok_or_else(|| Error::input(mesh.path(), "there is no area to draw"))?;
    let scene = Scene { mesh, view, extent };
    let style = options.style.map_or_else(|| scene.choose_style(), Ok)?;

    let failure = || Error::io("write", path);
    if is_svg(path)? {
        scene.write_svg(style, &mut |text| out.write_all(text.as_bytes()).map_err(failure()))?;
    } else {
        let mut buffered = BufWriter::new(&mut out);
        let painted = scene.paint(&scene.draw(style)?, style, &mut buffered);
        painted.and_then(|()| buffered.flush()).map_err(failure())?;
    }
    out.commit()
}
