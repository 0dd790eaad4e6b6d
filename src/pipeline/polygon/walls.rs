//! Checks a drawing, and turns it into the walls of a region.
//!
//! All rings and lines go into one constrained Delaunay triangulation, which finds those that
//! cross. A flood from the outside then tells each triangle which polygons cover it.

use crate::solver::Limits;
use rustc_hash::{FxHashMap, FxHashSet};
use spade::Triangulation;
use spade::handles::FixedDirectedEdgeHandle;

use crate::error::{Error, Result};
use crate::formats::vectors::{Drawing, Role};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, orient};
use crate::solver::regions::Plane;

/// How often a spot is covered, and the sum of the numbers of the polygons that do so.
type Cover = (i64, i64);

/// The walls of `drawing`, whose point `i` is `points[vertices[i]]`. They are sorted. A vertex
/// of a ring may be left outside them, where holes adjoin each other or the outline.
pub(super) fn walls_of(
    drawing: &Drawing,
    vertices: &[u32],
    points: &[Point],
    frame: Frame,
    limits: &Limits,
) -> Result<Area> {
    if !drawing.shapes.iter().any(|shape| shape.role == Role::Outline) {
        let cause = "there is no polygon; for points alone, use `mintin solve`";
        return Err(Error::Geometry(cause.into()));
    }
    let plane = Plane::new(points, limits)?;
    let mut checker = Checker { drawing, points, frame, plane, drawn: Vec::new() };
    let (mut edges, mut owners, mut polygons) = (Vec::new(), Vec::new(), 0);
    for (index, shape) in drawing.shapes.iter().enumerate() {
        polygons += i64::from(shape.role == Role::Outline);
        let mut path = vertices[shape.points.clone()].to_vec();
        path.dedup();
        match shape.role {
            Role::Points => continue,
            Role::Line => {}
            Role::Outline | Role::Hole => checker.close_ring(index, &mut path)?,
        }
        edges.extend(path.windows(2).map(|pair| [pair[0], pair[1]]));
        owners.resize(edges.len(), (index, if shape.role == Role::Line { 0 } else { polygons }));
    }
    let constraints = checker.plane.constrain(&edges, limits)?;
    for (index, edge) in constraints.pieces {
        let (shape, polygon) = owners[index as usize];
        checker.drawn.push(Stroke { edge, shape, polygon });
    }
    if let Some(index) = constraints.refused {
        return checker.fail_at_crossing(edges[index], owners[index].0);
    }
    checker.cancel_shared_edges()?;
    let covers = checker.flood()?;
    limits.check_stop()?;
    Ok(Area { walls: checker.walls(&covers)?, is_inside: checker.check_points(vertices, &covers)? })
}

/// What is to be triangulated.
pub(super) struct Area {
    pub walls: Vec<[u32; 2]>,
    /// Whether each vertex lies in the area or on its border.
    pub is_inside: Vec<bool>,
}

/// A piece of a ring or line between two neighbouring vertices. A ring has its polygon on the left.
struct Stroke {
    edge: FixedDirectedEdgeHandle,
    shape: usize,
    /// Counted from one. Zero for a line.
    polygon: i64,
}

struct Checker<'a> {
    drawing: &'a Drawing,
    points: &'a [Point],
    frame: Frame,
    plane: Plane,
    drawn: Vec<Stroke>,
}

impl Checker<'_> {
    fn name(&self, shape: usize) -> &str {
        &self.drawing.shapes[shape].name
    }

    fn spot(&self, vertex: u32) -> String {
        let [x, y] = self.frame.to_real(self.points[vertex as usize]);
        format!("({x}, {y})")
    }

    fn segment(&self, [from, to]: [u32; 2]) -> String {
        format!("from {} to {}", self.spot(from), self.spot(to))
    }

    fn ends(&self, edge: FixedDirectedEdgeHandle) -> [u32; 2] {
        let ends = self.plane.mesh.directed_edge(edge).vertices();
        ends.map(|end| self.plane.vertex(end.fix()))
    }

    fn left_of(&self, edge: FixedDirectedEdgeHandle) -> usize {
        self.plane.mesh.directed_edge(edge).face().index()
    }

    /// Makes `ring` end where it starts, and run with its polygon on the left.
    fn close_ring(&self, shape: usize, ring: &mut Vec<u32>) -> Result<()> {
        ring.extend(ring.first().copied());
        ring.dedup();
        let at = |vertex: u32| self.points[vertex as usize];
        if ring.len() < 4 || ring.iter().all(|&c| orient(at(ring[0]), at(ring[1]), at(c)) == 0.0) {
            let cause = "encloses no area: it needs three points that are not on one line";
            return Err(Error::Geometry(format!("{} {cause}", self.name(shape))));
        }
        // The ring may pass its leftmost vertex more than once, but its lowest edge there leaves
        // that vertex only if the ring is counter-clockwise.
        let leftmost = ring.iter().copied().min_by(|&a, &b| at(a).compare(at(b))).unwrap_or(0);
        let edges = ring.windows(2).filter(|edge| edge.contains(&leftmost));
        let far_ends = edges.map(|edge| (edge[0] ^ edge[1] ^ leftmost, edge[0] == leftmost));
        let is_lower = |a: u32, b: u32| orient(at(leftmost), at(a), at(b)) > 0.0;
        let lowest =
            far_ends.reduce(|best, next| if is_lower(next.0, best.0) { next } else { best });
        let is_counter_clockwise = lowest.is_some_and(|(_, leaves)| leaves);
        if is_counter_clockwise != (self.drawing.shapes[shape].role == Role::Outline) {
            ring.reverse();
        }
        Ok(())
    }

    /// Drops the pieces along which a hole adjoins another hole or its outline. The two rings run
    /// opposite ways there, and the polygon lies on neither side.
    fn cancel_shared_edges(&mut self) -> Result<()> {
        let mut unmatched = FxHashMap::default();
        let mut stays = vec![true; self.drawn.len()];
        for (index, stroke) in self.drawn.iter().enumerate().filter(|(_, s)| s.polygon > 0) {
            let opposite = (stroke.edge.rev(), stroke.polygon);
            match unmatched.get(&opposite).copied() {
                Some((other, shape)) if shape != stroke.shape => {
                    unmatched.remove(&opposite);
                    (stays[index], stays[other]) = (false, false);
                }
                _ => drop(unmatched.insert((stroke.edge, stroke.polygon), (index, stroke.shape))),
            }
        }
        let mut stays = stays.into_iter();
        self.drawn.retain(|_| stays.next() == Some(true));

        let bordered: FxHashSet<_> = self.drawn.iter().map(|stroke| stroke.polygon).collect();
        let outlines = self.drawing.shapes.iter().filter(|shape| shape.role == Role::Outline);
        match (1..).zip(outlines).find(|(polygon, _)| !bordered.contains(polygon)) {
            Some((_, outline)) => {
                Err(Error::Geometry(format!("{} is filled by its holes", outline.name)))
            }
            None => Ok(()),
        }
    }

    /// Says where an edge of `shape` crosses an earlier one.
    fn fail_at_crossing<T>(&self, [from, to]: [u32; 2], shape: usize) -> Result<T> {
        let [start, end] = [from, to].map(|vertex| self.plane.handle(vertex));
        let crossed = self.plane.mesh.get_conflicting_edges_between_vertices(start, end).next();
        let crossed = crossed.map(|edge| edge.fix().as_undirected());
        let other = self.drawn.iter().find(|stroke| Some(stroke.edge.as_undirected()) == crossed);
        let other = other.ok_or_else(|| Error::Internal("an edge crosses nothing known".into()))?;
        let [[a, b], [c, d]] = [[from, to], self.ends(other.edge)]
            .map(|ends| ends.map(|vertex| self.points[vertex as usize]));
        let share = orient(c, d, a) / (orient(c, d, a) - orient(c, d, b));
        let [start, end] = [a, b].map(|point| self.frame.to_real(point));
        // Twelve digits say where to look, and hide the rounding.
        let [x, y] = [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis]));
        let [x, y] = [x, y].map(|value| format!("{value:.11e}").parse().unwrap_or(value));
        Err(Error::Geometry(format!(
            "{} crosses {} at ({x}, {y}): the edge {} meets the one {}",
            self.name(shape),
            if other.shape == shape { "itself" } else { self.name(other.shape) },
            self.segment([from, to]),
            self.segment(self.ends(other.edge)),
        )))
    }

    /// The cover of each face of the plane.
    fn flood(&self) -> Result<Vec<Cover>> {
        let mut borders = FxHashMap::default();
        for stroke in self.drawn.iter().filter(|stroke| stroke.polygon > 0) {
            if let Some(other) = borders.insert(stroke.edge, stroke) {
                return Err(Error::Geometry(format!(
                    "{} overlaps {} along the edge {}",
                    self.name(stroke.shape),
                    if other.shape == stroke.shape { "itself" } else { self.name(other.shape) },
                    self.segment(self.ends(stroke.edge)),
                )));
            }
        }
        let mesh = &self.plane.mesh;
        let mut covers = vec![None; mesh.num_all_faces()];
        covers[mesh.outer_face().index()] = Some((0, 0));
        let mut exits: Vec<_> = mesh.convex_hull().map(|edge| (edge, (0, 0))).collect();
        while let Some((exit, (count, sum))) = exits.pop() {
            let face = exit.rev().face();
            if let (None, Some(triangle)) = (covers[face.index()], face.as_inner()) {
                let [left, entered] = [exit, exit.rev()]
                    .map(|edge| borders.get(&edge.fix()).map_or(0, |stroke| stroke.polygon));
                let cover = (count + entered.signum() - left.signum(), sum + entered - left);
                covers[face.index()] = Some(cover);
                exits.extend(triangle.adjacent_edges().map(|edge| (edge, cover)));
            }
        }
        Ok(covers.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// If every ring has just its own polygon on its left, no spot is covered twice or less than
    /// not at all.
    fn walls(&self, covers: &[Cover]) -> Result<Vec<[u32; 2]>> {
        let fault = |stroke: &Stroke, what: &str| {
            let (name, edge) = (self.name(stroke.shape), self.segment(self.ends(stroke.edge)));
            Err(Error::Geometry(format!("{name} {what}, at its edge {edge}")))
        };
        let (rings, lines): (Vec<_>, Vec<_>) = self.drawn.iter().partition(|s| s.polygon > 0);
        let is_amiss = |ring: &&Stroke| covers[self.left_of(ring.edge)] != (1, ring.polygon);
        let is_hole = |ring: &Stroke| self.drawing.shapes[ring.shape].role == Role::Hole;
        // A hole that strays also upsets its outline, but not the other way round.
        if let Some(ring) = rings.iter().copied().filter(is_amiss).min_by_key(|ring| !is_hole(ring))
        {
            return fault(
                ring,
                match covers[self.left_of(ring.edge)].0 {
                    2.. => "overlaps itself or another polygon",
                    _ if is_hole(ring) => "is not inside its outline, or overlaps a hole",
                    _ => "crosses itself or folds back on itself",
                },
            );
        }
        let mut walls: Vec<_> = rings.iter().map(|ring| self.ends(ring.edge)).collect();
        for line in lines {
            let count = walls.len();
            let sides = [line.edge, line.edge.rev()].into_iter();
            let inner = sides.filter(|&side| covers[self.left_of(side)].0 == 1);
            walls.extend(inner.map(|side| self.ends(side)));
            if walls.len() == count {
                return fault(line, "runs outside the polygon or through a hole");
            }
        }
        walls.sort_unstable();
        walls.dedup();
        Ok(walls)
    }

    /// Tells which vertices lie in the area or on its border. All points and lines must.
    fn check_points(&self, vertices: &[u32], covers: &[Cover]) -> Result<Vec<bool>> {
        let mut is_inside = vec![false; self.points.len()];
        for face in self.plane.mesh.inner_faces().filter(|face| covers[face.index()].0 == 1) {
            for corner in face.vertices() {
                is_inside[self.plane.vertex(corner.fix()) as usize] = true;
            }
        }
        let is_ring = |role| matches!(role, Role::Outline | Role::Hole);
        for shape in self.drawing.shapes.iter().filter(|shape| !is_ring(shape.role)) {
            let mut own = vertices[shape.points.clone()].iter();
            if let Some(&vertex) = own.find(|&&vertex| !is_inside[vertex as usize]) {
                let (name, spot) = (&shape.name, self.spot(vertex));
                let cause = format!("{name} lies outside the polygon or in a hole, at {spot}");
                return Err(Error::Geometry(cause));
            }
        }
        Ok(is_inside)
    }
}
