//! Reads a chunk or a box of a `.mwt` file into arrays that index each other.

use std::collections::TryReserveError;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use rayon::prelude::*;
use serde_json::json;

use super::arrays::{Table, index_table, table};
use super::errors::{catch_panic, exception, exception_without_advice};
use super::worker::{self, Link};
use crate::error::{Error, Result};
use crate::formats::crs::Crs;
use crate::formats::meshes::{Chunk, Extent, MwtReader, in_order, rect_of};
use crate::geometry::{Point, Rect};

/// The points, triangles, imposed edges and ids of a [`Part`], and how many points are its own.
type Arrays<'py> =
    (Table<'py, f64>, Table<'py, i64>, Table<'py, i64>, Bound<'py, PyArray1<i64>>, usize);

#[derive(Default)]
struct Part {
    points: Vec<[f64; 3]>,
    /// The number of each point in the file.
    ids: Vec<u64>,
    triangles: Vec<[u64; 3]>,
    edges: Vec<[u64; 2]>,
}

impl Part {
    /// The chunk's own vertices, and then the corners and ends that it shares with later chunks.
    fn of_chunk(chunk: &Chunk) -> Self {
        let local_ends = chunk.imposed_edges.iter().map(|edge| chunk.local_ends(edge.ends));
        Self {
            points: chunk.positions().collect(),
            ids: chunk.ids().chain(chunk.foreign.iter().map(|&(id, _)| id)).collect(),
            triangles: chunk.local_triangles().map(|corners| corners.map(u64::from)).collect(),
            edges: local_ends.map(|ends| ends.map(|end| end as u64)).collect(),
        }
    }

    /// What the chunk owns in `area`. The corners and ends are still ids.
    fn within(chunk: Chunk, area: &Rect) -> Self {
        let is_inside = chunk.positions().map(|[x, y, _]| area.contains(Point::new(x, y)));
        let is_inside: Vec<_> = is_inside.collect();
        let holds = |&id: &u64| chunk.local_index(id).is_some_and(|index| is_inside[index]);
        let own = chunk.ids().zip(chunk.vertices.iter().copied());
        let (ids, points) = own.filter(|(id, _)| holds(id)).unzip();
        let triangles = chunk.triangles.iter().copied().filter(|ids| ids.iter().all(holds));
        let edges = chunk.imposed_edges.iter().map(|edge| edge.ends);
        let edges = edges.filter(|ids| ids.iter().all(holds)).collect();
        Self { points, ids, triangles: triangles.collect(), edges }
    }

    /// A mesh may be far larger than memory, and an allocation that fails would end the process.
    fn reserve(&mut self, points: usize, triangles: usize, edges: usize) -> Result<()> {
        let mut reserve = || -> std::result::Result<(), TryReserveError> {
            self.points.try_reserve(points)?;
            self.ids.try_reserve(points)?;
            self.triangles.try_reserve(triangles)?;
            self.edges.try_reserve(edges)
        };
        reserve().map_err(|_| Error::Memory(TOO_LARGE.into()))
    }

    fn append(&mut self, later: Self) -> Result<()> {
        self.reserve(later.points.len(), later.triangles.len(), later.edges.len())?;
        self.points.extend(later.points);
        self.ids.extend(later.ids);
        self.triangles.extend(later.triangles);
        self.edges.extend(later.edges);
        Ok(())
    }

    fn into_arrays(self, py: Python<'_>, own: usize) -> PyResult<Arrays<'_>> {
        Ok((
            table(py, self.points.into_flattened(), 3)?,
            index_table(py, self.triangles)?,
            index_table(py, self.edges)?,
            PyArray1::from_vec(py, bytemuck::cast_vec::<u64, i64>(self.ids)),
            own,
        ))
    }
}

const TOO_LARGE: &str = "that part of the mesh does not fit in memory; read smaller bounds";

/// An open `.mwt` file.
#[pyclass(frozen, module = "mintin._native")]
#[derive(Clone)]
pub(super) struct Reader {
    path: PathBuf,
    mesh: Arc<MwtReader>,
}

impl Reader {
    /// The vertices in `area`, with the triangles and imposed edges between them.
    fn collect(&self, area: &Rect, link: &Link) -> Result<Part> {
        let (mesh, mut part) = (&*self.mesh, Part::default());
        let meets = |&index: &usize| area.intersects(&Extent(mesh.chunk_bounds(index)).rect());
        let chunks: Vec<_> = (0..mesh.chunk_count()).filter(meets).collect();
        let (header, whole) = (mesh.header(), self.extent().rect());
        if area.contains(whole.min) && area.contains(whole.max) {
            part.reserve(header.vertices as usize, header.triangles as usize, 0)?;
        }
        let read = |index: usize| Ok(Part::within(mesh.read_chunk(chunks[index])?, area));
        in_order(chunks.len(), read, |piece| link.check_stop().and_then(|()| part.append(piece)))?;

        // With all vertices, the ids are the rows already.
        if part.ids.len() as u64 != header.vertices {
            let ids = &part.ids;
            let renumber = |id: &mut u64| {
                let disagreement = |_| format!("two chunks disagree about where vertex {id} is");
                let row = ids.binary_search(id).map_err(disagreement);
                *id = row.map_err(|cause| Error::input(&self.path, cause))? as u64;
                link.check_stop()
            };
            part.triangles.as_flattened_mut().par_iter_mut().try_for_each(renumber)?;
            part.edges.as_flattened_mut().iter_mut().try_for_each(renumber)?;
        }
        Ok(part)
    }

    fn extent(&self) -> Extent {
        let boxes = (0..self.mesh.chunk_count()).map(|index| Extent(self.mesh.chunk_bounds(index)));
        boxes.fold(Extent::EMPTY, Extent::union)
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        worker::run(py, None, |_| Ok(Self { mesh: Arc::new(MwtReader::open(&path)?), path }))
    }

    /// The header and the number of chunks, as JSON.
    fn describe(&self, py: Python<'_>) -> PyResult<String> {
        let describe = || {
            let (header, Rect { min, max }) = (self.mesh.header(), self.extent().rect());
            let mut json = json!(header);
            json["bounds"] = json!([min.x, min.y, max.x, max.y]);
            json["wkt"] = json!(header.crs.as_ref().and_then(Crs::to_wkt));
            json["epsg"] = json!(header.crs.as_ref().and_then(Crs::epsg));
            json["chunk_count"] = json!(self.mesh.chunk_count());
            Ok(json.to_string())
        };
        catch_panic(describe).map_err(|error| exception(py, &error))
    }

    fn read_chunk<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Arrays<'py>> {
        let mesh = Arc::clone(&self.mesh);
        let (part, own) = worker::run(py, None, move |_| {
            mesh.read_chunk(index).map(|chunk| (Part::of_chunk(&chunk), chunk.vertices.len()))
        })?;
        part.into_arrays(py, own)
    }

    fn read_box<'py>(&self, py: Python<'py>, bounds: [f64; 4]) -> PyResult<Arrays<'py>> {
        let reader = self.clone();
        let part = worker::run(py, None, move |link| {
            Ok(worker::in_pool(None, || reader.collect(&rect_of(bounds), link)))
        })?;
        let part = part.map_err(|error| exception_without_advice(py, &error))?;
        let own = part.ids.len();
        part.into_arrays(py, own)
    }
}
