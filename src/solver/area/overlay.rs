//! What lies on each side of each edge, and which edges the mesh therefore holds.

use super::arrangement::{Arrangement, Kind, Stars};
use super::border::Border;
use super::limits::Limits;
use super::path::Ends;
use super::selection::{Location, Locator, WATER_SIDES};
use super::winding::{Outlines, Windings};
use crate::collections::union_find::UnionFind;
use crate::error::Result;
use crate::geometry::features::EdgeKinds;
use crate::solver::constraints::Constraint;

const NO_LAKE: u32 = u32::MAX;

/// What a place is inside of. Without a border or a boundary, every place is inside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    pub in_border: bool,
    in_boundary: bool,
    in_hole: bool,
    pub in_water: bool,
}

impl Side {
    pub fn new(windings: &Windings, in_border: bool, has_boundary: bool) -> Self {
        Self {
            in_border,
            in_boundary: !has_boundary || windings.of(Kind::Boundary.shape()) > 0,
            in_hole: windings.of(Kind::Hole.shape()) > 0,
            in_water: lakes_around(windings).next().is_some(),
        }
    }

    fn is_area(self) -> bool {
        self.in_border && self.in_boundary && !self.in_hole
    }
}

/// The shapes of the lakes at a place.
pub(super) fn lakes_around(windings: &Windings) -> impl Iterator<Item = u32> {
    let is_lake = |&shape: &u32| shape >= Kind::Lake.shape() && windings.of(shape) > 0;
    windings.around().iter().copied().filter(is_lake)
}

pub(super) struct Overlay<'a> {
    pub arrangement: Arrangement,
    pub stars: Stars,
    pub border: Option<Border<'a>>,
    pub has_boundary: bool,
    /// The number of shapes.
    pub shapes: usize,
    /// Left of each half-edge.
    sides: Vec<Side>,
    /// For each edge, a lake on one of its sides.
    lakes: Vec<u32>,
    /// Joins the lakes that have a point in common.
    waters: UnionFind,
}

impl<'a> Overlay<'a> {
    pub fn new(
        arrangement: Arrangement,
        border: Option<Border<'a>>,
        has_boundary: bool,
        limits: Limits,
    ) -> Result<Self> {
        let stars = Stars::new(&arrangement);
        // The border is partly in the arrangement. The rest is counted here, along the same path,
        // so that the two parts add up to its winding number.
        let at = |vertex| arrangement.origin(stars.of(vertex)[0]);
        let rest = match &border {
            Some(border) => {
                Locator::new(border.edges).locate(stars.len(), at, |edge| !border.is_taken(edge))?
            }
            None => vec![Location { winding: 1, is_end: false }; stars.len()],
        };
        (limits.check_stop)()?;

        let last_shape = arrangement.pieces.iter().map(|piece| piece.shape).max();
        let shapes = last_shape.unwrap_or(0).max(Kind::Lake.shape()) as usize + 1;
        let mut sides = vec![Side::default(); 2 * arrangement.ends.len()];
        let mut lakes = vec![NO_LAKE; arrangement.ends.len()];
        let mut waters = UnionFind::new(shapes);
        let note_side = |vertex: usize, half_edge: u32, windings: &Windings| {
            let in_border = rest[vertex].winding + windings.of(Kind::Border.shape()) > 0;
            sides[half_edge as usize] = Side::new(windings, in_border, has_boundary);
            for lake in lakes_around(windings) {
                match std::mem::replace(&mut lakes[half_edge as usize / 2], lake) {
                    NO_LAKE => {}
                    other => waters.union(lake, other),
                }
            }
        };
        let is_complete = |vertex: usize| !rest[vertex].is_end;
        Outlines::new(&arrangement, shapes).visit_sides(&stars, is_complete, note_side);
        for star in stars.iter() {
            let around = star.iter().map(|&half_edge| lakes[half_edge as usize / 2]);
            let mut around = around.filter(|&lake| lake != NO_LAKE);
            if let Some(first) = around.next() {
                around.for_each(|lake| waters.union(first, lake));
            }
        }
        Ok(Self { arrangement, stars, border, has_boundary, shapes, sides, lakes, waters })
    }

    /// The left side, then the right.
    pub fn sides(&self, edge: u32) -> [Side; 2] {
        [self.sides[2 * edge as usize], self.sides[2 * edge as usize + 1]]
    }

    pub fn is_shore(&self, edge: u32) -> bool {
        let [left, right] = self.sides(edge);
        left.in_water != right.in_water
    }

    /// One number for all lakes that are connected to this one.
    pub fn water_of(&self, lake: u32) -> u32 {
        self.waters.find(lake)
    }

    /// The connected water on one or both sides of an edge.
    pub fn water_beside(&self, edge: u32) -> Option<u32> {
        let lake = self.lakes[edge as usize];
        (lake != NO_LAKE).then(|| self.water_of(lake))
    }

    /// The edge as a constraint, if the mesh holds it.
    pub fn constraint(&self, edge: u32) -> Option<Constraint> {
        let is_breakline = self.arrangement.breaklines_on(edge) > 0;
        self.constraint_between(
            self.arrangement.ends[edge as usize],
            self.sides(edge),
            is_breakline,
        )
    }

    pub fn constraint_between(
        &self,
        ends: Ends,
        [left, right]: [Side; 2],
        is_breakline: bool,
    ) -> Option<Constraint> {
        let border = self.border.as_ref().map_or(0, |border| border.kinds.label());
        let bits = |flags: &[(bool, u32)]| {
            flags.iter().fold(0, |all, &(is_set, bit)| if is_set { all | bit } else { all })
        };
        let kinds = bits(&[
            (is_breakline, EdgeKinds::BREAKLINE.label()),
            (left.in_water != right.in_water, EdgeKinds::SHORE.label()),
            (left.in_hole != right.in_hole, EdgeKinds::HOLE.label()),
            (left.in_boundary != right.in_boundary, EdgeKinds::BOUNDARY.label()),
            (left.in_border != right.in_border, border),
        ]);
        let has_area = [left.is_area(), right.is_area()];
        let water = bits(&[
            (has_area[0] && left.in_water, WATER_SIDES[0]),
            (has_area[1] && right.in_water, WATER_SIDES[1]),
        ]);
        (kinds != 0 && has_area != [false; 2])
            .then(|| Constraint::new(ends, has_area, kinds | water))
    }
}
