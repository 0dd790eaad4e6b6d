//! Triangulates any area in one sweep, with no regard for weight (Hertel and Mehlhorn).
//!
//! West of each open interval of the sweep line, all is triangulated up to a chain of reflex corners.
//! The chain leads from the interval's lower edge to its last vertex, and back to its upper edge.
//! Each vertex in the interval cuts off as much of both halves as it sees.

use bytemuck::{Pod, Zeroable};

use super::Emit;
use crate::collections::paged::PagedVec;
use crate::collections::sorter::{Sorted, Sorter};
use crate::error::Result;
use crate::geometry::orient;
use crate::solver::paging::{PagedArea, Paging, Vertex};
use crate::solver::sweep_line::{SweepLine, point_of_key, sort_upwards, sweep_key};

/// A corner of half a chain.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Corner {
    vertex: Vertex,
    /// The next corner to the west.
    earlier: usize,
}

const NO_CORNER: usize = usize::MAX;

/// The last corner of the lower half, and that of the upper one.
type Chain = [usize; 2];
const OUTSIDE: Chain = [NO_CORNER; 2];

/// The keys of a fixed edge's western and eastern end, and 1 if the area is above it. A vertex is
/// its key twice and its id, so it sorts just before the edges that lead east from it.
type Event = [u64; 5];

pub(super) fn triangulate(area: PagedArea, paging: &Paging, emit: Emit) -> Result<()> {
    let mut events = sort_events(area, paging)?;
    let mut line = SweepLine::new(paging.scratch, OUTSIDE)?;
    let mut corners = PagedVec::new(paging.scratch);
    while let Some([x, y, _, _, id]) = events.next().transpose()? {
        paging.limits.check_stop()?;
        let vertex = Vertex { id, point: point_of_key([x, y]) };
        let mut west = line.arrive(vertex.point)?;
        for chain in west.iter_mut().filter(|chain| **chain != OUTSIDE) {
            for (half, last) in chain.iter_mut().enumerate() {
                *last = cut_off(&mut corners, *last, half == 1, vertex, emit)?;
            }
        }

        // The eastern ends, and the keys of those that have the area above their edge.
        let (mut ends, mut open) = (Vec::new(), Vec::new());
        while let Some([_, _, to_x, to_y, above]) = events.next_if(|next| next[..2] == [x, y])? {
            ends.push(point_of_key([to_x, to_y]));
            open.extend((above == 1).then_some([to_x, to_y]));
        }
        ends.dedup();
        sort_upwards(vertex.point, &mut ends);
        let mut follow =
            |earlier| corners.push(Corner { vertex, earlier }).map(|()| corners.len() - 1);
        let (lower, upper, alone) = (west[0][0], west[west.len() - 1][1], follow(NO_CORNER)?);
        let is_open_above = ends.iter().map(|&end| open.binary_search(&sweep_key(end)).is_ok());
        let are_open = [lower != NO_CORNER].into_iter().chain(is_open_above);
        let mut east: Vec<_> =
            are_open.map(|is_open| if is_open { [alone; 2] } else { OUTSIDE }).collect();
        // The lowest interval keeps its lower half, and the highest one its upper half.
        for (interval, half, earlier) in [(0, 0, lower), (ends.len(), 1, upper)] {
            if earlier != NO_CORNER {
                east[interval][half] = follow(earlier)?;
            }
        }
        line.leave(vertex.point, &ends, &east)?;
    }
    Ok(())
}

fn sort_events<'a>(mut area: PagedArea, paging: &Paging<'a>) -> Result<Sorted<'a, Event>> {
    let mut events = Sorter::new(paging.scratch);
    for vertex in area.vertices.iter() {
        let Vertex { id, point } = vertex?;
        let [x, y] = sweep_key(point);
        events.push([x, y, x, y, id])?;
    }
    for edge in area.fixed_edges.iter() {
        let [from, to] = edge?.map(|end| sweep_key(end.point));
        let (west, east) = (from.min(to), from.max(to));
        events.push([west[0], west[1], east[0], east[1], u64::from(from < to)])?;
    }
    events.into_sorted()
}

/// Emits the triangles between `vertex` and half a chain. Returns the last corner that is left.
fn cut_off(
    corners: &mut PagedVec<Corner>,
    mut last: usize,
    is_upper: bool,
    vertex: Vertex,
    emit: Emit,
) -> Result<usize> {
    loop {
        let Corner { vertex: near, earlier } = corners.get(last)?;
        if earlier == NO_CORNER {
            return Ok(last);
        }
        let far = corners.get(earlier)?.vertex;
        let [a, b] = if is_upper { [far, near] } else { [near, far] };
        if orient(a.point, b.point, vertex.point) <= 0.0 {
            return Ok(last);
        }
        emit([a, b, vertex])?;
        last = earlier;
    }
}
