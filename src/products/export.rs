//! Writes a `.mwt` mesh, or the part of it in a box, in any format.
//!
//! The box is called the *clip*, as in the header of the file that results. A part needs new vertex
//! ids, without gaps. A first pass finds the vertices that stay (a [`Selection`]), and a second
//! renumbers and writes the chunks that have any.

use std::path::Path;

use rayon::prelude::*;

use super::resources::Resources;
use super::{Observer, check_bounds};
use crate::error::{Error, Result};
use crate::formats::meshes::{
    self, CHUNK_VERTICES, Chunk, Encoder, Extent, Finished, ImposedEdge, MeshHeader, MeshWriter,
    MwtReader, rect_of,
};
use crate::geometry::{Point, Rect};
use crate::remedy::{Remedy, Warning};

/// What [`export`] keeps of a mesh. The default keeps all.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ExportOptions {
    /// Keep only the vertices in the closed box `[min x, min y, max x, max y]`, and the triangles
    /// and imposed edges between them.
    pub bounds: Option<[f64; 4]>,
    /// Leave out the longer edges, imposed or not, with their triangles. Their vertices stay.
    pub max_edge: Option<f64>,
    /// Bounds the resident memory, in bytes. At least 64 MiB, and by default half of what the
    /// process may use.
    pub memory: Option<u64>,
    /// The most threads to use; a small budget allows fewer. By default one for each core.
    pub threads: Option<usize>,
}

/// What [`export`] has written.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exported {
    /// The vertices in the new file.
    pub vertices: u64,
    /// The triangles in the new file.
    pub triangles: u64,
    pub(crate) warnings: Vec<Warning>,
}

impl Exported {
    /// What the user should be told, such as that another dataset's `.prj` was left in place.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(|warning| warning.text.as_str())
    }
}

/// Writes the `.mwt` file `mesh`, or a part of it, in the format that the extension of `output`
/// names. The output appears whole or not at all. `examples/products.rs` shows it in use.
///
/// # Errors
///
/// [`Error::Input`] if the mesh is damaged, [`Error::Output`] if no vertex is within the bounds or
/// the format cannot hold the mesh, and [`Error::Usage`] for a senseless option or output name.
pub fn export(
    mesh: impl AsRef<Path>,
    output: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<Exported> {
    export_observed(mesh.as_ref(), output.as_ref(), options, &|_, _| Ok(()))
}

/// [`export`], which tells `observer` how many of the vertices it has written.
pub(crate) fn export_observed(
    source: &Path,
    path: &Path,
    options: &ExportOptions,
    observer: &Observer,
) -> Result<Exported> {
    let &ExportOptions { bounds, max_edge, memory, threads } = options;
    check_bounds(bounds)?;
    meshes::check_max_edge(max_edge)?;
    let format = meshes::check_output(path)?;
    if source.canonicalize().is_ok_and(|source| path.canonicalize().is_ok_and(|p| p == source)) {
        return Err(Error::Usage(format!("{}: the output would replace the mesh", path.display())));
    }
    let mesh = MwtReader::open(source)?;
    // The encoder's estimate is for a chunk as mintin writes it, with two triangles to a vertex.
    // The format allows larger ones, which take so many times the memory.
    let per_chunk = Encoder::new(format, mesh.header().frame, None, max_edge).bytes_per_chunk();
    let per_thread = per_chunk * mesh.largest_chunk().div_ceil(2 * CHUNK_VERTICES).max(1);
    let write = |_| write_part(&mesh, path, bounds, max_edge, observer);
    let Exported { vertices, triangles, mut warnings } =
        Resources { memory, threads }.run("this mesh's largest chunk", 0, per_thread, write)?;

    if triangles == 0 {
        warnings.push(Warning::new(format!("{}: no triangle is left", path.display())));
    }
    Ok(Exported { vertices, triangles, warnings })
}

/// Writes the vertices within `clip` and the triangles between them that have no edge longer than
/// `max_edge`. Uses the current rayon pool.
fn write_part(
    mesh: &MwtReader,
    path: &Path,
    clip: Option<[f64; 4]>,
    max_edge: Option<f64>,
    observer: &Observer,
) -> Result<Exported> {
    let selection = Selection::new(mesh, clip.map(rect_of), observer)?;
    if selection.vertices == 0 {
        return Err(Error::output(path, "not written: no vertex lies within the bounds")
            .with_remedy(Remedy::Bounds));
    }
    let overlap =
        |a: [f64; 4], b: [f64; 4]| [a[0].max(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].min(b[3])];
    // The source may itself be an export with a clip or a longest edge. Then both limits apply.
    let whole = mesh.header();
    let header = MeshHeader {
        vertices: selection.vertices,
        clip: whole.clip.into_iter().chain(clip).reduce(overlap),
        max_edge: whole.max_edge.into_iter().chain(max_edge).reduce(f64::min),
        ..whole.clone()
    };
    let mut writer = MeshWriter::create(path, &header)?;
    writer.append_all(selection.chunks.len(), |index| {
        let kept = &selection.chunks[index];
        observer(kept.first_new_id, selection.vertices)?;
        let chunk = mesh.read_chunk(kept.index)?;
        Ok(if clip.is_some() { selection.renumber(kept, &chunk) } else { chunk })
    })?;
    let all_appended = || observer(selection.vertices, selection.vertices);
    all_appended()?;
    let Finished { triangles, warnings } = writer.finish(&all_appended)?;
    Ok(Exported { vertices: header.vertices, triangles, warnings })
}

/// The vertices that stay, and their new ids.
struct Selection {
    /// The chunks that keep any.
    chunks: Vec<Kept>,
    vertices: u64,
}

/// The vertices that stay in one chunk.
struct Kept {
    /// The chunk's number in the source.
    index: usize,
    old_ids: std::ops::Range<u64>,
    first_new_id: u64,
    count: u64,
    /// Which vertices stay, unless all do.
    groups: Option<Vec<Group>>,
}

/// Says which of 64 consecutive vertices stay, so that a new id takes one count of bits to find.
#[derive(Clone, Copy)]
struct Group {
    /// How many of the chunk's earlier vertices stay.
    before: u64,
    /// Bit `i` is set if vertex `i` of the group stays.
    stays: u64,
}

impl Selection {
    /// Reads only the chunks that the border of `clip` passes through.
    fn new(mesh: &MwtReader, clip: Option<Rect>, observer: &Observer) -> Result<Self> {
        let select = |index| {
            observer(0, mesh.header().vertices)?;
            let (old_ids, extent) =
                (mesh.chunk_ids(index), Extent(mesh.chunk_bounds(index)).rect());
            let (count, groups) = match clip {
                Some(clip) if !clip.intersects(&extent) => (0, None),
                Some(clip) if !clip.contains(extent.min) || !clip.contains(extent.max) => {
                    let (count, groups) =
                        groups_within(&mesh.read_vertices(index)?.vertices, &clip);
                    (count, Some(groups))
                }
                _ => (old_ids.end - old_ids.start, None),
            };
            Ok((count > 0).then_some(Kept { index, old_ids, first_new_id: 0, count, groups }))
        };
        let chunks = (0..mesh.chunk_count()).into_par_iter().map(select);
        let mut chunks: Vec<Kept> = chunks.filter_map(Result::transpose).collect::<Result<_>>()?;
        let mut vertices = 0;
        for kept in &mut chunks {
            (kept.first_new_id, vertices) = (vertices, vertices + kept.count);
        }
        Ok(Self { chunks, vertices })
    }

    /// `None` if the vertex does not stay.
    fn new_id(&self, old_id: u64) -> Option<u64> {
        let index = self.chunks.partition_point(|kept| kept.old_ids.end <= old_id);
        self.chunks.get(index)?.new_id(old_id)
    }

    /// What stays of `chunk`, under the new ids. They rise with the old ones, so the triangles and the
    /// imposed edges stay sorted.
    fn renumber(&self, kept: &Kept, chunk: &Chunk) -> Chunk {
        // A chunk lists its own vertices, and then the foreign ones: its copies of those corners
        // that belong to other chunks. Local triangles index that list.
        let own = chunk.ids().map(|id| kept.new_id(id));
        let foreign = chunk.foreign.iter().map(|&(id, _)| self.new_id(id));
        let new_ids: Vec<_> = own.chain(foreign).collect();
        let new_id = |corner: u32| new_ids[corner as usize];
        let triangle = |[a, b, c]: [u32; 3]| Some([new_id(a)?, new_id(b)?, new_id(c)?]);
        let edge = |edge: &ImposedEdge| {
            let [from, to] = chunk.local_ends(edge.ends).map(|end| new_ids[end]);
            Some(ImposedEdge { ends: [from?, to?], ..*edge })
        };
        let staying = new_ids.iter().zip(chunk.positions());
        let mut staying = staying.filter_map(|(&id, position)| Some((id?, position)));
        let own = staying.by_ref().take(kept.count as usize);
        let mut renumbered = Chunk {
            first_vertex: kept.first_new_id,
            vertices: own.map(|(_, position)| position).collect(),
            triangles: chunk.local_triangles().filter_map(triangle).collect(),
            imposed_edges: chunk.imposed_edges.iter().filter_map(edge).collect(),
            foreign: staying.collect(),
        };
        renumbered.drop_unused_foreign();
        renumbered
    }
}

impl Kept {
    fn new_id(&self, old_id: u64) -> Option<u64> {
        let offset = old_id.checked_sub(self.old_ids.start)?;
        let Some(groups) = &self.groups else { return Some(self.first_new_id + offset) };
        let (Group { before, stays }, bit) = (groups[(offset / 64) as usize], 1 << (offset % 64));
        let earlier_in_group = u64::from((stays & (bit - 1)).count_ones());
        (stays & bit != 0).then_some(self.first_new_id + before + earlier_in_group)
    }
}

/// How many of `vertices` lie in `clip`, and which.
fn groups_within(vertices: &[[f64; 3]], clip: &Rect) -> (u64, Vec<Group>) {
    let (mut count, mut groups) = (0, Vec::new());
    for group in vertices.chunks(64) {
        let is_inside = group.iter().rev().map(|&[x, y, _]| clip.contains(Point::new(x, y)));
        let stays = is_inside.fold(0u64, |bits, is_inside| bits << 1 | u64::from(is_inside));
        groups.push(Group { before: count, stays });
        count += u64::from(stays.count_ones());
    }
    (count, groups)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::formats::meshes::sample::Sample;

    const UNOBSERVED: &Observer = &|_, _| Ok(());

    fn read_triangles(path: &Path) -> Vec<[[f64; 3]; 3]> {
        let chunks: Vec<Chunk> =
            MwtReader::open(path).unwrap().chunks().map(Result::unwrap).collect();
        let vertices: Vec<_> = chunks.iter().flat_map(|chunk| chunk.vertices.clone()).collect();
        let mut copies = chunks.iter().flat_map(|chunk| &chunk.foreign);
        assert!(copies.all(|&(id, position)| vertices[id as usize] == position));
        let triangles = chunks.iter().flat_map(|chunk| &chunk.triangles);
        triangles.map(|triangle| triangle.map(|id| vertices[id as usize])).collect()
    }

    #[test]
    fn a_part_keeps_the_imposed_edges_that_are_short_and_in_its_box_and_verifies() {
        let folder = tempfile::tempdir().unwrap();
        let [whole, part, text] = ["a.mwt", "b.mwt", "b.2dm"].map(|name| folder.path().join(name));
        let sample = Sample::site(135);
        sample.write(&whole);
        let mesh = MwtReader::open(&whole).unwrap();
        let clip = [650_150.0, 6_800_100.0, 1e6, 1e7];
        // The breaklines are about 1.7 long, and all other edges less than 1.2.
        for (clip, max_edge) in [(Some(clip), None), (None, Some(1.3))] {
            let is_inside = |&[x, y, _]: &[f64; 3]| {
                clip.is_none_or(|clip| rect_of(clip).contains(Point::new(x, y)))
            };
            let placed = |edge: &ImposedEdge, ends| (ends, edge.kinds, edge.is_border);
            let all = sample.imposed_edges.iter();
            let all =
                all.map(|edge| placed(edge, edge.ends.map(|id| sample.vertices[id as usize])));
            let due: Vec<([[f64; 3]; 2], _, _)> = all
                .filter(|(ends, _, is_border)| {
                    ends.iter().all(is_inside) && (max_edge.is_none() || *is_border)
                })
                .collect();
            for path in [&part, &text] {
                write_part(&mesh, path, clip, max_edge, UNOBSERVED).unwrap();
                let verified = crate::products::verify::verify(path, &Default::default()).unwrap();
                assert_eq!(verified.imposed_edges, due.len() as u64);
            }
            let mut found = Vec::new();
            for chunk in MwtReader::open(&part).unwrap().chunks().map(Result::unwrap) {
                let edges = chunk.imposed_edges.iter();
                found.extend(edges.map(|edge| placed(edge, chunk.end_positions(edge.ends))));
            }
            assert!((50..sample.imposed_edges.len()).contains(&due.len()) && found == due);
        }
    }

    #[test]
    fn a_box_keeps_just_the_triangles_in_it_and_needs_no_chunk_outside() {
        let folder = tempfile::tempdir().unwrap();
        let [whole, part] = ["whole.mwt", "part.mwt"].map(|name| folder.path().join(name));
        Sample::grid(230).write(&whole);
        let all = read_triangles(&whole);
        // The first chunk is now damaged. It ends 65 m up.
        let mut bytes = fs::read(&whole).unwrap();
        bytes[100] ^= 1;
        fs::write(&whole, bytes).unwrap();
        let mesh = MwtReader::open(&whole).unwrap();

        for clip in
            [[650_080.0, 6_800_070.0, 650_150.0, 6_800_200.0], [0.0, 6_800_089.04, 1e6, 1e7]]
        {
            write_part(&mesh, &part, Some(clip), None, UNOBSERVED).unwrap();
            let is_inside = |&[x, y, _]: &[f64; 3]| rect_of(clip).contains(Point::new(x, y));
            let due = all.iter().filter(|corners| corners.iter().all(is_inside));
            assert!(due.clone().count() > 10_000 && due.eq(&read_triangles(&part)));
        }
        let damage = write_part(&mesh, &part, None, None, UNOBSERVED).unwrap_err();
        assert!(damage.to_string().contains("chunk 0"));
        assert!(write_part(&mesh, &part, Some([0.0, 0.0, 1.0, 1.0]), None, UNOBSERVED).is_err());
    }
}
