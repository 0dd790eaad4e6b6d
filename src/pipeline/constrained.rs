//! The public entry for points in memory with breaklines, lakes, holes and a boundary.
//!
//! It takes the steps of a job's stages `border`, `layout` and `clip` on slices, and then solves
//! like `in_memory`.

use rayon::prelude::*;

use super::in_memory::{Mesh, distinct_vertices, require_exact_range, solve_sorted};
use super::plan::border_tasks::BorderTasks;
use super::plan::constraints::{Lengths, Role};
use super::progress::{Observer, Stage};
use super::solve_options::SolveOptions;
use super::stages::index::require_a_triangle;
use super::task_files::points::Clipped;
use crate::error::{Error, Result};
use crate::formats::meshes::ImposedEdge;
use crate::geometry::features::{Features, Polyline};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, hilbert, in_exact_range};
use crate::solver::alpha_shape::{self, MaxGap};
use crate::solver::area::{self, Drawing, Layout, Selector, Survey};
use crate::solver::constraints::{Constraint, ConstraintBlocks, ConstraintList, ConstraintTree};
use crate::solver::skeleton::{BLOCK_POINTS, SliceBlocks};

/// The edges and the area that [`triangulate_constrained`] is to honour.
///
/// A position is `[x, y]` or `[x, y, z]`. Where z is missing or NaN, it comes from the points
/// nearby. A polygon is its rings, the outline first. Shapes may cross, overlap and be unclosed.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Constraints {
    shapes: Drawing,
    lengths: Lengths,
}

impl Constraints {
    /// None yet: the area is the convex hull.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes each segment of `line` an edge, or a chain of edges.
    pub fn breakline<const N: usize>(mut self, line: &[[f64; N]]) -> Self {
        self.features(Role::Breaklines).lines.push(polyline(line));
        self
    }

    /// Makes the rings edges, and drops the points in the water. Inner rings are islands.
    pub fn lake<const N: usize>(self, rings: &[impl AsRef<[[f64; N]]>]) -> Self {
        self.polygon(Role::Lakes, rings)
    }

    /// Leaves a polygon out of the mesh.
    pub fn hole<const N: usize>(self, rings: &[impl AsRef<[[f64; N]]>]) -> Self {
        self.polygon(Role::Holes, rings)
    }

    /// Adds a polygon to the area. The mesh covers the union of these, and not the convex hull.
    pub fn boundary<const N: usize>(self, rings: &[impl AsRef<[[f64; N]]>]) -> Self {
        self.polygon(Role::Boundary, rings)
    }

    /// Covers only the points' Delaunay triangles whose circumcircle is at most this far across.
    pub fn max_gap(mut self, diameter: f64) -> Self {
        self.lengths.max_gap = Some(diameter);
        self
    }

    /// First splits each segment of the shapes into pieces of at most this length.
    pub fn densify(mut self, length: f64) -> Self {
        self.lengths.densify = Some(length);
        self
    }

    /// Rounds the shapes' vertices to multiples of `step`. The default follows from the extent.
    pub fn snap(mut self, step: f64) -> Self {
        self.lengths.snap = Some(step);
        self
    }

    /// Adds shapes as a vector file holds them, where lines can make up rings and rings be breaklines.
    #[cfg(feature = "python")]
    pub(crate) fn shapes(
        mut self,
        role: Role,
        lines: Vec<Polyline>,
        polygons: Vec<Vec<Polyline>>,
    ) -> Self {
        self.features(role).lines.extend(lines);
        self.features(role).polygons.extend(polygons);
        self
    }

    fn polygon<const N: usize>(mut self, role: Role, rings: &[impl AsRef<[[f64; N]]>]) -> Self {
        let rings = rings.iter().map(|ring| polyline(ring.as_ref())).collect();
        self.features(role).polygons.push(rings);
        self
    }

    /// All shapes with one role count as one file.
    fn features(&mut self, role: Role) -> &mut Features {
        let files = role.part_of(&mut self.shapes);
        if files.is_empty() {
            let name = format!("the {role:?}").to_lowercase();
            files.push(Features { name, ..Features::default() });
        }
        &mut files[0]
    }

    /// The shapes as the readers of vector files would give them: in range, and none of them empty.
    fn checked_drawing(&self) -> Result<Drawing> {
        self.lengths.check()?;
        let (mut shapes, mut drawing) = (self.shapes.clone(), self.lengths.empty_drawing());
        for role in [Role::Breaklines, Role::Lakes, Role::Holes, Role::Boundary] {
            let Some(mut features) = role.part_of(&mut shapes).pop() else { continue };
            let Features { name, lines, polygons } = &mut features;
            lines.retain(|line| !line.is_empty());
            polygons.retain(|rings| rings.first().is_some_and(|outline| !outline.is_empty()));
            polygons.iter_mut().for_each(|rings| rings.retain(|ring| !ring.is_empty()));
            let mut positions = lines.iter().chain(polygons.iter().flatten()).flatten();
            let is_usable =
                |&[x, y, z]: &[f64; 3]| in_exact_range(x) && in_exact_range(y) && !z.is_infinite();
            if let Some(position) = positions.find(|position| !is_usable(position)) {
                return Err(Error::Geometry(format!("{name}: {position:?} is out of range")));
            }
            role.part_of(&mut drawing).push(features);
        }
        Ok(drawing)
    }
}

fn polyline<const N: usize>(positions: &[[f64; N]]) -> Polyline {
    positions.iter().map(|position| with_height(position, f64::NAN)).collect()
}

fn with_height<const N: usize>(position: &[f64; N], missing: f64) -> [f64; 3] {
    const { assert!(N == 2 || N == 3, "a position is x and y, and perhaps z") };
    // Adding zero turns -0.0 into 0.0.
    [position[0] + 0.0, position[1] + 0.0, position.get(2).copied().unwrap_or(missing)]
}

/// The triangulation of a slice of points under [`Constraints`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConstrainedMesh {
    /// Index `i` stands for point `i` of the slice, and `points.len() + i` for `added[i]`.
    pub mesh: Mesh,
    /// The x, y and z of the vertices that are not among the points. One that a line puts at the
    /// place of a point, with another z, is here too and takes that point's place.
    pub added: Vec<[f64; 3]>,
    /// The edges that the mesh had to hold, its whole border included, with the same indices.
    pub imposed_edges: Vec<ImposedEdge>,
    /// The distinct points that were dropped because they lie outside the area or in a hole.
    pub outside: usize,
    /// Those that were dropped because they lie in a lake.
    pub in_water: usize,
    /// What the user should be told, such as the repairs to the shapes.
    pub warnings: Vec<String>,
}

/// Finds the lightest triangulation that honours `constraints`, on the current rayon pool.
///
/// A point is `[x, y]`, which has the height zero, or `[x, y, z]`. As in
/// [`triangulate`](super::triangulate), points are exactly their `f64` values, and of equal ones
/// the first stands for all.
///
/// ```
/// use mintin::{Constraints, SolveOptions, triangulate_constrained};
///
/// let kite = [[0.0, 0.0], [4.0, -3.0], [8.0, 0.0], [4.0, 3.0]];
/// let ridge = Constraints::new().breakline(&[[0.0, 0.0], [8.0, 0.0]]);
/// let solved = triangulate_constrained(&kite, &ridge, &SolveOptions::new())?;
/// assert_eq!((solved.mesh.weight, solved.mesh.optimal, solved.added.len()), (28.0, true, 0));
/// # Ok::<(), mintin::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Geometry`] if a coordinate is out of range, the area is empty, or the shapes of one
/// kind are all unusable or far from the points. [`Error::Usage`] for a length that is not positive.
pub fn triangulate_constrained<const N: usize>(
    points: &[[f64; N]],
    constraints: &Constraints,
    options: &SolveOptions,
) -> Result<ConstrainedMesh> {
    triangulate_constrained_in(Frame::IDENTITY, points, constraints, options)
}

/// Like [`triangulate_constrained`], for real coordinates that stand for points of a lattice.
pub(crate) fn triangulate_constrained_in<const N: usize>(
    survey_frame: Frame,
    points: &[[f64; N]],
    constraints: &Constraints,
    options: &SolveOptions,
) -> Result<ConstrainedMesh> {
    let (drawing, observer) = (constraints.checked_drawing()?, &options.observer);
    let (order, survey) = sort_survey(points, observer)?;
    let (layout, list) =
        lay_out(drawing, &survey, survey_frame, constraints.lengths.max_gap, options)?;
    let frame = layout.summary.frame;

    let progress = observer.begin(Stage::Clip, survey.len() as u64)?;
    let (mut selector, mut kept) = (Selector::new(&list, frame), Vec::new());
    let mut clipped = Clipped::new(layout.summary, survey.len() as u64);
    for batch in survey.chunks(BLOCK_POINTS) {
        let mut staying = batch.to_vec();
        clipped.dropped += selector.retain(&mut staying)?;
        kept.append(&mut staying);
        progress.advance(batch.len() as u64)?;
    }
    let mut vertices = Vec::new();
    area::merge_vertices(&kept, &layout.vertices, &mut vertices);
    drop((kept, layout.vertices));
    let working: Vec<_> = vertices.iter().map(|&[x, y, _]| frame.to_working(x, y)).collect();
    let mut tree = ConstraintTree::new(&list);
    working.chunks(BLOCK_POINTS).try_for_each(|some| clipped.border.add(some, &mut tree))?;

    let (triangles, mut totals) =
        solve_sorted(&working, Some(&list), &options.limits(), Some(observer))?;
    let header = totals.header_within(&clipped.border, vertices.len() as u64, frame)?;
    let (indices, added) = number_vertices(&vertices, &survey, &order, points.len());
    let index_of = |end: Point| {
        let [x, y] = frame.to_real(end);
        indices[vertices.partition_point(|vertex| comes_before(vertex, [x, y]))]
    };
    let imposed = |edge: &Constraint| ImposedEdge::of_constraint(edge, edge.ends.map(index_of));
    let mut imposed_edges: Vec<_> = list.as_slice().iter().map(imposed).collect();
    imposed_edges.sort_unstable_by_key(ImposedEdge::sorted_ends);
    Ok(ConstrainedMesh {
        mesh: Mesh::new(header, triangles, &indices),
        added,
        imposed_edges,
        outside: clipped.dropped.outside as usize,
        in_water: clipped.dropped.in_water as usize,
        warnings: clipped.warnings().into_iter().map(|warning| warning.text).collect(),
    })
}

fn comes_before(&[x, y, _]: &[f64; 3], [other_x, other_y]: [f64; 2]) -> bool {
    hilbert::compare(Point::new(x, y), Point::new(other_x, other_y)).is_lt()
}

/// The distinct points in Hilbert order: the index of each one's first copy, and its x, y and z.
fn sort_survey<const N: usize>(
    points: &[[f64; N]],
    observer: &Observer,
) -> Result<(Vec<u64>, Vec<[f64; 3]>)> {
    let places: Vec<_> = points.iter().map(|point| [point[0], point[1]]).collect();
    require_exact_range(&places)?;
    if let Some(index) = points.iter().position(|point| !with_height(point, 0.0)[2].is_finite()) {
        return Err(Error::Geometry(format!("point {index} has a height that is not finite")));
    }
    let progress = observer.begin(Stage::Sort, points.len() as u64)?;
    let (order, _) = distinct_vertices(&places, Frame::IDENTITY);
    if order.is_empty() {
        require_a_triangle(0)?;
    }
    let survey = order.iter().map(|&index| with_height(&points[index as usize], 0.0)).collect();
    progress.advance(points.len() as u64).map(|()| (order, survey))
}

fn lay_out(
    drawing: Drawing,
    survey: &[[f64; 3]],
    frame: Frame,
    max_gap: Option<f64>,
    options: &SolveOptions,
) -> Result<(Layout, ConstraintList)> {
    let observer = &options.observer;
    let places: Vec<_> = survey.iter().map(|&[x, y, _]| frame.to_working(x, y)).collect();
    let points = SliceBlocks::new(&places);
    let gap = max_gap.map(|diameter| MaxGap::new(diameter, frame)).transpose()?;
    let border = gap.map(|gap| gap_border(&points, survey.len() as u64, &gap, observer));
    let border = border.transpose()?;

    let progress = observer.begin(Stage::Layout, survey.len() as u64)?;
    let read_heights = |block: u64, heights: &mut [f64]| {
        let positions = &survey[block as usize * BLOCK_POINTS..];
        heights.iter_mut().zip(positions).for_each(|(height, &[_, _, z])| *height = z);
        Ok(())
    };
    let mut constraints = Vec::new();
    let layout = area::lay_out(
        drawing,
        Survey { points: &points, frame, read_heights: &read_heights },
        border.as_ref().map(|border| border as &dyn ConstraintBlocks),
        options.limits().memory_bytes as u64,
        &|| observer.check_stop(),
        &mut |batch| {
            constraints.extend_from_slice(batch);
            Ok(())
        },
    )?;
    progress.advance(survey.len() as u64)?;
    Ok((layout, ConstraintList::new(constraints)))
}

fn gap_border(
    points: &SliceBlocks,
    count: u64,
    gap: &MaxGap,
    observer: &Observer,
) -> Result<ConstraintList> {
    let tasks = BorderTasks::new(count);
    let progress = observer.begin(Stage::Border, count)?;
    let pieces: Vec<_> = (0..tasks.count()).flat_map(|task| tasks.pieces(task)).collect();
    let edges = pieces.into_par_iter().map(|ranks| {
        let edges = alpha_shape::border(points, ranks.clone(), gap, &|| observer.check_stop())?;
        progress.advance(ranks.end - ranks.start).map(|()| edges)
    });
    let edges = edges.collect::<Result<Vec<_>>>()?;
    Ok(ConstraintList::new(edges.into_iter().flatten().map(area::gap_edge).collect()))
}

/// The caller's index of each of the mesh's `vertices`, and those that are not in the `survey`.
/// `order` has the index of each of the survey's points, among `given` ones.
fn number_vertices(
    vertices: &[[f64; 3]],
    survey: &[[f64; 3]],
    order: &[u64],
    given: usize,
) -> (Vec<u64>, Vec<[f64; 3]>) {
    let (mut added, mut next) = (Vec::new(), 0);
    let index = |vertex: &[f64; 3]| {
        next +=
            survey[next..].iter().take_while(|p| comes_before(p, [vertex[0], vertex[1]])).count();
        if survey.get(next) == Some(vertex) {
            next += 1;
            return order[next - 1];
        }
        added.push(*vertex);
        (given + added.len() - 1) as u64
    };
    (vertices.iter().map(index).collect(), added)
}
