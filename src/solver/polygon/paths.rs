//! Grantson's Algorithm 4, for a face with few inner points: O(n³ 2ᵏ k) for k of them.
//!
//! A subproblem is a piece of the border closed by a path over inner points that is monotone in
//! the order by (x, y). In any triangulation of it, some triangle on the path has its tip between
//! the ends of its base, cuts off a vertex of the path, or points outwards from the path's first
//! or last edge. Each case leaves one or two subproblems of the same kind.

use rustc_hash::FxHashMap;

use super::Triangles;
use super::corners::Corners;
use super::graph::Graph;
use super::settle::{Program, Split, settle};
use crate::solver::budget::{Allowance, Cost, Step};
use crate::solver::region::Region;

/// A path's inner points are the bits of a u64.
const MAX_INNER_POINTS: u32 = u64::BITS;
/// Deeper subproblems wait on the heap, so that a long border cannot overflow the stack.
const MAX_DEPTH: usize = 100;
/// The operations for a subproblem, for each of its splits, and for each step between splits.
const STATE_WORK: u64 = 300;
const SPLIT_WORK: u64 = 12;
const STEP_WORK: u64 = 2;
/// Following paths to the border is covered by the splits that it finds. Where it finds few, so
/// many of its steps count as one operation.
const PATH_STEPS_PER_OPERATION: u64 = 16;
/// For a set of inner points in the hash table, with room for that to double.
const SET_BYTES: usize = 96;

/// The area left of the path that starts at corner `from`, passes the inner points in `via`, and
/// ends at the lower corner `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct State {
    from: u32,
    via: u64,
    to: u32,
}

/// A state, and the half-edge from `to` to `from` if its path is only that edge's twin.
type Part = (State, u32);

/// Solves the face, unless it has an island or is expected to take more than `most_work`.
pub(super) fn solve_within(
    corners: &Corners,
    most_work: u64,
    allowance: &mut Allowance,
) -> Step<Option<Option<Triangles>>> {
    if corners.count() - corners.outer > 2 * MAX_INNER_POINTS {
        return Ok(None);
    }
    let wall =
        |corner: u32| [corner, corners.next[corner as usize]].map(|c| corners.vertices[c as usize]);
    let inner_walls: Vec<_> =
        (corners.outer..corners.face.fixed_edges.len() as u32).map(wall).collect();
    if inner_walls.iter().any(|&[a, b]| !inner_walls.contains(&[b, a])) {
        return Ok(None);
    }
    if !inner_walls.is_empty() {
        // Nothing crosses a wall, so every triangulation keeps it even as a mere candidate.
        let mut face =
            Region { fixed_edges: (0..corners.outer).map(wall).collect(), ..corners.face.clone() };
        face.candidates.extend(inner_walls.into_iter().filter(|[a, b]| a < b));
        return allowance.holding(size_of_val(&*face.candidates), |allowance| {
            solve_within(&Corners::new(&face)?, most_work, allowance)
        });
    }
    if corners.count() - corners.outer > MAX_INNER_POINTS {
        return Ok(None);
    }
    Graph::with(corners, allowance, |graph, allowance| {
        let paths = Paths::new(graph);
        let work = paths.expected_work();
        if work > most_work {
            return Ok(None);
        }
        allowance.check(Cost { work, bytes: 0 })?;
        paths.solve(allowance).map(Some)
    })
}

/// Knows how subproblems split. Every corner past the outer border must be a vertex without walls.
struct Paths<'a> {
    graph: &'a Graph<'a>,
    /// The inner points' corners in order of (x, y), which is that of their bits.
    inner: Vec<u32>,
    /// The bit of each inner point, by corner.
    bits: Vec<u64>,
    /// For each inner point, how many neighbours on the border precede it, and how many follow.
    landings: Vec<[u32; 2]>,
    /// For each inner point, the number of each such neighbour among those on its side.
    landing_numbers: Vec<Vec<u32>>,
}

impl<'a> Paths<'a> {
    fn new(graph: &'a Graph<'a>) -> Self {
        let corners = graph.corners;
        let mut inner: Vec<u32> = (corners.outer..corners.count()).collect();
        inner.sort_unstable_by(|&a, &b| corners.point(a).compare(corners.point(b)));
        let mut bits = vec![0; graph.points.len()];
        inner.iter().enumerate().for_each(|(rank, &corner)| bits[corner as usize] = 1 << rank);
        let number_landings = |&point: &u32| {
            let (mut counts, mut numbers) = ([0, 0], vec![0; corners.outer as usize]);
            for &corner in graph.leaving.of(point).iter().filter(|&&corner| corner < corners.outer)
            {
                let count = &mut counts[usize::from(graph.precedes(point, corner))];
                numbers[corner as usize] = *count;
                *count += 1;
            }
            (counts, numbers)
        };
        let (landings, landing_numbers) = inner.iter().map(number_landings).unzip();
        Self { graph, inner, bits, landings, landing_numbers }
    }

    /// The number of `state` among the paths over the same inner points, and how many there are.
    #[inline(always)]
    fn slot(&self, State { from, via, to }: State) -> (usize, usize) {
        let (left, right) = if self.graph.precedes(from, to) { (from, to) } else { (to, from) };
        let (first, last) = (via.trailing_zeros() as usize, via.ilog2() as usize);
        let (rows, columns) = (self.landings[first][0] as usize, self.landings[last][1] as usize);
        let row = self.landing_numbers[first][left as usize] as usize;
        (row * columns + self.landing_numbers[last][right as usize] as usize, rows * columns)
    }

    /// Counts the monotone paths, of which a part turn out to be subproblems.
    fn expected_work(&self) -> u64 {
        let graph = self.graph;
        let mut rightwards = vec![1.0; graph.points.len()];
        let mut paths = 0.0;
        for &corner in self.inner.iter().rev() {
            let (mut starts, mut ends) = (0.0, 0.0);
            for &other in graph.leaving.of(corner) {
                if graph.precedes(corner, other) {
                    ends += rightwards[other as usize];
                } else if other < graph.corners.outer {
                    starts += 1.0;
                }
            }
            rightwards[corner as usize] = ends;
            paths += starts * ends;
        }
        let half_edges = graph.lengths.len() as f64;
        let degree = half_edges / graph.points.len() as f64;
        let states = paths + half_edges / 2.0;
        (states * (STATE_WORK as f64 + degree * SPLIT_WORK as f64 / 2.0)) as u64
    }

    /// The best triangulation, if the candidates hold one.
    fn solve(&self, allowance: &mut Allowance) -> Step<Option<Triangles>> {
        let root = State { from: self.graph.corners.outer - 1, via: 0, to: 0 };
        let chords = vec![f64::NAN; self.graph.lengths.len() + 1];
        let bytes = size_of_val(&*chords) + 4 * self.inner.len() * self.graph.points.len();
        let mut table = Table { paths: self, chords, others: FxHashMap::default(), bytes, work: 0 };
        // The root's path is a wall, which has no twin, so it takes the spare place.
        let root_part = (root, self.graph.lengths.len() as u32);
        let mut waiting = vec![root_part];
        while let Some(&part) = waiting.last() {
            match table.weigh(part, 0, allowance)? {
                Ok(_) => drop(waiting.pop()),
                Err(deeper) => waiting.push(deeper),
            }
        }
        if table.known(root_part).is_some_and(f64::is_infinite) {
            return Ok(None);
        }
        allowance.holding(table.bytes, |allowance| {
            settle(&table, root, self.graph.corners, allowance).map(Some)
        })
    }

    /// Calls `visit` with each split's triangle, its perimeter and what it leaves. Returns the
    /// steps taken.
    #[inline(always)]
    fn each_split(
        &self,
        State { from, via, to }: State,
        exits: &mut Exits,
        mut visit: impl FnMut([u32; 3], f64, [Option<Part>; 2]),
    ) -> u64 {
        let (graph, outer) = (self.graph, self.graph.corners.outer);
        let rightwards = graph.precedes(from, to);
        let is_before = |a: u32, b: u32| graph.precedes(a, b) == rightwards;
        let first_of = |bits: u64| match bits {
            0 => to,
            _ if rightwards => self.inner[bits.trailing_zeros() as usize],
            _ => self.inner[bits.ilog2() as usize],
        };
        let part = |from: u32, via: u64, to: u32, twin: u32| {
            (via != 0 || from != to + 1).then_some((State { from, via, to }, twin))
        };
        let perimeter = |sides: [u32; 3]| {
            let [a, b, c] = sides;
            graph.lengths[a as usize] + graph.lengths[b as usize] + graph.lengths[c as usize]
        };

        // The base runs from `a` to `b`; `passed` includes `a`, and `ahead` includes `b`.
        let (mut a, mut ahead, mut steps) = (from, via, 0);
        while a != to {
            let (b, passed) = (first_of(ahead), via & !ahead);
            let beyond = ahead & !self.bits[b as usize];
            let Some(base) = graph.half_edge(a, b) else { break };
            steps += graph.triangles_on(
                [a, b],
                base,
                to + 1..from,
                #[inline(always)]
                |tip, sides| {
                    if (a == from || is_before(a, tip)) && (b == to || is_before(tip, b)) {
                        let parts =
                            [part(from, passed, tip, sides[2]), part(tip, ahead, to, sides[1])];
                        visit([a, b, tip], perimeter(sides), parts);
                    }
                },
            );
            steps += graph.triangles_on([a, b], base, outer..u32::MAX, |tip, sides| {
                let bit = self.bits[tip as usize];
                let (is_behind, is_ahead) = (is_before(tip, a), is_before(b, tip));
                let mut leave = |parts| visit([a, b, tip], perimeter(sides), parts);
                if !is_behind && !is_ahead {
                    leave([part(from, via | bit, to, 0), None]);
                } else if is_behind && a == from {
                    self.each_way_out(tip, bit, !rightwards, [to, from], exits, &mut |end, way| {
                        leave([part(from, way, end, 0), part(end, way | via, to, 0)]);
                    });
                } else if is_ahead && b == to {
                    self.each_way_out(tip, bit, rightwards, [to, from], exits, &mut |end, way| {
                        leave([part(from, via | way, end, 0), part(end, way, to, 0)]);
                    });
                }
            });
            if b != to {
                let next = first_of(beyond);
                graph.triangles_on([a, b], base, next..next + 1, |_, sides| {
                    let parts = [part(from, passed | beyond, to, sides[2]), None];
                    visit([a, b, next], perimeter(sides), parts);
                });
            }
            (a, ahead) = (b, beyond);
        }
        steps
    }

    /// Calls `visit` with the last corner and the inner points of each monotone path from `start`
    /// to the border between the corners `ends`.
    fn each_way_out(
        &self,
        start: u32,
        way: u64,
        rightwards: bool,
        ends: [u32; 2],
        exits: &mut Exits,
        visit: &mut impl FnMut(u32, u64),
    ) {
        exits.steps += self.graph.leaving.of(start).len() as u64;
        if exits.allowance.is_some_and(|allowance| allowance.is_exhausted_by(exits.work())) {
            return;
        }
        for &next in self.graph.leaving.of(start) {
            if self.graph.precedes(start, next) != rightwards {
                continue;
            }
            if next >= self.graph.corners.outer {
                self.each_way_out(
                    next,
                    way | self.bits[next as usize],
                    rightwards,
                    ends,
                    exits,
                    visit,
                );
            } else if ends[0] < next && next < ends[1] {
                visit(next, way);
            }
        }
    }
}

/// The cost of following one subproblem's paths to the border, which can be exponentially many.
#[derive(Default)]
struct Exits<'a> {
    steps: u64,
    /// Ends the enumeration early. `None` for a subproblem that has been paid for already.
    allowance: Option<Allowance<'a>>,
}

impl Exits<'_> {
    fn work(&self) -> u64 {
        self.steps / PATH_STEPS_PER_OPERATION
    }
}

/// The least sum of perimeters of each subproblem so far.
struct Table<'a> {
    paths: &'a Paths<'a>,
    /// For paths of one edge, by half-edge. NaN until known.
    chords: Vec<f64>,
    /// For other paths, by their inner points and then by [`Paths::slot`].
    others: FxHashMap<u64, Vec<f64>>,
    bytes: usize,
    /// Not yet paid for.
    work: u64,
}

impl Table<'_> {
    #[inline(always)]
    fn known(&self, (state, twin): Part) -> Option<f64> {
        let weight = match state.via {
            0 => self.chords[twin as usize],
            via => self.others.get(&via)?[self.paths.slot(state).0],
        };
        (!weight.is_nan()).then_some(weight)
    }

    fn store(&mut self, (state, twin): Part, weight: f64, allowance: &mut Allowance) -> Step<()> {
        if state.via == 0 {
            self.chords[twin as usize] = weight;
        } else {
            let (slot, slots) = self.paths.slot(state);
            if !self.others.contains_key(&state.via) {
                self.bytes += SET_BYTES + slots * size_of::<f64>();
                allowance.pay(Cost { work: slots as u64, bytes: self.bytes })?;
            }
            self.others.entry(state.via).or_insert_with(|| vec![f64::NAN; slots])[slot] = weight;
        }
        Ok(())
    }

    /// The weight of `part`, worked out if need be. Once that has `stopped`, it means nothing.
    #[inline(always)]
    fn recall(
        &mut self,
        part: Option<Part>,
        depth: usize,
        stopped: &mut Option<Step<Result<f64, Part>>>,
        allowance: &mut Allowance,
    ) -> f64 {
        let Some(part) = part else { return 0.0 };
        if let Some(known) = self.known(part) {
            return known;
        }
        if stopped.is_none() {
            match self.weigh(part, depth + 1, allowance) {
                Ok(Ok(weight)) => return weight,
                other => *stopped = Some(other),
            }
        }
        f64::INFINITY
    }

    /// The weight of `part`, or a subproblem too deep to be weighed now.
    #[inline(never)]
    fn weigh(
        &mut self,
        part: Part,
        depth: usize,
        allowance: &mut Allowance,
    ) -> Step<Result<f64, Part>> {
        if depth == MAX_DEPTH {
            return Ok(Err(part));
        }
        let (mut least, mut stopped) = (f64::INFINITY, None);
        let mut exits = Exits { steps: 0, allowance: Some(*allowance) };
        let steps = self.paths.each_split(
            part.0,
            &mut exits,
            #[inline(always)]
            |_, weight, [first, second]| {
                self.work += SPLIT_WORK;
                let weight = weight
                    + self.recall(first, depth, &mut stopped, allowance)
                    + self.recall(second, depth, &mut stopped, allowance);
                least = if weight < least { weight } else { least };
            },
        );
        if let Some(outcome) = stopped {
            return outcome;
        }
        // If the enumeration was cut short, this fails before its weight is stored.
        let work = std::mem::take(&mut self.work) + STATE_WORK + STEP_WORK * steps;
        allowance.spend(work.max(exits.work()))?;
        self.store(part, least, allowance)?;
        Ok(Ok(least))
    }
}

impl Program for Table<'_> {
    type State = State;

    fn splits(&self, state: State, splits: &mut Vec<Split<State>>) -> u64 {
        let steps =
            self.paths.each_split(state, &mut Exits::default(), |triangle, perimeter, parts| {
                let beside = parts.into_iter().flatten().filter_map(|part| self.known(part));
                let weight = beside.fold(perimeter, |sum, weight| sum + weight);
                splits.push(Split { triangle, parts: parts.map(|part| part.map(|p| p.0)), weight });
            });
        STATE_WORK + STEP_WORK * steps + SPLIT_WORK * splits.len() as u64
    }
}
