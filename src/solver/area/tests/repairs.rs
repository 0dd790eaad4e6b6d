//! Unions, islands and clipping, on shapes whose result is known.

use super::*;

fn with_lakes(lakes: Vec<Features>) -> Laid {
    let mut site = Site::grid();
    site.drawing.lakes = lakes;
    site.checked()
}

#[test]
fn a_clean_lake_with_an_island_needs_no_repair() {
    let laid = with_lakes(polygons(vec![vec![square(1.0, 9.0), square(3.0, 7.0)]]));
    assert_eq!((laid.area(Ground::Water), laid.area(Ground::Land)), (48.0, 52.0));
    assert_eq!(laid.dropped, Dropped { outside: 0, in_water: 24 });
    assert_eq!(laid.of_kind(EdgeKinds::SHORE).count(), 48);
    assert_eq!(laid.of_kind(EdgeKinds::HULL).count(), 40);
    assert_eq!(laid.warnings(), "");
}

#[test]
fn nested_closed_lines_are_islands_and_ponds_but_copies_and_overlaps_are_not() {
    let nested = vec![square(4.0, 6.0), square(1.0, 9.0), square(2.0, 8.0), square(1.0, 9.0)];
    assert_eq!(with_lakes(lines(nested)).area(Ground::Water), 64.0 - 36.0 + 4.0);
    let overlapping = vec![square(1.0, 7.0), square(3.0, 9.0), square(4.0, 6.0)];
    assert_eq!(with_lakes(lines(overlapping)).area(Ground::Water), 72.0 - 16.0 - 4.0);
    let deep = (1..70).map(|i| square(f64::from(i) / 20.0, 10.0 - f64::from(i) / 20.0)).collect();
    let mut site = Site::grid();
    site.drawing.holes = lines(deep);
    assert_eq!(site.error(), "lines.dxf: more than 64 rings lie over one place");
}

#[test]
fn each_repair_gives_the_plain_shape_and_is_counted() {
    let plain = with_lakes(lines(vec![square(2.0, 6.0)]));
    let open = square(2.0, 6.0)[..4].to_vec();
    let sides = square(2.0, 6.0).windows(2).map(<[_]>::to_vec).collect();
    let halves = [rectangle([2.0, 2.0], [4.0, 6.0]), rectangle([4.0, 2.0], [6.0, 6.0])];
    let twice_round = [square(2.0, 6.0), square(2.0, 6.0)].concat();
    let cases = [
        (lines(sides), ""),
        (lines(vec![open.clone()]), "(unclosed rings closed: 1)"),
        (lines(vec![open.clone(), open]), "repeated segments merged: 3"),
        (polygons(halves.map(|half| vec![half]).to_vec()), "adjoining rings removed: 1)"),
        (polygons(vec![vec![twice_round]]), "(repeated segments merged: 4)"),
        (polygons(vec![vec![square(2.0, 6.0)], vec![square(3.0, 3.0)]]), "area skipped: 1)"),
    ];
    for (lakes, warning) in cases {
        let laid = with_lakes(lakes);
        assert_eq!(laid.constraints, plain.constraints);
        assert!(laid.warnings().contains(warning), "{}", laid.warnings());
        assert_eq!(laid.summary.warnings.len(), usize::from(!warning.is_empty()));
    }
    let bow_tie = line(&[[2.0, 2.0], [6.0, 6.0], [6.0, 2.0], [2.0, 6.0], [2.0, 2.0]]);
    let laid = with_lakes(lines(vec![bow_tie]));
    assert_eq!(laid.area(Ground::Water), 8.0);
    assert!(laid.warnings().contains("(crossings of rings resolved: 1)"));
}

#[test]
fn a_side_that_the_union_removes_leaves_no_vertex_on_a_breakline() {
    let mut site = Site::grid();
    site.drawing.breaklines = lines(vec![line(&[[1.5, 1.3], [8.5, 2.4]])]);
    let halves = [rectangle([0.0, 0.0], [5.0, 10.0]), rectangle([5.0, 0.0], [10.0, 10.0])];
    site.drawing.boundaries = lines(halves.to_vec());
    assert_eq!(site.checked().of_kind(EdgeKinds::BREAKLINE).count(), 1);
}

#[test]
fn lines_and_lakes_widen_the_hull_and_are_clipped_to_a_boundary() {
    let mut site = Site::grid();
    site.drawing.breaklines = lines(vec![line(&[[5.0, 5.5], [14.0, 5.5]])]);
    assert_eq!(site.checked().area(Ground::Land), 120.0);
    site.drawing.boundaries = polygons(vec![vec![square(-1.0, 8.0)]]);
    site.drawing.holes = polygons(vec![vec![square(-5.0, 1.0)]]);
    let laid = site.checked();
    assert_eq!(laid.area(Ground::Land), 77.0);
    assert_eq!(laid.dropped, Dropped { outside: 41, in_water: 0 });
    let clipped: Vec<_> = laid.of_kind(EdgeKinds::BREAKLINE).map(|edge| edge.ends).collect();
    assert_eq!(clipped, [[Point::new(500.0, 550.0), Point::new(800.0, 550.0)]]);
}

#[test]
fn the_border_of_a_gap_is_kept_dropped_or_levelled_by_shapes_that_do_not_touch_it() {
    let mut site = Site { max_gap: Some(1.5), ..Site::grid() };
    site.points.retain(|point| point[..2] != [5.0, 5.0]);
    let bare = site.checked();
    assert_eq!((bare.area(Ground::Land), bare.summary.frame), (98.0, site.frame));
    assert_eq!(bare.of_kind(EdgeKinds::GAP).count(), 44);

    site.drawing.holes = lines(vec![square(2.0, 8.0)]);
    assert_eq!(site.checked().of_kind(EdgeKinds::GAP).count(), 40);
    site.drawing.lakes = std::mem::take(&mut site.drawing.holes);
    let laid = site.checked();
    assert_eq!((laid.area(Ground::Water), laid.dropped.in_water), (34.0, 20));
    assert_eq!([laid.height_at(4.0, 5.0), laid.height_at(6.0, 5.0)], [Some(102.0); 2]);
}

#[test]
fn parcels_that_adjoin_before_rounding_leave_no_crack() {
    let mut random = crate::random::SplitMix64(8);
    for _ in 0..30 {
        let mut site = Site::grid();
        let (west, east) = (2.0 + random.unit(), 7.0 + random.unit());
        let on_side = |x: f64| [x, west + (east - west) * x / 10.0];
        let [first, second] = [2.0, 6.0].map(|x| on_side(x + random.unit()));
        let parcels = [
            line(&[[0.0, 0.0], [10.0, 0.0], on_side(10.0), on_side(0.0)]),
            line(&[on_side(0.0), first, [3.0, 10.0], [0.0, 10.0]]),
            line(&[first, second, [7.0, 10.0], [3.0, 10.0]]),
            line(&[second, on_side(10.0), [10.0, 10.0], [7.0, 10.0]]),
        ];
        site.drawing.boundaries = polygons(parcels.map(|ring| vec![ring]).to_vec());
        site.drawing.densify = Some(0.7);
        assert_eq!(site.lay_out().unwrap().area(Ground::Land), 100.0);
    }
    // A corner that only comes near another ring bends nothing.
    let below = line(&[[1.5, 1.5], [8.5, 1.5], [8.5, 2.51], [1.5, 2.5], [1.5, 1.5]]);
    let above = line(&[[5.5, 2.51], [6.5, 4.5], [4.5, 4.6], [5.5, 2.51]]);
    assert_eq!(with_lakes(lines(vec![below, above])).of_kind(EdgeKinds::SHORE).count(), 7);
}
