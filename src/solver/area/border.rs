//! The border of the points: their convex hull, or the border of their gaps.
//!
//! It may be too long for memory. Only the edges that come near a drawn shape are *taken* into the
//! arrangement. The others are read again when they are needed.

use rustc_hash::FxHashSet;

use super::arrangement::{Kind, Piece};
use super::contacts::are_in_contact;
use super::path::{Ends, meets};
use super::survey::SurveyPoints;
use crate::error::Result;
use crate::geometry::features::EdgeKinds;
use crate::geometry::{Rect, hilbert};
use crate::solver::constraints::{Constraint, ConstraintBlocks, ConstraintTree};

/// An edge of the border of the gaps, with the area on its left, in the survey's frame.
pub(crate) fn gap_edge(ends: Ends) -> Constraint {
    Constraint::new(ends, [true, false], 0)
}

/// Edges in the survey's frame, seen in the mesh's.
pub(super) struct Rescaled<'a> {
    pub edges: &'a dyn ConstraintBlocks,
    pub points: SurveyPoints<'a>,
}

impl ConstraintBlocks for Rescaled<'_> {
    fn block_count(&self) -> u64 {
        self.edges.block_count()
    }

    fn bounds(&self, level: u32, index: u64) -> Rect {
        self.points.box_in_mesh(self.edges.bounds(level, index))
    }

    fn read_block(&self, block: u64, constraints: &mut Vec<Constraint>) -> Result<()> {
        self.edges.read_block(block, constraints)?;
        for constraint in constraints {
            constraint.ends = constraint.ends.map(|end| self.points.in_mesh(end));
        }
        Ok(())
    }
}

pub(super) struct Border<'a> {
    pub edges: &'a dyn ConstraintBlocks,
    pub kinds: EdgeKinds,
    taken: FxHashSet<[u64; 4]>,
}

impl<'a> Border<'a> {
    pub fn new(edges: &'a dyn ConstraintBlocks, kinds: EdgeKinds) -> Self {
        Self { edges, kinds, taken: FxHashSet::default() }
    }

    pub fn is_taken(&self, edge: &Constraint) -> bool {
        self.taken.contains(&bytemuck::cast::<_, [u64; 4]>(edge.ends))
    }

    fn take(&mut self, edge: &Constraint, pieces: &mut Vec<Piece>) {
        if self.taken.insert(bytemuck::cast(edge.ends)) {
            let kind = Kind::Border;
            pieces.push(Piece::new(edge.ends, [f64::NAN; 2], kind, kind.shape(), 1));
        }
    }

    /// Takes the edges that have a point in common with a new piece of a drawn shape.
    pub fn take_touched(&mut self, pieces: &mut Vec<Piece>) -> Result<()> {
        let is_drawn = |piece: &Piece| piece.is_new && piece.kind != Kind::Border;
        let drawn: Vec<u32> =
            (0..).zip(&*pieces).filter(|(_, piece)| is_drawn(piece)).map(|(at, _)| at).collect();
        let starts: Vec<_> = drawn.iter().map(|&index| pieces[index as usize].ends[0]).collect();
        // In this order, the searches find their blocks in the cache.
        let mut order = Vec::new();
        hilbert::sort::<2>(bytemuck::cast_slice(&starts), &mut order);
        drop(starts);
        let mut tree = ConstraintTree::new(self.edges);
        for index in order {
            let ends = pieces[drawn[index as usize] as usize].ends;
            let around = Rect::around(ends);
            tree.any(&|bounds| meets(ends, bounds), &mut |edge| {
                if edge.bounds().intersects(&around)
                    && (edge.ends.iter().any(|end| ends.contains(end))
                        || are_in_contact(ends, edge.ends))
                {
                    self.take(edge, pieces);
                }
                false
            })?;
        }
        Ok(())
    }

    /// Takes the edges that have a point in one of the boxes.
    pub fn take_within(&mut self, mut boxes: Vec<Rect>, pieces: &mut Vec<Piece>) -> Result<()> {
        boxes.sort_unstable_by(|a, b| hilbert::compare(a.min, b.min));
        let mut tree = ConstraintTree::new(self.edges);
        boxes.iter().try_for_each(|bounds| tree.in_box(bounds, |edge| self.take(edge, pieces)))
    }
}
