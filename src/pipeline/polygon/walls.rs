//! Checks a drawing, and turns it into the walls of a region.
//!
//! All rings and lines go into one constrained Delaunay triangulation, which finds those that
//! cross. A flood from the outside then tells each triangle which polygons cover it.

use rustc_hash::FxHashMap;
use spade::Triangulation;
use spade::handles::{FixedDirectedEdgeHandle, FixedVertexHandle};

use crate::error::{Error, Result};
use crate::formats::vectors::{Drawing, Role};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, orient};
use crate::solver::regions::Plane;

/// How often a spot is covered, and the sum of the numbers of the polygons that do so.
type Cover = (i64, i64);

/// The walls of `drawing`, whose point `i` is `points[vertices[i]]`. They are sorted.
pub(super) fn walls_of(
    drawing: &Drawing,
    vertices: &[u32],
    points: &[Point],
    frame: Frame,
) -> Result<Vec<[u32; 2]>> {
    if !drawing.shapes.iter().any(|shape| shape.role == Role::Outline) {
        let cause = "there is no polygon; for points alone, use `mintin solve`";
        return Err(Error::Geometry(cause.into()));
    }
    let plane = Plane::new(points)?;
    let mut checker = Checker { drawing, points, frame, plane, drawn: Vec::new() };
    let mut polygons = 0;
    for (index, shape) in drawing.shapes.iter().enumerate() {
        polygons += i64::from(shape.role == Role::Outline);
        let mut path = vertices[shape.points.clone()].to_vec();
        path.dedup();
        match shape.role {
            Role::Points => continue,
            Role::Line => {}
            Role::Outline | Role::Hole => checker.close_ring(index, &mut path)?,
        }
        for pair in path.windows(2) {
            checker.draw(
                pair[0],
                pair[1],
                index,
                if shape.role == Role::Line { 0 } else { polygons },
            )?;
        }
    }
    let covers = checker.flood()?;
    let walls = checker.walls(&covers)?;
    checker.check_points(vertices, &covers)?;
    Ok(walls)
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

    /// Adds an edge, in pieces if vertices lie on it.
    fn draw(&mut self, from: u32, to: u32, shape: usize, polygon: i64) -> Result<()> {
        let [start, end]: [FixedVertexHandle; 2] = [from, to].map(|v| self.plane.handle(v));
        let pieces = self.plane.mesh.try_add_constraint(start, end);
        if !pieces.is_empty() {
            self.drawn.extend(pieces.into_iter().map(|edge| Stroke { edge, shape, polygon }));
            return Ok(());
        }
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

    fn check_points(&self, vertices: &[u32], covers: &[Cover]) -> Result<()> {
        let mut is_inside = vec![false; self.points.len()];
        for face in self.plane.mesh.inner_faces().filter(|face| covers[face.index()].0 == 1) {
            for corner in face.vertices() {
                is_inside[self.plane.vertex(corner.fix()) as usize] = true;
            }
        }
        for shape in &self.drawing.shapes {
            let mut own = vertices[shape.points.clone()].iter();
            if let Some(&vertex) = own.find(|&&vertex| !is_inside[vertex as usize]) {
                let (name, spot) = (&shape.name, self.spot(vertex));
                let cause = format!("{name} lies outside the polygon or in a hole, at {spot}");
                return Err(Error::Geometry(cause));
            }
        }
        Ok(())
    }
}
