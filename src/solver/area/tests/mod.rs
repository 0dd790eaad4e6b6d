//! Runs the layout and the selection in memory, and checks their result by brute force.

mod heights;
mod random_shapes;
mod repairs;
mod rounding;
mod scale;

use super::selection::WATER_SIDES;
use super::*;
use crate::error::Error;
use crate::geometry::features::{Features, Polyline};
use crate::geometry::frame::Lattice;
use crate::geometry::{
    Point, compare_directions, hilbert, on_open_segment, orient, segments_cross,
};
use crate::solver::alpha_shape::{self, MaxGap};
use crate::solver::skeleton::{BLOCK_POINTS, SliceBlocks};

#[derive(Clone)]
struct Site {
    /// In real coordinates.
    points: Vec<[f64; 3]>,
    frame: Frame,
    drawing: Drawing,
    max_gap: Option<f64>,
    max_bytes: u64,
    /// The number of points that each selector gets.
    range: usize,
}

#[derive(Debug, PartialEq)]
struct Laid {
    /// All of the mesh's, in real coordinates.
    vertices: Vec<[f64; 3]>,
    /// Sorted, each from its lesser end.
    constraints: Vec<Constraint>,
    dropped: Dropped,
    summary: LayoutSummary,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Ground {
    Outside,
    Land,
    Water,
}

fn decimal_frame(exponent: i32) -> Frame {
    Frame::on(Lattice::decimal(exponent)).unwrap()
}

fn line(vertices: &[[f64; 2]]) -> Polyline {
    vertices.iter().map(|&[x, y]| [x, y, f64::NAN]).collect()
}

fn square(low: f64, high: f64) -> Polyline {
    rectangle([low, low], [high, high])
}

fn rectangle([west, south]: [f64; 2], [east, north]: [f64; 2]) -> Polyline {
    line(&[[west, south], [east, south], [east, north], [west, north], [west, south]])
}

fn lines(lines: Vec<Polyline>) -> Vec<Features> {
    vec![Features { name: "lines.dxf".into(), lines, polygons: Vec::new() }]
}

fn polygons(polygons: Vec<Vec<Polyline>>) -> Vec<Features> {
    vec![Features { name: "areas.shp".into(), lines: Vec::new(), polygons }]
}

impl Site {
    fn new(points: Vec<[f64; 3]>, frame: Frame) -> Self {
        let drawing = Drawing::default();
        Self { points, frame, drawing, max_gap: None, max_bytes: u64::MAX, range: usize::MAX }
    }

    /// The whole numbers from 0 to 10 on each axis, with z = x + 100.
    fn grid() -> Self {
        let point = |index: u32| [index / 11, index % 11, index / 11 + 100].map(f64::from);
        Self::new((0..121).map(point).collect(), decimal_frame(0))
    }

    fn lay_out(&self) -> Result<Laid> {
        let mut order = Vec::new();
        hilbert::sort(&self.points, &mut order);
        let mut sorted: Vec<_> = order.iter().map(|&index| self.points[index as usize]).collect();
        sorted.dedup_by_key(|point| [point[0], point[1]]);
        let working: Vec<_> = sorted.iter().map(|p| self.frame.to_working(p[0], p[1])).collect();
        let blocks = SliceBlocks::new(&working);
        let read_heights = |block: u64, heights: &mut [f64]| {
            let points = &sorted[block as usize * BLOCK_POINTS..];
            heights.iter_mut().zip(points).for_each(|(height, point)| *height = point[2]);
            Ok(())
        };
        let survey = Survey { points: &blocks, frame: self.frame, read_heights: &read_heights };
        let gaps = self.max_gap.map(|gap| {
            let gap = MaxGap::new(gap, self.frame).unwrap();
            let edges = alpha_shape::border(&blocks, 0..working.len() as u64, &gap, &|| Ok(()));
            ConstraintList::new(edges.unwrap().into_iter().map(gap_edge).collect())
        });
        let gaps = gaps.as_ref().map(|list| list as &dyn ConstraintBlocks);
        let mut constraints = Vec::new();
        let mut emit = |batch: &[Constraint]| {
            constraints.extend_from_slice(batch);
            Ok(())
        };
        let Layout { vertices: added, summary } =
            lay_out(self.drawing.clone(), survey, gaps, self.max_bytes, &|| Ok(()), &mut emit)?;

        let list = ConstraintList::new(constraints.clone());
        let (mut kept, mut dropped, mut vertices) = (Vec::new(), Dropped::default(), Vec::new());
        for range in sorted.chunks(self.range) {
            let mut points = range.to_vec();
            dropped += Selector::new(&list, summary.frame).retain(&mut points)?;
            kept.extend(points);
        }
        merge_vertices(&kept, &added, &mut vertices);
        let ends = |edge: &Constraint| edge.ends.map(|end| [end.x, end.y]);
        constraints.sort_by(|a, b| ends(a).partial_cmp(&ends(b)).unwrap());
        Ok(Laid { vertices, constraints, dropped, summary })
    }

    /// The result, which has the form that the solver demands.
    fn checked(&self) -> Laid {
        let laid = self.lay_out().unwrap();
        laid.check();
        laid
    }

    fn error(&self) -> String {
        self.lay_out().unwrap_err().to_string()
    }
}

/// The ground on the left as one leaves this end.
fn ground_beside(edge: &Constraint, end: usize) -> Ground {
    match (edge.has_area_left_from(end), edge.label & WATER_SIDES[end] != 0) {
        (false, _) => Ground::Outside,
        (true, false) => Ground::Land,
        (true, true) => Ground::Water,
    }
}

/// How the edge adds to the winding number at a point that is not on it.
fn winding([a, b]: [Point; 2], point: Point) -> i32 {
    let side = orient(a, b, point);
    i32::from(a.y <= point.y && point.y < b.y && side > 0.0)
        - i32::from(b.y <= point.y && point.y < a.y && side < 0.0)
}

impl Laid {
    fn working(&self, vertex: &[f64; 3]) -> Point {
        self.summary.frame.to_working(vertex[0], vertex[1])
    }

    /// At a point in working coordinates that is on no constraint.
    fn ground_at(&self, point: Point) -> Ground {
        let change =
            |edge: &Constraint| ground_beside(edge, 0) as i32 - ground_beside(edge, 1) as i32;
        let sum: i32 = self.constraints.iter().map(|e| change(e) * winding(e.ends, point)).sum();
        [Ground::Outside, Ground::Land, Ground::Water][usize::try_from(sum).unwrap()]
    }

    /// In input units.
    fn area(&self, ground: Ground) -> f64 {
        let twice = |edge: &Constraint| {
            let is = |end| f64::from(ground_beside(edge, end) == ground);
            (is(0) - is(1)) * orient(Point::default(), edge.ends[0], edge.ends[1])
        };
        let scale = 1.0 / self.summary.frame.step();
        self.constraints.iter().map(twice).sum::<f64>() / 2.0 / (scale * scale)
    }

    fn height_at(&self, x: f64, y: f64) -> Option<f64> {
        self.vertices.iter().find(|vertex| vertex[..2] == [x, y]).map(|vertex| vertex[2])
    }

    fn of_kind(&self, kinds: EdgeKinds) -> impl Iterator<Item = &Constraint> {
        self.constraints.iter().filter(move |edge| EdgeKinds::of_label(edge.label).contains(kinds))
    }

    fn warnings(&self) -> String {
        self.summary.warnings.iter().map(|warning| warning.text.as_str()).collect()
    }

    fn check(&self) {
        assert_eq!(self.summary.constraints, self.constraints.len() as u64);
        let real = |vertex: &[f64; 3]| Point::new(vertex[0], vertex[1]);
        assert!(self.vertices.is_sorted_by(|a, b| hilbert::compare(real(a), real(b)).is_lt()));
        let mut ends = 0;
        for vertex in &self.vertices {
            let point = self.working(vertex);
            assert_eq!(self.summary.frame.to_real(point), vertex[..2]);
            assert!(vertex[2].is_finite());
            let mut star = Vec::new();
            for edge in &self.constraints {
                assert!(!on_open_segment(edge.ends[0], edge.ends[1], point), "{edge:?} {point:?}");
                star.extend((0..2).filter(|&end| edge.ends[end] == point).map(|end| (edge, end)));
            }
            ends += star.len();
            star.sort_by(|a, b| compare_directions(point, a.0.ends[1 - a.1], b.0.ends[1 - b.1]));
            for (&(edge, end), &(next, next_end)) in star.iter().zip(star.iter().cycle().skip(1)) {
                assert_eq!(
                    ground_beside(edge, end),
                    ground_beside(next, 1 - next_end),
                    "{point:?}"
                );
            }
            assert!(!star.is_empty() || self.ground_at(point) == Ground::Land, "{point:?}");
        }
        assert_eq!(ends, 2 * self.constraints.len(), "an end is no vertex");
        for (index, edge) in self.constraints.iter().enumerate() {
            let [a, b] = edge.ends;
            assert!(edge.has_area_left_from(0) || edge.has_area_left_from(1));
            for other in &self.constraints[..index] {
                assert!(other.ends != [a, b] && other.ends != [b, a]);
                assert!(!segments_cross(a, b, other.ends[0], other.ends[1]), "{edge:?} {other:?}");
            }
            // This also ties the sides of separate components together.
            let beside = Point::new(
                a.x + (b.x - a.x) * 0.437_1 - (b.y - a.y) * 1e-9,
                a.y + (b.y - a.y) * 0.437_1 + (b.x - a.x) * 1e-9,
            );
            if self.summary.frame.lattice().is_some() {
                assert_eq!(self.ground_at(beside), ground_beside(edge, 0), "{edge:?}");
            }
        }
    }
}

#[test]
fn bad_files_and_settings_are_refused_by_name() {
    let with = |change: &dyn Fn(&mut Drawing)| {
        let mut site = Site::grid();
        change(&mut site.drawing);
        site
    };
    let far = with(&|d| d.lakes = polygons(vec![vec![square(50.0, 60.5)]])).error();
    assert_eq!(
        far,
        "areas.shp: none of its shapes touches the points; it covers x 50 to 60.5, y 50 to 60.5, \
         and the points cover x 0 to 10, y 0 to 10"
    );
    let flat = line(&[[1.0, 1.0], [2.0, 2.0], [3.0, 3.0]]);
    let dot = line(&[[1.0, 1.0], [1.001, 1.0]]);
    let refusals: [(Site, &str); 9] = [
        (with(&|d| d.holes = lines(vec![flat.clone()])), "lines.dxf: it has no usable shape"),
        (with(&|d| d.breaklines = lines(vec![dot.clone()])), "lines.dxf: it has no usable shape"),
        (with(&|d| d.boundaries = polygons(vec![vec![vec![]]])), "it covers nothing"),
        (with(&|d| d.breaklines = lines(vec![line(&[[f64::NAN, 0.0]])])), "lines.dxf: a vertex"),
        (with(&|d| d.boundaries = lines(vec![square(0.0, 1e30)])), "lines.dxf: it lies too far"),
        (with(&|d| d.holes = lines(vec![square(-1.0, 11.0)])), "the area of the mesh is empty"),
        (with(&|d| d.snap = Some(0.0)), "snapping step must be positive"),
        (with(&|d| (d.snap, d.holes) = (Some(1e-20), lines(vec![square(1.0, 2.0)]))), "digits"),
        (
            with(&|d| (d.densify, d.holes) = (Some(1e-3), lines(vec![square(1.0, 2.0)]))),
            "less than",
        ),
    ];
    for (site, cause) in refusals {
        assert!(site.error().contains(cause), "{}", site.error());
    }
    assert!(Site { max_gap: Some(1.0), ..Site::grid() }.error().contains("is empty"));
    let on_a_line = Site::new(vec![[0.0; 3], [1.0; 3], [2.0; 3]], decimal_frame(0));
    assert!(on_a_line.error().contains("one straight line"));
}

#[test]
fn crossings_beyond_the_memory_are_an_error() {
    let mut site = Site::grid();
    let across = |index| f64::from(index) / 20.0;
    let rows = (0..150).map(|i| line(&[[0.0, across(i)], [10.0, across(i)]]));
    let columns = (0..150).map(|i| line(&[[across(i), 0.0], [across(i), 10.0]]));
    site.drawing.breaklines = lines(rows.clone().chain(rows.clone()).collect());
    site.max_bytes = site.drawing.bytes_needed();
    assert!(site.lay_out().is_ok());
    site.drawing.breaklines = lines(rows.chain(columns).collect());
    assert!(matches!(site.lay_out(), Err(Error::Memory(_))));
}
