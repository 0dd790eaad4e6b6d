//! Refuses early a job that its disks, or its output's format, cannot hold.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::manifest::Manifest;
use crate::error::{Error, Result};
use crate::formats::meshes::{Format, folder_of};
use crate::remedy::Remedy;
use crate::store::memory::describe_bytes;

/// What centimetre LiDAR takes in the point store. Other points take more, so a refusal is safe.
const STORE_BYTES_PER_POINT: u64 = 4;
/// The triangles, residuals and regions of evenly spread points. Ground with voids takes about 15.
const MESH_BYTES_PER_POINT: u64 = 11;

/// Judges by the files' headers and sizes. A filter may leave any part of the points, so then only
/// [`check_mesh`] can tell.
pub(crate) fn check_plan(manifest: &Manifest, folder: &Path) -> Result<()> {
    let read = &manifest.identity.read;
    let filters_by_class = !read.classes.is_empty() || !read.drop_classes.is_empty();
    if filters_by_class || read.returns.is_some() || read.bounds.is_some() {
        return Ok(());
    }
    let points = manifest.estimated_points();
    if manifest.identity.constraints.may_drop_points() {
        // The mesh may be of any size, but the survey is held twice while it is sorted.
        return check_scratch(folder, points, 2 * STORE_BYTES_PER_POINT, "scratch files");
    }
    // A job with constraints has deleted its first store before it finds any triangle.
    check(manifest, folder, points, STORE_BYTES_PER_POINT)
}

/// Judges by the number of vertices, once they are stored and before any is triangulated.
pub(crate) fn check_mesh(manifest: &Manifest, folder: &Path, vertices: u64) -> Result<()> {
    check(manifest, folder, vertices, 0)
}

/// `store_bytes` is what each point has yet to take in the point store.
fn check(manifest: &Manifest, folder: &Path, points: u64, store_bytes: u64) -> Result<()> {
    let output = manifest.settings.output.to_path();
    let format = Format::of_output(&output)?;
    format.check_size(&output, points)?;
    // With a limit on edges, any part of the triangles may be left out.
    let typical = format.typical_bytes_per_vertex();
    let output_bytes = if manifest.identity.max_edge.is_some() { typical / 16 } else { typical };
    let encoded_bytes = if manifest.settings.cluster.is_some() { output_bytes } else { 0 };
    let scratch_bytes = store_bytes + MESH_BYTES_PER_POINT + encoded_bytes;

    if let Some(cause) = shortage(folder_of(&output), points, output_bytes, "the output") {
        return Err(Error::work_dir(&output, cause));
    }
    let device = |path: &Path| path.metadata().map(|metadata| metadata.dev()).ok();
    if device(folder) == device(folder_of(&output)) {
        check_scratch(folder, points, scratch_bytes + output_bytes, "scratch files and the output")
    } else {
        check_scratch(folder, points, scratch_bytes, "scratch files")
    }
}

fn check_scratch(folder: &Path, points: u64, bytes_per_point: u64, purpose: &str) -> Result<()> {
    shortage(folder, points, bytes_per_point, purpose).map_or(Ok(()), |cause| {
        Err(Error::work_dir(folder, cause).with_remedy(Remedy::OtherWorkDir))
    })
}

/// Says so if the disk that holds `place` has too little room.
fn shortage(place: &Path, points: u64, bytes_per_point: u64, purpose: &str) -> Option<String> {
    // Some network file systems report no size at all.
    let disk = rustix::fs::statvfs(place).ok().filter(|disk| disk.f_blocks > 0)?;
    let free = disk.f_bavail.saturating_mul(disk.f_frsize);
    let needed = points.saturating_mul(bytes_per_point);
    (needed > free).then(|| {
        let [needed, free] = [needed, free].map(describe_bytes);
        format!(
            "not enough disk space: {points} points need about {needed} for {purpose}, and {free} \
             are free"
        )
    })
}
