//! The memoised recursion over the subproblems of Grantson's algorithm.

use rustc_hash::FxHashMap;

use super::super::Triangles;
use super::super::traceback::{Program, Split, trace_back};
use super::splits::Splitter;
use super::{Part, Paths, SPLIT_WORK, STATE_WORK, STEP_WORK, State};
use crate::solver::budget::{Allowance, Cost, Step};

/// Deeper subproblems wait on the heap, so that a long border cannot overflow the stack.
const MAX_DEPTH: usize = 100;
/// For a set of inner points in the hash table, with room for that to double.
const SET_BYTES: usize = 96;

/// The best triangulation, if the candidates hold one.
pub(super) fn solve(paths: &Paths, allowance: &mut Allowance) -> Step<Option<Triangles>> {
    let root = State { from: paths.graph.corners.outer - 1, via: 0, to: 0 };
    let chords = vec![f64::NAN; paths.graph.lengths.len() + 1];
    let bytes = size_of_val(&*chords) + 4 * paths.inner.len() * paths.graph.points.len();
    let mut table = Table { paths, chords, others: FxHashMap::default(), bytes, work: 0 };
    // The root's path is a fixed edge, which has no twin, so it takes the spare entry.
    let root_part = (root, paths.graph.lengths.len() as u32);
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
        trace_back(&table, root, paths.graph.corners, allowance).map(Some)
    })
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
    /// The weight of a subproblem, if it has been worked out.
    #[inline(always)]
    fn known(&self, (state, twin): Part) -> Option<f64> {
        let weight = match state.via {
            0 => self.chords[twin as usize],
            via => self.others.get(&via)?[self.paths.slot(state).0],
        };
        (!weight.is_nan()).then_some(weight)
    }

    /// Records a weight, and pays for the room that it takes.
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
        let mut splitter = Splitter::new(self.paths, part.0, Some(*allowance));
        let steps = splitter.each_split(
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
        allowance.spend(work.max(splitter.path_work()))?;
        self.store(part, least, allowance)?;
        Ok(Ok(least))
    }
}

impl Program for Table<'_> {
    type State = State;

    fn splits(&self, state: State, splits: &mut Vec<Split<State>>) -> u64 {
        let steps =
            Splitter::new(self.paths, state, None).each_split(|triangle, perimeter, parts| {
                let beside = parts.into_iter().flatten().filter_map(|part| self.known(part));
                let weight = beside.fold(perimeter, |sum, weight| sum + weight);
                splits.push(Split { triangle, parts: parts.map(|part| part.map(|p| p.0)), weight });
            });
        STATE_WORK + STEP_WORK * steps + SPLIT_WORK * splits.len() as u64
    }
}
