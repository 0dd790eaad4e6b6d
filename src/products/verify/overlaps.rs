//! Rules out overlaps in a mesh of any shape, by a sweep over its border.
//!
//! Counter-clockwise triangles cover a point as often as their border winds around it. So they
//! cover nothing twice if the border's edges meet only at their ends, and if along any line they
//! enter and leave the area by turns. As in Shamos and Hoey's test for crossings, it is enough to
//! look at the edges that become neighbours on a line that sweeps from west to east. Points of one
//! x are passed from south to north, so an upright edge needs no rule of its own.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeSet, BinaryHeap};
use std::ops::Bound;

use super::fault::Fault;
use super::spool::Spool;
use crate::error::Result;
use crate::geometry::{Point, on_open_segment, orient, segments_cross};

/// An edge on the line is in a tree and in a heap, and either may be half empty.
const BYTES_PER_EDGE_ON_LINE: u64 = 256;

type Checked = std::result::Result<(), Fault>;

pub(super) enum Overlaps {
    None,
    Found(Fault),
    /// The sweep line meets more edges than memory holds.
    Unknown,
}

/// Sweeps over `border`, whose edges have the area on their left, within `bytes` of memory.
pub(super) fn find_overlaps(
    border: &Spool<[Point; 2]>,
    bytes: u64,
    check_stop: &dyn Fn() -> Result<()>,
) -> Result<Overlaps> {
    let most_on_line = (bytes / 2 / BYTES_PER_EDGE_ON_LINE) as usize;
    let run_length = (bytes as usize / 4 / size_of::<Numbered>()).max(1);
    let (mut sweep, mut last) = (Sweep::default(), None);
    for _ in 0..border.len().div_ceil(run_length) {
        for numbered in next_run(border, last, run_length)? {
            check_stop()?;
            if let Err(fault) = sweep.start(numbered.0) {
                return Ok(Overlaps::Found(fault));
            }
            if sweep.on_line.len() > most_on_line {
                return Ok(Overlaps::Unknown);
            }
            last = Some(turn_of(&numbered));
        }
    }
    Ok(sweep.move_to(None).map_or_else(Overlaps::Found, |()| Overlaps::None))
}

/// Integers in the order of x and then y, in which the sweep passes points.
type Place = [i64; 2];
/// An edge and its number in the spool.
type Numbered = (Edge, usize);

fn place_of(point: Point) -> Place {
    [point.x, point.y].map(|value| value.abs().to_bits() as i64 * if value < 0.0 { -1 } else { 1 })
}

fn turn_of(&(edge, number): &Numbered) -> (Place, usize) {
    (place_of(edge.west), number)
}

/// The `length` edges that start next after `last`, in order. Reads the whole border to find them.
fn next_run(
    border: &Spool<[Point; 2]>,
    last: Option<(Place, usize)>,
    length: usize,
) -> Result<Vec<Numbered>> {
    let mut run = Vec::with_capacity(border.len().min(2 * length));
    for block in 0..border.block_count() {
        let edges = border.read_block(block)?.map(|(number, ends)| (Edge::new(ends), number));
        for numbered in edges.filter(|numbered| Some(turn_of(numbered)) > last) {
            if run.len() == 2 * length {
                run.select_nth_unstable_by_key(length, turn_of);
                run.truncate(length);
            }
            run.push(numbered);
        }
    }
    run.sort_unstable_by_key(turn_of);
    run.truncate(length);
    Ok(run)
}

/// Ordered from south to north, which is defined for edges that the sweep line meets at once.
#[derive(Clone, Copy)]
struct Edge {
    west: Point,
    east: Point,
    has_area_north: bool,
}

impl Edge {
    fn new([from, to]: [Point; 2]) -> Self {
        let has_area_north = from.compare(to).is_lt();
        let (west, east) = if has_area_north { (from, to) } else { (to, from) };
        Self { west, east, has_area_north }
    }

    fn ends(&self) -> [Point; 2] {
        [self.west, self.east]
    }

    /// Whether they meet other than at an end of both.
    fn meets(&self, other: &Self) -> bool {
        let holds_end = |edge: &Self, of: &Self| {
            of.ends().into_iter().any(|end| on_open_segment(edge.west, edge.east, end))
        };
        segments_cross(self.west, self.east, other.west, other.east)
            || holds_end(self, other)
            || holds_end(other, self)
    }
}

impl Ord for Edge {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.west.compare(other.west).is_gt() {
            return other.cmp(self).reverse();
        }
        let to = |point| 0.0.partial_cmp(&orient(self.west, self.east, point));
        let to = |point| to(point).unwrap_or(Ordering::Equal);
        to(other.west).then_with(|| to(other.east))
    }
}

impl PartialOrd for Edge {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Edge {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Edge {}

#[derive(Default)]
struct Sweep {
    on_line: BTreeSet<Edge>,
    /// The same edges, by their east ends.
    endings: BinaryHeap<Reverse<(Place, Edge)>>,
    /// The edges that start where the line is. Their neighbours are known once all have come.
    starting: Vec<Edge>,
}

impl Sweep {
    /// Takes the edges in the order of their west ends.
    fn start(&mut self, edge: Edge) -> Checked {
        if self.starting.first().is_none_or(|earlier| earlier.west != edge.west) {
            self.move_to(Some(place_of(edge.west)))?;
        }
        // An equal edge lies on the same line.
        if !self.on_line.insert(edge) {
            return Err(Fault::BorderMeets(edge.ends()));
        }
        self.endings.push(Reverse((place_of(edge.east), edge)));
        self.starting.push(edge);
        Ok(())
    }

    /// Moves the line to where the next edges start, or past all.
    fn move_to(&mut self, next_start: Option<Place>) -> Checked {
        for edge in std::mem::take(&mut self.starting) {
            let [south, north] = self.neighbours(&edge);
            check_neighbours(south, Some(&edge))?;
            check_neighbours(Some(&edge), north)?;
        }
        while let Some(&Reverse((place, edge))) = self.endings.peek()
            && next_start.is_none_or(|start| place <= start)
        {
            self.endings.pop();
            self.on_line.remove(&edge);
            let next_ending = self.endings.peek().map(|Reverse((place, _))| *place);
            if next_ending != Some(place) && next_start != Some(place) {
                let [south, north] = self.neighbours(&edge);
                check_neighbours(south, north)?;
            }
        }
        Ok(())
    }

    /// The next edge to the south, and the next to the north.
    fn neighbours(&self, edge: &Edge) -> [Option<&Edge>; 2] {
        let north = self.on_line.range((Bound::Excluded(edge), Bound::Unbounded)).next();
        [self.on_line.range(..edge).next_back(), north]
    }
}

/// Two neighbours must stay apart, and agree about whether the area lies between them.
fn check_neighbours(south: Option<&Edge>, north: Option<&Edge>) -> Checked {
    if let (Some(south), Some(north)) = (south, north)
        && south.meets(north)
    {
        return Err(Fault::BorderMeets(south.ends()));
    }
    let is_area =
        [south.is_some_and(|edge| edge.has_area_north), north.is_some_and(|e| !e.has_area_north)];
    match north.or(south) {
        Some(edge) if is_area[0] != is_area[1] => Err(Fault::CoveredTwice(edge.ends())),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    fn sides([a, b, c]: [Point; 3]) -> [[Point; 2]; 3] {
        [[a, b], [b, c], [c, a]]
    }

    /// Whether two triangles overlap, or their borders meet other than at common corners.
    fn clash(first: [Point; 3], second: [Point; 3]) -> bool {
        let is_outside = |of, corners: [Point; 3]| {
            sides(of).iter().any(|&[a, b]| corners.iter().all(|&c| orient(a, b, c) <= 0.0))
        };
        let touches = |[a, b]: [Point; 2], [c, d]: [Point; 2]| {
            (a, b) == (d, c) || on_open_segment(a, b, c) || on_open_segment(c, d, a)
        };
        !(is_outside(first, second) || is_outside(second, first))
            || sides(first).iter().any(|&side| sides(second).iter().any(|&s| touches(side, s)))
    }

    #[test]
    fn the_sweep_agrees_with_a_test_of_all_pairs_of_triangles() {
        let (mut random, mut clean) = (SplitMix64(8), 0);
        for _ in 0..400 {
            // Triangles are added for as long as they fit, and each that does not is tried too.
            let mut triangles: Vec<[Point; 3]> = Vec::new();
            for _ in 0..12 {
                let size = 2 + random.below(7);
                let corner = [(); 2].map(|()| random.below(9 - size) as f64 - 4.0);
                let mut near = |axis: usize| corner[axis] + random.below(size) as f64;
                let [a, b, c] = [(); 3].map(|()| Point::new(near(0), near(1)));
                if orient(a, b, c) == 0.0 {
                    continue;
                }
                let new = if orient(a, b, c) > 0.0 { [a, b, c] } else { [a, c, b] };
                let fits = !triangles.iter().any(|&old| clash(old, new));
                let mut border = Spool::new(std::path::Path::new(""));
                for ends in triangles.iter().chain([&new]).flat_map(|&corners| sides(corners)) {
                    border.push(ends).unwrap();
                }
                match find_overlaps(&border, 1 << 20, &|| Ok(())).unwrap() {
                    Overlaps::None => assert!(fits, "{triangles:?} {new:?}"),
                    Overlaps::Found(_) => assert!(!fits, "{triangles:?} {new:?}"),
                    Overlaps::Unknown => panic!("memory is plenty"),
                }
                clean += usize::from(fits && !triangles.is_empty());
                triangles.extend(fits.then_some(new));
            }
        }
        assert!((300..3000).contains(&clean), "{clean}");
    }

    #[test]
    fn a_border_beyond_memory_is_swept_in_runs_unless_one_line_meets_too_much_of_it() {
        let folder = tempfile::tempdir().unwrap();
        let outcome = |step: [f64; 2], last: f64| {
            let mut border = Spool::new(folder.path());
            for i in (0..300).map(|i| f64::from(i * 7 % 300)).chain([last]) {
                let at = |(x, y)| Point::new(x + i * step[0], y + i * step[1]);
                let corners = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)].map(at);
                sides(corners).into_iter().for_each(|ends| border.push(ends).unwrap());
            }
            find_overlaps(&border, 20_000, &|| Ok(())).unwrap()
        };
        assert!(matches!(outcome([1.0, 0.0], 300.0), Overlaps::None));
        assert!(matches!(outcome([1.0, 0.0], 290.5), Overlaps::Found(_)));
        assert!(matches!(outcome([0.0, 1.0], 300.0), Overlaps::Unknown));
    }
}
