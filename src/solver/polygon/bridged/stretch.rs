//! Chooses each hole's bridges, and the stretch of the outer border that the choice affects.
//!
//! No triangle has an angle of 180°. So where a corner leaves a half-plane free, any triangulation
//! has an edge from it into that half-plane. One that faces the near shore holds few candidates.

use std::ops::Range;

use super::MAX_HOLES;
use crate::geometry::{Point, Rect, compare_directions, orient, segments_cross};
use crate::solver::polygon::corners::Corners;

/// The most bridges to choose from for one hole.
const MAX_BRIDGES: usize = 32;
/// The most corners of all holes together. Their candidates are held once more, and sorted.
const MAX_HOLE_CORNERS: u32 = 128;
/// The corners between two stretches: the chain needs two ends that are outside all of them.
const MIN_GAP: u32 = 2;

/// Consecutive corners of the outer border, beside a hole. Each candidate that crosses one of the
/// hole's bridges has an end among them or on the hole.
pub(super) struct Stretch {
    pub first: u32,
    pub count: u32,
    /// The hole's corner at which all its bridges start.
    pub anchor: u32,
    /// The corners of the stretch at which they end.
    pub bridge_ends: Vec<u32>,
}

/// A stretch for each hole, in their order along the border. `None` if a hole has no short list of
/// bridges, if two stretches meet, or if a copy of each for each bridge has over `most_copied`
/// corners in all.
pub(super) fn of_all_holes(corners: &Corners, most_copied: u32) -> Option<Vec<Stretch>> {
    let (outer, mut holes) = (corners.outer, Vec::new());
    for last in (outer..corners.count()).filter(|&corner| corners.next[corner as usize] <= corner) {
        holes.push(corners.next[last as usize]..last + 1);
    }
    if !(1..=MAX_HOLES).contains(&holes.len()) || corners.count() - outer > MAX_HOLE_CORNERS {
        return None;
    }
    let mut neighbours = vec![Vec::new(); (corners.count() - outer) as usize];
    for (low, high) in corners.chords().filter(|&(_, high)| high >= outer) {
        neighbours[(high - outer) as usize].push(low);
        low.checked_sub(outer).into_iter().for_each(|low| neighbours[low as usize].push(high));
    }
    let (mut stretches, mut copied) = (Vec::new(), 0);
    for hole in holes {
        let bridges_at = |corner: u32| {
            let ends = fewest_bridges(corners, corner, &mut neighbours[(corner - outer) as usize]);
            ends.map(|ends| (corner, ends))
        };
        let (anchor, ends) =
            hole.clone().filter_map(bridges_at).min_by_key(|(_, ends)| ends.len())?;
        let stretch = Stretch::new(corners, &hole, anchor, ends)?;
        copied += stretch.bridge_ends.len() * (stretch.count as usize + hole.len() + 2);
        if copied > most_copied as usize {
            return None;
        }
        stretches.push(stretch);
    }
    stretches.sort_by_key(|stretch| stretch.first);
    let starts =
        stretches.iter().skip(1).map(|next| next.first).chain([stretches[0].first + outer]);
    let is_apart =
        |(stretch, next): (&Stretch, u32)| stretch.first + stretch.count + MIN_GAP <= next;
    stretches.iter().zip(starts).all(is_apart).then_some(stretches)
}

/// Of the half-planes that are free at a hole's `corner`, and whose candidates all lead to the outer
/// border, the one with the fewest. Returns their ends. `neighbours` holds the ends of all.
fn fewest_bridges(corners: &Corners, corner: u32, neighbours: &mut [u32]) -> Option<Vec<u32>> {
    let centre = corners.point(corner);
    neighbours.sort_by(|&a, &b| compare_directions(centre, corners.point(a), corners.point(b)));
    let next = corners.next[corner as usize];
    let previous =
        (corners.outer..corners.count()).find(|&c| corners.next[c as usize] == corner)?;
    let (ahead, behind) = (corners.point(next), corners.point(previous));
    // The corner reaches counter-clockwise from `ahead` to `behind`: all the way round if they are one.
    let is_free_left_of = |edge: Point| {
        let is_inside = ahead == behind || corners.compare_within(corner, edge, behind).is_lt();
        next == corner || is_inside && orient(centre, edge, behind) <= 0.0
    };
    let left_of = |edge: Point| {
        let is_passed = |&end: &u32| compare_directions(centre, corners.point(end), edge).is_le();
        let (passed, rest) = neighbours.split_at(neighbours.partition_point(is_passed));
        let turning = rest.iter().chain(passed).copied();
        let left = turning.take_while(move |&end| orient(centre, edge, corners.point(end)) > 0.0);
        left.take(MAX_BRIDGES + 1).collect::<Vec<_>>()
    };
    let edges = neighbours.iter().copied().chain((next != corner).then_some(next));
    let choices = edges.map(|end| corners.point(end)).filter(|&e| is_free_left_of(e)).map(left_of);
    let is_usable = |ends: &Vec<u32>| {
        (1..=MAX_BRIDGES).contains(&ends.len()) && ends.iter().all(|&end| end < corners.outer)
    };
    let mut ends = choices.filter(is_usable).min_by_key(Vec::len)?;
    ends.sort_unstable();
    ends.dedup();
    Some(ends)
}

impl Stretch {
    /// `None` if a bridge is crossed by a candidate between other holes.
    fn new(
        corners: &Corners,
        hole: &Range<u32>,
        anchor: u32,
        bridge_ends: Vec<u32>,
    ) -> Option<Self> {
        let (outer, middle) = (i64::from(corners.outer), i64::from(bridge_ends[0]));
        // How far along the border a corner lies from the first bridge, by the shorter way.
        let offset =
            |corner: u32| (i64::from(corner) - middle + outer / 2).rem_euclid(outer) - outer / 2;
        let (mut least, mut most) = (0, 0);
        let mut include = |offset: i64| (least, most) = (offset.min(least), offset.max(most));
        bridge_ends.iter().for_each(|&end| include(offset(end)));

        let start = corners.point(anchor);
        let ends: Vec<_> = bridge_ends.iter().map(|&end| corners.point(end)).collect();
        let bounds = Rect::around(ends.iter().copied()).including(start);
        for (low, high) in corners.chords() {
            let [a, b] = [low, high].map(|corner| corners.point(corner));
            if bounds.intersects(&Rect::around([a, b]))
                && !(hole.contains(&low) || hole.contains(&high))
                && ends.iter().any(|&end| segments_cross(a, b, start, end))
            {
                let on_border = [low, high].into_iter().filter(|&corner| corner < corners.outer);
                include(on_border.map(offset).min_by_key(|offset| offset.abs())?);
            }
        }
        let (first, count) = ((middle + least).rem_euclid(outer) as u32, (most - least + 1) as u32);
        Some(Self { first, count, anchor, bridge_ends })
    }
}
