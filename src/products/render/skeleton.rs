//! A picture of the edges that are certain to be in the optimum, and of the faces that they leave.

use std::cmp::Ordering;
use std::path::Path;

use super::paint::INK;
use super::view::View;
use super::{DEFAULT_SIZE, svg};
use crate::error::{Error, Result};
use crate::formats::meshes::AtomicFile;
use crate::geometry::{Point, Rect, compare_directions, convex_hull, orient};

const FACE: [u8; 3] = [250, 204, 120];

/// Draws the `certain` edges and the hull solid, and shades each face that is not a finished
/// triangle. Edges index `points`.
pub(crate) fn write_skeleton(
    path: &Path,
    points: &[Point],
    certain: &[[u32; 2]],
    undecided: &[[u32; 2]],
) -> Result<()> {
    let view = View::with_margin(Rect::around(points.iter().copied()), DEFAULT_SIZE)
        .ok_or_else(|| Error::output(path, "there is nothing to draw"))?;
    let pixel = |vertex: u32| view.pixel(points[vertex as usize].x, points[vertex as usize].y);
    let graph = Graph::new(points, certain);

    // One path, so that the ring of an island cancels that of the face around it.
    let mut faces = String::new();
    for ring in graph.open_rings(undecided) {
        svg::push_ring(&mut faces, ring.into_iter().map(pixel));
    }
    let fill = svg::colour(FACE);
    let mut text = svg::start(&view);
    text += &format!("<path fill=\"{fill}\" fill-rule=\"evenodd\" d=\"{faces}\"/>\n");
    let edges = graph.half_edges.iter().filter(|[from, to]| from < to).map(|edge| edge.map(pixel));
    text += &svg::strokes(&edges.collect::<Vec<_>>(), INK, 1.0);
    let lone = (0..points.len() as u32).filter(|&vertex| graph.around(vertex).is_empty());
    for Point { x, y } in lone.map(pixel) {
        text += &format!(
            "<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"2\" fill=\"{}\"/>\n",
            svg::colour(INK)
        );
    }
    AtomicFile::write(path, (text + svg::END).as_bytes())
}

/// The certain edges and the hull, as a plane graph whose faces can be walked.
struct Graph<'a> {
    points: &'a [Point],
    /// Each edge in both directions, by first end and then counter-clockwise.
    half_edges: Vec<[u32; 2]>,
    /// A hull edge with the outside on its left.
    outer: Option<[u32; 2]>,
}

impl<'a> Graph<'a> {
    fn new(points: &'a [Point], certain: &[[u32; 2]]) -> Self {
        let hull = convex_hull(points);
        let hull_edges = hull.iter().zip(hull.iter().cycle().skip(1)).map(|(&a, &b)| [a, b]);
        let edges = certain.iter().copied().chain(hull_edges);
        let mut half_edges: Vec<_> = edges.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        half_edges.sort_unstable_by(|&a, &b| compare_half_edges(points, a, b));
        half_edges.dedup();
        Self { points, half_edges, outer: hull.first_chunk().map(|&[a, b]| [b, a]) }
    }

    /// The half-edges that leave `vertex`.
    fn around(&self, vertex: u32) -> std::ops::Range<usize> {
        let before = |vertex| self.half_edges.partition_point(|half_edge| half_edge[0] < vertex);
        before(vertex)..before(vertex + 1)
    }

    /// The nearest half-edge clockwise from a direction. The face on its left holds that direction.
    fn clockwise_from(&self, direction: [u32; 2]) -> Option<usize> {
        let around = self.around(direction[0]);
        let is_before =
            |&half_edge: &[u32; 2]| compare_half_edges(self.points, half_edge, direction).is_lt();
        let before = self.half_edges[around.clone()].partition_point(is_before);
        Some(around.start + (before + around.len()).checked_sub(1)?.checked_rem(around.len())?)
    }

    /// The rings of all faces but the outside and the triangles that hold no undecided edge.
    fn open_rings(&self, undecided: &[[u32; 2]]) -> Vec<Vec<u32>> {
        // First mark, for each undecided edge, a half-edge of the face that holds it.
        let mut is_open = vec![false; self.half_edges.len()];
        let directions = undecided.iter().flat_map(|&[a, b]| [[a, b], [b, a]]);
        directions
            .filter_map(|to| self.clockwise_from(to))
            .for_each(|half_edge| is_open[half_edge] = true);

        let (mut rings, mut is_walked) = (Vec::new(), vec![false; self.half_edges.len()]);
        for mut half_edge in 0..self.half_edges.len() {
            let (mut ring, mut holds_undecided, mut is_outside) = (Vec::new(), false, false);
            while !std::mem::replace(&mut is_walked[half_edge], true) {
                let [from, to] = self.half_edges[half_edge];
                ring.push(from);
                holds_undecided |= is_open[half_edge];
                is_outside |= Some([from, to]) == self.outer;
                half_edge = self.clockwise_from([to, from]).unwrap_or(half_edge);
            }
            let at = |vertex: u32| self.points[vertex as usize];
            let is_triangle = matches!(ring[..], [a, b, c] if orient(at(a), at(b), at(c)) > 0.0);
            if !ring.is_empty() && !is_outside && (holds_undecided || !is_triangle) {
                rings.push(ring);
            }
        }
        rings
    }
}

/// Orders by the first end, and then counter-clockwise around it.
fn compare_half_edges(points: &[Point], a: [u32; 2], b: [u32; 2]) -> Ordering {
    let at = |vertex: u32| points[vertex as usize];
    a[0].cmp(&b[0]).then_with(|| compare_directions(at(a[0]), at(a[1]), at(b[1])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_faces_with_a_choice_left_are_shaded() {
        // A finished triangle, a square, and a triangle with a point inside, side by side.
        let points = [(-2., 2.), (0., 0.), (0., 4.), (4., 0.), (4., 4.), (9., 2.), (5., 2.)];
        let points = points.map(|(x, y)| Point::new(x, y));
        let (certain, undecided) = ([[1, 2], [3, 4]], [[1, 4], [2, 3], [6, 3], [6, 4], [6, 5]]);
        let rings = Graph::new(&points, &certain).open_rings(&undecided);
        assert_eq!(rings, [vec![1, 3, 4, 2], vec![3, 5, 4]]);

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("skeleton.svg");
        write_skeleton(&path, &points, &certain, &undecided).unwrap();
        let text = std::fs::read_to_string(path).unwrap();
        // Two faces, six hull edges and two others, and the lone point.
        assert_eq!((text.matches('Z').count(), text.matches("<circle").count()), (10, 1));
    }
}
