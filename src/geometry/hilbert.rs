//! The order of the vertices: one Hilbert curve through the whole plane.
//!
//! The curve's cells are the squares of side 2ᵏ aligned at the origin, for every k that an f64 can
//! resolve. It is fitted to no data, so two points have the same order in any set, which lets parts
//! of an input be sorted apart, and an outlier costs the other points no resolution.

use std::cmp::Ordering;

use super::{Point, Rect};

/// Below this many points, comparing them is quicker than setting up keys.
const FEW_POINTS: usize = 16;

/// How the curve lies in a cell: bit 0 swaps the axes, bit 1 reverses both.
type Turn = usize;

/// The position along the curve of a cell's quarter, and how the curve lies in that quarter.
const fn descend(turn: Turn, x_bit: usize, y_bit: usize) -> (usize, Turn) {
    let (x, y) = (x_bit ^ (turn >> 1), y_bit ^ (turn >> 1));
    let (x, y) = if turn & 1 == 1 { (y, x) } else { (x, y) };
    let position = (3 * x) ^ y;
    (position, turn ^ [1, 0, 0, 3][position])
}

/// Four levels of descent in one look-up: from `turn << 8 | x << 4 | y` to `turn << 8 | position`.
static DESCEND_FOUR: [u16; 1024] = {
    let mut table = [0; 1024];
    let mut index = 0;
    while index < table.len() {
        let (mut position, mut turn, mut bit) = (0, index >> 8, 4);
        while bit > 0 {
            bit -= 1;
            let below = descend(turn, (index >> (4 + bit)) & 1, (index >> bit) & 1);
            (position, turn) = (position << 2 | below.0, below.1);
        }
        table[index] = (turn << 8 | position) as u16;
        index += 1;
    }
    table
};

#[inline]
fn descend_four(turn: Turn, x: u64, y: u64) -> (u64, Turn) {
    let entry = DESCEND_FOUR[(turn & 3) << 8 | ((x & 15) << 4 | (y & 15)) as usize];
    (u64::from(entry & 255), Turn::from(entry >> 8))
}

/// The least k with |value| < 2ᵏ.
#[inline]
fn magnitude(value: f64) -> i32 {
    ((value.to_bits() >> 52) & 0x7ff) as i32 - 1022
}

/// ⌊value / 2^level⌋ modulo 2⁶⁴, exactly.
#[inline]
fn cell_index(value: f64, level: i32) -> u64 {
    let fraction = (value.to_bits() & ((1 << 52) - 1)) as i64;
    let mantissa = fraction | i64::from(value != 0.0) << 52;
    let mantissa = if value < 0.0 { -mantissa } else { mantissa };
    match level - (magnitude(value) - 53) {
        shift @ 0.. => (mantissa >> shift.min(63)) as u64,
        shift => (mantissa as u64).unbounded_shl(shift.unsigned_abs()),
    }
}

/// The position of the point's quadrant, and how the curve lies in the quadrant's cells that touch
/// the origin. That repeats every second level, so a descent may begin at any multiple of four.
#[inline]
fn quadrant(point: Point) -> (usize, Turn) {
    descend(0, usize::from(point.x >= 0.0), usize::from(point.y >= 0.0))
}

/// A level at which to begin the descent to `point`.
#[inline]
fn top_level(point: Point) -> i32 {
    (magnitude(point.x).max(magnitude(point.y)) + 3) & !3
}

/// The order of two points in the exact range along the curve.
pub(crate) fn compare(a: Point, b: Point) -> Ordering {
    let ((of_a, mut turn), (of_b, _)) = (quadrant(a), quadrant(b));
    if of_a != of_b || a == b {
        return of_a.cmp(&of_b);
    }
    let mut level = top_level(a).max(top_level(b));
    loop {
        level -= 4;
        let enter = |p: Point| descend_four(turn, cell_index(p.x, level), cell_index(p.y, level));
        let ((of_a, below), (of_b, _)) = (enter(a), enter(b));
        if of_a != of_b {
            return of_a.cmp(&of_b);
        }
        turn = below;
    }
}

/// Integer keys that follow the curve within one box, which at most four cells of a level cover.
struct Keys {
    lowest_level: i32,
    levels: u32,
    /// By the lowest bits of a cell's two indices: its place among the four, and its turn.
    cells: [(u64, Turn); 4],
}

impl Keys {
    /// Keys of `2 + 2 · levels` bits, where `levels` is a multiple of four.
    fn new(Rect { min, max }: Rect, levels: u32) -> Self {
        let level = magnitude((max.x - min.x).max(max.y - min.y));
        let mut corners = [min, Point::new(min.x, max.y), Point::new(max.x, min.y), max];
        corners.sort_by(|&a, &b| compare(a, b));
        let mut cells = [(0, 0); 4];
        for (place, corner) in (0..).zip(corners) {
            let bit = |value, level| (cell_index(value, level) & 1) as usize;
            let top = top_level(corner).max((level + 3) & !3);
            let turn = (level..top).rev().fold(quadrant(corner).1, |turn, level| {
                descend(turn, bit(corner.x, level), bit(corner.y, level)).1
            });
            cells[bit(corner.x, level) << 1 | bit(corner.y, level)] = (place, turn);
        }
        Self { lowest_level: level - levels as i32, levels, cells }
    }

    #[inline]
    fn of(&self, point: Point) -> u64 {
        let x = cell_index(point.x, self.lowest_level);
        let y = cell_index(point.y, self.lowest_level);
        let cell = ((x >> self.levels) & 1) << 1 | ((y >> self.levels) & 1);
        (0..self.levels / 4)
            .rev()
            .fold(self.cells[cell as usize], |(key, turn), step| {
                let (position, turn) = descend_four(turn, x >> (4 * step), y >> (4 * step));
                (key << 8 | position, turn)
            })
            .0
    }
}

/// Fills `order` with the indices of `points` in the order of the curve. The first two coordinates
/// are x and y; points that share both keep their order.
pub(crate) fn sort<const N: usize>(points: &[[f64; N]], order: &mut Vec<u64>) {
    order.clear();
    order.extend(0..points.len() as u64);
    let at = |index: u64| Point::new(points[index as usize][0], points[index as usize][1]);
    sort_indices(order, u64::BITS - (points.len() as u64).leading_zeros(), at);
}

/// Sorts by a key in the bits above the index, then sorts each group of equal keys by finer ones.
fn sort_indices(order: &mut [u64], index_bits: u32, at: impl Fn(u64) -> Point + Copy) {
    if order.len() < FEW_POINTS {
        return order.sort_by(|&a, &b| compare(at(a), at(b)));
    }
    let bounds = Rect::around(order.iter().map(|&index| at(index)));
    if bounds.min == bounds.max {
        return;
    }
    let keys = Keys::new(bounds, (62 - index_bits) / 8 * 4);
    order.iter_mut().for_each(|index| *index |= keys.of(at(*index)) << index_bits);
    order.sort_unstable();
    for group in order.chunk_by_mut(|a, b| a >> index_bits == b >> index_bits) {
        group.iter_mut().for_each(|entry| *entry &= (1 << index_bits) - 1);
        if group.len() > 1 {
            sort_indices(group, index_bits, at);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::SplitMix64;

    fn sorted(points: &[[f64; 2]]) -> Vec<Point> {
        let mut order = Vec::new();
        sort(points, &mut order);
        order.iter().map(|&i| Point::new(points[i as usize][0], points[i as usize][1])).collect()
    }

    #[test]
    fn an_aligned_grid_is_walked_in_unit_steps_at_any_place_and_scale() {
        for (x, y, step) in [
            (0.0, 0.0, 1.0),
            (-32.0, 64.0, 1.0),
            (2f64.powi(47), -96.0, 1.0),
            (-3.0, -5.0, 0.03125),
        ] {
            let at = |i: i32| [x + step * f64::from(i % 32), y + step * f64::from(i / 32)];
            let mut points: Vec<_> = (0..1024).map(at).collect();
            points.extend([[1e30, -1e30], [-1e-30, 1e14]]);
            let walk = sorted(&points);
            let unit_steps = walk.windows(2).filter(|pair| pair[0].distance(pair[1]) == step);
            assert_eq!(unit_steps.count(), 1023, "at {x}, {y}");
        }
    }

    #[test]
    fn keys_agree_with_the_comparison_across_scales_signs_and_duplicates() {
        let mut random = SplitMix64(7);
        for _ in 0..300 {
            let mut points = Vec::new();
            for _cluster in 0..=random.below(4) {
                let mut scale = || 2f64.powi(random.below(120) as i32 - 60);
                let (reach, size) = (scale(), scale());
                let centre = [0, 1].map(|_| reach * (random.below(5) as f64 - 2.0));
                let values = 2 << random.below(12);
                for _ in 0..random.below(200) {
                    let offset = |r: &mut SplitMix64| r.below(values) as f64 - (values / 2) as f64;
                    points.push(centre.map(|at| at + size * offset(&mut random)));
                }
            }
            let mut expected: Vec<_> = points.iter().map(|&[x, y]| Point::new(x, y)).collect();
            expected.sort_by(|&a, &b| compare(a, b));
            assert_eq!(sorted(&points), expected);
        }
    }
}
