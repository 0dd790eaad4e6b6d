//! Reads the exact optimum out of a dynamic program that was filled in f64.
//!
//! Rounding leaves a few splits of each subproblem in doubt. Only subproblems that such splits
//! reach from the root are visited. Where there is more than one split, they are compared to 96
//! bits, and, where that is a tie, by the edges in which they differ.

use std::collections::BinaryHeap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::corners::Corners;
use super::fine::FineScale;
use super::{Triangles, inner_weight, sides};
use crate::geometry::{Segment, compare_edge_sets, orient, rounding_margin};
use crate::solver::budget::{Allowance, Halt, Shortfall, Step};

/// The operations for a subproblem whose best split is in no doubt.
const STATE_WORK: u64 = 40;
/// The operations for weighing one split to 96 bits.
const SPLIT_WORK: u64 = 150;
/// The operations for each triangle in which two tied splits differ.
const TIE_WORK: u64 = 400;

/// A way to solve a subproblem: a triangle of corners, and what remains beside it.
#[derive(Clone, Copy)]
pub(super) struct Split<State> {
    pub triangle: [u32; 3],
    pub parts: [Option<State>; 2],
    /// The rounded weight, by whatever measure the program shares among a subproblem's splits.
    pub weight: f64,
}

/// A filled table of subproblems.
pub(super) trait Program {
    type State: Copy + Eq + Hash;

    /// Appends the splits of `state`, and returns the operations that this took.
    fn splits(&self, state: Self::State, splits: &mut Vec<Split<Self::State>>) -> u64;
}

/// The best triangulation of `root`, which must have one, as vertices.
pub(super) fn trace_back<P: Program>(
    program: &P,
    root: P::State,
    corners: &Corners,
    allowance: &mut Allowance,
) -> Step<Triangles> {
    let mut traceback = Traceback::new(corners);
    let outcome = traceback.descend(program, root, allowance);
    outcome.map_err(|halt| traceback.explain(halt, || rounded_optimum(program, root, corners)))
}

/// The most lengths in one weight: three for each of at most two triangles a corner.
pub(super) fn most_terms(corners: &Corners) -> usize {
    6 * corners.vertices.len()
}

/// A triangulation whose weight is within rounding of the best.
pub(super) fn rounded_optimum<P: Program>(
    program: &P,
    root: P::State,
    corners: &Corners,
) -> Triangles {
    let (mut triangles, mut open, mut splits) = (Vec::new(), vec![root], Vec::new());
    while let Some(state) = open.pop() {
        splits.clear();
        program.splits(state, &mut splits);
        if let Some(best) = splits.iter().min_by(|a, b| a.weight.total_cmp(&b.weight)) {
            triangles.push(best.triangle.map(|corner| corners.vertices[corner as usize]));
            open.extend(best.parts.into_iter().flatten());
        }
    }
    triangles
}

/// A split whose parts are solved.
#[derive(Clone, Copy)]
struct Solved {
    triangle: [u32; 3],
    /// Indices into [`Traceback::solved`], lower than its own.
    parts: [Option<u32>; 2],
    /// Of all its triangles, in the units of [`FineScale`].
    perimeters: i128,
}

/// The subproblems whose best split is known exactly.
pub(super) struct Traceback<'a, State> {
    corners: &'a Corners<'a>,
    scale: FineScale,
    /// The most lengths in one weight, which bounds its rounding error.
    terms: usize,
    solved: Vec<Solved>,
    /// Where each subproblem is in `solved`.
    indices: FxHashMap<State, u32>,
    /// The lightest of the roots offered so far.
    lightest: Option<u32>,
}

impl<'a, State: Copy + Eq + Hash> Traceback<'a, State> {
    pub fn new(corners: &'a Corners<'a>) -> Self {
        Self {
            corners,
            scale: FineScale::new(&corners.face.points),
            terms: most_terms(corners),
            solved: Vec::new(),
            indices: FxHashMap::default(),
            lightest: None,
        }
    }

    /// Solves `root`, one of several subproblems that each cover the whole face. The programs may
    /// differ from call to call, but must agree on any subproblem that they share.
    pub fn offer(
        &mut self,
        program: &impl Program<State = State>,
        root: State,
        allowance: &mut Allowance,
    ) -> Step<()> {
        let (rival, mut work) = (self.solve(program, root, allowance)?, 0);
        let at = |index: u32| self.solved[index as usize];
        if self.lightest.is_none_or(|best| self.is_lighter(at(rival), at(best), &mut work)) {
            self.lightest = Some(rival);
        }
        allowance.spend(work)
    }

    /// The best triangulation of all roots that were offered.
    pub fn lightest_offer(&self) -> Triangles {
        let mut triangles = Vec::new();
        self.lightest.into_iter().for_each(|root| self.append(root, &mut triangles));
        triangles
    }

    /// Adds to a shortfall what the `rounded` optimum tells about the face.
    pub fn explain(&self, halt: Halt, rounded: impl FnOnce() -> Triangles) -> Halt {
        let Halt::Short(shortfall) = halt else { return halt };
        let (face, best) = (self.corners.face, rounded());
        let (weight, fixed_edges) = (inner_weight(face, &best), super::fixed_length(face));
        let lower_bound = weight - 2.0 * rounding_margin(weight + fixed_edges, self.terms);
        // Candidates that leave the face can make it no triangulation, but the bound holds.
        let turns_left = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| face.points[vertex as usize]);
            orient(a, b, c) > 0.0
        };
        let best = best.iter().all(turns_left).then_some(best);
        Halt::Short(Shortfall { best, lower_bound, ..shortfall })
    }

    /// Follows the splits that are in no doubt, which needs no exact weights, and solves the rest.
    fn descend(
        &mut self,
        program: &impl Program<State = State>,
        root: State,
        allowance: &mut Allowance,
    ) -> Step<Triangles> {
        let mut triangles = Vec::with_capacity(self.corners.vertices.len());
        let (mut open, mut splits) = (vec![root], Vec::new());
        while let Some(state) = open.pop() {
            allowance.spend(STATE_WORK + self.list_doubtful(program, state, &mut splits))?;
            if let [only] = splits[..] {
                triangles.push(only.triangle.map(|corner| self.corners.vertices[corner as usize]));
                open.extend(only.parts.into_iter().flatten());
            } else {
                let solved = self.solve(program, state, allowance)?;
                self.append(solved, &mut triangles);
            }
        }
        Ok(triangles)
    }

    /// Puts in `splits` those of `state` that may be the best. Returns the operations taken.
    fn list_doubtful(
        &self,
        program: &impl Program<State = State>,
        state: State,
        splits: &mut Vec<Split<State>>,
    ) -> u64 {
        splits.clear();
        let work = program.splits(state, splits);
        let least = splits.iter().map(|split| split.weight).fold(f64::INFINITY, f64::min);
        let most = least + rounding_margin(least, self.terms);
        splits.retain(|split| split.weight <= most);
        work
    }

    /// Finds the best split of `root` exactly, and returns its index.
    fn solve(
        &mut self,
        program: &impl Program<State = State>,
        root: State,
        allowance: &mut Allowance,
    ) -> Step<u32> {
        // A state comes up twice: to list its doubtful splits, then to choose among them.
        let mut open = vec![(root, None)];
        let (mut splits, mut doubtful) = (Vec::new(), Vec::new());
        while let Some((state, first_split)) = open.pop() {
            let mut work = 0;
            if let Some(first) = first_split {
                let mut best = None;
                for split in doubtful.drain(first..) {
                    let rival = self.weigh(split);
                    work += SPLIT_WORK;
                    if best.is_none_or(|best| self.is_lighter(rival, best, &mut work)) {
                        best = Some(rival);
                    }
                    allowance.spend(std::mem::take(&mut work))?;
                }
                self.indices.insert(state, self.solved.len() as u32);
                self.solved.extend(best);
            } else if !self.indices.contains_key(&state) {
                work += self.list_doubtful(program, state, &mut splits);
                open.push((state, Some(doubtful.len())));
                for split in &splits {
                    doubtful.push(*split);
                    open.extend(split.parts.into_iter().flatten().map(|part| (part, None)));
                }
            }
            // Growing containers may hold three times their contents for a moment.
            let entry = size_of::<Solved>() + size_of::<(State, u32)>();
            let bytes = self.solved.len() * entry + size_of_val(&*doubtful) + size_of_val(&*open);
            allowance.spend(work)?;
            allowance.check_memory(3 * bytes)?;
        }
        Ok(self.indices[&root])
    }

    /// Appends the triangles of a solved subproblem, as vertices.
    fn append(&self, root: u32, triangles: &mut Triangles) {
        let mut open = vec![root];
        while let Some(index) = open.pop() {
            let Solved { triangle, parts, .. } = self.solved[index as usize];
            triangles.push(triangle.map(|corner| self.corners.vertices[corner as usize]));
            open.extend(parts.into_iter().flatten());
        }
    }

    /// Adds up a split whose parts are solved, to 96 bits.
    fn weigh(&self, Split { triangle, parts, .. }: Split<State>) -> Solved {
        let parts = parts.map(|part| part.map(|state| self.indices[&state]));
        let length =
            |[a, b]: [u32; 2]| self.scale.length(self.corners.point(a), self.corners.point(b));
        let beside = parts.into_iter().flatten().map(|part| self.solved[part as usize].perimeters);
        let perimeters = sides(triangle).into_iter().map(length).chain(beside).sum();
        Solved { triangle, parts, perimeters }
    }

    /// Compares two splits of one subproblem exactly, tie rule included, and adds the cost to
    /// `work`.
    fn is_lighter(&self, a: Solved, b: Solved, work: &mut u64) -> bool {
        if (a.perimeters - b.perimeters).abs() > 2 * FineScale::ERROR * self.terms as i128 {
            return a.perimeters < b.perimeters;
        }
        // Opening the latest part first makes a part that both hold come up for both at once.
        let mut edges = [Vec::new(), Vec::new()];
        let mut open = BinaryHeap::new();
        let mut unfold = |solved: Solved, owner: usize, open: &mut BinaryHeap<(u32, usize)>| {
            let segment =
                |[a, b]: [u32; 2]| Segment::new(self.corners.point(a), self.corners.point(b));
            edges[owner].extend(sides(solved.triangle).map(segment));
            open.extend(solved.parts.into_iter().flatten().map(|part| (part, owner)));
            *work += TIE_WORK;
        };
        unfold(a, 0, &mut open);
        unfold(b, 1, &mut open);
        while let Some((part, owner)) = open.pop() {
            if open.peek().is_some_and(|&(other, _)| other == part) {
                open.pop();
            } else {
                unfold(self.solved[part as usize], owner, &mut open);
            }
        }
        let [edges_a, edges_b] = &mut edges;
        compare_edge_sets(edges_a, edges_b).is_lt()
    }
}
