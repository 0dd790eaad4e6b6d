//! Labels the faces of a paged graph, by one sweep over its certain edges.
//!
//! An unfinished face gets a new label at each corner that points west. Where two of its labels
//! meet, they are united. Holes and vertices without a certain edge need no search for their face,
//! since the sweep line is in it when it meets them.

use bytemuck::{Pod, Zeroable};

use super::{NO_FACE, PagedGraph};
use crate::collections::paged::PagedVec;
use crate::collections::sorter::Sorter;
use crate::error::Result;
use crate::geometry::Point;
use crate::solver::skeleton::edge_state::EdgeState;
use crate::solver::sweep_line::{SweepLine, is_below, point_of_key, sort_upwards, sweep_key};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Label {
    /// An older label of the same face, or else this one.
    parent: u32,
    /// For the oldest one: the number of the face, once it has been asked for.
    number: u32,
}

/// Which labels stand for the same face.
pub(super) struct Labels<'a> {
    labels: PagedVec<'a, Label>,
    faces: u32,
}

impl Labels<'_> {
    /// Faces are numbered in the order in which they are first asked for.
    pub fn face_of(&mut self, label: u32) -> Result<u32> {
        let oldest = self.oldest(label)? as usize;
        if self.labels.get(oldest)?.number == NO_FACE {
            self.labels.get_mut(oldest)?.number = self.faces;
            self.faces += 1;
        }
        Ok(self.labels.get(oldest)?.number)
    }

    fn add(&mut self) -> Result<u32> {
        let label = self.labels.len() as u32;
        self.labels.push(Label { parent: label, number: NO_FACE }).map(|()| label)
    }

    fn unite(&mut self, a: u32, b: u32) -> Result<()> {
        let [a, b] = [self.oldest(a)?, self.oldest(b)?];
        self.labels.get_mut(a.max(b) as usize).map(|label| label.parent = a.min(b))
    }

    /// Halves the path on the way.
    fn oldest(&mut self, mut label: u32) -> Result<u32> {
        loop {
            let parent = self.labels.get(label as usize)?.parent;
            let grandparent = self.labels.get(parent as usize)?.parent;
            if parent == grandparent {
                return Ok(parent);
            }
            self.labels.get_mut(label as usize)?.parent = grandparent;
            label = grandparent;
        }
    }
}

/// What the sweep has found of a vertex.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// It is in or on a face of the graph.
    Known,
    /// It has no certain edge, and is in no face of the graph. It may be a finished vertex that a
    /// dead edge names.
    FreeOutside,
    /// It is the least corner of a hole whose face the graph lacks. The sweep cannot go on.
    OpenCorner,
}

impl<'a> PagedGraph<'a> {
    /// Removes the undecided edges that lead into a finished face, which are dead. `goes_on` gets
    /// each vertex that is outside the graph's faces, and may end the sweep. The corner of a hole
    /// without a face always ends it. Returns whether it has passed all vertices.
    pub fn place_vertices(&mut self, goes_on: impl FnMut(Point) -> Result<bool>) -> Result<bool> {
        Ok(self.label_faces(goes_on)?.is_some())
    }

    /// The same, and it leaves a label in each row and half-edge.
    pub(super) fn label_faces(
        &mut self,
        mut goes_on: impl FnMut(Point) -> Result<bool>,
    ) -> Result<Option<Labels<'a>>> {
        let scratch = self.paging.scratch;
        let mut order = Sorter::new(scratch);
        for (number, row) in (0..).zip(self.rows.iter()) {
            let row = row?;
            let [x, y] = sweep_key(row.vertex.point);
            if row.len > 0 || row.vertex.is_deferred() {
                order.push([x, y, number])?;
            }
        }
        let mut line = SweepLine::new(scratch, NO_FACE)?;
        let mut labels = Labels { labels: PagedVec::new(scratch), faces: 0 };
        for record in order.into_sorted()? {
            self.paging.limits.check_stop()?;
            let [x, y, row] = record?;
            let place = self.pass(row as usize, &mut line, &mut labels)?;
            if place != Place::Known
                && (!goes_on(point_of_key([x, y]))? || place == Place::OpenCorner)
            {
                return Ok(None);
            }
        }
        Ok(Some(labels))
    }

    /// Moves the sweep line past a vertex.
    fn pass(
        &mut self,
        row: usize,
        line: &mut SweepLine<u32>,
        labels: &mut Labels,
    ) -> Result<Place> {
        let own = self.rows.get(row)?;
        let point = own.vertex.point;
        let mut live = Vec::new();
        for index in own.half_edges() {
            let half = self.half_edges.get(index)?;
            if half.state != EdgeState::GONE {
                live.push((index, half, self.point(half.to)?));
            }
        }
        let certain = live.iter().filter(|(_, half, _)| half.state.is_certain());
        let (mut east_ends, mut west_ends): (Vec<_>, Vec<_>) =
            certain.clone().map(|&(.., end)| end).partition(|&end| point.compare(end).is_lt());
        sort_upwards(point, &mut east_ends);
        sort_upwards(point, &mut west_ends);
        // The interval on the left of the way to `end`, among those on that side of the vertex.
        let east_interval = |end| east_ends.partition_point(|&other| !is_below(point, end, other));
        let west_interval = |end| west_ends.partition_point(|&other| is_below(point, other, end));

        let west = line.arrive(point)?;
        let (lowest, highest) = (west[0], west[west.len() - 1]);
        // The lowest and the highest interval go on past the vertex. Those between them are new.
        let mut east = vec![lowest; east_ends.len() + 1];
        east[east_ends.len()] = highest;
        if east_ends.is_empty() && lowest != highest {
            if lowest == NO_FACE || highest == NO_FACE {
                return Ok(Place::OpenCorner);
            }
            labels.unite(lowest, highest)?;
        }
        let leading_east = certain.filter(|&&(.., end)| point.compare(end).is_lt());
        for &(_, half, end) in leading_east {
            let (above, is_open) = (east_interval(end), half.state.is_open(0));
            if above < east_ends.len() {
                east[above] = if is_open { labels.add()? } else { NO_FACE };
            }
            if is_open != (east[above] != NO_FACE)
                || (above == 1 && half.state.is_open(1) != (lowest != NO_FACE))
            {
                return Ok(Place::OpenCorner);
            }
        }
        line.leave(point, &east_ends, &east)?;

        for &(index, half, end) in &live {
            let leads_east = point.compare(end).is_lt();
            let face = if leads_east { east[east_interval(end)] } else { west[west_interval(end)] };
            self.half_edges.get_mut(index)?.face = face;
            if face == NO_FACE && !half.state.is_certain() {
                self.decide([row as u32, half.to], EdgeState::GONE)?;
            }
        }
        self.rows.get_mut(row)?.face = lowest;
        let is_free = east_ends.is_empty() && west_ends.is_empty();
        let is_unfinished = own.vertex.is_deferred() || !live.is_empty();
        let is_outside = is_free && is_unfinished && lowest == NO_FACE;
        Ok(if is_outside { Place::FreeOutside } else { Place::Known })
    }
}
