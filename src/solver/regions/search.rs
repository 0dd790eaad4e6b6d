//! Finds the possible edges of a region: those inside it that it allows and that have the diamond
//! property.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::BATCH;
use super::graph::{Graph, Side, Spoke};
use super::lists::{BitMatrix, Listed};
use super::mesh::Mesh;
use super::sight::{BASE_OVER_LEG_SQUARED, Sight, Trail, within_base_angle};
use crate::geometry::{Point, compare_directions};
use crate::solver::budget::{Allowance, Cost, Halt, Meter, Step};
use crate::solver::region::Region;

/// The triangulation, its builder and the lists' headers.
const BYTES_PER_VERTEX: usize = 400;
/// A spoke, its certificate, and its half of the faces' candidate lists.
const BYTES_PER_SPOKE: usize = 14;
const WORK_PER_VERTEX: u64 = 1500;
const WORK_PER_SIGHTING: u64 = 60;
/// The vertices whose edges foretell the cost of a proof.
const SAMPLE: usize = 64;
/// For a vertex with d spokes, what follows the search takes about d² / 32 operations and as much
/// as the search itself. That errs low, since a refusal here is final.
const PAIRS_PER_OPERATION: f64 = 32.0;

pub(super) fn possible_edges<'a>(
    region: &'a Region,
    has_diamonds: bool,
    allowance: &mut Allowance,
) -> Step<Graph<'a>> {
    let count = region.points.len();
    let fixed_bytes = count * BYTES_PER_VERTEX + region.candidates.len() * 8;
    allowance.pay(Cost { work: count as u64 * WORK_PER_VERTEX, bytes: fixed_bytes })?;
    let mesh = Mesh::delaunay(&region.points, &region.fixed_edges, &allowance.limits)?;
    let search = Search {
        region,
        has_diamonds,
        sight: Sight::new(&region.points, &mesh, has_diamonds),
        listed: Listed::new(region),
    };
    search.forecast(fixed_bytes, allowance)?;

    let mut spokes = Vec::with_capacity(count);
    let mut bytes = fixed_bytes;
    for batch in (0..count).step_by(BATCH) {
        let batch: Vec<_> = (batch as u32..count.min(batch + BATCH) as u32).collect();
        for (found, _) in search.run(&batch, allowance)? {
            bytes += found.len() * BYTES_PER_SPOKE;
            spokes.push(found);
        }
        allowance.check_memory(bytes)?;
    }
    join_ends(&region.points, spokes, allowance.limits.memory_bytes - bytes)
        .ok_or_else(Halt::out_of_memory)
}

/// Keeps the edges that both ends found, with the same side open at both.
fn join_ends(points: &[Point], mut spokes: Vec<Vec<Spoke>>, bytes: usize) -> Option<Graph<'_>> {
    fn all(spokes: &[Vec<Spoke>]) -> impl Iterator<Item = (u32, Spoke)> + Clone {
        (0..).zip(spokes).flat_map(|(from, list)| list.iter().map(move |&spoke| (from, spoke)))
    }
    let count = points.len();
    // An edge's left side is its right side from the other end.
    let open = all(&spokes).flat_map(|(from, spoke)| {
        let bit = |flag, offset| spoke.has(flag).then_some([from, 2 * spoke.to() + offset]);
        bit(Spoke::RIGHT_OPEN, 0).into_iter().chain(bit(Spoke::LEFT_OPEN, 1))
    });
    let open = BitMatrix::new([count, 2 * count], open, bytes)?;
    spokes.par_iter_mut().with_min_len(BATCH).enumerate().for_each(|(from, list)| {
        list.retain(|spoke| {
            let agrees =
                |flag, offset| spoke.has(flag) && open.get(spoke.to(), 2 * from as u32 + offset);
            agrees(Spoke::LEFT_OPEN, 0) || agrees(Spoke::RIGHT_OPEN, 1)
        });
        list.shrink_to_fit();
    });
    drop(open);
    let edges = all(&spokes).map(|(from, spoke)| [from, spoke.to()]);
    let live = BitMatrix::new([count, count], edges, bytes)?;
    Some(Graph { points, spokes, live })
}

struct Search<'a> {
    region: &'a Region,
    has_diamonds: bool,
    sight: Sight<'a>,
    listed: Listed<'a>,
}

impl Search<'_> {
    /// Turns a hopeless region down at the price of a sample.
    fn forecast(&self, fixed_bytes: usize, allowance: &mut Allowance) -> Step<()> {
        let open = (0..).zip(&self.region.complete).filter(|(_, complete)| !**complete);
        let open: Vec<u32> = open.map(|(vertex, _)| vertex).collect();
        if open.len() < 8 * SAMPLE {
            return Ok(());
        }
        let sample: Vec<_> =
            (0..SAMPLE).map(|i| open[(2 * i + 1) * open.len() / (2 * SAMPLE)]).collect();
        let mut costs: Vec<_> =
            self.run(&sample, allowance)?.into_iter().map(|(s, work)| (s.len(), work)).collect();
        // The hub of a fan must not speak for the rest.
        costs.sort_unstable();
        costs.pop();
        let mean = |sum: f64| sum / costs.len() as f64;
        let degree = mean(costs.iter().map(|cost| cost.0 as f64).sum());
        let work = mean(costs.iter().map(|cost| cost.1 as f64).sum());
        let total = |each: f64| each * open.len() as f64;
        allowance.check(Cost {
            work: total(2.0 * work + degree * degree / PAIRS_PER_OPERATION) as u64,
            bytes: fixed_bytes.saturating_add(total(degree * BYTES_PER_SPOKE as f64) as usize),
        })
    }

    /// Each source's spokes, and the work that they took.
    fn run(&self, sources: &[u32], allowance: &mut Allowance) -> Step<Vec<(Vec<Spoke>, u64)>> {
        allowance.metered(|meter| {
            let sources = sources.par_iter().with_min_len(16);
            let search = |scratch: &mut _, &source: &u32| self.spokes(source, scratch, meter);
            sources.map_init(Default::default, search).map(Option::unwrap_or_default).collect()
        })
    }

    fn spokes(
        &self,
        source: u32,
        scratch: &mut (Trail, Vec<Spoke>),
        meter: &Meter,
    ) -> Option<(Vec<Spoke>, u64)> {
        let (trail, seen) = scratch;
        let points = &self.region.points;
        let centre = points[source as usize];
        seen.clear();
        let work = self.sight.look(
            source,
            self.listed.reach_squared(source),
            trail,
            meter,
            |sighting| {
                let wall = if sighting.is_wall { Spoke::WALL } else { 0 };
                seen.push(Spoke(sighting.vertex | wall | Spoke::LEFT_OPEN | Spoke::RIGHT_OPEN));
            },
        )?;
        let sighting_work = seen.len() as u64 * WORK_PER_SIGHTING;
        meter.charge(sighting_work)?;
        if self.has_diamonds && !self.region.complete[source as usize] {
            close_blocked(centre, points, seen, Side::Left);
            seen.reverse();
            close_blocked(centre, points, seen, Side::Right);
            seen.reverse();
        }
        let mut spokes = seen.clone();
        spokes.retain(|spoke| {
            spoke.has(Spoke::WALL)
                || spoke.has(Spoke::LEFT_OPEN | Spoke::RIGHT_OPEN)
                    && self.listed.allows(source, spoke.to())
        });
        let at = |spoke: &Spoke| points[spoke.to() as usize];
        if let Some(first) = spokes.first().map(at) {
            let unwrapped =
                spokes.partition_point(|s| compare_directions(centre, first, at(s)).is_le());
            spokes.rotate_left(unwrapped);
        }
        spokes.shrink_to_fit();
        Some((spokes, work + sighting_work))
    }
}

/// A triangle of the diamond is the union of two sectors, one about each end, with its leg as the
/// radius. So each end need only know the nearest vertex within the base angle of each spoke, which
/// is a minimum over a sliding window. `seen` must turn towards `side`.
fn close_blocked(centre: Point, points: &[Point], seen: &mut [Spoke], side: Side) {
    let count = seen.len();
    let at = |spoke: Spoke| points[spoke.to() as usize];
    let mut nearest: VecDeque<(usize, f64)> = VecDeque::new();
    let mut end = 0;
    for place in 0..count {
        let target = at(seen[place]);
        if nearest.front().is_some_and(|front| front.0 == place) {
            nearest.pop_front();
        }
        end = end.max(place + 1);
        loop {
            let blocker = at(seen[if end < count { end } else { end - count }]);
            let (right, left) =
                if side == Side::Left { (target, blocker) } else { (blocker, target) };
            if !within_base_angle(centre, right, left) {
                break;
            }
            let square = centre.distance_squared(blocker);
            while nearest.back().is_some_and(|back| back.1 >= square) {
                nearest.pop_back();
            }
            nearest.push_back((end, square));
            end += 1;
        }
        let square = centre.distance_squared(target);
        if !seen[place].has(Spoke::WALL)
            && nearest.front().is_some_and(|front| front.1 * BASE_OVER_LEG_SQUARED < square)
        {
            seen[place].0 &= !if side == Side::Left { Spoke::LEFT_OPEN } else { Spoke::RIGHT_OPEN };
        }
    }
}
