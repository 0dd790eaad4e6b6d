//! Cuts a region into faces along its certain edges.
//!
//! A constrained Delaunay triangulation shows which area belongs to which face. A second visibility
//! search then hands each live edge to the face that it lies in.

use rayon::prelude::*;

use super::BATCH;
use super::graph::Graph;
use super::mesh::{HalfEdgeId, Mesh};
use super::visibility::{Scratch, VisibilitySearch};
use crate::collections::csr::Csr;
use crate::solver::budget::{Allowance, Halt, Meter, Step};
use crate::solver::region::Region;

/// A face, and the numbers that its vertices have in the region that it is cut from.
#[derive(Default)]
pub(super) struct Face {
    pub ids: Vec<u32>,
    pub region: Region,
}

impl Face {
    pub fn bytes(&self) -> usize {
        let Region { points, complete, fixed_edges, candidates } = &self.region;
        let vertices = size_of_val(&self.ids[..]) + size_of_val(&points[..]) + complete.len();
        size_of::<Self>() + vertices + size_of_val(&fixed_edges[..]) + size_of_val(&candidates[..])
    }
}

/// Returns the faces that are triangles, and the others. A live edge that crosses one of
/// `fixed_edges` is dropped. If the work runs out, the faces come without candidates, and no vertex
/// is complete.
pub(super) fn split(
    graph: &Graph,
    fixed_edges: &[[u32; 2]],
    has_diamonds: bool,
    allowance: &mut Allowance,
) -> Step<(Vec<[u32; 3]>, Vec<Face>)> {
    let mesh = Mesh::delaunay(graph.points, fixed_edges, &allowance.limits)?;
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

    let visibility = VisibilitySearch::new(graph.points, &mesh, has_diamonds);
    let vertices: Vec<_> = graph.vertices().collect();
    let listing = vertices.chunks(BATCH).try_for_each(|batch| {
        let found: Vec<_> = allowance.metered(|meter| {
            let search = |trail: &mut _, &v: &u32| edges_from(graph, &visibility, v, trail, meter);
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
        Err(failure) => return Err(failure),
    };

    renumber(&mut faces, graph, is_complete);
    Ok((triangles, faces))
}

/// Gives each face its own points, and turns the ends of its edges into indices of those.
fn renumber(faces: &mut [Face], graph: &Graph, is_complete: bool) {
    let mut local = vec![u32::MAX; graph.points.len()];
    for Face { ids, region } in faces {
        if !is_complete {
            region.candidates.clear();
        }
        ids.iter().zip(0..).for_each(|(&id, number)| local[id as usize] = number);
        for end in region.fixed_edges.iter_mut().chain(&mut region.candidates).flatten() {
            *end = local[*end as usize];
        }
        region.candidates.shrink_to_fit();
        region.points = ids.iter().map(|&id| graph.at(id)).collect();
        region.complete = vec![is_complete; ids.len()];
    }
}

/// The vertices and fixed edges of some triangles, still in the mesh's numbers.
fn outline(mesh: &Mesh, triangles: &[u32]) -> Face {
    let sides = triangles.iter().flat_map(|&triangle| HalfEdgeId::sides_of(triangle));
    let mut ids: Vec<_> = sides.clone().map(|side| mesh.origin(side)).collect();
    ids.sort_unstable();
    ids.dedup();
    ids.shrink_to_fit();
    let fixed_edges = sides.filter(|&side| mesh.twin(side).is_none()).map(|side| mesh.ends(side));
    Face { ids, region: Region { fixed_edges: fixed_edges.collect(), ..Region::default() } }
}

/// The live edges to higher vertices that cross no fixed edge, each with a triangle of its face.
fn edges_from(
    graph: &Graph,
    visibility: &VisibilitySearch,
    source: u32,
    trail: &mut Scratch,
    meter: &Meter,
) -> Option<Vec<(u32, [u32; 2])>> {
    let higher =
        graph.around(source).iter().map(|half_edge| half_edge.to()).filter(|&to| to > source);
    let squares = higher.map(|to| graph.at(source).distance_squared(graph.at(to)));
    let mut edges = Vec::new();
    visibility.look(source, squares.fold(0.0, f64::max), trail, meter, |seen| {
        if !seen.is_fixed && seen.vertex > source && graph.live.get(source, seen.vertex) {
            edges.push((seen.triangle, [source, seen.vertex]));
        }
    })?;
    Some(edges)
}
