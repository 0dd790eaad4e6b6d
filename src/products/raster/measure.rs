//! What must be known of a mesh before its raster is planned. All of it uses the current rayon pool.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::grid::MAX_LATTICE_INDEX;
use crate::error::{Error, Result};
use crate::formats::meshes::{Chunk, Extent, MeshFile};
use crate::geometry::frame::{Frame, Lattice};
use crate::geometry::{MAX_COORDINATE, Point, Rect};

/// The most decimal places that are looked for in a file without an index.
const MAX_PLACES: i32 = 15;
/// The spacing is judged from about this many triangles in each of this many batches.
const SAMPLED_TRIANGLES: usize = 4096;
const SAMPLED_BATCHES: usize = 32;

/// A mesh, and a check that is made before each batch is read.
pub(super) struct Measurer<'a> {
    pub mesh: &'a MeshFile,
    pub check_stop: &'a (dyn Fn() -> Result<()> + Sync),
}

/// How far apart the vertices are.
pub(super) struct Spacing {
    /// The side of the square that a vertex has to itself, voids left aside.
    pub length: f64,
    /// Whether the triangles are of one size, as in a grid.
    pub is_even: bool,
}

impl Measurer<'_> {
    /// The box around the vertices, and the power of ten of which all x and y are multiples, if any.
    pub fn extent(&self) -> Result<(Extent, Option<i32>)> {
        let mesh = self.mesh;
        if mesh.indexed(0).is_some() {
            let exponent = |Lattice { origin: [x, y], step }| {
                x.exponent().min(y.exponent()).min(step.exponent())
            };
            return Ok((mesh.extent()?, mesh.header().frame.lattice().map(exponent)));
        }
        // Other formats need not state a lattice, and other programs may have moved their vertices.
        let of_batch = |index| {
            (self.check_stop)()?;
            let Chunk { first_vertex, vertices, .. } = mesh.vertex_batch(index)?;
            let is_usable = |vertex: &[f64; 3]| vertex.iter().all(|v| v.abs() <= MAX_COORDINATE);
            if let Some(offset) = vertices.iter().position(|vertex| !is_usable(vertex)) {
                let (id, vertex) = (first_vertex + offset as u64, vertices[offset]);
                let cause = format!("vertex {id}, at {vertex:?}, is out of range");
                return Err(Error::input(mesh.path(), cause));
            }
            let exponent = (-MAX_PLACES..=0).rev().find(|&power| are_multiples(&vertices, power));
            Ok((Extent::around(vertices), exponent))
        };
        // `None` is less than any exponent.
        (0..mesh.vertex_batches()).into_par_iter().map(of_batch).try_reduce(
            || (Extent::EMPTY, Some(0)),
            |first, second| Ok((first.0.union(second.0), first.1.min(second.1))),
        )
    }

    /// `None` if no triangle in the sample has an area.
    pub fn spacing(&self) -> Result<Option<Spacing>> {
        let sample = |index| {
            (self.check_stop)()?;
            let batch = self.mesh.triangle_batch(index)?;
            let step = batch.triangles.len() / SAMPLED_TRIANGLES + 1;
            let areas = corners_of(&batch).step_by(step).map(area_of);
            Ok(areas.filter(|&area| area > 0.0).collect::<Vec<_>>())
        };
        let batches = self.mesh.triangle_batches();
        let sampled =
            (0..batches).into_par_iter().step_by(batches.div_ceil(SAMPLED_BATCHES).max(1));
        let mut areas = sampled.map(sample).collect::<Result<Vec<_>>>()?.concat();
        areas.sort_unstable_by(f64::total_cmp);
        // The largest triangles span lakes, buildings and the bays of the hull.
        areas.truncate(areas.len() - areas.len() / 20);
        Ok(areas.first().zip(areas.last()).map(|(least, greatest)| Spacing {
            // There are two triangles for each vertex.
            length: (2.0 * areas.iter().sum::<f64>() / areas.len() as f64).sqrt(),
            is_even: greatest - least <= 1e-4 * least,
        }))
    }

    /// About the area in `window` that the triangles within `max_edge` cover. It stops adding as soon
    /// as the sum `is_enough`.
    pub fn covered_area(
        &self,
        window: Rect,
        max_edge: Option<f64>,
        is_enough: impl Fn(f64) -> bool + Sync,
    ) -> Result<f64> {
        let in_window = |corners @ [a, b, c]: [Point; 3]| {
            let longest = || a.distance(b).max(b.distance(c)).max(c.distance(a));
            if max_edge.is_some_and(|limit| longest() > limit) {
                return 0.0;
            }
            let Rect { min, max } = Rect::around(corners);
            let across = max.x.min(window.max.x) - min.x.max(window.min.x);
            let up = max.y.min(window.max.y) - min.y.max(window.min.y);
            area_of(corners).min(across.max(0.0) * up.max(0.0))
        };
        let so_far = Mutex::new(0.0);
        let so_far = || so_far.lock().unwrap_or_else(PoisonError::into_inner);
        let of_batch = |index| {
            if is_enough(*so_far()) || lies_outside(self.mesh, index, &window) {
                return Ok(0.0);
            }
            (self.check_stop)()?;
            let area: f64 = corners_of(&self.mesh.triangle_batch(index)?).map(in_window).sum();
            *so_far() += area;
            Ok(area)
        };
        // The batches are added up again in order, so that the sum does not depend on the threads.
        let batches = (0..self.mesh.triangle_batches()).into_par_iter();
        Ok(batches.map(of_batch).collect::<Result<Vec<f64>>>()?.iter().sum())
    }
}

/// Whether the file's index tells that a batch has nothing in `window`.
pub(super) fn lies_outside(mesh: &MeshFile, index: usize, window: &Rect) -> bool {
    mesh.indexed(index).is_some_and(|(extent, _)| !window.intersects(&extent.rect()))
}

/// Whether each x and y is the `f64` nearest to a multiple of 10^`exponent`.
fn are_multiples(vertices: &[[f64; 3]], exponent: i32) -> bool {
    Frame::on(Lattice::decimal(exponent)).is_some_and(|frame| {
        vertices.iter().all(|&[x, y, _]| {
            let index = frame.to_working(x, y);
            index.x.abs().max(index.y.abs()) < MAX_LATTICE_INDEX && frame.to_real(index) == [x, y]
        })
    })
}

fn corners_of(batch: &Chunk) -> impl Iterator<Item = [Point; 3]> {
    let points: Vec<_> = batch.positions().map(|[x, y, _]| Point::new(x, y)).collect();
    batch.local_triangles().map(move |triangle| triangle.map(|corner| points[corner as usize]))
}

fn area_of([a, b, c]: [Point; 3]) -> f64 {
    ((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)).abs() / 2.0
}
