//! Groups loose rings into polygons by which lies inside which.
//!
//! A ring's parent is the smallest ring around it. A ring whose parent is an outline is a hole in it,
//! and every other ring is an outline. So an island in a lake is a hole, and a pond on that island is
//! a new polygon. Rings that merely overlap or adjoin are separate polygons.

use std::cell::{Cell, OnceCell};
use std::collections::BinaryHeap;

use super::findings::{Parsed, Position};
use super::shapes::Shapes;
use crate::geometry::features::Polyline;
use crate::geometry::{Point, Rect, hilbert, orient};

const BRANCHES: usize = 8;
/// A vertex this near a ring, relative to the size of its coordinates, lies on it. A drawing cannot
/// put a vertex exactly on a sloping edge.
const TOLERANCE: f64 = 1e-10;
/// The most boxes that may be looked at for each vertex. Rings that all overlap would take time that
/// grows with the square of their number.
const STEPS_PER_VERTEX: u64 = 10_000;

/// What a ring is that lies mostly, but not wholly, inside another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Crossing {
    IsSeparate,
    /// A hole if the two run opposite ways, as a shapefile's outlines and holes should.
    IsHoleIfReversed,
}

/// Adds the polygons that `rings` make. No ring is empty, and their vertices have been counted.
pub(super) fn add_rings(
    rings: Vec<Polyline>,
    crossing: Crossing,
    shapes: &mut Shapes,
) -> Parsed<()> {
    if rings.len() == 1 {
        shapes.add_polygons(vec![rings]);
        return Ok(());
    }
    let mut rings: Vec<_> = rings.into_iter().map(Ring::new).collect();
    // The coordinates break ties, so that the order in the file plays no part.
    rings
        .sort_by(|a, b| b.area.abs().total_cmp(&a.area.abs()).then_with(|| a.bits().cmp(b.bits())));
    let relations = relate(&rings, crossing)?;

    let mut polygons: Vec<Vec<Polyline>> = Vec::new();
    // For each ring so far, its polygon and its index in that.
    let mut places: Vec<(usize, usize)> = Vec::new();
    for (Ring { positions, .. }, relation) in rings.into_iter().zip(relations) {
        places.push(match relation {
            Relation::CopyOf(original) => {
                let (polygon, index) = places[original];
                // Drawings often hold a ring twice: flat, and with its heights.
                if polygons[polygon][index].iter().all(|&[.., z]| z == 0.0 || z.is_nan()) {
                    polygons[polygon][index] = positions;
                }
                shapes.repeated_rings += 1;
                (polygon, index)
            }
            Relation::Inside(parent) if places[parent].1 == 0 => {
                let polygon = places[parent].0;
                polygons[polygon].push(positions);
                (polygon, polygons[polygon].len() - 1)
            }
            Relation::Inside(_) | Relation::Outermost => {
                polygons.push(vec![positions]);
                (polygons.len() - 1, 0)
            }
        });
    }
    shapes.add_polygons(polygons);
    Ok(())
}

/// How a ring lies to those before it.
#[derive(Clone, Copy)]
enum Relation {
    Outermost,
    Inside(usize),
    CopyOf(usize),
}

/// `rings` are sorted from the largest to the smallest.
fn relate(rings: &[Ring], crossing: Crossing) -> Parsed<Vec<Relation>> {
    let vertices: usize = rings.iter().map(|ring| ring.positions.len()).sum();
    let steps = Steps(Cell::new(STEPS_PER_VERTEX * vertices as u64));
    let mut order: Vec<usize> = (0..rings.len()).collect();
    order.sort_by(|&a, &b| hilbert::compare(rings[a].bounds.min, rings[b].bounds.min));
    let tree = BoxTree::new(order.iter().map(|&index| rings[index].bounds).collect());

    let mut relations = Vec::with_capacity(rings.len());
    for (index, ring) in rings.iter().enumerate() {
        let centre = midpoint(ring.bounds.min, ring.bounds.max);
        let mut larger = Vec::new();
        tree.visit(&Rect { min: centre, max: centre }, &steps, &mut |leaf| {
            larger.extend(Some(order[leaf]).filter(|&other| other < index));
        })?;
        let (mut smallest_first, mut relation) = (BinaryHeap::from(larger), Relation::Outermost);
        while let (Relation::Outermost, Some(other)) = (relation, smallest_first.pop()) {
            let outer = &rings[other];
            let may_cross = crossing == Crossing::IsHoleIfReversed && ring.area * outer.area < 0.0;
            let around = widened(outer.bounds, outer.tolerance());
            let fits = around.contains(ring.bounds.min) && around.contains(ring.bounds.max);
            if !(fits || may_cross) {
                continue;
            }
            relation = match outer.count_sides(ring, may_cross, &steps)? {
                (0, 0) if ring.positions.len() == outer.positions.len() => Relation::CopyOf(other),
                (1.., 0) => Relation::Inside(other),
                (inside, outside) if may_cross && inside > outside => Relation::Inside(other),
                _ => Relation::Outermost,
            };
        }
        relations.push(relation);
    }
    Ok(relations)
}

struct Ring {
    positions: Polyline,
    bounds: Rect,
    /// Twice the area, positive if the ring runs counter-clockwise.
    area: f64,
    /// Built when another ring is first tested against this one.
    edge_tree: OnceCell<BoxTree>,
}

impl Ring {
    fn new(positions: Polyline) -> Self {
        let (bounds, first) = (Rect::around(positions.iter().map(flat)), flat(&positions[0]));
        let area =
            positions.windows(2).map(|edge| orient(flat(&edge[0]), flat(&edge[1]), first)).sum();
        Self { positions, bounds, area, edge_tree: OnceCell::new() }
    }

    fn bits(&self) -> impl Iterator<Item = u64> {
        self.positions.as_flattened().iter().map(|value| value.to_bits())
    }

    fn tolerance(&self) -> f64 {
        let Rect { min, max } = self.bounds;
        TOLERANCE * max.x.max(max.y).max(-min.x).max(-min.y)
    }

    /// The last edge closes the ring.
    fn edge(&self, index: usize) -> [Point; 2] {
        [flat(&self.positions[index]), flat(&self.positions[(index + 1) % self.positions.len()])]
    }

    fn edge_tree(&self) -> &BoxTree {
        let boxes = (0..self.positions.len()).map(|index| Rect::around(self.edge(index)));
        self.edge_tree.get_or_init(|| BoxTree::new(boxes.collect()))
    }

    /// How many of the vertices and midpoints of `inner` lie inside this ring, and how many outside.
    /// It stops as soon as more would not change what [`relate`] concludes.
    fn count_sides(&self, inner: &Self, may_cross: bool, steps: &Steps) -> Parsed<(usize, usize)> {
        let mut is_near = false;
        let around = widened(inner.bounds, self.tolerance());
        self.edge_tree().visit(&around, steps, &mut |_| is_near = true)?;
        let edges = (0..inner.positions.len()).map(|index| inner.edge(index));
        let (mut inside, mut outside) = (0, 0);
        for point in edges.flat_map(|[a, b]| [a, midpoint(a, b)]) {
            match self.encloses(point, steps)? {
                Some(true) => inside += 1,
                Some(false) => outside += 1,
                None => {}
            }
            if !is_near || outside > 0 && !may_cross {
                break;
            }
        }
        Ok((inside, outside))
    }

    /// Whether a ray from `point` to the right crosses the ring an odd number of times. `None` if the
    /// point lies on the ring.
    fn encloses(&self, point: Point, steps: &Steps) -> Parsed<Option<bool>> {
        let tolerance = self.tolerance();
        let ray = widened(Rect { min: point, max: Point::new(f64::MAX, point.y) }, tolerance);
        let (mut is_odd, mut is_on_ring) = (false, false);
        self.edge_tree().visit(&ray, steps, &mut |index| {
            let [a, b] = self.edge(index);
            let side = orient(a, b, point);
            is_odd ^= (a.y > point.y) != (b.y > point.y) && (side > 0.0) == (b.y > a.y);
            is_on_ring |= widened(Rect::around([a, b]), tolerance).contains(point)
                && side.abs() <= tolerance * a.distance(b);
        })?;
        Ok((!is_on_ring).then_some(is_odd))
    }
}

/// How many more boxes may be looked at.
struct Steps(Cell<u64>);

impl Steps {
    fn take(&self, count: usize) -> Parsed<()> {
        let left = self.0.get().checked_sub(count as u64);
        self.0.set(left.ok_or("too many rings overlap to tell the holes from the outlines")?);
        Ok(())
    }
}

/// Boxes in levels, from the leaves up to the root.
struct BoxTree(Vec<Vec<Rect>>);

impl BoxTree {
    fn new(leaves: Vec<Rect>) -> Self {
        Self(Rect::tree(leaves, BRANCHES))
    }

    /// Calls `each` with the index of every leaf that meets `query`.
    fn visit(&self, query: &Rect, steps: &Steps, each: &mut dyn FnMut(usize)) -> Parsed<()> {
        Self::visit_children(&self.0, 0, query, steps, each)
    }

    /// `parent` is a box of the level above `levels`.
    fn visit_children(
        levels: &[Vec<Rect>],
        parent: usize,
        query: &Rect,
        steps: &Steps,
        each: &mut dyn FnMut(usize),
    ) -> Parsed<()> {
        let Some((boxes, below)) = levels.split_last() else {
            each(parent);
            return Ok(());
        };
        let children = parent * BRANCHES..boxes.len().min((parent + 1) * BRANCHES);
        steps.take(children.len())?;
        let mut met = children.filter(|&child| boxes[child].intersects(query));
        met.try_for_each(|child| Self::visit_children(below, child, query, steps, each))
    }
}

fn flat(&[x, y, _]: &Position) -> Point {
    Point::new(x, y)
}

fn midpoint(a: Point, b: Point) -> Point {
    Point::new(a.x.midpoint(b.x), a.y.midpoint(b.y))
}

fn widened(Rect { min, max }: Rect, margin: f64) -> Rect {
    Rect {
        min: Point::new(min.x - margin, min.y - margin),
        max: Point::new(max.x + margin, max.y + margin),
    }
}
