//! Steps, frames and densifying.

use super::*;
use crate::geometry::frame::Decimal;
use crate::random::SplitMix64;

/// The vertices of the breaklines, in real coordinates and ascending order.
fn line_vertices(laid: &Laid) -> Vec<[f64; 2]> {
    let ends = laid.of_kind(EdgeKinds::BREAKLINE).flat_map(|edge| edge.ends);
    let mut vertices: Vec<_> = ends.map(|end| laid.summary.frame.to_real(end)).collect();
    vertices.sort_by(|a, b| a.partial_cmp(b).unwrap());
    vertices.dedup();
    vertices
}

fn rounded(mut site: Site, snap: Option<f64>, ends: [[f64; 2]; 2]) -> (f64, Vec<[f64; 2]>) {
    site.drawing = Drawing { breaklines: lines(vec![line(&ends)]), snap, ..Drawing::default() };
    let laid = site.checked();
    assert!(site.points.iter().all(|point| laid.height_at(point[0], point[1]).is_some()));
    (laid.summary.step.unwrap(), line_vertices(&laid))
}

#[test]
fn decimals_round_as_on_paper() {
    let ends = [[-1.005, -0.004], [1.005, 2.674_999_9]];
    assert_eq!(rounded(Site::grid(), None, ends), (0.01, vec![[-1.01, 0.0], [1.01, 2.67]]));
    assert_eq!(rounded(Site::grid(), Some(0.25), ends), (0.25, vec![[-1.0, 0.0], [1.0, 2.75]]));
    assert_eq!(
        rounded(Site::grid(), Some(3.0), ends),
        (3.0, vec![[0.0, 0.0], [0.0, 1.0], [0.0, 2.0], [0.0, 3.0]])
    );
}

#[test]
fn the_step_follows_the_points() {
    let triangle = |[x, y]: [f64; 2], [east, north]: [f64; 2], frame| {
        Site::new(vec![[x, y, 0.0], [east, y, 0.0], [x, north, 0.0]], frame)
    };
    let degrees = triangle([-93.1, 44.0], [-93.0, 44.1], decimal_frame(-7));
    assert_eq!(
        rounded(degrees, None, [[-93.091_234_56, 44.01], [-93.08, 44.020_000_04]]),
        (1e-7, vec![[-93.091_234_6, 44.01], [-93.08, 44.02]])
    );
    // Hundredths of these have too many digits.
    let mut site = triangle([4e15, 0.0], [4e15 + 90.0, 90.0], decimal_frame(0));
    site.drawing.breaklines = lines(vec![line(&[[4e15 + 1.0, 1.4], [4e15 + 9.0, 8.6]])]);
    assert_eq!(line_vertices(&site.lay_out().unwrap()), [[4e15 + 1.0, 1.0], [4e15 + 9.0, 9.0]]);
    // With their offset, so have these: the grid keeps the offset.
    let origin = [Decimal::new(123_456_789_012, -12), Decimal::ZERO];
    let frame = Frame::on(Lattice { origin, step: Decimal::new(1, 0) }).unwrap();
    let real = |x, y| frame.to_real(Point::new(x, y));
    let offset = triangle(real(5e5, 0.0), real(5e5 + 9.0, 9.0), frame);
    let (step, ends) = rounded(offset, None, [[500_001.0, 1.0], [500_002.0, 2.5]]);
    assert_eq!((step, ends[0]), (0.01, ["500001.003456789012".parse().unwrap(), 1.0]));
}

#[test]
fn without_a_lattice_the_points_stay_and_lines_between_them_too() {
    let mut random = SplitMix64(3);
    let points: Vec<_> = (0..50).map(|_| [0; 3].map(|_| random.unit() * 500.0)).collect();
    let site = Site::new(points.clone(), Frame::IDENTITY);
    let point = [points[0][0], points[0][1]];
    let (step, ends) = rounded(site.clone(), None, [[-1.0 / 3.0, 200.0], point]);
    assert_eq!((step, ends), (1e-4, vec![[-0.3333, 200.0], point]));
    let (_, ends) = rounded(site, Some(0.1), [[-1.0 / 3.0, 200.0], point]);
    assert_eq!(ends, [[-0.3, 200.0], point.map(|value| (value * 10.0).round() / 10.0)]);
}

#[test]
fn lines_bend_only_where_they_cross() {
    let mut site = Site::grid();
    // The second line ends a fiftieth of a step from the first.
    let (long, near) = (line(&[[0.5, 0.5], [1.0, 0.51]]), line(&[[0.51, 0.5], [0.6, 0.1]]));
    let crossing = [line(&[[3.0, 3.5], [4.0, 3.5]]), line(&[[3.0, 3.4], [4.0, 3.7]])];
    site.drawing.breaklines = lines([[long, near], crossing].concat());
    let laid = site.checked();
    assert_eq!(laid.of_kind(EdgeKinds::BREAKLINE).count(), 6);
    assert!(line_vertices(&laid).contains(&[3.33, 3.5]));
    assert_eq!(laid.warnings(), "");
}

#[test]
fn a_bent_line_keeps_the_survey_points_on_it() {
    let mut site = Site::grid();
    let crossing = [line(&[[0.0, 0.0], [9.0, 3.0]]), line(&[[4.0, 0.5], [4.0, 1.5]])];
    site.drawing.breaklines = lines(crossing.to_vec());
    let vertices = line_vertices(&site.checked());
    assert!([[3.0, 1.0], [4.0, 1.33], [6.0, 2.0]].iter().all(|at| vertices.contains(at)));
    site.drawing.breaklines[0].lines.pop();
    site.drawing.densify = Some(1.4);
    let vertices = line_vertices(&site.checked());
    assert!([[3.0, 1.0], [3.86, 1.29], [6.0, 2.0]].iter().all(|at| vertices.contains(at)));
}

#[test]
fn densified_pieces_are_few_and_short_enough() {
    let mut site = Site::grid();
    site.drawing.densify = Some(0.1);
    site.drawing.breaklines = lines(vec![line(&[[0.1, 0.5], [0.4, 0.5]])]);
    assert_eq!(line_vertices(&site.checked()), [[0.1, 0.5], [0.2, 0.5], [0.3, 0.5], [0.4, 0.5]]);
    let mut random = SplitMix64(5);
    for _ in 0..20 {
        let ends = [0; 2].map(|_| [0; 2].map(|_| random.unit() * 3.0));
        site.drawing.breaklines = lines(vec![line(&ends)]);
        let laid = site.lay_out().unwrap();
        assert!(laid.of_kind(EdgeKinds::BREAKLINE).all(|e| e.ends[0].distance(e.ends[1]) <= 10.0));
    }
}
