//! Searches for the certificate of one edge, among the half-edges of one of its ends.
//!
//! The empty triangles on one side of `ab` are its *fan*. Turning away from `ab` about `a`, the next
//! apex is the next neighbour that lies on `a`'s side of the line from `b` through the last. An edge
//! across water has hundreds of neighbours beside it but seldom more than three apexes, so the
//! neighbours are skipped eight at a time. Along the shore of a round lake a fan can be long too,
//! and then a sample of it is tried first.

use fearless_simd::{f64x8, prelude::*};

use super::boxes::Boxes;
use crate::geometry::{Point, orient};
use crate::solver::regions::graph::{Graph, HalfEdge, Side, is_locally_minimal};

const LANES: usize = 8;
/// With ε = 2⁻⁵³, the test of a point against a line through `b` is off by 4ε times the sizes
/// |x| + |y| of the normal and of the point's offset from `b`. That offset is at most twice the
/// longest half-edge, so this is twice the error.
const MARGIN: f64 = 8.0 * f64::EPSILON;
/// Integer offsets below this have exact products and sums in that test, which then needs no
/// margin. That matters on a lattice, where long runs of neighbours lie on the line itself.
const MAX_EXACT_OFFSET: f64 = (1 << 25) as f64;
/// Two squared distances that differ by this factor are ordered truly. Rounding can cost the search
/// for the farthest pair 8ε at each of its at most 16 levels, which is far less.
const NEAR_TIE: f64 = 1.0 - 1e-12;
/// A fan with this many apexes, and that many neighbours still to go, is sampled from there on.
const SAMPLED_AFTER: usize = 6;
const MIN_SAMPLED_NEIGHBOURS: usize = 256;
/// The operations for loading a neighbour, for starting a search, for a vector of neighbours, and
/// for one that is not skipped.
const LOAD_WORK: u64 = 3;
const SEARCH_WORK: u64 = 40;
const VECTOR_WORK: u64 = 2;
const APEX_WORK: u64 = 15;

/// The outcome of a search. Apexes are the left and the right one, as indices of half-edges.
pub(super) enum Finding {
    Certificate([usize; 2]),
    /// The fans are too long to go through, and this pair is where the search stopped.
    Provisional([usize; 2]),
    Dead,
}

/// The neighbours of one vertex, laid out for the search.
#[derive(Default)]
pub(super) struct Neighbours {
    vertex: u32,
    count: usize,
    /// The ring twice over, so that a turn need not wrap, between runs of padding.
    xs: Vec<f64>,
    ys: Vec<f64>,
    boxes: Boxes,
    margin: f64,
    /// The indices of the fixed half-edges, which end a fan.
    fixed: Vec<usize>,
    fans: [Fan; 2],
    pub work: u64,
}

/// One side's triangles, as far as they have been listed.
#[derive(Default)]
struct Fan {
    /// The last position looked at in the doubled ring, and how many are left.
    position: usize,
    remaining: usize,
    /// The last neighbour that no other hides from `b`, whether or not its edge to `b` is live.
    /// At first it is `b` itself.
    flattest: Point,
    /// Whether some of its apexes have been passed over.
    is_sampled: bool,
    /// The live apexes, each with the index of its half-edge.
    apexes: Vec<(Point, usize)>,
}

impl Neighbours {
    /// `is_lattice` says that all of the graph's coordinates are integers.
    #[inline(always)]
    pub fn load(&mut self, graph: &Graph, vertex: u32, is_lattice: bool) {
        let (ring, centre) = (graph.around(vertex), graph.at(vertex));
        let count = ring.len();
        (self.vertex, self.count) = (vertex, count);
        for column in [&mut self.xs, &mut self.ys] {
            column.resize(column.len().max(2 * (count + LANES)), 0.0);
        }
        self.fixed.clear();
        let (xs, ys) = (&mut self.xs[LANES..][..count], &mut self.ys[LANES..][..count]);
        let mut extent = 0.0;
        for (index, half_edge) in ring.iter().enumerate() {
            let Point { x, y } = graph.at(half_edge.to());
            let size = (x - centre.x).abs() + (y - centre.y).abs();
            extent = if size > extent { size } else { extent };
            (xs[index], ys[index]) = (x, y);
            if half_edge.has(HalfEdge::FIXED) {
                self.fixed.push(index);
            }
        }
        self.margin = if is_lattice && extent < MAX_EXACT_OFFSET { 0.0 } else { extent * MARGIN };
        self.xs.copy_within(LANES..LANES + count, LANES + count);
        self.ys.copy_within(LANES..LANES + count, LANES + count);
        self.boxes.load(&self.xs[LANES..][..2 * count], &self.ys[LANES..][..2 * count]);
        self.work += LOAD_WORK * count as u64;
    }

    #[inline(always)]
    pub fn square(&self, graph: &Graph, index: usize) -> f64 {
        graph.at(self.vertex).distance_squared(self.point(index))
    }

    pub fn mean_square(&self, graph: &Graph) -> f64 {
        (0..self.count).map(|index| self.square(graph, index)).sum::<f64>() / self.count as f64
    }

    /// Takes a dead half-edge out of all later searches: NaN passes no test.
    pub fn remove(&mut self, index: usize) {
        (self.xs[LANES + index], self.xs[LANES + self.count + index]) = (f64::NAN, f64::NAN);
    }

    /// After `Finding::Dead`: the indices of the apexes of all the edge's triangles.
    pub fn apexes(&self) -> impl Iterator<Item = usize> {
        self.fans.iter().flat_map(|fan| &fan.apexes).map(|apex| apex.1)
    }

    /// Looks for a certificate of the half-edge at `index`, in time linear in the degree up to a
    /// logarithm. With finite `patience` it gives up once both fans are longer than that, or a
    /// sample of a long one has failed. An apex counts only if
    /// `accepts` takes its index and side.
    #[inline(always)]
    pub fn certify<S: Simd>(
        &mut self,
        simd: S,
        graph: &Graph,
        index: usize,
        patience: usize,
        accepts: &impl Fn(usize, Side) -> bool,
    ) -> Finding {
        let mut may_sample = true;
        loop {
            match self.search(simd, graph, index, patience, may_sample, accepts) {
                Finding::Dead if self.fans.iter().any(|fan| fan.is_sampled) => {
                    if let [Some(left), Some(right)] =
                        self.fans.each_ref().map(|fan| fan.apexes.last())
                        && patience != usize::MAX
                    {
                        return Finding::Provisional([left.1, right.1]);
                    }
                    may_sample = false;
                }
                finding => return finding,
            }
        }
    }

    /// One run through both fans. `Dead` proves nothing if one of them has been sampled.
    #[inline(always)]
    fn search<S: Simd>(
        &mut self,
        simd: S,
        graph: &Graph,
        index: usize,
        patience: usize,
        may_sample: bool,
        accepts: &impl Fn(usize, Side) -> bool,
    ) -> Finding {
        let (a, b) = (graph.at(self.vertex), self.point(index));
        self.start_fans(index, b);
        let (other, square) = (graph.around(self.vertex)[index].to(), a.distance_squared(b));
        let mut is_first = true;
        loop {
            let has_left = self.fans[0].remaining > 0
                && self.advance::<S, true>(simd, graph, [a, b], other, accepts);
            let has_right = self.fans[1].remaining > 0
                && self.advance::<S, false>(simd, graph, [a, b], other, accepts);
            if !(has_left | has_right) {
                break;
            }
            // With one fan empty the edge is dead, but the other's apexes have to be told.
            let [Some(&(left, at_left)), Some(&(right, at_right))] =
                self.fans.each_ref().map(|fan| fan.apexes.last())
            else {
                continue;
            };
            // If any pair has a reflex angle at b, the first has; if any has one at a, the last has.
            if left.distance_squared(right) * NEAR_TIE > square
                || orient(left, right, a) >= 0.0
                || (std::mem::take(&mut is_first) && orient(left, right, b) <= 0.0)
            {
                return Finding::Certificate([at_left, at_right]);
            }
            if self.fans.iter().all(|fan| fan.apexes.len() > patience) {
                return Finding::Provisional([at_left, at_right]);
            }
            for fan in &mut self.fans {
                if may_sample
                    && fan.apexes.len() >= SAMPLED_AFTER
                    && (fan.is_sampled || fan.remaining >= MIN_SAMPLED_NEIGHBOURS)
                {
                    fan.pass_over_some(a, b);
                    self.work += APEX_WORK;
                }
            }
        }
        self.longest_diagonal(a, b)
    }

    /// Decides an edge whose fans are complete, and whose pairs of apexes are all convex.
    fn longest_diagonal(&mut self, a: Point, b: Point) -> Finding {
        let [lefts, rights] = self.fans.each_ref().map(|fan| &fan.apexes[..]);
        if lefts.is_empty() || rights.is_empty() {
            return Finding::Dead;
        }
        self.work += 4 * (lefts.len() + rights.len()) as u64;
        let (square, farthest) = farthest_pair(lefts, rights);
        if square < NEAR_TIE * a.distance_squared(b) {
            return Finding::Dead;
        }
        let pairs = lefts.iter().flat_map(|&left| rights.iter().map(move |&right| [left, right]));
        let found = std::iter::once(farthest).chain(pairs).find(|[left, right]| {
            self.work += APEX_WORK;
            is_locally_minimal(a, b, left.0, right.0)
        });
        found.map_or(Finding::Dead, |pair| Finding::Certificate(pair.map(|apex| apex.1)))
    }

    #[inline(always)]
    fn point(&self, position: usize) -> Point {
        Point::new(self.xs[LANES + position], self.ys[LANES + position])
    }

    /// Each fan may turn as far as the next fixed half-edge, or else all the way round.
    #[inline(always)]
    fn start_fans(&mut self, index: usize, b: Point) {
        let count = self.count;
        let after = self.fixed.partition_point(|&fixed| fixed < index);
        let remaining = match (self.fixed.first(), self.fixed.last()) {
            (Some(first), Some(last)) => [
                self.fixed.get(after).map_or(first + count, |&next| next) - index,
                after.checked_sub(1).map_or(index + count - last, |at| index - self.fixed[at]),
            ],
            _ => [count - 1; 2],
        };
        for (side, fan) in self.fans.iter_mut().enumerate() {
            (fan.position, fan.remaining) = (index + side * count, remaining[side]);
            (fan.flattest, fan.is_sampled) = (b, false);
            fan.apexes.clear();
        }
        self.work += SEARCH_WORK;
    }

    /// Adds the next apex to one fan of the edge to `other`, at `b`. Returns whether there is one.
    #[inline(always)]
    fn advance<S: Simd, const IS_LEFT: bool>(
        &mut self,
        simd: S,
        graph: &Graph,
        [a, b]: [Point; 2],
        other: u32,
        accepts: &impl Fn(usize, Side) -> bool,
    ) -> bool {
        let (side, sign) = if IS_LEFT { (Side::Left, 1.0) } else { (Side::Right, -1.0) };
        let fan = &mut self.fans[usize::from(!IS_LEFT)];
        let (xs, ys, ring) = (&self.xs[..], &self.ys[..], graph.around(self.vertex));
        let Fan { mut position, mut remaining, mut flattest, .. } = *fan;
        // Before the first apex the line has no normal, and every neighbour is above it.
        let mut slack = if flattest == b { -1.0 } else { 0.0 };
        let found = loop {
            let normal = [(b.y - flattest.y) * sign, (flattest.x - b.x) * sign];
            let level = slack - self.margin * (normal[0].abs() + normal[1].abs());
            let steps = 1 + skip::<S, IS_LEFT>(
                simd,
                (xs, ys, &self.boxes),
                position,
                remaining,
                b,
                normal,
                level,
            );
            self.work += APEX_WORK + VECTOR_WORK * (steps / LANES).min(16 + steps / 128) as u64;
            if steps > remaining {
                break None;
            }
            remaining -= steps;
            position = if IS_LEFT { position + steps } else { position - steps };
            let point = Point::new(xs[LANES + position], ys[LANES + position]);
            if orient(a, b, point) * sign <= 0.0 {
                break None;
            }
            if self.margin > 0.0 && slack == 0.0 && orient(b, flattest, point) * sign <= 0.0 {
                continue;
            }
            (flattest, slack) = (point, 0.0);
            let index = position.min(position.wrapping_sub(self.count));
            if graph.live.get(ring[index].to(), other) && accepts(index, side) {
                break Some((point, index));
            }
        };
        (fan.position, fan.flattest) = (position, flattest);
        fan.remaining = if found.is_some() { remaining } else { 0 };
        if let Some(apex) = found {
            fan.apexes.push(apex);
        }
        found.is_some()
    }
}

impl Fan {
    /// Halves the angle at `b` under which the next apex must lie. Rounding does no harm: a search
    /// that passes over apexes can only keep an edge.
    fn pass_over_some(&mut self, a: Point, b: Point) {
        let scale = a.distance(b) / self.flattest.distance(b);
        let halfway = |a: f64, b: f64, flattest: f64| a.midpoint(b + (flattest - b) * scale);
        self.flattest =
            Point::new(halfway(a.x, b.x, self.flattest.x), halfway(a.y, b.y, self.flattest.y));
        self.is_sampled = true;
    }
}

/// How many of the `remaining` neighbours past `position` have an offset from `b` whose product
/// with `normal` is at most `level`.
#[inline(always)]
fn skip<S: Simd, const IS_LEFT: bool>(
    simd: S,
    (xs, ys, boxes): (&[f64], &[f64], &Boxes),
    position: usize,
    remaining: usize,
    b: Point,
    normal: [f64; 2],
    level: f64,
) -> usize {
    let mut skipped = 0;
    while skipped < remaining {
        let start = if IS_LEFT { LANES + position + 1 + skipped } else { position - skipped };
        let x = f64x8::from_slice(simd, &xs[start..start + LANES]) - b.x;
        let y = f64x8::from_slice(simd, &ys[start..start + LANES]) - b.y;
        // Not fused, so that every processor counts the same steps.
        let (low, high) = (x * normal[0] + y * normal[1]).split();
        let above = (low.simd_gt(level).to_bitmask() | high.simd_gt(level).to_bitmask() << 4) as u8;
        if above != 0 {
            let run = if IS_LEFT { above.trailing_zeros() } else { above.leading_zeros() };
            return remaining.min(skipped + run as usize);
        }
        skipped += LANES;
        // Rounding is monotone, so no point of a box gets a higher product than its corner.
        let is_above = |p: Point| (p.x - b.x) * normal[0] + (p.y - b.y) * normal[1] > level;
        while skipped < remaining {
            let next = if IS_LEFT { position + 1 + skipped } else { position - 1 - skipped };
            match boxes.failing(next, IS_LEFT, normal, is_above) {
                0 => break,
                count => skipped += count,
            }
        }
    }
    remaining
}

/// The farthest pair of two fans whose pairs are all convex, and its square. The distances form a
/// Monge matrix (Cheng, Katoh and Sugai): a later left apex has an earlier farthest right apex.
fn farthest_pair(
    lefts: &[(Point, usize)],
    rights: &[(Point, usize)],
) -> (f64, [(Point, usize); 2]) {
    let middle = lefts.len() / 2;
    let (mut square, mut split) = (0.0, 0);
    for (index, right) in rights.iter().enumerate() {
        let candidate = lefts[middle].0.distance_squared(right.0);
        if candidate > square {
            (square, split) = (candidate, index);
        }
    }
    let mut best = (square, [lefts[middle], rights[split]]);
    for (lefts, rights) in
        [(&lefts[..middle], &rights[split..]), (&lefts[middle + 1..], &rights[..=split])]
    {
        if !lefts.is_empty() {
            let found = farthest_pair(lefts, rights);
            best = if found.0 > best.0 { found } else { best };
        }
    }
    best
}
