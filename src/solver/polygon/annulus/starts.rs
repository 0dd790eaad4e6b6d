//! Finds the starts of the lightest cycles without a sweep from each: branch and bound.
//!
//! Give each start `s` of a group any seed weight, and sweep from all at once. What arrives back
//! at `s` is at most its seed plus its own lightest cycle, so the difference is a lower bound for
//! that cycle. Seeds that make up for what the previous sweep, in the other direction, brought to
//! each start make the bounds tight if the paths from all starts run together somewhere, as they do
//! in a narrow ring. Elsewhere the group is halved until they do.

use super::super::klincsek::Direction;
use super::sweep::Bridges;
use crate::geometry::rounding_margin;
use crate::solver::budget::{Allowance, Step};

/// The starts of a group this small are solved one by one.
const SMALL_GROUP: usize = 3;
/// The sweeps that the first group takes to even out its seeds. After as many again, each time, the
/// most promising start is solved, for an upper bound.
const WARM_UP: u32 = 3;

#[derive(Clone, Copy)]
struct Start {
    number: u32,
    /// What the latest sweep brought to it.
    arrival: f64,
    /// No cycle from it is lighter.
    bound: f64,
}

/// Starts that are swept together, in order.
struct Group {
    starts: Vec<Start>,
    /// Of the next sweep.
    direction: Direction,
    /// The least of its starts' bounds.
    bound: f64,
}

impl Group {
    fn new(starts: Vec<Start>, direction: Direction) -> Self {
        let bound = starts.iter().map(|start| start.bound).fold(f64::INFINITY, f64::min);
        Self { starts, direction, bound }
    }

    /// Raises the bounds by one sweep. No weight is a sum of more than `terms` lengths.
    fn tighten(
        &mut self,
        bridges: &mut Bridges,
        terms: usize,
        allowance: &mut Allowance,
    ) -> Step<()> {
        let latest = self.starts.iter().map(|start| start.arrival).fold(0.0, f64::max);
        let seeds: Vec<_> = self.starts.iter().map(|s| (s.number, latest - s.arrival)).collect();
        bridges.sweep(&seeds, self.direction, allowance)?;
        for (start, (number, seed)) in self.starts.iter_mut().zip(seeds) {
            start.arrival = bridges.arrival(number, self.direction);
            // Rounding keeps order, so the arrival is at most the rounded sum of the seed and the
            // start's lightest cycle. The margin is four times that sum's error.
            let bound = start.arrival - seed - rounding_margin(start.arrival, terms);
            start.bound = start.bound.max(bound);
        }
        self.starts.retain(|start| start.arrival.is_finite());
        self.direction = match self.direction {
            Direction::Forward => Direction::Backward,
            Direction::Backward => Direction::Forward,
        };
        Ok(())
    }
}

/// The starts whose cycles are the lightest, or within rounding of it. None if there is no cycle.
pub(super) fn lightest(
    bridges: &mut Bridges,
    terms: usize,
    allowance: &mut Allowance,
) -> Step<Vec<u32>> {
    let starts = bridges.starts.iter().map(|&number| Start { number, arrival: 0.0, bound: 0.0 });
    let mut open = vec![Group::new(starts.collect(), Direction::Forward)];
    let (mut solved, mut ceiling, mut sweeps) = (Vec::new(), f64::MAX, 0);
    while let Some(mut group) = open.pop() {
        group.starts.retain(|start| start.bound <= ceiling);
        let size = group.starts.len();
        if size > SMALL_GROUP {
            group.tighten(bridges, terms, allowance)?;
            sweeps += 1;
        }
        let best = group.starts.iter().enumerate().min_by(|a, b| a.1.bound.total_cmp(&b.1.bound));
        if let Some((best, start)) = best
            && start.bound <= ceiling
            && (size <= SMALL_GROUP || sweeps % WARM_UP == 0)
        {
            let number = group.starts.remove(best).number;
            let weight = bridges.solve(number, allowance)?;
            ceiling = ceiling.min(weight + rounding_margin(weight, terms));
            solved.push((number, weight));
        }

        let Group { mut starts, direction, .. } = group;
        starts.retain(|start| start.bound <= ceiling);
        let has_stalled = sweeps >= WARM_UP && starts.len() > SMALL_GROUP.max(size / 2);
        let second_half = starts.split_off(if has_stalled { starts.len() / 2 } else { 0 });
        for half in [starts, second_half].into_iter().filter(|half| !half.is_empty()) {
            // The group with the least bound goes last, and so comes next.
            let half = Group::new(half, direction);
            open.insert(open.partition_point(|other| other.bound > half.bound), half);
        }
    }
    solved.retain(|&(_, weight)| weight <= ceiling);
    Ok(solved.into_iter().map(|(number, _)| number).collect())
}
