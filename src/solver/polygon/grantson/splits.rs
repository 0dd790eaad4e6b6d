//! The ways in which one subproblem of Grantson's algorithm falls into smaller ones.
//!
//! Each edge of the subproblem's path is tried as the base of a triangle. Its tip is a corner of
//! the border, an inner point off the path, or the path's next vertex.

use super::{Part, Paths, State};
use crate::solver::budget::Allowance;

/// Following paths to the border is covered by the splits that it finds. Where it finds few, so
/// many of its steps count as one operation.
const PATH_STEPS_PER_OPERATION: u64 = 16;

/// Takes a split: its triangle's corners, that triangle's perimeter, and what remains beside it.
trait Visit: FnMut([u32; 3], f64, [Option<Part>; 2]) {}
impl<F: FnMut([u32; 3], f64, [Option<Part>; 2])> Visit for F {}

/// An edge of the path.
#[derive(Clone, Copy)]
struct Base {
    ends: [u32; 2],
    half_edge: u32,
    /// The path's inner points up to the first end, and those from the second end on.
    passed: u64,
    ahead: u64,
}

/// Enumerates the splits of one subproblem.
pub(super) struct Splitter<'a> {
    paths: &'a Paths<'a>,
    state: State,
    /// Whether the path runs in the order by (x, y), or against it.
    rightwards: bool,
    /// Taken in following paths to the border, which can be exponentially many.
    path_steps: u64,
    /// Ends the enumeration early. `None` for a subproblem that has been paid for already.
    allowance: Option<Allowance<'a>>,
}

impl<'a> Splitter<'a> {
    #[inline(always)]
    pub fn new(paths: &'a Paths<'a>, state: State, allowance: Option<Allowance<'a>>) -> Self {
        let rightwards = paths.graph.precedes(state.from, state.to);
        Self { paths, state, rightwards, path_steps: 0, allowance }
    }

    /// The operations spent on following paths. If they exceed the allowance, splits are missing.
    pub fn path_work(&self) -> u64 {
        self.path_steps / PATH_STEPS_PER_OPERATION
    }

    /// Calls `visit` for each split, and returns the steps taken in looking for triangles.
    #[inline(always)]
    pub fn each_split(&mut self, mut visit: impl FnMut([u32; 3], f64, [Option<Part>; 2])) -> u64 {
        let State { from, via, to } = self.state;
        let (mut a, mut ahead, mut steps) = (from, via, 0);
        while a != to {
            let b = self.first_of(ahead);
            let Some(half_edge) = self.paths.graph.half_edge(a, b) else { break };
            let base = Base { ends: [a, b], half_edge, passed: via & !ahead, ahead };
            steps += self.tips_on_border(base, &mut visit);
            steps += self.tips_at_inner_points(base, &mut visit);
            (a, ahead) = (b, ahead & !self.paths.bits[b as usize]);
            if b != to {
                self.tip_on_path(base, ahead, &mut visit);
            }
        }
        steps
    }

    /// A tip on the border cuts the subproblem in two. Both new paths must be monotone.
    #[inline(always)]
    fn tips_on_border(&self, base: Base, visit: &mut impl Visit) -> u64 {
        let (State { from, to, .. }, [a, b]) = (self.state, base.ends);
        self.paths.graph.triangles_on(
            base.ends,
            base.half_edge,
            to + 1..from,
            #[inline(always)]
            |tip, sides| {
                if (a == from || self.is_before(a, tip)) && (b == to || self.is_before(tip, b)) {
                    let parts = [
                        part(from, base.passed, tip, sides[2]),
                        part(tip, base.ahead, to, sides[1]),
                    ];
                    visit([a, b, tip], self.perimeter(sides), parts);
                }
            },
        )
    }

    /// A tip between the ends of the base joins the path. One that points outwards from the path's
    /// first or last edge leads on to the border, which cuts the subproblem in two.
    #[inline(always)]
    fn tips_at_inner_points(&mut self, base: Base, visit: &mut impl Visit) -> u64 {
        let (State { from, via, to }, [a, b]) = (self.state, base.ends);
        let Paths { graph, bits, .. } = self.paths;
        graph.triangles_on(
            base.ends,
            base.half_edge,
            graph.corners.outer..u32::MAX,
            |tip, sides| {
                let (bit, perimeter) = (bits[tip as usize], self.perimeter(sides));
                let (is_behind, is_ahead) = (self.is_before(tip, a), self.is_before(b, tip));
                let mut leave = |parts| visit([a, b, tip], perimeter, parts);
                if !is_behind && !is_ahead {
                    leave([part(from, via | bit, to, 0), None]);
                } else if is_behind && a == from {
                    self.each_path_to_border(tip, bit, !self.rightwards, &mut |end, path| {
                        leave([part(from, path, end, 0), part(end, path | via, to, 0)]);
                    });
                } else if is_ahead && b == to {
                    self.each_path_to_border(tip, bit, self.rightwards, &mut |end, path| {
                        leave([part(from, via | path, end, 0), part(end, path, to, 0)]);
                    });
                }
            },
        )
    }

    /// A tip at the first of the path's vertices `beyond` the base cuts the base's second end off.
    #[inline(always)]
    fn tip_on_path(&self, base: Base, beyond: u64, visit: &mut impl Visit) {
        let (State { from, to, .. }, [a, b]) = (self.state, base.ends);
        let tip = self.first_of(beyond);
        self.paths.graph.triangles_on(base.ends, base.half_edge, tip..tip + 1, |_, sides| {
            let parts = [part(from, base.passed | beyond, to, sides[2]), None];
            visit([a, b, tip], self.perimeter(sides), parts);
        });
    }

    /// Calls `visit` with the last corner and the inner points of each monotone path that extends
    /// `path` from `start` to the subproblem's piece of the border.
    fn each_path_to_border(
        &mut self,
        start: u32,
        path: u64,
        rightwards: bool,
        visit: &mut impl FnMut(u32, u64),
    ) {
        let Paths { graph, bits, .. } = self.paths;
        self.path_steps += graph.leaving.of(start).len() as u64;
        if self.allowance.is_some_and(|allowance| allowance.is_exhausted_by(self.path_work())) {
            return;
        }
        for &next in graph.leaving.of(start) {
            if graph.precedes(start, next) != rightwards {
                continue;
            }
            if next >= graph.corners.outer {
                self.each_path_to_border(next, path | bits[next as usize], rightwards, visit);
            } else if self.state.to < next && next < self.state.from {
                visit(next, path);
            }
        }
    }

    /// Whether corner `a` comes before `b` in the path's direction.
    #[inline(always)]
    fn is_before(&self, a: u32, b: u32) -> bool {
        self.paths.graph.precedes(a, b) == self.rightwards
    }

    /// The first of some inner points in the path's direction, or the path's end if there are none.
    #[inline(always)]
    fn first_of(&self, points: u64) -> u32 {
        match points {
            0 => self.state.to,
            _ if self.rightwards => self.paths.inner[points.trailing_zeros() as usize],
            _ => self.paths.inner[points.ilog2() as usize],
        }
    }

    #[inline(always)]
    fn perimeter(&self, [a, b, c]: [u32; 3]) -> f64 {
        let lengths = &self.paths.graph.lengths;
        lengths[a as usize] + lengths[b as usize] + lengths[c as usize]
    }
}

/// The subproblem behind a path, unless the path is an edge of the border and encloses nothing.
#[inline(always)]
fn part(from: u32, via: u64, to: u32, twin: u32) -> Option<Part> {
    (via != 0 || from != to + 1).then_some((State { from, via, to }, twin))
}
