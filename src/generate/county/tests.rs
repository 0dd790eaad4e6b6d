use super::landscape::Extent;
use super::noise::sine;
use super::*;

fn voids(landscape: &Landscape, xs: Range<u32>, ys: Range<u32>) -> Vec<bool> {
    let heights: Vec<_> = ys.clone().map(|y| landscape.heights(xs.clone(), y)).collect();
    landscape.voids(&Extent { xs, ys }, &heights)
}

#[test]
fn the_series_is_the_sine() {
    for radians in (-100..3000).map(|step| f64::from(step) * 0.37) {
        assert!((sine(radians) - radians.sin()).abs() < 1e-9, "{radians}");
    }
}

#[test]
fn voids_have_their_share_and_do_not_depend_on_the_tile() {
    let landscape = Landscape::new(1, 600);
    let whole = voids(&landscape, 0..600, 0..600);
    // Lakes and buildings take 8% each and the river 3%, less what they have in common.
    let share = whole.iter().filter(|&&is_void| is_void).count() as f64 / whole.len() as f64;
    assert!((0.15..0.21).contains(&share), "{share}");
    for start in (0..550).step_by(37) {
        let rows = whole.chunks(600).skip(start).take(50);
        let expected: Vec<_> = rows.flat_map(|row| &row[start..start + 50]).copied().collect();
        let metres = start as u32..start as u32 + 50;
        assert!(voids(&landscape, metres.clone(), metres) == expected, "{start}");
    }
}

#[test]
fn land_is_filled_at_random_and_voids_hold_only_strays() {
    let landscape = Landscape::new(2, 600);
    let tile = Tile::new(&landscape, 0, 0, 600);
    let counts = tile.cell_counts();
    let cells = || counts.iter().zip(voids(&landscape, 0..600, 0..600));
    let land: Vec<_> = cells().filter(|cell| !cell.1).map(|cell| f64::from(*cell.0)).collect();
    // A Poisson distribution's variance equals its mean.
    let mean = land.iter().sum::<f64>() / land.len() as f64;
    let variance = land.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / land.len() as f64;
    assert!((mean - 8.0).abs() < 0.03 && (variance - 8.0).abs() < 0.1, "{mean} {variance}");
    let strays: u32 = cells().filter(|cell| cell.1).map(|cell| *cell.0).sum();
    assert!((1..30).contains(&strays), "{strays}");

    let mut found = vec![0; 1200];
    for point in tile.points(0..counts[..1200].iter().sum::<u32>().into()) {
        found[(point.stored[1] / 100 * 600 + point.stored[0] / 100) as usize] += 1;
    }
    assert_eq!(found, counts[..1200]);
}

#[test]
fn any_count_is_met_and_any_range_gives_the_same_points() {
    assert_eq!([0, 1, 2, 3, 4].map(|column| rows(4, column)), [0..3, 0..4, 0..4, 1..3, 1..3]);
    for seed in 0..20 {
        let count = 1 + seed * seed * 30;
        let county = County::new(count, seed);
        let stored = |range| county.points(range).into_iter().map(|point| point.stored);
        assert_eq!(stored(0..count).count() as u64, count);
        assert!(stored(0..count).eq(stored(0..count / 3).chain(stored(count / 3..count))));
    }
}
