//! The edges that a mesh was made to hold, and how a chunk finds its own among the constraints.

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::geometry::features::EdgeKinds;
use crate::geometry::{Point, Rect};
use crate::solver::constraints::{Constraint, ConstraintTree};

/// In an edge's flags, beside the bits of its kinds: it is a border with the area on the left of
/// the way from its lower end to its higher one, or on the right.
const ONLY_LEFT: u8 = 1 << 6;
const ONLY_RIGHT: u8 = 1 << 7;

/// As text formats spell the kinds.
const KIND_NAMES: [(EdgeKinds, &str); 6] = [
    (EdgeKinds::BREAKLINE, "breakline"),
    (EdgeKinds::SHORE, "shore"),
    (EdgeKinds::HOLE, "hole"),
    (EdgeKinds::BOUNDARY, "boundary"),
    (EdgeKinds::GAP, "gap"),
    (EdgeKinds::HULL, "hull"),
];

/// An edge that a mesh was made to hold: a piece of a breakline, of a shore, or of the border.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImposedEdge {
    /// Vertex ids. An edge of the border runs with the area on its left, and any other from its
    /// lower id.
    pub ends: [u64; 2],
    /// What it stands for.
    pub kinds: EdgeKinds,
    /// Whether the area lies on only one side of it.
    pub is_border: bool,
}

impl ImposedEdge {
    /// `has_area` is for the left side of the way from `from` to `to`, then for the right.
    pub(crate) fn new([from, to]: [u64; 2], has_area: [bool; 2], kinds: EdgeKinds) -> Self {
        let is_border = has_area[0] != has_area[1];
        let is_forward = if is_border { has_area[0] } else { from < to };
        Self { ends: if is_forward { [from, to] } else { [to, from] }, kinds, is_border }
    }

    /// `ids` are those of the constraint's ends.
    pub(crate) fn of_constraint(constraint: &Constraint, ids: [u64; 2]) -> Self {
        let has_area = [0, 1].map(|end| constraint.has_area_left_from(end));
        Self::new(ids, has_area, EdgeKinds::of_label(constraint.label))
    }

    /// The lower id, then the higher. Files list the edges in the order of these.
    pub(crate) fn sorted_ends(&self) -> [u64; 2] {
        let [from, to] = self.ends;
        [from.min(to), from.max(to)]
    }

    /// All that [`Self::sorted_ends`] does not tell.
    pub(super) fn flags(&self) -> u8 {
        let side = if self.ends[0] < self.ends[1] { ONLY_LEFT } else { ONLY_RIGHT };
        self.kinds.bits() | if self.is_border { side } else { 0 }
    }

    /// `None` if the flags leave the area on neither side.
    pub(super) fn from_flags(sorted_ends: [u64; 2], flags: u8) -> Option<Self> {
        let has_area = [flags & ONLY_RIGHT == 0, flags & ONLY_LEFT == 0];
        let kinds = EdgeKinds::from_bits(flags & !(ONLY_LEFT | ONLY_RIGHT))?;
        has_area.contains(&true).then(|| Self::new(sorted_ends, has_area, kinds))
    }
}

pub(super) fn kind_names(kinds: EdgeKinds) -> impl Iterator<Item = &'static str> {
    KIND_NAMES.into_iter().filter_map(move |(kind, name)| kinds.contains(kind).then_some(name))
}

pub(super) fn kind_named(name: &str) -> Option<EdgeKinds> {
    KIND_NAMES.into_iter().find_map(|(kind, known)| (known == name).then_some(kind))
}

/// The constraints whose lower end is among `vertices`, sorted. These have the ids from
/// `first_vertex` on, and `id_of` finds any other.
pub(super) fn starting_at(
    vertices: &[Point],
    first_vertex: u64,
    constraints: &mut ConstraintTree,
    mut id_of: impl FnMut(Point) -> Result<u64>,
) -> Result<Vec<ImposedEdge>> {
    // Adding zero turns -0 into 0.
    let key = |point: Point| [point.x + 0.0, point.y + 0.0].map(f64::to_bits);
    // Most chunks meet no constraint, and never need this table.
    let mut own: Option<FxHashMap<_, _>> = None;
    let mut touching = Vec::new();
    constraints.in_box(&Rect::around(vertices.iter().copied()), |constraint| {
        let own = own.get_or_insert_with(|| {
            vertices.iter().map(|&point| key(point)).zip(first_vertex..).collect()
        });
        let ids = constraint.ends.map(|end| own.get(&key(end)).copied());
        if ids != [None; 2] {
            touching.push((*constraint, ids));
        }
    })?;
    let mut edges = Vec::new();
    for (constraint, known) in touching {
        let mut id = |end: usize| known[end].map_or_else(|| id_of(constraint.ends[end]), Ok);
        let edge = ImposedEdge::of_constraint(&constraint, [id(0)?, id(1)?]);
        edges.extend((edge.sorted_ends()[0] >= first_vertex).then_some(edge));
    }
    edges.sort_unstable_by_key(ImposedEdge::sorted_ends);
    Ok(edges)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::meshes::sample::Sample;
    use crate::solver::constraints::ConstraintList;

    #[test]
    fn each_constraint_goes_to_the_chunk_of_its_lower_end_however_it_runs() {
        let sample = Sample::site(9);
        let working = |&[x, y, _]: &[f64; 3]| sample.header.frame.to_working(x, y);
        let points: Vec<_> = sample.vertices.iter().map(working).collect();
        let constraint = |(index, edge): (usize, &ImposedEdge)| {
            let mut ends = edge.ends.map(|id| points[id as usize]);
            let mut has_area = [true, !edge.is_border];
            if index % 2 == 1 {
                ends.reverse();
                has_area.reverse();
            }
            Constraint::new(ends, has_area, edge.kinds.label())
        };
        let list =
            ConstraintList::new(sample.imposed_edges.iter().enumerate().map(constraint).collect());
        let id_of = |point| Ok(points.iter().position(|&other| other == point).unwrap() as u64);
        let mut found = Vec::new();
        for (run, first) in points.chunks(7).zip((0..).step_by(7)) {
            let edges = starting_at(run, first, &mut ConstraintTree::new(&list), id_of).unwrap();
            assert!(edges.iter().all(|edge| (first..first + 7).contains(&edge.sorted_ends()[0])));
            found.extend(edges);
        }
        assert_eq!(found, sample.imposed_edges);
    }
}
