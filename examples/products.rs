//! Checks a mesh, exports it without its long triangles, makes a raster, and draws the result:
//! `cargo run --example products -- tests/data/version-1.mwt /tmp/site`.

use std::path::Path;

use mintin::{ExportOptions, RasterOptions, RenderOptions, RenderStyle, VerifyOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let [mesh, name] = &arguments[..] else { return Err("usage: products MESH.mwt NAME".into()) };
    let [copy, raster, picture] =
        ["2dm", "tif", "png"].map(|ending| Path::new(name).with_extension(ending));

    let verified = mintin::verify(mesh, &VerifyOptions::default())?;
    println!("no fault in {} triangles of weight {}", verified.triangles, verified.weight);
    verified.unchecked.iter().for_each(|what| println!("not checked: {what}"));

    let mut options = ExportOptions::default();
    options.max_edge = Some(20.0);
    let exported = mintin::export(mesh, &copy, &options)?;
    exported.warnings().for_each(|warning| eprintln!("warning: {warning}"));
    println!("{} triangles are in {}", exported.triangles, copy.display());

    let mut options = RasterOptions::default();
    options.max_edge = Some(20.0);
    let rastered = mintin::raster(mesh, &raster, &options)?;
    rastered.warnings().for_each(|warning| eprintln!("warning: {warning}"));
    println!("{} cells of {} are in {}", rastered.filled_cells, rastered.cell, raster.display());

    let mut options = RenderOptions::default();
    options.style = Some(RenderStyle::Shade);
    Ok(mintin::render(&copy, picture, &options)?)
}
