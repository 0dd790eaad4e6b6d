//! Triangulates the rows of an array, or the integers of LAS records.
//!
//! The points are copied once, since other Python threads may write to the caller's array during
//! the solve. That copy becomes the result's array of points.

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use serde_json::json;

use super::arrays::{Table, index_table, table, triples};
use super::errors::exception_without_advice;
use super::options::choice;
use super::worker;
use crate::error::{Error, Result};
use crate::formats::points::{Scaling, Summary};
use crate::geometry::features::Polyline;
use crate::geometry::frame::Frame;
use crate::pipeline::{
    ConstrainedMesh, Constraints, Role, SolveOptions, triangulate_constrained_in, triangulate_in,
};

type Rows<'py> = PyReadonlyArray2<'py, f64>;

#[derive(FromPyObject)]
pub(super) enum Points<'py> {
    /// With two or three columns.
    Real(Rows<'py>),
    /// The stored x, y and z, which points are withheld, the scales and the offsets.
    Las(PyReadonlyArray2<'py, i32>, PyReadonlyArray1<'py, bool>, [f64; 3], [f64; 3]),
}

/// Lines, and polygons as their rings. Each has three columns, and NaN for a missing z.
type Shapes<'py> = Option<(Vec<Rows<'py>>, Vec<Vec<Rows<'py>>>)>;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Keywords<'py> {
    breaklines: Shapes<'py>,
    lakes: Shapes<'py>,
    holes: Shapes<'py>,
    boundary: Shapes<'py>,
    max_gap: Option<f64>,
    densify: Option<f64>,
    snap: Option<f64>,
    effort: String,
    threads: Option<usize>,
}

impl Keywords<'_> {
    /// Nothing if no edge is imposed.
    fn constraints(&self) -> PyResult<Option<Constraints>> {
        let copy =
            |lines: &Vec<Rows>| lines.iter().map(triples).collect::<PyResult<Vec<Polyline>>>();
        let mut constraints = self.max_gap.map(|diameter| Constraints::new().max_gap(diameter));
        for (role, shapes) in [
            (Role::Breaklines, &self.breaklines),
            (Role::Lakes, &self.lakes),
            (Role::Holes, &self.holes),
            (Role::Boundary, &self.boundary),
        ] {
            let Some((lines, polygons)) = shapes else { continue };
            let polygons = polygons.iter().map(copy).collect::<PyResult<_>>()?;
            constraints =
                Some(constraints.unwrap_or_default().shapes(role, copy(lines)?, polygons));
        }
        Ok(constraints.map(|constraints| {
            let constraints = self.densify.into_iter().fold(constraints, Constraints::densify);
            self.snap.into_iter().fold(constraints, Constraints::snap)
        }))
    }
}

/// The caller's rows.
struct Survey {
    /// Real coordinates, `width` to a row.
    coordinates: Vec<f64>,
    width: usize,
    frame: Frame,
    /// The rows to triangulate, unless all are.
    kept: Option<Vec<usize>>,
}

impl Survey {
    /// Reads the records as a job reads their file: on their lattice, without the withheld ones.
    fn of_las(stored: Vec<[i32; 3]>, withheld: &[bool], mut scaling: Scaling) -> Self {
        let positions: Vec<_> = stored.iter().map(|&point| scaling.position(point)).collect();
        let kept: Vec<_> = (0..stored.len()).filter(|&row| !withheld[row]).collect();
        let mut summary = Summary::default();
        for &row in &kept {
            scaling.keep(stored[row]);
            summary.include(&positions[row..=row]);
        }
        summary.evidence = scaling.evidence();
        Self {
            coordinates: positions.into_flattened(),
            width: 3,
            frame: summary.frame(),
            kept: (kept.len() < stored.len()).then_some(kept),
        }
    }

    /// The result's indices are rows, and its added vertices follow the last row.
    fn solve<const N: usize>(
        &self,
        constraints: Option<&Constraints>,
        options: &SolveOptions,
    ) -> Result<ConstrainedMesh> {
        let (rows, _) = self.coordinates.as_chunks::<N>();
        let Some(kept) = &self.kept else { return solve(self.frame, rows, constraints, options) };
        let points: Vec<_> = kept.iter().map(|&row| rows[row]).collect();
        let mut solved = solve(self.frame, &points, constraints, options)?;
        let row_of = |index| kept.get(index).copied().unwrap_or(index + rows.len() - kept.len());
        for corners in &mut solved.mesh.triangles {
            *corners = corners.map(row_of);
        }
        for edge in &mut solved.imposed_edges {
            edge.ends = edge.ends.map(|end| row_of(end as usize) as u64);
        }
        Ok(solved)
    }
}

fn solve<const N: usize>(
    frame: Frame,
    points: &[[f64; N]],
    constraints: Option<&Constraints>,
    options: &SolveOptions,
) -> Result<ConstrainedMesh> {
    if let Some(constraints) = constraints {
        return triangulate_constrained_in(frame, points, constraints, options);
    }
    let mesh = if N == 2 {
        triangulate_in(frame, points.as_flattened().as_chunks().0, options)?
    } else {
        let places: Vec<_> = points.iter().map(|point| [point[0], point[1]]).collect();
        triangulate_in(frame, &places, options)?
    };
    let (added, imposed_edges, warnings) = Default::default();
    Ok(ConstrainedMesh { mesh, added, imposed_edges, outside: 0, in_water: 0, warnings })
}

/// Copies the points, and returns the rest of the work on them, which needs no GIL.
fn copy_survey(points: Points<'_>) -> PyResult<Box<dyn FnOnce() -> Result<Survey> + Send>> {
    Ok(match points {
        Points::Real(rows) => {
            let (coordinates, width) = (rows.as_slice()?.to_vec(), rows.shape()[1]);
            Box::new(move || Ok(Survey { coordinates, width, frame: Frame::IDENTITY, kept: None }))
        }
        Points::Las(stored, withheld, scales, offsets) => {
            let (stored, withheld) = (triples(&stored)?, withheld.as_slice()?.to_vec());
            Box::new(move || {
                let scaling = Scaling::new(scales, offsets).map_err(Error::Geometry)?;
                Ok(Survey::of_las(stored, &withheld, scaling))
            })
        }
    })
}

/// The points, the triangles, the imposed edges, and the rest as JSON.
type Solved<'py> = (Table<'py, f64>, Table<'py, i64>, Table<'py, i64>, String);

#[pyfunction]
pub(super) fn triangulate<'py>(
    py: Python<'py>,
    points: Points<'py>,
    keywords: Keywords<'py>,
    progress: Option<&Bound<'py, PyAny>>,
) -> PyResult<Solved<'py>> {
    let (read_survey, constraints) = (copy_survey(points)?, keywords.constraints()?);
    let (effort, threads) = (keywords.effort, keywords.threads);
    let (Survey { mut coordinates, width, .. }, solved) = worker::run(py, progress, move |link| {
        let options = SolveOptions::new().effort(choice("effort", &effort)?);
        let options = options.stop_flag(link.stop.clone()).on_progress(link.on_progress());
        let survey = read_survey()?;
        let solve = if survey.width == 2 { Survey::solve::<2> } else { Survey::solve::<3> };
        let solved = worker::in_pool(threads, || solve(&survey, constraints.as_ref(), &options));
        Ok((survey, solved))
    })?;

    let ConstrainedMesh { mesh, added, imposed_edges, warnings, .. } =
        solved.map_err(|error| exception_without_advice(py, &error))?;
    coordinates.reserve_exact(added.len() * width);
    coordinates.extend(added.iter().flat_map(|position| &position[..width]));
    let json = json!({
        "weight": mesh.weight,
        "lower_bound": mesh.lower_bound,
        "optimal": mesh.optimal,
        "unproven_regions": mesh.unproven_regions,
        "warnings": warnings,
    });
    // This reuses the vector's memory.
    let triangles = mesh.triangles.into_iter().map(|corners| corners.map(|row| row as u64));
    Ok((
        table(py, coordinates, width)?,
        index_table(py, triangles.collect())?,
        index_table(py, imposed_edges.iter().map(|edge| edge.ends).collect())?,
        json.to_string(),
    ))
}
