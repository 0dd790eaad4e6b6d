//! The rules for z.

use super::*;
use crate::random::SplitMix64;

fn at_height(mut line: Polyline, height: f64) -> Polyline {
    line.iter_mut().for_each(|vertex| vertex[2] = height);
    line
}

#[test]
fn a_line_with_heights_overrides_the_points_on_it_and_one_without_does_not() {
    let mut site = Site::grid();
    let (with, without) = (vec![[1.0, 1.0, 5.0], [5.0, 5.0, 7.0]], line(&[[1.0, 8.0], [5.5, 8.0]]));
    site.drawing.breaklines = lines(vec![with, without]);
    let laid = site.checked();
    let heights =
        [[1.0, 1.0], [2.0, 2.0], [1.0, 8.0], [3.0, 8.0]].map(|[x, y]| laid.height_at(x, y));
    assert_eq!(heights, [5.0, 5.5, 101.0, 103.0].map(Some));
}

#[test]
fn a_vertex_without_height_takes_the_weighted_mean_of_the_four_nearest_points() {
    let mut random = SplitMix64(2);
    let points = (0..5000).map(|_| [0; 3].map(|_| random.unit() * 100.0)).collect();
    let mut site = Site::new(points, Frame::IDENTITY);
    let ends = |row: u32| [-50.0, 50.3].map(|x| [x, f64::from(row) * 4.0]);
    site.drawing.breaklines = lines((0..25).map(|row| line(&ends(row))).collect());
    let laid = site.lay_out().unwrap();
    for [x, y] in (0..25).flat_map(ends) {
        let weight = |p: &[f64; 3]| 1.0 / Point::new(x, y).distance_squared(drawing::position(p));
        let mut weighted: Vec<_> = site.points.iter().map(|p| (weight(p), p[2])).collect();
        weighted.select_nth_unstable_by(4, |a, b| b.0.total_cmp(&a.0));
        let (sum, weights) =
            weighted[..4].iter().fold((0.0, 0.0), |(sum, all), (w, z)| (sum + w * z, all + w));
        assert!((laid.height_at(x, y).unwrap() - sum / weights).abs() < 1e-9);
    }
}

#[test]
fn connected_water_has_one_level() {
    let mut site = Site::grid();
    let touching = [square(0.0, 2.0), square(2.0, 4.0), rectangle([3.0, 3.0], [5.0, 5.0])];
    let others =
        [vec![square(6.0, 10.0), square(7.0, 9.0)], vec![rectangle([7.0, 1.0], [9.0, 3.0])]];
    site.drawing.lakes =
        polygons(touching.map(|ring| vec![ring]).into_iter().chain(others).collect());
    site.drawing.lakes[0].polygons[4][0] = at_height(rectangle([7.0, 1.0], [9.0, 3.0]), 42.0);
    site.drawing.breaklines = lines(vec![line(&[[7.5, 2.0], [10.0, 2.0]])]);
    let laid = site.checked();
    let heights = |places: &[[f64; 2]]| -> Vec<f64> {
        places.iter().map(|&[x, y]| laid.height_at(x, y).unwrap()).collect()
    };
    assert_eq!(heights(&[[0.0, 0.0], [1.0, 0.0], [2.0, 2.0], [5.0, 4.0]]), [102.0; 4]);
    assert_eq!(heights(&[[6.0, 6.0], [10.0, 8.0], [9.0, 8.0]]), [109.0; 3]);
    assert_eq!(heights(&[[7.5, 2.0], [9.0, 2.0], [8.0, 1.0]]), [42.0; 3]);
    // An island's and the land's points keep their heights, and the water's go.
    assert_eq!(heights(&[[8.0, 8.0], [10.0, 2.0]]), [108.0, 110.0]);
    assert_eq!(laid.height_at(8.0, 2.0), None);
}

#[test]
fn a_sloping_shore_keeps_its_heights() {
    let mut site = Site::grid();
    let river = square(2.0, 6.0).into_iter().map(|[x, y, _]| [x, y, y]).collect();
    site.drawing.lakes = lines(vec![river]);
    let laid = site.checked();
    assert_eq!([2.0, 3.0, 6.0].map(|y| laid.height_at(2.0, y)), [2.0, 3.0, 6.0].map(Some));
}

#[test]
fn crossing_lines_that_disagree_get_the_lower_height_and_a_warning() {
    let mut site = Site::grid();
    let across = vec![[1.5, 2.5, 10.0], [3.5, 2.5, 12.0]];
    for (height, warning) in [(11.0, None), (14.0, Some("11.000 and 14.000 at x = 2.5, y = 2.5"))] {
        let up = at_height(line(&[[2.5, 1.5], [2.5, 3.5]]), height);
        site.drawing.breaklines = lines(vec![across.clone(), up]);
        let laid = site.checked();
        assert_eq!(laid.height_at(2.5, 2.5), Some(11.0));
        assert_eq!(laid.warnings().split_once("one place: ").map(|(_, place)| place), warning);
    }
}
