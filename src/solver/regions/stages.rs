//! Thins a graph with ever stronger rules, until its faces are easy.
//!
//! Each stage runs the LMT loop, fixes the edges that are then certain, and hands on the faces that
//! the dynamic programs can take: those with few holes. Only the others see the next stage.

use super::certain::{self, Which};
use super::faces::{Face, Faces};
use super::graph::Graph;
use super::lmt::{self, LmtLoop, Rule};
use crate::collections::allocator::return_freed_memory;
use crate::solver::budget::{Allowance, Step};
use crate::solver::polygon;

/// The edges that a stage examines.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Scope {
    /// Those that are short for their vertex. Along a line of points that settles everything, at a
    /// small part of the cost of the edges from one line to the next.
    Short,
    All,
    /// Those with an end near a detached component: within this many times its distance from the
    /// next one.
    AroundDetached(f64),
}

/// The LMT loop without shortcuts.
pub(super) const FULL: Rule =
    Rule { patience: usize::MAX, passes: usize::MAX, is_plus: false, is_short_only: false };
const STAGES: [(Scope, Rule); 7] = [
    (Scope::Short, Rule { patience: 4, passes: 2, is_short_only: true, ..FULL }),
    (Scope::All, Rule { patience: 4, passes: 4, ..FULL }),
    (Scope::AroundDetached(1.1), FULL),
    (Scope::AroundDetached(2.0), FULL),
    (Scope::AroundDetached(5.0), FULL),
    (Scope::All, FULL),
    (Scope::AroundDetached(5.0), Rule { is_plus: true, ..FULL }),
];
/// With fewer edges to a vertex, the first stage would save less than it costs.
const MIN_MEAN_DEGREE: usize = 150;
/// If more than one vertex in this many has no fixed edge after it, no face is likely to be easy.
const MAX_FREE_SHARE: usize = 100;
/// What LMT+ and the relaxed criterion may each take. Both are cubic in the degree at worst, and
/// the solvers for inner points do better with the time.
const STRENGTHENING_WORK_PER_HALF_EDGE: u64 = 1000;
/// Finding the faces takes a few passes over the half-edges.
const SPLITTING_WORK_PER_HALF_EDGE: u64 = 10;

pub(super) struct Stages<'a> {
    /// `None` once every face has been handed on.
    graph: Option<Graph<'a>>,
    lmt: Option<LmtLoop>,
    has_diamonds: bool,
    /// Whether a step that runs out of work ends the proof. Otherwise it is given half of what is
    /// left, and the next goes on from where it came.
    is_strict: bool,
    done: usize,
}

impl<'a> Stages<'a> {
    pub fn new(graph: Graph<'a>, has_diamonds: bool, is_strict: bool) -> Self {
        let is_dense = graph.half_edge_count() >= MIN_MEAN_DEGREE * graph.points.len();
        Self {
            graph: Some(graph),
            lmt: None,
            has_diamonds,
            is_strict,
            done: usize::from(!is_dense),
        }
    }

    /// The memory that the stages still hold.
    pub fn bytes(&self) -> usize {
        self.graph.as_ref().map_or(0, Graph::bytes)
    }

    /// Runs the next stage. Returns the faces that it is done with, each with whether it is easy,
    /// or `None` if there are no more.
    pub fn next(&mut self, allowance: &mut Allowance) -> Step<Option<Vec<(Face, bool)>>> {
        let Some(mut graph) = self.graph.take() else { return Ok(None) };
        let (scope, rule) = STAGES[self.done];
        self.done += 1;
        self.thin(&mut graph, scope, rule, allowance)?;
        if scope == Scope::Short && graph.free_vertices() > graph.points.len() / MAX_FREE_SHARE {
            self.graph = Some(graph);
            return Ok(Some(Vec::new()));
        }

        let (all, is_last) = (Faces::of(&graph), self.done == STAGES.len());
        let is_ready = |face: usize| is_last || all.may_be_easy(face);
        let ready = (0..all.count()).filter(|&face| is_ready(face));
        let is_large =
            ready.map(|face| all.candidate_bytes(face)).sum::<usize>() > Graph::SPARE_BYTES;
        if is_large {
            // The candidates take the certificates' place in memory.
            self.lmt = None;
            return_freed_memory();
        }
        let mut faces: Vec<_> = (all.list(&graph, is_ready).into_iter())
            .map(|(index, face)| {
                let is_easy = all.is_simple(index)
                    || all.may_be_easy(index) && polygon::is_easy(&face.region);
                (face, is_easy)
            })
            .collect();
        faces.retain(|&(_, is_easy)| is_easy || is_last);
        if faces.len() == all.count() {
            self.lmt = None;
            drop(graph);
            if is_large {
                return_freed_memory();
            }
            return Ok(Some(faces));
        }
        for (Face { ids, region }, _) in &faces {
            let in_graph = |edge: &[u32; 2]| edge.map(|end| ids[end as usize]);
            region.fixed_edges.iter().for_each(|edge| graph.fix(in_graph(edge), false));
        }
        graph.remove_finished();
        self.graph = Some(graph);
        Ok(Some(faces))
    }

    /// Removes edges by one rule, and fixes those that are then certain.
    fn thin(
        &mut self,
        graph: &mut Graph,
        scope: Scope,
        rule: Rule,
        allowance: &mut Allowance,
    ) -> Step<()> {
        let Self { has_diamonds, is_strict, .. } = *self;
        let mut attempt =
            |most: Option<u64>, step: &mut dyn FnMut(&mut Allowance) -> Step<()>| match most {
                None if is_strict => step(allowance),
                _ => allowance.try_with(most.unwrap_or(u64::MAX), step),
            };
        let half_edges = graph.half_edge_count() as u64;
        let strengthening = rule.is_plus.then_some(half_edges * STRENGTHENING_WORK_PER_HALF_EDGE);
        let focus = match scope {
            Scope::Short | Scope::All => vec![true; graph.points.len()],
            Scope::AroundDetached(radius) => lmt::around_detached(graph, radius),
        };
        let lmt = self.lmt.get_or_insert_with(|| LmtLoop::new(graph));
        attempt(strengthening, &mut |share| lmt.prune(graph, rule, &focus, share))?;

        let which = if scope == Scope::Short { Which::Shortest } else { Which::All };
        let mut certain = Vec::new();
        attempt(None, &mut |share| {
            certain::add_uncrossed(graph, which, has_diamonds, &mut certain, share)
        })?;
        if rule.is_plus {
            let mut components = graph.components();
            certain.iter().for_each(|&[a, b]| components.union(a, b));
            attempt(strengthening, &mut |share| {
                certain::add_bridges(graph, &mut components, &mut certain, share)
            })?;
        }
        for [a, b] in certain {
            graph.fix([a, b], true);
            graph.fix([b, a], true);
        }
        allowance.work = allowance.work.saturating_sub(half_edges * SPLITTING_WORK_PER_HALF_EDGE);
        Ok(())
    }
}
