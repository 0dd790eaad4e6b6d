//! Triangulates a face that is too large for memory, without a proof.
//!
//! Each round divides the face into [`cells`] that fit, and cuts off the triangles that lie well
//! within one, as light as those of any unproven face. What is left is a far smaller face: the
//! strips along the cells' borders, and a coarse outline of the open water. The next round's cells
//! are therefore larger, until one holds it all.
//!
//! A long straight or hollow shore has no triangles among its own vertices. If the rounds stall on
//! such shores, a [`sweep`] fills the water between them.

mod cells;
mod sweep;
#[cfg(test)]
mod tests;

use crate::error::Result;
use crate::solver::paging::{PagedArea, Paging, Vertex};

/// Where each round divides a box, so that its borders are not those of the round before.
const CUT_FRACTIONS: [f64; 5] = [0.5, 0.38, 0.62, 0.44, 0.56];
/// A round has stalled if it cuts off less than one triangle for so many vertices and fixed edges.
/// Any other takes a fixed share of all that are left, so the rounds take near-linear time.
const MOST_SIZE_PER_TRIANGLE: usize = 8;
const MAX_STALLED_ROUNDS: usize = 3;

/// Takes a triangle, counter-clockwise.
type Emit<'e> = &'e mut dyn FnMut([Vertex; 3]) -> Result<()>;

/// The triangles depend on the area and the size of a piece alone. Runs on the current rayon pool.
pub(crate) fn triangulate_paged<'a>(
    mut area: PagedArea<'a>,
    paging: &Paging<'a>,
    emit: Emit,
) -> Result<()> {
    let mut stalled_rounds = 0;
    for fraction in CUT_FRACTIONS.into_iter().cycle() {
        if area.vertices.is_empty() || stalled_rounds == MAX_STALLED_ROUNDS {
            break;
        }
        let (size, mut triangles) = (area.size(), 0);
        area = cells::cut_off_triangles(area, fraction, paging, &mut |triangle| {
            triangles += 1;
            emit(triangle)
        })?;
        stalled_rounds += usize::from(triangles * MOST_SIZE_PER_TRIANGLE < size);
    }
    sweep::triangulate(area, paging, emit)
}
