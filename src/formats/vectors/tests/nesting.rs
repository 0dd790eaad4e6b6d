use crate::formats::vectors::nesting::{Crossing, add_rings};
use crate::formats::vectors::shapes::{Shapes, ZeroHeights};
use crate::random::SplitMix64;

type Ring = Vec<[f64; 2]>;

fn square(x: f64, y: f64, side: f64) -> Ring {
    vec![[x, y], [x + side, y], [x + side, y + side], [x, y + side]]
}

/// The polygons, as the indices of their rings. Each ring has its index as its z.
fn grouped(rings: &[Ring], crossing: Crossing) -> Vec<Vec<usize>> {
    let with_index =
        |(index, ring): (usize, &Ring)| ring.iter().map(|&[x, y]| [x, y, index as f64]).collect();
    let mut shapes = Shapes::default();
    add_rings(rings.iter().enumerate().map(with_index).collect(), crossing, &mut shapes).unwrap();
    let polygons = shapes.finish(ZeroHeights::AsGiven, &mut Vec::new()).polygons;
    let mut indices: Vec<Vec<_>> = polygons
        .iter()
        .map(|rings| rings.iter().map(|ring| ring[0][2] as usize).collect())
        .collect();
    indices.iter_mut().for_each(|rings| rings[1..].sort());
    indices.sort();
    indices
}

#[test]
fn rings_nested_at_random_alternate_between_outline_and_hole() {
    let mut random = SplitMix64(5);
    for _ in 0..20 {
        // Each square may hold one in each of its quarters. `waiting` has the polygon of an outline.
        let (mut rings, mut due) = (Vec::new(), Vec::<Vec<usize>>::new());
        let mut waiting = vec![(5e5, 4e6, 1000.0, None::<usize>)];
        while let Some((x, y, side, around)) = waiting.pop() {
            match around {
                Some(polygon) => due[polygon].push(rings.len()),
                None => due.push(vec![rings.len()]),
            }
            let mut ring = square(x, y, side);
            ring.rotate_left(random.below(4) as usize);
            if random.below(2) == 0 {
                ring.reverse();
            }
            rings.push(ring);
            for [x, y] in square(x + 0.1 * side, y + 0.1 * side, 0.45 * side) {
                if side > 10.0 && random.below(3) > 0 {
                    waiting.push((x, y, 0.35 * side, around.is_none().then(|| due.len() - 1)));
                }
            }
        }
        assert_eq!(grouped(&rings, Crossing::IsSeparate), due);
    }
}

#[test]
fn only_a_ring_that_lies_within_another_is_a_hole() {
    let bay = vec![[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [3.0, 1.0], [0.0, 9.0]];
    for (other, is_hole) in [
        // It touches a sloping edge, as nearly as decimals can.
        (vec![[3.3, 1.4], [8.0, 1.0], [8.0, 2.0]], true),
        (vec![[0.0, 0.0], [9.0, 0.0], [3.0, 1.0]], true),
        // It fills the bay, lies in it, and spans it.
        (vec![[9.0, 9.0], [3.0, 1.0], [0.0, 9.0]], false),
        (square(3.0, 6.0, 1.0), false),
        (vec![[0.5, 5.0], [8.0, 5.0], [8.0, 6.0]], false),
    ] {
        let due = if is_hole { vec![vec![0, 1]] } else { vec![vec![0], vec![1]] };
        assert_eq!(grouped(&[bay.clone(), other], Crossing::IsSeparate), due);
    }
}

#[test]
fn a_ring_that_juts_out_is_a_hole_only_by_its_winding() {
    let mut rings = [square(0.0, 0.0, 9.0), vec![[5.0, 5.0], [9.1, 5.0], [5.0, 6.0]]];
    assert_eq!(grouped(&rings, Crossing::IsHoleIfReversed), [[0], [1]]);
    rings[1].reverse();
    assert_eq!(grouped(&rings, Crossing::IsHoleIfReversed), [[0, 1]]);
    assert_eq!(grouped(&rings, Crossing::IsSeparate), [[0], [1]]);
}

#[test]
fn a_repeated_ring_counts_once_and_keeps_its_heights() {
    let rings = [square(0.0, 0.0, 9.0), square(1.0, 1.0, 1.0), square(0.0, 0.0, 9.0)];
    assert_eq!(grouped(&rings, Crossing::IsSeparate), [[2, 1]]);
}
