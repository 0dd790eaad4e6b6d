//! Reads the exact optimum out of a dynamic program that was filled in f64.
//!
//! Rounding leaves a few splits of each subproblem in doubt. Only subproblems that such splits
//! reach from the root are visited. They are compared to 96 bits, and, where that is a tie, by
//! the edges in which they differ.

use std::collections::BinaryHeap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::corners::Corners;
use super::fine::FineScale;
use super::{Triangles, inner_weight, sides};
use crate::geometry::{Segment, compare_edge_sets, rounding_margin};
use crate::solver::budget::{Allowance, Halt, Shortfall, Step};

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
    let mut traceback = Traceback {
        corners,
        scale: FineScale::new(&corners.face.points),
        // A weight is a sum of at most three lengths for each of at most two triangles a corner.
        terms: 6 * corners.vertices.len(),
        solved: Vec::new(),
    };
    match traceback.solve(program, root, allowance) {
        Err(Halt::Short(shortfall)) => {
            let best = rounded_optimum(program, root, corners);
            let weight = inner_weight(corners.face, &best);
            let fixed_edges = super::fixed_length(corners.face);
            let lower_bound = weight - 2.0 * rounding_margin(weight + fixed_edges, traceback.terms);
            Err(Halt::Short(Shortfall { best: Some(best), lower_bound, ..shortfall }))
        }
        outcome => outcome,
    }
}

/// A triangulation whose weight is within rounding of the best.
fn rounded_optimum<P: Program>(program: &P, root: P::State, corners: &Corners) -> Triangles {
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
struct Traceback<'a> {
    corners: &'a Corners<'a>,
    scale: FineScale,
    /// The most lengths in one weight, which bounds its rounding error.
    terms: usize,
    solved: Vec<Solved>,
}

impl Traceback<'_> {
    fn solve<P: Program>(
        &mut self,
        program: &P,
        root: P::State,
        allowance: &mut Allowance,
    ) -> Step<Triangles> {
        let mut indices = FxHashMap::<P::State, u32>::default();
        // A state comes up twice: to list its doubtful splits, then to choose among them.
        let mut open = vec![(root, None)];
        let (mut splits, mut doubtful) = (Vec::new(), Vec::new());
        while let Some((state, first_split)) = open.pop() {
            let mut work = 0;
            if let Some(first) = first_split {
                let mut best = None;
                for split in doubtful.drain(first..) {
                    let rival = self.weigh(split, &indices);
                    work += SPLIT_WORK;
                    if best.is_none_or(|best| self.is_lighter(rival, best, &mut work)) {
                        best = Some(rival);
                    }
                    allowance.spend(std::mem::take(&mut work))?;
                }
                indices.insert(state, self.solved.len() as u32);
                self.solved.extend(best);
            } else if !indices.contains_key(&state) {
                splits.clear();
                work += program.splits(state, &mut splits);
                let least = splits.iter().map(|split| split.weight).fold(f64::INFINITY, f64::min);
                let most = least + rounding_margin(least, self.terms);
                open.push((state, Some(doubtful.len())));
                for split in splits.iter().filter(|split| split.weight <= most) {
                    doubtful.push(*split);
                    open.extend(split.parts.into_iter().flatten().map(|part| (part, None)));
                }
            }
            // Growing containers may hold three times their contents for a moment.
            let entry = size_of::<Solved>() + size_of::<(P::State, u32)>();
            let bytes = self.solved.len() * entry + size_of_val(&*doubtful) + size_of_val(&*open);
            allowance.spend(work)?;
            allowance.check_memory(3 * bytes)?;
        }

        let (mut triangles, mut open) = (Vec::new(), vec![indices[&root]]);
        while let Some(index) = open.pop() {
            let Solved { triangle, parts, .. } = self.solved[index as usize];
            triangles.push(triangle.map(|corner| self.corners.vertices[corner as usize]));
            open.extend(parts.into_iter().flatten());
        }
        Ok(triangles)
    }

    /// Adds up a split whose parts are among `indices`, to 96 bits.
    fn weigh<State: Eq + Hash>(
        &self,
        Split { triangle, parts, .. }: Split<State>,
        indices: &FxHashMap<State, u32>,
    ) -> Solved {
        let parts = parts.map(|part| part.map(|state| indices[&state]));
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
