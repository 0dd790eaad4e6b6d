//! What is made from a finished mesh file: a verdict ([`verify`]), a copy or a part of it in another
//! format ([`export`]), an elevation [`mod@raster`], or a picture ([`render`]).
//!
//! Each is one public function that takes paths and an options struct, and that the command of the
//! same name calls. None holds the mesh in memory: they work on it batch by batch, on as many
//! threads as the memory budget allows ([`resources`]).

pub(crate) mod export;
pub(crate) mod raster;
pub(crate) mod render;
pub(crate) mod resources;
pub(crate) mod verify;
#[cfg(feature = "cli")]
pub(crate) mod viewer;

use crate::error::{Error, Result};

/// Is told often, from any thread, how much of the work is done and how much there is in all. An
/// error from it ends the work, and nothing is written.
pub(crate) type Observer<'a> = dyn Fn(u64, u64) -> Result<()> + Sync + 'a;

/// Refuses a box, given as least x and y and then greatest, that is inside out or not finite.
fn check_bounds(bounds: Option<[f64; 4]>) -> Result<()> {
    let is_box =
        |b: [f64; 4]| b.iter().all(|edge| edge.is_finite()) && b[0] <= b[2] && b[1] <= b[3];
    if bounds.is_none_or(is_box) {
        return Ok(());
    }
    Err(Error::Usage("the bounds must be finite, with no minimum above its maximum".into()))
}

#[cfg(test)]
mod tests {
    use super::export::{ExportOptions, export};
    use super::render::{RenderOptions, render};
    use super::verify::{VerifyOptions, verify};
    use super::*;
    use crate::formats::meshes::sample::Sample;

    #[test]
    fn senseless_options_are_refused_in_plain_words_and_nothing_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let [mesh, ply, png] = ["a.mwt", "a.ply", "a.png"].map(|name| folder.path().join(name));
        Sample::grid(3).write(&mesh);
        let bounds = Some([0.0, 0.0, f64::NAN, 1e7]);
        let mut without_points = VerifyOptions::default();
        without_points.read_options.classes = vec![2];
        for refusal in [
            export(&mesh, &ply, &ExportOptions { bounds, ..Default::default() }).err(),
            export(&mesh, &ply, &ExportOptions { max_edge: Some(0.0), ..Default::default() }).err(),
            render(&mesh, &png, &RenderOptions { bounds, ..Default::default() }).err(),
            render(&mesh, &png, &RenderOptions { size: u32::MAX, ..Default::default() }).err(),
            verify(&mesh, &VerifyOptions { threads: Some(0), ..Default::default() }).err(),
            verify(&mesh, &without_points).err(),
        ] {
            assert!(
                matches!(&refusal, Some(Error::Usage(text)) if !text.contains("--")),
                "{refusal:?}"
            );
        }
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
