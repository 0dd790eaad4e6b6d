//! One round on a face that is too large for memory: cuts off the triangles within each cell.
//!
//! A *cell* is a box with the vertices in it, and the fixed edges that pass among those. A triangle
//! of its own vertices stays within the box. So if it is empty and crosses no fixed edge there, it
//! does so nowhere, and it overlaps no triangle of another cell.

use super::Emit;
use crate::error::Result;
use crate::geometry::{Point, Rect, orient};
use crate::solver::budget::{Effort, Limits};
use crate::solver::paging::{PagedArea, Paging, Vertex};
use crate::solver::region::Region;
use crate::solver::regions::cdt::Cdt;
use crate::solver::regions::improve::improve;
use crate::solver::regions::mesh::Mesh;

const PLANE: Rect = Rect { min: Rect::EMPTY.max, max: Rect::EMPTY.min };

/// Returns the area that is left. Boxes are divided at this `fraction` of their longer side.
pub(super) fn cut_off_triangles<'a>(
    area: PagedArea<'a>,
    fraction: f64,
    paging: &Paging<'a>,
    emit: Emit,
) -> Result<PagedArea<'a>> {
    let (mut open, mut rest) = (vec![(area, PLANE)], PagedArea::new(paging));
    let next = |rest: &mut PagedArea| {
        while let Some((mut area, cell)) = open.pop() {
            if area.vertices.len() < 3 {
                leave_whole(area, rest)?;
            } else if area.size() <= paging.piece_size {
                return Piece::read(&mut area, cell).map(Some);
            } else {
                // The smaller half goes first, so that few wait with their open files.
                let mut halves = divide(area, cell, fraction, paging)?;
                halves.sort_by_key(|(half, _)| std::cmp::Reverse(half.vertices.len()));
                open.extend(halves);
            }
        }
        Ok(None)
    };
    // The borders between the cells cost more weight than further rounds of improvement would gain.
    let limits = Limits { effort: Effort::Low, ..paging.limits };
    let work = |piece: Piece| piece.triangles(&limits).map(|triangles| (piece, triangles));
    paging.work_through(&mut rest, next, work, |rest, (piece, triangles)| {
        piece.leave_all_but(&triangles, rest)?;
        triangles.iter().try_for_each(|corners| emit(corners.map(|corner| piece.vertex(corner))))
    })?;
    Ok(rest)
}

/// The two halves of a cell, each with some of its vertices.
fn divide<'a>(
    mut area: PagedArea<'a>,
    cell: Rect,
    fraction: f64,
    paging: &Paging<'a>,
) -> Result<[(PagedArea<'a>, Rect); 2]> {
    let Rect { min, max } = area.bounds;
    let is_wide = max.x - min.x >= max.y - min.y;
    let along = |point: Point| if is_wide { point.x } else { point.y };
    let cut = (along(min) + fraction * (along(max) - along(min))).min(along(max).next_down());
    let at_cut = |Point { x, y }| if is_wide { Point::new(cut, y) } else { Point::new(x, cut) };
    let cells = [Rect { max: at_cut(cell.max), ..cell }, Rect { min: at_cut(cell.min), ..cell }];
    let mut halves = cells.map(|cell| (PagedArea::new(paging), cell));
    for vertex in area.vertices.iter() {
        let vertex = vertex?;
        halves[usize::from(along(vertex.point) > cut)].0.add_vertex(vertex)?;
    }
    for edge in area.fixed_edges.iter() {
        paging.limits.check_stop()?;
        let edge = edge?;
        let [a, b] = edge.map(|end| end.point);
        for (PagedArea { fixed_edges, bounds, .. }, _) in &mut halves {
            if bounds.intersects(&Rect::around([a, b]))
                && bounds.reaches_left_of(a, b)
                && bounds.reaches_left_of(b, a)
            {
                fixed_edges.push(edge)?;
            }
        }
    }
    Ok(halves)
}

/// Passes on a cell's vertices, and the fixed edges that start at them.
fn leave_whole(mut area: PagedArea, rest: &mut PagedArea) -> Result<()> {
    area.vertices.iter().try_for_each(|vertex| rest.add_vertex(vertex?))?;
    for edge in area.fixed_edges.iter() {
        let edge = edge?;
        if area.bounds.contains(edge[0].point) {
            rest.fixed_edges.push(edge)?;
        }
    }
    Ok(())
}

/// A cell in memory.
struct Piece {
    cell: Rect,
    /// The tight box of its own vertices. The others are far ends of fixed edges.
    own: Rect,
    ids: Vec<u64>,
    /// Only points, and sorted fixed edges.
    region: Region,
}

impl Piece {
    fn read(area: &mut PagedArea, cell: Rect) -> Result<Self> {
        let edges = area.fixed_edges.read(0..usize::MAX)?;
        let mut vertices = area.vertices.read(0..usize::MAX)?;
        vertices.extend(edges.as_flattened().iter().filter(|end| !area.bounds.contains(end.point)));
        vertices.sort_unstable_by_key(|vertex| vertex.id);
        vertices.dedup_by_key(|vertex| vertex.id);
        let (ids, points): (Vec<_>, _) = vertices.iter().map(|at| (at.id, at.point)).unzip();
        let index = |end: Vertex| ids.partition_point(|&id| id < end.id) as u32;
        let mut fixed_edges: Vec<_> = edges.iter().map(|ends| ends.map(index)).collect();
        fixed_edges.sort_unstable();
        let region = Region { points, fixed_edges, ..Region::default() };
        Ok(Self { cell, own: area.bounds, ids, region })
    }

    fn vertex(&self, index: u32) -> Vertex {
        Vertex { id: self.ids[index as usize], point: self.region.points[index as usize] }
    }

    fn is_own(&self, index: u32) -> bool {
        self.own.contains(self.vertex(index).point)
    }

    fn is_fixed(&self, ends: [u32; 2]) -> bool {
        self.region.fixed_edges.binary_search(&ends).is_ok()
    }

    /// Whether an edge joins own vertices, and the circle on it lies in the cell. That keeps out the
    /// slivers along the cell's border, which only the lack of the vertices beyond it has caused.
    fn is_well_within(&self, ends: [u32; 2]) -> bool {
        let [a, b] = ends.map(|end| self.vertex(end).point);
        let corner = |offset| Point::new((a.x + b.x + offset) / 2.0, (a.y + b.y + offset) / 2.0);
        ends.iter().all(|&end| self.is_own(end))
            && [-a.distance(b), a.distance(b)].iter().all(|&to| self.cell.contains(corner(to)))
    }

    /// A light triangulation of the part of the area that is well within the cell.
    fn triangles(&self, limits: &Limits) -> Result<Vec<[u32; 3]>> {
        let triangles = self.delaunay_triangles(limits)?;
        if triangles.is_empty() {
            return Ok(triangles);
        }
        Ok(improve(&self.region, Mesh::new(triangles, &self.region.fixed_edges), limits)?.triangles)
    }

    fn delaunay_triangles(&self, limits: &Limits) -> Result<Vec<[u32; 3]>> {
        let (Region { points, fixed_edges, .. }, mut triangles) = (&self.region, Vec::new());
        let own: Vec<_> = (0..points.len() as u32).filter(|&index| self.is_own(index)).collect();
        let at = |index: u32| points[index as usize];
        if own.iter().all(|&index| orient(at(own[0]), at(own[1]), at(index)) == 0.0) {
            return Ok(triangles);
        }
        let mut cdt = Cdt::new(points, limits)?;
        cdt.fix(fixed_edges, limits)?;
        for a in own {
            // An own vertex has all its fixed edges, which tell on which sides of it the area is.
            let ring = cdt.neighbours(a);
            let opens = |b: u32| {
                let is_open = self.is_fixed([a, b]);
                (is_open || self.is_fixed([b, a])).then_some(is_open)
            };
            let mut is_inside = ring.iter().rev().find_map(|&(b, _)| opens(b)).unwrap_or(true);
            for (b, apex) in ring {
                is_inside = opens(b).unwrap_or(is_inside);
                let triangle = apex.filter(|&c| is_inside && a < b.min(c)).map(|c| [a, b, c]);
                let is_kept = |&corners: &_| sides(corners).all(|side| self.is_well_within(side));
                triangles.extend(triangle.filter(is_kept));
            }
        }
        Ok(triangles)
    }

    /// Passes on the own vertices that `triangles` do not finish, and the border that starts at them.
    fn leave_all_but(&self, triangles: &[[u32; 3]], rest: &mut PagedArea) -> Result<()> {
        let mut covered: Vec<_> = triangles.iter().copied().flat_map(sides).collect();
        covered.sort_unstable();
        let is_covered = |ends: [u32; 2]| covered.binary_search(&ends).is_ok();
        let mut is_left = vec![true; self.ids.len()];
        covered.iter().for_each(|side| is_left[side[0] as usize] = false);
        let old = self.region.fixed_edges.iter().copied().filter(|ends| self.is_own(ends[0]));
        let new = covered.iter().filter(|&&side| !self.is_fixed(side)).map(|&[a, b]| [b, a]);
        for ends in old.chain(new).filter(|&ends| !is_covered(ends)) {
            is_left[ends[0] as usize] = true;
            rest.fixed_edges.push(ends.map(|end| self.vertex(end)))?;
        }
        let own = (0..self.ids.len() as u32).filter(|&index| self.is_own(index));
        own.filter(|&index| is_left[index as usize])
            .try_for_each(|index| rest.add_vertex(self.vertex(index)))
    }
}

fn sides([a, b, c]: [u32; 3]) -> impl Iterator<Item = [u32; 2]> {
    [[a, b], [b, c], [c, a]].into_iter()
}
