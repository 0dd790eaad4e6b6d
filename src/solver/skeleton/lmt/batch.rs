//! The fast searches of many edges at once. Each stage is a short loop over all of them, so that the
//! processor overlaps their loads, and mispredicts few branches.

use fearless_simd::prelude::*;

use super::tags::{CHUNK, TaggedRows};
use crate::error::Result;
use crate::simd::set_bits;
use crate::solver::skeleton::certificate::lanes::{ApexList, LANES, Lanes};
use crate::solver::skeleton::certificate::{self, Finding, Search};
use crate::solver::skeleton::graph::{LocalVertex, View};
use crate::solver::skeleton::point_tree::PointTree;

/// The edges of a batch do not see each other's deaths. A larger one fills the lanes more evenly.
pub(super) const BATCH: usize = 256;
/// A batch is sorted by the number of apexes, up to this one.
const SORTED_APEXES: usize = 63;

pub(super) struct Batch {
    searches: [(Search, ApexList); BATCH],
    len: usize,
    /// The apexes that are not given as lanes of a row.
    listed: Vec<LocalVertex>,
    /// The searches from most apexes to fewest. The findings below go by place in this order.
    order: [u8; BATCH],
    certificates: [[u32; BATCH]; 2],
    certified: [u8; BATCH / LANES],
    dead: [u8; BATCH / LANES],
    lanes: Lanes,
}

impl Batch {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            searches: [Default::default(); BATCH],
            len: 0,
            listed: Vec::new(),
            order: [0; BATCH],
            certificates: [[0; BATCH]; 2],
            certified: [0; BATCH / LANES],
            dead: [0; BATCH / LANES],
            lanes: Lanes::new(),
        })
    }

    /// Starts a batch. The apexes of the `exact` edges are just the common neighbours of their ends.
    /// Those of the `rough` ones may include other neighbours of the first end.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, mut tagged: TaggedRows<S>, exact: &[Search], rough: &[Search]) {
        self.len = exact.len() + rough.len();
        self.listed.clear();
        let (for_exact, for_rough) = self.searches.split_at_mut(exact.len());
        for (entry, &search) in for_exact.iter_mut().zip(exact) {
            *entry = (search, list_apexes(&mut tagged, search.ends, true, &mut self.listed));
        }
        for (entry, &search) in for_rough.iter_mut().zip(rough) {
            let row = tagged.rows[search.ends[0].index()];
            let apexes = if row.len as usize <= CHUNK {
                let lanes = tagged.shared(search.ends, 0);
                ApexList { first: row.start, lanes, count: lanes.count_ones() }
            } else {
                list_apexes(&mut tagged, search.ends, false, &mut self.listed)
            };
            *entry = (search, apexes);
        }
    }

    fn sort_by_apexes(&mut self) {
        let class = |apexes: &ApexList| SORTED_APEXES.saturating_sub(apexes.count as usize);
        let (searches, mut starts) = (&self.searches[..self.len], [0u8; SORTED_APEXES + 1]);
        // Only the count of a class that fills the batch wraps, and no other class needs that.
        for (_, apexes) in searches {
            starts[class(apexes)] = starts[class(apexes)].wrapping_add(1);
        }
        let mut total = 0u8;
        for start in &mut starts {
            total = total.wrapping_add(std::mem::replace(start, total));
        }
        for (index, (_, apexes)) in searches.iter().enumerate() {
            let start = &mut starts[class(apexes)];
            self.order[usize::from(*start)] = index as u8;
            *start = start.wrapping_add(1);
        }
    }

    /// Searches all edges, and changes nothing in the graph.
    #[inline(always)]
    pub fn search<S: Simd>(&mut self, simd: S, graph: &View, tree: &mut PointTree) -> Result<()> {
        self.sort_by_apexes();
        (self.certified, self.dead) = ([0; BATCH / LANES], [0; BATCH / LANES]);
        for (group, order) in self.order[..self.len].chunks(LANES).enumerate() {
            let of_lane = |lane: usize| &self.searches[usize::from(order[lane])];
            let searches = order.iter().map(|&index| &self.searches[usize::from(index)]);
            self.lanes.gather(graph, searches, &self.listed);
            let mut findings = self.lanes.search(simd, graph);
            for lane in set_bits(findings.doubtful.into()) {
                let (Search { ends, .. }, apexes) = of_lane(lane);
                let finding = match self.lanes.decide_doubt(graph, lane) {
                    Some(finding) => finding,
                    None => {
                        let apexes = apexes.to_vec(graph, &self.listed);
                        certificate::search_exactly(graph, tree, *ends, &apexes)?
                    }
                };
                match finding {
                    Finding::Certificate([c, d]) => {
                        (findings.pairs[0][lane], findings.pairs[1][lane]) = (c.0, d.0);
                        findings.certified |= 1 << lane;
                    }
                    Finding::HullEdge => {}
                    Finding::Dead => findings.dead |= 1 << lane,
                }
            }
            (self.certified[group], self.dead[group]) = (findings.certified, findings.dead);
            for (all, apexes) in self.certificates.iter_mut().zip(findings.pairs) {
                all.as_chunks_mut().0[group] = apexes;
            }
        }
        Ok(())
    }

    /// The edges that were found a certificate, with its apexes.
    #[inline(always)]
    pub fn certified(&self) -> impl Iterator<Item = (Search, [LocalVertex; 2])> {
        places(&self.certified).map(|place| {
            let [left, right] = &self.certificates;
            (self.at(place), [LocalVertex(left[place]), LocalVertex(right[place])])
        })
    }

    #[inline(always)]
    pub fn dead(&self) -> impl Iterator<Item = Search> {
        places(&self.dead).map(|place| self.at(place))
    }

    #[inline(always)]
    fn at(&self, place: usize) -> Search {
        self.searches[usize::from(self.order[place])].0
    }
}

/// The positions of the set bits.
#[inline(always)]
fn places(bits: &[u8; BATCH / LANES]) -> impl Iterator<Item = usize> {
    let mut words = bits.as_chunks().0.iter().enumerate();
    let (mut first, mut word) = (0, 0);
    std::iter::from_fn(move || {
        while word == 0 {
            let (index, &bytes) = words.next()?;
            (first, word) = (64 * index, u64::from_le_bytes(bytes));
        }
        let place = first + word.trailing_zeros() as usize;
        word &= word - 1;
        Some(place % BATCH)
    })
}

#[inline(always)]
fn list_apexes<S: Simd>(
    tagged: &mut TaggedRows<S>,
    ends: [LocalVertex; 2],
    is_exact: bool,
    listed: &mut Vec<LocalVertex>,
) -> ApexList {
    let known = listed.len();
    tagged.list_shared(ends, is_exact, listed);
    ApexList { first: known as u32, lanes: 0, count: (listed.len() - known) as u32 }
}
