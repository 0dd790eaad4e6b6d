//! Checks a user's rings, lines and points, and turns them into a region.
//!
//! All rings and lines go into one constrained Delaunay triangulation, which finds those that
//! cross. A flood from the outside then tells each triangle which polygons cover it.

use crate::solver::Limits;
use rustc_hash::{FxHashMap, FxHashSet};
use spade::Triangulation;
use spade::handles::FixedDirectedEdgeHandle;

use super::cdt::Cdt;
use crate::error::{Error, Result};
use crate::geometry::features::{EdgeKinds, Role};
use crate::geometry::frame::Frame;
use crate::geometry::{Point, orient};
use crate::solver::region::Region;

/// How often a spot is covered, and the sum of the numbers of the polygons that do so.
type Cover = (i64, i64);

/// A ring, a line or some points, unchecked.
pub(crate) struct Shape<'a> {
    pub role: Role,
    /// A ring may run either way, and need not be closed.
    pub vertices: &'a [u32],
    /// For messages.
    pub name: &'a str,
}

/// Checks `shapes`, whose vertices are indices into the distinct `points`, and finds the area that
/// they enclose. Errors give real coordinates, by way of `frame`.
pub(crate) fn enclosed_area(
    shapes: &[Shape],
    points: &[Point],
    frame: Frame,
    limits: &Limits,
) -> Result<Area> {
    if !shapes.iter().any(|shape| shape.role == Role::Outline) {
        let cause = "there is no polygon; for points alone, use `mintin solve`";
        return Err(Error::Geometry(cause.into()));
    }
    let cdt = Cdt::new(points, limits)?;
    let mut checker = Checker { shapes, points, frame, cdt, pieces: Vec::new() };
    let (mut edges, mut owners, mut polygons) = (Vec::new(), Vec::new(), 0);
    for (index, shape) in shapes.iter().enumerate() {
        polygons += i64::from(shape.role == Role::Outline);
        let mut path = shape.vertices.to_vec();
        path.dedup();
        match shape.role {
            Role::Points => continue,
            Role::Line => {}
            Role::Outline | Role::Hole => checker.close_ring(index, &mut path)?,
        }
        edges.extend(path.windows(2).map(|pair| [pair[0], pair[1]]));
        owners.resize(edges.len(), (index, if shape.role == Role::Line { 0 } else { polygons }));
    }
    let constraints = checker.cdt.constrain(&edges, limits)?;
    for (index, edge) in constraints.pieces {
        let (shape, polygon) = owners[index as usize];
        checker.pieces.push(Piece { edge, shape, polygon });
    }
    if let Some(index) = constraints.refused {
        return checker.fail_at_crossing(edges[index], owners[index].0);
    }
    checker.cancel_shared_edges()?;
    let covers = checker.flood()?;
    limits.check_stop()?;
    let (fixed_edges, is_inside) = (checker.fixed_edges(&covers)?, checker.check_points(&covers)?);
    Ok(Area::new(points, fixed_edges, &checker.kinds(), &is_inside))
}

/// What is to be triangulated.
pub(crate) struct Area {
    /// Its fixed edges are sorted.
    pub region: Region,
    /// The index in `region` of each given point. Where holes adjoin each other or the outline, a
    /// vertex of theirs may not touch the area, and has none.
    pub indices: Vec<Option<u32>>,
    /// What each of the region's fixed edges stands for.
    pub kinds: Vec<EdgeKinds>,
}

impl Area {
    fn new(
        points: &[Point],
        mut fixed_edges: Vec<[u32; 2]>,
        kinds: &FxHashMap<[u32; 2], EdgeKinds>,
        is_inside: &[bool],
    ) -> Self {
        let kinds = fixed_edges.iter().map(|&[a, b]| kinds[&[a.min(b), a.max(b)]]).collect();
        let mut kept = Vec::new();
        let keep = |(&point, &is_inside): (&Point, &bool)| {
            kept.extend(is_inside.then_some(point));
            is_inside.then(|| kept.len() as u32 - 1)
        };
        let indices: Vec<_> = points.iter().zip(is_inside).map(keep).collect();
        for end in fixed_edges.as_flattened_mut() {
            *end = indices[*end as usize].unwrap_or(*end);
        }
        let complete = vec![false; kept.len()];
        let region = Region { points: kept, complete, fixed_edges, candidates: Vec::new() };
        Self { region, indices, kinds }
    }
}

/// A piece of a ring or line between two neighbouring vertices. A ring has its polygon on the left.
struct Piece {
    edge: FixedDirectedEdgeHandle,
    shape: usize,
    /// Counted from one. Zero for a line.
    polygon: i64,
}

/// The shapes, and their pieces as constraints of one triangulation.
struct Checker<'a> {
    shapes: &'a [Shape<'a>],
    points: &'a [Point],
    frame: Frame,
    cdt: Cdt,
    pieces: Vec<Piece>,
}

impl Checker<'_> {
    fn name(&self, shape: usize) -> &str {
        self.shapes[shape].name
    }

    /// A vertex's real coordinates, for messages.
    fn spot(&self, vertex: u32) -> String {
        let [x, y] = self.frame.to_real(self.points[vertex as usize]);
        format!("({x}, {y})")
    }

    fn segment(&self, [from, to]: [u32; 2]) -> String {
        format!("from {} to {}", self.spot(from), self.spot(to))
    }

    fn ends(&self, edge: FixedDirectedEdgeHandle) -> [u32; 2] {
        let ends = self.cdt.mesh.directed_edge(edge).vertices();
        ends.map(|end| self.cdt.vertex(end.fix()))
    }

    /// The index of the face left of `edge`.
    fn left_of(&self, edge: FixedDirectedEdgeHandle) -> usize {
        self.cdt.mesh.directed_edge(edge).face().index()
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
        if is_counter_clockwise != (self.shapes[shape].role == Role::Outline) {
            ring.reverse();
        }
        Ok(())
    }

    /// Drops the pieces along which a hole adjoins another hole or its outline. The two rings run
    /// opposite ways there, and the polygon lies on neither side.
    fn cancel_shared_edges(&mut self) -> Result<()> {
        let mut unmatched = FxHashMap::default();
        let mut stays = vec![true; self.pieces.len()];
        for (index, piece) in self.pieces.iter().enumerate().filter(|(_, s)| s.polygon > 0) {
            let opposite = (piece.edge.rev(), piece.polygon);
            match unmatched.get(&opposite).copied() {
                Some((other, shape)) if shape != piece.shape => {
                    unmatched.remove(&opposite);
                    (stays[index], stays[other]) = (false, false);
                }
                _ => drop(unmatched.insert((piece.edge, piece.polygon), (index, piece.shape))),
            }
        }
        let mut stays = stays.into_iter();
        self.pieces.retain(|_| stays.next() == Some(true));

        let bordered: FxHashSet<_> = self.pieces.iter().map(|piece| piece.polygon).collect();
        let outlines = self.shapes.iter().filter(|shape| shape.role == Role::Outline);
        match (1..).zip(outlines).find(|(polygon, _)| !bordered.contains(polygon)) {
            Some((_, outline)) => {
                Err(Error::Geometry(format!("{} is filled by its holes", outline.name)))
            }
            None => Ok(()),
        }
    }

    /// Says where an edge of `shape` crosses an earlier one.
    fn fail_at_crossing<T>(&self, [from, to]: [u32; 2], shape: usize) -> Result<T> {
        let [start, end] = [from, to].map(|vertex| self.cdt.handle(vertex));
        let crossed = self.cdt.mesh.get_conflicting_edges_between_vertices(start, end).next();
        let crossed = crossed.map(|edge| edge.fix().as_undirected());
        let other = self.pieces.iter().find(|piece| Some(piece.edge.as_undirected()) == crossed);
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

    /// The cover of each face of the triangulation. Crossing a ring from its right to its left
    /// enters its polygon.
    fn flood(&self) -> Result<Vec<Cover>> {
        let mut borders = FxHashMap::default();
        for piece in self.pieces.iter().filter(|piece| piece.polygon > 0) {
            if let Some(other) = borders.insert(piece.edge, piece) {
                return Err(Error::Geometry(format!(
                    "{} overlaps {} along the edge {}",
                    self.name(piece.shape),
                    if other.shape == piece.shape { "itself" } else { self.name(other.shape) },
                    self.segment(self.ends(piece.edge)),
                )));
            }
        }
        let mesh = &self.cdt.mesh;
        let mut covers = vec![None; mesh.num_all_faces()];
        covers[mesh.outer_face().index()] = Some((0, 0));
        let mut exits: Vec<_> = mesh.convex_hull().map(|edge| (edge, (0, 0))).collect();
        while let Some((exit, (count, sum))) = exits.pop() {
            let face = exit.rev().face();
            if let (None, Some(triangle)) = (covers[face.index()], face.as_inner()) {
                let [left, entered] = [exit, exit.rev()]
                    .map(|edge| borders.get(&edge.fix()).map_or(0, |piece| piece.polygon));
                let cover = (count + entered.signum() - left.signum(), sum + entered - left);
                covers[face.index()] = Some(cover);
                exits.extend(triangle.adjacent_edges().map(|edge| (edge, cover)));
            }
        }
        Ok(covers.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The sorted edges that have the area on their left. Fails unless every ring has just its own
    /// polygon on its left, which means that each spot is covered once or not at all.
    fn fixed_edges(&self, covers: &[Cover]) -> Result<Vec<[u32; 2]>> {
        let fault = |piece: &Piece, what: &str| {
            let (name, edge) = (self.name(piece.shape), self.segment(self.ends(piece.edge)));
            Err(Error::Geometry(format!("{name} {what}, at its edge {edge}")))
        };
        let (rings, lines): (Vec<_>, Vec<_>) = self.pieces.iter().partition(|s| s.polygon > 0);
        let is_amiss = |ring: &&Piece| covers[self.left_of(ring.edge)] != (1, ring.polygon);
        let is_hole = |ring: &Piece| self.shapes[ring.shape].role == Role::Hole;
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
        let mut fixed_edges: Vec<_> = rings.iter().map(|ring| self.ends(ring.edge)).collect();
        for line in lines {
            let count = fixed_edges.len();
            let sides = [line.edge, line.edge.rev()].into_iter();
            let inner = sides.filter(|&side| covers[self.left_of(side)].0 == 1);
            fixed_edges.extend(inner.map(|side| self.ends(side)));
            if fixed_edges.len() == count {
                return fault(line, "runs outside the polygon or through a hole");
            }
        }
        fixed_edges.sort_unstable();
        fixed_edges.dedup();
        Ok(fixed_edges)
    }

    /// What each piece stands for, by its lower and its higher vertex.
    fn kinds(&self) -> FxHashMap<[u32; 2], EdgeKinds> {
        let mut kinds = FxHashMap::default();
        for piece in &self.pieces {
            let [a, b] = self.ends(piece.edge);
            *kinds.entry([a.min(b), a.max(b)]).or_default() |= match self.shapes[piece.shape].role {
                Role::Outline => EdgeKinds::BOUNDARY,
                Role::Hole => EdgeKinds::HOLE,
                Role::Line | Role::Points => EdgeKinds::BREAKLINE,
            };
        }
        kinds
    }

    /// Tells which vertices lie in the area or on its border. All points and lines must.
    fn check_points(&self, covers: &[Cover]) -> Result<Vec<bool>> {
        let mut is_inside = vec![false; self.points.len()];
        for face in self.cdt.mesh.inner_faces().filter(|face| covers[face.index()].0 == 1) {
            for corner in face.vertices() {
                is_inside[self.cdt.vertex(corner.fix()) as usize] = true;
            }
        }
        let is_ring = |role| matches!(role, Role::Outline | Role::Hole);
        for shape in self.shapes.iter().filter(|shape| !is_ring(shape.role)) {
            let mut own = shape.vertices.iter();
            if let Some(&vertex) = own.find(|&&vertex| !is_inside[vertex as usize]) {
                let (name, spot) = (shape.name, self.spot(vertex));
                let cause = format!("{name} lies outside the polygon or in a hole, at {spot}");
                return Err(Error::Geometry(cause));
            }
        }
        Ok(is_inside)
    }
}
