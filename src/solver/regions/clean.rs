//! Drops the candidates of a face that cross a fixed edge or run through a vertex.
//!
//! A constrained Delaunay triangulation shows which area belongs to which face, in case there are
//! several. A visibility search then hands each candidate to the face that it lies in.

use rayon::prelude::*;

use super::BATCH;
use super::candidates::CandidateEdges;
use super::faces::Face;
use super::mesh::{HalfEdgeId, Mesh};
use super::visibility::{Scratch, VisibilitySearch};
use crate::collections::csr::Csr;
use crate::error::Result;
use crate::solver::budget::{Allowance, Halt, Meter};
use crate::solver::region::Region;

/// Returns the parts of `region` that are triangles, and the others. If the work runs out, those
/// come without candidates, and no vertex is complete.
pub(super) fn clean(
    region: &Region,
    has_diamonds: bool,
    allowance: &mut Allowance,
) -> Result<(Vec<[u32; 3]>, Vec<Face>)> {
    let points = &region.points;
    let mesh = Mesh::delaunay(points, &region.fixed_edges, &allowance.limits)?;
    allowance.work = allowance.work.saturating_sub(points.len() as u64 * Mesh::WORK_PER_VERTEX);
    let (parts, count) = mesh.parts();
    let members = Csr::grouped(count, parts.iter().copied().zip(0..));

    let (mut triangles, mut faces) = (Vec::new(), Vec::new());
    let mut face_of_part = vec![u32::MAX; count];
    for (part, face) in (0..).zip(&mut face_of_part) {
        match members.of(part) {
            &[only] => triangles.push(mesh.triangles[only as usize]),
            members => {
                *face = faces.len() as u32;
                faces.push(outline(&mesh, members));
            }
        }
    }

    let visibility = VisibilitySearch::new(points, &mesh, has_diamonds);
    let candidates = CandidateEdges::new(region);
    let vertices: Vec<_> = (0..points.len() as u32).collect();
    let listing = vertices.chunks(BATCH).try_for_each(|batch| {
        let found: Vec<_> = allowance.metered(|meter| {
            let search =
                |trail: &mut _, &v: &u32| edges_from(&candidates, &visibility, v, trail, meter);
            batch.par_iter().with_min_len(16).map_init(Scratch::default, search).collect()
        })?;
        for (triangle, edge) in found.into_iter().flatten().flatten() {
            let face = face_of_part[parts[triangle as usize] as usize];
            faces[face as usize].region.candidates.push(edge);
        }
        Ok(())
    });
    let is_complete = match listing {
        Ok(()) => true,
        // The triangles and the faces' borders are proven all the same.
        Err(Halt::Short(_)) => false,
        Err(Halt::Failed(error)) => return Err(error),
    };

    let mut local = vec![0; points.len()];
    for face in &mut faces {
        face.region.candidates.retain(|_| is_complete);
        face.renumber(points, &mut local);
        face.region.complete.fill(is_complete);
    }
    Ok((triangles, faces))
}

/// The vertices and fixed edges of some triangles, still in the mesh's numbers.
fn outline(mesh: &Mesh, triangles: &[u32]) -> Face {
    let sides = triangles.iter().flat_map(|&triangle| HalfEdgeId::sides_of(triangle));
    let ids = sides.clone().map(|side| mesh.origin(side)).collect();
    let fixed_edges = sides.filter(|&side| mesh.twin(side).is_none()).map(|side| mesh.ends(side));
    Face { ids, region: Region { fixed_edges: fixed_edges.collect(), ..Region::default() } }
}

/// The candidates to higher vertices that cross no fixed edge, each with a triangle of its face.
fn edges_from(
    candidates: &CandidateEdges,
    visibility: &VisibilitySearch,
    source: u32,
    trail: &mut Scratch,
    meter: &Meter,
) -> Option<Vec<(u32, [u32; 2])>> {
    let mut edges = Vec::new();
    visibility.look(source, candidates.reach_squared(source), trail, meter, |seen| {
        if !seen.is_fixed && seen.vertex > source && candidates.allows(source, seen.vertex) {
            edges.push((seen.triangle, [source, seen.vertex]));
        }
    })?;
    Some(edges)
}
