//! Klincsek's program for a large face whose few small holes lie near its outer border, as rocks
//! do off the shore of a lake.
//!
//! A *bridge* is an edge from a hole to the outer border. Each hole has a short list of them, one
//! of which is in any triangulation ([`stretch`]). Cut along one bridge for each hole, the face is
//! simple. These polygons differ only in a stretch of the border beside each hole. So one chain
//! holds them all: it branches before each stretch, and has a copy of the stretch for each bridge.
//! No chord joins two copies of a stretch, so each triangulation of the chain follows one branch,
//! and one table finds the lightest over all choices of bridges.

mod stretch;

use self::stretch::Stretch;
use super::Triangles;
use super::corners::Corners;
use super::klincsek::{Chain, PLAN_WORK, Plan, Table};
use super::traceback::{Program, Split, trace_back};
use crate::collections::csr::Csr;
use crate::geometry::segments_cross;
use crate::solver::budget::{Allowance, Step};

/// Each hole costs a pass over the candidates, and more are seldom all near the border.
pub(super) const MAX_HOLES: usize = 8;
/// With fewer candidates, the other solvers and the LMT loop are quick enough.
pub(super) const MIN_CANDIDATES: usize = 100_000;

/// A corner of the face, as one branch of the chain has it.
#[derive(Clone, Copy, Default)]
struct Link {
    corner: u32,
    /// The corners of its branch's bridge, on the hole and on the border. `None` outside stretches.
    bridge: Option<[u32; 2]>,
    /// The bridge divides the corner at each of its ends in two. This says whether it is the part
    /// between the corner's own fixed edge and the bridge.
    is_before_bridge: Option<bool>,
}

/// The branching chain of a face.
pub(super) struct Bridged<'a> {
    corners: &'a Corners<'a>,
    links: Vec<Link>,
    /// For each corner of the face, its numbers in the chain.
    numbers: Csr<u32>,
    /// As in [`Chain::branching`].
    sides: Vec<(u32, (u32, f64))>,
}

impl<'a> Bridged<'a> {
    /// `None` unless the face is large, and the branches make its chain at most half as long again.
    pub fn if_easy(corners: &'a Corners<'a>) -> Option<Self> {
        let is_large = corners.face.candidates.len() >= MIN_CANDIDATES;
        is_large.then(|| Self::new(corners, corners.outer / 2)).flatten()
    }

    /// `None` unless each hole has a stretch to itself, and all copies have at most `most_added`
    /// corners.
    pub fn new(corners: &'a Corners<'a>, most_added: u32) -> Option<Self> {
        let stretches = stretch::of_all_holes(corners, most_added)?;
        let numbers = Csr::grouped(0, std::iter::empty());
        let mut chain = Self { corners, links: Vec::new(), numbers, sides: Vec::new() };
        // The chain starts just before a stretch, so that its two ends are outside all of them.
        let start = stretches.first()?.first + corners.outer - 1;
        let (mut stretches, mut open, mut offset) = (stretches.iter().peekable(), Vec::new(), 0);
        while offset < corners.outer {
            let corner = (start + offset) % corners.outer;
            if let Some(stretch) = stretches.next_if(|stretch| stretch.first == corner) {
                let branch = |&end: &u32| chain.add_branch(&open, stretch, end);
                open = stretch.bridge_ends.iter().map(branch).collect();
                offset += stretch.count;
            } else {
                open = vec![chain.add_link(&open, Link { corner, ..Link::default() }, false)];
                offset += 1;
            }
        }
        let by_corner = chain.links.iter().zip(0..).map(|(link, number)| (link.corner, number));
        chain.numbers = Csr::grouped(corners.vertices.len(), by_corner);
        Some(chain)
    }

    /// Appends a link, with a side to it from each of `before`, and returns its number.
    fn add_link(&mut self, before: &[u32], link: Link, is_by_bridge: bool) -> u32 {
        let number = self.links.len() as u32;
        for &low in before {
            // The chain runs along a bridge twice, so each pass counts for half of its length.
            let length = self.corners.distance(self.links[low as usize].corner, link.corner);
            self.sides.push((low, (number, if is_by_bridge { -length / 2.0 } else { 0.0 })));
        }
        self.links.push(link);
        number
    }

    /// Appends a copy of `stretch` that goes around its hole by the bridge to the corner `end`.
    /// Returns the number of its last link.
    fn add_branch(&mut self, before: &[u32], stretch: &Stretch, end: u32) -> u32 {
        let (corners, anchor) = (self.corners, stretch.anchor);
        let mut last = before.to_vec();
        let mut add = |corner, is_before_bridge, is_by_bridge| {
            let link = Link { corner, bridge: Some([anchor, end]), is_before_bridge };
            last = vec![self.add_link(&last, link, is_by_bridge)];
        };
        for corner in (0..stretch.count).map(|offset| (stretch.first + offset) % corners.outer) {
            if corner != end {
                add(corner, None, false);
                continue;
            }
            add(end, Some(false), false);
            let mut on_hole = corners.next[anchor as usize];
            let is_lone_point = on_hole == anchor;
            add(anchor, (!is_lone_point).then_some(true), true);
            while on_hole != anchor {
                add(on_hole, None, false);
                on_hole = corners.next[on_hole as usize];
            }
            if !is_lone_point {
                add(anchor, Some(false), false);
            }
            add(end, Some(true), true);
        }
        last[0]
    }

    /// Whether a candidate from `link` to the corner of `other` is a chord of `link`'s branch.
    #[inline]
    fn admits(&self, link: Link, other: Link) -> bool {
        let Some([anchor, end]) = link.bridge else { return true };
        let [from, to] = [link.corner, other.corner];
        let is_other_branch =
            other.bridge.is_some_and(|rival| rival[0] == anchor && rival[1] != end);
        let [a, b, c, d] = [from, to, anchor, end].map(|corner| self.corners.point(corner));
        let across = if from == anchor { d } else { c };
        !is_other_branch
            && ![[anchor, end], [end, anchor]].contains(&[from, to])
            && !segments_cross(a, b, c, d)
            && link.is_before_bridge.is_none_or(|is_before| {
                is_before == self.corners.compare_within(from, b, across).is_lt()
            })
    }

    fn chords(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        let pairs = self.corners.chords().flat_map(move |(a, b)| {
            let others = self.numbers.of(b);
            self.numbers.of(a).iter().flat_map(move |&a| others.iter().map(move |&b| (a, b)))
        });
        pairs.filter_map(|(a, b)| {
            let [one, other] = [a, b].map(|number| self.links[number as usize]);
            (self.admits(one, other) && self.admits(other, one)).then_some((a.min(b), a.max(b)))
        })
    }

    /// The best triangulation, if the candidates hold one.
    pub fn solve(&self, allowance: &mut Allowance) -> Step<Option<Triangles>> {
        let (corners, last) = (self.corners, self.links.len() as u32 - 1);
        // The candidates are read for the bridges, for the stretches, for their count and the plan.
        allowance.pay_work(4 * PLAN_WORK * corners.face.candidates.len() as u64)?;
        let points = self.links.iter().map(|link| corners.point(link.corner)).collect();
        let chain = Chain::branching(points, &self.sides);
        // The fixed edge that closes the border is the root.
        let chords = self.chords().chain([(0, last)]);
        let plan = Plan::new(chain, chords.clone(), chords.count());
        plan.with_table(allowance, |table, allowance| match table.weight(0, last).is_finite() {
            true => {
                trace_back(&Filled { chain: self, table }, (0, last), corners, allowance).map(Some)
            }
            false => Ok(None),
        })
    }
}

/// The table of a branching chain, which tells its triangles by the face's own corners.
struct Filled<'a> {
    chain: &'a Bridged<'a>,
    table: &'a Table,
}

impl Program for Filled<'_> {
    type State = (u32, u32);

    fn splits(&self, (low, high): (u32, u32), splits: &mut Vec<Split<(u32, u32)>>) -> u64 {
        let Bridged { links, sides, .. } = self.chain;
        let is_chord = |&(low, high): &(u32, u32)| {
            // The sides are in the order of their high ends, and then of their low ones.
            sides.binary_search_by_key(&(high, low), |&(low, (high, _))| (high, low)).is_err()
        };
        self.table.each_split(low, high, |Split { triangle, parts, weight }| {
            let triangle = triangle.map(|number| links[number as usize].corner);
            splits.push(Split { triangle, parts: parts.map(|part| part.filter(is_chord)), weight });
        })
    }
}
